"""Rows that came twice are found, and rows that came late are put in their place."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._utils.types import Array
from .stamps import (
    CATCH_UP_SECONDS,
    CLOCK_STEP_SECONDS,
    JITTER_ROWS,
    exact_period,
    falls_within,
    packet_edges,
    rough_period,
    stamp_rounding,
    usual_fall,
)

_TAKE_ROWS = 250  # more than a packet has
_NEAR_ROWS = 100  # fewer than a counter needs to come round
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, as hashes use


def copy_lags(
    n_rows: int, signals: Sequence[Array], stamps: Array | None, counter: Array | None
) -> Array:
    """Return how many rows ago each row came already, or 0.

    A copy has the same values, and the same stamp, count or neighbours.
    """
    copies = np.zeros(n_rows, int)
    if not len(signals) or (stamps is None and counter is None):
        return copies
    values = _hashed(signals)
    lags = _lags(values)
    if not lags.any():
        return copies

    def is_no_accident(found: Array) -> bool:
        """Coarse, flat or periodic signals repeat their values by themselves."""
        n_found = np.count_nonzero(found)
        n_others = np.count_nonzero(lags[~found & (copies == 0)])
        return bool(n_others < n_found < n_rows / 3)

    for labels, reach in ((stamps, n_rows), (counter, _NEAR_ROWS)):
        if labels is not None:
            own = _lags(_hashed([values.view(float), labels]))
            found = (own > 0) & (own < reach) & np.isfinite(labels)
            are_distinct = np.mean(np.diff(labels[~found]) == 0) < 0.01
            varies = np.mean(lags[~found] == 1) < 0.5
            if (are_distinct and varies) or is_no_accident(found):
                copies[found] = own[found]
    in_step = (lags[1:] == lags[:-1]) & (lags[1:] > 1)
    packets = np.r_[in_step, False] | np.r_[False, in_step]
    if is_no_accident(packets):
        copies[packets] = lags[packets]
    return copies


def _hashed(columns: Sequence[Array]) -> Array:
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        keys = (keys ^ np.ascontiguousarray(column, float).view(np.uint64)) * _MIXER
        keys ^= keys >> np.uint64(32)
    return keys


def _lags(keys: Array) -> Array:
    """Return how many rows ago each key last came, or 0."""
    lags = np.zeros(len(keys), int)
    if not np.diff(np.sort(keys)).all():
        order = np.argsort(keys, kind="stable")
        lags[order[1:]] = np.diff(order) * (keys[order[1:]] == keys[order[:-1]])
    return lags


def mended_stamps(stamps: Array) -> Array:
    """Replace a few stamps that lie far from all others, as a glitch leaves them."""
    firsts = np.r_[0, np.flatnonzero(np.abs(np.diff(stamps)) > CATCH_UP_SECONDS) + 1]
    if not 1 < len(firsts) < len(stamps) / JITTER_ROWS:
        return stamps
    lengths = np.diff(firsts, append=len(stamps))
    is_long = lengths > JITTER_ROWS
    sound = np.repeat(is_long, lengths)
    times = np.r_[-np.inf, np.sort(stamps[sound]), np.inf]
    after = np.searchsorted(times, stamps[~sound])
    distances = np.minimum(
        times[after] - stamps[~sound], stamps[~sound] - times[after - 1]
    )
    sound[~sound] = distances < CATCH_UP_SECONDS  # it may be a packet that came late
    rows = np.arange(len(stamps))
    nearest = np.maximum.accumulate(np.where(sound, rows, sound.argmax()))
    return stamps[nearest] + (rows - nearest) * rough_period(stamps[sound])


def stamp_order(stamps: Array) -> Array:
    """Return the rows in the order of time, but whole takes in the file's order."""
    steps = np.diff(stamps)
    leaps = np.flatnonzero(np.abs(steps) > CATCH_UP_SECONDS) + 1
    is_long = np.diff(leaps, prepend=0, append=len(stamps)) > _TAKE_ROWS
    takes = np.union1d(leaps[is_long[:-1] & is_long[1:]], _steps_back(stamps))
    firsts = [0, *takes.astype(int), len(stamps)]
    return np.concatenate([a + _order(stamps[a:b]) for a, b in pairwise(firsts)])


def _steps_back(stamps: Array) -> list[int]:
    """Return the rows that go back to times which are taken, and not to a hole."""
    rows = np.flatnonzero(np.diff(stamps) < -2 * CLOCK_STEP_SECONDS) + 1
    if not 0 < len(rows) < len(stamps) / JITTER_ROWS:
        return []
    period, found = rough_period(stamps), []
    for row in rows.tolist() if period > 0 else ():
        start, step = stamps[row], stamps[row - 1] - stamps[row]
        seconds = min(step, 1.0)
        reach = round((min(step, 2 * CATCH_UP_SECONDS) + 2) / period)
        near = stamps[max(row - reach, 0) : row + reach]
        if np.sum((near >= start) & (near < start + seconds)) > 1.5 * seconds / period:
            found.append(row)
    return found


def _order(stamps: Array) -> Array:
    """Return the order in which packets that came late fill the holes that they left.

    Sorting alone would shuffle samples whose stamps jitter, or whose clock steps back.
    """
    rows, steps = np.arange(len(stamps)), np.diff(stamps)
    if not (steps < 0).any():
        return rows
    ordered = np.argsort(stamps, kind="stable")
    period = rough_period(stamps[ordered])
    if not period > stamp_rounding(stamps) / 2:  # such stamps are too coarse to tell
        return rows
    if exact_period(np.diff(stamps[ordered]), None, 0.0) and np.mean(steps < 0) > 0.1:
        return ordered
    firsts = np.r_[0, packet_edges(steps, period)]
    keys = np.repeat(stamps[firsts], np.diff(firsts, append=len(stamps)))
    order = np.argsort(keys, kind="stable")
    usual = usual_fall(stamps[order] - period * rows) + period / 2
    # Each block is a stretch of rows that change places among themselves.
    ends = np.r_[0, np.flatnonzero(np.maximum.accumulate(order) == rows) + 1]
    for k in np.flatnonzero(np.diff(ends) > 1):
        block, around = (
            slice(*ends[k : k + 2]),
            slice(max(ends[k] - 1, 0), ends[k + 1] + 1),
        )
        before, after = (
            times - period * np.arange(len(times))
            for times in (stamps[around], stamps[order[around]])
        )
        n_before, n_after = (
            np.sum(np.abs(np.diff(k)) > usual) for k in (before, after)
        )
        fall = falls_within(after, len(after)).max()
        is_better = falls_within(before, len(before)).max() > 2 * max(fall, usual)
        if is_better and n_after < n_before and fall < 3 * usual - period:
            rows[block] = order[block]
    return rows
