"""Whether there is a response at all, and in each class: ``no_response``."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._inputs.paradigm import Paradigm
from .._inputs.recording import Recording
from .._utils.advice import setting
from .._utils.types import Array, Label, LineFreq
from ..lines.presence import (
    MIN_EVIDENCE,
    SecondLook,
    class_evidence,
    overall_evidence,
    summed_evidence,
)
from ..lines.scan import ORDERS, LineScan
from .finding import Finding, some
from .harmonics import class_name
from .significance import SIGNIFICANT, SUGGESTIVE, Significance, significance

_BORDERLINE = 2.5
_BORDERLINE_MIXED = 2.0  # without labels, the other flickers' epochs dilute each one
_CLEAR = 7.5  # the other classes must be this clear before one is called silent
_SILENT = 0.3  # of what the other classes would give
_FOCUSED = 2.6  # the evidence that acquits a class at the second look


def no_response(
    recording: Recording,
    scan: LineScan,
    paradigm: Paradigm,
    line_freq: LineFreq,
    n_overlapping: int,
) -> Iterator[Finding]:
    """Yield a finding where nothing stands out, unless ``tagging.detect`` differs."""
    freqs = paradigm.freqs
    if not (classes := list(class_evidence(scan, freqs))):
        return
    tested = _tested(recording, scan, paradigm, freqs, classes, line_freq)
    if tested.responds:
        return
    score, stated = overall_evidence(scan, freqs), np.unique(paradigm.stimuli.freqs)
    where = some([f"{hertz:g} Hz" for hertz in stated], most=6)
    p, mixed = tested.p, scan.unlabelled and len(stated) > 1
    doubts = _crowded(scan, freqs)
    if n_overlapping > len(recording):
        doubts += (
            f" Another {n_overlapping} epochs overlap these and were left out. "
            "If a trial has several markers, cut epochs at the flicker's onset only."
        )
    if p < SIGNIFICANT:
        doubts += " Only a higher harmonic is significant, and only in single channels."
    least = _BORDERLINE_MIXED if mixed else _BORDERLINE
    borderline = p < SUGGESTIVE or score > least or bool(doubts)
    verdict = (
        "It is uncertain whether there is a response"
        if borderline
        else "No response stands out of the noise"
    )
    yield Finding(
        "no_response",
        f"{verdict} at {where} or {'their' if len(stated) > 1 else 'its'} harmonics "
        f"(z = {score:.1f} from {len(set(scan.epochs))} epochs, where "
        f"{MIN_EVIDENCE:g} is needed; corrected p = {p:.2g}). Check that the events "
        "mark the flicker, that the window lies within it, and that the picked "
        "electrodes cover the responding cortex and are in contact. A weak response "
        f"needs longer windows or more epochs.{doubts}",
        severity="warning" if borderline else "error",
    )


def silent_classes(
    recording: Recording,
    scan: LineScan,
    paradigm: Paradigm,
    freqs: Array,
    line_freq: LineFreq,
) -> Iterator[Finding]:
    """Yield findings for the classes that do not respond where the others do."""
    scores = class_evidence(scan, freqs)
    if scan.unlabelled or len(scores) < 2:
        return
    size = {k: np.sqrt(scan.members[k].sum()) for k in scores}
    each = {k: score.max() / size[k] for k, score in scores.items()}
    silent = {}
    for k, score in scores.items():
        others = [each[j] for j in scores if j != k]
        # The mean steps in where most classes are silent.
        expected = max(np.median(others), np.mean(others)) * size[k]
        # Among many classes, one is weak by chance.
        shortfall = (1 - _SILENT) * (_CLEAR + np.log(len(scores) / 2))
        most = min(_SILENT * expected, expected - shortfall, MIN_EVIDENCE)
        if expected > _CLEAR and score.max() < most:
            silent[k] = expected
    if not silent:
        return
    look = SecondLook.of(scan, set(scan.members) - set(silent), freqs)
    silent = {
        k: expected
        for k, expected in silent.items()
        if (look.evidence(k, ORDERS * freqs[k]) @ scan.weights(freqs[k])).max()
        < _FOCUSED
        and not _tested(recording, scan, paradigm, freqs, [k], line_freq).responds
    }
    responding = [freqs[k] for k in scores if scores[k].max() >= MIN_EVIDENCE]
    by_design = [k for k in silent if paradigm.tagged or freqs[k] in responding]
    labels = paradigm.stimuli.class_labels
    for group in (by_design, [k for k in silent if k not in by_design]):
        if not group:
            continue
        told = [
            f"{class_name(labels[k])} at {freqs[k]:.4g} Hz "
            f"(z = {scores[k].max():.1f}, where the others would give {silent[k]:.0f})"
            for k in group
        ]
        meaning = (
            "Check that this stimulus flickered and was looked at, its event code, and "
            "that no filter removed its frequency. Some people respond weakly at some "
            "frequencies. The results of the other classes are not affected."
        )
        if group is by_design:
            meaning = (
                "That is expected of a control condition or a weak intermodulation "
                "term. Otherwise, check that this stimulus flickered."
            )
        yield Finding(
            "no_response",
            f"Other {'tags' if paradigm.tagged else 'classes'} respond, but not "
            f"{some(told)}. {meaning}",
            tuple(labels[k] for k in group),
            severity="note" if group is by_design else "warning",
            frequencies=tuple(freqs[group].tolist()),
        )


def oddball_findings(
    scan: LineScan, paradigm: Paradigm, base: float
) -> Iterator[Finding]:
    """Yield a finding if no condition responds to the oddballs of a stream at ``base``.

    ``scan`` has the conditions as its classes.
    """
    every = paradigm.every
    if every is None or base / every * scan.duration < 3:
        return

    def evidence(nth: int) -> float:
        orders = np.arange(1, 2 * nth)
        # What two readings have in common cannot decide between them.
        own = (orders % nth != 0) & ((nth == every) | (orders * every % nth != 0))
        hertz = orders[own] * base / nth
        scores = [
            summed_evidence(scan, each, hertz).max() for each in scan.spectra.values()
        ]
        return max(scores)

    if (stated := evidence(every)) >= _BORDERLINE:
        return
    others = {nth: evidence(nth) for nth in range(3, 11) if nth != every}
    best = max(others, key=others.__getitem__)
    if others[best] > _CLEAR:
        oddball = round(float(base), 3), best
        yield Finding(
            "frequency_offset",
            f"The oddball response is at {base / best:.4g} Hz and its harmonics (z = "
            f"{others[best]:.1f}), not at {base / every:.4g} Hz (z = {stated:.1f}). "
            f"Check the stimulus program. The data fit {setting('oddball', oddball)}.",
            ("oddball",),
            {"oddball": oddball},
            frequencies=(float(base / best),),
        )
    else:
        yield Finding(
            "no_response",
            "The stream evokes a response, but in no condition does one stand out at "
            f"the oddball frequency, {base / every:.4g} Hz, and its harmonics (z = "
            f"{stated:.1f}). That may be the experiment's result.",
            ("oddball",),
            severity="note",
            frequencies=(float(base / every),),
        )


def why_unconfirmed(
    scan: LineScan, paradigm: Paradigm, freqs: Array, named: set[Label]
) -> str:
    """Say which classes, of those that no finding has ``named``, may hide a swap."""
    if scan.unlabelled or scan.tagged:
        return ""
    labels = paradigm.stimuli.class_labels
    weak = {
        k: score.max()
        for k, score in class_evidence(scan, freqs).items()
        if score.max() < MIN_EVIDENCE and labels[k] not in named
    }
    if len({freqs[k] for k in weak}) < 2:  # a swap takes two
        return ""
    told = [f"{class_name(labels[k])} (z = {z:.1f})" for k, z in weak.items()]
    return (
        f"The response in this window is too weak to check the labels and frequencies "
        f"of {some(told)}, as that needs z = {MIN_EVIDENCE:g}. A swap among them "
        "could go unseen. Check with a longer or later window, or with more epochs."
    )


def _tested(
    recording: Recording,
    scan: LineScan,
    paradigm: Paradigm,
    freqs: Array,
    classes: list[int],
    line_freq: LineFreq,
) -> Significance:
    """Test for a response to any of these classes' flickers."""
    groups = [(paradigm.classes == k, freqs[[k]]) for k in classes]
    if scan.unlabelled or scan.tagged:
        groups = [(np.ones(len(recording), bool), np.unique(freqs[classes]))]
    return significance(recording, groups, line_freq)


def _crowded(scan: LineScan, freqs: Array) -> str:
    gaps = np.diff(np.unique(freqs[np.isfinite(freqs)]))
    if not scan.unlabelled or not np.any(gaps * scan.duration < 1):
        return ""
    return (
        f" Without labels, flickers {gaps.min():.2g} Hz apart also hide each other in "
        f"windows under {1 / gaps.min():.2g} s, so this check may have missed them."
    )
