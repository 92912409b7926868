"""Events are matched to the stimuli; every part of the package asks here."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

import numpy as np

from .._utils.advice import setting
from .._utils.checks import listing, plain
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array, Label
from .source import Source
from .stimuli import Stimuli, frequency_in_name, frequency_label, is_rest

UNLABELLED = -1
_WHOLE_NUMBER = re.compile(
    r"(-?[0-9]{1,18})(\.0+)?"
)  # tables write the marker 1 as 1.0
_ROUNDING = 0.0101  # Hz; a name such as "6.66Hz" may round or cut its frequency
StatedCodes: TypeAlias = Mapping[str, tuple[int, ...]]


def label_array(labels: Any) -> Array:
    """Make an array of labels without turning codes among names into text."""
    mixed = len({isinstance(label, str) for label in labels}) > 1
    return np.array(list(labels), dtype=object if mixed else None)


def event_classes(stimuli: Stimuli, source: Source) -> Array:
    """Return each epoch's class index by its event, −1 where no label matches."""
    by_code = classes_of_codes(stimuli, source.event_id, source.stated_codes)
    return np.array([by_code.get(code, UNLABELLED) for code in source.codes.tolist()])


def require_event_classes(stimuli: Stimuli, source: Source) -> Array:
    """As ``event_classes``, where the labels are needed."""
    classes = event_classes(stimuli, source)
    if np.all(classes == UNLABELLED):
        raise UnsuitableDataError(
            f"Labels are needed, but no key of {setting('freqs')} "
            f"({listing(stimuli.class_labels)}) matches an event. "
            f"{describe_events(source)} Use those as the keys of {setting('freqs')}, "
            "or pass y."
        )
    warn_of_unmatched_keys(stimuli, source)
    return classes


def describe_events(source: Source) -> str:
    """Say which events exist, for a message."""
    if not source.event_id:
        return "These data have no events."
    events = [
        f"{name!r} (code {listing(codes)})" if codes else repr(name)
        for name, codes in _stated(source.event_id, source.stated_codes).items()
    ]
    more = f" and {len(events) - 40} more" if len(events) > 40 else ""
    return f"The events are {', '.join(events[:40])}{more}."


def unmatched_keys(stimuli: Stimuli, source: Source) -> str:
    """Say which keys look misspelt, as they lack an event while an event lacks a key.

    Either alone is usual: a stimulus was not shown, or an event is no trial.
    """
    by_code = classes_of_codes(stimuli, source.event_id, source.stated_codes)
    events = split_by_event(source)
    found = {by_code.get(code) for code in (*source.event_id.values(), *source.codes)}
    keys = [label for k, label in enumerate(stimuli.labels) if k not in found]
    names = [name for name in events if source.event_id[name] not in by_code]
    if len(keys) == len(stimuli):
        # A plain list of frequencies, or a single event, is how unlabelled data come.
        listed = keys == [frequency_label(hertz) for hertz in stimuli.freqs]
        if len(events) < 2 or (listed and not all(map(frequency_in_name, names))):
            return ""
    if not keys or all(map(is_rest, names)):
        return ""
    return (
        f"No event matches {listing(keys, 10)} of {setting('freqs')}, and no key "
        f"matches the events {listing(names, 10)}, whose epochs therefore have no "
        f"label. Check the spelling. {describe_events(source)}"
    )


def warn_of_unmatched_keys(stimuli: Stimuli, source: Source) -> None:
    """Warn with ``unmatched_keys``, if there are any."""
    if message := unmatched_keys(stimuli, source):
        warn(message)


def stimuli_with_epochs(stimuli: Stimuli, source: Source) -> Array:
    """Return a mask without the stimuli that have an event but lost all its epochs.

    A key without any event may be a mistake, and stays; so do all, unless two remain.
    """
    by_code = classes_of_codes(stimuli, source.event_id, source.stated_codes)
    classes = {name: by_code.get(code) for name, code in source.event_id.items()}
    lost = {classes.pop(name) for name in source.emptied} - set(classes.values())
    kept = np.array([index not in lost for index in range(len(stimuli))])
    return kept if kept.sum() >= 2 else np.ones_like(kept)


