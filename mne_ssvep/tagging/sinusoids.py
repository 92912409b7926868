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
    simes,
)
from .._utils.advice import setting
from .._utils.checks import check_count, check_option, check_size
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array
from .data import Signals, Spectra
from .regions import Regions

_FEWEST_TO_TRIM = 6  # neighbours
# Neighbours are wide where their mean would overstate 1/f² noise by this factor.
_WIDE = 1.1
# The spread of the neighbours' log frequency from which a rhythm's peak bends them.
_BENT = 0.05
# A parabola fits such a peak to about 1.5% of its power, or this much of its cube root.
# A large group would otherwise take the curve's error for a response.
_CURVE_ERROR = 0.005


@dataclass(frozen=True)
class Convention:
    """How epochs are averaged, and which bins are the noise."""

    average: str  # "power" or "signal"
    n_neighbours: int
    n_skip: int
    fpvs: bool = False  # the papers' rules: trimmed neighbours, and chosen harmonics

    @classmethod
    def check(
        cls,
        data: Signals | Spectra,
        average: str = "power",
        n_neighbours: int | None = None,
        n_skip: int | None = None,
        *,
        oddball: bool = False,
    ) -> Convention:
        """Check the arguments, and fit the defaults to the width of a bin."""
        check_average(average, oddball)
        if average != "power" and isinstance(data, Spectra):
            raise ValueError(
                f"{setting('average', average)} needs the phases, which a spectrum "
                "has lost. Pass the Epochs, or the spectrum of their average."
            )
        if fpvs := average == "fpvs":
            n_neighbours = 10 if n_neighbours is None else n_neighbours
            average, n_skip = "signal", 1 if n_skip is None else n_skip
        if n_neighbours is None:
            n_neighbours = int(np.clip(round(1 / data.spacing), 3, 10))
        if n_skip is None:
            n_skip = int(data.spacing < 0.25 or isinstance(data, Spectra))
        return cls(
            average,
            check_count(n_neighbours, "n_neighbours", least=2, most=1000),
            check_count(n_skip, "n_skip", least=0, most=1000),
            fpvs,
        )


