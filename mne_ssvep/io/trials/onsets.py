"""When each trial starts and ends: by other markers, its pulses or a photodiode."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._utils.advice import option
from ..._utils.checks import check_count, listing
from ..._utils.log import warn
from ..._utils.types import Array
from ..events import STIM_CHANNEL, Events
from ..markers import is_end, marked_durations
from ..runs import Run
from .event_labels import named_events
from .rules import SHORTEST_FLICKER, Selection, TrialRules

_MOST_PULSES = 4
_EARLIEST, _LATEST = -0.1, 0.5  # seconds from a marker to the screen's change
_QUIET_SECONDS = 0.1  # before that, which show the photodiode at rest


def pulses_per_trial(onsets: Array) -> int:
    """Return after how many markers their intervals repeat, or 1 if they do not.

    A cue, an onset and an end follow each other at intervals of their own.
    """
    intervals = np.diff(onsets)

    def alike(lag: int) -> float:
        later, earlier = intervals[lag:], intervals[:-lag]
        return float(np.mean(np.abs(later - earlier) < 0.02 + 0.02 * later))

    counts = range(2, min(_MOST_PULSES, (len(intervals) + 1) // 2) + 1)
    shares = {n: alike(n) for n in counts if len(intervals) - n >= 2}
    best = max(shares.values(), default=0.0)
    if not shares or best - alike(1) < 0.3:
        return 1
    return min(n for n, share in shares.items() if share > best - 0.15)


def pulse_advice(onsets: Array, count: int) -> str:
    """Describe the markers' rhythm, and how to choose among them."""
    intervals = np.diff(onsets)
    usual = [f"{np.median(intervals[k::count]):.3g}" for k in range(count)]
    return (
        f"come in groups of {count}, at intervals of {', '.join(usual)} s, as a "
        "trial's cue, onset and end would. Choose the one that starts the flicker "
        f"with {option('pulse')}: {min(count - 1, 2)} {count} is number "
        f"{min(count - 1, 2)} of every {count}, and 1 1 makes each a trial."
    )


def chosen_pulses(trials: Events, pulse: Any, run: str) -> Events:
    """Keep one marker of each group; the next one of its group ends the trial."""
    if not isinstance(pulse, Sequence) or len(pulse) != 2:
        raise TypeError(
            "pulse must be two numbers, such as (2, 3) for the second of every three "
            f"markers; got {pulse!r}."
        )
    which, count = (check_count(k, "Each value of pulse") for k in pulse)
    onsets, n_markers = trials.onsets, len(trials.onsets)
    if which > min(count, n_markers):
        raise ValueError(
            f"{option('pulse')} asks for number {which} of every {count} markers, "
            f"and {run} has {n_markers}."
        )
    if count == 1:
        return trials
    intervals = np.diff(onsets)
    for own in (np.arange(k, len(intervals), count) for k in range(count - 1)):
        if len(own) < 3:
            continue
        is_off = np.abs(intervals[own] - intervals[own[0]]) > 0.1 * intervals[own[0]]
        # After a lost or an extra pulse, every later group is out of step.
        slips = not is_off[1] and is_off[is_off.argmax() :].mean() > 0.9
        if slips and n_markers % count:
            raise ValueError(
                f"The markers of {run} leave their rhythm of {count} near "
                f"{onsets[own[is_off.argmax()]]:.1f} s, so one was lost or added. "
                f"List the trials in a table for {option('events')}."
            )
    if n_markers % count:
        warn(
            f"{run} has {n_markers} markers, which is no multiple of {count}. If one "
            "was lost, the trials after it are wrong."
        )
    rows = np.arange(which - 1, n_markers, count)
    durations = trials.durations
    if which < count:
        durations = np.where(durations >= 1, durations, np.r_[intervals, 0])
    note = f"Number {which} of every {count} markers starts a trial."
    return replace(trials, durations=durations, notes=[*trials.notes, note]).subset(
        rows
    )


