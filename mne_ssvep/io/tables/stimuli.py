"""A table of labels, frequencies and phases becomes ``freqs`` and ``phases``."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..._inputs.labels import events_of
from ..._inputs.stimuli import MAX_STIMULI
from ..._utils.checks import listing
from ..._utils.log import warn
from ..._utils.types import Label
from .cells import Table, heading_key, read_table, typed_label

_LABEL = (
    "labels?",
    "(event ?|stimulus ?)?name",
    "trial ?type",
    "(event|condition|class|stimulus|stim|target)( ?label)?",
    "(event ?|trigger ?)?(code|id|value)|trigger|marker",
)
_FREQUENCY = ("(stimulus ?|stim ?|flicker ?)?(f|freqs?|frequency|hz)( ?(in )?hz)?",)
_PHASE = (r"(stimulus ?|stim ?)?(phase|phi\b).*",)
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257)),
    *("cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850"),
)
_REST = ("rest", "idle")
_RADIANS = {"deg": math.pi / 180, "pi": math.pi, "rad": 1.0}
_PHASE_CELL = re.compile(
    r"(?P<factor>[^a-zπ°*×/]*(e[+-]?\d+)?) *[*×]? *(?P<unit>°|deg\w*|π|pi|rad\w*)?"
    r" *(/ *(?P<divisor>[1-9]\d*))?( *rad\w*)?"
)


def read_stimuli(
    fname: str | os.PathLike[str],
    event_id: Mapping[str, int] | None = None,
    *,
    encoding: str | None = None,
) -> tuple[dict[Label, float | None], dict[Label, float] | None]:
    """Read a stimulus table from CSV, TSV or xlsx.

    The columns are ``label``, ``frequency`` (Hz, or ``rest``) and, if there are
    phases, one of ``phase_deg``, ``phase_rad`` and ``phase_pi``.

    Parameters
    ----------
    fname : path-like
        The table, of at most 1,000 stimuli and 10 MB.
    event_id : dict | None
        The recording's events. With them, a label finds its event in any letter
        case, and digits are an event's name if one has it. Else digits are a code.
    encoding : str | None
        The code page of a text file that is not Unicode. ``None`` takes one in which
        the labels name events; else cp1252, with a warning if a label depends on it.

    Returns
    -------
    freqs : dict
        Maps each label to Hz, or to ``None`` for rest.
    phases : dict | None
        Maps each flicker's label to radians.

    Examples
    --------
    >>> from mne_ssvep.io import read_stimuli
    >>> freqs, phases = read_stimuli("stimuli.xlsx")  # doctest: +SKIP
    """
    path = Path(fname).expanduser()
    table = _read(path, encoding)
    if table.guessed_encoding and event_id:
        table = _recoded(table, event_id)
    labels = _labels(table, event_id or {})
    freqs = dict(zip(labels, _frequencies(table, labels), strict=True))
    return freqs, _phases(table, freqs)


def typed_phase(text: str) -> float:
    """Return the radians of a phase that states its unit, such as ``90deg``."""
    factor, unit, divisor = _phase_parts(text.strip())
    with suppress(ValueError):
        number = float(factor) / divisor
        if math.isfinite(number) and (unit or not number):
            return number * _RADIANS[unit or "rad"]
    raise ValueError(
        f"{text!r} is no phase with a unit. Write it as 90deg, 0.5pi or 1.57rad."
    )


def _read(path: Path, encoding: str | None) -> Table:
    required = [_LABEL, _FREQUENCY]
    return read_table(path, required, "'label,frequency'", encoding, MAX_STIMULI)


def _recoded(table: Table, event_id: Mapping[str, int]) -> Table:
    """Take the code page in which the labels spell the events' names, if one does."""
    for encoding in _CODE_PAGES:
        with suppress(ValueError):
            other = _read(table.path, encoding)
            names = [n for k in other.columns(_LABEL) for n in other.names(k)]
            labels = [typed_label(n, event_id) for n in names if not n.isascii()]
            if labels and all(events_of(label, event_id) for label in labels):
                return other
    return table


