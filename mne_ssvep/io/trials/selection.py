"""Decide which events are trials, and what flickered in each.

The labels may be in the events, in the order of the trials or in the files' names.
A run without markers is one long block.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._inputs.stimuli import (
    resolve_stimuli,
)
from ..._utils.advice import option, setting
from ..._utils.checks import listing
from ..._utils.log import warn
from ..._utils.types import Label
from ..events import Events
from ..runs import Run, all_events
from .event_labels import (
    brief_listing,
    classes_of_names,
    companions,
    named_events,
    new_names,
    no_trials_error,
    respelled,
    trial_names,
)
from .onsets import pulse_advice, pulses_per_trial, timed_trials
from .rules import Selection, TrialRules
from .run_labels import labels_in_order, run_labels

_UNLABELLED = "unlabelled"


def select_trials(
    runs: Sequence[Run], rules: TrialRules, notes: list[str]
) -> list[Selection]:
    """Return the trials of each continuous run, and add to ``notes`` how."""
    sfreq = runs[0].data.info["sfreq"]
    if rules.conditions is not None and rules.file_freqs is None:
        return _conditions(runs, rules)
    if rules.file_freqs is None and rules.order is None:
        tags = new_names(runs, rules, notes)
        runs = [
            replace(run, candidates=[events.renamed(tags) for events in run.candidates])
            for run in runs
        ]
        if labelled := _labelled(runs, rules, sfreq):
            return labelled
    names = run_labels(runs, rules, notes)
    means_pieces = rules.nominal or (rules.freqs is not None and rules.segment)
    needs_no_labels = rules.is_list or (means_pieces and not all_events(runs))
    if names is None and rules.order is None and not needs_no_labels:
        raise no_trials_error(rules.freqs, runs)
    selections = [
        _unlabelled(run, rules, names[k] if names else None, notes)
        for k, run in enumerate(runs)
    ]
    if (
        sum(k.classes.keys() == {_UNLABELLED} for k in selections) > 1
        and not rules.order
    ):
        warn(
            "Nothing says what flickered in each recording, so their responses are "
            "averaged and there is no accuracy. If each holds one flicker, give them "
            f"in the files' order with {setting('file_freqs')}."
        )
    if rules.order is not None:
        return [_in_order(selection, rules, notes) for selection in selections]
    for selection in selections:
        _warn_of_pulses(selection, rules)
    return selections


def _labelled(runs: Sequence[Run], rules: TrialRules, sfreq: float) -> list[Selection]:
    """Take from each run the reading of its events that names most stimuli."""
    selections, empty, seen = [], [], set()
    for run in runs:
        readings = [
            (events, classes_of_names(rules.freqs, events.event_id, sfreq))
            for events in run.candidates
        ]
        readings = [reading for reading in readings if reading[1]]
        if not readings:
            empty.append(run.name)
            continue
        classes: dict[str, Any]
        events, classes = max(readings, key=lambda pair: len(set(pair[1].values())))
        seen |= set(classes.values())
        if rules.freqs is None:  # the indices would differ from run to run
            classes = {name: name for name in classes}
        events = respelled(events, classes)
        for name in companions(events, classes, rules.freqs):
            del classes[name]
        selections.append(timed_trials(run, events, classes, rules))
        _warn_of_pulses(selections[-1], rules)
    if selections and empty:
        warn(f"No event of {listing(empty)} names a stimulus, so it is left out.")
    if selections and isinstance(rules.freqs, Mapping):
        labels = resolve_stimuli(rules.freqs, None, (), sfreq).class_labels
        if absent := [label for k, label in enumerate(labels) if k not in seen]:
            warn(
                f"The recording has no event for {listing(absent)}. Check the spelling."
            )
    return selections


def _warn_of_pulses(selection: Selection, rules: TrialRules) -> None:
    """Warn where each label comes in a group, which may all be one trial's."""
    trials = selection.events
    if rules.pulse is None and (count := pulses_per_trial(trials.onsets)) > 1:
        groups = [
            trials.names[k : k + count] for k in range(0, len(trials.names), count)
        ]
        if all(len(set(group)) == 1 for group in groups):
            advice = pulse_advice(trials.onsets, count)
            warn(f"The markers of {selection.run.name} {advice}")


