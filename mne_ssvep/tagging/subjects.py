"""A group's recordings, which each worker opens one at a time."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import mne
import numpy as np
import pandas as pd

from .._utils.checks import listing
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.workers import Workers
from .study_files import paths_of, read_participants, subjects_in

Subjects: TypeAlias = str | os.PathLike[str] | Mapping[Any, Any] | Iterable[Any]
Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class StudyNotes:
    """What is known of a group besides its measures."""

    warnings: list[str]
    participants: pd.DataFrame | None
    excluded: list[Any]


def is_one_subject(subjects: Any) -> bool:
    """Tell whether this is the data or the file of a single subject."""
    if isinstance(subjects, str | os.PathLike):
        path = Path(subjects).expanduser()
        return not path.is_dir() or path.suffix.lower() in (".ds", ".mff")
    return isinstance(subjects, mne.BaseEpochs | mne.Evoked | np.ndarray)


def for_each_subject(
    subjects: Subjects,
    measure: Callable[[Any], Found],
    read: Callable[[Any], Any],
    workers: Workers,
    exclude: Any = (),
) -> tuple[dict[Any, Found], StudyNotes]:
    """Return ``measure(read(item))`` by subject; errors and warnings name them."""
    participants, notes = None, []
    exclude = [exclude] if isinstance(exclude, str | int) else list(exclude)
    if isinstance(subjects, str | os.PathLike):
        if not (folder := Path(subjects).expanduser()).exists():
            raise FileNotFoundError(f"There is no folder {folder}.")
        if folder.is_dir():
            participants, subjects = read_participants(folder), subjects_in(folder)
            listed = () if participants is None else participants.index
            present = {bare_subject(name) for name in (*subjects, *exclude)}
            if absent := [name for name in listed if bare_subject(name) not in present]:
                notes.append(
                    f"{name_subjects(absent)}: in participants.tsv, but without data."
                )
    if is_one_subject(subjects) or not isinstance(subjects, Iterable):
        raise TypeError(
            "subjects must be a study's folder, or a list or dict with the Epochs of "
            f"each subject, got {type(subjects).__name__}."
        )
    found: dict[Any, Found] = {}
    warned: dict[str, list[Any]] = {}
    for batch in _batches(subjects, exclude, workers.count):
        jobs = {
            name: partial(_job, measure, read, item) for name, item in batch.items()
        }
        outcomes = {}
        for outcome in workers.run(jobs):
            if outcome.failure is not None:
                raise outcome.failure.error(f"Subject {outcome.subject!r}: ")
            outcomes[outcome.subject] = outcome
        for name in batch:
            found[name] = outcomes[name].value
            for message in outcomes[name].warnings:
                warned.setdefault(message, []).append(name)
        # The data of a generator's subject must be gone before it makes the next.
        batch.clear()
        jobs.clear()
    if not found:
        raise UnsuitableDataError("There are no subjects.")
    notes += [f"{name_subjects(names)}: {text}" for text, names in warned.items()]
    return found, StudyNotes(notes, participants, exclude)


def bare_subject(subject: Any) -> str:
    """Spell a subject without "sub-", which BIDS writes in some places only."""
    return str(subject).removeprefix("sub-")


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


def _batches(subjects: Any, exclude: list[Any], size: int) -> Iterator[dict[Any, Any]]:
    """Yield the named subjects: all at once, or a generator's as workers need them."""
    is_listed = isinstance(subjects, Mapping | list | tuple)
    keys = list(subjects) if isinstance(subjects, Mapping) else None
    items = iter(subjects.values() if isinstance(subjects, Mapping) else subjects)
    unwanted = set(map(bare_subject, exclude))
    names: list[Any] = []
    while taken := list(itertools.islice(items, None if is_listed else size)):
        batch = {}
        while taken:
            name = keys[len(names)] if keys else _name(taken[0], len(names), names)
            names.append(name)
            batch[name] = paths_of(taken[0]) or taken[0]
            if bare_subject(name) in unwanted:
                del batch[name]
            del taken[0]
        # Both are refused before minutes are spent.
        paths = itertools.chain.from_iterable(map(paths_of, batch.values()))
        if absent := [str(path) for path in paths if not path.exists()]:
            raise FileNotFoundError(f"There is no file {listing(absent, 5)}.")
        if is_listed:
            _check_excluded(exclude, names)
        yield batch
    _check_excluded(exclude, names)


def _check_excluded(exclude: list[Any], names: list[Any]) -> None:
    known = set(map(bare_subject, names))
    if unknown := [name for name in exclude if bare_subject(name) not in known]:
        raise ValueError(
            f"exclude names {listing(unknown)}, and the subjects are {listing(names)}."
        )


def _name(item: Any, position: int, taken: list[Any]) -> Any:
    if not isinstance(item, str | os.PathLike):
        return position
    name = Path(item).name
    return f"{name} ({position})" if name in taken else name


def _job(
    measure: Callable[[Any], Found], read: Callable[[Any], Any], item: Any
) -> Found:
    return measure(read(item))
