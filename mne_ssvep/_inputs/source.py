"""One way to read Epochs, Evoked, lists of either and arrays, in batches."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils.checks import check_number
from .._utils.types import Array


@dataclass(eq=False)
class Source:
    """The user's trials, with what is known about them. It never changes them."""

    # Each part is an array (epochs, channels, samples), or Epochs not yet loaded.
    parts: list[Any]
    sfreq: float
    first_time: float
    n_times: int
    ch_names: list[str]
    info: Any = None
    event_id: dict[str, int] = field(default_factory=dict)
    event_codes: Array | None = None
    blocks: Array | None = None  # the "block" column of the metadata
    onsets: Array | None = None  # each event's time in its recording, in seconds
    pieces: bool = False  # whether the epochs are cuts of a run, and not trials
    # The user's codes of each event, where merging a list had to replace some.
    stated_codes: dict[str, tuple[int, ...]] | None = None
    emptied: tuple[str, ...] = ()  # the events whose epochs the user's data all lack
    positions: Array | None = None  # see numbers
    n_rejected: int = 0  # unloaded epochs that were dropped on reading
    # Each item's metadata and the rows in use; they are joined only if asked for.
    tables: tuple[list[pd.DataFrame], Array] | None = None

    holds_eeg = True  # so a decoder's file leaves it out

    @cached_property
    def _offsets(self) -> Array:
        return np.cumsum([0, *(len(part) for part in self.parts)])

    @cached_property
    def surveys(self) -> dict[Any, Any]:
        """What ``Recording.survey`` has found in these epochs."""
        return {}

    @property
    def n_epochs(self) -> int:
        """How many epochs there are, without the rejected ones."""
        return int(self._offsets[-1])

    @property
    def codes(self) -> Array:
        """Each epoch's event code; where there are no events, one that none has."""
        if self.event_codes is None:
            return np.full(self.n_epochs, np.iinfo(np.int64).min)
        return self.event_codes

    @property
    def numbers(self) -> Array:
        """Each epoch's index in the user's data, in which rejected ones still count."""
        return np.arange(self.n_epochs) if self.positions is None else self.positions

    @cached_property
    def metadata(self) -> pd.DataFrame | None:
        """A row for each epoch, if all the user's Epochs have metadata."""
        if self.tables is None:
            return None
        tables, rows = self.tables
        return pd.concat(tables).iloc[rows].reset_index(drop=True)

    @property
    def runs(self) -> Array | None:
        """The metadata's column ``run``."""
        has_runs = self.metadata is not None and "run" in self.metadata
        return np.asarray(self.metadata["run"]) if has_runs else None  # type: ignore[index]

    def for_kept_epochs(self, values: Array) -> Array:
        """Leave out the values of rejected epochs, if the user gave those too."""
        has_all = self.n_rejected and values.shape == (self.n_epochs + self.n_rejected,)
        return values[self.numbers] if has_all else values

    def subset(self, epochs: Array) -> Source:
        """Return these epochs, in the order of the recording.

        The same choice gives the same object, so that the decoders of a sweep share
        what has been found in a fold.
        """
        chosen = np.unique(np.arange(self.n_epochs)[epochs])
        key = "subset", chosen.tobytes()
        if key not in self.surveys:
            self.surveys[key] = self._take(chosen)
        return self.surveys[key]

    def each_epoch(self) -> Iterator[Source]:
        """Yield the epochs one at a time."""
        return (self._take(np.array([index])) for index in range(self.n_epochs))

    def _take(self, chosen: Array) -> Source:
        owner = np.searchsorted(self._offsets, chosen, side="right") - 1
        parts = []
        for index in np.unique(owner):
            own = chosen[owner == index] - self._offsets[index]
            parts += _select(self.parts[index], own)
        codes, blocks, onsets = (
            None if values is None else values[chosen]
            for values in (self.event_codes, self.blocks, self.onsets)
        )
        return replace(
            self,
            parts=parts,
            event_codes=codes,
            blocks=blocks,
            onsets=onsets,
            positions=chosen if self.positions is None else self.positions[chosen],
            n_rejected=0,
            tables=self.tables and (self.tables[0], self.tables[1][chosen]),
        )

    def loaded(self, channels: Array, n_times: int) -> Source:
        """Return a copy in memory of the first samples of these channels."""
        data = np.empty((self.n_epochs, len(channels), n_times))
        for k in range(self.n_epochs):
            data[k] = self.read(slice(k, k + 1), channels, slice(n_times))[0]
        names, info = [self.ch_names[index] for index in channels], self.info
        if info is not None and names != self.ch_names:
            info = mne.pick_info(info, channels, verbose="error")
        return replace(self, parts=[data], n_times=n_times, ch_names=names, info=info)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what can be found again, when a worker is sent these epochs."""
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def read(self, epochs: slice, channels: Array, samples: slice) -> Array:
        """Return (epochs, channels, samples); it may be a view of the user's data."""
        blocks = []
        first, last = np.searchsorted(
            self._offsets, [epochs.start, epochs.stop - 1], side="right"
        )
        for index in range(first - 1, min(last, len(self.parts))):
            part, offset = self.parts[index], self._offsets[index]
            own = range(len(part))[max(epochs.start - offset, 0) : epochs.stop - offset]
            if isinstance(part, np.ndarray):
                block = part[own.start : own.stop, :, samples]
                in_order = np.array_equal(channels, np.arange(part.shape[1]))
                blocks.append(block if in_order else block[:, channels])
            else:
                # A long epoch with many unused channels is cut before the next is read.
                blocks += [
                    part.get_data(item=slice(k, k + 1), verbose="error")[
                        :, channels, samples
                    ]
                    for k in own
                ]
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def _select(part: Any, epochs: Array) -> list[Any]:
    """Return these epochs of a part without a copy: a view of each unbroken run."""
    if not isinstance(part, np.ndarray):
        return [part[epochs]]
    runs = np.split(epochs, np.flatnonzero(np.diff(epochs) > 1) + 1)
    return [part[run[0] : run[-1] + 1] for run in runs]


