"""Tell a file's format by its content, and read it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from ..._utils.advice import option
from ..._utils.docs import fill_doc
from ..._utils.log import log_level, logger
from ..._utils.types import Verbose
from ..events import triggered_events
from . import xdf
from .arrays import read_arrays
from .assembly import assemble
from .columns import MAX_FILE_BYTES, Columns, ReadOptions, opened
from .dialect import NoSamplesError
from .layouts import describe
from .mne_formats import header_file, neuracle_events, read_file, read_with
from .mne_raws import EDF_SIGNATURES, tidy_raw
from .text import read_text
from .variables import container_of, named_container

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", "")
# Formats of MNE that are text or MATLAB files, or that start with text.
_OF_MNE = (".set", ".vhdr", ".ahdr", ".vmrk", ".lay", ".hdr", ".asc", ".fif")


@fill_doc
def read_raw(
    fname: str | os.PathLike[str],
    *,
    sfreq: float | None = None,
    channels: Sequence[str | int] | None = None,
    ch_names: Sequence[str] | None = None,
    unit: str | float | None = None,
    marker_column: str | int | None = None,
    freq_column: str | int | None = None,
    time_column: str | int | None = None,
    marker_field: str | None = None,
    streams: Sequence[str] | None = None,
    variable: str | None = None,
    ignore_gaps: bool = False,
    encoding: str | None = None,
    marker_shift: float | None = None,
    verbose: Verbose = None,
) -> mne.io.BaseRaw:
    """Read a continuous recording as the amplifier's program saved it.

    The file may be XDF, a matrix (MATLAB, NumPy or HDF5), a table with a row for each
    sample (OpenBCI, BrainFlow, muse-lsl, Emotiv and others, or your own), or any format
    that MNE reads. Its content tells which. What had to be assumed or mended is logged
    and listed in ``raw.info["description"]``; the options override it. They name a
    column by its heading or by its number, counted from 1.

    Parameters
    ----------
    fname : path-like
        The file. Tables, XDF files and arrays may hold up to 10⁹ values in 16 GB.
    sfreq : float | None
        The sampling rate in Hz. ``None`` takes the one that the file states, or else
        the one that its time stamps give.
    channels : list of str or int | None
        The columns that are EEG; ``"2-9"`` is a range. ``None`` takes those whose
        heading or values do not show them to be something else.
    ch_names : list of str | None
        New names for the EEG channels, in the file's order. Standard names, such as
        ``"Oz"``, give them positions.
    unit : str | float | None
        The unit of the stored values: ``"V"``, ``"mV"``, ``"uV"``, ``"nV"``, or the
        volts per count. ``None`` takes the stated unit, or judges by the values' size.
    marker_column, freq_column, time_column : str | int | None
        The column of event codes or names, of the flicker's frequency in Hz, and of
        time stamps. ``None`` finds each, and ``"none"`` uses none.
    marker_field : str | None
        The field that names a JSON marker, such as ``"payload.target"``. ``None``
        takes ``label``, ``name`` or ``event``, or else the frequency.
    streams : list of str | None
        The names of an XDF file's EEG stream, marker streams or both. ``None`` takes
        the stream of type EEG and all markers.
    variable : str | None
        The array of samples in a MATLAB, NumPy or HDF5 file, such as ``"eeg"`` or
        ``"EEG.data"``. ``None`` takes the largest.
    ignore_gaps : bool
        Whether to take the rows as they are, whatever the counter and the time stamps
        say of lost, repeated and late packets, pauses and joins.
    encoding : str | None
        The code page of a text file that is neither Unicode nor Western European.
    marker_shift : float | None
        Seconds to add to every marker, for one that is on another clock than the EEG
        or comes before the screen changes.
    %(verbose)s

    Returns
    -------
    raw : mne.io.Raw
        The recording in volts. Auxiliary, time and trigger channels are typed as
        such, and flat channels are marked bad. The annotations hold the markers,
        ``BAD_boundary`` at each pause, and ``BAD_missing`` where a gap was too long
        to fill.

    See Also
    --------
    read_trials : Reads a file and cuts its trials.

    Examples
    --------
    >>> from mne_ssvep.io import read_raw
    >>> raw = read_raw("session.xdf")  # doctest: +SKIP
    >>> raw = read_raw("eeg.csv", sfreq=200, ch_names=["O1", "O2"])  # doctest: +SKIP
    """
    if not isinstance(fname, str | os.PathLike):
        raise TypeError(f"fname must name one file, got {type(fname).__name__}.")
    options = ReadOptions(
        sfreq,
        channels,
        ch_names,
        unit,
        marker_column,
        freq_column,
        time_column,
        marker_field,
        streams,
        variable,
        ignore_gaps,
        encoding,
        marker_shift,
    )
    with log_level(verbose):
        raw, notes = read_any_format(Path(fname), options)
        if isinstance(raw, mne.BaseEpochs):
            raise ValueError(
                f"{fname} holds epochs, and no continuous recording. Read it with "
                "mne_ssvep.io.read_trials."
            )
        if raw.filenames[0] is not None:
            notes += _annotate_triggers(raw, marker_shift or 0.0)
        for note in notes:
            logger.info("%s", note)
    lines = [raw.info["description"] or "", *notes]
    raw.info["description"] = "\n".join(filter(None, lines)) or None
    return raw


def read_any_format(
    path: Path, options: ReadOptions
) -> tuple[mne.io.BaseRaw | mne.BaseEpochs, list[str]]:
    """Return a file's Raw or Epochs, with a sentence for each assumption."""
    path = header_file(path)
    start = b"" if path.is_dir() else _first_bytes(path)
    try:
        with np.errstate(all="ignore"):  # damaged values are found and named later
            own = _read_own_format(path, start, options) if start else None
            if isinstance(own, tuple):
                return own
            refuse_array_options(
                options,
                path.name,
                own is not None and container_of(path, start) is not None,
            )
            if own is not None:
                return assemble(own, options)
            data = _read_with_mne(path, start)
            if isinstance(data, mne.BaseEpochs):
                return data, []
            raw, notes = tidy_raw(data, options, path)
            if events := neuracle_events(path):
                notes.append(f"The markers come from {events.name}.")
            return raw, notes
    except MemoryError:
        raise ValueError(f"{path} is too large for this computer's memory.") from None


