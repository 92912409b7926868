"""Filter bank canonical correlation analysis."""

from __future__ import annotations

from ..._inputs.recording import Recording
from ..._inputs.trials import Trials
from ..._utils.types import Array, Bands
from ..correlation import best_correlated, correlation_blocks, squared_correlations
from ..filter_bank import WARM_UP_SECONDS, resolve_bank
from ..references import HarmonicDecoder


class FBCCA(HarmonicDecoder):
    """Canonical correlation in bands that start at ever higher harmonics.

    In the full band, the strong background at low frequencies hides the upper
    harmonics from :class:`CCA`. Here each band gives its own largest canonical
    correlation, and the score is the weighted sum of their squares. It needs no
    calibration and no baseline.

    With X_b the epoch in sub-band b = 1, 2, …, and Y the references::

        score = Σ (b^−1.25 + 0.25) ρ₁(X_b, Y)²

    Parameters
    ----------
    %(decoder)s
    %(n_harmonics)s
    %(bank)s

    Attributes
    ----------
    %(classes_)s
    %(bands_)s

    See Also
    --------
    CCA, OACCA

    Notes
    -----
    The published bank is steep, runs forward and backward, and has fixed edges. This
    one is causal and of low order, warms up on as much as 0.5 s before ``tmin``, and
    follows the stimuli and the data. As with CCA, a response at 20 Hz that has no
    harmonics of its own fits 10 Hz equally well.

    References
    ----------
    Chen, Wang, Gao, Jung and Gao (2015), J. Neural Eng. 12, 046008; eqs. 15 and 16
    of Zerafa and colleagues (2020), whose three harmonics are the default here.

    Examples
    --------
    >>> from mne_ssvep import FBCCA, simulate_epochs
    >>> epochs = simulate_epochs([12, 15], snr=0, rng=0)
    >>> decoder = FBCCA(tmin=0.2, tmax=1.2).fit(epochs)
    >>> decoder.score(epochs)
    1.0
    >>> decoder.bands_[:, 0].round().tolist()
    [9.0, 21.0, 33.0]
    """

    n_bands: int = 5
    bands: Bands = "auto"

    history = WARM_UP_SECONDS

    def learn(self, recording: Recording) -> None:
        self._choose_references(recording)
        self._warn_of_nested_harmonics()
        self._bank = resolve_bank(self, recording, self._usable)
        self.bands_, self.band_weights_ = self._bank.edges, self._bank.weights

    def score_trials(self, trials: Trials) -> Array:
        return self._bank.weighted_sum(trials, self._score_band)

    def _score_band(self, window: Array, band: int) -> Array:
        return squared_correlations(correlation_blocks(window, self._bases)[0])[..., 0]

    def _predict(self, trials: Trials) -> Array:
        windows = self._bank.split(trials.data, trials.n_history)
        bands = (correlation_blocks(window, self._bases)[0] for window in windows)
        return best_correlated(bands, self._bank.weights)
