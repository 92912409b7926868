"""The user's epochs or spectrum, and the frequencies that they can show."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, TypeAlias, TypeVar

import mne
import numpy as np
from mne.time_frequency import EpochsSpectrum, Spectrum
from scipy import fft

from .._dsp.harmonics import power as squared_size
from .._dsp.neighbours import remove_drift
from .._inputs.recording import Recording, read_recording
from .._inputs.source import Source, open_source
from .._utils.advice import setting
from .._utils.checks import check_count, check_number
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array, Picks
from ..lines.expected import MAX_HARMONICS
from ..lines.mains import on_mains, resolve_mains
from .people import mixed_people
from .regions import Regions, Rois, choose_channels

SignalsLike: TypeAlias = (
    mne.BaseEpochs | mne.Evoked | Sequence[mne.BaseEpochs | mne.Evoked] | Source
)
SpectrumLike: TypeAlias = Spectrum | EpochsSpectrum
Found = TypeVar("Found")
OVERSAMPLING = 4  # a peak between two points then loses 5% of its power at most


@dataclass(frozen=True, eq=False)
class Signals:
    """Epochs or an Evoked, through a window."""

    recording: Recording
    regions: Regions | None = None

    @property
    def ch_names(self) -> tuple[str, ...]:
        """The channels, or regions of interest, that get a row."""
        regions = self.regions
        return tuple(regions.members) if regions else self.recording.layout.ch_names

    @property
    def source(self) -> Source:
        """The events and the channels."""
        return self.recording.source

    @property
    def spacing(self) -> float:
        """The width of a bin in Hz."""
        return 1 / self.recording.layout.duration

    @property
    def span(self) -> tuple[float, float]:
        """The frequencies that can be measured: a cycle clear of 0 and of Nyquist."""
        return 0.999 * self.spacing, (self.source.sfreq - self.spacing) / 2

    def windows(self, epochs: Array, width: int = 0) -> Iterator[Array]:
        """Yield batches (epochs, channels, samples), centred, in the data's unit."""
        recording = self.recording
        if len(epochs) < len(recording):
            recording = recording.subset(epochs)
        for trials in recording.batches(width=width):
            yield trials.window / recording.layout.scale[:, np.newaxis]

    def cropped(self, start: int, n_samples: int) -> Signals:
        """Return a part of the window; ``start`` counts samples from its first."""
        recording, layout = self.recording, self.recording.layout
        tmin = layout.tmin + start / layout.sfreq
        layout = replace(layout, tmin=tmin, n_samples=n_samples)
        part = replace(recording, layout=layout, start=recording.start + start)
        return replace(self, recording=part)

    def remember(self, key: Hashable, compute: Callable[[], Found]) -> Found:
        """Return ``compute()``, once for all the tables that a report asks for."""
        recording, found = self.recording, self.source.surveys
        window = recording.start, recording.layout.n_samples
        key = key, recording.channels.tobytes(), window
        if key not in found:
            found[key] = compute()
        return found[key]


@dataclass(frozen=True, eq=False)
class Spectra:
    """An MNE Spectrum or EpochsSpectrum."""

    source: Source  # its one part is the power, (epochs, channels, bins)
    channels: Array
    regions: Regions | None
    hertz: Array
    method: str  # how MNE computed it

    @property
    def ch_names(self) -> tuple[str, ...]:
        """The channels, or regions of interest, that get a row."""
        names = (self.source.ch_names[k] for k in self.channels)
        return tuple(self.regions.members if self.regions else names)

    @property
    def spacing(self) -> float:
        """The width of a bin in Hz."""
        return float(self.hertz[1] - self.hertz[0])

    @property
    def span(self) -> tuple[float, float]:
        """The frequencies that can be measured."""
        half = self.spacing / 2
        return max(self.hertz[0] - half, half) + 1e-9, self.hertz[-1] + half - 1e-9

    def power(self, epochs: Array) -> Array:
        """Return the mean over these epochs, (channels, bins)."""
        return self.source.parts[0][np.ix_(epochs, self.channels)].mean(axis=0)


