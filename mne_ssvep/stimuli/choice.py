"""Choose the frequencies that are easiest to tell apart."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from .._utils.advice import setting
from .._utils.checks import check_count, check_number, check_option, is_number, listing
from .._utils.log import warn
from .._utils.types import Array, LineFreq
from ..lines.mains import MAINS, on_mains
from ._arguments import MAX_PLANNED, check_duration, check_harmonics
from .overlap import harmonics_of, subspace_overlap

Grid = Literal["any", "frames", "samples"]
MAX_CANDIDATES = 800
_STEPS = (0.05, 0.1, 0.25, 0.5, 1.0)  # Hz; the finest that the band allows is taken
# Shared divisors matter to the detectors that round periods, so they count in full only
# where the periods are whole.
_DIVISOR_WEIGHT = {"any": 0.02, "frames": 0.02, "samples": 1.0}
_N_STARTS = 24


def choose_frequencies(
    n_stimuli: int,
    band: tuple[float, float] = (8.0, 16.0),
    *,
    refresh_rate: float = 60.0,
    sfreq: float = 256.0,
    duration: float = 1.0,
    grid: Grid = "any",
    n_harmonics: int = 3,
    line_freq: float | Literal["auto"] | None = "auto",
) -> Array:
    """Choose flicker frequencies that are easy to tell apart and avoid line noise.

    Each pair of frequencies has a cost: the overlap of their harmonic subspaces in the
    window, plus penalties for being close and for periods with shared divisors. A
    local search from several starting points minimises the sum of the squared costs.
    The same arguments always give the same set.

    Parameters
    ----------
    n_stimuli : int
        How many frequencies to choose; at most 200.
    band : tuple of float
        The lowest and the highest frequency allowed, in Hz.
    refresh_rate : float
        The screen's true rate in Hz, such as 59.94. A flicker is at most half of it.
    sfreq : float
        The sampling rate of the recording, in Hz.
    duration : float
        The length of the window that will be decoded, in seconds.
    grid : "any" | "frames" | "samples"
        ``"any"`` allows steps of 0.05 Hz (coarser in a band over 40 Hz wide), which a
        screen shows as a sampled sine. ``"frames"`` allows periods of whole frames,
        for a flicker that is only on or off. ``"samples"`` allows periods of whole
        samples, for ``RPT(periods="rounded")``.
    n_harmonics : int
        How many harmonics count, the fundamental included; at most 10.
    line_freq : float | "auto" | None
        None of those harmonics may fall on this mains frequency or a multiple.
        ``"auto"`` avoids both 50 and 60 Hz; ``None`` avoids nothing.

    Returns
    -------
    freqs : ndarray, shape (n_stimuli,)
        In Hz, rising.

    See Also
    --------
    compare_pairs, predict_accuracy, write_stimuli

    References
    ----------
    Saidi, Atia and Vosoughi (2017), Asilomar Conference on Signals, Systems and
    Computers; section 4.

    Examples
    --------
    >>> from mne_ssvep.stimuli import choose_frequencies
    >>> choose_frequencies(3, (8, 20), refresh_rate=60, grid="frames").round(2).tolist()
    [8.57, 12.0, 15.0]
    """
    n_stimuli = check_count(n_stimuli, "n_stimuli", most=MAX_PLANNED)
    refresh_rate = check_number(refresh_rate, "refresh_rate", above=0)
    sfreq = check_number(sfreq, "sfreq", above=0)
    n_samples = check_duration(duration, sfreq, least=4)
    n_harmonics = check_harmonics(n_harmonics)
    check_option(grid, "grid", tuple(_DIVISOR_WEIGHT))

    low, high = _check_band(band, refresh_rate, sfreq)
    on_grid = _grid(low, high, {"frames": refresh_rate, "samples": sfreq}.get(grid))
    struck = struck_by_mains(harmonics_of(on_grid, n_harmonics), line_freq, duration)
    held = harmonics_of(on_grid, n_harmonics) < sfreq / 2
    candidates = on_grid[~(struck & held).any(axis=1)]
    if len(candidates) < n_stimuli:
        raise ValueError(
            f"{n_stimuli} frequencies are wanted, but with {setting('grid', grid)} "
            f"the band of {low:g}–{high:g} Hz holds {len(on_grid)}, of which "
            f"{len(candidates)} have no harmonic on the mains "
            f"({listing(candidates.round(3), 8)}). Widen the band, state "
            f"{setting('line_freq')}, or use another grid or a faster screen."
        )
    cost = pair_costs(candidates, n_samples, sfreq, n_harmonics, grid)
    chosen = candidates[_cheapest_set(cost, n_stimuli)]
    if grid == "samples":
        _warn_of_nested_periods(np.round(sfreq / chosen).astype(int))
    return chosen


def struck_by_mains(hertz: Array, line_freq: LineFreq, duration: float) -> Array:
    """Tell which frequencies fall on the mains that ``line_freq`` stands for."""
    if isinstance(line_freq, str):
        check_option(
            line_freq, f"{setting('line_freq')}, if it is not in Hz,", ("auto", None)
        )
        return np.any([on_mains(hertz, mains, duration) for mains in MAINS], axis=0)
    if line_freq is None:
        return np.zeros(hertz.shape, bool)
    return on_mains(hertz, check_number(line_freq, "line_freq", above=0), duration)


def pair_costs(
    freqs: Array, n_samples: int, sfreq: float, n_harmonics: int, grid: str
) -> Array:
    """Return the squared cost of each pair, (stimuli, stimuli)."""
    overlap = subspace_overlap(harmonics_of(freqs, n_harmonics), n_samples, sfreq)
    bins = np.subtract.outer(freqs, freqs) * n_samples / sfreq
    # The overlap's envelope keeps a set good in other windows, whose nulls differ.
    # It has no ceiling: under one, a crowded band is cheapest with its keys in clumps.
    np.fill_diagonal(bins, np.inf)
    nearness = 1 / (np.pi * bins) ** 2
    periods = np.round(sfreq / freqs).astype(int)
    # Two RPT subspaces share gcd(T0, T1) dimensions, one of which is the mean.
    shared = (np.gcd.outer(periods, periods) - 1) / np.minimum.outer(periods, periods)
    cost = overlap + nearness + _DIVISOR_WEIGHT[grid] * shared
    np.fill_diagonal(cost, 0)
    return cost**2


def _cheapest_set(cost: Array, count: int) -> Array:
    """Return sorted indices: the best of exchanges from even and random starts."""
    generator = np.random.default_rng(0)
    starts = [np.linspace(0, len(cost) - 1, count).round().astype(int)]
    starts += [generator.permutation(len(cost))[:count] for _ in range(_N_STARTS)]
    found = [_exchange(cost, start) for start in starts]
    return np.sort(min(found, key=lambda chosen: cost[np.ix_(chosen, chosen)].sum()))


def _exchange(cost: Array, chosen: Array) -> Array:
    """Make the best exchange of a chosen for a free candidate, while one helps."""
    while True:
        burden = cost[chosen].sum(axis=0)  # of each candidate against the chosen
        change = burden - cost[chosen] - burden[chosen, np.newaxis]
        change[:, chosen] = 0
        place, candidate = np.unravel_index(change.argmin(), change.shape)
        if change[place, candidate] >= -1e-9 * burden[chosen].sum() - 1e-18:
            return chosen
        chosen[place] = candidate


def _grid(low: float, high: float, rate: float | None) -> Array:
    """Return the band's multiples of a step, or else the whole fractions of a rate."""
    if rate is None:
        step = next((s for s in _STEPS if (high - low) / s <= MAX_CANDIDATES), 1.0)
        first, last = np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9)
    else:
        first, last = np.ceil(rate / high - 1e-9), np.floor(rate / low + 1e-9)
    # Of very many, an even sample is enough to choose from.
    count = int(min(max(last - first + 1, 0), MAX_CANDIDATES + 1))
    whole = np.linspace(first, last, count).round()
    return (whole * step).round(2) if rate is None else rate / whole[::-1]


