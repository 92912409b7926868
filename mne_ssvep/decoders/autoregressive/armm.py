"""Autoregressive multiple models, and the bipolar channel that they read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import softmax

from ..._dsp.harmonics import fourier_coefficients
from ..._dsp.neighbours import DRIFT_HZ, neighbours
from ..._inputs.channels import channel_types
from ..._inputs.recording import Recording
from ..._inputs.trials import Trials
from ..._utils.checks import check_count, check_number, check_option, listing
from ..._utils.docs import fill_doc
from ..._utils.errors import UnsuitableDataError
from ..._utils.types import Array
from ..outliers import without_outliers
from ..references import HarmonicDecoder, check_ar_order
from ..transfer.subjects import channel_positions, read_subjects, require_every_stimulus

BURG_FLOOR = 1e-8
MAX_ORDER = 200
# Labelled epochs, and where each of their channels is among the decoder's.
TrainingSet = tuple[Recording, list[int]]


class _CalibratedUnlessPrior:
    """``learning`` of AR-MM: with a prior, it learns nothing from the user's labels."""

    def __get__(self, decoder: Any, owner: type) -> str:
        return "calibrated" if decoder is None or decoder.prior is None else "none"


class ARMM(HarmonicDecoder):
    """Autoregressive multiple models (AR-MM), on one bipolar channel.

    Each stimulus has an autoregressive model, which Burg's method fits to its
    training trials after a narrow filter around its harmonics. To decode, each model
    predicts every sample of the window from the past of the window so filtered, and
    the best prediction wins. It needs two electrodes, one or two trials of each
    stimulus, and no phase locking.

    With e the prediction error of model k at a sample, and C its variance::

        P(k | y) ∝ exp(−e² / 2C) / √C

    Parameters
    ----------
    %(decoder)s
    %(n_harmonics)s
    %(line_freq)s
    rule : "probability" | "rmse"
        ``"probability"`` scores a model by its posterior probability, averaged over
        the samples, and needs two trials of each stimulus. ``"rmse"`` needs one, and
        scores 1 − RMSE / RMS, which is largest for the least prediction error.
    ar_order : int
        The order of the models; at most 200.
    bandwidth : float | None
        The width in Hz of the ideal pass band round each harmonic. ``None`` is half
        a Fourier bin of the window, and at least 0.25 Hz.
    bipolar : "auto" | str | tuple of str
        A picked channel, or a channel and its reference. ``"auto"`` searches the
        picked channels and their pairs for the best SNR at the labelled frequencies
        of the training trials.
    %(prior_subjects)s
        With a prior, the models and the derivation are learned from these subjects
        alone. No label of the user is then read, and ``predict`` works without ``fit``.

    Attributes
    ----------
    %(classes_)s
    bipolar_ : tuple of str
        The channel in use, and its reference if it has one.
    coef_ : ndarray, shape (stimuli, ar_order)
        a₁ to aₚ of y(t) = −Σ aⱼ y(t − j) + e(t), for each of ``freqs_``.
    times_ : ndarray, shape (samples,)
        The time of each sample of the window, in seconds from the event.

    See Also
    --------
    PSDA, mne_ssvep.viz.plot_armm_spectra, mne_ssvep.viz.plot_armm_probabilities

    Notes
    -----
    The paper does not state its filter. This one has no delay and reads the window
    alone, so a sample's probability depends on the later samples of the window too.
    The priors are 1/N at every sample. A lone stimulus competes with a model that
    predicts zero.

    A stimulus at a harmonic of another, such as 20 beside 10 Hz, raises both scores.
    The method can separate the two only if the faster has strong harmonics, and warns.

    References
    ----------
    Zerafa, Camilleri, Falzon and Camilleri (2020), An autoregressive multiple model
    probabilistic framework for the detection of SSVEPs; eqs. 3, 4 and 8–11.

    Examples
    --------
    >>> from mne_ssvep import ARMM, simulate_epochs
    >>> train = simulate_epochs([12, 15], n_trials=2, snr=0, rng=0)
    >>> test = simulate_epochs([12, 15], snr=0, rng=1)
    >>> decoder = ARMM(tmin=0.2, tmax=2.2).fit(train)
    >>> decoder.score(test)
    1.0
    >>> decoder.sample_probabilities(test).shape
    (20, 2, 512)
    """

    rule: Literal["probability", "rmse"] = "probability"
    ar_order: int = 20
    bandwidth: float | None = None
    bipolar: str | tuple[str, str] = "auto"
    prior: Any = None

    learning = _CalibratedUnlessPrior()  # type: ignore[assignment]

    @property
    def coef_(self) -> Array:
        """The coefficients of each stimulus's model."""
        return self.stimulus_columns(-self._state_mean[:, ::-1].T).T

    @fill_doc
    def sample_probabilities(self, X: Any) -> Array:
        """Return the posterior probability of each model at each sample.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        probabilities : ndarray, shape (epochs, stimuli, samples)
            For each of ``freqs_`` at each of ``times_``. Under the default rule,
            their mean over the samples is ``transform``.
        """
        return self.stimulus_columns(self._apply(self._posteriors, self.match(X)))

    def model_spectra(self, hertz: Any) -> Array:
        """Return the power spectrum of each model for a unit innovation, ``1/|A|²``.

        Parameters
        ----------
        hertz : array-like, shape (frequencies,)
            Where to evaluate it.

        Returns
        -------
        power : ndarray, shape (stimuli, frequencies)
            For each of ``freqs_``.
        """
        self.check_fitted()
        lags = np.arange(1, self.coef_.shape[1] + 1)
        delays = np.exp(-2j * np.pi * np.outer(lags, hertz) / self.layout_.sfreq)
        return 1 / abs(1 + self.coef_ @ delays) ** 2

    @property
    def trials_needed(self) -> int:
        check_option(self.rule, "rule", ("probability", "rmse"))
        return 2 if self.rule == "probability" else 1

    def learn(self, recording: Recording) -> None:
        self._learn(recording, by_prior=False)

    def start(self, recording: Recording) -> None:
        if not hasattr(self, "_combs"):  # all epochs then share what the prior gave
            self._learn(recording, by_prior=True)

    def _learn(self, recording: Recording, by_prior: bool) -> None:
        """With ``by_prior``, not even the harmonics in use depend on the user."""
        layout = self.layout_
        order = check_count(self.ar_order, "ar_order", most=MAX_ORDER)
        check_ar_order(order, layout.n_samples)
        width = max(0.5 / layout.duration, 0.25)
        if self.bandwidth is not None:
            width = check_number(self.bandwidth, "bandwidth", above=0)
        subjects = self._training_sets(recording)
        super().learn(subjects[0][0] if by_prior else recording)
        harmonics, usable = self._harmonics(), self._usable
        self._combs = comb_responses(
            harmonics / layout.sfreq,
            usable,
            width / layout.sfreq,
            layout.n_samples,
            order,
        )
        self._derivation = resolve_bipolar(
            self.bipolar, recording, subjects, harmonics, usable
        )
        self.bipolar_ = tuple(layout.ch_names[index] for index in self._derivation)
        self.times_ = layout.times
        signals = np.concatenate(
            [
                derive(trials.window, tuple(map(channels.index, self._derivation)))
                for subject, channels in subjects
                for trials in subject.batches()
            ]
        )
        if not signals.any():
            raise UnsuitableDataError(
                f"The derivation {listing(self.bipolar_)} is flat in every epoch. Name "
                'other channels in bipolar, or use "auto".'
            )
        targets: list[Any] = [subject.targets for subject, _ in subjects]
        self._fit_models(signals, np.concatenate(targets), order)

    def _training_sets(self, own: Recording) -> list[TrainingSet]:
        """Return the user's labelled epochs, or those of the prior."""
        name, needed = type(self).__name__, self.trials_needed
        if self.prior is None:
            channels = list(range(len(own.channels)))
            return [(without_outliers(own, self.stimuli_, needed), channels)]
        subjects = read_subjects(self.prior, own, self.stimuli_, name)
        require_every_stimulus(subjects, self.stimuli_, name, needed)
        return [(one, channel_positions(one, own, name).tolist()) for one in subjects]

    def _fit_models(self, signals: Array, targets: Any, order: int) -> None:
        """Learn μ, Σ and R (section 3.3); μ and Σ run from lag p down to lag 1."""
        means, covariances, variances = [], [], []
        for stimulus, response in enumerate(self._combs):
            own = signals[targets == stimulus]
            filtered = narrow_bands(own, response, order)
            states = -burg(filtered[:, order:], order, BURG_FLOOR)[:, :0:-1]
            mean = states.mean(axis=0)
            means.append(mean)
            spread = states - mean
            covariances.append(spread.T @ spread / max(len(own) - 1, 1))
            variances.append(np.var(own - _past(filtered, order) @ mean, axis=-1))
        self._state_mean, self._state_covariance = (
            np.array(means),
            np.array(covariances),
        )
        self._noise_variance = float(np.concatenate(variances).mean())

    def score_trials(self, trials: Trials) -> Array:
        if self.rule == "probability":
            return self._posteriors(trials).mean(axis=-1)
        signal, past = self._observe(trials)
        error = np.linalg.norm(signal - self._predictions(past), axis=-1)
        size = np.linalg.norm(signal, axis=-1)
        return 1 - np.divide(error, size, out=np.ones_like(error), where=size > 0)

    def _posteriors(self, trials: Trials) -> Array:
        signal, past = self._observe(trials)
        residual = signal - self._predictions(past)
        variance = self._noise_variance + np.vecdot(
            past @ self._state_covariance, past
        ).clip(0)
        log_likelihood = -(residual**2 / variance + np.log(variance)) / 2
        n_stimuli = len(self.stimuli_)
        if n_stimuli == 1:
            silence = (
                -(signal**2 / self._noise_variance + np.log(self._noise_variance)) / 2
            )
            log_likelihood = np.concatenate([log_likelihood, silence], axis=1)
        return softmax(log_likelihood, axis=1)[:, :n_stimuli]

    def _observe(self, trials: Trials) -> tuple[Array, Array]:
        """Return y, (epochs, 1, samples), and H, (epochs, stimuli, samples, lags)."""
        order = self._state_mean.shape[1]
        signal = derive(trials.window, self._derivation)[:, np.newaxis]
        return signal, _past(narrow_bands(signal, self._combs, order), order)

    def _predictions(self, past: Array) -> Array:
        return np.einsum("estp,sp->est", past, self._state_mean)

    @property
    def batch_width(self) -> int:
        layout = self.layout_
        return self._state_mean.size * layout.n_samples // len(layout.ch_names)


