"""A session's samples, markers and decisions, in a FIF file that is whole at any time.

MNE writes a file only when it has all the samples, so it writes just the header here.
A FIF file is a chain of tags. Each flush overwrites the closing ones with a further
buffer of samples and new closing tags, in one write, and so a killed process leaves a
file that opens as it is.
"""

from __future__ import annotations

import struct
import tempfile
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from io import SEEK_END, FileIO
from pathlib import Path

import mne
import numpy as np

from .._utils.checks import listing
from .._utils.files import check_output
from .._utils.types import Array
from ..io.markers import DROPPED_FRAMES
from .markers import FLICKER_END, is_notice
from .packets import Packet

DESCRIPTION = "Recorded by mne-ssvep online"
# The recorder's own annotations. The full stop keeps "12Hz" from reading as a stimulus.
DECISION, TRIAL, UPDATE, GAP = "decision.", "decoder.trial", "decoder.update", "BAD_gap"
FLUSH_SECONDS = 0.25
_LONGEST_BUFFER = 4096  # samples

# From the FIF dictionary: kinds of tags, kinds of blocks, and types of data.
_BLOCK_START, _BLOCK_END, _NOP, _COMMENT, _DATA_BUFFER = 104, 105, 108, 206, 300
_ONSETS, _ENDS = 3568, 3569
_MEASUREMENT, _RAW_DATA, _ANNOTATIONS = 100, 102, 3810
_VOID, _INT, _FLOAT, _DOUBLE, _STRING = 0, 3, 4, 5, 10


def check_record_path(path: Path, overwrite: bool) -> Path:
    """Return the path, if a session may be recorded there."""
    if path.suffix != ".fif":
        raise ValueError(
            f"--record writes FIF; name it as session_raw.fif, not {path}."
        )
    return check_output(path, overwrite)


def is_session(raw: mne.io.BaseRaw) -> bool:
    """Tell whether a recording was written by a ``Recorder``."""
    return (raw.info["description"] or "").startswith(DESCRIPTION)


def is_own(name: str) -> bool:
    """Tell whether an annotation of a session is the recorder's, and not a marker."""
    return name.startswith(DECISION) or name in (TRIAL, UPDATE, GAP)


