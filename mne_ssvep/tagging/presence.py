"""Whether there is a response: at each channel and harmonic, and over all of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._dsp.harmonics import power
from .._dsp.stats import (
    MIN_OBSERVATIONS,
    fisher,
    harmonic_mean,
    phase_locking,
    ratio,
    simes,
)
from .._utils.advice import setting
from .._utils.checks import check_option
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array, Freqs, Picks
from .cautions import independent_epochs
from .conditions import By, design_conditions
from .data import SignalsLike, open_signals
from .harmonics import TagResponse, without_shared_harmonics
from .regions import Rois
from .responses import checked_responses
from .sinusoids import Convention, MeanOfChannels, Sinusoid
from .tables import check_correction, stack, verdict

# The fewest epochs with which each test can be run.
_MIN_EPOCHS = {"f": 1, **dict(sorted(MIN_OBSERVATIONS.items())), "rayleigh": 3}
# The heartbeat has an oddball's rate and harmonics, but keeps no phase from one
# sequence to the next. So an oddball's power counts for this much beside its phase.
_ODDBALL_POWER = 1e-4
# The heartbeat also lifts the mean above its neighbours, but not above the scatter of
# the sequences. From this many on, that scatter is an oddball's noise.
_ODDBALL_SEQUENCES = 7
_RIDGE = 0.003  # on the channels' correlation, so that whitening lifts no rounding


@fill_doc
def overall(
    epochs: SignalsLike,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    oddball: tuple[float, int] | None = None,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    n_harmonics: int = 3,
    line_freq: float | str | None = "auto",
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Test for a response with one p-value over all channels and harmonics.

    It finds a response whether or not that is phase-locked, and whether it lies in one
    channel or is spread thinly over many.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    %(at)s
    %(oddball)s
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    %(n_harmonics)s
    %(line_freq)s
    alpha : float
        The level below which a corrected p-value is ``significant``.

    Returns
    -------
    table : pandas.DataFrame
        A row for each ``label`` and ``flicker``, with ``n_epochs``, the p-values
        ``p_locked`` and ``p_power`` of the two parts, and their combination ``p``.
        ``p_corrected`` holds the false discovery rate over the rows, and decides
        whether one is ``significant``.

    Notes
    -----
    ``p_locked`` compares the length of the spatially whitened mean coefficient with
    its distribution under random phases, and allows for what is phase-locked at the
    neighbouring frequencies too. ``p_power`` is the F test of :func:`detect` on the
    whitened power. Each is joined with the same test in the best single channel
    (Simes' correction) by the harmonic mean of p-values, and so are the two. For an
    oddball response, ``p_power`` has a ten-thousandth of the weight, because the
    heartbeat has power at such rates too.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs({"15Hz": 15, "rest": None}, rng=0)
    >>> tagging.overall(epochs, at=15)[["label", "flicker", "significant"]]
      label  flicker  significant
    0  15Hz     15.0         True
    1  rest     15.0        False
    """
    data = open_signals(epochs, tmin, tmax, picks, rois)
    check_correction("fdr", alpha)
    conditions = independent_epochs(
        data, design_conditions(data.source, freqs, at, oddball, by)
    )
    convention = Convention.check(data)
    responses = checked_responses(
        data, conditions, convention, line_freq, n_harmonics, oddball
    )
    responses = without_shared_harmonics(responses)
    table = stack([r.names | {"n_epochs": len(r.epochs)} for r in responses])
    parts = np.array([_overall_parts(response) for response in responses])
    table["p_locked"], table["p_power"] = parts.T
    p = [_either(a, b, r.kind) for (a, b), r in zip(parts, responses, strict=True)]
    return table.assign(**verdict(np.array(p), "fdr", alpha))


