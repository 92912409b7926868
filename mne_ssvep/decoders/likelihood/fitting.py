"""From a cleaned recording to a fitted mixture, in the order of the manual's page.

``prepare`` fits the noise and gives z. ``learn`` fits the response under each
hypothesis, at the stated rates and at any others that the epochs suggest.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from mne import Covariance
from scipy import special

from ..._inputs.recording import Recording, scattered
from ..._utils.types import Array, Span
from ...noise.head import HeadModel, head_model
from ...noise.model import NoiseModel, fit_noise_model
from .em import MixtureData, allowed_classes, iterate
from .hyperparameters import Hyperparameters
from .hypotheses import (
    Fit,
    fit_hypotheses,
    left_out_scores,
    log_weights,
    plausible,
    untrained_hypothesis,
    untrained_scores,
)
from .lines import Lines
from .memory import most_useful
from .model import MixtureModel, learn_members, untrained_member
from .pattern import Axes, PatternPrior, expected_powers
from .phases import find_latency
from .prior import Guide, SubjectSummary, make_guide
from .rates import RateScreen, softened

_MAX_COEFFICIENTS = 2**21  # that one fit learns from
_RATE_VALUES = 2**19  # epochs × lines × components × rates, that the screen takes


@dataclass(frozen=True, eq=False)
class Problem:
    """What the estimator's settings ask of a fit."""

    lines: Lines  # at the stated rates
    has_rest: bool
    noise_cov: Covariance | None
    noise_window: Span
    refresh_rate: float | None
    find_rates: bool
    mains: tuple[float, ...]
    others: Sequence[SubjectSummary] | None  # None without a prior
    hyper: Hyperparameters


@dataclass(frozen=True, eq=False)
class Prepared:
    """The noise model at some lines, and the training epochs under it."""

    recording: Recording  # the training epochs
    persistent: bool
    noise: NoiseModel
    components: Array
    training: MixtureData
    guide: Guide | None


Fitted = tuple[Prepared, list[Fit]]


