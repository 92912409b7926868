"""A group's recordings, opened one at a time."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import mne
import numpy as np

from .._utils.checks import listing
from .._utils.errors import UnsuitableDataError, error_context
from .._utils.log import gather_warnings, warn

Subjects: TypeAlias = Mapping[Any, Any] | Iterable[Any]
Found = TypeVar("Found")
_END = object()


def for_each_subject(
    subjects: Subjects, measure: Callable[[Any], Found]
) -> dict[Any, Found]:
    """Return ``measure(epochs)`` by subject; errors and warnings name the subject."""
    one = mne.BaseEpochs | mne.Evoked | str | os.PathLike | np.ndarray
    if isinstance(subjects, one) or not isinstance(subjects, Iterable):
        raise TypeError(
            "subjects must be a list or dict with the Epochs of each subject, got "
            f"{type(subjects).__name__}."
        )
    found: dict[Any, Found] = {}
    warned: dict[str, list[Any]] = {}
    keys = list(subjects) if isinstance(subjects, Mapping) else None
    given = subjects.values() if isinstance(subjects, Mapping) else subjects
    if isinstance(subjects, Mapping | list | tuple):  # before minutes are spent
        paths = [Path(item) for item in given if isinstance(item, str | os.PathLike)]
        if absent := [str(path) for path in paths if not path.expanduser().exists()]:
            raise FileNotFoundError(f"There is no file {listing(absent, 5)}.")
    items = iter(given)
    for position in itertools.count():
        # A for loop would hold on to one subject while a generator makes the next.
        if (item := next(items, _END)) is _END:
            break
        name = _name(item, position, found) if keys is None else keys[position]
        with error_context(f"Subject {name!r}: "), gather_warnings() as messages:
            found[name] = measure(_open(item))
        del item
        for message in messages:
            warned.setdefault(message, []).append(name)
    for message, names in warned.items():
        warn(f"{name_subjects(names)}: {message}")
    if not found:
        raise UnsuitableDataError("There are no subjects.")
    return found


def check_channels(channels: Mapping[Any, Sequence[str]]) -> None:
    """Name the subjects who lack some of the others' channels."""
    for name, own in channels.items():
        others = [n for key, names in channels.items() if key != name for n in names]
        if others and set(others).isdisjoint(own):
            raise UnsuitableDataError(
                f"Subject {name!r} has none of the others' channels: {listing(own, 4)} "
                f"against {listing(dict.fromkeys(others), 4)}. Rename them alike."
            )
    if gaps := _gaps(channels):
        warn(
            f"The channels differ (bad, flat or absent): {gaps}. Each is analysed in "
            "the subjects who have it; interpolate bad channels to keep everyone."
        )


def warn_of_missing_conditions(labels: Mapping[Any, Sequence[Any]]) -> None:
    """Name the subjects who lack some of the others' conditions."""
    if gaps := _gaps(labels):
        warn(
            f"The conditions differ: {gaps}. Each condition is averaged over the "
            "subjects who have it."
        )


def name_subjects(names: Iterable[Any]) -> str:
    """Start a sentence with these subjects."""
    names = list(names)
    return f"Subject{'s' if len(names) > 1 else ''} {listing(names, 10)}"


def _gaps(having: Mapping[Any, Sequence[Any]]) -> str:
    """Say who lacks what, or who alone has it if most subjects lack it."""
    phrases: dict[str, list[Any]] = {}
    for item in dict.fromkeys(item for own in having.values() for item in own):
        lacking = [name for name, own in having.items() if item not in own]
        if 2 * len(lacking) > len(having):
            who = [name for name in having if name not in lacking]
            start = f"only {_subjects(who)} {'have' if who[1:] else 'has'}"
        elif lacking:
            start = f"{_subjects(lacking)} {'lack' if lacking[1:] else 'lacks'}"
        else:
            continue
        phrases.setdefault(start, []).append(item)
    said = [f"{start} {listing(items, 6)}" for start, items in phrases.items()]
    more = [f"and {len(said) - 10} more such gaps"] * (len(said) > 10)
    return "; ".join(said[:10] + more)


def _subjects(names: list[Any]) -> str:
    return "s" + name_subjects(names)[1:]


def _name(item: Any, position: int, taken: Mapping[Any, Any]) -> Any:
    if not isinstance(item, str | os.PathLike):
        return position
    name = Path(item).name
    return f"{name} ({position})" if name in taken else name


def _open(item: Any) -> Any:
    if isinstance(item, str | os.PathLike):
        return mne.read_epochs(item, verbose="error")
    return item() if callable(item) else item
