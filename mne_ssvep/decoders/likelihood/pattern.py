"""The response's spatial covariance S at each line, shrunk to what is expected.

Under noise z ~ CN(0, I), so the weighted mean of z zᴴ − I estimates S. That estimate
is shrunk twice, entry by entry, as far as its sampling variance asks: the subject's
pattern P to the prior's K, and each line's S to σ P. With no epochs, S = σ K is left.

Arrays of z are (epochs, lines, stimuli, components). ``weights`` (epochs, lines,
stimuli) are the responsibilities, or 0 at a line that a stimulus lacks. A leading axis
of *models* has an entry for each row of ``included``, the epochs that a model may use.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._dsp.harmonics import power
from ..._storage.classes import stored_as
from ..._utils.types import Array
from .hyperparameters import Hyperparameters
from .lines import Lines
from .locking import Locking

_LEAST = 1e-3  # keeps every variance positive


@dataclass(frozen=True, eq=False)
class Axes:
    """The eigenvalues and eigenvectors of S, strongest first."""

    strength: Array  # (models, lines, axes)
    vectors: Array  # (models, lines, components, axes)


@stored_as("PatternPrior")
@dataclass(frozen=True, eq=False)
class PatternPrior:
    """The S that is expected before any epoch: σ K."""

    pattern: Array  # K: (components, components), real and of unit trace
    powers: Array  # σ: (lines,)

    def axes(self) -> Axes:
        """Return all axes of σ K."""
        shares, vectors = np.linalg.eigh(self.pattern)
        strength = np.outer(self.powers, shares[::-1].clip(0))
        shape = 1, len(self.powers), *vectors.shape
        return Axes(strength[np.newaxis], np.broadcast_to(vectors[:, ::-1], shape))

    def log_ratios(self, z: Array) -> Array:
        """Return log p(z | S = σ K) / p(z | noise), (epochs, lines, stimuli)."""
        axes = self.axes()
        ratios = [
            power(z[:, line] @ axes.vectors[0, 0]) @ (strength / (1 + strength))
            - np.log1p(strength).sum()
            for line, strength in enumerate(axes.strength[0])
        ]
        return np.stack(ratios, axis=1)


def expected_powers(lines: Lines, hyper: Hyperparameters) -> Array:
    """Return each line's σ before any data. An SNR grows with the window."""
    orders = lines.orders
    each = np.where(orders > 0, hyper.power / abs(orders), hyper.sideband_power)
    return each * max(lines.duration, 1)


def learn_axes(
    z: Array,
    weights: Array,
    included: Array,
    prior: PatternPrior,
    hyper: Hyperparameters,
    locking: Locking | None = None,
) -> Axes:
    """Return the strongest axes of S for each row of ``included`` (models, epochs)."""
    moments, counts = _moments(z, weights, included, locking)
    shares, basis = _subject_pattern(moments, counts, prior, hyper)
    pattern = (basis * shares[:, np.newaxis]) @ basis.mT
    powers = _line_powers(moments, counts, pattern, prior, hyper)[..., np.newaxis]

    basis, size = basis[:, np.newaxis], z.shape[-1]
    spread = powers * (shares[:, np.newaxis] + hyper.novelty / size)
    expected = _diagonal(powers * shares[:, np.newaxis])
    counts = counts[..., np.newaxis, np.newaxis]
    found = basis.mT @ moments @ basis / counts
    # An entry's sampling variance is that of z, which a strong response raises too.
    precision = counts * _outer(spread / (1 + spread))
    real = _shrunk(found.real, expected, hyper.line_variance * precision)
    imaginary = _shrunk(found.imag, 0, hyper.imaginary_variance * precision)
    strength, vectors = np.linalg.eigh(real + 1j * imaginary)
    main = slice(None, -hyper.n_axes - 1, -1)
    return Axes(strength[..., main].clip(_LEAST), basis @ vectors[..., main])


