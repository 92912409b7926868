"""The one search for spikes, failing channels, outliers and steady lines."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from .._inputs.labels import UNLABELLED
from .._inputs.recording import Recording
from .._inputs.stimuli import Stimuli
from .._storage.classes import stored_as
from .._utils.checks import listing
from .._utils.types import Array, Label
from ..lines.scan import LineScan, scan_recording
from ..lines.steady import MIN_EPOCHS, LineFilter, find_peaks
from .bursts import BurstFilter
from .line_origin import Origin, judge_peaks
from .transients import (
    OUTLIER_LIMIT,
    SpikeRepair,
    failing_channels,
    loudness,
    step_energy,
)

# The search for lines takes 64 epochs; down to 24 to save time, or 12 to save memory.
_SAMPLED_EPOCHS = (24, 64)
_SAMPLED_VALUES = 2**18
_FEWEST_EPOCHS, _MOST_VALUES = 12, 2**23
MIN_BASELINE_SECONDS = 0.25  # a shorter baseline cannot tell whether it holds a line
_LOUD_BURST = 4.0


@stored_as("SteadyLine")
@dataclass(frozen=True, eq=False)
class SteadyLine:
    """A sinusoid that nearly every epoch holds."""

    hertz: float
    channels: tuple[str, ...]  # those that show it, strongest first
    origin: Origin  # "mains" or "device", which are filtered out, or "unclear"
    label: Label | None  # the stimulus on whose harmonic it lies
    harmonic: int | None
    in_baseline: bool | None  # None where the baseline cannot tell
    snr: float  # its power over the noise's, through the best spatial filter
    share: float  # of the power of its channels, above the slow drift
    may_be_a_rhythm: bool  # whether it is as weak and uneven as one
    filter: LineFilter = field(repr=False)

    @property
    def harms_any_method(self) -> bool:
        """Whether it can pass for a response, or drowns the EEG."""
        passes = self.origin == "device" and self.label is not None
        return passes or (self.origin != "unclear" and self.share > 0.9)

    def describe(self) -> str:
        """Say what and where it is, in a sentence or two."""
        where = f"at {self.hertz:.2f} Hz in the channels {listing(self.channels, 6)}"
        if self.origin == "mains":
            return f"There is mains hum {where}."
        text = f"Nearly every epoch holds a steady line {where}"
        if self.label is not None:
            on = "the frequency" if self.harmonic == 1 else f"harmonic {self.harmonic}"
            text += f", on {on} of {self.label!r}"
        if self.in_baseline:
            text += ", and so does the baseline"
        if self.origin == "unclear":
            return (
                f"{text}. The data cannot tell whether that is a device's line or the "
                "response to a stimulus that every epoch shows."
            )
        if self.label is None:
            return f"{text}. It follows no stimulus, so it comes from a device."
        return f"{text}. It stays on while other stimuli respond, as a device's does."


@stored_as("Cleaner")
@dataclass(frozen=True, eq=False)
class Cleaner:
    """Takes spikes, steady lines and bursts out of each epoch, by that epoch alone."""

    spikes: SpikeRepair
    lines: tuple[LineFilter, ...] = ()
    hidden_spikes: SpikeRepair | None = None  # those that a strong line hides
    bursts: BurstFilter | None = None

    def apply(self, data: Array) -> bool:
        """Clean (epochs, channels, samples) in place; tell whether any changed."""
        changed = bool(self.removed_spikes(data).any() or self.lines)
        if self.bursts is None:
            return changed
        excess = self.bursts.apply(data)
        # A line's filter takes a loud burst for the line, and so spreads it to all the
        # line's channels. Such an epoch loses that frequency altogether.
        for epoch in np.flatnonzero(excess > _LOUD_BURST):
            for line in self.lines:
                line.notch(data[epoch])
        return changed or bool(np.any(excess > 1))

    def removed_spikes(self, data: Array) -> Array:
        """Clean in place; return the energy of each row's spikes."""
        removed = self.spikes.apply(data)
        for line in self.lines:
            line.apply(data)
        if self.hidden_spikes is not None:
            removed += self.hidden_spikes.apply(data)
        return removed


