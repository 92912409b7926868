"""Cut epochs out of continuous runs, and say what could not be used."""

from __future__ import annotations

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd

from ..._utils.advice import option, setting
from ..._utils.checks import MAX_ARRAY_BYTES, check_number
from ..._utils.log import warn
from ..._utils.types import Array
from ..runs import Run
from .marks import keep_marks, mark_table
from .pieces import are_blocks, divide_blocks
from .pooling import picks_of, run_columns, shared_info
from .rules import SHORTEST_FLICKER, Selection, TrialRules

BASELINE_SECONDS = 1.0
# Kept after the window where trials are far enough apart, to show a late response.
TAIL_SECONDS = 2.0


def cut_epochs(
    selections: Sequence[Selection], rules: TrialRules, notes: list[str]
) -> tuple[mne.BaseEpochs, float | None]:
    """Return the epochs, and ``tmax`` as given or as the events' durations state it."""
    runs = [selection.run for selection in selections]
    info = shared_info(runs)
    marks = mark_table(selections, info["sfreq"], notes)
    begin = 0.0 if rules.tmin is None else check_number(rules.tmin, "tmin")
    if rules.tmax is not None:
        _check_order(begin, check_number(rules.tmax, "tmax"))
    if rules.segment is not None or are_blocks(selections, marks, rules):
        pieces, size = divide_blocks(runs, marks, rules, notes)
        return _epochs(runs, info, pieces, 0, size, notes), rules.tmax
    if rules.skip is not None:
        raise ValueError(
            f"{option('skip')} is for runs that are cut into pieces; trials have "
            f"{setting('tmin')}."
        )
    length, tmax = _flicker_length(marks), rules.tmax
    if tmax is None:
        tmax = _stated_end(length, marks, info["sfreq"], begin)
        notes.append(f"The window ends at {tmax:.4g} s, as the events' durations do.")
    return _cut_trials(runs, info, marks, (begin, tmax), length, notes), tmax


def _cut_trials(
    runs: Sequence[Run],
    info: mne.Info,
    trials: pd.DataFrame,
    window: tuple[float, float],
    length: float | None,
    notes: list[str],
) -> mne.BaseEpochs:
    (begin, tmax), sfreq = window, info["sfreq"]
    longest = max(run.seconds for run in runs)
    if max(tmax, 0) - min(begin, 0) > longest:
        raise ValueError(
            f"The window from {begin:g} to {tmax:g} s does not fit into a recording of "
            f"{longest:g} s. Times are in seconds from the event."
        )
    start = round(begin * sfreq)
    stop = start + round((tmax - begin) * sfreq)

    trials = _with_clean_spans(runs, trials, start)
    n_times = np.array([run.data.n_times for run in runs])[trials["run"]]
    inside = trials["sample"].between(-start, n_times - stop)
    trials = keep_marks(trials, inside, "reach outside the recording", runs)
    clean = trials["after"] >= stop
    trials = keep_marks(trials, clean, "overlap a span marked BAD", runs)
    _warn_of_long_window(trials, stop - start, tmax, sfreq)

    first = min(max(trials["before"].min(), -round(BASELINE_SECONDS * sfreq)), start, 0)
    gap = _gaps(trials).min(initial=longest * sfreq) / sfreq
    end = min(length or gap - BASELINE_SECONDS, tmax + TAIL_SECONDS)
    last = max(min(round(end * sfreq), trials["after"].min()), stop)
    return _epochs(runs, info, trials, int(first), int(last), notes)


def _gaps(marks: pd.DataFrame) -> Array:
    """Return the samples from each event to the next one of its run."""
    return marks.groupby("run")["sample"].diff().dropna().to_numpy()


def _flicker_length(trials: pd.DataFrame) -> float | None:
    """Return the shortest duration, but for those of trials that were broken off."""
    durations = trials["duration"]
    if durations.median() < SHORTEST_FLICKER:
        return None
    return round(float(durations[durations >= 0.8 * durations.median()].min()), 6)


def _check_order(tmin: float, tmax: float) -> None:
    if tmax <= tmin:
        raise ValueError(
            f"{setting('tmax')} ({tmax:g} s) must be after {setting('tmin')} "
            f"({tmin:g} s)."
        )


