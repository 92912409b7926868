"""When the scores of a sliding window amount to a selection."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from .._inputs.trials import Trials
from .._utils.types import Array
from ..decoders.base import Decoder
from .decisions import IDLE
from .evidence import NullScores, match_null

# CUSUM's reference value, in standard deviations. It is half the size of the response
# that is found soonest; a larger one is quicker on strong responses, and misses weak.
_REFERENCE, _HIGHEST_REFERENCE = 0.75, 2.0
_RELEASE = 0.3  # by how much a sum falls before its selection ends
_CLEAR_RESPONSE = 2.0  # a sum that noise reaches once in about 150 windows
# In window lengths: how long the null scores are remembered; how far back a rise of all
# of them is looked for; and how long a score waits, lest a response hide itself.
_MEMORY, _RECENT, _DELAY = 60, 5, 1.5
_DOUBT = 8.0  # with so few windows behind the density, z has twice its variance
_KEPT_PER_WINDOW = 5
_MOST_AS_NULL = 3.0  # standard deviations; a glance too short to select counts no more
# The surrogates count as so many independent windows, less a share of each real one.
_N_SURROGATES, _SURROGATES_WORTH, _FADE = 32, 5.0, 0.25
_SIMULATED_WINDOWS, _SIMULATED_STEPS, _TAIL = 20_000, 10, 200


@dataclass
class DwellSelector:
    """Lets a stimulus through once it has won ``dwell`` windows in a row."""

    dwell: int
    refractory: int  # samples after a selection in which no window counts
    _leader: int = IDLE
    _wins: int = 0
    _deaf_until: int = 0

    def update(self, stop: int, winner: int) -> tuple[int, bool]:
        """Return the state after one more window, and whether it is a new selection."""
        if stop < self._deaf_until:
            winner = IDLE
        self._wins = self._wins + 1 if winner == self._leader else 1
        self._leader = winner
        if winner == IDLE or self._wins < self.dwell:
            return IDLE, False
        selected = self._wins == self.dwell
        if selected:
            self._deaf_until = stop + self.refractory
        return winner, selected

    def interrupt(self) -> None:
        """Start the count again, as a window is missing."""
        self._leader, self._wins = IDLE, 0


class Cusum:
    """Page's sequential test for each stimulus, on standard normal scores z.

    The sum S ← max(0, S + (z − k) · share) fires on reaching its limit h, where it is
    capped. The stimulus is then held until S has fallen, or another fires.
    """

    def __init__(self, n_stimuli: int, share: float, limit: float) -> None:
        """Each step moves the window on by this ``share`` of its length."""
        self._share, self._limit = share, limit
        self._sums = np.zeros(n_stimuli)
        self.ages = np.zeros(n_stimuli, int)  # steps since each sum was 0
        self.held, self._peak = IDLE, 0.0

    def update(self, z: Array) -> bool:
        """Take one step, and tell whether a stimulus fires in it."""
        best, gains = int(z.argmax()), (z - _REFERENCE) * self._share
        if best == self.held:  # a response leaks into neighbours and shared harmonics
            gains = np.minimum(gains, 0)
        if self.held != IDLE:  # the end of a strong response is soon clear
            self._peak = max(self._peak, z[self.held])
            reference = np.clip(self._peak / 4, _REFERENCE, _HIGHEST_REFERENCE)
            gains[self.held] = (z[self.held] - reference) * self._share
        self._sums = np.clip(self._sums + gains, 0, self._limit)
        self.ages = (self.ages + 1) * (self._sums > 0)
        lowest = max(self._limit - _RELEASE, 0)
        if self.held != IDLE and self._sums[self.held] <= lowest:
            self._sums[self.held], self.held = 0, IDLE
        if fires := bool(best != self.held and self._sums[best] >= self._limit):
            self.reset()
            self.held, self._sums[best], self._peak = best, self._limit, z[best]
        return fires

    def reset(self) -> None:
        """Drop the evidence so far."""
        self._sums[:], self.held = 0, IDLE


class CusumSelector:
    """Selects by a ``Cusum`` whose limit noise reaches at a stated rate."""

    def __init__(
        self, n_stimuli: int, rate: float, window: int, step: int, refractory: int
    ) -> None:
        """``rate`` is the false selections in a sample; the lengths are in samples."""
        span = max(window, step)  # from one independent window to the next
        limit = cusum_limit(rate * span / n_stimuli, round(span / step))
        self._test = Cusum(n_stimuli, step / span, limit)
        self.null = NullHistory(n_stimuli, step / span)
        self._refractory, self._deaf_until = refractory, 0

    def update(self, stop: int, scores: Array, trusted: bool) -> tuple[int, bool]:
        """Return the state after one more window, and whether it is a new selection."""
        z = self.null.standardise(scores) if trusted else np.zeros(len(scores))
        if stop < self._deaf_until:
            self.interrupt()
            return IDLE, False
        if selected := self._test.update(z):
            self._deaf_until = stop + self._refractory
        return self._test.held, selected

    def interrupt(self) -> None:
        """Start again, as a window is missing."""
        self._test.reset()


class NullHistory:
    """Learns from the stream how each stimulus scores while it is not attended.

    A test of its own takes clear responses out. That of the selections would also take
    out the noise's high tail, and the more so the higher the stated rate.
    """

    def __init__(self, n_stimuli: int, share: float) -> None:
        self._stride = max(round(1 / (share * _KEPT_PER_WINDOW)), 1)
        self._share, self._n_steps = share * self._stride, 0
        size = round(_MEMORY / self._share)
        self._scores: deque[Array] = deque(maxlen=size)
        self._weights: deque[Array] = deque(maxlen=size)  # in window lengths
        self._n_undecided = 0  # of the latest rows
        self._assumed = np.empty((0, n_stimuli))
        self._test = Cusum(n_stimuli, share, _CLEAR_RESPONSE)
        self._responds = np.zeros(n_stimuli, bool)
        self._density: NullScores | None = None
        self._doubt = np.ones(n_stimuli)

    @property
    def is_empty(self) -> bool:
        """Whether nothing is known yet."""
        return self._density is None

    def assume(self, scores: Array) -> None:
        """Start from the scores of surrogates, whose weight fades as real ones come."""
        self._assumed = scores
        self._fit()

    def restart(self, scores: Array, share: float) -> None:
        """Start anew from windows of rest, each this share of a window further."""
        self._scores.clear()
        self._weights.clear()
        self._scores.extend(scores)
        self._weights.extend(np.full(scores.shape, min(share, 1)))
        self._assumed, self._n_undecided = self._assumed[:0], 0
        self._fit()

    def standardise(self, scores: Array) -> Array:
        """Return one step's scores as standard normal z, and learn from them."""
        assert self._density is not None
        z, test = self._density.normal_scores(scores) / self._doubt, self._test
        if test.update(z):
            n_rows = -(-test.ages[test.held] // self._stride)
            for age in range(min(n_rows, len(self._weights))):
                self._weights[-1 - age][test.held] = 0
        # After a change of gaze, the last response is still in the window.
        self._responds &= z > _REFERENCE
        self._responds |= np.arange(len(z)) == test.held
        self._n_steps += 1
        if self._n_steps % self._stride == 0:
            self._scores.append(np.minimum(scores, self._density.at(_MOST_AS_NULL)))
            self._weights.append(self._share * ~self._responds)
            self._n_undecided = min(self._n_undecided + 1, round(_DELAY / self._share))
            self._fit()
        return z

    def _fit(self) -> None:
        scores = np.reshape(self._scores, (-1, len(self._doubt)))
        weights = np.reshape(self._weights, scores.shape)
        n_settled = len(scores) - self._n_undecided
        lacking = max(_SURROGATES_WORTH - _FADE * weights[:n_settled].sum(), 0)
        assumed = np.full(self._assumed.shape, lacking / _N_SURROGATES)
        if not (every := np.vstack([assumed, weights[:n_settled]])).any():
            return  # the only stimulus has been attended all along
        density = match_null(np.vstack([self._assumed, scores[:n_settled]]), every)
        # The noise can rise faster than a long memory follows, and then in all stimuli.
        # Of the latest scores, only the leading stimulus's can be a response.
        leads = np.sum((scores[n_settled:] - density.mean) / density.spread, axis=0)
        weights[n_settled:, leads.argmax()] = 0
        recent = slice(-round(_RECENT / self._share), None)
        self._density = density.raised_to(scores[recent], weights[recent])
        # As in Student's t: the errors of a mean and a spread, far out in the tail.
        self._doubt = np.sqrt(1 + _DOUBT / (every.sum(axis=0) + 1))


@lru_cache
def cusum_limit(rate: float, n_steps: int) -> float:
    """Return the h that noise reaches at this rate in a window length.

    Overlapping windows share their noise, so it is simulated: the energy of a few
    moving sums. Past the simulated maxima, their tail is exponential.
    """
    n_steps, n_sums = min(n_steps, _SIMULATED_STEPS), 8
    noise = np.random.default_rng(0).normal(size=(n_sums, _SIMULATED_WINDOWS * n_steps))
    total = noise.cumsum(axis=1)
    energy = np.mean((total[:, n_steps:] - total[:, :-n_steps]) ** 2, axis=0)
    root = np.cbrt(energy)  # nearly normal
    walk = np.cumsum((root - root.mean()) / root.std() - _REFERENCE) / n_steps
    sums = walk - np.minimum.accumulate(walk)
    maxima = -np.sort(-np.maximum.reduceat(sums, np.flatnonzero(sums == 0)))
    count = rate * _SIMULATED_WINDOWS
    if count >= _TAIL:
        return max(float(maxima[min(int(count), len(maxima) - 1)]), 1e-9)
    excess = np.mean(maxima[:_TAIL] - maxima[_TAIL])
    return float(maxima[_TAIL] + excess * np.log(_TAIL / count))


def surrogate_scores(decoder: Decoder, trials: Trials, winner: int) -> Array:
    """Score copies of one window that keep its noise, and lose any response.

    The winner's harmonics are regressed out, and each Fourier coefficient is drawn
    from its neighbours, with a random phase.
    """
    steps, sfreq = np.diff(trials.data[0]), decoder.layout_.sfreq
    n_steps, rng = steps.shape[1], np.random.default_rng(0)
    hertz = decoder.stimuli_.freqs[winner] * np.arange(1, 5)
    angles = 2 * np.pi * np.outer(np.arange(n_steps) / sfreq, hertz[hertz < sfreq / 2])
    waves = np.hstack([np.sin(angles), np.cos(angles)])
    spectrum = fft.rfft(steps - (waves @ np.linalg.lstsq(waves, steps.T)[0]).T)
    bins = np.arange(spectrum.shape[1])
    drawn = bins + rng.integers(-4, 5, (_N_SURROGATES, len(bins)))
    turns = np.exp(2j * np.pi * rng.random(drawn.shape))
    shuffled = (spectrum[:, drawn.clip(0, bins[-1])] * turns).swapaxes(0, 1)
    data = np.pad(fft.irfft(shuffled, n_steps), [(0, 0), (0, 0), (1, 0)]).cumsum(axis=2)
    data -= data[..., trials.n_history :].mean(axis=2, keepdims=True)
    scores = decoder.score_trials(Trials(data, trials.n_history))
    return scores[:, : len(decoder.stimuli_)]
