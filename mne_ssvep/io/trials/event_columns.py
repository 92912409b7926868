"""The further columns of a table of events become the epochs' metadata."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..tables.cells import EMPTY_CELLS, Table, read_table


def add_event_columns(epochs: Any, tables: Mapping[Path, Any]) -> None:
    """Give each epoch the columns of the events at its onset, and its session."""
    metadata = epochs.metadata
    if metadata is None or "onset" not in metadata:
        return
    found = []
    for file, table in tables.items():
        own = (
            metadata[metadata["file"] == file.name] if "file" in metadata else metadata
        )
        rows = pd.DataFrame(index=own.index)
        if table is not None and table.suffix != ".fif":
            rows = _rows_at(own["onset"], table, 1 / epochs.info["sfreq"])
        session = re.search(r"(?:^|_)ses-([^_.]+)", file.name)
        found.append(rows.assign(session=session[1]) if session else rows)
    columns = pd.concat(found)
    new = columns.drop(columns=list(metadata), errors="ignore")
    epochs.metadata = metadata.join(new)


def _rows_at(onsets: pd.Series, path: Path, tolerance: float) -> pd.DataFrame:
    """Return the table's row at each onset; of several, each column's first value."""
    table = read_table(path, [("onsets?.*", "samples?", ".*time.*")], "'onset'", None)
    if not (columns := table.columns(("onsets?( s)?",))):
        return pd.DataFrame(index=onsets.index)
    stated = np.array(table.numbers(columns[0]), float)
    epoch, row = np.nonzero(abs(onsets.to_numpy()[:, np.newaxis] - stated) <= tolerance)
    rows = table_frame(table).iloc[row].groupby(onsets.index[epoch]).first()
    return pd.DataFrame({k: _whole_if_possible(own) for k, own in rows.items()})


def table_frame(table: Table) -> pd.DataFrame:
    """Return the columns as numbers where all their cells are, and else as text."""
    columns = {}
    for position, heading in enumerate(table.header):
        cells = table.cells(position)
        text = pd.Series([None if c.lower() in ("", "n/a") else c for c in cells])
        try:
            numbers = table.numbers(
                position, ["" if c.lower() in EMPTY_CELLS else c for c in cells]
            )
        except ValueError:  # the table's refusal of text
            columns[heading] = text
        else:
            columns[heading] = _whole_if_possible(pd.Series(numbers, dtype=float))
    return pd.DataFrame(columns).drop(columns="", errors="ignore")


def _whole_if_possible(values: pd.Series) -> pd.Series:
    is_whole = values.dtype == float and (values % 1 == 0).all()
    return values.astype(int) if is_whole else values
