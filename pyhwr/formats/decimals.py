"""Rows of floats to decimal text and back, in compiled loops."""

import math
from typing import NamedTuple

import numpy as np

from pyhwr.formats.deferred import deferred_kernel

SHORTEST = 0  # as a number of digits: the fewest that give the float32 back

_ZERO, _MINUS, _PLUS, _POINT, _E, _SPACE, _NEWLINE, _SEMICOLON = b"0-+.e \n;"
_NAN, _INF = np.frombuffer(b"naninf", np.uint8).reshape(2, 3).copy()
_POWERS = np.array([float(10**exponent) for exponent in range(64)])
# Within these limits both the digits and the power of ten are exact, so one operation rounds correctly.
_EXACT_DIGITS, _EXACT_POWER = 15, 22
_WIDEST = 17  # bytes of a number with its space


class Rows(NamedTuple):
    values: np.ndarray  # (fields,) float64
    lengths: np.ndarray  # (rows,) the number of fields in each row that has any
    unread: np.ndarray  # (some fields, 3): the index, start and end of each field that is left to `float`
    single: bool  # float32 certainly holds all the digits that were read


def shifted(value: float, exponent: int) -> float:
    return value * _POWERS[exponent] if exponent >= 0 else value / _POWERS[-exponent]


def _separates(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _SEMICOLON) | (9 <= byte <= 13)


def read_decimal(text: np.ndarray, at: int) -> tuple[int, int, int, int]:
    """Read `digits[.digits][e±digits]`: its end, its digits as an integer, their count, the exponent.

    The count is -1 if there is no such number.
    """
    mantissa = digits = exponent = seen = 0
    fractional = False
    while at < len(text):
        byte = int(text[np.uint64(at)])  # unsigned, which spares the check for a negative index
        if _ZERO <= byte <= _ZERO + 9:
            mantissa = (10 * mantissa + byte - _ZERO) if digits <= _EXACT_DIGITS else mantissa
            digits += mantissa > 0
            exponent -= fractional
            seen += 1
        elif byte == _POINT and not fractional:
            fractional = True
        else:
            break
        at += 1
    if at + 2 < len(text) and text[at] | 32 == _E and (text[at + 1] == _MINUS or text[at + 1] == _PLUS):
        sign, power, first = -1 if text[at + 1] == _MINUS else 1, 0, at + 2
        at = first
        while at < min(len(text), first + 3) and _ZERO <= text[at] <= _ZERO + 9:
            power = 10 * power + int(text[at]) - _ZERO
            at += 1
        exponent += sign * power
        seen *= at > first
    return at, mantissa, digits if seen else -1, exponent


def exact_value(mantissa: int, digits: int, exponent: int) -> float:
    """The number that `read_decimal` found, or -1 if only `float` can read it or round it correctly."""
    is_exact = 0 <= digits <= _EXACT_DIGITS and abs(exponent) <= _EXACT_POWER
    return shifted(float(mantissa), exponent) if is_exact else -1.0


