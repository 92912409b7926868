"""What other subjects or sessions teach, before and beside the user's own epochs.

A subject is summed up on the sensors, so that channels can be matched by name. Its
spatial *filters* are carried over, and not its patterns: whitening by the new user's
noise would blow up the small differences between two heads. The filters give a
Gaussian model of z, which scores an epoch without having seen any other.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from scipy import special

from ..._dsp.harmonics import power
from ..._inputs.trials import Layout
from ..._storage.classes import stored_as
from ..._utils.checks import listing
from ..._utils.log import warn
from ..._utils.types import Array
from ...noise.model import NoiseModel
from ..base import Decoder
from .em import MixtureData, ResponseDensity
from .lines import Lines
from .pattern import PatternPrior

Fit = TypeVar("Fit", bound=Decoder)

_N_AXES = 3  # of each line, that are carried over
_SAME_RATE = 0.005  # of the frequency
# A user's response may have the others' pattern and phase, or their pattern alone, at
# each of these powers; or it may be like theirs in nothing. Those are the *views*.
_POWERS = np.array([0.15, 0.4, 1.0, 2.0])
_SAME_PHASE, _SAME_PATTERN = slice(0, 4), slice(4, 8)


@dataclass(frozen=True, eq=False)
class SubjectSummary:
    """One fitted mixture, on the sensors and for a window of 1 s."""

    ch_names: tuple[str, ...]
    lines: Lines
    noise: Array  # (lines, channels, channels), of unit trace
    patterns: Array  # (lines, stimuli, channels, axes), each of any size
    strength: Array  # (lines, axes): the response's power over the noise's
    means: Array | None  # (lines, stimuli, axes), if phase-locked
    angles: Array | None  # (stimuli,): the fundamental's phase, latency included
    latency: float

    @classmethod
    def of(
        cls,
        layout: Layout,
        noise: NoiseModel,
        lines: Lines,
        vectors: Array,
        strength: Array,
        locked: tuple[Array, Array] | None,
        latency: float,
    ) -> SubjectSummary:
        """Sum up a fit. ``locked`` holds its means and its fundamentals' rotation."""
        inverses, main = _to_sensors(noise, layout), slice(_N_AXES)
        means = angles = None
        if locked is not None:
            means = locked[0][..., main] / np.sqrt(layout.duration)
            angles = np.angle(locked[1])
        return cls(
            layout.ch_names,
            lines,
            _sensor_noise(inverses),
            inverses @ vectors[:, np.newaxis, :, main],
            strength[:, main] / layout.duration,
            means,
            angles,
            latency,
        )


