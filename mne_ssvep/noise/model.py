"""The noise model, which a decoder holds: white in space, in time and at each line."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from mne import Covariance

from .._dsp.harmonics import (
    harmonic_energy,
    line_bases,
    power,
    project,
    without_responses,
)
from .._dsp.whitening import gram
from .._inputs.recording import Recording
from .._inputs.trials import Layout, Trials
from .._storage.classes import stored_as
from .._utils.types import Array, Span
from .covariance import NoiseCovariance, noise_covariance
from .spectrum import LineNoise, background_level, fit_line_noise, level_epochs
from .temporal import NoiseFilter, fit_noise_filter

MAX_COMPONENTS = 64
_SHORTEST_MEMORY = 0.03  # seconds
_MAX_ORDER = 64
_RIDGE = 3e-4  # of the noise's mean power
_SAMPLE_VALUES = 2**21  # more of the recording than this tells little more of its noise


@dataclass(frozen=True)
class Whitening:
    """How boldly the noise is whitened, which depends on what is done with it."""

    history: float  # the seconds that the temporal filter looks back
    coupling: float  # how far it trusts the prediction of one channel from the others
    line_trust: float  # how far each line is whitened by its neighbours' covariance
    aligned: bool  # whether a source must keep one pattern at all lines
    most_components: int = MAX_COMPONENTS  # that are followed at each line


@stored_as("NoiseModel")
@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of a recording. A method that whitens in space alone has one part."""

    covariance: NoiseCovariance
    temporal: NoiseFilter | None = None
    spectrum: LineNoise | None = None
    whole: NoiseFilter | None = None  # with all components, if ``temporal`` keeps few

    @property
    def n_components(self) -> int:
        """How many independent signals the whitened data hold."""
        assert self.temporal is not None
        return len(self.temporal.mixing)

    def transfers(self, sfreq: float, line: int | slice) -> Array:
        """Return what takes the channels to z at this line of each stimulus."""
        assert self.temporal is not None and self.spectrum is not None
        return self.spectrum.transfers(self.temporal, sfreq, line)

    def inverses(self, transfers: Array) -> Array:
        """Return what takes z back to the channels, for some of the ``transfers``."""
        if self.whole is None:
            return np.linalg.pinv(transfers)
        unmixing = np.linalg.pinv(self.whole.mixing)
        return unmixing @ np.linalg.pinv(transfers @ unmixing)

    def spectrum_at(self, hertz: Array, sfreq: float) -> Array | None:
        """Return the scaled channels' power density, (channels, frequencies), per Hz.

        It is ``None`` for a model that whitens in space alone.
        """
        if self.temporal is None:
            return None
        response = (self.whole or self.temporal).response(np.asarray(hertz) / sfreq)
        colouring = np.linalg.pinv(response)
        return 2 * power(colouring).sum(axis=-1).T / sfreq

    def coefficients(self, trials: Trials, times: Array) -> Array:
        """Return z ~ CN(0, I) under noise, (stimuli, lines, components, epochs)."""
        assert self.spectrum is not None
        return self.spectrum.coefficients(self.whiten(trials), times)

    def whiten(self, trials: Trials) -> Array:
        """Return the whitened windows, (epochs, components, samples)."""
        assert self.temporal is not None
        return level_epochs(self.temporal.apply(trials.data, trials.n_history))