@fill_doc
def detect(
    epochs: SignalsLike,
    freqs: Freqs = None,
    *,
    test: str | Sequence[str] | None = None,
    at: Freqs = None,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    n_harmonics: int = 3,
    line_freq: float | str | None = "auto",
    average: str = "power",
    n_neighbours: int | None = None,
    n_skip: int | None = None,
    correction: str | None = "fdr",
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Test for a response in each condition, harmonic and channel.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    test : str | list of str | None
        ``"f"`` compares the power with that of the neighbours, and finds a response
        of any phase. ``"hotelling"`` (T²), ``"t2circ"`` and ``"rayleigh"`` find one
        that is phase-locked to the event. ``None`` runs all those for which a
        condition has enough epochs.
    %(at)s
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    %(n_harmonics)s
    %(line_freq)s
    %(average)s
    %(neighbours)s
    %(correction)s

    Returns
    -------
    table : pandas.DataFrame
        ``label``, ``flicker``, ``harmonic``, ``frequency``, ``channel``,
        ``n_epochs``, ``test``, ``statistic``, ``p``, ``p_corrected`` and
        ``significant``. A flat channel has no p-value.

    See Also
    --------
    overall : One p-value over all channels and harmonics.

    Notes
    -----
    ``average`` concerns the F test only. Its noise level is a curve through the
    neighbours, which follows a 1/f slope and the alpha peak. Where some epochs are
    noisier than others, its degrees of freedom are lowered to match.

    A transient that is locked to the event, such as an onset potential or a marker's
    artefact, is phase-locked at every frequency. In a channel whose neighbouring bins
    are phase-locked too, the other three tests therefore report the larger of their
    own p-value and that of the mean response against those bins. Their ``statistic``
    is always the textbook one.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs([15], rng=0)
    >>> table = tagging.detect(epochs, picks="Oz", n_harmonics=1)
    >>> table[table.significant].test.tolist()
    ['f', 'hotelling', 't2circ', 'rayleigh']
    """
    data = open_signals(epochs, tmin, tmax, picks, rois)
    convention = Convention.check(data, average, n_neighbours, n_skip)
    check_correction(correction, alpha)
    if average != "power" and test is not None and "f" not in np.atleast_1d(test):
        warn(
            f"{setting('average', average)} concerns the F test only, and has no "
            "effect here."
        )
    conditions = independent_epochs(
        data, design_conditions(data.source, freqs, at, None, by)
    )
    blocks = []
    for response in checked_responses(
        data, conditions, convention, line_freq, n_harmonics
    ):
        names = _chosen_tests(test, response)
        for order, peak in response.peaks.items():
            where = response.names | {"harmonic": order, "frequency": peak.hertz}
            where |= {"channel": data.ch_names, "n_epochs": len(response.epochs)}
            floor = _broadband_floor(peak) if names != ["f"] else np.zeros(())
            for name in names:
                statistic, p = (
                    peak.f_test() if name == "f" else _locked_test(peak, name, floor)
                )
                outcome = {"test": name, "statistic": statistic}
                blocks.append(where | outcome | verdict(p, correction, alpha))
    return stack(blocks)


def channel_p(peaks: Sequence[Sinusoid], kind: str | None) -> Array:
    """Return each channel's p-value for a response at these peaks, locked or not."""
    if isinstance(regions := peaks[0], MeanOfChannels):
        return regions.any_of(channel_p([peak.members or peak for peak in peaks], kind))
    any_phase = fisher([peak.f_test()[1] for peak in peaks])
    if peaks[0].values is None or peaks[0].n_averaged == 1:
        return any_phase
    locked = fisher([_best_locked_p(peak, kind) for peak in peaks])
    return _either(locked, any_phase, kind)


def _either(locked: Array, any_phase: Array, kind: str | None) -> Array:
    """Join the p-values for a phase-locked response and for one of any phase."""
    weight = _ODDBALL_POWER if kind == "oddball" else 1
    return harmonic_mean([locked, any_phase], [1, weight])


def _locked_test(peak: Sinusoid, name: str, floor: Array) -> tuple[Array, Array]:
    statistic, p = phase_locking(peak.coefficients, name)
    return statistic, np.maximum(p, floor)


def _broadband_floor(peak: Sinusoid) -> Array:
    """Return the smallest p-value that a phase-locked test may give in each channel.

    It is 0 unless the neighbours are phase-locked too, by T²circ pooled over them.
    """
    values, mean = np.asarray(peak.values), peak.locked
    n, m = len(values), len(peak.beside)
    if n < 2:
        return np.zeros(len(peak.power))
    scatter = power(values[..., 1:] - values[..., 1:].mean(axis=0)).sum(axis=(0, 2))
    F = ratio(n * (n - 1) * mean.noise.sum(axis=-1), scatter)
    locked = special.fdtrc(2 * m, 2 * m * (n - 1), F) < 0.05
    return np.where(locked, mean.f_test()[1], 0)


def _best_locked_p(peak: Sinusoid, kind: str | None) -> Array:
    """Take the noise from the epochs' scatter or the neighbours, whichever are more."""
    n = len(peak.coefficients)
    if n - 1 > len(peak.beside) or (kind == "oddball" and n >= _ODDBALL_SEQUENCES):
        return _locked_test(peak, "t2circ", _broadband_floor(peak))[1]
    return peak.locked.f_test()[1]


def _overall_parts(response: TagResponse) -> tuple[float, float]:
    """Return the p-values for a phase-locked response, and for one of any phase."""
    peaks = [_levelled(peak) for peak in response.peaks.values()]
    if not all(peak.power.any() for peak in peaks):
        return np.nan, np.nan
    white = [_whitened(peak) for peak in peaks]
    pooled = [
        _pooled_power_p(peak, *pair) for peak, pair in zip(peaks, white, strict=True)
    ]
    single = simes(fisher([peak.f_test()[1] for peak in peaks]))
    any_phase = [float(single), float(fisher(pooled))]
    locked: list[Any] = [
        simes(fisher([_best_locked_p(peak, response.kind) for peak in peaks]))
    ]
    if len(response.epochs) > 2:
        locked.append(_random_phase_p([values for values, _ in white]))
    return float(harmonic_mean(locked)), float(harmonic_mean(any_phase))


def _levelled(peak: Sinusoid) -> Sinusoid:
    """Give every epoch the same power, so that a noisy one does not drown the rest."""
    values = np.asarray(peak.values)
    level = power(values).mean(axis=-1)
    level = np.nan_to_num(ratio(level, np.median(level, axis=0))).mean(axis=1)
    gain = np.where(level > 0, level, 1)[:, np.newaxis, np.newaxis] ** -0.5
    return Sinusoid.of(peak.hertz, peak.beside, gain * values, "power")


def _whitened(peak: Sinusoid) -> tuple[Array, float]:
    """Return uncorrelated mixes of the channels, and how many they are worth.

    The covariance ignores phases and treats all bins alike, so it favours neither a
    phase-locked mean nor the peak.
    """
    values = np.asarray(peak.values)
    rows = values.swapaxes(0, 1).reshape(values.shape[1], -1)
    covariance = (rows @ rows.conj().T).real
    gain = np.nan_to_num(ratio(np.ones(()), np.sqrt(np.diag(covariance))))
    eigenvalues, vectors = np.linalg.eigh(covariance * np.outer(gain, gain))
    kept = eigenvalues > 1e-6 * _RIDGE
    eigenvalues, vectors = eigenvalues[kept], vectors[:, kept]
    variances = eigenvalues / (eigenvalues + _RIDGE)
    whitener = (vectors / np.sqrt(eigenvalues + _RIDGE)).T * gain
    return whitener @ values, variances.sum() ** 2 / np.sum(variances**2)


def _pooled_power_p(peak: Sinusoid, white: Array, rank: float) -> float:
    """Return the F test's p-value for the mean power of the whitened mixes."""
    mean = power(white).mean(axis=(0, 1))[np.newaxis]
    pooled = Sinusoid(
        peak.hertz, peak.beside, mean[:, 0], mean[:, 1:], len(white) * rank
    )
    return float(pooled.f_test()[1][0])


def _random_phase_p(harmonics: list[Array]) -> float:
    """Return the chance of so long a mean, if each epoch's phase were random.

    The statistic |Σz|² / Σ|z|² then has mean 1, and its next two cumulants follow from
    the epochs' inner products. A χ² with the same three stands in for shuffling.
    """
    excess = variance = third = 0.0
    for values in harmonics:
        length = power(values.sum(axis=0)).sum(axis=0) / power(values).sum(axis=(0, 1))
        # A locked transient, or leakage from another tag, lifts the neighbours too.
        excess += length[0] / max(length[1:].mean(), 1) - 1
        z = values[..., 0] / np.linalg.norm(values[..., 0])
        # Powers of the inner products less their diagonal, without forming all pairs.
        own, scatter = power(z).sum(axis=1), z.conj().T @ z
        twice = np.einsum("ec,ec->e", z @ scatter, z.conj()).real
        variance += twice.sum() - np.sum(own**2)
        cubed = np.sum((scatter @ scatter) * scatter.T).real
        third += 2 * (cubed - 3 * own @ twice + 2 * np.sum(own**3))
    if variance <= 1e-12:
        return np.nan
    df = 8 / max(third / variance**1.5, 0.05) ** 2
    return float(special.chdtrc(df, max(df + excess * np.sqrt(2 * df / variance), 0)))


def _chosen_tests(test: str | Sequence[str] | None, response: TagResponse) -> list[str]:
    n_epochs = len(response.epochs)
    if test is None:
        return [name for name, least in _MIN_EPOCHS.items() if n_epochs >= least]
    names: list[Any] = list(test) if isinstance(test, list | tuple) and test else [test]
    for name in names:
        check_option(name, "test", _MIN_EPOCHS)
        if n_epochs < _MIN_EPOCHS[name]:
            raise UnsuitableDataError(
                f"The test {name!r} needs {_MIN_EPOCHS[name]} epochs, and "
                f"{response.label!r} has {n_epochs}. test='f' needs only one."
            )
    return names
