"""Features of the dots and accents over and under a place on the line. Lengths are in core heights.

They depend on where a mark lies, and not on when it was written, so a letter's frames show its accent even
if the writer adds that at the end of the line.
"""

import numpy as np

from pyhwr.base.jit import kernel
from pyhwr.ink.ink import Ink

MARK_NAMES = (
    *("above -", "above /", "above |", "above \\", "above / offset", "above \\ offset"),
    *("above dots", "above strokes", "above offset", "above height"),
    *("below length", "below strokes", "below offset"),
)
_WIDEST, _TALLEST = 2.5, 1.6  # of a mark
_DOT = 0.3  # the size at which a stroke stops counting as a dot
_REACH = 0.7  # to either side
_CELL = 0.1


@kernel
def _spread(profile: np.ndarray, x: float, column: int, offset_column: int, amount: float) -> None:
    """Add a triangle around x to a column, and the same times the distance to `offset_column`, if any."""
    for cell in range(max(int((x - _REACH) / _CELL), 0), min(int((x + _REACH) / _CELL) + 1, len(profile))):
        offset = (x - cell * _CELL) / _REACH
        weight = amount * max(1 - abs(offset), 0.0)
        profile[cell, column] += weight
        if offset_column >= 0:
            profile[cell, offset_column] += weight * offset


@kernel
def _profile(xy: np.ndarray, starts: np.ndarray, low: np.ndarray, high: np.ndarray, cells: int) -> np.ndarray:
    """(cells, 13) along the line. `low` and `high` are the (strokes, 2) corners of the strokes' boxes."""
    profile = np.zeros((cells, 13))
    for stroke in range(len(low)):
        width, height = high[stroke, 0] - low[stroke, 0], high[stroke, 1] - low[stroke, 1]
        above = min(max((low[stroke, 1] - 0.35) / 0.4, 0.0), 1.0)
        below = min(max((0.45 - high[stroke, 1]) / 0.4, 0.0), 1.0)
        if width > _WIDEST or height > _TALLEST or above + below == 0:
            continue
        middle = low[stroke, 0] + width / 2
        _spread(profile, middle, 6, -1, above * max(1 - max(width, height) / _DOT, 0.0))
        _spread(profile, middle, 7, 8, above)
        _spread(profile, middle, 9, -1, above * min(high[stroke, 1], 4.0))
        _spread(profile, middle, 11, 12, below)
        before = starts[stroke]
        for point in range(starts[stroke] + 1, starts[stroke + 1]):
            dx, dy = xy[point, 0] - xy[before, 0], xy[point, 1] - xy[before, 1]
            length = np.sqrt(dx * dx + dy * dy)
            if length < _CELL and point + 1 < starts[stroke + 1]:
                continue  # shorter steps would show a device's pixels, and not the stroke's direction
            x, before = xy[before, 0] + dx / 2, point
            turn = np.arctan2(dy, dx) / (np.pi / 4) + 8
            for direction, share in ((int(turn) % 4, 1 - turn % 1), ((int(turn) + 1) % 4, turn % 1)):
                offset_column = 4 + direction // 2 if direction % 2 else -1
                _spread(profile, x, direction, offset_column, above * length * share)
            _spread(profile, x, 10, -1, below * length)
    return profile


def mark_features(ink: Ink, x: np.ndarray) -> np.ndarray:
    """(frames, 13) in the order of `MARK_NAMES`, at the (frames,) places `x` of a normalised line."""
    left = ink.xy[:, 0].min()
    xy = ink.xy - [left, 0]
    low, high = (extreme.reduceat(xy, ink.starts[:-1]) for extreme in (np.minimum, np.maximum))
    profile = _profile(xy, ink.starts, low, high, int(high[:, 0].max() / _CELL) + 2)
    return np.arcsinh(3 * profile[np.rint((x - left) / _CELL).astype(np.int64)])
