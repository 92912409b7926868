"""TRCA and TDCA with further training trials: SAME makes them, and LST borrows them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal

import numpy as np

from ..._inputs.recording import Recording
from ..._inputs.trials import Trials
from ..._utils.checks import check_count, check_number, check_option
from ..._utils.types import Array, Bands, LineFreq
from ..base import Decoder
from ..filter_bank import WARM_UP_SECONDS, FilterBank
from ..patterns import PatternsMixin
from ..references import choose_references
from ..spatial import principal_whiteners
from ..templates.calibration import Calibration, calibrations, labelled_windows
from ..templates.tdca import TDCA
from ..templates.trca import TRCA
from .subjects import read_subjects, require_every_stimulus

# Takes the real trials' averages in one band; yields windows and their stimuli.
TrialMaker = Callable[[Calibration], Iterator[tuple[Array, Array]]]
_METHODS = {"TRCA": TRCA, "TDCA": TDCA}


class AugmentedDecoder(PatternsMixin, Decoder):
    """Fits TRCA or TDCA on the real trials and on those of ``_trial_maker``."""

    method: Literal["TRCA", "TDCA"] = "TRCA"
    n_harmonics: int = 3
    n_bands: int = 5
    bands: Bands = "auto"
    line_freq: LineFreq = "auto"

    history = WARM_UP_SECONDS
    learning = "calibrated"
    reads_phase = True

    def _trial_maker(self, recording: Recording, bank: FilterBank) -> TrialMaker:
        raise NotImplementedError

    def learn(self, recording: Recording) -> None:
        check_option(self.method, "method", tuple(_METHODS))
        inner = _METHODS[self.method](
            n_harmonics=self.n_harmonics,
            n_bands=self.n_bands,
            bands=self.bands,
            line_freq=self.line_freq,
        )
        inner.stimuli_, inner.coding_ = self.stimuli_, self.coding_
        inner.layout_ = self.layout_
        recording = inner._prepare(recording, self)
        make = self._trial_maker(recording, inner._bank)
        real = calibrations(recording, inner._bank, len(self.stimuli_))
        inner._fit_bands(
            recording, (data.with_trials(partial(make, data)) for data in real)
        )
        self._inner, self.info_ = inner, inner.info_
        self.bands_, self.band_weights_ = inner.bands_, inner.band_weights_
        self.filters_, self.patterns_ = inner.filters_, inner.patterns_

    def score_trials(self, trials: Trials) -> Array:
        return self._inner.score_trials(trials)

    def use_coding(self, coding: Any) -> None:
        super().use_coding(coding)
        self._inner.coding_ = coding
        self._inner._derive()

    def pattern_maps(self) -> tuple[Array, list[str]]:
        return self._inner.pattern_maps()

    @property
    def batch_width(self) -> int:
        return self._inner.batch_width


class SAME(AugmentedDecoder):
    """TRCA or TDCA with artificial trials, by source aliasing matrix estimation.

    The mean trial of each stimulus is regressed on the stimulus's sines and cosines.
    Copies of that fit, each with a little white noise, join the calibration trials.
    This lets :class:`TRCA` and :class:`TDCA` work from one phase-locked trial of each
    stimulus, without other subjects.

    With X̄ the mean trial and Y the references, an artificial trial in a sub-band is::

        S + α N,  S = X̄ Yᵀ (Y Yᵀ)⁻¹ Y,  N ~ Normal(0, diag(var S))

    Parameters
    ----------
    %(decoder)s
    %(augmented)s
    %(n_harmonics)s
    %(bank)s
    n_artificial : int
        How many artificial trials each stimulus gets.
    noise_level : float
        α, the size of the added noise relative to S in each channel.
    random_state : int
        The seed of that noise.

    Attributes
    ----------
    %(classes_)s
    %(bands_)s
    filters_ : ndarray
        As for :class:`TRCA` or :class:`TDCA`.
    %(patterns_)s

    See Also
    --------
    LST, MultiStimulus

    References
    ----------
    Luo and colleagues (2023), IEEE Trans. Biomed. Eng. 70, 1775–1785.

    Examples
    --------
    >>> from mne_ssvep import SAME, simulate_epochs
    >>> train = simulate_epochs([12, 13, 14], snr=-5, n_trials=1, rng=0)
    >>> test = simulate_epochs([12, 13, 14], snr=-5, rng=1)
    >>> SAME(tmin=0.14, tmax=1.14, method="TDCA").fit(train).score(test)
    1.0
    """

    n_artificial: int = 3
    noise_level: float = 0.05
    random_state: int = 0

    def _trial_maker(self, recording: Recording, bank: FilterBank) -> TrialMaker:
        count = check_count(self.n_artificial, "n_artificial", most=100)
        level = check_number(self.noise_level, "noise_level", above=0)
        seed = check_count(self.random_state, "random_state", least=0)
        _, bases = choose_references(
            recording, self.stimuli_, self.n_harmonics, self.line_freq
        )

        def make(data: Calibration) -> Iterator[tuple[Array, Array]]:
            rng = np.random.default_rng([seed, data.band])
            for k, template in enumerate(data.templates):
                source = template @ bases[k].T @ bases[k]
                size = source.std(axis=1, keepdims=True)
                # Dealt out by size, the noise does not depend on the channels' order.
                ranks = size.ravel().argsort().argsort()
                noise = rng.standard_normal((count, *source.shape))[:, ranks]
                noise -= noise.mean(axis=-1, keepdims=True)
                yield source + level * size * noise, np.full(count, k)

        return make


class LST(AugmentedDecoder):
    """TRCA or TDCA with other subjects' trials, by least-squares transformation.

    The channels of each trial of another subject are remixed to fit the new subject's
    mean trial of that stimulus, and the result joins the calibration trials. It needs
    one phase-locked trial of each stimulus. The subjects' channels may differ, so the
    prior can come from another headset.

    With X̄ the new subject's mean trial, a trial Z becomes, in each sub-band::

        X̄ Zᵀ (Z Zᵀ)⁻¹ Z

    Parameters
    ----------
    %(decoder)s
    %(augmented)s
    %(n_harmonics)s
        Only TDCA uses them.
    %(bank)s
    %(prior_subjects)s

    Attributes
    ----------
    %(classes_)s
    %(bands_)s
    filters_ : ndarray
        As for :class:`TRCA` or :class:`TDCA`.
    %(patterns_)s

    See Also
    --------
    SAME, STCCA

    References
    ----------
    Chiang, Wei, Nakanishi and Jung (2021), J. Neural Eng. 18, 016002, with TRCA.

    Examples
    --------
    >>> from mne_ssvep import LST, simulate_epochs
    >>> train = simulate_epochs([12, 15], snr=0, n_trials=1, rng=0)
    >>> test, other = (simulate_epochs([12, 15], snr=0, rng=rng) for rng in (1, 2))
    >>> LST(tmin=0.14, tmax=1.14, prior=[other]).fit(train).score(test)
    1.0
    """

    prior: Any = None

    needs_prior = True

    def _trial_maker(self, recording: Recording, bank: FilterBank) -> TrialMaker:
        name, n_stimuli = type(self).__name__, len(self.stimuli_)
        subjects = read_subjects(self.prior, recording, self.stimuli_, name)
        require_every_stimulus(subjects, self.stimuli_, name)

        def make(data: Calibration) -> Iterator[tuple[Array, Array]]:
            for subject in subjects:
                for trials, shown in labelled_windows(
                    subject, bank, n_stimuli, data.band
                ):
                    white = principal_whiteners(trials) @ trials
                    yield data.templates[shown] @ white.mT @ white, shown

        return make
