"""Events from a file: a BIDS table, or the events or annotations that MNE saved."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..._inputs.stimuli import frequency_label
from ..._utils.log import warn
from ..._utils.types import Array
from ..events import Events, annotated_events, is_unusable, numbered_events
from ..files.mne_formats import read_annotations
from .cells import (
    EMPTY_CELLS,
    NoHeaderError,
    Table,
    heading_key,
    read_table,
    typed_label,
)
from .sheets import read_sheets

_UNIT = "( (in )?(s|secs?|seconds|ms))?"
# EEGLAB's "latency" is left out: it is in samples or seconds, and does not say which.
_ONSET = ("onset", f"onsets?{_UNIT}", f"(onset ?|start ?)?time{_UNIT}")
_DURATION = ("duration", f"durations?{_UNIT}")
_SAMPLE = ("samples?",)
_NAME = ("trial ?type", "labels?", "description", "condition", "(event ?)?(name|type)")
_CODE = ("value", "(event ?|trigger ?)?code", "event ?id|trigger|marker|event")
# Further columns. Numbers in any other may count trials or blocks.
_FREQUENCY = ("(.* )?(freqs?|frequency|hz)( .*)?",)
_STIMULUS = (".*(stim|target|class|cue|cond).*",)
_ANSWER = (".*(respon|answer|predict|choice|chosen|select|decod).*",)
_NUMERIC = re.compile(r"[-+\d.,e]+", re.I)
_DATE = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?")
_MNE_HEADERS = {
    3: ["sample", "previous value", "code"],
    4: ["sample", "seconds", "previous value", "code"],
}


def read_events_file(
    path: Path, raw: mne.io.BaseRaw, encoding: str | None = None
) -> list[Events]:
    """Read the events of this recording, once for each column that may name them."""
    if path.name.lower().endswith((".fif", ".fif.gz")):
        return [_fif_events(path, raw)]
    if path.suffix.lower() in (".bdf", ".edf"):
        marks = read_annotations(path)
        return [Events(path.name, marks.onset, marks.duration, list(marks.description))]
    example = "'onset,duration,trial_type' (or MNE's three columns of numbers)"
    try:
        table = read_table(path, [_ONSET + _SAMPLE, _NAME + _CODE], example, encoding)
    except NoHeaderError:
        bare = _bare_table(path, encoding)
        try:
            table = read_table(path, [_ONSET + _SAMPLE], example, encoding)
        except NoHeaderError:
            if bare is None:
                raise
            return [_bare_events(bare, raw)]
        if bare is not None and not table.columns(_ONSET[:2]):  # that was its title
            return [_bare_events(bare, raw)]
    table = _without_untimed_rows(table)
    events = _table_events(table, raw, encoding)
    return [events, *_by_other_columns(table, events)]


def _fif_events(path: Path, raw: mne.io.BaseRaw) -> Events:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    try:
        if mne.what(path) != "events" and len(marks := mne.read_annotations(path)):
            onsets = _annotation_onsets(path, marks.onset, marks.orig_time, raw)
            return Events(path.name, onsets, marks.duration, marks.description.tolist())
        found = mne.read_events(path, verbose="error")
    except Exception as error:  # a damaged FIF file fails in many ways
        raise ValueError(f"{path} could not be read as events: {error}") from error
    return numbered_events(path.name, found[:, 0], found[:, 2], raw)


def _bare_events(table: Table, raw: mne.io.BaseRaw) -> Events:
    samples, codes = (_whole_numbers(table, k) for k in (0, len(table.header) - 1))
    # Code 0 is no event: MNE-C writes the first sample on such a line.
    return numbered_events(table.path.name, samples[codes != 0], codes[codes != 0], raw)


def _bare_table(path: Path, encoding: str | None) -> Table | None:
    """Return MNE's columns of numbers, which have no header, below any title."""
    for sheet in read_sheets(path, encoding):
        rows = [
            (line, [cell for cell in cells if cell])
            for line, cells in sheet.rows
            if not cells[0].startswith("#")
        ]
        numeric = [
            sum(bool(_NUMERIC.fullmatch(cell)) for cell in cells) >= 2
            and len(cells) in _MNE_HEADERS
            for _, cells in rows
        ]
        if not any(numeric) or np.mean(numeric[numeric.index(True) :]) < 0.5:
            continue
        rows = rows[numeric.index(True) :]
        width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
        for line, cells in rows:
            if len(cells) != width:
                raise ValueError(
                    f"{path}, line {line}: {' '.join(cells)[:80]!r} has {len(cells)} "
                    f"cells, where the other events have {width}."
                )
        return Table(path, _MNE_HEADERS[width], rows)
    return None