@stored_as("Disturbances")
@dataclass(frozen=True, eq=False)
class Disturbances:
    """What disturbs a recording, within the window that is read.

    Attributes
    ----------
    spike_epochs : ndarray
        The positions of the epochs that hold a spike or a jump.
    spike_channels : tuple of str
        The channels that hold them, worst first.
    spike_sizes : ndarray
        For each such epoch, its spikes' energy over the EEG's, in the worst channel.
    wild_epochs : ndarray
        The positions of the outliers: epochs that are far larger than the others, and
        not just in a failing channel.
    wild_sizes : ndarray
        How many times as large each of them is.
    lines : tuple
        The steady lines, each with its ``hertz``, ``channels`` and ``origin``.
    in_view : tuple
        The labels of the stimuli that respond in every epoch, if several do.
    n_epochs : int
        How many epochs were searched.
    failing_channels : dict
        For each channel that is far noisier in some epochs than in the others, the
        positions of those epochs.
    """

    spike_epochs: Array = field(default_factory=lambda: np.empty(0, int))
    spike_channels: tuple[str, ...] = ()
    spike_sizes: Array = field(default_factory=lambda: np.empty(0))
    wild_epochs: Array = field(default_factory=lambda: np.empty(0, int))
    wild_sizes: Array = field(default_factory=lambda: np.empty(0))
    lines: tuple[SteadyLine, ...] = ()
    in_view: tuple[Label, ...] = ()
    n_epochs: int = 0
    failing_channels: dict[str, Array] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.messages())

    @property
    def spikes_matter(self) -> bool:
        """Whether the spikes are frequent or large enough to spoil a result."""
        frequent = np.sum(self.spike_sizes > 1) >= max(0.2 * self.n_epochs, 1)
        return bool(frequent or np.any(self.spike_sizes > 30))

    def blaming_a_device(self) -> Disturbances:
        """Return the verdicts with each unclear line as a device's, or as a rhythm.

        A rhythm is too broad for a line's filter, and is left to the noise model.
        """
        lines = tuple(
            replace(line, origin="device") if line.origin == "unclear" else line
            for line in self.lines
            if line.origin != "unclear" or not line.may_be_a_rhythm
        )
        return replace(self, lines=lines)

    def messages(self, numbers: Array | None = None) -> list[tuple[str, str]]:
        """Describe each disturbance.

        Parameters
        ----------
        numbers : ndarray | None
            The number by which to call each epoch. ``None`` counts from 0.

        Returns
        -------
        messages : list of (str, str)
            The kind (``"spikes"``, ``"failing_channel"``, ``"wild_epoch"``,
            ``"mains"``, ``"steady_line"``, ``"unclear_line"`` or
            ``"flickers_in_view"``) and a sentence or two.
        """
        numbers = np.arange(self.n_epochs) if numbers is None else numbers
        said = []
        if len(self.spike_epochs):
            text = (
                f"Spikes or jumps lie in {len(self.spike_epochs)} of {self.n_epochs} "
                f"epochs ({listing(numbers[self.spike_epochs], 10)}), in the channels "
                f"{listing(self.spike_channels, 6)}."
            )
            said.append(("spikes", text))
        for name, epochs in self.failing_channels.items():
            text = (
                f"The channel {name!r} is far noisier than usual in {len(epochs)} of "
                f"{self.n_epochs} epochs ({listing(numbers[epochs], 10)}), as when an "
                "electrode is loose."
            )
            said.append(("failing_channel", text))
        if count := len(self.wild_epochs):
            named = listing(numbers[self.wild_epochs], 10)
            which = (
                f"Epoch {named} is an outlier,"
                if count == 1
                else f"Epochs {named} are outliers, up to"
            )
            size = f"{self.wild_sizes.max():,.0f} times as large as the typical epoch"
            said.append(("wild_epoch", f"{which} {size}."))
        kinds = {"mains": "mains", "device": "steady_line", "unclear": "unclear_line"}
        said += [(kinds[line.origin], line.describe()) for line in self.lines]
        if self.in_view:
            text = (
                f"Every epoch holds a response to each of {listing(self.in_view)}, as "
                "when the flickers are in view at once. Only the size of the responses "
                "can tell which is attended."
            )
            said.append(("flickers_in_view", text))
        return said