def open_data(
    inst: SignalsLike | SpectrumLike,
    tmin: float | None,
    tmax: float | None,
    picks: Picks,
    rois: Rois = None,
    roi_average: str | None = None,
) -> Signals | Spectra:
    """Check Epochs, an Evoked or a spectrum."""
    if not isinstance(inst, SpectrumLike):
        return open_signals(inst, tmin, tmax, picks, rois, roi_average)
    if tmin is not None or tmax is not None:
        raise ValueError(
            f"A spectrum has no times, but got {setting('tmin', tmin)} and "
            f"{setting('tmax', tmax)}. Give them to compute_psd, or pass the Epochs."
        )
    if roi_average == "signal":
        raise ValueError(
            f"{setting('roi_average', 'signal')} needs the signals, which a spectrum "
            "has lost. Pass the Epochs, or leave it out to average the channels' "
            "power."
        )
    power = inst.get_data(picks="all", exclude=())
    has_epochs = isinstance(inst, mne.time_frequency.EpochsSpectrum)
    power = power if has_epochs else power[np.newaxis]
    steps = np.diff(inst.freqs)
    if power.ndim != 3 or np.iscomplexobj(power):
        raise ValueError(
            "The spectrum holds complex values, or separate segments or tapers. "
            "Compute it with output='power' and an average, or pass the Epochs."
        )
    if not steps.size or not np.allclose(steps, steps[0]):
        raise ValueError("The spectrum needs several evenly spaced frequencies.")
    source = Source([power], inst.info["sfreq"], 0.0, 0, inst.ch_names, inst.info)
    if has_epochs:
        source.event_id, source.event_codes = dict(inst.event_id), inst.events[:, 2]
        if inst.metadata is not None:
            source.tables = [inst.metadata], np.arange(len(power))
    channels, regions = choose_channels(source, picks, rois, roi_average)
    if mixed := mixed_people(inst, source):
        warn(mixed)
    if (damaged := channels[~np.isfinite(power).all(axis=(0, 2))[channels]]).size:
        raise ValueError(
            f"The spectrum holds NaN or infinity in channel "
            f"{inst.ch_names[damaged[0]]!r}. Mark it as bad, or leave it out of picks."
        )
    return Spectra(source, channels, regions, inst.freqs, str(inst.method))


def open_signals(
    epochs: SignalsLike,
    tmin: float | None,
    tmax: float | None,
    picks: Picks,
    rois: Rois = None,
    roi_average: str | None = None,
    *,
    exclude: Collection[str] = (),
    one_subject: bool = False,
) -> Signals:
    """As ``open_data``, for an analysis that a power spectrum cannot give.

    Epochs of several people get a warning, or an error with ``one_subject``.
    """
    if isinstance(epochs, SpectrumLike):
        raise TypeError(
            "This analysis needs the signals, which a spectrum no longer holds. Pass "
            "the Epochs that it was computed from."
        )
    source = open_source(epochs)
    if mixed := mixed_people(epochs, source):
        if one_subject:
            raise ValueError(mixed)
        warn(mixed)
    channels, regions = choose_channels(source, picks, rois, roi_average, exclude)
    return Signals(read_recording(source, tmin, tmax, channels), regions)


def epoch_numbers(given: Any, source: Source) -> Array:
    """Return each epoch's index in the user's metadata, or else its position."""
    if isinstance(given, mne.BaseEpochs) and given.metadata is not None:
        return np.asarray(given.metadata.index)[source.numbers]
    return source.numbers


def at_rate(info: mne.Info, sfreq: float) -> mne.Info:
    """Return a copy of ``info`` for measures that come at this rate."""
    stated = info.to_json_dict()
    stated |= {"sfreq": float(sfreq), "lowpass": sfreq / 2, "highpass": 0.0}
    return mne.Info.from_json_dict(stated)


