"""TRCA and SSCOR: spatial filters whose output repeats from trial to trial."""

from __future__ import annotations

import numpy as np

from ..._dsp.whitening import gram
from ..._inputs.recording import Recording
from ..._utils.checks import check_count, check_option
from ..._utils.types import Array
from ...lines.expected import MAX_HARMONICS
from ..spatial import leading_filters, principal_whiteners
from .base import TemplateDecoder
from .calibration import Calibration, add_by_class
from .matching import EnsembleMatch, OwnFilterMatch, signed_square


class TRCA(TemplateDecoder):
    """Task-related component analysis, by default with the ensemble of all filters.

    The standard calibrated decoder. For each stimulus and band it learns the spatial
    filter whose output repeats best from trial to trial, and it scores an epoch by
    its correlation with the filtered mean trial. It needs two trials of each
    stimulus, locked to the flicker's phase.

    With Xᵢ the training trials of a stimulus, X̄ their mean and W the filters of all
    stimuli, each sub-band adds sign(r) r², where::

        w = argmax wᵀ (Σ Xᵢ Xⱼᵀ over i ≠ j) w / wᵀ (Σ Xᵢ Xᵢᵀ) w
        r = corr(WᵀX, WᵀX̄)

    Parameters
    ----------
    %(decoder)s
    %(n_harmonics)s
        Only ``references=True`` uses them.
    %(bank)s
    ensemble : bool
        Whether each correlation is taken through the filters of all stimuli, or
        through the stimulus's own filter alone.
    references : bool
        Whether only what repeats at the stimulus's harmonics counts (TRCA-R). That
        helps when trials are few, and works from one trial of each stimulus.

    Attributes
    ----------
    %(classes_)s
    %(bands_)s
    filters_ : ndarray, shape (bands, stimuli, channels)
        Each stimulus's filter, in the order of ``classes_``.
    %(patterns_)s

    See Also
    --------
    TDCA, MultiStimulus, SSCOR

    References
    ----------
    Nakanishi, Wang, Chen, Wang, Gao and Jung (2018), IEEE Trans. Biomed. Eng. 65,
    104–112, after Tanaka, Katura and Sato (2013), NeuroImage 64, 308–327. TRCA-R: Wong
    and colleagues (2020), IEEE Trans. Biomed. Eng. 67, 3057–3072.

    Examples
    --------
    >>> from mne_ssvep import TRCA, simulate_epochs
    >>> train, test = (simulate_epochs([12, 15], snr=-5, rng=rng) for rng in (0, 1))
    >>> TRCA(tmin=0.14, tmax=1.14).fit(train).score(test)
    1.0
    """

    n_harmonics: int = 3
    ensemble: bool = True
    references: bool = False

    @property
    def trials_needed(self) -> int:
        check_option(self.references, "references", (True, False))
        return 1 if self.references else 2

    def _configure(self, recording: Recording) -> None:
        check_option(self.ensemble, "ensemble", (True, False))
        check_count(self.n_harmonics, "n_harmonics", most=MAX_HARMONICS)
        if self.references:
            self._choose_references(recording, self.n_harmonics)

    def _fit_band(
        self, recording: Recording, data: Calibration
    ) -> tuple[EnsembleMatch | OwnFilterMatch, Array]:
        # The published S, the sum of Xᵢ Xⱼᵀ over i ≠ j, is n² X̄ X̄ᵀ − Q. Taking Q off
        # changes no eigenvector.
        repeating = (
            data.templates @ self._bases.mT if self.references else data.templates
        )
        problems = zip(gram(repeating), data.scatter, data.n_samples, strict=True)
        filters = np.vstack([leading_filters(*problem) for problem in problems])
        match = EnsembleMatch if self.ensemble else OwnFilterMatch
        return match.of_templates(filters, data.templates), filters

    def _score_band(self, window: Array, band: int) -> Array:
        correlations = self._models[band].correlate(window)
        return signed_square(correlations.reshape(len(window), -1))

    @property
    def batch_width(self) -> int:
        return len(self.stimuli_)


class SSCOR(TemplateDecoder):
    """Sum of squared correlations between the mean trial and each trial.

    For each stimulus and band it learns the spatial filter of the mean trial that
    maximises the sum of its squared correlations with the single trials, each through
    a filter of its own. It then scores as :class:`TRCA` does, and likewise needs two
    phase-locked trials of each stimulus.

    With Xᵢ the training trials of a stimulus and X̄ their mean::

        w = argmax Σ ρ₁(wᵀX̄, Xᵢ)²

    Parameters
    ----------
    %(decoder)s
    %(bank)s
    ensemble : bool
        Whether each correlation is taken through the filters of all stimuli, or
        through the stimulus's own filter alone.

    Attributes
    ----------
    %(classes_)s
    %(bands_)s
    filters_ : ndarray, shape (bands, stimuli, channels)
        Each stimulus's filter, in the order of ``classes_``.
    %(patterns_)s

    See Also
    --------
    TRCA, MsetCCA

    References
    ----------
    Kumar and Reddy (2019), IEEE Trans. Neural Syst. Rehabil. Eng. 27,
    2044–2050.

    Examples
    --------
    >>> from mne_ssvep import SSCOR, simulate_epochs
    >>> train, test = (simulate_epochs([12, 15], snr=-5, rng=rng) for rng in (0, 1))
    >>> SSCOR(tmin=0.14, tmax=1.14).fit(train).score(test)
    1.0
    """

    ensemble: bool = True

    trials_needed = 2

    def _fit_band(
        self, recording: Recording, data: Calibration
    ) -> tuple[EnsembleMatch | OwnFilterMatch, Array]:
        check_option(self.ensemble, "ensemble", (True, False))
        whiteners = principal_whiteners(data.templates)
        white = whiteners @ data.templates
        total = np.zeros((len(white), white.shape[1], white.shape[1]))
        for window, targets in data.windows():
            blocks = white[targets] @ (principal_whiteners(window) @ window).mT
            add_by_class(total, gram(blocks), targets)
        filters = (np.linalg.eigh(total)[1][..., -1:].mT @ whiteners)[:, 0]
        match = EnsembleMatch if self.ensemble else OwnFilterMatch
        return match.of_templates(filters, data.templates), filters

    def _score_band(self, window: Array, band: int) -> Array:
        correlations = self._models[band].correlate(window)
        return signed_square(correlations.reshape(len(window), -1))

    @property
    def batch_width(self) -> int:
        return len(self.stimuli_)