def find_disturbances(
    recording: Recording, stimuli: Stimuli, *, all_lines: bool = True
) -> Disturbances:
    """Search the windows, without reading a label; the result is cached.

    Without ``all_lines``, only lines that can pass for a response are looked for.
    """
    return _survey(recording, stimuli, all_lines)[0]


def without_disturbances(
    recording: Recording,
    stimuli: Stimuli,
    *,
    harmless_lines: bool = True,
    mains: bool = True,
    bursts: bool = False,
    found: Disturbances | None = None,
) -> Recording:
    """Return the recording without spikes and devices' lines; outlier epochs fade.

    An outlier is weighted by the inverse of its variance, so it teaches nothing. With
    ``bursts``, a failing channel is filtered, and makes no outlier of its epochs.
    ``found`` takes the place of the search's own verdicts.
    """
    searched, cleaner, sizes = _survey(recording, stimuli, True)
    found = searched if found is None else found
    lines = tuple(
        line.filter
        for line in found.lines
        if line.origin != "unclear"
        and (harmless_lines or line.harms_any_method)
        and (mains or line.origin != "mains")
    )
    if lines != cleaner.lines:
        hidden = cleaner.hidden_spikes if mains else None
        cleaner = Cleaner(cleaner.spikes, lines, hidden)
    layout = replace(recording.layout, cleaning=cleaner)
    outliers = np.flatnonzero(sizes > OUTLIER_LIMIT)
    gains = _fading(len(recording), outliers, sizes[outliers])
    if bursts:
        sample = _searched(replace(recording, layout=layout, gains=None))
        usual = BurstFilter.fit(sample.trials().data, layout.sfreq)
        layout = replace(layout, cleaning=replace(cleaner, bursts=usual))
        gains = _fading(len(recording), found.wild_epochs, found.wild_sizes)
    return replace(recording, layout=layout, gains=gains)


def without_outlier_epochs(recording: Recording) -> Recording:
    """Let the outlier epochs fade, and keep the recording's cleaning as it is."""
    sizes = loudness(np.concatenate([step_energy(b.data) for b in recording.batches()]))
    outliers = np.flatnonzero(sizes > OUTLIER_LIMIT)
    return replace(recording, gains=_fading(len(sizes), outliers, sizes[outliers]))


def _fading(n_epochs: int, outliers: Array, sizes: Array) -> Array | None:
    gains = np.ones(n_epochs)
    gains[outliers] = sizes**-2.0
    return gains if len(outliers) else None


def _survey(
    recording: Recording, stimuli: Stimuli, all_lines: bool
) -> tuple[Disturbances, Cleaner, Array]:
    plain = recording.as_recorded()
    return plain.survey(_search, stimuli.labels, tuple(stimuli.freqs), all_lines)


