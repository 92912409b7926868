"""A classifier on the scores of another decoder."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.covariance import OAS
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB
from sklearn.utils.metaestimators import available_if

from .._inputs.folds import leave_each_out, repeat_numbers
from .._inputs.labels import label_array
from .._inputs.recording import Recording
from .._inputs.source import Source
from .._inputs.trials import Trials
from .._utils.docs import fill_doc
from .._utils.log import logger
from .._utils.types import Array, Verbose
from ..noise.disturbances import find_disturbances
from .base import Decoder
from .canonical.cvars import CVARS
from .held_out import held_out_scores
from .outliers import unlabel

_MAX_FOLDS = 5


def _of_the_decoder(name: str) -> Any:
    return property(lambda self: getattr(self.wrapped, name))


def _has_probabilities(wrapper: ScoreClassifier) -> bool:
    return wrapper.classifier is None or hasattr(wrapper.classifier, "predict_proba")


def _varies_within_classes(features: Array, targets: Array) -> bool:
    spread = max(np.ptp(features[targets == k], axis=0).max() for k in set(targets))
    return bool(spread > 1e-9 * np.ptp(features))


class ScoreClassifier(Decoder):
    """Linear discriminant analysis, or any classifier, on a decoder's scores.

    It learns how high each stimulus scores when it is attended and when it is not.
    Given rest trials it learns the idle state too, and so can answer that no stimulus
    is attended. With :class:`CVARS` it is the supervised CVARS of the paper. It needs
    two trials of each stimulus, and gains from five or more.

    Parameters
    ----------
    decoder : object | None
        Any decoder; a copy is fitted. ``freqs``, the window and the channels are its
        own. ``None`` is ``CVARS()``.
    classifier : object | None
        A scikit-learn classifier with ``decision_function`` or ``predict_proba``; a
        copy is fitted. ``None`` is LDA whose covariance is shrunk by the OAS rule
        (or naive Bayes, if the trials of each class are all alike).
    %(verbose)s

    Attributes
    ----------
    %(classes_)s
    decoder_ : object
        The fitted decoder.
    classifier_ : object | None
        The fitted classifier. Its features are the stimuli by rising frequency, and
        its classes count them, with rest last. ``None`` for a lone stimulus without
        rest trials, whose scores are the decoder's.

    See Also
    --------
    CCARV, CVARS, HarmonicGLRT

    Notes
    -----
    A decoder that learns scores its own training trials too well. The classifier
    therefore sees each trial as scored without it; a calibrated decoder is
    cross-validated for that, and needs one more trial of each stimulus.

    References
    ----------
    Abu-Alqumsan and Peer (2016), J. Neural Eng. 13, 036005; section 5.4.

    Examples
    --------
    >>> from mne_ssvep import CVARS, ScoreClassifier, simulate_epochs
    >>> freqs = {"left": 12, "right": 15, "rest": None}
    >>> train, test = (simulate_epochs(freqs, snr=0, rng=rng) for rng in (0, 1))
    >>> decoder = ScoreClassifier(CVARS(freqs, tmin=0.2, tmax=2.2)).fit(train)
    >>> decoder.predict(test["rest"][:2]).tolist()
    ['rest', 'rest']
    """

    decoder: Decoder | None = None
    classifier: Any = None

    freqs = _of_the_decoder("freqs")
    phases = _of_the_decoder("phases")
    tmin = _of_the_decoder("tmin")
    tmax = _of_the_decoder("tmax")
    picks = _of_the_decoder("picks")
    sfreq = _of_the_decoder("sfreq")
    onset = _of_the_decoder("onset")
    noise_cov = _of_the_decoder("noise_cov")
    robust = _of_the_decoder("robust")

    learning = "calibrated"

    def __init__(
        self,
        decoder: Decoder | None = None,
        classifier: Any = None,
        *,
        verbose: Verbose = None,
    ) -> None:
        self.decoder = decoder
        self.classifier = classifier
        self.verbose = verbose

    @available_if(_has_probabilities)
    @fill_doc
    def predict_proba(self, X: Any) -> Array:
        """Return the classifier's probability of each class.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        probabilities : ndarray, shape (epochs, classes)
            In the order of ``classes_``.
        """
        return self._apply(self._probabilities, self.match(X))[:, self._order]

    @property
    def history(self) -> float:
        return (self.decoder_ if "decoder_" in vars(self) else self.wrapped).history

    @property
    def wrapped(self) -> Decoder:
        """The unfitted decoder whose scores are classified."""
        if self.decoder is not None and not isinstance(self.decoder, Decoder):
            raise TypeError(
                f"ScoreClassifier wraps a decoder, got {self.decoder!r}. Write "
                "ScoreClassifier(CVARS(freqs, tmin=..., tmax=...))."
            )
        return CVARS() if self.decoder is None else self.decoder

    def _check_distinguishable(self) -> None:
        """Leave that to the decoder, which knows whether it reads phase."""

    def _meet_disturbances(self, recording: Recording) -> Recording:
        """Leave them to the decoder, which cleans its data or warns."""
        return recording

    @property
    def trials_needed(self) -> int:
        decoder = self.wrapped
        calibrated = decoder.learning == "calibrated"
        return decoder.trials_needed + 1 if calibrated else 2

    def learn(self, recording: Recording) -> None:
        classifier = self._new_classifier()
        assert recording.targets is not None
        self.disturbances_ = find_disturbances(
            recording, self.stimuli_, all_lines=self.robust
        )
        outliers = self.disturbances_.wild_epochs
        targets = unlabel(
            recording.targets, outliers, self.stimuli_, self.trials_needed
        )
        labelled = targets >= 0
        targets = targets[labelled]
        self.decoder_ = clone(self.wrapped)
        if recording.source.emptied:
            self.decoder_.set_params(**self._remaining_stimuli())
        if self.decoder_.learning == "calibrated":
            scores = self._cross_fit(recording.source.subset(labelled), targets)
        else:
            scores = self.decoder_.fit_class_scores(recording.source)[labelled]
        self.layout_, self.noise_ = self.decoder_.layout_, self.decoder_.noise_
        self._has_rest = bool(targets.max() == len(self.stimuli_))
        if len(self.stimuli_) == 1 and not self._has_rest:
            logger.info("One class leaves nothing to classify; add rest trials.")
            self.classifier_ = None
            return
        features = scores[:, : len(self.stimuli_)]
        if self.classifier is None and not _varies_within_classes(features, targets):
            classifier = GaussianNB()  # LDA would have no covariance to invert
        with warnings.catch_warnings():
            # A single rest trial has no spread, and the other classes supply that.
            warnings.filterwarnings("ignore", "Only one sample available")
            self.classifier_ = classifier.fit(features, targets)

    def _remaining_stimuli(self) -> dict[str, Any]:
        """Return ``freqs`` and ``phases`` without the stimuli that have no epoch."""
        labels, phases = self.stimuli_.labels, self.stimuli_.phases
        freqs = dict(zip(labels, self.stimuli_.freqs.tolist(), strict=True))
        return {
            "freqs": freqs | dict.fromkeys(self.stimuli_.rest),
            "phases": None
            if phases is None
            else dict(zip(labels, phases, strict=True)),
        }

    def _new_classifier(self) -> Any:
        if self.classifier is None:
            return LinearDiscriminantAnalysis("lsqr", covariance_estimator=OAS())
        methods = ("decision_function", "predict_proba")
        if not any(hasattr(self.classifier, method) for method in methods):
            raise TypeError(
                "classifier must be a scikit-learn classifier with decision_function "
                f"or predict_proba, got {self.classifier!r}."
            )
        return clone(self.classifier)

    def _cross_fit(self, source: Source, targets: Array) -> Array:
        """Fit the decoder; return each trial's scores by a fit that lacked it."""
        y = label_array(self.stimuli_.class_labels)[targets]
        self.decoder_.fit(source, y)
        numbers = repeat_numbers(targets) % max(_MAX_FOLDS, self.trials_needed)
        return held_out_scores(self.decoder_, source, leave_each_out(numbers), y)

    def _features(self, trials: Trials) -> Array:
        return self.decoder_.score_trials(trials)[:, : len(self.stimuli_)]

    def score_trials(self, trials: Trials) -> Array:
        if self.classifier_ is None:
            return self._features(trials)
        if not hasattr(self.classifier_, "decision_function"):
            return self._probabilities(trials)
        scores = self.classifier_.decision_function(self._features(trials))
        return np.outer(scores, [-0.5, 0.5]) if scores.ndim == 1 else scores

    def _probabilities(self, trials: Trials) -> Array:
        if self.classifier_ is None:
            return np.ones((len(trials), 1))
        return self.classifier_.predict_proba(self._features(trials))

    @property
    def models_rest(self) -> bool:
        return self._has_rest

    @property
    def needs_onset(self) -> bool:
        return self.decoder_.needs_onset

    @property
    def batch_width(self) -> int:
        return self.decoder_.batch_width
