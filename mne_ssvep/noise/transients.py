"""Spikes, jumps, failing channels and outlier epochs, by the steps between samples.

Steps ignore offsets and drift, and weigh the band of the flickers more than a blink.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .._storage.classes import stored_as
from .._utils.types import Array

SPIKE_LIMIT = 10.0  # in typical steps; muscle bursts in real EEG seldom reach it
OUTLIER_LIMIT = 5.0  # times the typical epoch's amplitude
_FAILING = 3.0  # times its usual amplitude, beyond what the other channels have gained
_LONGEST_SPIKE = 0.03  # seconds
_MOST_REPAIRED = 0.3  # of an epoch's samples; past that, the epoch itself is at fault


def typical_steps(data: Array) -> Array:
    """Return the standard deviation of each row's steps, ignoring the largest fifth."""
    steps = abs(np.diff(data))
    rank = int(0.8 * (steps.shape[-1] - 1))
    return np.partition(steps, rank)[..., rank] / 1.28


@stored_as("SpikeRepair")
@dataclass(frozen=True, eq=False)
class SpikeRepair:
    """Bridges each spike by a straight line, and closes each jump of the level."""

    steps: Array  # (channels,): the typical step in the fitted epochs
    sfreq: float

    @classmethod
    def fit(cls, data: Array, sfreq: float) -> SpikeRepair:
        """Learn from (epochs, channels, samples)."""
        return cls(np.median([typical_steps(epoch) for epoch in data], axis=0), sfreq)

    def apply(self, data: Array) -> Array:
        """Repair in place; return the energy of the steps taken out of each row."""
        steps, removed = np.diff(data), np.zeros(data.shape[:2])
        limit = np.where(self.steps > 0, SPIKE_LIMIT * self.steps, np.inf)
        suspect = np.abs(steps, out=steps) > limit[:, np.newaxis]
        for epoch in np.flatnonzero(suspect.any(axis=(1, 2))):
            removed[epoch] = self._repair(data[epoch], limit)
        return removed

    def _repair(self, epoch: Array, least: Array) -> Array:
        steps = np.diff(epoch)
        # A loud epoch is measured against itself, so the unit does not matter either.
        limit = np.maximum(SPIKE_LIMIT * typical_steps(epoch), least)
        size = np.max(abs(steps) / limit[:, np.newaxis], axis=0)
        reach = max(round(_LONGEST_SPIKE * self.sfreq), 2)
        # A spike takes in the fairly large steps beside it, and the gaps between them.
        near = ndimage.maximum_filter1d(size > 1, 2 * reach + 1)
        large = np.flatnonzero(near & (size > 0.5))
        runs = np.split(large, np.flatnonzero(np.diff(large) > reach) + 1)
        spans = [slice(run[0], run[-1] + 1) for run in runs if run.size]
        n_spoilt = sum(span.stop - span.start for span in spans)
        if not 0 < n_spoilt <= _MOST_REPAIRED * len(size):
            return np.zeros(len(epoch))
        before = np.vecdot(steps, steps)
        for span in spans:
            # All channels are treated alike, which keeps the rank of the data.
            change = steps[:, span].sum(axis=1)
            width = span.stop - span.start
            jumps = np.any(abs(change) > 0.5 * limit * np.sqrt(width))
            steps[:, span] = 0 if jumps else change[:, np.newaxis] / width
        epoch[:, 1:] = epoch[:, :1] + steps.cumsum(axis=1)
        return np.maximum(before - np.vecdot(steps, steps), 0)


def loudness(power: Array) -> Array:
    """Return each epoch's amplitude over the typical one's, from (epochs, channels).

    Each channel counts relative to its own usual power, so a quiet one is heard too.
    """
    usual = np.median(power, axis=0)
    alive = usual > 1e-20 * usual.max()
    if len(power) < 3 or not alive.any():
        return np.ones(len(power))
    ratio = np.mean(power[:, alive] / usual[alive], axis=1)
    return np.sqrt(ratio / np.median(ratio))


def step_energy(data: Array) -> Array:
    """Return the sum of each row's squared steps, without forming them."""
    lagged = np.vecdot(data[..., 1:], data[..., :-1])
    ends = data[..., 0] ** 2 + data[..., -1] ** 2
    return np.maximum(2 * (np.vecdot(data, data) - lagged) - ends, 0)


def failing_channels(power: Array, usual: Array) -> Array:
    """Tell where single channels are far noisier than usual, (epochs, channels).

    A blink or a movement reaches many channels, and a pop only one epoch.
    """
    alive = usual > 1e-20 * usual.max()
    ratio = np.where(alive, power / np.where(alive, usual, 1), 1)
    others = np.quantile(ratio, 0.7, axis=1, keepdims=True, method="lower")
    loud = ratio > _FAILING**2 * others.clip(1)
    return loud & (loud.sum(axis=0) >= max(0.1 * len(power), 2))
