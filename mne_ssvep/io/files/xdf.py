"""LabRecorder's XDF: a stream of EEG and the streams of markers become ``Columns``."""

from __future__ import annotations

import io
import logging
import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..._utils.advice import option
from ..._utils.checks import listing
from ..._utils.log import warn
from ..markers import Marker
from ..triggers import read_trigger
from .columns import Columns, Role, check_values, one_line, opened, volts_in

SIGNATURE = b"XDF:"
_HEADER, _SAMPLES = 2, 3  # tags of chunks
_ROLES: dict[str, Role] = {
    **dict.fromkeys(("", "eeg", "exg"), "eeg"),
    **dict.fromkeys(("marker", "markers", "trigger", "trg", "stim"), "marker"),
    **{"eog": "eog", "ecg": "ecg", "emg": "emg"},
}
Stream = dict[str, Any]  # as pyxdf returns it


def read_xdf(path: Path, wanted: Sequence[str] | None) -> Columns:
    """Read the ``wanted`` streams, or else the EEG with every stream of markers."""
    with opened(path) as file:
        streams = _load(file, path)
    names = [_info(stream, "name") for stream in streams]
    if unknown := [name for name in wanted or () if name not in names]:
        raise ValueError(
            f"{path} has no stream {unknown[0]!r} for {option('streams')}. Its streams "
            f"are {listing(names)}."
        )
    filled = [stream for stream in streams if len(stream["time_stamps"])]
    chosen = [stream for stream in filled if _info(stream, "name") in (wanted or ())]
    offsets = [note for stream in filled for note in _subtract_offset(stream)]
    eeg = _eeg_stream([s for s in chosen if not _holds_markers(s)], filled, path, names)
    columns = _columns(eeg, path)
    columns.notes += offsets
    sources = [s for s in chosen if _holds_markers(s)] or filter(_holds_markers, filled)
    read = [_info(eeg, "name")]
    for stream in sources:
        columns.timed_markers.append(_markers(stream, columns.notes))
        read.append(_info(stream, "name"))
    markers = f", and the markers are those of {listing(read[1:])}" * (len(read) > 1)
    columns.notes.append(
        f"The EEG is the stream {read[0]!r}{markers}. Choose among {listing(names)} "
        f"with {option('streams')}."
    )
    return columns


