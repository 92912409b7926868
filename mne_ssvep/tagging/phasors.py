"""Tests on the means of complex Fourier coefficients, after Baker (2021).

Observations lie on the first axis, and any channels on the second.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from .._dsp.stats import (
    MIN_OBSERVATIONS,
    compare_means,
    determinant,
    distance,
    pooled_covariance,
    ratio,
    sample_covariance,
    squared_distance,
)
from .._utils.checks import check_count, check_number, check_option
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array, Rng


@dataclass(frozen=True, eq=False)
class PhasorResult:
    """The outcome of :func:`phasor_test` or :func:`phasor_anova`.

    With several channels, each number is an array with one value for each.

    Attributes
    ----------
    test : str
        The test that was run.
    statistic : float | ndarray
        T²circ, Hotelling's T², the F of ANOVA²circ, or Wilks' Λ.
    F : float | ndarray
        The equivalent F ratio.
    df : tuple
        Its two degrees of freedom.
    p : float | ndarray
        The p-value; NaN for a flat channel.
    effect_size : float | ndarray
        The Mahalanobis distance D, the analogue of Cohen's d: from the mean to the
        origin for one sample, and between the means, by the pooled covariance, for two
        samples, paired or not. For more conditions it is the largest of any pair.
    """

    test: str
    statistic: Any
    F: Any
    df: tuple[Any, Any]
    p: Any
    effect_size: Any


def phasor_test(
    a: ArrayLike,
    b: ArrayLike | None = None,
    *,
    paired: bool = False,
    test: str = "t2circ",
    equal_var: bool = True,
) -> PhasorResult:
    """Test whether complex coefficients have a mean of zero, or two equal means.

    For n coefficients with mean m, T²circ = (n − 1) ‖m‖² / Σ‖z − m‖², and n T²circ
    follows F(2, 2n − 2). A difference may be one of amplitude or of phase, so the
    responses must be phase-locked across the observations.

    Parameters
    ----------
    a : array-like of complex, shape (observations,) or (observations, channels)
        One coefficient for each subject or epoch.
    b : array-like of complex | None
        A second sample. ``None`` tests ``a`` against zero.
    paired : bool
        Whether row k of ``a`` and of ``b`` come from the same subject.
    test : "t2circ" | "hotelling" | "auto"
        T²circ is the more sensitive, and assumes that the scatter is circular.
        Hotelling's T² allows an ellipse. ``"auto"`` takes T²circ unless the
        :func:`condition_index` of a sample is significant (Bonferroni, 5 percent).
    equal_var : bool
        Whether independent samples have the same variance, as in the paper. ``False``
        corrects the degrees of freedom, as Welch's t-test does.

    Returns
    -------
    result : PhasorResult
        The statistic, F, degrees of freedom, p-value and effect size.

    References
    ----------
    Victor and Mast (1991), Electroencephalography and Clinical Neurophysiology 78,
    378–388. Baker (2021), Statistical analysis of periodic data in neuroscience.

    Examples
    --------
    >>> from mne_ssvep import tagging
    >>> result = tagging.phasor_test([1 + 1j, 2 + 1j, 1 + 2j, 2 + 2j])
    >>> round(result.statistic, 2), result.df, round(result.p, 3)
    (6.75, (2, 6), 0.001)
    """
    check_option(test, "test", (*MIN_OBSERVATIONS, "auto"))
    least = MIN_OBSERVATIONS.get(test, 3)
    samples = [_check_phasors(a, "a", least)] + (
        [] if b is None else [_check_phasors(b, "b", least)]
    )
    shapes = [sample.shape[0 if paired else 1 :] for sample in samples]
    if paired and b is None:
        raise ValueError("A paired test needs both a and b.")
    if not equal_var and (paired or b is None):
        warn("equal_var is for two independent samples, and has no effect here.")
    if shapes[0] != shapes[-1]:
        raise ValueError(
            f"a and b must have the same {'shape' if paired else 'channels'}, but have "
            f"the shapes {samples[0].shape} and {samples[1].shape}."
        )
    if test == "auto":
        test = "t2circ" if _circular(samples) else "hotelling"
    tested = [samples[0] - samples[1]] if paired else samples
    return _result(test, *compare_means(test, tested, equal_var), distance(samples))


def phasor_anova(
    z: ArrayLike | Mapping[Any, ArrayLike],
    *,
    repeated: bool = True,
    test: str = "anova2circ",
) -> PhasorResult:
    """Test whether complex coefficients differ between several conditions.

    ANOVA²circ is a one-way analysis of variance on distances in the complex plane,
    with twice the usual degrees of freedom (Baker 2021).

    Parameters
    ----------
    z : array-like of complex, shape (subjects, conditions) | dict
        The coefficients; a third axis may hold channels. A dict maps each condition to
        its coefficients, and allows independent groups of unequal size.
    repeated : bool
        Whether each subject gave all the conditions, or these are independent groups.
    test : "anova2circ" | "manova" | "auto"
        ANOVA²circ assumes circular scatter. MANOVA does not: it is Wilks' Λ for groups,
        and Hotelling's T² on the differences for repeated measures. ``"auto"`` chooses
        by the :func:`condition_index`, as :func:`phasor_test` does.

    Returns
    -------
    result : PhasorResult
        The statistic, F, degrees of freedom, p-value and effect size.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_ssvep import tagging
    >>> noise = np.random.default_rng(0).standard_normal((12, 3, 2)) @ [1, 1j]
    >>> result = tagging.phasor_anova(noise + [0, 1, 2j])
    >>> result.df, result.p < 0.001
    ((4, 44), True)
    """
    check_option(test, "test", ("anova2circ", "manova", "auto"))
    groups = _conditions(z, repeated, 2 if test == "anova2circ" else 3)
    if test == "auto":
        test = "anova2circ" if _circular(groups) else "manova"
    if repeated:  # each subject's own level is no error
        level = np.mean(groups, axis=0)
        tested = [group - level for group in groups]
    else:
        tested = groups
    if test == "anova2circ":
        outcome = _anova(tested, repeated)
    else:
        outcome = _repeated_manova(groups) if repeated else _wilks(groups)
    largest = np.max([distance(pair) for pair in combinations(groups, 2)], axis=0)
    return _result(test, *outcome, largest)


def condition_index(z: ArrayLike) -> tuple[Any, Any]:
    """Test whether complex coefficients scatter in a circle, as T²circ assumes.

    Parameters
    ----------
    z : array-like of complex, shape (observations,) or (observations, channels)
        The coefficients of one condition.

    Returns
    -------
    index : float | ndarray
        The long axis of the scatter's ellipse over the short one.
    p : float | ndarray
        The chance of an index x as large from n circular observations, which is
        (2x / (1 + x²))^(n − 2): the integral of equation 4 in Baker (2021). If it is
        small, look for outliers, or use Hotelling's T².

    Examples
    --------
    >>> from mne_ssvep import tagging
    >>> index, p = tagging.condition_index([2, -2, 1j, -1j])
    >>> round(index, 2), round(p, 2)
    (2.0, 0.64)
    """
    values = _check_phasors(z, "z", 3)
    total, skew = sample_covariance(values)
    elongation = np.minimum(ratio(abs(skew), total.real), 1)
    with np.errstate(divide="ignore"):  # points on a line
        index = np.sqrt((1 + elongation) / (1 - elongation))
    return _number_or_array(index), _number_or_array(
        (1 - elongation**2) ** (len(values) / 2 - 1)
    )


def mahalanobis(z: ArrayLike) -> Array:
    """Return how far each complex coefficient lies from their mean, to find outliers.

    Parameters
    ----------
    z : array-like of complex, shape (observations,) or (observations, channels)
        The coefficients of one condition.

    Returns
    -------
    distance : ndarray, the shape of ``z``
        The Mahalanobis distance D, not its square. Baker (2021) leaves out a subject
        with D above 3, which takes at least 11 observations to reach.

    Examples
    --------
    >>> from mne_ssvep import tagging
    >>> tagging.mahalanobis([2, -2, 1j, -1j]).round(2)
    array([1.22, 1.22, 1.22, 1.22])
    """
    values = _check_phasors(z, "z", 3)
    return np.sqrt(
        squared_distance(values - values.mean(axis=0), sample_covariance(values))
    )


@fill_doc
def amplitude_interval(
    z: ArrayLike,
    *,
    confidence: float = 0.95,
    method: str = "t",
    n_resamples: int = 10_000,
    rng: Rng = 0,
) -> tuple[Any, Any, Any]:
    """Return the amplitude of the mean complex coefficient, with a confidence interval.

    Parameters
    ----------
    z : array-like of complex, shape (observations,) or (observations, channels)
        The coefficients of one condition.
    confidence : float
        The interval's coverage; 0.68 gives standard errors.
    method : "t" | "bootstrap"
        ``"t"`` is Student's interval along the direction of the mean. Its lower end is
        0 unless Hotelling's T² is significant. ``"bootstrap"`` takes percentiles of
        resampled means, as Baker (2021) does; it never includes 0, and is too narrow
        for small samples.
    n_resamples : int
        The number of bootstrap samples.
    %(rng)s

    Returns
    -------
    amplitude, low, high : float | ndarray
        The amplitude and the ends of its interval.

    Examples
    --------
    >>> from mne_ssvep import tagging
    >>> z = [5 + 1j, 6, 4 - 1j, 5, 6 - 1j, 4 + 1j]
    >>> [round(value, 1) for value in tagging.amplitude_interval(z)]
    [5.0, 4.1, 5.9]
    """
    check_option(method, "method", ("t", "bootstrap"))
    tail = (1 - check_number(confidence, "confidence", above=0, below=1)) / 2
    values = _check_phasors(z, "z", 3)
    n, mean = len(values), values.mean(axis=0)
    if method == "bootstrap":
        size = check_count(n_resamples, "n_resamples", least=100, most=10**6)
        draws = np.random.default_rng(rng).multinomial(n, np.full(n, 1 / n), size)
        low, high = np.quantile(abs(draws @ values) / n, [tail, 1 - tail], axis=0)
    else:
        if (n_resamples, rng) != (10_000, 0):
            warn("n_resamples and rng are for method='bootstrap', and have no effect.")
        along = (values * np.exp(-1j * np.angle(mean))).real
        half = stats.t.isf(tail, n - 1) * along.std(axis=0, ddof=1) / np.sqrt(n)
        _, F, df = compare_means("hotelling", [values])
        unsure = special.fdtrc(*df, F) >= 2 * tail
        low, high = (
            np.where(unsure, 0, np.maximum(abs(mean) - half, 0)),
            abs(mean) + half,
        )
    return _number_or_array(abs(mean)), _number_or_array(low), _number_or_array(high)


def _check_phasors(z: ArrayLike, name: str, least: int) -> Array:
    values = np.asarray(z)
    if values.dtype == object:  # a column of a table with mixed types
        values = np.array(values.tolist())
    if values.dtype.kind != "c":
        raise TypeError(
            f"{name} must hold complex coefficients, got {values.dtype}. Amplitudes "
            "have lost their phase; for separate parts, pass real + 1j * imaginary."
        )
    if values.ndim not in (1, 2):
        raise ValueError(
            f"{name} must have the shape (observations,) or (observations, channels), "
            f"got {values.shape}."
        )
    if len(values) < least:
        raise UnsuitableDataError(
            f"{name} needs at least {least} observations, and has {len(values)}."
        )
    if (damaged := np.nonzero(~np.isfinite(values))[0]).size:
        raise ValueError(f"{name} holds NaN or infinity in observation {damaged[0]}.")
    return values.astype(complex)


def _number_or_array(values: Any) -> Any:
    """Return the result for one channel as a Python number."""
    return np.asarray(values).item() if np.ndim(values) == 0 else values


def _scatters(groups: Sequence[Array]) -> tuple[Array, Array]:
    """Return the sums of squares within the groups, and in all."""
    every = np.concatenate(groups)
    within = (len(every) - len(groups)) * pooled_covariance(groups)
    return within, (len(every) - 1) * sample_covariance(every)


def _anova(groups: list[Array], repeated: bool) -> tuple[Array, Array, tuple[int, int]]:
    k, n = len(groups), sum(map(len, groups))
    df = 2 * (k - 1), 2 * ((k - 1) * (n // k - 1) if repeated else n - k)
    within, total = (scatter[0].real for scatter in _scatters(groups))
    F = ratio(np.maximum(total - within, 0) / df[0], within / df[1])
    return F, F, df


def _wilks(groups: list[Array]) -> tuple[Array, Array, tuple[int, int]]:
    k, n = len(groups), sum(map(len, groups))
    wilks = ratio(*map(determinant, _scatters(groups)))
    df = 2 * (k - 1), 2 * (n - k - 1)  # exact for two variables
    return wilks, (ratio(np.ones(()), np.sqrt(wilks)) - 1) * df[1] / df[0], df


def _repeated_manova(groups: list[Array]) -> tuple[Array, Array, tuple[int, int]]:
    steps = np.diff(groups, axis=0)
    points = np.moveaxis(np.concatenate([steps.real, steps.imag]), (0, 1), (-2, -1))
    q, n = points.shape[-2:]
    if n <= q:
        raise UnsuitableDataError(
            f"A repeated-measures MANOVA of {len(groups)} conditions needs {q + 1} "
            f"subjects, and got {n}. Use test='anova2circ', or fewer conditions."
        )
    mean = points.mean(axis=-1, keepdims=True)
    covariance = (points - mean) @ (points - mean).mT / (n - 1)
    t2 = n * (mean.mT @ np.linalg.pinv(covariance, hermitian=True) @ mean)[..., 0, 0]
    t2 = np.where(np.linalg.matrix_rank(covariance, hermitian=True) < q, np.nan, t2)
    return t2, t2 * (n - q) / (q * (n - 1)), (q, n - q)


def _circular(samples: Sequence[Array]) -> bool:
    p = np.array([condition_index(sample)[1] for sample in samples])
    return not np.any(p < 0.05 / p.size)


def _conditions(z: Any, repeated: bool, least: int) -> list[Array]:
    """Return the coefficients of each condition."""
    if isinstance(z, Mapping):
        named = dict(z)
    elif isinstance(z, list | tuple) and len({np.shape(row) for row in z}) > 1:
        named = dict(enumerate(z))
    else:
        table = np.asarray(z)
        if table.ndim not in (2, 3):
            raise ValueError(
                f"z must have the shape (subjects, conditions), got {table.shape}."
            )
        if isinstance(z, list | tuple) and table.shape[1] > table.shape[0]:
            warn(
                f"z is read as {table.shape[0]} subjects in {table.shape[1]} "
                "conditions. If its items are the conditions, pass them as a dict."
            )
        named = dict(enumerate(table.swapaxes(0, 1)))
    if len(named) < 2:
        raise ValueError(f"An ANOVA needs 2 conditions, got {len(named)}.")
    groups = [_check_phasors(named[key], f"Condition {key!r}", least) for key in named]
    if len({group.shape[0 if repeated else 1 :] for group in groups}) > 1:
        raise ValueError(
            f"The conditions have the shapes {[group.shape for group in groups]}. They "
            "need the same channels and, unless repeated=False, the same subjects."
        )
    return groups


def _result(
    test: str, statistic: Array, F: Array, df: tuple[Any, Any], effect_size: Array
) -> PhasorResult:
    p, free = special.fdtrc(*df, F), (_number_or_array(df[0]), _number_or_array(df[1]))
    return PhasorResult(
        test,
        _number_or_array(statistic),
        _number_or_array(F),
        free,
        _number_or_array(p),
        _number_or_array(effect_size),
    )
