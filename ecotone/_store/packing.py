"""Tables of numbers, text and arrays as bytes. Nothing in them is ever executed.

A package is the length of a JSON text (8 bytes, little-endian), that text, and the raw arrays that it describes.
A record is a package behind its length (8 bytes) and CRC-32 (4 bytes).
"""

import json
import math
import os
import struct
import zlib
from typing import Any, BinaryIO

import numpy as np

_LENGTH, _HEAD = struct.Struct("<Q"), struct.Struct("<QI")
_ARRAY = "$array"


def pack(value: Any) -> bytes:
    return b"".join(_parts(value))


def unpack(data: Any) -> Any:
    """Raises `ValueError` if it is not a package. The arrays are copies."""
    view = memoryview(data)

    def restore(table: dict[str, Any]) -> Any:
        if _ARRAY not in table:
            return table
        kind, shape, offset = table[_ARRAY]
        if np.dtype(kind).kind not in "biuf" or min(shape, default=0) < 0:
            raise ValueError(kind)
        return np.frombuffer(view, kind, math.prod(shape), start + offset).reshape(shape).copy()

    try:
        start = _LENGTH.size + _LENGTH.unpack_from(view)[0]
        return json.loads(bytes(view[_LENGTH.size : start]), object_hook=restore)
    except (struct.error, TypeError, OverflowError) as error:
        raise ValueError(error) from None


def write_record(file: BinaryIO, value: Any) -> None:
    parts, checksum = _parts(value), 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    file.write(_HEAD.pack(sum(map(len, parts)), checksum))
    file.writelines(parts)
    file.flush()


def read_record(file: BinaryIO) -> Any | None:
    """None at the end of the file, or where it is cut short or damaged."""
    if len(head := file.read(_HEAD.size)) < _HEAD.size:
        return None
    length, checksum = _HEAD.unpack(head)
    if not 0 < length <= os.fstat(file.fileno()).st_size - file.tell():
        return None
    return unpack(data) if zlib.crc32(data := file.read(length)) == checksum else None


def _parts(value: Any) -> list[Any]:
    arrays: list[Any] = []
    size = 0

    def describe(item: Any) -> Any:
        nonlocal size
        if isinstance(item, np.generic):
            return item.item()
        arrays.append(memoryview(np.ascontiguousarray(item).reshape(-1).view(np.uint8)))  # type: ignore[arg-type]
        size += item.nbytes
        return {_ARRAY: [item.dtype.str, item.shape, size - item.nbytes]}

    text = json.dumps(value, default=describe).encode()
    return [_LENGTH.pack(len(text)), text, *arrays]
