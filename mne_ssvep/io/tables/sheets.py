"""A text file or a workbook becomes rows of cells, however it was saved."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

MAX_TABLE_BYTES = 10**7
ZIP_SIGNATURE = b"PK\x03\x04"
_MAX_UNPACKED_BYTES = 10 * MAX_TABLE_BYTES
_MAX_COLUMNS = 256  # of a workbook, whose formatted empty cells can run to 16,384
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a"))
# What a table brings along from a chat or a terminal: Markdown's fences and its rule
# below the header, and colour codes.
_DECORATION = re.compile(
    r"(?m)^[ \t]*(```+|~~~+)[\w ]*(?=\r?$)|^[ :]*\|?[ :]*-{3,}[ :]*\|[ :|-]*(?=\r?$)"
    r"|\x1b\[[\d;]*m"
)

Row = tuple[int, list[str]]  # the line's number, and its cells


@dataclass(frozen=True)
class Sheet:
    """One reading of a file: a workbook's sheet, or text split at one delimiter."""

    rows: list[Row]  # without the empty ones
    title: str = ""
    delimiter: str = ""
    guessed_encoding: bool = False


def read_sheets(
    path: Path, encoding: str | None = None, most: int | None = None
) -> Iterator[Sheet]:
    """Yield the ways to read a file, of which the caller takes one that fits.

    Reading stops after the ``most`` rows that are not empty.
    """
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; name the table in it.")
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    with path.open("rb") as file:
        content = file.read(MAX_TABLE_BYTES + 1)
    if len(content) > MAX_TABLE_BYTES:
        raise ValueError(f"{path} is larger than the limit of 10 MB for a table.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old or locked workbook. Save it as .xlsx.")
    if content.startswith(ZIP_SIGNATURE):
        yield from _workbook_sheets(path, most)
        return
    text, guessed = _decode(content, encoding, path)
    for delimiter in "\t;,| ":
        if delimiter in text or delimiter == " ":
            yield Sheet(_split(text, delimiter, path, most), "", delimiter, guessed)


def stated_encoding(start: bytes, given: str | None) -> str | None:
    """Return the encoding that a file's first bytes show, or else the given one."""
    marked = (name for mark, name in _MARKS.items() if start.startswith(mark))
    encoding = next(marked, given)
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if encoding is None and max(even, odd) > len(start) / 5:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        b"a".decode(encoding or "utf-8", "ignore")
    except LookupError:
        raise ValueError(f"{encoding!r} is no text encoding; cp1252 is one.") from None
    return encoding


def _decode(content: bytes, encoding: str | None, path: Path) -> tuple[str, bool]:
    """Return the text, and whether its encoding is a guess."""
    encoding = stated_encoding(content, encoding)
    try:
        text, guessed = content.decode(encoding or "utf-8"), False
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ValueError(f"{path} is not {encoding} text: {error}.") from None
        text, guessed = content.decode("cp1252", "replace"), True
    if "\0" in text.rstrip("\0"):
        raise ValueError(f"{path} is no table. Save it as CSV, TSV or xlsx.")
    return _DECORATION.sub("", text.rstrip("\0").translate(_INVISIBLE)), guessed


def _split(text: str, delimiter: str, path: Path, most: int | None) -> list[Row]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +", "", re.sub(r"[^\S\r\n]+", " ", text))
    reader = csv.reader(
        io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
    )
    rows = ((reader.line_num, [trimmed(cell) for cell in cells]) for cells in reader)
    try:
        return list(islice((row for row in rows if any(row[1])), most))
    except csv.Error as error:
        raise ValueError(
            f"{path}, line {reader.line_num}: {error}. Look for a quote left open."
        ) from None


def _workbook_sheets(path: Path, most: int | None) -> list[Sheet]:
    values, formulas = workbook_rows(path, True, most), workbook_rows(path, False, most)
    sheets = []
    for title, rows in values.items():
        # A formula that was never calculated must not pass for an empty cell.
        lines = [
            [value or formula for value, formula in zip(*pair, strict=True)]
            for pair in zip(rows, formulas[title], strict=False)  # if cut at ``most``
        ]
        sheets.append(Sheet([r for r in enumerate(lines, 1) if any(r[1])], title))
    return sheets


def workbook_rows(
    path: Path, calculated: bool, most: int | None, max_bytes: int = _MAX_UNPACKED_BYTES
) -> dict[str, list[list[str]]]:
    """Return the rows of each visible sheet, with formulas or with their results."""
    try:
        with path.open("rb") as file:
            if sum(p.file_size for p in zipfile.ZipFile(file).infolist()) > max_bytes:
                raise ValueError(
                    f"unpacked, it is past the limit of {max_bytes / 1e6:,.0f} MB"
                )
            return _cells(file, calculated, most)
    except Exception as error:  # a damaged workbook fails in many ways
        raise ValueError(
            f"{path} could not be read as an xlsx workbook ({error}). Save the table "
            "as xlsx or CSV."
        ) from error


def _cells(
    file: BinaryIO, calculated: bool, most: int | None
) -> dict[str, list[list[str]]]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of styles, which are not read
        book = openpyxl.load_workbook(file, read_only=True, data_only=calculated)
        found = {}
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()  # some programs state them wrongly
                found[sheet.title] = _first_rows(
                    sheet.iter_rows(values_only=True), most
                )
    return found


def _first_rows(rows: Iterable[Any], most: int | None) -> list[list[str]]:
    found, n_filled = [], 0
    for row in rows:
        found.append([trimmed(value) for value in row[:_MAX_COLUMNS]])
        if (n_filled := n_filled + any(found[-1])) == most:
            break
    return found


def trimmed(value: Any) -> str:
    """Return a cell as text, without invisible characters or space around it."""
    if isinstance(value, str) and value.isascii() and value.isprintable():
        return value.strip()  # as nearly every cell is
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None else str(value)
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()
