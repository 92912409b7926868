"""The base of the decoders whose scores are log likelihood ratios."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

from scipy import special

from ..._inputs.recording import Recording
from ..._inputs.trials import Trials
from ..._utils.docs import fill_doc
from ..._utils.types import Array, LineFreq, Span
from ...noise.disturbances import find_disturbances, without_disturbances
from ..base import Decoder
from ..disturbed import warn_of_failing_channels, warn_of_lines
from .background import Attempt, Cleaned, Fitted, fit_with_background
from .hyperparameters import Hyperparameters


class LikelihoodDecoder(Decoder):
    """Holds a noise model, which makes Fourier coefficients CN(0, I) under noise."""

    n_harmonics: int = 3
    line_freq: LineFreq = "auto"
    noise_window: Span = (None, 0)

    robust = True
    _hyper: ClassVar[Hyperparameters] = Hyperparameters()

    @fill_doc
    def predict_proba(self, X: Any) -> Array:
        """Return the probability of each of ``classes_``, all equally likely before.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        probabilities : ndarray, shape (epochs, classes)
            Each row sums to 1.
        """
        log_odds = self.class_scores(X) * self.odds_scale
        return special.softmax(log_odds, axis=1)[:, self._order]

    @property
    def odds_scale(self) -> float:
        """The factor that turns the scores into log odds.

        It is under 1, as real noise strays from the model, more so in a short window.
        """
        return min(self.layout_.duration, 1.0) ** 0.6

    @property
    def models_rest(self) -> bool:
        return bool(self.stimuli_.rest)

    @property
    def noise_cov_(self) -> Any:
        """The noise covariance in use, as an ``mne.Covariance``."""
        assert self.noise_ is not None
        return self.noise_.covariance.to_mne(self.layout_)

    def _meet_disturbances(self, recording: Recording) -> Recording:
        """Clean the recording. What unclear lines are is settled by the fit."""
        self.disturbances_ = find_disturbances(recording, self.stimuli_)
        mains = self.line_freq is not None
        return without_disturbances(recording, self.stimuli_, mains=mains, bursts=True)

    def _fit_with_background(
        self,
        recording: Recording,
        attempt: Callable[[Cleaned], Attempt[Fitted]],
    ) -> tuple[Recording, Fitted]:
        """Call ``fit_with_background``, and take on the cleaning that it chose."""
        cleaned, fitted = fit_with_background(
            Cleaned(recording, self.disturbances_),
            self.stimuli_,
            self.line_freq is not None,
            self.noise_window,
            self._hyper,
            attempt,
        )
        self.layout_, self.disturbances_ = cleaned.recording.layout, cleaned.found
        warn_of_lines(cleaned.found, self.stimuli_, type(self).__name__)
        return cleaned.recording, fitted

    def _apply(self, method: Callable[[Trials], Array], recording: Recording) -> Array:
        warn_of_failing_channels(recording, self.disturbances_, type(self).__name__)
        return super()._apply(method, recording)
