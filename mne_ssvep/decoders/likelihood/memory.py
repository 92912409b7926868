"""A bounded store of epochs, for a decoder that goes on learning."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.recording import Recording
from ..._inputs.source import Source
from ..._inputs.trials import Layout
from ..._storage.classes import stored_as
from ..._utils.types import Array


@stored_as("EpochMemory")
@dataclass(frozen=True, eq=False)
class EpochMemory:
    """The latest epochs, from their first sample to the end of the window."""

    data: Array  # (epochs, channels, samples), in the user's units
    targets: Array  # class indices; −1 without a label
    capacity: int

    @classmethod
    def empty(cls, recording: Recording, capacity: int) -> EpochMemory:
        """Return a store for epochs that begin as early as these."""
        n_samples = recording.start + recording.layout.n_samples
        data = np.empty((0, len(recording.channels), n_samples))
        return cls(data, np.empty(0, int), capacity)

    def extended(self, recording: Recording, targets: Array) -> EpochMemory:
        """Return the store with these epochs added, and the least useful dropped."""
        targets = np.r_[self.targets, targets]
        kept = most_useful(targets, self.capacity)
        n_old, n_samples = len(self.data), self.data.shape[-1]
        # What lies before an epoch's first sample stays NaN, and is then skipped.
        new = np.full((int(np.sum(kept >= n_old)), *self.data.shape[1:]), np.nan)
        stop = recording.start + recording.layout.n_samples
        samples = slice(max(stop - n_samples, 0), stop)
        for row, epoch in zip(new, kept[kept >= n_old] - n_old, strict=True):
            block = recording.source.read(
                slice(epoch, epoch + 1), recording.channels, samples
            )
            row[:, samples.start - stop :] = block[0]
        data = np.concatenate([self.data[kept[kept < n_old]], new])
        return EpochMemory(data, targets[kept], self.capacity)

    def recording(self, layout: Layout, info: Any) -> Recording:
        """Return the stored epochs as a method reads them."""
        n_channels, n_samples = self.data.shape[1:]
        start = n_samples - layout.n_samples
        first_time = layout.tmin - start / layout.sfreq
        names = list(layout.ch_names)
        source = Source([self.data], layout.sfreq, first_time, n_samples, names, info)
        return Recording(source, layout, np.arange(n_channels), start, self.targets)


def most_useful(targets: Array, capacity: int) -> Array:
    """Return the latest epochs; labelled ones have first claim on most of the room."""
    priority = np.arange(len(targets))
    labelled = np.flatnonzero(targets >= 0)[::-1][: 3 * capacity // 4]
    priority[labelled] += len(targets)
    return np.sort(np.argsort(priority)[::-1][:capacity])
