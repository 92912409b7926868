"""A bank of causal band-passes, and which of its bands the data can hold."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage, signal

from .._dsp.filters import butterworth, causal_filter
from .._dsp.harmonics import harmonic_frequencies
from .._inputs.recording import BATCH_VALUES, Recording
from .._inputs.trials import Trials
from .._storage.classes import stored_as
from .._utils.checks import check_count, check_number
from .._utils.errors import UnsuitableDataError
from .._utils.log import logger
from .._utils.types import Array
from ..lines.mains import resolve_mains

ORDER = 2  # steeper filters ring for longer, and decode short windows worse
WARM_UP_SECONDS = 0.5
NOTCH_HZ = 4.0  # this wide, a notch settles within a quarter of a second
_STOPBAND = 10**-2.5  # 25 dB down
MAX_BANDS = 20
_TOP_HZ = 90.0  # responses to ordinary flickers end about here
_MARGIN = 0.25  # of the lowest frequency; how far a band starts below its harmonic
_N_SAMPLED = 24  # epochs that show the shape of the spectrum


@stored_as("FilterBank")
@dataclass(frozen=True, eq=False)
class FilterBank:
    """The bands, what their scores weigh, and their filters."""

    edges: Array  # (bands, 2), in Hz
    weights: Array  # (bands,)
    sections: tuple[Array | None, ...]  # None leaves the data as they are
    sfreq: float

    def __len__(self) -> int:
        return len(self.weights)

    def filter(self, band: int, data: Array, n_history: int) -> Array:
        """Return the centred window in one band; the history warms the filter up."""
        sections = self.sections[band]
        if sections is None:
            return np.ascontiguousarray(data[..., n_history:])
        return causal_filter(data, sections, n_history)

    def split(self, data: Array, n_history: int) -> Iterator[Array]:
        """Yield the window in each band; one at a time keeps memory low."""
        return (self.filter(band, data, n_history) for band in range(len(self)))

    def weighted_sum(
        self, trials: Trials, score: Callable[[Array, int], Array]
    ) -> Array:
        """Return Σ w_b score(window in band b, b) over the bands."""
        windows = self.split(trials.data, trials.n_history)
        terms = (self.weights[b] * score(x, b) for b, x in enumerate(windows))
        return sum(terms, next(terms))

    def phase_shift(self, band: int, hertz: Array) -> Array:
        """Return the radians that a band adds to sinusoids of these frequencies."""
        if self.sections[band] is None:
            return np.zeros(hertz.shape)
        _, gain = signal.sosfreqz(self.sections[band], hertz.ravel(), fs=self.sfreq)
        return np.angle(gain).reshape(hertz.shape)


def make_bank(
    edges: Array, weights: Array, sfreq: float, notches: Sequence[float] = ()
) -> FilterBank:
    """Return Butterworth band-passes, each followed by the notches."""
    stops = [np.hstack(signal.iirnotch(hz, hz / NOTCH_HZ, sfreq)) for hz in notches]
    sections = tuple(
        np.vstack([butterworth(low, high, sfreq, ORDER), *stops]) for low, high in edges
    )
    return FilterBank(edges, weights, sections, sfreq)


def unfiltered_bank(sfreq: float) -> FilterBank:
    """Return a bank whose one band is the data themselves."""
    return FilterBank(np.array([[0, sfreq / 2]]), np.ones(1), (None,), sfreq)


def band_weights(n_bands: int) -> Array:
    """Return k^−1.25 + 0.25, the weights of Chen and colleagues (2015)."""
    return np.arange(1, n_bands + 1) ** -1.25 + 0.25


def spectral_edge(data: Array, sfreq: float, freqs: Array) -> float:
    """Return where a low-pass has emptied the spectrum above the stimuli, in Hz.

    That is where it has fallen 25 dB further than 1/f noise would; else Nyquist.
    """
    n_samples = min(data.shape[-1], round(sfreq))
    hertz, power = signal.welch(data, sfreq, nperseg=n_samples, detrend=False)
    # The medians pass over artifacts, responses and mains.
    level = np.median(power.sum(axis=1), axis=0) * hertz
    level = ndimage.median_filter(level, 7, mode="nearest")
    at_stimuli = np.median(np.interp(freqs, hertz, level))
    holds = np.flatnonzero(level >= _STOPBAND * at_stimuli)
    return float(hertz[holds[-1]])


def resolve_bank(
    decoder: Any, recording: Recording, usable: Array | None = None
) -> FilterBank:
    """Check a decoder's ``n_bands`` and ``bands``, and design its bank for these data.

    With ``usable`` (stimuli, harmonics), the decoder sees only those harmonics.
    """
    freqs, bands, line_freq = decoder.stimuli_.freqs, decoder.bands, decoder.line_freq
    sfreq = recording.layout.sfreq
    n_bands = check_count(decoder.n_bands, "n_bands", most=MAX_BANDS)
    if bands is None:
        resolve_mains(recording, None if line_freq == "auto" else line_freq)  # checks
        return unfiltered_bank(sfreq)
    top = highest_held(recording, freqs)
    if isinstance(bands, str) and bands == "auto":
        edges = _harmonic_bands(freqs, n_bands, top)
        kept = _serve_all_stimuli(edges, freqs, usable)
    else:
        edges = _check_bands(bands, sfreq)
        kept = edges[:, 0] < top
        if not kept.any():
            raise UnsuitableDataError(
                f"The data hold nothing above {top:g} Hz, where all of bands={bands!r} "
                "lie. Give lower bands, or bands='auto'."
            )
    if not kept.all():
        logger.info(
            "Using %d of %d filter bands; the data reach %g Hz.",
            kept.sum(),
            len(kept),
            top,
        )
    notches = [
        mains
        for mains in resolve_mains(recording, line_freq)
        if mains < sfreq / 2 and np.abs(freqs - mains).min() > NOTCH_HZ
    ]
    return make_bank(edges[kept], band_weights(len(edges))[kept], sfreq, notches)


def highest_held(recording: Recording, freqs: Array) -> float:
    """Return the highest frequency that the data hold, by ``info`` and by spectrum."""
    layout = recording.layout
    fitting = BATCH_VALUES // 4 // (len(layout.ch_names) * layout.n_samples)
    n_sampled = min(len(recording), int(np.clip(fitting, 3, _N_SAMPLED)))
    spread = np.linspace(0, len(recording) - 1, n_sampled).astype(int)
    windows = np.concatenate([t.window for t in recording.subset(spread).batches()])
    measured = spectral_edge(windows, layout.sfreq, freqs)
    return min(recording.lowpass, measured)


def _harmonic_bands(freqs: Array, n_bands: int, top: float) -> Array:
    """Start band k just under k times the lowest frequency; all end together."""
    lows = (np.arange(1, n_bands + 1) - _MARGIN) * freqs.min()
    high = max(min(max(_TOP_HZ, 2.2 * freqs.max()), top), 1.1 * freqs.max())
    return np.column_stack([lows, np.full(n_bands, high)])


def _serve_all_stimuli(edges: Array, freqs: Array, usable: Array | None) -> Array:
    """Tell which bands hold a harmonic of every stimulus; others would be biased."""
    if usable is None:
        usable = np.ones((len(freqs), len(edges)), bool)
    hertz = harmonic_frequencies(freqs, usable)
    # In a band much narrower than this, noise itself looks like a sinusoid.
    wide = edges[:, 0] < 0.8 * edges[:, 1]
    served = [
        (usable & (hertz >= low) & (hertz <= high)).any(axis=1).all()
        for low, high in edges
    ]
    return (wide & served) | (np.arange(len(edges)) == 0)


def _check_bands(bands: Any, sfreq: float) -> Array:
    pairs = np.array(bands, dtype=object)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not pairs.size:
        raise ValueError(
            "bands must be 'auto', None, or a list of (low, high) in Hz such as "
            f"[(6, 90), (14, 90)]; got {bands!r}."
        )
    check_count(len(pairs), "The number of bands", most=MAX_BANDS)
    for low, high in pairs:
        check_number(low, "The low edge of a band", above=0)
        check_number(high, f"The high edge of the band from {low:g} Hz", above=low)
    edges = pairs.astype(float)
    edges[:, 1] = np.minimum(edges[:, 1], sfreq / 2)
    return edges
