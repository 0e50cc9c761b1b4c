"""Erasers that a file keeps as strokes of their own, on top of the ink that they hide."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_SAMPLES_PER_RADIUS = 4
_MAX_SAMPLES = 10_000  # added along one path


class Eraser(NamedTuple):
    """Hides earlier strokes within `width` / 2 of the (points, 2) path or, without a width, inside it."""

    number: int
    path: np.ndarray
    width: float | None
    layer: int | None


def _near(xy: np.ndarray, path: np.ndarray, radius: float) -> np.ndarray:
    from scipy.spatial import KDTree

    along = np.r_[0, np.cumsum(np.hypot(*np.diff(path, axis=0).T))]
    count = int(min(along[-1] / radius * _SAMPLES_PER_RADIUS, _MAX_SAMPLES)) + 2
    places = np.union1d(along, np.linspace(0, along[-1], count))
    samples = np.column_stack([np.interp(places, along, values) for values in path.T])
    return np.isfinite(KDTree(np.unique(samples, axis=0)).query(xy, distance_upper_bound=radius)[0])


def _inside(xy: np.ndarray, outline: np.ndarray) -> np.ndarray:
    from matplotlib.path import Path

    return Path(outline).contains_points(xy)


def erased_points(
    xy: np.ndarray,
    starts: np.ndarray,
    numbers: np.ndarray,
    layers: np.ndarray | None,
    erasers: Sequence[Eraser],
) -> np.ndarray:
    """(points,) whether an eraser hides each point. `numbers` and `layers` have a value for each stroke."""
    erased = np.zeros(len(xy), bool)
    if not erasers:
        return erased
    finite = np.isfinite(xy).all(axis=1)
    low, high = np.fmin.reduceat(xy, starts[:-1]), np.fmax.reduceat(xy, starts[:-1])
    for eraser in erasers:
        path, radius = eraser.path[np.isfinite(eraser.path).all(axis=1)], (eraser.width or 0) / 2
        if not len(path) or not (eraser.width is None or 0 < radius < np.inf):
            continue
        reach = (high >= path.min(axis=0) - radius).all(axis=1) & (low <= path.max(axis=0) + radius).all(
            axis=1
        )
        reach &= numbers < eraser.number
        if eraser.layer is not None and layers is not None:
            reach &= layers == eraser.layer
        if reach.any():
            points = np.concatenate([np.arange(starts[s], starts[s + 1]) for s in np.flatnonzero(reach)])
            points = points[finite[points] & ~erased[points]]
            erased[points] = (
                _inside(xy[points], path) if eraser.width is None else _near(xy[points], path, radius)
            )
    return erased
