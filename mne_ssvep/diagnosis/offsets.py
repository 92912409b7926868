"""The search for responses that lie far from the stated frequencies."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._inputs.recording import Recording
from .._utils.types import Array
from ..lines.expected import SAME_BIN, is_harmonic, is_mixture
from ..lines.presence import (
    SLOWEST,
    SecondLook,
    joint_scores,
    support_without,
    take_turns,
    unlabelled_scores,
)
from ..lines.scan import ORDERS, LineScan
from .stray_lines import NEAR, peaks_of, shows_flicker, unexplained_harmonics

_RATIOS = (0.39, 2.55)  # from a 144 Hz screen taken for 60 Hz, to the reverse
_MIN_EVIDENCE = 5.5  # the best of some hundred frequencies reaches 4 by chance
_MIN_ALONE = 6.5  # for a class by itself
_MIN_GAIN = 3.5
_MIN_GAIN_BY_CLASS = 2.8  # where the other classes show what is no response
_SUPPORT = 3.0  # the evidence that the other flickers must add to the clearest one
_MAX_STATED = 3.0  # the evidence at the stated frequency that acquits a single flicker
_MAX_STATED_ALONE = 2.5  # the same, without another flicker to compare with
_MAX_ODD = 0.4  # of the even harmonics' evidence; less may be another class's line
_HIGH_ORDERS = np.arange(4, 9)
_SIDE_LOBES = 2.7  # bins, within which a strong line makes peaks of its own
# Without labels: the least evidence that the flickers take turns, and the least sum of
# twice that and the other flickers' support.
_MIN_TURNS, _MIN_UNLABELLED = 0.5, 7.5
_MOST_OTHERS = 20  # classes that tell a line common to all; more only cost time


@dataclass(frozen=True, eq=False)
class Offset:
    """Other frequencies, which the responses fit better."""

    freqs: Array  # for each stimulus
    before: float  # the evidence at the stated frequencies
    after: float
    ratio: float | None = None  # if one holds for all


def find_common_offset(
    recording: Recording, scan: LineScan, freqs: Array
) -> Offset | None:
    """Look for one ratio between all shown and stated frequencies; NaN is rest."""
    present, highpass = _present(scan, freqs), recording.picked_info()["highpass"]
    if not present:
        return None
    stated, ratios = freqs[present], _ratios(scan, freqs[present])
    raw = np.stack([scan.of_class(k) for k in present])
    specific = _specific(scan, freqs, present)
    if scan.unlabelled:
        fit = unlabelled_scores(scan, stated, np.append(ratios, 1))
        fit, before = fit[:-1], fit[-1]
    else:
        fit = joint_scores(scan, specific, stated, ratios)
        before = joint_scores(scan, raw, stated, np.ones(1))[0]
    by_class = len(set(stated)) > 1 and not scan.unlabelled and not scan.tagged
    if not by_class:
        fit = fit * _beyond_doubt(scan, stated, ratios, highpass) * (fit > 2 * before)
    ratio, after = float(ratios[fit.argmax()]), float(fit.max())
    if after < _MIN_EVIDENCE or after - before < (
        _MIN_GAIN_BY_CLASS if by_class else _MIN_GAIN
    ):
        return None
    offset = Offset(ratio * freqs, float(before), after, ratio)
    left = _unexplained(scan, raw, stated, ratio)
    if is_doubled(ratio):
        # The second harmonic is often the strongest, and may be all that a filter
        # has left. Only several flickers without any odd harmonic are worth a word.
        lacking = left <= 2 and len(set(stated)) > 1 and stated.min() >= highpass
        return offset if lacking and _lacks_odd(scan, present, offset.freqs) else None
    if left > 0.5 * after:
        return None

    return _borne_out(recording, scan, freqs, present, specific, offset, left)


def _borne_out(
    recording: Recording,
    scan: LineScan,
    freqs: Array,
    present: list[int],
    spectra: Array,
    offset: Offset,
    left: float,
) -> Offset | None:
    """Keep a common offset for the flickers whose own lines confirm it.

    Several flickers that fit one ratio bear each other out. One alone may be a rhythm,
    a device or another flicker, and has to prove more. ``left`` is the evidence that
    remains at the stated frequencies.
    """
    stated, ratio = freqs[present], offset.ratio
    assert ratio is not None
    support = _support(scan, spectra, stated, ratio)
    best, *others = sorted(support, key=support.__getitem__, reverse=True)
    rest = sum(support[hertz] for hertz in others) / np.sqrt(max(len(others), 1))
    many, n_needed = sum(z > _SUPPORT for z in support.values()) > 2, 1
    if scan.unlabelled and others:
        rest = support_without(scan, stated, ratio, best)
        turns = take_turns(scan, ratio * stated)
        # The more the stated flickers show, the likelier the other peaks are rhythms.
        if turns < _MIN_TURNS + max(offset.before - _MAX_STATED, 0) / 2:
            n_needed = 2  # they can only be flickers that are in view at once
        elif rest > _SUPPORT - 0.5 and rest + 2 * turns > _MIN_UNLABELLED:
            return offset
    elif rest > _SUPPORT and (many or not scan.tagged):
        return offset
    proven = [
        k
        for k in present
        if freqs[k] in [best, *others[: int(rest > _SUPPORT)]]
        and shows_flicker(recording, scan, k, freqs, ratio * freqs[k])
    ]
    if len(proven) >= n_needed and rest > _SUPPORT:
        return offset
    if not proven or left > (_MAX_STATED if others else _MAX_STATED_ALONE):
        return None
    if (scan.unlabelled or scan.tagged) and others and abs(ratio - 1) > 2 * NEAR:
        return None  # with no class to compare, a far line may be any flicker, or none
    if not others and _has_other_origin(scan, proven[0], freqs, ratio * best):
        return None
    if rest > _SUPPORT / 2 or not others:
        return offset
    return replace(
        offset, freqs=np.where(freqs == best, ratio * best, freqs), ratio=None
    )


def is_doubled(ratio: float | None) -> bool:
    """Tell whether the even harmonics of the stated frequencies explain a ratio."""
    return ratio is not None and abs(ratio - 2) < 0.05


def _lacks_odd(scan: LineScan, present: list[int], doubled: Array) -> bool:
    """Tell whether the odd harmonics are missing even through the even ones' filter."""
    look = SecondLook.of(scan, present, doubled)
    each = [look.evidence(k, doubled[k] / 2 * np.arange(1, 5)) for k in present]
    total = np.sum(each, axis=0) / np.sqrt(2 * len(present))
    odd, even = total[:, ::2].sum(axis=1).max(), total[:, 1::2].sum(axis=1).max()
    return bool(odd < max(_MAX_STATED, _MAX_ODD * even))


