"""Decode one recording, and say how good the decisions are."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._inputs.labels import UNLABELLED, event_classes, warn_of_unmatched_keys
from .._inputs.source import Source, open_source
from .._inputs.stimuli import Stimuli
from .._utils.advice import setting
from .._utils.checks import given
from .._utils.docs import fill_doc
from .._utils.log import each_message_once, logger
from .._utils.types import Array, EpochsLike, Freqs, Phases, Picks, Verbose
from ..decoders.base import Decoder
from ..decoders.held_out import fit_and_score, overlapping_epochs
from ..decoders.registry import make_decoder
from ..noise.disturbances import Disturbances
from .adaptation import Adapt, causal_scores, check_adapt
from .estimators import as_decoder
from .metrics import Outcome, check_gaze_shift
from .protocols import prior_suffix, protocol_name, protocol_note

_UNEQUAL = 1.1  # times its equal share, from which the commonest class is pointed out


@fill_doc
def decode(
    epochs: EpochsLike | Array,
    freqs: Freqs = None,
    *,
    phases: Phases = None,
    method: str | Decoder | type[Decoder] = "auto",
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    noise_cov: mne.Covariance | None = None,
    prior: Any = None,
    adapt: Adapt = "offline",
    sfreq: float | None = None,
    onset: float = 0.0,
    verbose: Verbose = None,
    **settings: Any,
) -> DecodingResult:
    """Say which flicker each epoch shows, and how often that is right.

    The labels are used only to measure the accuracy. The exception is a calibrated
    ``method``, which is trained on them and therefore cross-validated by block.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    %(phases)s
    %(method)s
    %(window)s
    %(picks)s
    %(noise_cov)s
    prior : object | list | None
        Knowledge from other subjects or sessions, in the form that the decoder's own
        ``prior`` takes. With one, ``"auto"`` is :class:`HarmonicMixture`.
    adapt : "offline" | "in_order" | "never"
        Which other epochs a decoder may learn from before it decides one: all of them
        (leave-one-out), only the earlier ones as in an online BCI, or none. A
        calibrated decoder is always cross-validated.
    %(sfreq)s
    %(onset)s
    %(verbose)s
    **settings
        Other settings of the decoder, such as ``n_harmonics`` or ``line_freq``.

    Returns
    -------
    result : DecodingResult
        A decision and scores for each epoch, and the accuracy.

    See Also
    --------
    evaluate, make_report

    Examples
    --------
    >>> from mne_ssvep import decode, simulate_epochs
    >>> epochs = simulate_epochs([12, 15], snr=0, rng=0)
    >>> decode(epochs, tmin=0.2, tmax=2.2).accuracy
    1.0
    """
    settings |= given(
        noise_cov=noise_cov, prior=prior, sfreq=sfreq, onset=onset or None
    )
    settings |= given(freqs=freqs, phases=phases, tmin=tmin, tmax=tmax, picks=picks)
    with each_message_once(verbose):
        sfreq = sfreq or getattr(method, "sfreq", None)
        source = open_source(epochs, sfreq, onset or getattr(method, "onset", 0.0))
        decoder, reason = make_decoder(as_decoder(method), source, **settings)
        check_adapt(adapt, decoder, type(decoder).__name__)
        result = run_decoder(decoder, source, reason, adapt)
        warn_of_unmatched_keys(result.decoder.stimuli_, source)
        for note in result.notes:
            logger.info("%s", note)
    return result


def run_decoder(
    decoder: Decoder, source: Source, reason: str = "", adapt: Adapt = "offline"
) -> DecodingResult:
    """Fit a decoder, and score each epoch by the protocol that its kind needs."""
    if adapt == "offline":
        scores = fit_and_score(decoder, source)
    else:
        scores = causal_scores(decoder, source, adapt)
    chosen, truth = scores.argmax(axis=1), event_classes(decoder.stimuli_, source)
    times = decoder.layout_.duration, decoder.layout_.tmin, 0.0
    outcome = Outcome.of(source, truth, chosen, len(decoder.classes_), *times)
    return DecodingResult(
        decoder.labels_of(chosen),
        decoder.stimulus_columns(scores),
        decoder,
        protocol_name(decoder, adapt) + prior_suffix(decoder),
        reason,
        replace(outcome, overlaps=overlapping_epochs(decoder, source)),
        source.n_rejected,
        adapt,
    )


@dataclass(frozen=True, eq=False, repr=False)
class DecodingResult:
    """The decisions of :func:`decode`, and how good they are.

    Attributes
    ----------
    predicted : ndarray, shape (epochs,)
        The label that the decoder gave each epoch.
    scores : ndarray, shape (epochs, stimuli)
        One score for each of ``labels``; larger is likelier.
    decoder : object
        The decoder, fitted on all epochs.
    protocol : str
        What the decoder saw before it scored an epoch; ``notes`` spells it out.
    reason : str
        Why ``method="auto"`` chose this decoder; empty if it was named.
    n_rejected : int
        How many unloaded epochs were rejected on reading. They have no row.
    adapt : str
        The ``adapt`` of :func:`decode`.
    """

    predicted: Array
    scores: Array
    decoder: Decoder
    protocol: str
    reason: str
    _outcome: Outcome
    n_rejected: int = 0
    adapt: Adapt = "offline"

    @property
    def outcome(self) -> Outcome:
        """The decisions as class indices, from which the tables are made."""
        return self._outcome

    @property
    def method(self) -> str:
        """The decoder's name."""
        return type(self.decoder).__name__

    @property
    def labels(self) -> Array:
        """The label of each column of ``scores``."""
        return self.decoder.stimulus_labels_

    @property
    def freqs(self) -> Array:
        """The frequency of each column of ``scores``, in Hz."""
        return self.decoder.freqs_

    @property
    def rates(self) -> dict[Any, float] | None:
        """Each label's frequency as found in the data, if the decoder looks for it."""
        found = getattr(self.decoder, "rates_", None)
        if found is None:
            return None
        return dict(zip(self.labels.tolist(), np.asarray(found).tolist(), strict=True))

    @property
    def disturbances(self) -> Disturbances:
        """The spikes, failing channels, outliers and steady lines of ``notes``."""
        return self.decoder.disturbances_

    @property
    def window(self) -> tuple[float, float]:
        """The start and the excluded end of the window, in seconds."""
        layout = self.decoder.layout_
        return layout.tmin, layout.tmax

    @property
    def duration(self) -> float:
        """The window's length in seconds."""
        return self.decoder.layout_.duration

    @property
    def truth(self) -> Array:
        """Each epoch's label by its event; ``None`` where ``freqs`` names none."""
        return np.array([*self._stimuli.class_labels, None], object)[self.outcome.truth]

    @property
    def epochs(self) -> Array:
        """Each row's index in the given epochs, in which rejected ones still count."""
        return self.outcome.epochs

    @property
    def pieces(self) -> bool:
        """Whether the epochs are pieces of a continuous run, without gaze shifts."""
        return self.outcome.pieces

    @property
    def scored(self) -> Array:
        """Which epochs count: those whose label the decoder could have given."""
        return self.outcome.scored

    @property
    def n_classes(self) -> int:
        """How many labels the decoder chooses from."""
        return len(self.decoder.classes_)

    @property
    def accuracy(self) -> float | None:
        """The fraction of scored epochs that are right; ``None`` without labels."""
        return self._figure("accuracy")

    @property
    def balanced_accuracy(self) -> float | None:
        """The mean over the classes of their accuracy."""
        return self._figure("balanced_accuracy")

    @property
    def interval(self) -> tuple[float, float] | None:
        """The exact 95% confidence interval of the accuracy."""
        low, high = self._figure("ci_low"), self._figure("ci_high")
        return None if low is None else (low, high)

    @property
    def chance(self) -> float:
        """The accuracy of always naming the commonest class."""
        return self.outcome.chance

    @property
    def p_value(self) -> float | None:
        """The one-sided binomial test of the accuracy against ``chance``."""
        return self._figure("p")

    @property
    def above_chance(self) -> bool:
        """Whether the whole confidence interval lies above ``chance``."""
        return self.interval is not None and self.interval[0] > self.chance

    @property
    def notes(self) -> list[str]:
        """What a reader must know to judge the accuracy, as sentences."""
        notes = [self.reason, protocol_note(self.decoder, self.adapt)]
        n_rest = np.sum(self.outcome.truth >= self.n_classes)
        n_unnamed = np.sum(self.outcome.truth == UNLABELLED)
        if n_rest:
            notes.append(
                f"{self.method} has no model of rest, so the accuracy leaves out the "
                f"{n_rest} rest epochs."
            )
        if n_unnamed == len(self.outcome.truth):
            notes.append(
                f"No event matches a key of {setting('freqs')}, so there is no "
                "accuracy."
            )
        elif n_unnamed:
            notes.append(
                f"The accuracy leaves out {n_unnamed} epochs whose events "
                f"{setting('freqs')} does not name."
            )
        if self.n_rejected:
            notes.append(
                f"{self.n_rejected} of the epochs were rejected on reading and have no "
                "row. The others keep their numbers."
            )
        notes += [self._chance_note(), self.outcome.overlap_note()]
        notes += [text for _, text in self.disturbances.messages(self.epochs)]
        return [note for note in (*notes, rate_note(self)) if note]

    @fill_doc
    def itr(self, gaze_shift: float = 0.5) -> float | None:
        """Return the information transfer rate.

        Parameters
        ----------
        %(gaze_shift)s

        Returns
        -------
        itr : float | None
            Bits a minute, or ``None`` without labels.
        """
        return self._figure("itr", check_gaze_shift(gaze_shift))

    @fill_doc
    def selection_time(self, gaze_shift: float = 0.5) -> float:
        """Return the time for one selection, on which :meth:`itr` rests.

        Parameters
        ----------
        %(gaze_shift)s

        Returns
        -------
        seconds : float
            The window and the gaze shift, but at least until the window's end.
        """
        return self.outcome.selection_time(check_gaze_shift(gaze_shift))

    def confusion(self) -> pd.DataFrame:
        """Count the decisions for each true label.

        Returns
        -------
        counts : pandas.DataFrame
            True labels in the rows and decisions in the columns, by frequency.
        """
        labels = list(self._stimuli.class_labels)
        counts = np.zeros((len(labels), self.n_classes), int)
        known = self.outcome.truth != UNLABELLED
        np.add.at(counts, (self.outcome.truth[known], self.outcome.chosen[known]), 1)
        return pd.DataFrame(
            counts,
            index=pd.Index(labels, name="truth"),
            columns=pd.Index(labels[: self.n_classes], name="predicted"),
        )

    def to_data_frame(self) -> pd.DataFrame:
        """Return a row for each epoch.

        Returns
        -------
        trials : pandas.DataFrame
            ``epoch``, ``truth``, ``predicted``, ``correct`` (missing where the epoch
            is not scored), ``score_<label>`` for each stimulus, and whether the epoch
            holds a ``spike`` or is ``wild``, that is, far larger than the others.
        """
        rows = np.arange(len(self.predicted))
        correct = pd.Series(self.outcome.chosen == self.outcome.truth, dtype="boolean")
        return pd.DataFrame(
            {
                "epoch": self.epochs,
                "truth": self.truth,
                "predicted": self.predicted,
                "correct": correct.where(self.scored),
            }
            | {f"score_{k}": self.scores[:, n] for n, k in enumerate(self.labels)}
            | {
                "spike": np.isin(rows, self.disturbances.spike_epochs),
                "wild": np.isin(rows, self.disturbances.wild_epochs),
            }
        )

    def __repr__(self) -> str:
        start, end = self.window
        right = "no labels"
        if self.accuracy is not None:
            n_scored = self.scored.sum()
            right = f"{round(self.accuracy * n_scored)} of {n_scored} right"
        return (
            f"<DecodingResult | {self.method}, {len(self.predicted)} epochs, "
            f"{start:.3g}–{end:.3g} s, {right}, {self.protocol}>"
        )

    @property
    def _stimuli(self) -> Stimuli:
        return self.decoder.stimuli_

    def _chance_note(self) -> str:
        if self.n_classes == 1:
            return "With one class to choose from, the accuracy says nothing."
        if len(set(self.outcome.truth[self.scored])) == 1:
            return (
                "All scored epochs are of one class, so the accuracy cannot be tested "
                "against chance: a decoder that always named it would reach 100%."
            )
        if self.chance <= _UNEQUAL / self.n_classes:
            return ""
        return (
            "The classes are unequal: always naming the commonest would be right in "
            f"{self.chance:.0%} of the epochs, so that is the chance level. The "
            f"balanced accuracy is {self.balanced_accuracy:.0%}."
        )

    def _figure(self, name: str, gaze_shift: float = 0.0) -> Any:
        return self.outcome.figures(gaze_shift)[name] if self.scored.any() else None


def rate_note(result: DecodingResult) -> str:
    """Name the rates that the decoder found in place of the stated ones, if any."""
    moved = [
        f"{label!r} at {found:.3f} Hz for {stated:g}"
        for (label, found), stated in zip(
            (result.rates or {}).items(), result.freqs, strict=False
        )
        if abs(found - stated) >= 5e-4
    ]
    more = f" and {len(moved) - 6} more" if len(moved) > 6 else ""
    shown = ", ".join(moved[:6]) + more
    return shown and f"{result.method} found and used other rates: {shown}."
