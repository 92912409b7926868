"""A group's responses: each subject, and where two conditions differ."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._dsp.stats import mean_and_interval
from .._utils.checks import check_option
from .._utils.docs import fill_doc
from ._canvas import (
    COLOURS,
    AxesLike,
    check_table,
    class_name,
    finish,
    label_panels,
    label_ticks,
    legend_beside,
    line_style,
    panels,
    text,
)
from .scalp import draw_channels
from .units import MEASURES, measure_scale


@fill_doc
def plot_subjects(
    table: pd.DataFrame,
    *,
    value: str = "signal_amplitude",
    unit: str = "µV",
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw each subject's amplitude, and the mean with its 95 percent interval.

    Parameters
    ----------
    table : pandas.DataFrame
        From ``to_data_frame(summed=True)`` of :func:`mne_ssvep.tagging.measure_group`.
        Several channels are averaged.
    value : str
        The column to draw, as in :func:`plot_topomaps`.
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
    check_option(value, "value", MEASURES)
    factor, measure = measure_scale(value, text(unit))
    columns = ("subject", "label", "flicker", value)
    check_table(table, columns, "tagging.measure_group")
    shared = table.groupby("label")["flicker"].nunique().max() > 1
    parts = [rows for _, rows in table.groupby("flicker")] if shared else [table]
    width = np.clip(1.5 + 0.8 * table["label"].nunique(), 3, 9.4 / min(len(parts), 3))
    figure, grid = panels(axes, len(parts), (float(width), 2.7), 3)
    for ax, rows in zip(grid, parts, strict=True):
        means = rows.groupby(["subject", "label"], sort=False)[value].mean()
        flickers = rows.groupby("label", sort=False)["flicker"].first()
        wide = means.unstack().reindex(columns=flickers.index)
        _draw_subjects(ax, factor * wide)
        names = [
            class_name(k, np.nan if shared else f, 16) for k, f in flickers.items()
        ]
        label_ticks(ax.xaxis, names, room=int(10 * width), letters=26)
        ax.set_ylabel(measure)
        if shared:
            ax.set_title(_frequency(rows.iloc[0]), fontsize=10)
    return finish(figure, show)


@fill_doc
def plot_interaction(
    table: pd.DataFrame,
    factors: Sequence[str],
    *,
    value: str = "signal_amplitude",
    unit: str = "µV",
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw the cell means of a factorial design, with 95 percent intervals.

    The intervals are those within subjects (Cousineau and Morey): they leave out how
    subjects differ as a whole, as the ANOVA does.

    Parameters
    ----------
    table : pandas.DataFrame
        From ``to_data_frame(summed=True)`` of :func:`mne_ssvep.tagging.measure_group`.
        Other factors, flickers and channels are averaged.
    factors : list of str
        The columns for the lines, for the horizontal axis, and then for the panels. A
        single factor lies on the horizontal axis.
    value : str
        The column to draw, as in :func:`plot_topomaps`.
    unit : str
        The unit of amplitudes, as in :func:`plot_topomaps`.
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging, viz
    >>> cues = {"left": 12, "right": 15}
    >>> subjects = [simulate_epochs(cues, n_trials=3, rng=k) for k in range(3)]
    >>> group = tagging.measure_group(subjects, attended=cues, picks="Oz")
    >>> table = group.to_data_frame(summed=True)
    >>> figure = viz.plot_interaction(table, ["attention", "flicker"], show=False)
    """
    check_option(value, "value", MEASURES)
    names = [factors] if isinstance(factors, str) else list(factors)
    if not names:
        raise ValueError("factors must name at least one column of the table.")
    check_table(table, ["subject", *names, value], "tagging.measure_group")
    factor, measure = measure_scale(value, text(unit))
    cells = table.groupby(["subject", *names], sort=False)[value].mean() * factor
    by_subject = cells.groupby("subject", sort=False)
    count = by_subject.transform("count")
    # Taking each subject's mean off shrinks the spread, which Morey's factor undoes.
    spread = (cells - by_subject.transform("mean")) * np.sqrt(count / (count - 1))
    rows = pd.DataFrame({"mean": cells, "spread": spread.where(count > 1, cells)})
    lines, across, others = names[:1] if names[1:] else [], names[:2][-1], names[2:]
    levels = table[across].unique().tolist()
    parts = _split(rows.reset_index(), others)
    width = min(2.2 + 0.7 * len(levels) + 1.2 / len(parts), 9.4 / min(len(parts), 3))
    figure, grid = panels(axes, len(parts), (width, 2.8), 3, sharey=True)
    for ax, (title, part) in zip(grid, parts, strict=True):
        split = _split(part, lines)
        for k, (_, own) in enumerate(split):
            wide: Any = own.pivot(index="subject", columns=across)
            mean = wide["mean"].reindex(columns=levels).mean()
            centre, _, high = mean_and_interval(
                wide["spread"].reindex(columns=levels).to_numpy()
            )
            places = np.arange(len(levels)) + 0.05 * (k - (len(split) - 1) / 2)
            ax.errorbar(places, mean, high - centre, capsize=3, **line_style(k))
        label_ticks(ax.xaxis, levels, letters=16)
        ax.set_xlim(-0.4, len(levels) - 0.6)
        ax.set_title(text(title, 50), fontsize=10)
        ax.spines[["top", "right"]].set_visible(False)
    label_panels(grid, axes is None, text(across), measure)
    if lines:
        shown = [text(own[lines[0]].iloc[0]) for _, own in split]
        legend_beside(grid[-1], grid[-1].containers, shown)
        grid[-1].get_legend().set_title(text(lines[0]))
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
        From :meth:`mne_ssvep.tagging.GroupResponses.contrast` or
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
        values,
        names,
        info,
        [k + _frequency(rows.iloc[0]) for k, rows in zip(titles, parts, strict=True)],
        "Difference ({})",
        axes,
        signed=True,
        unit=unit,
        marked=np.array([rows["significant"].eq(True) for rows in maps]),
    )
    return finish(figure, show)


def _split(rows: pd.DataFrame, names: list[str]) -> list[tuple[str, pd.DataFrame]]:
    """Return the rows of each combination of levels, with its name."""
    if not names:
        return [("", rows)]
    return [
        (", ".join(f"{k}: {v}" for k, v in zip(names, levels, strict=True)), own)
        for levels, own in rows.groupby(names, sort=False)
    ]


def _frequency(row: Any) -> str:
    hertz = f"{row.get('frequency', row['flicker']):.4g} Hz"
    return f"{hertz} ({row['response']})" if "response" in row else hertz


def _draw_subjects(ax: Axes, wide: pd.DataFrame) -> None:
    """Draw (subjects, conditions); a line joins the conditions of one subject."""
    places = np.arange(wide.shape[1])
    ax.plot(places, wide.to_numpy().T, "o-", c="0.65", ms=3, lw=0.6, alpha=0.8)
    mean, _, high = mean_and_interval(wide.to_numpy())
    ax.errorbar(places + 0.08, mean, high - mean, fmt="D", c=COLOURS[0], capsize=4)
    ax.axhline(0, color="black", linewidth=0.5)
    ax.set_xlim(-0.4, len(places) - 0.6)
    ax.spines[["top", "right"]].set_visible(False)