def _searched(recording: Recording) -> Recording:
    each = len(recording.channels) * recording.layout.n_samples
    count = int(np.clip(_SAMPLED_VALUES // each, *_SAMPLED_EPOCHS))
    return recording.sample(min(count, max(_MOST_VALUES // each, _FEWEST_EPOCHS)))


def _search(
    recording: Recording,
    labels: tuple[Label, ...],
    freqs: tuple[float, ...],
    all_lines: bool,
) -> tuple[Disturbances, Cleaner, Array]:
    """Return what was found, what takes it out, and each epoch's loudness."""
    layout, sample = recording.layout, _searched(recording)
    windows = sample.trials().data
    cleaner = Cleaner(SpikeRepair.fit(windows, layout.sfreq))
    for window in windows:
        cleaner.apply(window[np.newaxis])

    sample = replace(sample, layout=replace(layout, cleaning=cleaner))
    lines, in_view = _steady_lines(sample, windows, labels, np.array(freqs), all_lines)
    filtered = [line for line in lines if line.origin != "unclear"]
    cleaner = Cleaner(cleaner.spikes, tuple(line.filter for line in filtered))
    if any(line.share > 0.5 for line in filtered):
        cleaner.apply(windows)
        cleaner = replace(cleaner, hidden_spikes=SpikeRepair.fit(windows, layout.sfreq))

    removed, left = [], []
    for trials in recording.batches():
        removed.append(cleaner.removed_spikes(trials.data))
        left.append(step_energy(trials.data))
    power = np.concatenate(left)
    spikes = np.concatenate(removed) / np.maximum(power, 1e-20 * power.max())
    usual = np.quantile(power, 0.25, axis=0)
    failing = failing_channels(power, usual)
    spiky = np.flatnonzero(spikes.any(axis=1))
    sizes = loudness(np.where(failing, usual, power))
    outliers = np.flatnonzero(sizes > OUTLIER_LIMIT)
    found = Disturbances(
        spiky,
        _strongest(layout.ch_names, spikes.sum(axis=0), 0) if spiky.size else (),
        spikes[spiky].max(axis=1),
        outliers,
        sizes[outliers],
        lines,
        in_view,
        len(recording),
        {
            layout.ch_names[k]: np.flatnonzero(failing[:, k])
            for k in np.flatnonzero(failing.any(axis=0))
        },
    )
    return found, cleaner, loudness(power)


def _steady_lines(
    sample: Recording,
    windows: Array,
    labels: tuple[Label, ...],
    freqs: Array,
    all_lines: bool,
) -> tuple[tuple[SteadyLine, ...], tuple[Label, ...]]:
    """Return the lines that are no plain response, and the stimuli that are in view."""
    layout = sample.layout
    assert isinstance(layout.cleaning, Cleaner)
    spikes = layout.cleaning.spikes
    near = None if all_lines else np.outer(freqs, [1, 2, 3]).ravel()
    peaks = find_peaks(windows, layout.sfreq, near)
    if not peaks:
        return (), ()
    baselines = None
    if sample.baseline_length() >= MIN_BASELINE_SECONDS * layout.sfreq:
        kept = list(sample.baselines())
        baselines = np.concatenate(kept) if sum(map(len, kept)) >= MIN_EPOCHS else None

    @cache
    def scan() -> LineScan:
        cleaner = Cleaner(spikes, tuple(peak.whole for peak in peaks))
        cleaned = replace(sample, layout=replace(layout, cleaning=cleaner))
        return scan_recording(cleaned, np.full(len(sample), UNLABELLED), freqs, ())

    verdicts, in_view = judge_peaks(
        peaks, windows, baselines, freqs, layout.sfreq, scan
    )
    lines = tuple(
        SteadyLine(
            peak.hertz,
            _strongest(layout.ch_names, peak.channel_snr, 3),
            verdict.origin,
            None if verdict.stimulus is None else labels[verdict.stimulus],
            verdict.harmonic,
            verdict.in_baseline,
            float(np.median(peak.snr)),
            peak.share,
            peak.may_be_a_rhythm,
            # Other sources on a stimulus's harmonic may be its response.
            peak.whole
            if verdict.stimulus is None or verdict.origin == "mains"
            else peak.own,
        )
        for peak, verdict in zip(peaks, verdicts, strict=True)
        if verdict.origin in ("mains", "device")
        or (verdict.origin == "unclear" and not in_view)
    )
    return lines, tuple(labels[k] for k in in_view)


def _strongest(names: tuple[str, ...], sizes: Array, least: float) -> tuple[str, ...]:
    """Return the channels that hold a fair part of what the worst one holds."""
    floor = min(max(least, 0.03 * sizes.max()), sizes.max())
    return tuple(names[k] for k in np.argsort(-sizes) if sizes[k] >= floor)
