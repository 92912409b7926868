"""What is said where the classes show other frequencies than stated."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inputs.paradigm import Paradigm
from .._utils.advice import setting
from .._utils.types import Array
from ..lines.rates import MIN_SHIFT, VOID_BINS
from ..lines.scan import LineScan
from .finding import Finding, some
from .harmonics import class_name
from .swaps import Swap

_SCREENS = (75, 120, 144, 50, 85, 100, 165, 240, 90, 70, 72, 30)  # likeliest first
_LONGEST_MAPPING = 12
_CLEARLY_DOUBLED = 9.0  # below this evidence, a weaker fundamental can hide in noise


def swap_finding(
    paradigm: Paradigm, swap: Swap, scan: LineScan, exact: Array | None = None
) -> Finding:
    """Say which classes are swapped; ``exact`` are their true rates, if known."""
    labels, stated = paradigm.stimuli.class_labels, paradigm.freqs
    moved = np.flatnonzero(np.nan_to_num(stated) != np.nan_to_num(swap.freqs))
    present = moved[np.isin(moved, list(scan.members))]
    # With both flickers in view, each class responds at both, and sizes prove less.
    both = all(
        swap.before[k] > 0.45 * swap.after[k] > 0
        and scan.at(scan.of_class(k), np.array([stated[k], swap.freqs[k]])).min() > 5
        and abs(np.log(stated[k] / swap.freqs[k])) < np.log(1.9)
        for k in present
    )
    told = []
    for k in present:
        old = f"{stated[k]:g} Hz (z = {swap.before[k]:.1f})"
        new = f"{swap.freqs[k]:g} Hz (z = {swap.after[k]:.1f})"
        if np.isnan(stated[k]):
            told.append(f"{class_name(labels[k])} is no rest but responds at {new}")
        elif np.isnan(swap.freqs[k]):
            told.append(f"{class_name(labels[k])} has no response at {old}")
        elif both:
            told.append(f"{class_name(labels[k])} responds more at {new} than at {old}")
        else:
            told.append(f"{class_name(labels[k])} responds at {new} and not at {old}")
    suggestion, advice = restated(paradigm, swap.freqs if exact is None else exact)
    return Finding(
        "swapped_labels",
        f"The labels {'may be' if both else 'are'} swapped: {some(told, '; ')}. Check "
        f"the event codes against the stimulus program. {advice}",
        tuple(labels[k] for k in moved),
        suggestion,
        severity="warning" if both else "error",
    )


def offset_finding(
    paradigm: Paradigm,
    stated: Array,
    shown: Array,
    seen: set[int],
    duration: float,
    alike: bool,
    evidence: str,
    may_be_a_device: bool,
) -> Finding:
    """Say where the response is; ``seen`` are the classes whose lines were found."""
    labels, rounded = (
        paradigm.stimuli.class_labels,
        rounded_rates(stated, shown, duration),
    )
    moved = np.flatnonzero(np.isfinite(stated) & (stated != shown)).tolist()
    named = [k for k in moved if k in seen] or moved
    told = [
        f"{class_name(labels[k])} at {rounded[k]:g} Hz, not {stated[k]:g} Hz"
        for k in named
    ]
    ratio = shown[moved[0]] / stated[moved[0]]
    cause = "A flicker is often rounded to whole frames, or drops some."
    if alike:
        cause = f"That is {ratio:.3f} times the stated rate{_screens(ratio)}."
    if named != moved:
        cause += " The same factor is assumed for the other stimuli."
    for k, other in np.argwhere(abs(shown[named, None] - shown) * duration < VOID_BINS):
        if stated[other] != stated[named[k]] and other not in moved:
            cause += (
                f" That is the rate of {class_name(labels[other])} too, "
                "so no decoder can tell the two apart by frequency; or these events "
                "mark its trials."
            )
    distance = abs(shown - stated)[named]
    nearest = np.nanmin(abs(np.subtract.outer(shown[named], stated)), axis=1)
    voids = np.any(
        (distance > MIN_SHIFT * stated[named])
        & ((distance * duration >= VOID_BINS) | (nearest < distance))
    )
    effect = "Results at the stated frequencies are invalid."
    if not voids:
        kept = abs(np.sinc(distance.max() * duration))
        effect = f"In this window, {kept:.0%} of the amplitude is measured as stated."
    if may_be_a_device:
        effect = (
            "The baseline holds this line too, so it may come from a device. If it is "
            f"the flicker: {effect[0].lower()}{effect[1:]}"
        )
    suggestion, advice = restated(paradigm, rounded)
    return Finding(
        "frequency_offset",
        f"The response is not at the stated frequency: {some(told, '; ')} "
        f"({evidence}). {cause} {effect} Check the screen's refresh rate and the "
        f"sampling rate, preferably with a photodiode. {advice}",
        tuple(labels[k] for k in named),
        suggestion,
        severity="error" if voids and not may_be_a_device else "warning",
        frequencies=tuple(rounded[named].tolist()),
    )


def even_harmonics_finding(
    paradigm: Paradigm, shown: Array, evidence: float
) -> Finding:
    """Say that the responses lie at ``shown``, twice the stated frequencies."""
    doubled = shown.round(2)
    suggestion, advice = restated(paradigm, doubled)
    meaning = (
        "That is normal for a reversing pattern; otherwise the screen runs twice as "
        "fast as assumed. Either way, the amplitude at the stated frequency is only "
        f"noise. {advice}"
    )
    if weak := evidence < _CLEARLY_DOUBLED:
        meaning = (
            "The second harmonic may be all that shows of so weak a response. A "
            "reversing pattern, or a screen twice as fast as assumed, looks the same."
        )
    return Finding(
        "frequency_offset",
        "The responses stand out at twice the stated frequencies "
        f"(z = {evidence:.1f}), and not at the odd harmonics. {meaning}",
        suggestion={} if weak else suggestion,
        severity="note" if weak else "warning",
        frequencies=tuple(np.unique(doubled[np.isfinite(doubled)]).tolist()),
    )


def rounded_rates(stated: Array, shown: Array, duration: float) -> Array:
    """Round the rates that differ from the stated ones as finely as is useful."""
    decimals = 2 if np.nanmin(stated) >= 3 and duration < 10 else 3
    return np.where(shown == stated, stated, shown.round(decimals))


def _screens(ratio: float) -> str:
    """Name the likeliest mix-up of refresh rates that gives this ratio."""
    if abs(ratio - 2) < 0.01:
        return ", as from a reversing pattern or a screen twice as fast as assumed"
    for usual in (60, 120, 144):
        for other in _SCREENS:
            for real, assumed in ((usual, other), (other, usual)):
                if real != assumed and abs(real / assumed / ratio - 1) < 0.004:
                    return f", as when a {real} Hz screen is taken for {assumed} Hz"
    return ""


def restated(paradigm: Paradigm, freqs: Array) -> tuple[dict[str, Any], str]:
    """Return the argument that states these frequencies, and a sentence on it."""
    values = [None if np.isnan(hertz) else hertz for hertz in freqs.tolist()]
    if paradigm.tagged:
        name = "at" if paradigm.every is None else "oddball"
        value = values if paradigm.every is None else (values[0], paradigm.every)
        return {name: value}, f"The data fit {setting(name, value)}."
    labels = paradigm.stimuli.class_labels
    mapping = {labels[k]: values[k] for k in np.argsort(freqs, kind="stable")}
    mapping |= dict.fromkeys(paradigm.stimuli.rest[1:])
    if len(mapping) <= _LONGEST_MAPPING:
        return {"freqs": mapping}, f"The data fit {setting('freqs', mapping)}."
    moved = np.flatnonzero(np.nan_to_num(freqs) != np.nan_to_num(paradigm.freqs))
    told = [f"{labels[k]!r}: {values[k]}" for k in moved]
    advice = (
        f"The data fit {setting('freqs')} with {some(told, most=_LONGEST_MAPPING)}."
    )
    return {"freqs": mapping}, advice