class Recorder:
    """Writes a stream as it passes. Times are seconds from its first sample."""

    def __init__(
        self, path: Path, overwrite: bool, info: mne.Info, say: Callable[[str], None]
    ) -> None:
        self._path, self._overwrite, self._say = path, overwrite, say
        self._sfreq, self._header = info["sfreq"], _header(info)
        self._file: FileIO | None = None
        self._position = 0  # of the closing tags
        self._pending: list[Array] = []
        self._last = np.zeros((info["nchan"], 1))
        self.n_samples = self._n_written = 0
        self.has_failed = False
        # In samples: the start and the end of each annotation, and its name.
        self._marks: list[tuple[int, int, str]] = []
        self._open_trial: int | None = None

    def tap(self, packets: Iterable[Packet]) -> Iterator[Packet]:
        """Record each packet, and pass it on."""
        for packet in packets:
            if packet.n_missing:
                self._mark(self.n_samples, GAP, packet.n_missing)
                for first in range(0, packet.n_missing, _LONGEST_BUFFER):
                    count = min(packet.n_missing - first, _LONGEST_BUFFER)
                    self._append(self._last.repeat(count, axis=1))  # filters can run
            for seconds, text in packet.markers:
                self._mark_marker(round(seconds * self._sfreq), text)
            if packet.data.size:
                self._append(packet.data)
                self._last = np.nan_to_num(packet.data[:, -1:], posinf=0, neginf=0)
            yield packet

    def mark_decision(self, seconds: float, label: str) -> None:
        """Keep a label that was sent to the application."""
        self._mark(round(seconds * self._sfreq), DECISION + label)

    def mark_trial(self, seconds: float) -> None:
        """Keep the onset of a trial that was decided."""
        self._mark(round(seconds * self._sfreq), TRIAL)

    def mark_update(self, stop: int) -> None:
        """Keep the last sample of the first window that an update has scored."""
        self._mark(stop - 1, UPDATE)

    def close(self) -> None:
        """Write what is left."""
        if self.n_samples:
            self._flush()
        if self._file is not None:
            self._file.close()

    def summary(self) -> str:
        """Say what was kept, and which trials lost frames."""
        if self._file is None:
            return "Nothing was recorded."
        marks = [mark for mark in sorted(self._marks) if not is_own(mark[2])]
        onsets = [start for start, _, name in marks if not is_notice(name)]
        text = f"Recorded {len(onsets)} markers with the EEG in {self._path}"
        text += ", until the recording stopped." if self.has_failed else "."
        drops = [start for start, _, name in marks if name == DROPPED_FRAMES]
        if drops:
            trials = np.unique(np.searchsorted(onsets, drops, "right")).tolist()
            text += f" Frames were dropped in the trials {listing(trials, 20)}."
        return text

    def _mark(self, sample: int, name: str, length: int = 0) -> None:
        self._marks.append((sample, sample + length, name))

    def _mark_marker(self, sample: int, text: str) -> None:
        """Keep a marker; the flicker's end becomes the duration of its trial."""
        if text == FLICKER_END and self._open_trial is not None:
            start, _, name = self._marks[self._open_trial]
            self._marks[self._open_trial] = start, max(sample, start), name
            self._open_trial = None
        elif text:
            self._mark(sample, text)
            if not is_notice(text):
                self._open_trial = len(self._marks) - 1

    def _append(self, data: Array) -> None:
        self._pending.append(data)
        self.n_samples += data.shape[1]
        if self.n_samples - self._n_written >= FLUSH_SECONDS * self._sfreq:
            self._flush()

    def _flush(self) -> None:
        """Write the pending samples. If Ctrl-C interrupts it, it can be repeated."""
        written = self._position
        if not self.has_failed:
            try:
                written = self._write()
            except OSError as error:
                self.has_failed = True
                self._say(
                    f"Recording has stopped at {self._n_written / self._sfreq:.2f} s: "
                    f"{error}. Decoding goes on."
                )
        self._position, self._pending, self._n_written = written, [], self.n_samples

    def _write(self) -> int:
        """Return where the closing tags then begin."""
        body, closing = b"" if self._position else self._header, self._closing()
        if self._pending:
            samples = np.hstack(self._pending).T.astype(">f8").tobytes()
            body += _tag(_DATA_BUFFER, _DOUBLE, samples)
        if self._file is None:
            self._file = FileIO(check_output(self._path, self._overwrite), "w")
        # A full disk then fails here, behind the end of the file's tags.
        size, end = self._file.seek(0, SEEK_END), self._position + len(body)
        _write_at(self._file, size, bytes(max(end + len(closing) - size, 0)))
        _write_at(self._file, self._position, body + closing)
        return end

    def _closing(self) -> bytes:
        """Return the tags after the last buffer, which hold the annotations."""
        last = self.n_samples - 1
        marks = [mark for mark in self._marks[:] if 0 <= mark[0] <= last + 1]
        tags = [_block(_BLOCK_END, _RAW_DATA)]
        if marks:
            spans = np.minimum([mark[:2] for mark in marks], last) / self._sfreq
            names = ":".join(mark[2].replace(":", "{COLON}") for mark in marks)
            if not names.isascii():  # FIF is Latin-1, and MNE reads such references
                names = "".join(c if ord(c) < 256 else f"&#{ord(c):06};" for c in names)
            tags += [
                _block(_BLOCK_START, _ANNOTATIONS),
                _tag(_ONSETS, _FLOAT, spans[:, 0].astype(">f4").tobytes()),
                _tag(_ENDS, _FLOAT, spans[:, 1].astype(">f4").tobytes()),
                _tag(_COMMENT, _STRING, names.encode("latin-1")),
                _block(_BLOCK_END, _ANNOTATIONS),
            ]
        tags += [_block(_BLOCK_END, _MEASUREMENT), _tag(_NOP, _VOID, b"", following=-1)]
        return b"".join(tags)


def _header(info: mne.Info) -> bytes:
    """Return what MNE writes before the first samples."""
    info = info.copy()
    info["description"] = DESCRIPTION
    for channel in info["chs"]:  # the samples are stored as they are decoded
        channel["cal"] = channel["range"] = 1.0
    raw = mne.io.RawArray(np.zeros((info["nchan"], 1)), info, verbose="error")
    raw.set_meas_date(info["meas_date"] or datetime.now(UTC))
    with tempfile.TemporaryDirectory() as folder:
        raw.save(path := Path(folder, "empty_raw.fif"), fmt="double", verbose="error")
        content, position = path.read_bytes(), 0
    while True:
        kind, _, size, _ = struct.unpack_from(">4i", content, position)
        if kind == _DATA_BUFFER:
            return content[:position]
        position += 16 + size


def _tag(kind: int, data_type: int, data: bytes, following: int = 0) -> bytes:
    return struct.pack(">4i", kind, data_type, len(data), following) + data


def _block(edge: int, kind: int) -> bytes:
    return _tag(edge, _INT, struct.pack(">i", kind))


def _write_at(file: FileIO, position: int, data: bytes) -> None:
    file.seek(position)
    while data:
        data = data[file.write(data) :]