def same_rate(first: float, second: float) -> bool:
    """Tell whether two sampling rates differ only as a file's header rounds them."""
    return bool(np.isclose(first, second, rtol=5e-5))


def open_source(X: Any, sfreq: float | None = None, onset: float = 0.0) -> Source:
    """Check the container that the user gave, and wrap it."""
    if isinstance(X, Source):
        return X
    if isinstance(X, mne.BaseEpochs):
        source = _from_epochs([X])
    elif isinstance(X, mne.Evoked):
        source = _from_mne([X], [X.data[np.newaxis]])
    elif _holds(X, mne.BaseEpochs):
        source = _from_epochs(list(X))
    elif _holds(X, mne.Evoked):
        source = _from_evokeds(list(X))
    else:
        _refuse_other_objects(X[0] if isinstance(X, list | tuple) and X else X)
        source = _from_array(X, sfreq, onset)
    if sfreq is not None and not same_rate(check_number(sfreq, "sfreq"), source.sfreq):
        raise ValueError(
            f"sfreq is {sfreq:g} Hz, but the data are sampled at {source.sfreq:g} Hz. "
            "Leave sfreq out: it is for arrays."
        )
    if (
        onset
        and abs(check_number(onset, "onset") + source.first_time) > 1 / source.sfreq
    ):
        raise ValueError(
            f"onset is {onset:g} s, but the data state their own times, and start at "
            f"{source.first_time:g} s. Leave onset out: it is for arrays."
        )
    if any(isinstance(p, np.ndarray) and np.iscomplexobj(p) for p in source.parts):
        raise TypeError("The data are complex numbers; pass the real signal.")
    return source


