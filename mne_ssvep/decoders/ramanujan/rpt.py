"""The Ramanujan periodicity transform detector."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ..._dsp.filters import butterworth, causal_filter
from ..._dsp.harmonics import block_energy, harmonic_energy, project
from ..._dsp.neighbours import neighbour_power
from ..._dsp.ramanujan import periodic_bases
from ..._inputs.recording import Recording
from ..._inputs.trials import Trials
from ..._utils.advice import setting
from ..._utils.checks import check_option
from ..._utils.log import log_level, logger, warn
from ..._utils.types import Array, Span
from ...noise.covariance import deflated, noise_covariance
from ...noise.model import NoiseModel
from ..references import HarmonicDecoder
from .periods import rounded_periods

PUBLISHED_BAND = (4.0, 30.0)


class RPT(HarmonicDecoder):
    """Likelihood ratio test on the Ramanujan periodicity transform.

    The window Y is spatially whitened with the noise covariance Σ, and projected on the
    subspace of all signals that have a stimulus's period. The score is the energy of
    that projection, tr(Y Σ⁻¹ Yᵀ A). CCA must estimate its covariance from the window
    itself. RPT takes it from the baseline, which is an advantage in short windows.

    Parameters
    ----------
    %(decoder)s
    %(n_harmonics)s
    %(line_freq)s
    %(noise)s
    periods : "exact" | "rounded"
        ``"rounded"`` is the published detector. It rounds each period to whole samples,
        uses all harmonics and applies a causal band-pass filter; it ignores
        ``n_harmonics`` and ``line_freq``. ``"exact"`` uses the harmonics of the exact
        frequency. It divides the energy of each by the noise level at neighbouring
        frequencies in the fitted epochs, and weights harmonic h by 1/h.
    band : tuple of float | None
        The pass band of ``periods="rounded"`` in Hz, or ``None`` for no filter.
        The baseline passes through the same filter as the window. A ``noise_cov``
        cannot be filtered afterwards, so compute it from data filtered to this band.

    Attributes
    ----------
    %(classes_)s
    %(noise_cov_)s

    See Also
    --------
    CCA, HarmonicGLRT

    Notes
    -----
    A signal that repeats every T samples also repeats every 2T, so the published
    detector classifies 20 Hz trials as 10 Hz. It warns of such pairs, and of stimuli
    outside its band. It also favours long periods, which have more dimensions and
    more 1/f noise. The default has none of these faults.

    The default also repairs spikes, filters out a device's steady line, and gives
    outlier epochs almost no weight in the noise estimate. The published detector
    leaves all three in the data and warns of them.

    Shrinkage, or a covariance of epochs without baseline correction, overstates the
    noise in the quiet spatial components. Where ``noise_cov`` states more than twice
    what both baseline and windows hold, the default uses the epochs' own estimate. It
    takes ``noise_cov`` as it is if that is diagonal, or with under 10 s to compare.

    References
    ----------
    Saidi, Vosoughi and Atia (2018), arXiv:1801.09161; eq. 41. The dictionary: Tenneti
    and Vaidyanathan (2015), IEEE Trans. Signal Process. 63, 3736–3750.

    Examples
    --------
    >>> from mne_ssvep import RPT, simulate_epochs
    >>> epochs = simulate_epochs([12, 15], snr=0, rng=0)
    >>> RPT(tmin=0.2, tmax=2.2).fit(epochs).score(epochs)
    1.0
    """

    noise_window: Span = (None, 0)
    periods: Literal["exact", "rounded"] = "exact"
    band: tuple[float, float] | None = PUBLISHED_BAND

    @property
    def history(self) -> float:
        return 1.0 if self.periods == "rounded" else 0.0

    @property
    def robust(self) -> bool:
        return self.periods == "exact"

    def learn(self, recording: Recording) -> None:
        check_option(self.periods, "periods", ("exact", "rounded"))
        if self.periods == "rounded":
            self._fit_rounded(recording)
            return
        self._choose_references(recording)
        self._fit_whitener(recording, None)
        sfreq, harmonics = self.layout_.sfreq, self._harmonics()
        power = [
            neighbour_power(self._whitener @ trials.window, harmonics, sfreq)
            for trials in recording.batches(width=2 * self.layout_.n_samples)
        ]
        # The median ignores artefacts; the geometric mean follows a sloping spectrum.
        typical = np.median(np.concatenate(power), axis=0)
        level = np.exp(np.log(typical + 1e-12 * typical.max()).mean(axis=-1))
        share = self._usable / np.arange(1, harmonics.shape[1] + 1)
        self._weights = share / share.sum(axis=1, keepdims=True) / level

    def score_trials(self, trials: Trials) -> Array:
        if self.periods == "exact":
            blocks = project(self._whitener @ trials.window, self._bases)
            return np.einsum("esh,sh->es", harmonic_energy(blocks), self._weights)
        window = trials.window
        if self._sections is not None:
            window = causal_filter(trials.data, self._sections, trials.n_history)
        return block_energy(project(self._whitener @ window, self._bases))

    def _fit_rounded(self, recording: Recording) -> None:
        layout = self.layout_
        self._bases = periodic_bases(
            rounded_periods(self.stimuli_, layout), layout.n_samples
        )
        self._sections = None
        if self.band is not None:
            low, high = self._checked_band()
            self._sections = butterworth(low, high, layout.sfreq)
            if self.noise_cov is not None:
                logger.info(
                    "Rounded RPT filters its windows to %g–%g Hz, so "
                    f"{setting('noise_cov')} must come from data filtered to that "
                    f"band too. Without {setting('noise_cov')}, RPT filters the "
                    "baseline itself.",
                    low,
                    high,
                )
        self._fit_whitener(recording, self._sections)

    def _fit_whitener(self, recording: Recording, sections: Array | None) -> None:
        noise = noise_covariance(
            recording,
            self.noise_cov,
            self.noise_window,
            self._bases,
            sections,
            self.history,
        )
        if self.noise_cov is not None and self.periods == "exact":
            # Its log would name a source that the user did not choose.
            with log_level("warning"):
                own = noise_covariance(recording, None, self.noise_window, self._bases)
            noise = deflated(noise, own, recording)
        self.noise_ = NoiseModel(noise)
        self._whitener = noise.whitener()
        self.noise_cov_ = noise.to_mne(self.layout_)

    def _checked_band(self) -> tuple[float, float]:
        band, nyquist = np.asarray(self.band), self.layout_.sfreq / 2
        is_pair = band.shape == (2,) and band.dtype.kind in "fi"
        if not is_pair or not 0 < band[0] < min(band[1], nyquist):
            raise ValueError(
                f"band must be (low, high) in Hz, with 0 < low < high and low under "
                f"{nyquist:g} Hz; got {self.band!r}."
            )
        freqs = self.stimuli_.freqs
        for index in np.flatnonzero((freqs < band[0]) | (freqs > band[1]))[:1]:
            warn(
                f"{self.stimuli_.labels[index]!r} flickers at {freqs[index]:g} Hz, "
                f"outside the band of {band[0]:g}–{band[1]:g} Hz that rounded RPT "
                'keeps. Widen band, or use periods="exact".'
            )
        return float(band[0]), float(band[1])
