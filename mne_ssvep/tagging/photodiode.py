"""Coherence with a recording of the stimulus itself."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._dsp.harmonics import power
from .._dsp.stats import (
    ratio,
)
from .._utils.checks import is_number, listing
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.log import warn
from .._utils.types import Array, Freqs, Picks
from .cautions import independent_epochs
from .conditions import By
from .data import Rois, SignalsLike, mains_lines, open_signals
from .harmonics import TagResponse, harmonic_responses
from .responses import checked_responses, design_conditions
from .sinusoids import Convention
from .tables import Rows, check_correction, stack, verdict
from .time_course import sliding_coefficients, sliding_window

_CLEAR = 3  # times the neighbours' power; a photodiode that sees the flicker has more


@fill_doc
def coherence(
    epochs: SignalsLike,
    reference: str | Mapping[float, str],
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    by: By = None,
    length: float | None = None,
    step: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    n_harmonics: int = 1,
    line_freq: float | str | None = "auto",
    correction: str | None = "fdr",
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Measure the coherence over epochs between each channel and a photodiode.

    This is the usual measure of rapid invisible frequency tagging. It finds a response
    that follows the stimulus even if that starts at another phase in each trial.

    Parameters
    ----------
    %(epochs)s
    reference : str | dict
        The name of the photodiode's channel, or a dict from each flicker in Hz to the
        channel that records it.
    %(freqs)s
    %(at)s
    %(by)s
    length, step : float | None
        With a ``length`` in seconds, the coherence is followed over time, as in
        :func:`amplitude_over_time`. ``None`` gives one value for the whole window.
    %(window)s
    %(picks)s
    %(rois)s
    n_harmonics : int
        How many harmonics to measure. Harmonic k is compared with k times the phase of
        the photodiode's fundamental, since a sinusoidal tag has no harmonics itself.
    %(line_freq)s
    %(correction)s

    Returns
    -------
    table : pandas.DataFrame
        ``label``, ``flicker``, ``harmonic``, ``frequency``, ``channel``, ``time`` (with
        a ``length``), ``n_epochs``, and:

        ``coherence``
            The magnitude-squared coherence, from 0 to 1. For n epochs of noise its
            mean is 1 / n.
        ``debiased``
            (n × ``coherence`` − 1) / (n − 1), whose mean in noise is 0. Use it to
            compare conditions with different numbers of epochs.
        ``amplitude``, ``phase``
            Those of the mean response, once each epoch is aligned to the photodiode.
            The phase is in radians, and negative for a lag.
        ``p``, ``p_corrected``, ``significant``
            The test against no coherence: p = (1 − ``coherence``)^(n − 1). With a
            ``length``, the correction covers the times as well as the channels.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from mne_ssvep import tagging
    >>> rng = np.random.default_rng(0)
    >>> tag = np.sin(2 * np.pi * (63 * np.arange(500) / 500 + rng.random((20, 1))))
    >>> data = np.stack([1e-6 * (tag + rng.standard_normal(tag.shape)), tag], axis=1)
    >>> info = mne.create_info(["Oz", "diode"], 500, ["eeg", "misc"])
    >>> epochs = mne.EpochsArray(data, info, verbose=False)
    >>> bool(tagging.coherence(epochs, "diode", 63).coherence.item() > 0.9)
    True
    """
    data = open_signals(epochs, tmin, tmax, picks, rois)
    check_correction(correction, alpha)
    conditions = independent_epochs(data, design_conditions(data, freqs, at, None, by))
    tags = np.unique(np.concatenate([c.flickers for c in conditions]))
    channel_of = _references(reference, tags.tolist(), data.source.ch_names)
    diodes = open_signals(data.source, tmin, tmax, list(channel_of.values()))
    rows = [k for k, name in enumerate(data.ch_names) if name not in diodes.ch_names]
    if not rows:
        raise ValueError("picks holds only the reference. Pick the brain's channels.")
    for condition in conditions:
        if len(condition.epochs) < 2:
            raise UnsuitableDataError(
                f"Coherence needs 2 epochs of {condition.label!r}, which has 1."
            )
    convention = Convention.check(data, "power", None, None)
    mains = mains_lines(data, line_freq)
    responses = checked_responses(data, conditions, convention, line_freq, n_harmonics)
    stimuli = harmonic_responses(diodes, conditions, 1, mains, convention)
    window = None if length is None else sliding_window(data, tags[0], length, step)

    blocks, names = [], np.array(data.ch_names)[rows]
    for response, stimulus in zip(responses, stimuli, strict=True):
        diode = diodes.ch_names.index(channel_of[response.flicker])
        _check_seen(stimulus, diode, diodes.ch_names[diode])
        where: Rows = {"channel": names}
        if window is None:
            values = [peak.coefficients[:, rows] for peak in response.peaks.values()]
            tag = stimulus.peaks[1].coefficients[:, [diode]]
        else:
            own = next(c for c in conditions if c.epochs is response.epochs)
            orders = np.array(list(response.peaks))
            settings = own, response.flicker, mains, window
            times, every = sliding_coefficients(data, *settings, orders)
            values = list(np.moveaxis(every[:, rows], -1, 0))
            tag = sliding_coefficients(diodes, *settings, orders[:1])[1][..., 0]
            tag = tag[:, [diode]]
            where = {
                "channel": names.repeat(len(times)),
                "time": np.tile(times, len(rows)),
            }
        for order, z in zip(response.peaks, values, strict=True):
            columns = _columns(z, abs(tag) * np.exp(1j * order * np.angle(tag)))
            p = columns.pop("p")
            blocks.append(
                response.names
                | {"harmonic": order, "frequency": response.peaks[order].hertz}
                | where
                | columns
                | verdict(p, correction, alpha)
            )
    return stack(blocks)


