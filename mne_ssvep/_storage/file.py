"""The layout of a decoder's HDF5 file, with its format version and checksum."""

from __future__ import annotations

import hashlib
import io
import json
import os
from pathlib import Path
from typing import Any

import h5io
import h5py
import numpy as np
import sklearn

from .. import __version__
from .._utils.files import atomic_write
from .._utils.types import Array
from .state import Encoder

FORMAT = 3  # ``saved/migrations.py`` says when to raise it

_TITLE = "mne_ssvep"
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def write_decoder(
    decoder: object, fname: str | os.PathLike[str], overwrite: bool
) -> None:
    """Write the file whole, or not at all."""
    encoder = Encoder()
    state = json.dumps(encoder.encode(decoder, type(decoder).__name__))
    uses_sklearn = any(name.startswith("sklearn.") for name in encoder.class_names)
    content = {
        "format": FORMAT,
        "version": __version__,
        "sklearn_version": sklearn.__version__ if uses_sklearn else None,
        "state": state,
        "arrays": encoder.arrays,
        "sha256": checksum(state, encoder.arrays),
    }
    # HDF5 can crash the process when a write fails, so it only ever writes to memory.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        h5io.write_hdf5(file, content, title=_TITLE, overwrite=True)
    with atomic_write(fname, overwrite) as draft:
        draft.write_bytes(image.getbuffer())


def read_content(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    with path.open("rb") as file:
        start = file.read(len(_HDF5_SIGNATURE))
    foreign = f"{path} is not a decoder file of mne_ssvep"
    advice = "read_decoder opens only what a decoder's save method wrote."
    if not _HDF5_SIGNATURE.startswith(start):
        raise ValueError(f"{foreign}: it is not HDF5. {advice}")
    try:
        content = h5io.read_hdf5(path, title=_TITLE, allow_pickle=False)
    except Exception as error:  # HDF5 reports damage in many ways
        if f'no "{_TITLE}" data' in str(error):
            raise ValueError(f"{foreign}: it holds other data. {advice}") from None
        raise ValueError(
            f"{path} is truncated or damaged ({error}). Copy it again, or fit and "
            "save the decoder again."
        ) from error
    number = content.get("format") if isinstance(content, dict) else None
    if not isinstance(number, int) or number < 1:
        raise ValueError(f"{foreign}: it states no format version. {advice}")
    return content


def checksum(state: str, arrays: list[Array]) -> str:
    digest = hashlib.sha256(state.encode())
    for array in map(np.asarray, arrays):
        digest.update(f"{array.dtype.str}{array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()
