"""Which epochs are analysed together, and at which frequencies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._inputs.labels import (
    UNLABELLED,
    event_classes,
    select_epochs,
    split_by_event,
    warn_of_unmatched_keys,
)
from .._inputs.paradigm import check_oddball
from .._inputs.source import Source
from .._inputs.stimuli import resolve_stimuli
from .._utils.advice import setting
from .._utils.checks import is_number, listing, plain
from .._utils.errors import UnsuitableDataError
from .._utils.log import logger, warn
from .._utils.types import Array, Freqs, Label

ALL_EPOCHS = "all epochs"
By: TypeAlias = Label | Sequence[Label] | Mapping[str, Sequence[Label]] | None


@dataclass(frozen=True, eq=False)
class Condition:
    """Epochs that are analysed together."""

    label: Any
    epochs: Array  # indices
    flickers: Array  # the frequencies to measure in them; none for rest
    levels: dict[str, Any] = field(default_factory=dict)  # of each factor in ``by``

    @property
    def flicker(self) -> float:
        """The one frequency of this condition, or NaN."""
        return float(self.flickers[0]) if len(self.flickers) == 1 else np.nan


def design_conditions(
    source: Source,
    freqs: Freqs,
    at: Freqs,
    oddball: tuple[float, int] | None,
    by: By,
    *,
    rest: bool = False,
) -> list[Condition]:
    """Return the conditions of a design; those without a flicker only with ``rest``."""
    if oddball is None:
        conditions = split_conditions(source, freqs, at, by)
        return conditions if rest else flickering(conditions)
    if at is not None or freqs is not None:
        raise ValueError(
            f"oddball states the frequencies. Leave {setting('freqs')} and at out."
        )
    base, every = check_oddball(oddball)
    return by_event(source, np.array([base / every, base]), by)


def split_conditions(
    source: Source, freqs: Freqs, at: Freqs = None, by: By = None
) -> list[Condition]:
    """Return the classes of ``freqs`` that have epochs, or else the events."""
    if at is not None:
        shared = np.unique(resolve_stimuli(at, None, (), source.sfreq).freqs)
        if freqs is None:
            return by_event(source, shared, by)
        classes = [replace(c, flickers=shared) for c in _classes(source, freqs)]
    else:
        classes = _classes(source, freqs)
    return classes if by is None else _regrouped(classes, _groups(source, by))


def by_event(source: Source, flickers: Array, by: By = None) -> list[Condition]:
    """Return a condition for each event that occurs, or for each group of ``by``."""
    if by is not None:
        return [replace(group, flickers=flickers) for group in _groups(source, by)]
    if len(events := split_by_event(source)) < 2:
        return [Condition(ALL_EPOCHS, np.arange(source.n_epochs), flickers)]
    return [Condition(label, epochs, flickers) for label, epochs in events.items()]


def named_by_event(source: Source, conditions: list[Condition]) -> list[Condition]:
    """Call the epochs of a lone event by its name, as those of other subjects are."""
    events = list(split_by_event(source))
    if len(events) != 1:
        return conditions
    return [
        replace(c, label=events[0]) if c.label == ALL_EPOCHS else c for c in conditions
    ]


def flickering(conditions: list[Condition]) -> list[Condition]:
    """Leave rest out, which has no frequency to measure."""
    if kept := [condition for condition in conditions if condition.flickers.size]:
        return kept
    raise UnsuitableDataError(
        f"All epochs are rest ({listing(c.label for c in conditions)}). To measure "
        "them at some frequencies, pass those to tagging as at=."
    )


def has_levels(key: Any, label: Any, levels: Mapping[str, Any]) -> bool:
    """Tell whether a key such as "left", "left/high" or "load=2" names a condition.

    As in ``epochs[key]``, all parts of the key must occur, in any order.
    """
    spelt = {factor: _spelt(level) for factor, level in levels.items()}
    tags = {*str(label).split("/"), *spelt.values()}
    tags |= {f"{factor}={level}" for factor, level in spelt.items()}
    return key == label or _spelt(key) in tags or set(_spelt(key).split("/")) <= tags


def check_unambiguous(key: Any, levels: Sequence[Mapping[str, Any]]) -> None:
    """Refuse a level that several factors have, such as "high"."""
    for part in _spelt(key).split("/"):
        factors = {k for own in levels for k, v in own.items() if _spelt(v) == part}
        if len(factors) > 1:
            raise ValueError(
                f"{part!r} is a level of {listing(sorted(factors))}. Say which, as in "
                f"'{min(factors)}={part}'."
            )


def named_epochs(source: Source, conditions: list[Condition], key: Any) -> Array:
    """Return the epochs of a condition's label or level, or of an event or its tag."""
    if np.ndim(key) == 0 and (own := [c.epochs for c in conditions if c.label == key]):
        return np.unique(np.concatenate(own))
    keys, crossed = (
        [key] if np.ndim(key) == 0 else key,
        [c for c in conditions if c.levels],
    )
    pooled = [[c for c in crossed if has_levels(k, c.label, c.levels)] for k in keys]
    if pooled and all(pooled):
        for one in set(keys) - {c.label for c in conditions}:
            check_unambiguous(one, [c.levels for c in crossed])
        return np.unique(np.concatenate([c.epochs for own in pooled for c in own]))
    try:
        epochs = select_epochs(source, key)
    except ValueError:  # the matcher's own refusal, which knows no conditions
        epochs = np.empty(0, int)
    if not epochs.size:
        events = split_by_event(source)
        labels = dict.fromkeys(c.label for c in conditions if c.label != ALL_EPOCHS)
        raise ValueError(
            f"{key!r} is no condition of these epochs, which have "
            f"{listing(labels | events) or 'no events'}."
        )
    return epochs


