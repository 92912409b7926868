"""Whether the flickers respond: the scan's evidence, summed over their harmonics.

``tagging.detect`` asks something else, whether one channel or region responds, and
gives an exact p-value for a paper. This pools all channels, so that it misses little.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import stats

from .._inputs.labels import UNLABELLED
from .._utils.types import Array
from .scan import ORDERS, LineScan, strongest_direction

MIN_EVIDENCE = 3.0  # noise passes it about 3 times in 1,000
_SLOW, _SLOW_REACH = 4.0, 20.0  # Hz: such a flicker has harmonics up to here
SLOWEST = 4.5  # Hz; below it, drift and eye movements make peaks
_SURROGATES, _SHUFFLES = 400, 100


def stands_out(scan: LineScan, freqs: Array, margin: float = 0.0) -> bool:
    """Tell whether the flickers together, or any one, stand out of the noise."""
    return overall_evidence(scan, freqs) >= MIN_EVIDENCE + margin


def overall_evidence(scan: LineScan, freqs: Array) -> float:
    """Return the evidence of all flickers together, or of the clearest one."""
    scores = np.array(list(class_evidence(scan, freqs).values()))
    if not scores.size:
        return 0.0
    if scan.unlabelled:
        together = unlabelled_scores(scan, freqs[np.isfinite(freqs)], np.ones(1))[0]
    else:
        together = scores.sum(axis=0).max() / np.sqrt(len(scores))
    # The best of several classes pays for having been chosen.
    return float(max(together, scores.max() - 0.6 * np.sqrt(np.log(len(scores))) - 0.3))


def class_evidence(scan: LineScan, freqs: Array) -> dict[int, Array]:
    """Return the two kinds of evidence of each flicker that can be looked for."""
    scores, known = {}, np.nan_to_num(freqs)
    for k in np.flatnonzero(scan.weights(known).any(axis=1)).tolist():
        if scan.unlabelled or k in scan.members:
            spectra, hertz = scan.of_class(k), known[k]
            scores[k] = scan.score(spectra, hertz)
            if hertz < _SLOW:
                harmonics = np.arange(hertz, _SLOW_REACH, hertz)
                scores[k] = np.maximum(
                    scores[k], summed_evidence(scan, spectra, harmonics)
                )
    return scores


def summed_evidence(scan: LineScan, spectra: Array, hertz: Array) -> Array:
    """Return the two kinds of evidence for lines at all these frequencies."""
    values = scan.harmonics(spectra, hertz)[..., 0]
    weights = scan.weights(hertz)[:, 0]
    values = values[:, weights > 0] / weights[weights > 0]
    return values.sum(axis=1) / np.sqrt(max(values.shape[1], 1))


def joint_scores(scan: LineScan, spectra: Array, freqs: Array, ratios: Array) -> Array:
    """Return the evidence of all classes together, for each ratio."""
    scores = [
        scan.score(own, hertz * ratios) * _allowed(scan, hertz, ratios)
        for own, hertz in zip(spectra, freqs, strict=True)
    ]
    return np.sum(scores, axis=0).max(axis=0) / np.sqrt(len(freqs))


def unlabelled_scores(scan: LineScan, freqs: Array, ratios: Array) -> Array:
    """Return the evidence that each epoch shows one of the flickers, for each ratio."""
    stated = np.unique(freqs)
    pooled = np.stack([scan.of_class(UNLABELLED)] * len(stated))
    # Flickers within a bin of each other would count one peak several times.
    bins = np.outer(ratios, np.diff(stated)) * scan.duration
    overlap = np.sqrt(len(stated) / (1 + bins.clip(max=1).sum(axis=1)))
    together = joint_scores(scan, pooled, stated, ratios) / overlap
    if len(stated) == 1 or not scan.usable.any():
        return together

    # Many flickers fill the pooled spectrum evenly, and only each epoch's best shows.
    # What that is by chance comes from the same evidence, shifted in frequency.
    rng = np.random.default_rng(0)
    noise = scan.evidence[:, scan.usable]
    rows = rng.integers(len(noise), size=(_SURROGATES, 1))
    shifts = rng.integers(noise.shape[1], size=(_SURROGATES, 1))
    shifted = noise[rows, (shifts + np.arange(len(scan.usable))) % noise.shape[1]]
    both = np.concatenate([scan.evidence, shifted]).astype(np.float32)
    fine = scan.step / ORDERS[-1]
    index = np.rint(np.outer(stated, ratios) / fine).astype(int)
    needed, index = np.unique(index, return_inverse=True)
    scores = scan.score(both, needed * fine)
    best = np.full((len(both), len(ratios)), -np.inf)
    for hertz, columns in zip(stated, index.reshape(len(stated), -1), strict=True):
        allowed = _allowed(scan, hertz, ratios)
        np.maximum(best, scores[:, columns] * allowed, out=best)
    real, chance = np.split(best, [len(noise)])
    error = chance.std(axis=0) * np.sqrt(1 / len(real) + 1 / len(chance))
    return np.maximum(together, (real.mean(0) - chance.mean(0)) / error.clip(1e-9))


def support_without(scan: LineScan, freqs: Array, ratio: float, best: float) -> float:
    """Return the evidence for a ratio, without labels and without one flicker's lines.

    That flicker may be a rhythm, whose harmonics would support it.
    """
    apart = abs(scan.hertz[:, np.newaxis] - ratio * best * ORDERS).min(axis=1)
    masked = scan.without(apart * scan.duration <= 1)
    return float(unlabelled_scores(masked, freqs[freqs != best], np.array([ratio]))[0])


def take_turns(scan: LineScan, freqs: Array) -> float:
    """Return the evidence that each epoch holds one of these lines and not the others.

    Flickers exclude each other. Rhythms, devices and the edges of filters do not, and
    each epoch's best score is then no higher than with the epochs shuffled.
    """
    scores = scan.score(scan.evidence, freqs)
    copies = np.broadcast_to(scores, (_SHUFFLES, *scores.shape))
    chance = np.random.default_rng(0).permuted(copies, axis=1).max(axis=2).mean(axis=1)
    return float((scores.max(axis=1).mean() - chance.mean()) / max(chance.std(), 1e-9))


def _allowed(scan: LineScan, hertz: float, ratios: Array) -> Array:
    """Tell where a flicker may be sought: not among the slow artefacts."""
    shown = hertz * ratios
    lowest = max(min(SLOWEST, 0.75 * hertz), min(4 / scan.duration, 0.95 * hertz))
    return (ratios == 1) | ((shown >= lowest) & (scan.weights(shown)[..., 0] > 0))


@dataclass(frozen=True, eq=False)
class SecondLook:
    """The spatial patterns of some lines, each with its evidence."""

    scan: LineScan
    patterns: Array  # (lines, components)
    strength: Array

    @classmethod
    def of(cls, scan: LineScan, classes: Collection[int], freqs: Array) -> SecondLook:
        """Take the pattern of each harmonic of these classes."""
        patterns, strength = [], []
        for k in sorted(classes):
            evidence, hertz = scan.of_class(k).max(axis=0), np.nan_to_num(freqs[k])
            for at in scan.index(hertz)[scan.weights(hertz) > 0]:
                direction = strongest_direction(scan.white[at, scan.rows_of(k)])
                patterns.append(np.linalg.lstsq(scan.whiteners[at], direction)[0])
                strength.append(max(evidence[at], 0))
        return cls(scan, np.array(patterns), np.array(strength))

    def evidence(self, k: int, hertz: Array) -> Array:
        """Return class k's two kinds of evidence, (2, lines); 0 where unusable."""
        scan, found = self.scan, np.zeros((2, len(hertz)))
        usable = (scan.weights(hertz)[:, 0] > 0) & bool(len(self.patterns))
        for line in np.flatnonzero(usable):
            at = scan.index(hertz[line])[0]
            seen = self.patterns @ scan.whiteners[at].T
            seen /= np.linalg.norm(seen, axis=1, keepdims=True).clip(1e-30)
            direction = strongest_direction(seen * self.strength[:, np.newaxis])
            spatial = direction @ scan.whiteners[at]
            found[:, line] = _against_neighbours(scan, at, k, spatial)
        return found


def _against_neighbours(scan: LineScan, at: int, k: int, spatial: Array) -> Array:
    """Return the normal scores of the power through a filter, and of the mean's."""
    values = scan.through(spatial, at)[:, scan.rows_of(k)]
    noise = np.mean(abs(values[1:]) ** 2, axis=0) + 1e-30
    # A noisy epoch counts for less; the scale leaves noise with a power of 1.
    weights = 1 / np.maximum(noise, noise.mean())
    peak, n = values[0] * np.sqrt(weights / np.mean(weights * noise)), len(noise)
    ratios = [np.mean(abs(peak) ** 2), n * abs(peak.mean()) ** 2]
    p = stats.f.sf(ratios, [2 * n, 2], 2 * values[1:].size)
    return stats.norm.isf(p).clip(-9, 9)
