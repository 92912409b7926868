"""A mixture model that learns a subject's response without labels."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..._inputs.labels import UNLABELLED
from ..._inputs.recording import Recording
from ..._inputs.stimuli import Stimuli
from ..._inputs.trials import Trials
from ..._utils.checks import check_count
from ..._utils.docs import fill_doc
from ..._utils.errors import UnsuitableDataError
from ..._utils.log import gather_warnings, log_level, warn
from ..._utils.types import Array
from ...lines.mains import resolve_mains
from ...noise.disturbances import without_outlier_epochs
from ..patterns import PatternsMixin
from .background import Attempt, Cleaned
from .base import LikelihoodDecoder
from .em import with_rest
from .fitting import (
    Problem,
    learn,
    phase_is_fixed,
    prepare,
    refine,
    training_epochs,
    untrained_model,
)
from .hypotheses import untrained_scores
from .in_view import learn_attention
from .lines import Lines, choose_lines
from .memory import EpochMemory
from .model import MixtureModel
from .prior import usable_priors

_MAX_STORED_VALUES = 2**23
_REFIT_SHARE = 0.1  # of new epochs, from which partial_fit starts afresh


class HarmonicMixture(PatternsMixin, LikelihoodDecoder):
    """An unsupervised mixture model that learns the subject's own response.

    The most accurate decoder here, without labels or with them. At the spectral lines
    of the attended stimulus the whitened Fourier coefficients are z ~ CN(μ, I + S), and
    elsewhere CN(0, I). Expectation–maximisation learns the spatial patterns S and, if
    the trials are phase-locked, the means μ. The electrodes' positions give S a prior.
    It assumes nothing of the order or balance of the classes. With few or weak epochs
    it falls back to that prior, and is then a training-free test.

    It uses labels only if ``y`` is passed, where −1 marks an epoch without one. Under
    ``cross_val_score`` it is therefore a calibrated decoder.

    Parameters
    ----------
    %(decoder)s
    %(n_harmonics)s
    %(line_freq)s
    %(noise)s
    refresh_rate : float | None
        The screen's rate in Hz. A screen adds flicker at that rate less multiples of
        the stimulus, and the response to it is used if the data show one. ``None``
        does not look for it.
    memory : int | None
        How many epochs are stored for ``partial_fit``: the latest, and labelled ones
        first. ``None`` is 10 for each stimulus and at least 120, within 64 MB.
    find_rates : bool
        Whether to look for the true flicker rates, within 2.5% of the stated ones.
    slow_harmonics : bool
        Whether ``n_harmonics=3`` also takes the fourth and fifth, where under 46 Hz.
    prior : HarmonicMixture | list of HarmonicMixture | None
        Fits to other subjects or sessions. With one, ``predict`` works before ``fit``.
        Channels are matched by name, and the prior fades as the user's epochs come.

    Attributes
    ----------
    %(classes_)s
    %(noise_cov_)s
    model_ : MixtureModel
        The fitted model, which is frozen. The attributes below are read from it.
    patterns_ : ndarray, shape (harmonics, channels)
        Each harmonic's map on the sensors, of unit norm.
    filters_ : ndarray, shape (harmonics, channels)
        For each map, the weights that pass it with the least noise.
    phase_locked_ : bool
        Whether the response was found to be locked to the event.
    latency_ : float
        The response's delay in seconds, from how its phase runs over the frequencies.
        NaN if the trials are not locked, the stimuli do not fix it, or other phases fit
        better than the stated ones.
    rate_factor_ : float
        The true rates over the stated ones, as far as all stimuli share it.
    free_running_ : bool
        Whether the phase was found to run on between the trials, as an LED's does.
    disturbances_ : Disturbances
        The spikes, failing channels, outliers and steady lines that were suppressed.

    See Also
    --------
    HarmonicGLRT, decode

    Notes
    -----
    Stimuli that share a frequency need ``phases`` or labels. If all of them do, some
    labels are needed too: turning every phase alike gives another solution as good.

    If every epoch holds a response to every stimulus, the flickers are all in view, and
    the decoder compares the sizes of the responses.

    A pickled or saved decoder holds the stored epochs; :meth:`as_prior` drops them.

    Examples
    --------
    >>> from mne_ssvep import HarmonicMixture, simulate_epochs
    >>> epochs = simulate_epochs([12, 15], snr=0, rng=0)
    >>> decoder = HarmonicMixture(tmin=0.2, tmax=1.2)
    >>> set(decoder.fit_predict(epochs)[epochs.events[:, 2] == 1].tolist())
    {'12Hz'}
    >>> decoder.phase_locked_
    True
    """

    refresh_rate: float | None = 60.0
    memory: int | None = None
    find_rates: bool = True
    slow_harmonics: bool = True
    prior: HarmonicMixture | Sequence[HarmonicMixture] | None = None

    learning = "unlabelled"
    takes_partial_labels = True
    reads_phase = True
    _derived = (*LikelihoodDecoder._derived, "noise_")
    history = LikelihoodDecoder._hyper.whitening.history

    @fill_doc
    def fit_predict(self, X: Any, y: Any = None) -> Array:
        """Fit to a recording, and decode its epochs leave-one-out.

        Parameters
        ----------
        %(X)s
        %(y)s
            −1 marks an epoch without a label.

        Returns
        -------
        labels : ndarray, shape (epochs,)
            Keys of ``freqs``, or values of ``y``.
        """
        scores = self.fit_class_scores(X, y)
        return self.labels_of(scores.argmax(axis=1))

    @fill_doc
    def partial_fit(self, X: Any, y: Any = None) -> Self:
        """Go on learning from more epochs, in bounded memory.

        Parameters
        ----------
        %(X)s
        %(y)s
            −1 marks an epoch without a label.

        Returns
        -------
        self : object
            The decoder. ``predict`` keeps the coding of the first call.
        """
        if not self.__sklearn_is_fitted__():
            return self.fit(X, y)
        if not self._stored.capacity:
            raise ValueError(
                "This decoder came from as_prior, so it stores no epochs to add to. "
                "Pass it as the prior of a new HarmonicMixture, and let that learn."
            )
        with self._undone_on_error(), log_level(self.verbose):
            recording = self.match(X)
            targets = np.full(len(recording), UNLABELLED)
            if y is not None:
                targets = self.classes_of(y, recording.source)
            self._update(recording, targets)
        return self

    def as_prior(self) -> Self:
        """Return a copy that holds no EEG, to be saved and shared as a ``prior``.

        Returns
        -------
        prior : HarmonicMixture
            It keeps the patterns, mean responses and noise covariances, and still
            predicts. It has no stored epoch, date or subject information.
        """
        self.check_fitted()
        bare = copy.copy(self)
        members = (replace(member, running=None) for member in self.model_.members)
        bare.model_ = replace(self.model_, members=tuple(members), date=None)
        bare.prior = None
        bare._stored = EpochMemory(np.empty((0, 0, 0)), np.empty(0, int), 0)
        bare.info_ = self.info_.copy().set_meas_date(None).anonymize(verbose="error")
        return bare

    # What was learned

    @property
    def rates_(self) -> Array:
        """Each stimulus's frequency as found in the data, ordered as ``freqs_``."""
        return self.stimulus_columns(self.model_.lines.hertz[:1])[0]

    @property
    def rate_factor_(self) -> float:
        return self.model_.lines.rate_factor

    @property
    def phase_locked_(self) -> bool:
        model = self.model_
        if model.guide is not None and model.members[0].hypothesis.phase == "untrained":
            return model.guide.is_locked
        return model.is_sure_of("locked")

    @property
    def free_running_(self) -> bool:
        return self.model_.is_sure_of("running")

    @property
    def latency_(self) -> float:
        return self.model_.latency if self.phase_locked_ else np.nan

    @property
    def patterns_(self) -> Array:
        return self.model_.sensor_maps(self.layout_, self.n_harmonics)[0]

    @property
    def filters_(self) -> Array:
        return self.model_.sensor_maps(self.layout_, self.n_harmonics)[1]

    def pattern_maps(self) -> tuple[Array, list[str]]:
        used = self.model_.lines.harmonics[: self.n_harmonics].any(axis=1)
        return self.patterns_, [f"Harmonic {k + 1}" for k in np.flatnonzero(used)]

    # The contract of Decoder

    @property
    def predicts_before_fit(self) -> bool:
        return self.prior is not None

    @property
    def odds_scale(self) -> float:
        return 0.65 * super().odds_scale

    @property
    def needs_onset(self) -> bool:
        return self.phase_locked_

    @property
    def batch_width(self) -> int:
        return 4 * self.model_.lines.hertz.size

    def start(self, recording: Recording) -> None:
        problem, recording = self._problem(recording), _with_targets(recording)
        self._keep(untrained_model(prepare(problem, recording, problem.lines, False)))

    def learn(self, recording: Recording) -> None:
        recording = _with_targets(recording)
        assert recording.targets is not None
        self._refuse_shared_frequencies(recording.targets)
        self.info_ = recording.picked_info()
        empty = EpochMemory.empty(recording, self._capacity(recording))
        self._stored, self._n_new = empty.extended(recording, recording.targets), 0
        self._left_out = self._fit_afresh(recording)  # dropped when the fit ends
        self._warn_of_shared_frequencies(recording.targets)

    def score_trials(self, trials: Trials) -> Array:
        return with_rest(self.model_.log_ratios(trials, self.layout_), self.models_rest)

    def fit_class_scores(self, X: Any, y: Any = None) -> Array:
        with self._fitting(X, y) as recording:
            self.learn(recording)
            trained, left_out = self._left_out
        scores = np.empty((len(recording), len(self.classes_)))
        scores[trained] = with_rest(left_out, self.models_rest)
        if (others := np.setdiff1d(np.arange(len(recording)), trained)).size:
            unscaled = replace(
                recording.subset(others), layout=self.layout_, gains=None
            )
            scores[others] = self._apply(self.score_trials, unscaled)
        return scores

    def _fit_afresh(self, recording: Recording) -> tuple[Array, Array]:
        """Return the training epochs, and their leave-one-out scores."""
        problem = self._problem(recording)
        trained = training_epochs(problem, recording)

        def attempt(cleaned: Cleaned) -> Attempt[tuple[MixtureModel, Array]]:
            training = cleaned.recording.subset(trained)
            prepared = prepare(problem, training, problem.lines, cleaned.persistent)
            model, scores = learn(problem, prepared)
            untrained = untrained_scores(prepared.training)
            parts = prepared.noise, problem.lines.usable.T, untrained
            return Attempt((model, scores), *parts, scores)

        recording, (model, scores) = self._fit_with_background(recording, attempt)
        if self.disturbances_.in_view and self.stimuli_.sharing_a_frequency() is None:
            in_view, scores = learn_attention(
                recording, model.lines, self.models_rest, self._hyper
            )
            model, trained = replace(model, in_view=in_view), np.arange(len(recording))
        self._keep(model)
        return trained, scores

    def _update(self, recording: Recording, targets: Array) -> None:
        for _ in recording.batches():  # refuse a damaged epoch by its own number
            pass
        self._stored = self._stored.extended(recording, targets)
        self._n_new += len(recording)
        stored = self._stored.recording(self.layout_, self.info_)
        model = self.model_
        if self._n_new < _REFIT_SHARE * len(stored) and model.can_be_refined:
            stored = without_outlier_epochs(stored)
            problem = self._problem(stored, model.lines)
            training = stored.subset(training_epochs(problem, stored))
            self._keep(refine(problem, model, training)[0])
            return
        named = any(line.label is not None for line in self.disturbances_.lines)
        with gather_warnings() if named else nullcontext():  # once is enough
            self._fit_afresh(self._meet_disturbances(stored))
        self._n_new = 0

    def _derive(self) -> None:
        self.__dict__.pop("_left_out", None)
        self._keep(self.model_)
        super()._derive()

    def _keep(self, model: MixtureModel) -> None:
        self.model_: MixtureModel = model
        self.noise_ = model.noise

    def _problem(self, recording: Recording, lines: Lines | None = None) -> Problem:
        lines = lines or choose_lines(
            recording,
            self.stimuli_,
            self.n_harmonics,
            self.line_freq,
            slow_harmonics=self.slow_harmonics,
            refresh_rate=self.refresh_rate,
        )
        others = None
        if self.prior is not None:
            priors = usable_priors(self.prior, HarmonicMixture, self.layout_.ch_names)
            others = [one.model_.summary(one.layout_) for one in priors]
        return Problem(
            lines,
            self.models_rest,
            self.noise_cov,
            self.noise_window,
            self.refresh_rate,
            self.find_rates,
            resolve_mains(recording, self.line_freq) if self.find_rates else (),
            others,
            self._hyper,
        )

    def _capacity(self, recording: Recording) -> int:
        if self.memory is not None:
            return check_count(self.memory, "memory", least=2)
        each = len(recording.channels) * (recording.start + self.layout_.n_samples)
        return min(
            max(120, 10 * len(self.stimuli_)), max(_MAX_STORED_VALUES // each, 2)
        )

    def _refuse_shared_frequencies(self, targets: Array) -> None:
        both = _sharing_a_frequency(self.stimuli_)
        if both and self.stimuli_.phases is None and targets.max() < 0:
            raise UnsuitableDataError(
                f"{both}. To tell them apart, HarmonicMixture needs phases or y; the "
                "calibrated TRCA, TDCA, ECCA and ITCCA read the labels in the events."
            )

    def _warn_of_shared_frequencies(self, targets: Array) -> None:
        if (both := _sharing_a_frequency(self.stimuli_)) and not self.phase_locked_:
            cause = "the trials are not phase-locked"
            if not phase_is_fixed(self.stimuli_.freqs, targets):
                cause = "nothing but a label says which phase is which"
            warn(
                f"{both}, and {cause}, so only the frequency is decoded. With labels "
                "and locked trials, HarmonicMixture (given y) and TDCA tell them apart."
            )


def _with_targets(recording: Recording) -> Recording:
    if recording.targets is not None:
        return recording
    return replace(recording, targets=np.full(len(recording), UNLABELLED))


def _sharing_a_frequency(stimuli: Stimuli) -> str:
    if (pair := stimuli.sharing_a_frequency()) is None:
        return ""
    first, second = (stimuli.labels[index] for index in pair)
    return f"{first!r} and {second!r} both flicker at {stimuli.freqs[pair[0]]:g} Hz"
