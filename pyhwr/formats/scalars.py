"""Kaldi's tables of single numbers, and its lists of pairs: posteriors and times."""

import struct
from collections.abc import Sequence
from typing import BinaryIO, NoReturn

from pyhwr.base.errors import InputError
from pyhwr.formats.streams import Input, read_exactly, read_line
from pyhwr.formats.tables import Codec

_BINARY = b"\0B"
_sized_int, _sized_float = struct.Struct("<Bi").pack, struct.Struct("<Bf").pack


def _read_float(stream: Input) -> float:
    if stream.peek(1)[:1] != _BINARY[:1]:
        line = read_line(stream)
        try:
            return float(line)
        except ValueError:
            raise InputError(f"expected one number, found {repr(line.strip()[:30])[1:]}.") from None
    code = {_BINARY + b"\4": "<f", _BINARY + b"\x08": "<d"}.get(read_exactly(stream, 3))
    if code is None:
        raise InputError("expected one number, found another kind of object.")
    return struct.unpack(code, read_exactly(stream, struct.calcsize(code)))[0]


def _only_written(stream: Input) -> NoReturn:
    raise InputError("pyhwr writes this kind of table, but does not read it.")


def _write_float(stream: BinaryIO, value: float, binary: bool) -> None:
    if abs(value) > 3e38:
        raise InputError(f"{value:g} is beyond the range of float32.")
    stream.write(_BINARY + _sized_float(4, value) if binary else b"%.7g \n" % value)


def _write_integer(stream: BinaryIO, value: int, binary: bool) -> None:
    stream.write(_BINARY + _sized_int(4, value) if binary else b"%d \n" % value)


def _write_times(stream: BinaryIO, pairs: Sequence[Sequence[float]], binary: bool) -> None:
    if binary:
        numbers = (_sized_float(4, number) for pair in pairs for number in pair)
        stream.write(b"".join([_BINARY, _sized_int(4, len(pairs)), *numbers]))
    else:
        stream.write(b"; ".join(b"%.7g %.7g " % tuple(pair) for pair in pairs) + b"\n")


def _write_posteriors(stream: BinaryIO, slots: Sequence[Sequence[tuple[int, float]]], binary: bool) -> None:
    stream.write(_BINARY + _sized_int(4, len(slots)) if binary else b"")
    for slot in slots:
        if binary:
            pairs = (_sized_int(4, word) + _sized_float(4, posterior) for word, posterior in slot)
            stream.write(b"".join([_sized_int(4, len(slot)), *pairs]))
        else:
            stream.write(b"[ %s] " % b"".join(b"%d %.7g " % pair for pair in slot))
    stream.write(b"" if binary else b"\n")


FLOAT = Codec("number", _read_float, _write_float)
INTEGER: Codec[int] = Codec("integer", _only_written, _write_integer)
TIMES: Codec[Sequence[Sequence[float]]] = Codec("list of times", _only_written, _write_times)
POSTERIORS: Codec[Sequence[Sequence[tuple[int, float]]]] = Codec(
    "list of posteriors", _only_written, _write_posteriors
)
