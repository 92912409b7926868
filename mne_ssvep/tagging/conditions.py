"""Which epochs are analysed together, and at which frequencies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .._inputs.labels import (
    UNLABELLED,
    event_classes,
    select_epochs,
    split_by_event,
    warn_of_unmatched_keys,
)
from .._inputs.source import Source
from .._inputs.stimuli import resolve_stimuli
from .._utils.checks import listing, plain
from .._utils.errors import UnsuitableDataError
from .._utils.log import logger, warn
from .._utils.types import Array, Freqs, Label

ALL_EPOCHS = "all epochs"
By: TypeAlias = Label | Sequence[Label] | None


@dataclass(frozen=True, eq=False)
class Condition:
    """Epochs that are analysed together."""

    label: Any
    epochs: Array  # indices
    flickers: Array  # the frequencies to measure in them; none for rest

    @property
    def flicker(self) -> float:
        """The one frequency of this condition, or NaN."""
        return float(self.flickers[0]) if len(self.flickers) == 1 else np.nan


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
    groups = split_by_event(source) if by is None else _groups(source, by)
    if by is None and len(groups) < 2:
        return [Condition(ALL_EPOCHS, np.arange(source.n_epochs), flickers)]
    return [Condition(label, epochs, flickers) for label, epochs in groups.items()]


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


def named_epochs(source: Source, conditions: list[Condition], key: Any) -> Array:
    """Return the epochs of a condition's label, or of an event name, tag or code."""
    if np.ndim(key) == 0 and (own := [c.epochs for c in conditions if c.label == key]):
        return np.unique(np.concatenate(own))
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
        logger.info("No key of freqs matches an event: the epochs are pooled.")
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


def _groups(source: Source, by: By) -> dict[Any, Array]:
    """Return the epochs of each value of metadata columns, or of each tag."""
    keys: list[Any] = list(by) if isinstance(by, list | tuple) else [by]
    if not keys:
        raise ValueError("by is empty. Name a column of the metadata, or event tags.")
    metadata = source.metadata
    columns = [] if metadata is None else list(metadata.columns)
    if metadata is None or not all(key in columns for key in keys):
        try:
            groups = {key: select_epochs(source, key) for key in keys}
        except ValueError as error:  # the matcher's own refusal
            raise ValueError(
                f"by takes columns of the metadata ({listing(columns) or 'none here'}) "
                f"or event tags, and {error}"
            ) from None
        groups = {key: epochs for key, epochs in groups.items() if epochs.size}
    else:
        if (blank := metadata[keys].isna().any(axis=1).to_numpy()).any():
            warn(
                f"The metadata give no {listing(keys)} for the epochs "
                f"{listing(source.numbers[blank], 10)}, which are left out."
            )
        groups = {
            plain(values[0])
            if len(keys) == 1
            else "/".join(map(str, values)): np.array(rows.index)
            for values, rows in metadata.reset_index(drop=True).groupby(
                keys, observed=True
            )
        }
    if not groups:
        raise UnsuitableDataError(f"by={by!r} selects no epoch.")
    return groups


def _regrouped(classes: list[Condition], groups: dict[Any, Array]) -> list[Condition]:
    """Return a condition for each group and each flicker that occurs in it."""
    conditions = []
    for label, epochs in groups.items():
        members: dict[tuple[float, ...], list[int]] = {}
        for one in classes:
            shared = np.intersect1d(epochs, one.epochs)
            members.setdefault(tuple(one.flickers), []).extend(shared)
        conditions += [
            Condition(label, np.sort(own), np.array(flickers))
            for flickers, own in members.items()
            if own
        ]
    if not conditions:
        raise UnsuitableDataError("No epoch that by selects has a key in freqs.")
    return conditions
