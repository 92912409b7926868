"""Time stamps show the lost samples and the true sampling rate.

The stamp of sample n is t₀ + n × period + delay. A computer stamps samples when they
arrive: late, and often in bursts. A delay is made up by the next burst, whereas lost
samples leave all later stamps late. So a loss is a lasting step in the *least*
lateness, and never just a long step between two stamps. Losses only raise the
lateness, so its falls measure the jitter.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import minimum_filter1d

from .._utils.types import Array

CATCH_UP_SECONDS = 5.0  # the longest delay that is not taken for a loss
_PATIENCE_SECONDS = 0.1  # of later samples, before a delay counts as lasting
CLOCK_STEP_SECONDS = 0.05  # a shorter step back moves no marker by much
_KNOT_SECONDS = 4.0  # the clock's pace may wander over longer times
JITTER_ROWS = 64


@dataclass(frozen=True, eq=False)
class Stretch:
    """Samples and their times without the delays; linear between these knots."""

    samples: Array
    times: Array
    period: float


@dataclass(frozen=True, eq=False)
class StampFit:
    """What the stamps say of rows that are in order."""

    samples: Array
    breaks: Array
    period: float
    is_exact: bool
    stretches: list[Stretch]


@dataclass(frozen=True, eq=False)
class _Link:
    """How the samples came to be stamped."""

    period: float  # a first estimate
    is_exact: bool
    in_bursts: bool
    prompt: Array  # which rows were stamped without waiting for others
    edges: Array  # the rows that start a packet
    size: int  # of the packets, or 1 if it varies
    least: float  # the shortest loss that the stamps can show, in seconds
    cycle: float | None  # of the counter


def rough_period(stamps: Array) -> float:
    """Return the mean step between stamps, leaving out the steps that are pauses."""
    steps = np.diff(stamps)
    if not (steps > 0).any():
        return 0.0
    # Bursts make most steps tiny, so the typical long step sets the scale.
    rising = _thinned(steps[steps > 0])
    longest = min(
        4 * np.quantile(rising, 0.998, method="lower"),
        max(CATCH_UP_SECONDS, 1000 * np.median(rising)),
    )
    period = float(steps[np.abs(steps) <= longest].mean())
    # Frequent pauses bias that mean, but not the typical stretch of 1000 steps.
    for lag in (1000, 250, 50):
        spans = np.diff(stamps[::lag]) / lag
        typical = np.median(spans) if len(spans) >= 8 else 0.0
        if typical > 0 and np.mean(np.abs(spans / typical - 1) < 0.01) > 0.5:
            return float(typical)
    return period


def fit_stamps(
    stamps: Array,
    numbers: Array,
    starts: Array,
    cycle: float | None,
    sfreq: float | None,
    longest_loss: float,
) -> StampFit | None:
    """Add the losses that the stamps show to the rows' ``numbers``.

    ``starts`` marks the rows known to start a take, and ``cycle`` is that of the
    counter that gave the numbers, if one did. Stamps that stand still give ``None``.
    """
    if (link := _link(stamps, numbers, cycle, sfreq)) is None:
        return None
    spans, new, is_break, period = _spans(stamps, numbers, starts, link, longest_loss)
    lost = np.where(new, 0, spans - np.diff(numbers, prepend=0))
    if (sfreq or not link.is_exact) and _is_beat(lost, period, sfreq):
        least = 1.5 * np.median(lost[lost > 0]) * period
        period *= 1 + lost.mean()
        link = replace(link, period=period, is_exact=False, size=1, least=least)
        spans, new, is_break, period = _spans(
            stamps, numbers, starts, link, longest_loss
        )
    samples = np.cumsum(np.where(new, 1, spans)).astype(np.int64) - 1
    firsts = np.flatnonzero(new)
    if (
        link.size > 1 or link.is_exact
    ):  # the losses are known, and need not part the fit
        late = stamps - stamps[0] - period * samples
        period += _slope(samples, late, link.prompt, firsts)
    stretches = [
        _stretch(samples[a:b], stamps[a:b], period, link.in_bursts, link.is_exact)
        for a, b in pairwise([*firsts, len(stamps)])
    ]
    return StampFit(samples, samples[is_break][1:], period, link.is_exact, stretches)


def _link(
    stamps: Array, numbers: Array, cycle: float | None, sfreq: float | None
) -> _Link | None:
    steps = np.diff(stamps) / np.diff(numbers)
    rounding = stamp_rounding(stamps)
    exact = exact_period(steps, sfreq, rounding)
    period = exact or rough_period(np.r_[0, np.cumsum(steps)])
    if not period > 0:
        return None
    edges = packet_edges(steps, period)
    size = 1 if exact or cycle or rounding > period else _packet_size(edges)
    period = _packet_period(stamps, size) or period
    in_bursts = bool(np.mean(steps[:20_000] < period / 4) > 0.4)
    # Of a burst, only the last sample was stamped when it was recorded.
    prompt = np.r_[steps > period / 2, len(edges) < 3] | (not in_bursts)
    # Where a burst ends is uncertain by a sample or two.
    least = 0.0 if exact else max(1.2 * rounding, 2.5 * period * in_bursts)
    if cycle:
        least = max(least, min(0.25, cycle * period / 2))
    return _Link(period, bool(exact), in_bursts, prompt, edges, size, least, cycle)


def _spans(
    stamps: Array, numbers: Array, starts: Array, link: _Link, longest_loss: float
) -> tuple[Array, Array, Array, float]:
    """Return the samples from the row before, and the period.

    Between them come the rows at which the clock, and the recording, start anew.
    """
    period, prompt, size, cycle = link.period, link.prompt, link.size, link.cycle
    spacing = np.median(np.diff(link.edges)) if len(link.edges) > 2 else 1
    spacing = min(spacing, 1 / period)  # edges farther apart are faults, not packets
    width = max(round(max(JITTER_ROWS, 6 * spacing) * prompt.mean()), 8)
    patience = round(max(2 * size, spacing, _PATIENCE_SECONDS / period)) * (
        not link.is_exact
    )
    for _ in range(4):  # the losses and the period depend on each other
        late = stamps - stamps[0] - period * numbers
        jitter = 0.0 if link.is_exact else usual_fall(late[prompt], width)
        least = period / 2 + 2 * jitter
        if size > 1 and jitter < size * period:  # whole packets confirm a loss
            least = min(period / 2 + jitter, size * period / 2)
        least = max(least, link.least)
        restarts = _restarts(late, period, max(least, jitter), starts)
        cuts = np.union1d(restarts, _rises(late, period, least, restarts, patience))
        # Over a few packets, the rhythm of the link would pass for a slope.
        lengths = np.diff(cuts, append=len(late))
        is_long = (lengths >= 40 * size) | (size == 1) | (len(cuts) < 10)
        slope = _slope(numbers, late, prompt & np.repeat(is_long, lengths), cuts)
        period += slope if abs(slope) < period / 2 else 0.0
        if abs(slope) < 1e-4 * period:
            break

    late = stamps - stamps[0] - period * numbers
    rises = np.diff(_levels(late, cuts, link.in_bursts)) / period
    lost = np.round(rises)
    is_pause = np.isin(cuts[1:], restarts)
    if cycle:
        lost = cycle * np.round(rises / cycle) if cycle < np.inf else 0 * rises
        is_pause |= np.abs(rises - lost) * period > least
    elif size > 1:
        lost = _whole_packets(rises, cuts, link.edges, size, 1 + jitter / period)
    spans = np.diff(numbers, prepend=numbers[0] - 1).astype(float)
    spans[cuts[1:]] += np.maximum(lost, 0)
    new = starts | (spans > 1 + longest_loss / period)
    new[cuts[1:][is_pause]] = new[0] = True
    # A counter that runs on shows that only the clock has stepped back.
    runs_on = cuts[1:][(rises < 0) & (np.diff(numbers)[cuts[1:] - 1] == 1)]
    is_break = new.copy()
    is_break[runs_on] &= starts[runs_on] | (cycle is None)
    return spans, new, is_break, period


def _is_beat(lost: Array, period: float, sfreq: float | None) -> bool:
    """Tell whether the losses before each row come too evenly to be real.

    Packets beat against the ticks of a clock or a radio, which delays every n-th one.
    Real losses come at random, so their sum strays from a line by about √n of them.
    """
    if (count := np.count_nonzero(lost)) < 8:
        return False
    usual = np.median(lost[lost > 0])
    small = np.where(lost <= 2 * usual, lost, 0)
    is_even = np.ptp(np.cumsum(small - small.mean())) < 0.7 * np.sqrt(count) * usual
    error = period * (sfreq or 0) - 1  # the stated rate may bear the losses out
    return bool(is_even and abs(error) > abs(error + small.mean()) / 2)


def exact_period(steps: Array, sfreq: float | None, rounding: float) -> float | None:
    """Return the period of stamps that were computed: each step is a multiple of it."""
    if not len(steps) or not (usual := np.median(_thinned(steps))) > 0:
        return None
    single = np.abs(steps / usual - 1) < 0.4
    if single.mean() < 0.6:
        return None
    period = float(steps[single].mean())
    others = steps[~single] / period
    n_falls = np.count_nonzero(others < 1)
    rises = others[(others > 1) & (others < 50)]
    is_whole = np.abs(rises - np.round(rises)) < 0.15 + rounding / period
    scatter = np.std(steps[single]) > 0.1 * period + rounding / 2
    if (
        scatter
        or n_falls > 2 + 0.1 * len(rises)
        or (~is_whole).sum() > 2 + 0.2 * len(rises)
    ):
        return None
    # In whole milliseconds, 800 Hz look like 1000 Hz with every fifth sample lost.
    is_coarse = rounding > 0.7 * period and np.any(np.round(rises) == 2)
    return None if is_coarse and abs(period * (sfreq or 0) - 1) > 0.01 else period


def stamp_rounding(stamps: Array) -> float:
    """Return the step to which the stamps were rounded, if they were."""
    for step in (1.0, 0.1, 0.01, 0.001):
        start = (stamps[:5000] - stamps[0]) / step
        if np.abs(start - np.round(start)).max() < 2e-3 and np.ptp(start) >= 1:
            return step
    return 0.0


def packet_edges(steps: Array, period: float) -> Array:
    """Return the rows whose step is not the usual one, and so start a packet."""
    departures = np.abs(steps - np.median(_thinned(steps)))
    least = max(0.4 * period, 8 * np.median(_thinned(departures)))
    return np.flatnonzero(departures > least) + 1


def _packet_size(edges: Array) -> int:
    """Return the rows in each packet, if they are always as many, or else 1."""
    lengths = np.diff(edges[:5000])
    sizes, counts = np.unique(lengths, return_counts=True)
    fitting = [
        size
        for size in sizes[counts >= max(4, 0.1 * len(lengths))].tolist()
        if np.mean(lengths % size == 0) > 0.8
    ]
    return max(fitting, default=1)


def _packet_period(stamps: Array, size: int) -> float | None:
    """Return the period from the packets that follow no loss, if jitter lets it."""
    spans = np.diff(stamps[::size]) / size
    low, usual = np.quantile(spans, [0.05, 0.5]) if size > 1 else (0, 0)
    if low <= 0.5 * usual:
        return None
    return float(spans[np.abs(spans / usual - 1) < 0.6].mean())


def falls_within(late: Array, width: int) -> Array:
    """Return how far the lateness falls within the next ``width`` rows."""
    width = max(min(width, len(late)), 1)
    return late - minimum_filter1d(late, width, mode="nearest", origin=-(width // 2))


def usual_fall(late: Array, width: int = JITTER_ROWS) -> float:
    """Return the jitter: the greatest fall within a typical stretch of rows."""
    late = late[: 4000 * width]
    falls = falls_within(late, width)
    return float(np.median(np.maximum.reduceat(falls, np.arange(0, len(late), width))))


def _restarts(late: Array, period: float, least: float, known: Array) -> Array:
    """Return the rows at which the clock starts anew: it steps back, or leaps."""
    steps = np.diff(late)
    least = max(2 * least, CLOCK_STEP_SECONDS)
    width = round(1 / period) + 1
    starts = known.copy()
    starts[0] = True
    starts[1:] |= steps < -CATCH_UP_SECONDS
    floor = late - falls_within(late, width)
    for row in np.flatnonzero((steps < -least) & ~starts[1:]) + 1:
        # The end of a delay only returns to the earlier level.
        earlier = late[max(row - width, 0) : row].min()
        starts[row] = floor[row] < earlier - least
    # A few damaged stamps leap ahead and back.
    leaps = np.flatnonzero(steps > CATCH_UP_SECONDS) + 1
    starts[leaps] |= late[leaps] - floor[leaps] > CATCH_UP_SECONDS
    return np.flatnonzero(starts)


def _rises(
    late: Array, period: float, least: float, restarts: Array, patience: int
) -> Array:
    """Return the rows at which the least lateness rises for good."""
    found = [np.empty(0, int)]
    for start, stop in pairwise([*restarts, len(late)]):
        own = late[start:stop]
        leaps = np.diff(own) > least
        if leaps.any():
            steps = np.diff(own - falls_within(own, round(CATCH_UP_SECONDS / period)))
            rows = np.flatnonzero(leaps & (steps > least)) + 1
            # At the end, a delay shows by the rush of the rows that it held up.
            n_left = len(own) - rows
            is_paced = own[-1] - own[rows] > -n_left * period / 2
            lasts = (n_left > patience) & (
                is_paced | (n_left * period > CATCH_UP_SECONDS)
            )
            lasts |= steps[rows - 1] > CATCH_UP_SECONDS
            found.append(start + rows[lasts])
    return np.concatenate(found)


def _slope(numbers: Array, late: Array, prompt: Array, cuts: Array) -> float:
    """Return the least-squares slope that the parts between the cuts share."""
    if not len(rows := np.flatnonzero(prompt)):
        return 0.0
    rows = rows[:: 1 + len(rows) // 100_000]
    part = np.searchsorted(cuts, rows, side="right") - 1
    weights, slope = np.ones(len(rows)), 0.0
    for _ in range(2):
        counts = np.maximum(np.bincount(part, weights), 1)
        x, y = (
            values - (np.bincount(part, weights * values) / counts)[part]
            for values in (numbers[rows], late[rows])
        )
        if (spread := weights @ x**2) > 0:
            slope = float(weights @ (x * y) / spread)
        misfit = np.abs(y - slope * x)  # stalls are left out of the second fit
        weights = 1.0 * (misfit <= 5 * np.median(misfit) + 1e-9)
    return slope


def _levels(late: Array, cuts: Array, in_bursts: bool) -> Array:
    """Return the lateness of each part: the least of bursts, or else the median."""
    if in_bursts:
        return np.minimum.reduceat(late, cuts)
    if len(cuts) == 1:
        return np.median(_thinned(late), keepdims=True)
    lengths = np.diff(cuts, append=len(late))
    if len(cuts) < len(late) / 200:
        return np.array([np.median(part) for part in np.split(late, cuts[1:])])
    order = np.lexsort((late, np.repeat(cuts, lengths)))
    return late[order[cuts + (lengths - 1) // 2]]


def _whole_packets(
    rises: Array, cuts: Array, edges: Array, size: int, tolerance: float
) -> Array:
    """Return the losses that start every packet at a multiple of its size."""
    lost, phase, rest = np.zeros(len(rises)), None, 0.0
    for k, own in enumerate(np.split(edges, np.searchsorted(edges, cuts[1:]))):
        mine = int(np.bincount(own % size).argmax()) if len(own) else None
        if k:
            rise = rises[k - 1] + rest
            lost[k - 1] = max(round(rise), 0)
            if mine is not None and phase is not None:
                whole = phase - mine + size * round((rise - phase + mine) / size)
                if abs(whole - rise) <= tolerance and whole >= 0:
                    lost[k - 1] = whole
            # A short part's level is as wrong at its end as at its start.
            rest = rise - lost[k - 1] if len(own) < 4 else 0.0
        if mine is not None or phase is None:
            phase = mine
        else:
            phase -= int(lost[k - 1])
    return lost


def _stretch(
    samples: Array,
    stamps: Array,
    period: float,
    in_bursts: bool,
    is_exact: bool,
) -> Stretch:
    """Follow the clock's pace, with a knot every few seconds."""
    if is_exact:
        return Stretch(samples, np.maximum.accumulate(stamps), period)
    late = stamps - period * samples
    n_knots = max(int(len(samples) * period / _KNOT_SECONDS), 1)
    cuts = np.arange(n_knots) * len(samples) // n_knots
    middles = samples[(cuts + np.r_[cuts[1:], len(samples)] - 1) // 2]
    knots = np.unique(np.r_[samples[0], middles, samples[-1]])
    measured = _levels(late, cuts, in_bursts)
    levels = np.interp(knots, middles, measured)
    if n_knots > 3:  # a steady clock is known better from a line than from each knot
        line = np.polynomial.Polynomial.fit(middles, measured - measured[0], 1)
        misfit = measured - line(middles)
        if misfit.std() < np.diff(misfit).std():
            levels = line(knots) + np.median(misfit)
    return Stretch(knots, np.maximum.accumulate(levels + period * knots), period)


def _thinned(values: Array) -> Array:
    """Return enough values for a quantile, at a stride that no burst length shares."""
    return values[:: 1 if len(values) < 100_000 else 7 if len(values) < 1e6 else 53]
