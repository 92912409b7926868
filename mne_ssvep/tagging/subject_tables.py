"""What is kept of each subject, and how the subjects' tables are joined."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import special

from .._dsp.stats import (
    normal_scores,
)
from .._utils.log import warn
from .._utils.types import Array
from .harmonics import TagResponse, without_shared_harmonics
from .tables import harmonic_rows, stack, summed_rows

_UNIT_APART = 100  # times the group's typical noise; no head is so different


@dataclass(frozen=True, eq=False)
class MeasuredSubject:
    """What is kept of a subject."""

    ch_names: tuple[str, ...]
    info: Any
    harmonics: pd.DataFrame
    responses: list[TagResponse]  # without the single epochs
    scores: list[dict[int, Array]]  # of each response's F tests, by harmonic
    spectra: pd.DataFrame | None

    @classmethod
    def of(
        cls,
        responses: list[TagResponse],
        ch_names: tuple[str, ...],
        info: Any,
        spectra: pd.DataFrame | None,
    ) -> MeasuredSubject:
        """Reduce a subject's responses to what the group needs."""
        peaks = [peak for response in responses for peak in response.peaks.values()]
        table = stack(harmonic_rows(responses, ch_names))
        p = {peak: peak.f_test()[1] for peak in peaks}
        table["p"] = np.concatenate(list(p.values()))
        means = [peak.coefficients.mean(axis=0) for peak in peaks]
        table["coefficient"] = np.concatenate(means)
        summed = without_shared_harmonics(responses)
        scores = [{k: normal_scores(p[v]) for k, v in r.peaks.items()} for r in summed]
        slim = [
            replace(r, peaks={k: v.without_epochs() for k, v in r.peaks.items()})
            for r in summed
        ]
        return cls(ch_names, info, table, slim, scores, spectra)

    @property
    def live_channels(self) -> list[str]:
        """The channels that are not flat."""
        return self.harmonics.query("amplitude > 0")["channel"].unique().tolist()

    def sums(self, orders: dict[float, set[int]]) -> pd.DataFrame:
        """Sum these harmonics of each flicker."""
        blocks = []
        for response, scores in zip(self.responses, self.scores, strict=True):
            kept = sorted(orders[response.flicker])
            own = replace(response, peaks={k: response.peaks[k] for k in kept})
            z = np.sum([scores[k] for k in kept], axis=0) / np.sqrt(len(kept))
            blocks.append(
                summed_rows([own], self.ch_names)[0] | {"p": special.ndtr(-z)}
            )
        return stack(blocks)


def common_harmonics(found: dict[Any, MeasuredSubject]) -> dict[float, set[int]]:
    """Return the harmonics of each flicker that all subjects have."""
    orders: dict[float, set[int]] = {}
    for subject in found.values():
        for response in subject.responses:
            own = set(response.peaks)
            orders[response.flicker] = orders.get(response.flicker, own) & own
    return orders


def group_channels(found: dict[Any, MeasuredSubject]) -> tuple[list[str], Any]:
    """Return the names of all subjects' channels, and an ``mne.Info`` in that order."""
    names = list(dict.fromkeys(n for s in found.values() for n in s.ch_names))
    info = max(
        (subject.info for subject in found.values()),
        key=lambda info: len(set(names) & set(info["ch_names"])),
    ).copy()
    info["bads"] = []
    if picked := [k for k, name in enumerate(info["ch_names"]) if name in names]:
        info = mne.pick_info(info, picked, verbose="error")
        names = [*info["ch_names"], *(n for n in names if n not in info["ch_names"])]
    return names, info


def join_tables(tables: dict[Any, pd.DataFrame]) -> pd.DataFrame:
    """Join the subjects' tables, with their names in a first column."""
    if not tables:
        return pd.DataFrame()
    joined = pd.concat(tables.values(), ignore_index=True)
    subject = pd.Series(list(tables)).repeat([len(t) for t in tables.values()])
    joined.insert(0, "subject", subject.reset_index(drop=True))
    return joined


def warn_of_odd_subjects(found: dict[Any, MeasuredSubject]) -> None:
    """Point out a subject whose unit differs, or who was given twice."""
    typical = np.median([s.harmonics["noise"].median() for s in found.values()])
    seen: dict[bytes, Any] = {}
    for name, subject in found.items():
        noise = subject.harmonics["noise"].median()
        if 0 < min(noise, typical) < max(noise, typical) / _UNIT_APART:
            warn(
                f"The noise of subject {name!r} is {noise / typical:.2g} times the "
                "group's. Check that all recordings have the same unit."
            )
        twin = seen.setdefault(
            subject.harmonics["amplitude"].to_numpy().tobytes(), name
        )
        if twin != name:
            warn(f"The subjects {twin!r} and {name!r} have the same data.")
