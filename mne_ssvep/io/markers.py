"""What markers say, whatever file holds them: their names, onsets and ends."""

from __future__ import annotations

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from .._inputs.stimuli import frequency_in_name, frequency_label
from .._utils.advice import option
from .._utils.checks import listing
from .._utils.types import Array

DROPPED_FRAMES = "dropped_frames"  # as ``mne-ssvep present`` marks a late frame
FLICKER = re.compile("stim|flick|flash|blink|ssvep|led")
_STARTS = {"start", "begin", "on", "onset", "started"}
_ENDS = {"end", "stop", "off", "offset", "finish", "ended", "stopped", "finished"}
_NAME_FIELDS = ("label", "name", "event", "marker", "type", "description", "message")
_PHASE_FIELDS = ("event", "state", "action", "type", "phase", "status")
_RESERVED_FIELDS = ("onset", "duration", "description", "ch_names")  # by MNE
# OpenViBE announces a class with a label, and then starts and stops the flicker.
_OPENVIBE = re.compile(
    r"(?:Stimulus/S *|OVTK_StimulationId_)?(?:(?P<label>330(2[4-9]|[34]\d|5[0-5])"
    r"|Label_[01][\dA-F])|(?P<start>32779|VisualStimulationStart)"
    r"|(?P<stop>32780|VisualStimulationStop))(\.0+)?"
)


@dataclass
class Marker:
    """One event. Times are in samples, or on the file's clock until it is placed."""

    onset: float
    name: str
    duration: float = 0.0
    fields: dict[str, Any] = field(default_factory=dict)
    miss: float = 0.0  # the seconds from its stamp to the nearest sample
    code: int | None = None  # where the file states one


def clock_advice(times: Array, span: tuple[float, float], shift: float = 0.0) -> str:
    """Say how far markers lie from the samples' span, if their clock must be another.

    The ``times`` include the user's ``shift``.
    """
    least, most = span[0] - times.min(), span[1] - times.max()
    distance = max(span[0] - times.max(), times.min() - span[1])
    # Times in another unit are far away too, but also far apart.
    is_far = distance > span[1] - span[0] > np.ptp(times) / 4
    if not is_far and (least > most or least <= 0 <= most or len(times) < 2):
        return ""  # the recording is only shorter than the experiment
    fitting = f", and up to {most + shift:.3f} all are inside" * bool(least <= most)
    side = "before" if least > 0 else "after"
    return (
        "The markers seem to be on another clock than the EEG: the first lies "
        f"{abs(least):.3f} s {side} the first sample. {option('marker_shift')} adds "
        f"seconds to them. {least + shift:.3f} puts the first marker on the first "
        f"sample{fitting}; add the time into the recording at which it was sent."
    )


def hertz_name(hertz: float) -> str:
    """Name an event by its frequency, alike however many digits a file keeps."""
    return frequency_label(round(hertz, 4))


def interpret(
    markers: list[Marker], marker_field: str | None
) -> tuple[list[Marker], list[str]]:
    """Name JSON markers and give trials their lengths. Return the notes as well."""
    markers = sorted(markers, key=lambda marker: marker.onset)
    notes = _name_json(markers, marker_field)
    notes += _follow_openvibe(markers)
    ends = _close(markers)
    if ends:
        notes.append(
            f"The markers {listing(dict.fromkeys(markers[k].name for k in ends), 6)} "
            "give the durations of the events that they end."
        )
    # An end marker that states a frequency would pass for one more trial.
    spent = {k for k in ends if frequency_in_name(markers[k].name)}
    return [marker for k, marker in enumerate(markers) if k not in spent], notes


def marked_durations(onsets: Array, names: Sequence[str]) -> Array:
    """Return the time from each event to the end marker that closes it, or 0.

    The events are in the order of their onsets.
    """
    markers = [Marker(*event) for event in zip(onsets, names, strict=True)]
    _close(markers)
    return np.array([marker.duration for marker in markers])