def _check_band(band: Any, refresh_rate: float, sfreq: float) -> tuple[float, float]:
    is_pair = np.shape(band) == (2,) and all(map(is_number, band))
    if not is_pair or not 0 < band[0] < band[1]:
        raise ValueError(
            f"band must be (low, high) in Hz, with 0 < low < high; got {band!r}."
        )
    if band[1] > refresh_rate / 2:
        raise ValueError(
            f"band reaches {band[1]:g} Hz, but a screen at {refresh_rate:g} Hz shows "
            f"at most {refresh_rate / 2:g} Hz. Lower the band, or use a faster screen."
        )
    if band[1] >= sfreq / 2:
        raise ValueError(
            f"band reaches {band[1]:g} Hz, and must stay below the Nyquist frequency, "
            f"{sfreq / 2:g} Hz. Lower the band, or sample faster."
        )
    return float(band[0]), float(band[1])


def _warn_of_nested_periods(periods: Array) -> None:
    nested = np.triu(periods[:, np.newaxis] % periods == 0, k=1)
    for long, short in np.argwhere(nested)[:1]:
        warn(
            f"The best set found holds periods of {periods[long]} and {periods[short]} "
            "samples, and rounded RPT cannot tell a period from its multiple. Choose "
            "fewer stimuli, or a band of less than an octave."
        )
