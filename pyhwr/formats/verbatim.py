"""Copying binary float matrices without taking them apart, and without loading NumPy."""

import struct
from collections.abc import Callable
from functools import cache
from typing import Any, BinaryIO

from pyhwr.formats.streams import MAX_OBJECT_BYTES, Input, read_exactly
from pyhwr.formats.tables import Codec

_HEADER = struct.Struct("<6siBi")  # the marks and the size byte, rows, a size byte, columns


def verbatim_matrix(general: Callable[[], Codec[Any]]) -> Codec[Any]:
    """Its value is an `FM`'s header and body as bytes, or for anything else that of the `general` codec."""
    general = cache(general)

    def read(stream: Input) -> Any:
        if len(ahead := stream.peek(1)) >= _HEADER.size:
            marks, rows, size_byte, columns = _HEADER.unpack_from(ahead)
            size = _HEADER.size + 4 * rows * columns
            if (
                marks == b"\0BFM \4"
                and size_byte == 4
                and min(rows, columns) > 0
                and size <= MAX_OBJECT_BYTES
            ):
                stream.read(_HEADER.size)
                return ahead[: _HEADER.size], read_exactly(stream, size - _HEADER.size)
        return general().read(stream)

    def as_array(value: Any) -> Any:
        if not isinstance(value, tuple):
            return value
        import numpy as np

        return np.frombuffer(value[1], "<f4").reshape(_HEADER.unpack(value[0])[1::2])

    def write(stream: BinaryIO, value: Any, binary: bool) -> None:
        if binary and isinstance(value, tuple):
            stream.writelines(value)
        else:
            general().write(stream, as_array(value), binary)

    def crop(value: Any, ranges: str) -> Any:
        cropping = general().crop
        assert cropping
        return cropping(as_array(value), ranges)

    return Codec("matrix", read, write, crop)
