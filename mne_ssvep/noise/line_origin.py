"""Whether a steady line comes from a device or from the brain.

A device's line, a recording of one stimulus, a flicker that never stops and several
flickers in view all put a line into every epoch. The baseline tells some apart, and
responses to the other stimuli tell more. What neither settles is left in the data.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from .._dsp.harmonics import fourier_coefficients, power
from .._dsp.neighbours import neighbours
from .._dsp.whitening import covariance_whitener, gram
from .._utils.types import Array
from ..lines.expected import RATE_TOLERANCE, in_alpha_band
from ..lines.mains import is_mains
from ..lines.steady import SteadyPeak
from .spectrum import level_epochs
from .temporal import fit_noise_filter

Origin = Literal["mains", "device", "response", "unclear", "rhythm"]
_N_HARMONICS = 4
_STRONGEST_RHYTHM, _FEW_EPOCHS = 10.0, 15
_MAIN_LOBE_BINS = 0.8
_N_DRAWS = 100


@dataclass(frozen=True)
class Verdict:
    """What a line is, and the stimulus and harmonic on which it lies, if any."""

    origin: Origin
    stimulus: int | None
    harmonic: int | None
    in_baseline: bool | None  # None without a baseline


def judge_peaks(
    peaks: list[SteadyPeak],
    before: Array,
    after: Array,
    baselines: Array | None,
    freqs: Array,
    sfreq: float,
) -> tuple[list[Verdict], tuple[int, ...]]:
    """Return a verdict on each peak, and the stimuli that are all in view at once.

    ``before`` and ``after`` are the windows with the peaks and without them.
    """
    duration = before.shape[-1] / sfreq
    places = [_place(peak.hertz, freqs, duration) for peak in peaks]
    earlier = [_in_baseline(peak, before, baselines, sfreq) for peak in peaks]
    hum = [
        is_mains(peak.hertz) and seen is not False and order != 1
        for peak, (_, order), seen in zip(peaks, places, earlier, strict=True)
    ]
    evidence = _Evidence(after, freqs, sfreq, [peak.hertz for peak in peaks])
    fundamentals = {
        stimulus: k
        for k, (stimulus, order) in enumerate(places)
        if stimulus is not None and order == 1 and not _is_rhythm(peaks[k], earlier[k])
    }
    # A steady line at 20 Hz beside one at 10 Hz is only the latter's harmonic.
    in_view = [k for k in fundamentals if _slowest_root(k, fundamentals, freqs) == k]
    all_in_view = len(in_view) > 1 and len(fundamentals) == len(np.unique(freqs))

    def origin(k: int) -> Origin:
        peak, (stimulus, order) = peaks[k], places[k]
        if hum[k]:
            return "mains"
        if earlier[k] is False:
            return "response"
        if _is_rhythm(peak, earlier[k]):
            return "rhythm"
        if stimulus is None:
            return "device"
        roots = [s for s in in_view if _is_multiple(peak.hertz, freqs[s])]
        if roots and fundamentals[roots[0]] != k:
            return origin(fundamentals[roots[0]])
        if all_in_view:
            return "response"
        if earlier[k] and order != 1:
            # A flicker that never stops may show at a harmonic alone, but unevenly.
            return "response" if peak.may_be_a_rhythm else "device"
        if not peak.may_be_a_rhythm and evidence.rules_out_a_response(peak, stimulus):
            return "device"
        return "unclear"

    origins = [origin(k) for k in range(len(peaks))]
    kept = tuple(sorted(s for s in in_view if origins[fundamentals[s]] != "device"))
    for k, (stimulus, order) in enumerate(places):
        if origins[k] == "device" and stimulus is not None and order is not None:
            bins = abs(peaks[k].hertz - order * freqs[stimulus]) * duration
            if bins > _MAIN_LOBE_BINS:  # too far off to pass for the response
                places[k] = None, None
    verdicts = [
        Verdict(found, *place, seen)
        for found, place, seen in zip(origins, places, earlier, strict=True)
    ]
    return verdicts, kept if len(kept) > 1 else ()


def _place(
    hertz: float, freqs: Array, duration: float
) -> tuple[int | None, int | None]:
    """Return the stimulus, and its lowest harmonic, that this line could be."""
    for order in range(1, _N_HARMONICS + 1):
        distance = abs(order * freqs - hertz)
        if distance.min() < max(RATE_TOLERANCE * hertz, 0.15 / duration):
            return int(distance.argmin()), order
    return None, None


def _is_multiple(hertz: float, fundamental: float) -> bool:
    order = max(round(hertz / fundamental), 1)
    return abs(hertz - order * fundamental) < RATE_TOLERANCE * hertz


def _slowest_root(stimulus: int, steady: dict[int, int], freqs: Array) -> int:
    roots = [k for k in steady if freqs[k] < 0.6 * freqs[stimulus]]
    return min(
        (k for k in roots if _is_multiple(freqs[stimulus], freqs[k])), default=stimulus
    )


def _is_rhythm(peak: SteadyPeak, in_baseline: bool | None) -> bool:
    """Tell whether strong, narrow alpha explains the line; its amplitude varies."""
    in_band = in_alpha_band(peak.hertz)
    # The best filter makes a weak rhythm look even in few epochs.
    strongest = _STRONGEST_RHYTHM * max(1, _FEW_EPOCHS / len(peak.snr))
    varies = peak.may_be_a_rhythm or np.median(peak.snr) < strongest
    return bool(in_band and in_baseline is not False and varies)


def _in_baseline(
    peak: SteadyPeak, windows: Array, baselines: Array | None, sfreq: float
) -> bool | None:
    if baselines is None:
        return None
    share = peak.amplitude_in(baselines, sfreq) / peak.amplitude_in(windows, sfreq)
    expected_snr = np.median(peak.snr) * baselines.shape[-1] / windows.shape[-1]
    return None if expected_snr < 1.5 else bool(share > 0.6)


@dataclass(eq=False)
class _Evidence:
    """Whether the windows, without their steady lines, respond to any stimulus.

    Each test gives a z score against a null that is made by resampling the epochs.
    """

    windows: Array
    freqs: Array
    sfreq: float
    steady: list[float]

    def rules_out_a_response(self, peak: SteadyPeak, stimulus: int) -> bool:
        """Tell whether the line stays on, unchanged, while other stimuli are shown."""
        if np.quantile(peak.snr, 0.04) < 0.1 * np.median(peak.snr):
            return False  # a stimulus that most epochs show, but not all
        own = self.freqs[stimulus]
        others = np.outer(np.unique(self.freqs[self.freqs != own]), [1, 2, 3])
        # The top of an alpha peak also stands above its neighbours.
        beyond_alpha = self.above_neighbours(others[~in_alpha_band(others)])
        if not peak.too_even_for_a_brain:
            return beyond_alpha > 5
        if beyond_alpha > 3.5 or self.takes_turns(others) > 3.5:
            return True
        overtones = [k for k in self.steady if k > 1.5 * peak.hertz and not is_mains(k)]
        pure = not any(_is_multiple(hertz, own) for hertz in overtones)
        return pure and self.above_neighbours(others.ravel()) > 2.5

    def above_neighbours(self, hertz: Array) -> float:
        """Test whether one spatial pattern is stronger at these lines than beside."""
        hertz = hertz[self._clear(hertz)]
        if not hertz.size:
            return 0.0
        bins = np.column_stack([hertz, neighbours(hertz, self._spacing, 1)])
        z = self._coefficients(bins)  # (epochs, lines, 3, components)
        z = z / np.sqrt(np.median(power(z).mean(axis=(0, 3)), axis=1))[:, None, None]
        z /= np.sqrt(1 + power(z).mean(axis=-1, keepdims=True))  # tames bursts
        weights = np.outer(hertz**-0.5, [1, -0.5, -0.5]).reshape(-1, 1)
        z = z.reshape(len(z), -1, z.shape[-1])
        excess = ((weights * z).mT @ z.conj()).real
        signs = np.random.default_rng(0).choice([-1, 1], (_N_DRAWS, len(z)))
        signs[0] = 1
        # The null is that of the epochs' scatter about their mean.
        null = np.tensordot(signs[1:], excess - excess.mean(axis=0), 1)
        totals = np.concatenate([excess.sum(axis=0, keepdims=True), null])
        return _z_score(np.linalg.eigvalsh(totals)[:, -1])

    def takes_turns(self, hertz: Array) -> float:
        """Test whether each epoch favours one of these (stimuli, harmonics).

        Rotating the epochs into each other leaves Gaussian noise of any spectrum as
        it is, and spreads a response over all of them. This also serves stimuli so
        close that each one's neighbours hold the responses to others.
        """
        if len(hertz) < 2 or not (clear := self._clear(hertz)).any():
            return 0.0
        z = self._coefficients(hertz) * clear[..., np.newaxis]
        rows = z.reshape(-1, z.shape[-1])
        y = z @ np.linalg.eigh((rows.T @ rows.conj()).real)[1][:, -2:]
        y /= np.sqrt(power(y).mean(axis=0)) + 1e-150
        draws = np.random.default_rng(0).normal(size=(_N_DRAWS, len(y), len(y)))
        rotations = np.linalg.qr(draws).Q
        rotations[0] = np.eye(len(y))
        energy = power(np.tensordot(rotations, y, 1)).sum(axis=(-2, -1))
        shares = energy / energy.sum(axis=-1, keepdims=True)
        return _z_score(np.sum(shares**2, axis=(1, 2)))

    @property
    def _spacing(self) -> float:
        return self.sfreq / self.windows.shape[-1]

    def _clear(self, hertz: Array) -> Array:
        distance = abs(np.subtract.outer(hertz, self.steady)).min(axis=-1)
        return (distance > 0.4 * self._spacing) & (
            hertz < self.sfreq / 2 - 2 * self._spacing
        )

    def _coefficients(self, hertz: Array) -> Array:
        times = np.arange(self.windows.shape[-1]) / self.sfreq
        return np.moveaxis(fourier_coefficients(self._white, hertz, times), 1, -1)

    @cached_property
    def _white(self) -> Array:
        scatter = gram(np.diff(self.windows)).sum(axis=0)
        signals = covariance_whitener(scatter)[:32] @ self.windows
        order = min(max(round(0.03 * self.sfreq), 2), signals.shape[-1] // 4)
        ridge = 1e-4 * np.mean(np.diff(signals) ** 2) * np.eye(signals.shape[1])
        whitening = fit_noise_filter([signals], order, ridge, 0)
        return level_epochs(whitening.apply(signals, 0))


def _z_score(values: Array) -> float:
    """Return how far the first value lies above the others."""
    return float((values[0] - values[1:].mean()) / (values[1:].std() + 1e-12))
