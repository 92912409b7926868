"""The narrow peaks of a spectrum, for a user who does not know what flickered.

Each frequency is compared with its neighbours in every channel, and through the best
spatial filter, because a response often hides in noise that the channels share.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage, signal, stats

from .._dsp.neighbours import remove_drift
from .._utils.types import Array
from .mains import MAINS, on_mains

_HIGHEST_HZ = 101.0
_FLICKER_HZ = 3.0, 48.0  # where a flicker is proposed; higher lines are mostly devices
_PADDING = 4  # points of the spectrum in each bin
_GUARD = 2  # bins over which the taper spreads a line
_NEIGHBOURS = 6  # bins on each side, which the taper makes worth half as many
_NOISE_BINS = 20  # on each side, for the noise's spatial covariance
_MOST_FILTERED = 10  # channels
_FALSE_ALARMS = 0.01  # in a whole spectrum
_LEAST_RATIO = 1.5  # a rhythm such as alpha is too broad to reach it
_HARMONIC_WEIGHTS = (1.0, 0.9, 0.7)
# Most flickers are whole numbers, or whole frames of a 60 Hz screen. Noise has few such
# places to reach a threshold, so a weaker line counts there.
_USUAL_HZ = np.r_[5:41, 60 / np.arange(2, 13)]
_USUAL_THRESHOLD = 7.0
_TINY = 1e-300


@dataclass(frozen=True)
class SpectralPeak:
    """A line in the spectrum, and the channel where it stands out most."""

    hertz: float
    snr: float  # its power over that of the neighbouring frequencies
    channel: str


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The evidence for a narrow line at each frequency of an even grid."""

    hertz: Array
    evidence: Array  # −log p
    snr: Array  # (frequencies, channels)
    ch_names: Sequence[str]

    @property
    def threshold(self) -> float:
        """The evidence that noise seldom reaches anywhere in the spectrum."""
        return float(np.log(len(self.hertz) / 2 / _FALSE_ALARMS))

    @property
    def step(self) -> float:
        """The grid's spacing in Hz."""
        return float(self.hertz[1] - self.hertz[0])

    def peaks(self) -> list[SpectralPeak]:
        """Return the significant peaks, strongest first."""
        tops, _ = signal.find_peaks(self.evidence, self.threshold, None, 3 * _PADDING)
        tops = tops[np.argsort(-self.evidence[tops])]
        left, centre, right = (self.evidence[tops + k] for k in (-1, 0, 1))
        shifts = (right - left) / (2 * (2 * centre - left - right) + _TINY)  # parabola
        return [
            SpectralPeak(hertz, snr.max(), self.ch_names[snr.argmax()])
            for hertz, snr in zip(
                self.hertz[tops] + self.step * shifts, self.snr[tops], strict=True
            )
        ]

    def flickers(self, others: Sequence[Spectrum] = ()) -> list[float]:
        """Return the fundamentals that explain the peaks, the likeliest first.

        A line that most of the ``others`` show as well, such as alpha or a device's,
        is left out.
        """
        # The taper spreads the hum over its guard bins, and it drifts.
        duration = min(1 / (2 * _GUARD * _PADDING * self.step), 0.7)
        hum = np.any([on_mains(self.hertz, k, duration) for k in MAINS], axis=0)
        evidence = np.where(hum, 0, self.evidence)
        if others:
            there = [np.interp(self.hertz, k.hertz, k.evidence) for k in others]
            near = ndimage.maximum_filter1d(there, 3 * _PADDING)
            shared = np.quantile(near, 0.5, axis=0, method="lower")
            # Noise in the others must not hide a far stronger line.
            own = ndimage.maximum_filter1d(evidence, 3 * _PADDING)
            evidence[shared > np.maximum(self.threshold / 3, own / 8)] = 0
        return self._fundamentals(evidence)

    def _fundamentals(self, evidence: Array) -> list[float]:
        grid = np.arange(*_FLICKER_HZ, self.step / 4)
        found: list[float] = []
        while len(found) < 8:
            anywhere = self._support(grid, evidence) - (self.threshold - 0.5)
            usual = self._support(_USUAL_HZ, evidence) - _USUAL_THRESHOLD
            if max(anywhere.max(), usual.max()) < 0:
                break
            best = float(grid[anywhere.argmax()])
            likely = float(_USUAL_HZ[usual.argmax()])
            # A clear line keeps its own rate, since an LED is seldom exactly as stated.
            is_clear = anywhere.max() >= 0 and abs(best - likely) < _PADDING * self.step
            if usual.max() > anywhere.max() and not is_clear:
                best = likely
            found.append(best)
            nearest = best * np.maximum(np.round(self.hertz / best), 1)
            evidence = evidence * (abs(self.hertz - nearest) > 2 * _PADDING * self.step)
        return found

    def _support(self, fundamentals: Array, evidence: Array) -> Array:
        """Return the evidence at each frequency's harmonics, beyond that of noise."""
        harmonics = np.outer(fundamentals, np.arange(1, len(_HARMONIC_WEIGHTS) + 1))
        each = np.interp(harmonics, self.hertz, evidence, left=0, right=0)
        # A high line alone is a device's, and no harmonic of an unseen flicker.
        is_seen = ((each > 2) & (harmonics < _FLICKER_HZ[1])).any(axis=1)
        return is_seen * (np.maximum(each - 1, 0) @ _HARMONIC_WEIGHTS)


