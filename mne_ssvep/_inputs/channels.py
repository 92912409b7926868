"""Which channels are used, and where they are in other data."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import mne
import numpy as np

from .._utils.advice import setting
from .._utils.checks import listing
from .._utils.types import Array, Picks
from .source import Source

DATA_TYPES = ("eeg", "mag", "grad", "seeg", "ecog", "dbs", "csd")
_GROUPS = {"data": DATA_TYPES, "meg": ("mag", "grad")}


def channel_types(source: Source) -> list[str]:
    """Return each channel's type; an array is taken to hold EEG."""
    if source.info is None:
        return ["eeg"] * len(source.ch_names)
    return source.info.get_channel_types()


def types_by_name(info: mne.Info) -> dict[str, str]:
    """Return the type of each channel of ``info``."""
    return dict(zip(info["ch_names"], info.get_channel_types(), strict=True))


def data_channels(info: mne.Info, bads_too: bool = False) -> list[int]:
    """Return the indices of the channels that record the brain."""
    kinds = dict.fromkeys(("meg", "eeg", "seeg", "ecog", "dbs", "csd"), True)
    return mne.pick_types(info, **kinds, exclude=() if bads_too else "bads").tolist()


def pick_channels(source: Source, picks: Picks) -> Array:
    """Return the indices of the picked channels, in the order of the data."""
    names, types = source.ch_names, channel_types(source)
    bads = set() if source.info is None else set(source.info["bads"])
    wanted: Any = "data" if picks is None else picks
    if isinstance(wanted, slice):
        wanted = range(len(names))[wanted]
    elif isinstance(wanted, str | Integral):
        wanted = [wanted]

    picked: set[int] = set()
    for pick in wanted:
        if isinstance(pick, Integral) and not isinstance(pick, bool):
            if not -len(names) <= int(pick) < len(names):
                raise ValueError(
                    f"picks holds the index {pick}, for {len(names)} channels."
                )
            picked.add(int(pick) % len(names))
        elif not isinstance(pick, str):
            raise TypeError(f"picks holds names, types or indices, got {pick!r}.")
        elif pick in names:
            picked.add(names.index(pick))
        elif pick in (*types, *_GROUPS, "all"):
            kinds = types if pick == "all" else _GROUPS.get(pick, (pick,))
            picked.update(
                index
                for index, name in enumerate(names)
                if types[index] in kinds and name not in bads
            )
        else:
            raise ValueError(
                f"picks holds {pick!r}, which is no channel or channel type of these "
                f"data. The channels are {listing(names)}."
            )
    if not picked:
        raise ValueError(
            f"{setting('picks', picks)} leaves no good data channel. The channel "
            f"types are {listing(dict.fromkeys(types))}, and {len(bads)} channels are "
            "marked bad. Name the channels in picks, or set their types."
        )
    return np.array(sorted(picked))


def find_channels(source: Source, ch_names: tuple[str, ...], n_given: int) -> Array:
    """Return where the fitted channels are; ``n_given`` were there to pick from."""
    position = {name: index for index, name in enumerate(source.ch_names)}
    if source.info is None:
        by_position = all(name in position for name in ch_names)
        if len(position) != (n_given if by_position else len(ch_names)):
            raise ValueError(
                f"The array has {len(position)} channels, but the decoder was fitted "
                f"on {n_given} and uses {len(ch_names)}: {listing(ch_names)}."
            )
        if not by_position:
            return np.arange(len(ch_names))
    if missing := [name for name in ch_names if name not in position]:
        raise ValueError(
            f"The data lack the channels {listing(missing)}. The decoder was fitted "
            f"on {listing(ch_names)}; the data have {listing(source.ch_names)}."
        )
    return np.array([position[name] for name in ch_names])
