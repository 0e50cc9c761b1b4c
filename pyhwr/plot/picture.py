"""One picture of a line: a stack of panels, saved as PNG or SVG."""

import warnings
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write
from pyhwr.features.extract import Features, features_of_normalized, normalization_stages
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.normalize.equalize import TARGETS
from pyhwr.hmm.align import Span, align, character_spans
from pyhwr.hmm.model import Model
from pyhwr.ink.ink import Ink
from pyhwr.plot import panels

VIEWS = ("stages", "lines", "features", "alignment")
_WIDTH, _TITLE_HEIGHT, _ROW_HEIGHT = 12.0, 0.5, 0.15  # inches
_INK_HEIGHTS = (0.8, 2.5)
_GUIDES = {"cleaned": (), "skew": (), "slant": (), "equalized": tuple(TARGETS)}  # otherwise 0 and 1


class _Panel(NamedTuple):
    title: str
    height: float  # inches
    draw: Callable[[Axes], None]


def _height(ink: Ink, room: float = 0.0) -> float:
    width, height = np.ptp(ink.xy, axis=0)
    return float(np.clip(_WIDTH * (height + room) / width if width else 0, *_INK_HEIGHTS))


def _spans(model: Model, features: Features, text: str) -> Sequence[Span]:
    alignment, _ = align(model, features.matrix, text)
    rows = model.emission.subsampling
    return [
        Span(c, start * rows, stop * rows) for c, start, stop in character_spans(model.topology, alignment)
    ]


def draw_line(
    ink: Ink, frontend: FrontEnd, views: Collection[str], model: Model | None = None, text: str = ""
) -> Figure:
    """Draw any of `VIEWS`. The alignment needs a model that takes this front end, and the line's text."""
    if not views or not set(views) <= set(VIEWS):
        raise InputError(f"the views are {', '.join(VIEWS)}, not {','.join(views)!r}.")
    stages = normalization_stages(ink, frontend)
    last = [*stages.values()][-1]
    features = features_of_normalized(last, frontend)
    stack = []
    if "stages" in views:
        for name, stage in stages.items():
            draw = partial(panels.draw_ink, ink=stage, guides=_GUIDES.get(name, (0, 1)))
            stack.append(_Panel(name, _height(stage), draw))
    if "lines" in views:
        unwarped = [stage for name, stage in stages.items() if name != "equalized"][-1]
        draw = partial(panels.draw_script_lines, ink=unwarped, smoothing=frontend.line_smoothing)
        place = len(stack) - 1 if stack and frontend.equalize else len(stack)
        stack.insert(place, _Panel("script lines", _height(unwarped, 1), draw))
    if "features" in views:
        draw = partial(panels.draw_features, features=features)
        stack.append(_Panel("features", _ROW_HEIGHT * len(features.names), draw))
    if "alignment" in views:
        if model is None or not text:
            raise InputError("an alignment needs a model and the line's text. Give --model and --text.")
        draw = partial(
            panels.draw_alignment, ink=last, features=features, spans=_spans(model, features, text)
        )
        stack.append(_Panel("alignment", _height(last, 1), draw))

    heights = [panel.height for panel in stack]
    with rc_context({"font.size": 8, "axes.spines.top": False, "axes.spines.right": False}):
        figure = Figure((_WIDTH, sum(heights) + _TITLE_HEIGHT * len(stack)), layout="constrained")
        column = figure.subplots(len(stack), squeeze=False, height_ratios=heights)[:, 0]
        for axes, panel in zip(column, stack, strict=True):
            axes.set_title(panel.title, loc="left", weight="bold")
            panel.draw(axes)
    return figure


def save_picture(figure: Figure, path: Path) -> None:
    """Write PNG or SVG, as the suffix says. The same picture always gives the same bytes."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg"):
        raise InputError(f"{path}: does not end in .png or .svg. Rename it.")
    style = rc_context({"svg.hashsalt": "pyhwr", "svg.fonttype": "none"})
    with atomic_write(path) as stream, style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a character that the font lacks shows as a box
        figure.savefig(stream, format=kind, dpi=120, metadata={"Date": None})
