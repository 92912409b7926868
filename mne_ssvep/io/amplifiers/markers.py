"""A table's columns of codes, words or frequencies become markers."""

from __future__ import annotations

import re

import numpy as np

from ..._utils.types import Array
from ..markers import FLICKER, Marker, hertz_name
from ..tables import heading_key
from ..triggers import PULSE_SECONDS, levels_of, read_trigger
from .columns import Columns

_SWITCH = re.compile(rf"(is )?({FLICKER.pattern})\w*( (on|active)|ing)")


def whole_codes(values: Array) -> Array:
    """Return a trigger's values, without the error that EDF's 16 bits give them."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    whole = np.round(values)
    tolerance = max(1e-3, 0.6 * np.abs(whole).max() / 65535)
    return whole if np.abs(values - whole).max() <= tolerance else np.round(values, 4)


def column_markers(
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
