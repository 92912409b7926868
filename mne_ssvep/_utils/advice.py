"""A message names a setting as data, and is spelled for whoever will read it.

In Python that is ``line_freq=60``. While the command runs, it is ``--line-freq 60``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Takes a name and at most one value. It returns "" for a setting that it cannot spell.
Speller = Callable[..., str]

_spellers: list[Speller] = []  # not a context variable, as threads write messages too
# Settings that are options of the command, and statements in Python.
_STATEMENTS = {
    "bads": "epochs.info['bads'] += {}",
    "drop": "epochs.drop({})",
    "scale": "epochs.apply_function(lambda x: x * {})",
}


def setting(name: str, *value: Any) -> str:
    """Spell a setting, with a value if one is given."""
    if _spellers and (option := _spellers[-1](name, *value)):
        return option
    if not value:
        return name
    text = f"{value[0]:g}" if isinstance(value[0], float) else repr(value[0])
    return _STATEMENTS.get(name, name + "={}").format(text)


def option(name: str) -> str:
    """Spell a setting whose name is a plain word, which prose would swallow."""
    spelled = setting(name)
    return f"{name}= (--{name.replace('_', '-')})" if spelled == name else spelled


def rest_value() -> str:
    """Spell what stands in place of a frequency for a rest class."""
    return "'rest'" if _spellers else "None"


def in_python(sentence: str) -> str:
    """Return advice that no option can follow; nothing while the command runs."""
    return "" if _spellers else f" {sentence}"


@contextmanager
def spelled_by(speller: Speller) -> Iterator[None]:
    """Let the block's messages spell their settings this way."""
    _spellers.append(speller)
    try:
        yield
    finally:
        _spellers.pop()
