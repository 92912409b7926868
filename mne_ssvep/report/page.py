"""Put text, tables and figures into an ``mne.Report``; users' text stays text."""

from __future__ import annotations

import base64
import io
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._utils.log import gather_warnings
from ..io.export import write_table
from .cautions import Cautions

_TAGS = ("ssvep",)
_DPI = 110
_ROWS_IN_VIEW = 13
# Each severity's word, and its style among those of Bootstrap, which MNE includes.
_BOXES = {
    "error": ("Error", "danger"),
    "warning": ("Warning", "warning"),
    "note": ("Note", "info"),
    "fine": ("No findings", "success"),
}


class Box(NamedTuple):
    """A message that stands out."""

    severity: str
    kind: str  # may be empty
    message: str

    @property
    def heading(self) -> str:
        """The words in front of the message."""
        kind = f" ({self.kind})" if self.kind else ""
        return f"{_BOXES[self.severity][0]}{kind}."


class Card(NamedTuple):
    """One figure of the answer, in large type."""

    name: str
    value: str
    detail: str


@dataclass(frozen=True)
class Page:
    """One section of a report."""

    report: mne.Report
    section: str
    cautions: Cautions = field(default_factory=Cautions)

    @contextmanager
    def optional(self, title: str) -> Iterator[str]:
        """Run what adds an item; if the data do not allow it, say so in its place."""
        with self.cautions.optional(title, aside=self.section):
            yield title
        self.explain_absence(title)

    def explain_absence(self, part: str) -> None:
        """Say why a part is left out, if it is."""
        if why := self.cautions.left_out.get(part):
            self.add(part, paragraphs([f"Left out. {why}"]))

    def add(self, title: str, *blocks: str) -> None:
        """Add an item. MNE escapes its title; the blocks come from this module."""
        self.report.add_html("".join(blocks), title, section=self.section, tags=_TAGS)

    def boxes(self, boxes: Iterable[Box]) -> str:
        """Return messages in the colours of their severity."""
        return "".join(
            f'<div class="alert alert-{_BOXES[box.severity][1]} py-2 mb-2" '
            f'style="overflow-wrap:anywhere"><strong>{escape(box.heading)}</strong> '
            f"{escape(box.message)}</div>"
            for box in boxes
        )


def open_report(report: mne.Report | None, title: str) -> tuple[mne.Report, str]:
    """Return the user's report or a new one, and the prefix of our sections."""
    if report is None:
        return mne.Report(title=title, verbose="error"), ""
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report or None, got {report!r}.")
    # MNE merges sections of one name, so ours are kept apart from the user's.
    return report, f"{title}: "


def paragraphs(texts: Iterable[str]) -> str:
    """Return plain paragraphs."""
    return "".join(f"<p>{escape(text)}</p>" for text in texts if text)


def bullets(texts: Iterable[str]) -> str:
    """Return a list."""
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in texts)}</ul>"


def code(text: str) -> str:
    """Return code; that of ``Report.add_code`` starts folded."""
    return f"<pre>{escape(text)}</pre>"


def cards(items: Iterable[Card]) -> str:
    """Return the cards side by side."""
    markup = "".join(
        '<div class="col border-start border-3 border-primary" '
        'style="min-width:10rem;overflow-wrap:anywhere">'
        f'<div class="small text-muted">{escape(card.name)}</div>'
        f'<div class="fs-5 fw-bold lh-sm">{escape(card.value)}</div>'
        f'<div class="small text-muted">{escape(card.detail)}</div></div>'
        for card in items
    )
    return f'<div class="row mx-0 mb-2 gy-2">{markup}</div>'


def table(frame: pd.DataFrame, caption: str = "", header: bool = True) -> str:
    """Return a table, which scrolls if it is long or wide."""

    def row(cells: Iterable[object], tag: str) -> str:
        return f"<tr>{''.join(cell(str(value), tag) for value in cells)}</tr>"

    def cell(text: str, tag: str) -> str:
        unbroken = ' class="text-nowrap"' * (
            tag == "td" and " " in text and len(text) < 18
        )
        return f"<{tag}{unbroken}>{escape(text)}</{tag}>"

    if len(frame) > _ROWS_IN_VIEW:  # some browsers hide the scroll bar
        caption = f"Scroll the table for all {len(frame):,} rows. {caption}".strip()
    head = f'<thead class="sticky-top bg-white" style="z-index:1">{row(frame, "th")}'
    body = "".join(row(cells, "td") for cells in frame.itertuples(index=False))
    return (
        '<div style="max-height:26rem;overflow:auto"><table class="table table-sm '
        f'table-striped small mb-1">{f"{head}</thead>" * header}<tbody>{body}</tbody>'
        f'</table></div><p class="figure-caption">{escape(caption)}</p>'
    )


def picture(figure: Figure, caption: str) -> str:
    """Return a figure as an image, and close it."""
    # Not through Report.add_figure, which shears figures of some pixel sizes.
    image = io.BytesIO()
    with gather_warnings(kinds=(UserWarning,)) as said:
        if (engine := figure.get_layout_engine()) is not None:
            engine.execute(figure)  # savefig would draw everything twice to do this
            figure.set_layout_engine(None)
        figure.savefig(image, dpi=_DPI, pil_kwargs={"compress_level": 3})
    plt.close(figure)
    if any("Glyph" in message for message in said):
        caption += " Boxes stand for letters that Matplotlib's font lacks."
    return (
        '<figure class="figure d-block mb-2"><img class="img-fluid mx-auto d-block" '
        f'alt="{escape(caption.partition(". ")[0])}" src="data:image/png;base64,'
        f'{base64.b64encode(image.getvalue()).decode()}">'
        f'<figcaption class="figure-caption">{escape(caption)}</figcaption></figure>'
    )


def download(frame: pd.DataFrame, name: str) -> str:
    """Return a link that saves a table as CSV, from within the page."""
    with tempfile.TemporaryDirectory() as folder:
        content = write_table(frame, Path(folder) / "table.csv").read_bytes()
    return (
        f'<p><a download="{escape(name)}" href="data:text/csv;base64,'
        f'{base64.b64encode(content).decode()}">'
        f"Save {escape(name)}</a> ({len(frame):,} rows)</p>"
    )


def number(value: float, digits: int = 3) -> str:
    """Spell a measurement for a table, without an exponent where it is ordinary."""
    if not np.isfinite(value):
        return "–"
    if value == 0 or 10 ** (digits - 1) <= abs(value) < 1e6:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".rstrip(".")


def p_value(p: float, sentence: bool = False) -> str:
    """Spell a p-value for a table, or for a sentence."""
    if not np.isfinite(p):
        return "–"
    if p < 0.001:
        return "p < 0.001" if sentence else "< 0.001"
    return f"{'p = ' * sentence}{p:.{3 if p < 0.1 else 2}f}"


def counted(count: int, noun: str) -> str:
    """Return such as ``1 epoch`` and ``2 epochs``."""
    return f"{count} {noun}{'s' * (count != 1)}"


def joined(names: Iterable[object], most: int = 8) -> str:
    """Return such as ``a, b and c``."""
    items = [str(name) for name in names]
    if len(items) > most:
        items[most - 1 :] = [f"{len(items) - most + 1} more"]
    return " and ".join([", ".join(items[:-1]), items[-1]] if items[1:] else items)


def percent(fraction: float) -> str:
    """Spell a fraction, with two digits even where it is small."""
    return f"{100 * fraction:.2g}%" if fraction < 0.1 else f"{fraction:.0%}"
