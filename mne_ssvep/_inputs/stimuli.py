"""``freqs`` and ``phases`` become one checked, ordered set of stimuli."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from .._storage.classes import stored_as
from .._utils.advice import rest_value, setting
from .._utils.checks import check_number, is_number, listing, plain
from .._utils.log import warn
from .._utils.types import Array, Freqs, Label, Phases

MAX_STIMULI = 1000
# The digits after "8_" may be decimals or a number of their own: no guessing.
_HERTZ = re.compile(r"(?<![\d.,])(?<!\d[_p])(\d+(?:[.,p]\d+)?) *hz(?![a-z])", re.I)
_DEGREES = re.compile(r"(?<![\d.,])((?<![^/ ])-)?(\d+(?:\.\d+)?) *(?:deg|°)", re.I)
_REST_TAGS = {"rest", "idle"}


@stored_as("Stimuli")
@dataclass(frozen=True, eq=False)
class Stimuli:
    """The flickers, ordered by frequency and phase, and the labels of rest.

    Inside the package a class is an index: 0 to ``len(stimuli) - 1`` for the
    flickers, ``len(stimuli)`` for rest and −1 for an epoch without a label.
    """

    labels: tuple[Label, ...]
    freqs: Array
    phases: Array | None = None
    rest: tuple[Label, ...] = ()

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def class_labels(self) -> tuple[Label, ...]:
        """The label of each class index."""
        return self.labels + self.rest[:1]

    def only(self, kept: Array) -> Stimuli:
        """Return the flickers that a mask selects, and rest."""
        labels = tuple(itertools.compress(self.labels, kept))
        phases = None if self.phases is None else self.phases[kept]
        return Stimuli(labels, self.freqs[kept], phases, self.rest)

    def sharing_a_frequency(self) -> tuple[int, int] | None:
        """Return the first two stimuli that flicker at one rate, if any do."""
        same = np.flatnonzero(np.diff(self.freqs) < 1e-9)
        return (int(same[0]), int(same[0]) + 1) if same.size else None


def resolve_stimuli(
    freqs: Freqs, phases: Phases, event_names: Collection[str], sfreq: float
) -> Stimuli:
    """Check the user's stimuli, or read them from the event names."""
    table = _frequency_table(freqs, event_names)
    flickers = {
        label: _check_frequency(label, hertz, sfreq)
        for label, hertz in table.items()
        if hertz is not None
    }
    if not flickers:
        raise ValueError(
            f"{setting('freqs')} must hold at least one frequency, got {table!r}."
        )
    if phases is None and freqs is None:
        phases = _phases_from_names(flickers)
    radians = None if phases is None else _phase_table(phases, freqs, table)

    def position(label: Label) -> tuple[float, float, str]:
        phase = 0.0 if radians is None else radians[label] % (2 * np.pi)
        return flickers[label], phase, str(label)

    labels = tuple(sorted(flickers, key=position))
    return Stimuli(
        labels,
        np.array([flickers[label] for label in labels]),
        None if radians is None else np.array([radians[label] for label in labels]),
        tuple(sorted((label for label in table if label not in flickers), key=str)),
    )


def frequency_in_name(name: str) -> float | None:
    """Return the one frequency that a name states with its unit."""
    stated = _HERTZ.findall(name)
    return float(re.sub("[,pP]", ".", stated[0])) if len(stated) == 1 else None


def is_rest(name: str) -> bool:
    """Tell whether an event's name says that no stimulus is attended."""
    return bool(_REST_TAGS & set(name.lower().split("/")))


def frequency_label(hertz: float) -> str:
    """Name a frequency as a plain list of ``freqs`` does."""
    return f"{hertz:.10g}Hz"


def _frequency_table(freqs: Any, event_names: Collection[str]) -> dict[Label, Any]:
    if freqs is None:
        return _frequencies_from_names(event_names)
    if is_number(freqs):
        freqs = [freqs]
    if isinstance(freqs, str | bytes) or not isinstance(freqs, Collection):
        raise TypeError(
            "freqs must map labels to Hz, such as {'left': 12, 'right': 15}, or be a "
            f"list of frequencies; got {freqs!r}."
        )
    if len(freqs) > MAX_STIMULI + 1 or (
        len(freqs) > MAX_STIMULI and not _has_rest(freqs)
    ):
        raise ValueError(
            f"{setting('freqs')} holds {len(freqs):,} stimuli, past the limit of "
            f"{MAX_STIMULI:,}."
        )
    if hasattr(freqs, "items"):
        return {_check_label(label): hertz for label, hertz in freqs.items()}
    table: dict[Label, Any] = {}
    for hertz in freqs:
        if not is_number(hertz):
            raise TypeError(
                f"A list of freqs holds numbers in Hz, got {plain(hertz)!r}. To name "
                "the stimuli or a rest class, pass {label: Hz or None}."
            )
        if frequency_label(hertz) in table:
            raise ValueError(
                f"{setting('freqs')} lists {hertz:g} Hz twice. Give such stimuli "
                "their own labels, {label: Hz}, and use a decoder that reads phase: "
                "HarmonicMixture, TRCA or TDCA."
            )
        table[frequency_label(hertz)] = hertz
    return table