def _past(filtered: Array, order: int) -> Array:
    """Return a view of the ``order`` samples before each sample of the window."""
    return sliding_window_view(filtered[..., :-1], order, axis=-1)


def comb_responses(
    cycles: Array, usable: Array, width: float, n_samples: int, n_before: int
) -> Array:
    """Return each stimulus's filter as the real spectrum that ``narrow_bands`` takes.

    ``cycles`` (stimuli, harmonics) and ``width`` are in cycles a sample.
    """
    n_fft = 2 * fft.next_fast_len(n_samples + n_before, real=True)
    lags = fft.fftfreq(n_fft, 1 / n_fft)
    # Bands that would overlap meet halfway instead, or their gain would double.
    widths = np.minimum(width, cycles[:, :1])
    kernels = np.zeros((len(cycles), n_fft))
    for centres, kept in zip(cycles.T, usable.T, strict=True):
        kernels[kept] += np.cos(2 * np.pi * np.outer(centres[kept], lags))
    return fft.rfft(kernels * 2 * widths * np.sinc(widths * lags)).real


def narrow_bands(signals: Array, responses: Array, n_before: int) -> Array:
    """Filter windows without delay, taking them to be zero outside.

    The arguments broadcast. The result starts ``n_before`` samples before the window.
    """
    n_fft = 2 * (responses.shape[-1] - 1)
    filtered = fft.irfft(fft.rfft(signals, n_fft) * responses, n_fft)
    return filtered[..., np.arange(-n_before, signals.shape[-1])]


