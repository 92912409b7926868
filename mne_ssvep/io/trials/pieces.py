"""Runs without markers, and long blocks, are divided into consecutive pieces."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._utils.advice import option, setting
from ..._utils.checks import check_number, check_option
from ..._utils.log import warn
from ..runs import Run
from .marks import keep_marks
from .rules import SHORTEST_FLICKER, Selection, TrialRules

SEGMENT_SECONDS = 2.0
SKIP_SECONDS = 1.0  # of a run or block, while the gaze and the amplifier settle
_SHORTEST_BLOCK = 10.0


def are_blocks(
    selections: Sequence[Selection], marks: pd.DataFrame, rules: TrialRules
) -> bool:
    """Tell whether the events are long blocks, too few to be treated as trials.

    Long events in one of MNE's own formats stay trials unless ``segment`` is given.
    """
    if any(selection.is_whole_run for selection in selections):
        return True
    runs, seconds = [k.run for k in selections], marks["duration"].median()
    if rules.conditions is not None or any(run.data.filenames[0] for run in runs):
        return False
    if seconds < max(_SHORTEST_BLOCK, 4 * (rules.tmax or 0)):
        return False
    unbroken = marks["duration"].sum() > 0.9 * sum(run.seconds for run in runs)
    return unbroken or marks.groupby(["run", "group"]).size().median() <= 2


def divide_blocks(
    runs: Sequence[Run],
    blocks: pd.DataFrame,
    rules: TrialRules,
    notes: list[str],
) -> tuple[pd.DataFrame, int]:
    """Return the pieces that fill each block's clean stretches, and their samples."""
    sfreq = runs[0].data.info["sfreq"]
    skip = SKIP_SECONDS if rules.skip is None else check_number(rules.skip, "skip")
    if skip < 0:
        raise ValueError(f"skip must be 0 or more seconds, got {skip:g}.")
    if (rules.tmin or 0) < 0:
        raise ValueError(
            f"Pieces of a run have no baseline, so {setting('tmin')} cannot be below 0."
        )
    stretches = _clean_stretches(runs, blocks, round(skip * sfreq), notes)
    longest = (stretches["stop"] - stretches["start"]).groupby(level=0).max()
    is_whole = rules.segment == "whole" or (
        rules.segment is None and rules.conditions is not None and not rules.tmax
    )
    size = max(longest.min(), 1) if is_whole else _piece_size(rules, sfreq)
    starts = [
        np.arange(start, stop - size + 1, size)
        for start, stop in zip(stretches["start"], stretches["stop"], strict=True)
    ]
    pieces = blocks.loc[stretches.index.repeat([len(k) for k in starts])]
    if pieces.empty or size < 2:
        raise ValueError(
            f"No piece of {size / sfreq:.3g} s fits: after the first {skip:g} s, the "
            f"longest clean stretch has {max(longest.max(), 0) / sfreq:.3g} s. Lower "
            f"{option('segment')} or {option('skip')}."
        )
    samples = np.concatenate(starts)
    pieces = pieces.assign(sample=samples, onset=samples / sfreq, before=0, piece=True)
    if is_whole:
        pieces = pieces[~pieces.index.duplicated()]
    keep_marks(
        blocks,
        blocks.index.to_series().isin(pieces.index),
        f"hold no clean piece of {size / sfreq:.3g} s",
        runs,
    )
    notes.append(
        f"The data are cut into {len(pieces)} pieces of {size / sfreq:.4g} s, which "
        f"start {skip:g} s into each run or block; {option('segment')} and "
        f"{option('skip')} change that."
    )
    return pieces, int(size)


def _piece_size(rules: TrialRules, sfreq: float) -> int:
    """Return the samples of a piece, which holds the window from tmin to tmax."""
    begin = rules.tmin or 0
    if rules.segment is None:
        return round((rules.tmax or begin + SEGMENT_SECONDS) * sfreq + 0.49)
    if isinstance(rules.segment, str):
        check_option(rules.segment, "segment, if it is no number,", ["whole"])
    seconds = check_number(rules.segment, "segment", above=0.099)
    if begin >= seconds or (rules.tmax or 0) > seconds:
        raise ValueError(
            f"{setting('tmin')} and {setting('tmax')} count from the start of each "
            f"piece, which lasts {seconds:g} s. To leave out the start of a run, use "
            f"{option('skip')}."
        )
    if begin:
        warn(
            f"{setting('tmin')} leaves out the first {begin:g} s of every piece. To "
            f"leave out only the start of a run, use {option('skip')}."
        )
    return round(seconds * sfreq)


def _clean_stretches(
    runs: Sequence[Run], blocks: pd.DataFrame, skip: int, notes: list[str]
) -> pd.DataFrame:
    """Return the ``start`` and ``stop`` samples between bad spans, indexed by block."""
    if (blocks["duration"] < SHORTEST_FLICKER).any():
        notes.append("An event that states no duration lasts until the next one.")
    following = blocks.groupby("run")["sample"].shift(-1)
    rows = []
    for (label, block), until in zip(blocks.iterrows(), following, strict=True):
        run = runs[block["run"]]
        end = np.fmin(until, run.data.n_times)
        if block["duration"] >= SHORTEST_FLICKER:
            lasts = round(block["duration"] * run.data.info["sfreq"])
            end = min(end, block["sample"] + lasts)
        start = max(block["sample"] + skip, 0)
        for opens, closes in sorted(run.bad_samples.tolist()):
            if closes > start and opens < end:
                rows.append((label, start, max(opens, start)))
                start = closes
        rows.append((label, start, max(int(end), start)))
    return pd.DataFrame(rows, columns=["block", "start", "stop"]).set_index("block")
