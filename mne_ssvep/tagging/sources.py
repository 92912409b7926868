"""Results as ``mne.Evoked``: coefficients for inverse operators, and maps."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pandas as pd

from .._utils.checks import check_option, listing
from .._utils.docs import fill_doc
from .._utils.types import Freqs, Picks
from .conditions import By, design_conditions
from .data import SignalsLike, at_rate, open_signals
from .harmonics import TagResponse
from .photodiode import Reference, diode_names, open_diodes
from .responses import checked_responses
from .sinusoids import Convention, Sinusoid


@dataclass(frozen=True, eq=False)
class EvokedResponse:
    """One condition's response at one frequency, from :func:`to_evoked`.

    Attributes
    ----------
    label : str | int
        The condition.
    flicker, frequency : float
        The flicker and the measured harmonic of it, in Hz.
    evoked : mne.Evoked
        Two samples: the real and the imaginary part of the mean coefficient. Its
        ``nave`` is the number of epochs.
    noise_cov : mne.Covariance
        The covariance of either part in one epoch, from the neighbouring bins. It has
        the scale and the topography of the noise at this frequency, which a covariance
        of the broadband signal lacks.
    """

    label: Any
    flicker: float
    frequency: float
    evoked: mne.EvokedArray
    noise_cov: mne.Covariance


@fill_doc
def to_evoked(
    epochs: SignalsLike,
    freqs: Freqs = None,
    *,
    at: Freqs = None,
    oddball: tuple[float, int] | None = None,
    by: By = None,
    tmin: float | None = None,
    tmax: float | None = None,
    picks: Picks = None,
    n_harmonics: int = 1,
    line_freq: float | str | None = "auto",
    reference: Reference | None = None,
) -> list[EvokedResponse]:
    """Return the mean coefficients as Evoked objects, for source localisation.

    After :func:`mne.minimum_norm.apply_inverse`, the amplitude at each source is
    ``numpy.hypot(*stc.data.T)``. The response must be phase-locked to the event, or
    to a ``reference``.

    Parameters
    ----------
    %(epochs)s
    %(freqs)s
    %(at)s
    %(oddball)s
    %(by)s
    %(window)s
    %(picks)s
    %(n_harmonics)s
    %(line_freq)s
    %(reference)s

    Returns
    -------
    responses : list of EvokedResponse
        One for each condition and harmonic, with its ``evoked`` and ``noise_cov``.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> (response,) = tagging.to_evoked(simulate_epochs([15], rng=0))
    >>> response.evoked.comment, response.evoked.data.shape[1]
    ('15Hz at 15 Hz', 2)
    """
    data = open_signals(epochs, tmin, tmax, picks, exclude=diode_names(reference))
    conditions = design_conditions(data.source, freqs, at, oddball, by)
    convention = Convention.check(data)
    diodes = open_diodes(data, reference, conditions)
    responses = checked_responses(
        data, conditions, convention, line_freq, n_harmonics, oddball, diodes=diodes
    )
    info = data.recording.picked_info()
    return [_wrap(r, peak, info) for r in responses for peak in r.peaks.values()]


def to_maps(
    table: pd.DataFrame, info: mne.Info, value: str = "signal_amplitude"
) -> list[mne.EvokedArray]:
    """Return any measure of a table as Evoked objects, for MNE's maps and statistics.

    Parameters
    ----------
    table : pandas.DataFrame
        Any table of ``tagging`` with a row for each channel, also of a group.
    info : mne.Info
        The channels. Those that the table lacks are left out, and so are regions.
    value : str
        The column to take, such as ``"snr"``, ``"coherence"`` or ``"F"``.

    Returns
    -------
    maps : list of mne.Evoked
        One for each subject, condition, flicker, harmonic or effect, which its
        ``comment`` names, in the order of the table. It has one sample, or one for each
        ``time``. A channel without a value is 0, and is marked bad. MNE's plots scale
        any measure as if it had the data's unit, unless they get ``scalings=1``.

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging
    >>> epochs = simulate_epochs([12, 15], rng=0)
    >>> maps = tagging.to_maps(tagging.sum_harmonics(epochs), epochs.info, "snr")
    >>> [evoked.comment for evoked in maps]
    ['snr: 12Hz, 12 Hz', 'snr: 15Hz, 15 Hz']
    """
    if not isinstance(info, mne.Info):
        raise TypeError(f"info must be an mne.Info, got {type(info).__name__}.")
    if not isinstance(table, pd.DataFrame) or "channel" not in table:
        raise TypeError("table must come from tagging, and have a column 'channel'.")
    check_option(value, "value", table.select_dtypes(["number", "bool"], "complex"))
    picks = np.flatnonzero(np.isin(info["ch_names"], table["channel"].unique()))
    if not picks.size:
        raise ValueError(
            f"info has none of the channels {listing(table['channel'].unique(), 6)}. "
            "A region has no position; measure without rois."
        )
    info = mne.pick_info(info, picks, verbose="error")
    # What names a map stands before the channel in every table.
    before = list(table.columns[: list(table.columns).index("channel")])
    keys = [*before, *(k for k in ("test", "epoch") if k in table and k not in before)]
    keys = [key for key in keys if key not in (value, "n_harmonics")]
    parts = table.groupby(keys, sort=False, dropna=False) if keys else [((), table)]
    return [
        _map(rows, info, value, dict(zip(keys, names, strict=True)))
        for names, rows in parts
    ]


def _map(
    rows: pd.DataFrame, info: mne.Info, value: str, names: dict[Any, Any]
) -> mne.EvokedArray:
    rows = rows if "time" in rows else rows.assign(time=0.0)
    wide = rows.pivot(index="channel", columns="time", values=value)
    values = wide.reindex(info["ch_names"]).to_numpy(float)
    times = wide.columns.to_numpy(float)
    info = at_rate(info, 1 / np.diff(times).mean()) if len(times) > 1 else info.copy()
    info["bads"] = np.array(info["ch_names"])[np.isnan(values).all(axis=1)].tolist()
    if "frequency" in names:  # it says what the harmonic does
        names.pop("harmonic", None)
        if names.get("flicker") == names["frequency"]:
            del names["flicker"]
    spelt = (
        f"{v:g} Hz" if k in ("flicker", "frequency") else v for k, v in names.items()
    )
    comment = f"{value}: {', '.join(map(str, spelt))}"
    evoked = mne.EvokedArray(
        np.nan_to_num(values), info, comment=comment, verbose="error"
    )
    return evoked.shift_time(times[0], relative=False)


def _wrap(response: TagResponse, peak: Sinusoid, info: Any) -> EvokedResponse:
    mean, beside = peak.coefficients.mean(axis=0), np.asarray(peak.values)[..., 1:]
    evoked = mne.EvokedArray(
        np.column_stack([mean.real, mean.imag]),
        info,
        comment=f"{response.label} at {peak.hertz:g} Hz",
        nave=len(beside),
        verbose="error",
    )
    n_free = 2 * beside[:, 0].size
    scatter = np.tensordot(beside, beside.conj(), ([0, 2], [0, 2])).real
    noise_cov = mne.Covariance(
        scatter / n_free, info["ch_names"], info["bads"], info["projs"], n_free
    )
    return EvokedResponse(
        response.label, response.flicker, peak.hertz, evoked, noise_cov
    )
