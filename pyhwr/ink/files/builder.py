"""Collecting what a reader finds into a Document, within the limits and past any damage."""

import math
import struct
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyhwr.base.errors import InputError
from pyhwr.ink.contents import Attachment, Content, Mark, Picture, TypedText
from pyhwr.ink.document import Document, Loss
from pyhwr.ink.files import limits
from pyhwr.ink.files.draft import Draft, Span, as_mark, make_page
from pyhwr.ink.files.erasers import Eraser
from pyhwr.ink.files.geometry import bounding_box, box_corners
from pyhwr.ink.files.paint import Backdrop, Stroke
from pyhwr.ink.files.styles import BLACK, Colour, Pen
from pyhwr.ink.ink import Ink
from pyhwr.ink.y_axis import YAxis

# What a reader runs into where a value is missing, or is of another type than its format says.
DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, struct.error)
_LOSSES_PER_PAGE = 5
_CHARACTER_WIDTH = 0.5  # of typed text, in font sizes
_MAX_BACKDROPS = 10_000  # on one page; each is tried on all the strokes
_STROKE_ERASER = 0.2  # its width where the file gives none, in sizes of the usual stroke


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


def _length(value: float | None) -> float | None:
    return float(value) if value is not None and 0 < value < limits.MAX_COORDINATE else None


def _opacity(value: float) -> float:
    return min(float(value), 1.0) if value > 0 else 0.0


def _checked_pen(pen: Pen) -> Pen:
    dashes = pen.dashes and tuple(_length(length) or 0.0 for length in pen.dashes)
    return Pen(
        *(pen.colour, _length(pen.width), pen.layer, pen.shape, _opacity(pen.opacity), pen.is_highlighter),
        dashes if any(dashes) else (),
    )


