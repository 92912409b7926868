"""The evidence for a spectral line at every frequency, in each epoch and class.

All channels count at once: each Fourier coefficient vector is whitened by the noise
at the neighbouring frequencies. Evidence is in standard deviations of noise.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage, signal

from .._dsp.harmonics import power
from .._dsp.neighbours import neighbour_steps, neighbours, remove_drift
from .._dsp.whitening import covariance_whitener, gram, to_correlation
from .._inputs.labels import UNLABELLED
from .._inputs.recording import Recording
from .._utils.types import Array
from .mains import MAINS, on_mains

ORDERS = np.array([1, 2, 3])
_WEIGHTS = np.array([1.0, 0.8, 0.5])
STRIDE = 4  # points of the frequency grid to a bin
# Longer windows are cut up, so that a clock that is a little off costs nothing.
_LONGEST = 8.0
_MOST_COMPONENTS = 64
_MOST_COEFFICIENTS = 2**24


@dataclass(frozen=True, eq=False)
class LineScan:
    """The evidence on a grid of frequencies that starts at 0 Hz."""

    epochs: Array  # (rows,); a row is one of these epochs, or a piece of a long one
    evidence: Array  # (rows, grid)
    members: dict[int, Array]  # which rows each class has
    # For each class (2, grid): the evidence of its epochs' power, and of their mean's.
    spectra: dict[int, Array]
    duration: float  # of a row, in seconds
    step: float  # of the grid, in Hz
    usable: Array  # (grid,), false on the mains and outside the band
    white: Array  # (grid, rows, components), the whitened coefficients
    whiteners: Array  # (grid, components, components), which follow the spatial one
    spatial: Array  # (components, channels)
    tagged: bool = False  # whether the classes are tags, each in view in every epoch

    @property
    def unlabelled(self) -> bool:
        """Whether it is unknown which flicker each epoch shows."""
        return UNLABELLED in self.members

    @property
    def hertz(self) -> Array:
        """The grid."""
        return self.step * np.arange(len(self.usable))

    def without(self, masked: Array) -> LineScan:
        """Return the scan in which these points of the grid give no evidence."""
        return replace(self, usable=self.usable & ~masked)

    def of_tags(self, count: int) -> LineScan:
        """Return the scan of this many tags, which all the classes show."""
        total = np.sum(list(self.spectra.values()), axis=0) / len(self.spectra) ** 0.5
        members = dict.fromkeys(range(count), np.ones(len(self.epochs), bool))
        spectra = dict.fromkeys(members, total)
        return replace(self, members=members, spectra=spectra, tagged=True)

    def index(self, hertz: float | Array) -> Array:
        """Return where the harmonics are on the grid, (..., harmonics)."""
        return np.rint(np.multiply.outer(hertz, ORDERS) / self.step).astype(int)

    def weights(self, hertz: float | Array) -> Array:
        """Return unit weights (..., harmonics), zero for those that are unusable."""
        usable = np.append(self.usable, False).take(self.index(hertz), mode="clip")
        weights = _WEIGHTS * usable
        return weights / np.linalg.norm(weights, axis=-1, keepdims=True).clip(1e-9)

    def harmonics(self, spectra: Array, hertz: float | Array) -> Array:
        """Return the weighted evidence (..., *hertz.shape, harmonics)."""
        values = spectra.take(self.index(hertz), axis=-1, mode="clip")
        return values * self.weights(hertz)

    def score(self, spectra: Array, hertz: float | Array) -> Array:
        """Return the evidence for flickers at ``hertz``, from all their harmonics."""
        return self.harmonics(spectra, hertz).sum(axis=-1)

    def of_class(self, k: int) -> Array:
        """Return the spectra in which flicker ``k`` is to be looked for."""
        return self.spectra[UNLABELLED if self.unlabelled else k]

    def rows_of(self, k: int) -> Array:
        """Tell in which rows flicker ``k`` is to be looked for."""
        return self.members[UNLABELLED if self.unlabelled else k]

    def at(self, spectra: Array, hertz: float | Array) -> Array:
        """Return the evidence at exactly these frequencies; 0 where it is unusable."""
        index = self.index(hertz)[..., 0]
        return np.append(spectra.max(axis=0) * self.usable, 0).take(index, mode="clip")

    def rows_without(self, freqs: Array, k: int) -> Array:
        """Tell which rows belong to classes that do not show class k's flicker."""
        rows = np.zeros(len(self.epochs), bool)
        if not self.unlabelled and not self.tagged:
            for other, members in self.members.items():
                rows |= members & (freqs[other] != freqs[k])
        return rows

    def share(self, hertz: float, rows: Array, others: Array) -> float:
        """Return a line's power in the other rows, as a share of that in these."""
        at = int(self.index(hertz)[0])
        direction = strongest_direction(self.white[at, rows])
        values = self.through(direction @ self.whiteners[at], at)
        excess = power(values[0]) - power(values[1:]).mean(axis=0)
        return float(excess[others].mean() / max(excess[rows].mean(), 1e-30))

    def through(self, spatial: Array, at: int) -> Array:
        """Return (bins, rows) through a filter: one bin, and then its neighbours."""
        bins = np.r_[at, neighbours(at, STRIDE, 4)]
        bins = bins[(bins > 0) & (bins < len(self.white))]
        return np.array(
            [
                self.white[b] @ np.linalg.lstsq(self.whiteners[b].T, spatial)[0]
                for b in bins
            ]
        )

    def pooled(self, rows: Array) -> Array:
        """Return the evidence of these rows together, (grid,)."""
        return _pooled(self.evidence[rows], self.usable)


