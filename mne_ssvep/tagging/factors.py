"""A group's table as an array of subjects, cells of the design and channels."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._utils.advice import rest_value
from .._utils.checks import check_option, listing
from .._utils.errors import UnsuitableDataError
from .._utils.types import Array
from .conditions import check_unambiguous, condition_label, has_levels
from .subjects import name_subjects
from .tables import Rows

_WHERE = ("response", "flicker", "harmonic", "frequency", "n_harmonics")
_OF_THE_TAG = ("flicker", "frequency", "n_harmonics")


@dataclass(frozen=True, eq=False)
class Factors:
    """The levels of each condition, and the tag that it attends to."""

    levels: dict[Any, dict[str, Any]] = field(default_factory=dict)  # by label
    attends: dict[Any, float | None] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        levels: dict[Any, dict[str, Any]],
        attended: Mapping[Any, float | None] | None,
    ) -> Factors:
        """Find, for each condition, the one key of ``attended`` that names it."""
        if attended is None:
            return cls(levels)
        if any("attention" in own for own in levels.values()):
            raise ValueError("attended adds the factor 'attention', which by has too.")
        attends = {}
        for key in attended:
            check_unambiguous(key, list(levels.values()))
        for label, own in levels.items():
            keys = [key for key in attended if has_levels(key, label, own)]
            if len({attended[key] for key in keys}) != 1:
                raise ValueError(
                    f"attended must say once which tag the condition {label!r} "
                    f"attends to, and {len(keys)} of its keys ({listing(attended)}) "
                    "name that condition. Its keys are levels of a factor in by, or "
                    f"event tags; {rest_value()} in place of Hz attends to no tag."
                )
            attends[label] = attended[keys[0]]
        return cls(levels, attends)

    @property
    def names(self) -> list[str]:
        """The factors, with attention first."""
        named = [name for own in self.levels.values() for name in own]
        return list(dict.fromkeys(["attention"] * bool(self.attends) + named))

    @property
    def crossed(self) -> list[str]:
        """The factors of the usual ANOVA: attention takes the place of the cue."""

        def is_the_cue(name: str) -> bool:
            tags = {(own.get(name), self.attends[k]) for k, own in self.levels.items()}
            return len(tags) == len(dict(tags))

        cues = (
            [name for name in self.names[1:] if is_the_cue(name)]
            if self.attends
            else []
        )
        return [name for name in self.names if name not in cues[:1]]

    def at(self, label: Any, flicker: float) -> dict[str, Any]:
        """Return the level of each factor, for one tag in one condition."""
        if not self.attends:
            return self.levels.get(label, {})
        attended = np.isclose(self.attends[label] or np.nan, flicker)
        return {"attention": "attended" if attended else "ignored"} | self.levels[label]

    def added_to(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the table with a column for each factor, after the label."""
        table, keys = table.copy(), ["label", "flicker"]
        cells = table[keys].drop_duplicates().itertuples(index=False)
        levels = pd.DataFrame([self.at(*cell) for cell in cells], columns=self.names)
        rows = levels.iloc[table.groupby(keys, sort=False).ngroup()]
        for name in self.names[::-1]:
            place = list(table.columns).index("label") + 1
            table.insert(place, free_name(name, table), rows[name].to_numpy())
        return table