def split_by_event(source: Source, epochs: Array | None = None) -> dict[str, Array]:
    """Return the indices of each event's epochs, among these or all."""
    epochs = np.arange(source.n_epochs) if epochs is None else epochs
    names = {code: name for name, code in source.event_id.items()}
    found = {name: epochs[source.codes[epochs] == code] for code, name in names.items()}
    return {name: indices for name, indices in found.items() if indices.size}


def select_epochs(source: Source, keys: Label | Collection[Label]) -> Array:
    """Return the epochs that names, ``/`` tags or codes select, as ``epochs[keys]``."""
    one = isinstance(keys, str) or not isinstance(keys, Collection)
    wanted: list[Any] = [plain(key) for key in ([keys] if one else keys)]  # type: ignore[union-attr]
    codes = []
    stated = _stated(source.event_id, source.stated_codes)
    for key, names in _selected_events(wanted, stated).items():
        if not names:
            raise ValueError(f"{key!r} matches no event. {describe_events(source)}")
        codes += [source.event_id[name] for name in names]
    return np.flatnonzero(np.isin(source.codes, codes))


def events_of(label: Label, event_id: Mapping[str, int]) -> list[str]:
    """Return the names of the events that a name, ``/`` tags or a code select."""
    return _selected_events([label], _stated(event_id, None))[label]


def classes_of_codes(
    stimuli: Stimuli, event_id: Mapping[str, int], stated: StatedCodes | None = None
) -> dict[int, int]:
    """Map each event code that a label matches to its class index.

    ``stated`` holds the user's codes, where ``event_id`` has replaced some.
    """
    keys, stated = class_of_keys(stimuli), _stated(event_id, stated)
    matches = {name: _keys_matching(name, keys) for name in event_id}
    for key, names in _events_of_numbers(keys, stated).items():
        for name in names:
            matches[name].append(key)
    _match_by_hertz(matches, stimuli)
    _match_by_shared_code(matches, event_id, stated)
    by_code: dict[int, int] = {}
    for name, code in event_id.items():
        for key in matches[name]:
            if by_code.setdefault(code, keys[key]) != keys[key]:
                other = stimuli.class_labels[by_code[code]]
                raise ValueError(
                    f"The event {name!r} (code {listing(stated[name])}) matches both "
                    f"{other!r} and {key!r} of {setting('freqs')}. Use keys that "
                    "match each event once."
                )
    # Epochs may hold codes that event_id does not name.
    used = {*event_id.values(), *(key for found in matches.values() for key in found)}
    return by_code | {k: keys[k] for k in keys if isinstance(k, int) and k not in used}


def class_of_keys(stimuli: Stimuli) -> dict[Any, int]:
    """Map each key of ``freqs`` to its class index."""
    rest = dict.fromkeys(stimuli.rest, len(stimuli))
    return {label: index for index, label in enumerate(stimuli.labels)} | rest


def _stated(event_id: Mapping[str, int], stated: StatedCodes | None) -> StatedCodes:
    return stated or {name: (code,) for name, code in event_id.items()}


def whole_number(label: Any) -> int | None:
    """Return the whole number that a key or a name is, or spells."""
    found = _WHOLE_NUMBER.fullmatch(str(label))
    return int(found[1]) if found else None


def _has_tags(name: str, key: Any) -> bool:
    return isinstance(key, str) and set(key.split("/")) <= set(name.split("/"))


def _selected_events(keys: list[Any], stated: StatedCodes) -> dict[Any, list[str]]:
    by_number = _events_of_numbers(keys, stated)
    return {
        key: [name for name in stated if _has_tags(name, key)] or by_number.get(key, [])
        for key in keys
    }


def _keys_matching(name: str, keys: Collection[Any]) -> list[Any]:
    """Match by the whole name, else by tags as MNE does; the most specific key wins."""
    if name in keys:
        return [name]
    found = [key for key in keys if _has_tags(name, key)]
    tags = {key: set(key.split("/")) for key in found}
    return [key for key in found if not any(tags[key] < own for own in tags.values())]


