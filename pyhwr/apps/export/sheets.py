"""A document's pages as paper: in points, from the top left corner, with y growing downward."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyhwr.ink.contents import Content, Mark, Picture
from pyhwr.ink.document import Document, Page
from pyhwr.ink.files.styles import POINT_MM
from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import pen_steps, stroke_heights, usual_height
from pyhwr.reader.result import Result

_A4 = np.array([595.28, 841.89])
_SIDES = (72.0, 14_400.0)  # of the longer side; PDF allows no more
_MARGIN = 28.0
_OVERSHOOT = 0.02  # of the paper; a stroke that only runs off its edge is cut there
_WRITING_HEIGHT = 10.0  # where the file has no unit of length
_LEAST_HEIGHT = 0.1  # smaller writing shows that the file's unit is wrong
_PEN_SHARE = 1 / 9  # of the writing's height, where the file has no widths
WHITE, _NEARLY_WHITE, _GREY, DARK = 0xFFFFFF, 0xF0F0F0, 0xB0B0B0, 0x202020
BASE_LINE = 0.346  # of typed text: below the middle of its line, in font sizes
PALE = 0.85  # a brightness


@dataclass(frozen=True, eq=False)
class Sheet:
    """size: (2,) width and height. stroke_numbers, colours, widths, opacities: (strokes,) as in `Page`.

    unit: the usual height of a stroke. A point of the input lies at `point * scale + offset`.
    paper: its colour. dashes, contents: as in `Page`, but on this sheet.
    is_pdf: the ink came from a PDF, so the background shows it already, and the paper does not grow.
    """

    size: np.ndarray
    ink: Ink
    stroke_numbers: np.ndarray
    colours: np.ndarray
    widths: np.ndarray
    unit: float
    scale: np.ndarray
    offset: np.ndarray
    opacities: np.ndarray
    dashes: np.ndarray | None
    paper: int
    contents: tuple[Content, ...]
    is_pdf: bool

    @property
    def is_shrunk(self) -> bool:
        """Whether it is as long as a PDF's page can be."""
        return bool(self.size.max() > _SIDES[1] - 1)

    def boxes(self, boxes: Sequence[Sequence[float]]) -> np.ndarray:
        """(boxes, 2, 2) the top left and bottom right corners of a result's boxes."""
        return np.sort(np.reshape(boxes, (-1, 2, 2)) * self.scale + self.offset, axis=1)

    def box_as_given(self, points: np.ndarray) -> list[float]:
        """The box, as a result has them, around (points, 2) of the sheet."""
        given = (points - self.offset) / self.scale
        return [*given.min(axis=0).tolist(), *given.max(axis=0).tolist()]


def brightness(colours: np.ndarray | int) -> np.ndarray:
    """From 0 to 1, of each 0xRRGGBB."""
    return (
        (np.asarray(colours)[..., None] >> np.array([16, 8, 0]) & 255) @ np.array([0.299, 0.587, 0.114]) / 255
    )


def outline(item: Content) -> np.ndarray:
    """(points, 2) that enclose it."""
    if isinstance(item, Mark):
        return item.paths.xy
    return np.vstack([item.corners, item.corners[1] + item.corners[2] - item.corners[0]])


def _unit(page: Page) -> float:
    if not (ink := page.ink).num_strokes:
        return max((item.size / 2 for item in page.typed), default=0) or 1.0
    heights = stroke_heights(ink, pen_steps(ink))
    return usual_height(heights) if heights.any() else float(np.ptp(ink.xy, axis=0).max()) / 4 or 1.0


def _frame(paper: np.ndarray | None, xy: np.ndarray, words: np.ndarray, margin: float) -> np.ndarray:
    """(2, 2) the paper, grown on each side that ink or the middle of a word lies beyond."""
    if not len(xy):
        return np.array([[0, 0], _A4 * margin / _MARGIN]) if paper is None else paper
    low, high = xy.min(axis=0), xy.max(axis=0)
    fitted = np.array([low - margin, high + margin])
    if paper is None:
        return fitted
    slack = _OVERSHOOT * (paper[1] - paper[0])
    needed = np.vstack([np.minimum(low + slack, paper[1]), np.maximum(high - slack, paper[0]), words])
    return np.where([needed.min(axis=0) < paper[0], needed.max(axis=0) > paper[1]], fitted, paper)