def is_end(name: str) -> bool:
    """Tell whether a name, such as ``STIM_OFF`` or ``end_s``, marks an end."""
    return bool(_ENDS & set(_words(name)))


def may_start_trial(marker: Marker, n_alike: int) -> bool:
    """Tell a marker that could be a trial from one such as ``start_recording``."""
    if frequency_in_name(marker.name) or not _words(marker.name):
        return True
    return n_alike > 1 and not is_end(marker.name)


def _name_json(markers: list[Marker], marker_field: str | None) -> list[str]:
    parsed = [(m, fields) for m in markers if (fields := _json_fields(m.name))]
    keys = dict.fromkeys(key for _, fields in parsed for key in fields)
    if marker_field is not None and not any(_field(f, marker_field) for _, f in parsed):
        held = f"Their fields are {listing(keys, 20)}" if keys else "None is JSON"
        raise ValueError(
            f"No marker has the field {marker_field!r} of {option('marker_field')}. "
            f"{held}."
        )
    if not parsed:
        return []
    used = Counter[str]()
    classed = []  # the markers that state a trial's class
    for marker, fields in parsed:
        marker.fields = {
            f"{key}_" if key in _RESERVED_FIELDS else key: value
            for key, value in fields.items()
        }
        marker.name, key = _json_name(fields, None)
        used[key] += 1
        has_class = _field(fields, marker_field) if marker_field else _hertz_in(fields)
        if has_class and not is_end(marker.name):
            classed.append((marker, fields))
    kind = _onset_words([marker for marker, _ in classed])
    onsets = [pair for pair in classed if not kind or _words(pair[0].name) == kind]
    for marker, fields in onsets:
        if marker_field is not None:
            marker.name = _json_name(fields, marker_field)[0]
        if (hertz := _hertz_in(fields)) and frequency_in_name(marker.name) is None:
            name = "" if marker.name == f"{hertz:.10g}" else marker.name
            marker.name = f"{name}/{hertz_name(hertz)}".lstrip("/")
    for marker, _ in parsed:
        marker.name = marker.name or "marker"
    field = marker_field or used.most_common(1)[0][0]
    note = f"JSON markers are named by their field {field!r}"
    if onsets:
        note += f", and those like {onsets[0][0].name!r} start the trials"
    return [f"{note}. Choose another field with {option('marker_field')}."]


def _onset_words(markers: list[Marker]) -> list[str]:
    """Return the words that name the flicker's onset among a trial's markers.

    There are none if the names are those of the classes, such as left and right.
    """
    onset = max(markers, key=lambda m: (_likeness(m), m.onset), default=None)
    return _words(onset.name) if onset and any(_likeness(onset)) else []


def _json_fields(text: str) -> dict[str, Any]:
    """Return the plain values in a JSON object, under names like ``payload.freq``."""
    if not text.startswith("{"):
        return {}
    try:
        return dict(_flattened(json.loads(text), ""))
    except (ValueError, RecursionError):  # then it is a text marker
        return {}


def _flattened(content: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in content.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, str | int | float):
            yield prefix + key, value


def _field(fields: dict[str, Any], name: str) -> str | None:
    """Return the key that is this name, or else ends in it."""
    ending = (key for key in fields if key.lower().rpartition(".")[2] == name.lower())
    return name if name in fields else next(ending, None)


def _json_name(fields: dict[str, Any], marker_field: str | None) -> tuple[str, str]:
    """Return a marker's name, and the field that gave it."""
    wanted = (marker_field, *_NAME_FIELDS) if marker_field else _NAME_FIELDS
    keys = [key for name in wanted if (key := _field(fields, name))]
    if not keys and not _hertz_in(fields):
        keys = [
            key for name in ("value", "code", "id") if (key := _field(fields, name))
        ]
        keys += [key for key, value in fields.items() if isinstance(value, str)]
    value = fields[keys[0]] if keys else ""
    name = f"{value:.10g}" if isinstance(value, float) else str(value).strip()
    for key in filter(None, (_field(fields, phase) for phase in _PHASE_FIELDS)):
        if is_end(str(fields[key])) and not is_end(name):
            name = f"{name}/{fields[key]}".lstrip("/")
    return name, keys[0] if keys else "frequency"


