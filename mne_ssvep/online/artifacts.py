"""Spikes and outlier windows in a stream, by the limits that hold for epochs."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy import ndimage

from .._utils.types import Array
from ..decoders.base import Decoder
from ..noise.transients import (
    OUTLIER_LIMIT,
    SpikeRepair,
    loudness,
    step_energy,
    typical_steps,
)

Artifact = Literal["spikes", "outlier"]

_REMEMBERED = 30  # windows; a change that lasts half as long becomes the usual level
_BLOCK_SECONDS = 0.25


class ArtifactMonitor:
    """Compares each window with the earlier ones, and reports each kind once."""

    def __init__(self, decoder: Decoder, say: Callable[[str], None]) -> None:
        self._name, self._robust = type(decoder).__name__, decoder.robust
        self._sfreq, self._say = decoder.layout_.sfreq, say
        self._recent: deque[Array] = deque(maxlen=_REMEMBERED)
        self._usual = np.empty(0)  # each channel's typical step between samples
        self._counted_until = 0
        self._reported: set[Artifact] = set()

    def judge(self, window: Array, stop: int) -> Artifact | None:
        """Name the artifact in (channels, samples), which end at position ``stop``."""
        if not self._recent:
            self._usual = typical_steps(window)
        found, matters = self._find(window)
        if stop - window.shape[1] >= self._counted_until:
            self._recent.append(typical_steps(window))
            self._usual, self._counted_until = np.median(self._recent, axis=0), stop
        if found and matters and found not in self._reported:
            self._reported.add(found)
            self._say(self._message(found, stop / self._sfreq))
        return found

    def peek(self, window: Array) -> Artifact | None:
        """Name the artifact, and neither report nor remember it."""
        return self._find(window)[0]

    def _find(self, window: Array) -> tuple[Artifact | None, bool]:
        """Return the artifact, and whether it can spoil this decoder's answer."""
        alive = self._usual > 0
        largest = abs(np.diff(window)).max(axis=1)
        if not np.any(alive & (largest > OUTLIER_LIMIT * self._usual)):
            return None, False  # as most windows are, at little cost
        data = window[np.newaxis, alive] - window[alive, :1]
        removed = SpikeRepair(self._usual[alive], self._sfreq).apply(data)
        left = step_energy(data)
        power = left / self._usual[alive] ** 2 / (window.shape[1] - 1)
        if self._recent and power.mean() > OUTLIER_LIMIT**2:
            return "outlier", True
        if removed.any():
            return "spikes", not self._robust and bool(np.any(removed > left))
        return None, False

    def _message(self, found: Artifact, time: float) -> str:
        what = "holds a spike or a jump"
        if found == "outlier":
            what = (
                f"is an outlier, over {OUTLIER_LIMIT:g} times as large as those before"
            )
        effect = "Its decision may be wrong, and nothing is learned from it."
        if not self._robust:
            effect = f"{self._name} stays as published, so this may spoil its decision."
        return (
            f"The window that ends at {time:.2f} s {what}. {effect} Later ones are "
            "only marked, in each decision's artifact."
        )


def outlier_samples(data: Array, sfreq: float) -> Array:
    """Tell for each sample of (channels, samples) whether it lies in a large burst."""
    size, wild = max(round(_BLOCK_SECONDS * sfreq), 4), np.zeros(data.shape[1], bool)
    samples = np.arange(data.shape[1] // size * size).reshape(-1, size)
    samples = samples[np.isfinite(data.sum(axis=0))[samples].all(axis=1)]
    if len(samples) and len(data):
        blocks = data[:, samples].swapaxes(0, 1).astype(float)
        blocks -= blocks.mean(axis=-1, keepdims=True)
        SpikeRepair.fit(blocks, sfreq).apply(blocks)
        wild[samples[loudness(step_energy(blocks)) > OUTLIER_LIMIT]] = True
    # A burst may begin or end in a block that it does not make an outlier.
    return ndimage.maximum_filter1d(wild, 2 * size + 1)