def training_epochs(problem: Problem, recording: Recording) -> Array:
    """Return the epochs to learn from: as many as fit in memory, and no outlier."""
    assert recording.targets is not None
    width = min(len(recording.channels), problem.hyper.n_components)
    room = np.clip(_MAX_COEFFICIENTS // (problem.lines.hertz.size * width), 8, 1000)
    order = scattered(len(recording))
    if recording.gains is not None:
        order = order[recording.gains[order] == 1]
    return np.sort(order[most_useful(recording.targets[order], room)])


def prepare(
    problem: Problem, recording: Recording, lines: Lines, persistent: bool
) -> Prepared:
    """Fit the noise model to the training epochs, and return their z."""
    assert recording.targets is not None
    hyper, layout = problem.hyper, recording.layout
    whitening = replace(hyper.whitening, persistent=persistent)
    if len(recording) == 1:
        # Its guessed response is taken out of all the noise, and would confirm itself.
        whitening = replace(whitening, coupling=0.0, line_weight=0.0)
    head = head_model(recording, hyper.sources)
    noise = fit_noise_model(
        recording,
        lines.bases(layout),
        lines.hertz.T,
        whitening,
        problem.noise_cov,
        problem.noise_window,
        head,
    )
    z = _coefficients(noise, recording, None, hyper)
    allowed = allowed_classes(recording.targets, len(lines.freqs) + problem.has_rest)
    anywhere = np.eye(z.shape[-1]) / z.shape[-1]
    prior = PatternPrior(anywhere, expected_powers(lines, hyper))
    training = MixtureData(z, allowed, lines, prior, hyper)
    if head is not None:
        training = _with_head(
            training, head, noise.transfers(layout.sfreq, slice(None))
        )
    components = _leading_components(training)
    if len(components) < z.shape[-1]:
        pattern = components @ training.prior.pattern @ components.T
        prior = replace(prior, pattern=pattern / np.trace(pattern))
        training = replace(training, z=z @ components.T, prior=prior)
    guide = None
    if problem.others is not None:
        guide = make_guide(problem.others, layout, noise, components, training)
    return Prepared(recording, persistent, noise, components, training, guide)


def learn(problem: Problem, stated: Prepared) -> tuple[MixtureModel, Array]:
    """Return the model, and the training epochs' leave-one-out scores."""
    chosen = _fit(stated)
    if problem.find_rates and (proposal := _screen_rates(problem, stated)):
        lines, log_odds = proposal
        moved = _fit(prepare(problem, stated.recording, lines, stated.persistent))
        if _outweighs(moved, chosen, log_odds, problem.hyper.rate_z):
            chosen = moved
    return _model(*chosen)


def refine(
    problem: Problem, model: MixtureModel, recording: Recording
) -> tuple[MixtureModel, Array]:
    """Take one more step under the model's own noise and hypotheses, which is quick."""
    assert recording.targets is not None and model.pattern is not None
    lines, hyper = model.lines, problem.hyper
    z = _coefficients(model.noise, recording, model.components, hyper)
    allowed = allowed_classes(recording.targets, len(lines.freqs) + problem.has_rest)
    prior = PatternPrior(model.pattern, expected_powers(lines, hyper))
    training = MixtureData(z, allowed, lines, prior, hyper)
    fits = []
    for member in model.members:
        hypothesis = member.hypothesis
        if hypothesis.phase == "untrained":
            scores = untrained_scores(training, model.guide)
        else:
            scores = iterate(training, hypothesis, member.log_ratios(z, None), 1)
        fits.append(Fit(hypothesis, scores))
    parts = model.noise, model.components, training, model.guide
    return _model(Prepared(recording, False, *parts), fits)


def untrained_model(prepared: Prepared) -> MixtureModel:
    """Return the model that rests on the priors alone."""
    training = prepared.training
    hypothesis = untrained_hypothesis(training)
    return MixtureModel(
        training.lines,
        prepared.noise,
        prepared.components,
        training.prior.pattern,
        (untrained_member(training.prior, hypothesis),),
        training.hyper.temper,
        guide=prepared.guide,
    )


def phase_is_fixed(freqs: Array, targets: Array) -> bool:
    """Without a label, only a frequency with one stimulus can fix the phase."""
    return bool(
        np.unique(freqs, return_counts=True)[1].min() == 1 or targets.max() >= 0
    )


def _fit(prepared: Prepared) -> Fitted:
    """Let other subjects shape the priors, and fit all hypotheses."""
    if prepared.guide is not None:
        guide = prepared.guide.judged(prepared.training)
        prior = replace(
            prepared.training.prior,
            pattern=guide.pattern(prepared.training.hyper.own_pattern),
        )
        training = replace(prepared.training, prior=prior)
        prepared = replace(prepared, training=training, guide=guide)
    recording, training = prepared.recording, prepared.training
    assert recording.targets is not None
    source = recording.source
    may_lock = not source.pieces and phase_is_fixed(
        training.lines.freqs, recording.targets
    )
    onsets = None if source.pieces else source.onsets
    if onsets is not None and len(set(onsets)) < len(onsets):
        onsets = None  # several runs, each on a clock of its own
    return prepared, fit_hypotheses(training, prepared.guide, onsets, may_lock)


def _outweighs(moved: Fitted, stated: Fitted, log_odds: float, least_z: float) -> bool:
    """Tell whether other rates have the higher posterior, by a gain that epochs share.

    Each fit has a noise model of its own, whose errors the likelihood does not know.
    They show in how the gain scatters over the epochs.
    """
    totals, each = [], []
    for prepared, fits in (moved, stated):
        training = prepared.training
        totals.append(special.logsumexp(log_weights(training, fits)))
        each.append(training.log_likelihoods(left_out_scores(training, fits)))
    gains = each[0] - each[1]
    shared = gains.sum() > least_z * gains.std() * np.sqrt(len(gains))
    return bool(totals[0] + log_odds > totals[1] and shared)


def _model(prepared: Prepared, fits: list[Fit]) -> tuple[MixtureModel, Array]:
    training = prepared.training
    scores, fits = left_out_scores(training, fits), plausible(training, fits)
    best, members, latency = fits[0], learn_members(training, fits), np.nan
    if best.hypothesis.locking is not None:
        axes = Axes(members[0].strength[np.newaxis], members[0].vectors[np.newaxis])
        latency = find_latency(training, best.hypothesis, best.scores, axes)
    model = replace(
        untrained_model(prepared),
        members=members,
        latency=latency,
        date=prepared.recording.date,
    )
    return model, scores


def _coefficients(
    noise: NoiseModel, recording: Recording, rows: Array | None, hyper: Hyperparameters
) -> Array:
    assert noise.spectrum is not None
    batches = recording.batches(hyper.whitening.history, 2 * noise.spectrum.hertz.size)
    times = recording.layout.times
    return np.concatenate([noise.coefficients(one, times, rows) for one in batches])


def _with_head(training: MixtureData, head: HeadModel, transfers: Array) -> MixtureData:
    """Blend the head model's pattern in, as far as the epochs bear it out."""
    lines, prior = training.lines, training.prior
    harmonic = slice(np.sum(lines.orders > 0))
    powers = (prior.powers[:, np.newaxis] * lines.usable)[harmonic]
    _, pattern = head.weighed(
        transfers[lines.usable.T],
        training.z[:, harmonic],
        powers,
        training.log_likelihoods,
    )
    blend = pattern + (1 - np.trace(pattern)) * prior.pattern
    return replace(training, prior=replace(prior, pattern=blend))


def _leading_components(training: MixtureData) -> Array:
    """Return orthonormal rows for the directions that hold most of the response.

    They are those of the prior, and those with the most power at the likely lines.
    """
    z, prior, count = training.z, training.prior, training.hyper.n_components
    if z.shape[-1] <= count:
        return np.eye(z.shape[-1])
    usable = training.lines.usable
    scores = np.sum(prior.log_ratios(z) * usable, axis=1)
    weights = training.responsibilities(scores)[:, np.newaxis] * usable
    weights *= prior.powers[:, np.newaxis] / prior.powers[0]
    counted = weights > 1e-4
    rows = z[counted] * np.sqrt(weights[counted])[:, np.newaxis]
    scatter = (rows.T @ rows.conj()).real / len(
        z
    ) + training.hyper.prior_scatter * prior.pattern
    return np.linalg.eigh(scatter)[1][:, -count:].T


def _screen_rates(problem: Problem, stated: Prepared) -> tuple[Lines, float] | None:
    training, noise, recording = stated.training, stated.noise, stated.recording
    assert noise.spectrum is not None
    each = 20 * training.lines.harmonics.sum() * len(stated.components)
    chosen = np.flatnonzero(
        training.ranks % max(each * len(recording) // _RATE_VALUES, 1) == 0
    )
    batches = recording.subset(chosen).batches(problem.hyper.whitening.history)
    # Hum that a harmonic could slide onto would pass for a strong response.
    lines, clear = training.lines, training.lines.out_of_reach(problem.mains)
    if not np.any(lines.harmonics & clear):
        return None
    z, allowed = training.z[chosen], training.allowed[chosen]
    screened = replace(lines, usable=lines.usable & clear)
    screen = RateScreen(
        replace(training, z=z, allowed=allowed, lines=screened),
        lines,
        np.concatenate([noise.whiten(trials) for trials in batches]),
        softened(noise.spectrum.whiteners_onto(stated.components)),
        recording.layout.sfreq,
    )
    return screen.propose(problem.refresh_rate)
