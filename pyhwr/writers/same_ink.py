"""Telling whether a line has been enrolled before, though it may come at another place, size or precision."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from pyhwr.ink.ink import Ink

_LEAST_AGREEMENT = 0.8  # rounding puts a few strokes into a neighbouring bin


class StrokeShapes(NamedTuple):
    """How many strokes of a line have each number of points, and each coarse shape."""

    lengths: Counter[int]
    shapes: Counter[tuple[int, ...]]

    @classmethod
    def of(cls, ink: Ink) -> "StrokeShapes":
        def shape(stroke: np.ndarray) -> tuple[int, ...]:
            landmarks = np.r_[stroke[-1] - stroke[0], stroke.mean(axis=0) - stroke[0]]
            size = np.ptp(stroke, axis=0).max() or 1
            return len(stroke), *np.rint(7 * landmarks / size).astype(int).tolist()

        return cls(Counter(map(len, ink.strokes)), Counter(map(shape, ink.strokes)))

    def contains(self, other: "StrokeShapes") -> bool:
        """Whether this line is the other one, perhaps with more written on it."""
        return (
            other.lengths <= self.lengths
            and (other.shapes & self.shapes).total() >= _LEAST_AGREEMENT * other.shapes.total()
        )
