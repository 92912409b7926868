"""Least-squares sinusoids at any frequency, and the noise beside them.

A coefficient A exp(iφ) stands for A sin(2πft + φ).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import special

from .._dsp.harmonics import power as squared
from .._dsp.neighbours import RESOLVED, clear_neighbours, curved_level, level_weights
from .._dsp.stats import (
    ratio,
)
from .._utils.checks import check_count, check_option, check_size
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array
from .data import Signals, Spectra


@dataclass(frozen=True)
class Convention:
    """How epochs are averaged, and which bins are the noise."""

    average: str
    n_neighbours: int
    n_skip: int

    @classmethod
    def check(
        cls,
        data: Signals | Spectra,
        average: str,
        n_neighbours: int | None,
        n_skip: int | None,
    ) -> Convention:
        """Check the arguments, and fit the defaults to the width of a bin."""
        check_option(average, "average", ("power", "signal"))
        if average == "signal" and isinstance(data, Spectra):
            raise ValueError(
                "average='signal' needs the phases, which a spectrum has lost. Pass "
                "the Epochs, or the spectrum of their average."
            )
        if n_neighbours is None:
            n_neighbours = int(np.clip(round(1 / data.spacing), 3, 10))
        if n_skip is None:
            n_skip = int(data.spacing < 0.25 or isinstance(data, Spectra))
        return cls(
            average,
            check_count(n_neighbours, "n_neighbours", least=2, most=1000),
            check_count(n_skip, "n_skip", least=0, most=1000),
        )


@dataclass(frozen=True, eq=False)
class Sinusoid:
    """What some epochs hold at one frequency. Power is amplitude squared."""

    hertz: float
    beside: Array  # (neighbours,), in Hz
    power: Array  # (channels,)
    noise: Array  # (channels, neighbours), their power
    n_averaged: float  # how many powers each of those is the mean of
    # (epochs, channels, 1 + neighbours), the peak first; a spectrum has none.
    values: Array | None = None

    @classmethod
    def of(cls, hertz: float, beside: Array, values: Array, average: str) -> Sinusoid:
        """Average the epochs' complex values, or their power."""
        averaged = values if average == "power" else values.mean(axis=0, keepdims=True)
        power = squared(averaged).mean(axis=0)
        return cls(hertz, beside, power[:, 0], power[:, 1:], len(averaged), values)

    @property
    def coefficients(self) -> Array:
        """Each epoch's coefficient, (epochs, channels)."""
        return np.asarray(self.values)[..., 0]

    @cached_property
    def locked(self) -> Sinusoid:
        """The peak of the mean over the epochs."""
        return Sinusoid.of(self.hertz, self.beside, np.asarray(self.values), "signal")

    @property
    def amplitudes_by_distance(self) -> Array:
        """Its amplitude, then its neighbours' from the nearest, (channels, 1 + all)."""
        nearest = np.argsort(abs(self.beside - self.hertz).round(9), kind="stable")
        return np.sqrt(np.column_stack([self.power, self.noise[:, nearest]]))

    def without_epochs(self) -> Sinusoid:
        """Return the peak with the epochs' mean in place of each one's values."""
        return replace(self, values=np.asarray(self.values).mean(axis=0, keepdims=True))

    @cached_property
    def _weights(self) -> Array:
        return level_weights(self.beside / self.hertz)

    @property
    def signal_power(self) -> Array:
        """The power less that of the noise; on average, the response's own."""
        return self.power - self.noise @ self._weights

    @property
    def epoch_signal_power(self) -> Array:
        """The same for each epoch, (epochs, channels)."""
        return squared(np.asarray(self.values)) @ np.r_[1, -self._weights]

    @property
    def signal_amplitude(self) -> Array:
        """The signed root of the power less the noise, without the root's bias."""
        return _unbiased_root(self.power, self.noise @ self._weights, self.n_averaged)

    @property
    def summable_amplitude(self) -> Array:
        """The same with a mean of zero in noise, so that empty harmonics add nothing.

        The root's mean in noise is taken off in proportion to 3p², which averages 1 in
        noise and vanishes for a clear response.
        """
        n = self.n_averaged
        level = np.mean(self.noise * self.beside / self.hertz, axis=-1)  # as for 1/f
        p = special.fdtrc(2 * n, 2 * n * len(self.beside), ratio(self.power, level))
        excess = 3 * np.nan_to_num(p) ** 2 * _root_of_noise(n) * np.sqrt(level)
        return self.signal_amplitude - excess

    def f_test(self) -> tuple[Array, Array]:
        """Return the power over the noise at its frequency, and its p-value."""
        n = self._effective_count()
        level, n_bins = curved_level(self.noise, self.beside, self.hertz, n)
        statistic = ratio(self.power, level)
        return statistic, special.fdtrc(2 * n, 2 * n * n_bins, statistic)

    def _effective_count(self) -> Array:
        """Return how many epochs of equal noise each channel's mean power is worth.

        A few noisy epochs dominate the mean. This is Satterthwaite's (Σw)² / Σw² for
        the epochs' noise levels w, less the bias of estimating each from m neighbours.
        """
        if self.values is None or self.n_averaged == 1:
            return np.full(len(self.power), float(self.n_averaged))
        levels, m = squared(self.values[..., 1:]).mean(axis=-1), len(self.beside)
        count = ratio(levels.sum(axis=0) ** 2, np.sum(levels**2, axis=0))
        return np.clip(((m + 1) * count - 1) / m, 1, len(levels))


