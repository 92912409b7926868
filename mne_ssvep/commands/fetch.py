"""List the public data sets with their sizes and terms, or download one."""

from __future__ import annotations

import argparse
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ._reporting import say

if TYPE_CHECKING:
    from ..datasets.base import Dataset


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "dataset", nargs="?", help="the set to download (default: only list the sets)"
    )
    parser.add_argument(
        "--subject",
        "--subjects",
        nargs="+",
        action="extend",
        type=int,
        metavar="N",
        help="the subjects to download (default: all)",
    )
    parser.add_argument(
        "--path",
        type=Path,
        metavar="FOLDER",
        help="the data folder (default: MNE_DATA, else ~/mne_data)",
    )
    parser.epilog = "MNE_SSVEP_MIRROR=URL replaces the hosts with URL/<set>/<file>."


def run(args: argparse.Namespace) -> None:
    """List or download."""
    from ..datasets import get_dataset, list_datasets

    if args.dataset is not None:
        _download(get_dataset(args.dataset), args.subject, args.path)
    elif args.subject:
        raise ValueError(f"--subject needs a data set: {', '.join(list_datasets())}.")
    else:
        for dataset in map(get_dataset, list_datasets()):
            say(_describe(dataset, dataset.subjects, args.path) + "\n")
        say("To download: mne-ssvep fetch kalunga2016 --subject 3")


def _download(dataset: Dataset, subjects: list[int] | None, path: Path | None) -> None:
    chosen = dict.fromkeys(subjects or dataset.subjects)
    # This also refuses an unknown subject, before any other is downloaded.
    say(_describe(dataset, chosen, path) + "\n")
    sys.stdout.flush()
    for subject in chosen:
        files = dataset.data_path(subject, path=path)
        say("\n  ".join([f"Subject {subject} is ready:", *map(str, files)]))
        sys.stdout.flush()


def _describe(dataset: Dataset, subjects: Iterable[int], path: Path | None) -> str:
    sizes: dict[str, int | None] = {}
    for subject in subjects:
        sizes |= dataset.file_sizes(subject)
    facts = {
        "Size": _total_size(list(sizes.values())),
        "Terms": dataset.terms,
        "Cite": dataset.citation,
    }
    lines = [f"{dataset.name}: {dataset.summary}"]
    for label, text in facts.items():
        lines += textwrap.wrap(
            text,
            88,
            initial_indent=f"  {label:8}",
            subsequent_indent=" " * 10,
            break_long_words=False,
            break_on_hyphens=False,
        )
    return "\n".join([*lines, f"  Folder  {dataset.folder(path)}"])


def _total_size(sizes: list[int | None]) -> str:
    if not sizes:
        return "no download; it is read from your own copy"
    known = sum(size or 0 for size in sizes)
    if not known:
        return "not known"
    total = f"{known / 1e9:.1f} GB" if known >= 1e9 else f"{known / 1e6:.0f} MB"
    return f"over {total}" if None in sizes else total