def _moments(
    z: Array, weights: Array, included: Array, locking: Locking | None
) -> tuple[Array, Array]:
    """Return the numerator and the denominator of the least-squares estimate of S.

    Where the epochs are locked, the product of two different ones estimates S too,
    and there are many more of those.
    """

    def total(values: Array) -> Array:
        flat = np.ascontiguousarray(values).reshape(len(values), -1)
        real = flat.view(flat.real.dtype)  # at half the cost of a complex product
        sums = (included.astype(real.dtype) @ real).view(flat.dtype)
        return sums.reshape(len(included), *values.shape[1:])

    size = z.shape[-1]
    moments = np.zeros((len(included), z.shape[1], size, size), complex)
    counts = np.zeros(moments.shape[:2])
    in_use = np.flatnonzero(weights.any(axis=(0, 2)))
    for line in in_use:  # one at a time, to stay in the cache
        own, shares = z[:, line], weights[:, line, :, np.newaxis]
        weighted, count = shares * own, total(shares.sum(axis=(1, 2)))
        moment = total(weighted.mT @ own.conj())
        moment -= count[:, np.newaxis, np.newaxis] * np.eye(size)
        if locking is not None:
            weighted *= locking.rotation[line, :, np.newaxis].conj()
            smoothed = locking.correlate(weighted).conj()
            pairs = total(weighted).mT @ total(smoothed) - total(weighted.mT @ smoothed)
            moment += locking.share * pairs
            flat = shares[..., 0]
            near = flat @ locking.squared_kernel
            n_pairs = np.vecdot(total(flat), total(near)) - total(np.vecdot(flat, near))
            count = count + locking.share**2 * n_pairs
        moments[:, line], counts[:, line] = moment, count
    return moments, counts.clip(1e-9)


def _subject_pattern(
    moments: Array, counts: Array, prior: PatternPrior, hyper: Hyperparameters
) -> tuple[Array, Array]:
    """Return the eigenvalues and eigenvectors of P, which all lines share.

    It is real, as the pattern of a source in the brain nearly is.
    """
    powers = _line_powers(moments, counts, prior.pattern[np.newaxis], prior, hyper)
    weights = powers / (1 + powers / hyper.saturation)
    scale = np.sum(weights * powers * counts, axis=1)[:, np.newaxis, np.newaxis]
    variance = np.sum(weights**2 * counts, axis=1)[:, None, None] / scale**2
    expected, basis = np.linalg.eigh(prior.pattern)
    found = basis.T @ np.einsum("ml,mlcd->mcd", weights, moments.real) @ basis / scale
    precision = hyper.pattern_variance * _outer(expected) / variance
    shares, turn = np.linalg.eigh(_shrunk(found, _diagonal(expected), precision))
    shares = shares.clip(0) + _LEAST / len(basis)
    return shares / shares.sum(axis=1, keepdims=True), basis @ turn


def _line_powers(
    moments: Array,
    counts: Array,
    pattern: Array,
    prior: PatternPrior,
    hyper: Hyperparameters,
) -> Array:
    """Return σ, (models, lines): the multiple of the pattern that fits each line."""
    norm = np.sum(pattern**2, axis=(1, 2))[:, np.newaxis]
    found = np.sum(moments.real * pattern[:, np.newaxis], axis=(2, 3)) / (counts * norm)
    precision = counts * norm * (prior.powers + hyper.power_floor) ** 2
    return np.maximum(_shrunk(found, prior.powers, precision), prior.powers / 20)


def _shrunk(found: Array, expected: Array | float, precision: Array) -> Array:
    """Return a posterior mean; ``precision`` is the data's over the prior's."""
    return (precision * found + expected) / (precision + 1)


def _outer(values: Array) -> Array:
    return values[..., np.newaxis] * values[..., np.newaxis, :]


def _diagonal(values: Array) -> Array:
    return values[..., np.newaxis] * np.eye(values.shape[-1])
