"""The power spectrum and the SNR spectrum of each condition."""

from __future__ import annotations

from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import signal

from .._dsp.neighbours import neighbour_steps
from .._inputs.recording import BATCH_VALUES
from .._utils.checks import check_number, check_option
from .._utils.docs import fill_doc
from .._utils.errors import UnsuitableDataError
from .._utils.types import Array, Freqs, Picks
from .conditions import By, Condition, split_conditions
from .data import (
    Signals,
    SignalsLike,
    Spectra,
    SpectrumLike,
    open_data,
    open_signals,
    spectrum_of,
)
from .regions import Rois
from .sinusoids import Convention, without_slope
from .tables import against_noise


@fill_doc
def class_spectra(
    epochs: SignalsLike,
    freqs: Freqs = None,
    *,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
) -> pd.DataFrame:
    """Return each class's power spectrum, as the mean over its epochs and channels.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    %(by)s
    %(window)s
    %(picks)s

    Returns
    -------
    spectra : pandas.DataFrame
        ``label``, ``flicker`` (Hz; missing for rest and for epochs without a label),
        whether it is ``rest``, ``frequency`` and ``power``, in dB over the typical
        channel's variance per hertz.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> spectra = tagging.class_spectra(simulate_epochs([15], snr=0, rng=0), tmax=4)
    >>> float(spectra.frequency[spectra.power.idxmax()])
    15.0
    """
    data = open_signals(epochs, tmin, tmax, picks)
    layout = data.recording.layout
    tables = []
    for condition in split_conditions(data.source, freqs, None, by):
        total = np.zeros(layout.n_samples + 1)
        for windows in data.windows(condition.epochs, 2 * layout.n_samples):
            scaled = windows * layout.scale[:, np.newaxis]
            hertz, density = signal.periodogram(
                scaled, layout.sfreq, "hann", 2 * layout.n_samples
            )
            total += density.mean(axis=1).sum(axis=0)
        tables.append(
            {
                "label": condition.label,
                "flicker": condition.flicker,
                "rest": not condition.flickers.size,
                "frequency": hertz[1:],
                "power": 10 * np.log10(total[1:] / len(condition.epochs) + 1e-300),
            }
        )
    return pd.concat(map(pd.DataFrame, tables), ignore_index=True)


@fill_doc
def snr_spectra(
    inst: SignalsLike | SpectrumLike,
    freqs: Freqs = None,
    *,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    rois: Rois = None,
    roi_average: str | None = None,
    fmax: float | None = None,
    by_channel: bool = False,
    average: str = "power",
    n_neighbours: int | None = None,
    n_skip: int | None = None,
) -> pd.DataFrame:
    """Compare every frequency with its neighbours, in each condition.

    Parameters
    ----------
    %(inst)s
    %(freqs)s
    %(by)s
    %(window)s
    %(picks)s
    %(rois)s
    %(roi_average)s
    fmax : float | None
        The highest frequency. ``None`` is the low-pass, but at most 100 Hz or four
        harmonics of the fastest flicker, whichever is more.
    by_channel : bool
        Whether each channel has its own rows, or the channels' values are averaged.
    %(average)s
    %(neighbours)s

    Returns
    -------
    spectra : pandas.DataFrame
        ``label``, ``flicker`` (Hz; missing for rest and for epochs without a label),
        whether it is ``rest``, ``channel`` if asked for, ``frequency``, and
        ``amplitude``, ``noise``, ``corrected``, ``snr`` and ``z`` as in
        :func:`measure`. Signals give four points to a bin, so that no peak falls
        between two.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> spectra = tagging.snr_spectra(simulate_epochs([15], rng=0), tmax=4)
    >>> float(spectra.frequency[spectra.snr.idxmax()])
    15.0
    """
    data = open_data(inst, tmin, tmax, picks, rois, roi_average)
    convention = Convention.check(data, average, n_neighbours, n_skip)
    conditions = split_conditions(data.source, freqs, None, by)
    if fmax is None:
        fastest = max(c.flickers.max(initial=0) for c in conditions)
        fmax = min(max(100, 4.2 * fastest), data.source.info["lowpass"])
    check_number(fmax, "fmax", above=data.span[0])
    return snr_table(data, conditions, convention, fmax, by_channel)


