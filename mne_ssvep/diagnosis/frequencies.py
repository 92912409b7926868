"""Which frequency each class really shows."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .._inputs.paradigm import Paradigm
from .._inputs.recording import Recording
from .._utils.types import Array
from ..lines.components import Component, class_components
from ..lines.presence import stands_out
from ..lines.rates import (
    MIN_SHIFT,
    Rates,
    clear_shifts,
    exact_rates,
    pool_shifts,
    tune_rates,
)
from ..lines.scan import LineScan
from .finding import Finding
from .frequency_findings import (
    even_harmonics_finding,
    offset_finding,
    rounded_rates,
    swap_finding,
)
from .offsets import Offset, find_common_offset, find_single_offsets, is_doubled
from .stray_lines import shows_flicker
from .swaps import Swap, find_swap
from .timing import lies_in_baseline

_FAR_BINS = 0.7  # nearer than this, only the tuning can tell an offset from none


@dataclass(frozen=True, eq=False)
class Shown:
    """What the data show, so that the later checks do not contradict a finding."""

    freqs: Array  # of each class, that of rest included; NaN for no flicker
    components: list[Component] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    rates: dict[int, float] = field(default_factory=dict)  # of the classes seen
    responds: bool = True  # whether any class stands out of the noise


def find_shown(recording: Recording, paradigm: Paradigm, scan: LineScan) -> Shown:
    """Try the stated frequencies, their permutations and others; then tune them."""
    swap, offset = _search(recording, scan, paradigm.freqs)
    stated = swap.freqs if swap else paradigm.freqs
    sought = offset.freqs if offset else stated
    if not swap and not offset and not stands_out(scan, sought):
        return Shown(stated, responds=False)
    components = class_components(recording, scan, sought)
    findings = [swap_finding(paradigm, swap, scan)] if swap else []
    gaps = np.diff(np.unique(paradigm.stimuli.freqs)) * scan.duration
    if scan.unlabelled and not offset and np.any(gaps < 1):
        return Shown(stated, components)  # each flicker passes for the next

    tuning = tune_rates(scan, components, sought)
    if offset and _is_far(stated, sought, scan.duration):
        shown, alike = _far_frequencies(stated, offset, tuning)
        evidence = f"z = {offset.after:.1f} there, {offset.before:.1f} as stated"
    else:
        shown, alike, evidence = _near_frequencies(recording, scan, stated, tuning)
    rates = exact_rates(recording, scan, components, shown, tuning)
    if not evidence and (evidence := _in_another_bin(recording, stated, rates)):
        shown = np.array([rates.get(k, hertz) for k, hertz in enumerate(stated)])
    if not evidence:
        return Shown(stated, components, findings, rates)
    if offset and is_doubled(offset.ratio):
        findings.append(even_harmonics_finding(paradigm, shown, offset.after))
        shown, rates = stated, {k: hertz / 2 for k, hertz in rates.items()}
        return Shown(shown, class_components(recording, scan, shown), findings, rates)
    if not alike:
        shown = np.array([rates.get(k, hertz) for k, hertz in enumerate(shown)])
    duration = recording.layout.duration
    components = class_components(recording, scan, shown)
    doubt = _may_be_a_device(recording, paradigm, components)
    told = offset_finding(
        paradigm, stated, shown, set(rates), duration, alike, evidence, doubt
    )
    if swap:  # both give one and the same advice
        exact = rounded_rates(stated, shown, duration)
        findings = [swap_finding(paradigm, swap, scan, exact)]
    return Shown(shown, components, [*findings, told], rates)


def _may_be_a_device(
    recording: Recording, paradigm: Paradigm, components: list[Component]
) -> bool:
    """Tell whether a lone flicker's line is in the baseline too."""
    lone = len(set(paradigm.stimuli.freqs)) == 1 and not recording.source.pieces
    return lone and any(lies_in_baseline(c) for c in components if c.order == 1)


