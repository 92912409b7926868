"""The sines and cosines with which a decoder compares an epoch."""

from __future__ import annotations

import numpy as np

from .._dsp.harmonics import harmonic_bases, harmonic_frequencies
from .._inputs.recording import Recording
from .._inputs.stimuli import Stimuli
from .._utils.advice import setting
from .._utils.checks import check_count
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array, LineFreq
from ..lines.expected import usable_harmonics
from .base import Decoder


def choose_references(
    recording: Recording, stimuli: Stimuli, n_harmonics: int, line_freq: LineFreq
) -> tuple[Array, Array]:
    """Return which harmonics are usable, (stimuli, harmonics), and their bases.

    The bases are orthonormal, (stimuli, 2 × harmonics, samples).
    """
    usable = harmonics_for_window(recording, stimuli, n_harmonics, line_freq)
    return usable, harmonic_bases(stimuli.freqs, usable, recording.layout.times)


def harmonics_for_window(
    recording: Recording, stimuli: Stimuli, n_harmonics: int, line_freq: LineFreq
) -> Array:
    """Return which harmonics are usable; refuse a window too short for them."""
    layout = recording.layout
    usable = usable_harmonics(recording, stimuli, n_harmonics, line_freq)
    usable = usable[:, : np.flatnonzero(usable.any(axis=0))[-1] + 1]
    n_references = 2 * usable.sum(axis=1).max()
    if layout.n_samples < n_references + 3:
        raise UnsuitableDataError(
            f"The window holds {layout.n_samples} samples, too few for "
            f"{n_references // 2} harmonics, which need {n_references + 3}. Use a "
            "longer window (times are in seconds) or a lower "
            f"{setting('n_harmonics')}."
        )
    return usable


class HarmonicDecoder(Decoder):
    """Base of the decoders that score an epoch against harmonic references."""

    n_harmonics: int = 3
    line_freq: LineFreq = "auto"

    def learn(self, recording: Recording) -> None:
        """Build the references; see :meth:`Decoder.learn`."""
        self._choose_references(recording)
        self._warn_of_harmonic_stimuli()

    @property
    def harmonics_(self) -> Array:
        """Each harmonic in Hz, (stimuli by class index, harmonics); NaN if unused."""
        return np.where(self._usable, self._harmonics(), np.nan)

    @property
    def batch_width(self) -> int:
        return self._bases.shape[0] * self._bases.shape[1]

    def _choose_references(self, recording: Recording) -> None:
        usable, bases = choose_references(
            recording, self.stimuli_, self.n_harmonics, self.line_freq
        )
        self._usable: Array = usable
        self._bases: Array = bases

    def _harmonics(self) -> Array:
        return harmonic_frequencies(self.stimuli_.freqs, self._usable)

    def _warn_of_harmonic_stimuli(self) -> None:
        """Warn where one stimulus flickers at a harmonic of another.

        In a score that only grows with each harmonic, the slower one then collects the
        faster one's fundamental, and more noise besides.
        """
        labels = self.stimuli_.labels
        for low, own in enumerate(self.harmonics_[:, 1:]):
            among = np.isclose(own[:, np.newaxis], self.stimuli_.freqs).any(axis=0)
            if among.any():
                warn(
                    f"{labels[among.argmax()]!r} is a harmonic of {labels[low]!r}, so "
                    f"{type(self).__name__} may confuse them. Lower "
                    f"{setting('n_harmonics')}, or use RPT or HarmonicGLRT, which can "
                    "tell them apart."
                )
                return

    def _warn_of_nested_harmonics(self) -> None:
        """Warn if all harmonics of one stimulus are among those of another."""
        freqs, labels = self.stimuli_.freqs, self.stimuli_.labels
        ratios = freqs[np.newaxis] / freqs[:, np.newaxis]
        multiples = (ratios > 1.5) & np.isclose(ratios, np.round(ratios))
        for low, high in np.argwhere(multiples):
            own = (np.flatnonzero(self._usable[high]) + 1) * round(ratios[low, high])
            if np.isin(own, np.flatnonzero(self._usable[low]) + 1).all():
                warn(
                    f"Every usable harmonic of {labels[high]!r} is also one of "
                    f"{labels[low]!r}, so {type(self).__name__} will favour the "
                    f"latter. Lower {setting('n_harmonics')}, or use RPT or "
                    "HarmonicGLRT, which allow for the number of harmonics."
                )
                return


def check_ar_order(order: int, n_samples: int) -> None:
    """Refuse an order of the noise's model that the window cannot fit."""
    if check_count(order, "ar_order") >= n_samples:
        raise UnsuitableDataError(
            f"ar_order is {order}, past the limit of {n_samples - 1} that a window of "
            f"{n_samples} samples sets. Lower it, or use a longer window."
        )
