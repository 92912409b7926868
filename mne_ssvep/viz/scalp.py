"""Values of channels as a topomap, or as bars where positions are not known."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import KDTree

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
from .units import UNIT_FACTORS, amplitude_unit

MIN_POSITIONS = 6  # a map of fewer would be all interpolation
_WHOLE_CAP = 19  # electrodes of the 10–20 system
# Metres on the map, over which colour fades out. The 10–20 system's gaps stay filled.
_REACH = (0.035, 0.042)
_SENSORS = {"eeg": "EEG", "csd": "CSD", "mag": "Magnetometers", "grad": "Gradiometers"}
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

    These are the located channels of the first type that ``scalp_maps`` finds.
    """
    return next(iter(scalp_maps(info, ch_names)), None)


def scalp_maps(info: mne.Info | None, ch_names: Sequence[str]) -> list[mne.Info]:
    """Return the located channels of each type that makes a map; gradiometers last."""
    if info is None:
        return []
    if not isinstance(info, mne.Info):
        raise TypeError(f"info must be an mne.Info, got {type(info).__name__}.")
    if missing := [name for name in ch_names if name not in info["ch_names"]]:
        raise ValueError(f"info lacks the channels {listing(missing)}.")
    picks = [info["ch_names"].index(name) for name in ch_names]
    info = with_positions(mne.pick_info(info, picks, verbose="error"))
    types = np.where(_located(info), info.get_channel_types(), "")
    # Depth electrodes are on no scalp.
    kinds = sorted(("eeg", "csd", "mag"), key=lambda kind: -np.sum(types == kind))
    maps = []
    for kind in (*kinds, "grad"):
        if (chosen := np.flatnonzero(types == kind)).size:
            own = mne.pick_info(info, chosen, verbose="error")
            needed = (
                MIN_POSITIONS if kind == "grad" else max(len(chosen), MIN_POSITIONS)
            )
            maps += [own] * bool(_places(own).max() + 1 >= needed)
    return maps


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
    unit: str | None = None,
) -> Figure:
    """Draw each row of (maps, channels) on one scale; ``marked`` ones get a dot.

    Each type of sensor gets maps and a scale of its own, unless ``axes`` are given.
    With a ``unit``, the values are amplitudes, and the legend has braces for it.
    """
    maps, count = scalp_maps(info, ch_names), len(values)
    marked = np.zeros(values.shape, bool) if marked is None else marked
    if not maps:
        kinds = [] if info is None else info.get_channel_types(list(ch_names), True)
        meg = kinds[0] if kinds in (["mag"], ["grad"]) else ""
        factor, legend = _scale(legend, unit, meg)
        figure, grid = class_panels(axes, count, sharey=True)
        for ax, row, dots in zip(grid, factor * values, marked, strict=True):
            ax.bar(np.arange(len(row)), row, color=COLOURS[0])
            if dots.any():
                ax.plot(np.flatnonzero(dots), row[dots], **_DOT)
            inches = ax.get_position().width * figure.get_figwidth()
            label_ticks(ax.xaxis, ch_names, int(10 * inches) + 1, int(11 * inches))
        label_panels(grid, axes is None, "Channel", legend)
        _entitle(grid, titles)
        return figure
    columns = min(5 if count in (5, 9, 10) else 4 if count in (4, 7, 8) else 6, count)
    side, rows = min(8.7 / columns, 2.0), -(-count // columns)
    if axes is None and len(maps) > 1:
        size = side * columns + 1.6, (side * rows + 0.5) * len(maps)
        figure = plt.figure(figsize=size, layout="constrained")
        places = figure.add_gridspec(rows * len(maps), columns)
        grids = [
            [
                figure.add_subplot(places[block * rows * columns + k])
                for k in range(count)
            ]
            for block in range(len(maps))
        ]
    else:
        figure, grid = panels(axes, count, (side + 1 / columns, side), columns)
        grids = [grid]
    for located, grid in zip(maps, grids, strict=False):
        kind = located.get_channel_types()[0]
        factor, name = _scale(legend, unit, kind * (len(maps) > 1 or kind != "eeg"))
        order = [list(ch_names).index(name) for name in located["ch_names"]]
        image = _draw_maps(
            grid, factor * values[:, order], marked[:, order], located, signed
        )
        name = f"{_SENSORS[kind]}\n{name}" if len(grids) > 1 else name
        figure.colorbar(image, ax=grid, label=name, shrink=min(0.9, 2 / rows))
        _entitle(grid, titles)
    return figure


def _scale(legend: str, unit: str | None, kind: str) -> tuple[float, str]:
    """Return the factor and the legend; a known unit gives way to the sensors' own."""
    if unit is None:
        return 1.0, legend
    unit = amplitude_unit(kind) if unit in UNIT_FACTORS and kind else unit
    return UNIT_FACTORS.get(unit, 1), legend.format(text(unit))


def _entitle(grid: Sequence[Any], titles: Sequence[str]) -> None:
    for ax, title in zip(grid, titles, strict=True):
        ax.set_title(text(title, 60), fontsize=10 if len(grid) <= 4 else 8, y=1)


def _draw_maps(
    grid: Sequence[Any], values: Array, marked: Array, located: mne.Info, signed: bool
) -> Any:
    if located.get_channel_types()[0] == "grad":
        values, marked, located = _merge_pairs(values, marked, located)
    # Few sensors, or those on one patch, say nothing of the rest of the head.
    depth = np.ptp([channel["loc"][1] for channel in located["chs"]])
    whole = depth >= 0.15 and len(located["chs"]) >= _WHOLE_CAP
    top = abs(values).max() or 1.0
    for ax, row, dots in zip(grid, values, marked, strict=True):
        image, _ = mne.viz.plot_topomap(
            row,
            located,
            axes=ax,
            vlim=(-top if signed else min(values.min(), 0), top),
            cmap="RdBu_r" if signed else "viridis",
            contours=0,
            mask=dots if dots.any() else None,
            mask_params=dict(_DOT),
            extrapolate="auto" if whole else "local",
            image_interp="linear",
            show=False,
        )
        _fade_far_from_sensors(ax, image)
    return image


def _fade_far_from_sensors(ax: Any, image: Any) -> None:
    """Leave the scalp blank where no sensor is near, as inside a ring of electrodes."""
    drawn = [dots.get_offsets() for dots in ax.collections]
    drawn += [line.get_xydata() for line in ax.lines if line.get_marker() != "None"]
    left, right, bottom, top = image.get_extent()
    rows, columns = image.get_array().shape
    x, y = np.meshgrid(
        np.linspace(left, right, columns), np.linspace(bottom, top, rows)
    )
    distance, _ = KDTree(np.concatenate(drawn)).query(np.dstack([x, y]))
    image.set_alpha(np.interp(distance, _REACH, [1, 0]))


def _merge_pairs(
    values: Array, marked: Array, located: mne.Info
) -> tuple[Array, Array, mne.Info]:
    """Join the gradiometers at one place by their root mean square, as MNE does.

    Unlike MNE's, it keeps the sign of a difference, and a pair may lack a bad member.
    """
    places = _places(located)
    members = places[:, np.newaxis] == np.arange(places.max() + 1)
    squares = (values * abs(values)) @ members / members.sum(axis=0)
    merged = mne.pick_info(located, members.argmax(axis=0), verbose="error")
    as_single = dict.fromkeys(merged["ch_names"], "mag")
    merged.set_channel_types(as_single, on_unit_change="ignore", verbose="error")
    return np.sign(squares) * np.sqrt(abs(squares)), marked @ members, merged


def _places(info: mne.Info) -> Array:
    """Return a number for each channel, which those at one place share."""
    positions = [channel["loc"][:3].round(5) for channel in info["chs"]]
    return np.unique(positions, axis=0, return_inverse=True)[1].ravel()


def _located(info: mne.Info) -> Array:
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    metres = np.linalg.norm(places, axis=1)
    return (metres > 0) & (metres < 0.5)  # not NaN, nor millimetres or a unit sphere
