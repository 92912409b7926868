"""The figures of ``theory``: densities, the ROC, the trade-off and periods."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._utils.checks import check_count, check_number, listing
from .._utils.docs import fill_doc
from .._utils.types import Rng
from ..theory.binary import BinaryTest, Method
from ._canvas import (
    COLOURS,
    GREY,
    AxesLike,
    finish,
    line_style,
    panels,
    text,
)
from .units import UNIT_FACTORS

_LINES: dict[Method, tuple[str, str]] = {
    "exact": ("exact", "-"),
    "gaussian": ("Gaussian", "--"),
    "gaussian-orthogonal": ("Gaussian, as if orthogonal", ":"),
}
_STRENGTH_COLUMNS = ("label", "period", "frequency", "strength")


@fill_doc
def plot_densities(
    test: BinaryTest,
    *,
    n_trials: int = 2000,
    rng: Rng = None,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw the binary statistic's densities over histograms of simulated trials.

    Parameters
    ----------
    test : mne_ssvep.theory.BinaryTest
        The periods, the window and the SNR.
    n_trials : int
        How many trials to simulate under each hypothesis; 0 for none.
    %(rng)s
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import theory, viz
    >>> test = theory.BinaryTest((32, 18), n_samples=288, snr=-14)
    >>> figure = viz.plot_densities(test, rng=0, show=False)
    """
    simulated = _simulated(test, n_trials, rng)
    figure, (ax,) = panels(axes, 1, (6.4, 3.4))
    for hypothesis, colour in enumerate(COLOURS[:2]):
        mean, variance = test.moments(hypothesis)
        values = mean + np.sqrt(variance) * np.linspace(-4, 4, 201)
        name = f"period {test.periods[hypothesis]}"
        ax.fill([], [], color=colour, alpha=0.5, label=name)
        if simulated is not None:
            density, edges = np.histogram(simulated[hypothesis], 40, density=True)
            ax.stairs(density, edges, fill=True, color=colour, alpha=0.25)
        for method in _methods(test):
            curve = test.density(values, hypothesis, method)
            ax.plot(values, curve, _LINES[method][1], color=colour)
    for method in _methods(test):
        ax.plot([], [], _LINES[method][1], color=GREY, label=_LINES[method][0])
    if simulated is not None:
        ax.fill([], [], color=GREY, alpha=0.25, label="simulated")
    ax.set(xlabel="Statistic (noise variances)", ylabel="Density", title=_title(test))
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return finish(figure, show)