def burg(signals: Array, order: int, floor: float = 0.0) -> Array:
    """Fit each signal by Burg's method; return (1, a_1, …, a_p) on the last axis.

    A narrow-band signal is predicted to rounding error after a few steps, and the
    later ones would fit that error. They fade once the error falls to ``floor``, a
    fraction of the signal's energy.
    """
    polynomial = np.zeros((*signals.shape[:-1], order + 1))
    polynomial[..., 0] = 1
    least = 2 * floor * np.vecdot(signals, signals) + np.finfo(float).tiny
    forward = backward = signals
    for step in range(1, order + 1):
        forward, backward = forward[..., 1:], backward[..., :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward) + least
        reflection = (-2 * np.vecdot(forward, backward) / energy)[..., np.newaxis]
        forward, backward = (
            forward + reflection * backward,
            backward + reflection * forward,
        )
        polynomial[..., : step + 1] += reflection * polynomial[..., step::-1]
    return polynomial


def resolve_bipolar(
    bipolar: Any,
    recording: Recording,
    subjects: Sequence[TrainingSet],
    harmonics: Array,
    usable: Array,
) -> tuple[int, ...]:
    """Return the index of a channel and, if there is one, that of its reference."""
    names = recording.layout.ch_names
    common = sorted(set.intersection(*(set(channels) for _, channels in subjects)))
    if not common:
        raise UnsuitableDataError(
            "No channel is good in every subject of the prior. Leave out a subject, or "
            "interpolate the bad channels."
        )
    if isinstance(bipolar, str) and bipolar == "auto":
        total = np.zeros((len(common), len(common)))
        for subject, channels in subjects:
            own = [channels.index(index) for index in common]
            total += pair_snr(subject, harmonics, usable)[np.ix_(own, own)]
        best = divmod(int(total.argmax()), len(total))
        return tuple(sorted({common[index] for index in best}))
    named = (bipolar,) if isinstance(bipolar, str) else bipolar
    is_names = isinstance(named, tuple | list) and all(type(n) is str for n in named)
    if not is_names or len(named) not in (1, 2) or len(set(named)) < len(named):
        raise ValueError(
            "bipolar must be 'auto', a channel's name or two different names, such as "
            f"('Oz', 'POz'); got {bipolar!r}."
        )
    usable_names = [names[index] for index in common]
    if missing := [name for name in named if name not in usable_names]:
        shared = " that the prior has too" * (len(common) < len(names))
        raise ValueError(
            f"bipolar names {listing(missing)}, but the picked channels{shared} are "
            f"{listing(usable_names)}."
        )
    return tuple(names.index(name) for name in named)


