"""Where the mains are.

There are two questions. ``on_mains`` asks whether a window can separate a frequency
from the hum, which depends on its length. ``is_mains`` asks whether a line that has
been measured is the hum, which depends on the clocks alone.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._dsp.harmonics import fourier_coefficients
from .._dsp.neighbours import neighbours
from .._inputs.recording import Recording
from .._utils.advice import setting
from .._utils.checks import check_number
from .._utils.types import Array

MAINS = (50.0, 60.0)
_CLOCK_ERROR = 0.005  # the share by which the mains and an amplifier may disagree
_MIN_BASELINE_SECONDS = 0.25
_SAMPLED_EPOCHS = 64


def on_mains(hertz: Array, mains: float, duration: float) -> Array:
    """Tell which frequencies a window cannot separate from a multiple of the mains."""
    multiple = np.maximum(np.round(hertz / mains), 1) * mains
    # Half the main lobe; the floor allows for the drift of the mains.
    return np.abs(hertz - multiple) < max(0.5 / duration, 0.1)


def is_mains(hertz: ArrayLike, mains: Sequence[float] = MAINS) -> Array:
    """Tell which measured lines lie on a multiple of any of these mains frequencies."""
    multiples = np.divide.outer(hertz, mains)
    error = multiples / np.maximum(np.round(multiples), 1) - 1
    return np.any(abs(error) < _CLOCK_ERROR, axis=-1)


def aliased_mains(hertz: float, mains: Sequence[float], sfreq: float) -> float | None:
    """Return the mains of which a harmonic above the Nyquist frequency folds here."""
    for line in mains:
        for multiple in line * np.arange(2, 6):
            alias = abs(multiple - sfreq * round(multiple / sfreq))
            near = abs(hertz - alias) < _CLOCK_ERROR / 2 * multiple
            if multiple > sfreq / 2 and near:
                return line
    return None


def stated_mains(recording: Recording, line_freq: Any) -> float | None:
    """Return the mains frequency that ``line_freq`` states, or else ``info``."""
    if line_freq is None:
        return None
    if not isinstance(line_freq, str):
        return check_number(line_freq, "line_freq", above=0)
    if line_freq != "auto":
        raise ValueError(
            f"{setting('line_freq')} must be 'auto', None or Hz; got {line_freq!r}."
        )
    info = recording.source.info
    return None if info is None else info["line_freq"] or None


def resolve_mains(recording: Recording, line_freq: Any) -> tuple[float, ...]:
    """Return the stated mains frequency; with none stated, those that the data show.

    A laboratory has one mains frequency. Where that is stated, a line on the other one
    is a response or a device's, and is judged like any line.
    """
    if (stated := stated_mains(recording, line_freq)) is not None:
        return (stated,)
    return () if line_freq is None else recording.as_recorded().survey(detect_mains)


def detect_mains(recording: Recording) -> tuple[float, ...]:
    """Return those of 50 and 60 Hz at which a channel has a steady peak."""
    sfreq = recording.layout.sfreq
    candidates = np.array([mains for mains in MAINS if mains < sfreq / 2])
    if not candidates.size:
        return ()
    ratios, recording = [], recording.sample(_SAMPLED_EPOCHS)
    if recording.baseline_length() >= _MIN_BASELINE_SECONDS * sfreq:
        ratios = _peak_ratios(recording.baselines(), candidates, sfreq)
    # The window comes second, as a harmonic of the response can pass for mains.
    ratios = ratios or _peak_ratios(
        (batch.window for batch in recording.batches()), candidates, sfreq
    )
    ratio = np.concatenate(ratios)  # (epochs, channels, candidates)
    # The median of few epochs is loose, so the threshold rises to match.
    steady = np.median(ratio, axis=0).max(axis=0) > 3 + 30 / len(ratio)
    return tuple(candidates[steady].tolist())


def _peak_ratios(batches: Iterable[Array], hertz: Array, sfreq: float) -> list[Array]:
    """Return the power at each frequency over that of its neighbours."""
    ratios = []
    for data in batches:
        n_samples = data.shape[-1]
        # Steps of at least 0.2 Hz keep drifting mains out of their own neighbours.
        step = max(sfreq / n_samples, 0.2)
        bins = np.column_stack([hertz, neighbours(hertz, step, 3, skip=1)])
        tapered = data * np.hanning(n_samples + 2)[1:-1]
        times = np.arange(n_samples) / sfreq
        power = abs(fourier_coefficients(tapered, bins, times)) ** 2
        ratios.append(power[..., 0] / (power[..., 1:].mean(axis=-1) + 1e-300))
    return ratios
