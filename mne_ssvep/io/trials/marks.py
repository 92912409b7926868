"""The trials or blocks of all runs as one table, and the warning when some are lost."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._utils.log import warn
from ..events import annotated_events, distinct_codes
from ..markers import DROPPED_FRAMES
from ..runs import Run
from .rules import Selection


def mark_table(
    selections: Sequence[Selection], sfreq: float, notes: list[str]
) -> pd.DataFrame:
    """Return a row for each trial or block, in the order of runs and time."""
    tables = []
    for index, selection in enumerate(selections):
        events = selection.events
        samples = np.round(np.clip(events.onsets * sfreq, -1e15, 1e15)).astype(int)
        columns = {
            "run": index,
            "sample": samples,
            "onset": samples / sfreq,
            "duration": events.durations,
            "name": events.names,
            "group": [str(selection.classes[name]) for name in events.names],
        }
        tables.append(pd.DataFrame(columns))
    marks = pd.concat(tables, ignore_index=True)
    if marks.empty:
        raise ValueError("No trial is left; see the warnings above.")
    wanted = {
        name: code
        for selection in selections[::-1]
        for name, code in zip(
            selection.events.names, selection.events.own_codes, strict=True
        )
    }
    marks["code"] = marks["name"].map(distinct_codes(wanted))
    notes += _notes_on_events(selections)
    repeated = marks.duplicated(["run", "sample", "group"])
    if repeated.any():
        notes.append(f"{repeated.sum()} events were marked twice, and count once.")
    marks = marks[~repeated]
    alone = ~marks.duplicated(["run", "sample"], keep=False)
    runs = [selection.run for selection in selections]
    return keep_marks(marks, alone, "start together with one of another class", runs)


def _notes_on_events(selections: Sequence[Selection]) -> list[str]:
    origins = dict.fromkeys(k.events.origin for k in selections if not k.is_whole_run)
    notes = [f"The events come from {' and '.join(origins)}."] if origins else []
    notes += dict.fromkeys(note for k in selections for note in k.events.notes)
    if others := sum((k.others for k in selections), Counter[str]()).most_common():
        counts = ", ".join(f"{n} × {name[:40]!r}" for name, n in others[:12])
        more = f" and {len(others) - 12} more kinds" * (len(others) > 12)
        notes.append(
            f"These events name no stimulus and are no trials: {counts}{more}."
        )
    return notes


def notes_on_dropped_frames(selections: Sequence[Selection]) -> list[str]:
    """Name the trials in which the screen was late, for each run that has some."""
    notes = []
    for selection in selections:
        marks, trials = annotated_events(selection.run.data), selection.events
        drops = marks.onsets[[name == DROPPED_FRAMES for name in marks.names]]
        order = np.argsort(trials.onsets, kind="stable")
        starts, lengths = trials.onsets[order], trials.durations[order]
        ends = np.where(lengths > 0, starts + lengths, np.r_[starts[1:], np.inf])
        named = [
            f"{k + 1} ({trials.names[order[k]]!r} at {starts[k]:.1f} s)"
            for k in range(len(starts))
            if np.any((starts[k] <= drops) & (drops <= ends[k]))
        ]
        if named and not selection.is_whole_run:
            place = f" of {selection.run.name}" * (len(selections) > 1)
            notes.append(
                f"The screen dropped frames in {len(named)} of the {len(starts)} "
                f"trials{place}: {', '.join(named)}. No trial is left out for that."
            )
    return notes


def keep_marks(
    trials: pd.DataFrame, kept: pd.Series, reason: str, runs: Sequence[Run]
) -> pd.DataFrame:
    """Return the kept rows, and warn of the others with the reason and their times."""
    if kept.all():
        return trials
    lost = trials[~kept]
    places = [
        ", ".join(f"{onset:g}" for onset in rows["onset"][:8])
        + ", …" * (len(rows) > 8)
        + " s"
        + f" in {runs[rows['run'].iloc[0]].name}" * (len(runs) > 1)
        for _, rows in list(lost.groupby("run"))[:8]
    ]
    if not kept.any():
        raise ValueError(
            f"All {len(lost)} trials (at {'; '.join(places)}) {reason}. Check that the "
            f"events belong to this recording of {runs[0].seconds:g} s, and that times "
            "are in seconds."
        )
    warn(
        f"{len(lost)} of {len(trials)} trials {reason} and are left out: at "
        f"{'; '.join(places)}."
    )
    return trials[kept]