@stored_as("Guide")
@dataclass(frozen=True, eq=False)
class Guide:
    """The others' model of the user's z, and how well it has fitted so far."""

    axes: Array  # (lines, stimuli, components, axes)
    strength: Array  # (lines, stimuli, axes): the variance of the response on them
    mean: Array  # the same shape
    usable: Array  # (lines, stimuli)
    unlike: PatternPrior  # the response of a user who is like them in nothing
    beliefs: Array  # the probability of each view
    rotation: Array | None = None  # the others' phases, if they fix every stimulus

    @property
    def is_locked(self) -> bool:
        """Whether it expects a phase."""
        return bool(self.beliefs[_SAME_PHASE].any())

    def log_ratios(self, z: Array) -> Array:
        """Return the log likelihood ratios, (epochs, stimuli), by the others alone."""
        beliefs = self.beliefs[:, np.newaxis, np.newaxis]
        return special.logsumexp(self._views(z), axis=0, b=beliefs)

    def expected_mean(self) -> Array:
        """Return the prior mean of z, (lines, stimuli, components)."""
        size = self.beliefs[_SAME_PHASE] @ np.sqrt(_POWERS)
        return size * (self.axes @ self.mean[..., np.newaxis])[..., 0]

    def pattern(self, own_share: float) -> Array:
        """Return the prior K of the user's pattern, as far as the others' holds."""
        unlike = self.beliefs[-1] + own_share * (1 - self.beliefs[-1])
        mean = (self.axes @ self.mean[..., np.newaxis])[self.usable]
        spread = (self.axes * self.strength[..., np.newaxis, :]) @ self.axes.conj().mT
        theirs = np.sum(spread[self.usable] + mean @ mean.conj().mT, axis=0).real
        return unlike * self.unlike.pattern + (1 - unlike) * theirs / np.trace(theirs)

    def judged(self, training: MixtureData) -> Guide:
        """Weigh the views by the user's epochs; none of them was fitted to these."""
        evidence = training.log_likelihoods(self._views(training.z)).sum(axis=1)
        temper = training.hyper.view_temper
        with np.errstate(divide="ignore"):
            beliefs = special.softmax(np.log(self.beliefs) + temper * evidence)
        return replace(self, beliefs=beliefs)

    def _views(self, z: Array) -> Array:
        """Return the log likelihood ratios, (views, epochs, stimuli)."""
        y = (z.transpose(1, 2, 0, 3) @ self.axes.conj()).transpose(2, 0, 1, 3)
        free = self.strength + power(self.mean)
        views = [
            *(
                ResponseDensity(k**0.5 * self.mean, 1 + k * self.strength)
                for k in _POWERS
            ),
            *(ResponseDensity(np.zeros(1), 1 + k * free) for k in _POWERS),
        ]
        ratios = [view.log_ratios(y) for view in views] + [self.unlike.log_ratios(z)]
        return np.sum(np.array(ratios) * self.usable, axis=2)


def usable_priors(prior: Any, kind: type[Fit], ch_names: tuple[str, ...]) -> list[Fit]:
    """Check the setting ``prior``; return the fits that have one of the channels."""
    kept = []
    for one in prior if isinstance(prior, list | tuple) else [prior]:
        if not isinstance(one, kind):
            raise TypeError(
                f"prior must be a fitted {kind.__name__}, or a list of them; got "
                f"{type(one).__name__}. read_decoder opens a saved one."
            )
        if not hasattr(one, "info_"):
            raise ValueError(f"prior holds a {kind.__name__} that is not fitted.")
        if set(ch_names) & set(one.ch_names_):
            kept.append(one)
        else:
            warn(
                f"A prior has the channels {listing(one.ch_names_)} and the data have "
                f"{listing(ch_names)}. As they share no name, it is not used."
            )
    return kept


def _to_sensors(noise: NoiseModel, layout: Layout) -> Array:
    """Return what takes z to the channels, (lines, stimuli, channels, components)."""
    transfers = noise.transfers(layout.sfreq, slice(None))
    return noise.inverses(transfers.swapaxes(0, 1)) / layout.scale[:, np.newaxis]


def _sensor_noise(inverses: Array) -> Array:
    """Return each line's real noise covariance, from (lines, stimuli, channels, z)."""
    noise = (inverses @ inverses.conj().mT).real
    return np.mean(noise / np.einsum("lscc->ls", noise)[..., None, None], axis=1)


