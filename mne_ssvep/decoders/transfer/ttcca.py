"""Transfer-template CCA: other subjects' mean responses serve as templates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._dsp.harmonics import project
from ..._dsp.whitening import gram
from ..._inputs.recording import Recording
from ..._inputs.trials import Trials
from ..._utils.types import Array, Bands
from ..filter_bank import WARM_UP_SECONDS, resolve_bank
from ..locking_check import warn_if_not_locked
from ..references import HarmonicDecoder
from ..spatial import first_canonical, principal_whiteners
from ..templates.calibration import calibrations
from ..templates.matching import (
    OwnFilterMatch,
    reference_filters,
    shared_filter_correlation,
)
from .subjects import channel_positions, read_subjects, require_every_stimulus


class TTCCA(HarmonicDecoder):
    """Transfer-template CCA (tt-CCA), which needs no calibration of the new subject.

    The template of each stimulus is the grand average of other subjects' trials. It
    adds the phase of the response to what :class:`CCA` knows, so the trials must be
    phase-locked, and the subjects must have seen the same stimuli and share channels.
    ``predict`` works without ``fit``.

    With X̄ the template, Y the references, u the canonical filter of X against Y, and
    w that of X̄ against Y, each sub-band adds::

        ρ₁(X, Y) + corr(uᵀX, uᵀX̄) + corr(wᵀX, wᵀX̄)

    Parameters
    ----------
    %(decoder)s
    %(n_harmonics)s
    %(bank)s
    %(prior_subjects)s

    Attributes
    ----------
    %(classes_)s
    %(bands_)s

    See Also
    --------
    STCCA, ECCA, HarmonicMixture

    Notes
    -----
    The published method has one band: ``n_bands=1``. Each subject is scaled to the
    same amplitude before averaging, and a channel is averaged over the subjects in
    whom it is good.

    References
    ----------
    Yuan, Chen, Wang, Gao and Gao (2015), J. Neural Eng. 12, 046006.

    Examples
    --------
    >>> from mne_ssvep import TTCCA, simulate_epochs
    >>> new, *others = (simulate_epochs([12, 15], snr=-5, rng=k) for k in range(3))
    >>> TTCCA(tmin=0.14, tmax=1.14, prior=others).score(new)
    1.0
    """

    n_bands: int = 5
    bands: Bands = "auto"
    prior: Any = None

    history = WARM_UP_SECONDS
    needs_prior = True
    reads_phase = True

    def learn(self, recording: Recording) -> None:
        self._learn(recording, by_prior=False)

    def start(self, recording: Recording) -> None:
        if not hasattr(self, "_models"):  # all epochs then share what the prior gave
            self._learn(recording, by_prior=True)

    def _learn(self, recording: Recording, by_prior: bool) -> None:
        """With ``by_prior``, not even the bands and harmonics depend on the user."""
        name, freqs = type(self).__name__, self.stimuli_.freqs
        subjects = read_subjects(self.prior, recording, self.stimuli_, name)
        require_every_stimulus(subjects, self.stimuli_, name)
        warn_if_not_locked(subjects[0], freqs, name)
        typical = subjects[0] if by_prior else recording
        self._choose_references(typical)
        self._bank = resolve_bank(self, typical)
        self.bands_, self.band_weights_ = self._bank.edges, self._bank.weights
        self._models = []
        for templates in self._grand_averages(subjects, recording):
            filters = reference_filters(templates, self._bases)[0]
            match = OwnFilterMatch.of_templates(filters, templates)
            self._models.append((templates, gram(templates), match))

    def score_trials(self, trials: Trials) -> Array:
        return self._bank.weighted_sum(trials, self._score_band)

    def _grand_averages(
        self, subjects: Sequence[Recording], own: Recording
    ) -> Iterator[Array]:
        """Yield each band's templates, (stimuli, channels, samples)."""
        shape = len(self.stimuli_), len(own.channels)
        totals = np.zeros((len(self._bank), *shape, own.layout.n_samples))
        counts = np.zeros((len(self._bank), *shape, 1))
        for subject in subjects:
            channels = channel_positions(subject, own, type(self).__name__)
            for data in calibrations(subject, self._bank, len(self.stimuli_)):
                totals[data.band][:, channels] += data.templates
                counts[data.band][:, channels] += data.counts.reshape(-1, 1, 1) > 0
        yield from totals / np.maximum(counts, 1)

    def _score_band(self, window: Array, band: int) -> Array:
        templates, scatter, match = self._models[band]
        whiteners = principal_whiteners(window)
        white = whiteners @ window
        rho, mixes = first_canonical(project(white, self._bases))
        cross = project(white, templates)
        through_epoch = shared_filter_correlation(mixes, whiteners, cross, scatter)
        return rho + through_epoch + match.correlate(window)[..., 0]

    @property
    def batch_width(self) -> int:
        return len(self.stimuli_) * len(self.layout_.ch_names) + super().batch_width
