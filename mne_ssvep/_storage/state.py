"""A decoder's state becomes JSON and a list of arrays, and back.

JSON's own values stand for themselves. Anything else is ``{kind: content}``. Nothing
is imported or called by a name in a file: classes are looked up in ``classes.py``.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from mne import BaseEpochs, Covariance, Info, Projection

from .._utils.types import Array
from .classes import class_named, explain_unstorable, name_in_file, stored_as

# Takes a class's name and an object's attributes, and returns both up to date.
Migration = Callable[[str, dict[str, Any]], tuple[str, dict[str, Any]]]

# The name that a migration gives an object whose owner it will rebuild.
OBSOLETE = "obsolete"

_COLLECTIONS = {"tuple": tuple, "set": set, "frozenset": frozenset}
_STEPPED = {"slice": slice, "range": range}
# The arguments of mne.Covariance; it may also hold the estimator that made it.
_COVARIANCE = ("data", "names", "bads", "projs", "nfree", "eig", "eigvec", "method")


@stored_as("UnsavedData")
@dataclass(frozen=True)
class UnsavedData:
    """Stands in a file for epochs that a setting holds, so that no EEG is saved."""


@dataclass
class Encoder:
    """Collects the arrays, and the names of the classes, of what it encodes."""

    arrays: list[Array] = field(default_factory=list)
    class_names: set[str] = field(default_factory=set)

    def encode(self, value: Any, where: str) -> Any:
        """Return JSON's types only; ``where`` locates the value in an error."""
        kind = type(value).__name__
        if isinstance(value, np.generic):  # first, as a float64 is also a float
            return {"scalar": [value.dtype.str, self.encode(value.item(), where)]}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, np.ndarray):
            return self._array(value, where)
        if isinstance(value, list | pd.Index):
            return self._items(value, where)
        if type(value) in _COLLECTIONS.values():
            return {kind: self._items(value, where)}
        if isinstance(value, slice | range):
            return {kind: self._items((value.start, value.stop, value.step), where)}
        if isinstance(value, complex):
            return {"complex": [value.real, value.imag]}
        if isinstance(value, np.random.Generator | np.random.RandomState):
            return self._random(value, where)
        if isinstance(value, BaseEpochs) or getattr(value, "holds_eeg", False):
            return self._object(UnsavedData(), where)
        if isinstance(value, Info):
            return {"Info": value.to_json_dict()}
        if isinstance(value, Covariance):
            return {"Covariance": self._items(map(value.get, _COVARIANCE), where)}
        if isinstance(value, Mapping | pd.Series):
            pairs = [self._items(pair, where) for pair in value.items()]
            return {"Projection" if isinstance(value, Projection) else "dict": pairs}
        return self._object(value, where)

    def _items(self, values: Any, where: str) -> list[Any]:
        return [self.encode(value, where) for value in values]

    def _array(self, array: Array, where: str) -> Any:
        if array.dtype.kind in "OU":  # labels
            items = self._items(array.ravel().tolist(), where)
            return {"labels": [array.dtype.str, list(array.shape), items]}
        if array.dtype.kind not in "biufc":
            raise TypeError(f"{where}, an array of {array.dtype}, cannot be saved.")
        self.arrays.append(array)
        # With the same layout in memory, products round in the same way.
        layout = np.argsort([-abs(step) for step in array.strides], kind="stable")
        return {"array": [len(self.arrays) - 1, layout.tolist()]}

    def _random(self, rng: Any, where: str) -> Any:
        legacy = isinstance(rng, np.random.RandomState)
        state = rng.get_state(legacy=False) if legacy else rng.bit_generator.state
        if state["bit_generator"] != ("MT19937" if legacy else "PCG64"):
            raise TypeError(f"{where}, {rng!r}, cannot be saved. Give a seed instead.")
        return {"RandomState" if legacy else "Generator": self.encode(state, where)}

    def _object(self, value: Any, where: str) -> Any:
        if (name := name_in_file(type(value))) is None:
            raise TypeError(explain_unstorable(value, where))
        self.class_names.add(name)
        if hasattr(value, "__to_file__"):
            state = value.__to_file__()
        elif isinstance(value, tuple):
            state = value._asdict()  # type: ignore[attr-defined]
        elif is_dataclass(value):
            state = {one.name: getattr(value, one.name) for one in fields(value)}
        else:
            state = vars(value)
        encoded = {k: self.encode(item, f"{where}.{k}") for k, item in state.items()}
        return {"object": [name, encoded]}


def rebuild(node: Any, arrays: list[Array], migrations: list[Migration]) -> Any:
    """Undo ``Encoder.encode``, and pass each object through the migrations."""

    def inner(content: Any) -> Any:
        return rebuild(content, arrays, migrations)

    if isinstance(node, list):
        return [inner(item) for item in node]
    if not isinstance(node, dict):
        return node
    ((kind, content),) = node.items()
    if kind == "Info":
        return Info.from_json_dict(content)
    if kind == "array":
        index, layout = content
        return arrays[index].transpose(layout).copy().transpose(np.argsort(layout))
    if kind == "object":
        name, state = content[0], {k: inner(item) for k, item in content[1].items()}
        for migration in migrations:
            name, state = migration(name, state)
        return _make_object(name, state)
    return _make_value(kind, inner(content))


def _make_value(kind: str, content: Any) -> Any:
    if kind in _COLLECTIONS:
        return _COLLECTIONS[kind](content)
    if kind in _STEPPED:
        return _STEPPED[kind](*content)
    match kind:
        case "dict":
            return dict(content)
        case "complex":
            return complex(*content)
        case "scalar":
            return np.dtype(content[0]).type(content[1])
        case "labels":
            dtype, shape, items = content
            return np.fromiter(items, dtype, len(items)).reshape(shape)
        case "Generator":
            generator = np.random.default_rng()
            generator.bit_generator.state = content
            return generator
        case "RandomState":
            legacy = np.random.RandomState()
            legacy.set_state(content)
            return legacy
        case "Projection":
            return Projection(**dict(content))
        case "Covariance":
            return Covariance(*content)
    raise ValueError(f"it holds a value of the unknown kind {kind!r}")


def _make_object(name: str, state: dict[str, Any]) -> Any:
    if name == OBSOLETE:
        return SimpleNamespace(**state)
    cls: Any = class_named(name)
    if issubclass(cls, tuple):
        return cls(**state)
    made = object.__new__(cls)
    if hasattr(made, "__dict__"):
        vars(made).update(state)
    else:
        for slot in fields(made):
            object.__setattr__(made, slot.name, state[slot.name])
    if hasattr(made, "__from_file__"):
        made.__from_file__()
    return made
