"""The lines and dots that are printed on paper."""

import numpy as np
from numpy.typing import ArrayLike

from pyhwr.ink.contents import Mark
from pyhwr.ink.ink import Ink

_MAX_LINES = 20_000  # in one direction; finer ruling is left out


def steps(first: float, last: float, spacing: float) -> np.ndarray:
    """Positions from `first` up to `last`."""
    count = (last - first) / spacing if spacing > 0 else -1
    return first + spacing * np.arange(int(count + 1e-6) + 1 if 0 <= count < _MAX_LINES else 0)


def across(heights: ArrayLike, left: ArrayLike, right: ArrayLike) -> np.ndarray:
    """(lines, 2, 2) the ends of horizontal lines."""
    ends = np.broadcast_arrays(np.atleast_1d(left), heights, right, heights)
    return np.column_stack(ends).reshape(-1, 2, 2).astype(np.float64)


def down(places: ArrayLike, top: ArrayLike, bottom: ArrayLike) -> np.ndarray:
    """(lines, 2, 2) the ends of vertical lines."""
    return across(places, top, bottom)[:, :, ::-1]


def ruling(*lines: np.ndarray, colour: int, width: float, dot_spacing: float = 0) -> Mark:
    """With a spacing, the (lines, 2, 2) are rows of dots."""
    ends = np.concatenate(lines).reshape(-1, 2)
    paths = Ink(ends, np.arange(0, len(ends) + 1, 2))
    dashes = (0.0, float(dot_spacing)) if dot_spacing > 0 else ()
    width = width if 0 < width < np.inf else 1.0
    return Mark("ruling", paths, colour=colour, width=width, dashes=dashes, round_caps=bool(dashes))


def triangles(corner: ArrayLike, columns: int, rows: int, side: float, are_dots: bool) -> np.ndarray:
    """(lines, 2, 2) isometric ruling, whose columns are vertical. A row is half a side high."""
    if not (0 < columns < _MAX_LINES and 0 < rows < _MAX_LINES):
        return np.zeros((0, 2, 2))
    column = np.arange(columns + 1)
    if are_dots:
        lines = down(column, 1 - column % 2, rows + 0.01)
    else:
        offsets = np.arange(1 - columns - columns % 2, rows, 2)  # the row at which each meets column 0
        first, last = np.maximum(-offsets, 0), np.minimum(rows - offsets, columns)
        falling = np.column_stack([first, first + offsets, last, last + offsets]).reshape(-1, 2, 2)
        offsets = np.arange(1, rows + columns, 2)
        first, last = np.maximum(offsets - rows, 0), np.minimum(offsets, columns)
        rising = np.column_stack([first, offsets - first, last, offsets - last]).reshape(-1, 2, 2)
        lines = np.concatenate([down(column, 0, rows), across([0, rows], 0, columns), falling, rising])
    return lines * [side * np.sqrt(3) / 2, side / 2] + corner
