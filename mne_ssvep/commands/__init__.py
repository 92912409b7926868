"""The ``mne-ssvep`` command: one file for each subcommand.

Each has ``add_arguments(parser)`` and ``run(args)``, and imports MNE only in ``run``,
so that ``--help`` answers at once.
"""

import argparse
import importlib
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from .._utils.advice import spelled_by
from ._advice import OptionSpeller
from ._reporting import printable

# What a user's mistake raises. Anything else is a bug, and keeps its traceback.
_MISTAKES = (ValueError, TypeError, OSError, ImportError)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = make_parser().parse_args(argv)
    os.environ.setdefault("MPLBACKEND", "agg")  # figures go into files only
    with warnings.catch_warnings(), spelled_by(OptionSpeller(args)):
        warnings.simplefilter("always", RuntimeWarning)
        warnings.showwarning = _warning_printer()
        try:
            return args.run(args) or 0
        except _MISTAKES as error:
            if args.debug:
                raise
            print(f"mne-ssvep: error: {_one_line(str(error))}", file=sys.stderr)
            return 1
        except MemoryError:
            print("mne-ssvep: error: there is not enough memory", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("mne-ssvep: interrupted", file=sys.stderr)
            return 130


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of all subcommands."""
    parser = _Parser(prog="mne-ssvep", description="Decode and measure SSVEPs.")
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for _, name, _ in pkgutil.iter_modules(__path__):
        if name.startswith("_"):
            continue
        module = importlib.import_module(f"{__name__}.{name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        subparser = subparsers.add_parser(
            name,
            help=summary,
            description=module.__doc__,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(subparser)
        subparser.add_argument(
            "--debug", action="store_true", help="show the traceback of an error"
        )
        subparser.set_defaults(run=module.run)
    return parser


def _warning_printer() -> Any:
    """Return a ``showwarning`` that prints each message once, on one line."""
    seen = set()

    def show(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            text = _one_line(str(message))
            print(f"mne-ssvep: warning: {text}", file=sys.stderr)

    return show


def _one_line(message: str) -> str:
    """Join the lines, and disarm control codes that came from a file."""
    return printable(" ".join(message.split()))
