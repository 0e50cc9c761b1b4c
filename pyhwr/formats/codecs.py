"""Kaldi's matrices, vectors, alignments and token lists, in binary and in text."""

import io
import re
import struct
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.formats.compression import compress, read_compressed
from pyhwr.formats.conventions import conventions
from pyhwr.formats.decimals import SHORTEST, format_rows, parse_rows
from pyhwr.formats.kaldi_io_adapter import write_floats
from pyhwr.formats.streams import (
    MAX_OBJECT_BYTES,
    Input,
    as_bytes,
    as_text,
    cut_short,
    read_exactly,
    read_line,
    read_until,
)
from pyhwr.formats.tables import Codec

_BINARY = b"\0B"
_FLOAT_TYPES: dict[bytes, np.dtype] = {b"F": np.dtype("<f4"), b"D": np.dtype("<f8")}
_SHAPES = {1: struct.Struct("<Bi"), 2: struct.Struct("<BiBi")}
_TRUSTED_BYTES = 2**24  # allocated on a header's word; more only as the bytes arrive
_SIZED_INT = np.dtype([("size", "u1"), ("value", "<i4")])
_KINDS = {
    (b"FM", b"DM", b"CM"): "a matrix, which copy-feats reads",
    (b"FV", b"DV"): "a vector, which copy-vector reads",
    (b"\4",): "a list of integers, which copy-int-vector reads",
}
_SPAN = re.compile(r"([0-9]{1,10}):([0-9]{1,10})")
# Kaldi lets a range overshoot by this many rows, since segment times are rounded.
_SPARE_ROWS = 3
_KALDI_DIGITS = 7


def _text_start(stream: Input) -> bytes | None:
    """The first line of a text object, or None after consuming the marker of a binary one."""
    first = stream.read(1)
    if first != _BINARY[:1]:
        return first if first == b"\n" else first + read_line(stream)
    if read_exactly(stream, 1) != _BINARY[1:]:
        raise InputError("the binary marker is damaged, or an offset is wrong.")
    return None


def _wrong_kind(wanted: str, start: bytes) -> InputError:
    found = next((kind for tokens, kind in _KINDS.items() if start.startswith(tokens)), repr(start[:20])[1:])
    return InputError(f"expected {wanted}, found {found}.")


def _read_plain(stream: Input, token: bytes, axes: int) -> np.ndarray:
    header = _SHAPES[axes].unpack(read_exactly(stream, 5 * axes))
    shape, dtype = header[1::2], _FLOAT_TYPES[token[:1]]
    size = shape[0] * (shape[1] if axes == 2 else 1) * dtype.itemsize
    if not header[0] == header[-2] == 4 or shape[0] < 0 or shape[-1] < 0 or size > MAX_OBJECT_BYTES:
        claim = " × ".join(f"{length % 2**32:,}" for length in shape)
        raise InputError(f"the header is damaged: it claims {claim} values, and the limit is 2 GB.")
    if size > _TRUSTED_BYTES:
        return np.ndarray(shape, dtype, bytearray(read_exactly(stream, size)))
    array = np.empty(shape if size else (0,) * axes, dtype)
    if (count := stream.readinto(array.data)) < size:
        raise cut_short(size, count)
    return array


