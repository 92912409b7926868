"""The channels of any recording get their names, unit, positions and bad marks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

import mne
import numpy as np

from ..._inputs.montage import are_electrodes, electrode_of, standard_montage
from ..._utils.advice import option
from ..._utils.checks import listing
from ..._utils.types import Array

_UNIT_NAMES = {1.0: "volts", 1e-3: "millivolts", 1e-6: "microvolts", 1e-9: "nanovolts"}


def is_flat(values: Array) -> bool:
    """Tell whether a channel was off, or at its rail, nearly all the time."""
    sampled = values[:: max(1, len(values) // 2000) | 1]
    return bool(np.mean(sampled == np.median(sampled)) > 0.9)


def mark_flat(raw: mne.io.BaseRaw | mne.BaseEpochs, names: list[str]) -> list[str]:
    """Mark channels that were off as bad, and return the note."""
    if not names:
        return []
    raw.info["bads"] += names
    return [f"The channels {listing(names, 16)} are flat, and were marked bad."]


def name_channels(headings: Sequence[str], roles: Sequence[str]) -> list[str]:
    """Give each channel a name of its own; unnamed EEG counts from ``ch1``."""
    names: list[str] = []
    numbers = Counter[str]()
    for heading, role in zip(headings, roles, strict=True):
        stem = {"eeg": "ch", "misc": "aux", "stim": "marker"}.get(role, role)
        numbers[stem] += 1
        number = numbers[stem] if stem in ("ch", "aux") else ""
        name = wanted = " ".join(heading.split()) or f"{stem}{number}"
        copy = 1
        while name in names:
            name = f"{wanted}-{(copy := copy + 1)}"
        names.append(name)
    return names


def check_ch_names(given: Sequence[str], eeg: list[str], others: list[str]) -> None:
    """Refuse electrode names that do not go one to one with the EEG channels."""
    if len(given) != len(eeg):
        raise ValueError(
            f"{option('ch_names')} has {len(given)} names for the {len(eeg)} EEG "
            f"channels {listing(eeg, 16)}. Give one for each, or choose the channels "
            f"with {option('channels')}."
        )
    counts = Counter([*given, *others])
    if twice := [n for n in given if counts[n] > 1 or not isinstance(n, str) or not n]:
        raise ValueError(
            f"{option('ch_names')} must hold names that no other channel has; "
            f"{twice[0]!r} is not one."
        )


def in_volts(
    values: Array,
    eeg: list[int],
    stated: Mapping[int, float],
    given: float | None,
    is_microvolts: bool = False,
) -> tuple[list[float], str]:
    """Return the volts in a value of 1 for each row, and the note."""
    if given is not None:
        stated, usual, source = {}, given, "as given"
    elif known := [stated[row] for row in eeg if row in stated]:
        usual, source = known[0], "as the file states"
    else:
        usual, source = _unit_by_size(values, eeg), "judged by their size"
        if is_microvolts and usual < 1:  # but volts are a converted copy's
            usual, source = 1e-6, "as the format has them"
    unit = _UNIT_NAMES.get(usual, f"steps of {usual:g} V")
    advice = "" if given else f" Set another unit with {option('unit')}."
    scales = [stated.get(row, usual) for row in range(len(values))]
    return scales, f"The EEG values are {unit}, {source}.{advice}"


def _unit_by_size(values: Array, live: list[int]) -> float:
    """Return the unit in which the EEG varies by 0.3 to 300 µV, or by more."""
    length = min(64, values.shape[1])
    starts = np.linspace(0, values.shape[1] - length, 50).astype(int)
    stretches = values[np.ix_(live, (starts[:, None] + np.arange(length)).ravel())]
    size = np.nanmedian(stretches.reshape(len(live), -1, length).std(axis=-1))
    return 1e-6 if size > 0.3 else 1e-3 if size > 1e-3 else 1.0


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
