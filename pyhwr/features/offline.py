"""Features of the picture around the pen. Lengths are in core heights."""

import numpy as np

from pyhwr.base.jit import kernel
from pyhwr.ink.ink import Ink

PIXEL = 0.1
BITMAP_NAMES = (*(f"context {row}{column}" for row in "123" for column in "123"), "ascenders", "descenders")
_CELL = 10  # pixels; the context map has 3 × 3 cells
_LOWEST, _ROWS = -5.0, 110  # the bitmap covers heights from -5 to 6
_BASE_ROW, _CORPUS_ROW = 50, 60


@kernel
def _summed_area(pixels: np.ndarray, starts: np.ndarray, columns: int) -> np.ndarray:
    """Draw the strokes; entry (column, row) counts the black pixels left of and below that corner."""
    table = np.zeros((columns + 1, _ROWS + 1), np.int32)
    for stroke in range(len(starts) - 1):
        for point in range(starts[stroke], starts[stroke + 1]):
            following = min(point + 1, starts[stroke + 1] - 1)
            dx, dy = pixels[following, 0] - pixels[point, 0], pixels[following, 1] - pixels[point, 1]
            pieces = int(2 * max(abs(dx), abs(dy))) + 1
            for piece in range(pieces):
                column = int(pixels[point, 0] + dx * piece / pieces)
                row = pixels[point, 1] + dy * piece / pieces
                if 0 <= row < _ROWS:
                    table[column + 1, int(row) + 1] = 1
    for column in range(1, columns + 1):
        below = 0
        for row in range(1, _ROWS + 1):
            below += table[column, row]
            table[column, row] = table[column - 1, row] + below
    return table


@kernel
def _count(table: np.ndarray, left: int, bottom: int, top: int) -> int:
    """Black pixels in a box one cell wide."""
    columns = len(table) - 1
    left, right = min(max(left, 0), columns), min(max(left + _CELL, 0), columns)
    bottom, top = min(max(bottom, 0), _ROWS), min(max(top, 0), _ROWS)
    return table[right, top] - table[left, top] - table[right, bottom] + table[left, bottom]


@kernel
def _counts(table: np.ndarray, pixels: np.ndarray, from_lines: bool) -> np.ndarray:
    out = np.zeros((len(pixels), 11))
    for t in range(len(pixels)):
        left, bottom = int(np.floor(pixels[t, 0])) - _CELL // 2, int(np.floor(pixels[t, 1])) - _CELL // 2
        for cell in range(9):
            low = bottom + (1 - cell // 3) * _CELL
            out[t, cell] = _count(table, left + (cell % 3 - 1) * _CELL, low, low + _CELL)
        row = bottom + _CELL // 2
        out[t, 9] = _count(table, left, (_CORPUS_ROW if from_lines else row) + 1, _ROWS)
        out[t, 10] = _count(table, left, 0, _BASE_ROW if from_lines else row)
    return out


def pixel_counts(ink: Ink, xy: np.ndarray, from_lines: bool = False) -> np.ndarray:
    """(frames, 11) features f14 to f24 at (frames, 2) places: the context map, then pixels above and below.

    The map's cells are one core high and wide, top row first. The last two count in a strip one core wide:
    above and below the pen or, with `from_lines`, above the corpus line and below the base line.
    """
    # Half a pixel keeps the leftmost point and the script lines off the pixel borders.
    corner = np.array([ink.xy[:, 0].min(), _LOWEST]) - PIXEL / 2
    pixels = (ink.xy - corner) / PIXEL
    table = _summed_area(pixels, ink.starts, int(pixels[:, 0].max()) + 2)
    return _counts(table, (xy - corner) / PIXEL, from_lines)
