"""The spectral lines of each stimulus: its harmonics, and what a screen adds.

A screen samples the flicker at its refresh rate R. Where f does not divide R, the
light then also flickers at R − f, R − 2f and so on, and the brain follows that too.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._inputs.recording import Recording
from ..._inputs.stimuli import Stimuli
from ..._inputs.trials import Layout
from ..._utils.checks import check_number
from ..._utils.types import Array
from ...lines.expected import harmonic_weights, usable_harmonics
from ...lines.mains import on_mains, resolve_mains
from ...noise.model import Responses
from ..references import harmonics_for_window
from .locking import Design

N_SIDEBANDS = 4
MANY_STIMULI = 8  # as in a speller, whose frequencies lie close
_SIDEBAND_WEIGHT = 0.3
_LOWEST_HZ = 4.0
_MIN_BINS_APART = 0.7
_MAIN_LOBE_BINS = 0.8
_HIGHEST_EXTRA_HZ = 46.0  # the cortex follows a faster harmonic too weakly
_SAMPLES_FOR_FIVE = 40


def choose_harmonics(
    recording: Recording,
    stimuli: Stimuli,
    n_harmonics: int,
    line_freq: Any,
    extra: bool,
) -> Array:
    """Tell which harmonics to use; ``extra`` adds a slow flicker's fourth and fifth."""
    usable = harmonics_for_window(recording, stimuli, n_harmonics, line_freq)
    if not extra or n_harmonics != 3 or recording.layout.n_samples < _SAMPLES_FOR_FIVE:
        return usable
    usable = usable_harmonics(recording, stimuli, 5, line_freq)
    usable[:, 3:] &= np.outer(stimuli.freqs, [4, 5]) < _HIGHEST_EXTRA_HZ
    return usable[:, : np.flatnonzero(usable.any(axis=0))[-1] + 1]


def add_sidebands(
    recording: Recording, hertz: Array, usable: Array, refresh_rate: Any, line_freq: Any
) -> tuple[Array, Array, Array]:
    """Extend harmonics (stimuli, harmonics); return Hz, usable and each line's order.

    The order is the multiple of the stimulus frequency and phase that a line carries.
    """
    orders = np.arange(1, hertz.shape[1] + 1)
    if refresh_rate is None:
        return hertz, usable, orders
    rate = check_number(refresh_rate, "refresh_rate", above=0)
    freqs, duration = hertz[:, 0], recording.layout.duration
    top = min(recording.lowpass, 0.98 * recording.layout.sfreq / 2)
    mains = resolve_mains(recording, line_freq)
    for order in range(-1, -N_SIDEBANDS - 1, -1):
        line = rate + order * freqs
        overlaps = abs(hertz - line[:, np.newaxis]) * duration < _MIN_BINS_APART
        kept = (line > _LOWEST_HZ) & (line < top) & ~np.any(overlaps & usable, axis=1)
        for hum in mains:
            kept &= ~on_mains(line, hum, duration)
        if kept.any():
            hertz = np.column_stack([hertz, np.where(kept, line, freqs)])
            usable, orders = np.column_stack([usable, kept]), np.r_[orders, order]
    return hertz, usable, orders


def expected_responses(hertz: Array, design: Design, layout: Layout) -> Responses:
    """Return the lines that the noise model must not learn as noise.

    The sidebands of many stimuli fill a band, which its filter would learn to cancel.
    """
    usable, harmonic = design.usable.T, design.orders > 0
    weights = harmonic_weights(usable[:, harmonic])
    if len(hertz) >= MANY_STIMULI:
        weights = np.column_stack([weights, _SIDEBAND_WEIGHT * usable[:, ~harmonic]])
    return Responses.at(hertz[:, : weights.shape[1]], weights, layout)


def line_frequencies(rates: Array, design: Design, refresh_rate: float | None) -> Array:
    """Return the design's lines at these flicker rates, (stimuli, lines)."""
    hertz = np.outer(rates, design.orders) + (refresh_rate or 0) * (design.orders < 0)
    return np.where(design.usable.T | (design.orders > 0), hertz, rates[:, np.newaxis])


def lines_reached(hertz: Array, usable: Array, duration: float) -> Array:
    """Tell which lines each stimulus's response leaks into; see ``Design.reaches``."""
    near = abs(np.subtract.outer(hertz, hertz.T)) * duration < _MAIN_LOBE_BINS
    return np.any(near & usable.T[..., np.newaxis, np.newaxis], axis=1)
