"""The power spectrum and the SNR spectrum of each class."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._utils.checks import check_number
from .._utils.docs import fill_doc
from .._utils.types import Array
from ._canvas import (
    COLOURS,
    GREY,
    check_table,
    class_name,
    class_panels,
    finish,
    fix_layout,
    label_panels,
    legend_beside,
    text,
)

_COLUMNS = ("label", "flicker", "frequency")


@fill_doc
def plot_class_spectra(
    spectra: pd.DataFrame,
    *,
    fmax: float | None = None,
    noise: pd.Series | None = None,
    levels: pd.Series | None = None,
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Draw a panel for each class, with its harmonics marked.

    Parameters
    ----------
    spectra : pandas.DataFrame
        From :func:`mne_ssvep.tagging.class_spectra`.
    fmax : float | None
        The highest frequency shown. ``None`` shows three harmonics of each class.
    noise : pandas.Series | None
        A model of the noise to draw in each panel: its power in dB, indexed by Hz.
    levels : pandas.Series | None
        The noise at single frequencies, in the same form, to draw as dots.
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging, viz
    >>> spectra = tagging.class_spectra(simulate_epochs([12, 15], rng=0))
    >>> figure = viz.plot_class_spectra(spectra, show=False)
    """
    check_table(spectra, (*_COLUMNS, "power"), "tagging.class_spectra")
    grid = _draw(spectra, "power", "Relative power (dB)", fmax, axes)
    # What a filter has removed would take most of the height.
    floor = (
        min(np.percentile(np.asarray(ax.lines[-1].get_ydata()), 15) for ax in grid) - 15
    )
    for ax in grid:
        ax.lines[-1].set_label("data")
        for model, style, name in (
            (noise, "--", "noise model"),
            (levels, ".", "at the stimuli"),
        ):
            if model is not None:
                shown = model[model.index <= ax.get_xlim()[1]]
                ax.plot(shown, style, color=COLOURS[1], label=name)
        if noise is not None or levels is not None:
            legend_beside(ax)
        ax.set_ylim(max(ax.get_ylim()[0], floor), None)
    return finish(grid[0].figure, show)


@fill_doc
def plot_snr_spectra(
    spectra: pd.DataFrame,
    *,
    fmax: float | None = None,
    line_freq: float | None = None,
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Draw each class's signal-to-noise ratio, with its harmonics marked.

    Parameters
    ----------
    spectra : pandas.DataFrame
        From :func:`mne_ssvep.tagging.snr_spectra`. Several channels are averaged.
    fmax : float | None
        The highest frequency shown. ``None`` shows three harmonics of each class.
    line_freq : float | None
        The mains, whose peaks are cut off so that they do not dwarf the response.
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging, viz
    >>> spectra = tagging.snr_spectra(simulate_epochs([12, 15], rng=0), picks="Oz")
    >>> figure = viz.plot_snr_spectra(spectra, show=False)
    """
    check_table(spectra, (*_COLUMNS, "snr"), "tagging.snr_spectra")
    grid = _draw(spectra, "snr", "SNR (power ratio)", fmax, axes)
    hertz, snr = np.concatenate([ax.lines[-1].get_xydata() for ax in grid]).T
    if line_freq is not None:
        mains = check_number(line_freq, "line_freq", above=0)
        nearest = mains * np.maximum(np.round(hertz / mains), 1)
        step = np.diff(np.unique(hertz)).min(initial=mains)  # a quarter of a bin
        snr = snr[abs(hertz - nearest) > max(4 * step, 0.5)]
    top = 1.08 * np.max(snr, initial=2, where=np.isfinite(snr))
    for ax in grid:
        ax.axhline(1, color=GREY, linewidth=0.6, zorder=1)
        ax.set_ylim(0, top)
    return finish(grid[0].figure, show)


def _point_at(ax: Axes, curve: pd.Series, marks: Array, span: float) -> None:
    """Hang a dotted line above each mark, which ends short of the peak there."""
    for hertz in marks:
        nearest = np.argsort(abs(curve.index.to_numpy() - hertz))[:5]
        end = curve.iloc[nearest].max() + 0.08 * span
        line = Line2D([hertz] * 2, [end, end + 10 * span], c=COLOURS[1], ls=":", lw=1)
        ax.add_artist(line)  # unlike plot, it leaves the axis limits alone


def _draw(
    spectra: pd.DataFrame,
    column: str,
    ylabel: str,
    fmax: float | None,
    axes: Axes | Sequence[Axes] | None,
) -> list[Any]:
    if fmax is None:
        fmax = max(3.3 * np.nan_to_num(spectra["flicker"].max(), nan=20), 20)
    check_number(fmax, "fmax", above=spectra["frequency"].min())
    classes = list(spectra[spectra["frequency"] <= fmax].groupby("label", sort=False))
    figure, grid = class_panels(axes, len(classes), sharey=True)
    curves = [rows.groupby("frequency")[column].mean() for _, rows in classes]
    span = np.subtract(*pd.concat(curves).quantile([0.999, 0.15]))
    for ax, (label, rows), curve in zip(grid, classes, curves, strict=True):
        flicker, top = rows["flicker"].iloc[0], rows["frequency"].max()
        if np.isfinite(flicker):
            _point_at(ax, curve, np.arange(flicker, top, flicker), span)
        ax.plot(curve, c=COLOURS[0], linewidth=1)
        rest = "rest" in rows and rows["rest"].all()
        name = class_name(label, None if rest else flicker, 20)
        ax.set_title(text(name, 40), fontsize=10, y=1)
        ax.set_xlim(0, top)
    if axes is None and len(grid) > 16:
        fix_layout(figure)
    label_panels(grid, axes is None, "Frequency (Hz)", ylabel)
    return grid
