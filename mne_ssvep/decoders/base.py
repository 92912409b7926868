"""The contract of all decoders, so that a method is only its mathematics."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Literal, Self, dataclass_transform

import numpy as np
from mne import Covariance
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin, clone
from sklearn.exceptions import NotFittedError

from .._inputs.recording import (
    Recording,
    match_recording,
    read_recording,
    warn_of_new_bads,
)
from .._inputs.source import Source, open_source
from .._inputs.stimuli import Stimuli, resolve_stimuli
from .._inputs.trials import Layout, Trials
from .._storage.classes import stored_as, stored_as_users
from .._storage.file import write_decoder
from .._utils.docs import fill_doc
from .._utils.log import each_message_once, log_level
from .._utils.types import Array, Freqs, Phases, Picks, Verbose
from ..noise.disturbances import find_disturbances, without_disturbances
from ..noise.model import NoiseModel
from .coding import Coding
from .disturbed import accept_unused, warn_for, warn_of_lines
from .labelling import accuracy, classes_by_coding, training_labels
from .priors import prior_from, without_prior_eeg
from .training import require_distinct_frequencies

Learning = Literal["none", "unlabelled", "calibrated"]


@fill_doc
@dataclass_transform(kw_only_default=True, eq_default=False)
@dataclass(eq=False, repr=False)
class Decoder(ClassifierMixin, TransformerMixin, BaseEstimator):
    """Base class of all decoders, and of your own.

    It checks the input, cuts the window and resolves the labels. A subclass lists its
    settings as annotated class attributes, and writes :meth:`score_trials` and, if it
    has anything to learn, :meth:`learn`. It then works in :func:`decode`,
    :func:`evaluate`, :func:`make_report` and the live decoders.

    Parameters
    ----------
    %(decoder)s

    Attributes
    ----------
    %(classes_)s
    stimuli_ : Stimuli
        The ``labels``, ``freqs`` and ``phases`` of the flickers, by rising frequency.
        A *class index* counts them from 0; rest comes last, and −1 is no label.
    layout_ : Layout
        The window: its ``times``, ``duration``, ``sfreq`` and ``ch_names``.
    coding_ : Coding
        The ``names`` by which ``predict`` calls the class indices.
    noise_ : NoiseModel | None
        The noise model in use, if the method has one.
    bads_ : tuple of str
        The channels that were marked bad in the fitted data.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_ssvep import Decoder, decode, simulate_epochs
    >>> class Fourier(Decoder):
    ...     harmonic: int = 1
    ...
    ...     def score_trials(self, trials):
    ...         hertz = self.harmonic * self.stimuli_.freqs
    ...         waves = np.exp(-2j * np.pi * np.outer(self.layout_.times, hertz))
    ...         return abs(trials.window @ waves).mean(axis=1)
    >>> decode(simulate_epochs([12, 15], snr=5, rng=0), method=Fourier()).accuracy
    1.0
    """

    freqs: Freqs = None
    _: KW_ONLY
    phases: Phases = None
    tmin: float | None = None
    tmax: float | None = None
    picks: Picks = None
    sfreq: float | None = None
    onset: float = 0.0
    noise_cov: Covariance | None = None
    verbose: Verbose = None

    #: What ``fit`` learns of the response: ``"none"`` (training-free),
    #: ``"unlabelled"`` (unsupervised) or ``"calibrated"`` (from labels).
    learning: ClassVar[Learning] = "none"
    #: Whether an unsupervised decoder also uses a ``y`` that it is given.
    takes_partial_labels: ClassVar[bool] = False
    #: Whether it can read the phase, and so tell stimuli of one frequency apart.
    reads_phase: ClassVar[bool] = False
    #: Whether it cannot work without ``prior``, which comes from other subjects.
    needs_prior: ClassVar[bool] = False

    _derived: ClassVar[tuple[str, ...]] = ("classes_", "_order", "freqs_", "ch_names_")

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Turn the annotated settings into a constructor that only stores them."""
        super().__init_subclass__(**kwargs)
        inherits_constructor = not cls.__dataclass_params__.init  # type: ignore[attr-defined]
        init = "__init__" not in vars(cls) and not inherits_constructor
        dataclass(init=init, eq=False, repr=False, kw_only=True)(cls)
        if cls.__module__.startswith("mne_ssvep."):
            stored_as(cls.__name__)(fill_doc(cls))
        else:
            stored_as_users(cls)

    # What a method writes

    def learn(self, recording: Recording) -> None:
        """Check the settings and learn; ``fit`` calls it.

        Parameters
        ----------
        recording : Recording
            The checked epochs. ``recording.trials()`` gives all at once and
            ``recording.batches()`` a few at a time. For a decoder that reads labels,
            ``recording.targets`` holds each epoch's class index.
        """

    def score_trials(self, trials: Trials) -> Array:
        """Score a batch of epochs; larger is likelier.

        Parameters
        ----------
        trials : Trials
            Its ``window`` is (epochs, channels, samples), centred and scaled to about
            1. Its ``data`` also holds the ``n_history`` samples before.

        Returns
        -------
        scores : ndarray, shape (epochs, stimuli)
            By class index, with one more column if ``models_rest``.
        """
        raise NotImplementedError(f"{type(self).__name__} must define score_trials.")

    def start(self, recording: Recording) -> None:
        """Prepare to score one epoch before ``fit``, if ``predicts_before_fit``.

        It is called on a copy of the decoder, once for each epoch, so that no result
        depends on another epoch. A training-free decoder need not define it.

        Parameters
        ----------
        recording : Recording
            The one epoch that is about to be scored, without its label. On a stream,
            it is the first window or a stretch of rest.
        """
        if self.learning != "none":
            raise NotImplementedError(f"{type(self).__name__} must define start.")
        self.learn(recording)

    @fill_doc
    def make_prior(self, X: Any) -> Any:
        """Turn one subject's labelled epochs into a ``prior`` for other subjects.

        Parameters
        ----------
        %(X)s
            Their events are the labels.

        Returns
        -------
        prior : object
            One item of the list ``prior``: ``as_prior()`` of a fit with the labels, or
            the epochs themselves if the decoder has no such method.
        """
        return prior_from(self, self._open(X))

    def _predict(self, trials: Trials) -> Array:
        """Return class indices; override it where the winner costs less than all."""
        return self.score_trials(trials).argmax(axis=1)

    @property
    def history(self) -> float:
        """The seconds before the window on which its filters warm up."""
        return 0.0

    @property
    def predicts_before_fit(self) -> bool:
        """Whether the unfitted decoder can already score, after :meth:`start`."""
        return self.learning == "none" and getattr(self, "prior", None) is not None

    @property
    def trials_needed(self) -> int:
        """How many trials of each stimulus a calibrated decoder needs."""
        return 1

    @property
    def robust(self) -> bool:
        """Whether disturbances are taken out of its data; if not, it warns of them."""
        return self.learning == "calibrated"

    @property
    def models_rest(self) -> bool:
        """Whether the fitted decoder can answer with the rest class."""
        return False

    @property
    def needs_onset(self) -> bool:
        """Whether the fitted decoder needs windows locked to the stimulus onset."""
        return self.reads_phase

    @property
    def odds_scale(self) -> float | None:
        """The factor that turns the scores into log odds; ``None`` if none does."""
        return None

    @property
    def batch_width(self) -> int:
        """How many values ``score_trials`` holds for each channel of an epoch."""
        return 8 * len(self.stimuli_)

    # What users call

    @fill_doc
    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the data and settings, and learn what the method needs.

        Parameters
        ----------
        %(X)s
        %(y)s
            Without it, a calibrated decoder takes the events. A training-free
            decoder never learns from labels.

        Returns
        -------
        self : object
            The fitted decoder.
        """
        with self._fitting(X, y) as recording:
            self.learn(recording)
        return self

    @fill_doc
    def predict(self, X: Any) -> Array:
        """Say which stimulus each epoch shows.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        labels : ndarray, shape (epochs,)
            Keys of ``freqs``, or values of ``y`` if ``fit`` got one.
        """
        source = self._open_for_scoring(X)
        return self.ready(source).labels_of(self.predict_classes(source))

    @fill_doc
    def transform(self, X: Any) -> Array:
        """Score each flickering stimulus in each epoch.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        scores : ndarray, shape (epochs, stimuli)
            In the order of ``classes_``, without rest. Larger is likelier.
        """
        source = self._open_for_scoring(X)
        return self.ready(source).stimulus_columns(self.class_scores(source))

    @fill_doc
    def decision_function(self, X: Any) -> Array:
        """Score each of ``classes_``, as scikit-learn expects.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        scores : ndarray, shape (epochs, classes) or (epochs,)
            With two classes, the second's score less the first's.
        """
        source = self._open_for_scoring(X)
        scores = self.class_scores(source)[:, self.ready(source)._order]
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    @fill_doc
    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the fraction of epochs that are decoded correctly.

        Parameters
        ----------
        %(X)s
        y : array-like | None
            The true labels. ``None`` takes them from the events, and leaves out
            epochs whose event ``freqs`` does not name.
        sample_weight : array-like | None
            A weight for each epoch.

        Returns
        -------
        accuracy : float
            Rest epochs count as errors for a decoder that has no model of rest;
            :func:`~mne_ssvep.decode` scores it on the flicker epochs alone.
        """
        source = self._open(X)
        decoder, predicted = self.ready(source), self.predict_classes(source)
        return accuracy(decoder, predicted, source, y, sample_weight)

    @fill_doc
    def save(self, fname: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Save the fitted decoder, for :func:`~mne_ssvep.read_decoder`.

        Parameters
        ----------
        fname : path-like
            The HDF5 file, such as ``"sub-01_decoder.h5"``. It is written whole or
            not at all, and holds no pickle.
        %(overwrite)s
        """
        self.check_fitted()
        write_decoder(without_prior_eeg(self), fname, overwrite)

    # What evaluation, the report and the live decoders call; classes are indices

    @property
    def stimulus_labels_(self) -> Array:
        """The label of each column of ``transform``."""
        return self.classes_[self._order < len(self.stimuli_)]

    def check_fitted(self) -> None:
        """Raise ``NotFittedError`` unless the decoder is fitted."""
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet: call fit(epochs) first."
            )

    def ready(self, X: Any) -> Self:
        """Return the fitted decoder, or else a copy started on the first epoch."""
        if not self._scores_unfitted():
            return self
        return next(self._started_on_each(X))[0]

    def start_on(self, X: Any) -> None:
        """Call ``start`` on these epochs, in place; it then counts as fitted."""
        with self._fitting(X, None, starting=True) as recording:
            self.start(recording)

    def match(self, X: Any) -> Recording:
        """Find the fitted channels and window in new data."""
        self.check_fitted()
        recording = match_recording(self._open(X), self.layout_)
        warn_of_new_bads(recording, self.bads_)
        return recording

    def class_scores(self, X: Any) -> Array:
        """Return ``score_trials`` of all epochs."""
        if self._scores_unfitted():
            with each_message_once(self.verbose):
                starts = self._started_on_each(X)
                return np.vstack([one.class_scores(epoch) for one, epoch in starts])
        return self._apply(self.score_trials, self.match(X))

    def predict_classes(self, X: Any) -> Array:
        """Return the class index that each epoch is given."""
        if self._scores_unfitted():
            return self.class_scores(X).argmax(axis=1)
        return self._apply(self._predict, self.match(X))

    def fit_class_scores(self, X: Any, y: Any = None) -> Array:
        """Fit, and return ``class_scores`` of the same epochs.

        An unsupervised decoder overrides it with leave-one-out scores.
        """
        source = self._open(X)
        return self.fit(source, y).class_scores(source)

    def classes_of(self, y: Any, source: Source) -> Array:
        """Turn labels into class indices, by the coding of ``fit`` if they use it."""
        return classes_by_coding(self, y, source)

    def labels_of(self, classes: Array) -> Array:
        """Turn class indices into the user's labels."""
        return self.classes_[np.argsort(self._order)[classes]]

    def stimulus_columns(self, values: Array) -> Array:
        """Order the stimuli's columns as ``classes_``, and drop that of rest."""
        return values[:, self._order[self._order < len(self.stimuli_)]]

    def use_coding(self, coding: Coding) -> None:
        """Answer from now on with these labels, such as another decoder's."""
        n_stimuli = len(self.stimuli_)
        self.coding_: Coding = coding
        self.classes_, self._order = coding.classes(n_stimuli + self.models_rest)
        self.freqs_ = self.stimuli_.freqs[self._order[self._order < n_stimuli]]

    def __to_file__(self) -> dict[str, Any]:
        """Return the settings and the model, without what follows from those."""
        return {k: value for k, value in vars(self).items() if k not in self._derived}

    def __from_file__(self) -> None:
        """Set what follows from the model."""
        if hasattr(self, "coding_") and hasattr(self, "layout_"):
            self._derive()

    def __sklearn_clone__(self) -> Self:
        """Hand ``prior`` on as it is: a clone would lose its fit, or copy its data."""
        if getattr(self, "prior", None) is None:
            return super().__sklearn_clone__()
        bare = copy.copy(self).set_params(prior=None)
        return clone(bare).set_params(prior=self.prior)  # type: ignore[attr-defined]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classes_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.target_tags.required = False
        return tags

    def _open(self, X: Any) -> Source:
        return open_source(X, self.sfreq, self.onset)

    def _open_for_scoring(self, X: Any) -> Source:
        """Complain of a missing ``fit`` before anything in the data."""
        self._scores_unfitted()
        return self._open(X)

    def _scores_unfitted(self) -> bool:
        """Tell whether scoring needs ``start``; raise if it needs ``fit``."""
        if not self.__sklearn_is_fitted__() and self.predicts_before_fit:
            return True
        self.check_fitted()
        return False

    def _started_on_each(self, X: Any) -> Iterator[tuple[Self, Source]]:
        """Yield each epoch, with a copy that has been started on it alone."""
        source, started = self._open(X), copy.copy(self)
        for epoch in source.each_epoch():
            started.start_on(epoch)
            yield started, epoch

    @contextmanager
    def _undone_on_error(self) -> Iterator[None]:
        """Put back the attributes that the block has replaced, if it fails."""
        earlier = dict(vars(self))
        try:
            yield
        except BaseException:
            self.__dict__ = earlier
            raise

    @contextmanager
    def _fitting(self, X: Any, y: Any, starting: bool = False) -> Iterator[Recording]:
        """Check the input, once, for a block that learns; undo all if that fails."""
        with self._undone_on_error(), log_level(self.verbose):
            recording = self._read_training_data(X, y, starting)
            recording = self._meet_disturbances(recording)
            self.layout_: Layout = recording.layout
            self.noise_: NoiseModel | None = None
            yield recording
            if self.noise_cov is not None and self.noise_ is None:
                accept_unused(self.noise_cov, self.layout_, type(self).__name__)
        self._derive()

    def _derive(self) -> None:
        self.use_coding(self.coding_)
        self.ch_names_ = list(self.layout_.ch_names)

    def _meet_disturbances(self, recording: Recording) -> Recording:
        """Set ``disturbances_``; return the recording, cleaned if ``robust``."""
        name = type(self).__name__
        if not self.robust:
            self.disturbances_ = warn_for(recording, self.stimuli_, name)
            return recording
        self.disturbances_ = find_disturbances(recording, self.stimuli_)
        warn_of_lines(self.disturbances_, self.stimuli_, name)
        mains = getattr(self, "line_freq", "auto") is not None
        return without_disturbances(
            recording, self.stimuli_, harmless_lines=False, mains=mains
        )

    def _read_training_data(self, X: Any, y: Any, starting: bool) -> Recording:
        source = self._open(X)
        self.stimuli_: Stimuli = resolve_stimuli(
            self.freqs, self.phases, source.event_id, source.sfreq
        )
        self._check_distinguishable()
        self.stimuli_, self.coding_, targets = training_labels(
            self, y, source, starting
        )
        recording = read_recording(source, self.tmin, self.tmax, self.picks)
        self.layout_ = recording.layout
        self.bads_ = () if source.info is None else tuple(source.info["bads"])
        return replace(recording, targets=targets)

    def _check_distinguishable(self) -> None:
        if not self.reads_phase:
            require_distinct_frequencies(self.stimuli_, type(self).__name__)

    def _apply(self, method: Callable[[Trials], Array], recording: Recording) -> Array:
        """Run a method over the epochs, a batch at a time."""
        with log_level(self.verbose):
            batches = recording.batches(self.history, self.batch_width)
            return np.concatenate([method(trials) for trials in batches])