def at_photodiode(selection: Selection, channel: str, notes: list[str]) -> Selection:
    """Move each trial to where the photodiode first leaves its resting level."""
    run, trials = selection.run, selection.events
    raw, sfreq = run.data, run.data.info["sfreq"]
    if channel not in raw.ch_names:
        raise ValueError(
            f"{option('photodiode')} is {channel!r}, and the channels of {run.name} "
            f"are {listing(raw.ch_names, 40)}."
        )
    if selection.is_whole_run:
        raise ValueError(f"{option('photodiode')} moves markers; {run.name} has none.")
    light = raw.get_data([raw.ch_names.index(channel)], verbose="error")[0]
    samples = np.round(trials.onsets * sfreq).astype(int)
    delays = np.array([_first_change(light, k, sfreq) for k in samples]) / sfreq
    seen = delays[~np.isnan(delays)]
    if len(seen) <= len(delays) / 2:
        raise ValueError(
            f"The channel {channel!r} of {run.name} goes from rest to flicker at only "
            f"{len(seen)} of {len(delays)} trials, within {_EARLIEST:g} to "
            f"{_LATEST:g} s of their markers. Bring the markers nearer with "
            f"{option('marker_shift')}, or name another channel with "
            f"{option('photodiode')}."
        )
    usual = float(np.median(seen))
    notes.append(
        f"The trials of {run.name} were moved to the onsets of the photodiode "
        f"{channel!r}. Its delay is {1e3 * usual:.1f} ms (median), with a jitter of "
        f"{1e3 * seen.std():.1f} ms (SD; from {1e3 * seen.min():.0f} to "
        f"{1e3 * seen.max():.0f} ms)."
    )
    if len(seen) < len(delays):
        warn(
            f"The photodiode shows no onset in {len(delays) - len(seen)} trials of "
            f"{run.name}, which were moved by the median delay: at "
            f"{listing(trials.onsets[np.isnan(delays)].round(2), 8)} s."
        )
    onsets = samples / sfreq + np.nan_to_num(delays, nan=usual)
    return replace(selection, events=replace(trials, onsets=onsets))


def _first_change(light: Array, marker: int, sfreq: float) -> float:
    """Return the samples from a marker to the first clear change of light, or NaN."""
    start, stop = (marker + round(k * sfreq) for k in (_EARLIEST, _LATEST))
    rest = light[max(start - round(_QUIET_SECONDS * sfreq), 0) : max(start, 0)]
    if len(rest) < 2 or start >= len(light):
        return np.nan
    level = np.median(rest)
    change, noise = np.abs(light[start:stop] - level), np.abs(rest - level).max()
    if not change.max() > 4 * noise:
        return np.nan
    first = int(np.argmax(change > max(0.3 * change.max(), 2 * noise)))
    # A sinusoid, or a slow screen, has started before it gets that far.
    while first and change[first] > change[first - 1] > max(0.05 * change.max(), noise):
        first -= 1
    return start + first - marker


def timed_trials(
    run: Run, events: Events, classes: Mapping[str, Any], rules: TrialRules
) -> Selection:
    """Keep the trials, at their onset markers and with their end markers' durations."""
    events = events.subset(np.argsort(events.onsets, kind="stable"))
    is_trial = np.isin(events.names, list(classes))
    used = is_trial | events.unusable
    durations = events.durations
    if events.origin == STIM_CHANNEL and rules.tmax is not None and not rules.segment:
        durations = np.zeros(len(durations))  # a long pulse need not last the trial
    onsets, rows = events.onsets.copy(), np.flatnonzero(is_trial)
    if rules.onset_marker is not None:
        starts = np.isin(
            events.names, named_events(rules.onset_marker, events.event_id)
        )
        moved = _next_marker(onsets, rows, onsets[starts], 0)
        if (lost := np.isnan(moved)).any():
            warn(
                f"{lost.sum()} of {len(rows)} trials of {run.name} have no "
                f"{rules.onset_marker!r} before the next trial, and are left out."
            )
        rows, used = rows[~lost], used | starts
        lengths = dict(zip(onsets[starts], durations[starts], strict=True))
        durations = durations.copy()
        # A label that starts with its onset marker may state the duration itself.
        own = durations[rows] * (onsets[rows] == moved[~lost])
        onsets[rows] = moved[~lost]
        durations[rows] = np.maximum([lengths[onset] for onset in onsets[rows]], own)
    if rules.end_marker is not None:
        ends = np.isin(events.names, named_events(rules.end_marker, events.event_id))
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
    if rules.pulse is not None:
        trials = chosen_pulses(trials, rules.pulse, run.name)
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
