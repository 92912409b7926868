"""A table's columns of codes, words or frequencies become markers on its samples."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ..._utils.advice import option
from ..._utils.checks import listing
from ..._utils.types import Array
from ..events import is_unusable
from ..markers import FLICKER, Marker, hertz_name, interpret, may_start_trial
from ..missing import SHORT_GAP
from ..tables.cells import heading_key
from ..timeline import Timeline
from ..triggers import PULSE_SECONDS, levels_of, read_trigger
from .columns import MIN_SAMPLES, Columns, ReadOptions, Role

_SWITCH = re.compile(rf"(is )?({FLICKER.pattern})\w*( (on|active)|ing)")


def fold_marker_rows(columns: Columns, roles: list[Role], eeg: list[int]) -> None:
    """Move a marker that has a stamped row of its own to the next sample."""
    rows = np.flatnonzero(np.isnan(columns.values[eeg[0]]))
    rows = rows[np.isnan(columns.values[np.c_[eeg], rows]).all(axis=0)]
    if not len(rows) or "time" not in roles or columns.lines is None:
        return
    is_sample = np.ones(columns.n_samples, bool)
    for column in (k for k, role in enumerate(roles) if role == "marker"):
        values, words = columns.values[column], columns.text.get(column)
        marked = np.nan_to_num(values) != 0 if words is None else words != ""
        is_sample[rows] &= ~marked[rows] | (marked.mean() > 0.1)  # or a held label
    samples = np.flatnonzero(is_sample)
    if MIN_SAMPLES <= len(samples) < columns.n_samples:
        rows = np.flatnonzero(~is_sample)
        following = np.searchsorted(samples, rows).clip(max=len(samples) - 1)
        for column in (k for k, role in enumerate(roles) if role == "marker"):
            codes, words = (
                np.nan_to_num(columns.values[column]),
                columns.text.get(column),
            )
            for row, onset in zip(rows.tolist(), following.tolist(), strict=True):
                word = "" if words is None else str(words[row])
                if word or codes[row]:
                    columns.markers.append(Marker(onset, word or f"{codes[row]:.10g}"))
        columns.joins = np.searchsorted(samples, columns.joins).tolist()
        columns.keep_rows(samples)


def placed_markers(
    columns: Columns,
    roles: list[Role],
    timeline: Timeline,
    sfreq: float,
    timed: list[Marker],
    options: ReadOptions,
) -> list[Marker]:
    """Put the rows in order, and return all markers on their samples."""
    samples, listed = timeline.samples, columns.markers
    if not timeline.is_plain:
        copies, samples = np.flatnonzero(samples < 0), samples.copy()
        for copy, original in zip(copies, timeline.originals, strict=True):
            samples[copy] = samples[original]
        for column in (k for k, role in enumerate(roles) if role == "marker"):
            # A marker may have gone into the second copy alone.
            for cells in (columns.values[column], columns.text.get(column)):
                if cells is not None:
                    rows = timeline.originals
                    is_empty = (cells[rows] != cells[rows]) | ~cells[rows].astype(bool)
                    cells[rows[is_empty]] = cells[copies[is_empty]]
        listed = _moved(listed, samples)
        columns.keep_rows(timeline.rows)
        samples = samples[timeline.rows]
    is_long = np.diff(samples, prepend=0) > 1 + SHORT_GAP * sfreq
    breaks = np.flatnonzero(is_long | np.isin(samples, timeline.breaks))
    triggers = _moved(_column_events(columns, roles, breaks, sfreq), samples)
    if options.marker_shift and not timed:
        for marker in triggers + listed:
            if not is_unusable(marker.name):
                marker.onset += options.marker_shift * sfreq
                marker.miss = max(-marker.onset, marker.onset - samples[-1], 0) / sfreq
    others = _not_among(listed + timed, triggers, 0.1 * sfreq)
    markers, notes = interpret(triggers + others, options.marker_field)
    columns.notes += notes
    return _inside(markers, columns, sfreq)


def _moved(markers: list[Marker], samples: Array) -> list[Marker]:
    """Move markers from their rows to those rows' samples."""
    moved = []
    for marker in markers:
        first = min(max(round(marker.onset), 0), len(samples) - 1)
        last = min(
            max(round(marker.onset + marker.duration) - 1, first), len(samples) - 1
        )
        n_lost = max(samples[last] - samples[first] - (last - first), 0)
        onset = marker.onset + float(samples[first] - first)
        moved.append(replace(marker, onset=onset, duration=marker.duration + n_lost))
    return moved


def _inside(markers: list[Marker], columns: Columns, sfreq: float) -> list[Marker]:
    """Leave out the markers that would start a trial at the wrong sample."""
    counts = Counter(marker.name for marker in markers)
    kept: list[Marker] = []
    lost: list[Marker] = []
    for marker in markers:
        is_harmless = marker.miss < 1 and not may_start_trial(
            marker, counts[marker.name]
        )
        (kept if marker.miss * sfreq < 1.5 or is_harmless else lost).append(marker)
    if lost:
        note = (
            f"{len(lost)} of {len(markers)} markers lie where no samples were "
            "recorded, and were left out: "
            f"{listing(dict.fromkeys(m.name for m in lost), 6)}."
        )
        matters = not kept or any(may_start_trial(m, counts[m.name]) for m in lost)
        (columns.warn if matters else columns.notes.append)(note)
    return kept