def _hertz_in(fields: dict[str, Any]) -> float | None:
    for key, value in fields.items():
        last = key.lower().rpartition(".")[2]
        if re.search("freq|hz", last) and not re.search(
            "sampl|refresh|mains|line", last
        ):
            digits = re.fullmatch(r"(\d{1,4}(\.\d+)?) *(hz)?", str(value).lower())
            if digits and 0 < float(digits[1]) < math.inf:
                return float(digits[1])
    return None


def _likeness(marker: Marker) -> tuple[bool, bool]:
    """Rank how much a name sounds like the flicker's onset, and not like its cue."""
    words = _words(marker.name)
    return bool(FLICKER.search(" ".join(words))), bool(_STARTS & set(words))


def _words(name: str) -> list[str]:
    """Split a name into words, leaving out its numbers and their units."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return re.findall(r"[^\W\d_]+", re.sub(r"\d+([.,p]\d+)? *(hz)?", " ", spaced))


def _follow_openvibe(markers: list[Marker]) -> list[str]:
    """Move each class label to the start of its flicker."""
    found = [
        (k, m) for k, one in enumerate(markers) if (m := _OPENVIBE.fullmatch(one.name))
    ]
    starts = {round(markers[k].onset) for k, match in found if match["start"]}
    label, started, n_moved = None, None, 0
    for k, match in found:
        marker = markers[k]
        if match["label"] and round(marker.onset) in starts:  # it is there already
            label, started = None, marker
        elif match["label"]:
            label = k
        elif match["start"] and label is not None:
            started = markers[label]
            started.onset, started.miss, started.duration = marker.onset, marker.miss, 0
            label, n_moved = None, n_moved + 1
        elif match["stop"] and started is not None:
            started.duration, started = marker.onset - started.onset, None
    if not n_moved:
        return []
    return [
        f"The markers are OpenViBE's, so {n_moved} class codes were moved to the start "
        "of their flicker (32779), and last until 32780."
    ]


def _close(markers: list[Marker]) -> list[int]:
    """Let end markers set the durations of what they end, and return those used."""
    names = {marker.name for marker in markers}
    words = {name: _words(name) for name in names}
    ends = {name for name in names if _ENDS & set(words[name])}
    flickers = {name for name in names - ends if frequency_in_name(name)}
    classes = _always_ended(markers, ends)
    opened: dict[tuple[str, ...], Marker] = {}
    trial, used = None, []
    for k, marker in enumerate(markers):
        stem = tuple(w for w in words[marker.name] if w not in _STARTS | _ENDS)
        if marker.name not in ends:
            if stem or _STARTS & set(words[marker.name]):
                opened[stem] = marker
            if marker.name in (flickers or classes):
                trial = marker
            continue
        closed = [opened.pop(stem)] if stem in opened else []
        ends_trial = not closed or re.search(f"trial|{FLICKER.pattern}", "".join(stem))
        # In a design of left, right and stop, "stop/10Hz" is a class.
        is_class = frequency_in_name(marker.name) not in (
            None,
            frequency_in_name(trial.name) if trial else None,
        )
        if trial is not None and ends_trial and not is_class:
            closed, trial = [*closed, trial], None
        for event in closed:
            if event.duration <= 1 and marker.duration <= 1:
                event.duration = marker.onset - event.onset
                used.append(k)
    return list(dict.fromkeys(used))


def _always_ended(markers: list[Marker], ends: set[str]) -> set[str]:
    """Return the classes that an end marker follows, as one more class would not."""
    counts = Counter(marker.name for marker in markers if marker.name not in ends)
    ended = Counter(
        marker.name for marker, following in pairwise(markers) if following.name in ends
    )
    classes = {name for name, count in counts.items() if ended[name] >= 0.8 * count}
    return classes if len(classes) > 1 else set()
