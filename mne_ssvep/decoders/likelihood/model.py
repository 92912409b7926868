"""The fitted mixture: all that is needed to score a new epoch, and nothing else."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._inputs.trials import Layout, Trials
from ..._storage.classes import stored_as
from ..._utils.types import Array
from ...noise.model import NoiseModel
from .em import Hypothesis, MixtureData, ResponseDensity, maximise
from .free_running import FreeRunning
from .hypotheses import Fit, averaged, log_weights
from .in_view import Attention
from .lines import Lines
from .pattern import PatternPrior
from .prior import Guide, SubjectSummary


@stored_as("MixtureMember")
@dataclass(frozen=True, eq=False)
class Member:
    """The response under one hypothesis, learned from all training epochs."""

    hypothesis: Hypothesis
    log_weight: float
    vectors: Array  # (lines, components, axes)
    strength: Array  # (lines, axes)
    density: ResponseDensity
    running: FreeRunning | None = None

    def log_ratios(self, z: Array, onsets: Array | None) -> Array:
        """Return (epochs, stimuli). A running phase needs the trials' ``onsets``."""
        y = z @ self.vectors.conj()
        scores = self.hypothesis.summed(self.density.log_ratios(y))
        if self.running is not None and onsets is not None:
            scores += self.running.gains(y, onsets)
        return scores


@stored_as("MixtureModel")
@dataclass(frozen=True, eq=False)
class MixtureModel:
    """The lines, the noise, and the response under each plausible hypothesis."""

    lines: Lines
    noise: NoiseModel
    components: Array  # (components, the noise model's): the rows that z keeps
    pattern: Array | None  # the prior's K
    members: tuple[Member, ...]  # the likeliest first
    temper: float
    latency: float = np.nan
    date: float | None = None  # of the recording on whose clock a phase runs on
    guide: Guide | None = None  # other subjects' model, which is the untrained one
    guide_weight: float = 0.0  # in format 2 its log ratios were added, times this
    in_view: Attention | None = None  # takes the members' place if all stimuli respond

    def is_sure_of(self, phase: str) -> bool:
        """Tell whether the hypotheses with this phase have 95% of the weight."""
        own = [one for one in self.members if one.hypothesis.phase == phase]
        return bool(sum(np.exp(one.log_weight) for one in own) > 0.95)

    @property
    def can_be_refined(self) -> bool:
        """Whether a step of EM can update it; a format 2 model has no prior."""
        return self.pattern is not None and self.in_view is None

    def coefficients(self, trials: Trials, layout: Layout) -> Array:
        """Return z, (epochs, lines, stimuli, components)."""
        return self.noise.coefficients(trials, layout.times, self.components)

    def log_ratios(self, trials: Trials, layout: Layout) -> Array:
        """Return each stimulus's log likelihood ratio against rest."""
        if self.in_view is not None:
            return self.in_view.scores(trials)
        z = self.coefficients(trials, layout)
        same_clock = trials.date is not None and trials.date == self.date
        scores = [
            self.guide.log_ratios(z)
            if self.guide is not None and member.hypothesis.phase == "untrained"
            else member.log_ratios(z, trials.onsets if same_clock else None)
            for member in self.members
        ]
        weights = np.array([member.log_weight for member in self.members])
        total = averaged(np.array(scores), weights[:, None, None], self.temper)
        if self.guide is not None and self.guide_weight:
            total += self.guide_weight * self.guide.log_ratios(z)
        return total

    def summary(self, layout: Layout) -> SubjectSummary:
        """Return what this fit teaches others."""
        member = self.members[0]
        locking = member.hypothesis.locking
        return SubjectSummary.of(
            layout,
            self.noise,
            self.lines,
            self.components.T @ member.vectors,
            member.strength * member.hypothesis.usable.any(axis=1, keepdims=True),
            None if locking is None else (member.density.mean[0], locking.rotation[0]),
            self.latency,
        )

    def sensor_maps(self, layout: Layout, n_harmonics: int) -> tuple[Array, Array]:
        """Return the pattern of each harmonic in use, and the filter that passes it."""
        usable, maps = self.lines.harmonics[:n_harmonics], []
        axes = self.members[0].vectors[..., 0] @ self.components
        for line in np.flatnonzero(usable.any(axis=1)).tolist():
            transfers = self.noise.transfers(layout.sfreq, line)[usable[line]]
            pattern = _real_direction(self.noise.inverses(transfers) @ axes[line])
            maps.append(_with_filter(pattern, transfers, layout.scale))
        patterns, filters = map(np.array, zip(*maps, strict=True))
        return patterns, filters


def learn_members(training: MixtureData, fits: Sequence[Fit]) -> tuple[Member, ...]:
    """Return the models of all epochs, which score new ones."""
    members, weights = [], special.log_softmax(log_weights(training, fits))
    for fit, weight in zip(fits, weights.tolist(), strict=True):
        if fit.hypothesis.phase == "untrained":
            members.append(untrained_member(training.prior, fit.hypothesis, weight))
            continue
        shares = training.weights(fit.scores, fit.hypothesis)
        axes, density = maximise(training, fit.hypothesis, shares)
        parts = axes.vectors[0], axes.strength[0], density, fit.running
        members.append(Member(fit.hypothesis, weight, *parts))
    return tuple(members)


def untrained_member(
    prior: PatternPrior, hypothesis: Hypothesis, log_weight: float = 0.0
) -> Member:
    """Return the response that the prior expects."""
    axes = prior.axes()
    density = ResponseDensity(np.zeros(1), 1 + axes.strength[:, :, np.newaxis])
    vectors = axes.vectors[0].copy()
    return Member(hypothesis, log_weight, vectors, axes.strength[0], density)


def _with_filter(pattern: Array, transfers: Array, scale: Array) -> tuple[Array, Array]:
    """Return the real pattern, of unit norm, and the filter that passes it unchanged.

    ``transfers`` (stimuli, components, channels) take the Fourier coefficients of the
    channels, times ``scale``, to the components. The result suits all the stimuli.
    """
    pattern *= np.sign(pattern[abs(pattern).argmax()])
    # Of all real filters with gain 1 on the pattern, this passes the least noise.
    precision = np.mean(transfers.conj().mT @ transfers, axis=0).real
    weights = precision @ pattern
    pattern, weights = pattern / scale, weights * scale
    pattern /= np.linalg.norm(pattern)
    return pattern, weights / (weights @ pattern)


def _real_direction(vectors: Array) -> Array:
    """Return the real direction nearest to complex vectors of any phase."""
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-300)
    stacked = np.vstack([vectors.real, vectors.imag])
    return np.linalg.svd(stacked, full_matrices=False)[2][0]