def measure_sinusoids(
    data: Signals | Spectra,
    epochs: Array,
    hertz: Array,
    others: Array,
    convention: Convention,
) -> list[Sinusoid]:
    """Measure at ``hertz``; ``others`` are further peaks, which are no noise."""
    lines = list(np.unique(hertz.round(9)))
    for other in others[(others >= data.span[0]) & (others <= data.span[1])]:
        if np.min(abs(np.array(lines) - other)) >= RESOLVED * data.spacing:
            lines.append(other)
    if isinstance(data, Spectra):
        return _from_spectrum(data, epochs, hertz, np.array(lines), convention)
    return _from_signals(data, epochs, hertz, np.array(lines), convention)


def sinusoid_weights(hertz: Array, times: Array, beside: Array) -> tuple[Array, Array]:
    """Return the complex weights (frequencies, samples) that measure sinusoids.

    The first fit ``hertz``, an offset and a drift together, so none leaks into
    another. The second measure what that fit leaves at the frequencies ``beside``.
    """
    angle = 2 * np.pi * np.outer(hertz, times)
    trend = [np.ones(len(times)), np.linspace(-1, 1, len(times))]
    design = np.vstack([np.sin(angle), np.cos(angle), trend])
    fit = np.linalg.pinv(design @ design.T, hermitian=True) @ design
    waves = np.exp(-2j * np.pi * np.outer(beside, times))
    count = len(hertz)
    return fit[:count] + 1j * fit[count : 2 * count], waves - (waves @ design.T) @ fit


def apply_weights(data: Array, weights: Array) -> Array:
    """Return ``data @ weights.T``, without a complex copy of the data."""
    return data @ weights.real.T + 1j * (data @ weights.imag.T)


def resolvable(hertz: Array, spacing: float) -> bool:
    """Tell whether frequencies are equal or about a bin apart, at least."""
    gaps = np.diff(np.sort(hertz))
    return bool(np.all((gaps < 1e-6) | (gaps >= RESOLVED * spacing)))


def summed_signal(peaks: Sequence[Sinusoid]) -> Array:
    """Return the sum of a response's harmonics, with the noise removed."""
    return peaks[0].signal_amplitude + sum(p.summable_amplitude for p in peaks[1:])


