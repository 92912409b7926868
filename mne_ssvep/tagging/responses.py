"""The size and phase of the response at each harmonic, and their sum."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._utils.docs import fill_doc
from .._utils.log import logger
from .._utils.types import Freqs, Picks
from .cautions import warn_of_peaks, warn_of_recording
from .conditions import (
    By,
    Condition,
    design_conditions,
)
from .data import (
    Signals,
    SignalsLike,
    Spectra,
    SpectrumLike,
    epoch_numbers,
    mains_lines,
    open_data,
    open_signals,
)
from .harmonics import TagResponse, harmonic_responses, oddball_responses
from .photodiode import Photodiodes
from .regions import Rois
from .sinusoids import Convention
from .tables import harmonic_rows, stack, summed_rows


@fill_doc
def measure(
    inst: SignalsLike | SpectrumLike,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    roi_average: str | None = None,
    n_harmonics: int = 3,
    line_freq: float | str | None = "auto",
    average: str = "power",
    n_neighbours: int | None = None,
    n_skip: int | None = None,
) -> pd.DataFrame:
    """Measure the response for each condition, harmonic and channel.

    The sinusoids are fitted by least squares at their exact frequencies, so the
    window need not hold a whole number of cycles.

    Parameters
    ----------
    %(inst)s
    %(freqs)s
    %(at)s
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    %(roi_average)s
    %(n_harmonics)s
    %(line_freq)s
    %(average)s
    %(neighbours)s

    Returns
    -------
    table : pandas.DataFrame
        ``label``, ``flicker``, ``harmonic``, ``frequency``, ``channel``,
        ``n_epochs``, and:

        ``signal_amplitude``
            A in A sin(2πft + φ), in the unit of the data, with the noise removed. It
            can be negative where there is no response.
        ``locked_amplitude``
            The same for the mean over epochs, whatever ``average`` is.
        ``signal_power``
            A² with the noise removed. It is unbiased at any SNR, so use it to compare
            conditions or groups that may differ in their noise.
        ``amplitude``
            A with its noise.
        ``noise``, ``corrected``
            The neighbours' mean amplitude, and ``amplitude`` less that.
        ``snr``
            The power over the neighbours' mean power; about 1 for noise.
        ``z``
            ``corrected`` over the standard deviation of the neighbours' amplitudes.
        ``phase``
            φ of the mean over epochs, in radians, with t from the event.
        ``itc``
            The inter-trial coherence, from 0 to 1; missing for a single epoch.

    See Also
    --------
    sum_harmonics, detect, snr_spectra

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> table = tagging.measure(simulate_epochs([12, 15], rng=0), picks="Oz")
    >>> table.frequency.tolist()
    [12.0, 24.0, 36.0, 15.0, 30.0, 45.0]
    >>> bool(table.query("harmonic == 1").itc.min() > 0.9)
    True
    """
    data = open_data(inst, tmin, tmax, picks, rois, roi_average)
    convention = Convention.check(data, average, n_neighbours, n_skip)
    conditions = design_conditions(data.source, freqs, at, None, by)
    responses = checked_responses(data, conditions, convention, line_freq, n_harmonics)
    return stack(harmonic_rows(responses, data.ch_names))


@fill_doc
def sum_harmonics(
    inst: SignalsLike | SpectrumLike,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    roi_average: str | None = None,
    n_harmonics: int = 3,
    line_freq: float | str | None = "auto",
    average: str = "power",
    n_neighbours: int | None = None,
    n_skip: int | None = None,
) -> pd.DataFrame:
    """Sum the amplitudes of the harmonics, for each condition and channel.

    The neighbours are summed likewise, bin by bin, and the sum is compared with
    theirs. A harmonic that two flickers of a condition share counts for neither,
    unless it is the flicker's own frequency.

    Parameters
    ----------
    %(inst)s
    %(freqs)s
    %(at)s
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    %(roi_average)s
    %(n_harmonics)s
    %(line_freq)s
    %(average)s
    %(neighbours)s

    Returns
    -------
    table : pandas.DataFrame
        ``label``, ``flicker``, ``channel``, ``n_epochs``, ``n_harmonics`` (how many
        were summed), and the columns of :func:`measure` but for ``phase`` and ``itc``.
        ``signal_power`` is the sum of the harmonics' powers. In ``signal_amplitude``
        and ``locked_amplitude``, a higher harmonic without a response adds zero on
        average; by itself, as in :func:`measure`, it reads slightly above zero.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs([20], line_freq=60, rng=0)
    >>> tagging.sum_harmonics(epochs, picks="Oz").n_harmonics.tolist()
    [2]
    """
    data = open_data(inst, tmin, tmax, picks, rois, roi_average)
    convention = Convention.check(data, average, n_neighbours, n_skip)
    conditions = design_conditions(data.source, freqs, at, None, by)
    responses = checked_responses(data, conditions, convention, line_freq, n_harmonics)
    return stack(summed_rows(responses, data.ch_names))


@fill_doc
def coefficients(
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
) -> pd.DataFrame:
    """Return each epoch's complex Fourier coefficient, for single-trial statistics.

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

    Returns
    -------
    table : pandas.DataFrame
        ``label``, ``flicker``, ``harmonic``, ``frequency``, ``channel``, and:

        ``epoch``
            The index of ``epochs.metadata``, so ``table.join(epochs.metadata,
            on="epoch")`` holds after epochs were dropped. Without metadata, or for
            a list of runs, it is the position among all epochs.
        ``coefficient``
            A exp(iφ) for A sin(2πft + φ), with t from the event. That is i times the
            coefficient of a Fourier transform, which counts phase from the cosine.
        ``signal_power``
            A² less the power of that epoch's noise.

    See Also
    --------
    phasor_test, phasor_anova

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs([15], rng=0)
    >>> table = tagging.coefficients(epochs, picks="Oz", n_harmonics=1)
    >>> tagging.phasor_test(table.coefficient).p < 0.001
    True
    """
    data = open_signals(epochs, tmin, tmax, picks, rois)
    conditions = design_conditions(data.source, freqs, at, oddball, by)
    convention = Convention.check(data)
    responses = checked_responses(
        data, conditions, convention, line_freq, n_harmonics, oddball
    )
    numbers = epoch_numbers(epochs, data.source)
    return stack(
        [
            response.names
            | {"harmonic": order, "frequency": peak.hertz}
            | {"channel": np.repeat(data.ch_names, len(response.epochs))}
            | {"epoch": np.tile(numbers[response.epochs], len(data.ch_names))}
            | {"coefficient": peak.coefficients.T.ravel()}
            | {"signal_power": peak.each_epoch.signal_power.T.ravel()}
            for response in responses
            for order, peak in response.peaks.items()
        ]
    )


def checked_responses(
    data: Signals | Spectra,
    conditions: list[Condition],
    convention: Convention,
    line_freq: float | str | None,
    n_harmonics: int = 3,
    oddball: tuple[float, int] | None = None,
    fmax: float | None = None,
    diodes: Photodiodes | None = None,
) -> list[TagResponse]:
    """Measure the conditions, and warn of what would make the figures wrong."""
    mains = mains_lines(data, line_freq)
    if oddball is None:
        responses = harmonic_responses(data, conditions, n_harmonics, mains, convention)
    else:
        responses = oddball_responses(
            data, conditions, oddball, n_harmonics, fmax, mains, convention
        )
    warn_of_recording(data, conditions, line_freq)
    warn_of_peaks(data, responses, convention, mains)
    if data.regions is not None:
        default = "power" if isinstance(data, Spectra) else "signal"
        averaged = data.regions.average or default
        logger.info("A region is the mean %s of its channels.", averaged)
    return responses if diodes is None else [diodes.align(r) for r in responses]
