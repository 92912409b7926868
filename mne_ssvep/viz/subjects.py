"""A group's responses: each subject, and where two conditions differ."""

from __future__ import annotations

from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from .._utils.docs import fill_doc
from ._canvas import (
    COLOURS,
    UNIT_FACTORS,
    AxesLike,
    check_table,
    class_name,
    finish,
    label_ticks,
    panels,
    text,
)
from .scalp import draw_channels


@fill_doc
def plot_subjects(
    table: pd.DataFrame, *, unit: str = "µV", axes: AxesLike = None, show: bool = True
) -> Figure:
    """Draw each subject's amplitude, and the mean with its 95 percent interval.

    Parameters
    ----------
    table : pandas.DataFrame
        From ``to_data_frame(summed=True)`` of :func:`mne_ssvep.tagging.measure_group`.
        Several channels are averaged.
    unit : str
        The unit of amplitudes, as in :func:`plot_topomaps`.
    %(axes)s
        There is a panel for each frequency, or one for all if each condition has a
        frequency of its own.

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging, viz
    >>> subjects = [simulate_epochs([12, 15], n_trials=3, rng=k) for k in range(3)]
    >>> group = tagging.measure_group(subjects, picks="Oz")
    >>> figure = viz.plot_subjects(group.to_data_frame(summed=True), show=False)
    """
    columns = ("subject", "label", "flicker", "signal_amplitude")
    check_table(table, columns, "tagging.measure_group")
    shared = table.groupby("label")["flicker"].nunique().max() > 1
    parts = [rows for _, rows in table.groupby("flicker")] if shared else [table]
    width = np.clip(1.5 + 0.8 * table["label"].nunique(), 3, 9.4 / min(len(parts), 3))
    figure, grid = panels(axes, len(parts), (float(width), 2.7), 3)
    for ax, rows in zip(grid, parts, strict=True):
        means = rows.groupby(["subject", "label"], sort=False)[
            "signal_amplitude"
        ].mean()
        flickers = rows.groupby("label", sort=False)["flicker"].first()
        wide = means.unstack().reindex(columns=flickers.index)
        _draw_subjects(ax, UNIT_FACTORS.get(unit, 1) * wide)
        names = [
            class_name(k, np.nan if shared else f, 16) for k, f in flickers.items()
        ]
        label_ticks(ax.xaxis, names, room=int(10 * width), letters=26)
        ax.set_ylabel(f"Amplitude ({text(unit)})")
        if shared:
            ax.set_title(_frequency(rows.iloc[0]), fontsize=10)
    return finish(figure, show)


@fill_doc
def plot_contrast(
    table: pd.DataFrame,
    info: mne.Info | None = None,
    *,
    unit: str = "µV",
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw the difference of two conditions; a dot marks a significant channel.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`mne_ssvep.tagging.group_contrast` or
        :func:`~mne_ssvep.tagging.contrast`. Each frequency gets a panel.
    info : mne.Info | None
        Where the sensors are. With fewer than six positions, the maps become bars.
    unit : str
        The unit of amplitudes, as in :func:`plot_topomaps`.
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging, viz
    >>> epochs = simulate_epochs({"15Hz": 15, "rest": None}, rng=0)
    >>> table = tagging.contrast(epochs, "15Hz", "rest", n_harmonics=1)
    >>> figure = viz.plot_contrast(table, epochs.info, show=False)
    """
    columns = ("flicker", "channel", "difference", "significant")
    check_table(table, columns, "tagging.group_contrast")
    if "first_signal" in table:  # the other difference holds that of the noise
        table = table.assign(difference=table["first_signal"] - table["second_signal"])
    names = table["channel"].unique().tolist()
    keys = [key for key in ("label", "flicker", "harmonic") if key in table]
    parts = [rows for _, rows in table.groupby(keys, sort=False)]
    maps = [rows.set_index("channel").reindex(names) for rows in parts]
    values = np.nan_to_num(np.array([rows["difference"] for rows in maps], float))
    titles = [
        f"{class_name(rows['label'].iloc[0], np.nan, 16)}\n" if "label" in rows else ""
        for rows in parts
    ]
    figure = draw_channels(
        UNIT_FACTORS.get(unit, 1) * values,
        names,
        info,
        [k + _frequency(rows.iloc[0]) for k, rows in zip(titles, parts, strict=True)],
        f"Difference ({text(unit)})",
        axes,
        signed=True,
        marked=np.array([rows["significant"].eq(True) for rows in maps]),
    )
    return finish(figure, show)


def _frequency(row: Any) -> str:
    hertz = f"{row.get('frequency', row['flicker']):.4g} Hz"
    return f"{hertz} ({row['response']})" if "response" in row else hertz


def _draw_subjects(ax: Axes, wide: pd.DataFrame) -> None:
    """Draw (subjects, conditions); a line joins the conditions of one subject."""
    places = np.arange(wide.shape[1])
    ax.plot(places, wide.to_numpy().T, "o-", c="0.65", ms=3, lw=0.6, alpha=0.8)
    half = stats.t.isf(0.025, wide.count() - 1) * wide.sem()
    ax.errorbar(places + 0.08, wide.mean(), half, fmt="D", c=COLOURS[0], capsize=4)
    ax.axhline(0, color="black", linewidth=0.5)
    ax.set_xlim(-0.4, len(places) - 0.6)
    ax.spines[["top", "right"]].set_visible(False)
