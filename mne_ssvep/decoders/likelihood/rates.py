"""A proposal for the true flicker rates, from unlabelled epochs.

A screen or a clock that is off scales all stimuli by one factor κ. Single stimuli, such
as LEDs with their own timers, may then leave it. A fit for each rate would cost too
much, so this screens them with a cheap one. What it proposes is a hypothesis like any
other: it is fitted in full, and has to outweigh the stated rates.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from ..._dsp.harmonics import fourier_coefficients, power
from ..._utils.types import Array
from ...lines.expected import RATE_TOLERANCE
from .em import MixtureData
from .lines import Lines
from .pattern import Axes

_STEP = 0.2  # bins, at the highest harmonic
_MOST_STEPS = 16  # on each side; a longer window is searched in stages


@dataclass(frozen=True, eq=False)
class RateScreen:
    """Whitened windows, and the noise model's further whitening at each line."""

    training: MixtureData  # of the same epochs, at the lines that can show a rate
    stated: Lines
    windows: Array  # (epochs, components, samples)
    whiteners: Array  # (stimuli, lines, kept components, components)
    sfreq: float

    def propose(self, refresh_rate: float | None) -> tuple[Lines, float] | None:
        """Return other lines and their log prior odds, if they look any better."""
        lines, n_samples = self.training.lines, self.windows.shape[-1]
        top = lines.hertz[lines.harmonics].max()
        # Past half way to its neighbour, a stimulus could as well be that one.
        reach = min(RATE_TOLERANCE, float(np.median(_relative_gaps(lines))) / 2)
        common, factors, log_odds = 1.0, np.ones(len(lines.freqs)), None
        while True:
            length = int(_MOST_STEPS * _STEP / (reach * top) * self.sfreq)
            length = min(n_samples, length)
            step = min(_STEP * self.sfreq / (length * top), reach / 3)
            n_steps = int(reach / step + 1e-9)
            shifts = step * np.arange(-n_steps, n_steps + 1)
            shared, own, odds = self._best_shifts(factors, shifts, length)
            common, factors = common + shared, factors + own
            log_odds = log_odds or odds
            if length == n_samples:
                break
            reach = 3 * step
        if not log_odds:
            return None
        # A wrong clock scales the screen's rate too, and a wrong statement does not.
        shifts = np.unique([0, (common - 1) * (refresh_rate or 0)])
        moved = [self.stated.at_rates(factors, common, shift) for shift in shifts]
        return max(moved, key=self._evidence_with_sidebands), log_odds

    def _best_shifts(
        self, start: Array, shifts: Array, length: int
    ) -> tuple[float, Array, float]:
        """Return the shift of all, that of each, and their log prior odds."""
        lines, hyper = self.training.lines, self.training.hyper
        harmonic, stated = lines.orders > 0, len(shifts) // 2
        factors = (start + shifts[:, np.newaxis])[:, np.newaxis]
        z = self._coefficients(factors * lines.hertz[harmonic], length)
        fits = [self._fit(one, harmonic) for one in z]
        evidence = self._evidence(np.array([scores for _, scores in fits]))
        # The prior of a shift: a Gaussian on the grid, beside the mass on no shift.
        slab = special.log_softmax(stats.norm.logpdf(shifts, scale=hyper.rate_spread))
        odds = slab - special.logit(hyper.exact_rates)
        best, log_odds = _best_of(evidence, odds, stated)
        shared = _peak(shifts, evidence, best) if log_odds else 0.0

        # One pattern now serves all shifts, so that none is fitted to its own noise.
        axes, usable = fits[best][0], lines.usable[harmonic]
        scores = np.array([_scores(one, axes, usable) for one in z])
        own, gaps = np.full(len(start), shared), _relative_gaps(lines)
        for hertz, evidence in zip(*self._evidence_of_each(scores, best), strict=True):
            sharers = lines.freqs == hertz
            near = abs(shifts - shifts[best]) < gaps[sharers][0] / 3
            odds = np.where(near, slab + special.logit(hyper.own_rate), -np.inf)
            top, gained = _best_of(evidence, odds, best)
            if gained:
                own[sharers] = _peak(shifts, evidence, top)
                log_odds += gained
        return shared, own, log_odds

    def _evidence_of_each(self, scores: Array, settled: int) -> tuple[Array, Array]:
        """Return the frequencies, and the evidence if each alone takes each shift."""
        training = self.training
        freqs, firsts = np.unique(training.lines.freqs, return_index=True)
        allowed = training.allowed[:, : scores.shape[-1]]
        # Ratios to each epoch's likelihood; the others' share of that stays as it is.
        level = training.log_likelihoods(scores[settled])
        level += np.log(training.allowed.sum(axis=1))
        ratios = np.exp((scores - level[:, np.newaxis]).clip(max=200.0)) * allowed
        ratios = np.add.reduceat(ratios, firsts, axis=-1)
        changes = np.log((1 + ratios - ratios[settled]).clip(1e-12))
        return freqs, training.hyper.temper * changes.sum(axis=1).T

    def _evidence(self, scores: Array) -> Array:
        total = self.training.log_likelihoods(scores).sum(axis=-1)
        return self.training.hyper.temper * total

    def _evidence_with_sidebands(self, lines: Lines) -> float:
        z = self._coefficients(lines.hertz[np.newaxis], self.windows.shape[-1])[0]
        return float(self._evidence(self._fit(z, lines.orders != 0)[1]))

    def _coefficients(self, hertz: Array, length: int) -> Array:
        """Return z of (candidates, lines, stimuli), with the candidates in front."""
        times = np.arange(length) / self.sfreq
        windows = (self.windows[..., :length] / length**0.5).astype(np.float32)
        # (stimuli, lines, components, candidates, epochs)
        z = fourier_coefficients(windows, hertz, times).transpose(4, 3, 1, 2, 0)
        whiteners = self.whiteners[:, : z.shape[1]].astype(np.complex64)
        white = whiteners @ z.reshape(*z.shape[:3], -1)
        white = white.reshape(*white.shape[:3], *z.shape[3:])
        return np.ascontiguousarray(white.transpose(3, 4, 1, 0, 2))

    def _fit(self, z: Array, kept: Array) -> tuple[Axes, Array]:
        """Take one step of EM on these lines, without leaving any epoch out."""
        prior = replace(self.training.prior, powers=self.training.prior.powers[kept])
        training = replace(self.training, z=z, prior=prior)
        usable = training.lines.usable[kept]
        scores = np.sum(prior.log_ratios(z) * usable, axis=1)
        weights = training.responsibilities(scores)[:, np.newaxis] * usable
        axes = training.axes(weights.astype(np.float32), None, leave_out=False)
        return axes, _scores(z, axes, usable)


