"""Collecting what a reader finds into a Document: limits, damaged strokes and erasers are handled here."""

import struct
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyhwr.base.errors import InputError
from pyhwr.ink.contents import Content
from pyhwr.ink.document import Document, Loss, Page, StrokeLabel
from pyhwr.ink.files import limits
from pyhwr.ink.files.erasers import Eraser, erased_points
from pyhwr.ink.ink import Ink
from pyhwr.ink.y_axis import YAxis

# What a reader runs into where a value is missing, or is of another type than its format says.
DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, struct.error)
WHITE = 0xFFFFFF
_LOSSES_PER_PAGE = 5
_TRANSLUCENT = 0.6  # the highest opacity of a pen that may be used as a highlighter


class Pen(NamedTuple):
    """How a stroke was drawn; see `Page`. None stands for what the format does not say."""

    colour: int | None = None
    width: float | None = None
    layer: int | None = None
    shape: bool | None = None
    opacity: float = 1.0


class Span(NamedTuple):
    """The points `start:stop` of the stroke with this number, as they were given to `add`."""

    number: int
    start: int = 0
    stop: int | None = None


class _Stroke(NamedTuple):
    number: int
    points: np.ndarray
    pen: Pen
    hidden: np.ndarray | None
    lifts: np.ndarray | None


@dataclass
class _Draft:
    sheet: np.ndarray | None = None
    millimetres: float | None = None
    paper: int | None = None
    strokes: list[_Stroke] = field(default_factory=list)
    erasers: list[Eraser] = field(default_factory=list)
    labels: list[tuple[str, list[Span]]] = field(default_factory=list)
    contents: list[Content] = field(default_factory=list)


_NO_PEN = Pen()


def describe(error: Exception) -> str:
    """The cause of one of the `DAMAGE` errors, for a message."""
    if isinstance(error, KeyError):
        return f"{error} is missing"
    if isinstance(error, TypeError | AttributeError):
        return "a value is of the wrong type"
    return "it is cut short" if isinstance(error, IndexError | struct.error) else str(error)[:500].rstrip(".")


def _checked(points: ArrayLike) -> np.ndarray:
    array = np.asarray(points, dtype=np.float64)
    if not array.size:
        return np.zeros((0, 2))
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError("its points are not pairs of x and y")
    size = np.abs(array[:, :2])
    if not size.max() <= limits.MAX_COORDINATE and (size[np.isfinite(size)] > limits.MAX_COORDINATE).any():
        raise ValueError(f"it has a coordinate beyond the limit of {limits.MAX_COORDINATE:g}")
    return array


class Builder:
    """Takes pages and strokes in the file's order and coordinates. Every stroke gets the next number."""

    def __init__(self, name: object) -> None:
        self.name = name
        self.num_strokes = 0
        self._num_points = 0
        self._drafts: list[_Draft] = []
        self._damage: list[Loss] = []
        self._first_error: Exception | None = None

    def start_page(
        self, sheet: ArrayLike | None = None, millimetres: float | None = None, paper: int | None = None
    ) -> None:
        limits.check(self.name, pages=len(self._drafts) + 1)
        self._drafts.append(_Draft())
        self.set_paper(sheet, millimetres, paper)

    def set_paper(self, sheet: ArrayLike | None, millimetres: float | None, paper: int | None) -> None:
        """sheet: (2, 2) opposite corners. millimetres: in one unit. paper: its colour, if that is known."""
        corners = None if sheet is None else np.sort(np.asarray(sheet, dtype=np.float64), axis=0)
        if corners is not None and not (np.isfinite(corners).all() and (corners[0] < corners[1]).all()):
            corners = None
        draft = self._drafts[-1]
        draft.sheet, draft.paper = corners, paper
        draft.millimetres = millimetres if millimetres and 0 < millimetres < limits.MAX_COORDINATE else None

    def add(
        self,
        points: ArrayLike,
        pen: Pen = _NO_PEN,
        hidden: np.ndarray | None = None,
        lifts: np.ndarray | None = None,
    ) -> None:
        """points: (points, 2 or 3) x, y and any time.

        hidden: (points,) whether each left no ink. lifts: (points,) whether the pen was lifted before each.
        """
        array = _checked(points)
        if len(array):
            if not np.isfinite(array[:, :2]).all(axis=1).any():
                self.warn(f"stroke {self.num_strokes + 1} has no finite point")
            width = (
                float(pen.width) if pen.width is not None and 0 < pen.width < limits.MAX_COORDINATE else None
            )
            pen = Pen(pen.colour, width, pen.layer, pen.shape, float(pen.opacity))
            self._drafts[-1].strokes.append(_Stroke(self.num_strokes, array, pen, hidden, lifts))
        self.skip(len(array))

    def skip(self, points: int = 0) -> None:
        """Count a stroke that is left out, so that the others keep their numbers."""
        self.num_strokes += 1
        self._num_points += points
        limits.check(self.name, strokes=self.num_strokes, points=self._num_points)

    def erase(self, points: ArrayLike, width: float | None, layer: int | None = None) -> None:
        """Remove the earlier ink of one layer, or of all: under a path or, without a width, inside it."""
        path = _checked(points)[:, :2]
        self._drafts[-1].erasers.append(Eraser(self.num_strokes, path, width, layer))
        self.skip(len(path))

    def show(self, item: Content) -> None:
        """Put something that is not ink on the page, over all that is there."""
        self._drafts[-1].contents.append(replace(item, under=self.num_strokes))

    def label(self, text: str, spans: Iterable[Span]) -> None:
        """Give a transcript to some ink of the current page."""
        self._drafts[-1].labels.append((text, list(spans)))

    def warn(self, damage: str) -> None:
        """Report damage that the reader has worked round."""
        self._damage.append(Loss(damage, len(self._drafts) - 1 if self._drafts else None))

    @contextmanager
    def part(self, what: str) -> Iterator[None]:
        """Damage within this block is a warning, and reading goes on after the block."""
        try:
            yield
        except limits.LimitError:
            raise
        except DAMAGE as error:
            self.warn(f"{what} cannot be read: {describe(error)}")
            self._first_error = self._first_error or error

    @contextmanager
    def stroke(self, line: int | None = None) -> Iterator[None]:
        """A `part` that holds one stroke, on this line of the file."""
        number, damaged = self.num_strokes, len(self._damage)
        with self.part(f"stroke {number + 1}" + (f" (line {line})" if line else "")):
            yield
        if len(self._damage) > damaged and self.num_strokes == number:
            self.skip()

    def finish(
        self, y_axis: YAxis = YAxis.down, text: str | None = None, writer: str | None = None
    ) -> Document:
        """y_axis: the file's; `auto` if it does not say. A file of which all ink is damaged is refused."""
        if self._damage and not any(draft.strokes for draft in self._drafts):
            if isinstance(self._first_error, InputError) and str(self._first_error).startswith(
                str(self.name)
            ):
                raise self._first_error
            raise InputError(f"{self.name}: {self._damage[0].reason}. Save or export the file again.")
        made = [
            _make_page(draft, number, self.name) for number, draft in enumerate(self._drafts or [_Draft()])
        ]
        pages, labels = tuple(page for page, _ in made), tuple(label for _, some in made for label in some)
        text = text and unicodedata.normalize("NFC", text)
        document = Document(
            pages, YAxis.up, y_axis == YAxis.auto, text, writer, labels, _summarised(self._damage)
        )
        return document.flipped() if y_axis == YAxis.down else document