class Cube:
    """A table's columns as (subjects, cells, channels), with NaN for what is missing.

    A cell is one condition at one flicker, or at one of its harmonics. For a time
    course, the last axis runs over the times of one channel after another.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        subjects: list[Any],
        ch_names: list[str],
        factors: Factors,
    ) -> None:
        self.table, self.subjects, self.factors = table, subjects, factors
        keys = ["label", *(key for key in _WHERE if key in table)]
        self.cells: list[Any] = table[keys].drop_duplicates().to_dict("records")
        self.levels = [factors.at(c["label"], c["flicker"]) for c in self.cells]
        names = pd.Index(subjects, tupleize_cols=False)
        subject = names.get_indexer(pd.Index(table["subject"]))
        channel = pd.Index(ch_names).get_indexer(pd.Index(table["channel"]))
        self.columns: Rows = {"channel": ch_names}  # what the last axis runs over
        if "time" in table:
            times, time = np.unique(table["time"], return_inverse=True)
            channel = channel * len(times) + time
            self.columns = {"channel": np.repeat(ch_names, len(times))}
            self.columns["time"] = np.tile(times, len(ch_names))
        cell = table.groupby(keys, sort=False).ngroup().to_numpy()
        self._index = subject, cell, channel

    def values(self, column: str) -> Array:
        """Return one column; a flat channel is missing."""
        check_option(column, "value", self.table.select_dtypes(["float", "complex"]))
        given = self.table[column].to_numpy()
        shape = len(self.subjects), len(self.cells), len(self.columns["channel"])
        values = np.full(shape, np.nan, given.dtype)
        values[self._index] = np.where(self.table["amplitude"] > 0, given, np.nan)
        return values

    def named(self, key: Any) -> list[int]:
        """Return the cells of a label or of a level, or of a list of those."""
        labels = list(dict.fromkeys(cell["label"] for cell in self.cells))
        if np.ndim(key):
            if (joined := condition_label(key)) in labels:
                return self.named(joined)
            return sorted({cell for one in key for cell in self.named(one)})
        if key in labels:
            return [k for k, cell in enumerate(self.cells) if cell["label"] == key]
        check_unambiguous(key, self.levels)
        found = [
            k
            for k, cell in enumerate(self.cells)
            if has_levels(key, cell["label"], self.levels[k])
        ]
        if not found:
            more = " and 'attended' and 'ignored'" * bool(self.factors.attends)
            raise ValueError(
                f"{key!r} is none of the conditions {listing(labels)}{more}, nor one "
                "of their levels. For others, pass conditions= to measure_group."
            )
        return found

    def rows(
        self, cells: Iterable[int] | None = None, over_tags: bool = False
    ) -> list[tuple[Rows, list[int]]]:
        """Sort cells by their frequency; return what names each, and its cells."""
        found: dict[tuple[Any, ...], list[int]] = {}
        dropped = ("label", "response", *_OF_THE_TAG) if over_tags else ("label",)
        for k in range(len(self.cells)) if cells is None else cells:
            where = (item for item in self.cells[k].items() if item[0] not in dropped)
            found.setdefault(tuple(where), []).append(k)
        return [(dict(where), own) for where, own in found.items()]

    def crossed(
        self, names: Sequence[str], cells: Iterable[int]
    ) -> dict[tuple[Any, ...], list[int]]:
        """Return the cells of each combination of these factors' levels that occurs."""
        found: dict[tuple[Any, ...], list[int]] = {}
        for k in cells:
            levels = self.cells[k] | self.levels[k]
            found.setdefault(tuple(levels[name] for name in names), []).append(k)
        return found

    def check_factors(self, names: Any, argument: str) -> tuple[list[str], bool]:
        """Return the factors as a list, and whether the tags are then pooled."""
        names = [names] if isinstance(names, str) else list(names)
        of_tags = [k for k in ("flicker", "response") if k in self.cells[0]]
        known = list(dict.fromkeys([*self.factors.names, "label", *of_tags]))
        if set(names) - set(known) or len(set(names)) < len(names):
            raise ValueError(
                f"{argument} must list some of the factors {listing(known)}, each "
                f"once; got {names!r}. Factors come from by= and attended= of "
                "measure_group."
            )
        tags = set(of_tags) - set(self.factors.names)
        return names, bool(self.factors.attends) or bool(tags & set(names))

    def require(
        self, cells: Iterable[int], subjects: Collection[Any] | None = None
    ) -> None:
        """Refuse a subject who lacks one of these cells; it must not go unnoticed."""
        having: dict[tuple[Any, float], set[Any]] = {}
        for subject, cell in np.unique(self._index[:2], axis=1).T:
            key = self.cells[cell]["label"], self.cells[cell]["flicker"]
            having.setdefault(key, set()).add(self.subjects[subject])
        for k in cells:
            label, flicker = self.cells[k]["label"], self.cells[k]["flicker"]
            own = having[label, flicker]
            if lacking := [s for s in subjects or self.subjects if s not in own]:
                raise UnsuitableDataError(
                    f"{name_subjects(lacking)}: there is no epoch of {label!r} at "
                    f"{flicker:g} Hz. Leave them out of the group, with exclude."
                )


def free_name(name: Any, taken: Collection[Any]) -> Any:
    """Return the name of a user's column, changed if one of ours has it."""
    return f"{name}_metadata" if name in taken else name
