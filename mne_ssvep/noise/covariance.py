"""The noise covariance: the user's, the baseline's, or what the windows leave."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._dsp.filters import causal_filter
from .._dsp.harmonics import block_energy, project
from .._dsp.whitening import covariance_whitener, gram, orthonormal_rows
from .._inputs.recording import Recording
from .._inputs.trials import Layout
from .._storage.classes import stored_as
from .._utils.advice import setting
from .._utils.checks import listing
from .._utils.log import logger
from .._utils.types import Array, Span

# A shorter baseline misses the slow noise, however many epochs there are.
MIN_BASELINE_SECONDS = 0.1
MIN_SAMPLES_PER_CHANNEL = 5
# A given covariance may state this many times the noise that the epochs hold. With
# fewer seconds of them, their own estimate is the less reliable of the two.
MAX_INFLATION = 2.0
MIN_SECONDS_TO_DEFLATE = 10.0


@stored_as("NoiseCovariance")
@dataclass(frozen=True, eq=False)
class NoiseCovariance:
    """A covariance of the scaled channels, and where it came from."""

    matrix: Array
    n_free: int
    # "given", "deflated", "baseline" or "windows"; "saved" if the file did not say
    origin: str

    def whitener(self) -> Array:
        """Return (rank, channels): it makes the noise white, within its rank."""
        estimated = self.origin not in ("given", "deflated")
        return covariance_whitener(self.matrix, self.n_free if estimated else None)

    def to_mne(self, layout: Layout) -> Any:
        """Return it as an ``mne.Covariance`` in the units of the data."""
        data = self.matrix / np.outer(layout.scale, layout.scale)
        return mne.Covariance(data, list(layout.ch_names), [], [], self.n_free)


def noise_covariance(
    recording: Recording,
    noise_cov: Any,
    noise_window: Span,
    bases: Array,
    sections: Array | None = None,
    history: float = 0.0,
) -> NoiseCovariance:
    """Return the noise covariance; ``bases`` span the responses of the stimuli.

    ``sections`` is a filter that the method applies to its windows, after it has
    settled on up to ``history`` seconds before them. The noise is filtered alike.
    """
    layout = recording.layout
    n_baseline = recording.baseline_length(noise_window)
    if noise_cov is not None:
        return given_covariance(noise_cov, layout)
    if n_baseline >= MIN_BASELINE_SECONDS * layout.sfreq:
        baselines = _baselines(recording, noise_window, sections, history)
        matrix, n_free = _pooled(baselines, _scatter_by_mne)
        if n_free >= MIN_SAMPLES_PER_CHANNEL * len(layout.ch_names):
            return NoiseCovariance(matrix, n_free, "baseline")
    logger.info(
        "The baseline is %s, so the noise covariance comes from the windows, with "
        "the responses regressed out.",
        f"too short ({n_baseline} samples an epoch)" if n_baseline else "missing",
    )
    residuals = _residual_windows(recording, bases, sections, history)
    matrix, n_free = _pooled(residuals, _scatter)
    return NoiseCovariance(matrix, n_free, "windows")


def _baselines(
    recording: Recording, span: Span, sections: Array | None, history: float
) -> Iterator[Array]:
    """Yield the centred baselines, filtered if there are ``sections``."""
    if sections is None or span is None:
        yield from recording.baselines(span)
        return
    longer = span if span[0] is None else (span[0] - history, span[1])
    n_history = recording.baseline_length(longer) - recording.baseline_length(span)
    for data in recording.baselines(longer):
        yield causal_filter(data, sections, n_history)


def _residual_windows(
    recording: Recording, bases: Array, sections: Array | None, history: float
) -> Iterator[Array]:
    """Yield the windows, each without the harmonics of its likeliest stimulus."""
    for trials in recording.batches(history, bases.shape[0] * bases.shape[1]):
        window = trials.window
        if sections is not None:
            window = causal_filter(trials.data, sections, trials.n_history)
        yield remove_strongest(window, bases)


def _pooled(
    batches: Iterable[Array], scatter_of: Callable[[Array], Array]
) -> tuple[Array, int]:
    """Pool the covariance of centred segments, and count its degrees of freedom."""
    scatter, n_free = np.zeros(()), 0
    for data in batches:
        scatter = scatter + scatter_of(data)
        n_free += len(data) * (data.shape[-1] - 1)  # each segment lost its mean
    return scatter / max(n_free, 1), n_free


def _scatter(data: Array) -> Array:
    return gram(data).sum(axis=0)


def _scatter_by_mne(data: Array) -> Array:
    # The channels are scaled already, so MNE is to treat them as one type.
    info = mne.create_info(data.shape[1], 1000.0, "eeg")
    segments = mne.EpochsArray(data, info, verbose="error")
    covariance = mne.compute_covariance(segments, rank="full", verbose="error")
    return covariance.data * covariance.nfree


def given_covariance(noise_cov: Any, layout: Layout) -> NoiseCovariance:
    """Check the user's covariance, and match it to the channels by name."""
    if not isinstance(noise_cov, mne.Covariance):
        raise TypeError(
            f"noise_cov must be an mne.Covariance or None, got "
            f"{type(noise_cov).__name__}. mne.compute_covariance makes one."
        )
    names = list(noise_cov.ch_names)
    if missing := [name for name in layout.ch_names if name not in names]:
        raise ValueError(
            f"{setting('noise_cov')} lacks the channels {listing(missing)}; it has "
            f"{listing(names)}. Leave those out with {setting('picks')}, or compute "
            "it again."
        )
    order = [names.index(name) for name in layout.ch_names]
    full = noise_cov.data if noise_cov.data.ndim == 2 else np.diag(noise_cov.data)
    matrix = full[np.ix_(order, order)] * np.outer(layout.scale, layout.scale)
    if not np.isfinite(matrix).all() or not matrix.any():
        raise ValueError(
            f"{setting('noise_cov')} holds NaN, infinity or nothing but zeros."
        )
    eigenvalues = np.linalg.eigvalsh(matrix)
    if eigenvalues[0] < -1e-5 * abs(eigenvalues).max():
        raise ValueError(
            f"{setting('noise_cov')} is no covariance: it has a negative eigenvalue."
        )
    return NoiseCovariance(matrix, int(noise_cov.nfree), "given")


