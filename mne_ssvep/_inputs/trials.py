"""The arrays that a method computes on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._storage.classes import stored_as
from .._utils.errors import UnsuitableDataError
from .._utils.types import Array


class Cleaning(Protocol):
    """What a fitted decoder takes out of every epoch that it reads."""

    def apply(self, data: Array) -> bool:
        """Clean scaled (epochs, channels, samples) in place; tell if any changed."""


@stored_as("Layout")
@dataclass(frozen=True, eq=False)
class Layout:
    """The channels, rate and window, as they were fixed at ``fit``."""

    ch_names: tuple[str, ...]
    n_given_channels: int  # before picking; all that identifies an array's channels
    scale: Array  # (channels,); times this, each channel type is of order 1
    sfreq: float
    tmin: float  # the time of the window's first sample
    n_samples: int
    cleaning: Cleaning | None = None

    @property
    def times(self) -> Array:
        """The time of each sample of the window, in seconds from the event."""
        return self.tmin + np.arange(self.n_samples) / self.sfreq

    @property
    def duration(self) -> float:
        """The window's length in seconds."""
        return self.n_samples / self.sfreq

    @property
    def tmax(self) -> float:
        """The window's end, which is excluded."""
        return self.tmin + self.duration


@dataclass(frozen=True, eq=False)
class Trials:
    """A batch of finite, scaled epochs, each less the mean of its window."""

    data: Array  # (epochs, channels, history + window)
    n_history: int = 0  # samples before the window; as many as asked and present
    # Each event's time in its recording, and that recording's date, where known.
    onsets: Array | None = None
    date: float | None = None

    def __len__(self) -> int:
        return len(self.data)

    @property
    def window(self) -> Array:
        """The decoded samples, (epochs, channels, samples)."""
        return self.data[..., self.n_history :]


def make_trials(
    block: Array, layout: Layout, n_history: int = 0, numbers: Array | None = None
) -> Trials:
    """Check, centre and scale raw samples that end with the window.

    ``numbers`` are those by which an error calls the epochs.
    """
    numbers = np.arange(len(block)) if numbers is None else numbers
    # Taking a sample off first makes a flat channel exactly zero at any offset.
    with np.errstate(invalid="ignore"):
        data = np.subtract(block, block[..., n_history, np.newaxis], dtype=np.float64)
        mean = data[..., n_history:].mean(axis=-1, keepdims=True)
    if not np.isfinite(mean).all():
        _refuse_non_finite(block[..., n_history:], layout.ch_names, numbers)
    if not mean.any(axis=1).all():
        _refuse_flat(data[..., n_history:], numbers)
    data -= mean
    data *= layout.scale[:, np.newaxis]
    if n_history and not np.isfinite(data[..., :n_history]).all():
        data = _fill_backward(data)
    if layout.cleaning is not None and layout.cleaning.apply(data):
        data -= data[..., n_history:].mean(axis=-1, keepdims=True)
    return Trials(data, n_history)


def _refuse_non_finite(window: Array, names: Sequence[str], numbers: Array) -> None:
    epoch, channel, sample = np.unravel_index(
        np.isfinite(window).argmin(), window.shape
    )
    name = names[int(channel)]
    found = "NaN" if np.isnan(window[epoch, channel, sample]) else "infinity"
    raise UnsuitableDataError(
        f"Epoch {numbers[epoch]} holds {found} in channel {name!r}, "
        "inside the window. Drop the epoch, or mark the channel as bad."
    )


def _refuse_flat(window: Array, numbers: Array) -> None:
    flat = np.flatnonzero(~window.any(axis=(1, 2)))
    if flat.size:
        raise UnsuitableDataError(
            f"Epoch {numbers[flat[0]]} is flat in every picked channel, so there "
            "is nothing to decode. Drop it, or check picks."
        )


def _fill_backward(data: Array) -> Array:
    """Replace each gap by the next finite sample."""
    last = data.shape[-1] - 1
    index = np.where(np.isfinite(data), np.arange(last + 1), last)
    following = np.minimum.accumulate(index[..., ::-1], axis=-1)[..., ::-1]
    return np.take_along_axis(data, following, axis=-1)