def _holds(X: Any, kind: type) -> bool:
    """Tell whether this is a list of such objects; refuse one that mixes in others."""
    if not isinstance(X, list | tuple) or not any(isinstance(x, kind) for x in X):
        return False
    name = kind.__name__.removeprefix("Base")
    for position, item in enumerate(X):
        if not isinstance(item, kind):
            raise TypeError(
                f"A list must hold {name} only; item {position} is "
                f"{type(item).__name__}."
            )
        _check_alike(X[0], item, position, name)
    return True


def _refuse_other_objects(X: Any) -> None:
    """Name what was given in place of signals; NumPy would make an array of some."""
    if isinstance(X, np.ndarray):
        return
    if isinstance(X, mne.io.BaseRaw):
        raise TypeError(
            "Expected Epochs, got a Raw recording. Cut it into trials first: "
            "mne.Epochs(raw, events, tmin=-1, tmax=4, baseline=None)."
        )
    if isinstance(X, str | os.PathLike):
        raise TypeError(
            f"Expected Epochs, got the file name {os.fspath(X)!r}. Read it first, with "
            "mne.read_epochs or mne_ssvep.io.read_trials."
        )
    spectra = mne.time_frequency.Spectrum, mne.time_frequency.EpochsSpectrum
    is_tfr = isinstance(X, mne.time_frequency.BaseTFR)
    if is_tfr or isinstance(X, spectra):
        what = "a time-frequency representation" if is_tfr else "a spectrum"
        raise TypeError(
            f"Expected Epochs, got {what} ({type(X).__name__}), which no longer holds "
            "the signals. Pass the Epochs that it was computed from."
        )


def _from_mne(items: list[Any], parts: list[Any]) -> Source:
    first, info = items[0], items[0].info
    bads = {name for item in items for name in item.info["bads"]}
    if bads != set(info["bads"]):
        info = info.copy()
        info["bads"] = sorted(bads)
    sfreq, n_times = float(info["sfreq"]), min(len(item.times) for item in items)
    return Source(parts, sfreq, float(first.times[0]), n_times, first.ch_names, info)


def _from_evokeds(items: list[Any]) -> Source:
    """Take each Evoked for one epoch of the event that its comment names."""
    source = _from_mne(items, [item.data[np.newaxis] for item in items])
    names = [item.comment or f"Evoked {k}" for k, item in enumerate(items)]
    source.event_id = {name: k + 1 for k, name in enumerate(dict.fromkeys(names))}
    source.event_codes = np.array([source.event_id[name] for name in names])
    source.stated_codes = dict.fromkeys(names, ())
    return source


def _from_epochs(given: list[Any]) -> Source:
    items, positions = zip(*map(_without_rejected, given), strict=True)
    filled = [epochs for epochs in items if len(epochs.events)]
    if not filled:
        raise ValueError(
            "There are no epochs. If all were dropped, see their drop_log."
        )
    parts = [e.get_data(copy=False) if e.preload else e for e in filled]
    source = _from_mne(list(items), parts)
    _merge_events(source, items)
    source.onsets = np.concatenate([e.events[:, 0] / e.info["sfreq"] for e in filled])
    source.pieces = all(_holds_pieces(epochs) for epochs in filled)
    offsets = np.cumsum([0, *(len(epochs.events) for epochs in given)])
    source.positions = np.concatenate(list(map(np.add, positions, offsets)))
    source.n_rejected = int(offsets[-1]) - source.n_epochs
    tables = [epochs.metadata for epochs in filled]
    if all(table is not None for table in tables):
        source.tables = tables, np.arange(source.n_epochs)
        if all("block" in table for table in tables):
            source.blocks = np.concatenate([table["block"] for table in tables])
    return source


def _without_rejected(epochs: Any) -> tuple[Any, Array]:
    """Return the epochs that reading keeps, and where they are among the given."""
    if epochs.preload or not len(epochs.events):
        return epochs, np.arange(len(epochs.events))
    kept = epochs.copy()  # reading drops epochs, which must not happen to the user's
    kept.drop_bad(verbose="error")  # MNE 1.12 may return None
    return kept, np.flatnonzero(np.isin(epochs.selection, kept.selection))


