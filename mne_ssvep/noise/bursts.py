"""Noise that comes and goes: a loose electrode, a clipped channel, a muscle burst.

An epoch is the usual EEG, of covariance Σ, plus noise of its own. Along a pattern in
which it has λ times the usual variance, the EEG's posterior mean is 1 / λ of the data.
For a failing electrode that is interpolation from the others, just where it fails.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from .._dsp.whitening import chance_eigenvalue, covariance_whitener, gram
from .._storage.classes import stored_as
from .._utils.types import Array

_BAND = 4.0, 60.0  # Hz: where the variance is judged, as the responses lie there
_LINE_SHARE = 0.1  # of the bins, which may hold a response and are capped
_LEAST_BINS = 8
_SLIGHT = 1.25  # times chance: an epoch with no more than this is left as it is


@stored_as("BurstFilter")
@dataclass(frozen=True, eq=False)
class BurstFilter:
    """The usual EEG's spectrum and spatial covariance."""

    cycles: Array  # a sample
    gains: Array  # that flatten the spectrum at those; 0 outside the band
    whitener: Array  # (rank, channels)
    patterns: Array  # (channels, rank): its inverse

    @classmethod
    def fit(cls, windows: Array, sfreq: float) -> BurstFilter | None:
        """Learn from the quieter half of (epochs, channels, samples), if it can."""
        cycles = np.arange(windows.shape[-1]) / (2 * windows.shape[-1])
        inside = (cycles * sfreq > _BAND[0]) & (cycles * sfreq < _BAND[1])
        if inside.sum() < _LEAST_BINS or min(windows.shape[:2]) < 2:
            return None
        values = fft.dct(windows, norm="ortho")[..., inside]
        level = np.median(values.reshape(-1, inside.sum()) ** 2, axis=0)
        level = np.maximum(level, ndimage.median_filter(level, 5, mode="nearest"))
        level = ndimage.uniform_filter1d(level, 3) + 1e-3 * np.median(level) + 1e-300
        gains = np.zeros(len(cycles))
        gains[inside] = level**-0.5
        covariances = gram(values * gains[inside]) / inside.sum()

        variances = np.einsum("ecc->ec", covariances)
        loudness = np.max(variances / (np.quantile(variances, 0.25, 0) + 1e-300), 1)
        usual = loudness <= np.median(loudness)
        for _ in range(2):  # the second time, with all epochs that are like those
            covariance = covariances[usual].mean(axis=0)
            whitener = covariance_whitener(covariance, usual.sum() * inside.sum())
            usual |= np.tensordot(covariances, gram(whitener.T)) < 2 * len(whitener)
        patterns = covariance @ whitener.T
        return cls(
            cycles, gains, whitener, patterns @ np.linalg.inv(whitener @ patterns)
        )

    def apply(self, data: Array) -> Array:
        """Filter (epochs, channels, samples) in place.

        Return each epoch's largest variance over what chance allows; 1 if it is less.
        """
        excess = np.ones(len(data))
        n_samples, rank = data.shape[-1], len(self.whitener)
        cycles = np.arange(n_samples) / (2 * n_samples)
        gains = np.interp(cycles, self.cycles, self.gains)
        if (n_bins := np.count_nonzero(gains)) < _LEAST_BINS:
            return excess
        values = fft.dct(data, norm="ortho")[..., gains > 0] * gains[gains > 0]
        white = self.whitener @ values
        covariances = gram(white) / n_bins
        limit = chance_eigenvalue(rank, int(n_bins))
        # The norm of a high power bounds the eigenvalues, at a fraction of their cost.
        scaled = (covariances / (_SLIGHT * limit)).clip(-8, 8).astype(np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            bound = np.linalg.matrix_power(scaled, 8)
            suspects = np.flatnonzero(~(np.einsum("ecd,ecd->e", bound, bound) < 1))
        variances, vectors = np.linalg.eigh(covariances[suspects])
        # An epoch that is loud in all patterns is left to the noise model.
        common = variances[:, rank - 1 - min(rank, int(n_bins)) // 2, np.newaxis].clip(
            1
        )
        # A burst is broad. A strong response is not, and must stay.
        powers = (vectors.mT @ white[suspects]) ** 2
        cap = np.quantile(powers, 1 - _LINE_SHARE, axis=-1, keepdims=True)
        broad = np.minimum(variances, 2 * np.minimum(powers, cap).mean(axis=-1))
        ratios = np.maximum(broad / (limit * common), 1)
        excess[suspects], removed = ratios.max(axis=1), 1 - 1 / ratios
        for epoch, shares, axes in zip(suspects, removed, vectors, strict=True):
            axes, shares = axes[:, shares > 0], shares[shares > 0]
            sources = axes.T @ self.whitener @ data[epoch]
            data[epoch] -= (self.patterns @ axes * shares) @ sources
        return excess
