"""Write XDF files as LabRecorder does, with NumPy alone.

``python tests/io/xdf.py run.xdf`` saves a simulated recording, in any environment that
has the package.
"""

import struct
from dataclasses import dataclass, field
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

FORMATS = {"float32": "<f4", "double64": "<f8", "int32": "<i4", "int16": "<i2"}


@dataclass
class Stream:
    name: str
    kind: str
    values: object  # (samples, channels), or a list of texts
    stamps: object
    sfreq: float = 0.0
    format: str = "float32"
    channels: list = field(default_factory=list)  # a dict of label, unit, type for each
    offset: float = 0.0  # what must be added to the stamps, as LabRecorder measures it
    description: str = ""  # further XML


def eeg_stream(microvolts, sfreq, names, *, start=1000.0, name="amplifier"):
    """Describe (channels, samples) that are stamped evenly from ``start`` on."""
    stamps = start + np.arange(microvolts.shape[1]) / sfreq
    channels = [{"label": k, "unit": "microvolts", "type": "EEG"} for k in names]
    return Stream(name, "EEG", microvolts.T, stamps, sfreq, channels=channels)


def marker_stream(names, stamps, *, name="markers"):
    return Stream(name, "Markers", list(names), stamps, format="string")


def write_raw_as_xdf(raw, path):
    """Save a Raw's EEG, with a marker for the start and end of each annotation."""
    eeg = raw.copy().pick("eeg")
    marks = raw.annotations
    onsets = 1000 + marks.onset - raw.first_time
    names = [name for label in marks.description for name in (str(label), "end")]
    return write_xdf(
        path,
        marker_stream(names, np.c_[onsets, onsets + marks.duration].ravel()),
        eeg_stream(1e6 * eeg.get_data(), raw.info["sfreq"], eeg.ch_names),
    )


def write_xdf(path, *streams, samples_per_chunk=250):
    with Path(path).open("wb") as file:
        file.write(b"XDF:" + _chunk(1, b"<info><version>1.0</version></info>"))
        numbered = [(struct.pack("<I", k), s) for k, s in enumerate(streams, 1)]
        for number, stream in numbered:
            file.write(_chunk(2, number + _header(stream)))
        for number, stream in numbered:
            for stamp in (*stream.stamps[:1], *stream.stamps[-1:]):
                measured = struct.pack("<dd", stamp, stream.offset)
                file.write(_chunk(4, number + measured))
            for start in range(0, len(stream.stamps), samples_per_chunk):
                rows = slice(start, start + samples_per_chunk)
                file.write(_chunk(3, number + _samples(stream, rows)))
    return Path(path)


def _chunk(tag, content):
    return _length(len(content) + 2) + struct.pack("<H", tag) + content


def _length(count):
    return struct.pack("<BB", 1, count) if count < 256 else struct.pack("<BI", 4, count)


def _elements(fields):
    return "".join(f"<{k}>{escape(str(v))}</{k}>" for k, v in fields.items())


def _header(stream):
    facts = {
        "name": stream.name,
        "type": stream.kind,
        "channel_count": 1 if stream.format == "string" else stream.values.shape[1],
        "nominal_srate": stream.sfreq,
        "channel_format": stream.format,
    }
    channels = "".join(f"<channel>{_elements(k)}</channel>" for k in stream.channels)
    description = f"<desc><channels>{channels}</channels>{stream.description}</desc>"
    return f"<info>{_elements(facts)}{description}</info>".encode()


def _samples(stream, rows):
    stamps, values = stream.stamps[rows], stream.values[rows]
    if stream.format == "string":
        texts = [text.encode() for text in values]
        return _length(len(stamps)) + b"".join(
            struct.pack("<Bd", 8, stamp) + _length(len(text)) + text
            for stamp, text in zip(stamps, texts, strict=True)
        )
    row = ("values", FORMATS[stream.format], values.shape[1:])
    table = np.empty(len(stamps), [("size", "u1"), ("stamp", "<f8"), row])
    table["size"], table["stamp"], table["values"] = 8, stamps, values
    return _length(len(stamps)) + table.tobytes()


if __name__ == "__main__":
    import sys

    import mne_ssvep

    write_raw_as_xdf(mne_ssvep.simulate_raw([10, 12], rng=0), sys.argv[1])
