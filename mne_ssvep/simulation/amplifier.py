"""An amplifier on a simulated subject, who answers the frames as they are shown."""

from __future__ import annotations

import numpy as np
from scipy import signal

from .._utils.types import Array, Rng
from .head import OCCIPITAL, eeg_info
from .recordings import NOISE_VOLTS
from .signals import background, harmonic_patterns

SFREQ, LATENCY = 256.0, 0.13
_CHUNK = 8  # samples
_NOISE_SECONDS = 8  # are made at a time, which takes less than a frame
_ALPHA = 0.6
_HIGH_PASS = 1.0  # Hz; a steady light gives no response


class SimulatedAmplifier:
    """Adds a response to the light to the background of ``simulate_raw``.

    The response follows the light and its square, which gives a second harmonic. It
    knows no frequency, so a wrong or dropped frame shows in the EEG.
    """

    def __init__(self, snr: float, rng: Rng = None) -> None:
        """``snr`` is as in ``simulate_raw``, for a sine of full contrast."""
        self.info, self._rng = eeg_info(OCCIPITAL, SFREQ), np.random.default_rng(rng)
        self._noise, patterns = self._more_noise(), harmonic_patterns(OCCIPITAL, 2)
        power = np.sum(patterns**2, axis=1) / 2
        gain = np.sqrt(
            10 ** (snr / 10) * self._noise[power.argmax()].var() / power.max()
        )
        self._patterns = gain * patterns
        self._filter = signal.butter(1, _HIGH_PASS, "highpass", fs=SFREQ)
        self._filter_state = np.zeros((2, 1))
        self._flips: list[float] = []
        self._lights: list[float] = []
        self._origin, self._n_sent = 0.0, 0

    def see(self, flipped: float, light: float) -> tuple[Array, Array]:
        """Take a frame's time and its luminance from 0 to 1.

        Return the volts (channels, samples) that are due by then, and their times.
        """
        if not self._flips:
            self._origin = flipped
        self._flips.append(flipped - self._origin)
        self._lights.append(light)
        count = (int(self._flips[-1] * SFREQ) - self._n_sent) // _CHUNK * _CHUNK
        samples = self._n_sent + np.arange(count)
        if not len(samples):
            return np.empty((len(self._patterns), 0)), np.empty(0)
        self._n_sent += count
        while self._noise.shape[1] < count:
            self._noise = np.hstack([self._noise, self._more_noise()])
        noise, self._noise = np.split(self._noise, [count], axis=1)
        response, self._filter_state = signal.lfilter(
            *self._filter, self._drive(samples), zi=self._filter_state
        )
        data = NOISE_VOLTS * (noise + self._patterns @ response)
        return data, self._origin + samples / SFREQ

    def _drive(self, samples: Array) -> Array:
        """Return the mean of the light and its square over each sample, delayed."""
        edges = (np.append(samples, samples[-1] + 1) - 0.5) / SFREQ - LATENCY
        swing = 2 * np.array(self._lights[:-1]) - 1
        totals = np.cumsum(
            np.array([swing, 2 * swing**2]) * np.diff(self._flips), axis=1
        )
        at_edges = [np.interp(edges, self._flips, np.append(0, row)) for row in totals]
        past = max(int(np.searchsorted(self._flips, edges[-1])) - 1, 0)
        del self._flips[:past], self._lights[:past]
        return np.diff(at_edges) * SFREQ

    def _more_noise(self) -> Array:
        n_samples = round(_NOISE_SECONDS * SFREQ)
        return background(OCCIPITAL, n_samples, SFREQ, _ALPHA, self._rng)
