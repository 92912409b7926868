"""A stream as a series of packets, from a recording or from an amplifier."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import mne
import numpy as np

from .._utils.types import Array
from ..io.events import BAD_MISSING, annotated_events
from .decisions import Decision

_READ_SAMPLES = 1024  # a read of a few samples costs as much as one of this many


@dataclass(frozen=True, eq=False)
class Packet:
    """Samples, with what is missing before them and the markers that came since."""

    data: Array  # (channels, samples)
    n_missing: int = 0
    reason: str | None = None  # why they are missing, if that needs saying
    onsets: Sequence[float] = ()  # in seconds from the stream's first sample
    markers: Sequence[tuple[float, str]] = ()  # all of them, with their times

    def __len__(self) -> int:
        return self.n_missing + self.data.shape[1]

    def push_into(self, live: Any) -> list[Decision]:
        """Hand it to a ``SlidingDecoder`` or a ``DynamicStopping``."""
        if self.n_missing:
            live.skip(self.n_missing, self.reason)
        return live.push(self.data, self.onsets)


def raw_packets(
    raw: mne.io.BaseRaw,
    spans: list[tuple[int, int]],
    onsets: Sequence[float],
    size: int,
    reason: str | None = None,
    markers: Sequence[tuple[float, str]] = (),
) -> Iterator[Packet]:
    """Yield a recording without its bad spans; all markers come with the first.

    Where a reader has filled a gap in single channels, they are NaN again.
    """
    notes, filled = raw.annotations, []
    for index in np.flatnonzero(notes.description == BAD_MISSING):
        span = (
            notes.onset[index] - raw.first_time + np.array([0, notes.duration[index]])
        )
        rows = np.isin(raw.ch_names, notes.ch_names[index])
        filled.append((rows, np.round(span * raw.info["sfreq"]).astype(int)))
    yield Packet(np.empty((len(raw.ch_names), 0)), onsets=onsets, markers=markers)
    position, n_missing = 0, 0
    at_once = size * max(_READ_SAMPLES // size, 1)
    for start, stop in [*spans, (raw.n_times, raw.n_times)]:
        for first in range(position, start, at_once):
            last = min(first + at_once, start)
            data = raw.get_data(None, first, last, verbose="error")
            for rows, span in filled:
                data[rows, slice(*np.maximum(span - first, 0))] = np.nan
            for cut in range(0, last - first, size):
                yield Packet(data[:, cut : cut + size], n_missing, reason)
                n_missing = 0
        position, n_missing = stop, n_missing + stop - start


def paced(packets: Iterable[Packet], rate: float) -> Iterator[Packet]:
    """Hold each packet back until its last sample is due, at ``rate`` a second."""
    began, n_samples = time.monotonic(), 0
    for packet in packets:
        n_samples += len(packet)
        time.sleep(max(began + n_samples / rate - time.monotonic(), 0))
        yield packet


def limited(packets: Iterable[Packet], n_samples: int) -> Iterator[Packet]:
    """End the stream after this many samples, the missing ones included."""
    for packet in packets:
        kept = packet.data[:, : max(n_samples - packet.n_missing, 0)]
        yield replace(packet, data=kept)
        n_samples -= len(packet)
        if n_samples <= 0:
            return


def opening(
    packets: Iterable[Packet], n_samples: int
) -> tuple[Array, Iterator[Packet]]:
    """Return the first samples, and the stream with those missing from it.

    A gap among them becomes one sample of NaN, however long it was.
    """
    remaining, parts = iter(packets), []
    onsets: list[float] = []
    n_held = n_passed = 0
    for packet in remaining:
        if packet.n_missing:
            parts.append(np.full((len(packet.data), 1), np.nan))
        taken, left = np.split(packet.data, [n_samples - n_held], axis=1)
        parts.append(taken)
        onsets += packet.onsets
        n_held += taken.shape[1]
        n_passed += packet.n_missing + taken.shape[1]
        if n_held == n_samples:
            first = Packet(left, n_passed, None, onsets)
            return np.concatenate(parts, axis=1), chain([first], remaining)
    raise ValueError(
        f"The stream ended after {n_held} samples, and the decoder needs the first "
        f"{n_samples} to learn the noise. Use a longer one, or a saved decoder."
    )


def bad_spans(raw: mne.io.BaseRaw, ch_names: Collection[str]) -> list[tuple[int, int]]:
    """Return the (start, stop) samples of ``BAD_`` annotations of these channels.

    One without a duration, as where two recordings were joined, takes one sample.
    """
    spans: list[tuple[int, int]] = []
    marks, sfreq = annotated_events(raw), raw.info["sfreq"]
    for index in np.flatnonzero(marks.unusable):  # sorted by onset
        named = raw.annotations.ch_names[index]
        is_filled = bool(named) and marks.names[index] == BAD_MISSING
        if set(named or ch_names) & set(ch_names) and not is_filled:
            onset = marks.onsets[index]
            start = max(round(onset * sfreq), 0)
            stop = max(round((onset + marks.durations[index]) * sfreq), start + 1)
            if spans and start <= spans[-1][1]:
                start, stop = spans[-1][0], max(stop, spans.pop()[1])
            spans.append((start, min(stop, int(raw.n_times))))
    return [(start, stop) for start, stop in spans if start < stop]