class Builder:
    """Takes pages and strokes in the file's order and coordinates. Every stroke gets the next number."""

    def __init__(self, name: object) -> None:
        self.name = name
        self.num_strokes = 0
        self._num_points = self._num_items = 0
        self._drafts: list[Draft] = []
        self.losses: list[Loss] = []
        self._first_error: Exception | None = None

    def start_page(
        self, sheet: ArrayLike | None = None, millimetres: float | None = None, paper: int | None = None
    ) -> None:
        limits.check(self.name, pages=len(self._drafts) + 1)
        self._drafts.append(Draft(self.num_strokes))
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
            stroke = Stroke(self.num_strokes, array, _checked_pen(pen), hidden, lifts)
            if not pen.is_highlighter:
                self._drafts[-1].strokes.append(stroke)
            elif stroke.pen.width:
                self.show(as_mark("highlighter", stroke))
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
        self._count_eraser(path)

    def erase_strokes(self, points: ArrayLike) -> None:
        """Remove each earlier stroke that a path touches. This is for erasers that have no width."""
        path, draft = _checked(points)[:, :2], self._drafts[-1]
        sizes = [np.ptp(np.nan_to_num(stroke.points[:, :2]), axis=0).max() for stroke in draft.strokes[-20:]]
        width = _STROKE_ERASER * float(np.median(sizes or [0]))
        draft.erasers.append(Eraser(self.num_strokes, path, width, None, is_whole=True))
        self._count_eraser(path)

    def _count_eraser(self, path: np.ndarray) -> None:
        limits.check(f"{self.name}, page {len(self._drafts)}", erasers=len(self._drafts[-1].erasers))
        self.skip(len(path))

    def show(self, item: Content, below_all: bool = False) -> None:
        """Put something that is not ink on the page: over all that is there, or else under all the ink."""
        xy = item.paths.xy if isinstance(item, Mark) else item.corners
        if not (np.abs(xy) <= limits.MAX_COORDINATE).all():
            raise ValueError(f"it has a coordinate beyond the limit of {limits.MAX_COORDINATE:g}")
        self._num_items += 1
        self._num_points += len(xy) if isinstance(item, Mark) else 0
        limits.check(self.name, items=self._num_items, points=self._num_points)
        if isinstance(item, Mark):
            item = replace(item, width=_length(item.width) or 1.0, opacity=_opacity(item.opacity))
        if len(xy):
            self._drafts[-1].contents.append(replace(item, under=0 if below_all else self.num_strokes))

    def _add_backdrop(self, backdrop: Backdrop) -> None:
        if len(backdrops := self._drafts[-1].backdrops) < _MAX_BACKDROPS:
            backdrops.append(backdrop)

    def _cover(self, outline: np.ndarray, layer: int | None, picture: bytes | None = None) -> None:
        draft = self._drafts[-1]
        if draft.strokes and len(draft.erasers) < limits.most("erasers") // 2:  # leaves room for real ones
            draft.erasers.append(Eraser(self.num_strokes, outline, None, layer, picture=picture))

    def fill(
        self, outline: ArrayLike, colour: Colour, layer: int | None = None, is_outlined: bool = False
    ) -> None:
        """Paint the inside of a (points, 2) outline. Opaque paint hides the earlier ink of its layer.

        is_outlined: the next stroke is its outline, which is seen even if it has the same colour.
        """
        paths, opacity = Ink.from_strokes([_checked(outline)[:, :2]]), _opacity(colour.alpha)
        if colour.rgb is None or not opacity or len(paths.xy) < 3:
            return
        self.show(Mark("shape", paths, fill=colour.rgb, fill_opacity=opacity))
        self._add_backdrop(Backdrop(self.num_strokes + is_outlined, paths.xy, colour.rgb, opacity))
        if opacity == 1:
            self._cover(paths.xy, layer)

    def add_picture(
        self, file: Attachment, corners: np.ndarray, below_all: bool = False, **fields: Any
    ) -> None:
        """The fields are those of `Picture`. An opaque one that the file holds hides earlier ink."""
        picture = Picture(file, corners, **fields)
        left, top, right, bottom = picture.crop
        if not (0 <= left < right <= 1 and 0 <= top < bottom <= 1):
            picture = replace(picture, crop=(0, 0, 1, 1))
        picture = replace(picture, opacity=_opacity(picture.opacity))
        self.show(picture, below_all)
        outline = np.array([corners[0], corners[1], corners[1] + corners[2] - corners[0], corners[2]])
        self._add_backdrop(Backdrop(0 if below_all else self.num_strokes, outline, None))
        if file.content and picture.opacity == 1 and not below_all:
            self._cover(outline, None, file.content)

    def add_text(
        self,
        text: str,
        placement: np.ndarray,
        size: float,
        width: float | None = None,
        colour: int | None = None,
        **fields: Any,
    ) -> None:
        """Typed text, whose box starts at the origin of a (3, 3) transform and may have a width.

        The font's size and the width are those before the transform. The rest is `TypedText`'s.
        """
        text = unicodedata.normalize("NFC", text).encode(errors="replace").decode().rstrip()
        scale = float(np.hypot(*placement[:2, 1]))
        if not text or not _length(size * scale):
            return
        typed = TypedText(text, placement, size * scale, colour=colour or BLACK, **fields)
        typed = replace(typed, line_height=_length(typed.line_height) or TypedText.line_height)
        lengths = [len(line) * size * _CHARACTER_WIDTH for line in text.split("\n")]
        width = _length(width) or max(lengths)
        rows = sum(max(math.ceil(length / width), 1) for length in lengths) if typed.wraps else len(lengths)
        self.show(replace(typed, corners=box_corners(width, rows * size * typed.line_height, placement)))

    def extent(self) -> np.ndarray | None:
        """(2, 2) the lowest and highest x and y of all that is on the current page."""
        draft = self._drafts[-1]
        others = (item.paths.xy if isinstance(item, Mark) else item.corners for item in draft.contents)
        return bounding_box([*(stroke.points for stroke in draft.strokes), *others])

    def label(self, text: str, spans: Iterable[Span]) -> None:
        """Give a transcript to some ink. It goes to the page of its first stroke, or else the current one."""
        spans = list(spans)
        first = min((span.number for span in spans), default=self.num_strokes)
        page = bisect_right(self._drafts, first, key=lambda draft: draft.first_stroke) - 1
        self._drafts[page].labels.append((text, spans))

    def warn(self, damage: str) -> None:
        """Report damage that the reader has worked round."""
        self.losses.append(Loss(damage, len(self._drafts) - 1 if self._drafts else None))

    @contextmanager
    def part(self, what: str, also: tuple[type[Exception], ...] = ()) -> Iterator[None]:
        """Damage within this block is a warning, and reading goes on after the block.

        also: the errors with which a library reports damage.
        """
        errors: tuple[type[Exception], ...] = (*DAMAGE, *also)
        try:
            yield
        except limits.LimitError:
            raise
        except errors as error:
            self.warn(f"{what} cannot be read: {describe(error)}")
            self._first_error = self._first_error or error

    @contextmanager
    def stroke(self, line: int | None = None) -> Iterator[None]:
        """A `part` that holds one stroke, on this line of the file."""
        number, damaged = self.num_strokes, len(self.losses)
        with self.part(f"stroke {number + 1}" + (f" (line {line})" if line else "")):
            yield
        if len(self.losses) > damaged and self.num_strokes == number:
            self.skip()

    def finish(
        self, y_axis: YAxis = YAxis.down, text: str | None = None, writer: str | None = None
    ) -> Document:
        """y_axis: the file's; `auto` if it does not say. A file of which all ink is damaged is refused."""
        if self.losses and not any(draft.strokes for draft in self._drafts):
            if isinstance(self._first_error, InputError) and str(self._first_error).startswith(
                str(self.name)
            ):
                raise self._first_error
            raise InputError(f"{self.name}: {self.losses[0].reason}. Save or export the file again.")
        made = [make_page(draft, number, self.name) for number, draft in enumerate(self._drafts or [Draft()])]
        pages, labels = tuple(page for page, _ in made), tuple(label for _, some in made for label in some)
        text = text and unicodedata.normalize("NFC", text)
        document = Document(
            pages, YAxis.up, y_axis == YAxis.auto, text, writer, labels, _summarised(self.losses)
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