def make_guide(
    subjects: Sequence[SubjectSummary],
    layout: Layout,
    noise_model: NoiseModel,
    components: Array,
    training: MixtureData,
) -> Guide:
    """Carry the subjects over to a user, of whom only the noise is known."""
    ch_names, duration, lines = layout.ch_names, layout.duration, training.lines
    inverses, hyper = _to_sensors(noise_model, layout), training.hyper
    shape = (*lines.usable.shape, len(components))
    noise, count = _sensor_noise(inverses), np.zeros(len(inverses))
    mean, moments = np.zeros(shape, complex), np.zeros((*shape, shape[-1]), complex)
    for subject in subjects:
        shared = [name for name in ch_names if name in subject.ch_names]
        own, theirs = (
            [k.index(c) for c in shared] for k in (ch_names, subject.ch_names)
        )
        nearest, closeness, turns = _matched_stimuli(subject, lines, hyper.width)
        for line, order in enumerate(lines.orders):
            for other in np.flatnonzero(subject.lines.orders == order):
                blend = hyper.own_noise * _part(noise[line], own)
                blend += (1 - hyper.own_noise) * _part(subject.noise[other], theirs)
                patterns = subject.patterns[other, nearest][:, theirs]
                filters = np.linalg.solve(blend, patterns)
                axes = inverses[line][:, own].conj().mT @ filters
                axes /= np.linalg.norm(axes, axis=1, keepdims=True) + 1e-300
                axes = components @ axes
                strength = duration * subject.strength[other]
                moments[line] += (axes * strength) @ axes.conj().mT
                count[line] += 1
                if subject.means is not None:
                    means = subject.means[other, nearest] * np.sqrt(duration)
                    known = closeness * subject.lines.usable[other, nearest]
                    means *= (known * np.exp(1j * order * turns))[:, np.newaxis]
                    mean[line] += (axes @ means[..., np.newaxis])[..., 0]
    share = np.where(lines.orders == 1, *hyper.shared_mean) / count.clip(1)
    mean *= share[:, np.newaxis, np.newaxis]
    moments /= count.clip(1).reshape(-1, 1, 1, 1)
    typical = np.einsum("lscc->l", moments).real / (shape[1] * shape[2])
    anywhere = np.where(
        count, hyper.other_power * typical, training.prior.powers / shape[2]
    )
    strength, axes = np.linalg.eigh(hyper.shared_power * moments)
    strength += anywhere[:, np.newaxis, np.newaxis]
    counts = np.array([len(_POWERS), len(_POWERS), 1])
    beliefs = np.repeat(hyper.views / counts, counts)
    beliefs[_SAME_PHASE] *= mean.any()
    beliefs[_SAME_PATTERN] *= count.any()
    return Guide(
        axes,
        strength,
        np.vecdot(axes.mT, mean[..., np.newaxis, :]),
        lines.usable,
        training.prior,
        beliefs / beliefs.sum(),
        _rotation(lines, subjects, hyper.width),
    )


def _part(covariance: Array, channels: list[int]) -> Array:
    """Return these channels' covariance, of unit trace and full rank."""
    part = covariance[np.ix_(channels, channels)]
    return part / (np.trace(part) + 1e-300) + 1e-6 * np.eye(len(part)) / len(part)


def _matched_stimuli(
    subject: SubjectSummary, lines: Lines, reach: float
) -> tuple[Array, Array, Array]:
    """Find the subject's stimulus nearest to each of the user's.

    Return its index, how far its mean holds, and the angle that the mean must turn.
    Once its phase and latency are known, a mean holds over ``reach`` Hz. Without
    ``phases`` on both sides, a frequency is taken to have kept its phase.
    """
    theirs = subject.lines
    gaps = np.subtract.outer(lines.freqs, theirs.freqs)
    nearest = abs(gaps).argmin(axis=1)
    gap = gaps[np.arange(len(gaps)), nearest]
    same = abs(gap) < _SAME_RATE * lines.freqs
    if lines.phases is None or theirs.phases is None:
        twins = [
            np.equal.outer(f, f).sum(axis=1) > 1 for f in (lines.freqs, theirs.freqs)
        ]
        return nearest, 1.0 * (same & ~twins[0] & ~twins[1][nearest]), 0 * gap
    turns = lines.phases - theirs.phases[nearest]
    if np.isnan(subject.latency):
        return nearest, 1.0 * same, turns
    closeness = np.exp(-0.5 * (gap / reach) ** 2)
    return nearest, closeness, turns - 2 * np.pi * gap * subject.latency


def _rotation(
    lines: Lines, subjects: Sequence[SubjectSummary], reach: float
) -> Array | None:
    """Return the phases of the subject who showed them most clearly, at each line."""
    for subject in sorted(subjects, key=lambda one: -one.strength.sum()):
        nearest, closeness, turns = _matched_stimuli(subject, lines, reach)
        if subject.angles is not None and closeness.all():
            return np.exp(1j * np.outer(lines.orders, subject.angles[nearest] + turns))
    return None
