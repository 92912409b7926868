"""Corrections for multiple comparisons, and tests of means and of phase locking.

A missing p-value (NaN) is a test that was not run: it stays missing, and does not
count. Observations lie on the first axis, and any channels on the following ones.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from .._utils.types import Array
from .harmonics import power

# The fewest observations of a sample with which each test can be run.
MIN_OBSERVATIONS = {"t2circ": 2, "hotelling": 3}


def ratio(above: Array, below: Array) -> Array:
    """Divide, with NaN for a flat channel."""
    return above / np.where(below > 0, below, np.nan)


def false_discovery_rate(p: ArrayLike) -> Array:
    """Return Benjamini and Hochberg's corrected p-values."""
    return _corrected(p, stats.false_discovery_control)


def bonferroni(p: ArrayLike) -> Array:
    """Return the p-values times their number."""
    return _corrected(p, lambda tested: tested * len(tested))


def holm(p: ArrayLike) -> Array:
    """Correct p-values so that the chance of any false claim stays below each."""

    def step_down(tested: Array) -> Array:
        order = np.argsort(tested)
        scaled = tested[order] * np.arange(len(order), 0, -1)
        return np.maximum.accumulate(scaled)[np.argsort(order)]

    return _corrected(p, step_down)


def simes(p: ArrayLike) -> Array:
    """Return the p-value for an effect in any of the tests, which may correlate."""
    ranked = np.sort(p, axis=0)  # the missing ones go last
    ranks = np.ones(ranked.shape).cumsum(axis=0)
    return np.fmin.reduce(ranked * np.isfinite(ranked).sum(axis=0) / ranks, axis=0)


def fisher(p: ArrayLike) -> Array:
    """Combine the p-values of independent tests; all must have been run."""
    logs = np.log(np.maximum(p, 1e-300))
    return special.chdtrc(2 * len(logs), -2 * logs.sum(axis=0))


def harmonic_mean(p: ArrayLike, weights: ArrayLike = 1) -> Array:
    """Combine a few p-values; it keeps about the level whatever their dependence."""
    inverse = weights / np.maximum(p, 1e-300).T
    total = np.sum(weights * np.isfinite(inverse), axis=-1)
    return ratio(total, np.nansum(inverse, axis=-1))


def normal_scores(p: Array) -> Array:
    """Return the z whose upper tail is p; finite even if p is 0 or 1."""
    return -special.ndtri(np.clip(p, 1e-300, 1 - 1e-9))


def moments(sample: Array) -> tuple[Array, Array, Array]:
    """Return the number, mean and standard deviation of the finite observations."""
    n = np.isfinite(sample).sum(axis=0)
    mean = ratio(np.nansum(sample, axis=0), n)
    return n, mean, np.sqrt(ratio(np.nansum(abs(sample - mean) ** 2, axis=0), n - 1))


def mean_and_interval(sample: Array) -> tuple[Array, Array, Array]:
    """Return the mean of the finite observations, and Student's 95% interval."""
    n, mean, spread = moments(sample)
    half = special.stdtrit(n - 1, 0.975) * ratio(spread, np.sqrt(n))
    return mean, mean - half, mean + half


