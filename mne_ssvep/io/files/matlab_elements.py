"""Check the elements of a MATLAB 5 file, since SciPy's reader crashes on wrong ones.

An element is a type, a length and its content. An array holds its flags, its shape,
its name, and then elements of numbers or more arrays, as its class prescribes.
"""

from __future__ import annotations

import math
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

_HEADER_BYTES = 128
_ARRAY, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # types of numbers and text
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17  # classes
_COMPLEX = 0x800

Element = tuple[int, int, int]  # the type, and where the content starts and stops


def check_elements(path: Path) -> int:
    """Raise an error if a file of version 5 to 7 is not built as it says.

    Return the bytes that its compressed parts unpack to.
    """
    n_bytes = 0
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if b"\0" in header[:4]:  # version 4, which has no elements
            return 0
        order = ">" if header[126:] == b"MI" else "<"
        for element in _elements(file, order, _HEADER_BYTES, path.stat().st_size):
            if element[0] == _COMPRESSED:
                n_bytes += _unpacked_size(file, *element[1:])
            else:
                _check_array(file, order, element)
    return n_bytes


def _elements(file: BinaryIO, order: str, start: int, stop: int) -> list[Element]:
    found = []
    while start + 8 <= stop:
        file.seek(start)
        kind, length = struct.unpack(f"{order}II", file.read(8))
        if kind >> 16:  # up to 4 bytes share the 8 of their type and length
            found.append((kind & 0xFFFF, start + 4, start + 4 + (kind >> 16)))
            start += 8
        else:
            found.append((kind, start + 8, start + 8 + length))
            start += 8 + length + (0 if kind == _COMPRESSED else -length % 8)
        if found[-1][2] > min(start, stop) or not kind:
            raise ValueError(f"the part at byte {found[-1][1]:,} is not whole")
    return found


def _unpacked_size(file: BinaryIO, start: int, stop: int) -> int:
    """Unpack an element, at whose end zlib compares its checksum."""
    file.seek(start)
    unpacker, size = zlib.decompressobj(), 0
    for position in range(start, stop, 2**14):
        size += len(unpacker.decompress(file.read(min(2**14, stop - position))))
    if not unpacker.eof:
        raise ValueError(f"the part at byte {start:,} is not whole")
    return size


def _check_array(file: BinaryIO, order: str, element: Element) -> None:
    kind, start, stop = element
    if kind == _ARRAY and start == stop:
        return
    fault = ValueError(f"the variable at byte {start:,} is not as its header says")
    parts = _elements(file, order, start, stop) if kind == _ARRAY else []
    if len(parts) < 3 or parts[0][1:] != (start + 8, start + 16):
        raise fault

    def integers(part: Element) -> tuple[int, ...]:
        file.seek(part[1])
        count = min((part[2] - part[1]) // 4, 32)
        return struct.unpack(f"{order}{count}I", file.read(4 * count))

    flags = integers(parts[0])[0]
    array_class, size = flags & 0xFF, math.prod(integers(parts[1]))
    n_plain, n_arrays = 4 + 2 * (array_class == _SPARSE) + bool(flags & _COMPLEX), 0
    if array_class == _CELL:
        n_plain, n_arrays = 3, size
    elif array_class in (_STRUCT, _OBJECT) and len(parts) > array_class + 2:
        n_plain = 5 + (array_class == _OBJECT)
        width, names = parts[n_plain - 2 : n_plain]
        n_fields = (names[2] - names[1]) // max((1, *integers(width)))
        n_arrays = size * n_fields
    elif array_class in (_FUNCTION, _OPAQUE):
        n_plain, n_arrays = len(parts) - 1, 1
    is_plain = all(part[0] in _PLAIN for part in parts[:n_plain])
    has_shape = array_class == _OPAQUE or len(integers(parts[1])) > 1
    if not (is_plain and has_shape) or len(parts) != n_plain + n_arrays:
        raise fault
    for part in parts[n_plain:]:
        _check_array(file, order, part)
