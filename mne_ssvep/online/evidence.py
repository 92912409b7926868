"""How scores become probabilities, and how high one must be for a trial to stop."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from .._storage.classes import stored_as
from .._utils.types import Array

# How many scores the pooled mean and variance count for, beside a stimulus's own.
_MEAN_PRIOR, _VARIANCE_PRIOR = 2, 10
# From nearly normal to exponential, which is the power in one bin of one channel.
_SKEWNESS = (0.3, 2.0)
_LOWEST_Z = -2.5  # the gamma density has a lower end, and real scores may pass it
_STRONGEST, _EM_STEPS = 0.98, 10
_MIN_EPOCHS = 20  # fewer cannot show an error rate of a few percent
_LOWEST_THRESHOLD = 0.7
_FEWEST_STOPS = 0.1  # of the fitted epochs
_THRESHOLD_PRIOR = 3  # imagined stops, each wrong as often as the threshold allows


@stored_as("NullScores")
@dataclass(frozen=True, eq=False)
class NullScores:
    """How each stimulus scores while it is not attended: a shifted gamma density."""

    mean: Array  # (stimuli,)
    spread: Array
    shape: float

    def surprise(self, scores: Array) -> Array:
        """Return −log of the chance that an unattended stimulus scores this high."""
        standard = (scores - self.mean) / self.spread
        gamma = np.maximum(self.shape + standard * np.sqrt(self.shape), 0)
        tail = special.gammaincc(self.shape, gamma)
        # Far out, where the tail underflows, its logarithm falls as −gamma.
        return np.where(tail > 1e-300, -np.log(tail + 1e-300), np.maximum(gamma, 700))

    def normal_scores(self, scores: Array) -> Array:
        """Return the standard normal values that are as rare as these scores."""
        return np.maximum(-special.ndtri_exp(-self.surprise(scores)), _LOWEST_Z)

    def at(self, z: float) -> Array:
        """Return the score of each stimulus that is as rare as this normal value."""
        gamma = special.gammainccinv(self.shape, special.ndtr(-z))
        return self.mean + self.spread * (gamma - self.shape) / np.sqrt(self.shape)

    def raised_to(self, scores: Array, weights: Array) -> NullScores:
        """Move all stimuli up, as far as these null scores are clearly higher."""
        if not (count := weights.sum()):
            return self
        standard = (scores - self.mean) / self.spread
        mean = np.sum(weights * standard) / count
        if (rise := mean - 1 / np.sqrt(count)) <= 0:  # less one standard error
            return self
        spread = np.sqrt(np.sum(weights * (standard - mean) ** 2) / count)
        raised = self.mean + rise * self.spread
        return NullScores(raised, max(spread, 1) * self.spread, self.shape)


def match_null(scores: Array, weights: Array) -> NullScores:
    """Match the moments of (epochs, stimuli); a weight of 1 is one score of noise."""

    def shrunk_mean(values: Array, prior: int) -> Array:
        totals = np.sum(weights * values, axis=0)
        pooled = totals.sum() / weights.sum()
        return (totals + prior * pooled) / (weights.sum(axis=0) + prior)

    mean = shrunk_mean(scores, _MEAN_PRIOR)
    spread = np.sqrt(shrunk_mean((scores - mean) ** 2, _VARIANCE_PRIOR)) + 1e-150
    standard = np.where(weights > 0, scores - mean, 0) / spread
    standard -= np.average(standard, weights=weights)
    squares = weights * standard**2 / weights.sum()
    skewness = np.sum(squares * standard) / (squares.sum() + 1e-12) ** 1.5
    return NullScores(mean, spread, 4 / np.clip(skewness, *_SKEWNESS) ** 2)


def fit_strength(surprise: Array) -> float:
    """Return how clearly one stimulus of each epoch stands out, from 0 to 1.

    The attended stimulus's p-value has the density (1 − s) p^−s, and the others' is
    flat. So s times −log p are the log odds, and s is fitted without labels, by maximum
    likelihood. Under a weak response a high score is as likely noise, and s says so.
    """

    def deviance(strength: float) -> float:
        ratios = strength * surprise + np.log1p(-strength)
        return -np.sum(special.logsumexp(ratios, axis=1))

    return float(optimize.minimize_scalar(deviance, bounds=(0, _STRONGEST)).x)


def unattended(scores: Array) -> Array:
    """Return the probability that each of (epochs, stimuli) is noise.

    The best of several noises is noise too, and leaving each epoch's winner out would
    hide the tail. So expectation–maximisation puts the doubtful ones back.
    """
    weights = 1.0 * (np.arange(scores.shape[1]) != scores.argmax(axis=1)[:, np.newaxis])
    for _ in range(_EM_STEPS):
        surprise = match_null(scores, weights).surprise(scores)
        weights = 1 - special.softmax(fit_strength(surprise) * surprise, axis=1)
    return weights


def fit_temper(scores: Array, beliefs: Array, most: float) -> float:
    """Return the factor that makes the scores the best log odds of these beliefs.

    Both are (epochs, classes). It is 0 for scores that foretell nothing of them.
    """

    def cross_entropy(temper: float) -> float:
        return -np.sum(beliefs * special.log_softmax(temper * scores, axis=1))

    return float(optimize.minimize_scalar(cross_entropy, bounds=(0, most)).x)


def confidence(log_odds: Array, favourite: Array) -> Array:
    """Return the probability of each epoch's favourite, by the odds of all classes."""
    return special.softmax(log_odds, axis=1)[np.arange(len(favourite)), favourite]