@dataclass(frozen=True, eq=False)
class Responses:
    """The responses that may lie in the epochs, and must not be learned as noise."""

    hertz: Array  # (stimuli, lines)
    weights: Array  # the same: how much response is expected; 0 leaves a line out
    sfreq: float
    bases: Array  # (stimuli, 2 × lines, samples)

    @classmethod
    def at(cls, hertz: Array, weights: Array, layout: Layout) -> Responses:
        """Describe the responses at these lines, in the layout's window."""
        bases = line_bases(hertz, weights > 0, layout.times)
        return cls(hertz, weights, layout.sfreq, bases)

    def strength(self, white: Array) -> Array:
        """Return the energy over that of noise, (epochs, stimuli, lines)."""
        level = background_level(white, self.hertz / self.sfreq)
        return harmonic_energy(project(white, self.bases)) / level

    def likeliest(self, strength: Array, targets: Array | None) -> Array:
        """Say which stimulus each epoch shows, by its label or a guess; −1 is rest."""
        excess = (strength - 1) * self.weights
        guess = excess.sum(axis=-1).argmax(axis=1)
        if targets is None:
            return guess
        labelled = np.where(targets < len(self.hertz), targets, -1)
        return np.where(targets >= 0, labelled, guess)

    def loudest_directions(self, white: Array, targets: Array | None) -> Array:
        """Return orthonormal rows, first those with the most power at the harmonics.

        They hold the responses, and the rhythms that a spatial filter should cancel.
        """
        white = level_epochs(white)
        blocks = project(white, self.bases)
        level = background_level(white, self.hertz / self.sfreq)
        shown = self.likeliest(harmonic_energy(blocks) / level, targets)
        gains = np.repeat(self.weights / level, 2, axis=1) ** 0.5
        own = blocks[np.arange(len(white)), shown] * gains[shown, np.newaxis]
        return np.linalg.eigh(gram(own).sum(axis=0))[1][:, ::-1].T

    def removed_from(self, white: Array, targets: Array | None, wholly: bool) -> Array:
        """Take the likeliest response out of windows, or of baselines.

        A baseline may hold the response to the trial before. Unless it goes ``wholly``,
        it is cut down to the level of the noise, so that no filter learns a notch.
        """
        n_samples, bases = white.shape[-1], self.bases
        if n_samples != bases.shape[-1]:
            if n_samples < 8 * bases.shape[1]:
                return white
            times = np.arange(n_samples) / self.sfreq
            bases = line_bases(self.hertz, self.weights > 0, times)
        strength = replace(self, bases=bases).strength(white)
        shown = self.likeliest(strength, targets)
        if wholly:
            return without_responses(white, shown, bases)
        excess = 1 - np.maximum(strength[np.arange(len(white)), shown], 1) ** -0.5
        share = np.repeat(excess, 2, axis=1) * (shown >= 0)[:, np.newaxis]
        noise = white.copy()
        for epoch, stimulus, taken in zip(noise, shown, share, strict=True):
            epoch -= (epoch @ bases[stimulus].T * taken) @ bases[stimulus]
        return noise


def fit_noise_model(
    recording: Recording,
    responses: Responses,
    hertz: Array,
    whitening: Whitening,
    noise_cov: Covariance | None,
    noise_window: Span,
) -> NoiseModel:
    """Learn the noise at these spectral lines, (stimuli, lines)."""
    layout = recording.layout
    covariance = noise_covariance(recording, noise_cov, noise_window, responses.bases)
    whitener = covariance.whitener()[:MAX_COMPONENTS]
    sample = recording.thinned(_SAMPLE_VALUES)
    trials = sample.trials(whitening.history)
    # What is left of a response would teach a coupled filter to cancel its pattern.
    wholly = whitening.coupling > 0
    segments = [
        responses.removed_from(whitener @ trials.window, sample.targets, wholly)
    ]
    kept = (
        [] if covariance.origin == "windows" else list(sample.baselines(noise_window))
    )
    if kept:
        baselines = np.concatenate(kept)
        segments.append(responses.removed_from(whitener @ baselines, None, wholly))

    in_sensors = np.linalg.pinv(whitener) @ segments[0]
    level = np.mean(in_sensors**2) + 1e-9 * np.mean(trials.window**2)
    order = _filter_order(layout, trials.n_history)
    on_components = fit_noise_filter(
        segments,
        order,
        _RIDGE * level * gram(whitener),
        trust=whitening.coupling,
        known=covariance.origin == "given",
    )
    temporal = on_components.after(whitener)

    filtered, whole = temporal.apply(trials.data, trials.n_history), None
    if filtered.shape[1] > whitening.most_components:
        rows = responses.loudest_directions(filtered, sample.targets)
        rows, whole = rows[: whitening.most_components], temporal
        filtered = rows @ filtered
        temporal, on_components = temporal.onto(rows), on_components.onto(rows)
    strength = responses.strength(level_epochs(filtered))
    spectrum = fit_line_noise(
        filtered,
        responses.likeliest(strength, sample.targets),
        responses.bases,
        hertz,
        layout.times,
        whitening.line_trust,
    )
    if not whitening.aligned:
        spectrum = spectrum.with_summits(filtered, layout.times)
    elif kept and baselines.shape[-1] - order >= layout.n_samples / 4:
        spectrum = spectrum.with_alpha_peak(
            temporal.apply(baselines, order), layout.times
        )
    if whitening.aligned:
        spectrum = spectrum.aligned(on_components, layout.sfreq)
    return NoiseModel(covariance, temporal, spectrum, whole)


def _filter_order(layout: Layout, n_history: int) -> int:
    """Reach as far back as the history does; further costs the window samples."""
    least = max(round(_SHORTEST_MEMORY * layout.sfreq), 2)
    return min(max(n_history, least), _MAX_ORDER, layout.n_samples // 4)
