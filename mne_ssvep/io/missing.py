"""Missing values cost only what is missing.

A short gap is filled from the samples around it. A long one is held level, which adds
no rhythm: in one channel that spoils only the channel, and in all of them the trial.
"""

from __future__ import annotations

from dataclasses import dataclass

import mne
import numpy as np
from scipy.linalg import solve_toeplitz, solveh_banded

from .._inputs.channels import data_channels
from .._utils.checks import listing
from .._utils.log import warn
from .._utils.types import Array
from .events import BAD_MISSING

SHORT_GAP = 0.1  # in seconds
_MOST_FILLED = 0.4  # of any second; beyond it, even short gaps are too many
_ORDER = 32  # of the autoregressive model
_FIT_SAMPLES = 100_000
_SCAN_VALUES = 2**22
_RAMP_SECONDS = 0.25


@dataclass(frozen=True, eq=False)
class Gaps:
    """What was filled. Spans are (start, stop) in samples, (spans, 2)."""

    n_filled: int  # samples in short gaps of any channel
    in_all: Array  # long gaps
    in_one: dict[int, Array]  # by channel, the long gaps that others do not have

    def sentences(self, names: list[str], sfreq: float) -> list[str]:
        """Tell what was done to the channels of these names."""
        times = listing((self.in_all[:, 0] / sfreq).round(2), 6)
        said = [
            f"Gaps of up to {SHORT_GAP:g} s were interpolated." * bool(self.n_filled),
            f"The long or crowded gaps at {times} s are marked {BAD_MISSING}, which no "
            "trial may span." * bool(len(self.in_all)),
            _spoiled([names[k] for k in self.in_one]) * bool(self.in_one),
        ]
        return list(filter(None, said))

    def annotate(
        self, marks: mne.Annotations, names: list[str], sfreq: float, first_time: float
    ) -> None:
        """Mark the long gaps, each with its channel unless all have it."""
        own = [([names[channel]], spans) for channel, spans in self.in_one.items()]
        for channels, spans in [([], self.in_all), *own]:
            starts, stops = spans.T / sfreq + first_time
            marks.append(starts, stops - starts, BAD_MISSING, [channels] * len(spans))


