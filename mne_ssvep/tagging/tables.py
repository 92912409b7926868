"""The columns that tagging's tables share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._dsp.stats import (
    bonferroni,
    false_discovery_rate,
    ratio,
)
from .._utils.checks import check_number, check_option
from .._utils.types import Array
from .harmonics import TagResponse, summable
from .sinusoids import MeanOfChannels, Sinusoid, summed_signal, without_extremes

Rows: TypeAlias = dict[str, Any]  # each column is one value, or has one for each row
CORRECTIONS = {"fdr": false_discovery_rate, "bonferroni": bonferroni}


def stack(blocks: Sequence[Rows]) -> pd.DataFrame:
    """Make one table of blocks of rows with the same columns."""
    columns: dict[str, Any] = {}
    long = [name for name, values in blocks[0].items() if np.ndim(values)]
    counts = [len(block[long[0]]) for block in blocks] if long else 1
    for name in blocks[0]:
        values = [block[name] for block in blocks]
        if name in long:
            columns[name] = np.concatenate(values)
        else:
            columns[name] = pd.Series(values).repeat(counts).reset_index(drop=True)
    return pd.DataFrame(columns)


def harmonic_rows(
    responses: list[TagResponse], ch_names: tuple[str, ...]
) -> list[Rows]:
    """Return a block for each harmonic of each response, a row for each channel."""
    return [
        response.names
        | {"harmonic": order}
        | peak_columns(peak, len(response.epochs), ch_names)
        for response in responses
        for order, peak in response.peaks.items()
    ]


def summed_rows(responses: list[TagResponse], ch_names: tuple[str, ...]) -> list[Rows]:
    """Return a block for each response, summed over its harmonics."""
    blocks = []
    for response in summable(responses):
        peaks = list(response.peaks.values())
        blocks.append(
            response.names
            | {"channel": ch_names, "n_epochs": len(response.epochs)}
            | {"n_harmonics": len(peaks)}
            | _with_noise(peaks)
            | _without_noise(peaks)
        )
    return blocks


def peak_columns(peak: Sinusoid, n_epochs: int, ch_names: tuple[str, ...]) -> Rows:
    """Return the columns of one frequency, with a row for each channel."""
    phase = itc = np.full(len(ch_names), np.nan)
    if peak.values is not None:
        phase = mean_phase(peak.coefficients)
        itc = inter_trial_coherence(peak.coefficients)
    return {
        "frequency": peak.hertz,
        "channel": ch_names,
        "n_epochs": n_epochs,
        **_with_noise([peak]),
        "phase": phase,
        "itc": itc,
        **_without_noise([peak]),
    }


def summed_amplitudes(peaks: Sequence[Sinusoid]) -> tuple[Array, Array]:
    """Return the sum of the peaks' amplitudes, and of their neighbours' bin by bin."""
    # Near the ends of the spectrum a peak has fewer neighbours; all keep as many.
    count = min(len(peak.beside) for peak in peaks)
    total = np.sum([p.amplitudes_by_distance[:, : 1 + count] for p in peaks], axis=0)
    return total[:, 0], total[:, 1:]


def against_noise(power: Array, noise: Array, trimmed: bool = False) -> Rows:
    """Return the columns that compare power with its neighbours, on the last axis."""
    amplitude, beside = np.sqrt(power), np.sqrt(noise)
    beside = without_extremes(beside) if trimmed else beside
    level = beside.mean(axis=-1)
    return {
        "amplitude": amplitude,
        "noise": level,
        "corrected": amplitude - level,
        "snr": ratio(power, noise.mean(axis=-1)),
        "z": ratio(amplitude - level, beside.std(axis=-1, ddof=1)),
    }


def coherence_columns(peak: Sinusoid, stimulus: Array) -> Rows:
    """Compare aligned epochs with the photodiode's amplitudes, (epochs,)."""
    if isinstance(peak, MeanOfChannels):
        return mean_coherence(coherence_columns(peak.members, stimulus), peak)
    z = peak.coefficients
    scale = np.sum(abs(z) ** 2, axis=0) * (stimulus @ stimulus)
    return coherence_of(ratio(abs(stimulus @ z) ** 2, scale), len(z))


def coherence_of(coherence: Array, n_epochs: int) -> Rows:
    """Return a magnitude-squared coherence with its unbiased form and its p-value."""
    coherence = np.minimum(coherence, 1)
    return {
        "coherence": coherence,
        "debiased": (n_epochs * coherence - 1) / (n_epochs - 1),
        "p": (1 - coherence) ** (n_epochs - 1),
    }


def mean_coherence(columns: Rows, regions: MeanOfChannels) -> Rows:
    """Average the coherence of each region's channels."""
    return {
        name: regions.any_of(values) if name == "p" else regions.mean(values)
        for name, values in columns.items()
    }


def mean_phase(coefficients: Array) -> Array:
    """Return the phase of the mean over epochs; NaN for a flat channel."""
    mean = coefficients.mean(axis=0)
    return np.where(mean != 0, np.angle(mean), np.nan)


def inter_trial_coherence(coefficients: Array) -> Array:
    """Return the length of the mean unit vector; an epoch that is flat adds none."""
    if len(coefficients) < 2:
        return np.full(coefficients.shape[1:], np.nan)
    size = abs(coefficients)
    units = coefficients / np.where(size > 0, size, 1)
    return ratio(abs(units.sum(axis=0)), np.count_nonzero(size, axis=0))


def channels_by_subjects(present: Array) -> list[tuple[Array, list[int]]]:
    """Group the channels that the same subjects have, from (subjects, channels).

    Return which subjects those are, and the channels, for each group.
    """
    alike: dict[bytes, list[int]] = {}
    for channel, column in enumerate(present.T):
        alike.setdefault(column.tobytes(), []).append(channel)
    return [(present[:, channels[0]], channels) for channels in alike.values()]


def check_correction(correction: str | None, alpha: float, *more: str) -> None:
    """Check the arguments that every test takes."""
    check_option(correction, "correction", (*CORRECTIONS, *more, None))
    check_number(alpha, "alpha", above=0, below=1)


def verdict(p: Array, correction: str | None, alpha: float) -> Rows:
    """Return the p-values, plain and corrected, and whether each is significant."""
    corrected = p.copy() if correction is None else CORRECTIONS[correction](p)
    return {"p": p, "p_corrected": corrected, "significant": corrected < alpha}


def _with_noise(peaks: Sequence[Sinusoid]) -> Rows:
    amplitude, beside = summed_amplitudes(peaks)
    columns = against_noise(amplitude**2, beside**2, peaks[0].trimmed)
    if peaks[0].trimmed:  # the papers take the noise off each harmonic, and then sum
        noise = sum(peak.trimmed_noise for peak in peaks)
        columns |= {"noise": noise, "corrected": amplitude - noise}
    return columns


def _without_noise(peaks: Sequence[Sinusoid]) -> Rows:
    return {
        "signal_amplitude": summed_signal(peaks),
        "locked_amplitude": summed_signal([peak.locked for peak in peaks]),
        "signal_power": sum(peak.signal_power for peak in peaks),
    }