@fill_doc
def to_spectrum(
    epochs: SignalsLike,
    *,
    value: str = "power",
    fmin: float = 0.0,
    fmax: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    average: str = "power",
    n_neighbours: int | None = None,
    n_skip: int | None = None,
) -> mne.time_frequency.Spectrum:
    """Return the spectrum of all the epochs as MNE's object.

    It has one bin for each cycle of the window, and no taper, so a tag with whole
    cycles falls into a single bin. For one condition, pass ``epochs["left"]``.

    Parameters
    ----------
    %(epochs)s
    value : "power" | "snr"
        ``"power"`` is the spectral density, in the data's unit squared per hertz, as
        MNE's is. ``"snr"`` is that of :func:`snr_spectra`; MNE's plots scale it as if
        it had the data's unit.
    fmin, fmax : float | None
        The lowest and the highest frequency. ``None`` is the low-pass.
    %(window)s
    %(picks)s
    %(average)s
    %(neighbours)s
        These two are for ``value="snr"``.

    Returns
    -------
    spectrum : mne.time_frequency.Spectrum
        For its ``plot``, ``plot_topomap`` and ``get_data``.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> spectrum = tagging.to_spectrum(simulate_epochs([15], snr=0, rng=0), tmax=4)
    >>> float(spectrum.freqs[spectrum.get_data(picks="Oz").argmax()])
    15.0
    """
    data = open_signals(epochs, tmin, tmax, picks)
    check_option(value, "value", ("power", "snr"))
    convention = Convention.check(data, average, n_neighbours, n_skip)
    if value == "power" and (n_neighbours, n_skip) != (None, None):
        raise ValueError("n_neighbours and n_skip are for value='snr'.")
    info = data.recording.picked_info()
    top = info["lowpass"] if fmax is None else check_number(fmax, "fmax")
    hertz, values = spectrum_of(data, np.arange(data.source.n_epochs), average, 1)
    if value == "snr":
        hertz, columns = _compare(
            hertz, values, data, convention, top, data.source.n_epochs
        )
        values = columns["snr"]
    else:
        values = values / (2 * data.spacing)  # a sinusoid's power is A² / 2
    kept = (hertz >= max(check_number(fmin, "fmin"), data.span[0])) & (hertz <= top)
    if not kept.any():
        raise ValueError(f"There is no bin from fmin={fmin:g} to fmax={top:g} Hz.")
    return mne.time_frequency.SpectrumArray(
        values[:, kept], info, hertz[kept], verbose="error"
    )


def snr_table(
    data: Signals | Spectra,
    conditions: list[Condition],
    convention: Convention,
    fmax: float,
    by_channel: bool = False,
) -> pd.DataFrame:
    """Return the table of :func:`snr_spectra`."""
    top, tables = min(fmax, data.span[1]), []
    for condition in conditions:
        hertz, power = spectrum_of(data, condition.epochs, convention.average)
        shown, columns = _compare(
            hertz, power, data, convention, top, len(condition.epochs)
        )
        names: dict[str, Any] = {"label": condition.label, "flicker": condition.flicker}
        names["rest"] = not condition.flickers.size
        if by_channel:
            names["channel"] = np.repeat(data.ch_names, len(shown))
            names["frequency"] = np.tile(shown, len(power))
            columns = {name: values.ravel() for name, values in columns.items()}
        else:
            names["frequency"], alive = shown, power.any(axis=1)
            columns = {name: v[alive].mean(axis=0) for name, v in columns.items()}
        tables.append(pd.DataFrame(names | columns))
    return pd.concat(tables, ignore_index=True)


def _compare(
    hertz: Array,
    power: Array,
    data: Signals | Spectra,
    convention: Convention,
    top: float,
    n_epochs: int,
) -> tuple[Array, dict[str, Array]]:
    """Compare each frequency with as many bins on either side, where it has them."""
    n_averaged = n_epochs if convention.average == "power" else 1
    stride = round(data.spacing / (hertz[1] - hertz[0]))
    inside = np.flatnonzero((hertz >= data.span[0]) & (hertz <= data.span[1]))
    room = np.minimum(inside - inside[0], inside[-1] - inside) // stride
    counts = np.minimum(room - convention.n_skip, convention.n_neighbours)
    counts[hertz[inside] > top] = 0
    if counts.max() < 1:
        raise UnsuitableDataError(
            f"With bins of {data.spacing:.3g} Hz, no frequency up to {top:g} Hz has "
            "neighbours on both sides. Use a longer window (times are in seconds)."
        )
    shown, counts = inside[counts > 0], counts[counts > 0]
    columns: dict[str, Array] = {}
    for count in np.unique(counts):
        steps = stride * neighbour_steps(count, convention.n_skip)
        centres = shown[counts == count]
        beside = centres[:, np.newaxis] + steps
        ratios = hertz[beside] / hertz[centres, np.newaxis]
        size = max(BATCH_VALUES // beside.size, 1)
        for rows in (slice(k, k + size) for k in range(0, len(power), size)):
            noise = power[rows][:, beside]
            if not convention.fpvs:
                noise = without_slope(noise, ratios, n_averaged)
            found = against_noise(power[rows][:, centres], noise, convention.fpvs)
            for name, values in found.items():
                column = columns.setdefault(name, np.empty((len(power), len(shown))))
                column[rows, counts == count] = values
    return hertz[shown], columns
