"""The response over time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._utils.checks import check_option
from .._utils.docs import fill_doc
from ._canvas import (
    COLOURS,
    GREY,
    check_table,
    class_name,
    finish,
    legend_beside,
    panels,
    text,
)
from .units import MEASURES, measure_scale

_DASHES = ("-", "--", ":", "-.")


@fill_doc
def plot_amplitude_over_time(
    table: pd.DataFrame,
    *,
    window: tuple[float, float] | None = None,
    value: str | None = None,
    contrast: pd.DataFrame | None = None,
    unit: str = "µV",
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Draw each class's amplitude against time; more than seven also get their mean.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`mne_ssvep.tagging.amplitude_over_time`, from a group's method of
        that name, whose interval is drawn as a band, or from ``coherence`` with a
        ``length``. Several channels are averaged.
    window : tuple of float | None
        A span to shade, in seconds from the event.
    value : str | None
        The column to draw. ``None`` is the amplitude without its noise, or else the
        coherence.
    contrast : pandas.DataFrame | None
        From a group's ``contrast_over_time``. Bars mark its significant clusters.
    unit : str
        The unit of amplitudes, as in :func:`plot_topomaps`.
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging, viz
    >>> epochs = simulate_epochs([12, 15], rng=0)
    >>> table = tagging.amplitude_over_time(epochs, tmin=-1, picks="Oz")
    >>> figure = viz.plot_amplitude_over_time(table, window=(0.2, 4), show=False)
    """
    present = getattr(table, "columns", ())
    usual = ("signal_amplitude", "debiased", "amplitude")
    value = value or next((name for name in usual if name in present), usual[-1])
    check_option(value, "value", MEASURES)
    check_table(
        table, ["label", "harmonic", "time", value], "tagging.amplitude_over_time"
    )
    figure, (ax,) = panels(axes, size=(9.0, 2.9))
    factor, measure = measure_scale(value, text(unit))
    # An average over the tags has no flicker.
    table = table.assign(flicker=table.get("flicker", np.nan))
    keys = ["label", "flicker"]

    def course(rows: pd.DataFrame, column: str = value) -> pd.Series:
        return factor * rows.groupby("time")[column].mean()

    few = len(table[keys].drop_duplicates()) <= len(COLOURS)
    legend = {}
    for order in sorted(set(table["harmonic"])):
        of_order = table[table["harmonic"] == order]
        dashes = _DASHES[(order - 1) % len(_DASHES)]
        suffix = f", harmonic {order}" * bool(table["harmonic"].max() > 1)
        classes = of_order.groupby(keys, sort=False, dropna=False)
        for index, (_, rows) in enumerate(classes):
            label, flicker = rows["label"].iloc[0], rows["flicker"].iloc[0]
            style: dict[str, Any] = (
                {"c": COLOURS[index]} if few else {"c": GREY, "lw": 0.5}
            )
            name = class_name(label, flicker) + suffix if few else "each class"
            (legend[name],) = ax.plot(course(rows), ls=dashes, **style)
            if few and "ci_low" in rows:
                low, high = course(rows, "ci_low"), course(rows, "ci_high")
                ax.fill_between(low.index, low, high, color=style["c"], alpha=0.2, lw=0)
        if not few:
            mean = ax.plot(course(of_order), ls=dashes, c=COLOURS[0], lw=2.5, zorder=3)
            (legend[f"mean{suffix}"],) = mean
    if table["time"].nunique() == 1:  # a single point makes no line
        for line in ax.lines:
            line.set_marker("o")
    if window is not None:
        legend["window"] = ax.axvspan(*window, color=COLOURS[5], alpha=0.15, lw=0)
    ax.set(xlabel="Time from the event (s)", ylabel=measure)
    ax.set_ylim(min(ax.dataLim.y0, 0), None)
    if contrast is not None:
        check_table(contrast, ["channel", "time", "significant"], "contrast_over_time")
        shown = contrast[contrast["channel"].isin(table["channel"])]
        if (found := shown.groupby("time")["significant"].any()).any():
            height = np.where(found, 0.97, np.nan)
            bar = {"c": "black", "lw": 4, "transform": ax.get_xaxis_transform()}
            ax.set_ylim(None, ax.get_ylim()[1] + 0.06 * np.ptp(ax.get_ylim()))
            (legend["significant cluster"],) = ax.plot(found.index, height, **bar)
    names = [text(name, 60) for name in legend]
    legend_beside(ax, legend.values(), names)
    return finish(figure, show)