def spans_of(mask: Array) -> Array:
    """Return the start and stop of each true stretch, (spans, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def is_missing(values: Array) -> Array:
    """Find NaN, infinity, and the huge numbers that some programs write for them."""
    return ~(np.abs(values) < 1e30)


def fill_gaps(values: Array, channels: list[int], sfreq: float) -> Gaps:
    """Make these rows of (channels, samples) finite, in place."""
    filled, long = np.zeros(values.shape[1], bool), {}
    for channel in channels:
        if (missing := is_missing(values[channel])).any():
            is_long = _are_long(missing, sfreq)
            _hold(values[channel], missing, is_long, sfreq)
            _interpolate(values[channel], missing & ~is_long)
            filled |= missing & ~is_long
            long[channel] = spans_of(is_long)
    in_all = np.full(len(filled), len(long) == len(channels) > 0)
    for spans in long.values():
        in_all &= _mask(spans, len(filled))
    in_one = {k: spans_of(_mask(v, len(filled)) & ~in_all) for k, v in long.items()}
    in_one = {channel: spans for channel, spans in in_one.items() if len(spans)}
    return Gaps(int(filled.sum()), spans_of(in_all), in_one)


def mend_raw(raw: mne.io.BaseRaw) -> list[str]:
    """Fill the gaps of a Raw, which is loaded only if it has any. Return the notes."""
    channels = data_channels(raw.info, bads_too=True)
    if raw.orig_format not in ("single", "double") or not channels:
        return []
    length = _SCAN_VALUES // len(channels)
    parts = (
        raw.get_data(channels, start, start + length, verbose="error")
        for start in range(0, raw.n_times, length)
    )
    if all(np.isfinite(part).all() for part in parts):
        return []
    sfreq, values = raw.info["sfreq"], raw.load_data(verbose="error").get_data()
    good = data_channels(raw.info)
    gaps = fill_gaps(values, good, sfreq)
    fill_gaps(values, [k for k in channels if k not in good], sfreq)
    raw[channels, :] = values[channels]
    gaps.annotate(raw.annotations, raw.ch_names, sfreq, raw.first_time)
    if not (said := gaps.sentences(raw.ch_names, sfreq)):
        return []
    warn(note := " ".join(["Some samples lack values.", *said]))
    return [note]


def mend_epochs(
    epochs: mne.BaseEpochs, window: tuple[float, float], notes: list[str]
) -> mne.BaseEpochs:
    """Fill the gaps of loaded epochs, and drop those with no signal in the window.

    A baseline that is missing in all channels stays NaN up to the gap's end.
    """
    channels = data_channels(epochs.info, bads_too=True)
    if not epochs.preload or not channels:
        return epochs
    good = data_channels(epochs.info) or channels
    sfreq, data = epochs.info["sfreq"], epochs.get_data(copy=False)
    start, stop = np.searchsorted(epochs.times, np.array(window) - 0.5 / sfreq)
    lost, dead, n_filled = [], [], 0
    spoiled: dict[str, None] = {}
    for index, epoch in enumerate(data):
        if len(good) > 1 and _stands_still(epoch[:, start:stop], good, sfreq):
            dead.append(index)
        if np.isfinite(epoch).all(axis=1)[channels].all():
            continue
        missing = np.logical_and.reduce(is_missing(epoch[good]))
        empty = spans_of(_are_long(missing, sfreq))
        if ((empty[:, 0] < stop) & (empty[:, 1] > start)).any():
            lost.append(index)
            continue
        leading = len(missing) if missing.all() else int(missing.argmin())
        first = max([min(leading, start), *empty[empty[:, 1] <= start, 1]])
        epoch[channels, :first] = np.nan
        gaps = fill_gaps(epoch[:, first:], channels, sfreq)
        n_filled += gaps.n_filled
        spoiled |= {epochs.ch_names[k]: None for k in gaps.in_one if k in good}
    # A simulation without noise stands still in many trials, and a dropout in few.
    lost = sorted({*lost, *(dead if len(dead) < len(data) / 4 else ())})
    if len(lost) == len(data):
        raise ValueError(f"All {len(data)} trials lack values in every channel.")
    said = [
        f"{len(lost)} of {len(data)} trials have a gap in all channels and are left "
        f"out: numbers {listing(lost, 12)}, from 0." * bool(lost),
        f"{n_filled} samples of the trials lack values, in gaps of up to "
        f"{SHORT_GAP:g} s, and were interpolated." * bool(n_filled),
        _spoiled(list(spoiled)) * bool(spoiled),
    ]
    for note in filter(None, said):
        notes.append(note)
        warn(note)
    return epochs.drop(lost, reason="missing", verbose="error") if lost else epochs


def _spoiled(names: list[str]) -> str:
    """Say that these channels have long gaps."""
    return (
        f"The channels {listing(names, 12)} lack values for over {SHORT_GAP:g} s at a "
        "time. They are held level there, and the other channels are used as they are."
    )


def _stands_still(window: Array, channels: list[int], sfreq: float) -> bool:
    """Tell whether all channels hold a value, as where a recorder pads a dropout."""
    still = window[channels[0], 1:] == window[channels[0], :-1]
    if still.sum() < _RAMP_SECONDS * sfreq:
        return False
    still = (window[channels, 1:] == window[channels, :-1]).all(axis=0)
    return bool(np.diff(spans_of(still)).max(initial=0) >= _RAMP_SECONDS * sfreq)


def _mask(spans: Array, length: int) -> Array:
    steps = np.zeros(length + 1, np.int8)
    steps[spans[:, 0]], steps[spans[:, 1]] = 1, -1
    return np.cumsum(steps[:-1], dtype=np.int8) > 0


def _are_long(missing: Array, sfreq: float) -> Array:
    """Find the gaps that are too long to fill, or too close together."""
    spans = spans_of(missing)
    is_long = np.diff(spans)[:, 0] > max(SHORT_GAP * sfreq, 1)
    short = _mask(spans[~is_long], len(missing))
    counts = np.r_[0, np.cumsum(short)]
    half = max(round(sfreq / 2), 2)
    first, last = np.clip(spans + np.array([-half, half]), 0, len(missing)).T
    is_long |= counts[last] - counts[first] > _MOST_FILLED * (last - first)
    return _mask(spans[is_long], len(missing))


def _hold(values: Array, missing: Array, is_long: Array, sfreq: float) -> None:
    """Bridge all gaps with lines, and keep the middle of the long ones level."""
    if missing.all():
        values[:] = 0
        return
    known = np.flatnonzero(~missing)
    values[missing] = np.interp(np.flatnonzero(missing), known, values[known])
    for start, stop in spans_of(is_long).tolist():
        ramp = min(round(_RAMP_SECONDS * sfreq), (stop - start) // 4)
        first, last = values[start], values[stop - 1]
        level = (first + last) / 2
        values[start:stop] = level
        values[start : start + ramp] = np.linspace(first, level, ramp)
        values[stop - ramp : stop] = np.linspace(level, last, ramp)


def _interpolate(values: Array, missing: Array) -> None:
    """Give short gaps the values that an autoregressive model finds likeliest.

    A straight line would cut into the mains hum, and so spread it over the spectrum.
    This is the least-squares method of Janssen, Veldhuis and Vries (1986), on the
    signal's steps so that an offset does not matter.
    """
    order = min(_ORDER, len(values) // 8)
    gaps = np.flatnonzero(missing)
    gaps = gaps[(gaps > order) & (gaps < len(values) - order - 1)]
    if not len(gaps) or order < 2:
        return
    lags = np.arange(order + 2)
    # The distance from each missing sample to the next few, in the banded form.
    apart = np.r_[gaps, np.full(len(lags), -1)][lags[:, None] + np.arange(len(gaps))]
    apart = np.where(apart < 0, len(lags), np.minimum(apart - gaps, len(lags)))
    for _ in range(4):  # the model and the values improve each other
        steps = np.diff(values[max(gaps[0] - _FIT_SAMPLES // 2, 0) :][:_FIT_SAMPLES])
        limit = 5 * np.quantile(np.abs(steps), 0.95)  # a spike would whiten the model
        steps = steps.clip(-limit, limit)
        products = np.array([steps[k:] @ steps[: len(steps) - k] for k in lags[:-1]])
        if not products[0] > 0:
            return
        products[0] *= 1 + 1e-6
        taps = np.r_[1, -solve_toeplitz(products[:-1], products[1:])]
        taps = np.convolve(taps, [1, -1])
        weights = np.correlate(taps, taps, "full")
        slope = np.zeros(len(gaps))
        for lag, weight in enumerate(weights, -order - 1):
            slope += weight * values[gaps + lag]
        bands = np.r_[weights[order + 1 :], 0][apart]
        values[gaps] -= solveh_banded(bands[: len(gaps)], slope, lower=True)
