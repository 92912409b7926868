"""Find the subjects in a study's folder, and read one subject's trials."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from .._utils.checks import listing
from .._utils.extras import import_extra
from ..io.events import natural_order
from ..io.files.bids import bids_events_file, bids_root
from ..io.runs import recordings_in
from ..io.tables.cells import read_table
from ..io.trials.event_columns import add_event_columns, table_frame
from ..io.trials.reading import read_trials

_EPOCHS = re.compile(r"[^.].*[-_]epo\.fif(\.gz)?", re.I)
_BIDS_DATA = re.compile(r"sub-.*_(i?e|m)eg\.(edf|bdf|vhdr|set|fif|ds|con|sqd)")
_RECORDING = re.compile(r"[^.].*\.(xdf|vhdr|set|[ebg]df|fif|fif\.gz|ds|mff)", re.I)
_OF_MNE = re.compile(r"[-_](eve|annot|cov|ica|trans|fwd|inv|proj|epo-\d+|raw-\d+)\.fif")
_LATER_SPLIT = re.compile(r"_split-0*([2-9]|[1-9]\d+)_")
_ENDING = re.compile(r"([-_](epo|raw|i?eeg|meg))?\.\w+(\.gz)?$", re.I)
_SUBJECT = re.compile(r"sub-[a-z0-9]+", re.I)
_EVENT_FILES = ("_events.tsv", "_events.csv", "-eve.fif", "_eve.fif")
_ENTITIES = {"task": "task", "session": "ses", "run": "run"}


def subjects_in(folder: Path) -> dict[str, Path | list[Path]]:
    """Return each subject's subfolder, or else each subject's files."""
    entries = [path for path in _sorted(folder.iterdir()) if path.name[0] != "."]
    folders = [path for path in entries if path.is_dir() and not path.suffix]
    if named := [path for path in folders if _SUBJECT.fullmatch(path.name)]:
        return {path.name: path for path in named}
    files = _recordings(entries)
    if any(_recordings(path.rglob("*")) for path in folders):
        if files:
            raise ValueError(
                f"{folder} holds recordings ({listing((k.name for k in files), 3)}) "
                f"and so do its folders ({listing((k.name for k in folders), 3)}). "
                "Either may be the subjects, so list their files or their folders."
            )
        return {path.name: path for path in folders}
    subjects: dict[str, Any] = {}
    if folders and not files and not any(k.suffix in (".csv", ".txt") for k in entries):
        return {path.name: path for path in folders}
    for path in files or recordings_in(folder):
        stated = _SUBJECT.match(path.name)  # the runs of one subject share it
        name = stated[0] if stated else _ENDING.sub("", path.name)
        subjects.setdefault(name, []).append(path)
    return subjects


def read_participants(folder: Path) -> pd.DataFrame | None:
    """Return the folder's ``participants.tsv``, indexed by the subject."""
    path = folder / "participants.tsv"
    if not path.is_file():
        return None
    heading = ("(participant|subject)( ?id)?",)
    table = read_table(path, [heading], "'participant_id' and 'group'", None)
    column = table.columns(heading)[0]
    frame = table_frame(table).drop(columns=table.header[column])
    frame = frame.set_axis(table.cells(column)).drop(index="", errors="ignore")
    if frame.index.has_duplicates:
        twice = frame.index[frame.index.duplicated()][0]
        raise ValueError(f"{path} lists {twice!r} twice.")
    return frame


def read_subject(
    item: Any, reading: Mapping[str, Any], choice: Mapping[str, Any]
) -> Any:
    """Return the Epochs of a path, of a list of paths or of a function.

    ``reading`` holds the user's arguments of ``read_trials``, and the BIDS entities;
    ``choice`` holds those that follow from the analysis.
    """
    paths = paths_of(item)
    if not paths:
        return item() if callable(item) else item
    options = {k: v for k, v in reading.items() if k not in _ENTITIES}
    files = [file for path in paths for file in _files(path, reading)]
    if all(_EPOCHS.fullmatch(file.name) for file in files) and not options:
        runs = [mne.read_epochs(file, verbose="error") for file in files]
        return runs if runs[1:] else runs[0]
    if {"freqs", "conditions"} & set(options):
        choice = {k: v for k, v in choice.items() if k not in ("freqs", "conditions")}
    tables = [_events_file(file) for file in files]
    if all(tables) and bids_root(files[0]) is None:
        options = {"events": tables} | options
    epochs = read_trials(files, **{**choice, **options})
    add_event_columns(epochs, dict(zip(files, tables, strict=True)))
    return epochs


def paths_of(item: Any) -> list[Path]:
    """Return the paths that an entry of ``subjects`` is; none if it is data."""
    entries = item if isinstance(item, list | tuple) else [item]
    if all(isinstance(entry, str | os.PathLike) for entry in entries):
        # A worker may have another current folder.
        return [Path(entry).expanduser().absolute() for entry in entries]
    return []


def _files(path: Path, reading: Mapping[str, Any]) -> list[Path]:
    """Return the recordings of one subject that fit the BIDS entities."""
    files = [path]
    if path.is_dir() and not path.suffix:
        below = _sorted(path.rglob("*"))
        files = [k for k in below if _BIDS_DATA.fullmatch(k.name)]
        files = files or _recordings(below)
        files = [k for k in files if not _LATER_SPLIT.search(k.name)]
        files = files or recordings_in(path)
    for name, key in _ENTITIES.items():
        present = sorted({_entity(file, key) for file in files} - {""})
        if name in reading:
            wanted = str(reading[name]).removeprefix(f"{key}-").lstrip("0")
            files = [
                file
                for file in files
                if _entity(file, key) and _entity(file, key).lstrip("0") == wanted
            ]
            if not files:
                raise ValueError(
                    f"There is no recording of the {name} {reading[name]!r}; there "
                    f"{f'are {listing(present)}' if present else f'is no {name}'}."
                )
        elif name == "task" and len(present) > 1:
            raise ValueError(
                f"There are the tasks {listing(present)}. Choose one, with "
                f"reading={{'task': {present[0]!r}}} (--task)."
            )
    return files


def _recordings(paths: Iterable[Path]) -> list[Path]:
    """Return the files of Epochs, or else those in a format that only recordings have.

    A study's folder holds tables of results too, and raw files beside cleaned ones.
    """
    found = [
        k for k in paths if _RECORDING.fullmatch(k.name) and not _OF_MNE.search(k.name)
    ]
    return [path for path in found if _EPOCHS.fullmatch(path.name)] or found


def _entity(file: Path, key: str) -> str:
    found = re.search(rf"_{key}-([a-zA-Z0-9]+)", file.name)
    return found[1] if found else ""


def _events_file(file: Path) -> Path | None:
    if _BIDS_DATA.fullmatch(file.name) and (root := bids_root(file)) is not None:
        mne_bids = import_extra("mne_bids", "bids", "Reading a BIDS folder")
        path = mne_bids.get_bids_path_from_fname(file, check=False, verbose="error")
        return bids_events_file(path.update(root=root))
    beside = (file.with_name(_ENDING.sub("", file.name) + k) for k in _EVENT_FILES)
    return next((path for path in beside if path.is_file()), None)


def _sorted(paths: Any) -> list[Path]:
    return sorted(paths, key=lambda path: natural_order(path.as_posix()))