def scan_recording(
    recording: Recording, classes: Array, freqs: Array, mains: tuple[float, ...]
) -> LineScan:
    """Scan the band that three harmonics can fall in, on any likely screen."""
    layout = recording.layout
    n_pieces = int(np.ceil(layout.duration / max(_LONGEST, 12 / freqs.min()) - 0.01))
    n_samples = layout.n_samples // max(n_pieces, 1)
    duration, step = n_samples / layout.sfreq, layout.sfreq / n_samples / STRIDE
    top = max(min(3.8 * freqs.max(), max(100, 2.5 * freqs.max())), 20) + 8 / duration
    hertz = step * np.arange(min(int(top / step), STRIDE * n_samples // 2))

    n_pieces = layout.n_samples // n_samples
    size = n_pieces * min(len(layout.ch_names), _MOST_COMPONENTS) * len(hertz)
    chosen = _spread_over_classes(classes, _MOST_COEFFICIENTS // size)
    coefficients, spatial, n_beside = _coefficients(
        recording, chosen, n_samples, len(hertz)
    )
    whiteners = _whiten(coefficients, n_beside)

    usable = _usable(recording, hertz, duration, freqs, mains)
    energy = np.vecdot(coefficients, coefficients).real.T.astype(float)
    level = _level(energy)
    evidence = _standardise(energy / level, usable)
    row_classes = np.repeat(classes[chosen], n_pieces)
    members, spectra = {k: row_classes == k for k in np.unique(classes).tolist()}, {}
    for k, own in members.items():
        even = coefficients[:, own] / np.sqrt(level[own].T[..., np.newaxis], dtype="f4")
        mean = even.reshape(len(hertz), -1, n_pieces, even.shape[-1]).mean(axis=1)
        evoked = np.vecdot(mean, mean).real.T.astype(float)
        pieces = _standardise(evoked / _level(evoked), usable)
        locked = pieces.sum(axis=0) / np.sqrt(n_pieces)
        spectra[k] = np.stack([_pooled(evidence[own], usable), locked])
    rows = np.repeat(chosen, n_pieces)
    grid = duration, step, usable
    return LineScan(
        rows, evidence, members, spectra, *grid, coefficients, whiteners, spatial
    )


def strongest_direction(white: Array) -> Array:
    """Return the real unit vector along which the rows have the most power."""
    parts = np.concatenate([white.real, white.imag])
    return np.linalg.svd(parts, full_matrices=False)[2][0]


def _spread_over_classes(classes: Array, most: int) -> Array:
    """Return about that many epochs at most, from all classes and all the session."""
    members = [np.flatnonzero(classes == k) for k in np.unique(classes)]
    if len(classes) > most:
        share = max(most // len(members), 2)
        members = [m[np.linspace(0, len(m) - 1, share).astype(int)] for m in members]
    return np.unique(np.concatenate(members))


def _coefficients(
    recording: Recording, chosen: Array, n_samples: int, n_grid: int
) -> tuple[Array, Array, int]:
    """Return (grid, rows, components), their filters, and the neighbours a side."""

    def pieces() -> Iterator[Array]:
        first = 0
        for trials in recording.batches(width=STRIDE * recording.layout.n_samples):
            wanted = np.isin(first + np.arange(len(trials)), chosen)
            first += len(trials)
            if wanted.any():
                yield _cut(trials.window[wanted], n_samples)

    scatter, n_rows = np.zeros(()), 0
    for rows in pieces():
        scatter, n_rows = scatter + gram(rows).sum(axis=0), n_rows + len(rows)
    whitener = covariance_whitener(scatter)[:_MOST_COMPONENTS]
    # A row gives four real samples for each bin a side; a component needs several.
    n_beside = int(np.clip(np.ceil(2 * len(whitener) / n_rows), 3, 8))
    whitener = whitener[: n_rows * n_beside]
    taper = signal.windows.tukey(n_samples + 2, 0.2)[1:-1]
    coefficients, first = np.empty((n_grid, n_rows, len(whitener)), np.complex64), 0
    for rows in pieces():
        tapered = (whitener @ rows * taper).astype(np.float32)
        spectra = fft.rfft(tapered, STRIDE * n_samples)[..., :n_grid]
        coefficients[:, first : first + len(rows)] = spectra.transpose(2, 0, 1)
        first += len(rows)
    return coefficients, whitener, n_beside


def _cut(windows: Array, n_samples: int) -> Array:
    """Cut into pieces without drift, of one size so that no artefact dominates."""
    n_epochs, n_channels, n_times = windows.shape
    kept = windows[..., : n_times - n_times % n_samples]
    rows = kept.reshape(n_epochs, n_channels, -1, n_samples).swapaxes(1, 2)
    rows = remove_drift(rows.reshape(-1, n_channels, n_samples))
    return rows / np.linalg.norm(rows, axis=(1, 2), keepdims=True).clip(1e-30)


def _whiten(coefficients: Array, n_beside: int) -> Array:
    """Whiten each frequency, in place, by the covariance of its neighbours alone."""
    n_grid, _, n_components = coefficients.shape
    steps = neighbour_steps(n_beside)
    whiteners = np.empty((n_grid, n_components, n_components), np.float32)
    for offset in range(min(STRIDE, n_grid)):
        bins = coefficients[offset::STRIDE]
        parts = np.concatenate([bins.real, bins.imag], axis=1)
        scatter = np.pad(gram(parts.mT), [(n_beside,) * 2, (0, 0), (0, 0)], "reflect")
        beside = sum(scatter[n_beside + k :][: len(bins)] for k in steps)
        correlation, gain = to_correlation(np.asarray(beside, float))
        root = np.linalg.cholesky(correlation + 1e-3 * np.eye(n_components))
        own = whiteners[offset::STRIDE]
        own[:] = np.linalg.inv(root) * gain[:, np.newaxis]
        bins.real, bins.imag = np.split(parts @ own.mT, 2, axis=1)
    return whiteners


def _level(energy: Array) -> Array:
    """Return each row's running median, over six bins a side."""
    size = 12 * STRIDE + 1
    smooth = [ndimage.median_filter(row, size, mode="mirror") for row in energy]
    return np.maximum(smooth, 1e-30)


def _standardise(relative: Array, usable: Array) -> Array:
    """Turn power over its level into normal scores; its cube root is near normal."""
    root = np.cbrt(relative)
    noise = root[:, usable] if usable.any() else root
    return (root - np.median(noise)) / max(_spread(noise), 1e-3)


def _pooled(evidence: Array, usable: Array) -> Array:
    total = evidence.sum(axis=0) / np.sqrt(len(evidence))
    # Bumps in the noise grow with the number of epochs, as a response does.
    return total / max(_spread(total[usable]) if usable.any() else 1, 1)


def _spread(values: Array) -> float:
    """Return the standard deviation of normal noise, whatever the outliers."""
    return 1.4826 * float(np.median(abs(values - np.median(values))))


def _usable(
    recording: Recording,
    hertz: Array,
    duration: float,
    freqs: Array,
    mains: tuple[float, ...],
) -> Array:
    sfreq = recording.layout.sfreq
    top = min(hertz[-1] - 0.5 / duration, max(recording.lowpass, freqs.max() + 0.5))
    usable = (hertz >= 1.9 / duration) & (hertz <= top)
    # Hum too weak to be detected by itself would still add up over many epochs.
    unseen = [line for line in MAINS if not on_mains(freqs, line, duration).any()]
    for line in mains or unseen:
        usable &= ~on_mains(hertz, line, 0.6 * duration)
        for multiple in line * ORDERS[line * ORDERS > sfreq / 2]:
            alias = abs(multiple - sfreq * round(multiple / sfreq))
            if line in mains and abs(freqs - alias).min() > 1 / duration:
                usable &= abs(hertz - alias) > 0.8 / duration
    return usable