def _table_events(table: Table, raw: mne.io.BaseRaw, encoding: str | None) -> Events:
    onsets = _onsets(table, raw, encoding)
    duration = table.column(_DURATION)
    durations = np.zeros(len(onsets)) if duration is None else _seconds(table, duration)
    if np.any(durations < 0):
        raise table.fault(int(durations.argmin()), duration or 0, "is negative")
    names, values = (_texts(table, table.column(kind)) for kind in (_NAME, _CODE))
    names, codes = _names_and_codes(names, values)
    return Events(table.path.name, onsets, np.nan_to_num(durations), names, codes)


def _by_other_columns(table: Table, events: Events) -> list[Events]:
    """Name the events by each further column, the likeliest first."""
    likely = table.columns(_NAME + _CODE + _FREQUENCY + _STIMULUS)
    never = table.columns(_ONSET + _SAMPLE + _DURATION + _ANSWER)
    readings = []
    for column in dict.fromkeys([*likely, *range(len(table.header))]):
        cells = [
            "" if cell.lower() in EMPTY_CELLS else cell for cell in table.cells(column)
        ]
        numeric = all(_NUMERIC.fullmatch(cell) for cell in cells if cell)
        if column in never or not any(cells) or (numeric and column not in likely):
            continue
        if numeric and column in table.columns(_FREQUENCY):
            with suppress(ValueError):
                hertz = table.numbers(column)
                cells = [frequency_label(hz) if hz else "" for hz in hertz]
        names = [
            str(typed_label(cell)) if cell and not is_unusable(name) else name
            for cell, name in zip(cells, events.names, strict=True)
        ]
        if names != events.names:
            origin = f"the column {table.header[column]!r} of {table.path.name}"
            readings.append(replace(events, origin=origin, names=names, codes=None))
    return readings


def _onsets(table: Table, raw: mne.io.BaseRaw, encoding: str | None) -> Array:
    """Return the seconds from the first sample, whichever clock the table uses."""
    column = table.column(_ONSET)
    if column is None:
        return _sample_onsets(table, raw)
    cells = table.cells(column)
    if all(_DATE.fullmatch(cell) for cell in cells):  # as MNE writes a .csv
        dates = pd.to_datetime(cells, format="ISO8601", utc=True)
        midnight = dates[0].normalize()
        onsets = (dates - midnight).total_seconds().to_numpy()
        origin = None if midnight.timestamp() == 0 else midnight
        return _annotation_onsets(table.path, onsets, origin, raw)
    onsets = _seconds(table, column)
    if not table.header[column].startswith("#"):
        return onsets
    rows = next(read_sheets(table.path, encoding)).rows[:5]
    title = " ".join(cell for _, cells in rows for cell in cells)
    if "mne-annotations" not in title.lower():
        return onsets
    stated = re.search(rf"orig_time *: *({_DATE.pattern})", title, re.I)
    origin = pd.to_datetime(stated[1], utc=True) if stated else None
    return _annotation_onsets(table.path, onsets, origin, raw)


