"""Flickers whose phase runs on between trials, as an LED's does.

On the clock of the recording such a response is phase-locked again: at harmonic h, an
epoch that starts at t has the mean μ exp(2πi h (f + δ) t). Neither μ nor the small
error δ of the rate is known, so both are integrated out, each stimulus by itself.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from ..._dsp.harmonics import power
from ..._storage.classes import stored_as
from ..._utils.types import Array
from .em import Hypothesis, MixtureData
from .hyperparameters import RunningPriors

_HOPELESS = -4.0  # nats
_N_STEPS, _N_AXES = 3, 2


@stored_as("FreeRunning")
@dataclass(frozen=True, eq=False)
class FreeRunning:
    """The epochs on the response's main axes, which foretell the phase of others."""

    y: Array  # (epochs, harmonics, stimuli, axes)
    weights: Array  # (epochs, harmonics, stimuli): the probability of the stimulus
    onsets: Array  # (epochs,), in seconds
    freqs: Array
    orders: Array
    strength: Array  # (harmonics, axes): the response's power over the noise's
    belief: float = 1.0  # that the phase runs on; under 1 only in a format 2 file
    priors: RunningPriors = field(default=RunningPriors())

    def evidence(self) -> float:
        """Return the log Bayes factor of a running phase against a free one."""
        total = 0.0
        for epochs in self._stretches():
            for stimulus in range(len(self.freqs)):
                turns = self._turns(stimulus, epochs, self.onsets[epochs])
                y = self.y[epochs, :, stimulus]
                weights = self.weights[epochs, :, stimulus]
                known = y * weights[..., np.newaxis]
                sums = np.einsum("geh,eha->gha", turns, known, optimize=True)
                ratios = self._log_marginal(sums, weights.sum(axis=0))
                ratios += self._free_less_scatter(y, weights)
                ratio = special.logsumexp(ratios) - np.log(len(ratios))
                total += float(_hedged(ratio, self.priors.each_runs))
        return total

    def gains(self, y: Array, onsets: Array) -> Array:
        """Return what the phase adds to each log likelihood ratio, (epochs, stimuli).

        An epoch that is among the fitted ones is judged by the others alone.
        """
        y = y[:, : len(self.orders), :, :_N_AXES]
        gains = np.zeros((len(y), len(self.freqs)))
        stretches = self._stretches()
        centres = np.array([np.median(self.onsets[epochs]) for epochs in stretches])
        nearest = abs(onsets[:, np.newaxis] - centres).argmin(axis=1)
        for index in np.unique(nearest):
            new = nearest == index
            for stimulus in range(len(self.freqs)):
                gains[new, stimulus] = self._gain(
                    stimulus, stretches[index], y[new, :, stimulus], onsets[new]
                )
        return _hedged(gains, self.belief * (1 - self.priors.restart))

    def _gain(self, stimulus: int, fitted: Array, y: Array, onsets: Array) -> Array:
        weights = self.weights[fitted, :, stimulus]
        known = self.y[fitted, :, stimulus] * weights[..., np.newaxis]
        turns = self._turns(stimulus, fitted, self.onsets[fitted])
        turned = turns[..., np.newaxis] * known
        others = (onsets[:, np.newaxis] != self.onsets[fitted]).astype(float)
        sums = np.einsum("ne,geha->ngha", others, turned, optimize=True)
        counts = (others @ weights)[:, np.newaxis]
        used = weights.sum(axis=0) > 0
        own = self._turns(stimulus, fitted, onsets).swapaxes(0, 1)[..., np.newaxis]
        y = y * used[:, np.newaxis]
        without = self._log_marginal(sums, counts)
        with_it = self._log_marginal(sums + own * y[:, np.newaxis], counts + used)
        alone = self._free_less_scatter(y[np.newaxis], used[np.newaxis, np.newaxis])
        return (
            special.logsumexp(with_it, axis=1)
            - special.logsumexp(without, axis=1)
            + alone
        )

    def _log_marginal(self, sums: Array, counts: Array) -> Array:
        """Return what a mean of unknown size adds to the log likelihood."""
        scatter = 1 + (1 - self.priors.locked_share) * self.strength
        ratio = self.priors.locked_share * self.strength / scatter
        spread = 1 + counts[..., np.newaxis] * ratio
        return np.sum(
            power(sums) * ratio / (scatter * spread) - np.log(spread), axis=(-2, -1)
        )

    def _free_less_scatter(self, y: Array, weights: Array) -> Array:
        """Return the log likelihood about a zero mean, less that of a free phase."""
        scatter, free = (
            1 + (1 - self.priors.locked_share) * self.strength,
            1 + self.strength,
        )
        terms = power(y) * (1 / free - 1 / scatter) + np.log(free / scatter)
        return np.sum(weights[..., np.newaxis] * terms, axis=(0, -2, -1))

    def _turns(self, stimulus: int, fitted: Array, onsets: Array) -> Array:
        """Return what undoes each candidate rate's phase, (rates, epochs, lines)."""
        times, rate = self.onsets[fitted], self.freqs[stimulus]
        step = 1 / (8 * max(np.ptp(times), 1.0))
        n_steps = int(self.priors.rate_error * rate / step)
        # Products of phasors cost a fraction of as many exponentials.
        angle = -2j * np.pi * (onsets - times[0])
        steps = np.tile(np.exp(angle * step), (2 * n_steps + 1, 1))
        steps[0] = np.exp(angle * (rate - n_steps * step))
        first = np.cumprod(steps, axis=0)[..., np.newaxis]
        harmonics = np.cumprod(first.repeat(self.orders.max(), axis=-1), axis=-1)
        return harmonics[..., self.orders - 1]

    def _stretches(self) -> list[Array]:
        """Split the epochs, in their order in time, into stretches of equal length."""
        count = int(np.ceil(np.ptp(self.onsets) / self.priors.seconds)) or 1
        place = (self.onsets - self.onsets.min()) / (np.ptp(self.onsets) + 1e-6) * count
        index = place.astype(int)
        return [np.flatnonzero(index == k) for k in np.unique(index)]


def follow_phase(
    training: MixtureData, free: Hypothesis, free_scores: Array, onsets: Array
) -> tuple[FreeRunning, Array] | None:
    """Add a running phase to the leave-one-out scores of the ``free`` hypothesis.

    It is ``None`` where a first look, which is cheap, speaks clearly against one.
    """
    lines, weights = training.lines, training.weights(free_scores, free)
    axes, harmonic = training.axes(weights, None, leave_out=False), lines.orders > 0
    y = training.z[:, harmonic] @ axes.vectors[0, harmonic, :, :_N_AXES].conj()
    strength = axes.strength[0, harmonic, :_N_AXES]
    running = FreeRunning(
        y,
        weights[:, harmonic],
        onsets,
        lines.hertz[0],
        lines.orders[harmonic],
        strength,
        priors=training.hyper.running_phase,
    )
    if running.evidence() < _HOPELESS:
        return None
    scores = free_scores
    for _ in range(_N_STEPS):
        running = replace(running, weights=training.weights(scores, free)[:, harmonic])
        scores = free_scores + running.gains(y, onsets)
    return running, scores


def _hedged(log_ratio: Array, chance: float) -> Array:
    """Return the log ratio of a model that holds only with this chance."""
    return np.logaddexp(log_ratio + np.log(chance), np.log1p(-chance))
