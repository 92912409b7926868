"""A recording as a file stores it, and the options that say how to read it."""

from __future__ import annotations

import gzip
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Literal, TypeAlias, cast

from ..._utils.advice import option
from ..._utils.checks import check_number, is_number, listing
from ..._utils.log import warn
from ..._utils.types import Array
from ..markers import Marker
from ..tables.cells import folded

# Two hours of 64 channels at 1 kHz are 461 million values, and 9 GB as text.
MAX_VALUES = 10**9
MAX_FILE_BYTES = 16 * 10**9
MIN_SAMPLES = 16
GZIP_SIGNATURE = b"\x1f\x8b"

Role: TypeAlias = Literal[
    "eeg",
    "eog",
    "ecg",
    "emg",
    "misc",
    "time",
    "counter",
    "marker",
    "frequency",
    "rate",
    "invalid",  # above 0 where the device has made the sample up
]
Column: TypeAlias = str | int  # a heading, or a number from 1
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "nv": 1e-9}
_PREFIXES = {
    "milli": "m",
    "micro": "u",
    "nano": "n",
    "μ": "u",
    "volts": "v",
    "volt": "v",
}


@dataclass(frozen=True)
class ReadOptions:
    """The keyword arguments of :func:`read_raw`, which describes them."""

    sfreq: float | None = None
    channels: Sequence[Column] | None = None
    ch_names: Sequence[str] | None = None
    unit: str | float | None = None
    marker_column: Column | None = None
    freq_column: Column | None = None
    time_column: Column | None = None
    marker_field: str | None = None
    streams: Sequence[str] | None = None
    variable: str | None = None
    ignore_gaps: bool = False
    encoding: str | None = None
    marker_shift: float | None = None
    axes: Sequence[str] | None = None
    onset: float | None = None

    def __post_init__(self) -> None:
        if self.sfreq is not None:
            check_number(self.sfreq, "sfreq", above=0)
        for name in ("marker_shift", "onset"):
            if getattr(self, name) is not None:
                check_number(getattr(self, name), name)
        if isinstance(self.axes, str):
            object.__setattr__(self, "axes", self.axes.replace(",", " ").split())
        for name in ("channels", "ch_names", "streams"):
            if (value := getattr(self, name)) is not None:
                single = isinstance(value, str) or is_number(value)
                object.__setattr__(self, name, (value,) if single else tuple(value))
        if self.unit is not None and self.volts is None:
            raise ValueError(
                "unit must be 'V', 'mV', 'uV', 'nV', or the volts that a value of 1 "
                f"stands for; got {self.unit!r}."
            )

    @property
    def volts(self) -> float | None:
        """The volts in one ``unit``."""
        try:
            volts = float(str(self.unit))
        except ValueError:
            return volts_in(str(self.unit))
        return volts if 0 < volts < math.inf else None


@dataclass
class Columns:
    """A file's table of samples, with whatever else the file states."""

    path: Path
    origin: str  # such as "a table of samples"
    values: Array  # (columns, samples); NaN where a cell is empty or text
    headings: list[str]  # "" where there is none
    text: dict[int, Array] = field(default_factory=dict)  # cells that are no numbers
    lines: Array | None = None  # of a text file, each sample's
    preamble: str = ""  # the text above the table
    roles: dict[int, Role] = field(default_factory=dict)
    volts: dict[int, float] = field(default_factory=dict)  # in a value of 1
    sfreq: float | None = None
    usual_sfreqs: tuple[float, ...] = ()  # of the device, where the file states none
    in_microvolts: bool = False  # by the format, where the file states no unit
    line_freq: float | None = None
    stamps: Array | None = None  # in seconds, where they are kept beside the columns
    continuous: bool = False  # whether the container rules gaps out
    joins: list[int] = field(default_factory=list)  # samples that start another take
    markers: list[Marker] = field(default_factory=list)
    # On the stamps' clock; a list for each stream, in the order sent.
    timed_markers: list[list[Marker]] = field(default_factory=list)
    is_queued: bool = False  # whether each row of a marker column is its own marker
    notes: list[str] = field(default_factory=list)

    @property
    def n_samples(self) -> int:
        """The number of rows."""
        return self.values.shape[1]

    def warn(self, note: str) -> None:
        """Add a note that the user must not miss."""
        self.notes.append(note)
        warn(f"{self.path}: {note}")

    def keep_rows(self, rows: Array) -> None:
        """Keep these rows, in this order, and in place to save memory."""
        for column in self.values:
            column[: len(rows)] = column[rows]
        self.values = self.values[:, : len(rows)]
        self.text = {k: c[rows] for k, c in self.text.items() if c[rows].any()}
        self.lines = None if self.lines is None else self.lines[rows]
        self.stamps = None if self.stamps is None else self.stamps[rows]

    def title(self, column: int) -> str:
        """Name a column for a message."""
        heading = self.headings[column]
        return f"the column {heading!r}" if heading else f"column {column + 1}"


def find_columns(
    wanted: Sequence[Column], headings: Sequence[str], keyword: str, path: object
) -> list[int]:
    """Return the columns that headings, numbers from 1 or ranges like ``2-9`` name."""
    spellings = [folded(heading) for heading in headings]
    found: list[int] = []
    for name in map(str, wanted):
        first, _, last = name.partition("-")
        if name and name in headings:
            found.append(headings.index(name))
        elif name and folded(name) in spellings:
            found.append(spellings.index(folded(name)))
        elif (first + last).isdecimal() and (
            0 < int(first or 0) <= int(last or first) <= len(headings)
        ):
            found += range(int(first) - 1, int(last or first))
        else:
            named = f" Its headings are {listing(headings, 24)}." * any(headings)
            raise ValueError(
                f"{path} has no column {name!r} for {option(keyword)}. Columns count "
                f"from 1 to {len(headings)}.{named}"
            )
    return found


def volts_in(unit: str) -> float | None:
    """Return the volts in a unit such as ``µV`` or ``microvolts``, if it is one."""
    spelled = folded(unit).strip("()[]")
    for long, short in _PREFIXES.items():
        spelled = spelled.replace(long, short)
    return _VOLTS.get(spelled)


def check_values(n_values: float, path: Path) -> None:
    """Refuse a recording past the size limit, before it is loaded."""
    if n_values > MAX_VALUES:
        raise ValueError(
            f"{path} holds about {n_values:,.0f} values, past the limit of "
            f"{MAX_VALUES:,} (samples × columns). Split it, or save it as FIF or EDF."
        )


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Open a file's content, which gzip may have compressed."""
    with path.open("rb") as file:
        if not file.peek(2).startswith(GZIP_SIGNATURE):
            yield file
            return
        try:
            with gzip.open(file) as unpacked:
                yield cast(BinaryIO, unpacked)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(
                f"{path} is damaged or cut off: {one_line(error)}."
            ) from None


def one_line(error: BaseException) -> str:
    """Quote another library's error within a sentence."""
    return " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
