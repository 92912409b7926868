"""Maximum-likelihood rules for one sinusoid in white noise."""

from __future__ import annotations

from typing import Literal

import numpy as np

from ..._dsp.harmonics import fourier_coefficients
from ..._inputs.recording import Recording
from ..._inputs.trials import Trials
from ..._utils.checks import check_option
from ..._utils.types import Array
from ...lines.expected import usable_harmonics
from ..base import Decoder
from ..electrode import Combine, check_combine, combined


class SinusoidML(Decoder):
    """Maximum-likelihood choice between sinusoids, cos(2πft + θ), in white noise.

    Two baselines from detection theory, which read the fundamental alone.

    Parameters
    ----------
    %(decoder)s
    phase : "unknown" | "zero"
        With ``"unknown"``, θ is uniform. The likelihood then rises with the squared
        envelope, (Σ y cos)² + (Σ y sin)², which is the score. ``"zero"`` is the rule
        without a phase: it takes θ to be 0 at the event, or the flicker's own if
        ``phases`` is given, and scores the correlation with that one wave.
    combine : "power" | "mean"
        ``"power"`` averages the scores of the picked channels. ``"mean"`` averages
        their signals into one virtual electrode, as the paper does.

    Attributes
    ----------
    %(classes_)s

    See Also
    --------
    PSDA, RPTEnergy

    Notes
    -----
    The response has a latency, so ``phase="zero"`` fails on real EEG; the paper
    uses it to show that. Its amplitude is unknown but positive, and its score is the
    squared correlation with the correlation's sign.

    References
    ----------
    Saidi, Atia and Vosoughi (2017), ICASSP, 959–963; eqs. 8 and 9, and section 4.

    Examples
    --------
    >>> from mne_ssvep import SinusoidML, simulate_epochs
    >>> epochs = simulate_epochs([12, 15], snr=0, rng=0)
    >>> SinusoidML(tmin=0.2, tmax=2.2, picks="Oz").fit(epochs).score(epochs)
    1.0
    """

    phase: Literal["unknown", "zero"] = "unknown"
    combine: Combine = "power"

    def learn(self, recording: Recording) -> None:
        check_option(self.phase, "phase", ("unknown", "zero"))
        check_combine(self.combine, recording)
        usable_harmonics(recording, self.stimuli_, 1, None)  # warns of a low-pass

    def score_trials(self, trials: Trials) -> Array:
        signals, times = combined(trials.window, self.combine), self.layout_.times
        freqs, phases = self.stimuli_.freqs, self.stimuli_.phases
        if self.phase == "unknown":
            envelope = abs(fourier_coefficients(signals, freqs, times))
            return (envelope**2).mean(axis=1) * 2 / len(times)
        angle = 2 * np.pi * np.outer(times, freqs)
        waves = np.cos(angle) if phases is None else np.sin(angle + phases)
        correlation = signals @ (waves / np.linalg.norm(waves, axis=0))
        return (correlation * abs(correlation)).mean(axis=1)

    @property
    def needs_onset(self) -> bool:
        return self.phase == "zero"