def check_average(average: str, oddball: bool) -> None:
    """Refuse an unknown convention, and that of FPVS without an oddball."""
    check_option(average, "average", ("power", "signal", "fpvs"))
    if average == "fpvs" and not oddball:
        raise ValueError(
            f"{setting('average', 'fpvs')} is the convention of oddball designs. Use "
            "'signal' to average the epochs in time."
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
    trimmed: bool = False  # whether the neighbours count as in the papers on FPVS
    members: Sinusoid | None = None  # of each channel, if the rows are regions

    @classmethod
    def of(
        cls,
        hertz: float,
        beside: Array,
        values: Array,
        average: str,
        trimmed: bool = False,
    ) -> Sinusoid:
        """Average the epochs' complex values, or their power."""
        averaged = values if average == "power" else values.mean(axis=0, keepdims=True)
        power = squared(averaged).mean(axis=0)
        parts = power[..., 0], power[..., 1:], len(averaged)
        return cls(hertz, beside, *parts, values, trimmed)

    def in_regions(self, regions: Regions | None, flicker: float | None) -> Sinusoid:
        """Return a row for each region, from this one's rows for the channels."""
        if regions is None:
            return self
        weights = regions.weights(flicker)
        if regions.of_amplitudes:
            return MeanOfChannels.over(self, weights)
        if self.values is None:  # a spectrum has only its power to average
            mixed = replace(
                self, power=weights @ self.power, noise=weights @ self.noise
            )
        else:
            mixed = self._with_values(weights @ self.values)
        return replace(mixed, members=self)

    def rotated(self, phases: Array) -> Sinusoid:
        """Take a phase off each epoch, (epochs,)."""
        turn = np.exp(-1j * phases)[:, np.newaxis, np.newaxis]
        members = self.members and self.members.rotated(phases)
        return replace(self._with_values(turn * self.values), members=members)

    def _with_values(self, values: Array) -> Sinusoid:
        average = "signal" if self.n_averaged == 1 else "power"
        return Sinusoid.of(self.hertz, self.beside, values, average, self.trimmed)

    @property
    def coefficients(self) -> Array:
        """Each epoch's coefficient, (epochs, channels)."""
        return np.asarray(self.values)[..., 0]

    @cached_property
    def locked(self) -> Sinusoid:
        """That of the mean over the epochs; missing for a spectrum."""
        if self.values is None:
            return replace(self, power=np.nan * self.power)
        return Sinusoid.of(self.hertz, self.beside, self.values, "signal")

    @property
    def each_epoch(self) -> Sinusoid:
        """That of every epoch by itself; its measures are (epochs, channels)."""
        power = squared(np.asarray(self.values))
        return Sinusoid(self.hertz, self.beside, power[..., 0], power[..., 1:], 1)

    @property
    def amplitudes_by_distance(self) -> Array:
        """Its amplitude, then its neighbours' from the nearest, (channels, 1 + all)."""
        nearest = np.argsort(abs(self.beside - self.hertz).round(9), kind="stable")
        noise = self.noise
        if not self.trimmed:
            noise = without_slope(noise, self.beside / self.hertz, self.n_averaged)
        return np.sqrt(np.column_stack([self.power, noise[:, nearest]]))

    @property
    def trimmed_noise(self) -> Array:
        """The neighbours' mean amplitude, without the largest and the smallest."""
        return without_extremes(np.sqrt(self.noise)).mean(axis=-1)

    def without_epochs(self) -> Sinusoid:
        """Keep the epochs' mean in place of each one's values, to save memory."""
        mean = np.asarray(self.values).mean(axis=0, keepdims=True)
        return replace(self, values=mean, members=None)

    @cached_property
    def _weights(self) -> Array:
        return level_weights(self.beside / self.hertz)

    @property
    def signal_power(self) -> Array:
        """The power less that of the noise; on average, the response's own."""
        return self.power - self.noise @ self._weights

    @property
    def power_error(self) -> Array:
        """About the standard error of ``signal_power`` where there is no response."""
        return self.noise.mean(axis=-1) / np.sqrt(self.n_averaged)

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

    @property
    def excess(self) -> Array:
        """How far it rises above a curve through its neighbours, for a group's test.

        A subject's F test may lean a little, as on the alpha peak, and a group adds
        that up. This is linear in the bins' cube roots, which are near normal, so its
        mean in noise is the same for any number of epochs, however unequal their noise.
        """
        near = self.beside > 0.499 * self.hertz  # drifts bend what lies further down
        near |= near.sum() < 3
        x = np.log(self.beside[near] / self.hertz)
        degree = 2 if len(x) > 3 and x.std() > _BENT else 1
        weights = np.linalg.pinv(np.vander(x / abs(x).max(), degree + 1))[-1]
        peak, beside = np.cbrt(self.power), np.cbrt(self.noise[..., near])
        # The mean of all bins is the one scale that the difference does not move.
        size = (peak + beside.sum(axis=-1)) / (1 + len(x))
        return ratio(peak - beside @ weights, size) - _CURVE_ERROR * (degree == 2)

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


@dataclass(frozen=True, eq=False, kw_only=True)
class MeanOfChannels(Sinusoid):
    """Regions whose channels are measured one by one, and then averaged.

    Channels of opposite phase then add up and do not cancel, and a region has no phase.
    """

    members: Sinusoid
    weights: Array  # (regions, channels)

    @classmethod
    def over(cls, members: Sinusoid, weights: Array) -> MeanOfChannels:
        """Average the channels' amplitudes, at the frequency and beside it."""
        return cls(
            members.hertz,
            members.beside,
            (np.sqrt(members.power) @ weights.T) ** 2,
            (weights @ np.sqrt(members.noise)) ** 2,
            members.n_averaged,
            trimmed=members.trimmed,
            members=members,
            weights=weights,
        )

    def mean(self, values: Array) -> Array:
        """Average values of the channels, on the last axis; a flat one counts as 0."""
        return np.where(self.members.power > 0, values, 0) @ self.weights.T

    def any_of(self, p: Array) -> Array:
        """Return the p-value for a response in any channel of each region."""
        return np.stack([simes(p[..., own > 0].T) for own in self.weights], axis=-1)

    @property
    def locked(self) -> Sinusoid:
        return self.over(self.members.locked, self.weights)

    @property
    def each_epoch(self) -> Sinusoid:
        return self.over(self.members.each_epoch, self.weights)

    @property
    def trimmed_noise(self) -> Array:
        return self.mean(self.members.trimmed_noise)

    @property
    def signal_power(self) -> Array:
        return self.mean(self.members.signal_power)

    @property
    def signal_amplitude(self) -> Array:
        return self.mean(self.members.signal_amplitude)

    @property
    def summable_amplitude(self) -> Array:
        return self.mean(self.members.summable_amplitude)

    @property
    def excess(self) -> Array:
        return self.mean(self.members.excess)

    def rotated(self, phases: Array) -> Sinusoid:
        return self.over(self.members.rotated(phases), self.weights)

    def without_epochs(self) -> Sinusoid:
        return replace(self, members=self.members.without_epochs())

    def f_test(self) -> tuple[Array, Array]:
        statistic, p = self.members.f_test()
        return self.mean(statistic), self.any_of(p)


def measure_sinusoids(
    data: Signals | Spectra,
    epochs: Array,
    hertz: Array,
    others: Array,
    convention: Convention,
) -> list[Sinusoid]:
    """Measure each channel at ``hertz``; ``others`` are peaks, which are no noise."""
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


def line_weights(
    times: Array, hertz: Array, lines: Array, beside: Sequence[Array]
) -> tuple[Array, Array]:
    """Return the weights of ``hertz`` and their neighbours, and whose each one is.

    All ``lines``, among which are ``hertz``, are fitted together.
    """
    fitted, residual = sinusoid_weights(lines, times, np.concatenate(beside))
    fitted = fitted[abs(hertz[:, np.newaxis] - lines).argmin(axis=1)]
    # Each neighbour is to let as much noise through as its peak does.
    owner = np.repeat(np.arange(len(hertz)), [len(b) for b in beside])
    gain = np.linalg.norm(fitted, axis=1)[owner] / np.linalg.norm(residual, axis=1)
    weights = np.vstack([fitted, residual * gain[:, np.newaxis]])
    return weights, np.r_[np.arange(len(hertz)), owner]


def without_slope(noise: Array, ratios: Array, n_averaged: float) -> Array:
    """Take a power law out of neighbours that are wide, as those of a slow tag are.

    ``ratios`` are their frequencies over the one in question, on the last axis. On a
    steep spectrum, the lowest neighbours would otherwise dominate the mean.
    """
    wide = np.mean(ratios**-2.0, axis=-1) > _WIDE
    if not wide.any():
        return noise
    x = np.log(ratios)
    centred = x - x.mean(axis=-1, keepdims=True)
    # Few noisy bins say little of the slope, which then stays near that of 1/f.
    scatter = special.polygamma(1, n_averaged)  # the variance of each log power
    slope = np.sum(centred * np.log(noise + 1e-300), axis=-1) - scatter
    slope *= wide / (np.sum(centred**2, axis=-1) + scatter)
    return noise * np.exp(-slope[..., np.newaxis] * x)


def without_extremes(beside: Array) -> Array:
    """Leave out the largest and the smallest on the last axis, if enough remain."""
    return np.sort(beside)[..., 1:-1] if beside.shape[-1] >= _FEWEST_TO_TRIM else beside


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
        Sinusoid.of(f, around, own, convention.average, convention.fpvs)
        for f, around, own in zip(hertz.tolist(), beside, values, strict=True)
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
    weights, columns = line_weights(times, hertz, lines, beside)
    batches = data.windows(epochs, 2 * len(weights))
    values = np.concatenate([apply_weights(windows, weights) for windows in batches])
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
