"""Recordings that MNE opens get the same clean-up as the tables of amplifiers."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd

from ..._inputs.channels import types_by_name
from ..._utils.advice import option
from ..._utils.checks import listing
from ..._utils.types import Array
from ..events import annotated_events, is_biosemi_status, is_unusable
from ..markers import Marker, interpret
from ..missing import mend_raw
from ..triggers import biosemi_trigger
from .assembly import assemble
from .channels import check_ch_names, is_flat, mark_flat, place_electrodes
from .columns import (
    Columns,
    ReadOptions,
    Role,
    check_values,
    find_columns,
    one_line,
    volts_in,
)
from .layouts import describe
from .roles import is_clock, is_stepwise, roles_by_heading

_TYPES = {"eog": "eog", "ecg": "ecg", "emg": "emg", "marker": "stim"}
_ROLES: dict[str, Role] = {
    "eeg": "eeg",
    "eog": "eog",
    "ecg": "ecg",
    "emg": "emg",
    "stim": "marker",
}
# The units that MNE converts in EDF and BDF. It takes any other for volts.
_SCALED_BY_MNE = {"uV": 1e-6, "µV": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}
EDF_SIGNATURES = {b"0       ": ".edf", b"\xffBIOSEMI": ".bdf"}


class _Scale(NamedTuple):
    """How EDF stores a signal."""

    unit: str
    step: float  # between two stored values, in that unit

    @property
    def applied(self) -> float:
        """The factor that MNE has multiplied the values by."""
        return _SCALED_BY_MNE.get(self.unit, 1.0)

    @property
    def volts(self) -> float | None:
        """The volts in the unit, if it is one of voltage."""
        return _SCALED_BY_MNE.get(self.unit) or volts_in(self.unit)


def tidy_raw(
    raw: mne.io.BaseRaw, options: ReadOptions, path: Path | None = None
) -> tuple[mne.io.BaseRaw, list[str]]:
    """Type, name and place a Raw's channels, and return it with the notes.

    The Raw is changed in place, and its samples stay in the file, unless their unit,
    rate or events have to be worked out as for a table.
    """
    # Where a FIF file or a Raw has channels of other types, someone has set them.
    is_typed = (path is None or ".fif" in path.suffixes) and bool(
        set(raw.get_channel_types()) - {"eeg", "stim"}
    )
    path = path or Path(raw.filenames[0] or "the recording")
    _check_readable(raw, path)
    scales = _edf_scales(path) if path.is_file() else {}
    eeg = [k for k, kind in enumerate(raw.get_channel_types()) if kind == "eeg"]
    names = [raw.ch_names[k] for k in eeg]
    lacks_unit = all(name in scales and not scales[name].volts for name in names)
    if eeg and (
        lacks_unit
        or any(
            k in scales and scales[k].volts not in (None, scales[k].applied)
            for k in names
        )
        or options.sfreq not in (None, raw.info["sfreq"])
        or (options.unit, options.marker_column, options.freq_column) != (None,) * 3
    ):
        return _as_table(raw, options, path, scales, lacks_unit)
    notes = [] if is_typed and not options.channels else _retype(raw, options, path)
    names = [raw.ch_names[k] for k in mne.pick_types(raw.info, eeg=True, exclude=())]
    if options.ch_names is not None:
        check_ch_names(
            options.ch_names, names, [n for n in raw.ch_names if n not in names]
        )
        raw.rename_channels(
            dict(zip(names, options.ch_names, strict=True)), verbose="error"
        )
    notes += _interpret_annotations(raw, options) + mend_raw(raw)
    return raw, notes + mark_flat(raw, _flat_channels(raw)) + place_electrodes(raw)


def _interpret_annotations(raw: mne.io.BaseRaw, options: ReadOptions) -> list[str]:
    """Read the annotations as the markers of a table are read."""
    sfreq, marks = raw.info["sfreq"], raw.annotations
    every = annotated_events(raw).markers(sfreq)
    markers = [marker for marker in every if not is_unusable(marker.name)]
    for marker in markers:
        marker.onset += (options.marker_shift or 0) * sfreq
    markers, notes = interpret(markers, options.marker_field)
    if notes or options.marker_shift:
        marks.delete(np.flatnonzero(~annotated_events(raw).unusable))
        marks.append(
            [marker.onset / sfreq + raw.first_time for marker in markers],
            [marker.duration / sfreq for marker in markers],
            [marker.name for marker in markers],
            extras=[marker.fields for marker in markers],
        )
    return notes


def _check_readable(raw: mne.io.BaseRaw, path: Path) -> None:
    """Read the last sample, which a header may promise and the file lack."""
    if not raw.n_times:
        raise ValueError(f"{path} holds no samples. It may be cut off.")
    try:
        raw.get_data(start=raw.n_times - 1, verbose="error")
    except Exception as error:  # each of MNE's readers fails in its own way
        raise ValueError(f"{path} is damaged or cut off: {one_line(error)}.") from error


def _edf_scales(path: Path) -> dict[str, _Scale]:
    """Return each signal's scale in an EDF or BDF file, which MNE does not show."""
    with path.open("rb") as file:
        header = file.read(256)
        if header[:8] not in EDF_SIGNATURES or not header[252:].strip().isdigit():
            return {}
        n_signals = int(header[252:])
        labels, _, units, *limits = (
            [file.read(width).decode("latin-1").strip(" \0") for _ in range(n_signals)]
            for width in (16, 80, 8, 8, 8, 8, 8)
        )
    low, high, first, last = (pd.to_numeric(k, errors="coerce") for k in limits)
    steps = np.nan_to_num(np.abs((high - low) / (last - first)), posinf=0)
    return dict(zip(labels, map(_Scale, units, steps), strict=True))


