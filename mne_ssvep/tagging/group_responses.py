"""A group's measured responses: their grand average and their tests."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import stats

from .._dsp.stats import (
    moments,
    ratio,
)
from .._utils.checks import listing
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array, Label, Rng
from .conditions import condition_label
from .contrasts import check_summed
from .group_tests import MIN_SUBJECTS, GroupTest, channel_adjacency, response_t
from .subjects import name_subjects
from .tables import Rows, check_correction, stack, verdict

_WHERE = ("response", "flicker", "harmonic", "frequency", "n_harmonics")


@dataclass(frozen=True, eq=False)
class GroupResponses:
    """Each subject's responses, from :func:`measure_group`. It holds no EEG.

    Attributes
    ----------
    subjects : list
        Their names: the keys of a dict, the files' names, or else positions from 0.
    labels : list
        The conditions.
    ch_names : list of str
        The channels or regions that at least one subject has.
    info : mne.Info
        The channels' description, for scalp maps.
    spectra : pandas.DataFrame
        The table of :func:`snr_spectra` for each ``subject``, as a mean over channels.
    settings : dict
        ``average``, and the ``tmin`` and ``duration`` of the first subject's window.
    """

    subjects: list[Any]
    labels: list[Any]
    ch_names: list[str] = field(repr=False)
    info: mne.Info = field(repr=False)
    spectra: pd.DataFrame = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    _harmonics: pd.DataFrame = field(repr=False)
    _sums: pd.DataFrame = field(repr=False)

    def to_data_frame(self, summed: bool = False) -> pd.DataFrame:
        """Return a tidy table of all subjects, for export or a model of your own.

        Parameters
        ----------
        summed : bool
            Whether the harmonics are summed. Only those that all subjects have count.

        Returns
        -------
        table : pandas.DataFrame
            ``subject``, the columns of :func:`measure` or of :func:`sum_harmonics`,
            and ``p``, the subject's own F test. Unless ``summed``, ``coefficient`` is
            the complex mean over the epochs, as :func:`phasor_anova` takes it.
        """
        return (self._sums if summed else self._harmonics).copy()

    @fill_doc
    def average(
        self,
        summed: bool = False,
        *,
        correction: str | None = "fdr",
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Return the grand average, and test for a response in the population.

        Parameters
        ----------
        summed : bool
            Whether the harmonics are summed.
        %(correction)s

        Returns
        -------
        table : pandas.DataFrame
            A row for each condition, flicker, harmonic and channel, with
            ``n_subjects``, the mean ``signal_amplitude``, its 95 percent interval
            from ``ci_low`` to ``ci_high``, and the mean ``snr``. ``statistic``, ``p``,
            ``p_corrected`` and ``significant`` are from a one-sided t-test on the
            normal scores of the subjects' own F tests.
        """
        check_correction(correction, alpha)
        if len(self.subjects) < 2:
            warn(
                f"{name_subjects(self.subjects)} is the only one, so the average has "
                "no interval and no test. For one subject, use tagging.overall."
            )
        blocks = []
        for label in self.labels:
            for where, rows in self._frequencies([label], summed):
                n, mean, spread = moments(self._matrix(rows, "signal_amplitude"))
                half = stats.t.isf(0.025, n - 1) * ratio(spread, np.sqrt(n))
                t, p = response_t(self._matrix(rows, "p"))
                blocks.append(
                    {"label": label, **where, "channel": self.ch_names, "n_subjects": n}
                    | {"signal_amplitude": mean, "ci_low": mean - half}
                    | {"ci_high": mean + half}
                    | {"snr": moments(self._matrix(rows, "snr"))[1], "statistic": t}
                    | verdict(p, correction, alpha)
                )
        return stack(blocks)

    @fill_doc
    def contrast(
        self,
        first: Label | Sequence[Label],
        second: Label | Sequence[Label],
        *,
        test: str = "t",
        summed: bool | None = None,
        correction: str | None = "fdr",
        alpha: float = 0.05,
        adjacency: Any = None,
        n_permutations: int = 1024,
        rng: Rng = 0,
    ) -> pd.DataFrame:
        """Compare two conditions within subjects.

        Parameters
        ----------
        first, second : str | int | list
            Two of ``labels``.
        %(group_test)s

        Returns
        -------
        table : pandas.DataFrame
            That of :func:`group_contrast`.
        """
        pair = [condition_label(key) for key in (first, second)]
        if pair[0] == pair[1] or not all(label in self.labels for label in pair):
            raise ValueError(
                f"A contrast needs two of the conditions {listing(self.labels)}, got "
                f"{listing(pair)}. For others, pass conditions= to measure_group."
            )
        method = GroupTest(test, correction, alpha, adjacency, n_permutations, rng)
        method = self._ready(method, self.subjects)
        for label in pair:
            self._require(label, self.subjects)
        blocks = []
        for where, rows in self._frequencies(pair, self._summed(summed, test)):
            sides = [rows[rows["label"] == label] for label in pair]
            if all(map(len, sides)):
                blocks.append(where | self._compare(sides, method, paired=True))
        if not blocks:
            raise UnsuitableDataError(
                f"{pair[0]!r} and {pair[1]!r} were measured at different frequencies. "
                "Use at= to measure both at the same ones."
            )
        return stack(blocks)

    @fill_doc
    def compare_groups(
        self,
        first: Sequence[Any],
        second: Sequence[Any],
        *,
        test: str = "t",
        summed: bool | None = None,
        correction: str | None = "fdr",
        alpha: float = 0.05,
        adjacency: Any = None,
        n_permutations: int = 1024,
        rng: Rng = 0,
    ) -> pd.DataFrame:
        """Compare two independent groups, such as patients and controls.

        The groups may differ in their size and their variance, as in Welch's t-test.

        Parameters
        ----------
        first, second : list
            The names of each group's ``subjects``.
        %(group_test)s

        Returns
        -------
        table : pandas.DataFrame
            That of :func:`group_contrast`, for each condition (``label``).
        """
        groups = [[g] if isinstance(g, str | int) else list(g) for g in (first, second)]
        every = [*groups[0], *groups[1]]
        for name in every:
            if name not in self.subjects or every.count(name) > 1:
                raise ValueError(
                    f"Subject {name!r} is unknown, or is listed twice. The subjects "
                    f"are {listing(self.subjects)}."
                )
        method = GroupTest(test, correction, alpha, adjacency, n_permutations, rng)
        method = self._ready(method, min(groups, key=len))
        blocks = []
        for label in self.labels:
            self._require(label, every)
            for where, rows in self._frequencies([label], self._summed(summed, test)):
                sides = [rows[rows["subject"].isin(names)] for names in groups]
                columns = self._compare(sides, method, paired=False)
                blocks.append({"label": label} | where | columns)
        return stack(blocks)

    def _summed(self, summed: bool | None, test: str) -> bool:
        return check_summed(summed, self._sums.get("response"), test == "t")

    def _ready(self, method: GroupTest, subjects: list[Any]) -> GroupTest:
        """Check that there are enough subjects, and find the channels' neighbours."""
        if len(subjects) < (least := MIN_SUBJECTS[method.name]):
            raise UnsuitableDataError(
                f"The test {method.name!r} needs at least {least} subjects, and has "
                f"{len(subjects)} ({listing(subjects)}). Within one subject, use "
                "tagging.contrast."
            )
        if method.correction != "cluster":
            return method
        if (
            len(subjects) == len(self.subjects)
            and 2 / 2 ** len(subjects) > method.alpha
        ):
            warn(
                f"With {len(subjects)} subjects there are too few permutations for a "
                "cluster to be significant. Use correction='fdr'."
            )
        found = channel_adjacency(self.info, self.ch_names, method.adjacency)
        return replace(method, adjacency=found)

    def _require(self, label: Any, subjects: list[Any]) -> None:
        having = set(self._sums.loc[self._sums["label"] == label, "subject"])
        if lacking := [name for name in subjects if name not in having]:
            raise UnsuitableDataError(
                f"{name_subjects(lacking)}: there is no epoch of {label!r}. Leave "
                "them out of the group."
            )

    def _frequencies(
        self, labels: list[Any], summed: bool
    ) -> Iterator[tuple[Rows, pd.DataFrame]]:
        """Yield the rows of these conditions at each frequency, and what names it."""
        table = self._sums if summed else self._harmonics
        keys = [key for key in _WHERE if key in table]
        chosen = table[table["label"].isin(labels)]
        for values, rows in chosen.groupby(keys, sort=False):
            yield dict(zip(keys, values, strict=True)), rows

    def _matrix(self, rows: pd.DataFrame, column: str) -> Array:
        """Return a column as (subjects, channels), with NaN for what is missing."""
        values = rows[column].to_numpy()
        matrix = np.full((len(self.subjects), len(self.ch_names)), np.nan, values.dtype)
        subject = pd.Index(self.subjects, tupleize_cols=False).get_indexer(
            pd.Index(rows["subject"])
        )
        channel = pd.Index(self.ch_names).get_indexer(pd.Index(rows["channel"]))
        matrix[subject, channel] = np.where(rows["amplitude"] > 0, values, np.nan)
        return matrix

    def _compare(
        self, sides: list[pd.DataFrame], method: GroupTest, paired: bool
    ) -> Rows:
        def samples(column: str) -> list[Array]:
            a, b = (self._matrix(side, column) for side in sides)
            if paired:
                return [a + 0 * b, b + 0 * a]  # what one lacks, both lack
            return [m[np.isfinite(m).any(axis=1)] for m in (a, b)]

        locked = method.name != "t"
        tested = samples("coefficient" if locked else "signal_power")
        shown = tested if locked else samples("signal_amplitude")
        (m, a, _), (n, b, _) = map(moments, shown)
        a, b = (abs(a), abs(b)) if locked else (a, b)
        return (
            {"channel": self.ch_names, "n_subjects": m if paired else m + n}
            | {"first": a, "second": b, "difference": a - b}
            | method.run(tested[0], tested[1], paired)
        )
