"""A page as its reader found it, and the `Page` that is left when erasers and paint have done their work."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from pyhwr.ink.contents import Content, Mark
from pyhwr.ink.document import Page, StrokeLabel
from pyhwr.ink.files import limits
from pyhwr.ink.files.erasers import Eraser, erased_points
from pyhwr.ink.files.paint import Backdrop, Stroke, sort_strokes
from pyhwr.ink.ink import Ink

_HIGHLIGHTER_COLOUR = 0xFFE000  # where the file gives none


class Span(NamedTuple):
    """The points `start:stop` of the stroke with this number, as they were given to `add`."""

    number: int
    start: int = 0
    stop: int | None = None


@dataclass
class Draft:
    first_stroke: int = 0
    sheet: np.ndarray | None = None
    millimetres: float | None = None
    paper: int | None = None
    strokes: list[Stroke] = field(default_factory=list)
    erasers: list[Eraser] = field(default_factory=list)
    labels: list[tuple[str, list[Span]]] = field(default_factory=list)
    backdrops: list[Backdrop] = field(default_factory=list)
    contents: list[Content] = field(default_factory=list)


def as_mark(kind: Literal["highlighter", "shape"], stroke: Stroke) -> Mark:
    pen, xy = stroke.pen, stroke.points[:, :2]
    paths = Ink.from_strokes([xy] if stroke.lifts is None else np.split(xy, np.flatnonzero(stroke.lifts)))
    colour = _HIGHLIGHTER_COLOUR if pen.colour is None else pen.colour
    return Mark(kind, paths, stroke.number, colour, pen.width or 1.0, pen.opacity, dashes=pen.dashes)


def _pen_column(values: Sequence[float | None], default: float | None = None) -> np.ndarray | None:
    """(strokes,) one field of the pens. Strokes that lack it get the default, or else the median."""
    known = [value for value in values if value is not None]
    if not known:
        return None
    default = float(np.median(known)) if default is None else default
    return np.array([default if value is None else value for value in values])


def _painting_order(item: Content) -> int:
    return -1 if isinstance(item, Mark) and item.kind == "ruling" else item.under


def make_page(draft: Draft, number: int, name: object) -> tuple[Page, list[StrokeLabel]]:
    painted = sort_strokes(draft.strokes, draft.paper, draft.backdrops)
    strokes, whiteout = painted.ink, painted.erasers
    marks = [as_mark("highlighter", stroke) for stroke in painted.highlights]
    marks += [as_mark("shape", stroke) for stroke in painted.paint]
    contents = tuple(sorted([*draft.contents, *marks], key=_painting_order))
    empty = Page(Ink.from_strokes([]), np.zeros(0, int), sheet=draft.sheet, millimetres=draft.millimetres)
    empty = replace(empty, paper_colour=draft.paper, contents=contents)
    if not strokes:
        return empty, [StrokeLabel(text, number, np.zeros(0, int)) for text, _ in draft.labels]
    numbers = np.array([stroke.number for stroke in strokes])
    starts = np.cumsum([0, *(len(stroke.points) for stroke in strokes)])
    xy = np.concatenate([stroke.points[:, :2] for stroke in strokes])
    colours, widths, layers, shapes, opacities, _, dashes = zip(
        *(stroke.pen for stroke in strokes), strict=True
    )
    pens = [_pen_column(layers, 0), _pen_column(shapes, False), _pen_column(colours, 0), _pen_column(widths)]

    limits.check(f"{name}, page {number + 1}", erasers=len(draft.erasers) + len(whiteout))
    hidden = erased_points(xy, starts, numbers, pens[0], draft.erasers + whiteout)
    begins = np.zeros(len(xy), bool)
    for start, stroke in zip(starts, strokes, strict=False):
        if stroke.hidden is not None:
            hidden[start : start + len(stroke.points)] |= stroke.hidden
        if stroke.lifts is not None:
            begins[start : start + len(stroke.points)] = stroke.lifts
    begins[starts[:-1]] = True
    kept = np.flatnonzero(~hidden & np.isfinite(xy).all(axis=1))
    firsts = np.flatnonzero(np.diff(np.cumsum(begins | hidden)[kept], prepend=-1))
    stroke_of_piece = np.searchsorted(starts, kept[firsts], side="right") - 1

    time = None
    if all(stroke.points.shape[1] == 3 for stroke in strokes):
        time = np.concatenate([stroke.points[:, 2] for stroke in strokes])[kept]
    ink = Ink(xy[kept], np.r_[firsts, len(kept)], time if time is None or np.isfinite(time).all() else None)
    layers_, shapes_, colours_, widths_ = (None if pen is None else pen[stroke_of_piece] for pen in pens)
    page = replace(empty, ink=ink, stroke_numbers=numbers[stroke_of_piece], layers=layers_, shapes=shapes_)
    page = replace(page, colours=colours_, widths=widths_)
    if min(opacities) < 1:
        page = replace(page, opacities=np.array(opacities)[stroke_of_piece])
    if any(dashes):
        page = replace(page, dashes=np.array([np.resize(d or 0.0, 4) for d in dashes])[stroke_of_piece])
    if not draft.labels:
        return page, []
    ranges = {s.number: range(a, a + len(s.points)) for s, a in zip(strokes, starts, strict=False)}
    return page, [
        StrokeLabel(text, number, _label_points(spans, ranges, kept)) for text, spans in draft.labels
    ]


def _label_points(spans: list[Span], ranges: dict[int, range], kept: np.ndarray) -> np.ndarray:
    """ranges: by stroke number, its points among all that were given. kept: those that the page has."""
    given = [ranges[span.number][span.start : span.stop] for span in spans if span.number in ranges]
    runs = [np.arange(*np.searchsorted(kept, [run.start, run.stop])) for run in given]
    return np.unique(np.concatenate([np.zeros(0, int), *runs]))
