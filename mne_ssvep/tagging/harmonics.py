"""A response is the peaks at a flicker's harmonics, or at an oddball's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._dsp.neighbours import RESOLVED
from .._dsp.stats import ratio
from .._inputs.paradigm import check_oddball
from .._utils.advice import setting
from .._utils.checks import check_count, check_number
from .._utils.errors import UnsuitableDataError
from .._utils.log import logger, warn
from .._utils.types import Array
from ..lines.expected import MAX_HARMONICS
from .conditions import Condition
from .data import Signals, Spectra, check_in_span, harmonic_orders, measurable
from .sinusoids import (
    Convention,
    Sinusoid,
    measure_sinusoids,
    resolvable,
    without_extremes,
)

# With more flickers than this the design is a speller, and the others are too weak to
# be worth a search.
_MAX_RIVALS = 6
Z_THRESHOLD = 2.32  # of a harmonic in the papers on FPVS: one-sided p < 0.01


@dataclass(frozen=True, eq=False)
class TagResponse:
    """What one condition holds at the harmonics of one flicker."""

    label: Any
    epochs: Array
    flicker: float
    peaks: dict[int, Sinusoid]  # by harmonic
    lines: Array  # every frequency that may hold a response or the mains
    kind: str | None = None  # "oddball" or "base", in such a design
    chosen: tuple[int, ...] | None = None  # the harmonics to sum, if not all
    stimulus: Array | None = None  # a photodiode's amplitude, if aligned to it

    @property
    def names(self) -> dict[str, Any]:
        """The columns that name it in a table."""
        kind = {} if self.kind is None else {"response": self.kind}
        return {"label": self.label, **kind, "flicker": self.flicker}


def harmonic_responses(
    data: Signals | Spectra,
    conditions: Sequence[Condition],
    n_harmonics: int,
    mains: Array,
    convention: Convention,
) -> list[TagResponse]:
    """Measure each condition at its flickers."""
    tagged = np.unique(np.concatenate([c.flickers for c in conditions]))
    responses = []
    for condition in conditions:
        rivals = np.setdiff1d(tagged, condition.flickers)
        seen = _in_view(data, condition, rivals, mains, convention)
        responses += _measure(
            data, condition, n_harmonics, np.r_[mains, seen], mains, convention
        )
    return responses


def without_shared_harmonics(responses: list[TagResponse]) -> list[TagResponse]:
    """Drop the higher harmonics that two flickers of a condition share."""
    kept = []
    for response in responses:
        together = [r.flicker for r in responses if r.epochs is response.epochs]
        peaks = {}
        for order, peak in response.peaks.items():
            multiples = peak.hertz / np.array(together)
            if order == 1 or np.isclose(multiples, multiples.round()).sum() == 1:
                peaks[order] = peak
        kept.append(response if response.kind else replace(response, peaks=peaks))
    return kept


def summable(responses: list[TagResponse]) -> list[TagResponse]:
    """Keep the harmonics that go into each response's sum."""
    return [
        r if r.chosen is None else replace(r, peaks={k: r.peaks[k] for k in r.chosen})
        for r in without_shared_harmonics(responses)
    ]


def whole_cycles(data: Signals, oddball: tuple[float, int]) -> Signals:
    """Cut to whole oddball cycles and average a region's amplitudes, as in FPVS."""
    base, every = check_oddball(oddball)
    layout, regions = data.recording.layout, data.regions
    if regions is not None and regions.average is None:
        data = replace(data, regions=replace(regions, average="amplitude"))
    period = layout.sfreq * every / base  # in samples
    cycles = int((layout.n_samples + 0.5) / period)
    n_samples = min(round(cycles * period), layout.n_samples)
    return data.cropped(0, n_samples) if cycles else data


def choose_harmonics(
    responses: Sequence[TagResponse],
    z_threshold: float = Z_THRESHOLD,
    n_oddball: int | None = None,
) -> list[dict[str, Any]]:
    """Choose on the grand average over all these responses and their channels.

    Return a row for each harmonic that all have, with its z and whether it is chosen.
    """
    rows = []
    for kind, fixed in (("oddball", n_oddball), ("base", None)):
        own = [response for response in responses if response.kind == kind]
        orders = sorted(set.intersection(*(set(r.peaks) for r in own)))
        width = 1 + min(len(r.peaks[k].beside) for r in own for k in orders)
        spectra = [
            [r.peaks[k].amplitudes_by_distance[:, :width].mean(axis=0) for k in orders]
            for r in own
        ]
        mean = np.mean(spectra, axis=0)  # (harmonics, 1 + neighbours)
        beside = without_extremes(mean[:, 1:])
        z = ratio(mean[:, 0] - beside.mean(axis=1), beside.std(axis=1, ddof=1))
        if fixed is not None and fixed > len(orders):
            warn(
                f"{setting('n_harmonics')} is {fixed}, but the oddball has only "
                f"{len(orders)} harmonics up to fmax, which are summed. Raise fmax."
            )
        count = fixed or _n_significant(z > z_threshold)
        rows += [
            {"response": kind, "harmonic": order}
            | {"frequency": own[0].peaks[order].hertz, "z": z[k], "chosen": k < count}
            for k, order in enumerate(orders)
        ]
    return rows


def with_choice(
    responses: Sequence[TagResponse], choice: list[dict[str, Any]]
) -> list[TagResponse]:
    """Mark the harmonics that ``choose_harmonics`` chose."""
    chosen = [(row["response"], row["harmonic"]) for row in choice if row["chosen"]]
    return [
        replace(r, chosen=tuple(order for kind, order in chosen if kind == r.kind))
        for r in responses
    ]


