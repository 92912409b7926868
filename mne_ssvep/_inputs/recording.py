"""The user's data, seen through a window and a choice of channels."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import mne
import numpy as np

from .._utils.advice import setting
from .._utils.checks import check_number, listing
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array, Picks, Span
from .channels import channel_types, find_channels, pick_channels
from .source import Source, open_source, same_rate
from .trials import Layout, Trials, make_trials

# Methods hold several arrays of a batch's size at once, and this keeps them small.
BATCH_VALUES = 2**20
_GOLDEN_RATIO = (1 + 5**0.5) / 2

Found = TypeVar("Found")
MIN_SAMPLES = 4


@dataclass(frozen=True, eq=False)
class Recording:
    """Hands out checked ``Trials`` and baselines; reads nothing past the window."""

    source: Source
    layout: Layout
    channels: Array  # where the layout's channels are in the source
    start: int  # where its window starts
    targets: Array | None = None  # class indices; None for a method that reads none
    gains: Array | None = None  # under 1 for an epoch that must teach little

    def __len__(self) -> int:
        return self.source.n_epochs

    @property
    def lowpass(self) -> float:
        """The highest frequency that the data are stated to hold."""
        info = self.source.info
        return float(self.layout.sfreq / 2 if info is None else info["lowpass"])

    @property
    def date(self) -> float | None:
        """When the recording began, as a time stamp, if it says."""
        date = None if self.source.info is None else self.source.info["meas_date"]
        return None if date is None else date.timestamp()

    def picked_info(self) -> Any:
        """Return the ``mne.Info`` of the channels in use."""
        if self.source.info is None:
            return mne.create_info(list(self.layout.ch_names), self.layout.sfreq, "eeg")
        return mne.pick_info(self.source.info, self.channels, verbose="error")

    def batches(self, history: float = 0.0, width: int = 0) -> Iterator[Trials]:
        """Yield the epochs in order, with up to ``history`` seconds before ``tmin``.

        ``width`` is how many values the caller will hold for each channel of an
        epoch, if that is more than the samples.
        """
        n_history = min(round(history * self.layout.sfreq), self.start)
        samples = slice(self.start - n_history, self.start + self.layout.n_samples)
        for epochs in self._slices(max(samples.stop - samples.start, width)):
            block = self.source.read(epochs, self.channels, samples)
            trials = make_trials(
                block, self.layout, n_history, self.source.numbers[epochs]
            )
            if self.gains is not None:
                trials.data[:] *= self.gains[epochs, np.newaxis, np.newaxis]
            onsets = self.source.onsets
            if onsets is not None and not self.source.pieces:
                trials = replace(trials, onsets=onsets[epochs], date=self.date)
            yield trials

    def trials(self, history: float = 0.0) -> Trials:
        """Return all epochs at once, for a method that cannot work in batches."""
        batches = list(self.batches(history))
        return Trials(np.concatenate([b.data for b in batches]), batches[0].n_history)

    def subset(self, epochs: Array) -> Recording:
        """Return these epochs, in the order of the recording."""
        targets, gains = (
            None if values is None else values[np.unique(epochs)]
            for values in (self.targets, self.gains)
        )
        source = self.source.subset(epochs)
        return replace(self, source=source, targets=targets, gains=gains)

    def as_recorded(self) -> Recording:
        """Return the epochs without any cleaning or label."""
        layout = replace(self.layout, cleaning=None)
        return replace(self, layout=layout, targets=None, gains=None)

    def sample(self, count: int) -> Recording:
        """Return this many epochs, or all; they follow no period of the classes."""
        if count >= len(self):
            return self
        return self.subset(scattered(len(self))[:count])

    def thinned(self, n_values: int) -> Recording:
        """Return a sample of the epochs that holds about this many values, or all."""
        each = len(self.channels) * (self.start + self.layout.n_samples)
        return self.sample(max(n_values // each, 2))

    def survey(self, measure: Callable[..., Found], *settings: Hashable) -> Found:
        """Return ``measure(self, *settings)``, shared by the decoders of a sweep."""
        window = self.channels.tobytes(), self.start, self.layout.n_samples
        key = measure, settings, window, self.layout.cleaning, self.gains is None
        if key not in self.source.surveys:
            self.source.surveys[key] = measure(self, *settings)
        return self.source.surveys[key]

    def baseline_length(self, span: Span = (None, 0)) -> int:
        """Return how many samples of each epoch lie in the baseline."""
        samples = self._baseline(span)
        return samples.stop - samples.start

    def baselines(self, span: Span = (None, 0)) -> Iterator[Array]:
        """Yield the baselines, scaled and centred, but no flat or damaged one."""
        samples = self._baseline(span)
        if samples.stop - samples.start < 2:
            return
        for epochs in self._slices(samples.stop - samples.start):
            block = self.source.read(epochs, self.channels, samples)
            finite = np.isfinite(block).all(axis=(1, 2))
            data = np.subtract(block[finite], block[finite, :, :1], dtype=np.float64)
            data *= self.layout.scale[:, np.newaxis]
            if self.layout.cleaning is not None and len(data):
                self.layout.cleaning.apply(data)
            if self.gains is not None:
                data *= self.gains[epochs][finite, np.newaxis, np.newaxis]
            data = data[data.any(axis=(1, 2))]
            if len(data):
                yield data - data.mean(axis=-1, keepdims=True)

    def _baseline(self, span: Span) -> slice:
        stop = self.start + self.layout.n_samples
        return baseline_samples(self.source, span, self.start, stop)

    def _slices(self, width: int) -> Iterator[slice]:
        size = max(1, BATCH_VALUES // (len(self.channels) * width))
        for first in range(0, len(self), size):
            yield slice(first, min(first + size, len(self)))


def scattered(count: int) -> Array:
    """Order indices so that any first few are spread over all, with no period."""
    return np.argsort(np.arange(count) * _GOLDEN_RATIO % 1)


def read_recording(
    X: Any,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    sfreq: float | None = None,
) -> Recording:
    """Check new data, and fix their channels, window and scale."""
    source = open_source(X, sfreq)
    channels = pick_channels(source, picks)
    first_time, n_samples = resolve_window(source, tmin, tmax)
    layout = Layout(
        tuple(source.ch_names[index] for index in channels),
        len(source.ch_names),
        np.ones(len(channels)),
        source.sfreq,
        first_time,
        n_samples,
    )
    start = window_start(source, first_time, n_samples)
    recording = Recording(source, layout, channels, start)
    scale = recording.survey(_type_scale)
    return replace(recording, layout=replace(layout, scale=scale))


def match_recording(source: Source, layout: Layout) -> Recording:
    """Find a fitted layout's channels and window in other data."""
    if not same_rate(source.sfreq, layout.sfreq):
        raise ValueError(
            f"The data are sampled at {source.sfreq:g} Hz, but the decoder was fitted "
            f"at {layout.sfreq:g} Hz. Resample them, or fit again."
        )
    channels = find_channels(source, layout.ch_names, layout.n_given_channels)
    start = window_start(source, layout.tmin, layout.n_samples)
    return Recording(source, layout, channels, start)