def _stated_end(
    length: float | None, trials: pd.DataFrame, sfreq: float, begin: float
) -> float:
    """Return the flicker's length as ``tmax``, or ask for one."""
    if length is not None:
        _check_order(begin, length)
        return length
    gaps = _gaps(trials) / sfreq
    hint = f" The trials start at least {gaps.min():.3g} s apart." if len(gaps) else ""
    raise ValueError(
        f"The events do not say how long a trial lasts, so give {option('tmax')}: "
        f"the end of the window, in seconds from the event.{hint}"
    )


def _with_clean_spans(
    runs: Sequence[Run], trials: pd.DataFrame, start: int
) -> pd.DataFrame:
    """Add the usable stretch around each window, in samples from its event."""
    parts = []
    for index, run in enumerate(runs):
        rows = trials[trials["run"] == index]
        samples = rows["sample"].to_numpy()
        before, after = -samples, run.data.n_times - samples
        for opens, closes in run.bad_samples:
            earlier = closes - samples <= start
            before = np.where(earlier, np.maximum(before, closes - samples), before)
            after = np.where(earlier, after, np.minimum(after, opens - samples))
        parts.append(rows.assign(before=before, after=after))
    return pd.concat(parts)


def _warn_of_long_window(
    trials: pd.DataFrame, n_samples: int, tmax: float, sfreq: float
) -> None:
    if n_overlaps := int(np.sum(_gaps(trials) < n_samples)):
        warn(
            f"The windows of {n_overlaps} trials overlap the next trial's, so they "
            f"are not independent. Check {setting('tmax')} and the events."
        )
    ends = trials["duration"]
    if n_short := int(ends.between(SHORTEST_FLICKER, tmax - 2 / sfreq).sum()):
        warn(
            f"{n_short} trials end, by their durations, before the window's {tmax:g} s."
        )


def _epochs(
    runs: Sequence[Run],
    info: mne.Info,
    trials: pd.DataFrame,
    first: int,
    last: int,
    notes: list[str],
) -> mne.BaseEpochs:
    """Return the samples from ``first`` to ``last``, excluded, around each event."""
    sfreq, raw = info["sfreq"], runs[0].data
    # The runs are laid end to end, so that no two events share a sample.
    offsets = raw.first_samp + np.cumsum([0, *(run.data.n_times for run in runs)])
    samples = trials["sample"] + offsets[trials["run"]]
    metadata = trials.filter(["onset", "piece"]).reset_index(drop=True)
    shared = {
        "events": np.c_[samples, np.zeros(len(trials), int), trials["code"]],
        "event_id": dict(zip(trials["name"], trials["code"].tolist(), strict=True)),
        "metadata": metadata.assign(**run_columns(runs, trials["run"].to_numpy())),
        "baseline": None,
        "verbose": "error",
    }
    is_large = 8 * len(trials) * info["nchan"] * (last - first) > MAX_ARRAY_BYTES
    if is_large and len(runs) == 1:
        tmin, tmax = max(first, trials["before"].max()) / sfreq, (last - 1) / sfreq
        notes.append(
            "The trials take over 1 GiB, so they are read from the file as needed, "
            f"from {tmin:.3g} s on, where all are usable."
        )
        return mne.Epochs(
            raw, tmin=tmin, tmax=tmax, reject_by_annotation=False, **shared
        ).drop_bad(verbose="error")
    if n_short := int(np.sum(trials["before"] > first)):
        notes.append(
            f"The baseline of {n_short} of the trials reaches outside the recording or "
            "into a BAD span. Those trials are decoded, but give no noise estimate."
        )
    data = np.full((len(trials), info["nchan"], last - first), np.nan)
    starts = np.maximum(trials["before"], first)  # an unusable baseline stays NaN
    rows = zip(data, trials["run"], trials["sample"], starts, strict=True)
    for epoch, index, sample, start in rows:
        own = runs[index].data
        picks = picks_of(info["ch_names"], own)
        epoch[:, start - first :] = own.get_data(
            picks, sample + start, sample + last, verbose="error"
        )
    return mne.EpochsArray(data, info, tmin=first / sfreq, **shared)
