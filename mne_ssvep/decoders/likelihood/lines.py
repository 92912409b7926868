"""The spectral lines of each stimulus: its harmonics, and what a screen adds.

A screen samples the flicker at its refresh rate R. Where f does not divide R, the
light then also flickers at R − f, R − 2f and so on, and the brain follows that too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ..._inputs.recording import Recording
from ..._inputs.stimuli import Stimuli
from ..._inputs.trials import Layout
from ..._storage.classes import stored_as
from ..._utils.checks import check_number
from ..._utils.types import Array
from ...lines.expected import (
    RATE_TOLERANCE,
    SAME_BIN,
    harmonic_weights,
    usable_harmonics,
)
from ...lines.mains import on_mains, resolve_mains
from ...noise.model import ResponseBases
from ..references import harmonics_for_window

_N_SIDEBANDS = 4
_SPELLER = 8  # stimuli, from which their sidebands fill a band
_SIDEBAND_WEIGHT = 0.3
# The cortex follows a slower sideband, or a faster fourth harmonic, too weakly.
_LOWEST_HZ, _HIGHEST_EXTRA_HZ = 4.0, 46.0
_SAMPLES_FOR_FIVE = 40


@stored_as("Lines")
@dataclass(frozen=True, eq=False)
class Lines:
    """The frequencies ν at which each stimulus can drive the brain."""

    freqs: Array  # (stimuli,), as stated
    phases: Array | None
    orders: Array  # (lines,): the multiple h of the phase; negative for a sideband
    hertz: Array  # (lines, stimuli)
    usable: Array  # (lines, stimuli)
    duration: float  # of the window, whose inverse is one bin
    rate_factor: float = 1.0  # κ

    @property
    def harmonics(self) -> Array:
        """``usable`` without the sidebands."""
        return self.usable & (self.orders > 0)[:, np.newaxis]

    def nested(self) -> Array | None:
        """Give the lines that nested stimuli share, as 7.5 and 15 Hz do, one number.

        It is ``None`` unless some stimulus flickers at a harmonic of another.
        """
        divides = _is_whole(np.divide.outer(self.freqs, self.freqs))
        slowest = np.where(divides, self.freqs, np.inf).argmin(axis=1)
        if np.array_equal(self.freqs[slowest], self.freqs):
            return None
        orders = self.hertz / self.hertz[0, slowest]
        shared = orders.round().astype(int) * len(slowest) + slowest
        alone = -1 - np.arange(orders.size).reshape(orders.shape)
        return np.where(_is_whole(orders), shared, alone)

    def at_rates(self, factors: Array, common: float, screen_shift: float) -> Lines:
        """Return the lines of flickers at ``factors`` times their stated rates.

        ``screen_shift`` is by how many Hz the refresh rate differs from the stated one.
        """
        shift = np.outer(self.orders, self.freqs * (factors - 1))
        shift[self.orders < 0] += screen_shift
        moved = self.hertz + shift * (self.usable | (self.orders > 0)[:, np.newaxis])
        return replace(self, hertz=moved, rate_factor=common)

    def out_of_reach(self, mains: Sequence[float]) -> Array:
        """Tell which lines no error of the rate can bring within a bin of the mains."""
        reach = RATE_TOLERANCE * abs(np.outer(self.orders, self.freqs))
        width = 2 * (reach.max(axis=1) + 1 / self.duration)
        clear = np.ones_like(self.usable)
        for line, hum in product(range(len(clear)), mains):
            clear[line] &= ~on_mains(self.hertz[line], hum, 1 / width[line])
        return clear

    def bases(self, layout: Layout) -> ResponseBases:
        """Return the lines that the noise model must not learn as noise.

        The sidebands of a speller fill a band, which its filter would learn to cancel.
        """
        usable, harmonic = self.usable.T, self.orders > 0
        weights = harmonic_weights(usable[:, harmonic])
        if len(self.freqs) >= _SPELLER:
            weights = np.hstack([weights, _SIDEBAND_WEIGHT * usable[:, ~harmonic]])
        return ResponseBases.at(self.hertz.T[:, : weights.shape[1]], weights, layout)

    def reached(self, responsibilities: Array, bins: float = 0.8) -> Array:
        """Return the probability that an epoch's response lies within a line's bin.

        The shape is (epochs, lines, stimuli). Running sums over the lines, sorted by
        frequency, keep the cost linear in the stimuli.
        """
        stimulus, hertz = np.nonzero(self.usable)[1], self.hertz[self.usable]
        rising = np.argsort(hertz)
        sums = np.cumsum(responsibilities[:, stimulus[rising]], axis=1)
        sums = np.pad(sums, ((0, 0), (1, 0)))
        below, above = (
            np.searchsorted(hertz[rising], self.hertz + side * bins / self.duration)
            for side in (-1, 1)
        )
        return np.minimum(sums[:, above] - sums[:, below], 1)


def choose_lines(
    recording: Recording,
    stimuli: Stimuli,
    n_harmonics: int,
    line_freq: Any,
    *,
    slow_harmonics: bool = False,
    refresh_rate: float | None = None,
) -> Lines:
    """Return the lines that the recording can hold, at the stated rates."""
    layout, freqs = recording.layout, stimuli.freqs
    usable = harmonics_for_window(recording, stimuli, n_harmonics, line_freq).T
    if slow_harmonics and n_harmonics == 3 and layout.n_samples >= _SAMPLES_FOR_FIVE:
        usable = usable_harmonics(recording, stimuli, 5, line_freq).T
        usable[3:] &= np.outer([4, 5], freqs) < _HIGHEST_EXTRA_HZ
        usable = usable[: np.flatnonzero(usable.any(axis=1))[-1] + 1]
    orders = np.arange(1, len(usable) + 1)
    hertz = np.outer(orders, freqs)
    if refresh_rate is not None:
        rate = check_number(refresh_rate, "refresh_rate", above=0)
        top = min(recording.lowpass, 0.98 * layout.sfreq / 2)
        for order in range(-1, -_N_SIDEBANDS - 1, -1):
            line = rate + order * freqs
            taken = usable & (abs(hertz - line) * layout.duration < SAME_BIN)
            kept = (line > _LOWEST_HZ) & (line < top) & ~taken.any(axis=0)
            for mains in resolve_mains(recording, line_freq):
                kept &= ~on_mains(line, mains, layout.duration)
            if kept.any():
                hertz = np.vstack([hertz, np.where(kept, line, freqs)])
                usable, orders = np.vstack([usable, kept]), np.r_[orders, order]
    return Lines(freqs, stimuli.phases, orders, hertz, usable, layout.duration)


def _is_whole(ratios: Array) -> Array:
    """Allow for frequencies that were rounded to two decimals."""
    return np.isclose(ratios, ratios.round(), rtol=1e-3, atol=0)
