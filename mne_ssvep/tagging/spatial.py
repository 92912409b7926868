"""Spatial filters that bring a response out: RESS, and reliable components (RCA)."""

from __future__ import annotations

from dataclasses import dataclass

import mne
import numpy as np

from .._dsp.neighbours import clear_neighbours
from .._dsp.whitening import covariance_whitener, inverse_root
from .._inputs.stimuli import frequency_label
from .._utils.checks import check_count, check_number
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.types import Array, Freqs, Picks
from .cautions import warn_of_notches
from .conditions import By, Condition, design_conditions, flickering, split_conditions
from .data import Signals, SignalsLike, check_in_span, open_signals
from .responses import checked_responses
from .sinusoids import Convention, apply_weights, sinusoid_weights

_NOISE_BAND = 2.0  # Hz on each side of the flicker
_MIN_BINS = 3
_MIN_EPOCHS = 3  # of a condition: two to compare, while one is held out
_VALUES_PER_DIMENSION = 5  # fewer would let the filters fit the noise


@dataclass(frozen=True, eq=False)
class RESSResult:
    """The spatial filters that :func:`ress` found, one for each flicker.

    Attributes
    ----------
    epochs : mne.Epochs
        The window of every epoch through every filter, in channels such as
        ``"RESS 12Hz"``. Each epoch went through a filter from other folds, so noise
        keeps an SNR of about 1, and tests keep their level.
    freqs : ndarray, shape (components,)
        The frequency of each component, in Hz.
    filters : ndarray, shape (components, channels)
        From all epochs; for new data.
    patterns : ndarray, shape (components, channels)
        How each component appears at the sensors. Its largest value is 1 (with mixed
        sensor types, that of the channel which stands out most), so a component has
        the unit and the amplitude of the response at that channel.
    evoked : mne.Evoked
        The patterns, one to a sample, for ``plot_topomap``.
    """

    epochs: mne.EpochsArray
    freqs: Array
    filters: Array
    patterns: Array
    evoked: mne.EvokedArray


@fill_doc
def ress(
    epochs: SignalsLike,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    harmonic: int = 1,
    cv: int = 5,
    shrinkage: float = 0.01,
) -> RESSResult:
    """Find, for each flicker, the mix of channels in which it stands out most.

    The filter maximises the power at the flicker over that within 2 Hz of it. Applied
    to the epochs that it came from, it would overfit and give a peak even in pure
    noise, so the filtered epochs are cross-validated.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
        A filter is learned from all the conditions that show its flicker.
    %(at)s
    %(window)s
    %(picks)s
    harmonic : int
        The harmonic for which the filters are made.
    cv : int
        The number of folds; fewer where a flicker has fewer epochs.
    shrinkage : float
        How far the noise covariance is moved towards its diagonal, from 0 to 1.

    Returns
    -------
    result : RESSResult
        The filters, their patterns and the filtered epochs.

    References
    ----------
    Cohen and Gulbinaite (2017), NeuroImage 147, 43–56. In place of its narrow
    Gaussian filters, the covariances come from the Fourier coefficients.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs([15], rng=0)
    >>> result = tagging.ress(epochs)
    >>> result.epochs.ch_names
    ['RESS 15Hz']
    >>> filtered = tagging.measure(result.epochs, n_harmonics=1)
    >>> bool(filtered.snr[0] > tagging.measure(epochs, n_harmonics=1).snr.max())
    True
    """
    data = open_signals(epochs, tmin, tmax, picks)
    harmonic, cv = check_count(harmonic, "harmonic"), check_count(cv, "cv", least=2)
    if not 0 <= check_number(shrinkage, "shrinkage") <= 1:
        raise ValueError(f"shrinkage must be from 0 to 1, got {shrinkage}.")
    conditions = flickering(split_conditions(data.source, freqs, at))
    flickers = np.unique(np.concatenate([c.flickers for c in conditions]))
    warn_of_notches(data, harmonic * flickers)
    fits = [_fit_ress(data, conditions, f, harmonic, cv, shrinkage) for f in flickers]
    filters, patterns, by_epoch = map(np.stack, zip(*fits, strict=True))
    names = [f"RESS {frequency_label(f)}" for f in harmonic * flickers]
    return RESSResult(
        _filtered_epochs(data, by_epoch.swapaxes(0, 1), names),
        harmonic * flickers,
        filters,
        patterns,
        _patterns_as_evoked(data, patterns, "RESS patterns"),
    )