def warn_of_new_bads(recording: Recording, fitted_bads: tuple[str, ...]) -> None:
    """Point out channels in use that were marked bad after ``fit``."""
    info = recording.source.info
    bads = set() if info is None else set(info["bads"]) - set(fitted_bads)
    if newly := [name for name in recording.layout.ch_names if name in bads]:
        warn(
            f"The channels {listing(newly)} are marked bad in these data, but the "
            "decoder was fitted with them. Interpolate them, or fit again."
        )


def _type_scale(recording: Recording) -> Array:
    """Return, for each channel, one over the typical amplitude of its type."""
    power = sum(np.einsum("ect,ect->c", b.data, b.data) for b in recording.batches())
    amplitude = np.sqrt(power / (len(recording) * recording.layout.n_samples))
    types = np.array(channel_types(recording.source))[recording.channels]
    scale = np.ones(len(types))
    for kind in set(types):
        alive = amplitude[(types == kind) & (amplitude > 0)]
        if alive.size:
            scale[types == kind] = 1 / np.median(alive)
    return scale


def resolve_window(
    source: Source, tmin: float | None, tmax: float | None
) -> tuple[float, int]:
    """Return the time of the window's first sample, and how many it holds."""
    begin = max(source.first_time, 0.0) if tmin is None else check_number(tmin, "tmin")
    start = round((begin - source.first_time) * source.sfreq)
    if tmax is None:
        n_samples = source.n_times - start
    else:
        if check_number(tmax, "tmax") <= begin:
            raise ValueError(
                f"{setting('tmax')} ({tmax:g} s) must be after {setting('tmin')} "
                f"({begin:g} s)."
            )
        n_samples = round((tmax - begin) * source.sfreq)
    if not 0 <= start < source.n_times or start + n_samples > source.n_times:
        raise _outside(source, begin, tmax)
    if n_samples < MIN_SAMPLES:
        raise UnsuitableDataError(
            f"The window from {begin:g} s holds {n_samples} samples at "
            f"{source.sfreq:g} Hz and needs {MIN_SAMPLES}. Times are in seconds."
        )
    return source.first_time + start / source.sfreq, n_samples


def window_start(source: Source, tmin: float, n_samples: int) -> int:
    """Return the index at which a fitted window starts in these data."""
    start = round((tmin - source.first_time) * source.sfreq)
    if start < 0 or start + n_samples > source.n_times:
        raise _outside(source, tmin, tmin + n_samples / source.sfreq)
    return start


def baseline_samples(source: Source, span: Any, start: int, stop: int) -> slice:
    """Return the samples of ``noise_window`` that the epochs have; maybe none.

    ``start`` and ``stop`` bound the decoded window.
    """
    if span is None:
        return slice(0, 0)
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise TypeError(
            f"noise_window must be (start, end) in seconds, such as (None, 0), or "
            f"None; got {span!r}."
        )
    first, last = (
        default
        if time is None
        else math.ceil(
            (check_number(time, "noise_window") - source.first_time) * source.sfreq
            - 1e-6
        )
        for time, default in zip(span, (0, start), strict=True)
    )
    if tuple(span) == (None, 0):
        return slice(0, max(min(last, start), 0))
    if first >= last or last <= 0:
        raise ValueError(
            f"noise_window={tuple(span)} holds no sample: {_describe_span(source)}."
        )
    if last > stop:
        raise ValueError(
            f"noise_window={tuple(span)} reaches past the window's end, "
            f"{source.first_time + stop / source.sfreq:g} s, after which nothing is "
            "read. Times are in seconds; for noise from elsewhere, pass "
            f"{setting('noise_cov')}."
        )
    return slice(max(first, 0), last)


def _describe_span(source: Source) -> str:
    last_time = source.first_time + (source.n_times - 1) / source.sfreq
    return (
        f"the epochs span {source.first_time:g} to {last_time:g} s, and times are in "
        "seconds from the event"
    )


def _outside(source: Source, tmin: float, tmax: float | None) -> ValueError:
    end = "the end" if tmax is None else f"{tmax:g} s"
    return ValueError(
        f"The window from {tmin:g} s to {end} does not fit: {_describe_span(source)}."
    )
