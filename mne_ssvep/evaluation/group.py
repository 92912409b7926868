"""A study's results, with the subject as the unit of every statistic."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._dsp.stats import holm, mean_and_interval
from .._utils.checks import check_option
from .._utils.types import Array
from .metrics import METRICS

_DIFFERENCE = ("n_subjects", "difference", "ci_low", "ci_high")
_TEST = ("n_higher", "n_lower", "same_epochs", "p")


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What :func:`run_study` found.

    Attributes
    ----------
    table : pandas.DataFrame
        The rows of :func:`evaluate` for each finished ``subject``.
    failures : dict
        Maps each subject that failed to its error.
    warnings : dict
        Maps each warning to the subjects that gave it.
    reused : list of str
        The subjects whose results came from ``cache_dir``.
    """

    table: pd.DataFrame
    failures: dict[str, str] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=dict)
    reused: list[str] = field(default_factory=list)

    @property
    def window_columns(self) -> list[str]:
        """The columns that tell a decoder's rows apart."""
        swept = self.table.duplicated(["subject", "decoder", "duration"]).any()
        return ["duration", "wait"] if swept else ["duration"]

    def summary(self, metric: str = "accuracy") -> pd.DataFrame:
        """Average over the subjects.

        Parameters
        ----------
        metric : "accuracy" | "balanced_accuracy" | "itr"
            The column of ``table`` to average.

        Returns
        -------
        summary : pandas.DataFrame
            For each decoder and window: ``n_subjects``, the ``mean`` and its 95%
            interval by Student's t (``ci_low``, ``ci_high``; NaN for one subject).
        """
        check_option(metric, "metric", METRICS)
        keys = ["decoder", *self.window_columns]
        rows = [
            (*key, len(values), *map(float, mean_and_interval(values.to_numpy())))
            for key, values in self.table.groupby(keys, sort=False)[metric]
        ]
        bounds = ["ci_low", "ci_high"]
        summary = pd.DataFrame(rows, columns=[*keys, "n_subjects", "mean", *bounds])
        summary[bounds] = summary[bounds].clip(0, None if metric == "itr" else 1)
        return summary

    def compare(self, metric: str = "accuracy") -> pd.DataFrame:
        """Compare each pair of decoders within the subjects, at each window.

        Parameters
        ----------
        metric : "accuracy" | "balanced_accuracy" | "itr"
            The column of ``table`` to compare.

        Returns
        -------
        pairs : pandas.DataFrame
            The mean ``difference`` of ``decoder`` less ``other`` with its 95% interval,
            and in how many subjects it is above or below 0 (``n_higher``,
            ``n_lower``). ``p`` is from Wilcoxon's two-sided signed-rank test, and
            ``p_holm`` corrects it for all rows. ``same_epochs`` is False where the two
            were scored on different numbers of epochs, as when one models rest.
        """
        check_option(metric, "metric", METRICS)
        keys, rows = self.window_columns, []
        for window, table in self.table.groupby(keys, sort=False):
            by_decoder = table.set_index("subject").groupby("decoder", sort=False)
            for (name, first), (other, second) in combinations(by_decoder, 2):
                paired = first.align(second, join="inner", axis=0)
                rows.append((*window, name, other, *_compare(*paired, metric)))
        columns = [*keys, "decoder", "other", *_DIFFERENCE, *_TEST]
        pairs = pd.DataFrame(rows, columns=columns)
        return pairs.assign(p_holm=holm(pairs["p"].to_numpy(float)))

    def __repr__(self) -> str:
        n_subjects, n_decoders = self.table[["subject", "decoder"]].nunique()
        return (
            f"<Study | {n_subjects} subjects, {n_decoders} decoders, "
            f"{len(self.failures)} failed>"
        )


def _compare(first: pd.DataFrame, second: pd.DataFrame, metric: str) -> tuple[Any, ...]:
    # Equal differences must tie in rank, whatever their rounding errors.
    differences = (first[metric] - second[metric]).to_numpy().round(10)
    return (
        len(differences),
        *map(float, mean_and_interval(differences)),
        int(np.sum(differences > 0)),
        int(np.sum(differences < 0)),
        first["n_epochs"].equals(second["n_epochs"]),
        _signed_rank_p(differences[differences != 0]),
    )


def _signed_rank_p(differences: Array) -> float:
    if len(differences) < 2:
        return 1.0
    # Up to 13 subjects, trying every pattern of signs is exact even with ties.
    method = stats.PermutationMethod() if len(differences) <= 13 else "auto"
    return float(stats.wilcoxon(differences, method=method).pvalue)
