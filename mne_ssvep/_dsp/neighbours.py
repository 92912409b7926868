"""The bins beside a frequency, which show the noise that lies on it.

Everything that compares a peak with its surroundings chooses them here.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._utils.types import Array
from .harmonics import summed_power

DRIFT_HZ = 0.25  # a response that drifts stays this near its frequency
RESOLVED = 0.9  # two sinusoids this many bins apart can be fitted together
_MAX_VARIANCE = 0.6  # of an estimate of the noise level, in units of one bin's
# The coefficient of (log f)² in the log power round a rhythm: a peak at 10 Hz with a
# standard deviation of 0.7 Hz. Faster rhythms are wider, and slower ones are rare.
_ALPHA_BEND = 100


def neighbour_steps(count: int, skip: int = 0) -> Array:
    """Return signed distances in bins: ``count`` a side, past the ``skip`` nearest."""
    distances = np.arange(skip + 1, skip + count + 1)
    return np.r_[-distances[::-1], distances]


def neighbours(
    hertz: ArrayLike,
    step: float,
    count: int,
    *,
    skip: int = 0,
    within: tuple[float, float] = (-np.inf, np.inf),
    fold: int = 1,
) -> Array:
    """Return ``count`` frequencies on each side of each, (*hertz.shape, 2 × count).

    They lie ``step`` Hz apart, past the ``skip`` nearest. One that is not ``within``
    the range goes to the other side, at ``fold`` times its distance.
    """
    centre = np.asarray(hertz)[..., np.newaxis]
    offsets = step * neighbour_steps(count, skip)
    beside = centre + offsets
    outside = (beside < within[0]) | (beside > within[1])
    return np.where(outside, centre - fold * offsets, beside)


def clear_neighbours(
    hertz: float,
    spacing: float,
    count: int,
    *,
    skip: int,
    within: tuple[float, float],
    avoid: Array,
) -> Array:
    """Return up to ``count`` neighbours on each side of one frequency, in Hz.

    They lie whole bins away and ``within`` the range. A bin that touches a frequency
    to ``avoid``, such as another response, is passed over for the next one.
    """
    beside = neighbours(hertz, spacing, count + 2 * len(avoid), skip=skip)
    clear = np.all(abs(beside[:, np.newaxis] - avoid) >= RESOLVED * spacing, axis=1)
    beside = beside[clear & (beside >= within[0]) & (beside <= within[1])]
    return np.r_[beside[beside < hertz][-count:], beside[beside > hertz][:count]]


def bins_of_drift(spacing: float) -> int:
    """Return how many bins away a response that drifts no longer reaches."""
    return int(np.ceil(DRIFT_HZ / spacing))


def neighbour_power(data: Array, hertz: Array, sfreq: float) -> Array:
    """Return the power of all channels at four neighbours of each frequency.

    The neighbours lie whole bins away, where the frequency itself does not leak. The
    shape is (epochs, *hertz.shape, 4); white noise of variance 1 gives 2 a channel.
    """
    n_samples = data.shape[-1]
    spacing = sfreq / n_samples
    step = bins_of_drift(spacing) * spacing
    beside = neighbours(hertz, step, 2, within=(spacing, sfreq / 2))
    return summed_power(data, beside, sfreq) * 2 / n_samples


def level_weights(ratios: Array) -> Array:
    """Return the weights that give the noise power at a frequency from its neighbours'.

    ``ratios`` are their frequencies over the one in question. Their plain mean is too
    high on a 1/f slope and too low on a rhythm's peak, so the weights fit a parabola to
    f² times the power. That is exact for any mix of white, 1/f and 1/f² noise, even if
    the neighbours reach down to the drifts near 0 Hz. Where they are too few or too far
    for a parabola, it is a line, or else plain 1/f.
    """
    for degree in range(min(len(ratios) - 1, 2), 0, -1):
        weights = _polynomial_fit(ratios - 1, degree)[0]
        if weights @ weights < _MAX_VARIANCE:
            return weights * ratios**2
    return ratios / len(ratios)


def curved_level(
    power: Array, beside: Array, hertz: float, n_averaged: Array
) -> tuple[Array, Array]:
    """Return the noise power at ``hertz``, and how many neighbours that is worth.

    ``power`` (channels, neighbours) is a mean over ``n_averaged`` (channels,) epochs.
    The level lies on a power law through it, bent as far as the data can show a bend:
    hardly for one epoch, and fully for many, which would take alpha for a response.
    """
    # More than an octave down, drifts or a high-pass filter bend the spectrum.
    if np.count_nonzero(near := beside > 0.499 * hertz) > 2:
        power, beside = power[:, near], beside[near]
    x, m = np.log(beside / hertz), len(beside)
    scatter = special.polygamma(1, n_averaged)  # the variance of each log power
    line = _polynomial_fit(x, 1)
    fit = np.broadcast_to(np.vstack([line, 0 * x]), (len(power), 3, m))
    if m > 3:
        parabola = _polynomial_fit(x, 2)
        expected = _ALPHA_BEND * min(hertz / 10, 1) ** 4
        trust = expected**2 / (expected**2 + scatter * (parabola[2] @ parabola[2]))
        fit = fit + trust[:, np.newaxis, np.newaxis] * (parabola - fit)
    terms = np.einsum("ctn,cn->ct", fit[:, 1:], np.log(power + 1e-300))
    level = np.mean(power * np.exp(-terms @ [x, x**2]), axis=-1)
    extra = np.sum((fit[:, 0] - 1 / m) ** 2, axis=-1)
    return level, 1 / (1 / m + extra * n_averaged * scatter)


def remove_drift(data: Array) -> Array:
    """Take the least-squares line out of each row; it would leak into every bin."""
    ramp = np.linspace(-1, 1, data.shape[-1])
    line = np.stack([np.ones_like(ramp), ramp])
    line /= np.linalg.norm(line, axis=1, keepdims=True)
    return data - (data @ line.T) @ line


def _polynomial_fit(x: Array, degree: int) -> Array:
    """Return the matrix from values at ``x`` to coefficients, the constant first."""
    return _fit_at(tuple(x.tolist()), degree).copy()


@lru_cache(maxsize=4096)  # all conditions and subjects have the same neighbours
def _fit_at(points: tuple[float, ...], degree: int) -> Array:
    x = np.array(points)
    size = abs(x).max()
    design = np.vander(x / size, degree + 1, increasing=True)
    return np.linalg.pinv(design) / size ** np.arange(degree + 1)[:, np.newaxis]
