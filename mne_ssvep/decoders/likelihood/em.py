"""Expectation–maximisation over which stimulus each epoch shows, under one hypothesis.

Each epoch is scored by a model of the others, so that it cannot confirm itself, and so
that the summed likelihood is a fair judge between hypotheses. y is z on the axes of S.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..._dsp.harmonics import power
from ..._storage.classes import stored_as
from ..._utils.types import Array
from .hyperparameters import Hyperparameters
from .lines import Lines
from .locking import Locking
from .pattern import Axes, PatternPrior, learn_axes

_N_FOLDS = 16  # for the pattern, which takes an eigendecomposition for each
_VALUES_AT_ONCE = 2**15  # epochs × lines × stimuli
_CONVERGED = 0.02  # the mean change of an epoch's responsibilities


@stored_as("Hypothesis")
@dataclass(frozen=True, eq=False)
class Hypothesis:
    """What a response may be like."""

    phase: str  # "untrained", "free", "running" or "locked"
    usable: Array  # (lines, stimuli): the lines that respond
    log_prior: float
    locking: Locking | None = None
    nested: Array | None = None  # (lines, stimuli): equal where two lines are one

    def summed(self, ratios: Array) -> Array:
        """Return the scores of log ratios (epochs, lines, stimuli).

        A line of nested stimuli gets the mean of their ratios. It is far stronger than
        the lines that tell them apart, so any error in its size would outvote those.
        """
        if self.nested is not None and self.locking is None:
            numbers = self.nested[self.usable]
            _, line, counts = np.unique(
                numbers, return_inverse=True, return_counts=True
            )
            grouped = ratios[:, self.usable][:, np.argsort(line)]
            total = np.logaddexp.reduceat(grouped, counts.cumsum() - counts, axis=1)
            ratios = ratios.copy()
            ratios[:, self.usable] = (total - np.log(counts))[:, line]
        return np.sum(ratios * self.usable, axis=1)


@stored_as("Response")
@dataclass(frozen=True, eq=False)
class ResponseDensity:
    """The density of y: CN(μ, B + S) if its stimulus is attended, else CN(0, B)."""

    mean: Array  # μ: (models, lines, stimuli, axes)
    variance: Array  # 1 + S: the same
    background: Array | float = 1.0  # B: the same

    def log_ratios(self, y: Array) -> Array:
        """Return log p(y | response) / p(y | noise), (epochs, lines, stimuli)."""
        noise, total = self.background, self.variance + self.background - 1
        terms = power(y) / noise - power(y - self.mean) / total - np.log(total / noise)
        return terms @ np.ones(terms.shape[-1])


@dataclass(frozen=True, eq=False)
class MixtureData:
    """The epochs to learn from, and what is expected of them."""

    z: Array  # (epochs, lines, stimuli, components)
    allowed: Array  # (epochs, classes): false where a label rules a class out
    lines: Lines
    prior: PatternPrior
    hyper: Hyperparameters

    @cached_property
    def ranks(self) -> Array:
        """Each epoch's rank by energy; folds made of it do not depend on the order."""
        return np.argsort(np.argsort(power(self.z[:, 0]).sum(axis=(1, 2))))

    def responsibilities(self, scores: Array, temper: float | None = None) -> Array:
        """Return each epoch's probability of showing each stimulus."""
        odds = (temper or self.hyper.temper) * self._class_scores(scores)
        return special.softmax(odds, axis=-1)[..., : scores.shape[-1]]

    def log_likelihoods(self, scores: Array) -> Array:
        """Return each epoch's log likelihood ratio, over the classes it may show."""
        scores = self._class_scores(scores)
        top = scores.max(axis=-1, keepdims=True)  # SciPy's logsumexp is far slower
        return top[..., 0] + np.log(np.exp(scores - top).sum(-1) / self.allowed.sum(1))

    def weights(self, scores: Array, hypothesis: Hypothesis) -> Array:
        """Return the responsibilities at each line, (epochs, lines, stimuli)."""
        locked = hypothesis.locking is not None
        temper = self.hyper.locked_temper if locked else self.hyper.temper
        return self.responsibilities(scores, temper)[:, np.newaxis] * hypothesis.usable

    def axes(self, weights: Array, locking: Locking | None, leave_out: bool) -> Axes:
        """Return the axes of all epochs, or for each epoch those of the other folds."""
        included, model = np.ones((1, len(self.z))), np.zeros(1, int)
        if leave_out:
            model = self.ranks % _N_FOLDS
            included = 1.0 * (model != np.arange(model.max() + 1)[:, np.newaxis])
        axes = learn_axes(self.z, weights, included, self.prior, self.hyper, locking)
        return Axes(axes.strength[model], axes.vectors[model])

    def _class_scores(self, scores: Array) -> Array:
        has_rest = self.allowed.shape[1] > scores.shape[-1]
        scores = with_rest(scores, has_rest) if has_rest else scores
        return scores if self.allowed.all() else np.where(self.allowed, scores, -np.inf)


