"""What is known of each maker's tables. A new format is one more ``TableLayout``."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..._utils.checks import listing
from ..counters import counter_step
from ..markers import Marker
from ..tables.cells import NoHeaderError, NoRowsError, heading_key, read_table
from .columns import Columns, Role, volts_in
from .roles import is_clock, is_stepwise

_NUMBER = r"[\s=:\"']*(\d{1,6}(?:[.,]\d+)?)"
_HERTZ = r"(?:[ _]?[(\[]?hz[)\]]?)?"
_RATE = re.compile(
    rf"\b(?:sampl[a-z]*(?:[ _]?(?:rate|freq[a-z]*))|sampling|srate|sfreq|fs){_HERTZ}"
    rf"{_NUMBER} *(k)?",
    re.I,
)
_MAINS = re.compile(rf"\b(?:mains|line)[ _]?freq[a-z]*{_HERTZ}{_NUMBER}", re.I)
_UNIT = re.compile(r"units?[\s=:]+(\w+)", re.I)


@dataclass(frozen=True)
class TableLayout:
    """How to recognise a format, and what its files leave unsaid.

    A file has the layout if all the signs that are given hold. Columns that the layout
    does not place get their role from their heading or their values.
    """

    name: str
    preamble: str = ""  # a pattern for the text above the samples, headings included
    width: int | None = None  # of a table without headings
    sign: Callable[[Columns], bool] | None = None
    roles: Mapping[str, Role] = field(default_factory=dict)  # by heading
    places: Mapping[int, Role] = field(default_factory=dict)  # from 0, or from the end
    eeg: range | None = None  # the other columns are then no EEG
    sfreqs: tuple[float, ...] = ()  # the device's usual rates
    is_queued: bool = False  # whether markers wait for a row of their own
    more: Callable[[Columns], None] | None = None  # reads what lies beside the table


def describe(columns: Columns) -> None:
    """Add the facts that the file's first lines and its maker's layout give."""
    if rate := _RATE.search(columns.preamble):
        hertz = float(rate[1].replace(",", ".")) * (1000 if rate[2] else 1)
        columns.sfreq = hertz or None
    if mains := _MAINS.search(columns.preamble):
        columns.line_freq = float(mains[1].replace(",", ".")) or None
    width = len(columns.headings)
    if (unit := _UNIT.search(columns.preamble)) and (volts := volts_in(unit[1])):
        columns.volts = dict.fromkeys(range(width), volts) | columns.volts
    layout = next((layout for layout in LAYOUTS if _fits(layout, columns)), None)
    if layout is None:
        return
    columns.origin = layout.name
    columns.usual_sfreqs = layout.sfreqs
    columns.in_microvolts, columns.is_queued = True, layout.is_queued
    if layout.eeg is not None:
        columns.roles |= {k: "eeg" if k in layout.eeg else "misc" for k in range(width)}
    columns.roles |= {place % width: role for place, role in layout.places.items()}
    for column, heading in enumerate(columns.headings):
        if heading_key(heading) in layout.roles:
            columns.roles[column] = layout.roles[heading_key(heading)]
    if layout.more is not None:
        layout.more(columns)


def _fits(layout: TableLayout, columns: Columns) -> bool:
    if layout.width is not None and (
        any(columns.headings) or len(columns.headings) != layout.width
    ):
        return False
    return bool(re.search(layout.preamble, columns.preamble, re.I | re.M)) and (
        layout.sign is None or layout.sign(columns)
    )


def _is_brainflow(columns: Columns, time_column: int = -2) -> bool:
    """Tell by the last two columns: Unix seconds, and a marker."""
    if any(columns.headings) or len(columns.headings) < 4:
        return False
    seconds = columns.values[time_column, :1000]
    return bool(np.mean((seconds > 1e9) & (seconds < 5e9)) > 0.9)


def _brainflow(
    board: str,
    width: int | None,
    eeg: range | None,
    *sfreqs: float,
    counter: int = 0,
    time: int = -2,
    others: Mapping[int, Role] | None = None,
) -> TableLayout:
    def fits(columns: Columns) -> bool:
        # A signal is no trigger, and another board may have a trigger's width.
        triggers = [k for k, role in (others or {}).items() if role == "marker"]
        are_triggers = all(is_stepwise(columns.values[k]) for k in triggers)
        return _is_brainflow(columns, time) and are_triggers

    return TableLayout(
        f"a BrainFlow table ({board})",
        width=width,
        sign=fits,
        places={
            counter: "counter",
            time: "time",
            -3 - time: "marker",
            **(others or {}),
        },
        eeg=eeg,
        sfreqs=sfreqs,
        is_queued=True,
        more=_leading_eeg if eeg is None else None,
    )


def _leading_eeg(columns: Columns) -> None:
    """Take the signals after the counter for EEG, up to the first of another kind."""
    sizes = np.nanmean(np.abs(np.diff(columns.values[1:-2, :2000])), axis=1)
    first = 1
    if len(sizes) > 1 and counter_step(columns.values[1, :2000]):
        first, sizes[0] = 2, 0  # the rows were numbered on saving
    live = [k for k, size in enumerate(sizes, 1) if size > 0] or [first]
    last = live[0]
    for column in live[1:]:
        # Accelerometers are far smaller in their unit; a battery holds its value.
        # The cap of 0.5 keeps good channels that follow a loose electrode.
        smaller = sizes[column - 1] < min(
            np.median(sizes[live[0] - 1 : last]) / 30, 0.5
        )
        if smaller or is_stepwise(columns.values[column]):
            break
        last = column
    for column in range(1, len(sizes) + 1):
        columns.roles[column] = "eeg" if column <= last else "misc"
    columns.roles[first - 1] = "counter"
    # ANT Neuro's and Neurosity's own trigger comes just before the time.
    trigger = np.nan_to_num(columns.values[-3])
    if last < len(sizes) and np.mean(trigger == 0) > 0.5 and not (trigger % 1).any():
        columns.roles[len(sizes)] = "marker"
    if len(columns.headings) == 11 and last == 8:
        columns.notes.append("On a Synchroni Octo, the last of these channels is ECG.")


def _openbci_channels(columns: Columns) -> None:
    """Place the EEG of the GUI's early files, which have no headings."""
    width = len(columns.headings)
    stated = re.search(rf"number of channels{_NUMBER}", columns.preamble, re.I)
    counts = [n for n in (16, 8, 4) if n + 4 <= width] or [width - 2]
    n_eeg = int(stated[1]) if stated and stated[1].isdecimal() else counts[0]
    for column in range(1, width):
        is_time = column in columns.text or is_clock(columns.values[column])
        other: Role = "time" if is_time else "misc"
        columns.roles[column] = "eeg" if column <= n_eeg else other


