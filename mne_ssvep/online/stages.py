"""One decoder for each length of window, and the test by which each may stop."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
from scipy import special
from sklearn.base import clone

from .._inputs.folds import block_folds
from .._inputs.labels import UNLABELLED
from .._inputs.source import Source
from .._storage.classes import stored_as
from .._utils.advice import setting
from .._utils.checks import check_number
from .._utils.errors import UnsuitableDataError
from .._utils.log import gather_warnings
from .._utils.types import Array
from ..decoders.base import Decoder
from ..decoders.held_out import held_out_scores, refuse_leaks, sweep_windows
from ..decoders.labelling import true_classes
from ..decoders.training import TooFewTrialsError
from .evidence import (
    NullScores,
    TrackRecord,
    confidence,
    fit_strength,
    fit_temper,
    fit_temper_to_labels,
    match_null,
    unattended,
)
from .learning import laid_out
from .rest import RestEpochs

MAX_STAGES = 200
# A shorter window holds two cycles or so, and its scores follow no null density.
MIN_SECONDS = 0.2
# The strength of a response where no trial has shown it, and that for which a decoder's
# own odds hold.
USUAL_STRENGTH = 0.8
MIN_NULL_SCORES = 20
# The odds are cautious by design. Where the longest window stands in for the labels,
# they are sharpened by this factor, or its own doubt would use up the error rate.
_HINDSIGHT = 3


@stored_as("StoppingStage")
@dataclass(frozen=True, eq=False)
class Stage:
    """A fitted decoder, and what turns its scores into evidence."""

    seconds: float
    decoder: Decoder
    temper: float | None  # times the scores, the decoder's own log odds
    null: NullScores | None = None
    strength: float = USUAL_STRENGTH  # log odds for each unit of the null's −log p

    @property
    def n_samples(self) -> int:
        """The length of the window."""
        return self.decoder.layout_.n_samples

    def confidence(self, scores: Array) -> Array:
        """Return for each row of ``score_trials`` the probability of its favourite.

        That of rest counts as 0: a response that has not shown yet may still come.
        """
        favourite = scores.argmax(axis=1)
        flickers = favourite < len(self.decoder.stimuli_)
        return flickers * confidence(self.log_odds(scores), favourite)

    def log_odds(self, scores: Array) -> Array:
        """Return the decoder's own, those by the null scores, or the mean of both.

        A model of the noise is never quite right, and a few epochs show only roughly
        where it is wrong. On real EEG the mean does better than either.
        """
        opinions = []
        if self.temper is not None:  # a class that is ruled out stays so at any temper
            opinions.append(max(self.temper, 1e-300) * scores)
        if self.null is not None:
            flickers, rest = np.split(scores, [len(self.decoder.stimuli_)], axis=1)
            opinions.append(
                USUAL_STRENGTH * np.hstack([self.null.surprise(flickers), rest])
            )
        return self.strength / USUAL_STRENGTH * np.mean(opinions, axis=0)


def fit_stages(
    decoder: Decoder, source: Source, y: Any, step: float
) -> tuple[list[Stage], TrackRecord, list[Array]]:
    """Return the stages from short to long, and how each scores these epochs."""
    longest = clone(decoder)
    scores = [_fit_and_score(longest, source, y)]
    fitted, (tmin, lengths) = [longest], _lengths(longest, step)
    _check_evidence(longest, source.n_epochs)

    def fit(shorter: Decoder) -> tuple[Decoder, Array]:
        return shorter.set_params(verbose="error"), _fit_and_score(shorter, source, y)

    runs = ((fit, decoder, decoder.tmin, tmin + s) for s in lengths[-2::-1])
    with gather_warnings():  # the longest has said it all
        for found in sweep_windows(runs):
            if isinstance(found, UnsuitableDataError):  # the window is too short
                break
            fitted.insert(0, found[0])
            scores.insert(0, found[1])

    # Outlier epochs say nothing of how the others score.
    kept = np.delete(np.arange(source.n_epochs), longest.disturbances_.wild_epochs)
    seconds = lengths[-len(fitted) :]
    if longest.learning == "calibrated":
        truth = true_classes(longest, y, source)
        kept = kept[truth[kept] != UNLABELLED]
        usual = [rows[kept] for rows in scores]
        tempers = [fit_temper_to_labels(rows, truth[kept]) for rows in usual]
        stages = list(map(Stage, seconds, fitted, tempers))
        beliefs = np.eye(scores[-1].shape[1])[truth[kept]]
    else:
        usual = [rows[kept] for rows in scores]
        stages = list(map(Stage, seconds, fitted, _tempers(fitted, usual)))
        stages = _with_nulls(stages, usual, isinstance(source, RestEpochs))
        beliefs = special.softmax(_HINDSIGHT * stages[-1].log_odds(usual[-1]), axis=1)
    if isinstance(source, RestEpochs):  # they cannot show how trials fare
        return stages, TrackRecord(np.empty((0, 0)), np.empty((0, 0))), scores
    sure = np.array(list(map(Stage.confidence, stages, usual)))
    right = beliefs[np.arange(len(kept)), np.argmax(usual, axis=2)]
    return stages, TrackRecord(sure[:-1], 1 - right[:-1]), scores


def unfitted_stages(decoder: Decoder, info: mne.Info, step: float) -> list[Stage]:
    """Return stages that rest on a prior alone, and trust the decoder's own odds."""
    longest = laid_out(decoder, info)
    _check_evidence(longest, 0)
    (tmin, lengths), started = _lengths(longest, step), [longest]

    def start(shorter: Decoder) -> Decoder:
        return laid_out(shorter, info).set_params(verbose="error")

    runs = ((start, decoder, tmin, tmin + s) for s in lengths[-2::-1])
    for found in sweep_windows(runs):
        if isinstance(found, UnsuitableDataError):  # the window is too short
            break
        started.insert(0, found)
    pairs = zip(lengths[-len(started) :], started, strict=True)
    return [Stage(seconds, one, one.odds_scale) for seconds, one in pairs]


