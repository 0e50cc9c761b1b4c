"""Placing strokes, and turning the curves and shapes of drawing programs into points.

Transforms are (3, 3) matrices on columns of x, y and 1. With y pointing down, positive angles are clockwise.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_CURVE_POINTS = 4  # for each Bézier segment; those of handwriting are short
_ELLIPSE_POINTS = 48
_OUTLINES = {
    "rectangle": np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]),
    "diamond": np.array([[0.5, 0], [1, 0.5], [0.5, 1], [0, 0.5], [0.5, 0]]),
    "ellipse": np.array(
        [
            [0.5 + math.cos(a) / 2, 0.5 + math.sin(a) / 2]
            for a in np.linspace(0, math.tau, _ELLIPSE_POINTS + 1)
        ]
    ),
}


def shift(x: float, y: float) -> np.ndarray:
    return np.array([[1, 0, float(x)], [0, 1, float(y)], [0, 0, 1]])


def stretch(x: float, y: float) -> np.ndarray:
    return np.diag(np.array([x, y, 1], dtype=np.float64))


def turn(radians: float, x: float = 0, y: float = 0) -> np.ndarray:
    """A rotation about the point x, y."""
    cos, sin = math.cos(radians), math.sin(radians)
    return np.array([[cos, -sin, x - cos * x + sin * y], [sin, cos, y - sin * x - cos * y], [0, 0, 1]])


def transformed(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """(points, 2 or more) with x and y transformed, and the other columns as they were."""
    return np.column_stack([points[:, :2] @ matrix[:2, :2].T + matrix[:2, 2], points[:, 2:]])


def affine(values: ArrayLike) -> np.ndarray:
    """From the six numbers that SVG, PDF and cairo use: where x, then y, then the origin go."""
    return np.vstack([np.asarray(values, dtype=np.float64).reshape(3, 2).T, [0, 0, 1]])


def scale_of(matrix: np.ndarray) -> float:
    """The factor by which a transform changes the width of a line."""
    return math.sqrt(abs(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]))


def box_corners(width: float, height: float, matrix: np.ndarray) -> np.ndarray:
    """(3, 2) where a transform takes the top left, top right and bottom left corners of a box at 0, 0."""
    return transformed(np.array([[0, 0], [width, 0], [0, height]], dtype=np.float64), matrix)


def arrowhead(shaft: np.ndarray, length: float) -> np.ndarray:
    """(3, 2) the barbs at the end of a (points, 2) line."""
    back = shaft[-2] - shaft[-1]
    back = length * back / (np.hypot(*back) or 1)
    side = np.array([back[1], -back[0]]) / 2
    return shaft[-1] + np.array([back + side, [0, 0], back - side])


def positions(rows: Iterable[Any]) -> np.ndarray:
    """(points, 2) from rows that start with x and y."""
    if isinstance(rows, np.ndarray):
        return rows[:, :2]
    try:
        return np.array([(row[0], row[1]) for row in rows], dtype=np.float64).reshape(-1, 2)
    except (ValueError, TypeError, LookupError):
        raise ValueError("its points are not pairs of x and y") from None


def bounding_box(strokes: Iterable[np.ndarray]) -> np.ndarray | None:
    """(2, 2) the lowest and highest x and y of the finite points, or None if there are none."""
    xy = np.concatenate([np.zeros((0, 2)), *(stroke[:, :2] for stroke in strokes)])
    xy = xy[np.isfinite(xy).all(axis=1)]
    return np.array([xy.min(axis=0), xy.max(axis=0)]) if len(xy) else None


def box_centre(points: np.ndarray) -> np.ndarray:
    return np.zeros(2) if (box := bounding_box([points])) is None else box.mean(axis=0)


def lies_on(box: np.ndarray | None, other: np.ndarray | None) -> bool:
    """Whether the centre of one box is inside the other."""
    if box is None or other is None:
        return False
    return bool(((other[0] <= box.mean(axis=0)) & (box.mean(axis=0) <= other[1])).all())


def outline(kind: str, width: float, height: float) -> np.ndarray:
    """(points, 2) an ellipse, a diamond or else a rectangle, in the box from 0, 0 to width, height."""
    return _OUTLINES.get(kind, _OUTLINES["rectangle"]) * np.array([width, height], dtype=np.float64)


def bezier(controls: ArrayLike, count: int = _CURVE_POINTS) -> list[list[float]]:
    """`count` points of the curve with these (points, 2) control points, without its start."""
    points = np.asarray(controls, dtype=np.float64)
    degree, t = len(points) - 1, np.arange(1, count + 1)[:, None] / count
    order = np.arange(degree + 1)
    weights = np.array([math.comb(degree, k) for k in order]) * t**order * (1 - t) ** (degree - order)
    return (weights @ points).tolist()
