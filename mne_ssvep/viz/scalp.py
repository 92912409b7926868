"""Values of channels as a topomap, or as bars where positions are not known."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from .._inputs.montage import are_electrodes, electrode_of, standard_montage
from .._utils.checks import listing
from .._utils.types import Array
from ._canvas import (
    COLOURS,
    AxesLike,
    class_panels,
    label_panels,
    label_ticks,
    panels,
    text,
)

MIN_POSITIONS = 6  # a map of fewer would be all interpolation
_DOT: dict[str, Any] = {"marker": "o", "markersize": 4, "linewidth": 0}
_DOT |= {"markerfacecolor": "white", "markeredgecolor": "black"}


def with_positions(info: mne.Info) -> mne.Info:
    """Return ``info``, with the 10–05 positions if it has none but has such names."""
    if _located(info).any() or set(info.get_channel_types()) != {"eeg"}:
        return info
    if not are_electrodes(info["ch_names"]):
        return info
    montage = standard_montage().get_positions()
    named = {name: electrode_of(name) for name in info["ch_names"]}
    known = {name: montage["ch_pos"][key] for name, key in named.items() if key}
    landmarks = {key: montage[key] for key in ("nasion", "lpa", "rpa", "coord_frame")}
    montage = mne.channels.make_dig_montage(known, **landmarks)
    return info.copy().set_montage(montage, on_missing="ignore", verbose="error")


def mappable(info: mne.Info | None, ch_names: Sequence[str]) -> mne.Info | None:
    """Return the ``Info`` of the channels that one topomap can show, or ``None``.

    These are the located channels of the type that has most of them.
    """
    if info is None:
        return None
    if not isinstance(info, mne.Info):
        raise TypeError(f"info must be an mne.Info, got {type(info).__name__}.")
    if missing := [name for name in ch_names if name not in info["ch_names"]]:
        raise ValueError(f"info lacks the channels {listing(missing)}.")
    picks = [info["ch_names"].index(name) for name in ch_names]
    info = with_positions(mne.pick_info(info, picks, verbose="error"))
    types = np.where(_located(info), info.get_channel_types(), "")
    # Gradiometers come in pairs at one place, and depth electrodes are on no scalp.
    kind = max(("eeg", "csd", "mag"), key=lambda name: np.sum(types == name))
    chosen = np.flatnonzero(types == kind)
    places = {tuple(info["chs"][k]["loc"][:3].round(5)) for k in chosen}
    if len(places) < max(len(chosen), MIN_POSITIONS):
        return None
    return mne.pick_info(info, chosen, verbose="error")


def draw_channels(
    values: Array,
    ch_names: Sequence[str],
    info: mne.Info | None,
    titles: Sequence[str],
    legend: str,
    axes: AxesLike,
    *,
    signed: bool = False,
    marked: Array | None = None,
) -> Figure:
    """Draw each row of (maps, channels) on one scale; ``marked`` ones get a dot."""
    located, count = mappable(info, ch_names), len(values)
    marked = np.zeros(values.shape, bool) if marked is None else marked
    if located is None:
        figure, grid = class_panels(axes, count, sharey=True)
        for ax, row, dots in zip(grid, values, marked, strict=True):
            ax.bar(np.arange(len(row)), row, color=COLOURS[0])
            if dots.any():
                ax.plot(np.flatnonzero(dots), row[dots], **_DOT)
            inches = ax.get_position().width * figure.get_figwidth()
            label_ticks(ax.xaxis, ch_names, int(10 * inches) + 1, int(11 * inches))
        label_panels(grid, axes is None, "Channel", legend)
    else:
        columns = 5 if count in (5, 9, 10) else 4 if count in (4, 7, 8) else 6
        side = min(8.7 / min(columns, count), 2.0)
        size = (side + 1 / min(columns, count), side)
        figure, grid = panels(axes, count, size, columns)
        order = [list(ch_names).index(name) for name in located["ch_names"]]
        shown = values[:, order]
        # Sensors on one patch say nothing of the rest of the head.
        depth = np.ptp([channel["loc"][1] for channel in located["chs"]])
        top = abs(shown).max() or 1.0
        for ax, row, dots in zip(grid, shown, marked[:, order], strict=True):
            image, _ = mne.viz.plot_topomap(
                row,
                located,
                axes=ax,
                vlim=(-top if signed else min(shown.min(), 0), top),
                cmap="RdBu_r" if signed else "viridis",
                contours=0,
                mask=dots if dots.any() else None,
                mask_params=dict(_DOT),
                extrapolate="local" if depth < 0.1 else "auto",
                image_interp="linear",
                show=False,
            )
        rows = -(-count // columns)
        figure.colorbar(image, ax=grid, label=legend, shrink=min(0.9, 2 / rows))
    for ax, title in zip(grid, titles, strict=True):
        ax.set_title(text(title, 60), fontsize=10 if count <= 4 else 8, y=1)
    return figure


def _located(info: mne.Info) -> Array:
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    metres = np.linalg.norm(places, axis=1)
    return (metres > 0) & (metres < 0.5)  # not NaN, nor millimetres or a unit sphere