def _fit_and_score(decoder: Decoder, source: Source, y: Any) -> Array:
    """Fit on all epochs, and score each without its own label or response."""
    if decoder.learning != "calibrated":
        return decoder.fit_class_scores(source, y)
    truth = true_classes(decoder.fit(source, y), y, source)
    labels = None if y is None else source.for_kept_epochs(np.asarray(y, object))
    try:
        folds = list(block_folds(source, truth))
        refuse_leaks(decoder, source, folds)
        with gather_warnings():  # the fit on all epochs has said it all
            return held_out_scores(decoder, source, folds, labels)
    except TooFewTrialsError as error:
        raise TooFewTrialsError(
            "DynamicStopping learns when to stop by cross-validation, so it needs one "
            f"block more than {type(decoder).__name__} does. With one left out: {error}"
        ) from error


def gives_odds(decoder: Decoder | type[Decoder]) -> bool:
    """Tell whether ``odds_scale`` times the scores are the log odds of the classes."""
    if isinstance(decoder, type):
        return decoder.odds_scale is not Decoder.odds_scale
    return decoder.odds_scale is not None


def _tempers(fitted: list[Any], scores: list[Array]) -> list[float | None]:
    """Return each stage's factor from scores to log odds.

    From short windows, a decoder without labels can learn a wrong model and be sure
    of it. So it is trusted only as far as the longest window bears it out.
    """
    if not gives_odds(fitted[-1]):
        return [None] * len(scores)
    own = [decoder.odds_scale for decoder in fitted]
    if fitted[-1].learning == "none":
        return own
    beliefs = special.softmax(own[-1] * scores[-1], axis=1)
    pairs = zip(scores, own, strict=True)
    return [fit_temper(rows, beliefs, most) for rows, most in pairs]


def _with_nulls(stages: list[Stage], scores: list[Array], at_rest: bool) -> list[Stage]:
    """Learn how unattended stimuli score, and how far the attended one stands out."""
    longest = stages[-1].decoder
    n_stimuli = len(longest.stimuli_)
    scores = [rows[:, :n_stimuli] for rows in scores]
    too_few = len(scores[-1]) * (n_stimuli - 1) < MIN_NULL_SCORES
    # Learning would outdate them.
    if gives_odds(longest) and (too_few or longest.learning != "none"):
        return stages
    weights = np.ones(scores[-1].shape) if at_rest else unattended(scores[-1])
    fitted = []
    for stage, rows in zip(stages, scores, strict=True):
        null = match_null(rows, weights)
        strength = USUAL_STRENGTH if at_rest else fit_strength(null.surprise(rows))
        fitted.append(replace(stage, null=null, strength=strength))
    return fitted


def _lengths(longest: Decoder, step: float) -> tuple[float, list[float]]:
    """Return ``tmin``, and the multiples of the step that lead up to the window."""
    layout = longest.layout_
    tmin = layout.tmin if longest.tmin is None else longest.tmin
    whole = layout.duration if longest.tmax is None else longest.tmax - tmin
    finest = max(whole / MAX_STAGES, 1 / layout.sfreq)
    if check_number(step, "step", above=0) < finest * (1 - 1e-9):
        raise ValueError(
            f"step is {step:g} s, but must be at least {finest:.3g} s: one sample, and "
            f"no more than {MAX_STAGES} steps to the window of {whole:g} s."
        )
    multiples = np.round(step * np.arange(1, whole / step + 1), 9).tolist()
    return tmin, [
        *(s for s in multiples if MIN_SECONDS <= s < whole - 0.5 / layout.sfreq),
        min(round(whole, 9), whole),
    ]


def _check_evidence(decoder: Decoder, n_epochs: int) -> None:
    """Refuse a decoder whose scores these epochs cannot turn into probabilities."""
    name, n_stimuli = type(decoder).__name__, len(decoder.stimuli_)
    if len(decoder.classes_) < 2:
        raise ValueError(
            f"With one stimulus, {name} has nothing to weigh it against. Give "
            f"{setting('freqs')} a rest class, {{label: Hz, 'rest': None}}, and use "
            "HarmonicGLRT."
        )
    by_null = decoder.learning != "calibrated" and not gives_odds(decoder)
    if by_null and n_epochs * (n_stimuli - 1) < MIN_NULL_SCORES:
        raise UnsuitableDataError(
            f"{name} gives no probabilities, so the evidence is learned from how the "
            f"unattended stimuli score. That needs {MIN_NULL_SCORES} such scores, and "
            f"{n_epochs} epochs give {n_epochs * (n_stimuli - 1)}. Fit on more, or use "
            "HarmonicGLRT."
        )
