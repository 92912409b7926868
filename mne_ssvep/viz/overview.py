"""The response at a glance: each class's SNR spectrum beside a map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._utils.checks import check_number
from .._utils.docs import fill_doc
from .._utils.types import Array
from ..lines.mains import on_mains
from ._canvas import (
    COLOURS,
    GREY,
    AxesLike,
    check_table,
    class_name,
    finish,
    label_ticks,
    panels,
    text,
)
from .scalp import draw_channels, mappable

MOST_STRIPS = 8  # more classes are drawn as an image
_MOST_BARS = 8
_WIDTH = 9.4
_COMPRESSED = 40  # above this SNR a linear scale would hide the weaker harmonics


@fill_doc
def plot_overview(
    spectra: pd.DataFrame,
    responses: pd.DataFrame,
    info: mne.Info | None = None,
    *,
    marks: Mapping[Any, Sequence[float]] | None = None,
    fmax: float | None = None,
    line_freq: float | None = None,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw each class's SNR spectrum, beside a map of the mean SNR.

    Parameters
    ----------
    spectra : pandas.DataFrame
        From :func:`mne_ssvep.tagging.snr_spectra`. Several channels are averaged.
    responses : pandas.DataFrame
        From :func:`mne_ssvep.tagging.sum_harmonics` or ``oddball``. The map shows
        each channel's mean over its rows.
    info : mne.Info | None
        Where the sensors are. With fewer than six positions, the map becomes bars.
    marks : dict | None
        For each label, the frequencies to mark. ``None`` marks three harmonics of
        its flickers in ``responses``.
    fmax : float | None
        The highest frequency shown. ``None`` includes all marks.
    line_freq : float | None
        The mains, whose peaks are cut off so that they do not dwarf the response.
    %(axes)s
        There is a panel for each of up to eight classes, or else one for all, and
        then one for the map.

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, tagging, viz
    >>> epochs = simulate_epochs([12, 15], rng=0)
    >>> spectra = tagging.snr_spectra(epochs, picks="Oz")
    >>> summed = tagging.sum_harmonics(epochs)
    >>> figure = viz.plot_overview(spectra, summed, epochs.info, show=False)
    """
    check_table(
        spectra, ("label", "flicker", "frequency", "snr"), "tagging.snr_spectra"
    )
    check_table(
        responses, ("label", "flicker", "channel", "snr"), "tagging.sum_harmonics"
    )
    if marks is None:
        flickers = responses.groupby("label")["flicker"].unique()
        marks = {
            k: np.outer(v, [1, 2, 3]).ravel().tolist() for k, v in flickers.items()
        }
    if fmax is None:
        fmax = 1.1 * max((f for own in marks.values() for f in own), default=40)
    check_number(fmax, "fmax", above=spectra["frequency"].min())
    classes = dict(
        list(spectra[spectra["frequency"] <= fmax].groupby("label", sort=False))
    )
    curves = {k: rows.groupby("frequency")["snr"].mean() for k, rows in classes.items()}
    top = _highest(list(curves.values()), line_freq)

    as_image = len(classes) > MOST_STRIPS
    figure, (*left, right) = _layout(axes, 1 if as_image else len(classes), as_image)
    if as_image:
        names = [_name(label, rows, 14) for label, rows in classes.items()]
        _draw_image(left[0], curves, names, marks, top)
    else:
        for k, (ax, (label, rows)) in enumerate(
            zip(left, classes.items(), strict=True)
        ):
            own = np.asarray(marks.get(label, ()))
            colour = COLOURS[k % len(COLOURS)] if own.size else GREY
            _draw_strip(ax, curves[label], own, top, colour, tall=len(left) < 3)
            _name_strip(ax, label, rows, colour)
            ax.tick_params(labelbottom=ax is left[-1])
        if axes is None:
            figure.supylabel("SNR (power ratio)", fontsize=10, x=0.005, y=0.56)
        else:
            left[len(left) // 2].set_ylabel("SNR")
    left[-1].set_xlabel("Frequency (Hz)")

    snr = responses.groupby("channel", sort=False)["snr"].mean().fillna(1)
    title = f"Highest at {snr.idxmax()}"
    if mappable(info, list(snr.index)) is None and len(snr) > _MOST_BARS:
        snr, title = (
            snr.nlargest(_MOST_BARS),
            f"Best {_MOST_BARS} of {len(snr)} channels",
        )
    draw_channels(snr.to_numpy()[None], list(snr.index), info, [title], "SNR", [right])
    if axes is None and right.containers:  # bars, whose names need room below them
        box = right.get_position()
        bottom = max(box.y0, 0.95 / figure.get_figheight())
        right.set_position((box.x0 + 0.01, bottom, 0.24, box.y1 - bottom))
        right.set_xlabel("")
    return finish(figure, show)


def _layout(axes: AxesLike, n_strips: int, as_image: bool) -> tuple[Figure, list[Axes]]:
    if axes is not None:
        return panels(axes, n_strips + 1)
    height = 3.8 if as_image else max(2.8, 0.6 + 0.52 * n_strips)
    figure = plt.figure(figsize=(_WIDTH, height))
    edges: dict[str, Any] = {"bottom": 0.5 / height, "top": 1 - 0.08 / height}
    grid = figure.add_gridspec(
        n_strips, left=0.11 if as_image else 0.075, right=0.67, hspace=0.16, **edges
    )
    strips = [figure.add_subplot(grid[k]) for k in range(n_strips)]
    middle, half = 0.5 + 0.17 / height, 1.0 / height
    scalp = figure.add_gridspec(
        1, left=0.735, right=0.945, bottom=middle - half, top=middle + half
    )
    return figure, [*strips, figure.add_subplot(scalp[0])]


def _highest(curves: list[pd.Series], line_freq: float | None) -> float:
    """Return the highest SNR that is not on the mains."""
    every = pd.concat(curves).dropna()
    if line_freq is not None:
        mains = check_number(line_freq, "line_freq", above=0)
        step = np.diff(curves[0].index).min(initial=mains)  # a quarter of a bin
        every = every[~on_mains(every.index.to_numpy(), mains, min(0.125 / step, 1))]
    return float(every.to_numpy().max(initial=4))


def _draw_strip(
    ax: Axes, snr: pd.Series, marks: Array, top: float, colour: str, tall: bool
) -> None:
    hertz, values = snr.index.to_numpy(), snr.to_numpy()
    shown = marks[marks <= hertz[-1]]
    ax.vlines(shown, 0, 2 * top, color="0.75", linestyle=":", linewidth=0.9, zorder=0)
    ax.fill_between(hertz, values, color=colour, alpha=0.25, linewidth=0)
    ax.plot(hertz, values, color=colour, linewidth=1)
    ticks = MaxNLocator(4 if tall else 2, steps=[1, 2, 5, 10]).tick_values(0, top)
    if top > _COMPRESSED:
        ax.set_yscale("function", functions=(lambda y: np.sqrt(abs(y)), np.square))
        decades = 10.0 ** np.arange(np.floor(np.log10(top)) + 1)
        ticks = [1, *decades[-2:]] if tall else [0, decades[-1]]
    ax.set_yticks(sorted({tick for tick in ticks if tick <= top}))
    ax.set(xlim=(0, hertz[-1]), ylim=(0, 1.15 * top))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.tick_params(labelsize=9)
    ax.spines[["top", "right"]].set_visible(False)


def _name_strip(ax: Axes, label: Any, rows: pd.DataFrame, colour: str) -> None:
    channels = rows["channel"].unique().tolist() if "channel" in rows else []
    where = f", at {channels[0]}" if len(channels) == 1 else ""
    ax.text(
        1,
        0.97,
        text(_name(label, rows, 24) + where, 60),
        color=colour,
        fontsize=9,
        fontweight="bold",
        ha="right",
        va="top",
        transform=ax.transAxes,
        bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
    )


def _name(label: Any, rows: pd.DataFrame, most: int) -> str:
    rest = "rest" in rows and rows["rest"].all()
    return class_name(label, None if rest else rows["flicker"].iloc[0], most)


def _draw_image(
    ax: Axes,
    curves: dict[Any, pd.Series],
    names: list[str],
    marks: Mapping[Any, Sequence[float]],
    top: float,
) -> None:
    snr = pd.concat(list(curves.values()), axis=1).sort_index()
    span = (snr.index[0], snr.index[-1], len(names) - 0.5, -0.5)
    image = ax.imshow(
        snr.to_numpy().T,
        aspect="auto",
        cmap="Blues",
        extent=span,
        interpolation="nearest",
        norm=PowerNorm(0.5 if top > _COMPRESSED else 1, 1, top, clip=True),
    )
    points = [
        (f, row) for row, label in enumerate(curves) for f in marks.get(label, ())
    ]
    if points:
        ax.plot(*np.transpose(points), ".", c=COLOURS[1], ms=2.5, scalex=False)
    label_ticks(ax.yaxis, names, most=20, letters=14)
    ticks = [tick for tick in MaxNLocator(6).tick_values(1, top) if 1 <= tick <= top]
    ax.figure.colorbar(image, ax=ax, pad=0.015, fraction=0.04, label="SNR", ticks=ticks)
