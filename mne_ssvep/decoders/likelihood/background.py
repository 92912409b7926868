"""What every epoch holds is no evidence for one class, unless all show that class.

A device's line or a rhythm on a stimulus draws the decisions to it, and so does a
recording that really shows mostly that stimulus. Three things tell the two apart, each
by a Bayes factor: a background is in the baseline too, it has no harmonics, and once it
is taken out the other stimuli respond.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from scipy import special

from ..._dsp.harmonics import power
from ..._dsp.whitening import chance_eigenvalue
from ..._inputs.recording import Recording
from ..._inputs.stimuli import Stimuli
from ..._inputs.trials import Trials
from ..._utils.types import Array, Span
from ...lines.expected import SAME_BIN
from ...noise.disturbances import (
    MIN_BASELINE_SECONDS,
    Disturbances,
    without_disturbances,
)
from ...noise.model import NoiseModel
from ...noise.spectrum import principal_directions
from .hyperparameters import Hyperparameters

Fitted = TypeVar("Fitted")

WEIGHED_EPOCHS = 64


@dataclass(frozen=True, eq=False)
class Cleaned:
    """A recording, and what was found in it and taken out."""

    recording: Recording
    found: Disturbances
    persistent: bool = False  # whether what most epochs hold at a line counts as noise


@dataclass(frozen=True, eq=False)
class Attempt(Generic[Fitted]):
    """A fit, and what is needed to judge it."""

    fitted: Fitted
    noise: NoiseModel
    usable: Array  # (stimuli, lines)
    untrained: Array  # log likelihood ratios, (epochs, stimuli)
    learned: Array  # the same after learning


def fit_with_background(
    cleaned: Cleaned,
    stimuli: Stimuli,
    mains: bool,
    noise_window: Span,
    hyper: Hyperparameters,
    attempt: Callable[[Cleaned], Attempt[Fitted]],
) -> tuple[Cleaned, Fitted]:
    """Fit as the data are; if one stimulus then prevails, try it as background.

    A background has to outweigh both equal classes without one, and unequal classes.
    """
    plain = attempt(cleaned)
    if len(stimuli) == 1:
        return cleaned, plain.fitted
    # Learning can hide that a stimulus prevails, or be captured by it.
    ratios = hyper.background_temper * np.array([plain.untrained, plain.learned])
    counts = max(special.softmax(ratios, axis=2).sum(axis=1), key=_log_odds_of_skew)
    prevailing = int(counts.argmax())
    skew = _log_odds_of_skew(counts)
    unclear = any(line.origin == "unclear" for line in cleaned.found.lines)
    if not unclear and skew + _highest_log_odds(hyper) <= 0:
        return cleaned, plain.fitted
    log_odds = _log_odds_of_background(
        cleaned.recording, plain, prevailing, noise_window, hyper
    )
    if unclear or log_odds + skew > 0:
        found, recording = cleaned.found.blaming_a_device(), cleaned.recording
        if unclear:
            recording = without_disturbances(
                recording, stimuli, found=found, mains=mains, bursts=True
            )
        other = Cleaned(recording, found, persistent=True)
        second = attempt(other)
        if log_odds + _others_respond(second.learned, prevailing, hyper) > 0:
            return other, second.fitted
    return cleaned, plain.fitted


def _log_odds_of_skew(counts: Array) -> float:
    """Weigh any shares of the classes, by Dirichlet's prior, against equal ones."""
    size, total = len(counts), counts.sum()
    free = special.gammaln(counts + 1).sum() + special.gammaln(size)
    return float(free - special.gammaln(total + size) + total * np.log(size))


