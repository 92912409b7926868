"""What an event's name says: which stimulus it is, and whether it starts a trial."""

from __future__ import annotations

import re
import shlex
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._inputs.labels import classes_of_codes
from ..._inputs.stimuli import (
    frequency_in_name,
    frequency_label,
    is_rest,
    resolve_stimuli,
)
from ..._utils.advice import option, setting
from ..._utils.checks import listing
from ..._utils.log import warn
from ..._utils.types import Freqs, Label
from ..events import Events, natural_order
from ..markers import is_end
from ..runs import Run, all_events
from ..tables.cells import folded, typed_label
from .rules import TRUE_RATE, TrialRules

_NUMBER = re.compile(r"\d+(?:[.,p]\d+)?")
_CUE = re.compile(r"(?<![a-z])(cue|prepare|ready|trial)(?![a-z])", re.I)
_ONSET = re.compile(r"(stim|flicker)[a-z]*[\W_]*(on|onset|start|begin)(?![a-z])", re.I)
_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?\w+>")  # colour codes and HTML
_ROUNDING_HZ = 0.0101  # 6.66 and 6.67 both spell 60 / 9


def classes_of_names(
    freqs: Freqs, event_id: Mapping[str, int], sfreq: float
) -> dict[str, int]:
    """Map the name of each event that ``freqs`` names to its class."""
    if freqs is None:
        freqs = {name: frequency_in_name(name) for name in event_id}
        if not any(freqs.values()):
            return {}
        freqs = {name: hertz for name, hertz in freqs.items() if hertz or is_rest(name)}
    by_code = classes_of_codes(resolve_stimuli(freqs, None, event_id, sfreq), event_id)
    return {name: by_code[code] for name, code in event_id.items() if code in by_code}


def named_events(label: Label, event_id: Mapping[str, int]) -> list[str]:
    """Return the events that a label names, or else whose names start with it."""
    typed = typed_label(label, event_id) if isinstance(label, str) else label
    names = list(classes_of_names({typed: 1.0}, event_id, np.inf))
    if not names and isinstance(typed, str):
        names = [name for name in event_id if folded(name).startswith(folded(typed))]
    if not names:
        raise ValueError(
            f"{label!r} names no event. The events are {brief_listing(event_id)}."
        )
    return names


def new_names(
    runs: Sequence[Run], rules: TrialRules, notes: list[str]
) -> dict[str, str]:
    """Return the events that need another name for ``freqs`` to match them."""
    events, sfreq = all_events(runs), runs[0].data.info["sfreq"]
    if rules.is_list:
        return _frequency_tags(events, rules.freqs, sfreq, notes)
    if rules.nominal and not any(map(frequency_in_name, events)):
        return _frequency_tags(events, rules.nominal, sfreq, notes)
    # Pooled epochs have one name for a code, so a code that is a label takes its first.
    keys = rules.freqs if isinstance(rules.freqs, Mapping) else {}
    own = [
        run.candidates[0].event_id if run.candidates else run.event_id for run in runs
    ]
    codes: dict[str, int] = {}
    first: dict[int, str] = {}
    for name, code in (pair for event_id in own for pair in event_id.items()):
        if codes.setdefault(name, code) != code and {codes[name], code} & keys.keys():
            raise ValueError(
                f"The event {name!r} has the code {codes[name]} in one run and {code} "
                "in another. Use the events' names as the labels."
            )
        first.setdefault(code, name)
    return {k: first[c] for k, c in codes.items() if c in keys and first[c] != k}


def _frequency_tags(
    event_id: Mapping[str, int], freqs: Freqs, sfreq: float, notes: list[str]
) -> dict[str, str]:
    """Return new names for the events that stand for a plain list's frequencies.

    An event ``20`` becomes ``20/20Hz`` if every listed frequency has such an event,
    and ``8Hz`` becomes ``8Hz/8.07Hz`` if the measured rate is listed.
    """
    listed = resolve_stimuli(freqs, None, (), sfreq).freqs
    matched = classes_of_names(freqs, event_id, sfreq)
    stated = {
        name: hertz
        for name in event_id
        if name not in matched and (hertz := frequency_in_name(name))
    }
    if stated or matched:
        missing = np.delete(listed, list(set(matched.values())))
        found = _nearest(stated, missing, TRUE_RATE * missing)
    else:
        found = {}
        for numbers in _numbered_families(event_id):
            near = _nearest(numbers, listed, np.full(len(listed), _ROUNDING_HZ))
            if len(set(near.values())) == len(listed) and not _counts(numbers, near):
                found |= near
    if found:
        pairs = ", ".join(f"{name!r} for {hz:g} Hz" for name, hz in found.items())
        notes.append(f"These events are taken for the listed frequencies: {pairs}.")
    return {name: f"{name}/{frequency_label(hertz)}" for name, hertz in found.items()}


def _nearest(
    numbers: Mapping[str, float], listed: Iterable[float], within: Iterable[float]
) -> dict[str, float]:
    """Give each listed frequency to the names whose number is nearest to it."""
    found: dict[str, float] = {}
    for hertz, tolerance in zip(listed, within, strict=True):
        distances = {name: abs(number - hertz) for name, number in numbers.items()}
        least = min(distances.values(), default=np.inf)
        if least <= tolerance:
            found |= {k: float(hertz) for k, d in distances.items() if d == least}
    return found


