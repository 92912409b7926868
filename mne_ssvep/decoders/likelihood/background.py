"""What every epoch holds is no evidence for one class, unless all show that class.

A device's line or a rhythm on a stimulus draws the decisions to it, and so does a
recording that really shows mostly that stimulus. Only the other stimuli can tell the
two apart: with the line taken out, they respond in the first case and not in the
second.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy import special

from ..._inputs.recording import Recording
from ..._inputs.stimuli import Stimuli
from ..._utils.types import Array
from ...noise.disturbances import Disturbances, SteadyLine, without_disturbances

Fitted = TypeVar("Fitted")

_RIGHT = 0.9  # the share of a stimulus's epochs that show it, if there is no background
# The log prior odds of a background. Removing a response costs more than leaving a
# rhythm in, so they are low; a line that looks like a device's raises them.
_LOG_ODDS, _DEVICE_LIKE = -2.0, 3.0
_LEAST_SKEW = -4.0  # log odds of unequal classes, below which no background is tried
_TEMPER = 0.6


@dataclass(frozen=True, eq=False)
class Cleaned:
    """A recording, and what was found in it and taken out."""

    recording: Recording
    found: Disturbances
    persistent: bool = False  # whether what most epochs hold at a line counts as noise


def fit_with_background(
    cleaned: Cleaned,
    stimuli: Stimuli,
    mains: bool,
    prepare: Callable[[Cleaned], tuple[Array, Callable[[], tuple[Fitted, Array]]]],
) -> tuple[Cleaned, Fitted]:
    """Fit as the data are; if one stimulus then prevails, try it as background.

    ``prepare`` returns untrained log likelihood ratios (epochs, stimuli), and a call
    that gives the full fit and its own ratios.
    """
    untrained, finish = prepare(cleaned)
    unclear = [line for line in cleaned.found.lines if line.origin == "unclear"]
    shares = special.softmax(_TEMPER * untrained, axis=1)
    counts = shares.sum(axis=0)
    if len(stimuli) > 1 and (unclear or _log_odds_of_skew(counts) > _LEAST_SKEW):
        found = cleaned.found.blaming_a_device()
        recording = cleaned.recording
        if unclear:
            recording = without_disturbances(
                recording, stimuli, found=found, mains=mains, bursts=True
            )
        other = replace(cleaned, recording=recording, found=found, persistent=True)
        fitted, ratios = prepare(other)[1]()
        log_odds = _LOG_ODDS + _DEVICE_LIKE * _is_device_like(unclear)
        if log_odds + _others_respond(ratios, shares) > 0:
            return other, fitted
    return cleaned, finish()[0]


def _log_odds_of_skew(counts: Array) -> float:
    """Weigh any shares of the classes, by Dirichlet's prior, against equal ones."""
    size, total = len(counts), counts.sum()
    free = special.gammaln(counts + 1).sum() + special.gammaln(size)
    return float(free - special.gammaln(total + size) + total * np.log(size))


def _is_device_like(lines: list[SteadyLine]) -> bool:
    """Tell whether it is one even line, without harmonics, that the baseline holds."""
    return (
        len(lines) == 1 and bool(lines[0].in_baseline) and not lines[0].may_be_a_rhythm
    )


def _others_respond(ratios: Array, shares: Array) -> float:
    """Return the log Bayes factor that the prevailing stimulus's epochs show any class.

    ``shares`` say which epochs those are, and ``ratios`` are without the background.
    The stimulus's own lines may have gone with that, so its ratio is half taken as 1.
    """
    ratios, prevailing = _TEMPER * ratios, shares.sum(axis=0).argmax()
    mixed = special.logsumexp(ratios, axis=1) - np.log(ratios.shape[1])
    own = np.logaddexp(ratios[:, prevailing], 0) - np.log(2)
    mostly = np.logaddexp(own + np.log(_RIGHT), mixed + np.log(1 - _RIGHT))
    return float(shares[:, prevailing] @ (mixed - mostly))