def softened(whiteners: Array) -> Array:
    """Whiten half as hard: the bins beside a wrong line may hold the true one."""
    values, vectors = np.linalg.eigh(whiteners @ whiteners.conj().mT)
    return (vectors * values[..., np.newaxis, :] ** -0.25) @ (
        vectors.conj().mT @ whiteners
    )


def _best_of(evidence: Array, log_odds: Array, settled: int) -> tuple[int, float]:
    """Return the likeliest shift and its log prior odds, or ``settled`` and 0.

    The odds are those of the whole peak, and not of its top alone.
    """
    posterior = evidence + log_odds
    best, total = int(np.argmax(posterior)), special.logsumexp(posterior)
    if total <= evidence[settled] or best == settled:
        return settled, 0.0
    return best, float(total - evidence[best])


def _scores(z: Array, axes: Axes, usable: Array) -> Array:
    strength = axes.strength[0, ..., np.newaxis]
    y = z @ axes.vectors[0].conj().astype(z.dtype)
    ratios = (power(y) @ (strength / (1 + strength)))[..., 0]
    return np.sum((ratios - np.log1p(strength).sum(axis=1)) * usable, axis=1)


def _relative_gaps(lines: Lines) -> Array:
    """Return each stimulus's distance to the nearest other frequency, over its own."""
    distances = abs(np.subtract.outer(lines.freqs, lines.freqs))
    return np.where(distances > 0, distances, np.inf).min(axis=1) / lines.freqs


def _peak(shifts: Array, evidence: Array, top: int) -> float:
    """Return the top of the parabola through a grid's best point and its neighbours."""
    if not 0 < top < len(shifts) - 1:
        return float(shifts[top])
    before, at, after = evidence[top - 1 : top + 2]
    steps = 0.5 * (after - before) / max(2 * at - before - after, 1e-9)
    steps = np.clip(steps, -0.5, 0.5).round(2)  # so that rounding errors do not move it
    return float(shifts[top] + float(steps) * (shifts[1] - shifts[0]))
