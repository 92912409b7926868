"""The user's ``y`` is matched to the stimuli, and answers are given in its terms."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs.labels import (
    UNLABELLED,
    class_of_keys,
    classes_of_codes,
    describe_events,
    event_classes,
    label_array,
    whole_number,
)
from .._inputs.source import Source
from .._inputs.stimuli import Stimuli, frequency_label
from .._storage.classes import stored_as
from .._utils.checks import is_number, listing, plain
from .._utils.log import logger, warn
from .._utils.types import Array, Freqs


@stored_as("Coding")
@dataclass(frozen=True, eq=False)
class Coding:
    """What the user calls each class index; ``predict`` answers in these terms."""

    names: tuple[Any, ...]

    def classes(self, n_classes: int) -> tuple[Array, Array]:
        """Return the first names sorted, and the class index of each."""
        names = self.names[:n_classes]
        order = sorted(
            range(n_classes), key=lambda k: (isinstance(names[k], str), names[k])
        )
        return label_array([names[k] for k in order]), np.array(order)


def read_y(
    y: Any,
    stimuli: Stimuli,
    source: Source,
    *,
    partial: bool = False,
    freqs: Freqs = None,
) -> tuple[Array, Coding]:
    """Return each epoch's class index by ``y``, and the coding that ``y`` uses.

    With ``partial``, −1 marks an epoch without a label. If ``freqs`` is a list and the
    events say nothing, ``y`` may hold positions in it.
    """
    values = check_y(y, source)
    labelled = np.array([not (partial and value in (-1, "-1")) for value in values])
    present = [value for value, known in zip(values, labelled, strict=True) if known]
    keys, by_code = class_of_keys(stimuli), _class_of_stated_codes(stimuli, source)
    truth = event_classes(stimuli, source)
    by_name = _class_of_names(stimuli, source)

    # A number can be a key and stand for another class in the user's coding, so
    # the events decide first. A name means what it says.
    by_events = _coding_by_events(present, truth[labelled].tolist())
    named = all(isinstance(value, str) for value in present)
    readings = [keys, by_name, by_events] if named else [by_events, keys, by_code]
    readings.append(_class_of_frequencies(present, stimuli))
    by_position = {}
    if np.all(truth < 0):
        by_position = _class_of_positions(freqs, keys)
        spelt = _class_of_spelt_frequencies(stimuli, source)[labelled]
        readings.append(
            _coding_by_events(present, spelt.tolist()) if by_position else {}
        )
    for reading in (*readings, by_position):
        if set(present) <= reading.keys():
            break
    else:
        raise ValueError(
            f"y holds {listing(dict.fromkeys(present))}: these are not the keys of "
            f"freqs ({listing(keys)}), nor event codes that it names, nor do they "
            f"match such events one to one. {describe_events(source)} Use the values "
            "of y as the keys of freqs, with None in place of Hz for a rest class."
        )
    classes = np.full(len(values), UNLABELLED)
    classes[labelled] = [reading[value] for value in present]
    if reading is by_position:
        _check_positions(present, source.codes[labelled].tolist(), source)
    if reading is by_events:
        # Where y agrees with the keys or the codes, they name the absent classes.
        digits = {whole_number(name): index for name, index in by_name.items()}
        literal = keys, by_code, digits
        reading = next((r for r in literal if by_events.items() <= r.items()), reading)
        if reading is by_events:
            _warn_of_contradiction(by_events, literal, stimuli)
    return classes, _coding(stimuli, reading, present)


def check_y(y: Any, source: Source) -> list[Any]:
    """Return ``y`` as a list with one plain value for each epoch."""
    array, n_epochs = source.for_kept_epochs(np.asarray(y, object)), source.n_epochs
    if array.shape != (n_epochs,):
        raise ValueError(
            f"y must hold one label for each of the {n_epochs} epochs, but has shape "
            f"{array.shape}. Take it after any epochs are dropped, for example from "
            "epochs.events[:, 2] after epochs.drop_bad()."
        )
    values = [plain(value) for value in array]
    for index, value in enumerate(values):
        if not isinstance(value, str | int | float) or value != value:
            raise ValueError(f"y holds {value!r} for epoch {index}, which is no label.")
    return values


def _class_of_names(stimuli: Stimuli, source: Source) -> dict[str, int]:
    by_code = classes_of_codes(stimuli, source.event_id, source.stated_codes)
    return {name: by_code[c] for name, c in source.event_id.items() if c in by_code}


def _class_of_stated_codes(stimuli: Stimuli, source: Source) -> dict[int, int]:
    """Map the user's codes to classes, but for a code that stands for several."""
    if source.stated_codes is None:
        return classes_of_codes(stimuli, source.event_id)
    classes: dict[int, set[int]] = {}
    for name, index in _class_of_names(stimuli, source).items():
        for code in source.stated_codes[name]:
            classes.setdefault(code, set()).add(index)
    return {code: min(found) for code, found in classes.items() if len(found) == 1}


