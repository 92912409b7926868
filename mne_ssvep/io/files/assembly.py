"""``Columns`` become a Raw in volts, with a note for everything that was assumed."""

from __future__ import annotations

import re

import mne
import numpy as np

from ..._utils.advice import option
from ..._utils.checks import listing
from ..markers import Marker
from ..missing import Gaps, fill_gaps, is_missing
from ..timeline import Timeline
from .channels import (
    check_ch_names,
    in_volts,
    is_flat,
    mark_flat,
    name_channels,
    place_electrodes,
)
from .columns import (
    MIN_SAMPLES,
    Columns,
    ReadOptions,
    Role,
    check_values,
    volts_in,
)
from .marker_columns import fold_marker_rows, placed_markers, whole_codes
from .roles import assign_roles
from .sampling import timeline_of

_IN_VOLTS = ("eeg", "eog", "ecg", "emg")


def assemble(
    columns: Columns, options: ReadOptions
) -> tuple[mne.io.BaseRaw, list[str]]:
    """Return the recording and the notes. The columns' array becomes the Raw's."""
    if columns.n_samples < MIN_SAMPLES:
        raise ValueError(
            f"{columns.path} holds only {columns.n_samples} rows of numbers, which is "
            "too few for a recording."
        )
    roles = assign_roles(columns, options)
    names = _names(columns, roles, options)
    eeg = [k for k, role in enumerate(roles) if role == "eeg"]
    _check_eeg(columns, eeg)
    notes, earlier = columns.notes, list(columns.notes)
    notes.insert(0, f"{columns.path.name} was read as {columns.origin}.")
    notes.append(_channel_note(columns, roles, names))

    fold_marker_rows(columns, roles, eeg)
    timeline, sfreq, timed = timeline_of(columns, roles, options)
    if timeline.n_late > columns.n_samples / 4 and not columns.markers:
        # In shuffled rows, a column of labels has looked like a signal.
        columns.keep_rows(timeline.rows)
        columns.notes = [*earlier, "The rows were sorted by their time stamps."]
        return assemble(columns, options)
    markers = placed_markers(columns, roles, timeline, sfreq, timed, options)
    markers += [Marker(float(sample), "BAD_boundary") for sample in timeline.breaks]
    _replace_first_zeros(columns, eeg)
    gaps = _fill(columns, roles, names, timeline, sfreq)
    flat = [k for k in eeg if is_flat(columns.values[k])]
    live = [k for k in eeg if k not in flat]
    if not live:
        raise ValueError(
            f"Every EEG channel of {columns.path} is flat. If other columns are the "
            f"EEG, name them with {option('channels')}."
        )
    _to_volts(columns, roles, live, options.volts)

    raw = _raw(columns, roles, names, sfreq)
    notes += mark_flat(raw, [names[k] for k in flat]) + place_electrodes(raw)
    annotations = mne.Annotations(
        [marker.onset / sfreq for marker in markers],
        [marker.duration / sfreq for marker in markers],
        [marker.name for marker in markers],
        extras=[marker.fields for marker in markers],
    )
    if gaps is not None:
        gaps.annotate(annotations, names, sfreq, 0.0)
    return raw.set_annotations(annotations, emit_warning=False, verbose="error"), notes


def _names(columns: Columns, roles: list[Role], options: ReadOptions) -> list[str]:
    """Return the columns' names, with any that the user gave to the EEG."""
    names = name_channels(columns.headings, roles)
    if options.ch_names is None:
        return names
    pairs = list(zip(names, roles, strict=True))
    others = [name for name, role in pairs if role != "eeg"]
    check_ch_names(options.ch_names, [n for n in names if n not in others], others)
    given = iter(options.ch_names)
    return [next(given) if role == "eeg" else name for name, role in pairs]


def _check_eeg(columns: Columns, eeg: list[int]) -> None:
    if not eeg:
        headings = f" among {listing(columns.headings, 12)}" * any(columns.headings)
        raise ValueError(
            f"{columns.path} has no column that looks like EEG{headings}. If it is a "
            f"recording, name its EEG with {option('channels')}."
        )
    for column in eeg:
        if column in columns.text and columns.lines is not None:
            row = int(np.argmax(columns.text[column] != ""))
            raise ValueError(
                f"{columns.path}, line {columns.lines[row]}: "
                f"{str(columns.text[column][row])[:40]!r} in {columns.title(column)} "
                "is no number."
            )


def _channel_note(columns: Columns, roles: list[Role], names: list[str]) -> str:
    eeg = [k for k, role in enumerate(roles) if role == "eeg"]
    others = [name for name, role in zip(names, roles, strict=True) if role != "eeg"]
    if any(columns.headings):
        note = f"The EEG channels are {listing((names[k] for k in eeg), 8)}"
        note += f", and not {listing(others, 12)}" * bool(others)
    elif eeg[-1] - eeg[0] == len(eeg) - 1:
        note = f"Columns {eeg[0] + 1} to {eeg[-1] + 1} are taken for EEG"
    else:
        note = f"Columns {listing(k + 1 for k in eeg)} are taken for EEG"
    return f"{note}. Choose others with {option('channels')}."


