"""Sinusoids that lie in nearly every epoch: where they are, and how to tame them.

All is measured on the steps between samples, whose spectrum is flat enough for a plain
Fourier sum not to leak.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, linalg, ndimage

from .._dsp.harmonics import fourier_coefficients, power
from .._dsp.neighbours import neighbours
from .._dsp.whitening import chance_eigenvalue, covariance_whitener, gram
from .._storage.classes import stored_as
from .._utils.types import Array
from .mains import MAINS, on_mains

MIN_EPOCHS = 6
MAX_LINES = 12
_LOWEST_HZ = 3.0
_VALUES_AT_ONCE = 2**20
_N_ENVELOPES = 3  # constant, linear and quadratic: a line may wander within an epoch
_CANDIDATE = 2.5  # times the noise's power, in the median epoch of one signal
_STEADY = 3.0  # the same through the best spatial filter, in four epochs of five
EVEN = 0.72  # the evenness that a rhythm does not reach
_RHYTHM_SNR = 50.0  # nor this power over its neighbours, or over its own drift
_EVENNESS = 0.45  # that epoch's power over the median's; a rhythm has 0.3 or less


@stored_as("LineFilter")
@dataclass(frozen=True, eq=False)
class LineFilter:
    """Turns a line down to the level of the noise, along its spatial pattern alone.

    A response at the same frequency has another pattern, and most of it stays.
    """

    cycles: float  # a sample
    patterns: Array  # (envelopes, channels, sources), times the share to take out
    filters: Array  # (envelopes, sources, channels)

    def apply(self, data: Array) -> None:
        """Filter (epochs, channels, samples) in place."""
        n_envelopes, n_samples = len(self.filters), data.shape[-1]
        if n_samples > 8 * n_envelopes:
            waves, fit = _sinusoid(self.cycles, n_samples, n_envelopes)
            found = (data @ fit).view(complex).transpose(2, 1, 0)
            line = self.patterns @ (self.filters @ found)
            data -= np.ascontiguousarray(line.transpose(2, 1, 0)).view(float) @ waves

    def notch(self, data: Array) -> None:
        """Take the frequency out of all channels, in place."""
        n_envelopes, n_samples = len(self.filters), data.shape[-1]
        if n_samples > 8 * n_envelopes:
            waves, fit = _sinusoid(self.cycles, n_samples, n_envelopes)
            data -= data @ fit @ waves


@dataclass(frozen=True, eq=False)
class SteadyPeak:
    """A steady line, before it is known whether it is a response."""

    hertz: float
    weights: Array  # (channels,): the spatial filter that shows it best
    snr: Array  # (epochs,): its power through that filter over the noise's
    pure: bool  # whether it keeps its size and phase within an epoch, as no rhythm does
    channel_snr: Array  # (channels,), in the median epoch
    share: float  # of the power of the steps, in the median channel that holds it
    own: LineFilter  # takes out the steady sources alone
    whole: LineFilter  # and this all that exceeds the noise at the frequency

    @property
    def evenness(self) -> float:
        """The power in a weak epoch over that in the median one."""
        low, typical = np.quantile(self.snr, [0.2, 0.5])
        return float(low / typical)

    @property
    def may_be_a_rhythm(self) -> bool:
        """A rhythm fades at times, or it varies and spills into the bins beside it."""
        least, typical = np.quantile(self.snr, [0.04, 0.5])
        spills = self.evenness < EVEN and typical < _RHYTHM_SNR
        return bool(spills or least < (_STEADY if self.pure else 0.1 * typical))

    def amplitude_in(self, data: Array, sfreq: float) -> float:
        """Return its typical amplitude in (epochs, channels, samples), less noise."""
        steps = np.diff(data)
        times = np.arange(steps.shape[-1]) / sfreq
        bins = np.r_[self.hertz, _beside(self.hertz, sfreq, len(times))]
        energy = power(self.weights @ fourier_coefficients(steps, bins, times))
        excess = np.median(energy[:, 0]) - np.median(energy[:, 1:])
        return float(np.sqrt(max(excess, 1e-300)) / len(times))


def find_peaks(
    windows: Array, sfreq: float, near: Array | None = None
) -> list[SteadyPeak]:
    """Return the steady lines, strongest first.

    With ``near``, only lines within a bin of those frequencies count, and no mains.
    """
    peaks: list[SteadyPeak] = []
    n_epochs, _, n_samples = windows.shape
    while n_epochs >= MIN_EPOCHS and n_samples >= 32 and len(peaks) < MAX_LINES:
        found: list[SteadyPeak] = []
        for hertz, signal in _candidates(windows, sfreq):
            if near is not None and (
                abs(near - hertz).min() * n_samples > sfreq
                or any(on_mains(np.array(hertz), k, n_samples / sfreq) for k in MAINS)
            ):
                continue
            hertz = _refined(signal, hertz, sfreq)
            known = [peak.hertz for peak in (*peaks, *found)]
            if np.any(abs(np.subtract(known, hertz)) * n_samples <= 0.5 * sfreq):
                continue
            if (peak := _measure(windows, hertz, sfreq)) is not None:
                windows = windows if known else windows.copy()
                peak.own.apply(windows)
                found.append(peak)
        peaks += found
        # Only a strong line can hide another.
        if all(np.median(peak.snr) < 300 for peak in found):
            break
    return peaks[:MAX_LINES]


def _levelled(steps: Array) -> Array:
    """Centre the steps, and scale the epochs that are too loud down."""
    steps -= steps.mean(axis=-1, keepdims=True)
    energy = np.einsum("ect,ect->e", steps, steps).astype(float)
    ceiling = 2 * np.median(energy) + 1e-300
    steps *= np.sqrt(ceiling / np.maximum(energy, ceiling))[:, None, None]
    return steps


def _candidates(windows: Array, sfreq: float) -> list[tuple[float, Array]]:
    """Return the peaks of the median spectrum, each with the signal that shows it.

    A line in a few channels shows there. One that is spread thinly shows in the weak
    principal components, which a decoder's whitening amplifies.
    """
    steps = np.empty_like(windows[..., 1:], np.float32)
    steps = _levelled(np.subtract(windows[..., 1:], windows[..., :-1], out=steps))
    n_epochs, n_channels, n_samples = steps.shape
    scatter = np.sum([gram(epoch.astype(float)) for epoch in steps], axis=0)
    mixes = np.vstack([np.eye(n_channels), covariance_whitener(scatter)])
    mixes = mixes.astype(np.float32)
    n_fft = fft.next_fast_len(2 * n_samples, real=True)
    n_groups = min(1 + 2 * steps.size // _VALUES_AT_ONCE, len(mixes))
    ratio = np.vstack(
        [_steadiness(group @ steps, n_fft) for group in np.array_split(mixes, n_groups)]
    )
    hertz, best = fft.rfftfreq(n_fft, 1 / sfreq), ratio.max(axis=0)
    lowest = max(_LOWEST_HZ, 2 * sfreq / n_samples)
    best[(hertz < lowest) | (hertz > sfreq / 2 - sfreq / n_samples)] = 0
    by_chance = _CANDIDATE + 24 / n_epochs
    tops = np.flatnonzero(
        (best > by_chance) & (best == ndimage.maximum_filter1d(best, 5))
    )
    tops = tops[np.argsort(-best[tops])[:MAX_LINES]]
    return [
        (hertz[k], (mixes[ratio[:, k].argmax()] @ steps).astype(float)) for k in tops
    ]


def _steadiness(signals: Array, n_fft: int) -> Array:
    """Return the power that most epochs reach, over the background, (signals, bins)."""
    spectra = power(fft.rfft(signals, n_fft))
    spectra = np.ascontiguousarray(spectra.transpose(1, 2, 0))
    spectra.sort(axis=-1)
    typical, low = spectra[..., len(signals) // 2], spectra[..., len(signals) // 5]
    level = np.array([ndimage.median_filter(row, 21, mode="mirror") for row in typical])
    level = np.maximum(level, 1e-9 * typical.max(axis=1, keepdims=True) + 1e-30)
    return np.minimum(typical, low / 0.3) / level


def _refined(signal: Array, hertz: float, sfreq: float) -> float:
    """Return the frequency whose sinusoid explains most of (epochs, samples)."""
    n_samples = signal.shape[-1]
    signal = signal / (np.linalg.norm(signal, axis=1, keepdims=True) + 1e-300)
    for reach in (0.7, 0.1, 0.015):  # bins
        trial = hertz + reach * sfreq / n_samples * np.linspace(-1, 1, 11)
        angle = 2 * np.pi / sfreq * np.outer(trial, np.arange(n_samples))
        waves = np.stack([np.cos(angle), np.sin(angle)], axis=1)
        products = waves @ signal.T
        fitted = products * np.linalg.solve(gram(waves), products)
        hertz = trial[fitted.sum(axis=(1, 2)).argmax()]
    return float(hertz)


def _measure(windows: Array, hertz: float, sfreq: float) -> SteadyPeak | None:
    """Find the line's sources, by generalised eigenvectors against its neighbours."""
    n_epochs, _, n_samples = windows.shape
    cycles = hertz / sfreq
    waves, fit = _sinusoid(cycles, n_samples, _N_ENVELOPES)
    weights = windows @ fit
    found = weights.view(complex).transpose(2, 1, 0)  # envelope, channel, epoch
    rest = np.diff(windows)
    for steps, own in zip(rest, weights, strict=True):
        steps -= np.diff(own @ waves)
    rest = _levelled(rest)
    broadband = gram(rest).sum(axis=0)
    # The ridge keeps a line that lies where the noise has no rank.
    broadband += 1e-8 * n_samples * (found[0] @ found[0].conj().T).real
    white = covariance_whitener(broadband)
    times = np.arange(n_samples - 1) / sfreq
    beside = fourier_coefficients(rest, _beside(hertz, sfreq, len(times)), times)
    # In the units of an amplitude, whose steps are smaller by 2 sin(π cycles).
    beside = beside / (len(times) * np.sin(np.pi * cycles))
    rows = (white @ beside).transpose(1, 0, 2).reshape(len(white), -1)
    noise = rows @ rows.conj().T / rows.shape[1]
    shrinkage = len(white) / (len(white) + rows.shape[1])
    floor = np.trace(noise).real / len(white) + 1e-12 * np.mean(power(white @ found[0]))
    noise = (1 - shrinkage) * noise + (shrinkage * floor + 1e-300) * np.eye(len(white))

    sources = [_sources(white @ values, noise) for values in found]
    weights, snr = sources[0]
    low, typical = np.quantile(snr, [0.2, 0.5], axis=1)
    overfit = chance_eigenvalue(len(white), n_epochs)
    # A rhythm waxes and wanes within an epoch, which the linear envelope takes up.
    drift = np.median(power(weights @ white @ found[1]), axis=1)
    pure = typical > _RHYTHM_SNR * drift.clip(1)
    steady = (low > max(_STEADY, overfit)) & (pure | (low > _EVENNESS * typical))
    if not steady.any():
        return None

    def tamer(chosen: list[Array]) -> LineFilter:
        n_used = max(k for k, kept in enumerate(chosen) if kept.any()) + 1
        used = np.any(chosen, axis=0)
        patterns, filters = [], []
        for (rows, ratio), kept in zip(sources[:n_used], chosen, strict=False):
            taken = kept * (1 - np.maximum(np.median(ratio, axis=1), 1) ** -0.5)
            patterns.append(
                (broadband @ white.T @ noise @ rows.conj().T * taken)[:, used]
            )
            filters.append((rows @ white)[used])
        return LineFilter(cycles, np.array(patterns), np.array(filters))

    loud = [np.median(ratio, axis=1) > 2 * overfit for _, ratio in sources]
    wanders = [kept & (np.arange(len(kept)) < steady.sum()) for kept in loud[1:]]
    best = int(np.argmax(low * steady))
    line_power = np.median(power(found[0]), axis=1)
    channel_snr = line_power / (
        np.median(power(beside), axis=(0, 2)) / np.log(2) + 1e-300
    )
    in_steps = 2 * np.sin(np.pi * cycles) ** 2 * line_power
    share = in_steps / (
        in_steps + np.diag(broadband) / (n_epochs * len(times)) + 1e-300
    )
    holding = channel_snr >= min(channel_snr.max(), _STEADY)
    return SteadyPeak(
        hertz,
        weights[best] @ white,
        snr[best],
        bool(pure[best]),
        channel_snr,
        float(np.median(share[holding])),
        tamer([steady, *wanders]),
        tamer([steady | loud[0], *loud[1:]]),
    )


