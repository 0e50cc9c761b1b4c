"""The Ink type."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyhwr.base.errors import InputError


def as_points(strokes: Iterable[ArrayLike]) -> list[np.ndarray]:
    """A (points, 2 or 3) float64 array for each stroke, or an error that names the one at fault."""
    arrays = []
    for number, stroke in enumerate(strokes, 1):
        try:
            points = np.asarray(stroke, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"stroke {number} is not an array of numbers.") from None
        if points.size and (points.ndim != 2 or points.shape[1] not in (2, 3)):
            raise InputError(
                f"stroke {number} has shape {points.shape}; give a row of x, y or x, y, time a point."
            )
        arrays.append(points if points.size else np.zeros((0, 2)))
    return arrays


@dataclass(frozen=True, eq=False)
class Ink:
    """Pen-down strokes in writing order. The y axis points up; units and origin are free.

    xy: (points, 2) float64. starts: (strokes + 1,) int64; stroke i is `xy[starts[i]:starts[i + 1]]` and
    is never empty. time: (points,) float64 in any unit, or None if the device gave none.
    """

    xy: np.ndarray
    starts: np.ndarray
    time: np.ndarray | None = None

    @classmethod
    def from_strokes(cls, strokes: Iterable[ArrayLike]) -> "Ink":
        """Build from one (points, 2) array of x, y, or (points, 3) array of x, y, time, for each stroke.

        Points without a finite position and empty strokes are dropped. Times are kept only if every
        point has one.
        """
        kept = []
        for points in as_points(strokes):
            points = points[np.isfinite(points[:, :2]).all(axis=1)]
            if len(points):
                kept.append(points)
        starts = np.cumsum([0, *map(len, kept)], dtype=np.int64)
        if not kept:
            return cls(np.zeros((0, 2)), starts)
        timed = all(points.shape[1] == 3 and np.isfinite(points[:, 2]).all() for points in kept)
        time = np.concatenate([points[:, 2] for points in kept]) if timed else None
        return cls(np.concatenate([points[:, :2] for points in kept]), starts, time)

    @classmethod
    def from_matrix(cls, matrix: np.ndarray) -> "Ink":
        """The inverse of `to_matrix`."""
        if matrix.size == 0:
            return cls.from_strokes([])
        if matrix.ndim != 2 or matrix.shape[1] not in (3, 4):
            raise InputError(f"a matrix of shape {matrix.shape} is not ink (stroke, x, y and maybe time).")
        return cls.from_strokes(np.split(matrix[:, 1:], np.flatnonzero(np.diff(matrix[:, 0])) + 1))

    def to_matrix(self) -> np.ndarray:
        """(points, 3 or 4) float64 rows of stroke number, x, y and any time: how archives hold ink."""
        times = [] if self.time is None else [self.time]
        return np.column_stack([self.stroke_of_point, self.xy, *times])

    @property
    def num_strokes(self) -> int:
        """The number of strokes."""
        return len(self.starts) - 1

    @property
    def stroke_of_point(self) -> np.ndarray:
        """(points,) the number of the stroke that each point belongs to."""
        return np.repeat(np.arange(self.num_strokes), np.diff(self.starts))

    @property
    def strokes(self) -> list[np.ndarray]:
        """One (points, 2) view for each stroke."""
        return [self.xy[start:stop] for start, stop in zip(self.starts[:-1], self.starts[1:], strict=True)]

    def moved_to(self, xy: np.ndarray) -> "Ink":
        """The same strokes and times at other (points, 2) positions."""
        return Ink(xy, self.starts, self.time)

    def select_points(self, points: np.ndarray) -> "Ink":
        """The points with these rising indices. A stroke is cut where some of its points are left out."""
        strokes = np.searchsorted(self.starts, points, side="right")
        firsts = np.flatnonzero((np.diff(points, prepend=-2) > 1) | (np.diff(strokes, prepend=0) > 0))
        return Ink(
            self.xy[points], np.r_[firsts, len(points)], None if self.time is None else self.time[points]
        )

    def without_points(self, dropped: np.ndarray) -> "Ink":
        """The same strokes, uncut, less the (points,) bool `dropped`. Each stroke must keep a point."""
        if not dropped.any():
            return self
        kept = ~dropped
        starts = np.concatenate([[0], np.cumsum(kept)])[self.starts]
        return Ink(self.xy[kept], starts, None if self.time is None else self.time[kept])

    def select(self, strokes: Iterable[int]) -> "Ink":
        """The given strokes, in the given order."""
        spans = [np.arange(self.starts[stroke], self.starts[stroke + 1]) for stroke in strokes]
        points = np.concatenate(spans) if spans else np.zeros(0, np.int64)
        starts = np.cumsum([0, *map(len, spans)], dtype=np.int64)
        return Ink(self.xy[points], starts, None if self.time is None else self.time[points])


LineSplitter = Callable[
    [Ink], list[np.ndarray]
]  # a page to the stroke numbers of each line, in reading order
