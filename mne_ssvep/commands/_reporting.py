"""What ``demo`` and ``report`` share: analyse, print, and write the report."""

from __future__ import annotations

import argparse
import sys
import textwrap
import webbrowser
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from .._utils.files import atomic_write, check_output
from ._advice import OptionSpeller
from ._options import progress

if TYPE_CHECKING:
    import mne
    import pandas as pd

    from ..report.analysis import Analysis


def check_report_path(args: argparse.Namespace) -> None:
    """Refuse an output that cannot be written, before the work starts."""
    if args.out.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"--out must end in .html, got {args.out}.")
    check_output(args.out, args.overwrite)


def write_report(
    args: argparse.Namespace,
    epochs: mne.BaseEpochs,
    settings: dict[str, Any],
    title: str,
    table: Callable[[Analysis], pd.DataFrame] | None = None,
    **options: Any,
) -> Analysis:
    """Save the report and any ``table``, then print the summary.

    The ``options`` are those of ``analyse``.
    """
    from .._utils.log import log_level, warn
    from ..io.export import write_table
    from ..report.analysis import analyse
    from ..report.assemble import assemble

    with log_level("warning"):
        analysis = analyse(epochs, settings, progress=progress, **options)
        report = assemble(analysis, title, progress=progress)
    _save(report, args)
    if table is not None:
        write_table(table(analysis), args.table, args.overwrite)
    for message in analysis.news(analysis.cautions.warned):
        warn(message)
    _print_summary(analysis, OptionSpeller(args))
    _announce(args)
    if table is not None:
        say(f"Wrote {args.table}")
    return analysis


def save_report(report: mne.Report, args: argparse.Namespace) -> None:
    """Write ``--out`` whole or not at all, and show it if ``--open`` asks."""
    _save(report, args)
    _announce(args)


def _save(report: mne.Report, args: argparse.Namespace) -> None:
    with atomic_write(args.out, args.overwrite) as draft:
        report.save(draft, open_browser=False, verbose="error")


def _announce(args: argparse.Namespace) -> None:
    say(f"Wrote {args.out}")
    if args.open:
        webbrowser.open(args.out.expanduser().resolve().as_uri())


def printable(text: str) -> str:
    """Spell out the control codes in users' text, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Print users' text, whatever the terminal's encoding, with no control codes."""
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding))


def say_wrapped(paragraphs: Iterable[str]) -> None:
    """Print paragraphs that fit a terminal, without breaking an option or a name."""
    for paragraph in paragraphs:
        lines = textwrap.fill(
            paragraph, 88, break_on_hyphens=False, break_long_words=False
        )
        say(lines + "\n")


def _print_summary(analysis: Analysis, speller: OptionSpeller) -> None:
    from ..report.summary import (
        accuracy_table,
        finding_boxes,
        stimulus_table,
        summary_paragraphs,
    )

    say_wrapped(f"{k.heading} {k.message}" for k in finding_boxes(analysis))
    if options := speller.suggested(analysis.findings or ()):
        say(f"The suggestions above, as options: {options}\n")
    if (rows := stimulus_table(analysis)) is not None:
        say(rows.to_string(index=False) + "\n")
    say_wrapped(summary_paragraphs(analysis))
    if analysis.sweep is not None:
        say("Accuracy by window length")
        say(accuracy_table(analysis.sweep).to_string(index=False) + "\n")
