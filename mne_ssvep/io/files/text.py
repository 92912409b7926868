"""A text file or a workbook of samples becomes ``Columns``, however it was saved.

Once the first lines have shown the dialect, pandas parses the rest in blocks, straight
into one array.
"""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from ..._utils.log import warn
from ..._utils.types import Array
from ..tables.cells import EMPTY_CELLS, decimal_mark, plain_digits
from ..tables.sheets import ZIP_SIGNATURE, stated_encoding, trimmed, workbook_rows
from .columns import Columns, check_values, one_line, opened, volts_in
from .dialect import (
    COMMENT,
    EMPTY,
    MAX_COLUMNS,
    NUMBER,
    Dialect,
    is_numeral,
    likely_encoding,
    sideways_delimiter,
    sniff,
    split_cells,
)

_HEAD_BYTES = 2**18
_TAIL_BYTES = 2**14
_BLOCK_VALUES = 2**20
_MAX_WORKBOOK_BYTES = 10**9  # unpacked
_SUMMARY = re.compile(r"(grand )?total|sum|mean|average", re.I)


def read_text(path: Path, encoding: str | None) -> Columns:
    """Read a table with a row for each sample."""
    with path.open("rb") as file:
        if file.read(4) == ZIP_SIGNATURE:
            return _read(_workbook_as_text(path), path, "utf-8")
    with opened(path) as file:
        return _read(file, path, encoding)


def _workbook_as_text(path: Path) -> BinaryIO:
    text = io.StringIO()
    rows = max(
        workbook_rows(path, True, None, _MAX_WORKBOOK_BYTES).values(),
        key=len,
        default=[],
    )
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return io.BytesIO(text.getvalue().encode())


def _read(file: BinaryIO, path: Path, encoding: str | None) -> Columns:
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    encoding = stated_encoding(head, encoding) or likely_encoding(head)
    text = head.decode(encoding, "replace")
    if re.match(r"\s*[^\r\n]{2000}", text) and (mark := sideways_delimiter(text)):
        check_values(0.8 * len(text.split(mark)) * size / len(head), path)
        return _read_sideways(file, path, encoding, mark)
    dialect = sniff(text, path, whole=len(head) == size)
    dialect = _with_late_columns(dialect, file, size, encoding)
    width = len(dialect.headings)
    n_head_lines = max(text.count("\n"), text.count("\r"))
    # An estimate refuses a huge file at once; the count that follows is exact.
    check_values(0.8 * width * n_head_lines * size / len(head), path)
    n_lines = _count_lines(file, path, wide=b"\0" in "\n".encode(encoding))
    n_rows = n_lines + 1 - dialect.first_line
    check_values(width * n_rows, path)

    values = np.empty((width, n_rows))
    words: dict[int, Array] = {}
    n_read = 0
    for block in _blocks(file, path, encoding, dialect):
        rows = slice(n_read, n_read := n_read + len(block))
        for column, (_, cells) in enumerate(block.items()):
            if cells.dtype.kind in "fiub":
                values[column, rows] = cells.to_numpy()
                continue
            values[column, rows], others = _numbers_and_words(cells, dialect.decimal)
            if others is not None:
                if column not in words:
                    words[column] = np.full(n_rows, "", object)
                words[column][rows] = others
    columns = Columns(
        path,
        "a table of samples",
        values[:, :n_read],
        dialect.headings,
        {column: cells[:n_read] for column, cells in words.items()},
        lines=np.arange(1, n_read + 1) + dialect.first_line,
        preamble=dialect.preamble,
        volts={k: v for k, unit in enumerate(dialect.units) if (v := volts_in(unit))},
    )
    _keep_samples(columns, dialect.numeric)
    _drop_padding(columns)
    return columns


