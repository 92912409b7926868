"""Where on the scalp the response is."""

from __future__ import annotations

from collections.abc import Sequence

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._utils.checks import check_option
from .._utils.docs import fill_doc
from ..tagging import RESSResult
from ._canvas import (
    check_table,
    class_name,
    finish,
)
from .scalp import draw_channels
from .units import MEASURES


@fill_doc
def plot_topomaps(
    table: pd.DataFrame,
    info: mne.Info | None = None,
    *,
    value: str = "snr",
    unit: str = "µV",
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Draw a topomap of the response for each class, on one colour scale.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`mne_ssvep.tagging.sum_harmonics` or ``oddball``, or
        from :func:`~mne_ssvep.tagging.measure`, which gives a map for each harmonic.
    info : mne.Info | None
        Where the sensors are; without a montage, standard names such as Oz say so.
        With fewer than six positions, the channels are drawn as bars.
    value : str
        The column to draw: ``"snr"``, ``"z"``, ``"itc"``, an amplitude such as
        ``"signal_amplitude"``, or the ``"coherence"`` or ``"debiased"`` of
        :func:`~mne_ssvep.tagging.coherence`.
    unit : str
        The unit of amplitudes: ``"µV"``, ``"fT"`` and ``"fT/cm"`` convert from MNE's
        units, and any other text names the values as they are. Magnetometers and
        gradiometers get maps of their own, in their own units.
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging, viz
    >>> epochs = simulate_epochs([12, 15], rng=0)
    >>> table = tagging.sum_harmonics(epochs)
    >>> figure = viz.plot_topomaps(table, epochs.info, show=False)
    """
    check_option(value, "value", MEASURES)
    check_table(table, ("label", "flicker", "channel", value), "tagging.measure")
    if "time" in table:
        raise ValueError(
            "The table is a time course. Use tagging.to_maps for its maps."
        )
    maps = _maps(table, value)
    names = table["channel"].unique().tolist()
    values = np.array([rows.reindex(names) for _, rows in maps], float)
    # A flat channel has no SNR, and is drawn at the level of noise.
    values = np.nan_to_num(values, nan=float(value == "snr"), posinf=0, neginf=0)
    titles, legend = [title for title, _ in maps], MEASURES[value]
    own = unit if "{}" in legend else None
    figure = draw_channels(values, names, info, titles, legend, axes, unit=own)
    return finish(figure, show)


@fill_doc
def plot_ress_patterns(
    result: RESSResult,
    info: mne.Info | None = None,
    *,
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Draw the pattern of each RESS component, as a topomap or as bars.

    Parameters
    ----------
    result : mne_ssvep.tagging.RESSResult
        From :func:`mne_ssvep.tagging.ress`.
    info : mne.Info | None
        Where the sensors are. ``None`` takes that from the result.
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging, viz
    >>> result = tagging.ress(simulate_epochs([12, 15], rng=0))
    >>> figure = viz.plot_ress_patterns(result, show=False)
    """
    info = result.evoked.info if info is None else info
    titles = [f"{hertz:.4g} Hz" for hertz in result.freqs]
    figure = draw_channels(
        result.patterns,
        result.evoked.ch_names,
        info,
        titles,
        "Weight (no unit)",
        axes,
        signed=True,
    )
    return finish(figure, show)


def _maps(table: pd.DataFrame, value: str) -> list[tuple[str, pd.Series]]:
    """Return the title of each panel, and its values by channel."""
    keys = [name for name in ("label", "flicker", "harmonic") if name in table]
    maps = []
    for _, rows in table.groupby(keys, sort=False):
        first = rows.iloc[0]
        title = class_name(first["label"], first["flicker"], 14)
        if len(title) > 16:  # wider than a map
            title = "\n".join(title.rsplit(": ", 1))
        if "response" in table:
            title += f"\n{first['response']}"
        if "harmonic" in table and table["harmonic"].max() > 1:
            title += f"\nharmonic {first['harmonic']}"
        maps.append((title, rows.set_index("channel")[value]))
    return maps