def _emotiv_stamps(columns: Columns) -> None:
    """Join the seconds and the milliseconds, which have a column each."""
    if {"TIME_STAMP_s", "TIME_STAMP_ms"} <= set(columns.headings):
        whole, part = (columns.headings.index(f"TIME_STAMP_{k}") for k in ("s", "ms"))
        if np.nanmax(columns.values[part]) < 1000:
            columns.stamps = columns.values[whole] + columns.values[part] / 1000


def _mentalab_files(columns: Columns) -> None:
    """Read the rate from ``*_Meta.csv`` and the events from ``*_Marker.csv``."""
    if meta := _beside(columns.path, "Meta"):
        with suppress(NoHeaderError, NoRowsError):  # the stamps give the rate too
            table = read_table(meta, [["sr"]], "'Device,sr,adcMask'", None)
            rate = table.numbers(table.columns(["sr"])[0])[0]
            if rate is not None and rate > 0:
                columns.sfreq = rate
    if (file := _beside(columns.path, "Marker")) is None:
        columns.notes.append("No Mentalab file named *_Marker.csv lies beside it.")
        return
    required = [["time ?stamp"], ["code"]]
    try:
        table = read_table(file, required, "'TimeStamp,Code'", None)
    except NoRowsError:
        columns.notes.append(f"{file.name} holds no markers.")
        return
    except NoHeaderError:
        if file.read_bytes().strip():
            raise
        return
    stamps, codes = (table.columns(patterns)[0] for patterns in required)
    markers = [
        Marker(stamp, re.sub(r"^(\d+)[.,]0+$", r"\1", code))
        for stamp, code in zip(table.numbers(stamps), table.names(codes), strict=True)
        if stamp is not None and code
    ]
    columns.timed_markers.append(markers)
    columns.notes.append(f"The markers come from {file.name}.")


