"""A mixture model that learns a subject's response without labels."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..._dsp.harmonics import harmonic_frequencies
from ..._inputs.labels import UNLABELLED
from ..._inputs.recording import Recording, scattered
from ..._inputs.source import open_source
from ..._inputs.trials import Trials
from ..._utils.checks import check_count
from ..._utils.docs import fill_doc
from ..._utils.errors import UnsuitableDataError
from ..._utils.log import gather_warnings, log_level, warn
from ..._utils.types import Array
from ...lines.expected import in_alpha_band
from ...noise.disturbances import (
    Disturbances,
    find_disturbances,
    without_disturbances,
    without_wild_epochs,
)
from ...noise.model import Whitening
from ..disturbed import clean_for
from ..patterns import PatternsMixin
from .base import LikelihoodDecoder
from .em import (
    MAX_COMPONENTS,
    Mixture,
    Solution,
    class_scores,
    leading_components,
    shows_any,
    with_rest,
)
from .free_running import follow_phase
from .in_view import Attention, learn_attention
from .lines import add_sidebands, choose_harmonics, expected_responses, lines_reached
from .locking import Design
from .maps import sensor_maps
from .memory import EpochMemory, most_useful
from .prior import Guide, Subject, make_guide, usable_priors
from .rates import MIN_EPOCHS, RateSearch, apart_from, nears_a_neighbour
from .response import Response

_MAX_COEFFICIENTS = 2**21  # that one fit learns from
# A longer filter learns to cancel a response that is not yet found, and alpha that is
# left at a line would be learned as a response.
_WHITENING = Whitening(
    history=0.03, coupling=0.7, line_trust=0.9, aligned=True, most_components=24
)
_FEW_EPOCHS = 8
_MAX_STORED_VALUES = 2**23
# For each epoch: a response that leaves no doubt, and the lead that overrules a search.
_CLEAR_NATS, _LEAST_NATS = 2.0, 1.0
_SETTLING_EPOCHS = 64  # no new search overturns a clear, locked fit to this many
_SURE = 0.99  # a belief that is stated as a finding


class HarmonicMixture(PatternsMixin, LikelihoodDecoder):
    """An unsupervised mixture model that learns the subject's own response.

    The most accurate decoder here, without labels or with them. At the spectral lines
    of the attended stimulus the whitened Fourier coefficients are z ~ CN(μ, I + S), and
    elsewhere CN(0, I). Expectation–maximisation learns the spatial patterns S and, if
    the trials are phase-locked, the means μ. It assumes nothing of the order or balance
    of the classes. With few epochs it comes down to the test of :class:`HarmonicGLRT`.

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
        Whether to look for the true flicker rates, within 2% of the stated ones.
    slow_harmonics : bool
        Whether ``n_harmonics=3`` also takes the fourth and fifth, where under 46 Hz.
    prior : HarmonicMixture | list of HarmonicMixture | None
        Fits to other subjects or sessions. With one, ``predict`` works before ``fit``.
        Channels are matched by name, and the prior fades as the user's epochs come.

    Attributes
    ----------
    %(classes_)s
    %(noise_cov_)s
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
        The spikes, outlier epochs and steady lines that were found and suppressed.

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
    history = _WHITENING.history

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
            self._update(self.match(X), y)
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
        bare.prior, bare._running, bare._date = None, None, None
        bare._stored = EpochMemory(np.empty((0, 0, 0)), np.empty(0, int), 0)
        bare._left_out = np.empty(0, int), np.empty(0)
        bare.info_ = self.info_.copy().set_meas_date(None).anonymize(verbose="error")
        return bare

    @property
    def rates_(self) -> Array:
        """Each stimulus's frequency as found in the data, ordered as ``freqs_``."""
        return self.stimulus_columns(self._hertz[np.newaxis, :, 0])[0]

    @property
    def predicts_before_fit(self) -> bool:
        return self.prior is not None

    def start(self, recording: Recording) -> None:
        self._choose_lines(recording)
        self._learn_noise(recording)
        self._guide = self._make_guide()
        self._response: Response | None = None
        self._attention: Attention | None = None
        self.phase_locked_ = self._guide is not None and self._guide.beliefs[0] > 0

    def learn(self, recording: Recording) -> None:
        self._choose_lines(recording)
        self.info_ = recording.picked_info()
        targets = recording.targets
        if targets is None:
            targets = np.full(len(recording), UNLABELLED)
        empty = EpochMemory.empty(recording, self._capacity(recording))
        self._stored = empty.extended(recording, targets)
        self._n_new = 0
        self._search(replace(recording, targets=targets))
        self._warn_of_shared_frequencies()

    def _meet_disturbances(self, recording: Recording) -> Recording:
        """Also blame an unclear line on a device, if other stimuli respond under it."""
        found = find_disturbances(recording, self.stimuli_)
        blamed = found.blaming_a_device()
        if blamed is not None and self._others_respond(recording, blamed):
            found = blamed
        recording, self.disturbances_ = clean_for(
            recording,
            self.stimuli_,
            type(self).__name__,
            all_lines=True,
            mains=self.line_freq is not None,
            found=found,
        )
        return recording

    def _others_respond(self, recording: Recording, found: Disturbances) -> bool:
        """Tell whether a fit without the lines finds responses to the other stimuli."""
        struck = [line.label for line in found.lines if line.label is not None]
        others = [label not in struck for label in self.stimuli_.labels]
        if not any(others):
            return False
        cleaned = without_disturbances(recording, self.stimuli_, found=found)
        trial = copy.copy(self)
        trial.layout_, trial.disturbances_, trial.prior = cleaned.layout, found, None
        with gather_warnings():
            trial._choose_lines(cleaned)
        # Alpha that waxes and wanes looks like responses that take turns.
        past_alpha = ~in_alpha_band(trial._hertz.T)
        trial._design = replace(trial._design, usable=trial._design.usable & past_alpha)
        trial.find_rates = False
        trial._search(replace(cleaned, targets=np.full(len(cleaned), UNLABELLED)))
        return shows_any(trial._left_out[1][:, : len(others)][:, others])

    def _choose_lines(self, recording: Recording) -> None:
        freqs, phases = self.stimuli_.freqs, self.stimuli_.phases
        self._usable = choose_harmonics(
            recording,
            self.stimuli_,
            self.n_harmonics,
            self.line_freq,
            self.slow_harmonics,
        )
        self._hertz, usable, orders = add_sidebands(
            recording,
            harmonic_frequencies(freqs, self._usable),
            self._usable,
            self.refresh_rate,
            self.line_freq,
        )
        self._design = Design(freqs, phases, orders, usable.T)
        self.rate_factor_ = 1.0

    def _update(self, recording: Recording, y: Any) -> None:
        for _ in recording.batches():  # refuse a damaged epoch by its own number
            pass
        targets = np.full(len(recording), UNLABELLED)
        if y is not None:
            targets = self.classes_of(y, recording.source)
        self._stored = self._stored.extended(recording, targets)
        self._n_new += len(recording)
        stored = self._stored.recording(self.layout_)
        few_are_new = self._n_new < 0.1 * len(stored)
        if few_are_new:
            stored = without_wild_epochs(stored)
        else:
            named = any(line.label is not None for line in self.disturbances_.lines)
            with gather_warnings() if named else nullcontext():  # once is enough
                stored = self._meet_disturbances(stored)
            self.layout_, self._n_new = stored.layout, 0
        stored = replace(stored, targets=self._stored.targets)
        if few_are_new or self._settled:
            self._refine(stored, renew_noise=not few_are_new)
        else:
            self._search(stored)

    def _search(self, recording: Recording) -> None:
        """Learn all from the start: the noise, the rates and the response."""
        z = stated = self._learn_noise(recording)
        unmoved = copy.copy(self)
        if moved := self.find_rates and self._find_rates(recording):
            z = self._learn_noise(recording)
        nats = self._learn_response(recording, z)
        # The rates' search is blind to phase, and a weak response can mislead it.
        far = nears_a_neighbour(self._hertz[:, 0], self.stimuli_.freqs)
        if moved and (far or nats < 2 * _CLEAR_NATS):
            lead = unmoved._learn_response(recording, stated) - nats
            if lead > (0 if unmoved.phase_locked_ else _LEAST_NATS):
                self.__dict__.update(vars(unmoved))
        self._learn_attention(recording)

    def _refine(self, recording: Recording, renew_noise: bool) -> None:
        """Go on from the last solution, which takes a fraction of the time."""
        z = self._gather(recording) @ self._components.T
        start = replace(self._solution, line_scores=self._line_scores(z))
        if renew_noise:
            z = self._learn_noise(recording)
        self._learn_response(recording, z, start)
        self._learn_attention(recording)

    def _learn_attention(self, recording: Recording) -> None:
        self._attention = None
        if self.disturbances_.in_view and self.stimuli_.sharing_a_frequency() is None:
            self._attention, scores = learn_attention(
                recording, self._hertz, self._design, self.models_rest
            )
            self._left_out = np.arange(len(recording)), scores

    def _learn_response(
        self, recording: Recording, z: Array, start: Solution | None = None
    ) -> float:
        """Fit the mixture; return the mean leave-one-out log likelihood ratio."""
        assert recording.targets is not None
        taught = self._teachers(recording)
        mixture, design, doubt = self._advised(
            Mixture(z, recording.targets[taught], self.models_rest)
        )
        if start is None:
            solution = mixture.solve(design, self._may_lock(recording), doubt)
        else:
            solution = mixture.refine(start)
        self._axes, self._response = mixture.model(solution)
        scores = class_scores(solution.line_scores, self.models_rest)
        running, onsets = None, _run_clock(recording)
        if solution.locking is None and onsets is not None:
            running, scores = follow_phase(
                mixture, self._axes, solution.design, onsets[taught], scores
            )
        self.free_running_ = running is not None and running.belief > _SURE
        self._running = running if self.free_running_ else None
        self._date = recording.date
        self._left_out = taught, scores + mixture.advice
        self._solution = replace(solution, line_scores=np.empty(0))
        self._describe(solution)
        nats = mixture.likelihood(solution) / len(taught) - np.log(len(self.stimuli_))
        many = len(taught) >= max(2 * len(self.stimuli_), _SETTLING_EPOCHS)
        self._settled = bool(many and self.phase_locked_ and nats > _CLEAR_NATS)
        return nats

    def _learn_noise(self, recording: Recording) -> Array:
        """Fit the noise model; return z of the epochs that teach."""
        whitening, targets, noise = _WHITENING, recording.targets, recording
        if len(recording) < _FEW_EPOCHS and (targets is None or np.all(targets < 0)):
            # A guessed response, taken out of so little noise, would confirm itself.
            as_rest = np.full(len(recording), len(self.stimuli_))
            noise = replace(recording, targets=as_rest)
            share = (len(recording) - 1) / _FEW_EPOCHS
            whitening = replace(
                whitening,
                coupling=share * whitening.coupling,
                line_trust=share * whitening.line_trust,
            )
        responses = expected_responses(self._hertz, self._design, self.layout_)
        self._fit_noise(noise, responses, self._hertz, whitening)
        reaches = lines_reached(self._hertz, self._design.usable, self.layout_.duration)
        self._design = replace(self._design, reaches=reaches)
        z = self._gather(recording)
        self._components = leading_components(z, self._design)
        return z @ self._components.T

    def _teachers(self, recording: Recording) -> Array:
        """Return the epochs to learn the response from: as many as fit, but no wild."""
        size = self._hertz.size * min(self.noise_.n_components, MAX_COMPONENTS)
        room = np.clip(_MAX_COEFFICIENTS // size, 8, 1000)
        order = scattered(len(recording))
        if recording.gains is not None:
            order = order[recording.gains[order] == 1]
        if recording.targets is not None:
            order = order[most_useful(recording.targets[order], room)]
        return np.sort(order[:room])

    def _find_rates(self, recording: Recording) -> bool:
        """Move the lines to the rates that the data show; tell whether any moved."""
        if len(recording) < MIN_EPOCHS:
            return False
        search = RateSearch.of(
            recording,
            self.noise_,
            self._components,
            replace(self._design, freqs=self.stimuli_.freqs),
            apart_from(self._hertz, self.disturbances_, self.layout_.duration),
            self.models_rest,
            self.history,
        )
        self.rate_factor_, hertz = search.lines(self.refresh_rate)
        if np.allclose(hertz, self._hertz, rtol=1e-12):
            return False
        self._hertz, self._design = hertz, replace(self._design, freqs=hertz[:, 0])
        return True

    def _make_guide(self) -> Guide | None:
        if self.prior is None:
            return None
        priors = usable_priors(self.prior, HarmonicMixture, self.layout_.ch_names)
        return make_guide(
            [one._subject() for one in priors],
            self.layout_,
            self.noise_,
            self._components,
            replace(self._design, freqs=self.stimuli_.freqs),
        )

    def _advised(self, mixture: Mixture) -> tuple[Mixture, Design, float]:
        """Add what the prior says; return the doubt that its phases hold."""
        self._guide = self._make_guide()
        if self._guide is None:
            return mixture, self._design, 1.0
        self._guide = guide = self._guide.judged(mixture.z, mixture.allowed)
        advice = with_rest(guide.scores(mixture.z), self.models_rest)
        design = replace(guide.design, freqs=self._design.freqs)
        return replace(mixture, advice=advice), design, guide.doubt_of_phase

    def _subject(self) -> Subject:
        """Return what this fit teaches others."""
        design = replace(self._solution.design, freqs=self.stimuli_.freqs)
        axes = replace(self._axes, vectors=self._components.T @ self._axes.vectors)
        return Subject.of(
            self.layout_,
            self.noise_,
            design,
            axes,
            self._response,
            self._solution.locking,
        )

    def score_trials(self, trials: Trials) -> Array:
        if self._attention is not None:
            return with_rest(self._attention.scores(trials), self.models_rest)
        z = self._coefficients(trials) @ self._components.T
        if self._response is None:
            assert self._guide is not None
            return with_rest(self._guide.alone(z), self.models_rest)
        scores = self._line_scores(z).sum(axis=1)
        if self._guide is not None:
            scores += self._guide.scores(z)
        # The phase is known only on the clock of the recording that was fitted.
        if self._running and trials.date is not None and trials.date == self._date:
            assert trials.onsets is not None
            scores += self._running.gains(self._axes.project(z)[0], trials.onsets)
        return with_rest(scores, self.models_rest)

    def fit_class_scores(self, X: Any, y: Any = None) -> Array:
        source = open_source(X, self.sfreq)
        taught, left_out = self.fit(source, y)._left_out
        if len(taught) == source.n_epochs:
            return left_out.copy()
        scores = self.class_scores(source)
        scores[taught] = left_out
        return scores

    @property
    def odds_scale(self) -> float:
        return 0.65 * super().odds_scale

    @property
    def needs_onset(self) -> bool:
        return self.phase_locked_

    @property
    def batch_width(self) -> int:
        return 4 * self._hertz.size

    def _coefficients(self, trials: Trials) -> Array:
        """Return z on all components, (epochs, lines, stimuli, components)."""
        z = self.noise_.coefficients(trials, self.layout_.times)
        return z.transpose(3, 1, 0, 2)

    def _line_scores(self, z: Array) -> Array:
        assert self._response is not None
        y, minor = self._axes.project(z)
        return (self._response.log_ratios(y) + minor) * self._solution.design.usable

    def _gather(self, recording: Recording) -> Array:
        """Return ``_coefficients`` of the epochs that teach."""
        epochs, parts, first = self._teachers(recording), [], 0
        for trials in recording.batches(self.history, self.batch_width):
            wanted = np.isin(np.arange(first, first + len(trials)), epochs)
            first += len(trials)
            if wanted.any():
                parts.append(
                    self._coefficients(replace(trials, data=trials.data[wanted]))
                )
        return np.concatenate(parts)

    def _capacity(self, recording: Recording) -> int:
        if self.memory is not None:
            return check_count(self.memory, "memory", least=2)
        each = len(recording.channels) * (recording.start + self.layout_.n_samples)
        return min(
            max(120, 10 * len(self.stimuli_)), max(_MAX_STORED_VALUES // each, 2)
        )

    def _may_lock(self, recording: Recording) -> bool:
        return not recording.source.pieces and self._phase_is_fixed(recording.targets)

    def _phase_is_fixed(self, targets: Array | None) -> bool:
        """Without a label, only a frequency with one stimulus can fix the phase."""
        _, sharers = np.unique(self.stimuli_.freqs, return_counts=True)
        return bool(
            sharers.min() == 1 or (targets is not None and np.any(targets >= 0))
        )

    def _warn_of_shared_frequencies(self) -> None:
        pair = self.stimuli_.sharing_a_frequency()
        if pair is None:
            return
        labelled = np.any(self._stored.targets >= 0)
        first, second = (self.stimuli_.labels[index] for index in pair)
        hertz = self.stimuli_.freqs[pair[0]]
        both = f"{first!r} and {second!r} both flicker at {hertz:g} Hz"
        if self.stimuli_.phases is None and not labelled:
            raise UnsuitableDataError(
                f"{both}. To tell them apart, HarmonicMixture needs phases or y; the "
                "calibrated TRCA, TDCA, ECCA and ITCCA read the labels in the events."
            )
        if not self.phase_locked_:
            cause = "the trials are not phase-locked"
            if not self._phase_is_fixed(self._stored.targets):
                cause = "nothing but a label says which phase is which"
            warn(
                f"{both}, and {cause}, so only the frequency is decoded. With labels "
                "and locked trials, HarmonicMixture (given y) and TDCA tell them apart."
            )

    def _describe(self, solution: Solution) -> None:
        """Set the attributes that show what was learned."""
        locking = solution.locking
        self.phase_locked_ = locking is not None
        self.latency_ = np.nan if locking is None else locking.group_delay
        usable = self._usable[:, : self.n_harmonics]
        axes = self._axes.vectors[0, : usable.shape[1], :, 0] @ self._components
        self.patterns_, self.filters_ = sensor_maps(
            self.noise_, self.layout_, usable, axes
        )

    def pattern_maps(self) -> tuple[Array, list[str]]:
        harmonics = np.flatnonzero(self._usable[:, : self.n_harmonics].any(axis=0)) + 1
        return self.patterns_, [f"Harmonic {harmonic}" for harmonic in harmonics]


def _run_clock(recording: Recording) -> Array | None:
    """Return the trials' onsets in seconds, if one clock gave them all."""
    source = recording.source
    if source.onsets is None or source.pieces:
        return None
    return source.onsets if len(set(source.onsets)) == len(source.onsets) else None