def deflated(
    given: NoiseCovariance, own: NoiseCovariance, recording: Recording
) -> NoiseCovariance:
    """Lower a given covariance to the epochs' ``own`` where it overstates the noise.

    Shrinkage and uncorrected offsets inflate the quiet spatial components, in which
    the response is clearest. A diagonal one asks for no decorrelation, and stays.
    """
    is_diagonal = np.count_nonzero(given.matrix) <= len(given.matrix)
    if is_diagonal or own.n_free < MIN_SECONDS_TO_DEFLATE * recording.layout.sfreq:
        return given
    whitener = covariance_whitener(own.matrix)
    stated, vectors = np.linalg.eigh(whitener @ given.matrix @ whitener.T)
    filters = vectors.T @ whitener  # each passes unit variance of the epochs' own noise
    # The given covariance may know of a source that the baseline lacks. Drift grows
    # with length, so the windows are cut to that of the segments behind ``own``.
    length = own.n_free // len(recording) + 1
    cut = (trials.window[..., :length] for trials in recording.batches())
    windows, _ = _pooled((x - x.mean(axis=-1, keepdims=True) for x in cut), _scatter)
    found = np.vecdot(filters @ windows, filters).clip(1)
    scale = max(stated[0], 1.0)  # a factor common to all components changes no decision
    inflated = stated > MAX_INFLATION * scale * found
    if not inflated.any():
        return given
    logger.info(
        f"{setting('noise_cov')} overstates the noise of these epochs in %d of %d "
        "spatial components, as shrinkage or a missing baseline correction can. The "
        "epochs' own estimate is used in those.",
        inflated.sum(),
        len(inflated),
    )
    patterns = own.matrix @ filters.T
    variances = np.where(inflated, scale, stated)
    matrix = (patterns * variances) @ patterns.T
    return NoiseCovariance(matrix, given.n_free, "deflated")


def remove_strongest(data: Array, bases: Array) -> Array:
    """Regress out of each epoch the one basis that it correlates with most."""
    white, _ = orthonormal_rows(data, bases.shape[1])
    # Single precision is enough to rank correlations, and is faster.
    blocks = project(white.astype(np.float32), bases.astype(np.float32))
    own = bases[block_energy(blocks).argmax(axis=1)]
    return data - (data @ own.mT) @ own
