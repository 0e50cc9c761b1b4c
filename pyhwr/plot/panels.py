"""The panels of a picture. Each function draws on one matplotlib Axes."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from pyhwr.features.extract import Features
from pyhwr.features.normalize.equalize import SEARCH_STEP, ScriptLines
from pyhwr.features.normalize.resample import resample
from pyhwr.features.normalize.script_lines import LINE_NAMES, NO_LINE, find_members
from pyhwr.features.standardize import Standardizer
from pyhwr.hmm.align import Span
from pyhwr.ink.ink import Ink

# Okabe and Ito's colours, which the colour-blind can tell apart.
_COLOURS = ("#D55E00", "#009E73", "#0072B2", "#CC79A7")
_INK, _FAINT = "#222222", "#BBBBBB"
_FEATURE_RANGE = 2.5  # standard deviations


def draw_ink(axes: Axes, ink: Ink, guides: Iterable[float] = (), colour: str = _INK) -> None:
    """The strokes, undistorted, over level lines at the heights `guides`."""
    for height in guides:
        axes.axhline(height, color=_FAINT, linewidth=0.6, zorder=0)
    axes.add_collection(LineCollection(ink.strokes, colors=colour, linewidths=1.1, capstyle="round"))
    axes.plot(*ink.xy[ink.starts[:-1]].T, ".", color=colour, markersize=2)  # or a dot would not show
    axes.margins(0.01, 0.08)
    axes.set_aspect("equal", adjustable="datalim")


def draw_script_lines(axes: Axes, ink: Ink, smoothing: float) -> None:
    """A normalised line, its script lines and its extreme points. Only the filled ones support a line."""
    draw_ink(axes, ink)
    path = resample(ink, SEARCH_STEP)
    members = find_members(path)
    lines, points = ScriptLines.through(path, members, smoothing), path.xy[members.frame]
    x = np.array([ink.xy[:, 0].min(), *lines.knots, ink.xy[:, 0].max()])
    for code, (name, colour, heights) in enumerate(zip(LINE_NAMES, _COLOURS, lines.heights, strict=True), 1):
        axes.plot(x, np.interp(x, lines.knots, heights), color=colour, linewidth=1, label=name)
        for chosen, fill in ((members.is_support, colour), (~members.is_support, "white")):
            axes.plot(*points[chosen & (members.line == code)].T, "o", color=colour, mfc=fill, markersize=4)
    axes.plot(*points[members.line == NO_LINE].T, "x", color="grey", markersize=5, label="left out")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderaxespad=0)


def draw_features(axes: Axes, features: Features) -> None:
    """A row for each feature, red above its mean over the line and blue below."""
    values = Standardizer.fit([features.matrix])(features.matrix).T
    axes.imshow(
        values, "RdBu_r", vmin=-_FEATURE_RANGE, vmax=_FEATURE_RANGE, aspect="auto", interpolation="none"
    )
    axes.set_yticks(range(len(features.names)), features.names)
    axes.set_xlabel("frame")


def draw_alignment(axes: Axes, ink: Ink, features: Features, spans: Sequence[Span]) -> None:
    """Each character's frames in a colour, with the character below them."""
    draw_ink(axes, ink, colour=_FAINT)
    path, below = features.path, ink.xy[:, 1].min() - 0.6
    pieces = np.stack([path.xy[:-1], path.xy[1:]], axis=1)
    drawn = path.pen_down[1:] & (path.stroke[1:] == path.stroke[:-1])
    for number, (text, start, stop) in enumerate(span for span in spans if span.text.strip()):
        colour, frames = _COLOURS[number % len(_COLOURS)], slice(start, stop)
        axes.add_collection(LineCollection(list(pieces[frames][drawn[frames]]), colors=colour, linewidths=2))
        axes.plot(*path.xy[frames][path.pen_down[frames]].T, ".", color=colour, markersize=3)
        middle = float(np.median(path.xy[frames, 0]))
        axes.text(middle, below, text, color=colour, size=13, ha="center", parse_math=False)
    axes.update_datalim([(path.xy[0, 0], below - 0.2)])
