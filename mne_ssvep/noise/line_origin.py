"""Whether a steady line comes from a device or from the brain.

A device's line, a recording of one stimulus, a flicker that never stops and several
flickers in view all put a line into every epoch. The baseline tells some apart, and
responses to the other stimuli tell more. What neither settles is left in the data.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._utils.types import Array
from ..lines.expected import RATE_TOLERANCE, in_alpha_band
from ..lines.mains import is_mains
from ..lines.presence import MIN_EVIDENCE, support_without
from ..lines.scan import LineScan
from ..lines.steady import SteadyPeak

Origin = Literal["mains", "device", "response", "unclear", "rhythm"]
_N_HARMONICS = 4
_STRONGEST_RHYTHM, _FEW_EPOCHS = 10.0, 15
_MAIN_LOBE_BINS = 0.8
_OTHERS_RESPOND = MIN_EVIDENCE + 1  # as a response that is filtered out is lost


@dataclass(frozen=True)
class Verdict:
    """What a line is, and the stimulus and harmonic on which it lies, if any."""

    origin: Origin
    stimulus: int | None
    harmonic: int | None
    in_baseline: bool | None  # None without a baseline


def judge_peaks(
    peaks: list[SteadyPeak],
    windows: Array,
    baselines: Array | None,
    freqs: Array,
    sfreq: float,
    scan: Callable[[], LineScan],
) -> tuple[list[Verdict], tuple[int, ...]]:
    """Return a verdict on each peak, and the stimuli that are all in view at once.

    ``scan`` gives that of the windows without the peaks; it is seldom needed.
    """
    duration = windows.shape[-1] / sfreq
    places = [_place(peak.hertz, freqs, duration) for peak in peaks]
    earlier = [_in_baseline(peak, windows, baselines, sfreq) for peak in peaks]
    hum = [
        is_mains(peak.hertz) and seen is not False and order != 1
        for peak, (_, order), seen in zip(peaks, places, earlier, strict=True)
    ]
    fundamentals = {
        stimulus: k
        for k, (stimulus, order) in enumerate(places)
        if stimulus is not None and order == 1 and not _is_rhythm(peaks[k], earlier[k])
    }
    # A steady line at 20 Hz beside one at 10 Hz is only the latter's harmonic.
    in_view = [k for k in fundamentals if _slowest_root(k, fundamentals, freqs) == k]
    all_in_view = len(in_view) > 1 and len(fundamentals) == len(np.unique(freqs))

    def origin(k: int) -> Origin | int:  # or the peak whose harmonic it is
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
            return fundamentals[roots[0]]
        if all_in_view:
            return "response"
        if earlier[k] and order != 1:
            # A flicker that never stops may show at a harmonic alone, but unevenly.
            return "response" if peak.may_be_a_rhythm else "device"
        if peak.may_be_a_rhythm or not np.ptp(freqs):
            return "unclear"
        shown = _others_respond(scan(), freqs, freqs[stimulus])
        return "device" if shown else "unclear"

    # Recursion would keep the recording alive in a reference cycle, through ``scan``.
    own, origins = [origin(k) for k in range(len(peaks))], []
    for found in own:
        while isinstance(found, int):
            found = own[found]
        origins.append(found)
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


def _others_respond(scan: LineScan, freqs: Array, own: float) -> bool:
    """Tell whether other stimuli are shown while the line stays on."""
    # The top of an alpha peak also stands above its neighbours.
    beyond_alpha = scan.without(in_alpha_band(scan.hertz))
    return support_without(beyond_alpha, freqs, 1, own) > _OTHERS_RESPOND
