"""The start and the end of each trial, where other markers than its label give them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils.log import warn
from .design import SHORTEST_FLICKER, Design, Selection
from .event_labels import named_events
from .events import STIM_CHANNEL, Events
from .markers import is_end, marked_durations
from .onsets import chosen_pulses
from .runs import Run


def timed_trials(
    run: Run, events: Events, classes: Mapping[str, Any], design: Design
) -> Selection:
    """Keep the trials, at their onset markers and with their end markers' durations."""
    events = events.subset(np.argsort(events.onsets, kind="stable"))
    is_trial = np.isin(events.names, list(classes))
    used = is_trial | events.unusable
    durations = events.durations
    if events.origin == STIM_CHANNEL and design.tmax is not None and not design.segment:
        durations = np.zeros(len(durations))  # a long pulse need not last the trial
    onsets, rows = events.onsets.copy(), np.flatnonzero(is_trial)
    if design.onset_marker is not None:
        starts = np.isin(
            events.names, named_events(design.onset_marker, events.event_id)
        )
        moved = _next_marker(onsets, rows, onsets[starts], 0)
        if (lost := np.isnan(moved)).any():
            warn(
                f"{lost.sum()} of {len(rows)} trials of {run.name} have no "
                f"{design.onset_marker!r} before the next trial, and are left out."
            )
        rows, used = rows[~lost], used | starts
        lengths = dict(zip(onsets[starts], durations[starts], strict=True))
        durations = durations.copy()
        # A label that starts with its onset marker may state the duration itself.
        own = durations[rows] * (onsets[rows] == moved[~lost])
        onsets[rows] = moved[~lost]
        durations[rows] = np.maximum([lengths[onset] for onset in onsets[rows]], own)
    if design.end_marker is not None:
        ends = np.isin(events.names, named_events(design.end_marker, events.event_id))
        lasted = _next_marker(onsets, rows, onsets[ends], 1e-6) - onsets[rows]
        durations, used = durations.copy(), used | ends
        durations[rows] = np.nan_to_num(lasted)
    elif len(rows) and np.median(durations[rows]) < SHORTEST_FLICKER:
        ends = np.array([is_end(name) for name in events.names]) & ~is_trial
        kept = np.union1d(rows, np.flatnonzero(ends))
        kept = kept[np.argsort(onsets[kept], kind="stable")]
        durations = durations.copy()
        durations[kept] = marked_durations(
            onsets[kept], [events.names[k] for k in kept]
        )
    trials = replace(events, onsets=onsets, durations=durations).subset(rows)
    trials = _once_each(trials, classes, run.data.info["sfreq"])
    if design.pulse is not None:
        trials = chosen_pulses(trials, design.pulse, run.name)
    others = Counter(np.array(events.names, object)[~used].tolist())
    return Selection(run, trials, classes, others)


def _once_each(trials: Events, classes: Mapping[str, Any], sfreq: float) -> Events:
    """Leave out an event that repeats the one a sample or two before it."""
    kinds = np.array([str(classes[name]) for name in trials.names])
    again = (kinds[1:] == kinds[:-1]) & (np.abs(np.diff(trials.onsets)) < 2.5 / sfreq)
    if not again.any():
        return trials
    note = f"{again.sum()} events were marked twice, and count once."
    rows = np.flatnonzero(np.r_[True, ~again])
    return replace(trials, notes=[*trials.notes, note]).subset(rows)


def _next_marker(onsets: Any, rows: Any, markers: Any, after: float) -> Any:
    """Return the time of each trial's first marker before the next trial, or NaN."""
    times = np.r_[np.sort(markers), np.nan][
        np.searchsorted(np.sort(markers), onsets[rows] + after)
    ]
    following = np.r_[onsets[rows][1:], np.inf]
    return np.where(times < following + after, times, np.nan)