def _unbiased_root(power: Array, noise: Array | float, n_averaged: float) -> Array:
    # The root of a noisy power is too small on average. Leaving 1 / 2n of the noise in
    # undoes that for a strong response; this share does so down to an SNR of 2.
    share = 1 / (n_averaged + 2 / 3)
    rest = power - (1 - share) * noise
    return np.sign(rest) * np.sqrt(abs(rest))


@cache
def _root_of_noise(n_averaged: float) -> float:
    """Return the mean of ``_unbiased_root`` over the quantiles of noise of power 1."""
    power = special.gammaincinv(n_averaged, (np.arange(1000) + 0.5) / 1000) / n_averaged
    return float(_unbiased_root(power, 1, n_averaged).mean())


def _from_signals(
    data: Signals, epochs: Array, hertz: Array, lines: Array, convention: Convention
) -> list[Sinusoid]:
    beside = [_neighbours(data, f, lines, convention) for f in hertz]
    key = [array.tobytes() for array in (epochs, hertz, lines, *beside)]
    values = data.remember(tuple(key), lambda: _fit(data, epochs, hertz, lines, beside))
    return [
        Sinusoid.of(*parts, convention.average)
        for parts in zip(hertz.tolist(), beside, values, strict=True)
    ]


def _fit(
    data: Signals, epochs: Array, hertz: Array, lines: Array, beside: list[Array]
) -> list[Array]:
    """Return each frequency's values, (epochs, channels, 1 + neighbours)."""
    times, every = data.recording.layout.times, np.concatenate(beside)
    check_size(
        4 * (len(lines) + len(every)) * len(times),
        f"Measuring {len(hertz)} frequencies over {len(times):,} samples",
        "Use fewer harmonics or neighbours, or a lower sampling rate.",
    )
    fitted, residual = sinusoid_weights(lines, times, every)
    fitted = fitted[abs(hertz[:, np.newaxis] - lines).argmin(axis=1)]
    # Each neighbour is to let as much noise through as its peak does.
    owner = np.repeat(np.arange(len(hertz)), [len(b) for b in beside])
    gain = np.linalg.norm(fitted, axis=1)[owner] / np.linalg.norm(residual, axis=1)
    weights = np.vstack([fitted, residual * gain[:, np.newaxis]])

    batches = data.windows(epochs, 2 * len(weights))
    values = np.concatenate([apply_weights(windows, weights) for windows in batches])
    columns = np.r_[np.arange(len(hertz)), owner]
    return [values[..., columns == k] for k in range(len(hertz))]


def _from_spectrum(
    data: Spectra, epochs: Array, hertz: Array, lines: Array, convention: Convention
) -> list[Sinusoid]:
    def bins(frequencies: Array) -> Array:
        return np.rint((frequencies - data.hertz[0]) / data.spacing).astype(int)

    power, nearest = data.power(epochs), data.hertz[bins(hertz)]
    for k in np.flatnonzero(abs(nearest - hertz) > data.spacing / 4)[:1]:
        warn(
            f"{hertz[k]:g} Hz lies between the bins of this spectrum, and is read at "
            f"{nearest[k]:g} Hz, where it is weaker. Pass the Epochs or the Evoked "
            "to measure it exactly."
        )
    beside = [_neighbours(data, f, lines, convention) for f in nearest]
    return [
        Sinusoid(f, around, power[:, bins(f)], power[:, bins(around)], len(epochs))
        for f, around in zip(hertz, beside, strict=True)
    ]


def _neighbours(
    data: Signals | Spectra, hertz: float, lines: Array, convention: Convention
) -> Array:
    count, skip = convention.n_neighbours, convention.n_skip
    beside = clear_neighbours(
        hertz, data.spacing, count, skip=skip, within=data.span, avoid=lines
    )
    if len(beside) < 2:
        raise UnsuitableDataError(
            f"With bins of {data.spacing:.3g} Hz, {hertz:g} Hz has no neighbours that "
            "are free of responses, so its noise is unknown. Use a longer window "
            "(times are in seconds)."
        )
    return beside