def iterate(
    training: MixtureData, hypothesis: Hypothesis, scores: Array, n_steps: int
) -> Array:
    """Start from these scores; return leave-one-out ones, (epochs, stimuli)."""
    weights = training.weights(scores, hypothesis)
    for _ in range(n_steps):
        scores = _left_out_scores(training, hypothesis, weights)
        earlier, weights = weights, training.weights(scores, hypothesis)
        if abs(weights[:, 0] - earlier[:, 0]).sum(axis=1).mean() < _CONVERGED:
            break
    return scores


def maximise(
    training: MixtureData, hypothesis: Hypothesis, weights: Array
) -> tuple[Axes, ResponseDensity]:
    """Return the model of all epochs, which scores new ones."""
    axes = training.axes(weights, hypothesis.locking, leave_out=False)
    absent = 1 - training.lines.reached(weights[:, 0])
    parts = training.z, weights, absent, axes, hypothesis.locking
    return axes, _density(*parts, training.hyper, leave_out=False)[1]


def _left_out_scores(
    training: MixtureData, hypothesis: Hypothesis, weights: Array
) -> Array:
    """Score each epoch by a model of the others, a few lines at a time."""
    z, locking = training.z, hypothesis.locking
    axes = training.axes(weights, locking, leave_out=True)
    absent = 1 - training.lines.reached(weights[:, 0])
    ratios = np.zeros(weights.shape)
    step = max(_VALUES_AT_ONCE // weights[:, 0].size, 1)
    end = np.flatnonzero(hypothesis.usable.any(axis=1)).max() + 1
    for at in (slice(first, min(first + step, end)) for first in range(0, end, step)):
        own = Axes(axes.strength[:, at], axes.vectors[:, at])
        parts = z[:, at], weights[:, at], absent[:, at], own, locking and locking.at(at)
        y, density = _density(*parts, training.hyper, leave_out=True)
        ratios[:, at] = density.log_ratios(y)
    return hypothesis.summed(ratios)


def _density(
    z: Array,
    weights: Array,
    absent: Array,
    axes: Axes,
    locking: Locking | None,
    hyper: Hyperparameters,
    leave_out: bool,
) -> tuple[Array, ResponseDensity]:
    """Return y and its density. B is y's power where the response is ``absent``."""
    y = z @ axes.vectors.conj()
    if locking is None:
        density = free_density(y, weights, axes, hyper, leave_out)
    else:
        density = locked_density(z, y, weights, axes, locking, leave_out)
    # The noise model knows a line by its neighbours, and misses a narrow rhythm on it.
    absent = absent[..., np.newaxis]
    background = learn_background(absent * power(y), absent, hyper, leave_out)
    return y, replace(density, background=background)


def learn_background(
    energy: Array, counts: Array, hyper: Hyperparameters, leave_out: bool
) -> Array:
    """Return B: the epochs' energy over their counts, shrunk to the noise model's 1."""
    prior = hyper.background_epochs
    return (_total(energy, leave_out) + prior) / (_total(counts, leave_out) + prior)


def free_density(
    y: Array, weights: Array, axes: Axes, hyper: Hyperparameters, leave_out: bool
) -> ResponseDensity:
    """Return a density of zero mean, in which each stimulus has a gain of its own."""
    energy = _total(weights * power(y[..., 0]), leave_out)
    counts = _total(weights, leave_out)
    typical = energy.sum(-1, keepdims=True) / (counts.sum(-1, keepdims=True) + 1e-9)
    gain = energy / typical.clip(1e-9) + hyper.gain_epochs
    gain /= counts + hyper.gain_epochs
    strength = axes.strength[:, :, np.newaxis]
    variance = np.ones((*gain.shape, 1)) + strength
    # A stimulus that seems silent may just not have been shown yet.
    variance[..., 0] = np.maximum(variance[..., 0] * gain, 1 + strength[..., 0] / 5)
    return ResponseDensity(np.zeros(1), variance)


def locked_density(
    z: Array, y: Array, weights: Array, axes: Axes, locking: Locking, leave_out: bool
) -> ResponseDensity:
    """Return the density that the posterior of the mean predicts."""
    total = weights.transpose(1, 2, 0)[:, :, np.newaxis] @ z.transpose(1, 2, 0, 3)
    sums, counts = total[:, :, 0] @ axes.vectors.conj(), _total(weights, leave_out)
    if leave_out:
        sums = sums - weights[..., np.newaxis] * y
    centre = 0 if locking.centre is None else locking.centre @ axes.vectors.conj()
    sums -= counts[..., np.newaxis] * centre
    mean, variance = locking.posterior(sums, counts.clip(0), axes.strength)
    return ResponseDensity(centre + mean, 1 + variance)


def allowed_classes(targets: Array, n_classes: int) -> Array:
    """Tell which classes each epoch may show: that of its label, or else all."""
    known = targets[:, np.newaxis]
    return (known < 0) | (known == np.arange(n_classes))


def with_rest(scores: Array, has_rest: bool) -> Array:
    """Add the column of rest, if there is one: no response has a log ratio of 0."""
    zeros = np.zeros((*scores.shape[:-1], int(has_rest)), scores.dtype)
    return np.concatenate([scores, zeros], axis=-1)


def _total(values: Array, leave_out: bool) -> Array:
    """Sum over all epochs, or for each epoch over the others."""
    total = values.sum(axis=0, keepdims=True)
    return total - values if leave_out else total
