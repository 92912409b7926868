"""A test for harmonics in noise that is coloured in time and space."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..._dsp.harmonics import harmonic_frequencies
from ..._inputs.recording import Recording
from ..._inputs.trials import Trials
from ..._utils.checks import check_number
from ..._utils.docs import fill_doc
from ..._utils.types import Array
from ...lines.expected import harmonic_weights
from ...noise.head import head_model
from ...noise.model import NoiseModel, ResponseBases, Whitening, fit_noise_model
from ..references import harmonics_for_window
from .background import WEIGHED_EPOCHS, Attempt, Cleaned
from .base import LikelihoodDecoder

_WHITENING = Whitening(history=0.1, coupling=0, line_weight=0.35, aligned=False)
_MOST_BY_ALPHA = 15.0  # the nats that a rhythm or a burst can add by chance
_MOST_IF_FOCUSED = 20.0  # and to an energy that is focused on the occiput, as alpha is


class HarmonicGLRT(LikelihoodDecoder):
    """Generalised likelihood ratio test for harmonics in coloured noise.

    It carries :class:`RPT`'s test further: the noise is whitened in time as well as
    space, so 1/f noise and alpha favour no stimulus, and each score is −log p. It
    learns nothing of the response, works on one epoch and on one stimulus, and finds
    rest. With a dozen epochs or more, :class:`HarmonicMixture` is more accurate.

    Parameters
    ----------
    %(decoder)s
    %(n_harmonics)s
    %(line_freq)s
    %(noise)s
    alpha : float
        The false-alarm rate: the fraction of epochs without a response that are given
        to any stimulus. It matters only if ``freqs`` has a rest class.

    Attributes
    ----------
    %(classes_)s
    %(noise_cov_)s

    See Also
    --------
    HarmonicMixture, RPT

    Notes
    -----
    The noise is learned from the baselines, and from the windows less their likeliest
    response. The likelihood ratio at a harmonic is the energy of the whitened Fourier
    coefficients; the statistic sums those with weights that fall with the harmonic.
    Where the electrodes' positions are known, the patterns that a head model expects
    count for more.

    References
    ----------
    Saidi, Vosoughi and Atia (2018), arXiv:1801.09161, for the test in white noise.

    Examples
    --------
    >>> from mne_ssvep import HarmonicGLRT, simulate_epochs
    >>> epochs = simulate_epochs([12, 15], snr=0, rng=0)
    >>> decoder = HarmonicGLRT(tmin=0.2, tmax=2.2).fit(epochs)
    >>> decoder.score(epochs)
    1.0
    >>> (decoder.p_values(epochs["12Hz"][0]) < 0.001).tolist()
    [[True, False]]
    """

    alpha: float = 0.05

    history = _WHITENING.history

    @fill_doc
    def p_values(self, X: Any) -> Array:
        """Return how often noise alone gives as much energy at each stimulus.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        p_values : ndarray, shape (epochs, stimuli)
            In the order of ``transform``; not corrected for the number of stimuli.
        """
        return np.exp(-self.transform(X))

    def learn(self, recording: Recording) -> None:
        check_number(self.alpha, "alpha", above=0, below=1)
        self._usable = harmonics_for_window(
            recording, self.stimuli_, self.n_harmonics, self.line_freq
        )
        hertz = harmonic_frequencies(self.stimuli_.freqs, self._usable)
        bases = ResponseBases.at(hertz, harmonic_weights(self._usable), self.layout_)
        head = head_model(recording, self._hyper.sources)

        def attempt(cleaned: Cleaned) -> Attempt[NoiseModel]:
            whitening = replace(_WHITENING, persistent=cleaned.persistent)
            settings = whitening, self.noise_cov, self.noise_window, head
            noise = fit_noise_model(cleaned.recording, bases, hertz, *settings)
            sample = cleaned.recording.sample(WEIGHED_EPOCHS).trials(self.history)
            # Under noise −log p is exponential, and under a response taken as wider.
            ratios = 0.8 * self._surprise(noise, sample) + np.log(0.2)
            return Attempt(noise, noise, self._usable, ratios, ratios)

        _, self.noise_ = self._fit_with_background(recording, attempt)

    @property
    def odds_scale(self) -> float:
        return 0.8 * super().odds_scale

    @property
    def batch_width(self) -> int:
        return 2 * self._usable.size

    def score_trials(self, trials: Trials) -> Array:
        assert self.noise_ is not None
        scores = self._surprise(self.noise_, trials)
        if not self.models_rest:
            return scores
        # Šidák's level for each stimulus, so that any of them passes at alpha.
        level = -np.expm1(np.log1p(-self.alpha) / len(self.stimuli_))
        return np.column_stack([scores, np.full(len(scores), -np.log(level))])

    def _surprise(self, model: NoiseModel, trials: Trials) -> Array:
        """Return −log p of each stimulus's weighted energy, (epochs, stimuli)."""
        noise = model.spectrum
        assert noise is not None
        z = noise.coefficients(model.whiten(trials), self.layout_.times)
        weights = harmonic_weights(self._usable)
        weights /= weights.sum(axis=1, keepdims=True)
        plain, damped = (np.einsum("she,sh->es", e, weights) for e in noise.energies(z))

        def of_sum(variance: Array | float) -> Array:
            return np.sum(weights**2 * variance, axis=1)

        level, bursts = of_sum(noise.level_variance), of_sum(noise.bursts)
        log_p = _log_f_tail(
            damped, of_sum(noise.energy_variance) - bursts, level + bursts
        )
        # Such caution would let a strong response at 10 Hz lose to its own harmonic.
        # Its energy is focused at all lines, and so varies as the focused lines do.
        spread, by_alpha = (
            (np.mean, _MOST_BY_ALPHA)
            if noise.focus is None
            else (np.max, _MOST_IF_FOCUSED)
        )
        bold = _log_f_tail(plain, of_sum(float(spread(noise.energy_variance))), level)
        return -np.minimum(log_p, bold + by_alpha)


def _log_f_tail(ratio: Array, upper_variance: Array, lower_variance: Array) -> Array:
    """Return log p for the ratio of two gamma variables of mean 1.

    Their cube roots are nearly normal, so unlike SciPy's tail this never underflows.
    """
    root, upper, lower = np.cbrt(ratio), upper_variance / 9, lower_variance / 9
    spread = np.sqrt(upper + lower * root**2)
    return special.log_ndtr((1 - upper - (1 - lower) * root) / spread)