def _fit_ress(
    data: Signals,
    conditions: list[Condition],
    flicker: float,
    harmonic: int,
    cv: int,
    shrinkage: float,
) -> tuple[Array, Array, Array]:
    """Return the filter and pattern of all epochs, and the filter for each epoch."""
    showing = [condition for condition in conditions if flicker in condition.flickers]
    epochs = np.sort(np.concatenate([condition.epochs for condition in showing]))
    if len(epochs) < 2:
        raise UnsuitableDataError(
            f"RESS is cross-validated and needs 2 epochs of {flicker:g} Hz, but has 1. "
            "Cut a long trial into several with mne.make_fixed_length_epochs."
        )
    together = np.concatenate([condition.flickers for condition in showing])
    values = _coefficients(data, epochs, harmonic * flicker, together)
    spatial, pattern = _solve_ress(values, shrinkage)
    peak = abs(pattern).argmax()
    scale = data.recording.layout.scale
    unit = pattern[peak] / scale[peak]

    by_epoch = np.tile(spatial, (data.source.n_epochs, 1))
    folds = np.arange(len(epochs)) % cv
    for fold in np.unique(folds):
        # Only its sign is taken from all epochs, which leaves the power unbiased.
        own, _ = _solve_ress(values[_training(folds, fold)], shrinkage)
        by_epoch[epochs[folds == fold]] = own if own @ pattern >= 0 else -own
    return spatial * scale * unit, pattern / scale / unit, by_epoch * scale * unit