def find_single_offsets(
    recording: Recording, scan: LineScan, freqs: Array
) -> Offset | None:
    """Look elsewhere for the response of each class that has none where stated."""
    present = _present(scan, freqs)
    weak = [
        k
        for k in present
        if scan.score(scan.of_class(k), freqs[k]).max() < _MAX_STATED + 0.5
    ]
    if not weak or scan.unlabelled:
        return None
    shown, before, after = freqs.copy(), [], []
    for k, spectra in zip(weak, _specific(scan, freqs, weak), strict=True):
        stated, own = freqs[k : k + 1], scan.score(scan.of_class(k), freqs[k]).max()
        ratios = _ratios(scan, stated)
        if scan.tagged:  # farther off, a line is as likely to be another tag's
            ratios = ratios[abs(ratios - 1) < 0.15]
        fit = joint_scores(scan, spectra[np.newaxis], stated, ratios)
        hertz = ratios[fit.argmax()] * freqs[k]
        if (
            fit.max() > max(_MIN_ALONE, own / 0.3)
            and scan.at(spectra, hertz) > 3.5
            and not _has_other_origin(scan, k, freqs, hertz)
            and not _lies_beside_the_flicker(scan, k, freqs, hertz)
            and shows_flicker(recording, scan, k, freqs, hertz)
        ):
            shown[k] = hertz
            before.append(own)
            after.append(fit.max())
    if not after:
        return None
    joint = (float(np.sum(z) / np.sqrt(len(z))) for z in (before, after))
    return Offset(shown, next(joint), next(joint))


def _lies_beside_the_flicker(
    scan: LineScan, k: int, freqs: Array, hertz: float
) -> bool:
    """Tell whether a class with class k's flicker shows both it and this line.

    Class k is then a control or attends elsewhere, and the line is something else.
    """
    if abs(hertz - freqs[k]) * scan.duration < _SIDE_LOBES:
        return False
    return any(
        scan.score(spectra, freqs[k]).max() > _MAX_STATED_ALONE
        and scan.score(spectra, hertz).max() > _MAX_STATED
        for other, spectra in scan.spectra.items()
        if other != k and freqs[other] == freqs[k]
    )