def _annotation_onsets(
    path: Path, onsets: Array, orig_time: datetime | None, raw: mne.io.BaseRaw
) -> Array:
    """Convert the onsets of ``mne.Annotations``, which count from ``orig_time``."""
    if orig_time is not None:
        began = raw.info["meas_date"] or orig_time
        return onsets + (orig_time - began).total_seconds() - raw.first_time
    # Without a date, new annotations count from the first sample, but those saved
    # from a cropped recording count from the start of the acquisition.
    shifted = onsets - raw.first_time
    if raw.first_samp == 0 or shifted.min() < -1e-3:
        return onsets
    own = annotated_events(raw).onsets
    are_its_own = np.isin(shifted.round(3), own.round(3)).mean() > 0.5
    if are_its_own or onsets.max() >= raw.n_times / raw.info["sfreq"]:
        return shifted
    warn(
        f"{path.name} states no orig_time, so its onsets are counted from the first "
        "sample. If they were saved from this recording after it was cropped, they are "
        f"{raw.first_time:g} s late: subtract that from them."
    )
    return onsets


def _without_untimed_rows(table: Table) -> Table:
    column = table.columns(_ONSET + _SAMPLE)[0]
    timed = [cell.lower() not in EMPTY_CELLS for cell in table.cells(column)]
    lines = [row[0] for row, kept in zip(table.rows, timed, strict=True) if not kept]
    if lines:
        warn(
            f"{table.path} gives no time on {len(lines)} of its rows, which are left "
            f"out; the first is line {lines[0]}."
        )
    rows = [row for row, kept in zip(table.rows, timed, strict=True) if kept]
    return replace(table, rows=rows)


def _seconds(table: Table, column: int) -> Array:
    unit = "ms" if heading_key(table.header[column]).endswith(" ms") else "s"
    cells = [re.sub(rf"(?<=\d)\s*{unit}$", "", c.lower()) for c in table.cells(column)]
    return np.array(table.numbers(column, cells), float) / (1000 if unit == "ms" else 1)


def _sample_onsets(table: Table, raw: mne.io.BaseRaw) -> Array:
    """Count from the first sample, as BIDS does, or as MNE does if only that fits."""
    samples = _whole_numbers(table, table.columns(_SAMPLE)[0])
    as_mne = samples - raw.first_samp
    if raw.first_samp and np.all(as_mne >= 0):
        if np.all(samples < raw.n_times):
            raise ValueError(
                f"{table.path} gives samples, which may count from the recording's "
                f"first sample or, as MNE's do, from {raw.first_samp} samples before "
                "it. Give a column 'onset', in seconds from the first sample."
            )
        samples = as_mne
    return samples / raw.info["sfreq"]


def _whole_numbers(table: Table, column: int) -> Array:
    numbers = table.numbers(column, whole=True)
    for row, number in enumerate(numbers):
        if number is None or abs(number) > 2**53:
            raise table.fault(row, column, "is no sample or code")
    return np.array(numbers, np.int64)


def _texts(table: Table, column: int | None) -> list[str]:
    if column is None:
        return [""] * len(table.rows)
    return ["" if name.lower() in ("", "n/a") else name for name in table.names(column)]


def _names_and_codes(
    names: list[str], values: list[str]
) -> tuple[list[str], list[int | None]]:
    """Join the two columns; a name with several values takes each as a tag."""
    # EEGLAB's export to BIDS writes a cut as the value of a row of type STATUS.
    names = [
        v if v.lower() == "boundary" else k for k, v in zip(names, values, strict=True)
    ]
    typed = [typed_label(value) for value in values]
    seen: dict[str, set[Any]] = {}
    for name, value in zip(names, typed, strict=True):
        seen.setdefault(name, set()).add(value)
    joined = [
        f"{name}/{value}"
        if name and value != "" and len(seen[name] - {""}) > 1
        else name or str(value) or "unnamed"
        for name, value in zip(names, typed, strict=True)
    ]
    stated = {
        name: value
        for name, value in zip(joined, typed, strict=True)
        if isinstance(value, int) and abs(value) < 2**31
    }
    # Names that share a code keep it as a tag, by which a label can still find them.
    uses = Counter(stated.values())
    joined = [
        f"{name}/{stated[name]}"
        if name in stated
        and uses[stated[name]] > 1
        and str(stated[name]) not in name.split("/")
        else name
        for name in joined
    ]
    return joined, [stated.get(name) for name in joined]