def _summarised(losses: list[Loss]) -> tuple[Loss, ...]:
    """The first few losses of each page, and a count of its others."""
    kept = []
    for page, group in groupby(losses, lambda loss: loss.page):
        on_page = list(group)
        kept += on_page[:_LOSSES_PER_PAGE]
        if more := len(on_page[_LOSSES_PER_PAGE:]):
            kept.append(Loss(f"{more} more parts are damaged", page))
    return tuple(kept)


def from_pages(
    pages: Iterable[Iterable[ArrayLike]],
    name: object,
    y_axis: YAxis = YAxis.auto,
    text: str | None = None,
    writer: str | None = None,
) -> Document:
    """A document of plain strokes."""
    builder = Builder(name)
    for page in pages:
        builder.start_page()
        for points in page:
            with builder.stroke():
                builder.add(points)
    return builder.finish(y_axis, text, writer)


def _usual_width(strokes: list[_Stroke]) -> float:
    return float(np.median([stroke.pen.width or 0 for stroke in strokes])) if strokes else np.inf


def _without_markers(strokes: list[_Stroke]) -> list[_Stroke]:
    """Leaves out invisible strokes, and translucent ones wider than the others: they are highlights."""
    usual = _usual_width([stroke for stroke in strokes if stroke.pen.opacity > _TRANSLUCENT])
    return [
        s
        for s in strokes
        if s.pen.opacity > _TRANSLUCENT or (s.pen.opacity > 0 and (s.pen.width or 0) <= usual)
    ]


def _split_off_whiteout(strokes: list[_Stroke], paper: int | None) -> tuple[list[_Stroke], list[Eraser]]:
    """A pen of the paper's colour erases. If it is the main pen, though, it writes on a dark picture."""
    white = [stroke for stroke in strokes if paper is not None and stroke.pen.colour == paper]
    if not white:
        return strokes, []
    others = [stroke for stroke in strokes if stroke.pen.colour != paper]
    if len(white) > len(others) and _usual_width(white) <= _usual_width(others):
        return strokes, []
    return others, [Eraser(s.number, s.points[:, :2], s.pen.width, None) for s in white if s.pen.width]


def _pen_column(values: Sequence[float | None], default: float | None = None) -> np.ndarray | None:
    """(strokes,) one field of the pens. Strokes that lack it get the default, or else the median."""
    known = [value for value in values if value is not None]
    if not known:
        return None
    default = float(np.median(known)) if default is None else default
    return np.array([default if value is None else value for value in values])


def _make_page(draft: _Draft, number: int, name: object) -> tuple[Page, list[StrokeLabel]]:
    strokes, whiteout = _split_off_whiteout(_without_markers(draft.strokes), draft.paper)
    empty = Page(Ink.from_strokes([]), np.zeros(0, int), sheet=draft.sheet, millimetres=draft.millimetres)
    empty = replace(empty, paper_colour=draft.paper, contents=tuple(draft.contents))
    if not strokes:
        return empty, [StrokeLabel(text, number, np.zeros(0, int)) for text, _ in draft.labels]
    numbers = np.array([stroke.number for stroke in strokes])
    starts = np.cumsum([0, *(len(stroke.points) for stroke in strokes)])
    xy = np.concatenate([stroke.points[:, :2] for stroke in strokes])
    colours, widths, layers, shapes, _ = zip(*(stroke.pen for stroke in strokes), strict=True)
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