@fill_doc
def plot_roc(
    test: BinaryTest,
    *,
    n_trials: int = 2000,
    rng: Rng = None,
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw the binary test's ROC: exact, approximate, simulated, and its bound.

    Parameters
    ----------
    test : mne_ssvep.theory.BinaryTest
        The periods, the window and the SNR.
    n_trials : int
        How many trials to simulate under each hypothesis; 0 for none.
    %(rng)s
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import theory, viz
    >>> test = theory.BinaryTest((25, 15), n_samples=200, snr=-15)
    >>> figure = viz.plot_roc(test, rng=0, show=False)
    """
    simulated = _simulated(test, n_trials, rng)
    figure, (ax,) = panels(axes, 1, (4.8, 4.2))
    for method, colour in zip(_methods(test), COLOURS, strict=False):
        roc, (name, dashes) = test.roc(method), _LINES[method]
        ax.plot(roc["false_alarm"], roc["detection"], dashes, color=colour, label=name)
    if simulated is not None:
        thresholds = np.quantile(simulated[0], np.linspace(0.025, 0.975, 20))
        rates = (simulated[..., np.newaxis] > thresholds).mean(axis=1)
        ax.plot(*rates, "o", color="k", mfc="none", markersize=4, label="simulated")
    levels = np.linspace(0, 1, 200) ** 4  # dense where the bound is steep
    ax.plot(levels, test.bound(levels), "-.", color=COLOURS[3], label="known waveforms")
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=0.6)
    ax.set(xlabel="False-alarm probability", ylabel="Detection probability")
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), title=_title(test))
    ax.legend(frameon=False, loc="lower right", fontsize="small")
    return finish(figure, show)


@fill_doc
def plot_tradeoff(
    table: pd.DataFrame, *, axes: AxesLike = None, show: bool = True
) -> Figure:
    """Draw each decoder's error exponent against the discrimination rate.

    A band is the 95% interval. Where no error was seen, an open triangle marks the
    value that the exponent is known to exceed.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`mne_ssvep.theory.error_tradeoff` or
        :func:`mne_ssvep.theory.error_exponent`.
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import CCA, theory, viz
    >>> epochs = theory.simulate_periodic([10, 11, 12, 13], 50, snr=-5, rng=0)
    >>> table = theory.error_tradeoff(epochs, CCA(), snr=-5)
    >>> figure = viz.plot_tradeoff(table, show=False)
    """
    _check_tradeoff(table)
    figure, (ax,) = panels(axes, 1, (6.4, 3.4))
    several_windows = table["duration"].nunique() > 1
    handles, names = [], []
    groups = table.groupby(["decoder", "duration"], sort=False)
    for index, ((name, duration), rows) in enumerate(groups):
        rows, style = rows.sort_values("rate"), line_style(index)
        seen = np.isfinite(rows["exponent"])
        handles += ax.plot(rows["rate"], rows["exponent"].where(seen), **style)
        names.append(text(name) + several_windows * f", {duration:.3g} s")
        low, high = rows["exponent_low"], rows["exponent_high"].where(seen)
        ax.fill_between(rows["rate"], low, high, fc=style["color"], alpha=0.08)
        ax.plot(rows["rate"][~seen], low[~seen], "^", color=style["color"], mfc="none")
    if not np.isfinite(table["exponent"]).all():
        handles += ax.plot([], [], "^", color=GREY, mfc="none")
        names.append("no error: at least")
    ax.set_xlabel("Discrimination rate, log₂ M (bits)")
    ax.set(ylabel="Error exponent, −log $P_e$ / (L · SNR)", ylim=(0, None))
    ax.legend(handles, names, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return finish(figure, show)


def _simulated(test: Any, n_trials: Any, rng: Rng) -> Any:
    if not isinstance(test, BinaryTest):
        raise TypeError(
            f"test must be a mne_ssvep.theory.BinaryTest, got {type(test).__name__}."
        )
    wanted = check_count(n_trials, "n_trials", least=0)
    return test.simulate(wanted, rng) if wanted else None


def _methods(test: BinaryTest) -> list[Method]:
    """Leave out the second Gaussian where it is the same as the first."""
    return list(_LINES)[: 2 if test.orthogonal else 3]


def _title(test: BinaryTest) -> str:
    decibels = " and ".join(f"{value:g}" for value in np.atleast_1d(test.snr))
    return (
        f"Periods {test.periods[0]} and {test.periods[1]}, {test.n_samples} samples, "
        f"{decibels.replace('-', '−')} dB"
    )


def _check_tradeoff(table: Any) -> None:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"table must be a DataFrame, got {type(table).__name__}.")
    needed = (
        "decoder",
        "duration",
        "rate",
        "exponent",
        "exponent_low",
        "exponent_high",
    )
    if missing := [name for name in needed if name not in table]:
        raise ValueError(
            f"The table lacks the columns {listing(missing)}. Make it with "
            "theory.error_tradeoff, or pass evaluate's through theory.error_exponent."
        )


@fill_doc
def plot_period_strength(
    table: pd.DataFrame,
    *,
    max_period: float | None = None,
    unit: str = "µV",
    axes: AxesLike = None,
    show: bool = True,
) -> Figure:
    """Draw each label's mean strength against period, and name the strongest.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`mne_ssvep.theory.period_strength`. Each label gets a panel.
    max_period : float | None
        The longest period shown, in samples. ``None`` shows all.
    unit : str
        The unit of the signal, as in :func:`plot_topomaps`; strength is its square.
    %(axes)s

    Returns
    -------
    %(figure)s

    Examples
    --------
    >>> from mne_ssvep import simulate_epochs, theory, viz
    >>> epochs = simulate_epochs([8, 14.2], snr=0, rng=0)
    >>> table = theory.period_strength(epochs, periods=[32, 18], picks="Oz")
    >>> figure = viz.plot_period_strength(table, show=False)
    """
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            "table must be a DataFrame from theory.period_strength, got "
            f"{type(table).__name__}."
        )
    if missing := [name for name in _STRENGTH_COLUMNS if name not in table]:
        raise ValueError(
            f"table lacks the columns {listing(missing)}. theory.period_strength "
            "makes such a table."
        )
    if max_period is not None:
        table = table[table["period"] <= check_number(max_period, "max_period")]
    if table.empty:
        raise ValueError(f"There is no period to draw, with max_period={max_period}.")
    table = table.assign(strength=UNIT_FACTORS.get(unit, 1) ** 2 * table["strength"])
    classes = list(table.groupby("label"))
    columns = 2 if len(classes) <= 6 else 4
    size = (9.6 / columns, 2.6 if columns == 2 else 1.8)
    figure, grid = panels(axes, len(classes), size, columns, sharex=True, sharey=True)
    for ax, (label, rows) in zip(grid, classes, strict=True):
        mean = rows.groupby("period")[["frequency", "strength"]].mean()
        ax.vlines(mean.index, 0, mean["strength"], color=COLOURS[0])
        ax.plot(mean.index, mean["strength"], "o", c=COLOURS[0], ms=3.5, clip_on=False)
        best = mean.reset_index().iloc[mean["strength"].argmax()]
        ax.annotate(
            f"{best['period']:g} ({best['frequency']:.3g} Hz)",
            (best["period"], best["strength"]),
            xytext=(0, 4),
            textcoords="offset points",
            ha="center",
            fontsize=8,
        )
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set_title(text(label), fontsize=10)
    top = 1.15 * table.groupby(["label", "period"])["strength"].mean().max()
    squared = f"({unit})²" if "/" in unit else f"{unit}²"
    names = {"xlabel": "Period (samples)", "ylabel": f"Strength ({text(squared)})"}
    for ax in grid:
        ax.set(ylim=(0, top or 1), **({} if axes is None else names))
    if axes is None:
        figure.supxlabel(names["xlabel"], fontsize=10)
        figure.supylabel(names["ylabel"], fontsize=10)
    return finish(figure, show)