def _numbers(fields: list[bytes], dtype: type) -> np.ndarray:
    try:
        return np.array(fields, dtype)
    except (ValueError, OverflowError):
        if len(fields) > 1:  # halve the list until the culprit is alone
            _numbers(fields[: len(fields) // 2], dtype)
            _numbers(fields[len(fields) // 2 :], dtype)
        wanted = "a 32-bit integer" if dtype is np.int32 else "a number"
        raise InputError(f"expected {wanted}, found {repr(fields[0][:30])[1:]}.") from None


@np.errstate(all="ignore")
def _narrowed(values: np.ndarray) -> np.ndarray:
    """Text has no type. As in Kaldi it becomes float32, unless that would lose digits that it gives."""
    narrow = values.astype(np.float32)
    inexact = (narrow != values) & np.isfinite(values)
    unit = 10 ** (np.floor(np.log10(np.abs(values[inexact]))) - 6)
    given, kept = values[inexact] / unit, narrow[inexact] / unit
    fits = (np.abs(given - given.round()) < 1e-6) & (np.abs(given - kept) < 1)  # Kaldi prints seven digits
    for decimals in (1, 2):  # float32 needs up to nine
        fits |= np.abs(given - kept.round(decimals)) < 1e-6
    return narrow if fits.all() else values


def _read_bracketed(stream: Input, line: bytes, wanted: str) -> np.ndarray:
    """The matrix of `[ ... ]`, which starts on `line` or after it."""
    while line.isspace():
        line = read_line(stream)
    if not line:
        raise InputError("cut short after the key. Copy it again.")
    if not line.lstrip().startswith(b"["):
        raise _wrong_kind(f"{wanted} in [ ]", line.strip())
    text, closed, rest = line.lstrip()[1:].partition(b"]")
    if not closed:
        if (more := read_until(stream, b"]")) is None:
            raise InputError("cut short: the closing ] is missing. Copy it again.")
        text, rest = text + more, read_line(stream)
    if rest.strip():
        raise _wrong_kind("the end of the line after ]", rest.strip())
    values, lengths, unread, single = parse_rows(text)
    if len(unread):
        values[unread[:, 0]] = _numbers([text[start:end] for _, start, end in unread.tolist()], float)
        single = single and _narrowed(values[unread[:, 0]]).dtype == np.float32
    for row in np.flatnonzero(lengths != lengths[:1])[:1]:
        raise InputError(f"row {row + 1} has {lengths[row]} values, but row 1 has {lengths[0]}.")
    values = values.astype(np.float32) if single else _narrowed(values.copy())
    return values.reshape(len(lengths), -1 if len(lengths) else 0)


def _read_floats(stream: Input, axes: int | None) -> np.ndarray:
    """A binary matrix or vector, after the marker. Without `axes` it may be either."""
    token = read_exactly(stream, 3)
    if token in (b"FV ", b"DV ") and axes != 2:
        return _read_plain(stream, token, 1)
    if axes != 1:
        if token in (b"FM ", b"DM "):
            return _read_plain(stream, token, 2)
        if token == b"CM " or (token in (b"CM2", b"CM3") and stream.read(1) == b" "):
            return read_compressed(stream, token.strip())
    raise _wrong_kind("a vector" if axes == 1 else "a matrix", token)


def _read_matrix(stream: Input) -> np.ndarray:
    line = _text_start(stream)
    return _read_floats(stream, 2) if line is None else _read_bracketed(stream, line, "a matrix")


def _read_vector(stream: Input) -> np.ndarray:
    if (line := _text_start(stream)) is None:
        return _read_floats(stream, 1)
    rows = _read_bracketed(stream, line, "a vector")
    if len(rows) > 1:
        raise _wrong_kind("a vector", b"FM")
    return rows.ravel()


def _read_binary_integers(stream: Input) -> np.ndarray:
    header = read_exactly(stream, 5)
    if header[0] != 4:
        raise _wrong_kind("a list of integers", header)
    items = np.frombuffer(read_exactly(stream, 5 * struct.unpack("<xi", header)[0]), _SIZED_INT)
    if (items["size"] != 4).any():
        raise InputError("the integers are damaged, or are not 32 bits wide.")
    return items["value"].astype(np.int32)


def _read_integers(stream: Input) -> np.ndarray:
    if (line := _text_start(stream)) is None:
        return _read_binary_integers(stream)
    if (line := line.strip()).startswith(b"[") and line.endswith(b"]"):
        line = line[1:-1]
    return _numbers(line.split(), np.int32)


def read_any(stream: Input) -> "tuple[Codec[Any] | None, Any]":
    """An array or a list of tokens, with the codec of its kind. An empty line of text has no kind.

    As Kaldi writes text, a vector closes its bracket on the key's line, and a matrix does not.
    """
    if (line := _text_start(stream)) is None:
        if stream.peek(1)[:1] == b"\4":
            return INT_VECTOR, _read_binary_integers(stream)
        array = _read_floats(stream, None)
        return MATRIX if array.ndim == 2 else VECTOR, array
    fields = line.split()
    if fields[:1] == [b"["] or re.match(rb"\s*\[[-+.\d]", line):
        rows = _read_bracketed(stream, line, "a matrix")
        if not rows.size:
            return None, rows
        return (VECTOR, rows[0]) if b"]" in line and len(rows) == 1 else (MATRIX, rows)
    if all(field.removeprefix(b"-").isdigit() for field in fields):
        return INT_VECTOR if fields else None, _numbers(fields, np.int32)
    return TOKENS, split_fields(as_text(line, "the line"))


def _read_tokens(stream: Input) -> list[str]:
    if (line := _text_start(stream)) is None:
        raise _wrong_kind("a line of text", stream.read(3))
    return split_fields(as_text(line, "the line"))


def _as_floats(values: Any, axes: int) -> np.ndarray:
    """float32 and float64 stay; another type becomes the smaller of them that holds it."""
    array = np.asarray(values)
    if array.ndim != axes:
        raise InputError(f"expected a {'matrix' if axes == 2 else 'vector'}, found the shape {array.shape}.")
    if array.dtype not in _FLOAT_TYPES.values():
        array = array.astype(np.float32 if np.can_cast(array.dtype, np.float32) else np.float64)
    return array if array.size else array.reshape((0,) * axes)


def _as_integers(values: Any) -> np.ndarray:
    array = np.asarray(values)
    if array.ndim != 1:
        raise InputError(f"expected a list of integers, found the shape {array.shape}.")
    if array.dtype == np.int32:
        return array
    with np.errstate(invalid="ignore"):
        integers = array.astype(np.int32)
    if (integers != array).any():
        raise InputError(f"expected 32-bit integers, found {array[integers != array][0]}.")
    return integers


def _write_matrix(
    stream: BinaryIO, values: np.ndarray, binary: bool, method: int = 0, digits: int = SHORTEST
) -> None:
    matrix = _as_floats(values, 2)
    if method and matrix.size:
        compressed = _BINARY + compress(matrix, method)
        if binary:
            stream.write(compressed)
            return
        matrix = _read_matrix(io.BufferedReader(io.BytesIO(compressed)))
    if binary:
        write_floats(stream, matrix)
    else:
        stream.write(b" [%s]\n" % (format_rows(matrix, digits) or b" "))


def _write_vector(stream: BinaryIO, values: np.ndarray, binary: bool, digits: int = SHORTEST) -> None:
    if binary:
        write_floats(stream, _as_floats(values, 1))
    else:
        stream.write(b" [ %s]\n" % format_rows(_as_floats(values, 1)[None], digits).lstrip())


def _write_integers(stream: BinaryIO, values: np.ndarray, binary: bool) -> None:
    integers = _as_integers(values)
    if binary:
        items = np.empty(len(integers), _SIZED_INT)
        items["size"], items["value"] = 4, integers
        stream.write(_BINARY + _SHAPES[1].pack(4, len(integers)) + items.tobytes())
    else:
        stream.write(" ".join([*map(str, integers.tolist()), "\n"]).encode())


def _write_tokens(stream: BinaryIO, tokens: list[str], binary: bool) -> None:
    if split_fields(line := " ".join(tokens)) != list(tokens):
        raise InputError("a token is empty or holds a space.")
    stream.write(as_bytes(f"{line}\n"))


def _crop(array: np.ndarray, ranges: str) -> np.ndarray:
    """Apply `r0:r1` or `r0:r1,c0:c1`. Both ends count, and `:` alone takes everything."""
    spans = ranges.replace(" ", "").split(",")
    if len(spans) > array.ndim or not all(span == ":" or _SPAN.fullmatch(span) for span in spans):
        raise InputError(f"[{ranges}] is not a range such as [0:9], [0:9,2:3] or [:,2:3].")
    slices = []
    for span, length, spare in zip(spans, array.shape, (_SPARE_ROWS, 0), strict=False):
        first, last = (0, length - 1) if span == ":" else map(int, span.split(":"))
        if span != ":" and not (first <= last < length + spare and first < length):
            raise InputError(f"the range [{ranges}] does not fit the shape {array.shape}. It counts from 0.")
        slices.append(slice(first, last + 1))
    return array[tuple(slices)].copy()


MATRIX = Codec("matrix", _read_matrix, _write_matrix, _crop, partial(_as_floats, axes=2))
VECTOR = Codec("vector", _read_vector, _write_vector, _crop, partial(_as_floats, axes=1))
INT_VECTOR = Codec("list of integers", _read_integers, _write_integers, from_array=_as_integers)
TOKENS = Codec("list of tokens", _read_tokens, _write_tokens)


def _as_written(write: Callable[..., None], **options: int) -> Callable[[BinaryIO, np.ndarray, bool], None]:
    if not conventions().single_precision:
        return partial(write, **options)
    return lambda stream, values, binary: write(
        stream, values.astype(np.float32, copy=False), binary, digits=_KALDI_DIGITS, **options
    )


def matrix_codec(method: int = 0) -> Codec[np.ndarray]:
    """MATRIX, in the precision of the conventions, and with Kaldi's compression method 1 to 7 or none."""
    return replace(MATRIX, write=_as_written(_write_matrix, method=method))


def vector_codec() -> Codec[np.ndarray]:
    return replace(VECTOR, write=_as_written(_write_vector))
