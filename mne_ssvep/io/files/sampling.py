"""A table's rows and markers are put on one timeline, and the user is told how."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._utils.advice import option
from ..._utils.checks import listing
from ..._utils.types import Array
from ..counters import counter_step
from ..markers import Marker, clock_advice
from ..stamps import rough_period
from ..timeline import Timeline, fit_timeline
from .columns import Columns, ReadOptions, Role

COMMON_SFREQS = (
    *(100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600, 1000),
    *(1024, 1200, 1600, 2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192),
    *(9600, 10_000, 16_000, 16_384),
)
_SECONDS = (1.0, 1e-3, 1e-6, 1e-9)  # in the units that stamps come in
_CLOCK_TIME = re.compile(
    r"(?P<date>[^:]+[ T])?\d{1,2}(?P<rest>(:\d\d){1,2})([.,]\d*)?\S*"
)
_LATE_MARKER = 1.0  # in seconds; a program may stamp one so long after its event
_SIGNALS = 4  # channels that tell a copy of a row from a coincidence


def timeline_of(
    columns: Columns, roles: list[Role], options: ReadOptions
) -> tuple[Timeline, float, list[Marker]]:
    """Return the timeline, the rate, and the stamped markers on their samples."""
    for column in (k for k, role in enumerate(roles) if role == "rate"):
        if columns.sfreq is None and 1 < columns.values[column, 0] < 1e6:
            columns.sfreq = float(columns.values[column, 0])
    stamps, unit = _stamps(columns, roles, options)
    eeg = [columns.values[k] for k, role in enumerate(roles) if role == "eeg"]
    timeline = fit_timeline(
        columns.n_samples,
        stamps=stamps,
        counter=_counter(columns, roles),
        sfreq=options.sfreq or columns.sfreq or next(iter(columns.usual_sfreqs), None),
        signals=sorted(eeg, key=lambda k: -len(np.unique(k[:500])))[:_SIGNALS],
        joins=columns.joins,
    )
    sfreq = _rate(columns, timeline, options.sfreq)
    markers = _placed(columns, timeline, unit, options.marker_shift or 0.0, sfreq)
    if not (columns.continuous or options.ignore_gaps):
        _tell(columns, timeline, sfreq)
        return timeline, sfreq, markers
    if options.ignore_gaps and (len(timeline.breaks) or not timeline.is_plain):
        columns.notes.append("Rows were lost, repeated or joined. That was ignored.")
    rows = timeline.rows
    onsets = np.interp([m.onset for m in markers], timeline.samples[rows], rows)
    markers = [replace(m, onset=k) for m, k in zip(markers, onsets, strict=True)]
    return fit_timeline(columns.n_samples), sfreq, markers


def _counter(columns: Columns, roles: list[Role]) -> Array | None:
    """Return the amplifier's counter, and not a row number that was added later."""
    counters = [columns.values[k] for k, role in enumerate(roles) if role == "counter"]
    counters = [counter for counter in counters if counter_step(counter)]
    return min(counters, key=lambda k: bool((np.diff(k) == 1).all()), default=None)


def _tell(columns: Columns, timeline: Timeline, sfreq: float) -> None:
    if timeline.n_copies:
        columns.warn(f"{timeline.n_copies} rows came twice, and count once.")
    if timeline.n_late:
        columns.warn(
            f"{timeline.n_late} rows were out of order, and were put in place."
        )
    for sample, seconds in timeline.steps_back[:3]:
        advice = (
            " Their order and spacing decided whether the markers' clock did too, so "
            "check the trials after it."
        )
        columns.warn(
            f"The clock of the time stamps steps back by {seconds:.3g} s at "
            f"{sample / sfreq:.2f} s.{advice * bool(columns.timed_markers)}"
        )
    losses = timeline.losses
    leaps = np.union1d(timeline.breaks, losses[losses[:, 1] > sfreq, 0]) / sfreq
    if any(columns.timed_markers) and len(leaps) > len(timeline.steps_back):
        columns.warn(
            f"The time stamps jump at {listing(leaps.round(2), 6)} s. If that is a "
            "step of the EEG's clock alone, and no gap in the recording, the markers "
            "after it are misplaced."
        )
    if len(timeline.breaks):
        columns.notes.append(
            "The recording was paused, its clock jumped, or takes were joined, at "
            f"{listing((timeline.breaks / sfreq).round(2), 6)} s. Each is marked as a "
            f"boundary, which no trial may span, unless {option('ignore_gaps')} is set."
        )