def derive(window: Array, channels: tuple[int, ...]) -> Array:
    """Return the derivation's signal, (epochs, samples)."""
    signal = window[:, channels[0]]
    return signal - window[:, channels[1]] if len(channels) > 1 else signal


def pair_snr(recording: Recording, harmonics: Array, usable: Array) -> Array:
    """Return the summed log SNR of each pair; the diagonal has the single channels.

    A trial's SNR is the power at its own harmonics over that at their neighbours.
    Averaging its logarithm keeps one trial from deciding.
    """
    assert recording.targets is not None
    layout = recording.layout
    step = max(1 / layout.duration, DRIFT_HZ)
    types = np.array(channel_types(recording.source))[recording.channels]
    total = np.where(types[:, np.newaxis] == types, 0.0, -np.inf)
    alive = np.zeros(total.shape, bool)
    windows = (window for trials in recording.batches() for window in trials.window)
    for window, target in zip(windows, recording.targets, strict=True):
        if 0 <= target < len(harmonics):
            own = harmonics[target, usable[target]]
            beside = neighbours(own, step, 2).ravel()
            signal = _pair_power(fourier_coefficients(window, own, layout.times))
            noise = _pair_power(fourier_coefficients(window, beside, layout.times))
            # What two copies of a channel leave is rounding error, of any SNR.
            floor = 1e-10 * max(signal.max(), noise.max(), 1e-290)
            total += np.log((signal + floor) / (noise + floor))
            alive |= signal > floor
    return np.where(alive, total, -np.inf)


def _pair_power(coefficients: Array) -> Array:
    """Return the mean power of each difference; the diagonal holds each channel's."""
    cross = (coefficients @ coefficients.conj().T).real / coefficients.shape[1]
    single = np.diag(cross)
    power = single[:, np.newaxis] + single - 2 * cross
    np.fill_diagonal(power, single)
    return power
