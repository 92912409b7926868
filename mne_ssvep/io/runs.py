"""A user's files, folders or ``Raw`` objects are opened as the runs of one subject."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeAlias

import mne
import numpy as np

from .._utils.advice import option
from .._utils.checks import listing
from .._utils.log import warn
from .._utils.types import Array
from .events import (
    BAD_MISSING,
    Events,
    annotated_events,
    joined_event_id,
    natural_order,
    trigger_readings,
)
from .files.bids import (
    EXTENSIONS,
    bids_events_file,
    bids_root,
    find_bids_runs,
    read_bids,
)
from .files.columns import ReadOptions
from .files.mne_formats import header_file, is_interrupted_edf, neuracle_events
from .files.mne_raws import tidy_raw
from .files.reading import read_any_format, refuse_array_options
from .markers import clock_advice
from .tables.events import read_events_file

PathLike: TypeAlias = str | os.PathLike[str]
RunLike: TypeAlias = PathLike | mne.io.BaseRaw | mne.BaseEpochs

# What counts as a recording in a folder that is not BIDS.
_RECORDING = re.compile(
    r"[^.].*\.(xdf|vhdr|set|[ebg]df|fif|mat|np[yz]|h5|hdf5|csv|txt)", re.I
)
_SIDECAR = re.compile(
    r"(^|[-_])(eve|evt|events|annot|cov|info|marker|meta|orn|readme|stimuli)\.\w+$",
    re.I,
)


@dataclass(frozen=True, eq=False)
class Run:
    """Epochs, or a continuous recording with each way to read its events."""

    name: str  # for messages and tables
    data: mne.io.BaseRaw | mne.BaseEpochs
    path: Path | None = None
    candidates: list[Events] = field(default_factory=list)
    bad_spans: Array = field(default_factory=lambda: np.empty((0, 2)))  # in seconds
    notes: list[str] = field(default_factory=list)  # what the reader assumed
    is_array: bool = False  # whether the Epochs were made from an array of cut trials
    events_file: Path | None = None

    @property
    def is_raw(self) -> bool:
        """Whether the trials have yet to be cut."""
        return isinstance(self.data, mne.io.BaseRaw)

    @property
    def seconds(self) -> float:
        """The length of a continuous recording."""
        return self.data.n_times / self.data.info["sfreq"]

    @property
    def bad_samples(self) -> Array:
        """The bad spans in samples, (spans, 2)."""
        return np.round(self.bad_spans * self.data.info["sfreq"]).astype(int)

    @property
    def event_id(self) -> dict[str, int]:
        """All events that a label could name."""
        if not self.is_raw:
            return self.data.event_id
        return joined_event_id(events.event_id for events in self.candidates)


def all_events(runs: Sequence[Run]) -> dict[str, int]:
    """Return the events that a label could name in any of the runs."""
    return joined_event_id(run.event_id for run in runs)


def open_runs(
    sources: RunLike | Sequence[RunLike],
    events: PathLike | Sequence[PathLike] | None = None,
    entities: Mapping[str, Any] | None = None,
    options: ReadOptions | None = None,
) -> list[Run]:
    """Open each recording and find its events; ``entities`` choose in a BIDS folder."""
    options = options or ReadOptions()
    found = [one for source in _listed(sources) for one in _expanded(source, entities)]
    found = _without_companions(found)
    if not found:
        raise ValueError("The list of recordings is empty.")
    _refuse_repeats(found)
    tables: list[Any] = [Path(table).expanduser() for table in _listed(events)]
    if len(tables) not in (0, 1, len(found)):
        raise ValueError(
            f"There are {len(tables)} files of events for {len(found)} recordings. "
            "Give one for each, in the same order, or one for all."
        )
    each = tables * len(found) if len(tables) == 1 else tables or [None] * len(found)
    runs = [_open(*pair, options) for pair in zip(found, each, strict=True)]
    return _with_distinct_names(runs)


def open_file(
    path: Path,
    events: Path | None = None,
    entities: Mapping[str, Any] | None = None,
    options: ReadOptions | None = None,
) -> Run:
    """Open what must be one recording."""
    runs = open_runs(path, events, entities, options)
    if len(runs) > 1:
        raise ValueError(
            f"{path} holds {len(runs)} recordings. Name one of them: "
            f"{listing((run.name for run in runs), 12)}."
        )
    return runs[0]


def _listed(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def _without_companions(found: list[Any]) -> list[Any]:
    """Leave out the files that are read with another, as ``*.csv`` names them too."""
    paths = {source for source in found if isinstance(source, Path)}
    companions = {
        path.with_name(path.name.replace("_ExG.", f"_{kind}."))
        for path in paths
        if "_ExG." in path.name
        for kind in ("Marker", "Meta", "ORN")  # Mentalab's
    }
    companions |= {events for path in paths if (events := neuracle_events(path))}
    return [k for k in found if not (isinstance(k, Path) and k in companions)]


def _refuse_repeats(found: list[Any]) -> None:
    """Refuse a recording that is named twice; its trials would count twice."""
    seen = set()
    for source in found:
        is_file = isinstance(source, os.PathLike)
        identity = Path(source).resolve() if is_file else id(source)
        if identity in seen:
            what = source if is_file else "A recording"
            raise ValueError(f"{what} is given twice. Give each run once.")
        seen.add(identity)


def _expanded(source: Any, entities: Mapping[str, Any] | None) -> list[Any]:
    """Return the recordings that a source stands for: objects, paths or BIDSPaths."""
    if isinstance(source, mne.io.BaseRaw | mne.BaseEpochs):
        return [source]
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            "Expected a file name, a Raw, Epochs or a list of these, got "
            f"{type(source).__name__}."
        )
    path = header_file(Path(source))
    root = bids_root(path)
    if root is not None and _read_as_bids(path):
        return find_bids_runs(path, root, entities or {})
    if entities:
        raise ValueError(
            f"--{next(iter(entities))} chooses in a BIDS folder, and {path} is none: "
            "it has no dataset_description.json."
        )
    return recordings_in(path) if path.is_dir() else [path]


def _read_as_bids(path: Path) -> bool:
    """Tell whether to read a path in a BIDS folder through mne-bids."""
    if path.is_dir():
        return True
    if not re.search("_(i?e|m)eg$", path.stem) or path.suffix not in EXTENSIONS:
        return False
    if find_spec("mne_bids") is None:
        warn(
            f"{path.name} is read without its BIDS sidecars, as they need mne-bids: "
            'pip install ".[bids]" in your clone of mne-ssvep.'
        )
        return False
    return True


def recordings_in(folder: Path) -> list[Path]:
    """Return a folder's recordings in the order of their names, if of one kind."""
    if folder.suffix.lower() in (".ds", ".mff", ".mefd"):  # one recording
        return [folder]

    files = [
        path
        for path in sorted(folder.iterdir(), key=lambda path: natural_order(path.name))
        if _RECORDING.fullmatch(path.name) and not _SIDECAR.search(path.name)
    ]
    if len({path.suffix.lower() for path in files}) != 1:
        held = f"files of several kinds: {listing((k.name for k in files), 8)}"
        raise ValueError(
            f"{folder} is a folder without the dataset_description.json of BIDS, and "
            f"holds {held if files else 'no recording'}. Name the recordings."
        )
    return files