def _with_late_columns(
    dialect: Dialect, file: BinaryIO, size: int, encoding: str
) -> Dialect:
    """Add the columns that only later lines have, as muse-lsl's first marker adds."""
    file.seek(max(size - _TAIL_BYTES, 0) // 4 * 4)
    lines = file.read().decode(encoding, "replace").splitlines()[1:-1][-5:]
    widths = [len(split_cells(line, dialect.delimiter)) for line in lines]
    n_more = min(widths, default=0) - len(dialect.headings)
    return replace(dialect, headings=dialect.headings + [""] * n_more)


def _drop_padding(columns: Columns) -> None:
    """Take off the empty columns that delimiters at the end of each line make."""
    width = len(columns.headings)
    while (
        width > 1
        and not columns.headings[width - 1]
        and width - 1 not in columns.text
        and np.isnan(columns.values[width - 1]).all()
    ):
        width -= 1
    columns.values, columns.headings = columns.values[:width], columns.headings[:width]


def _read_sideways(file: BinaryIO, path: Path, encoding: str, mark: str) -> Columns:
    """Read a table with a line for each channel, which may start with its name."""
    file.seek(0)
    headings, channels = [], []
    stream = io.TextIOWrapper(file, encoding, "replace", newline=None)
    try:
        for number, line in enumerate(stream, 1):
            if not (line := line.strip(f"\ufeff\n {mark}")):
                continue
            name, _, rest = line.partition(mark)
            headings.append("" if is_numeral(trimmed(name)) else name.strip('" '))
            line = rest if headings[-1] else line
            cells = (line if mark == "," else line.replace(",", ".")).split(mark)
            channels.append(np.array(list(filter(None, cells)), float))
            if len(channels[-1]) != len(channels[0]) or number > MAX_COLUMNS:
                raise ValueError(f"it is not one more of {len(channels[0])} values")
    except ValueError as error:
        raise ValueError(
            f"{path} seems to have a line for each channel, but is damaged or cut off "
            f"in line {number}: {one_line(error)}."
        ) from None
    finally:
        stream.detach()
    origin = "a table with a line for each channel"
    return Columns(path, origin, np.array(channels), headings)


def _count_lines(file: BinaryIO, path: Path, wide: bool) -> int:
    """Return the number of line breaks, or a little more."""
    file.seek(0)
    n_lines = 0
    while block := file.read(2**20):
        if not wide and (zero := block.find(b"\0")) >= 0:
            line = n_lines + block.count(b"\n", 0, zero) + 1
            raise ValueError(
                f"{path} is damaged: line {line} holds zero bytes, as a crash leaves "
                "them. Remove that part, or use another copy."
            )
        codes = np.frombuffer(block, np.uint8)
        n_lines += int(np.count_nonzero(codes == 10))
        if b"\r" in block:
            n_lines += int(np.count_nonzero((codes[:-1] == 13) & (codes[1:] != 10))) + 1
    return n_lines


def _blocks(
    file: BinaryIO, path: Path, encoding: str, dialect: Dialect
) -> Iterator[pd.DataFrame]:
    """Parse the samples; a blank line stays, so that rows tell the lines."""
    file.seek(0)
    width = len(dialect.headings)
    stream = io.TextIOWrapper(file, encoding, "replace", newline=None)
    for _ in range(dialect.first_line):
        stream.readline()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            yield from pd.read_csv(
                stream,
                sep=r"\s+" if dialect.delimiter == " " else dialect.delimiter,
                decimal=dialect.decimal,
                names=range(width),
                index_col=False,
                na_values=EMPTY,
                skipinitialspace=dialect.is_spaced,  # which slows pandas down
                skip_blank_lines=False,
                low_memory=False,
                chunksize=_BLOCK_VALUES // width,
            )
    except (pd.errors.ParserError, pd.errors.ParserWarning, UnicodeError) as error:
        cause = one_line(error)
        if found := re.search(r"in line (\d+), saw (\d+)", cause):
            line = int(found[1]) + dialect.first_line
            cause = f"line {line} has {found[2]} cells, where the others have {width}"
        elif isinstance(error, pd.errors.ParserWarning):
            cause = f"a line has more cells than the others' {width}"
        elif "EOF inside string" in cause:
            cause = "a quote is left open"
        raise ValueError(f"{path} is damaged: {cause}.") from None
    finally:
        stream.detach()


def _numbers_and_words(cells: pd.Series, decimal: str) -> tuple[Array, Array | None]:
    """Split a column that is not plainly numeric into its numbers and its words."""
    codes, distinct = pd.factorize(cells.to_numpy(object))  # −1 for an empty cell
    numbers = np.full(len(distinct) + 1, np.nan)
    words = np.append(distinct, "")
    if len(distinct) < 100 or not all(":" in str(cell) for cell in distinct[:100]):
        # A spreadsheet may give one column another mark than the rest.
        spelled = (plain_digits(str(cell).strip()) for cell in distinct[:2000])
        decimal = decimal_mark([*filter(is_numeral, spelled), f"0{decimal}5"], False)
        for k, cell in enumerate(distinct):  # but clock times are parsed in one go
            word = trimmed(cell)
            number = _number(word, decimal)
            numbers[k] = np.nan if number is None else number
            words[k] = (
                word if number is None and word.lower() not in EMPTY_CELLS else ""
            )
    return numbers[codes], words[codes] if any(words) else None


def _number(cell: str, decimal: str) -> float | None:
    """Read a number that may have its thousands grouped."""
    text = plain_digits(cell)
    if not NUMBER.fullmatch(text):
        return None
    grouping = "," if decimal == "." else "."
    if re.fullmatch(
        rf"[+-]?[1-9]\d{{0,2}}([{grouping}]\d{{3}})+([{decimal}]\d*)?", text
    ):
        text = text.replace(grouping, "")
    text = text.replace(",", ".")
    return float(text) if text.count(".") <= 1 else None


def _keep_samples(columns: Columns, numeric: list[int]) -> None:
    """Take out blank lines, comments, sums, repeated headings and a line cut short."""
    assert columns.lines is not None
    values = columns.values
    n_numbers = np.zeros(columns.n_samples, np.int16)
    for column in numeric:
        n_numbers += ~np.isnan(values[column])
    kept = n_numbers > 0
    is_doubtful = n_numbers < len(numeric)
    is_doubtful[-3:] = True  # a row of sums may fill every column of numbers
    for row in np.flatnonzero(is_doubtful) if columns.text else ():
        words = {k: str(cells[row]) for k, cells in columns.text.items() if cells[row]}
        if COMMENT.match(words.get(0, "")) or _SUMMARY.fullmatch(words.get(0, "")):
            kept[row] = False
        elif not kept[row] and any(columns.headings[k] == words[k] for k in words):
            columns.joins.append(int(row))
        elif len(words) > 1 and max(words) > numeric[-1] and not n_numbers[row]:
            kept[row] = True  # a time and a marker, as Mind Monitor writes them
    filled = np.flatnonzero(kept & (n_numbers > 0))
    if len(filled) > 1 and _is_cut_short(columns, filled[-1], numeric[-1]):
        kept[filled[-1]] = False
        warn(
            f"{columns.path} is cut off within line {columns.lines[filled[-1]]}. The "
            "samples before it were read."
        )
    # A row that lacks a cell has the later ones in the wrong columns.
    short = kept & np.isnan(values[numeric[-1]]) & (n_numbers > len(numeric) / 2)
    short[: np.argmin(np.isnan(values[numeric[-1]]))] = (
        False  # a column that starts late
    )
    if numeric[-1] not in columns.text and short.sum() <= 0.01 * kept.sum():
        values[:, short] = np.nan
    if not kept.all():
        columns.joins = np.cumsum(kept)[columns.joins].tolist()
        columns.keep_rows(np.flatnonzero(kept))


def _is_cut_short(columns: Columns, row: int, last_numeric: int) -> bool:
    """Tell whether the last row ends before a column that the others fill."""
    if np.isnan(columns.values[last_numeric, row]):
        return not np.isnan(columns.values[last_numeric, max(row - 9, 0) : row]).any()
    return any(
        not cells[row] and cells[max(row - 9, 0) : row].all()
        for column, cells in columns.text.items()
        if column > last_numeric
    )