def _beside(path: Path, part: str) -> Path | None:
    """Return the file that has another part in place of ``ExG`` in its name."""
    name, n_found = re.subn(r"(?i)exg(?!.*exg)", part, path.stem)
    found = [
        file
        for file in sorted(path.parent.iterdir() if n_found else ())
        if file.stem.lower() == name.lower()
        and file.suffix.lower() in (path.suffix.lower(), ".csv")
    ]
    same = [file for file in found if file.suffix == path.suffix]
    return next(iter(same or found), None)


def _is_mentalab(columns: Columns) -> bool:
    if heading_key(columns.headings[0]).replace(" ", "") != "timestamp":
        return False
    numbered = all(re.fullmatch(r"ch\d+", name) for name in columns.headings[1:])
    named = "exg" in columns.path.stem.lower()
    return named or (numbered and columns.headings[0] == "TimeStamp")


def _gtec_trigger(columns: Columns) -> None:
    """Take a trigger that holds values such as 9, 10, 12 and 15 for the frequency."""
    trigger = np.round(columns.values[9], 2)
    held = np.unique(trigger[trigger > 0.5])
    if 0 < len(held) <= 200 and held[0] >= 5 and held[-1] <= 100:
        n_steps = np.count_nonzero(np.diff(trigger))
        if np.count_nonzero(trigger > 0.5) > 50 * n_steps:
            columns.roles[9] = "frequency"
            columns.notes.append(f"The trigger holds {listing(held, 12)}.")


# BrainFlow names neither board nor channels, but most boards differ in width.
LAYOUTS = (
    TableLayout(
        "an OpenBCI GUI file",
        preamble=r"^%\s*OpenBCI Raw E.G Data",
        sign=lambda columns: not any(columns.headings),
        places={0: "counter"},
        more=_openbci_channels,
    ),
    TableLayout("an OpenBCI GUI file", preamble=r"^%\s*OpenBCI Raw E.G Data"),
    TableLayout(
        "a Wearable Sensing DSI file",
        preamble=r"ADC_Status ADC_Sequence",
        roles={"event": "misc", "comments": "misc"},
        sfreqs=(300, 600),
    ),
    TableLayout(
        "an Emotiv table",
        preamble=r"labels: ?.*COUNTER|EEG\.Counter",
        sfreqs=(128, 256),
        more=_emotiv_stamps,
    ),
    TableLayout("a Mind Monitor table", preamble=r"RAW_TP9 RAW_AF7", sfreqs=(220, 256)),
    TableLayout(
        "a muse-lsl table", preamble=r"^timestamps TP9 AF7 AF8 TP10", sfreqs=(256,)
    ),
    TableLayout(
        "a Mentalab table",
        sign=_is_mentalab,
        sfreqs=(250, 500, 1000),
        more=_mentalab_files,
    ),
    _brainflow("Ganglion", 15, range(1, 5), 200),
    _brainflow("Unicorn", 19, range(8), 250, counter=15),
    _brainflow("Cyton", 24, range(1, 9), 250, 1000),
    _brainflow("Galea", 29, range(9, 25), 250),
    _brainflow("Cyton with Daisy, or synthetic", 32, range(1, 17), 125, 250, 1000),
    _brainflow("BrainAlive", 17, range(1, 9), 250, time=-1),
    _brainflow("AAVAA", 17, range(1, 9), 50),
    _brainflow("Synchroni Trio", 6, range(1, 3), 250, others={3: "ecg"}),
    _brainflow("OB3000", 27, range(1, 24), 500, others={24: "ecg"}),
    *(
        _brainflow("ANT Neuro", width, range(1, count + 1), others={-3: "marker"})
        for count, widths in {24: [34], 32: [38, 62], 64: [70, 94]}.items()
        for width in widths
    ),
    *(_brainflow("32 channels", width, range(1, 33)) for width in (35, 36, 38)),
    _brainflow("board not known", None, None),
    *(
        TableLayout(
            f"a BrainFlow table without markers ({board})",
            width=width,
            sign=lambda columns: _is_brainflow(columns, time_column=-1),
            places={0: "counter", -1: "time"},
            eeg=range(1, count + 1),
        )
        for board, width, count in (
            ("Ganglion", 14, 4),
            ("Cyton", 23, 8),
            ("Cyton with Daisy", 31, 16),
        )
    ),
    TableLayout(
        "a g.tec matrix",
        width=11,
        sign=lambda c: is_clock(c.values[0]) and is_stepwise(c.values[9]),
        places={0: "time", 9: "marker"},
        eeg=range(1, 9),
        more=_gtec_trigger,
    ),
)