def _class_of_positions(freqs: Any, keys: Mapping[Any, int]) -> dict[int, int]:
    if freqs is None or hasattr(freqs, "items"):  # the order of a dict never matters
        return {}
    listed = [freqs] if is_number(freqs) else freqs
    return {k: keys[frequency_label(hertz)] for k, hertz in enumerate(listed)}


def _class_of_spelt_frequencies(stimuli: Stimuli, source: Source) -> Array:
    """Return each epoch's class, where its event is named as a frequency of the list.

    A bare number is no frequency by itself, but "9.25" beside freqs=[9.25, ...] is.
    """
    by_code = {
        code: index
        for name, code in source.event_id.items()
        for index, hertz in enumerate(stimuli.freqs)
        if re.fullmatch(r"[0-9]+\.?[0-9]*", name) and abs(float(name) - hertz) < 0.0101
    }
    return np.array([by_code.get(code, UNLABELLED) for code in source.codes.tolist()])


def _check_positions(values: list[Any], codes: list[int], source: Source) -> None:
    """Refuse a ``y`` that renumbers the events, and point out one that may."""
    held, pairs = (
        listing(sorted(set(values))),
        sorted(set(zip(codes, values, strict=True))),
    )
    recodes = len(pairs) == len(set(codes)) == len(set(values)) > 1
    advice = f"{describe_events(source)} Pass freqs as {{event name or code: Hz}}."
    if recodes and [value for _, value in pairs] != sorted(set(values)):
        raise ValueError(
            f"y holds {held}, and numbers the events in another order than the codes, "
            f"as MOABB does. A list cannot say which frequency each one is. {advice}"
        )
    taken = f"y holds {held}, which are taken as positions in freqs"
    if 0 not in values:
        warn(
            f"{taken}, counted from 0. If you count from 1, pass freqs as "
            "{value: Hz}."
        )
    elif recodes and any(whole_number(name) is None for name in source.event_id):
        warn(f"{taken}, which may list the events in another order. {advice}")


def _class_of_frequencies(values: list[Any], stimuli: Stimuli) -> dict[Any, int]:
    """Let y state Hz, where a plain list of freqs gave the labels."""
    if not all(is_number(value) for value in values):
        return {}
    whole = all(isinstance(value, int) for value in values)
    return {
        int(hertz) if whole and hertz.is_integer() else hertz: index
        for index, hertz in enumerate(stimuli.freqs.tolist())
        if stimuli.labels[index] == frequency_label(hertz)
    }


def _coding_by_events(values: list[Any], truth: list[int]) -> dict[Any, int]:
    """Map the values of y to classes, if they name the events' classes one to one."""
    pairs = set(zip(values, truth, strict=True))
    one_to_one = len(pairs) == len(set(values)) == len(set(truth))
    return dict(pairs) if one_to_one and UNLABELLED not in truth else {}


def _warn_of_contradiction(
    by_events: Mapping[Any, int], literal: Iterable[Mapping[Any, int]], stimuli: Stimuli
) -> None:
    """Point out a ``y`` of keys or codes that the events give other meanings."""
    for reading in literal:
        if by_events.keys() <= reading.keys():
            value = next(v for v, index in by_events.items() if reading[v] != index)
            meant, shown = (
                stimuli.class_labels[r[value]] for r in (reading, by_events)
            )
            warn(
                f"y contradicts the events: its value {value!r} stands for {meant!r}, "
                f"but the events of those epochs say {shown!r}. The events are "
                "believed, and y is taken as another coding of them. If the events "
                "are wrong, correct epochs.events or the keys of freqs."
            )
            return


def _coding(stimuli: Stimuli, reading: Mapping[Any, int], present: list[Any]) -> Coding:
    names: dict[int, Any] = {}
    for value in sorted(set(present), key=str):
        index = reading[value]
        if names.setdefault(index, value) != value and index < len(stimuli):
            raise ValueError(
                f"y has both {names[index]!r} and {value!r} for the stimulus "
                f"{stimuli.labels[index]!r}, and no decoder could tell them apart. "
                "Give each stimulus one value."
            )
    named = any(isinstance(value, str) for value in present)
    for value, index in reading.items():
        if not present or isinstance(value, str) == named:
            names.setdefault(index, value)
    for index, label in enumerate(stimuli.class_labels):
        if index not in names:
            lowest = min([-1, *(v for v in names.values() if not isinstance(v, str))])
            names[index] = str(label) if named else lowest - 1
            logger.info(
                "y has no value for %r; predict will call it %r.", label, names[index]
            )
    return Coding(tuple(names[index] for index in sorted(names)))
