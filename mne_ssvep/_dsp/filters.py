"""Filters that never look ahead."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import signal

from .._utils.types import Array


def butterworth(low: float, high: float | None, sfreq: float, order: int = 2) -> Array:
    """Return a band-pass as sections; a high-pass if ``high`` is past Nyquist."""
    return _designed(low, high, sfreq, order).copy()


@lru_cache(maxsize=256)  # each fold and window of a sweep asks for the same bands
def _designed(low: float, high: float | None, sfreq: float, order: int) -> Array:
    if high is None or high >= 0.98 * sfreq / 2:
        return signal.butter(order, low, "highpass", fs=sfreq, output="sos")
    return signal.butter(order, (low, high), "bandpass", fs=sfreq, output="sos")


def causal_filter(data: Array, sections: Array, n_history: int) -> Array:
    """Filter history and window forward in time; return the window, centred.

    The filter must block a constant. It starts as if the first sample had always
    been there, so an offset causes no ringing.
    """
    window = signal.sosfilt(sections, data - data[..., :1], axis=-1)[..., n_history:]
    return window - np.mean(window, axis=-1, keepdims=True)
