"""Tests in which the subjects are the observations, and clusters of channels.

A sample is (subjects, channels), with NaN where a subject lacks a channel. One sample
is tested against zero, and two are independent groups.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy import sparse, special, stats

from .._dsp.stats import (
    MIN_OBSERVATIONS,
    compare_means,
    distance,
    moments,
    ratio,
    welch,
)
from .._utils.advice import setting
from .._utils.checks import check_count, check_option, listing
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array, Rng
from .tables import Rows, channels_by_subjects, check_correction, verdict

MIN_SUBJECTS = {"t": 2, **MIN_OBSERVATIONS}
_CLUSTER_FORMING = 0.05  # the p-value below which a channel joins a cluster


@dataclass(frozen=True, eq=False)
class GroupTest:
    """A test and its correction over channels."""

    name: str
    correction: str | None
    alpha: float
    adjacency: Any
    n_permutations: int
    rng: Rng

    def __post_init__(self) -> None:
        check_option(self.name, "test", MIN_SUBJECTS)
        check_correction(self.correction, self.alpha, "cluster")
        check_count(self.n_permutations, "n_permutations", least=20, most=10**6)
        usual = self.adjacency is None and (self.n_permutations, self.rng) == (1024, 0)
        if self.correction != "cluster" and not usual:
            warn(
                "adjacency, n_permutations and rng are for "
                f"{setting('correction', 'cluster')}, and have no effect."
            )

    def run(self, first: Array, second: Array, paired: bool) -> Rows:
        """Return the columns of a comparison, with a row for each channel."""
        samples = [first - second] if paired else [first, second]
        statistic, F, df, effect = _by_presence(self.name, samples)
        if self.name != "t" and paired:  # as in phasor_test
            effect = _by_presence(self.name, [first, second])[3]
        p = special.fdtrc(1 if self.name == "t" else 2, df, F)
        columns = {"test": self.name, "statistic": statistic, "df": df}
        if self.correction != "cluster":
            outcome = verdict(p, self.correction, self.alpha)
        else:
            outcome = {"p": p} | self._clusters(samples, p, df)
        return columns | outcome | {"effect_size": effect}

    def _clusters(self, samples: list[Array], p: Array, df: Array) -> Rows:
        """Give each channel the p-value of its cluster's summed t or F."""
        corrected, number = np.where(np.isnan(p), np.nan, 1), np.zeros(len(p), int)
        if np.any(p < _CLUSTER_FORMING):
            clusters, chances = self._permute(samples, float(np.nanmedian(df)))
            for rank, k in enumerate(np.argsort(chances, kind="stable"), 1):
                corrected[clusters[k]], number[clusters[k]] = chances[k], rank
        significant = corrected < self.alpha
        return {"p_corrected": corrected, "significant": significant, "cluster": number}

    def _permute(self, samples: list[Array], df: float) -> tuple[list[Any], Array]:
        signed, pooled = self.name == "t", np.concatenate(samples)
        paired = len(samples) == 1

        # MNE takes neither complex nor missing values, so it is given each subject's
        # sign or number to permute, and the data follow.
        def statistic(*tokens: Array) -> Array:
            if paired:
                permuted = [tokens[0] * pooled]
            else:
                permuted = [pooled[group[:, 0].astype(int)] for group in tokens]
            return np.nan_to_num(_by_presence(self.name, permuted)[0 if signed else 1])

        critical = stats.f.isf(_CLUSTER_FORMING, 1 if signed else 2, df)
        settings = {
            "threshold": np.sqrt(critical) if signed else critical,
            "n_permutations": self.n_permutations,
            "tail": 0 if signed else 1,
            "stat_fun": statistic,
            "adjacency": self.adjacency,
            "buffer_size": None,
            "verbose": "error",
            "seed": int(np.random.default_rng(self.rng).integers(2**31)),
        }
        ones = np.ones(pooled.shape)
        if paired:
            found = mne.stats.permutation_cluster_1samp_test(ones, **settings)
        else:
            numbers = np.split(ones.cumsum(axis=0) - 1, [len(samples[0])])
            found = mne.stats.permutation_cluster_test(numbers, **settings)
        return found[1], found[2]


