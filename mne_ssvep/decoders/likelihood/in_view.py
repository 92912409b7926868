"""Attention among flickers that are all in view, and all drive a response.

The mixture asks which response is *present*, and its noise model would learn the
unattended ones as noise. Here only the size differs: the log amplitude of stimulus s is
N(mₛ, σ²), and δ larger in the epochs that attend it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..._dsp.harmonics import fourier_coefficients, harmonic_references, power
from ..._dsp.neighbours import neighbours
from ..._dsp.whitening import chance_eigenvalue, covariance_whitener, gram
from ..._inputs.recording import Recording
from ..._inputs.trials import Trials
from ..._storage.classes import stored_as
from ..._utils.types import Array
from .em import allowed_classes, with_rest
from .hyperparameters import Hyperparameters
from .lines import Lines

_SAMPLE_VALUES = 2**22
_N_STEPS = 30


@stored_as("Amplitudes")
@dataclass(frozen=True, eq=False)
class Amplitudes:
    """Measures each stimulus's response through spatial filters of its own."""

    hertz: Array  # (stimuli, harmonics)
    filters: Array  # (stimuli, harmonics, channels), on the steps between samples
    sfreq: float

    def logs(self, trials: Trials) -> Array:
        """Return the log amplitudes, (epochs, stimuli)."""
        steps = np.diff(trials.window)
        times = np.arange(steps.shape[-1]) / self.sfreq
        coefficients = fourier_coefficients(steps, self.hertz, times)
        filtered = np.einsum("ecsh,shc->esh", coefficients, self.filters)
        return 0.5 * np.log(power(filtered).sum(axis=-1) + 1)  # noise has a power of 1


@stored_as("Attention")
@dataclass(frozen=True, eq=False)
class Attention:
    """The model of the log amplitudes."""

    amplitudes: Amplitudes
    levels: Array  # mₛ
    gain: float  # δ
    variance: float  # σ²

    def log_ratios(self, logs: Array) -> Array:
        """Return log p(s is attended) / p(none is), (epochs, stimuli)."""
        return self.gain * (logs - self.levels - self.gain / 2) / self.variance

    def scores(self, trials: Trials) -> Array:
        """Return ``log_ratios`` of new epochs."""
        return self.log_ratios(self.amplitudes.logs(trials))


def learn_attention(
    recording: Recording, lines: Lines, has_rest: bool, hyper: Hyperparameters
) -> tuple[Attention, Array]:
    """Fit by expectation–maximisation; return the model and the epochs' scores."""
    assert recording.targets is not None
    amplitudes = _fit_amplitudes(recording.thinned(_SAMPLE_VALUES), lines)
    # An outlier is scored at its own size, and teaches nothing.
    sound = np.ones(len(recording), bool)
    if recording.gains is not None:
        sound = recording.gains == 1
    batches = replace(recording, gains=None).batches()
    logs = np.concatenate([amplitudes.logs(trials) for trials in batches])
    allowed = allowed_classes(recording.targets[sound], len(lines.freqs) + has_rest)
    # Equal responses and equally frequent classes are two ways to begin.
    starts = np.zeros(len(lines.freqs)), logs[sound].mean(axis=0)
    fits = [
        _fit_levels(amplitudes, logs[sound], allowed, start, hyper) for start in starts
    ]
    model = max(fits, key=lambda fit: fit[1])[0]
    return model, model.log_ratios(logs)