def _fill(
    columns: Columns,
    roles: list[Role],
    names: list[str],
    timeline: Timeline,
    sfreq: float,
) -> Gaps | None:
    """Give the lost samples their places, and fill them and the empty cells."""
    eeg = [k for k, role in enumerate(roles) if role == "eeg"]
    faults = []
    for column in (k for k, role in enumerate(roles) if role == "invalid"):
        if len(rows := np.flatnonzero(columns.values[column] > 0)):
            columns.values[np.c_[eeg], rows] = np.nan
            faults.append(f"The device has made up {len(rows)} samples that it lost.")
    empty = np.zeros(columns.n_samples, bool)
    for column in eeg:
        if (missing := is_missing(columns.values[column])).mean() > 0.9:
            columns.values[column] = 0  # the channel was off, and will be marked bad
        else:
            empty |= missing
    if empty.any() and not faults:
        row = int(empty.argmax())
        where = (
            f"row {row + 1}" if columns.lines is None else f"line {columns.lines[row]}"
        )
        faults.append(f"{empty.sum()} samples lack values, first in {where}.")
    if timeline.n_samples > columns.n_samples:
        losses = timeline.losses
        faults.append(
            f"{losses[:, 1].sum()} of {timeline.n_samples} samples were lost in "
            f"{len(losses)} gap{'s' * (len(losses) > 1)}, first at "
            f"{losses[0, 0] / sfreq:.2f} s, as the counter or the time stamps show."
            + " Any markers in their rows are lost too."
            * ("marker" in roles)
        )
        _spread(columns, roles, timeline)
    if not faults:
        return None
    on = [k for k in eeg if np.nan_to_num(columns.values[k]).any()] or eeg
    columns.values[[k for k in eeg if k not in on]] = 0
    gaps = fill_gaps(columns.values, on, sfreq)
    columns.warn(" ".join(faults + gaps.sentences(names, sfreq)))
    return gaps


def _spread(columns: Columns, roles: list[Role], timeline: Timeline) -> None:
    """Make room for the lost samples, in which the EEG is NaN."""
    check_values(len(roles) * timeline.n_samples, columns.path)
    present = timeline.samples[timeline.rows]
    values = np.full((len(roles), timeline.n_samples), np.nan)
    values[:, present] = columns.values
    lost = np.setdiff1d(np.arange(timeline.n_samples), present, assume_unique=True)
    after = np.searchsorted(present, lost)
    for column, role in enumerate(roles):
        own = columns.values[column]
        if role in ("marker", "frequency"):  # a held code goes on, and a pulse does not
            values[column, lost] = own[after] * (own[after] == own[after - 1])
        elif role != "eeg":
            values[column, lost] = np.interp(lost, present, own)
    columns.values = values


def _replace_first_zeros(columns: Columns, live: list[int]) -> None:
    """Mend a first row of zeros, which beside an offset of 60 mV is a huge spike."""
    start = columns.values[live, :100]
    usual_step = np.abs(np.diff(start[:, 1:])).max()
    if not start[:, 0].any() and np.abs(start[:, 1]).max() > 10 * usual_step:
        columns.values[live, 0] = start[:, 1]
        columns.notes.append(
            "The first sample was all zeros, and now repeats the second."
        )


def _to_volts(
    columns: Columns, roles: list[Role], live: list[int], given: float | None
) -> None:
    stated = dict(columns.volts)
    for column, heading in enumerate(columns.headings):
        ending = re.search(r"[\s_(\[/]([^\W\d_]+)[)\]]?$", heading)
        if ending and (volts := volts_in(ending[1])):
            stated[column] = volts
    scales, note = in_volts(columns.values, live, stated, given, columns.in_microvolts)
    for column, role in enumerate(roles):
        if role in _IN_VOLTS:
            columns.values[column] *= scales[column]
    columns.notes.append(note)


def _raw(
    columns: Columns, roles: list[Role], names: list[str], sfreq: float
) -> mne.io.BaseRaw:
    """Wrap the columns of numbers, moving them up in place to save memory."""
    values, kinds = columns.values, []
    kept: list[str] = []
    for column, role in enumerate(roles):
        if role != "eeg":
            known = np.isfinite(values[column])
            if not known.any() or (column in columns.text and role == "marker"):
                continue
            values[column, ~known] = 0
        kind: str = role if role in _IN_VOLTS else "misc"
        if role in ("marker", "frequency"):
            values[column] = whole_codes(values[column])
            codes = values[column]
            kind = (
                "misc"
                if (codes != np.floor(codes)).any() or codes.min() < 0
                else "stim"
            )
        if len(kept) < column:
            values[len(kept)] = values[column]
        kinds.append(kind)
        kept.append(names[column])
    info = mne.create_info(kept, sfreq, kinds, verbose="error")
    info["line_freq"] = columns.line_freq
    return mne.io.RawArray(values[: len(kept)], info, verbose="error")