def _has_rest(freqs: Any) -> bool:
    return isinstance(freqs, Mapping) and any(hz is None for hz in freqs.values())


def _frequencies_from_names(names: Collection[str]) -> dict[Label, Any]:
    if not names:
        raise ValueError(
            "These data have no event names to read frequencies from. Pass "
            f"{setting('freqs')}, such as {setting('freqs', [12, 15])}."
        )
    table: dict[Label, Any] = {name: frequency_in_name(name) for name in names}
    unclear = [name for name in names if table[name] is None and not is_rest(name)]
    if unclear:
        entries = [
            f"{name!r}: {'<Hz>' if name in unclear else table[name]}" for name in names
        ]
        raise ValueError(
            f"The event names {listing(unclear)} state no frequency with its unit "
            "(such as '12Hz'), and mne_ssvep will not guess one. Pass "
            f"freqs={{{', '.join(entries[:40])}}}, with {rest_value()} for a rest "
            "class."
        )
    return _frequency_table(table, names)


def _check_label(label: Any) -> Label:
    if isinstance(label, str):
        return str(label)
    if isinstance(label, Integral) and not isinstance(label, bool):
        return int(label)
    raise TypeError(
        f"A label is an event name or an integer event code, got {plain(label)!r}. "
        "freqs maps labels to Hz, such as {'left': 9.25}."
    )


def _check_frequency(label: Label, hertz: Any, sfreq: float) -> float:
    if not is_number(hertz):
        raise TypeError(
            f"The frequency of {label!r} must be a number in Hz, or None for rest; "
            f"got {hertz!r}."
        )
    if not 0 < hertz < sfreq / 2:
        raise ValueError(
            f"The frequency of {label!r} is {hertz:g} Hz. It must be above 0 and "
            f"below the Nyquist frequency, {sfreq / 2:g} Hz; {rest_value()} marks a "
            "rest class."
        )
    return float(hertz)


def _phases_from_names(names: Collection[Label]) -> dict[Label, float] | None:
    stated = {name: _DEGREES.findall(str(name)) for name in names}
    if any(len(found) != 1 for found in stated.values()):
        return None
    return {name: np.deg2rad(float("".join(at[0]))) for name, at in stated.items()}


def _phase_table(
    phases: Any, freqs: Freqs, table: Mapping[Label, Any]
) -> dict[Label, float]:
    """Return the radians of each flicker."""
    if not hasattr(phases, "items"):
        if freqs is None or hasattr(freqs, "items") or np.ndim(phases) != 1:
            raise TypeError(
                "phases must map the labels of freqs to radians; a list can only go "
                f"with a list of freqs. Got {phases!r}."
            )
        if len(phases) != len(table):
            raise ValueError(
                f"phases has {len(phases)} values and {setting('freqs')} has "
                f"{len(table)}."
            )
        phases = dict(zip(table, phases, strict=True))
    given = dict(phases.items())
    if unknown := [label for label in given if label not in table]:
        raise ValueError(
            f"phases has the labels {listing(unknown)}, which {setting('freqs')} "
            f"lacks. Its labels are {listing(table)}."
        )
    flickers = [label for label, hertz in table.items() if hertz is not None]
    if missing := [label for label in flickers if label not in given]:
        raise ValueError(f"phases lacks {listing(missing)}: give all phases or none.")
    radians = {
        label: check_number(given[label], f"The phase of {label!r}")
        for label in flickers
    }
    values = np.array(list(radians.values()))
    if np.abs(values).max() >= 15 and np.all(values * 2 == np.round(values * 2)):
        warn(
            f"phases are in radians, but {listing(values, 4)} look like degrees. "
            "Convert them with numpy.deg2rad."
        )
    return radians