def _conditions(runs: Sequence[Run], rules: TrialRules) -> list[Selection]:
    """Take the named events, or all, as trials, without asking what flickered."""
    wanted = None
    if rules.conditions != "all":
        event_id = all_events(runs)
        wanted = {
            k for key in rules.conditions or () for k in named_events(key, event_id)
        }
    selections = []
    for run in runs:
        readings = [
            (events, [k for k in events.event_id if wanted is None or k in wanted])
            for events in run.candidates
        ]
        if wanted is not None:
            readings.sort(key=lambda reading: -len(reading[1]))
        if not readings and wanted is None:
            selections.append(_whole_run(run, run.name.rsplit(".", 1)[0]))
        elif not readings or not readings[0][1]:
            warn(f"{run.name} has none of these conditions, and is left out.")
        else:
            events, names = readings[0]
            names = trial_names(events) if wanted is None else names
            selections.append(timed_trials(run, events, {k: k for k in names}, rules))
    return selections


def _unlabelled(
    run: Run, rules: TrialRules, label: str | None, notes: list[str]
) -> Selection:
    """Take a run's markers for trials, with ``label`` if any, or else the whole run."""
    if run.candidates:
        events = run.candidates[0]
        names = trial_names(events)
        if rules.onset_marker is not None:
            events, names = _reading_with(run, rules.onset_marker)
        chosen = timed_trials(
            run, events, dict.fromkeys(names, 0), replace(rules, onset_marker=None)
        )
        lasts = bool(np.median(chosen.events.durations) >= 1)
        wants_pieces = rules.segment is not None or (label and rules.tmax is None)
        if lasts or not wants_pieces or rules.onset_marker is not None:
            if len(names) > 1:
                what = f"of {label}" if label else "without a label"
                warn(
                    "The frequencies name no event, so every event is taken as a trial "
                    f"{what}: {brief_listing(names)}."
                )
            return _relabelled(chosen, [label] * len(chosen.events.names))
        notes.append(
            f"The markers of {run.name} state no duration and are not used. Give "
            f"{setting('tmax')} without {option('segment')} to start a trial at each."
        )
    if label is None:
        stimuli = resolve_stimuli(rules.freqs or [1], None, (), np.inf)
        is_one = rules.freqs is not None and len(stimuli) == 1
        label = str(stimuli.labels[0]) if is_one else _UNLABELLED
    return _whole_run(run, label)


def _reading_with(run: Run, marker: Label) -> tuple[Events, list[str]]:
    names = set(named_events(marker, run.event_id))
    events = next(k for k in run.candidates if names & set(k.event_id))
    return events, [name for name in events.event_id if name in names]


def _whole_run(run: Run, name: str) -> Selection:
    events = Events("", np.zeros(1), np.array([run.seconds]), [name])
    return Selection(run, events, {name: name}, is_whole_run=True)


def _in_order(selection: Selection, rules: TrialRules, notes: list[str]) -> Selection:
    """Label a run's trials by the sequence of frequencies, which repeats."""
    onsets, run = selection.events.onsets, selection.run.name
    if selection.is_whole_run or not rules.order:
        raise ValueError(
            f"{option('order')} needs frequencies, and a marker for each trial of "
            f"{run}."
        )
    count = pulses_per_trial(onsets) if rules.pulse is None else 1
    if count > 1 and len(onsets) > len(rules.order):
        # Evenly spaced trials with a break after each round have a rhythm too.
        within = np.delete(np.diff(onsets), np.s_[count - 1 :: count])
        are_rounds = count > 2 and count % len(rules.order) == 0
        window = rules.tmax or np.median(selection.events.durations) or np.inf
        if not (are_rounds and window <= within.min() > 0.9 * within.max()):
            raise ValueError(
                f"The order is not repeated over the {len(onsets)} markers of {run}, "
                f"as they {pulse_advice(onsets, count)}"
            )
    return _relabelled(selection, labels_in_order(rules, len(onsets), run, notes))


def _relabelled(selection: Selection, labels: Sequence[str | None]) -> Selection:
    names = [label for label in labels if label is not None]
    if not names:
        return selection
    events = replace(selection.events, names=names, codes=None)
    return replace(selection, events=events, classes={name: name for name in names})