def _holds_pieces(epochs: Any) -> bool:
    metadata = epochs.metadata
    if metadata is None or "piece" not in metadata:
        return False
    return bool(metadata["piece"].dtype == bool and metadata["piece"].all())


def _check_alike(first: Any, other: Any, position: int, kind: str) -> None:
    rates = first.info["sfreq"], other.info["sfreq"]
    # A rounded rate can move the end by one sample.
    same_length = abs(len(first.times) - len(other.times)) <= (rates[0] != rates[1])
    same_span = same_length and abs(first.times[0] - other.times[0]) < 0.5 / rates[0]
    for what, alike, show in (
        ("sampling rate", same_rate(*rates), lambda item: item.info["sfreq"]),
        ("channels", first.ch_names == other.ch_names, lambda item: item.ch_names),
        ("time span", same_span, lambda item: item.times[[0, -1]].round(6).tolist()),
    ):
        if not alike:
            raise ValueError(
                f"The {kind} in the list differ in their {what}: item 0 has "
                f"{show(first)} and item {position} has {show(other)}."
            )


def _merge_events(source: Source, items: Sequence[Any]) -> None:
    """Join the events by name, as each Epochs object may number them in its own way."""
    event_id: dict[str, int] = {}
    stated: dict[str, tuple[int, ...]] = {}
    used = (code for e in items for code in (*e.event_id.values(), *e.events[:, 2]))
    free_codes = itertools.count(max(used, default=0) + 1)
    codes = []
    for epochs in items:
        own = {str(name): int(code) for name, code in epochs.event_id.items()}
        merged = {code: event_id[n] for n, code in own.items() if n in event_id}
        for name, code in own.items():
            if code not in merged:
                taken = code in event_id.values()
                merged[code] = int(next(free_codes)) if taken else code
            event_id.setdefault(name, merged[code])
            stated[name] = tuple(sorted({*stated.get(name, ()), code}))
        codes += [merged.get(code, code) for code in epochs.events[:, 2].tolist()]
    source.event_id, source.event_codes = event_id, np.array(codes)
    present = set(codes)
    source.emptied = tuple(n for n, code in event_id.items() if code not in present)
    if any(stated[name] != (code,) for name, code in event_id.items()):
        source.stated_codes = stated


def _from_array(X: Any, sfreq: float | None, onset: float) -> Source:
    expected = "Epochs, or an array of shape (epochs, channels, samples)"
    try:
        data = np.asarray(X)
    except ValueError as error:
        raise ValueError(f"Expected {expected}; the trials differ in shape.") from error
    if data.dtype.kind not in "fiuc":
        raise TypeError(f"Expected {expected} of numbers, got {type(X).__name__}.")
    if data.ndim != 3 or data.size == 0:
        advice = {
            2: " For one epoch, pass X[numpy.newaxis].",
            4: " Merge the axes of blocks and classes into one of epochs.",
        }
        raise ValueError(
            f"Expected {expected}, got shape {data.shape}.{advice.get(data.ndim, '')}"
        )
    if sfreq is None:
        raise ValueError(
            "An array does not state its sampling rate: give the decoder sfreq=, in "
            "Hz, or pass Epochs. The flicker starts at an array's first "
            "sample, unless onset= says otherwise."
        )
    names = [str(index) for index in range(data.shape[1])]
    rate, first_time = (
        check_number(sfreq, "sfreq", above=0),
        -check_number(onset, "onset"),
    )
    if -first_time * rate >= data.shape[2]:
        raise ValueError(
            f"onset is {onset:g} s, but the array's epochs last only "
            f"{data.shape[2] / rate:g} s. It is in seconds from their first sample."
        )
    return Source([data], rate, first_time + 0.0, data.shape[2], names)
