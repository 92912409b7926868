"""Coherence with a recording of the stimulus itself."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._utils.docs import fill_doc
from .._utils.types import Freqs, Picks
from .cautions import independent_epochs
from .conditions import By, design_conditions
from .data import SignalsLike, open_signals
from .photodiode import Photodiodes, diode_names
from .regions import Rois
from .responses import checked_responses
from .sinusoids import Convention
from .tables import (
    check_correction,
    coherence_columns,
    peak_columns,
    stack,
    verdict,
)
from .time_course import Sliding, course_table

_COLUMNS = ("n_epochs", "coherence", "debiased", "amplitude", "phase", "p")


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
    roi_average: str | None = None,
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
    %(roi_average)s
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
    data = open_signals(
        epochs, tmin, tmax, picks, rois, roi_average, exclude=diode_names(reference)
    )
    check_correction(correction, alpha)
    if length is None and step is not None:
        raise ValueError("step is for a sliding window. Give its length too.")
    conditions = independent_epochs(
        data, design_conditions(data.source, freqs, at, None, by)
    )
    diodes = Photodiodes.open(data, reference, conditions)
    responses = checked_responses(
        data, conditions, Convention.check(data), line_freq, n_harmonics, diodes=diodes
    )
    if length is not None:
        sliding = Sliding.check(data, conditions, length, step, line_freq)
        courses = sliding.follow_all(conditions, n_harmonics, "signal", diodes)
        tables = [
            course_table([k], data.ch_names, sliding.times, _COLUMNS) for k in courses
        ]
        return pd.concat(
            [k.assign(**verdict(k["p"].to_numpy(), correction, alpha)) for k in tables],
            ignore_index=True,
        )
    blocks = []
    for response in responses:
        for order, peak in response.peaks.items():
            columns = coherence_columns(peak, np.asarray(response.stimulus))
            columns |= peak_columns(peak.locked, len(response.epochs), data.ch_names)
            blocks.append(
                response.names
                | {"harmonic": order}
                | {name: columns[name] for name in ("frequency", "channel", *_COLUMNS)}
                | verdict(columns["p"], correction, alpha)
            )
    return stack(blocks)