def welch(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """Return Welch's t for each column, its degrees of freedom, and Cohen's d."""
    a, b = (sample.var(axis=0, ddof=1) for sample in (first, second))
    m, n = len(first), len(second)
    difference, variance = first.mean(axis=0) - second.mean(axis=0), a / m + b / n
    share = ratio(a / m, variance)
    return (
        ratio(difference, np.sqrt(variance)),
        1 / (share**2 / (m - 1) + (1 - share) ** 2 / (n - 1)),
        ratio(difference, np.sqrt(((m - 1) * a + (n - 1) * b) / (m + n - 2))),
    )


def phase_locking(coefficients: Array, test: str = "t2circ") -> tuple[Array, Array]:
    """Test whether complex coefficients share a phase; return the statistic and p.

    The test is ``"t2circ"`` (Victor and Mast 1991), ``"hotelling"`` or ``"rayleigh"``.
    """
    if test == "rayleigh":
        return _rayleigh(coefficients)
    statistic, F, df = compare_means(test, [coefficients])
    return statistic, special.fdtrc(*df, F)


def compare_means(
    test: str, samples: Sequence[Array], equal_var: bool = True
) -> tuple[Array, Array, tuple[Any, Any]]:
    """Return T²circ or T² for one sample or two independent ones, its F, and the df."""
    counts = [len(sample) for sample in samples]
    n_effective = 1 / sum(1 / n for n in counts)
    n_free: Any = sum(counts) - len(counts)
    if equal_var or len(samples) == 1:
        covariance = pooled_covariance(samples)
    else:
        shares = [sample_covariance(s) * n_effective / len(s) for s in samples]
        covariance = shares[0] + shares[1]
        n_free = _unequal_freedom(test, shares, counts)
    if test == "t2circ":
        t2 = ratio(power(_difference(samples)), covariance[0].real)
        return t2, n_effective * t2, (2, 2 * n_free)
    t2 = n_effective * squared_distance(_difference(samples), covariance)
    return t2, t2 * (n_free - 1) / (2 * n_free), (2, n_free - 1)


def distance(samples: Sequence[Array]) -> Array:
    """Return the Mahalanobis distance of a mean from zero, or between two means."""
    return np.sqrt(squared_distance(_difference(samples), pooled_covariance(samples)))


# The 2 × 2 covariance of the real and imaginary parts is held as the pair E|z|² and
# E z², whose sum and difference in size are twice its eigenvalues.


def sample_covariance(values: Array) -> Array:
    """Return the covariance of one sample."""
    residual = values - values.mean(axis=0)
    sums = power(residual).sum(axis=0), np.sum(residual**2, axis=0)
    return np.array(sums) / (len(values) - 1)


def pooled_covariance(samples: Sequence[Array]) -> Array:
    """Return the covariance within the samples."""
    sums = np.sum(
        [(len(sample) - 1) * sample_covariance(sample) for sample in samples], axis=0
    )
    return sums / sum(len(sample) - 1 for sample in samples)


def determinant(covariance: Array) -> Array:
    """Return the determinant; 0 where the points lie on a line, but for rounding."""
    total, skew = power(covariance)
    return np.where(total - skew > 1e-13 * total, total - skew, 0) / 4


def squared_distance(offset: Array, covariance: Array) -> Array:
    """Return the square of the Mahalanobis distance that an offset spans."""
    total, skew = covariance
    form = total.real * power(offset) - (skew.conj() * offset**2).real
    return ratio(form / 2, determinant(covariance))


def _corrected(p: ArrayLike, correct: Callable[[Array], Array]) -> Array:
    corrected = np.array(p, float)
    if (tested := np.isfinite(corrected)).any():
        corrected[tested] = np.minimum(correct(corrected[tested]), 1)
    return corrected


def _rayleigh(coefficients: Array) -> tuple[Array, Array]:
    """Return Rayleigh's z = n R² and its p-value, for phases that are uniform."""
    size = abs(coefficients)
    n = np.count_nonzero(size, axis=0)
    n = np.where(n > 0, n, np.nan)
    resultant = abs(np.sum(coefficients / np.where(size > 0, size, 1), axis=0))
    # Zar's approximation, which holds for far fewer epochs than exp(−z).
    p = np.exp(np.sqrt(1 + 4 * n + 4 * (n**2 - resultant**2)) - 1 - 2 * n)
    return resultant**2 / n, p


def _difference(samples: Sequence[Array]) -> Array:
    means = [sample.mean(axis=0) for sample in samples]
    return means[0] if len(means) == 1 else means[0] - means[1]


def _unequal_freedom(test: str, shares: list[Array], counts: list[int]) -> Array:
    """Return Satterthwaite's df, or Krishnamoorthy and Yu's for two dimensions."""
    both, inverse = shares[0] + shares[1], 0.0
    for share, n in zip(shares, counts, strict=True):
        if test == "t2circ":
            weight = ratio(share[0].real, both[0].real) ** 2
        else:  # from the trace and the determinant of share · both⁻¹
            cross = (share[0] * both[0] - share[1] * both[1].conj()).real / 2
            trace = ratio(cross, determinant(both))
            weight = (trace**2 - ratio(determinant(share), determinant(both))) / 3
        inverse = inverse + weight / (n - 1)
    return 1 / np.asarray(inverse)
