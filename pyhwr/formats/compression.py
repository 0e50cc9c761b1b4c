"""Kaldi's lossy matrices: CM (one byte per value, scaled by column), CM2 (two bytes) and CM3 (one byte).

The arithmetic is float32 where Kaldi's is, so that both write the same bytes.
"""

import math
import struct

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.deferred import deferred_kernel
from pyhwr.formats.streams import Input, read_exactly

_HEADER = struct.Struct("<ffii")  # minimum, range, rows, columns
_CODE_TYPES: dict[bytes, np.dtype] = {b"CM2": np.dtype("<u2"), b"CM3": np.dtype("u1")}
# Kaldi's --compression-method: the token, and the minimum and range where they are fixed.
_METHODS = {
    2: (b"CM", None),
    3: (b"CM2", None),
    4: (b"CM2", (-32768, 65535)),
    5: (b"CM3", None),
    6: (b"CM3", (0, 255)),
    7: (b"CM3", (0, 1)),
}
# In CM, these byte values stand for a column's percentiles 0, 25, 75 and 100.
_KNOTS = (0, 64, 192, 255)


def _percentile(mark: int, low: float, span: float) -> np.float32:
    return np.float32(low) + np.float32(span) * np.float32(1 / 65535) * np.float32(mark)


@deferred_kernel(lambda body, columns, *_: len(body) + 500 * columns, calls=[_percentile])
def _expand_columns(body: np.ndarray, columns: int, low: float, span: float) -> np.ndarray:
    """(rows, columns) values, from the bytes that follow the header of a CM."""
    marks, rows = body[: 8 * columns].view(np.uint16), len(body) // columns - 8
    table, matrix = np.empty((columns, 256), np.float32), np.empty((rows, columns), np.float32)
    for column in range(columns):
        least, lower = (
            _percentile(marks[4 * column], low, span),
            _percentile(marks[4 * column + 1], low, span),
        )
        upper, most = (
            _percentile(marks[4 * column + 2], low, span),
            _percentile(marks[4 * column + 3], low, span),
        )
        # Dividing by a power of two is exact, so only the last stretch needs Kaldi's doubles.
        for step in range(65):
            table[column, step] = least + (lower - least) * np.float32(step) * np.float32(1 / 64)
        for step in range(1, 129):
            table[column, 64 + step] = lower + (upper - lower) * np.float32(step) * np.float32(1 / 128)
        for step in range(1, 64):
            table[column, 192 + step] = np.float64(upper) + np.float64((most - upper) * np.float32(step)) * (
                1 / 63
            )
    codes = body[8 * columns :].reshape(columns, rows)
    for row in range(rows):  # in the order of the result, which is four times as large as the codes
        for column in range(columns):
            matrix[row, column] = table[column, codes[column, row]]
    return matrix


def read_compressed(stream: Input, token: bytes) -> np.ndarray:
    """The float32 matrix that follows `token` and its space."""
    low, span, rows, columns = _HEADER.unpack(read_exactly(stream, _HEADER.size))
    if rows < 0 or columns < 0 or not math.isfinite(low + span):
        raise InputError(f"the header claims {rows:,} × {columns:,} values from {low:g}. It is damaged.")
    if rows == 0 or columns == 0:
        return np.zeros((0, 0), np.float32)
    if code_type := _CODE_TYPES.get(token):
        codes = np.frombuffer(read_exactly(stream, rows * columns * code_type.itemsize), code_type)
        with np.errstate(all="ignore"):
            return np.float32(low) + codes.reshape(rows, columns) * np.float32(span / np.iinfo(code_type).max)
    return _expand_columns(
        np.frombuffer(read_exactly(stream, columns * (8 + rows)), np.uint8), columns, low, span
    )


def _quantize(values: np.ndarray, low: np.float32, span: np.float32, top: int) -> np.ndarray:
    fraction = np.minimum(np.maximum((values - low) / span, 0), 1)
    return ((fraction * top).astype(float) + 0.499).astype(np.int32)


@deferred_kernel(lambda columns, *_: 4 * columns.size, calls=[_percentile])
def _encode_columns(columns: np.ndarray, marks: np.ndarray, low: float, span: float) -> np.ndarray:
    """(columns, rows) bytes for values of that shape. The (columns, 4) `marks` are made to rise strictly."""
    codes = np.empty(columns.shape, np.uint8)
    for column in range(len(columns)):
        own = marks[column]
        for index in range(4):
            own[index] = min(max(own[index], own[index - 1] + 1 if index else 0), 65532 + index)
        least, lower = _percentile(own[0], low, span), _percentile(own[1], low, span)
        upper, most = _percentile(own[2], low, span), _percentile(own[3], low, span)
        for row in range(columns.shape[1]):
            value = columns[column, row]
            below, above = value < lower, value >= upper
            start = least if below else upper if above else lower
            end = lower if below else most if above else upper
            first = _KNOTS[0] if below else _KNOTS[2] if above else _KNOTS[1]
            width = (_KNOTS[1] if below else _KNOTS[3] if above else _KNOTS[2]) - first
            steps = np.float64((value - start) / (end - start) * np.float32(width)) + 0.5
            codes[column, row] = first + np.int32(min(steps, width) if steps > 0 else 0)
    return codes


def _compress_columns(matrix: np.ndarray, low: np.float32, span: np.float32) -> bytes:
    columns, rows = matrix.T.copy(), len(matrix)
    ranks = [0, rows // 4, 3 * (rows // 4), rows - 1] if rows > 4 else list(range(rows))
    marks = np.zeros((len(columns), 4), np.int32)
    marks[:, : len(ranks)] = _quantize(np.sort(columns).take(ranks, axis=1), low, span, 65535)
    codes = _encode_columns(columns, marks, float(low), float(span))
    return marks.astype("<u2").tobytes() + codes.tobytes()


@np.errstate(all="ignore")
def compress(matrix: np.ndarray, method: int) -> bytes:
    """The token, header and body of a matrix that is not empty. Method 1 picks 2, or 3 up to eight rows."""
    matrix = matrix.astype(np.float32, copy=False)
    token, fixed = _METHODS[method if method != 1 else 2 if len(matrix) > 8 else 3]
    low, high = matrix.min(), matrix.max()
    if low == high:
        high = np.float32(float(low) + 1 + abs(float(low)))
    if not math.isfinite(high - low):
        raise InputError("NaN, infinity and ranges beyond float32 cannot be compressed. Write it plain.")
    low, span = np.array(fixed or (low, high - low), np.float32)
    if code_type := _CODE_TYPES.get(token):
        body = _quantize(matrix, low, span, np.iinfo(code_type).max).astype(code_type).tobytes()
    else:
        body = _compress_columns(matrix, low, span)
    return token + b" " + _HEADER.pack(low, span, *matrix.shape) + body