def _stamps(
    columns: Columns, roles: list[Role], options: ReadOptions
) -> tuple[Array | None, float]:
    """Return the first usable time stamps in seconds, and the seconds in their unit."""
    if columns.stamps is not None and options.time_column is None:
        return _usable(columns.stamps), 1.0
    timed = [k for k, role in enumerate(roles) if role == "time"]
    for column in sorted(timed, key=lambda k: k in columns.text):
        values = columns.values[column]
        is_text = column in columns.text and np.isnan(values).mean() > 0.5
        stamps = _usable(_clock_seconds(columns.text[column]) if is_text else values)
        if stamps is None:
            continue
        sfreq, heading = options.sfreq or columns.sfreq, columns.headings[column]
        unit = 1.0 if is_text else _seconds_in_unit(stamps, sfreq, heading)
        if unit is not None:
            columns.notes.append(
                f"The time stamps are in {columns.title(column)}. Name another, or "
                f"'none', with {option('time_column')}."
            )
            return stamps * unit, unit
    if timed and options.time_column is not None:
        raise ValueError(
            f"In {columns.path}, {columns.title(timed[0])} holds no time stamps that "
            f"rise at a rate of EEG. Name another, or 'none', with "
            f"{option('time_column')}."
        )
    return None if columns.stamps is None else _usable(columns.stamps), 1.0


def is_clock_time(words: Array) -> bool:
    """Tell whether a column of text holds times of day."""
    return all(_CLOCK_TIME.fullmatch(str(word).strip()) for word in words[:3])