def _references(
    reference: Any, tags: list[float], names: list[str]
) -> dict[float, str]:
    channel_of = dict.fromkeys(tags, reference)
    for tag in tags:
        if isinstance(reference, Mapping):
            near = [key for key in reference if is_number(key) and np.isclose(key, tag)]
            if not near:
                raise ValueError(
                    f"reference names no channel for {tag:g} Hz; its keys are "
                    f"{listing(reference)}, and must be the flickers in Hz."
                )
            channel_of[tag] = reference[near[0]]
        if not isinstance(channel_of[tag], str) or channel_of[tag] not in names:
            raise ValueError(
                f"reference is {channel_of[tag]!r}, which is no channel of these data. "
                f"The channels are {listing(names)}."
            )
    return channel_of


def _check_seen(stimulus: TagResponse, row: int, name: str) -> None:
    peak = stimulus.peaks[1]
    if not peak.power[row] > _CLEAR * np.median(peak.noise[row]):
        warn(
            f"The channel {name!r} shows no flicker at {stimulus.flicker:g} Hz in "
            f"{stimulus.label!r}, so coherence with it means nothing there. Check the "
            "frequency, and which stimulus the photodiode saw."
        )


def _columns(z: Array, tag: Array) -> Rows:
    """Compare (epochs, channels, ...) with the photodiode's (epochs, 1, ...)."""
    n, cross = len(z), np.sum(z * tag.conj(), axis=0)
    squared = ratio(power(cross), power(z).sum(axis=0) * power(tag).sum(axis=0))
    squared = np.minimum(squared, 1).ravel()
    return {
        "n_epochs": n,
        "coherence": squared,
        "debiased": (n * squared - 1) / (n - 1),
        "amplitude": ratio(abs(cross), abs(tag).sum(axis=0)).ravel(),
        "phase": np.where(cross != 0, np.angle(cross), np.nan).ravel(),
        "p": (1 - squared) ** (n - 1),
    }