def compared_conditions(
    source: Source, conditions: list[Condition], keys: Sequence[Any]
) -> list[Condition]:
    """Return the conditions that ``keys`` name, each at the flickers of all of them.

    A key such as "attended" may span several flickers. At each, only the epochs that
    showed it count; if none did, as in rest, all of them do.
    """
    chosen = [named_epochs(source, conditions, key) for key in keys]
    if len(chosen) == 2 and (both := np.intersect1d(chosen[0], chosen[1])).size:
        raise ValueError(
            f"A contrast needs two separate conditions, but {keys[0]!r} and "
            f"{keys[1]!r} select {len(both)} epochs twice."
        )
    showing: dict[float, list[int]] = {}
    for condition in conditions:
        for hertz in condition.flickers.tolist():
            showing.setdefault(hertz, []).extend(condition.epochs)
    every = np.concatenate(chosen)
    flickers = np.array(
        [f for f in sorted(showing) if np.isin(showing[f], every).any()]
    )
    if not flickers.size:
        raise UnsuitableDataError(
            f"No flicker is stated for {listing(keys)}. Use at= to say at which "
            "frequencies they are to be compared."
        )
    compared = []
    for key, epochs in zip(keys, chosen, strict=True):
        together: dict[tuple[int, ...], list[float]] = {}
        for hertz in flickers.tolist():
            own = np.intersect1d(epochs, showing[hertz])
            together.setdefault(tuple(own if own.size else epochs), []).append(hertz)
        label = condition_label(key)
        compared += [
            Condition(label, np.array(e), np.array(f)) for e, f in together.items()
        ]
    return compared


def warn_of_unused_by(by: By, conditions: list[Condition], keys: Sequence[Any]) -> None:
    """Warn if the keys name events, and none of the conditions that ``by`` makes."""
    parts = [part for key in keys for part in ([key] if np.ndim(key) == 0 else key)]
    named = (has_levels(k, c.label, c.levels) for k in parts for c in conditions)
    if by is not None and not any(named):
        warn(
            f"{listing(parts)} are events, and no conditions of {setting('by', by)}, "
            "which therefore has no effect. Select the epochs of each of its levels "
            "first."
        )


def condition_label(key: Any) -> Any:
    """Return the label of the condition that a key, or a list of keys, selects."""
    return key if np.ndim(key) == 0 else " + ".join(map(str, key))