def line_spectrum(
    segments: Iterable[Array], sfreq: float, ch_names: Sequence[str]
) -> Spectrum | None:
    """Return the spectrum of segments, or ``None`` if none is usable.

    The segments are (channels, samples), of one length, and overlap by half at most.
    The first channels are those that the spatial filter combines.
    """
    spectra = []
    for segment in segments:
        if np.isfinite(segment).all() and np.ptp(segment, axis=1).any():
            n_points = _PADDING * segment.shape[-1]
            hertz = np.fft.rfftfreq(n_points, 1 / sfreq)
            hertz = hertz[hertz < min(_HIGHEST_HZ + 9, sfreq / 2)]
            tapered = remove_drift(segment) * signal.get_window(
                "hann", segment.shape[-1]
            )
            own = np.fft.rfft(tapered, n_points)[:, : len(hertz)]
            # Each segment counts alike, so that one with an artifact hides nothing.
            spectra.append(own.T / (np.median(np.abs(own)) + _TINY))
    edge = (_GUARD + _NEIGHBOURS) * _PADDING
    if not spectra or len(hertz) < 3 * edge:
        return None
    stacked = np.stack(spectra, axis=-1)  # (frequencies, channels, segments)
    snr = _over_neighbours(np.mean(np.abs(stacked) ** 2, axis=-1))
    evidence = _evidence(snr.max(axis=1), len(spectra)) - np.log(len(ch_names))
    n_filtered = min(len(ch_names), _MOST_FILTERED, 3 * len(spectra) + 1)
    if n_filtered > 1:
        ratio = _over_neighbours(_filtered_power(stacked[:, :n_filtered]))
        filtered = _evidence(ratio, _steadiness(n_filtered, min(len(spectra), 40)))
        evidence = np.maximum(evidence, filtered) - np.log(2)
    kept = slice(edge // 2, min(np.searchsorted(hertz, _HIGHEST_HZ), len(hertz) - edge))
    return Spectrum(hertz[kept], np.maximum(evidence, 0)[kept], snr[kept], ch_names)


def _sides(values: Array, n_bins: int) -> list[Array]:
    """Return the means of each frequency's neighbours above and below, along axis 0."""
    kernel = np.zeros(2 * (_GUARD + n_bins) * _PADDING + 1)
    kernel[-n_bins * _PADDING :] = 1 / (n_bins * _PADDING)
    return [ndimage.correlate1d(values, kernel[::k], 0, mode="mirror") for k in (1, -1)]


def _over_neighbours(power: Array) -> Array:
    """Divide by the higher side, which the flank of a rhythm does not exceed."""
    return power / (np.maximum(*_sides(power, _NEIGHBOURS)) + _TINY)


def _evidence(ratio: Array, n_averaged: float) -> Array:
    """Return −log p of an F test; the tail is kept finite."""
    dof = 2 * n_averaged, 2 * n_averaged * 1.5 * _NEIGHBOURS
    highest = stats.f.isf(1e-15, *dof)
    evidence = -stats.f.logsf(np.minimum(ratio, highest), *dof)
    evidence *= np.maximum(ratio / highest, 1) ** 0.5
    return np.where(ratio > _LEAST_RATIO, evidence, np.minimum(evidence, 2))


def _filtered_power(spectra: Array) -> Array:
    """Return the power through each frequency's best spatial filter."""
    spectra = spectra / (np.median(np.abs(spectra), axis=(0, 2), keepdims=True) + _TINY)
    cross = spectra @ spectra.conj().swapaxes(1, 2)
    # Each frequency counts alike in the noise, so that the mains does not rule it.
    sizes = np.trace(cross, axis1=1, axis2=2).real[:, None, None] + _TINY
    noise = sum(_sides(cross / sizes, _NOISE_BINS))
    return _largest_ratio(cross, noise + 1e-9 * np.eye(spectra.shape[1]))


@cache
def _steadiness(n_channels: int, n_segments: int) -> float:
    """Return how many powers average to the spread of ``_filtered_power`` in noise."""
    rng = np.random.default_rng(0)
    shape = 300, n_channels, (1 + _NOISE_BINS) * n_segments
    white = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    parts = np.split(white, [n_segments], axis=-1)
    null = _largest_ratio(*(k @ k.conj().swapaxes(1, 2) for k in parts))
    return null.mean() ** 2 / null.var()


def _largest_ratio(cross: Array, noise: Array) -> Array:
    """Return the largest generalized eigenvalue of each pair of matrices."""
    whitener = np.linalg.inv(np.linalg.cholesky(noise))
    return np.linalg.eigvalsh(whitener @ cross @ whitener.conj().swapaxes(1, 2))[:, -1]
