"""The response's harmonics, phase and significance."""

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
    class_ticks,
    finish,
    label_ticks,
    legend_beside,
    line_style,
    panels,
    text,
)
from .units import UNIT_FACTORS

_MOST_NAMED = 14


@fill_doc
def plot_harmonics(
    table: pd.DataFrame,
    *,
    unit: str = "µV",
    itc: bool = True,
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Draw the amplitude and inter-trial coherence of each harmonic, in two panels.

    A line joins the harmonics of each class. With more than fourteen classes, the
    colours stand for the harmonics instead.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`mne_ssvep.tagging.measure`. Several channels are averaged.
    unit : str
        The unit of amplitudes, as in :func:`plot_topomaps`.
    itc : bool
        Whether to draw the second panel, with the inter-trial coherence (ITC).
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging, viz
    >>> table = tagging.measure(simulate_epochs([12, 15], rng=0), picks="Oz")
    >>> figure = viz.plot_harmonics(table, show=False)
    """
    keys = ["label", "flicker", "harmonic", "frequency"]
    values = ["amplitude", "noise", "itc", "n_epochs"]
    check_table(table, keys + values, "tagging.measure")
    means = table.groupby(keys, sort=False)[values].mean().reset_index()
    means[["amplitude", "noise"]] *= UNIT_FACTORS.get(unit, 1)
    figure, grid = panels(axes, 1 + itc, (4.8, 2.8) if itc else (7.0, 2.6))
    left, right, legend = grid[0], grid[-1], {}
    by_class = means.groupby(keys[:2], sort=False)
    few = by_class.ngroups <= _MOST_NAMED
    for index, (_, rows) in enumerate(by_class if few else means.groupby("harmonic")):
        first, style = rows.iloc[0], line_style(index) | {"markersize": 5}
        style |= {"linewidth": 0.7} if few else {"linestyle": "none"}
        name = class_name(first["label"], first["flicker"], 16)
        name = name if few else f"harmonic {first['harmonic']}"
        (legend[name],) = left.plot(rows["frequency"], rows["amplitude"], **style)
        if itc:
            right.plot(rows["frequency"], rows["itc"], **style)
    hertz, dash = means["frequency"], {"color": GREY, "markersize": 9}
    (legend["noise alone"],) = left.plot(hertz, means["noise"], "_", **dash)
    left.set(ylabel=f"Amplitude ({text(unit)})", ylim=(0, None))
    if itc:
        # The mean length of the average of n random unit vectors.
        chance = np.sqrt(np.pi / 4 / means["n_epochs"]).where(means["itc"].notna())
        right.plot(hertz, chance, "_", **dash)
        if chance.isna().all():
            note = "needs several epochs"
            right.text(0.5, 0.5, note, ha="center", transform=right.transAxes)
        right.set(ylabel="Inter-trial coherence (0 to 1)", ylim=(0, 1.04))
    for ax in grid:
        ax.set(xlabel="Frequency (Hz)", xlim=(0, 1.08 * hertz.max()))
    legend_beside(right, legend.values(), (text(name, 40) for name in legend))
    return finish(figure, show)


@fill_doc
def plot_significance(
    table: pd.DataFrame,
    *,
    test: str = "f",
    harmonic: int = 1,
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Draw the corrected p-value of each class and channel; a dot marks significance.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`mne_ssvep.tagging.detect`.
    test : str
        One of the table's tests.
    harmonic : int
        One of the table's harmonics.
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging, viz
    >>> table = tagging.detect(simulate_epochs([12, 15], rng=0))
    >>> figure = viz.plot_significance(table, test="t2circ", show=False)
    """
    columns = ("label", "flicker", "harmonic", "channel", "test", "p_corrected")
    check_table(table, (*columns, "significant"), "tagging.detect")
    check_option(test, "test", table["test"].unique())
    check_option(harmonic, "harmonic", table["harmonic"].unique())
    chosen = table[(table["test"] == test) & (table["harmonic"] == harmonic)]
    classes: dict[Any, Any] = dict(
        list(chosen.groupby(["label", "flicker"], sort=False))
    )
    names = chosen["channel"].unique().tolist()
    by_channel = [rows.set_index("channel").reindex(names) for rows in classes.values()]
    p = np.array([rows["p_corrected"] for rows in by_channel], float)
    size = min(5 + 0.4 * len(names), 9.6), min(2 + 0.2 * len(classes), 8)
    figure, (ax,) = panels(axes, size=size)
    strength = -np.log10(np.maximum(p, 1e-300))
    image = ax.imshow(strength, cmap="Blues", vmin=0, vmax=6, aspect="auto")
    rows, columns_found = np.nonzero([r["significant"].eq(True) for r in by_channel])
    ax.plot(columns_found, rows, "o", c=COLOURS[4], ms=5 if p.size < 400 else 3, mew=0)
    label_ticks(ax.xaxis, names, most=64)
    several = len(classes) > chosen["label"].nunique()
    if several:
        tested = [
            f"{class_name(label, np.nan, 14)} at {hertz:.4g} Hz"
            for label, hertz in classes
        ]
        label_ticks(ax.yaxis, tested, letters=26)
    else:
        class_ticks(ax.yaxis, classes)
    ax.set(xlabel="Channel", ylabel="Class" + ", and tested frequency" * several)
    figure.colorbar(image, ax=ax, label="−log₁₀ p, corrected", extend="max", pad=0.02)
    return finish(figure, show)
