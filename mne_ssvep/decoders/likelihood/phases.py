"""The search for the phases of a locked response, from which EM then starts.

EM finds a local optimum, and guesses by energy alone can hold it at a wrong delay. So a
cheap EM runs for all candidate delays at once, with fixed axes and a smooth mean, and
drops the worse half at each step.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._dsp.harmonics import power
from ..._utils.types import Array
from .em import Hypothesis, MixtureData
from .hyperparameters import Hyperparameters
from .lines import Lines
from .locking import smooth_terms, weighted_sums
from .pattern import Axes, learn_axes

_DELAY_STEP, _LATENCY_STEP = 0.025, 0.005
_N_FOLDS, _N_STEPS, _N_KEPT, _N_STARTS = 8, 8, 12, 3
_SCREENED_VALUES = 2**11  # stimuli × lines × axes; bounds the axes
_HOPELESS = 15.0  # nats behind the best start
_ALIKE = 0.7  # the share of equal decisions that makes two starts one


@dataclass(frozen=True, eq=False)
class Start:
    """Phases to try, and the scores that they give."""

    rotation: Array  # (lines, stimuli)
    log_prior: float
    scores: Array  # (epochs, stimuli)


def candidate_phases(
    lines: Lines, hyper: Hyperparameters, step: float
) -> tuple[Array, Array, Array]:
    """Return the rotations (candidates, lines, stimuli), log priors and latencies.

    First come the stated phases after each latency. Most spellers let the phase rise
    evenly with the frequency, which looks like one long delay; trying those too finds
    phases that were not given, or given wrongly. Their latency is NaN.
    """
    radians, stated = 2 * np.pi * lines.freqs, lines.phases
    latencies = np.arange(0, hyper.longest_latency + 1e-9, step)
    spacing = np.diff(np.unique(lines.freqs)).min(initial=2.0)
    reach = 0.5 / max(spacing, 0.2)  # longer delays repeat these
    delays = hyper.longest_latency / 2 + np.arange(-reach, reach, _DELAY_STEP)
    angles = np.vstack(
        [
            (0 if stated is None else stated) - np.outer(latencies, radians),
            -np.outer(delays, radians),
        ]
    )
    chance = 0.5 if stated is None else hyper.stated_phases
    priors = np.r_[
        np.full(len(latencies), chance / len(latencies)),
        np.full(len(delays), (1 - chance) / len(delays)),
    ]
    rotations = np.exp(1j * lines.orders[:, np.newaxis] * angles[:, np.newaxis])
    return rotations, np.log(priors), np.r_[latencies, np.full(len(delays), np.nan)]


def find_starts(training: MixtureData, scores: Array) -> list[Start]:
    """Return the few best phases that sort the epochs differently."""
    lines, hyper = training.lines, training.hyper
    rotations, log_priors, _ = candidate_phases(lines, hyper, _DELAY_STEP / 2)
    screen = _Screen(training, scores)
    kept, scores = np.arange(len(rotations)), screen.energy_scores[np.newaxis]
    for _ in range(_N_STEPS):
        scores, likelihoods = screen.step(scores, rotations[kept])
        evidence = hyper.evidence_temper * likelihoods + log_priors[kept]
        best = np.argsort(-evidence)[: max(len(kept) // 2, _N_KEPT)]
        kept, scores, evidence = kept[best], scores[best], evidence[best]
    starts: list[Start] = []
    for candidate, own, behind in zip(
        kept, scores, evidence[0] - evidence, strict=True
    ):
        alike = [np.mean(own.argmax(1) == start.scores.argmax(1)) for start in starts]
        if behind < _HOPELESS and max(alike, default=0) < _ALIKE:
            starts.append(Start(rotations[candidate], log_priors[candidate], own))
    return starts[:_N_STARTS]


class _Screen:
    """The cheap EM, in single precision. Each fold is scored by the others' mean."""

    def __init__(self, training: MixtureData, scores: Array) -> None:
        z, lines, hyper = training.z, training.lines, training.hyper
        n_epochs, _, n_stimuli, _ = z.shape
        # A weak subject may respond at the sidebands alone, or along an axis that the
        # guesses by energy have missed, so all lines and axes get a like say.
        n_axes = int(np.clip(_SCREENED_VALUES // lines.usable.size, 2, 8))
        prior = training.prior
        prior = replace(prior, powers=prior.powers.clip(prior.powers[0] / 3))
        weights = training.responsibilities(scores, 0.5)[:, np.newaxis] * lines.usable
        everyone, wide = np.ones((1, n_epochs)), replace(hyper, n_axes=n_axes)
        axes = learn_axes(z, weights, everyone, prior, wide)
        least = hyper.screen_power * np.arange(1, axes.strength.shape[-1] + 1) ** -0.7
        strength = axes.strength[0].clip(least, hyper.screen_power)
        # A rhythm on one line would outvote the others, were they not levelled.
        y = z @ axes.vectors.conj() * lines.usable[..., np.newaxis]
        y /= np.sqrt(
            (power(y).sum(axis=0) + hyper.screen_epochs)
            / (n_epochs + hyper.screen_epochs)
        )

        scatter = 1 + strength / 2  # half of the power is taken to be locked
        self.energy_scores = np.einsum("elsa,la->es", power(y), 1 - 1 / scatter)
        self.energy_scores -= np.log(scatter).sum(axis=1) @ lines.usable
        self.energy_scores = self.energy_scores.astype(np.float32)
        self.terms = smooth_terms(lines.freqs, 2 * hyper.width).astype(np.float32)
        counts = np.sum(self.terms**2, axis=0) * n_epochs / n_stimuli
        gain = 1 / (2 * scatter / strength + counts[:, None, None, None])
        self.gain = gain.astype(np.float32)  # (terms, 1, lines, axes)
        self.training = training
        self.n_folds = min(_N_FOLDS, n_epochs)
        self.fold, self.place = np.divmod(training.ranks, self.n_folds)[::-1]
        shape = self.n_folds, n_stimuli, self.place.max() + 1, *strength.shape
        folded = np.zeros(shape, np.complex64)
        folded[self.fold, :, self.place] = y.swapaxes(1, 2) / np.sqrt(scatter)
        self.y = folded.reshape(*shape[:3], -1).view(np.float32)

    def step(self, scores: Array, rotations: Array) -> tuple[Array, Array]:
        """Return new scores (rotations, epochs, stimuli), and their log likelihoods."""
        training, shape = self.training, (len(rotations), *scores.shape[1:])
        scores = np.broadcast_to(scores, shape)
        new, likelihoods = np.empty(shape, np.float32), np.empty(len(rotations))
        size = max(2**18 // (self.y.size // self.y.shape[2]), 1)
        for part in (slice(k, k + size) for k in range(0, len(rotations), size)):
            guesses = training.responsibilities(
                scores[part], training.hyper.locked_temper
            )
            new[part] = self.energy_scores + self._gains(guesses, rotations[part])
            likelihoods[part] = training.log_likelihoods(new[part]).sum(axis=1)
        return new, likelihoods

    def _gains(self, guesses: Array, rotations: Array) -> Array:
        """Return what the mean adds to the scores by energy."""
        n_folds, n_stimuli, n_places, _ = self.y.shape
        turn = rotations.transpose(2, 0, 1)[..., np.newaxis].astype(np.complex64)
        folded = np.zeros((n_folds, n_stimuli, len(rotations), n_places), np.float32)
        folded[self.fold, :, :, self.place] = guesses.transpose(1, 2, 0)
        sums = (
            (folded @ self.y).view(np.complex64).reshape(n_folds, *turn.shape[:3], -1)
        )
        sums *= turn.conj()
        flat = self.terms.T @ sums.reshape(n_folds, n_stimuli, -1).view(np.float32)
        terms = flat.view(np.complex64).reshape(n_folds, -1, *sums.shape[2:])
        terms = (terms.sum(axis=0) - terms) * self.gain
        size = self.terms**2 @ power(terms).sum(axis=(3, 4))
        flat = self.terms @ terms.reshape(*terms.shape[:2], -1).view(np.float32)
        mean = flat.view(np.complex64).reshape(sums.shape)
        mean *= turn
        match = mean.reshape(*mean.shape[:3], -1).view(np.float32) @ self.y.mT
        gains = 2 * match - size[..., np.newaxis]
        return gains[self.fold, :, :, self.place].transpose(2, 0, 1)


def tuned(training: MixtureData, hypothesis: Hypothesis, scores: Array) -> Hypothesis:
    """Return the hypothesis with the λ and b of the highest marginal likelihood."""
    locking, hyper = hypothesis.locking, training.hyper
    assert locking is not None
    weights = training.weights(scores, hypothesis)
    axes = training.axes(weights, locking, leave_out=False)
    sums, *rest = _statistics(training, weights, axes)
    sums = sums * locking.rotation.conj()[..., np.newaxis]
    options = [
        replace(locking, smooth=smooth, share=share)
        for smooth in hyper.smooth_shares
        for share in hyper.locked_shares
    ]
    best = max(options, key=lambda option: option.log_evidence(sums, *rest)[0])
    return replace(hypothesis, locking=best)


def find_latency(
    training: MixtureData, hypothesis: Hypothesis, scores: Array, axes: Axes
) -> float:
    """Return the delay in seconds; NaN if other phases fit better than the stated.

    A smooth mean can take up part of a delay, so the mean here is one constant.
    """
    locking, lines = hypothesis.locking, training.lines
    assert locking is not None
    if not locking.smooth or not np.ptp(lines.freqs):
        return np.nan
    rotations, log_priors, latencies = candidate_phases(
        lines, training.hyper, _LATENCY_STEP
    )
    sums, *rest = _statistics(training, training.weights(scores, hypothesis), axes)
    straight = replace(locking, terms=np.ones((len(lines.freqs), 1)), smooth=0.8)
    parts = np.array_split(rotations.conj()[..., np.newaxis], 8)  # to bound the memory
    evidence = np.concatenate([straight.log_evidence(sums * k, *rest) for k in parts])
    evidence = training.hyper.evidence_temper * evidence + log_priors
    return float(latencies[np.argmax(evidence)])


def _statistics(training: MixtureData, weights: Array, axes: Axes) -> tuple[Array, ...]:
    """Return the arguments of ``Locking.log_evidence``, before any rotation."""
    return *weighted_sums(training.z @ axes.vectors.conj(), weights), axes.strength
