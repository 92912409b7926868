"""What the response may be like, and the one score that weighs the alternatives.

A hypothesis has the log weight log prior + β Σ log p(epoch | other epochs). The scores
are averaged over the hypotheses, so that with little evidence the result falls back to
the untrained one, and no threshold decides between two that are close.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..._utils.types import Array
from .em import Hypothesis, MixtureData, iterate, learn_background
from .free_running import FreeRunning, follow_phase
from .locking import Locking, smooth_terms
from .phases import Start, find_starts, tuned
from .prior import Guide

_FREE_STEPS, _LOCKED_STEPS = 2, 6
_NEGLIGIBLE = 7.0  # nats behind the best hypothesis


@dataclass(frozen=True, eq=False)
class Fit:
    """A hypothesis, and the leave-one-out scores that it gives."""

    hypothesis: Hypothesis
    scores: Array  # (epochs, stimuli)
    running: FreeRunning | None = None


def untrained_hypothesis(training: MixtureData) -> Hypothesis:
    """Return the hypothesis that the response is as the priors expect."""
    lines, log_prior = training.lines, np.log(training.hyper.untrained)
    return Hypothesis("untrained", lines.usable, log_prior, nested=lines.nested())


def untrained_scores(training: MixtureData, guide: Guide | None = None) -> Array:
    """Score by the prior's S, in units of each line's B as the other epochs show it.

    The other hypotheses learn B too. Without it, noise above the model's level would
    count as evidence for this one, whose S spans all components. A ``guide``, the
    model of other subjects, takes the prior's place.
    """
    if guide is not None:
        return guide.log_ratios(training.z)
    hypothesis = untrained_hypothesis(training)
    ratios = training.prior.log_ratios(training.z)
    strength = training.prior.axes().strength[0, :, np.newaxis]
    offset = np.log1p(strength).sum(axis=-1)
    energy, expected = ratios + offset, np.sum(strength / (1 + strength), axis=-1)
    guesses = training.weights(hypothesis.summed(ratios), hypothesis)[:, 0]
    absent = (1 - training.lines.reached(guesses)) * hypothesis.usable
    sums = np.array([absent * energy / expected, absent]).sum(axis=-1, keepdims=True)
    background = learn_background(sums[0], sums[1], training.hyper, leave_out=True)
    return hypothesis.summed(energy / background - offset)


def fit_hypotheses(
    training: MixtureData, guide: Guide | None, onsets: Array | None, may_lock: bool
) -> list[Fit]:
    """Fit every hypothesis. ``onsets`` are the trials' times, on one clock."""
    lines, hyper = training.lines, training.hyper
    scores = untrained_scores(training, guide)
    fits = [Fit(untrained_hypothesis(training), scores)]

    unlocked = np.log((1 - hyper.untrained) * (1 - hyper.locked))
    variants = [(lines.harmonics, 1 - hyper.sidebands), (lines.usable, hyper.sidebands)]
    for usable, chance in variants[: 1 + bool(np.any(lines.orders < 0))]:
        free = Hypothesis(
            "free", usable, unlocked + np.log(chance), nested=lines.nested()
        )
        scores = iterate(training, free, scores, _FREE_STEPS)
        fits.append(Fit(free, scores))
    if may_lock:
        starts = find_starts(training, scores)
        fits += _locked_fits(training, starts, guide, fits[0].scores)
    best = fits[int(np.argmax(log_weights(training, fits)))]
    if best.hypothesis.phase == "locked":
        # Only now, as the first guesses would tune λ and b to their own errors.
        locked = tuned(training, best.hypothesis, best.scores)
        fits[fits.index(best)] = Fit(locked, iterate(training, locked, best.scores, 1))
    elif onsets is not None:
        free_fit = fits[1]
        found = follow_phase(training, free_fit.hypothesis, free_fit.scores, onsets)
        if found is not None:
            log_prior = free_fit.hypothesis.log_prior + special.logit(hyper.running)
            running = replace(free_fit.hypothesis, phase="running", log_prior=log_prior)
            fits.append(Fit(running, found[1], found[0]))
    return fits


def _locked_fits(
    training: MixtureData, starts: list[Start], guide: Guide | None, advised: Array
) -> Iterator[Fit]:
    lines, hyper = training.lines, training.hyper
    log_prior = np.log((1 - hyper.untrained) * hyper.locked)
    if len(np.unique(lines.freqs)) < len(lines.freqs):
        log_prior += len(training.z)  # only a locked design would share a frequency
    terms = smooth_terms(lines.freqs, hyper.width)
    centres: list[Array | None] = [None] * len(starts)
    if guide is not None and guide.rotation is not None:
        starts = [*starts, Start(guide.rotation, 0.0, advised)]
        centres.append(guide.expected_mean())
    labelled = np.sum(~training.allowed.all(axis=1)) >= len(lines.freqs)
    for start, centre in zip(starts, centres, strict=True):
        shape = hyper.smooth_shares[0], hyper.locked_shares[0]
        locking = Locking(start.rotation, terms, *shape, centre)
        locked = Hypothesis(
            "locked", lines.usable, log_prior + start.log_prior, locking
        )
        if labelled:
            locked = tuned(training, locked, start.scores)
        scores = iterate(training, locked, start.scores, _LOCKED_STEPS)
        yield Fit(locked, scores)


def log_weights(training: MixtureData, fits: Sequence[Fit]) -> Array:
    """Return each hypothesis's log prior and tempered evidence, not normalised."""
    return _log_weights(training, fits)[0]


def plausible(training: MixtureData, fits: Sequence[Fit]) -> list[Fit]:
    """Return the fits that have any weight, the likeliest first."""
    weights = log_weights(training, fits)
    ranked = np.argsort(-weights)
    return [fits[k] for k in ranked if weights[k] > weights.max() - _NEGLIGIBLE]


def left_out_scores(training: MixtureData, fits: Sequence[Fit]) -> Array:
    """Average the fits' scores; an epoch has no say in the weights that it gets."""
    total, each = _log_weights(training, fits)
    weights = special.log_softmax(total[:, np.newaxis] - each, axis=0)
    scores = np.array([fit.scores for fit in fits])
    return averaged(scores, weights[..., np.newaxis], training.hyper.temper)


def averaged(scores: Array, log_weights: Array, temper: float) -> Array:
    """Average the tempered likelihood ratios over the first axis."""
    return special.logsumexp(log_weights + temper * scores, axis=0) / temper


def _log_weights(training: MixtureData, fits: Sequence[Fit]) -> tuple[Array, Array]:
    """Also return what each epoch adds, (hypotheses, epochs)."""
    scores = np.array([fit.scores for fit in fits])
    each = training.hyper.evidence_temper * training.log_likelihoods(scores)
    priors = np.array([fit.hypothesis.log_prior for fit in fits])
    return priors + each.sum(axis=1), each