def _events_of_numbers(
    keys: Collection[Any], stated: StatedCodes
) -> dict[Any, list[str]]:
    """Return the events that the keys which are numbers mean.

    ``events_from_annotations`` gives the names "0", "1", ... the codes 1, 2, ..., so an
    integer may mean either. The reading that finds more of the keys wins; where that
    does not settle it, the user is told.
    """
    spelt: dict[int | None, list[str]] = {}
    coded: dict[int, list[str]] = {}
    for name, codes in stated.items():
        for number in {whole_number(tag) for tag in name.split("/")} - {None}:
            spelt.setdefault(number, []).append(name)
        for code in codes:
            coded.setdefault(code, []).append(name)
    # Text means a name. Where no name is a number, "1" is a code as JSON writes it.
    numbers = {k: whole_number(k) for k in keys if isinstance(k, int) or not spelt}
    numbers = {key: number for key, number in numbers.items() if number is not None}
    by_code = {key: coded[number] for key, number in numbers.items() if number in coded}
    by_name = {key: spelt[number] for key, number in numbers.items() if number in spelt}
    if any(len(names) > 1 for names in by_name.values()):
        by_name = {}  # as in "left/2" and "right/2", where the number counts blocks
    chosen, other = (
        (by_name, by_code) if len(by_name) > len(by_code) else (by_code, by_name)
    )
    settled = len(other) < len(chosen) == len(numbers)
    if not settled and (clash := [k for k in other if other[k] != chosen.get(k)]):
        key, meaning = clash[0], "codes" if chosen is by_code else "names"
        name = (by_name.get(key) or by_code[key])[0]
        warn(
            f"The keys {listing(numbers, 10)} could be event codes or event names, and "
            f"the two differ: the event named {name!r} has the code "
            f"{listing(stated[name])}. They are taken as {meaning}. To leave no doubt, "
            f"write the events' names as text, such as {name!r}."
        )
    if chosen is by_code:
        _refuse_changing_codes([n for found in chosen.values() for n in found], stated)
    return chosen


def _refuse_changing_codes(names: list[str], stated: StatedCodes) -> None:
    for name in names:
        if len(stated[name]) > 1:
            raise ValueError(
                f"The event {name!r} has code {stated[name][0]} in one Epochs object "
                f"and {stated[name][1]} in another, so a code cannot stand for it. Use "
                "the events' names as keys, or give the recordings one event_id."
            )


def _match_by_hertz(matches: dict[str, list[Any]], stimuli: Stimuli) -> None:
    """Give a label such as "8.571Hz" the events that state it, or else nearly do."""
    listed = {
        label: hertz
        for label, hertz in zip(stimuli.labels, stimuli.freqs.tolist(), strict=True)
        if label == frequency_label(hertz)
    }
    for tolerance in (1e-9, _ROUNDING):
        for name in matches if listed else ():
            if not matches[name] and (stated := frequency_in_name(name)):
                near = [k for k, hz in listed.items() if abs(hz - stated) < tolerance]
                matches[name] = near if len(near) == 1 else []
        for key in {key for found in matches.values() for key in found}:
            listed.pop(key, None)


def _match_by_shared_code(
    matches: dict[str, list[Any]], event_id: Mapping[str, int], stated: StatedCodes
) -> None:
    """Let an event without a key follow one that has its code in other Epochs."""
    if all(stated[name] == (code,) for name, code in event_id.items()):
        return
    keyed = {stated[name]: name for name in event_id if matches[name]}
    for name in event_id:
        twin = keyed.get(stated[name]) if len(stated[name]) == 1 else None
        if twin and not matches[name] and event_id[twin] != event_id[name]:
            matches[name] = matches[twin]
            warn(
                f"The code {stated[name][0]} is named {twin!r} in one Epochs object "
                f"and {name!r} in another, and both are taken as "
                f"{matches[twin][0]!r}. If they differ, give {name!r} a key of its "
                f"own in {setting('freqs')}."
            )
