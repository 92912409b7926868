"""Regions of interest: which channels make each row of a table, and how."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._inputs.channels import channel_types, pick_channels
from .._inputs.source import Source
from .._utils.checks import check_number, check_option, listing
from .._utils.errors import UnsuitableDataError, error_context
from .._utils.log import logger
from .._utils.types import Array, Picks

Rois: TypeAlias = Mapping[Any, Picks | Mapping[float, Picks]] | None


@dataclass(frozen=True, eq=False)
class Regions:
    """The rows of a table, where some are means over channels."""

    channels: tuple[str, ...]  # all that are read
    # Each row's channels, for each tag in Hz, or under None for all tags.
    members: dict[str, dict[float | None, list[str]]]
    average: str | None  # "signal" or "amplitude"; None leaves it to the convention

    @property
    def of_amplitudes(self) -> bool:
        """Whether each channel is measured first, and the results are averaged."""
        return self.average == "amplitude"

    def weights(self, flicker: float | None) -> Array:
        """Return (rows, channels). Without a flicker, all tags' channels count."""
        rows = np.array(
            [np.isin(self.channels, self._of(name, flicker)) for name in self.members]
        )
        return rows / rows.sum(axis=1, keepdims=True)

    def _of(self, name: str, flicker: float | None) -> list[str]:
        by_tag = self.members[name]
        own = [
            channel
            for tag, channels in by_tag.items()
            if tag is None or flicker is None or np.isclose(tag, flicker)
            for channel in channels
        ]
        if not own:
            raise ValueError(
                f"The region {name!r} has channels for {listing(by_tag)} Hz, and none "
                f"for {flicker:g} Hz."
            )
        return own


def choose_channels(
    source: Source,
    picks: Picks,
    rois: Rois,
    roi_average: str | None,
    exclude: Collection[str] = (),
) -> tuple[Array, Regions | None]:
    """Return the channels to read, and the regions if there are any."""
    check_option(roi_average, "roi_average", (None, "signal", "amplitude"))
    picked: Any = (
        [] if picks is None and rois is not None else pick_channels(source, picks)
    )
    single = [k for k in picked if source.ch_names[k] not in exclude]
    if rois is None:
        if roi_average is not None:
            raise ValueError("roi_average is for regions. Give rois, or leave it out.")
        if not single:
            raise ValueError(
                "picks holds only the reference. Pick the brain's channels."
            )
        return np.array(single), None
    if not isinstance(rois, Mapping) or not rois:
        raise TypeError(
            "rois must map names to channels, such as {'occipital': ['O1', 'Oz', "
            f"'O2']}}; got {rois!r}."
        )
    members: dict[str, dict[float | None, list[str]]] = {
        source.ch_names[k]: {None: [source.ch_names[k]]} for k in single
    }
    for name, given in rois.items():
        if str(name) in members:
            raise ValueError(f"The region {name!r} has the name of a picked channel.")
        with error_context(f"In the region {name!r}: "):
            members[str(name)] = _members_by_tag(source, given)
    used = {k for by_tag in members.values() for own in by_tag.values() for k in own}
    channels = [k for k, name in enumerate(source.ch_names) if name in used]
    names = tuple(source.ch_names[k] for k in channels)
    return np.array(channels), Regions(names, members, roi_average)


def _members_by_tag(source: Source, given: Any) -> dict[float | None, list[str]]:
    if not isinstance(given, Mapping):
        return {None: _good_members(source, given)}
    return {
        check_number(tag, "Each key (a tag in Hz)", above=0): _good_members(source, own)
        for tag, own in given.items()
    }


def _good_members(source: Source, members: Picks) -> list[str]:
    channels = pick_channels(source, members)
    if len(types := set(np.array(channel_types(source))[channels])) > 1:
        raise ValueError(f"The types {listing(sorted(types))} cannot be averaged.")
    names = np.array(source.ch_names)[channels]
    bad = np.isin(names, source.info["bads"])
    if bad.all():
        raise UnsuitableDataError(f"All its channels ({listing(names)}) are bad.")
    if bad.any():
        logger.info("Leaving the bad channels %s out of a region.", listing(names[bad]))
    return names[~bad].tolist()
