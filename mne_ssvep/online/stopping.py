"""Decide each trial as soon as its evidence suffices."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import mne
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import NotFittedError

from .._inputs.recording import Recording, match_recording
from .._inputs.source import open_source
from .._inputs.trials import make_trials
from .._storage.classes import stored_as
from .._storage.file import write_decoder
from .._utils.checks import check_number
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.log import log_level
from .._utils.types import Array
from ..decoders.base import Decoder
from ..decoders.labelling import accuracy
from ..decoders.priors import without_prior_eeg
from .buffer import Messenger, StreamBuffer, require_markers
from .decisions import IDLE, Decision, make_decision
from .learning import Learner, Schedule, can_start_unfitted, lead_samples
from .stages import Stage, fit_stages, unfitted_stages


@stored_as("DynamicStopping")
class DynamicStopping(ClassifierMixin, BaseEstimator):
    """Grow the window until the evidence suffices for a stated error rate.

    A clear trial ends early, and an unclear one runs on to the decoder's ``tmax``,
    where the likeliest class is taken. Each answer is the one that the decoder gives
    with a fixed window of that length. Only a calibrated decoder needs labels.

    Parameters
    ----------
    decoder : object
        Any decoder; copies are fitted, one for each length.
        :class:`~mne_ssvep.HarmonicGLRT` and :class:`~mne_ssvep.HarmonicMixture` give
        probabilities. A training-free decoder also gets evidence from how rarely an
        unattended stimulus scores as high in the fitted epochs; for the others of them,
        such as :class:`~mne_ssvep.CCA`, that is all the evidence. Those epochs also
        show how strong the response is, and a weak one seldom stops early. The scores
        of a calibrated decoder become probabilities by leave-one-block-out
        cross-validation, so it needs one more block than usual.
    error_rate : float
        The share of errors to aim at among the trials that stop early; those that
        reach ``tmax`` err more often. A trial stops when the probability of its
        favourite reaches ``threshold_``.
    step : float
        The seconds by which the window grows. The shortest is 0.2 s or more.

    Attributes
    ----------
    classes_ : ndarray
        The labels that can be returned, sorted.
    durations_ : ndarray
        The lengths at which a trial can stop, in seconds.

    See Also
    --------
    SlidingDecoder

    Examples
    --------
    >>> from mne_ssvep import HarmonicGLRT, simulate_epochs
    >>> epochs = simulate_epochs([12, 15], snr=0, rng=0)
    >>> stopping = DynamicStopping(HarmonicGLRT(tmin=0.2, tmax=2.2)).fit(epochs)
    >>> labels, seconds = stopping.predict_stop(epochs)
    >>> bool(seconds.mean() < 1)
    True
    """

    _stages: list[Stage]
    _loop: TrialLoop | None = None  # the stream's state, from ``start`` on

    def __init__(
        self, decoder: Decoder, *, error_rate: float = 0.05, step: float = 0.1
    ) -> None:
        self.decoder = decoder
        self.error_rate = error_rate
        self.step = step

    @property
    def decoders_(self) -> list[Decoder]:
        """The fitted decoder of each length."""
        self._longest()
        return [stage.decoder for stage in self._stages]

    @property
    def threshold_(self) -> float:
        """The probability at which a trial stops.

        It is 1 − ``error_rate``, or as low as 0.7 if 20 or more fitted epochs show that
        this keeps to the error rate. Without labels, an error is a stop that the
        longest window contradicts. It is infinite if under a tenth of them reach 0.7.
        """
        self._longest()
        return self._record.threshold(self._checked_error_rate())

    @property
    def fault(self) -> str | None:
        """Why the stream gives no decisions at present, or ``None`` if it is good."""
        return None if self._loop is None else self._loop.buffer.fault

    @fill_doc
    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the decoder at each length of window.

        Parameters
        ----------
        %(X)s
        %(y)s
            It is handed to the decoder. Without it, a calibrated one takes the events.

        Returns
        -------
        self : DynamicStopping
            The fitted estimator.
        """
        self._fit(X, y)
        return self

    @fill_doc
    def predict_stop(self, X: Any) -> tuple[Array, Array]:
        """Decode each epoch, reading nothing past the time at which it stops.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        labels : ndarray, shape (epochs,)
            As the decoder's ``predict``. Rest is decided at ``tmax`` only.
        seconds : ndarray, shape (epochs,)
            The signal used, counted from the decoder's ``tmin``.
        """
        source = self._longest().match(X).source

        def score(index: int, epochs: Array) -> Array:
            decoder = self.decoders_[index]
            try:
                recording = match_recording(source.subset(epochs), decoder.layout_)
                batches = recording.batches(decoder.history, decoder.batch_width)
                return np.concatenate(
                    [decoder.score_trials(trials) for trials in batches]
                )
            except UnsuitableDataError:
                _name_the_epoch(match_recording(source, decoder.layout_), epochs)
                raise

        with log_level(self._longest().verbose):
            return self._stop(score, source.n_epochs)

    @fill_doc
    def fit_predict_stop(self, X: Any, y: Any = None) -> tuple[Array, Array]:
        """Fit, and decode the same epochs without letting one confirm itself.

        Use it in place of ``fit(X).predict_stop(X)`` for a decoder that learns the
        response, such as :class:`~mne_ssvep.HarmonicMixture`. A calibrated decoder's
        scores are cross-validated, but the stopping rule has seen these labels; for an
        unbiased estimate, use :func:`~mne_ssvep.evaluate`.

        Parameters
        ----------
        %(X)s
        %(y)s

        Returns
        -------
        labels, seconds : ndarray, shape (epochs,)
            As :meth:`predict_stop`.
        """
        scores = self._fit(X, y)
        return self._stop(lambda index, epochs: scores[index][epochs], len(scores[0]))

    @fill_doc
    def predict(self, X: Any) -> Array:
        """Say which stimulus each epoch shows.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        labels : ndarray, shape (epochs,)
            Those of :meth:`predict_stop`.
        """
        return self.predict_stop(X)[0]

    @fill_doc
    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the fraction of epochs that are decoded correctly.

        Parameters
        ----------
        %(X)s
        y : array-like | None
            The true labels. ``None`` takes them from the events.
        sample_weight : array-like | None
            A weight for each epoch.

        Returns
        -------
        accuracy : float
            Counted as by the decoder's ``score``.
        """
        longest = self._longest()
        source = open_source(X, longest.sfreq, longest.onset)
        predicted = longest.classes_of(self.predict(source), source)
        return accuracy(longest, predicted, source, y, sample_weight)

    @fill_doc
    def save(self, fname: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Save the decoders and the stopping rule, for :func:`~mne_ssvep.read_decoder`.

        What was learned from a stream is kept, and the stream's state is not.

        Parameters
        ----------
        fname : path-like
            The HDF5 file. It is written whole or not at all, and holds no pickle.
        %(overwrite)s
        """
        self._longest()
        if self._loop is not None:
            self._loop.learner.catch_up()
        stages = [
            replace(s, decoder=without_prior_eeg(s.decoder)) for s in self._stages
        ]
        bare = without_prior_eeg(self)
        vars(bare).update(_loop=None, _stages=stages)
        write_decoder(bare, fname, overwrite)

    def start(
        self,
        info: mne.Info | None = None,
        *,
        markers: bool = False,
        learn: bool = True,
        on_message: Messenger | None = None,
        background: bool | Schedule = False,
    ) -> Self:
        """Begin a stream for :meth:`push`, at time 0.

        If the decoder has a ``prior``, no ``fit`` is needed before.

        Parameters
        ----------
        info : mne.Info | None
            The stream's channels and rate. ``None`` is those of the fitted data.
        markers : bool
            Whether each trial begins at an onset given to :meth:`push`. Otherwise the
            first begins with the stream and each later one at the last decision, so
            that ``tmin`` is the time for the gaze to shift. A decoder that reads the
            phase of the stimulus needs markers.
        learn : bool
            Whether a decoder with ``partial_fit`` goes on learning between trials.
            ``decoders_`` change then, up to the length at which each trial stopped;
            after each trial, the two with the most trials waiting learn from them.
        on_message : callable | None
            As for :class:`SlidingDecoder`.
        background : bool
            As for :class:`SlidingDecoder`.

        Returns
        -------
        self : DynamicStopping
            Ready for the first chunk.
        """
        unfitted = not self.__sklearn_is_fitted__() and can_start_unfitted(self.decoder)
        if unfitted:
            threshold = 1 - self._checked_error_rate()
            stages = unfitted_stages(self.decoder, info, self.step)
            n_lead = lead_samples(stages[-1].decoder)
        else:
            threshold, stages, n_lead = self.threshold_, self._stages, self._n_lead
            info = self._info if info is None else info
        learns = learn and hasattr(stages[-1].decoder, "partial_fit")
        for stage in stages:  # each decides for itself whether to trust the phase
            require_markers(stage.decoder, markers)
        n_lead *= learns or unfitted
        buffer = StreamBuffer(stages[-1].decoder, info, markers, on_message, n_lead)
        to_start = [stage.decoder for stage in stages if unfitted]
        learner = Learner(buffer, info, n_lead, to_start, background)
        self._loop = TrialLoop(stages, threshold, buffer, learner, learns)
        return self

    def push(self, chunk: ArrayLike, onsets: ArrayLike | None = None) -> list[Decision]:
        """Take the next samples, and return a decision for each trial that stops.

        Without a call of :meth:`start`, its defaults hold.

        Parameters
        ----------
        chunk, onsets : ndarray
            As for :meth:`SlidingDecoder.push`.

        Returns
        -------
        decisions : list of Decision
            A damaged trial gets none.
        """
        return self._started().push(chunk, onsets)

    def skip(self, n_samples: int, reason: str | None = "A gap") -> None:
        """State that samples were lost, so that no window joins their two sides.

        Parameters
        ----------
        n_samples : int
            How many are missing.
        reason : str | None
            As for :meth:`SlidingDecoder.skip`.
        """
        self._started().buffer.skip(n_samples, reason)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classes_")

    def _fit(self, X: Any, y: Any) -> list[Array]:
        if not isinstance(self.decoder, Decoder):
            raise TypeError(
                "decoder must be a decoder of mne_ssvep, such as HarmonicGLRT(freqs); "
                f"got {self.decoder!r}."
            )
        self._checked_error_rate()
        source = open_source(X, self.decoder.sfreq, self.decoder.onset)
        self._stages, self._record, scores = fit_stages(
            self.decoder, source, y, self.step
        )
        longest = self._stages[-1].decoder
        self.durations_ = np.array([stage.seconds for stage in self._stages])
        self.classes_ = longest.classes_
        self._n_lead = longest.match(source).start
        self._info, self._loop = source.info, None
        if source.info is None:
            self._info = mne.create_info(source.ch_names, source.sfreq, "eeg")
        return scores

    def _stop(
        self, score: Callable[[int, Array], Array], n_epochs: int
    ) -> tuple[Array, Array]:
        """Take the epochs through the stages; ``score`` gets those still open."""
        threshold, still_open = self.threshold_, np.arange(n_epochs)
        classes, seconds = np.empty(n_epochs, int), np.empty(n_epochs)
        for index, stage in enumerate(self._stages):
            scores = score(index, still_open)
            classes[still_open], seconds[still_open] = scores.argmax(1), stage.seconds
            still_open = still_open[stage.confidence(scores) < threshold]
            if not still_open.size:
                break
        return self._longest().labels_of(classes), seconds

    def _checked_error_rate(self) -> float:
        return check_number(
            self.error_rate, "error_rate (a fraction)", above=0, below=1
        )

    def _longest(self) -> Decoder:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                "This DynamicStopping is not fitted yet: call fit(epochs) first."
            )
        return self._stages[-1].decoder

    def _started(self) -> TrialLoop:
        if self._loop is None:
            self.start()
        assert self._loop is not None
        return self._loop