def with_channels(recording: Recording, kept: Array) -> Recording:
    """Return the recording with some of its channels, given by their positions."""
    layout = recording.layout
    names = tuple(layout.ch_names[k] for k in kept)
    layout = replace(layout, ch_names=names, scale=layout.scale[kept])
    return replace(recording, layout=layout, channels=recording.channels[kept])


def spectrum_of(
    data: Signals | Spectra, epochs: Array, average: str, padding: int = OVERSAMPLING
) -> tuple[Array, Array]:
    """Return the frequencies, and the squared amplitude (rows, frequencies).

    Signals give ``padding`` points to a bin.
    """
    regions = data.regions
    weights = None if regions is None else regions.weights(None)
    if isinstance(data, Spectra):
        hertz, power = data.hertz, data.power(epochs)
    else:
        layout = data.recording.layout
        n_fft = padding * layout.n_samples
        batches = data.windows(epochs, n_fft)
        if regions and not regions.of_amplitudes:
            batches, weights = map(partial(np.matmul, weights), batches), None
        if average == "signal":
            total = reduce(np.add, (batch.sum(axis=0) for batch in batches))
            batches = iter([total[np.newaxis] / np.sqrt(len(epochs))])
        spectra = (fft.rfft(remove_drift(batch), n_fft) for batch in batches)
        power = reduce(np.add, (squared_size(k).sum(axis=0) for k in spectra))
        power *= (2 / layout.n_samples) ** 2 / len(epochs)
        hertz = fft.rfftfreq(n_fft, 1 / layout.sfreq)
    if regions is None or weights is None:
        return hertz, power
    of_amplitudes = regions.of_amplitudes
    return hertz, (weights @ np.sqrt(power)) ** 2 if of_amplitudes else weights @ power


def stated_line_freq(info: mne.Info, line_freq: Any) -> Any:
    """Return ``line_freq``, or for ``"auto"`` what ``info`` states."""
    return info["line_freq"] if line_freq == "auto" else line_freq


def mains_lines(data: Signals | Spectra, line_freq: float | str | None) -> Array:
    """Return the mains frequency and its multiples under Nyquist."""
    if isinstance(data, Signals):
        mains = resolve_mains(data.recording, line_freq)
    else:
        stated = stated_line_freq(data.source.info, line_freq)
        mains = () if stated is None else (check_number(stated, "line_freq", above=0),)
    return np.unique([h for hz in mains for h in np.arange(hz, data.span[1], hz)])


def measurable(data: Signals | Spectra, hertz: Array, mains: Array) -> Array:
    """Tell which frequencies the data hold, clear of the mains."""
    lowpass = np.inf if data.source.info is None else data.source.info["lowpass"]
    kept = (hertz >= data.span[0]) & (hertz <= min(data.span[1], lowpass + 1e-9))
    for line in mains:
        kept &= ~on_mains(hertz, line, 1 / data.spacing)
    return kept


def harmonic_orders(
    data: Signals | Spectra, flicker: float, n_harmonics: int, mains: Array
) -> Array:
    """Return the harmonics to measure; the first is always among them."""
    check_in_span(data, flicker)
    count = check_count(n_harmonics, "n_harmonics", most=MAX_HARMONICS)
    orders = np.arange(1, count + 1)
    return orders[measurable(data, orders * flicker, mains) | (orders == 1)]


def check_in_span(data: Signals | Spectra, hertz: float) -> None:
    """Refuse a frequency that the window or the spectrum cannot measure."""
    low, high = data.span
    if not low <= hertz <= high:
        remedy = "a longer window (times are in seconds)"
        raise UnsuitableDataError(
            f"{hertz:g} Hz cannot be measured: with bins of {data.spacing:.3g} Hz, the "
            f"data cover {low:.3g} to {high:.4g} Hz. Use "
            f"{remedy if isinstance(data, Signals) else 'a wider spectrum'}."
        )