def _has_other_origin(scan: LineScan, k: int, freqs: Array, hertz: float) -> bool:
    """Tell whether class k's line at ``hertz`` fits the flickers as they are stated."""
    spectra, tolerance = scan.of_class(k), SAME_BIN / scan.duration
    stated = np.unique(freqs[np.isfinite(freqs)])
    others = stated[stated != freqs[k]]
    in_view = others[scan.at(spectra, others) > _MAX_STATED]
    # A flicker that is in view shows in the further classes too.
    in_view = in_view[[_shows_elsewhere(scan, freqs, k, other) for other in in_view]]
    if is_harmonic(hertz, np.r_[freqs[k], in_view], tolerance):
        return abs(hertz - freqs[k]) > tolerance
    if is_mixture(hertz, freqs[k], in_view, tolerance):
        return True
    # A slow flicker, such as an oddball, may respond in its high harmonics alone.
    high = freqs[k] * _HIGH_ORDERS
    high = high[[not is_harmonic(f, np.array([hertz]), tolerance) for f in high]]
    if np.any(scan.at(spectra, high) > _MIN_EVIDENCE):
        return True
    # What was stated may be a term of two flickers, of which this line is one.
    partners = [
        peak
        for peak in peaks_of(scan, spectra)[:4]
        if peak > SLOWEST
        and not is_harmonic(peak, np.array([hertz]), _SIDE_LOBES / scan.duration)
    ]
    return is_mixture(freqs[k], hertz, np.array(partners), tolerance / 2)


def _shows_elsewhere(scan: LineScan, freqs: Array, k: int, hertz: float) -> bool:
    """Tell whether a flicker shows in classes but its own and k; true without any."""
    further = [
        spectra
        for other, spectra in scan.spectra.items()
        if not scan.tagged and freqs[other] not in (freqs[k], hertz)
    ]
    return not further or any(scan.at(one, hertz) > _MAX_STATED for one in further)


def _support(
    scan: LineScan, spectra: Array, freqs: Array, ratio: float
) -> dict[float, float]:
    """Return each flicker's evidence for a ratio, without its stated harmonics."""
    scores: dict[float, list[Array]] = {}
    for own, hertz in zip(spectra, freqs.tolist(), strict=True):
        new = unexplained_harmonics(scan, hertz, ratio * hertz)
        scores.setdefault(hertz, []).append(scan.harmonics(own, ratio * hertz) @ new)
    return {f: np.sum(z, axis=0).max() / len(z) ** 0.5 for f, z in scores.items()}


def _present(scan: LineScan, freqs: Array) -> list[int]:
    """Return the flickers that may have epochs, and can be seen where they are stated.

    Without labels, one stands for all of its frequency.
    """
    known = np.nan_to_num(freqs)
    seen = scan.weights(known)[:, 0] > 0
    if not scan.unlabelled:
        return [k for k in scan.members if seen[k]]
    distinct = [k for k in np.unique(known, return_index=True)[1].tolist() if known[k]]
    return distinct if seen[distinct].all() else []


def _ratios(scan: LineScan, freqs: Array) -> Array:
    """Return ratios so close that no harmonic skips a peak."""
    low, high = np.log(_RATIOS)
    step = scan.step / (2 * freqs.max())
    return np.exp(np.arange(low, high, np.clip(step, 2e-4, 5e-3)))


def _beyond_doubt(
    scan: LineScan, freqs: Array, ratios: Array, highpass: float
) -> Array:
    """Tell which ratios can be judged with no other class to compare with.

    A filter's edge makes a bump in every epoch, and so do flickers that are crowded.
    """
    lowest = max(6, 7 / scan.duration, highpass + 2 / scan.duration)
    clear = ratios * freqs.min() >= min(lowest, 0.75 * freqs.min())
    gaps = np.diff(np.unique(freqs)) * scan.duration
    return clear & (
        np.median(gaps) * np.minimum(ratios, 1) > 1.2 if gaps.size else True
    )


def _specific(scan: LineScan, freqs: Array, present: list[int]) -> Array:
    """Return each class's evidence, less the lines that the other classes have too."""
    if scan.unlabelled or scan.tagged:
        return np.stack([scan.of_class(k) for k in present])
    classes = np.array(list(scan.members))
    spectra = np.stack([scan.of_class(k) for k in classes])
    size = np.sqrt([scan.members[k].sum() for k in classes])
    each, hertz = spectra / size[:, None, None], freqs[classes]
    specific = []
    for at in np.searchsorted(classes, present):
        others = hertz != hertz[at]
        others &= np.cumsum(others) % (others.sum() // _MOST_OTHERS + 1) == 0
        common = np.median(each[others], axis=0) if others.any() else 0
        # Only what stands out of their noise is taken off, lest that noise be added.
        doubt = 1.5 / np.sqrt(np.sum(size[others] ** 2)).clip(1)
        specific.append(spectra[at] - size[at] * np.maximum(common - doubt, 0))
    return np.stack(specific)


def _unexplained(scan: LineScan, spectra: Array, freqs: Array, ratio: float) -> float:
    """Return the evidence at those stated harmonics that no shown harmonic meets."""
    total = np.zeros(2)
    for own, hertz in zip(spectra, freqs, strict=True):
        nearest = np.maximum(np.round(ORDERS / ratio), 1) * ratio
        apart = abs(nearest - ORDERS) * hertz * scan.duration > SAME_BIN
        total += scan.harmonics(own, hertz) @ apart
    return float(total.max() / np.sqrt(len(freqs)))
