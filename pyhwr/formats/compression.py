"""Kaldi's lossy matrices: CM (a byte a value, scaled by column), CM2 (two bytes) and CM3 (one byte).

The arithmetic is float32 where Kaldi's is, so that both write the same bytes.
"""

import struct

import numpy as np

from pyhwr.errors import InputError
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
_KNOTS = np.array([0, 64, 192, 255], np.float32)
_GAP_OF_BYTE = np.searchsorted(_KNOTS[1:3], np.arange(256))


def _percentile_values(codes: np.ndarray, low: np.float32, span: np.float32) -> np.ndarray:
    return low + span * np.float32(1 / 65535) * codes.astype(np.float32)


@np.errstate(all="ignore")
def read_compressed(stream: Input, token: bytes) -> np.ndarray:
    """The float32 matrix that follows `token` and its space."""
    low, span, rows, columns = _HEADER.unpack(read_exactly(stream, _HEADER.size))
    if rows < 0 or columns < 0 or not np.isfinite([low, span]).all():
        raise InputError(f"the header claims {rows:,} × {columns:,} values from {low:g}. It is damaged.")
    if rows == 0 or columns == 0:
        return np.zeros((0, 0), np.float32)
    low, span = np.float32(low), np.float32(span)
    if code_type := _CODE_TYPES.get(token):
        codes = np.frombuffer(read_exactly(stream, rows * columns * code_type.itemsize), code_type)
        return low + codes.reshape(rows, columns) * np.float32(float(span) / np.iinfo(code_type).max)
    body = read_exactly(stream, columns * (8 + rows))
    percentiles = _percentile_values(np.frombuffer(body, "<u2", 4 * columns), low, span)
    codes = np.frombuffer(body, np.uint8, offset=8 * columns).reshape(columns, rows).T.copy()
    gap = _GAP_OF_BYTE[codes]
    below = gap + 4 * np.arange(columns)
    start = percentiles[below]
    rise = (percentiles[below + 1] - start) * (codes - _KNOTS[gap])
    return (start + rise / np.diff(_KNOTS).astype(float)[gap]).astype(np.float32)


def _quantize(values: np.ndarray, low: np.float32, span: np.float32, top: int) -> np.ndarray:
    return ((np.clip((values - low) / span, 0, 1) * top).astype(float) + 0.499).astype(np.int32)


def _compress_columns(matrix: np.ndarray, low: np.float32, span: np.float32) -> bytes:
    rows, columns = matrix.shape
    ranks = [0, rows // 4, 3 * (rows // 4), rows - 1] if rows > 4 else list(range(rows))
    marks = np.zeros((4, columns), np.int32)
    marks[: len(ranks)] = _quantize(np.sort(matrix, axis=0)[ranks], low, span, 65535)
    for index in range(4):  # they have to rise strictly
        marks[index] = np.clip(marks[index], marks[index - 1] + 1 if index else 0, 65532 + index)
    percentiles = _percentile_values(marks, low, span)
    gap = (matrix >= percentiles[1]).astype(np.intp) + (matrix >= percentiles[2])
    start, end = (np.take_along_axis(percentiles, index, axis=0) for index in (gap, gap + 1))
    width = np.diff(_KNOTS)[gap]
    steps = np.nan_to_num((matrix - start) / (end - start) * width).astype(float)
    codes = _KNOTS[gap] + np.clip(steps + 0.5, 0, width).astype(np.uint8)
    return marks.T.astype("<u2").tobytes() + codes.T.astype(np.uint8).tobytes()


@np.errstate(all="ignore")
def compress(matrix: np.ndarray, method: int) -> bytes:
    """The token, header and body of a matrix that is not empty. Method 1 picks 2, or 3 up to eight rows."""
    matrix = matrix.astype(np.float32)
    token, fixed = _METHODS[method if method != 1 else 2 if len(matrix) > 8 else 3]
    low, high = matrix.min(), matrix.max()
    if low == high:
        high = np.float32(float(low) + 1 + abs(float(low)))
    if not np.isfinite(high - low):
        raise InputError("NaN, infinity and ranges beyond float32 cannot be compressed. Write it plain.")
    low, span = np.array(fixed or (low, high - low), np.float32)
    if code_type := _CODE_TYPES.get(token):
        body = _quantize(matrix, low, span, np.iinfo(code_type).max).astype(code_type).tobytes()
    else:
        body = _compress_columns(matrix, low, span)
    return token + b" " + _HEADER.pack(low, span, *matrix.shape) + body
