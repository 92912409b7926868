"""Find a table's header and columns, and read its numbers in any locale."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..._utils.advice import option
from ..._utils.checks import listing
from ..._utils.log import warn
from ..._utils.types import Label
from ..export import FORMULA
from .sheets import Row, Sheet, read_sheets

EMPTY_CELLS = ("", "n/a", "na", "#n/a", "nan", "null", "none", "-", "–", "—")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.I | re.ASCII)
_GROUPED = r"[+-]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?"


class NoHeaderError(ValueError):
    """No row of a file has the headings that are needed."""


class NoRowsError(ValueError):
    """A table is its header alone."""


@dataclass(frozen=True)
class Table:
    """The rows below a header."""

    path: Path
    header: list[str]
    rows: list[Row]
    guessed_encoding: bool = False

    def columns(self, patterns: Sequence[str]) -> list[int]:
        """Return the columns whose heading matches, in the order of the patterns."""
        return _matching(self.header, patterns)

    def column(self, patterns: Sequence[str]) -> int | None:
        """Return the one column that matches the earliest pattern, if any does."""
        for pattern in patterns:
            found = self.columns([pattern])
            if len(found) > 1:
                raise ValueError(
                    f"{self.path} has the columns "
                    f"{listing(self.header[k] for k in found)}. Keep one of them."
                )
            if found:
                return found[0]
        return None

    def cells(self, column: int) -> list[str]:
        """Return a column's text; a short row's missing cell is empty."""
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def names(self, column: int) -> list[str]:
        """Return a column of labels, without the guard that ``write_table`` adds."""
        names = [
            cell[1:] if cell[:1] == "'" and FORMULA.match(cell[1:]) else cell
            for cell in self.cells(column)
        ]
        unsure = [name for name in names if not name.isascii()]
        if self.guessed_encoding and unsure:
            warn(
                f"{self.path} is not Unicode text, and was read as Western European "
                f"(cp1252), which gives {unsure[0]!r}. If that is wrong, save it as "
                f"UTF-8, or name its code page with {option('encoding')}."
            )
        return names

    def numbers(
        self, column: int, cells: Sequence[str] | None = None, *, whole: bool = False
    ) -> list[float | None]:
        """Return a column's numbers, ``None`` where missing.

        ``cells`` stand in for the column's, with their units taken off. In ``whole``
        numbers, a point or comma before three digits groups thousands.
        """
        cells = self.cells(column) if cells is None else cells
        spelled = [plain_digits(cell) for cell in cells]
        decimal = decimal_mark(spelled, whole)
        grouping = "," if decimal == "." else "."
        numbers: list[float | None] = []
        for row, text in enumerate(spelled):
            if cells[row].lower() in EMPTY_CELLS:
                numbers.append(None)
                continue
            grouped = _GROUPED.format(re.escape(grouping), re.escape(decimal))
            if re.fullmatch(grouped, text) and (whole or decimal in text):
                text = text.replace(grouping, "")
            elif grouping in text and re.fullmatch(grouped, text):
                raise self.fault(
                    row,
                    column,
                    f"is ambiguous where other rows have {decimal!r} as their decimal "
                    "mark. Use one mark, and no separator of thousands",
                )
            text = text.replace(",", ".")
            if not _NUMBER.fullmatch(text) or (whole and float(text) % 1):
                raise self.fault(row, column, f"is no {'whole ' * whole}number")
            numbers.append(float(text))
        return numbers

    def fault(self, row: int, column: int, problem: str) -> ValueError:
        """Return an error that names the line, the column and the value."""
        return ValueError(
            f"{self.path}, line {self.rows[row][0]}: {self.cells(column)[row][:60]!r} "
            f"in the column {self.header[column]!r} {problem}."
        )


def read_table(
    path: Path,
    required: Sequence[Sequence[str]],
    example: str,
    encoding: str | None,
    max_stimuli: int | None = None,
) -> Table:
    """Read the table whose header has a column for each group of patterns."""
    most = max_stimuli and 10 * max_stimuli  # which leaves room for titles and comments
    found: list[tuple[Sheet, int]] = []
    first_lines = []
    for sheet in read_sheets(path, encoding, most):
        first_lines += [(sheet.delimiter or ",").join(row[1]) for row in sheet.rows[:1]]
        if (position := _header_position(sheet, required)) is not None:
            found.append((sheet, position))
            if sheet.delimiter:
                break
    if not found:
        start = f"starts with {first_lines[0][:80]!r}" if first_lines else "is empty"
        raise NoHeaderError(f"{path} needs a header such as {example}, but {start}.")
    sheet, position = found[0]
    if len(found) > 1:
        warn(
            f"The sheets {listing(s.title for s, _ in found)} of {path} each hold such "
            "a table. The first was read."
        )
    header = sheet.rows[position][1]
    rows = [
        row
        for row in sheet.rows[position + 1 :]
        if row[1] != header and not _is_comment(row[1])
    ]
    if not rows:
        raise NoRowsError(f"{path} has no rows below its header.")
    # One more row is allowed, for rest.
    if max_stimuli and (len(rows) > max_stimuli + 1 or len(sheet.rows) == most):
        raise ValueError(f"{path} has rows past the limit of {max_stimuli:,} stimuli.")
    _check_widths(path, header, rows, sheet.delimiter)
    return Table(path, header, rows, sheet.guessed_encoding)


def typed_label(text: str, event_names: Iterable[str] = ()) -> Label:
    """Return the event name or tag that a typed label means, or else a code or text."""
    known = {part for name in event_names for part in (name, *name.split("/"))}
    if text in known:
        return text
    if re.fullmatch(r"[+-]?\d+([.,]0+)?", text, re.ASCII):
        code = int(re.split("[.,]", text)[0])
        return str(code) if str(code) in known else code
    alike = [name for name in known if folded(name) == folded(text)]
    return alike[0] if len(alike) == 1 else text


def heading_key(heading: str) -> str:
    """Spell a heading in lower-case words: ``Phase (°)`` is ``phase deg``."""
    text = heading.casefold().replace("°", " deg ").replace("π", " pi ")
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z0-9]+", text))


def folded(name: str) -> str:
    """Spell a name without regard to letter case, spaces or the decimal mark."""
    lower = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"(?<=\d),(?=\d)", ".", "".join(lower.split()))


def _matching(header: Sequence[str], patterns: Sequence[str]) -> list[int]:
    keys = [heading_key(heading) for heading in header]
    return [
        column
        for pattern in patterns
        for column, key in enumerate(keys)
        if re.fullmatch(pattern, key)
    ]


def _header_position(sheet: Sheet, required: Sequence[Sequence[str]]) -> int | None:
    """Return the first row that is a header, past any title."""
    for position, (_, cells) in enumerate(sheet.rows[:100]):
        if all(_matching(cells, patterns) for patterns in required):
            return position
    return None


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0][:1] == "#" and not any(cells[1:]))


def _check_widths(path: Path, header: list[str], rows: list[Row], mark: str) -> None:
    """Refuse a row that a decimal comma or a space has split into too many cells."""
    width = max(k for k, heading in enumerate(header) if heading) + 1
    for line, cells in rows:
        if mark and any(cells[width:]):
            raise ValueError(
                f"{path}, line {line}: {mark.join(cells)[:80]!r} has more cells than "
                f"the header's {width}. Put a cell that holds {mark!r} in quotes, and "
                "give each column a heading."
            )
        if mark and any("\n" in cell and mark in cell for cell in cells[:1]):
            raise ValueError(f"{path}, above line {line}: a quote is left open.")


def plain_digits(cell: str) -> str:
    """Spell a number in ASCII, without spaces or apostrophes between thousands."""
    if cell.isascii() and " " not in cell and "'" not in cell:
        return cell
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").removeprefix("'")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)


def decimal_mark(cells: Sequence[str], whole: bool) -> str:
    """Return the mark that the column's unambiguous cells use for decimals."""
    for text in cells:
        marks = re.findall("[.,]", text)
        if len(set(marks)) == 2:
            return marks[-1]
        if len(marks) == 1 and not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text):
            return marks[0]
    mark = next((m for text in cells for m in re.findall("[.,]", text)), ".")
    return {".": ",", ",": "."}[mark] if whole else mark
