"""Any scikit-learn classifier or pipeline, made to follow the decoders' contract."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import clone

from .._inputs.labels import UNLABELLED
from .._inputs.recording import Recording
from .._inputs.trials import Trials
from .._utils.errors import error_context
from .._utils.types import Array
from .base import Decoder
from .registry import stops_itself


class SklearnDecoder(Decoder):
    """A calibrated decoder made of any scikit-learn classifier or pipeline.

    The estimator gets an array of shape (epochs, channels, samples): the window and
    channels that any other decoder would get, in the units of the data, less each
    channel's mean in that window. It learns the rest class too, if there is one.

    :func:`decode`, :func:`evaluate` and :func:`run_study` wrap an estimator by
    themselves. Use this class to give it a window or channels of its own.

    Parameters
    ----------
    %(decoder)s
    estimator : object
        A classifier with ``fit`` and ``predict``, such as a pyRiemann pipeline. A copy
        is fitted. If it holds decoders of this package, as ``GridSearchCV(TRCA(),
        ...)`` does, they get the stimuli, window and channels that are given here.

    Attributes
    ----------
    %(classes_)s
    estimator_ : object
        The fitted estimator. Its classes count the stimuli from 0 by rising
        frequency, with rest last.

    See Also
    --------
    ScoreClassifier, evaluate

    Examples
    --------
    >>> from mne.decoding import Vectorizer
    >>> from sklearn.neighbors import NearestCentroid
    >>> from sklearn.pipeline import make_pipeline
    >>> from mne_ssvep import SklearnDecoder, decode, simulate_epochs
    >>> pipeline = make_pipeline(Vectorizer(), NearestCentroid())
    >>> decoder = SklearnDecoder(estimator=pipeline, tmin=0.2, tmax=2.2)
    >>> decode(simulate_epochs([12, 15], snr=15, rng=0), method=decoder).accuracy
    1.0
    """

    estimator: Any = None

    learning = "calibrated"
    reads_phase = True
    robust = False

    def learn(self, recording: Recording) -> None:
        """Fit a copy of the estimator; see :meth:`Decoder.learn`."""
        if not is_estimator(self.estimator):
            raise TypeError(
                "estimator must be a scikit-learn classifier or pipeline, with fit and "
                f"predict; got {self.estimator!r}."
            )
        assert recording.targets is not None
        labelled = np.flatnonzero(recording.targets != UNLABELLED)
        data = self._in_data_units(recording.subset(labelled).trials())
        targets = recording.targets[labelled]
        estimator = clone(self.estimator)
        for decoder in decoders_in(estimator):
            decoder.set_params(**self._settings_for_arrays())
        with error_context(
            f"{type(estimator).__name__} failed on an array of shape {data.shape} "
            "(epochs, channels, samples): ",
            " If it needs features, start a pipeline with a step that makes them, such "
            "as mne.decoding.Vectorizer, or use ScoreClassifier on a decoder's scores.",
        ):
            estimator.fit(data, targets)
        self.estimator_, self._n_classes = estimator, int(targets.max()) + 1

    def score_trials(self, trials: Trials) -> Array:
        """Score with the estimator; see :meth:`Decoder.score_trials`."""
        data, estimator = self._in_data_units(trials), self.estimator_
        chosen = np.eye(self._n_classes)[np.asarray(estimator.predict(data), int)]
        for method in ("decision_function", "predict_proba"):
            if hasattr(estimator, method):
                scores = getattr(estimator, method)(data)
                scores = np.outer(scores, [-0.5, 0.5]) if scores.ndim == 1 else scores
                if scores.shape == chosen.shape:
                    # A vote or a tuned threshold may overrule the largest score.
                    top = np.nextafter(scores.max(axis=1, keepdims=True), np.inf)
                    return np.where(chosen, top, scores)
        return chosen

    @property
    def models_rest(self) -> bool:
        """Whether it was trained on rest epochs."""
        return self._n_classes > len(self.stimuli_)

    def _in_data_units(self, trials: Trials) -> Array:
        return trials.window / self.layout_.scale[:, np.newaxis]

    def _settings_for_arrays(self) -> dict[str, Any]:
        """Key the stimuli by class index, for an array whose first sample is time 0."""
        stimuli, layout = self.stimuli_, self.layout_
        freqs = [*stimuli.freqs.tolist(), *[None] * bool(stimuli.rest)]
        phases = None
        if stimuli.phases is not None:
            turned = stimuli.phases + 2 * np.pi * stimuli.freqs * layout.tmin
            phases = dict(enumerate(turned % (2 * np.pi)))
        settings = {"freqs": dict(enumerate(freqs)), "phases": phases}
        return (
            settings
            | dict.fromkeys(["tmin", "tmax", "picks"])
            | {"sfreq": layout.sfreq, "onset": 0.0}
        )


def is_estimator(item: Any) -> bool:
    """Tell whether this is a classifier that does not follow the decoders' contract."""
    if isinstance(item, Decoder | type) or stops_itself(item):
        return False
    return all(hasattr(item, name) for name in ("fit", "predict", "get_params"))


def decoders_in(estimator: Any) -> list[Decoder]:
    """Return the decoders among an estimator's settings, but not their wrappers."""
    return [
        value
        for value in estimator.get_params().values()
        if isinstance(value, Decoder) and "freqs" in value.get_params(deep=False)
    ]
