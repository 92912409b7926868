"""Find and read the runs of one recording in a BIDS data set, through mne-bids."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import mne

from ..._utils.checks import listing
from ..._utils.extras import import_extra
from ..._utils.log import gather_warnings
from ..events import annotated_events
from .mne_formats import read_file, read_with

if TYPE_CHECKING:
    from mne_bids import BIDSPath

ENTITIES = ("subject", "session", "task", "run")
_DATATYPES = ["eeg", "meg", "ieeg"]
EXTENSIONS = [".edf", ".bdf", ".vhdr", ".set", ".fif", ".ds", ".con", ".sqd"]


def bids_root(path: Path) -> Path | None:
    """Return the BIDS folder that this is, or whose subject's data this is."""
    path = _absolute(path)
    for folder in (path, *path.parents)[:5]:
        if (folder / "dataset_description.json").is_file():
            parts = path.relative_to(folder).parts
            return folder if not parts or parts[0].startswith("sub-") else None
    return None


def find_bids_runs(
    path: Path, root: Path, entities: Mapping[str, Any]
) -> list[BIDSPath]:
    """Return what fits at or below ``path``: recordings that differ in run alone."""
    mne_bids = import_extra("mne_bids", "bids", "Reading a BIDS folder")
    everything = [
        found
        for found in mne_bids.find_matching_paths(
            root, datatypes=_DATATYPES, suffixes=_DATATYPES, extensions=EXTENSIONS
        )
        if bids_root(found.fpath) == root
        and found.fpath.is_relative_to(_absolute(path))
        and found.fpath.exists()
        and _plain(found.split) in ("None", "1")
    ]
    fitting = [
        found
        for found in everything
        if all(_plain(getattr(found, k)) == _plain(v) for k, v in entities.items())
    ]
    runs = {found.run for found in fitting}
    but_for_run = {found.copy().update(run=None).basename for found in fitting}
    if len(but_for_run) == 1 and len(runs) == len(fitting):
        return sorted(fitting, key=lambda found: _plain(found.run).zfill(9))
    if not everything:
        raise ValueError(f"{path} holds no EEG, MEG or iEEG recording in BIDS form.")
    choices = {
        name: sorted({getattr(found, name) for found in fitting or everything} - {None})
        for name in ENTITIES
    }
    options = "; ".join(
        f"--{name} {listing(values, 12)}"
        for name, values in choices.items()
        if len(values) > bool(fitting)
    )
    options = options or listing(found.basename for found in fitting)
    raise ValueError(
        f"{len(fitting)} recordings in {path} fit, and the runs of one are needed. "
        f"Name their files, or choose from: {options}."
    )


def read_bids(bids_path: BIDSPath) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Read the recording, with the channel types, bad channels and mains it states.

    It keeps the data file's own annotations, which mne-bids replaces with the rows of
    an ``events.tsv``, and gains that table's bad spans.
    """
    mne_bids = import_extra("mne_bids", "bids", "Reading a BIDS folder")
    raw = read_with(mne_bids.read_raw_bids, bids_path)
    with gather_warnings():  # they were given a moment ago
        own = annotated_events(read_file(bids_path.fpath))
    marks = mne.Annotations(own.onsets, own.durations, own.names)
    used = bids_path.find_matching_sidecar("events", ".tsv", on_error="ignore")
    if used is not None and Path(used) == bids_events_file(bids_path):
        for start, end in annotated_events(raw).bad_spans:
            marks.append(start, end - start, "BAD_events.tsv")
    return raw.set_annotations(marks, emit_warning=False, verbose="error")


def bids_events_file(bids_path: BIDSPath) -> Path | None:
    """Return the recording's ``events.tsv``, which may be inherited.

    By the inheritance principle, it is the nearest one that has no entity that the
    recording lacks.
    """
    own, root = _entities(bids_path.fpath), Path(bids_path.root)
    for folder in bids_path.fpath.parents:
        tables = [k for k in folder.glob("*events.tsv") if _applies(k, own)]
        if tables:
            return max(tables, key=lambda table: len(_entities(table)))
        if folder == root:
            break
    return None


def _applies(table: Path, entities: set[tuple[str, str]]) -> bool:
    is_table = re.fullmatch(r"([a-z]+-[^_]+_)*events\.tsv", table.name)
    return bool(is_table) and _entities(table) <= entities


def _entities(path: Path) -> set[tuple[str, str]]:
    pairs = re.findall(r"([a-z]+)-([^_]+)_", path.name)
    return {(key, _plain(value)) for key, value in pairs}


def _absolute(path: Path) -> Path:
    """Remove ``..`` but keep links, into whose targets git-annex moves the data."""
    return Path(os.path.normpath(path.absolute()))


def _plain(value: Any) -> str:
    """Spell ``sub-01``, ``01`` and ``1`` alike."""
    return re.sub(r"^((sub|ses|task|run)-)?(0+(?=\d+$))?", "", str(value))
