"""The first lines of a table show its delimiter, decimal mark, headings and start."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..tables.cells import EMPTY_CELLS, decimal_mark, plain_digits
from ..tables.sheets import trimmed
from .columns import volts_in

_HEAD_LINES = 400
MAX_COLUMNS = 1024
NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?", re.I | re.ASCII)
COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)|%|//")  # but no spreadsheet's #REF!
EMPTY = sorted(
    {spell(cell) for cell in EMPTY_CELLS for spell in (str, str.upper)} | {"NaN"}
)


class NoSamplesError(ValueError):
    """A file does not start like a table of numbers."""


@dataclass(frozen=True)
class Dialect:
    """How a table is laid out, as its first lines show."""

    delimiter: str
    is_spaced: bool  # after the delimiter
    decimal: str
    first_line: int  # of the samples, from 0
    headings: list[str]
    units: list[str]  # from a row below the headings
    numeric: list[int]  # the columns that hold numbers in nearly all rows
    preamble: str


def sideways_delimiter(text: str) -> str | None:
    """Return the delimiter if the first line is a whole channel, as NumPy saves it."""
    line = text.lstrip().splitlines()[0]
    delimiter = max("\t;, ", key=lambda mark: _likelihood([line[:2000]], mark))
    cells = line.split(delimiter)
    return delimiter if sum(map(is_numeral, cells[:2000])) > MAX_COLUMNS else None


def likely_encoding(head: bytes) -> str:
    """Return the encoding of text that has no byte-order mark."""
    broken = "\ufffd" in head.decode("utf-8", "replace")[:-1]  # the end may be cut
    return "cp1252" if broken else "utf-8"


def sniff(text: str, path: Path, whole: bool) -> Dialect:
    """Work out the dialect from a file's start, which may be the ``whole`` of it."""
    lines = re.split(r"\r\n|\n|\r", text)
    lines = (lines if whole else lines[:-1])[:_HEAD_LINES]
    if any("\0" in line for line in lines[:3]):
        raise NoSamplesError(
            f"{path} is not text, and in no known format of recordings."
        )
    if not text.strip():
        raise NoSamplesError(f"{path} is empty.")
    late = [line for line in lines[len(lines) // 2 :] if line.strip()][-20:]
    delimiter = max("\t;,| ", key=lambda mark: _likelihood(late, mark))
    rows = [split_cells(line, delimiter) for line in lines]
    body = [row for row in rows[len(rows) // 2 :] if any(row)][-60:]
    counts = Counter(
        k for row in body for k, cell in enumerate(row) if is_numeral(cell)
    )
    numeric = sorted(k for k, count in counts.items() if count >= 0.8 * len(body))
    if (not whole and len(lines) < 8) or len(numeric) > MAX_COLUMNS:
        raise NoSamplesError(
            f"{path} has lines of many thousand characters. A table of samples needs a "
            "row for each sample and a column for each channel."
        )
    starts = (k for k, row in enumerate(rows) if _is_sample(row, numeric))
    if not numeric or (first := next(starts, None)) is None:
        start = next((line for line in lines if line.strip()), "")
        raise NoSamplesError(
            f"{path} is no table of samples: it has no columns of numbers, and starts "
            f"with {start[:60]!r}."
        )
    # In a table of two columns, a word such as "rest" is half of a sample.
    words = [[cell for cell in row if not is_numeral(cell)] for row in rows[:first]]
    if first > 1 and words[-2] == words[-1] != rows[first - 1]:
        first = words.index(words[-1])
    width = Counter(len(row) for row in body).most_common(1)[0][0]
    headings, units = _headings(rows[:first], numeric)
    # A last column, such as one of comments, may be left off where it is empty.
    headings += [""] * (width - len(headings))
    cells = [plain_digits(c) for row in body for c in row if is_numeral(c)]
    preamble = "\n".join(" ".join(filter(None, row)) for row in rows[:first])
    decimal = decimal_mark(cells, whole=False)
    is_spaced = any(f"{delimiter} " in line for line in lines[first:])
    return Dialect(
        delimiter, is_spaced, decimal, first, headings, units, numeric, preamble
    )


def _likelihood(lines: list[str], delimiter: str) -> tuple[bool, int]:
    """Rank a delimiter by the numbers that it sets free."""
    rows = [split_cells(line, delimiter) for line in lines]
    n_numbers = sum(is_numeral(cell) for row in rows for cell in row)
    splits = sum(len(row) > 1 for row in rows) > len(rows) / 2
    # Decimal commas would outnumber the tabs or semicolons between the cells.
    return delimiter in "\t;|" and splits and n_numbers >= len(rows) / 2, n_numbers


def split_cells(line: str, delimiter: str) -> list[str]:
    """Return the cells of one line."""
    line = " ".join(line.split()) if delimiter == " " else line
    try:
        [cells] = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        return []
    is_plain = line.isascii() and line.replace("\t", "").isprintable()
    return list(map(str.strip if is_plain else trimmed, cells))


def is_numeral(cell: str) -> bool:
    """Tell whether a cell spells a number, in any locale."""
    return bool(NUMBER.fullmatch(cell) or NUMBER.fullmatch(plain_digits(cell)))


def _is_sample(row: list[str], numeric: list[int]) -> bool:
    cells = [row[k] if k < len(row) else "" for k in numeric]
    n_numbers = sum(map(is_numeral, cells))
    is_comment = bool(row and COMMENT.match(row[0]))
    return not is_comment and n_numbers > len(cells) / 2 and not _counts_columns(row)


def _counts_columns(row: list[str]) -> bool:
    """Tell whether a row numbers the columns, as in ``time,1,2,3``."""
    numbers = [cell for cell in row if is_numeral(cell)]
    return len(numbers) > 2 and any(
        numbers == [str(start + k) for k in range(len(numbers))] for start in (0, 1)
    )


def _headings(
    above: list[list[str]], numeric: list[int]
) -> tuple[list[str], list[str]]:
    """Return the last row that names the columns, and a row of units below it."""
    units: list[str] = []
    for row in reversed(above):
        if listed := [cell for cell in row if cell.startswith("labels:")]:  # Emotiv's
            return listed[0].removeprefix("labels:").split(), units
        named = [row[k] for k in numeric if k < len(row) and row[k] not in EMPTY]
        if len(named) <= len(numeric) / 2 or (
            _counts_columns(row) and all(map(is_numeral, named))  # as pandas writes
        ):
            continue
        if not units and sum(volts_in(c) is not None for c in named) >= len(named) / 2:
            units = row
        elif not COMMENT.match(row[0]):
            return row, units
        elif len(row) > numeric[-1] > 1 and not re.search("[=:]", "".join(row)):
            names = [row[0].lstrip("#%/ "), *row[1:]]  # as NumPy and MATLAB write them
            return (names if names[0] or numeric[0] else names[1:]), units
    return [], units