class TrialLoop:
    """Decides each trial at the first stage that is sure enough."""

    def __init__(
        self,
        stages: list[Stage],
        threshold: float,
        buffer: StreamBuffer,
        learner: Learner,
        learns: bool,
    ) -> None:
        self._stages, self._threshold, self._learns = stages, threshold, learns
        self.buffer, self.learner = buffer, learner
        self._n_pause = max(round(buffer.layout.tmin * buffer.layout.sfreq), 0)
        self._passed: dict[int, int] = {}  # how many stages, by each window's start
        if not buffer.markers:
            buffer.starts.append(self._n_pause)

    def push(self, chunk: Any, onsets: Any) -> list[Decision]:
        """Return the decisions that these samples complete, in the order of time."""
        decisions = []
        self.learner.use_the_pause()
        for _ in self.buffer.feed(chunk, onsets):
            while self.buffer.starts:
                start = min(self.buffer.starts, key=self._next_stop)
                if self._next_stop(start) > self.buffer.end:
                    break
                decisions += self._advance(start)
        return decisions

    def _next_stop(self, start: int) -> int:
        return start + self._stages[self._passed.get(start, 0)].n_samples

    def _advance(self, start: int) -> list[Decision]:
        """Take a trial through one more stage."""
        index, stop = self._passed.get(start, 0), self._next_stop(start)
        stage, decoder = self._stages[index], self._stages[index].decoder
        if (window := self.buffer.window(start, stop)) is None:
            self._close(start, stop)
            return []
        self.learner.prepare(decoder, window)
        scores = decoder.score_trials(self.buffer.trials(decoder, [window]))
        if stage is not self._stages[-1] and stage.confidence(scores) < self._threshold:
            self._passed[start] = index + 1
            return []
        self._close(start, stop)
        artifact = self.buffer.artifact(window)
        if self._learns and artifact != "outlier":
            # Only the stages that saw the trial: the flicker may end with the decision.
            reached = [one.decoder for one in self._stages[: index + 1]]
            self.learner.keep(reached, window)
        best = int(scores.argmax())
        stimulus = best if best < len(decoder.stimuli_) else IDLE
        selected = stimulus != IDLE
        return [make_decision(decoder, window, scores[0], stimulus, selected, artifact)]

    def _close(self, start: int, stop: int) -> None:
        self.buffer.starts.remove(start)
        self._passed.pop(start, None)
        if not self.buffer.markers:
            self.buffer.starts.append(stop + self._n_pause)


def _name_the_epoch(recording: Recording, epochs: Array) -> None:
    """Refuse a damaged epoch by its place among all, not among those still open."""
    samples = slice(recording.start, recording.start + recording.layout.n_samples)
    for epoch in epochs.tolist():
        block = recording.source.read(
            slice(epoch, epoch + 1), recording.channels, samples
        )
        make_trials(block, recording.layout, numbers=recording.source.numbers[[epoch]])