def _search(
    recording: Recording, scan: LineScan, stated: Array
) -> tuple[Swap | None, Offset | None]:
    """Return a better assignment of the frequencies, or else better frequencies."""
    by_class = not scan.unlabelled and not scan.tagged
    swap = find_swap(recording, scan, stated) if by_class else None
    offset = find_common_offset(recording, scan, stated)
    if not swap:
        return None, offset or find_single_offsets(recording, scan, stated)
    # Scaled frequencies can land on those of other classes, and the reverse.
    if offset and _total(scan, offset.freqs) > _total(scan, swap.freqs) + 1:
        return None, offset
    return swap, None


def _total(scan: LineScan, freqs: Array) -> float:
    scores = [
        scan.score(spectra, np.nan_to_num(freqs[k])).max()
        for k, spectra in scan.spectra.items()
    ]
    return float(np.sum(scores) / np.sqrt(len(scores)))


def _is_far(stated: Array, sought: Array, duration: float) -> bool:
    distance = abs(sought - stated)
    return bool(
        np.any((distance * duration > _FAR_BINS) & (distance > 2 * MIN_SHIFT * stated))
    )


def _far_frequencies(
    stated: Array, offset: Offset, tuning: Rates
) -> tuple[Array, bool]:
    """Return the exact frequencies, and whether one ratio gives them all."""
    on = np.isfinite(stated)
    # Flickers that differ by no more than in a sound recording share the ratio.
    common, _, agreed = pool_shifts(
        offset.freqs[on], tuning.shift[on], tuning.error[on], slack=MIN_SHIFT
    )
    alike = offset.ratio is not None and agreed
    shift = common if alike else np.where(np.isinf(tuning.error), 0, tuning.shift)
    return np.where(offset.freqs == stated, stated, offset.freqs * (1 + shift)), alike


def _near_frequencies(
    recording: Recording, scan: LineScan, stated: Array, tuning: Rates
) -> tuple[Array, bool, str]:
    """Return the frequencies, whether one ratio gives them, and any evidence."""
    on, shown = np.isfinite(stated), stated.copy()
    total, error = tuning.sought / stated * (1 + tuning.shift) - 1, tuning.error.copy()
    for _ in range(2):
        sure, doubt, alike = clear_shifts(
            stated[on], total[on], error[on], scan.duration
        )
        shown[on] = stated[on] * (1 + sure)
        moved = np.isfinite(error) & on & (shown != stated)
        # Flickers that agree on a shift bear each other out, if it holds without
        # the clearest. Otherwise a rhythm or a device may have pulled one aside.
        clearest = stated == stated[error.argmin()]
        others = pool_shifts(
            stated[on], total[on], np.where(clearest, np.inf, error)[on]
        )
        if not moved.any() or (alike and others[0] * np.sign(sure[0]) > 3 * others[1]):
            break
        proven = [
            stated[k]
            for k in np.flatnonzero(moved).tolist()
            if (scan.unlabelled or k in scan.members)
            and shows_flicker(recording, scan, k, stated, stated[k] * (1 + total[k]))
        ]
        if np.isin(stated[moved], proven).all() or (
            alike and stated[clearest][0] in proven
        ):
            # One flicker says nothing of those that were not seen.
            if alike and len(set(stated[on])) > 1 and others[1] > abs(sure[0]):
                shown, alike = np.where(moved, shown, stated), False
            break
        error[moved & ~np.isin(stated, proven)] = np.inf
    else:
        return stated, False, ""
    if not sure.any():
        return stated, False, ""
    score = np.min(abs(sure / doubt)[sure != 0])
    return shown, alike, f"{score:.0f} standard errors from the stated value"


def _in_another_bin(
    recording: Recording, stated: Array, rates: dict[int, float]
) -> str:
    """Say so if a shift that any clock may have is resolved by a very long window."""
    duration = recording.layout.duration
    bins = max(
        (abs(hertz - stated[k]) * duration for k, hertz in rates.items()), default=0
    )
    return f"{bins:.1f} bins away in a {duration:.3g} s window" if bins > 1 else ""
