"""Figures of merit: accuracy, chance and the information transfer rate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from .._dsp.binomial import confidence_interval, upper_tail
from .._inputs.folds import independent
from .._inputs.labels import UNLABELLED
from .._inputs.source import Source
from .._utils.advice import setting
from .._utils.checks import check_count, check_number
from .._utils.errors import UnsuitableDataError
from .._utils.types import Array

METRICS = ("accuracy", "balanced_accuracy", "itr")


def itr(accuracy: Any, n_classes: int, seconds: Any) -> Any:
    """Return the information transfer rate in bits a minute, by Wolpaw's formula.

    Parameters
    ----------
    accuracy : float | array-like
        The fraction of correct selections, from 0 to 1.
    n_classes : int
        How many equally likely choices there are.
    seconds : float | array-like
        The time that one selection takes, with any pause for the gaze to shift.

    Returns
    -------
    itr : float | ndarray
        Bits a minute; 0 at or below chance.

    Examples
    --------
    >>> from mne_ssvep import itr
    >>> itr(1.0, 4, 2.0)
    60.0
    """
    n_classes = check_count(n_classes, "n_classes")
    right, time = np.asarray(accuracy, float), np.asarray(seconds, float)
    if not np.all((right >= 0) & (right <= 1)):
        raise ValueError(
            f"accuracy must be a fraction from 0 to 1, not percent; got {accuracy}."
        )
    if not np.all(np.isfinite(time) & (time > 0)):
        raise ValueError(f"seconds must be finite and above 0, got {seconds}.")
    wrong = 1 - right
    nats = special.xlogy(right, right) + special.xlogy(
        wrong, wrong / max(n_classes - 1, 1)
    )
    bits = np.where(right > 1 / n_classes, np.log2(n_classes) + nats / np.log(2), 0)
    rate = np.maximum(bits, 0) * 60 / time
    return float(rate) if rate.ndim == 0 else rate


def check_gaze_shift(gaze_shift: Any) -> float:
    """Return the pause between selections; a negative one would inflate the ITR."""
    if check_number(gaze_shift, "gaze_shift") < 0:
        raise ValueError(f"gaze_shift must be 0 s or more, got {gaze_shift}.")
    return float(gaze_shift)


def selection_time(tmin: Any, seconds: Any, gaze_shift: Any) -> Any:
    """Return the seconds that a selection takes, from a window that starts at ``tmin``.

    The wait for the response is by custom taken to lie within the gaze shift. But no
    selection is made before its window has ended, however short that shift is.
    """
    return seconds + np.maximum(gaze_shift, tmin)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One entry for each decision; an epoch that several folds test has several."""

    epochs: Array  # their indices in the user's data
    truth: Array  # class indices
    chosen: Array
    seconds: Array  # of signal used
    tmin: Array  # the window's start
    delay: Array  # how far that lies past the decoder's own tmin, which the ITR counts
    n_classes: int
    pieces: bool  # of a run, between which the gaze does not shift
    # The pairs of epochs whose windows share samples.
    overlaps: Array = field(default_factory=lambda: np.empty((0, 2), int))

    @classmethod
    def of(
        cls,
        source: Source,
        truth: Array,
        chosen: Array,
        n_classes: int,
        *times: Any,
    ) -> Outcome:
        """Hold a decision on each epoch; ``times`` are seconds, tmin and delay."""
        seconds, tmin, delay = (np.broadcast_to(time, len(truth)) for time in times)
        epochs, pieces = source.numbers, source.pieces
        return cls(epochs, truth, chosen, seconds, tmin, delay, n_classes, pieces)

    @classmethod
    def join(cls, parts: Sequence[Outcome]) -> Outcome:
        """Pool folds. Where some model rest, rest counts in all."""
        pooled: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("epochs", "truth", "chosen", "seconds", "tmin", "delay")
        }
        pooled["overlaps"] = np.concatenate([part.overlaps for part in parts])
        return replace(parts[0], **pooled, n_classes=max(p.n_classes for p in parts))

    @property
    def scored(self) -> Array:
        """Which decisions count: those where the decoder could have been right."""
        return (self.truth != UNLABELLED) & (self.truth < self.n_classes)

    @property
    def chance(self) -> float:
        """The best accuracy without the EEG: that of naming the commonest class."""
        counts = np.bincount(self.truth[self.scored])
        return float(counts.max() / counts.sum()) if counts.size else 1 / self.n_classes

    @property
    def n_independent(self) -> int:
        """How many of the scored epochs share no samples with each other."""
        return len(independent(self.epochs[self.scored], self.overlaps))

    def overlap_note(self) -> str:
        """Say on how many epochs the statistics rest, if that is not on all."""
        n_epochs, n_apart = len(np.unique(self.epochs[self.scored])), self.n_independent
        if n_apart == n_epochs:
            return ""
        return (
            "Some epochs overlap: they hold the same samples, so the confidence "
            f"interval and the p-value count the {n_epochs} epochs as {n_apart} "
            "independent trials."
        )

    def selection_time(self, gaze_shift: float) -> float:
        """Return the mean seconds from one selection to the next."""
        pause = self.delay + (0.0 if self.pieces else gaze_shift)
        times = selection_time(self.tmin, self.seconds, pause)
        return float(np.mean(times[self.scored] if self.scored.any() else times))

    def figures(self, gaze_shift: float) -> dict[str, Any]:
        """Return the columns of a result's row."""
        if not (scored := self.scored).any():
            raise UnsuitableDataError(
                f"No tested epoch shows a stimulus of {setting('freqs')}, so there is "
                "no accuracy."
            )
        truth = self.truth[scored]
        right = self.chosen[scored] == truth
        accuracy, selection = float(right.mean()), self.selection_time(gaze_shift)
        # Testing a sample again adds no evidence, so it does not narrow the interval.
        n_epochs, n_trials = len(np.unique(self.epochs[scored])), self.n_independent
        n_right = right.sum() * n_trials / len(right)
        low, high = confidence_interval(n_right, n_trials)
        recalls = [right[truth == index].mean() for index in np.unique(truth)]
        # Wolpaw's formula would pay for naming the commonest class every time.
        informs = accuracy > self.chance or len(recalls) == 1
        return {
            "accuracy": accuracy,
            "ci_low": low,
            "ci_high": high,
            "chance": self.chance,
            "itr": itr(accuracy, self.n_classes, selection) if informs else 0.0,
            "gaze_shift": 0.0 if self.pieces else gaze_shift,
            "seconds": float(self.seconds[scored].mean()),
            "balanced_accuracy": float(np.mean(recalls)),
            "n_classes": self.n_classes,
            "n_epochs": n_epochs,
            "note": f"{self._left_out()} {self.overlap_note()}".strip(),
            "p": upper_tail(n_right, n_trials, self.chance),
            "selection_time": selection,
        }

    def _left_out(self) -> str:
        reasons = {
            "rest epochs, as it has no model of rest": self.truth >= self.n_classes,
            f"epochs whose events {setting('freqs')} does not name": self.truth
            == UNLABELLED,
        }
        counts = {why: len(set(self.epochs[which])) for why, which in reasons.items()}
        return " ".join(f"Leaves out {n} {why}." for why, n in counts.items() if n)
