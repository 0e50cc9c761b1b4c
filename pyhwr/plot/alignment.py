"""A picture of aligned lines: each character in a colour of its own, above its text."""

from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from pyhwr.base.errors import InputError
from pyhwr.ink.ink import Ink

MAX_LINES = 200
_COLOURS = ("#1b4fa8", "#d55e00", "#009e73", "#8e44ad")
_WIDTH, _LINE_HEIGHT = 10.0, 1.35  # inches


class ShownLine(NamedTuple):
    title: str
    page: Ink
    words: Sequence[tuple[str, Sequence[np.ndarray]]]  # the text, and each character's points on the page


def _draw_line(axes: Axes, line: ShownLine) -> None:
    xy, stroke, colours = line.page.xy, line.page.stroke_of_point, cycle(_COLOURS)
    all_points = xy[np.concatenate([points for _, characters in line.words for points in characters])]
    low, height = all_points[:, 1].min(), np.ptp(all_points, axis=0) @ [0.01, 1] or 1.0
    for text, characters in line.words:
        for character, points, colour in zip(text, characters, colours, strict=False):
            if len(points):
                following = np.minimum(points + 1, len(xy) - 1)
                following = np.where(stroke[following] == stroke[points], following, points)
                steps = np.stack([xy[points], xy[following]], axis=1)
                axes.add_collection(
                    LineCollection(list(steps), colors=colour, linewidths=1.3, capstyle="round")
                )
                axes.plot(*xy[points[[0, -1]]].T, ".", color=colour, markersize=1.5)  # a dot has no length
                axes.text(
                    xy[points, 0].mean(), low - 0.16 * height, character, color=colour, ha="center", va="top"
                )
        if len(x := xy[np.concatenate(characters), 0]):
            axes.plot([x.min(), x.max()], [low - 0.1 * height] * 2, color="#888888", linewidth=1)
    axes.set_title(line.title, loc="left", size=8, color="#555555")
    axes.set_aspect("equal", anchor="W")
    axes.set_axis_off()
    axes.autoscale_view()


def draw_aligned_lines(lines: Sequence[ShownLine]) -> Figure:
    """A rule runs under each word."""
    if len(lines) > MAX_LINES:
        raise InputError(f"a picture holds up to {MAX_LINES} lines, and there are {len(lines)}.")
    with rc_context({"font.size": 10, "text.parse_math": False}):
        figure = Figure((_WIDTH, _LINE_HEIGHT * len(lines)), layout="constrained")
        for axes, line in zip(figure.subplots(len(lines), squeeze=False)[:, 0], lines, strict=True):
            _draw_line(axes, line)
    return figure
