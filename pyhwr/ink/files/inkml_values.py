"""The text of an InkML trace: points between commas, with a value for each channel."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

_VALUE = re.compile(
    r"""\s*(?:([!'"])\s*)?((?:-\s*)?(?:#[0-9A-Fa-f]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|[TF*?]|(?i:nan))"""
)
_MISSING = ("", "?")


def _number(word: str) -> float:
    word = "".join(word.split())
    return float.fromhex(word.replace("#", "")) if "#" in word else float(word)


def _decode_channel(values: list[tuple[str, str]]) -> list[float]:
    """A prefix says whether this and later values are explicit (!), first (') or second (") differences."""
    decoded, order, position, velocity, acceleration = [], "!", 0.0, 0.0, 0.0
    for prefix, word in values:
        order = prefix or order
        if word == "?" or word.lower() == "nan":
            decoded.append(math.nan)
            continue
        if order == "!":
            target = position if word == "*" else _number(word)
            step, position = target - position if decoded else 0.0, target
        else:
            if order == "'":
                step = velocity if word == "*" else _number(word)
            else:
                step = velocity + (acceleration if word == "*" else _number(word))
            position += step
        velocity, acceleration = step, step - velocity
        decoded.append(position)
    return decoded


def _values(point: str, count: int) -> list[tuple[str, str]]:
    """The prefix and text of a point's first `count` values. No space need stand between them."""
    values: list[tuple[str, str]] = []
    position = 0
    while len(values) < count and (match := _VALUE.match(point, position)):
        values.append((match[1], match[2]))
        position = match.end()
    if len(values) < count and point[position:].strip():
        raise ValueError(f"{point.strip()[:40]!r} is not a list of numbers")
    return values


def decode_trace(text: str, channels: Sequence[str], wanted: Sequence[str]) -> dict[str, np.ndarray]:
    """(points,) values for each of the wanted channels. NaN stands where a point has none."""
    columns = {name: channels.index(name) for name in wanted if name in channels}
    points = [point for point in text.split(",") if point.strip()]
    with suppress(ValueError, IndexError):  # most files hold nothing but plain numbers
        table = np.array([point.split() for point in points], dtype=np.float64)
        return {name: table[:, column] for name, column in columns.items()}
    rows = [_values(point, max(columns.values()) + 1) for point in points]
    if any(len(row) <= max(columns["X"], columns["Y"]) for row in rows):
        raise ValueError("a point lacks x or y")
    decoded = {}
    for name, column in columns.items():
        values = [row[column] if column < len(row) else _MISSING for row in rows]
        if name == "S":
            values = [(prefix, {"T": "1", "F": "0"}.get(word, word)) for prefix, word in values]
        decoded[name] = np.array(_decode_channel(values))
    return decoded