def _numbered_families(names: Iterable[str]) -> list[dict[str, float]]:
    """Group the names that differ in their one number only, with that number."""
    families: dict[str, dict[str, float]] = {}
    for name in names:
        if len(numbers := _NUMBER.findall(name)) == 1:
            family = "".join(_NUMBER.sub("#", name).split())
            families.setdefault(family, {})[name] = float(
                re.sub("[,p]", ".", numbers[0])
            )
    return list(families.values())


def _counts(numbers: Mapping[str, float], matched: Mapping[str, float]) -> bool:
    """Tell whether numbers count stimuli, as 1 to 12 do, and meet the Hz by chance."""
    low, high = min(matched.values()), max(matched.values())
    others = [number for name, number in numbers.items() if name not in matched]
    return any(low - 1 <= number <= high + 1 for number in others)


def respelled(events: Events, classes: Mapping[str, Any]) -> Events:
    """Take an event that is no trial for one whose name differs in letter case only.

    One that differs in a stray mark may be meant or not, and gets a warning.
    """
    spellings = {folded(name): name for name in classes}
    if len(spellings) == len(classes):  # else the case tells stimuli apart
        names = [spellings.get(folded(name), name) for name in events.names]
        events = replace(events, names=names)
    for name, count in Counter(events.names).items():
        tags = _MARKUP.sub("", name).split("/")
        bare = "/".join(re.sub(r"^[^\w+-]+|[^\w+-]+$", "", tag) for tag in tags)
        if name not in classes and (meant := spellings.get(folded(bare))):
            warn(
                f"{count} × {name!r} is no trial, although it looks like {meant!r}. "
                "Correct its name if it is one."
            )
    return events


def companions(events: Events, classes: Mapping[str, Any], freqs: Any) -> list[str]:
    """Return the names that state a trial's frequency at its cue or its end.

    Such a name says so, and always stands beside another event of its frequency.
    """
    keys = freqs if isinstance(freqs, Mapping) else ()
    in_time = [events.names[k] for k in np.argsort(events.onsets, kind="stable")]
    names = [name for name in in_time if name in classes]
    steps = {
        name: -1 if is_end(name) else 1
        for name in classes
        if name not in keys and (is_end(name) or _CUE.search(name))
    }

    def flicker(name: str) -> Any:
        return frequency_in_name(name) if freqs is None else classes[name]

    def is_beside_onset(position: int) -> bool:
        name, step = names[position], steps[names[position]]
        for other in names[position + 1 :] if step > 0 else names[:position][::-1]:
            if other == name or steps.get(other) != step:
                return other not in steps and flicker(other) == flicker(name)
        return True  # the recording began or ended between the two

    alone = {
        steps[name]
        for position, name in enumerate(names)
        if name in steps and not is_beside_onset(position)
    }
    has_onsets = bool(classes.keys() - steps.keys())
    return [name for name, step in steps.items() if has_onsets and step not in alone]


def trial_names(events: Events) -> list[str]:
    """Return the names that may start a trial; where some events last, only theirs."""
    names = onset_names(events.event_id)
    lasting = set(np.array(events.names, object)[events.durations >= 1])
    if np.sum(events.durations >= 1) < 2:  # one may span the session
        return names
    return [name for name in names if name in lasting] or names


def onset_names(names: Iterable[str]) -> list[str]:
    """Return the names that say that a flicker starts; else all that say no end."""
    names = list(names)
    return (
        [name for name in names if frequency_in_name(name) and not is_end(name)]
        or [name for name in names if _ONSET.search(name)]
        or [name for name in names if not is_end(name)]
        or names
    )


def no_trials_error(freqs: Any, runs: Sequence[Run]) -> ValueError:
    """Return the error for recordings in which no trial can be found."""
    if not (event_id := all_events(runs)):
        lost = [note for run in runs for note in run.notes if "marker_shift" in note]
        if lost:
            return ValueError(f"No marker lies within the recording. {lost[0]}")
        return ValueError(
            "The recording has no events in annotations or a stim channel. Name a "
            f"file of them with {option('events')}. If it holds one flicker "
            "throughout, give its frequency, or the candidates, without labels: "
            f"{setting('freqs', [12])}. For one flicker in each file, give "
            f"{setting('file_freqs')}. mne-ssvep inspect shows the spectral peaks, if "
            "you do not know the frequency."
        )
    if freqs is not None:
        return ValueError(
            f"None of the labels {listing(freqs, 12)} names an event. The events are "
            f"{brief_listing(event_id)}."
        )
    likely = [trial_names(run.candidates[0]) for run in runs if run.candidates]
    names = sorted({k for own in likely for k in own} or event_id, key=natural_order)
    example = shlex.join(f"{name[:40]}=HZ" for name in names[:6])
    numbers = [name for name in names if _NUMBER.fullmatch(name)]
    as_hertz = len(numbers) > 1 and all(3 < float(k) < 100 for k in numbers)
    advice = "mne-ssvep inspect shows the spectral peaks that follow each event."
    if as_hertz:
        advice = f"If the codes are in Hz, give --freqs {' '.join(numbers[:12])}."
    elif len(names) == 1:
        advice = "If the trials differ in flicker, give their sequence with --order."
    return ValueError(
        f"The events {brief_listing(event_id)} state no frequency with its unit "
        f"(such as '12Hz'), and mne_ssvep will not guess one. Give --freqs {example}, "
        f"with 'rest' for a rest class, or a table with --stimuli. {advice}"
    )


def brief_listing(names: Collection[str]) -> str:
    """List some names briefly, and first those that may start a trial."""
    names = sorted(names, key=natural_order)
    ordered = dict.fromkeys([*onset_names(names), *names])
    return listing((k if len(k) <= 40 else f"{k[:39]}…" for k in ordered), 12)
