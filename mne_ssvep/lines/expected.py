"""Where a flicker's lines are expected, and which of them a recording can hold."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inputs.recording import Recording
from .._inputs.stimuli import Stimuli
from .._utils.checks import check_count, check_size
from .._utils.log import logger, warn
from .._utils.types import Array
from .mains import on_mains, resolve_mains, stated_mains

MAX_HARMONICS = 100
#: The share by which a flicker may miss its stated rate and still be that flicker.
RATE_TOLERANCE = 0.025
#: Two frequencies that lie this many bins apart, or fewer, make one peak.
SAME_BIN = 0.6
#: In Hz. A rhythm in this band can be as narrow as a line.
ALPHA_BAND = (7.5, 13.5)
_INTERMODULATION = [(1, 1), (1, -1), (2, -1), (2, 1), (1, 2), (1, -2), (2, 2), (2, -2)]


def usable_harmonics(
    recording: Recording, stimuli: Stimuli, n_harmonics: Any, line_freq: Any
) -> Array:
    """Return which harmonics to use, (stimuli, harmonics); the first always is."""
    layout = recording.layout
    n_harmonics = check_count(n_harmonics, "n_harmonics", most=MAX_HARMONICS)
    check_size(
        2 * len(stimuli) * n_harmonics * layout.n_samples,
        f"The references of {len(stimuli)} stimuli with {n_harmonics} harmonics over "
        f"{layout.n_samples:,} samples",
        "Use fewer harmonics, a shorter window or a lower sampling rate.",
    )
    hertz = np.outer(stimuli.freqs, np.arange(1, n_harmonics + 1))
    usable = (hertz < layout.sfreq / 2 - 1e-9) & (hertz <= recording.lowpass + 1e-9)
    for index in np.flatnonzero(~usable[:, 0])[:1]:
        warn(
            f"{stimuli.labels[index]!r} flickers at {stimuli.freqs[index]:g} Hz, but "
            f"the data are low-passed at {recording.lowpass:g} Hz, which removes its "
            "response. Filter less."
        )
    for mains in resolve_mains(recording, line_freq):
        struck = usable & on_mains(hertz, mains, layout.duration)
        for index in np.flatnonzero(on_mains(stimuli.freqs, mains, np.inf))[:1]:
            if mains == stated_mains(recording, line_freq):
                warn(
                    f"{stimuli.labels[index]!r} flickers at {stimuli.freqs[index]:g} "
                    f"Hz, on the {mains:g} Hz mains, which may pass for its response."
                )
        if struck[:, 1:].any():
            logger.info(
                "Leaving out the harmonics on the %g Hz mains (%d).",
                mains,
                struck[:, 1:].sum(),
            )
        usable &= ~struck
    usable[:, 0] = True
    return usable


def harmonic_weights(usable: Array) -> Array:
    """Return weights that fall with the harmonic, of unit norm for each stimulus."""
    weights = usable / np.arange(1, usable.shape[1] + 1) ** 0.75
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def in_alpha_band(hertz: Array | float) -> Array:
    """Tell which frequencies an alpha rhythm may have."""
    return np.greater(hertz, ALPHA_BAND[0]) & np.less(hertz, ALPHA_BAND[1])


def is_harmonic(hertz: float, flickers: Array, tolerance: float) -> bool:
    """Tell whether a frequency is a multiple of one of the flickers."""
    nearest = np.maximum(np.round(hertz / flickers), 1) * flickers
    return bool(np.any(abs(nearest - hertz) < tolerance))


def is_mixture(hertz: float, first: float, others: Array, tolerance: float) -> bool:
    """Tell whether it is a low intermodulation term of one flicker with another."""
    terms = [abs(m * first + n * others) for m, n in _INTERMODULATION]
    return bool(np.any(abs(np.array(terms) - hertz) < tolerance))
