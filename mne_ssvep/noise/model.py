"""The noise model, which a decoder holds: white in space, in time and at each line."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from mne import Covariance
from scipy import special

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
from .head import HeadModel, carried
from .spectrum import (
    LineNoise,
    Neighbourhood,
    background_level,
    fit_line_noise,
    level_epochs,
)
from .temporal import NoiseFilter, fit_noise_filter

MAX_COMPONENTS = 64
_ALIGNED_VALUES = 2**17  # lines × components², as each line takes two decompositions
_SHORTEST_MEMORY = 0.03  # seconds
_MAX_ORDER = 64
_RIDGE = 3e-4  # of the noise's mean power
_SAMPLE_VALUES = 3 * 2**19  # more of the recording tells little more of its noise
_FOCUSED_POWER = 6.0  # the response that a focused energy is best for


@dataclass(frozen=True)
class Whitening:
    """How boldly the noise is whitened, which depends on what is done with it."""

    history: float  # the seconds that the temporal filter looks back
    coupling: float  # the share of one channel's prediction from the others
    line_weight: float  # how far each line is whitened by its neighbours' covariance
    aligned: bool  # whether a source must keep one pattern at all lines
    persistent: bool = False  # whether what most epochs hold at a line is noise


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

    def coefficients(self, trials: Trials, times: Array, rows: Array | None) -> Array:
        """Return z ~ CN(0, I) under noise, (epochs, lines, stimuli, components).

        With ``rows``, it is projected on those.
        """
        spectrum = self.spectrum
        assert spectrum is not None
        if rows is not None:
            spectrum = replace(spectrum, whiteners=spectrum.whiteners_onto(rows))
        z = spectrum.coefficients(self.whiten(trials), times)
        return np.ascontiguousarray(z.transpose(3, 1, 0, 2))

    def at_lines(self, stimulus: int, lines: Array) -> NoiseModel:
        """Return the model that gives z at only these lines of one stimulus."""
        spectrum, kept = self.spectrum, np.s_[stimulus : stimulus + 1, lines]
        assert spectrum is not None
        hertz, whiteners = spectrum.hertz[kept], spectrum.whiteners[kept]
        return replace(
            self, spectrum=replace(spectrum, hertz=hertz, whiteners=whiteners)
        )

    def whiten(self, trials: Trials) -> Array:
        """Return the whitened windows, (epochs, components, samples)."""
        assert self.temporal is not None
        return level_epochs(self.temporal.apply(trials.data, trials.n_history))


@dataclass(frozen=True, eq=False)
class ResponseBases:
    """The responses that may lie in the epochs, and must not be learned as noise."""

    hertz: Array  # (stimuli, lines)
    weights: Array  # the same: how much response is expected; 0 leaves a line out
    sfreq: float
    bases: Array  # (stimuli, 2 × lines, samples)

    @classmethod
    def at(cls, hertz: Array, weights: Array, layout: Layout) -> ResponseBases:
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

    def loudest_directions(
        self, white: Array, targets: Array | None, expected: Array | None
    ) -> Array:
        """Return orthonormal rows, first those with the most power at the harmonics.

        They hold the responses, and the rhythms that a spatial filter should cancel.
        The ``expected`` pattern, of unit trace, counts for half.
        """
        white = level_epochs(white)
        blocks = project(white, self.bases)
        level = background_level(white, self.hertz / self.sfreq)
        attended = self.likeliest(harmonic_energy(blocks) / level, targets)
        gains = np.repeat(self.weights / level, 2, axis=1) ** 0.5
        own = blocks[np.arange(len(white)), attended] * gains[attended, np.newaxis]
        scatter = gram(own).sum(axis=0)
        if expected is not None:
            scatter += np.trace(scatter) * expected
        return np.linalg.eigh(scatter)[1][:, ::-1].T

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
        attended = self.likeliest(strength, targets)
        if wholly:
            return without_responses(white, attended, bases)
        excess = 1 - np.maximum(strength[np.arange(len(white)), attended], 1) ** -0.5
        share = np.repeat(excess, 2, axis=1) * (attended >= 0)[:, np.newaxis]
        noise = white.copy()
        for epoch, stimulus, taken in zip(noise, attended, share, strict=True):
            epoch -= (epoch @ bases[stimulus].T * taken) @ bases[stimulus]
        return noise


def fit_noise_model(
    recording: Recording,
    responses: ResponseBases,
    hertz: Array,
    whitening: Whitening,
    noise_cov: Covariance | None,
    noise_window: Span,
    head: HeadModel | None = None,
) -> NoiseModel:
    """Learn the noise at these spectral lines, (stimuli, lines)."""
    layout = recording.layout
    sample = recording.thinned(_SAMPLE_VALUES)
    covariance = noise_covariance(sample, noise_cov, noise_window, responses.bases)
    whitener = covariance.whitener()[:MAX_COMPONENTS]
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
        share=whitening.coupling,
        known=covariance.origin == "given",
    )
    temporal = on_components.after(whitener)

    filtered, whole = temporal.apply(trials.data, trials.n_history), None
    most = int(np.clip(np.sqrt(_ALIGNED_VALUES / hertz.size), 16, 32))
    if whitening.aligned and filtered.shape[1] > most:
        expected = None
        if head is not None:
            cycles = np.median(responses.hertz[:, :2], axis=0) / layout.sfreq
            expected = carried(head.covariances[0], temporal.response(cycles))
            expected = expected.real.mean(axis=0)
        rows = responses.loudest_directions(filtered, sample.targets, expected)
        rows, whole = rows[:most], temporal
        filtered = rows @ filtered
        temporal, on_components = temporal.onto(rows), on_components.onto(rows)
    levelled = level_epochs(filtered)
    attended = responses.likeliest(responses.strength(levelled), sample.targets)
    beside = Neighbourhood.of(filtered, attended, responses.bases, layout.times)
    spectrum = fit_line_noise(beside, hertz, whitening.line_weight)
    if head is not None and not whitening.aligned and spectrum.whiteners.shape[-1] > 1:
        transfers = spectrum.transfers(temporal, layout.sfreq)
        z = spectrum.coefficients(levelled, layout.times).transpose(3, 1, 0, 2)
        focus = _focus(head, transfers, z, responses.weights)
        spectrum = spectrum.focused(beside, focus, whitening.line_weight)
    if whitening.persistent:
        spectrum = spectrum.with_persistent(levelled, layout.times)
    if whitening.aligned:
        spectrum = spectrum.aligned(on_components, layout.sfreq)
    else:
        spectrum = spectrum.with_summits(levelled, layout.times)
    return NoiseModel(covariance, temporal, spectrum, whole)


def _focus(head: HeadModel, transfers: Array, z: Array, weights: Array) -> Array:
    """Return the F at each line that makes |F z|² the test of the expected pattern.

    ``weights`` (stimuli, lines) say how much response each line has.
    """
    powers = _FOCUSED_POWER * (weights / weights[:, :1]).T
    covariance, pattern = head.weighed(
        transfers[weights > 0], z, powers, partial(special.logsumexp, axis=-1)
    )
    values, vectors = np.linalg.eigh(carried(covariance, transfers))
    share = np.trace(pattern)
    response = _FOCUSED_POWER * (share * values.clip(0) + (1 - share) / len(pattern))
    gains = response / (1 + response)
    gains /= gains.mean(axis=-1, keepdims=True)
    return (vectors * np.sqrt(gains)[..., np.newaxis, :]) @ vectors.conj().mT


def _filter_order(layout: Layout, n_history: int) -> int:
    """Reach as far back as the history does; further costs the window samples."""
    least = max(round(_SHORTEST_MEMORY * layout.sfreq), 2)
    return min(max(n_history, least), _MAX_ORDER, layout.n_samples // 4)