def _clock_seconds(words: Array) -> Array:
    """Read times such as ``12:23:03.448``, with or without a date, as seconds."""
    codes, distinct = pd.factorize(words)
    first = _CLOCK_TIME.fullmatch(str(distinct[0]).strip())
    if first is None:
        return np.full(len(words), np.nan)
    has_hours = first["rest"].count(":") == 2  # a spreadsheet shows 23:03.4
    times = pd.Series(distinct, dtype=object)
    if first["date"] or "," in first[0] or first[0] != distinct[0]:
        times = times.str.extract(r"(\d\d?(?::\d\d)+(?:[.,]\d+)?)")[0]
        times = times.str.replace(",", ".")
    dated = ("1970-01-01 " if has_hours else "1970-01-01 00:") + times
    parsed = pd.to_datetime(dated, format="ISO8601", errors="coerce", utc=True)
    seconds = (
        (parsed - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(copy=True)
    )
    known = ~np.isnan(seconds)
    seconds[known] = np.unwrap(seconds[known], period=86_400 if has_hours else 3600)
    return seconds[codes]


def _usable(stamps: Array) -> Array | None:
    """Return stamps with missing ones filled in, or ``None`` if they stand still."""
    known = np.isfinite(stamps) & (np.abs(stamps) < 1e20)
    if not known.all():
        if known.sum() < 2:
            return None
        rows = np.arange(len(stamps))
        stamps = np.interp(rows, rows[known], stamps[known])
    steps = np.diff(stamps)
    n_rising = np.count_nonzero(steps > 0)
    if n_rising >= 4 and np.count_nonzero(steps < 0) < 0.8 * n_rising:
        return stamps
    steps = np.diff(np.sort(stamps))  # a spreadsheet may have sorted the rows otherwise
    usual = np.median(steps)
    return stamps if np.mean(np.abs(steps - usual) < 0.4 * usual) > 0.9 else None


def _seconds_in_unit(stamps: Array, sfreq: float | None, heading: str) -> float | None:
    """Return the seconds in the stamps' unit; ``None`` if they only count the rows."""
    if np.mean(np.diff(stamps[:20_000]) < 0) > 0.4:
        stamps = np.sort(stamps)
    period = rough_period(stamps)
    if not period > 0:
        return None
    in_ms = re.search(r"\bms\b|milli", heading.replace("_", " "), re.I)
    if period == 1 and stamps[0] in (0, 1) and not in_ms:
        return None
    for unit in _SECONDS:  # Unix time shows its unit by its size
        if (
            1e9 < stamps[len(stamps) // 2] * unit < 5e9
            and 1 < 1 / (period * unit) < 1e5
        ):
            return unit
    # The units are a factor of 1000 apart, so only one gives a rate of EEG.
    unit = min(_SECONDS, key=lambda u: abs(np.log(period * u * (sfreq or 700))))
    return unit if 20 < 1 / (period * unit) < 25_000 else None


def _rate(columns: Columns, timeline: Timeline, given: float | None) -> float:
    measured = timeline.sfreq
    if given is not None:
        sfreq, source = float(given), "as given"
    elif columns.sfreq is not None:
        sfreq, source = columns.sfreq, "as the file states"
    elif measured is not None and 10 < measured < 1e5:
        sfreq = _nominal(measured, timeline.is_exact, columns.usual_sfreqs)
        source = "judged by the time stamps"
    elif len(columns.usual_sfreqs) == 1:
        sfreq, source = float(columns.usual_sfreqs[0]), "which is the device's"
    else:
        raise ValueError(
            f"{columns.path} states no sampling rate, and has no time stamps that give "
            f"one. Give it in Hz with {option('sfreq')}."
        )
    note = f"The sampling rate is {sfreq:g} Hz, {source}"
    error = 0.0 if measured is None else abs(measured / sfreq - 1)
    if error > 5e-4:
        note += f"; the time stamps give {measured:.5g} Hz"
    note += "." if given else f". Set another with {option('sfreq')}."
    usual = () if sfreq in columns.usual_sfreqs else columns.usual_sfreqs
    # Bursts can make the stamps of a short recording wrong by half a second.
    if error > max(0.02, 0.5 * sfreq / columns.n_samples):
        cause = "A wrong rate shifts"
        if measured is not None and measured < sfreq:
            cause = (
                "A wrong rate, or samples lost where the stamps cannot show it, shift"
            )
        columns.warn(f"{note} {cause} every frequency.")
    elif not (given or columns.sfreq) and any(0.7 < sfreq / k < 0.98 for k in usual):
        columns.warn(
            f"{note} The device samples at {listing(usual)} Hz, so samples may have "
            "been lost where the stamps cannot show it. That shifts every frequency."
        )
    else:
        columns.notes.append(note)
    return sfreq


def _nominal(measured: float, is_exact: bool, usual: Sequence[float]) -> float:
    """Return the rate that the device was set to, if the measured one is near it."""
    for rates, tolerance in (
        (usual, 0.02),
        (COMMON_SFREQS, 5e-4 if is_exact else 8e-3),
    ):
        for rate in rates:
            if abs(measured / rate - 1) < tolerance:
                return float(rate)
    return float(f"{measured:.6g}")


def _placed(
    columns: Columns, timeline: Timeline, unit: float, shift: float, sfreq: float
) -> list[Marker]:
    """Put stamped markers on samples; one that misses them says by how far."""
    placed = []
    for markers in filter(None, columns.timed_markers):
        if not timeline.stretches:
            raise ValueError(
                f"{columns.path} has markers, but its samples have no usable time "
                "stamps to place them by."
            )
        times = unit * np.array([marker.onset for marker in markers]) + shift
        samples, misses = timeline.sample_at(times)
        falls = np.flatnonzero(np.diff(times) < -_LATE_MARKER)
        if len(falls) and len(timeline.stretches) == 1:
            columns.warn(
                f"The markers' clock steps back after {samples[falls[0]] / sfreq:.2f} "
                "s, and that of the EEG does not. Later trials may have wrong labels."
            )
        if np.mean(misses > 1) > 0.5:
            ends = [stretch.times[[0, -1]] for stretch in timeline.stretches]
            span = float(np.min(ends)), float(np.max(ends))
            if advice := clock_advice(times, span, shift):
                columns.warn(advice)
        placed += [
            replace(marker, onset=sample, duration=marker.duration * sfreq, miss=miss)
            for marker, sample, miss in zip(
                markers, samples.tolist(), misses.tolist(), strict=True
            )
        ]
    return placed
