"""The true sample number of each row of a recording, and of each marker.

Rows get lost, come twice or change places on their way from the amplifier. The
counter and the time stamps show it. ``fit_timeline`` only reads arrays, so it serves a
file, and a stream with the rows that it has so far.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._utils.types import Array
from .counters import read_counter
from .row_order import copy_lags, mended_stamps, stamp_order
from .stamps import Stretch, fit_stamps

LONGEST_LOSS = 10.0  # in seconds; a longer gap is a pause between two takes


@dataclass(frozen=True, eq=False)
class Timeline:
    """Where the rows belong. A lost sample has a number too, and a pause has none."""

    samples: Array  # of each row, from 0; −1 for a copy of an earlier row
    originals: Array  # for each copy, the row that it repeats
    breaks: Array  # the samples that follow a pause, or start another take
    sfreq: float | None = None  # as the stamps measure it
    is_exact: bool = False  # whether the stamps were computed, and not taken on arrival
    stretches: Sequence[Stretch] = ()  # over which the stamps' clock runs evenly

    @property
    def n_samples(self) -> int:
        """The number of samples, with the lost ones."""
        return int(self.samples.max(initial=-1)) + 1

    @property
    def is_plain(self) -> bool:
        """Whether each row is the sample of its own number."""
        return bool((self.samples == np.arange(len(self.samples))).all())

    @property
    def rows(self) -> Array:
        """The rows in the order of time, without the copies."""
        return np.argsort(self.samples, kind="stable")[self.n_copies :]

    @property
    def n_copies(self) -> int:
        """The number of rows that repeat an earlier one."""
        return len(self.originals)

    @property
    def n_late(self) -> int:
        """The number of rows that came after a later sample."""
        kept = self.samples[self.samples >= 0]
        return int(np.count_nonzero(kept < np.maximum.accumulate(kept)))

    @property
    def losses(self) -> Array:
        """The first sample and the length of each run of lost samples, (runs, 2)."""
        present = self.samples[self.rows]
        before = np.flatnonzero(np.diff(present) > 1)
        return np.c_[present[before] + 1, present[before + 1] - present[before] - 1]

    @property
    def steps_back(self) -> list[tuple[int, float]]:
        """The sample and the seconds of each step back to times that were used."""
        return [
            (int(later.samples[0]), step)
            for earlier, later in pairwise(self.stretches)
            if (step := _step_back(earlier, later))
        ]

    def sample_at(self, times: Array) -> tuple[Array, Array]:
        """Return the sample at each time, and by how many seconds the time misses it.

        ``times`` are the stamps of one stream of markers, in the order sent. A sample
        may be fractional. Only a time in a pause or outside the recording misses.
        """
        # Where the clock steps back, both the stamps and the times are counted on.
        times, shifts = np.array(times, float), [0.0]
        for earlier, later in pairwise(self.stretches):
            if step := _step_back(earlier, later):
                moment = earlier.times[-1] + shifts[-1]
                times[_first_after_step(times, moment, step) :] += step
            shifts.append(shifts[-1] + step)
        samples, misses = np.zeros(len(times)), np.full(len(times), np.inf)
        for stretch, shift in zip(self.stretches, shifts, strict=False):
            inside = np.clip(times - shift, stretch.times[0], stretch.times[-1])
            miss = np.abs(times - shift - inside)
            found = np.interp(inside, stretch.times, stretch.samples)
            samples = np.where(miss < misses, found, samples)
            misses = np.minimum(miss, misses)
        return samples, misses


def fit_timeline(
    n_rows: int,
    *,
    stamps: Array | None = None,
    counter: Array | None = None,
    sfreq: float | None = None,
    signals: Sequence[Array] = (),
    joins: Sequence[int] = (),
    longest_loss: float = LONGEST_LOSS,
) -> Timeline:
    """Give each row its sample number.

    ``stamps`` are finite seconds, ``counter`` is the amplifier's packet counter, and
    ``sfreq`` is the stated rate; any may be missing. ``signals`` are a few channels, by
    which a copy of a row is known. ``joins`` are rows known to start another take.

    Stamps that were taken on arrival cannot tell a loss in the last few packets from a
    delay, so a stream's latest rows may still move.
    """
    lags = copy_lags(n_rows, signals, stamps, counter)
    rows, originals = np.flatnonzero(lags == 0), (np.arange(n_rows) - lags)[lags > 0]
    if stamps is not None:
        stamps = mended_stamps(stamps)
        rows = rows[stamp_order(stamps[rows])]
        stamps = stamps[rows]
    numbers, starts, cycle = np.arange(len(rows)), np.isin(rows, joins), None
    if counter is not None and (count := read_counter(counter[rows])) is not None:
        order = np.argsort(count.numbers, kind="stable")
        rows, numbers, cycle = rows[order], count.numbers[order], count.cycle
        starts = (starts | count.restarts)[order]
        # Stamps that were taken on arrival did not change places with their rows.
        if stamps is not None and _fall(stamps[order]) <= _fall(stamps):
            stamps = stamps[order]
    samples = np.full(n_rows, -1)
    fit = None
    if stamps is not None and n_rows > 1:
        fit = fit_stamps(stamps, numbers, starts, cycle, sfreq, longest_loss)
    if fit is None:
        # Without a clock, a leap of the counter past all rows is no loss.
        steps = np.diff(numbers, prepend=numbers[:1] - 1)
        starts |= steps > (longest_loss * sfreq if sfreq else n_rows)
        samples[rows] = np.cumsum(np.where(starts, 1, steps)) - 1
        return Timeline(samples, originals, samples[rows[1:][starts[1:]]])
    samples[rows] = fit.samples
    return Timeline(
        samples, originals, fit.breaks, 1 / fit.period, fit.is_exact, fit.stretches
    )


def _fall(stamps: Array) -> float:
    return float(-np.minimum(np.diff(stamps), 0).sum())


def _step_back(earlier: Stretch, later: Stretch) -> float:
    """Return the seconds by which a stretch starts too early, if the two overlap."""
    if later.times[0] >= earlier.times[-1] or later.times[-1] <= earlier.times[0]:
        return 0.0
    n_between = later.samples[0] - earlier.samples[-1]
    return float(earlier.times[-1] + n_between * earlier.period - later.times[0])


def _first_after_step(times: Array, moment: float, step: float) -> int:
    """Return the first marker whose clock stepped back too, or else their number.

    A step of the markers' clock leaves an interval that is shorter than the others by
    just that step.
    """
    intervals = np.diff(times)
    spanning = (times[:-1] <= moment) & (times[1:] >= moment - step)
    for k in sorted(np.flatnonzero(spanning), key=intervals.__getitem__):
        others = np.delete(intervals, k)
        as_it_is, mended = (
            np.abs(others - interval).min(initial=np.inf)
            for interval in (intervals[k], intervals[k] + step)
        )
        if intervals[k] < 0 or as_it_is > mended + step / 4:
            return int(k) + 1
    return len(times)
