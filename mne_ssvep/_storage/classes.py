"""The only classes that a decoder's file may hold, and their names in it."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

# Those whose fitted state is arrays and numbers. Trees hold compiled objects.
SKLEARN_CLASSES = {
    "covariance": ("EmpiricalCovariance", "LedoitWolf", "OAS", "ShrunkCovariance"),
    "decomposition": ("PCA",),
    "discriminant_analysis": (
        "LinearDiscriminantAnalysis",
        "QuadraticDiscriminantAnalysis",
    ),
    "linear_model": ("LogisticRegression", "RidgeClassifier"),
    "naive_bayes": ("GaussianNB",),
    "neighbors": ("NearestCentroid",),
    "pipeline": ("Pipeline",),
    "preprocessing": (
        "LabelBinarizer",
        "MinMaxScaler",
        "RobustScaler",
        "StandardScaler",
    ),
    "svm": ("LinearSVC", "SVC"),
}
Class = TypeVar("Class", bound=type)
_OWN_CLASSES: dict[str, type] = {}
_USERS_CLASSES: dict[str, type] = {}


class MissingClassError(ValueError):
    """A file holds a user's class that is not defined."""


def stored_as(name: str) -> Callable[[Class], Class]:
    """Let files hold a class under this name, which must never change."""

    def register(cls: Class) -> Class:
        _OWN_CLASSES[name] = cls
        return cls

    return register


def stored_as_users(cls: type) -> None:
    """Let files hold a user's class. Reading finds it only once it has been defined."""
    _USERS_CLASSES[_users_name(cls)] = cls


def name_in_file(cls: type) -> str | None:
    """Return the name under which a file holds this class, if it can."""
    for name, known in (_OWN_CLASSES | _sklearn_classes()).items():
        if known is cls:
            return name
    return _users_name(cls) if _users_name(cls) in _USERS_CLASSES else None


def class_named(name: str) -> type:
    """Return the class that a file names. Nothing is imported by that name."""
    known = _OWN_CLASSES | _sklearn_classes() | _USERS_CLASSES
    if name in known:
        return known[name]
    if ":" not in name:
        raise ValueError(f"it holds a {name!r}, which this release does not rebuild")
    # A class that was saved from a script may since have moved into a module.
    module, _, own_name = name.partition(":")
    moved = [cls for cls in _USERS_CLASSES.values() if cls.__qualname__ == own_name]
    if len(moved) != 1:
        raise MissingClassError(
            f"holds a {own_name}, a decoder of the module {module!r}. Import that "
            "module, or define the class, and read the file again."
        )
    return moved[0]


def _users_name(cls: type) -> str:
    return f"{cls.__module__}:{cls.__qualname__}"


@cache
def _sklearn_classes() -> dict[str, type]:
    return {
        f"sklearn.{name}": getattr(importlib.import_module(f"sklearn.{module}"), name)
        for module, names in SKLEARN_CLASSES.items()
        for name in names
    }


def explain_unstorable(value: Any, where: str) -> str:
    """Say why a value cannot be saved, and what can."""
    known = ", ".join(name for names in SKLEARN_CLASSES.values() for name in names)
    return (
        f"{where} is a {type(value).__name__}, which cannot be saved without pickle. "
        f"A file can hold arrays, numbers, text, decoders and, of scikit-learn: "
        f"{known}. "
        "Use one of those, or keep this decoder with joblib.dump, whose files open "
        "only in the same releases and can run code."
    )
