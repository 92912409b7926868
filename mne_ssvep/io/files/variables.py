"""The named arrays of a MATLAB, NumPy or HDF5 file. Nothing is ever unpickled."""

from __future__ import annotations

import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy.io import loadmat, whosmat

from ..._utils.log import warn
from ..._utils.types import Array
from .columns import check_values, one_line
from .matlab_elements import check_elements

_NUMPY, _HDF5 = b"\x93NUMPY", b"\x89HDF\r\n\x1a\n"
_SUFFIXES = {".mat": "MATLAB", ".npy": "NumPy", ".npz": "NumPy"}
_SUFFIXES |= dict.fromkeys((".h5", ".hdf5", ".hdf"), "HDF5")


def named_container(suffix: str) -> str | None:
    """Return the kind of file that a suffix promises, if it is one of arrays."""
    return _SUFFIXES.get(suffix)


def container_of(path: Path, start: bytes) -> str | None:
    """Return "MATLAB", "NumPy" or "HDF5" if a file that starts so is one."""
    suffix = path.suffix.lower()
    # Version 4 has no signature, but a header of zeros and small numbers.
    if start.startswith(b"MATLAB") or (suffix == ".mat" and b"\0" in start[:4]):
        return "MATLAB"
    if start.startswith(_HDF5) and suffix != ".snirf":  # which is MNE's
        return "HDF5"
    is_archive = start.startswith(b"PK") and (suffix == ".npz" or b".npy" in start)
    return "NumPy" if is_archive or start.startswith(_NUMPY) else None


def read_variables(path: Path, container: str) -> dict[str, Array]:
    """Return each variable and field, under a name such as ``info.label``.

    The size that the headers claim is checked before anything is loaded.
    """
    load = {"MATLAB": _matlab, "NumPy": _numpy, "HDF5": _hdf5}[container]
    return dict(_flattened(load(path), ""))


def _matlab(path: Path) -> dict[str, Any]:
    import h5py

    if not h5py.is_hdf5(path):
        with _naming(path, "MATLAB"):
            sizes = [math.prod(shape) for _, shape, _ in whosmat(path)]
        check_values(sum(sizes), path)
        with _naming(path, "MATLAB"):
            n_bytes = check_elements(path)
        check_values(n_bytes // 8, path)  # a struct's shape hides its fields' size
        with _naming(path, "MATLAB"):
            return loadmat(path, simplify_cells=True)
    from pymatreader import read_mat  # version 7.3

    _check_hdf5(path, "MATLAB")
    with _naming(path, "MATLAB"):
        return read_mat(path)


def _check_hdf5(path: Path, container: str) -> None:
    import h5py

    sizes, outside = [], []

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            sizes.append(_n_values(item.shape or (), item.dtype))
            if item.external or item.is_virtual:
                outside.append(name)

    with _naming(path, container), h5py.File(path, "r") as file:
        file.visititems(visit)
    check_values(sum(sizes), path)
    if outside:
        raise ValueError(
            f"{path} keeps {outside[0]!r} in other files, which are not opened. Save "
            "the array itself."
        )


def _hdf5(path: Path) -> dict[str, Any]:
    import h5py

    content: dict[str, Any] = {}

    def visit(name: str, item: Any) -> None:
        name = name.replace("/", ".")
        if isinstance(item, h5py.Dataset) and item.shape is not None:
            content[name] = item[()]
        content.update({f"{name}.{k}".lstrip("."): v for k, v in item.attrs.items()})

    _check_hdf5(path, "HDF5")
    with _naming(path, "HDF5"), h5py.File(path, "r") as file:
        visit("", file)
        file.visititems(visit)
    return content


def _numpy(path: Path) -> dict[str, Any]:
    is_archive = zipfile.is_zipfile(path)
    with _naming(path, "NumPy"):
        if is_archive:
            with zipfile.ZipFile(path) as archive:
                names = [name for name in archive.namelist() if name.endswith(".npy")]
                headers = {name[:-4]: _header(archive.open(name)) for name in names}
        else:
            headers = {"data": _header(path.open("rb"))}
    sizes = {name: _n_values(*header) for name, header in headers.items()}
    check_values(sum(sizes.values()), path)
    plain = [name for name, (_, dtype) in headers.items() if not dtype.hasobject]
    if pickled := [name for name in headers if name not in plain]:
        message = (
            f"{path} holds {pickled[0]!r} as pickled Python objects. They are never "
            "opened, as that can run any code. Save plain arrays with numpy.savez."
        )
        if not any(sizes[name] > 1000 for name in plain):
            raise ValueError(message)
        warn(message)
    with _naming(path, "NumPy"), path.open("rb") as file:
        loaded = np.load(file, allow_pickle=False)
        return (
            {name: loaded[name] for name in plain} if is_archive else {"data": loaded}
        )


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    with file:
        npy = np.lib.format
        is_first = npy.read_magic(file) == (1, 0)
        read = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, _, dtype = read(file)
    return shape, dtype


def _n_values(shape: tuple[int, ...], dtype: np.dtype[Any]) -> int:
    """Count a long text or record as the numbers that would take its room."""
    return abs(math.prod(shape)) * max(dtype.itemsize // 8, 1)


@contextmanager
def _naming(path: Path, container: str) -> Iterator[None]:
    """Say which file another library has failed on."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of MATLAB's objects, which are not read
            yield
    except Exception as error:  # a damaged file fails in many ways
        raise ValueError(
            f"{path} is damaged, cut off or no {container} file: {one_line(error)}."
        ) from error


def _flattened(content: dict[str, Any], prefix: str) -> Iterator[tuple[str, Array]]:
    for key, value in content.items():
        if key.startswith("__"):
            continue
        if isinstance(value, list) and len(value) == 1:
            [value] = value
        if (
            isinstance(value, list)
            and value
            and all(isinstance(v, dict) for v in value)
        ):
            value = {field: [v.get(field) for v in value] for field in value[0]}
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, _as_array(value)


def _as_array(value: Any) -> Array:
    """Return a value as an array; a cell of like matrices gains a first axis."""
    if isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1:
        value = value.tolist()
    if isinstance(value, list) and not all(map(np.isscalar, value)):
        shapes = {v.shape if isinstance(v, np.ndarray) else () for v in value}
        if len(shapes) > 1 or len(shapes.pop()) < 2:
            return np.array([None] * len(value))
    array = np.asarray(value)
    return (
        np.char.decode(array, "utf-8", "replace") if array.dtype.kind == "S" else array
    )