def refuse_array_options(
    options: ReadOptions, name: str, has_axes: bool = False
) -> None:
    """Refuse the options for an array of cut trials, which this recording is not."""
    for keyword in ("onset", "axes")[: 1 if has_axes else 2]:
        if getattr(options, keyword) is not None:
            raise ValueError(
                f"{option(keyword)} is for an array of cut trials in a MATLAB, NumPy "
                f"or HDF5 file, and {name} holds none."
            )


def _read_with_mne(path: Path, start: bytes) -> mne.io.BaseRaw | mne.BaseEpochs:
    suffix = EDF_SIGNATURES.get(start[:8]) if start[184:192].strip().isdigit() else None
    if suffix is None or path.suffix.lower() == suffix:
        return read_file(path)
    reader = mne.io.read_raw_edf if suffix == ".edf" else mne.io.read_raw_bdf
    with opened(path) as file:  # by its name, MNE would refuse it
        return read_with(
            lambda _, verbose: reader(file, preload=True, verbose=verbose), path
        )


def _first_bytes(path: Path) -> bytes:
    if not path.is_file():
        raise ValueError(f"{path} is no regular file. Save the recording first.")
    with opened(path) as file:
        if not (start := file.read(256)):
            raise ValueError(f"{path} is empty.")
    if start.startswith((b"version https://git-lfs", b"/annex/objects/")):
        raise ValueError(
            f"{path} is only a pointer of Git LFS or git-annex. Fetch the file itself."
        )
    return start


def _read_own_format(
    path: Path, start: bytes, options: ReadOptions
) -> Columns | tuple[mne.BaseEpochs, list[str]] | None:
    """Read a format of this package; return ``None`` for one of MNE's."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    is_xdf = start.startswith(xdf.SIGNATURE)
    if not is_xdf and (suffix in _OF_MNE or start[:8] in EDF_SIGNATURES):
        return None
    container = container_of(path, start)
    is_too_large = path.stat().st_size > MAX_FILE_BYTES
    if is_too_large and (is_xdf or container or suffix in (*_TABLES, ".xdf")):
        raise ValueError(
            f"{path} has {path.stat().st_size / 1e9:.1f} GB, past the limit of "
            f"{MAX_FILE_BYTES / 1e9:g} GB. Split it, or save it as FIF or EDF."
        )
    if is_xdf:
        return xdf.read_xdf(path, options.streams)
    if container:
        columns = read_arrays(path, container, options)
        if isinstance(columns, tuple):
            return columns
    else:
        try:
            columns = read_text(path, options.encoding)
        except NoSamplesError:
            if suffix in _TABLES:
                raise
            if (
                kind := "XDF"
                if suffix in (".xdf", ".xdfz")
                else named_container(suffix)
            ):
                raise ValueError(
                    f"{path} is no {kind} file: it starts with {start[:16]!r}."
                ) from None
            return None
    if columns.n_samples:
        describe(columns)
    return columns


def _annotate_triggers(raw: mne.io.BaseRaw, shift: float) -> list[str]:
    """Add the events of the stim channel to the annotations, unless they are there."""
    events = triggered_events(raw).shifted(shift).interpreted(raw.info["sfreq"])
    marks = raw.annotations
    known = set(((marks.onset - raw.first_time) * raw.info["sfreq"]).round().tolist())
    new = [
        k
        for k, t in enumerate(events.onsets)
        if round(t * raw.info["sfreq"]) not in known
    ]
    if not new:
        return []
    marks.append(
        events.onsets[new] + raw.first_time,
        events.durations[new],
        [events.names[k] for k in new],
    )
    return [
        f"The stim channel's {len(new)} events were added to the annotations.",
        *events.notes,
    ]
