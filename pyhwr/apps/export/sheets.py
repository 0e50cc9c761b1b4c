"""A document's pages as paper: in points, from the top left corner, with y growing downward."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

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
_NEARLY_WHITE, _GREY = 0xF0F0F0, 0xB0B0B0


@dataclass(frozen=True, eq=False)
class Sheet:
    """size: (2,) width and height. stroke_numbers, colours, widths: (strokes,) as in `Page`.

    unit: the usual height of a stroke. A point of the input lies at `point * scale + offset`.
    """

    size: np.ndarray
    ink: Ink
    stroke_numbers: np.ndarray
    colours: np.ndarray
    widths: np.ndarray
    unit: float
    scale: np.ndarray
    offset: np.ndarray

    def boxes(self, boxes: Sequence[Sequence[float]]) -> np.ndarray:
        """(boxes, 2, 2) the top left and bottom right corners of a result's boxes."""
        return np.sort(np.reshape(boxes, (-1, 2, 2)) * self.scale + self.offset, axis=1)


def _unit(ink: Ink) -> float:
    if not ink.num_strokes:
        return 1.0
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


def _sheet(page: Page, word_boxes: Sequence[Sequence[float]], downward: int) -> Sheet:
    """page: in the input's coordinates. downward: 1 if its y grows that way, or else -1."""
    unit, count = _unit(page.ink), page.ink.num_strokes
    points = (page.millimetres or 0) / POINT_MM
    if not points or (count and points * unit < _LEAST_HEIGHT):
        points = _WRITING_HEIGHT / unit
    middles = np.reshape(word_boxes, (-1, 2, 2)).mean(axis=1)
    frame = _frame(page.sheet, page.ink.xy, middles, _MARGIN / points)
    sides = np.maximum(frame[1] - frame[0], 1e-12 * np.abs(frame).max())  # a margin may be lost in rounding
    points = float(np.clip(points * sides.max(), *_SIDES) / sides.max())
    scale = points * np.array([1, downward])
    offset = -(frame * scale).min(axis=0)
    colours = np.zeros(count, int) if page.colours is None else page.colours.astype(int)
    # The paper's own colour is not known, and white ink would vanish.
    colours = np.where(colours & _NEARLY_WHITE == _NEARLY_WHITE, _GREY, colours)
    widths = np.full(count, _PEN_SHARE * unit) if page.widths is None else page.widths
    ink, size = page.ink.moved_to(page.ink.xy * scale + offset), np.maximum(points * sides, 3)
    return Sheet(size, ink, page.stroke_numbers, colours, points * widths, points * unit, scale, offset)


def sheets(document: Document, result: Result) -> Iterator[Sheet]:
    """One for each page, the right way up."""
    boxes: defaultdict[int, list] = defaultdict(list)
    for line in result.lines:
        boxes[line.page] += [word.box for word in line.words]
    for number, page in enumerate(document.pages):
        as_given = page.flipped() if document.y_axis == "down" else page
        yield _sheet(as_given, boxes[number], 1 if result.y_axis == "down" else -1)


def polyline(stroke: np.ndarray, step: str) -> str:
    """The numbers of a path through (points, 2). `step` lays out each point after the first."""
    points = stroke.round(2)
    moved = points[1:][(points[1:] != points[:-1]).any(axis=1)]
    rest = moved if len(moved) else points[:1] + np.array([0.01, 0])  # a dot needs a move to be drawn
    return step * len(rest) % tuple(rest.ravel().tolist())
