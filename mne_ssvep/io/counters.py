"""An amplifier's packet counter numbers the rows, lost and late ones too.

Counters wrap, may count in twos, and may give the samples of a packet one number.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._utils.types import Array

_USUAL_CYCLES = (100, 101, 129, 200, 201, 250, *(2**k for k in range(4, 33)))
_ENOUGH = 200_000  # rows, to see a counter of 16 bits come round


@dataclass(frozen=True, eq=False)
class Count:
    """What a counter says of the rows."""

    numbers: Array  # of the samples; all differ
    restarts: Array  # whether the counter starts anew in each row
    # The samples after which it comes round, and so hides a loss; inf if it never does.
    # None for a plain row number, which may have been added after the losses.
    cycle: float | None


def counter_step(counter: Array) -> float | None:
    """Return the step in which a column counts; ``None`` if it is no counter."""
    steps = np.diff(counter[np.isfinite(counter)][:_ENOUGH])
    moves = steps[steps != 0]
    if len(moves) < max(8, len(steps) / 64):
        return None
    step = float(np.median(moves))
    return step if step > 0 and np.mean(moves == step) >= 0.6 else None


def read_counter(counter: Array) -> Count | None:
    """Return the rows' numbers, or ``None`` if the column is no counter."""
    if (step := counter_step(counter)) is None:
        return None
    known = np.flatnonzero(np.abs(counter) < 2**53)
    firsts = known[np.diff(counter[known], prepend=np.nan) != 0]  # of each packet
    counts = np.round((counter[firsts] - counter[firsts].min()) / step).astype(np.int64)
    firsts[0] = 0
    lengths = np.diff(firsts, append=len(counter))
    size = int(np.median(lengths[:20_000]))
    counts, modulus = _on_cycle(counts)
    packets, restarts = _unwrapped(counts, modulus)

    order = np.argsort(packets, kind="stable")
    # Rows beyond a packet's size, as those without a count, stand for the next ones.
    spans = np.maximum(np.diff(packets[order]) * size, lengths[order][:-1])
    if size > 1:  # the first packet may be cut, and the Ganglion's packet 0 is short
        is_short = (counts[order] == 0)[:-1] | (order[:-1] == 0)
        spans -= is_short * np.maximum(size - lengths[order][:-1], 0)
    starts = np.empty(len(packets), np.int64)
    starts[order] = np.r_[0, np.cumsum(spans)]
    numbers = np.repeat(starts - firsts, lengths) + np.arange(len(counter))
    is_restart = np.zeros(len(counter), bool)
    is_restart[firsts[restarts]] = True
    is_plain = size == 1 and (np.diff(counts) == 1).all()
    cycle = None if is_plain else float(modulus * size if modulus else np.inf)
    return Count(numbers, is_restart, cycle)


def _on_cycle(counts: Array) -> tuple[Array, int | None]:
    """Return the counts, and the modulus if they wrap."""
    if (np.diff(counts) > 0).all():
        return counts, None
    values, visits = np.unique(counts[:_ENOUGH], return_counts=True)
    if np.median(visits) >= 4:  # then a value that comes once is damaged
        values = values[visits > 1]
    if len(values) > 2 and values[1] - values[0] > values[-1] / 3:
        # The Ganglion counts 0, and then 101 to 200.
        counts = np.maximum(counts - values[1] + 1, 0)
        values = np.maximum(values - values[1] + 1, 0)
    top = int(values[-1] if np.median(visits) > 1 else counts.max())
    wraps = np.flatnonzero(np.diff(counts) < -top / 2)
    # The highest counts may have been lost each time.
    usual = [cycle for cycle in _USUAL_CYCLES if top < cycle <= 1.02 * top + 2]
    if len(wraps) and usual:
        return counts % min(usual), min(usual)
    if len(wraps) >= 4 and top < 1024 and np.mean(counts[wraps] == top) > 0.5:
        return counts % (top + 1), top + 1
    return counts, None


def _unwrapped(counts: Array, modulus: int | None) -> tuple[Array, list[int]]:
    """Return each packet's number, and the packets at which the counter restarts.

    A step back is a late packet if that packet is missing so far.
    """
    steps = np.diff(counts, prepend=counts[0])
    if modulus:
        steps = (steps + modulus // 2) % modulus - modulus // 2
    numbers = np.cumsum(steps)
    odd = np.r_[np.flatnonzero(steps != 1), len(steps)]
    if (steps[1:] > 0).all():
        return numbers, []
    restarts, shift, highest, taken = [], 0, -1, set[int]()
    for start, stop in zip(odd[:-1].tolist(), odd[1:].tolist(), strict=True):
        first, length = int(numbers[start]) + shift, stop - start
        if first <= highest and (
            first < -(modulus or 0) // 2
            or not taken.isdisjoint(range(first, min(first + length, highest + 1)))
        ):
            leap = highest + 1 - first
            if modulus:
                leap += -leap % modulus
            else:
                restarts.append(start)
            first, shift = first + leap, shift + leap
        numbers[start:stop] = run = range(first, first + length)
        taken.update(run)
        highest = max(highest, run[-1])
    return numbers, restarts
