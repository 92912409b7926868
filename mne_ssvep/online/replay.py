"""A recording as a stream. That of a live session gives the session's decisions."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np

from .._inputs.stimuli import resolve_stimuli
from .._utils.checks import listing
from ..decoders.base import Decoder
from ..io.events import annotated_events, is_unusable
from ..io.files.columns import ReadOptions
from ..io.runs import open_file
from .continuous import matching_trials
from .markers import FLICKER_END
from .packets import Packet, bad_spans, raw_packets
from .recorder import GAP, TRIAL, UPDATE, is_own, is_session

CHUNK_SECONDS = 0.05


class Replay:
    """Any continuous recording that ``report`` reads."""

    def __init__(self, path: Path, events: Path | None, options: ReadOptions) -> None:
        self._run = open_file(path, events, options=options)
        self._raw = self._run.data
        if not self._run.is_raw:
            raise ValueError(f"{path} holds Epochs; --replay needs a raw recording.")
        self._is_session = is_session(self._raw)
        if self._is_session and options == ReadOptions():
            # The reader marks channels by the whole file, which the session never saw.
            self._raw = mne.io.read_raw_fif(self._run.path, verbose="error")
        self._trusts_own_trials = self._is_session and events is None
        self.info = self._raw.info
        # Where the windows end from which the session used a newly learned decoder.
        self.updates = {round(t * self.info["sfreq"]) + 1 for t in self._own(UPDATE)}

    def onsets(self, decoder: Decoder, texts: list[str] | None) -> list[float]:
        """Return the onsets of the events that ``texts`` or a stimulus's label name."""
        if texts is None and self._trusts_own_trials and (own := self._own(TRIAL)):
            return own
        sfreq = self.info["sfreq"]
        stimuli = getattr(decoder, "stimuli_", None) or resolve_stimuli(
            decoder.freqs, decoder.phases, (), sfreq
        )
        for events in self._run.candidates:
            if texts is None:
                onsets = matching_trials(events, stimuli, self._run.seconds).onsets
            else:
                onsets = events.onsets[np.isin(events.names, texts)]
            if len(onsets):
                return onsets.tolist()
        raise ValueError(
            f"None of {listing(texts or stimuli.class_labels)} names an event. Name "
            "those that start a trial with --onsets: the events are "
            f"{listing(self._run.event_id)}."
        )

    def packets(self, decoder: Decoder, onsets: list[float]) -> Iterator[Packet]:
        """Yield the recording in short chunks, without its bad spans."""
        raw, markers = self._raw, []
        for events in self._run.candidates[:1]:
            pairs = zip(events.onsets.tolist(), events.names, strict=True)
            for (onset, name), length in zip(pairs, events.durations, strict=True):
                if not (is_own(name) or is_unusable(name)):
                    markers.append((onset, name))
                    markers += [(onset + length, FLICKER_END)] * bool(length)
        if self._is_session:  # a marker that reads as bad did not stop the session
            notes = raw.annotations
            raw = raw.copy().set_annotations(notes[notes.description == GAP])
        spans = bad_spans(raw, getattr(decoder, "ch_names_", raw.ch_names))
        size = max(round(CHUNK_SECONDS * self.info["sfreq"]), 1)
        return raw_packets(raw, spans, onsets, size, "A bad span", markers)

    def _own(self, name: str) -> list[float]:
        events = annotated_events(self._raw)
        return events.onsets[np.isin(events.names, [name]) & self._is_session].tolist()
