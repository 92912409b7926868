"""The response over time."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import mne
import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .._dsp.harmonics import power
from .._dsp.neighbours import RESOLVED, clear_neighbours, level_weights
from .._dsp.stats import ratio
from .._inputs.stimuli import resolve_stimuli
from .._utils.advice import setting
from .._utils.checks import check_number, check_option, check_size
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.types import Array, Freqs, Picks
from .cautions import warn_of_recording
from .conditions import ALL_EPOCHS, By, Condition, flickering, split_conditions
from .data import (
    Signals,
    SignalsLike,
    at_rate,
    harmonic_orders,
    mains_lines,
    open_signals,
)
from .photodiode import Photodiodes, Reference, diode_names, open_diodes
from .regions import Rois
from .sinusoids import (
    MeanOfChannels,
    Sinusoid,
    apply_weights,
    check_average,
    line_weights,
)
from .tables import (
    Rows,
    coherence_of,
    mean_coherence,
    stack,
)

_MIN_CYCLES = 2
_NEIGHBOURS = 2  # on each side; the bins of a short window are wide
_GAINS = 0.25, 10  # of the noise at the flicker over its neighbours'; more is a drift
_COLUMNS = ("amplitude", "signal_amplitude", "signal_power", "phase", "itc")
Course: TypeAlias = tuple[Rows, Rows]  # what names it, and measures (windows, rows)


@fill_doc
def amplitude_over_time(
    epochs: SignalsLike,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    by: By = None,
    length: float | None = None,
    step: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    roi_average: str | None = None,
    n_harmonics: int = 1,
    line_freq: float | str | None = "auto",
    average: str = "power",
) -> pd.DataFrame:
    """Follow the response with a sliding window, in each condition and channel.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    %(at)s
    %(by)s
    length : float | None
        The sliding window in seconds. ``None`` is 0.5 s, or four cycles of the
        slowest flicker if that is longer. It blurs an onset by as much, and cannot
        separate frequencies less than ``1 / length`` Hz apart.
    step : float | None
        The seconds from one window to the next. ``None`` is a tenth of ``length``.
    %(window)s
        A negative ``tmin`` includes the baseline.
    %(picks)s
    %(rois)s
    %(roi_average)s
    %(n_harmonics)s
    %(line_freq)s
    %(average)s

    Returns
    -------
    table : pandas.DataFrame
        ``label``, ``flicker``, ``harmonic``, ``frequency``, ``channel``, ``time``
        (the window's centre), and ``signal_amplitude``, ``signal_power``,
        ``amplitude``, ``phase`` and ``itc`` as in :func:`measure`. The noise is large
        in short windows. Its size is taken from what lies across each epoch's phase,
        and its changes over time from two bins on each side.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs([15], snr=0, rng=0)
    >>> table = tagging.amplitude_over_time(epochs, tmin=-1, picks="Oz")
    >>> before, during = table.query("time < -0.3"), table.query("time > 0.5")
    >>> bool(during.amplitude.min() > 2 * before.amplitude.max())
    True
    """
    data = open_signals(epochs, tmin, tmax, picks, rois, roi_average)
    check_average(average, oddball=False)
    conditions = flickering(split_conditions(data.source, freqs, at, by))
    warn_of_recording(data, conditions, line_freq)
    sliding = Sliding.check(data, conditions, length, step, line_freq)
    courses = sliding.follow_all(conditions, n_harmonics, average)
    return course_table(courses, data.ch_names, sliding.times, _COLUMNS)


@fill_doc
def to_tfr(
    epochs: SignalsLike,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    value: str = "power",
    reference: Reference | None = None,
    length: float | None = None,
    step: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    n_harmonics: int = 1,
    line_freq: float | str | None = "auto",
    average: str = "power",
) -> mne.time_frequency.AverageTFR:
    """Return the response over time, in all the epochs, as MNE's object.

    For one condition, pass ``epochs["left"]``.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    at : float | list of float | None
        The frequencies to follow, in place of those of ``freqs``.
    value : str
        ``"power"``, the squared amplitude with its noise, suits MNE's baseline
        corrections. The others are ``"amplitude"``, ``"signal_amplitude"``,
        ``"signal_power"`` and ``"itc"``, and with a ``reference`` ``"coherence"`` and
        ``"debiased"``.
    %(reference)s
    length, step : float | None
        The sliding window, as in :func:`amplitude_over_time`.
    %(window)s
        A negative ``tmin`` includes the baseline.
    %(picks)s
    %(n_harmonics)s
    %(line_freq)s
    %(average)s

    Returns
    -------
    tfr : mne.time_frequency.AverageTFR
        With a row for each flicker and harmonic, at the centres of the windows.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> tfr = tagging.to_tfr(simulate_epochs([12], rng=0), at=[12, 17], tmin=-1)
    >>> tfr.freqs.tolist()
    [12.0, 17.0]
    """
    data = open_signals(epochs, tmin, tmax, picks, exclude=diode_names(reference))
    check_average(average, oddball=False)
    coherences = ("coherence", "debiased") if reference is not None else ()
    check_option(value, "value", ("power", *_COLUMNS[:3], "itc", *coherences))
    if freqs is not None and at is not None:
        raise ValueError(
            f"Give either {setting('freqs')} or at: all epochs are averaged anyway."
        )
    source, shown = data.source, freqs if at is None else at
    flickers = resolve_stimuli(shown, None, source.event_id, source.sfreq).freqs
    every = [Condition(ALL_EPOCHS, np.arange(source.n_epochs), np.unique(flickers))]
    warn_of_recording(data, every, line_freq)
    sliding = Sliding.check(data, every, length, step, line_freq)
    diodes = open_diodes(data, reference, every)
    by_frequency = {
        round(names["frequency"], 9): columns[value]
        for names, columns in sliding.follow_all(every, n_harmonics, average, diodes)
    }
    hertz = sorted(by_frequency)
    return mne.time_frequency.AverageTFRArray(
        at_rate(data.recording.picked_info(), source.sfreq / sliding.stride),
        np.stack([by_frequency[f].T for f in hertz], axis=1),
        sliding.times,
        np.array(hertz),
        nave=source.n_epochs,
        comment=value,
        method="least squares",
    )


@dataclass(frozen=True, eq=False)
class Sliding:
    """A window that slides over the data."""

    data: Signals
    n_samples: int
    stride: int  # samples from one window to the next
    mains: Array

    @classmethod
    def check(
        cls,
        data: Signals,
        conditions: Sequence[Condition],
        length: float | None,
        step: float | None,
        line_freq: float | str | None,
    ) -> Sliding:
        """Check the arguments, and fit the defaults to the slowest flicker."""
        slowest = min(condition.flickers.min() for condition in conditions)
        window = _window(data, slowest, length, step)
        return cls(data, *window, mains_lines(data, line_freq))

    @property
    def times(self) -> Array:
        """The centre of each window."""
        return self._starts + (self.n_samples - 1) / 2 / self.data.source.sfreq

    @property
    def _starts(self) -> Array:
        layout = self.data.recording.layout
        return layout.times[: layout.n_samples - self.n_samples + 1 : self.stride]

    def follow_all(
        self,
        conditions: Sequence[Condition],
        n_harmonics: int,
        average: str,
        diodes: Photodiodes | None = None,
    ) -> list[Course]:
        """Follow each harmonic of each flicker; ``diodes`` align the epochs."""
        courses = []
        for condition in conditions:
            for flicker in condition.flickers.tolist():
                orders = harmonic_orders(self.data, flicker, n_harmonics, self.mains)
                stimulus = None
                if diodes is not None:
                    own = replace(self, data=diodes.of(flicker))
                    batches = own.batches_of(condition, flicker, 1)[1]
                    stimulus = np.concatenate([batch[..., 0, 0] for batch in batches])
                for order in orders.tolist():
                    names = {"label": condition.label, "flicker": flicker}
                    names |= {"harmonic": order, "frequency": flicker * order}
                    found = self._follow(condition, flicker, order, average, stimulus)
                    courses.append((names, found))
        return courses

    def batches_of(
        self, condition: Condition, flicker: float, order: int
    ) -> tuple[Array, Iterator[Array]]:
        """Return the neighbours, and batches (epochs, windows, channels, 1 + those)."""
        data, hertz = self.data, flicker * order
        short = data.cropped(0, self.n_samples)
        # The other lines are fitted too, or they would beat with this one.
        multiples = flicker * np.arange(1, max(order, 2) + 2)
        others, lines = np.r_[condition.flickers, multiples, self.mains], [hertz]
        for other in others[others < short.span[1]]:
            if abs(np.array(lines) - other).min() >= RESOLVED * short.spacing:
                lines.append(other)
        avoid = np.r_[others, np.outer([2, 3], condition.flickers).ravel()]
        beside = clear_neighbours(
            hertz, short.spacing, _NEIGHBOURS, skip=0, within=short.span, avoid=avoid
        )
        times = np.arange(self.n_samples) / data.source.sfreq
        weights, _ = line_weights(times, np.array([hertz]), np.array(lines), [beside])
        starts = self._starts
        width = len(starts) * self.n_samples
        check_size(
            len(data.recording.channels) * width,
            f"{len(starts):,} windows",
            "Use a longer step, or pick fewer channels.",
        )
        turn = np.exp(-2j * np.pi * hertz * starts)  # so phases count from the event

        def batches() -> Iterator[Array]:
            for batch in data.windows(condition.epochs, width):
                views = sliding_window_view(batch, self.n_samples, axis=-1)
                views = np.ascontiguousarray(views[:, :, :: self.stride].swapaxes(1, 2))
                yield apply_weights(views, weights) * turn[:, np.newaxis, np.newaxis]

        return beside, batches()

    def _follow(
        self,
        condition: Condition,
        flicker: float,
        order: int,
        average: str,
        stimulus: Array | None,
    ) -> Rows:
        """Return the measures, (windows, rows); only sums over the epochs are held."""
        regions, n = self.data.regions, len(condition.epochs)
        beside, batches = self.batches_of(condition, flicker, order)
        sums: dict[str, Any] = defaultdict(float)
        first = 0
        for values in batches:
            if regions is not None and not regions.of_amplitudes:
                values = regions.weights(flicker) @ values
            sums["across"] += _noise_across(values[..., 0])
            if stimulus is not None:
                own = stimulus[first : first + len(values), :, np.newaxis]
                values = values * np.exp(-1j * order * np.angle(own))[..., np.newaxis]
                sums["cross"] += np.sum(values[..., 0] * abs(own), axis=0)
            first, size = first + len(values), abs(values[..., 0])
            sums["signal"] += values.sum(axis=0)
            sums["power"] += power(values).sum(axis=0)
            sums["units"] += np.sum(
                values[..., 0] / np.where(size > 0, size, 1), axis=0
            )
            sums["alive"] += np.count_nonzero(size, axis=0)
        mean, locked = sums["signal"] / n, average == "signal"
        bins = power(mean) if locked else sums["power"] / n
        if (
            len(beside) >= 2
            and self.data.recording.layout.n_samples >= 2 * self.n_samples
        ):
            # A rhythm at the flicker is narrower than these bins, so the neighbours say
            # how the noise changes over time, but not how large it is.
            level = sums["power"][..., 1:] @ level_weights(beside / (flicker * order))
            level = np.minimum(level, 2.5 * np.median(level, axis=0))  # but for onsets
            gain = np.nan_to_num(ratio(sums["across"], level.mean(axis=0)), nan=1)
            bins[..., 1:] *= np.clip(gain, *_GAINS)[:, np.newaxis]
        if len(beside) < 2:  # the noise is unknown
            beside = flicker * order * np.array([0.5, 2])
            bins = bins[..., :1] * np.array([1, np.nan, np.nan])
        count = 1 if locked else n
        peak = Sinusoid(flicker * order, beside, bins[..., 0], bins[..., 1:], count)
        columns: Rows = {
            "phase": np.where(mean[..., 0] != 0, np.angle(mean[..., 0]), np.nan),
            "itc": ratio(abs(sums["units"]), sums["alive"] * (n > 1)),
        }
        coherence = {}
        if stimulus is not None:
            scale = sums["power"][..., 0] * power(stimulus).sum(axis=0)[:, np.newaxis]
            coherence = coherence_of(ratio(power(sums["cross"]), scale), n)
        if regions is not None and regions.of_amplitudes:
            peak = MeanOfChannels.over(peak, regions.weights(flicker))
            columns = dict.fromkeys(columns, np.nan * peak.power)
            coherence = mean_coherence(coherence, peak)
        columns |= {"power": peak.power, "amplitude": np.sqrt(peak.power)}
        columns |= {"signal_amplitude": peak.signal_amplitude, "n_epochs": n}
        columns |= {"signal_power": peak.signal_power, "error": peak.power_error}
        return columns | coherence


def course_table(
    courses: Sequence[Course],
    ch_names: Sequence[str],
    times: Array,
    columns: Sequence[str],
) -> pd.DataFrame:
    """Return these columns, with a row for each course, channel and time."""
    where = {"channel": np.repeat(ch_names, len(times))}
    where |= {"time": np.tile(times, len(ch_names))}
    return stack(
        [
            names
            | where
            | {
                k: found[k].T.ravel() if np.ndim(found[k]) else found[k]
                for k in columns
            }
            for names, found in courses
        ]
    )


def default_length(slowest: float) -> float:
    """Return the usual sliding window in seconds, for the slowest flicker in Hz."""
    return max(0.5, 4 / slowest)


def _noise_across(z: Array) -> Array:
    """Return the noise power in (epochs, windows, channels), summed over the epochs.

    A response keeps its phase through an epoch, however its amplitude changes. So what
    lies across the epoch's mean phase is noise, and is half of all noise.
    """
    across = (z * np.exp(-1j * np.angle(z.mean(axis=1, keepdims=True)))).imag
    # That phase has absorbed the constant part; the two slowest parts stand in for it.
    slowest = fft.dct(across, axis=1, norm="ortho")[:, 1:3]
    total = np.sum(across**2, axis=(0, 1)) + np.sum(slowest**2, axis=(0, 1)) / 2
    return 2 * total / z.shape[1]


def _window(
    data: Signals, slowest: float, length: float | None, step: float | None
) -> tuple[int, int]:
    """Return the samples in a window, and from one to the next."""
    layout = data.recording.layout
    if length is None:
        length = min(default_length(slowest), layout.duration)
    n_samples = round(check_number(length, "length", above=0) * layout.sfreq)
    if not _MIN_CYCLES * layout.sfreq / slowest - 1 <= n_samples <= layout.n_samples:
        raise UnsuitableDataError(
            f"length is {length:g} s. It must hold {_MIN_CYCLES} cycles of "
            f"{slowest:g} Hz ({_MIN_CYCLES / slowest:.3g} s) and fit between "
            f"{setting('tmin')} and {setting('tmax')} ({layout.duration:.3g} s)."
        )
    step = length / 10 if step is None else check_number(step, "step", above=0)
    return n_samples, max(round(step * layout.sfreq), 1)