def _coefficients(data: Signals, epochs: Array, hertz: float, flickers: Array) -> Array:
    """Return (epochs, channels, 1 + neighbours), with the channel types scaled."""
    check_in_span(data, hertz)
    layout = data.recording.layout
    lines = np.unique(np.outer(flickers, np.arange(1, hertz // flickers.min() + 2)))
    count = max(round(_NOISE_BAND / data.spacing), _MIN_BINS)
    skip = int(data.spacing < 0.25)
    # Where the flickers fill the band, they have to stand for its noise.
    for avoid in (lines, lines[:0]):
        beside = clear_neighbours(
            hertz, data.spacing, count, skip=skip, within=data.span, avoid=avoid
        )
        if len(beside) >= 2:
            break
    weights = np.vstack(sinusoid_weights(np.array([hertz]), layout.times, beside))
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    batches = [apply_weights(windows, weights) for windows in data.windows(epochs)]
    return np.concatenate(batches) * layout.scale[:, np.newaxis]


def _solve_ress(values: Array, shrinkage: float) -> tuple[Array, Array]:
    """Return the filter that lets through noise of power 1, and its pattern."""
    peak, noise = (
        np.tensordot(part, part.conj(), ([0, 2], [0, 2])).real / part[:, 0].size
        for part in (values[..., :1], values[..., 1:])
    )
    # A trace of the peak's own power keeps a response without noise in the rank.
    noise = noise + 1e-9 * peak
    shrunk = (1 - shrinkage) * noise + shrinkage * np.diag(np.diag(noise))
    whitener = covariance_whitener(shrunk, n_free=2 * values[:, 0, 1:].size)
    direction = np.linalg.eigh(whitener @ peak @ whitener.T)[1][:, -1]
    spatial = direction @ whitener
    return spatial, peak @ spatial / (spatial @ peak @ spatial)


@dataclass(frozen=True, eq=False)
class RCAResult:
    """The spatial filters that :func:`rca` found, the most reliable first.

    Attributes
    ----------
    epochs : mne.Epochs
        The window of every epoch through every filter, in the channels ``"RC1"``,
        ``"RC2"`` and so on. Each epoch went through filters from other folds.
    reliability : ndarray, shape (components,)
        The correlation between the epochs of a condition, in the fitted data. It is
        optimistic: compare the components of ``epochs`` for a cross-validated figure.
    filters : ndarray, shape (components, channels)
        From all epochs; for new data.
    patterns : ndarray, shape (components, channels)
        How each component appears at the sensors, scaled as in :class:`RESSResult`.
    evoked : mne.Evoked
        The patterns, one to a sample, for ``plot_topomap``.
    """

    epochs: mne.EpochsArray
    reliability: Array
    filters: Array
    patterns: Array
    evoked: mne.EvokedArray


@fill_doc
def rca(
    epochs: SignalsLike,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    oddball: tuple[float, int] | None = None,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    n_harmonics: int = 3,
    line_freq: float | str | None = "auto",
    n_components: int = 3,
    rank: int | None = None,
    cv: int = 5,
) -> RCAResult:
    """Find the mixes of channels whose coefficients repeat best from epoch to epoch.

    The filters maximise the covariance between the epochs of a condition over that
    within an epoch, for all conditions and harmonics together. The response must be
    phase-locked to the event; :func:`ress` does not need that.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    %(at)s
    %(oddball)s
        The filters are then learned from the oddball response alone.
    %(by)s
    %(window)s
    %(picks)s
    %(n_harmonics)s
    %(line_freq)s
    n_components : int
        How many components to keep, at most.
    rank : int | None
        How many principal components of the coefficients are searched. ``None`` takes
        one for every five real values in a channel, but at least ``n_components``.
    cv : int
        The number of folds.

    Returns
    -------
    result : RCAResult
        The filters, their patterns and the filtered epochs.

    References
    ----------
    Dmochowski, Greaves and Norcia (2015), NeuroImage 109, 63–72.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> result = tagging.rca(simulate_epochs([12, 15], rng=0), n_components=2)
    >>> result.epochs.ch_names, bool(result.reliability[0] > 0.9)
    (['RC1', 'RC2'], True)
    """
    data = open_signals(epochs, tmin, tmax, picks)
    count = check_count(n_components, "n_components")
    cv = check_count(cv, "cv", least=2)
    conditions = design_conditions(data.source, freqs, at, oddball, by)
    for condition in conditions:
        if len(condition.epochs) < _MIN_EPOCHS + (cv == 2):
            raise UnsuitableDataError(
                f"RCA is cross-validated and needs {_MIN_EPOCHS + (cv == 2)} epochs of "
                f"{condition.label!r}, which has {len(condition.epochs)}."
            )
    convention, scale = (
        Convention.check(data),
        data.recording.layout.scale,
    )
    responses = checked_responses(
        data, conditions, convention, line_freq, n_harmonics, oddball
    )
    responses = [response for response in responses if response.kind != "base"]
    # Each is (epochs, channels, harmonics).
    values = [
        np.stack([scale * peak.coefficients for peak in r.peaks.values()], axis=-1)
        for r in responses
    ]
    if rank is None:
        n_values = sum(2 * z[:, 0].size for z in values)
        rank = max(n_values // _VALUES_PER_DIMENSION, count)
    filters, patterns, reliability = _solve_rca(
        values, check_count(rank, "rank"), count
    )
    peaks = abs(patterns).argmax(axis=1)
    unit = (patterns[np.arange(len(peaks)), peaks] / scale[peaks])[:, np.newaxis]

    folds = np.full(data.source.n_epochs, -1)
    for condition in conditions:
        folds[condition.epochs] = np.arange(len(condition.epochs)) % cv
    by_epoch = np.tile(filters, (len(folds), 1, 1))
    for fold in np.unique(folds[folds >= 0]):
        kept = [
            z[_training(folds[r.epochs], fold, least=2)]
            for r, z in zip(responses, values, strict=True)
        ]
        own = np.zeros_like(filters)
        found = _solve_rca(kept, rank, len(filters))[0]
        own[: len(found)] = found
        signs = np.where(np.vecdot(own, patterns) < 0, -1, 1)
        by_epoch[folds == fold] = own * signs[:, np.newaxis]
    names = [f"RC{k + 1}" for k in range(len(filters))]
    return RCAResult(
        _filtered_epochs(data, by_epoch * scale * unit, names),
        reliability,
        filters * scale * unit,
        patterns / scale / unit,
        _patterns_as_evoked(data, patterns / scale / unit, "RCA patterns"),
    )


def _solve_rca(
    values: list[Array], rank: int, count: int
) -> tuple[Array, Array, Array]:
    """Return filters of unit variance, their patterns, and their reliability."""
    within = between = np.zeros(2 * (values[0].shape[1],))
    for z in values:
        own, total = np.tensordot(z, z.conj(), ([0, 2], [0, 2])).real, z.sum(axis=0)
        within = within + own
        between = between + ((total @ total.conj().T).real - own) / (len(z) - 1)
    n_epochs = sum(map(len, values))
    whitener, found = inverse_root(within / n_epochs, rank)
    whitener = whitener[:found]
    reliability, vectors = np.linalg.eigh(whitener @ between @ whitener.T / n_epochs)
    filters = vectors.T[::-1][:count] @ whitener
    return filters, filters @ within / n_epochs, reliability[::-1][:count]


def _training(folds: Array, fold: int, least: int = 1) -> Array:
    """Tell which epochs train the filter of a fold: those of the next half, in a ring.

    If two folds trained each other, what they share by chance would pass both filters,
    and a test over all epochs would count it twice. Only where the next half has fewer
    than ``least`` epochs do all other folds train.
    """
    count = max(folds.max(), fold) + 1
    ahead = (folds - fold) % count
    one_way = (ahead > 0) & (2 * ahead < count + (folds > fold))
    return one_way if one_way.sum() >= least else ahead > 0


def _filtered_epochs(
    data: Signals, filters: Array, names: list[str]
) -> mne.EpochsArray:
    """Put each epoch through its own filters, (epochs, components, channels)."""
    source, picked = data.source, data.recording.picked_info()
    signals, first = [], 0
    for windows in data.windows(np.arange(source.n_epochs)):
        signals.append(filters[first : first + len(windows)] @ windows)
        first += len(windows)
    kind = picked.get_channel_types(unique=True)
    info = mne.create_info(names, source.sfreq, kind[0] if len(kind) == 1 else "eeg")
    info["line_freq"] = picked["line_freq"]
    layout, count = data.recording.layout, np.arange(source.n_epochs)
    return mne.EpochsArray(
        np.concatenate(signals),
        info,
        np.column_stack([count * layout.n_samples, 0 * count, source.codes]),
        layout.tmin,
        source.event_id,
        on_missing="ignore",
        metadata=source.metadata,
        verbose="error",
    )


def _patterns_as_evoked(
    data: Signals, patterns: Array, comment: str
) -> mne.EvokedArray:
    """Return the patterns, one to a sample."""
    info = data.recording.picked_info()
    return mne.EvokedArray(patterns.T, info, comment=comment, verbose="error")