def _classes(source: Source, freqs: Freqs) -> list[Condition]:
    stimuli = resolve_stimuli(freqs, None, source.event_id, source.sfreq)
    classes, named = event_classes(stimuli, source), hasattr(freqs, "items")
    if not named and np.all(classes == UNLABELLED):
        return by_event(source, np.unique(stimuli.freqs))
    warn_of_unmatched_keys(stimuli, source)
    if np.all(classes == UNLABELLED):
        logger.info(
            f"No key of {setting('freqs')} matches an event: the epochs are pooled."
        )
        every = np.arange(source.n_epochs)
        return [Condition(ALL_EPOCHS, every, np.unique(stimuli.freqs))]
    conditions = []
    for k, label in enumerate(stimuli.class_labels):
        epochs, flickers = np.flatnonzero(classes == k), stimuli.freqs[k : k + 1]
        # A key asks for its events to be pooled; a bare frequency does not.
        pooled = named or freqs is None or not epochs.size
        events = {} if pooled else split_by_event(source, epochs)
        if len(events) > 1:
            conditions += [Condition(*event, flickers) for event in events.items()]
        elif epochs.size:
            conditions.append(Condition(label, epochs, flickers))
    return conditions


def _spelt(level: Any) -> str:
    """Spell 2 and 2.0 alike; a column with a gap holds whole numbers as floats."""
    return f"{level:.12g}" if is_number(level) else str(level)


def _groups(source: Source, by: By) -> list[Condition]:
    """Return the epochs of each value of metadata columns, or of each tag."""
    keys: list[Any] = list(by) if isinstance(by, list | tuple | Mapping) else [by]
    if not keys:
        raise ValueError("by is empty. Name a column of the metadata, or event tags.")
    metadata = source.metadata
    columns = [] if metadata is None else list(metadata.columns)
    if isinstance(by, Mapping):
        levels = {name: _tags_of_epochs(source, name, by[name]) for name in by}
        groups = _crossed(source, pd.DataFrame(levels))
    elif metadata is not None and all(key in columns for key in keys):
        groups = _crossed(source, metadata[keys].reset_index(drop=True))
    else:
        try:
            tagged = {key: select_epochs(source, key) for key in keys}
        except ValueError as error:  # the matcher's own refusal
            raise ValueError(
                f"by takes columns of the metadata ({listing(columns) or 'none here'}) "
                f"or event tags, and {error}"
            ) from None
        groups = [
            Condition(k, own, np.empty(0)) for k, own in tagged.items() if own.size
        ]
    if not groups:
        raise UnsuitableDataError(f"{setting('by', by)} selects no epoch.")
    return groups


def _tags_of_epochs(source: Source, factor: str, tags: Any) -> pd.Categorical:
    """Return which of a factor's tags each epoch's event has."""
    if np.ndim(tags) != 1:
        raise TypeError(f"by must list the event tags of {factor!r}, got {tags!r}.")
    level = np.full(source.n_epochs, -1)
    for position, tag in enumerate(tags):
        epochs = select_epochs(source, tag)
        if np.any(level[epochs] >= 0):
            raise ValueError(f"Some events have {tag!r} and another tag of {factor!r}.")
        level[epochs] = position
    return pd.Categorical.from_codes(level, pd.Index(tags))


def _crossed(source: Source, factors: pd.DataFrame) -> list[Condition]:
    """Return a condition for each combination of levels that occurs."""
    names = list(factors)
    if (blank := factors.isna().any(axis=1).to_numpy()).any():
        warn(
            f"The metadata give no {listing(names)} for the epochs "
            f"{listing(source.numbers[blank], 10)}, which are left out."
        )
    return [
        Condition(
            plain(values[0]) if len(names) == 1 else "/".join(map(str, values)),
            np.array(rows.index),
            np.empty(0),
            dict(zip(map(str, names), map(plain, values), strict=True)),
        )
        for values, rows in factors.groupby(names, observed=True)
    ]


def _regrouped(classes: list[Condition], groups: list[Condition]) -> list[Condition]:
    """Return a condition for each group and each flicker that occurs in it."""
    conditions = []
    for group in groups:
        members: dict[tuple[float, ...], list[int]] = {}
        for one in classes:
            shared = np.intersect1d(group.epochs, one.epochs)
            members.setdefault(tuple(one.flickers), []).extend(shared)
        conditions += [
            replace(group, epochs=np.sort(own), flickers=np.array(flickers))
            for flickers, own in members.items()
            if own
        ]
    if not conditions:
        raise UnsuitableDataError(
            f"No epoch that by selects has a key in {setting('freqs')}."
        )
    return conditions