def _sources(values: Array, noise: Array) -> tuple[Array, Array]:
    """Return filters of unit noise, strongest first, and each one's power by epoch."""
    energy = power(values).sum(axis=0)
    ceiling = 2 * np.median(energy) + 1e-300
    tamed = values * np.sqrt(ceiling / np.maximum(energy, ceiling))
    filters = linalg.eigh(tamed @ tamed.conj().T, noise)[1][:, ::-1].conj().T
    return filters, power(filters @ values)


def _beside(hertz: float, sfreq: float, n_samples: int) -> Array:
    spacing = sfreq / n_samples
    within = spacing, sfreq / 2 - spacing / 2
    return neighbours(hertz, spacing, 3, skip=1, within=within, fold=2)


@lru_cache(maxsize=64)
def _sinusoid(cycles: float, n_samples: int, n_envelopes: int) -> tuple[Array, Array]:
    """Return waves (2 × envelopes, samples), and the weights that fit their steps.

    Each pair of fitted values is the real and imaginary part of a complex amplitude.
    """
    ramp = np.linspace(-1, 1, n_samples)
    envelopes = np.polynomial.legendre.legvander(ramp, n_envelopes - 1).T
    envelopes *= np.sqrt(2 * np.arange(n_envelopes) + 1)[:, np.newaxis]
    turning = envelopes * np.exp(2j * np.pi * cycles * np.arange(n_samples))
    waves = np.stack([turning.real, -turning.imag], axis=1).reshape(-1, n_samples)
    on_steps = np.linalg.pinv(np.vstack([np.diff(waves), np.ones(n_samples - 1)]))[
        :, :-1
    ]
    return waves, -np.diff(np.pad(on_steps, ((1, 1), (0, 0))), axis=0)
