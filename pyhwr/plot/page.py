"""A picture of a page as it was understood: strokes by kind, and blocks in order with their text."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from pyhwr.ink.ink import Ink

_COLOURS = {
    "writing": "#111111", "unread": "#d00000", "drawing": "#a0522d", "rule": "#2a9d3f", "box": "#e08a00",
    "ring": "#c9a800", "arrow": "#8e44ad", "bullet": "#00a5b5", "check_box": "#008080", "tick": "#6ab000",
    "strike_through": "#e0245e", "struck_out": "#aaaaaa", "stray": "#ff00ff", "copy": "#dddddd",
    "formula": "#f2542d",
}  # fmt: skip
_EVERY_OTHER_LINE, _BLOCK_COLOUR = "#1b4fa8", "#5b8fc9"
_WRITERS = ("#1b4fa8", "#111111", "#007a4d", "#b0006d", "#7a5c00", "#00849c", "#5b2a9d", "#8c1c13")
_INK_WIDTH, _TEXT_WIDTH, _HEIGHTS, _ROW_HEIGHT = 7.5, 4.5, (2.0, 16.0), 0.15  # inches
_MOST_CHARACTERS, _MOST_ROWS = 72, 150


class ShownLine(NamedTuple):
    text: str
    strokes: np.ndarray
    writer: str | None = None


class ShownBlock(NamedTuple):
    title: str
    lines: Sequence[ShownLine]


def _draw_strokes(axes: Axes, ink: Ink, colours: Sequence[str]) -> None:
    strokes = ink.strokes
    axes.add_collection(LineCollection(strokes, colors=colours, linewidths=0.9, capstyle="round"))
    dot = np.ptp(ink.xy, axis=0).max() / 500
    if dots := [n for n, stroke in enumerate(strokes) if np.ptp(stroke, axis=0).max() <= dot]:
        x, y = ink.xy[ink.starts[dots]].T
        axes.scatter(x, y, s=3, c=[colours[n] for n in dots], linewidths=0)
    axes.set_aspect("equal", anchor="N")
    axes.margins(0.03)
    axes.autoscale_view()


def _frame(axes: Axes, xy: np.ndarray, number: int, margin: float) -> None:
    low, high = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    axes.add_patch(Rectangle(low, *(high - low), fill=False, edgecolor=_BLOCK_COLOUR, linewidth=0.5))
    badge = {"boxstyle": "round,pad=0.15", "facecolor": _BLOCK_COLOUR, "linewidth": 0}
    axes.text(low[0], high[1], str(number), color="white", size=6, ha="right", va="center", bbox=badge)


def draw_page(ink: Ink, kinds: Sequence[str], blocks: Sequence[ShownBlock]) -> Figure:
    """kinds: of each stroke. Written lines have their writer's colour, or are black and blue by turns."""
    colours = [_COLOURS[kind] for kind in kinds]
    writers = dict.fromkeys(line.writer for block in blocks for line in block.lines if line.writer)
    of_writer, rows, count = dict(zip(writers, cycle(_WRITERS))), [], 0
    for number, block in enumerate(blocks, 1):
        rows.append((f"{number}  {block.title}", _BLOCK_COLOUR))
        for text, strokes, writer in block.lines:
            colour, count = _EVERY_OTHER_LINE if count % 2 else _COLOURS["writing"], count + 1
            colour = of_writer[writer] if writer else colour
            rows.append(("     " + text[:_MOST_CHARACTERS] + "…" * (len(text) > _MOST_CHARACTERS), colour))
            for stroke in strokes:
                colours[stroke] = colour
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS:] = [("…", _BLOCK_COLOUR)]

    width, height = np.ptp(ink.xy, axis=0)
    inches = max(np.clip(_INK_WIDTH * height / (width or 1), *_HEIGHTS), _ROW_HEIGHT * (len(rows) + 2))
    with rc_context({"font.size": 8, "text.parse_math": False}):
        figure = Figure((_INK_WIDTH + _TEXT_WIDTH, inches + 0.4), layout="constrained")
        page, listing = figure.subplots(1, 2, width_ratios=[_INK_WIDTH, _TEXT_WIDTH])
        page.set_axis_off()
        listing.set_axis_off()
        _draw_strokes(page, ink, colours)
        for number, block in enumerate(blocks, 1):
            strokes = np.concatenate([line.strokes for line in block.lines])
            _frame(page, ink.select(strokes).xy, number, max(width, height) / 250)
        listing.set_ylim(inches / _ROW_HEIGHT, -1)
        for row, (text, colour) in enumerate(rows or [("no text", _BLOCK_COLOUR)]):
            listing.text(0, row, text, color=colour, va="center", clip_on=True)
        shown = [kind for kind in _COLOURS if kind in set(kinds) and not (writers and kind == "writing")]
        keys = [*of_writer.items(), *((kind.replace("_", " "), _COLOURS[kind]) for kind in shown)]
        handles = [Line2D([], [], color=colour) for _, colour in keys]
        figure.legend(handles, [label for label, _ in keys], loc="outside lower left", ncols=7, frameon=False)
    return figure