def fit_temper_to_labels(scores: Array, truth: Array) -> float:
    """Return the factor that makes held-out scores the best log odds of the labels.

    As in Platt's scaling, the labels are softened by one imagined error, so that the
    factor stays finite where every epoch is right.
    """
    usable = np.isfinite(scores).all(axis=1)  # a fold may have lacked the rest class
    scores, (n_epochs, n_classes) = scores[usable], scores[usable].shape
    if not n_epochs or not (spread := np.median(np.ptp(scores, axis=1))):
        return 0.0
    doubt = 1 / (n_epochs + 2)
    beliefs = np.full(scores.shape, doubt / (n_classes - 1))
    beliefs[np.arange(n_epochs), truth[usable]] = 1 - doubt
    return fit_temper(scores / spread, beliefs, most=1000) / spread


@stored_as("TrackRecord")
@dataclass(frozen=True, eq=False)
class TrackRecord:
    """How the fitted epochs fared at each length but the longest."""

    confidence: Array  # (lengths, epochs), the probability of the favourite
    wrong: Array  # (lengths, epochs), the chance that the favourite was an error

    def threshold(self, error_rate: float) -> float:
        """Return the lowest confidence whose early stops kept to this error rate.

        Evidence comes in jumps, so a trial that stops is mostly far surer than the
        threshold asks. At 1 − ``error_rate``, clear trials would wait for nothing.
        """
        if self.confidence.shape[1] < _MIN_EPOCHS or not len(self.confidence):
            return 1 - error_rate
        # So few stops would save little time, and artifacts cause as many.
        if np.mean(self.confidence.max(axis=0) >= _LOWEST_THRESHOLD) < _FEWEST_STOPS:
            return np.inf
        levels = special.expit(np.arange(special.logit(_LOWEST_THRESHOLD), 8, 0.05))
        for level in levels[levels < 1 - error_rate].tolist():
            passes = self.confidence >= level
            early = np.flatnonzero(passes.any(axis=0))
            errors = self.wrong[passes.argmax(axis=0)[early], early].sum()
            errors += _THRESHOLD_PRIOR * (1 - level)
            if errors <= error_rate * (len(early) + _THRESHOLD_PRIOR):
                return level
        return 1 - error_rate