def _fit_amplitudes(recording: Recording, lines: Lines) -> Amplitudes:
    """Find for each harmonic the filter with the best SNR against its neighbours."""
    sfreq, harmonic = recording.layout.sfreq, lines.orders > 0
    hertz, usable = lines.hertz[harmonic].T, lines.usable[harmonic].T
    steps = np.diff(recording.trials().window)
    times = np.arange(steps.shape[-1]) / sfreq
    waves = harmonic_references(hertz[:, 0], usable, times).reshape(-1, len(times))
    residual = steps - (steps @ np.linalg.pinv(waves, 1e-3)) @ waves
    n_free = len(steps) * len(times)
    white = covariance_whitener(gram(residual).sum(axis=0) / n_free, n_free)
    residual, steps, spacing = white @ residual, white @ steps, sfreq / len(times)
    # A harmonic that another stimulus shares says nothing of either.
    shared = lines.reached(np.eye(len(hertz)))[:, harmonic].sum(axis=0).T > 1
    shared[:, 0] = False
    filters = np.zeros((*hertz.shape, white.shape[1]), complex)
    for line in map(tuple, np.argwhere(usable & ~shared)):
        beside = neighbours(
            hertz[line], spacing, 2, within=(spacing, sfreq / 2), fold=2
        )
        bins = fourier_coefficients(residual, beside, times).swapaxes(0, 1)
        bins = bins.reshape(len(white), -1)
        noise = (bins @ bins.conj().T).real / bins.shape[1]
        shrinkage = len(white) / (len(white) + bins.shape[1])
        noise += shrinkage * (np.trace(noise) / len(white) * np.eye(len(white)) - noise)
        local = covariance_whitener(noise)
        values = fourier_coefficients(steps, hertz[line], times) @ local.T
        strength, axes = np.linalg.eigh(values.T @ values.conj() / len(values))
        by_chance = chance_eigenvalue(len(local), len(values))
        weight = max(1 - by_chance / strength[-1], 1e-3)
        filters[line] = np.sqrt(weight) * axes[:, -1].conj() @ local @ white
    return Amplitudes(hertz, filters, sfreq)


def _fit_levels(
    amplitudes: Amplitudes,
    logs: Array,
    allowed: Array,
    levels: Array,
    hyper: Hyperparameters,
) -> tuple[Attention, float]:
    """Return the model that these first levels lead to, and its log posterior."""
    n_epochs, n_stimuli = logs.shape
    has_rest, size = allowed.shape[1] > n_stimuli, logs.size
    first = logs - levels
    first -= np.median(first)
    odds = with_rest(10 * first / (first.std() + 1e-12), has_rest)
    # The unknowns: each level, their mean, and the gain.
    spread = np.c_[np.eye(n_stimuli), -np.ones(n_stimuli), np.zeros(n_stimuli)]
    variance = first.var() + 1e-12
    for _ in range(_N_STEPS):
        classes = special.softmax(np.where(allowed, odds, -np.inf), axis=1)
        attended = classes[:, :n_stimuli]
        normal = spread.T @ spread * variance / hyper.level_spread**2
        normal[:n_stimuli, :n_stimuli] += n_epochs * np.eye(n_stimuli)
        normal[-1, :n_stimuli] = normal[:n_stimuli, -1] = attended.sum(axis=0)
        normal[-1, -1] = attended.sum() + 1e-9
        known = np.r_[logs.sum(axis=0), 0, np.sum(attended * logs)]
        solution = np.linalg.solve(normal, known)
        gain = max(solution[-1], hyper.least_attention)
        levels = solution[:n_stimuli] + (solution[-1] - gain) * attended.mean(axis=0)
        errors = logs - levels
        variance = (
            np.sum(errors**2 - attended * gain * (2 * errors - gain)) / size + 1e-6
        )
        model = Attention(amplitudes, levels, float(gain), float(variance))
        counts = classes.sum(axis=0) + hyper.even_epochs
        shares = np.log(counts / counts.sum())
        odds = with_rest(model.log_ratios(logs), has_rest) + shares
    posterior = special.logsumexp(odds, axis=1, b=allowed).sum()
    posterior -= 0.5 * (np.sum(errors**2) / variance + size * np.log(variance))
    posterior += hyper.even_epochs * shares.sum()
    return model, float(
        posterior - 0.5 * n_stimuli * levels.var() / hyper.level_spread**2
    )