def channel_adjacency(info: Any, names: Sequence[str], given: Any) -> Any:
    """Return which of the named channels are neighbours, as a sparse matrix."""
    if given is not None:
        if np.shape(given) != (len(names), len(names)):
            raise ValueError(
                f"adjacency has the shape {np.shape(given)}, and needs a row and a "
                f"column for each of the {len(names)} channels {listing(names, 6)}."
            )
        return sparse.coo_array(given)
    placed = {
        channel["ch_name"]
        for channel in info["chs"]
        if np.isfinite(channel["loc"][:3]).all() and channel["loc"][:3].any()
    }
    if unplaced := [name for name in names if name not in placed]:
        raise UnsuitableDataError(
            f"Clusters need the position of each channel, and {listing(unplaced, 6)} "
            "have none (a region has none either). Set a montage, pass adjacency, or "
            f"use {setting('correction', 'fdr')}."
        )
    matrix = np.zeros((len(names), len(names)), bool)
    types = np.array(info.get_channel_types(list(names)))
    for kind in set(types.tolist()):
        own = np.flatnonzero(types == kind).tolist()
        matrix[np.ix_(own, own)] = _neighbours(info, [names[k] for k in own], kind)
    return sparse.coo_array(matrix)


def time_adjacency(n_channels: int, n_times: int) -> Any:
    """Return that each window of a channel neighbours the next, as a sparse matrix."""
    chain = sparse.eye_array(n_times, k=1) + sparse.eye_array(n_times, k=-1)
    return sparse.coo_array(sparse.kron(sparse.eye_array(n_channels), chain))


def response_t(excess: Array) -> tuple[Array, Array]:
    """Return t and its one-sided p for a response in the population."""
    n, mean, spread = moments(excess)
    # Responses so clear that every subject is at the ceiling have no spread.
    t = mean * np.sqrt(n) / np.maximum(spread, 1e-6)
    return t, special.stdtr(n - 1, -t)


def _one_sample_t(sample: Array) -> tuple[Array, Array, Array]:
    """Return Student's t against zero, its degrees of freedom, and Cohen's d."""
    n, mean, spread = moments(sample)
    effect = ratio(mean, spread)
    return effect * np.sqrt(n), np.where(n > 1, n - 1, np.nan), effect


def _neighbours(info: Any, names: list[str], kind: str) -> Array:
    if len(names) < 4:  # too few to triangulate
        return np.ones((len(names), len(names)), bool)
    picked = mne.pick_info(info, [info["ch_names"].index(name) for name in names])
    with mne.use_log_level("error"):
        matrix, listed = mne.channels.find_ch_adjacency(picked, kind)
    # For MEG these are the channels of a template, whose names may lack the space.
    position = {name.replace(" ", ""): k for k, name in enumerate(listed)}
    if unknown := [name for name in names if name.replace(" ", "") not in position]:
        raise UnsuitableDataError(
            f"MNE knows no neighbours of {listing(unknown, 6)}. Pass adjacency."
        )
    order = [position[name.replace(" ", "")] for name in names]
    return matrix.toarray()[np.ix_(order, order)]


def _by_presence(test: str, samples: list[Array]) -> Array:
    """Return the statistic, F, its second df and the effect size, (4, channels)."""
    if test == "t" and len(samples) == 1:
        t, df, effect = _one_sample_t(samples[0])
        return np.array([t, t**2, df, effect])
    present = np.isfinite(np.concatenate(samples))
    found = np.full((4, present.shape[1]), np.nan)
    for _, channels in channels_by_subjects(present):
        whole = [s[np.isfinite(s[:, channels[0]])][:, channels] for s in samples]
        if min(map(len, whole)) < MIN_SUBJECTS[test]:
            continue
        if test == "t":
            t, df, effect = welch(*whole)
            found[:, channels] = t, t**2, df, effect
        else:
            statistic, F, free = compare_means(test, whole, equal_var=False)
            found[:, channels] = statistic, F, free[1] + 0 * F, distance(whole)
    return found