def _labels(table: Table, event_id: Mapping[str, int]) -> list[Label]:
    """Read the labels from the column that names most events."""
    table.column(_LABEL)  # refuses a heading that is there twice
    readings = {
        column: [typed_label(name, event_id) for name in table.names(column)]
        for column in table.columns(_LABEL)
    }
    column = max(
        readings, key=lambda k: sum(bool(events_of(n, event_id)) for n in readings[k])
    )
    first_rows: dict[Label, int] = {}
    for row, label in enumerate(readings[column]):
        if label == "":
            raise table.fault(row, column, "is empty; each row needs a label")
        if str(label).lower() == "total" and not events_of(label, event_id):
            raise table.fault(row, column, "looks like a sum; remove that row")
        if first_rows.setdefault(label, row) != row:
            line = table.rows[first_rows[label]][0]
            raise table.fault(row, column, f"is also on line {line}; keep one row")
    return readings[column]


def _frequencies(table: Table, labels: list[Label]) -> list[float | None]:
    column = table.column(_FREQUENCY)
    assert column is not None  # read_table has found it
    cells = [cell.lower() for cell in table.cells(column)]
    bare = ["" if c in _REST else re.sub(r"(?<=\d)\s*hz$", "", c) for c in cells]
    hertz = table.numbers(column, bare)
    for row, value in enumerate(hertz):
        if value is not None and value <= 0:
            raise table.fault(row, column, "must be above 0 Hz; write 'rest' for rest")
    blank = [
        label
        for label, cell, value in zip(labels, cells, hertz, strict=True)
        if value is None and {cell, str(label).lower()}.isdisjoint((*_REST, "none"))
    ]
    if all(value is None for value in hertz):
        raise ValueError(f"{table.path} has no number in {table.header[column]!r}.")
    if blank:
        warn(
            f"{table.path} gives no frequency for {listing(blank)}, which is taken "
            "as rest. Write 'rest' in the cell if that is meant."
        )
    return hertz


def _phases(
    table: Table, freqs: Mapping[Label, float | None]
) -> dict[Label, float] | None:
    column = table.column(_PHASE)
    if column is None:
        return None
    # "Phase (π rad)" counts in π, so π is looked for first.
    words = heading_key(table.header[column]).replace("phase", " ")
    stated = next((unit for unit in _RADIANS if re.search(rf"\b{unit}", words)), None)
    parts = [
        _phase_parts("" if hertz is None else cell)
        for cell, hertz in zip(table.cells(column), freqs.values(), strict=True)
    ]
    numbers = table.numbers(column, [factor for factor, _, _ in parts])
    if all(number is None for number in numbers):
        return None
    phases = {}
    for row, (label, hertz) in enumerate(freqs.items()):
        number, (_, unit, divisor) = numbers[row], parts[row]
        if hertz is None:
            continue
        if number is None:
            raise table.fault(row, column, "is no phase; give all phases or none")
        if not (unit or stated) and number:
            raise table.fault(
                row,
                column,
                "has no unit. Name the column phase_deg, phase_rad or phase_pi",
            )
        if unit and stated and unit != stated and (unit, stated) != ("pi", "rad"):
            raise table.fault(row, column, "is not in the unit of its column")
        phases[label] = number / divisor * _RADIANS[unit or stated or "rad"]
    return phases


def _phase_parts(cell: str) -> tuple[str, str | None, int]:
    """Split ``3π/2`` or ``90°`` into a factor, a unit and a divisor."""
    match = _PHASE_CELL.fullmatch(cell.lower())
    if match is None:
        return cell, None, 1
    unit, factor = heading_key(match["unit"] or "")[:3], match["factor"].strip()
    if unit == "pi" and factor in ("", "+", "-", "−"):
        factor += "1"
    return factor, unit or None, int(match["divisor"] or 1)
