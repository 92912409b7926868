"""The recent samples of a stream, its trial markers, and its faults."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._inputs.recording import match_recording, warn_of_new_bads
from .._inputs.source import Source
from .._inputs.trials import Trials, make_trials
from .._utils.checks import check_count, listing
from .._utils.log import logger
from .._utils.types import Array
from ..decoders.base import Decoder
from .artifacts import Artifact, ArtifactMonitor
from .electrodes import ElectrodeMonitor, Substitution, dead_channels

Messenger = Callable[[str], None]

# A longer chunk is taken in pieces, so that memory does not depend on its size.
PIECE_SAMPLES = 4096
# How long after its window has passed a trial marker may still arrive.
LATE_MARKER_SECONDS = 2.0
# After this long without a first marker, the user is told why nothing is decided.
MARKER_PATIENCE_SECONDS = 30.0
# Volts and millivolts differ by more, and two sessions of one person by less.
UNIT_RATIO = 200


def check_info(info: Any) -> mne.Info:
    """Return the description of a stream."""
    if not isinstance(info, mne.Info):
        raise TypeError(
            f"info must be the mne.Info of the stream, got {type(info).__name__}. "
            "Pass raw.info, or mne.create_info(ch_names, sfreq, 'eeg')."
        )
    return info


def find_stream_channels(decoder: Decoder, info: mne.Info) -> Array:
    """Check a stream's rate, and return where the decoder's channels are in it."""
    layout, names, sfreq = decoder.layout_, check_info(info)["ch_names"], info["sfreq"]
    by_position = all(name.isdigit() for name in layout.ch_names)
    if by_position and not set(layout.ch_names) <= set(names):  # fitted on an array
        names, info = [str(index) for index in range(len(names))], None
    stream = Source([], sfreq, layout.tmin, layout.n_samples, names, info)
    recording = match_recording(stream, layout)
    warn_of_new_bads(recording, decoder.bads_)
    return recording.channels


def check_chunk(chunk: Any, n_channels: int, name: str = "chunk") -> Array:
    """Return real samples of shape (channels, samples)."""
    data = np.asarray(chunk)
    if data.dtype.kind not in "fiu":
        raise TypeError(
            f"{name} must be an array of real numbers, got {type(chunk).__name__} of "
            f"{data.dtype}."
        )
    if data.ndim != 2 or len(data) != n_channels:
        advice = " Transpose it." if data.shape[1:] == (n_channels,) else ""
        raise ValueError(
            f"{name} must have shape (channels, samples), with the {n_channels} "
            f"channels of info; got {data.shape}.{advice}"
        )
    return data


def require_markers(decoder: Decoder, markers: bool) -> None:
    """Refuse to run a decoder freely if it needs the phase of the stimulus."""
    if decoder.needs_onset and not markers:
        raise ValueError(
            f"{type(decoder).__name__} reads the phase of the stimulus, so its window "
            "must be locked to each trial's onset and cannot slide. Give it trial "
            "markers (markers=True and push(chunk, onsets); --markers on the command "
            "line), or use a decoder that is blind to phase, such as HarmonicGLRT."
        )


@dataclass(frozen=True, eq=False)
class Window:
    """Samples of a stream that can be decoded, and how their channels are mended."""

    start: int
    stop: int
    substitution: Substitution | None = None


class StreamBuffer:
    """Holds what a decoder may still read. Missing samples are held as NaN.

    Positions count samples from the stream's first.
    """

    def __init__(
        self,
        decoder: Decoder,
        info: mne.Info,
        markers: bool,
        on_message: Messenger | None,
        lead: int = 0,
    ) -> None:
        """``lead`` is how many samples before a window are needed besides history."""
        require_markers(decoder, markers)
        self.channels = find_stream_channels(decoder, info)
        self.n_channels = len(info["ch_names"])
        self.layout, self.markers = decoder.layout_, markers
        self.say = on_message or logger.warning
        self.end = 0  # how many samples have passed
        self.starts: list[int] = []  # of the windows of the trials not yet decided
        seconds = decoder.history + LATE_MARKER_SECONDS * markers
        self._keep = self.layout.n_samples + round(seconds * self.layout.sfreq) + lead
        self._data = np.empty((len(self.channels), 0))
        self._monitor = ArtifactMonitor(decoder, self.say)
        self._electrodes = ElectrodeMonitor(self.layout, self.say)
        self.fault: str | None = None  # why the latest window gave no decision
        self._gap_end, self._unit_checked = 0, False
        self._awaits_marker = markers
        if any(not projector["active"] for projector in info["projs"]):
            self.say(
                "info holds projectors that are not applied. mne.Epochs applies them "
                "and a stream does not, so apply them first if the decoder saw them."
            )

    @property
    def first(self) -> int:
        """The position of the oldest sample that is held."""
        return self.end - self._data.shape[1]

    def feed(self, chunk: Any, onsets: Any) -> Iterator[None]:
        """Take a chunk and its markers in, and pause after each piece of it."""
        data = check_chunk(chunk, self.n_channels)
        self._mark(onsets)
        for first in range(0, max(data.shape[1], 1), PIECE_SAMPLES):
            self._append(data[self.channels, first : first + PIECE_SAMPLES])
            yield
        waited = self.end / self.layout.sfreq
        if self._awaits_marker and waited > MARKER_PATIENCE_SECONDS:
            self._awaits_marker = False
            self.say(
                f"No trial marker has come in {waited:.0f} s, and nothing is decided "
                "without one."
            )

    def skip(self, n_samples: int, reason: str | None) -> None:
        """Let samples pass that never came; ``None`` as the reason says nothing."""
        n_samples = check_count(n_samples, "n_samples")
        if reason is not None:
            self.fault = "samples are missing"
            self.say(
                f"{reason} at {self.end / self.layout.sfreq:.2f} s: {n_samples} "
                "samples are missing. No decision comes from a window that lacks any."
            )
        n_held = min(n_samples, self._keep)
        self._append(np.full((len(self.channels), n_held), np.nan))
        self._data = self._data[:, -self._keep :]
        self.end += n_samples - n_held
        self._gap_end = self.end

    def window(self, start: int, stop: int) -> Window | None:
        """Return a window if it can be decoded, and report when that changes."""
        if start < self.first:
            return None
        data = self._data[:, start - self.first : stop - self.first]
        fault, time = self._fault(data), stop / self.layout.sfreq
        # Of a gap, skip() has said all there is to say.
        if start >= self._gap_end and bool(fault) != bool(self.fault):
            self.fault = fault and f"the window {fault}"
            self.say(
                f"The window that ends at {time:.2f} s {fault}. No decision comes "
                "until a whole window is good."
                if fault
                else f"The data are good again: decisions resume at {time:.2f} s."
            )
        if fault:
            return None
        return Window(start, stop, self._electrodes.judge(data, stop))

    def read(self, window: Window, n_before: int = 0) -> Array:
        """Return (channels, samples) with the failing channels replaced."""
        first = window.start - n_before - self.first
        data = self._data[:, first : window.stop - self.first]
        return data if window.substitution is None else window.substitution.apply(data)

    def artifact(self, window: Window) -> Artifact | None:
        """Name what disturbs a window; call it once for each decision.

        An electrode's noise counts while it begins, as what caused it may go further.
        """
        found = self._monitor.judge(self.read(window), window.stop)
        if found is None and window.substitution and window.substitution.is_new:
            return self._monitor.peek(self.read(Window(window.start, window.stop)))
        return found

    def trials(self, decoder: Decoder, windows: list[Window]) -> Trials:
        """Return windows with the history that the earliest of them has."""
        n_history = self.history(decoder, windows[0].start)
        block = np.stack([self.read(window, n_history) for window in windows])
        trials = make_trials(block, decoder.layout_, n_history)
        if not self._unit_checked:
            self._check_unit(trials.window[0])
        return trials

    def history(self, decoder: Decoder, start: int) -> int:
        """Return how many samples before a window the decoder gets."""
        return min(round(decoder.history * self.layout.sfreq), start - self.first)

    def _append(self, piece: Array) -> None:
        self._data = np.concatenate([self._data[:, -self._keep :], piece], axis=1)
        self.end += piece.shape[1]

    def _mark(self, onsets: Any) -> None:
        times = np.atleast_1d(np.asarray(() if onsets is None else onsets))
        if not times.size:
            return
        if not self.markers:
            raise ValueError("onsets were given, but markers=True was not.")
        if times.ndim > 1 or times.dtype.kind not in "fiu" or not all(abs(times) < 1e9):
            raise ValueError(
                "onsets must be finite times, in seconds from the stream's first "
                f"sample; got {onsets!r}."
            )
        sfreq, self._awaits_marker = self.layout.sfreq, False
        reach = self.layout.n_samples + round(LATE_MARKER_SECONDS * sfreq)
        for onset in times.tolist():
            start = round(onset * sfreq) + round(self.layout.tmin * sfreq)
            if start < max(self.end - reach, 0):
                self.say(
                    f"The trial at {onset:.2f} s gets no decision: its marker came at "
                    f"{self.end / sfreq:.2f} s, and its first samples are not held."
                )
            elif start not in self.starts:
                self.starts.append(start)
        self.starts.sort()

    def _fault(self, window: Array) -> str | None:
        """Say what is wrong, if most channels are dead; fewer can be done without."""
        dead = dead_channels(window, self.layout.sfreq)
        if dead.mean() <= 0.5:
            return None
        names, finite = np.array(self.layout.ch_names), np.isfinite(window).all(axis=1)
        if not finite.all():
            return f"holds NaN or infinity in {listing(names[~finite], 4)}"
        return (
            f"is flat in {'every channel' if dead.all() else listing(names[dead], 4)}"
        )

    def _check_unit(self, scaled: Array) -> None:
        self._unit_checked = True
        amplitudes = scaled.std(axis=1)
        ratio = np.median(amplitudes[amplitudes > 0])
        if not 1 / UNIT_RATIO < ratio < UNIT_RATIO:
            self.say(
                f"The stream's amplitude is {ratio:.2g} times that of the data which "
                "the decoder was fitted on. If their units differ, scale the stream."
            )
