"""What all figures share: axes, colours, and users' text as text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._utils.checks import listing
from .._utils.types import Array

AxesLike: TypeAlias = Axes | Sequence[Axes] | Array | None

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^vPX*"
GREY = "#777777"


def line_style(index: int) -> dict[str, Any]:
    """Return a colour and a marker; a pair repeats only after 56 lines."""
    return {"color": COLOURS[index % 7], "marker": MARKERS[index % 8], "markersize": 4}


def text(value: Any, most: int = 28) -> str:
    """Spell a user's label so that Matplotlib draws it as typed, or cut to length."""
    return _shortened(str(value), most).replace("$", r"\$")


def class_name(label: Any, flicker: float | None, most: int = 28) -> str:
    """Name a class with its Hz (``None`` for rest, NaN if unknown); not yet escaped."""
    spelled = _shortened(str(label), most)
    if flicker is None:
        return spelled if spelled.lower() in ("rest", "idle") else f"{spelled}: rest"
    # A class that is called "13Hz" may be measured at another frequency.
    own = re.findall(r"(\d+\.?\d*)\W?hz", str(label).lower())
    stated = np.isnan(flicker) or any(abs(float(hz) - flicker) < 0.01 for hz in own)
    return spelled if stated else f"{spelled}: {flicker:.4g} Hz"


def check_table(table: Any, columns: Sequence[str], maker: str) -> None:
    """Refuse what is not the table that a figure is drawn from."""
    present = getattr(table, "columns", ())
    if missing := [name for name in columns if name not in present]:
        raise ValueError(
            f"This figure needs a table from {maker}, but got a "
            f"{type(table).__name__} without the columns {listing(missing)}."
        )
    if not len(table):
        raise ValueError(f"The table from {maker} has no rows to draw.")


def panels(
    axes: AxesLike,
    count: int = 1,
    size: tuple[float, float] = (5.0, 3.5),
    columns: int | None = None,
    **sharing: Any,
) -> tuple[Figure, list[Any]]:
    """Return the figure and ``count`` axes: the user's, or new ones of this size."""
    if axes is not None:
        given = list(np.ravel(np.asarray(axes, dtype=object)))
        if not all(isinstance(ax, Axes) for ax in given):
            raise TypeError(f"axes must be Matplotlib axes, got {axes!r}.")
        if len(given) != count:
            raise ValueError(f"This figure needs {count} axes, got {len(given)}.")
        return cast(Figure, given[0].figure), given
    columns = min(columns or count, count)
    rows = -(-count // columns)
    figure, grid = plt.subplots(
        rows,
        columns,
        figsize=(size[0] * columns, size[1] * rows + 0.4),
        layout="constrained",
        squeeze=False,
        **sharing,
    )
    for index in range(count, rows * columns):
        grid.flat[index].remove()
        grid.flat[index - columns].tick_params(labelbottom=True)
    return figure, list(grid.flat[:count])


def class_panels(
    axes: AxesLike, count: int, **sharing: Any
) -> tuple[Figure, list[Any]]:
    """Return a panel for each class, in a grid as wide as a page."""
    columns = 4 if count > 6 else 2 if count in (2, 4) else 3
    size = (9.6 / min(columns, count), 1.4 if count > 6 else 2.1)
    return panels(axes, count, size, columns, sharex=True, **sharing)


def fix_layout(figure: Any) -> None:
    """Give a large grid set margins; fitting them takes longer than drawing it."""
    width, height = figure.get_size_inches()
    figure.set_layout_engine(None)
    spacing = {"wspace": 0.08, "hspace": 0.5}
    margins = {"left": 0.9 / width, "right": 1 - 0.15 / width}
    margins |= {"bottom": 0.65 / height, "top": 1 - 0.3 / height}
    figure.axes[0].get_gridspec().update(**spacing, **margins)


def label_panels(grid: Sequence[Any], own: bool, xlabel: str, ylabel: str) -> None:
    """Name the axes once in a figure of our ``own``, and on each of the user's."""
    if own and len(grid) > 1:
        grid[0].figure.supxlabel(xlabel, fontsize=10)
        grid[0].figure.supylabel(ylabel, fontsize=10)
        return
    for ax in grid:
        ax.set(xlabel=xlabel, ylabel=ylabel)


def label_ticks(
    axis: Any, labels: Sequence[Any], most: int = 42, room: int = 36, letters: int = 12
) -> None:
    """Name the rows or columns of an image, thinning the names until they fit.

    Column names stand upright if they need more than ``room`` letters in all. A name
    is cut to ``letters``, which suits channels.
    """
    ticks = range(0, len(labels), -(-len(labels) // most))
    names = [text(labels[tick], letters) for tick in ticks]
    upright = axis.axis_name == "x" and max(map(len, names)) * len(names) > room
    size = 9 if len(names) <= 16 else 7
    axis.set_ticks(ticks, names, rotation=90 * upright, fontsize=size)


def legend_beside(ax: Axes, *entries: Iterable[Any]) -> None:
    """Put a legend where it hides no data; ``entries`` are its lines and names."""
    lists = [list(entry) for entry in entries]
    small = {"fontsize": 8, "labelspacing": 0.25} if lists and lists[0][9:] else {}
    ax.legend(*lists, frameon=False, loc=2, bbox_to_anchor=(1, 1), **small)


def class_ticks(axis: Any, classes: Iterable[tuple[Any, float | None]]) -> None:
    """Name the rows or columns of an image by each label and its flicker."""
    label_ticks(axis, [class_name(*pair, 14) for pair in classes], 21, letters=24)


def finish(figure: Figure, show: bool) -> Figure:
    """Show the figure if asked to and if the backend can."""
    if show and plt.get_backend().lower() not in ("agg", "pdf", "svg", "ps"):
        plt.show()
    return figure


def _shortened(spelled: str, most: int) -> str:
    if len(spelled) <= most:
        return spelled
    return f"{spelled[: most // 2]}…{spelled[-(most // 2) + 1 :]}"