def oddball_responses(
    data: Signals | Spectra,
    conditions: Sequence[Condition],
    oddball: tuple[float, int],
    n_harmonics: int,
    fmax: float | None,
    mains: Array,
    convention: Convention,
) -> list[TagResponse]:
    """Measure each condition's oddball response, and then its base response.

    The harmonics go up to ``fmax``, or else to ``n_harmonics`` times the base rate.
    """
    base, every = check_oddball(oddball)
    rate = base / every
    check_in_span(data, base)
    if rate < 1.99 * data.spacing:
        raise UnsuitableDataError(
            f"Harmonics {rate:g} Hz apart leave no noise between them in bins of "
            f"{data.spacing:.3g} Hz. Use a longer window: at least {2 / rate:.3g} s, "
            f"and better {12 / rate:.3g} s."
        )
    top = base * check_count(n_harmonics, "n_harmonics", most=MAX_HARMONICS)
    if fmax is not None:
        top = check_number(fmax, "fmax", above=0.999 * base)
    count = int(min(top, data.span[1]) / rate + 1e-6)
    check_count(count, "The number of harmonics up to fmax", most=MAX_HARMONICS)
    orders = np.arange(1, count + 1)
    orders = orders[
        measurable(data, orders * rate, mains) | np.isin(orders, [1, every])
    ]
    lines = np.r_[mains, rate * np.arange(1, count + 2 * every + 1)]
    responses = []
    for condition in conditions:
        label, epochs = condition.label, condition.epochs
        peaks = measure_sinusoids(
            data, epochs, (orders * rate).round(9), lines, convention
        )
        by_order = {
            k: peak.in_regions(data.regions, rate if k % every else base)
            for k, peak in zip(orders.tolist(), peaks, strict=True)
        }
        odd = {k: peak for k, peak in by_order.items() if k % every}
        general = {k // every: peak for k, peak in by_order.items() if not k % every}
        responses += [
            TagResponse(label, epochs, round(rate, 9), odd, lines, "oddball"),
            TagResponse(label, epochs, round(base, 9), general, lines, "base"),
        ]
    return responses


def _measure(
    data: Signals | Spectra,
    condition: Condition,
    n_harmonics: int,
    others: Array,
    mains: Array,
    convention: Convention,
) -> list[TagResponse]:
    orders = {
        f: harmonic_orders(data, f, n_harmonics, mains)
        for f in condition.flickers.tolist()
    }
    # The next harmonics are there whether or not they are asked for.
    multiples = np.arange(1, n_harmonics + 4)
    lines = np.r_[others, np.outer(multiples, list(orders)).ravel()]
    groups = [list(orders)]
    every = np.concatenate([f * orders[f] for f in orders])
    if len(orders) > 1 and not resolvable(every, data.spacing):
        logger.info(
            "Some frequencies are less than a bin (%.3g Hz) apart. Each flicker is "
            "measured by itself, and holds some of the response to the others.",
            data.spacing,
        )
        groups = [[f] for f in orders]
    responses = []
    for group in groups:
        hertz = np.concatenate([f * orders[f] for f in group])
        # Where the flickers crowd a short window, they cannot all be passed over.
        apart = list(orders) if len(orders) <= _MAX_RIVALS else group
        fitted = np.r_[others, np.outer(multiples, group).ravel()]
        if len(groups) > 1 and resolvable(np.array(apart), data.spacing):
            fitted = np.r_[fitted, apart]
        peaks = iter(
            measure_sinusoids(data, condition.epochs, hertz, fitted, convention)
        )
        for f in group:
            own = {
                order: next(peaks).in_regions(data.regions, f)
                for order in orders[f].tolist()
            }
            responses.append(
                TagResponse(condition.label, condition.epochs, f, own, lines)
            )
    return responses


def _in_view(
    data: Signals | Spectra,
    condition: Condition,
    rivals: Array,
    mains: Array,
    convention: Convention,
) -> Array:
    """Return the harmonics of other conditions' flickers that stand out in this one.

    A tag that is in view but not attended evokes a response too, which is no noise.
    """
    if not 0 < len(rivals) <= _MAX_RIVALS:
        return np.empty(0)
    own = np.r_[mains, np.outer(np.arange(1, 7), condition.flickers).ravel()]
    hertz = np.unique(np.outer([1, 2, 3], rivals).round(9))
    lines: list[float] = []
    for f in hertz[measurable(data, hertz, mains)]:
        if abs(np.r_[own, lines] - f).min() >= RESOLVED * data.spacing:
            lines.append(f)
    if not lines:
        return np.empty(0)
    try:
        peaks = measure_sinusoids(
            data, condition.epochs, np.array(lines), own, convention
        )
    except UnsuitableDataError:  # too short a window to tell
        return np.empty(0)
    clear = 1e-3 / len(peaks[0].power)
    return np.array(
        [
            peak.hertz
            for peak in peaks
            if np.any(
                (peak.f_test()[1] < clear) & (peak.power > 2 * peak.noise.mean(-1))
            )
        ]
    )


def _n_significant(above: Array) -> int:
    """Count up to the last significant harmonic before two in a row that are not."""
    count = 1
    for position in np.flatnonzero(above):
        if position - count >= 2:
            break
        count = int(position) + 1
    return count