def _load(file: BinaryIO, path: Path) -> list[Stream]:
    import pyxdf

    whole = _whole_length(file, path)
    is_cut = file.seek(0, io.SEEK_END) > whole
    file.seek(0)
    faults: list[str] = []

    def gather(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            faults.append(record.getMessage())
        return False

    log = logging.getLogger("pyxdf.pyxdf")
    log.addFilter(gather)
    try:
        source = io.BytesIO(file.read(whole)) if is_cut else file
        # pyxdf's smoothing would hide gaps under 1 s, and centre the bursts.
        streams, _ = pyxdf.load_xdf(source, dejitter_timestamps=False)
    except Exception as error:  # a damaged file fails in many ways
        raise ValueError(f"{path} is a damaged XDF file: {one_line(error)}.") from error
    finally:
        log.removeFilter(gather)
    if faults:
        warn(f"{path} is damaged, and a part of it was skipped: {faults[0]}")
    if is_cut:
        if not any(len(stream["time_stamps"]) for stream in streams):
            raise ValueError(f"{path} is cut off before its first samples.")
        warn(f"{path} is cut off after {whole:,} bytes. What comes before was read.")
    return streams


def _whole_length(file: BinaryIO, path: Path) -> int:
    """Walk the chunks, to refuse what is damaged or too large before it is loaded."""
    size = file.seek(0, io.SEEK_END)
    position, n_values = len(SIGNATURE), 0
    widths: dict[bytes, int] = {}
    while position < size:
        file.seek(position)
        head = file.read(24).ljust(24, b"\0")
        length, start = _length(head, 0)
        if length is not None and position + start + length > size:
            break
        (tag,) = struct.unpack_from("<H", head, start)
        stream = head[start + 2 : start + 6]
        count = _length(head, start + 6)[0] if tag == _SAMPLES else 0
        if length is None or length < 2 or count is None or count > length:
            if size - position < 24:
                break
            raise ValueError(
                f"{path} is a damaged XDF file: no chunk at byte {position:,}."
            )
        if tag == _HEADER:
            file.seek(position + start + 6)
            stated = re.search(rb"<channel_count>\s*(\d{1,9})", file.read(length))
            widths[stream] = int(stated[1]) if stated else 1
        elif tag == _SAMPLES:
            if count * widths.get(stream, 1) > length:
                raise ValueError(
                    f"{path} is a damaged XDF file: the chunk at byte {position:,} is "
                    "too short for its samples."
                )
            check_values(n_values := n_values + count * widths.get(stream, 1), path)
        position += start + length
    return position


def _length(head: bytes, start: int) -> tuple[int | None, int]:
    """Read one of XDF's lengths, and return it with the position after it."""
    if head[start] not in (1, 4, 8):
        return None, 0
    stop = start + 1 + head[start]
    return int.from_bytes(head[start + 1 : stop], "little"), stop


def _info(stream: Stream, key: str) -> str:
    return _text(stream["info"], key)


def _text(element: Any, key: str) -> str:
    value = _children(element, key)
    return value[0].strip() if value and isinstance(value[0], str) else ""


def _children(element: Any, key: str) -> list[Any]:
    return element.get(key, []) if isinstance(element, dict) else []


def _described(stream: Stream, group: str) -> list[Any]:
    """Return the elements of this name in a stream's description."""
    [description] = _children(stream["info"], "desc")[:1] or [None]
    return _children(description, group)


def _channels(stream: Stream, count: int) -> list[Any]:
    groups = _described(stream, "channels")
    channels = [channel for group in groups for channel in _children(group, "channel")]
    return channels if len(channels) == count else [None] * count


def _subtract_offset(stream: Stream) -> list[str]:
    """Take off the delay that a stream states of its own stamps, as LSL prescribes."""
    for element in _described(stream, "synchronization")[:1]:
        stated = _text(element, "offset_mean")
        if re.fullmatch(r"[-+]?\d*\.?\d+(e-\d+)?", stated, re.I) and float(stated):
            stream["time_stamps"] = stream["time_stamps"] - float(stated)
            return [
                f"The stream {_info(stream, 'name')!r} states that its stamps are "
                f"{1000 * float(stated):.4g} ms late, which was taken off."
            ]
    return []


def _holds_markers(stream: Stream) -> bool:
    kind = _info(stream, "type").lower()
    if _info(stream, "channel_format") == "string":
        return True
    is_sparse = not float(_info(stream, "nominal_srate")) and kind not in ("eeg", "exg")
    return bool(re.match("marker|event|trigger|stim", kind)) or (
        is_sparse and stream["time_series"].shape[1] == 1
    )


def _eeg_stream(
    chosen: list[Stream], filled: list[Stream], path: Path, names: list[str]
) -> Stream:
    signals = chosen or [stream for stream in filled if not _holds_markers(stream)]
    typed = [s for s in signals if _info(s, "type").lower() in ("eeg", "exg")]
    candidates = chosen or typed
    if not candidates and len(signals) == 1 and not _info(signals[0], "type"):
        candidates = signals
    if not candidates:
        held = f"Its streams are {listing(names)}" if names else "It has no streams"
        advice = f"; name the EEG with {option('streams')}" * bool(signals)
        raise ValueError(
            f"{path} has no stream of type EEG with samples. {held}{advice}."
        )
    largest = max(candidates, key=lambda stream: stream["time_series"].size)
    if len(candidates) > 1:
        warn(
            f"{path} has the EEG streams "
            f"{listing(_info(stream, 'name') for stream in candidates)}. "
            f"The largest, {_info(largest, 'name')!r}, was read; choose one with "
            f"{option('streams')}."
        )
    return largest


def _columns(stream: Stream, path: Path) -> Columns:
    values = np.array(stream.pop("time_series").T, float, order="C")
    channels = _channels(stream, len(values))
    sfreq = float(_info(stream, "nominal_srate"))
    columns = Columns(
        path,
        "an XDF file",
        values,
        [_text(channel, "label") or _text(channel, "name") for channel in channels],
        sfreq=sfreq if 0 < sfreq < 1e6 else None,
        stamps=stream["time_stamps"],
    )
    for column, channel in enumerate(channels):
        if kind := _text(channel, "type").lower():
            columns.roles[column] = _ROLES.get(kind, "misc")
        unit = _text(channel, "unit")
        if re.fullmatch(r"0|-[369]", unit):  # mne-lsl states the power of ten
            columns.volts[column] = float(f"1e{unit}")
        elif volts := volts_in(unit):
            columns.volts[column] = volts
    if "eeg" not in columns.roles.values():  # the types are of the maker's own making
        columns.roles = {k: role for k, role in columns.roles.items() if role != "misc"}
    return columns


def _code_channel(stream: Stream, notes: list[str]) -> int:
    """Return the channel of a marker stream that has the codes, and not their times."""
    series = np.nan_to_num(stream["time_series"].astype(float))
    if series.shape[1] == 1:
        return 0
    labels = [_text(channel, "label") for channel in _channels(stream, series.shape[1])]
    ranks = [
        (
            bool(re.search("time|stamp", label, re.I)),
            not re.search("value|code", label, re.I),
            bool((values % 1).any() or values.max() > 1e9 or not values.any()),
        )
        for label, values in zip(labels, series.T, strict=True)
    ]
    best = ranks.index(min(ranks))
    notes.append(
        f"The codes of the stream {_info(stream, 'name')!r} are in its channel "
        f"{labels[best] or best + 1!r}, of {len(labels)}."
    )
    return best


def _markers(stream: Stream, notes: list[str]) -> list[Marker]:
    stamps, series = stream["time_stamps"], stream["time_series"]
    if _info(stream, "channel_format") == "string":
        names = ["/".join(filter(None, map(str.strip, cells))) for cells in series]
    else:
        codes = np.nan_to_num(series[:, _code_channel(stream, notes)].astype(float))
        sfreq = float(_info(stream, "nominal_srate"))
        if sfreq > 0 and np.mean(np.diff(codes, prepend=0) == 0) > 0.5:
            sent = read_trigger(codes, sfreq)[0]  # it is sampled all the time
            notes += sent.notes
            return [
                Marker(stamps[start], f"{code:.7g}", (length - 1) / sfreq)
                for start, length, code in zip(
                    sent.starts, sent.lengths, sent.values, strict=True
                )
                if np.isfinite(stamps[start])
            ]
        names = [f"{code:.10g}" if code % 1 == 0 else f"{code:.7g}" for code in codes]
    return [
        Marker(stamp, name.replace("\0", ""))
        for stamp, name in zip(stamps.tolist(), names, strict=True)
        if name.strip("\0") and abs(stamp) < 1e20
    ]
