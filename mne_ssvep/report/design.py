"""What was shown, to which epochs, and at which rate it really flickered."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .._inputs.labels import UNLABELLED, event_classes
from .._inputs.paradigm import Paradigm
from .._inputs.source import Source
from .._inputs.stimuli import Stimuli
from .._utils.advice import setting
from .._utils.types import Array, Label

Pair = tuple[Label, Label]
MAX_CONTRASTS = 12  # of those that nobody asked for
# In bins. A smaller error costs the third harmonic under a tenth of its amplitude.
_NOTICEABLE = 0.25 / 3


@dataclass(frozen=True, eq=False)
class Stimulation:
    """The stated paradigm, and the rates at which the report measures it."""

    source: Source
    paradigm: Paradigm
    found: dict[Label, float] = field(default_factory=dict)  # the rates in the data
    moved: tuple[Label, ...] = ()  # the flickers that are measured where found
    inferred: tuple[Label, ...] = ()  # those of them whose rate follows from the others

    @property
    def stimuli(self) -> Stimuli | None:
        """Those of ``freqs``; with tags they only name the conditions."""
        paradigm = self.paradigm
        return paradigm.conditions if paradigm.tagged else paradigm.stimuli

    @property
    def every(self) -> int | None:
        """Which stimulus of the stream is the oddball."""
        return self.paradigm.every

    @property
    def tags(self) -> dict[Label, float]:
        """The frequencies that are in view in every epoch, if any are."""
        tags = _by_label(self.paradigm.stimuli) if self.paradigm.tagged else {}
        return {"oddball": tags["base"] / self.every} | tags if self.every else tags

    @cached_property
    def classes(self) -> Array:
        """Each epoch's class index."""
        if not self.paradigm.tagged:
            return self.paradigm.classes
        if self.stimuli is None:
            return np.full(self.source.n_epochs, UNLABELLED)
        return event_classes(self.stimuli, self.source)

    @property
    def pooled(self) -> bool:
        """Whether no label says which stimulus an epoch shows."""
        return not self.tags and bool(np.all(self.classes == UNLABELLED))

    @property
    def stated(self) -> dict[Label, float]:
        """The frequency of each stimulus or tag, as the user gave it."""
        return self.tags or _by_label(self.paradigm.stimuli)

    @property
    def rates(self) -> dict[Label, float]:
        """The frequency at which each stimulus or tag is measured."""
        rates = self.stated | {label: self.found[label] for label in self.moved}
        if self.every is not None:
            rates["oddball"] = rates["base"] / self.every
        return rates

    @property
    def freqs(self) -> dict[Label, float | None]:
        """The argument ``freqs`` with the rates that are measured."""
        assert self.stimuli is not None
        return {**self.rates, **dict.fromkeys(self.stimuli.rest)}

    @property
    def confound(self) -> str:
        """``"file"`` or ``"stretch"`` if each class has only one of these, or none."""
        codes, runs = self.source.codes, self.source.runs
        n_classes = len(set(codes.tolist()))
        if n_classes < 2:
            return ""
        if runs is not None and pd.Series(codes).groupby(runs).nunique().max() == 1:
            return "file"
        in_blocks = np.count_nonzero(np.diff(codes)) == n_classes - 1
        return "stretch" if self.source.pieces and in_blocks else ""

    def with_rates(
        self,
        found: Mapping[Label, float],
        faulty: Collection[Label],
        advised: Mapping[Label, float | None],
        duration: float,
    ) -> Stimulation:
        """Measure where a rate was found, if that is ``faulty`` or noticeably off.

        A flicker that is too weak to be found takes the rate that is ``advised``.
        """
        stated = self.stated
        inferred = {
            label: rate
            for label, hertz in stated.items()
            if label not in found and (rate := advised.get(label)) and rate != hertz
        }
        found, faulty = {**found, **inferred}, {*faulty, *inferred}
        known = {label: found[label] for label in stated if label in found}
        moved = tuple(
            label
            for label, hertz in known.items()
            if label in faulty or abs(hertz - stated[label]) * duration > _NOTICEABLE
        )
        if self.every is not None:  # the base rate is known far better
            moved = ("base", "oddball") * ("base" in moved)
            known |= {"oddball": known["base"] / self.every} if moved else {}
        return replace(self, found=known, moved=moved, inferred=tuple(inferred))

    def arguments(self) -> tuple[Source, dict[str, Any]]:
        """Return the epochs and the keywords that tell ``tagging`` this design."""
        rates = self.rates
        if self.every is not None:
            return self.source, {"oddball": (rates["base"], self.every)}
        if self.pooled:
            unnamed = replace(self.source, event_id={}, event_codes=None)
            return unnamed, {"at": sorted(set(rates.values()))}
        if not self.tags:
            return self.source, {"freqs": self.freqs}
        arguments: dict[str, Any] = {"at": list(rates.values())}
        if (stimuli := self.stimuli) is not None:
            arguments["freqs"] = _by_label(stimuli) | dict.fromkeys(stimuli.rest)
        return self.source, arguments

    def key_of(self, label: Label, flicker: float) -> Label:
        """Return the stimulus or tag that a row of ``tagging`` measures."""
        rates = self.rates
        if not self.tags and label in rates:
            return label
        return min(rates, key=lambda key: abs(rates[key] - flicker))

    def spelled(self, key: Hashable) -> str:
        """Name a tag by the frequency at which it is measured."""
        hertz = next(f for k, f in self.rates.items() if k == key)
        return f"{hertz:.4g} Hz ({key})" if self.every else f"{hertz:.4g} Hz"

    def comparable(self, labels: list[Label]) -> list[Pair]:
        """Return the pairs of these conditions that saw the same stimulation."""
        if self.tags or self.stimuli is None:
            return list(combinations(labels, 2))
        stimuli = self.stimuli
        phases = np.zeros(len(stimuli)) if stimuli.phases is None else stimuli.phases
        shown = dict(
            zip(stimuli.labels, zip(stimuli.freqs, phases, strict=True), strict=True)
        )
        pairs = combinations([label for label in labels if label in shown], 2)
        return [(a, b) for a, b in pairs if shown[a] == shown[b]]


def _by_label(stimuli: Stimuli) -> dict[Label, Any]:
    return dict(zip(stimuli.labels, stimuli.freqs.tolist(), strict=True))


def too_many_pairs(count: int) -> str:
    """Say why no conditions were compared."""
    return (
        f"There are {count} pairs of conditions. Name those that matter with "
        f"{setting('contrasts')}."
    )


def check_contrasts(contrasts: Any) -> list[Pair]:
    """Return the pairs of conditions; one pair may come without a list around it."""

    def is_pair(item: Any) -> bool:
        return (
            isinstance(item, list | tuple)
            and len(item) == 2
            and all(isinstance(name, str | int | np.integer) for name in item)
        )

    pairs = [contrasts] if is_pair(contrasts) else contrasts
    if not isinstance(pairs, list | tuple) or not all(map(is_pair, pairs)):
        raise TypeError(
            "contrasts must be a list of pairs of conditions, such as "
            f"[('attended', 'ignored')]; got {contrasts!r}."
        )
    return [(first, second) for first, second in pairs]