def _column_events(
    columns: Columns, roles: list[Role], breaks: Array, sfreq: float
) -> list[Marker]:
    markers = []
    for column, role in enumerate(roles):
        if role not in ("marker", "frequency"):
            continue
        found = _column_markers(columns, column, role == "frequency", breaks, sfreq)
        markers += found
        title = columns.title(column).capitalize()[0] + columns.title(column)[1:]
        if not found and columns.markers:
            continue
        if not found:
            what = "marks no event"
        elif role == "frequency" or found[0].name.endswith("Hz"):
            what = "is taken for the flicker's frequency in Hz"
        else:
            what = f"marks {len(found)} events"
        columns.notes.append(
            f"{title} {what}. Name the column of event codes with "
            f"{option('marker_column')}, or one of Hz with {option('freq_column')}."
        )
    return markers


def _not_among(markers: list[Marker], known: list[Marker], near: float) -> list[Marker]:
    """Leave out the markers that a trigger column has as well."""
    slots = {(m.name, m.onset // near + k) for m in known for k in (-1, 0, 1)}
    return [m for m in markers if (m.name, m.onset // near) not in slots]


def whole_codes(values: Array) -> Array:
    """Return a trigger's values, without the error that EDF's 16 bits give them."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    whole = np.round(values)
    tolerance = max(1e-3, 0.6 * np.abs(whole).max() / 65535)
    return whole if np.abs(values - whole).max() <= tolerance else np.round(values, 4)


def _column_markers(
    columns: Columns, column: int, is_frequency: bool, breaks: Array, sfreq: float
) -> list[Marker]:
    """Return an event for each run of one value; a run ends at a break."""
    values, words = whole_codes(columns.values[column]), columns.text.get(column)
    if is_frequency and (switch := _flicker_switch(columns)) is not None:
        values = np.where(columns.values[switch] > 0, values, 0)
        columns.notes.append(f"The flicker is off where {columns.title(switch)} is 0.")
    changes = values[1:] != values[:-1]
    if words is not None:
        changes |= words[1:] != words[:-1]
    edges = np.r_[0, np.flatnonzero(changes) + 1]
    lengths = np.diff(edges, append=len(values))
    is_held = lengths >= PULSE_SECONDS * sfreq
    levels = values[edges]
    has_word = np.zeros(len(edges), bool) if words is None else words[edges] != ""
    active = (levels > 0) | has_word
    mostly_held = active.any() and is_held[active].mean() > 0.8
    if mostly_held and not is_frequency:
        # Nobody numbers triggers 8.57; and classes are often numbered from 0.
        is_frequency = bool((levels % 1).any() and levels[levels > 0].min() > 1)
        if re.search("label|class|target|cond", heading_key(columns.headings[column])):
            active |= (levels == 0) & ~np.isnan(columns.values[column, edges])
    elif not is_frequency and words is None:
        return _pulses(columns, values, sfreq)
    trials = _trial_starts(columns) if mostly_held else []
    breaks = np.union1d(breaks, trials)
    markers = []
    for edge, length, level in zip(
        edges[active], lengths[active], levels[active], strict=True
    ):
        name = hertz_name(level) if is_frequency else f"{level:.10g}"
        if words is not None and words[edge]:
            name = str(words[edge])
        cuts = breaks[(breaks > edge) & (breaks < edge + length)]
        # Where a take or a trial ends, a label that stays the same starts anew.
        starts = np.r_[edge, cuts if is_frequency or active.all() else []]
        durations = np.diff(starts, append=edge + length)
        # OpenViBE joins the codes of one sample with colons.
        names = name.split(":") if re.fullmatch(r"\d+(:\d+)+", name) else [name]
        markers += [
            Marker(float(start), one, float(duration if duration > 1 else 0))
            for start, duration in zip(starts, durations, strict=True)
            for one in names
        ]
    return markers


def _pulses(columns: Columns, values: Array, sfreq: float) -> list[Marker]:
    """Return the codes of a column that rests between them."""
    starts, lengths, levels = levels_of(values)
    rest = levels[np.argmax(lengths)]
    if rest < 0:  # then 0 is a code
        starts, lengths, levels = (k[levels != rest] for k in (starts, lengths, levels))
    elif columns.is_queued and rest == 0 and lengths[levels != 0].max(initial=0) < 5:
        starts = np.flatnonzero(values)
        lengths, levels = np.ones(len(starts)), values[starts]
    else:
        codes = read_trigger(values, sfreq)[0]
        starts, lengths, levels = codes.starts, codes.lengths, codes.values
        columns.notes += codes.notes
    return [
        Marker(float(start), f"{level:.10g}", float(length if length > 1 else 0))
        for start, length, level in zip(starts, lengths, levels, strict=True)
        if level >= 0 or length < PULSE_SECONDS * sfreq
    ]


def _flicker_switch(columns: Columns) -> int | None:
    """Return a column such as ``stim_on``, which is 1 while the flicker lasts."""
    for column, heading in enumerate(columns.headings):
        if _SWITCH.fullmatch(heading_key(heading)):
            values = columns.values[column]
            if np.isin(values, (0, 1)).all() and values.mean() > 0.1:  # no pulses
                return column
    return None


def _trial_starts(columns: Columns) -> list[int]:
    """Return the samples at which a column of trial numbers steps."""
    for column, heading in enumerate(columns.headings):
        if re.fullmatch(r"trial( ?(id|n|no|nr|num|number))?", heading_key(heading)):
            numbers = np.nan_to_num(columns.values[column])
            starts = np.flatnonzero(numbers[1:] != numbers[:-1]) + 1
            if len(starts) < len(numbers) / 50:
                return starts.tolist()
    return []