@deferred_kernel(len, calls=[exact_value, shifted, _separates, read_decimal])
def _parse(text: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    most = 1
    for index in range(len(text)):
        most += (text[index] <= _SPACE) | (text[index] == _SEMICOLON)
    values, lengths = np.empty(most), np.empty(most, np.int32)
    unread = [0][:0]  # empty, and numba can tell its type
    at = count = rows = row_start = 0
    single = True
    while at <= len(text):
        byte = int(text[at]) if at < len(text) else _NEWLINE
        if _separates(byte):
            if ((byte == _NEWLINE) | (byte == _SEMICOLON)) and count > row_start:
                lengths[rows], rows, row_start = count - row_start, rows + 1, count
            at += 1
            continue
        start = at
        at, mantissa, digits, exponent = read_decimal(text, at + (byte == _MINUS))
        while at < len(text) and not _separates(int(text[at])):
            at, digits = at + 1, -1
        value = exact_value(mantissa, digits, exponent)
        if value >= 0:
            values[count] = -value if byte == _MINUS else value
            if digits > 7:
                error = abs(float(np.float64(np.float32(value))) - value)
                single = single and (error == 0 or (digits <= 9 and error < shifted(0.5, exponent)))
        else:
            unread.extend((count, start, at))
        count += 1
    return values[:count], lengths[:rows], np.array(unread, np.int64), single


def parse_rows(text: bytes) -> Rows:
    """Read fields between white space, in rows that end at a line end or a semicolon."""
    values, lengths, unread, single = _parse(np.frombuffer(text, np.uint8))
    return Rows(values, lengths, unread.reshape(-1, 3), single)


def _rounded(value: float, digits: int) -> tuple[int, int]:
    """A positive float32 as an integer that does not end in 0, and the power of ten of its last digit."""
    magnitude = math.floor(math.log10(value))
    for count in range(digits if digits else 6, (digits if digits else 9) + 1):
        exponent = magnitude + 1 - count
        rounded = np.rint(shifted(value, -exponent))
        if np.float32(shifted(rounded, exponent)) == np.float32(value):
            break
    mantissa = int(rounded)
    while mantissa % 10 == 0:
        mantissa, exponent = mantissa // 10, exponent + 1
    return mantissa, exponent


def _write_fixed(text: np.ndarray, at: int, number: int, decimals: int, width: int) -> int:
    """Write `width` digits of `number`, the last `decimals` of them after a point, and return the end."""
    end = at + width + (decimals > 0)
    place = end
    for index in range(width):
        if index == decimals > 0:
            place -= 1
            text[place] = _POINT
        place -= 1
        text[place] = _ZERO + number % 10
        number //= 10
    return end


def _write_decimal(text: np.ndarray, at: int, value: float, digits: int) -> int:
    """Write a positive number as C's `%g` does, and return the end."""
    mantissa, exponent = _rounded(value, digits)
    width = 1
    while mantissa >= _POWERS[width]:
        width += 1
    magnitude = exponent + width - 1
    if not -4 <= magnitude < (digits if digits else 9):
        at = _write_fixed(text, at, mantissa, width - 1, width)
        text[at], text[at + 1] = _E, _MINUS if magnitude < 0 else _PLUS
        return _write_fixed(text, at + 2, abs(magnitude), 0, 2)
    if exponent >= 0:
        return _write_fixed(text, at, mantissa * int(_POWERS[exponent]), 0, magnitude + 1)
    return _write_fixed(text, at, mantissa, -exponent, max(width, 1 - exponent))


@deferred_kernel(lambda matrix, _: 10 * matrix.size, calls=[shifted, _rounded, _write_fixed, _write_decimal])
def _format(matrix: np.ndarray, digits: int) -> np.ndarray:
    text, at = np.empty(_WIDEST * matrix.size + 3 * len(matrix), np.uint8), 0
    for row in matrix:
        text[at], text[at + 1], text[at + 2] = _NEWLINE, _SPACE, _SPACE
        at += 3
        for single in row:
            value = np.float64(single)
            if math.copysign(1, value) < 0 and not math.isnan(value):
                text[at] = _MINUS
                at += 1
            if value == 0:
                at = _write_fixed(text, at, 0, 0, 1)
            elif math.isfinite(value):
                at = _write_decimal(text, at, abs(value), digits)
            else:
                for index in range(3):
                    text[at + index] = _NAN[index] if math.isnan(value) else _INF[index]
                at += 3
            text[at] = _SPACE
            at += 1
    return text[:at]


def format_rows(matrix: np.ndarray, digits: int = SHORTEST) -> bytes:
    """A line break and two spaces before each row, and a space after each value. `digits` is at most 9."""
    if matrix.dtype == np.float32:
        return _format(np.require(matrix, requirements=["C", "W"]), digits).tobytes()
    show = f"%.{digits}g ".__mod__ if digits else lambda value: f"{value!r} ".replace(".0 ", " ")
    return "".join("\n  " + "".join(map(show, row)) for row in matrix.tolist()).encode()
