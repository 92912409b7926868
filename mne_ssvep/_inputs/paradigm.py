"""What was shown in which epoch: classes, tags or an oddball stream."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils.checks import check_count, check_number
from .._utils.types import Array, Freqs, Phases
from .labels import UNLABELLED, event_classes
from .source import Source
from .stimuli import Stimuli, is_rest, resolve_stimuli


@dataclass(frozen=True, eq=False)
class Paradigm:
    """What the user states of the stimulation, with the labels matched.

    Either each class has a flicker of its own, or the flickers are *tags*, which every
    epoch shows. An oddball stream is one tag, of which every nth stimulus differs.
    """

    stimuli: Stimuli  # the classes' flickers, the tags, or the oddball's stream
    classes: Array  # each epoch's class index, or with tags its condition; −1 is none
    tagged: bool = False
    every: int | None = None  # which stimulus of the stream is the oddball
    conditions: Stimuli | None = None  # with tags, the ``freqs`` that chose the epochs

    @property
    def freqs(self) -> Array:
        """The frequency of each class index; NaN is rest."""
        return np.append(self.stimuli.freqs, [np.nan] * bool(self.stimuli.rest))


def read_paradigm(
    source: Source,
    freqs: Freqs = None,
    phases: Phases = None,
    at: Freqs | float = None,
    oddball: tuple[float, int] | None = None,
) -> Paradigm:
    """Check the arguments that state the stimulation, and match the events to them."""
    if at is not None and oddball is not None:
        raise ValueError("Give either at or oddball, not both.")
    tagged, named = at is not None or oddball is not None, None
    if freqs is not None or not tagged:
        named = resolve_stimuli(freqs, phases, source.event_id, source.sfreq)
        if not tagged:
            return Paradigm(named, event_classes(named, source))
    tags: Any = at
    every = None
    if oddball is not None:
        base, every = check_oddball(oddball)
        tags = {"base": base}
    stimuli = resolve_stimuli(tags, None, (), source.sfreq)
    return Paradigm(stimuli, _conditions(source, named), True, every, named)


def check_oddball(oddball: Any) -> tuple[float, int]:
    """Return the base rate in Hz, and which stimulus is the oddball."""
    if not isinstance(oddball, tuple | list) or len(oddball) != 2:
        raise TypeError(
            f"oddball must be (base in Hz, every), such as (6, 5); got {oddball!r}."
        )
    base, every = oddball
    if isinstance(every, float):
        raise TypeError(
            f"every counts stimuli, and got {every}. For 1.2 Hz in 6 Hz, every=5."
        )
    base = check_number(base, "The oddball stream's base", above=0)
    return base, check_count(every, "The oddball stream's every", least=2)


def _conditions(source: Source, named: Stimuli | None) -> Array:
    """Return each event's number; rest and unnamed ones get −1, unless all would."""
    conditions = np.unique(source.codes, return_inverse=True)[1]
    if named is None:
        rest = [code for name, code in source.event_id.items() if is_rest(name)]
        left_out = np.isin(source.codes, rest)
    else:
        classes = event_classes(named, source)
        left_out = (classes == UNLABELLED) | (classes == len(named))
    if not left_out.all():
        conditions[left_out] = UNLABELLED
    return conditions
