"""Write a file whole or not at all, and never over another unasked."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .advice import setting


def check_output(fname: str | os.PathLike[str], overwrite: bool) -> Path:
    """Return the path, if a file may be written there."""
    path = Path(fname).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; name a file.")
    if path.exists() and not overwrite:
        raise FileExistsError(
            f"{path} exists. Choose another name, or allow replacing it with "
            f"{setting('overwrite', True)}."
        )
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist.")
    try:  # permissions alone do not show a read-only drive or share
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise PermissionError(
            f"The folder {path.parent} cannot be written to ({error.strerror}). Choose "
            f"another for {path.name}."
        ) from None
    return path


@contextmanager
def atomic_write(fname: str | os.PathLike[str], overwrite: bool) -> Iterator[Path]:
    """Yield a draft path, which replaces ``fname`` if the block ends well."""
    path = check_output(fname, overwrite)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".draft-") as folder:
        draft = Path(folder) / path.name
        yield draft
        draft.replace(check_output(path, overwrite))