def _extent(page: Page, word_boxes: Sequence[Sequence[float]]) -> tuple[np.ndarray, np.ndarray]:
    """(points, 2) twice: all that should be shown, and the middles of what must be."""
    middles = list(np.reshape(word_boxes, (-1, 2, 2)).mean(axis=1))
    points = [page.ink.xy]
    for item in page.contents:
        is_paper = item.kind == "ruling" if isinstance(item, Mark) else getattr(item, "is_background", False)
        if not len(around := outline(item)) or not np.isfinite(around).all():
            continue
        if page.sheet is None:
            points += [around] * (not is_paper or isinstance(item, Picture))
        elif not is_paper:
            middle = around.mean(axis=0)
            middles.append(middle)
            points += [around] * bool((middle != middle.clip(*page.sheet)).any())
    return np.vstack(points), np.reshape(middles, (-1, 2))


def _colours(page: Page) -> tuple[np.ndarray, int]:
    """The strokes' and the paper's. Where the file names no paper, pale ink must stay visible."""
    colours = np.zeros(page.ink.num_strokes, int) if page.colours is None else page.colours.astype(int)
    if page.paper_colour is not None or any(picture.is_background for picture in page.pictures):
        return colours, WHITE if page.paper_colour is None else page.paper_colour
    if len(colours) and brightness(colours).min() > 0.3 and np.median(brightness(colours)) > PALE:
        return colours, DARK
    return np.where(colours & _NEARLY_WHITE == _NEARLY_WHITE, _GREY, colours), WHITE


def _placed(item: Content, scale: np.ndarray, offset: np.ndarray) -> Content:
    if isinstance(item, Mark):
        paths, dashes = (
            item.paths.moved_to(item.paths.xy * scale + offset),
            np.multiply(item.dashes, scale[0]),
        )
        return replace(item, paths=paths, width=item.width * scale[0], dashes=tuple(dashes.tolist()))
    if isinstance(item, Picture):
        return replace(item, corners=item.corners * scale + offset)
    return replace(item, corners=item.corners * scale + offset, size=item.size * scale[0])


def _sheet(page: Page, word_boxes: Sequence[Sequence[float]], downward: int, is_pdf: bool) -> Sheet:
    """page: in the input's coordinates. downward: 1 if its y grows that way, or else -1."""
    unit, count = _unit(page), page.ink.num_strokes
    points = (page.millimetres or 0) / POINT_MM
    if not points or (count and points * unit < _LEAST_HEIGHT):
        points = _WRITING_HEIGHT / unit
    frame = page.sheet
    if frame is None or not is_pdf:
        frame = _frame(page.sheet, *_extent(page, word_boxes), _MARGIN / points)
    sides = np.maximum(frame[1] - frame[0], 1e-12 * np.abs(frame).max())  # a margin may be lost in rounding
    points = float(np.clip(points * sides.max(), *_SIDES) / sides.max())
    scale = points * np.array([1, downward])
    offset = -(frame * scale).min(axis=0)
    colours, paper = _colours(page)
    contents = (_placed(item, scale, offset) for item in page.contents)
    return Sheet(
        size=np.maximum(points * sides, 3),
        ink=page.ink.moved_to(page.ink.xy * scale + offset),
        stroke_numbers=page.stroke_numbers,
        colours=colours,
        widths=points * (np.full(count, _PEN_SHARE * unit) if page.widths is None else page.widths),
        unit=points * unit,
        scale=scale,
        offset=offset,
        opacities=np.ones(count) if page.opacities is None else page.opacities,
        dashes=None if page.dashes is None else points * page.dashes,
        paper=paper,
        is_pdf=is_pdf,
        contents=tuple(item for item in contents if len(xy := outline(item)) and np.isfinite(xy).all()),
    )


def sheets(document: Document, result: Result, numbers: Iterable[int] | None = None) -> Iterator[Sheet]:
    """One for each page, or for each of `numbers`, the right way up."""
    boxes: defaultdict[int, list] = defaultdict(list)
    for line in result.lines:
        boxes[line.page] += [word.box for word in line.words]
    is_pdf = document.original is not None
    for number in range(len(document.pages)) if numbers is None else numbers:
        page = document.pages[number]
        as_given = page.flipped() if document.y_axis == "down" else page
        yield _sheet(as_given, boxes[number], 1 if is_pdf or result.y_axis == "down" else -1, is_pdf)


def polyline(stroke: np.ndarray, step: str) -> str:
    """The numbers of a path through (points, 2). `step` lays out each point after the first."""
    points = stroke.round(2)
    moved = points[1:][(points[1:] != points[:-1]).any(axis=1)]
    rest = moved if len(moved) else points[:1] + np.array([0.01, 0])  # a dot needs a move to be drawn
    return step * len(rest) % tuple(rest.ravel().tolist())
