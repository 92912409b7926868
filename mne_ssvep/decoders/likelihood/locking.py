"""The phase-locked mean μ of the response, and how the stimuli share it.

With the stimulus phase and one delay taken out, the mean at a line is a Gaussian
process over the stimulus frequency: m = Φ w + d, with a smooth part of few terms w, and
a part d that each stimulus has to itself. In that form all costs are linear in the
stimuli. Sums and counts are over the epochs, weighted by their responsibilities.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._dsp.harmonics import power
from ..._storage.classes import stored_as
from ..._utils.types import Array

_LEAST_TERM = 0.01  # of the kernel's largest eigenvalue


@stored_as("Locking")
@dataclass(frozen=True, eq=False)
class Locking:
    """One hypothesis on the phase-locked part."""

    rotation: Array  # (lines, stimuli): the phasor of the stimulus phase and the delay
    terms: Array  # (stimuli, terms): a root of the smooth kernel
    smooth: float  # b: the share of the mean that follows the neighbouring stimuli
    share: float  # λ: the share of the response's power that is locked
    centre: Array | None = None  # (lines, stimuli, components): other subjects' mean

    def at(self, lines: slice) -> Locking:
        """Return it for some of the lines."""
        centre = None if self.centre is None else self.centre[lines]
        return replace(self, rotation=self.rotation[lines], centre=centre)

    def correlate(self, values: Array) -> Array:
        """Multiply (..., stimuli, any) by the kernel."""
        flat = np.ascontiguousarray(values).view(float)
        smooth = (self.smooth * self.terms) @ (self.terms.T @ flat)
        return (smooth + (1 - self.smooth) * flat).view(values.dtype)

    @property
    def squared_kernel(self) -> Array:
        """The square of each entry of the kernel."""
        return self.correlate(np.eye(len(self.terms))) ** 2

    def posterior(
        self, sums: Array, counts: Array, strength: Array
    ) -> tuple[Array, Array]:
        """Return the mean and the variance of a new epoch's y, less the noise's 1.

        ``sums`` are (models, lines, stimuli, axes), ``counts`` the same without axes,
        and ``strength`` (models, lines, axes) holds the eigenvalues of S.
        """
        solved = _Regression(self, counts, strength)
        turned = sums * self.rotation.conj()[..., np.newaxis]
        mean = solved.mean(turned) * self.rotation[..., np.newaxis]
        return mean, solved.scatter * (1 + solved.variance()) - 1

    def log_evidence(
        self, sums: Array, counts: Array, energy: Array, strength: Array
    ) -> Array:
        """Return the log marginal likelihood of each model's ``sums``.

        They are already turned by its rotation. ``energy`` (1, lines, axes) is the
        weighted sum of |y|².
        """
        solved = _Regression(self, counts, strength)
        scatter = solved.scatter[:, :, 0]
        explained = np.sum(sums.conj() * solved.mean(sums), axis=2).real
        spread = counts.sum(axis=2, keepdims=True) * np.log(scatter)
        terms = (explained - energy) / scatter - spread - solved.log_determinant()
        return terms.sum(axis=(1, 2))


class _Regression:
    """The posterior of m = Φ w + d, by Woodbury's identity; arrays end in the axes."""

    def __init__(self, locking: Locking, counts: Array, strength: Array) -> None:
        strength, counts = strength[:, :, np.newaxis], counts[..., np.newaxis]
        self.terms = np.sqrt(locking.smooth) * locking.terms
        self.scatter = 1 + (1 - locking.share) * strength  # of an epoch about its mean
        self.prior = locking.share * strength / self.scatter  # the variance of w
        self.follows = 1 / (1 + (1 - locking.smooth) * self.prior * counts)
        self.own = (1 - locking.smooth) * self.prior * self.follows  # that of d
        n_terms = self.terms.shape[1]
        gain = (counts * self.follows * self.prior).mT @ self._products
        self.precision = np.eye(n_terms) + gain.reshape(*gain.shape[:3], n_terms, -1)

    @cached_property
    def _products(self) -> Array:
        products = self.terms[:, :, np.newaxis] * self.terms[:, np.newaxis]
        return products.reshape(len(self.terms), -1)

    @cached_property
    def _covariance(self) -> Array:
        return np.linalg.inv(self.precision) * self.prior.mT[..., np.newaxis]

    def mean(self, sums: Array) -> Array:
        projected = (self.terms.T @ (self.follows * sums)).mT[..., np.newaxis]
        smooth = self.terms @ (self._covariance @ projected)[..., 0].mT
        return self.own * sums + self.follows * smooth

    def variance(self) -> Array:
        flat = self._covariance.reshape(*self.precision.shape[:3], -1)
        return self.own + self.follows**2 * (self._products @ flat.mT)

    def log_determinant(self) -> Array:
        return np.linalg.slogdet(self.precision)[1] - np.log(self.follows).sum(axis=2)


def smooth_terms(freqs: Array, width: float) -> Array:
    """Return Φ, with Φ Φᵀ close to the Gaussian kernel of this width in Hz."""
    kernel = np.exp(-0.5 * (np.subtract.outer(freqs, freqs) / width) ** 2)
    spread, modes = np.linalg.eigh(kernel)
    kept = spread > _LEAST_TERM * spread[-1]
    return modes[:, kept] * np.sqrt(spread[kept])


def weighted_sums(y: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Return the ``sums``, ``counts`` and ``energy`` of all epochs, as one model."""
    weighted = weights[..., np.newaxis] * y
    energy = np.einsum("els,elsa->la", weights, power(y))
    return weighted.sum(axis=0)[None], weights.sum(axis=0)[None], energy[None]