def _log_odds_of_background(
    recording: Recording,
    plain: Attempt[Fitted],
    stimulus: int,
    noise_window: Span,
    hyper: Hyperparameters,
) -> float:
    """Weigh the prior by the stimulus's harmonics and by the baseline."""
    noise = plain.noise.at_lines(stimulus, plain.usable[stimulus])
    sample, layout = recording.sample(WEIGHED_EPOCHS), recording.layout

    def coefficients(trials: Trials) -> Array:  # (lines, components, epochs)
        times = np.arange(trials.window.shape[-1]) / layout.sfreq
        return noise.coefficients(trials, times, None)[:, :, 0].transpose(1, 2, 0)

    z = coefficients(sample.trials())
    filters = principal_directions(z)[..., -1:].conj().mT
    levels = _typical_power(filters @ z)
    line, *harmonics = np.argsort(-levels)
    if _is_common(plain, stimulus, line, layout.duration):
        return 0.0  # equal classes put it into most epochs too, response as it is
    log_odds, chance = special.logit(hyper.background), chance_eigenvalue(*z.shape[1:])
    if harmonics:
        level = levels[harmonics[0]]
        held = _log_ratio(level, max(level, 3 * chance), chance, len(sample))
        log_odds += _bayes_factor(held, *hyper.has_harmonics)
    n_samples = min(sample.baseline_length(noise_window), layout.n_samples)
    if n_samples >= MIN_BASELINE_SECONDS * layout.sfreq and (
        kept := [batch[..., -n_samples:] for batch in sample.baselines(noise_window)]
    ):
        before = coefficients(Trials(np.concatenate(kept), 0))
        level = _typical_power(filters @ before)[line]
        # A line's power over the noise's grows with the length of the window.
        expected = 1 + (levels[line] - 1) * n_samples / layout.n_samples
        quiet = hyper.quiet_baseline
        held = _log_ratio(level, max(expected, quiet), quiet, before.shape[-1])
        log_odds += _bayes_factor(held, *hyper.in_baseline)
    return float(log_odds)


def _highest_log_odds(hyper: Hyperparameters) -> float:
    """Bound ``_log_odds_of_background``, by traits surely held or surely lacking."""
    traits = hyper.has_harmonics, hyper.in_baseline
    factors = [max(p / q, (1 - p) / (1 - q)) for p, q in traits]
    return max(float(special.logit(hyper.background) + np.log(factors).sum()), 0.0)


def _is_common(plain: Attempt[Fitted], stimulus: int, line: int, span: float) -> bool:
    """Tell whether most stimuli have this line, as 10 and 20 Hz both have 20 Hz."""
    assert plain.noise.spectrum is not None
    hertz = plain.noise.spectrum.hertz
    apart = abs(hertz - hertz[stimulus, plain.usable[stimulus]][line]) * span
    return bool(np.any(plain.usable & (apart < SAME_BIN), axis=1).mean() > 2 / 3)


def _typical_power(y: Array) -> Array:
    """Estimate the mean of exponential powers, (lines, 1, epochs), by their median."""
    return np.median(power(y), axis=(1, 2)) / np.log(2)


def _log_ratio(level: float, held: float, lacking: float, n_epochs: int) -> float:
    """Weigh two mean powers. A median tells half as much as the epochs' mean would."""
    return n_epochs / 2 * (level / lacking - level / held - np.log(held / lacking))


def _bayes_factor(log_ratio: float, if_background: float, if_response: float) -> float:
    """Turn the evidence for a trait, which either may have, into a background's."""
    background, response = (
        np.logaddexp(log_ratio + np.log(chance), np.log1p(-chance))
        for chance in (if_background, if_response)
    )
    return float(background - response)


def _others_respond(ratios: Array, prevailing: int, hyper: Hyperparameters) -> float:
    """Return the log Bayes factor of equal classes, against mostly one stimulus.

    ``ratios`` are without the background. The stimulus's own response may have gone
    with that, so its ratio is half taken as 1.
    """
    ratios, size = hyper.background_temper * ratios, ratios.shape[1]
    own = np.logaddexp(ratios[:, prevailing], 0) - np.log(2)
    others = special.logsumexp(np.delete(ratios, prevailing, 1), 1) - np.log(size - 1)
    shares = np.array([1 / size, *hyper.prevailing_shares])[:, np.newaxis]
    each = np.logaddexp(own + np.log(shares), others + np.log1p(-shares)).sum(axis=1)
    return float(each[0] - special.logsumexp(each[1:], b=1 / len(each[1:])))
