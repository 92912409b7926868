"""The settings that messages and findings suggest, as a subcommand's options."""

from __future__ import annotations

import argparse
import math
import shlex
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ._options import flag

if TYPE_CHECKING:
    from ..diagnosis.finding import Finding


class OptionSpeller:
    """Spells settings with the options that one subcommand has."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.names = set(vars(args))
        self.dropped = sorted(set(getattr(args, "drop", None) or ()))

    def suggested(self, findings: Iterable[Finding]) -> str:
        """Return the findings' suggestions as one line of options."""
        mended = {k: v for finding in findings for k, v in finding.suggestion.items()}
        options = (self(name, value) for name, value in mended.items())
        return " ".join(filter(None, options))

    def __call__(self, name: str, *given: Any) -> str:
        """Spell one argument; the result is empty if there is no option for it."""
        if name not in self.names:
            return ""
        if not given or given[0] is True:
            return flag(name)
        if (value := given[0]) is None and name != "line_freq":
            return ""
        if name == "drop":
            value = [self._before_dropping(number) for number in value]
        if isinstance(value, Mapping):
            spell = _degrees if name == "phases" else _word
            words = [f"{label}={spell(item)}" for label, item in value.items()]
        elif isinstance(value, list | tuple):
            words = [(_degrees if name == "phases" else _word)(item) for item in value]
        else:
            words = ["none" if value is None else _word(value)]
        return shlex.join([flag(name), *words])

    def _before_dropping(self, number: int) -> int:
        """Return the number that an epoch had before ``--drop`` took others out."""
        for dropped in self.dropped:
            number += dropped <= number
        return number


def _word(value: Any) -> str:
    if value is None:
        return "rest"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _degrees(radians: float) -> str:
    return f"{math.degrees(radians):.4g}deg"
