"""Erasers that a file keeps as strokes of their own, on top of the ink that they hide."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.ink.files.pictures import is_opaque

_SAMPLES_PER_RADIUS = 4
_SCRUB_LENGTH = 1.5  # the least length of a scrubbing path, in perimeters of the area that it covers
_SCRUB_SPACING = 5  # the greatest distance between its passes, in widths
_ALL_BUT_CRUMBS = 0.9  # a stroke that has lost this share of its points is gone
_PAIRS_AT_ONCE = 2**18  # of an edge and a point
_MAX_CORNERS = 2000  # of an outline; a finer one is thinned
_MAX_SAMPLES = 10_000  # added along one path


class Eraser(NamedTuple):
    """Hides earlier strokes within `width` / 2 of the (points, 2) path or, without a width, inside it.

    is_whole: a stroke that it touches is removed as a whole. picture: it hides only if that is opaque.
    """

    number: int
    path: np.ndarray
    width: float | None
    layer: int | None
    is_whole: bool = False
    picture: bytes | None = None


def near(xy: np.ndarray, path: np.ndarray, radius: float) -> np.ndarray:
    """(points,) whether each lies within the radius of the (points, 2) path."""
    from scipy.spatial import KDTree

    along = np.r_[0, np.cumsum(np.hypot(*np.diff(path, axis=0).T))]
    count = int(min(along[-1] / radius * _SAMPLES_PER_RADIUS, _MAX_SAMPLES)) + 2
    places = np.union1d(along, np.linspace(0, along[-1], count))
    samples = np.column_stack([np.interp(places, along, values) for values in path.T])
    return np.isfinite(KDTree(np.unique(samples, axis=0)).query(xy, distance_upper_bound=radius)[0])


def _scrubbed(xy: np.ndarray, path: np.ndarray, width: float) -> np.ndarray:
    """(points,) whether each lies between the close passes of a path that goes to and fro.

    The shreds that a thin eraser leaves there are no longer writing.
    """
    from scipy.spatial import ConvexHull, QhullError

    length = np.hypot(*np.diff(path, axis=0).T).sum()
    if length < 2 * _SCRUB_LENGTH * np.ptp(path, axis=0).max():
        return np.zeros(len(xy), bool)
    try:
        hull = ConvexHull(path)
    except QhullError:  # a dot or a straight line
        return np.zeros(len(xy), bool)
    perimeter, spacing = hull.area, hull.volume / length  # in two dimensions, the volume is the area
    if length < _SCRUB_LENGTH * perimeter or not width / 2 < spacing < _SCRUB_SPACING * width:
        return np.zeros(len(xy), bool)
    return ((xy >= path.min(axis=0)) & (xy <= path.max(axis=0))).all(axis=1) & near(xy, path, spacing)


def under(xy: np.ndarray, path: np.ndarray, width: float | None) -> np.ndarray:
    return inside(xy, path) if width is None else near(xy, path, width / 2) | _scrubbed(xy, path, width)


def inside(xy: np.ndarray, outline: np.ndarray) -> np.ndarray:
    """(points,) whether the (corners, 2) outline winds round each point."""
    outline = outline[:: len(outline) // _MAX_CORNERS + 1]
    winding, ends = np.zeros(len(xy), int), np.roll(outline, -1, axis=0)
    for first in range(0, len(outline), step := _PAIRS_AT_ONCE // (len(xy) + 1) + 1):
        (x0, y0), (x1, y1) = (np.moveaxis(p[first : first + step, None] - xy, 2, 0) for p in (outline, ends))
        is_left = x0 * y1 > x1 * y0
        winding += ((y0 <= 0) & (y1 > 0) & is_left).sum(axis=0) - ((y0 > 0) & (y1 <= 0) & ~is_left).sum(
            axis=0
        )
    return winding != 0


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
    (left, low), (right, high) = (edge.reduceat(xy, starts[:-1]).T.copy() for edge in (np.fmin, np.fmax))
    for eraser in erasers:
        path, radius = eraser.path[np.isfinite(eraser.path).all(axis=1)], (eraser.width or 0) / 2
        if not len(path) or not (eraser.width is None or 0 < radius < np.inf):
            continue
        (x0, y0), (x1, y1) = path.min(axis=0) - radius, path.max(axis=0) + radius
        reach = (numbers < eraser.number) & (right >= x0) & (left <= x1) & (high >= y0) & (low <= y1)
        if eraser.layer is not None and layers is not None:
            reach &= layers == eraser.layer
        if reach.any() and (eraser.picture is None or is_opaque(eraser.picture)):
            points = np.concatenate([np.arange(starts[s], starts[s + 1]) for s in np.flatnonzero(reach)])
            points = points[finite[points] & ~erased[points]]
            hidden = points[under(xy[points], path, eraser.width)]
            erased[hidden] = True
            if eraser.is_whole:
                for stroke in np.unique(np.searchsorted(starts, hidden, side="right") - 1):
                    erased[starts[stroke] : starts[stroke + 1]] = True
    sizes = np.diff(starts)
    return erased | np.repeat(
        np.add.reduceat(erased, starts[:-1], dtype=int) >= _ALL_BUT_CRUMBS * sizes, sizes
    )
