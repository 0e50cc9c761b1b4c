"""Drawing ink as SVG."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import pen_steps, stroke_heights, usual_height

# Paths are written in whole tenths of a pixel, which keeps a page of them small.
_STEPS_PER_PIXEL = 10
_SWING_PIXELS = 22
_MOST_PIXELS = 100_000
_PEN_PIXELS = 1.6
_MARGIN_PIXELS = 4
_LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#5d3a9b", "#b8860b")
_NO_LINE_COLOUR = "#bbbbbb"


def _path(stroke: np.ndarray) -> str:
    moves = np.diff(stroke, axis=0)
    numbers = moves[moves.any(axis=1)].ravel().tolist() or [0, 0]  # a dot needs a move to be drawn
    return f"M{stroke[0, 0]} {stroke[0, 1]}l{' '.join(map(str, numbers))}"


def _on_grid(ink: Ink) -> Ink:
    """The ink at a size that reads well, in whole steps from the top left corner."""
    if not ink.num_strokes:
        return ink
    xy = ink.xy * [1, -1]
    xy -= xy.min(axis=0)
    heights = stroke_heights(ink, pen_steps(ink))
    unit = usual_height(heights) if heights.any() else xy.max() or 1
    pixel = max(unit / _SWING_PIXELS, xy.max() / _MOST_PIXELS)
    return ink.moved_to(np.rint((xy / pixel + _MARGIN_PIXELS) * _STEPS_PER_PIXEL).astype(np.int64))


def draw_svg(ink: Ink, lines: Sequence[np.ndarray] | None = None) -> str:
    """An `<svg>` element. Given the stroke indices of `lines`, each has a colour and the rest is grey."""
    ink = _on_grid(ink)
    strokes, everything = ink.strokes, np.arange(ink.num_strokes)
    layers = [(everything, "currentColor")]
    if lines is not None:
        rest = np.setdiff1d(everything, np.concatenate([everything[:0], *lines]))
        layers = [(rest, _NO_LINE_COLOUR), *zip(lines, cycle(_LINE_COLOURS))]
    paths = "".join(
        f'<path stroke="{colour}" d="{"".join(_path(strokes[index]) for index in indices)}"/>\n'
        for indices, colour in layers
        if len(indices)
    )
    width, height = (int(size) + _MARGIN_PIXELS * _STEPS_PER_PIXEL for size in ink.xy.max(axis=0, initial=0))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
        f'width="{width // _STEPS_PER_PIXEL}" height="{height // _STEPS_PER_PIXEL}" fill="none" '
        f'stroke-width="{_PEN_PIXELS * _STEPS_PER_PIXEL:g}" stroke-linecap="round" stroke-linejoin="round">\n'
        f"{paths}</svg>\n"
    )