def _restore_codes(values: Array, step: float) -> None:
    """Round a trigger's values to the whole numbers that EDF's steps have missed."""
    if is_stepwise(values) and not is_clock(values):
        whole = np.round(values)
        np.copyto(values, whole, where=np.abs(values - whole) <= step)


def _retype(raw: mne.io.BaseRaw, options: ReadOptions, path: Path) -> list[str]:
    """Correct the channels that the format calls EEG for want of any other type."""
    kinds = types_by_name(raw.info)
    changes = {
        raw.ch_names[k]: _TYPES.get(role, "misc")
        for k, role in roles_by_heading(raw.ch_names).items()
        if kinds[raw.ch_names[k]] == "eeg"
    }
    for name in [name for name, kind in changes.items() if kind == "stim"]:
        # A trigger that was scaled as EEG has lost its codes.
        values = raw.get_data([raw.ch_names.index(name)], verbose="error")
        if "stim" in kinds.values() or (values != np.round(values)).any():
            changes[name] = "misc"
    if len(changes) == list(kinds.values()).count("eeg"):
        changes = {}  # the names mean something else
    note = f"By their names, {listing(changes, 12)} are not EEG. "
    if options.channels is not None:
        chosen = find_columns(options.channels, raw.ch_names, "channels", path)
        changes = {n: changes.get(n, "misc") for n in kinds if kinds[n] == "eeg"}
        changes |= {raw.ch_names[k]: "eeg" for k in chosen}
    # MNE refuses to retype a channel that a projector, such as a reference, holds.
    projected = {n for proj in raw.info["projs"] for n in proj["data"]["col_names"]}
    if options.channels is None and (not changes or projected & set(changes)):
        return []
    raw.set_channel_types(changes, on_unit_change="ignore", verbose="error")
    return (
        [] if options.channels else [f"{note}Choose the EEG with {option('channels')}."]
    )


def _flat_channels(raw: mne.io.BaseRaw) -> list[str]:
    """Find the channels that were off, in 40 short stretches of the recording."""
    picks = mne.pick_types(raw.info, eeg=True)
    if not len(picks):
        return []
    length = raw.n_times if raw.n_times <= 8000 else 50  # one read is quicker than 40
    starts = np.unique(np.linspace(0, raw.n_times - length, 40).astype(int))
    sampled = np.hstack(
        [
            raw.get_data(picks, start, start + length, verbose="error")
            for start in starts
        ]
    )
    flat = [
        raw.ch_names[k] for k, row in zip(picks, sampled, strict=True) if is_flat(row)
    ]
    return flat if len(flat) < len(picks) else []


def _as_table(
    raw: mne.io.BaseRaw,
    options: ReadOptions,
    path: Path,
    scales: dict[str, _Scale],
    lacks_unit: bool,
) -> tuple[mne.io.BaseRaw, list[str]]:
    check_values(raw.n_times * len(raw.ch_names), path)
    sfreq = raw.info["sfreq"]
    values = raw.get_data(verbose="error")
    is_numbered = raw.ch_names == [str(k) for k in range(1, len(values) + 1)]
    columns = Columns(
        path,
        "a recording without units" if lacks_unit else "a recording",
        values,
        [""] * len(values) if is_numbered else list(raw.ch_names),
        sfreq=sfreq,
        line_freq=raw.info["line_freq"],
        continuous=True,
        markers=annotated_events(raw).markers(sfreq),
    )
    for column, (name, kind) in enumerate(
        zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ):
        if kind != "eeg":
            columns.roles[column] = _ROLES.get(kind, "misc")
        scale = scales.get(name, _Scale("V", 0.0))
        if kind != "stim":
            # Undo MNE's scaling, so that codes are codes and ``unit`` is the file's.
            values[column] /= scale.applied
            if scale.volts and not lacks_unit:
                columns.volts[column] = scale.volts
        elif is_biosemi_status(raw, name):
            values[column], resumed = biosemi_trigger(np.nan_to_num(values[column]))
            columns.markers += [Marker(float(k), "boundary") for k in resumed]
        if scale.step:
            _restore_codes(values[column], scale.step)
    describe(columns)
    tidied, notes = assemble(columns, options)
    tidied.set_meas_date(raw.info["meas_date"])
    kept = [name for name in raw.info["bads"] if name in tidied.ch_names]
    tidied.info["bads"] = list(dict.fromkeys(kept + tidied.info["bads"]))
    if options.ch_names is None and not is_numbered and (montage := raw.get_montage()):
        tidied.set_montage(montage, on_missing="ignore", verbose="error")
    return tidied, notes
