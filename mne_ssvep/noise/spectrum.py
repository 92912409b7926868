"""The noise that a whitening filter leaves at each spectral line of each stimulus.

A short filter cannot follow the alpha peak or the edge of a pass band. The bins next
to a line show what is left there, and the line's own response does not leak into them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft, ndimage

from .._dsp.harmonics import fourier_coefficients, power, without_responses
from .._dsp.neighbours import bins_of_drift, neighbours
from .._dsp.whitening import chance_eigenvalue, gram
from .._storage.classes import stored_as
from .._utils.types import Array
from .temporal import NoiseFilter

_OWN_COVARIANCE = 0.6  # how far an epoch is whitened by its own covariance
_PRIOR_VALUES = 4.0  # the weight of the typical level, against bins × components
_MAX_COVARIANCE_VALUES = 2**22
_RHYTHM_WIDTH = 1 / 3  # Hz: of the narrowest peak that is taken for a rhythm
_PRIOR_BINS = 20  # the weight of an expected variance, against a measured one


@stored_as("LineNoise")
@dataclass(frozen=True, eq=False)
class LineNoise:
    """Makes the Fourier coefficients of noise CN(0, I) at each line."""

    hertz: Array  # (stimuli, lines)
    whiteners: Array  # (stimuli, lines, components, components); 1 × 1 for a gain
    # Both (stimuli, lines). Format 1 files hold one energy variance for all lines.
    energy_variance: Array  # of |z|² / components under noise, if the level is right
    level_variance: Array  # of the level's relative error
    bursts: Array | float = 0.0  # the part of energy_variance that has a longer tail
    damping: Array | None = None  # (alpha lines, components, components), on z
    focus: Array | None = None  # like the whiteners: weighs z's patterns in the energy

    @property
    def _may_top_alpha(self) -> Array:
        """Which lines can hold the peak's top; the band's ends hold only its skirts."""
        return abs(self.hertz - 10) < 3

    def coefficients(self, window: Array, times: Array) -> Array:
        """Return z, (stimuli, lines, components, epochs), of levelled windows."""
        z = fourier_coefficients(window, self.hertz, times).transpose(2, 3, 1, 0)
        whiteners = self.whiteners / np.sqrt(len(times))
        if whiteners.shape[-1] == 1:
            return whiteners * z
        return whiteners @ np.ascontiguousarray(z)

    def whiteners_onto(self, rows: Array) -> Array:
        """Return each line's whitener, followed by the projection on these rows."""
        if self.whiteners.shape[-1] == 1:
            return rows * self.whiteners
        return rows @ self.whiteners

    def with_persistent(self, levelled: Array, times: Array) -> LineNoise:
        """Also whiten away what most epochs hold at the line itself.

        Along each principal direction, the quietest third of the epochs gives the
        variance, so that a response in fewer than two thirds stays out of it.
        """
        z = self.coefficients(levelled, times)
        size, n_epochs = z.shape[2:]
        if n_epochs < 4:
            return self
        vectors = principal_directions(z)
        powers, n_quiet = power(vectors.conj().mT @ z), max(n_epochs // 3, 2)
        # The mean of the smallest of so many exponential variables of mean 1.
        expected = np.cumsum(1 / np.arange(n_epochs, 0, -1))[:n_quiet].mean()
        quiet = np.sort(powers)[..., :n_quiet].mean(axis=-1) / expected
        variance = np.minimum(quiet, powers.mean(axis=-1))
        by_chance = chance_eigenvalue(size, n_epochs)
        variance = np.minimum(variance, 1 + 2 * (variance - by_chance)).clip(1)
        lowered = (vectors / np.sqrt(variance)[..., None, :]) @ vectors.conj().mT
        return replace(self, whiteners=lowered @ self.whiteners_onto(np.eye(size)))

    def focused(self, beside: Neighbourhood, focus: Array, weight: float) -> LineNoise:
        """Weigh the patterns in the energy, and measure its level and spread anew.

        Alpha is occipital too, so its damped energy stays without a focus.
        """
        part = fit_line_noise(beside, self.hertz, weight, focus)
        gain = np.linalg.norm(part.whiteners, axis=(2, 3), keepdims=True)
        gain /= np.linalg.norm(self.whiteners, axis=(2, 3), keepdims=True)
        spreads = {
            name: np.where(
                self._may_top_alpha, getattr(self, name), getattr(part, name)
            )
            for name in ("energy_variance", "level_variance", "bursts")
        }
        return replace(self, focus=gain * focus, **spreads)

    def with_summits(self, levelled: Array, times: Array) -> LineNoise:
        """Find the ``damping`` of lines that may lie on top of the alpha peak.

        A rhythm spills into the bins beside the line, and a response does not. So the
        line's own power counts as noise along the patterns that stand out in those
        bins, up to the height that a narrow rhythm would have.
        """
        damping = []
        spacing = 1 / (len(times) * (times[1] - times[0]))
        steepest = 1 + spacing / _RHYTHM_WIDTH
        for line in map(tuple, np.argwhere(self._may_top_alpha)):
            bins = np.r_[self.hertz[line], _beside(self.hertz[line], times)]
            z = fourier_coefficients(levelled, bins, times)
            flanks = z[..., 1:].swapaxes(0, 1).reshape(z.shape[1], -1)
            beside, patterns = np.linalg.eigh(
                flanks @ flanks.conj().T / flanks.shape[1]
            )
            own = power(z[..., 0] @ patterns.conj()).mean(axis=0)
            floor = np.median(beside)
            summit = np.minimum(own, floor + steepest * (beside - floor))
            rise = np.ones(len(beside))
            np.divide(summit, beside, out=rise, where=summit > beside.clip(floor))
            if len(whitener := self.whiteners[line]) > 1:
                lowered = whitener @ (patterns / np.sqrt(rise)) @ patterns.conj().T
                damping.append(lowered @ np.linalg.inv(whitener))
            else:
                mean_rise = np.average(rise, weights=beside.clip(1e-300))
                damping.append(np.eye(len(rise)) / np.sqrt(mean_rise))
        return replace(self, damping=np.array(damping) if damping else None)

    def energies(self, z: Array) -> tuple[Array, Array]:
        """Return |z|² / components, as it is and with the alpha peak damped."""
        focus = self.focus
        energy = power(z if focus is None else focus @ z).mean(axis=2)
        if self.damping is None:
            return energy, energy
        damped, alpha = energy.copy(), self._may_top_alpha
        damped[alpha] = power(self.damping @ z[alpha]).mean(axis=1)
        return energy, damped

    def transfers(
        self, noise_filter: NoiseFilter, sfreq: float, line: Any = slice(None)
    ) -> Array:
        """Return what takes the filter's input to z, at each stimulus's ``line``."""
        response = noise_filter.response(self.hertz[:, line] / sfreq)
        whiteners = self.whiteners[:, line]
        return (
            whiteners * response if whiteners.shape[-1] == 1 else whiteners @ response
        )

    def aligned(self, noise_filter: NoiseFilter, sfreq: float) -> LineNoise:
        """Turn each line's components as near as can be to one real set of axes.

        Whitening leaves a rotation free, and the filter's differs between lines. With
        it undone, a source has nearly one real pattern at all of them, and no delay.
        """
        if self.whiteners.shape[-1] == 1:
            turn = np.exp(-1j * np.angle(noise_filter.gain(self.hertz / sfreq)))
            return replace(self, whiteners=self.whiteners * turn[..., None, None])
        transfers = self.transfers(noise_filter, sfreq)
        precision = transfers.conj().mT @ transfers
        precision /= np.einsum("slcc->sl", precision).real[..., None, None]
        eigenvalues, vectors = np.linalg.eigh(precision.mean(axis=(0, 1)).real)
        kept = slice(-transfers.shape[-2], None)
        reference = vectors[:, kept] / np.sqrt(eigenvalues[kept])
        left, _, right = np.linalg.svd(transfers @ reference)
        return replace(self, whiteners=(left @ right).conj().mT @ self.whiteners)


def principal_directions(z: Array) -> Array:
    """Return the eigenvectors of (..., components, epochs), the strongest last.

    An epoch counts for at most twice the typical one.
    """
    energy = power(z).sum(axis=-2, keepdims=True)
    loud = energy / (2 * np.median(energy, axis=-1, keepdims=True) + 1e-300)
    tamed = z / np.sqrt(np.maximum(loud, 1))
    return np.linalg.eigh(tamed @ tamed.conj().mT)[1]


def level_epochs(window: Array) -> Array:
    """Scale each epoch to unit power, and whiten it partly by its own covariance.

    A loose electrode or a burst of muscle activity then counts for less.
    """
    size, n_samples = window.shape[1:]
    covariance = gram(window) / n_samples
    mean = np.einsum("ecc->e", covariance)[:, np.newaxis, np.newaxis] / size
    weight = _OWN_COVARIANCE * min(1, n_samples / (8 * size))
    blend = weight * covariance + ((1 - weight) * mean + 1e-300) * np.eye(size)
    eigenvalues, vectors = np.linalg.eigh(blend)
    # The symmetric root keeps the components of all epochs aligned.
    return (vectors / np.sqrt(eigenvalues)[:, np.newaxis]) @ vectors.mT @ window


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Levelled windows without their responses, which show the noise beside a line."""

    residual: Array  # (epochs, components, samples)
    attended: Array  # which of the bases each epoch has lost; −1 is none
    bases: Array
    times: Array

    @classmethod
    def of(
        cls, filtered: Array, attended: Array, bases: Array, times: Array
    ) -> Neighbourhood:
        """Take the response ``bases[attended]`` out of each window."""
        residual = level_epochs(without_responses(filtered, attended, bases))
        return cls(residual, attended, bases, times)

    def free_bins(self, hertz: Array) -> tuple[Array, Array]:
        """Return z (lines, components, bins), and how many bins hold noise alone.

        The others went with a response, and are zero.
        """
        times, attended = self.times, self.attended
        used, index = np.unique(attended, return_inverse=True)
        taken = power(fourier_coefficients(self.bases[used], hertz, times)).sum(axis=1)
        kept = np.where(attended[:, None, None] < 0, 1, 1 - taken[index] / len(times))
        free = kept > 0.8
        z = fourier_coefficients(self.residual, hertz, times)
        z *= (free / np.sqrt(len(times) * kept.clip(0.8)))[:, np.newaxis]
        z = z.transpose(2, 1, 0, 3).reshape(len(hertz), z.shape[1], -1)
        return z, free.sum(axis=(0, 2))


def fit_line_noise(
    beside: Neighbourhood, hertz: Array, weight: float, focus: Array | None = None
) -> LineNoise:
    """Learn each line's whitener, and the level and spread of the energy under it.

    ``weight`` is how far each line is whitened by its own covariance, at most; with 0,
    only its level is learned. The energy is that of ``focus`` z.
    """
    size, n_samples = beside.residual.shape[1:]
    if hertz.size * size**2 > _MAX_COVARIANCE_VALUES:
        weight = 0.0
    whiteners, levels, counts, scatter = [], [], [], []
    wanted = 2 * size // len(beside.residual)  # four bins for each component
    # One stimulus at a time, as all their neighbours would fill the memory.
    for stimulus, bins in enumerate(_beside(hertz, beside.times, wanted)):
        z, count = beside.free_bins(bins)
        own = None if focus is None else focus[stimulus]
        whitener, energy = _whiten(z, count, weight, own)
        level = energy.sum(axis=-1) / np.maximum(count, 1)
        whiteners.append(whitener)
        levels.append(level)
        counts.append(count)
        scatter.append(np.sum(energy**2, axis=-1) / (level**2 + 1e-300) - count)
    level, count = np.array(levels), np.array(counts)
    typical = max(np.median(level[count > 0]), 1e-12) if count.any() else 1.0
    # As many independent components as would give the focused energy its variance.
    n_free = size if focus is None else size**2 / power(focus @ focus).sum(axis=(2, 3))
    prior = _PRIOR_VALUES / n_free
    total = count + prior
    level = (count * level + prior * typical) / total
    # The residuals were levelled without the noise that went with the response.
    n_removed = beside.bases.any(axis=-1).sum(axis=1)[beside.attended]
    level /= 1 + typical * np.mean(n_removed * (beside.attended >= 0)) / n_samples
    variance = _energy_variance(np.array(scatter), count, n_free)
    # A level is uncertain by its own few bins, and by the typical one that all share.
    error = count / total**2 + 8 * prior / total / max(count.sum(), 2)
    # What white noise of equal weights would not give has, by half, a longer tail.
    bursts = np.maximum(variance - 1 / size, 0) / 2
    return LineNoise(
        hertz,
        np.array(whiteners) / np.sqrt(level)[..., np.newaxis, np.newaxis],
        variance,
        variance.mean() * error,
        bursts,
    )


def background_level(data: Array, cycles: Array) -> Array:
    """Return the energy that noise alone gives a cosine and sine of each frequency.

    Medians over the epochs and over five bins keep the responses out of it.
    """
    n_samples = data.shape[-1]
    median = np.median(power(fft.rfft(data)).sum(axis=1), axis=0)
    smooth = ndimage.median_filter(median[1:], 5, mode="nearest") + 1e-12 * median.max()
    return np.interp(cycles, fft.rfftfreq(n_samples)[1:], smooth) * 2 / n_samples


def _energy_variance(scatter: Array, count: Array, size: Array | int) -> Array:
    """Shrink each line's variance to that of all lines, and that to a prior one."""
    freedom, scatter = np.maximum(count - 1, 0), np.where(count > 1, scatter, 0)
    # In units of white noise's 1 / size; few epochs whiten it only roughly, to 1.5.
    pooled = (np.sum(scatter * size) + 1.5 * _PRIOR_BINS) / (
        freedom.sum() + _PRIOR_BINS
    )
    return (scatter + _PRIOR_BINS * pooled / size) / (freedom + _PRIOR_BINS)


def _beside(hertz: Array, times: Array, wanted: int = 0) -> Array:
    """Return the bins beside each line: up to three a side, within a hertz or so.

    Few epochs need more for a covariance, and get up to ``wanted``, within 2 Hz.
    """
    sfreq = 1 / (times[1] - times[0])
    spacing = sfreq / len(times)
    count = max(min(round(0.9 / spacing), 3), min(int(2 / spacing), wanted), 1)
    skip, within = bins_of_drift(spacing) - 1, (spacing, (sfreq - spacing) / 2)
    return neighbours(hertz, spacing, count, skip=skip, within=within, fold=2)


def _whiten(
    z: Array, count: Array, most: float, focus: Array | None
) -> tuple[Array, Array]:
    """Return a whitener for each line, and the energy that it gives each bin.

    ``z`` is (lines, components, bins). A bin's energy is that under a whitener
    learned without it, as the line's own will be.
    """
    size = z.shape[1]
    if not most:
        return np.ones((len(z), 1, 1)), power(z).mean(axis=1)
    # As in a Student-t fit, a loud bin counts for less.
    energy = power(z).sum(axis=1, keepdims=True)
    mean = energy.sum(axis=-1, keepdims=True) / count.clip(1)[:, None, None] + 1e-300
    robust = 2 / (1 + energy / mean)
    scatter = (robust * z) @ z.conj().mT
    weight = (most * count / (count + 2 * size))[:, np.newaxis, np.newaxis]
    gain = weight * size / (np.einsum("lcc->l", scatter).real + 1e-300)[:, None, None]
    eigenvalues, vectors = np.linalg.eigh(gain * scatter + (1 - weight) * np.eye(size))
    whitener = (vectors / np.sqrt(eigenvalues)[:, np.newaxis]) @ vectors.conj().mT
    white = whitener @ z
    energy = power(white).sum(axis=1)
    left_out = 1 - gain[..., 0] * robust[:, 0] * energy
    if focus is not None:
        energy = power(focus @ white).sum(axis=1)
    return whitener, energy / left_out / size