def _open(source: Any, table: Path | None, options: ReadOptions) -> Run:
    path: Path | None = None
    if isinstance(source, Path):
        path, (data, notes) = source, read_any_format(source, options)
    elif isinstance(source, mne.BaseEpochs):
        refuse_array_options(options, "an Epochs object")
        data, notes = source, []
    elif isinstance(source, mne.io.BaseRaw):
        refuse_array_options(options, "a Raw")
        data, notes = tidy_raw(source.copy(), options)
        path = None if data.filenames[0] is None else Path(data.filenames[0])
    else:
        path, (data, notes) = source.fpath, tidy_raw(read_bids(source), options)
        table = table or bids_events_file(source)
    run = Run(path.name if path else "the recording", data, path, notes=list(notes))
    if run.is_raw:
        return replace(_with_events(run, table, options), events_file=table)
    if table is not None:
        raise ValueError(f"{run.name} holds Epochs, which have their own events.")
    if options.marker_shift is not None:
        raise ValueError(
            f"{option('marker_shift')} is for continuous recordings, and {run.name} "
            "holds trials that are already cut."
        )
    return replace(run, is_array=options.axes is not None)


def _with_events(run: Run, table: Path | None, options: ReadOptions) -> Run:
    raw, shift = run.data, options.marker_shift or 0.0
    annotated, triggered = annotated_events(raw), trigger_readings(raw)
    # A gap in single channels has been filled, and costs no trial.
    is_local = [
        name == BAD_MISSING and bool(channels)
        for name, channels in zip(
            annotated.names, raw.annotations.ch_names, strict=True
        )
    ]
    annotated = annotated.subset(np.flatnonzero(np.logical_not(is_local)))
    spans = [annotated.bad_spans, triggered[0].bad_spans]
    found, others = [annotated], triggered
    if table is not None:
        found, others = [], read_events_file(table, raw, options.encoding)
        spans.append(others[0].bad_spans)
        if not others[0].event_id:
            raise ValueError(f"{table} holds no events.")
        if run.path and is_interrupted_edf(run.path) and len(spans[0]):
            warn(
                f"{run.name} was paused (EDF+D). The onsets in {table.name} are taken "
                "to count its stored samples only, without the pauses."
            )
    # The reader has done the same to the annotations.
    found += [k.shifted(shift).interpreted(raw.info["sfreq"]) for k in others]
    candidates = [events for events in found if events.event_id]
    if table is not None:
        onsets = candidates[0].onsets
        is_outside = np.mean((onsets < -1) | (onsets > run.seconds + 1)) > 0.5
        if is_outside and (advice := clock_advice(onsets, (0, run.seconds), shift)):
            warn(f"{table}: {advice}")
    return replace(run, candidates=candidates, bad_spans=np.concatenate(spans))


def _with_distinct_names(runs: list[Run]) -> list[Run]:
    """Tell files of one name apart by their folders, and objects by their places."""
    names = [run.name for run in runs]
    if len(set(names)) < len(runs):
        names = [f"{r.path.parent.name}/{r.name}" if r.path else "" for r in runs]
    if len(set(names)) < len(runs) or (len(runs) > 1 and "the recording" in names):
        names = [f"run {number}" for number in range(1, len(runs) + 1)]
    return [replace(run, name=name) for run, name in zip(runs, names, strict=True)]
