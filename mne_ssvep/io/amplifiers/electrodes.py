"""Channel names such as ``EEG O1-Pz`` get their electrode's standard position."""

from __future__ import annotations

import mne
import numpy as np

from ..._inputs.montage import are_electrodes, electrode_of, standard_montage
from ..._utils.checks import listing
from .columns import option


def place_electrodes(raw: mne.io.BaseRaw | mne.BaseEpochs) -> list[str]:
    """Give standard positions to EEG that has none, and return the notes."""
    picks = mne.pick_types(raw.info, eeg=True, exclude=())
    known = (np.nan_to_num(raw.info["chs"][pick]["loc"][:3]).any() for pick in picks)
    if not len(picks) or any(known) or raw.info["dig"]:
        return []
    names = [raw.ch_names[pick] for pick in picks]
    if not are_electrodes(names):
        return [
            "The channels' names are not those of standard electrodes, so they have no "
            f"positions. Name the electrodes with {option('ch_names')}."
        ]
    standard = standard_montage().get_positions()
    places: dict[str, np.ndarray] = {}
    for name in names:
        place = standard["ch_pos"].get(electrode_of(name))
        # A scalp map cannot show two channels in one place, such as T3 and T7.
        if place is not None and not any((place == p).all() for p in places.values()):
            places[name] = place
    montage = mne.channels.make_dig_montage(**(standard | {"ch_pos": places}))
    raw.set_montage(montage, on_missing="ignore", verbose="error")
    left = [name for name in names if name not in places]
    but = f", but for {listing(left, 8)}" if left else ""
    return [f"The electrodes have the standard positions of their names{but}."]
