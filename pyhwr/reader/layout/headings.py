"""The evidence that a row is a heading. A logistic regression in the layout model weighs it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.reader.layout.kinds import Kind
from pyhwr.reader.layout.model import LayoutModel
from pyhwr.reader.layout.page import Layout
from pyhwr.reader.layout.rows import Row, row_strokes

_TALL = frozenset("bdfghjklpqty()[]/")
# What a line all of capitals and digits, and one all of tall letters, add to the logs of a line's height and
# of its width per character. They are least-squares fits to the notebooks' training lines.
_OF_CAPITALS, _OF_TALL = np.array([0.55, 0.14]), np.array([1.14, 0.06])
_FEWEST_LETTERS = 3
_LONG = 30  # characters
_MOST_SPACE = 3.0  # usual distances between lines
_SIZE_SHARES = np.array([0.5, 0.5])  # of the height and the width
_LEAST_SPREAD = 0.1  # of the logs of the rows' sizes
_MOST_SPREADS = 10.0
_MOST_SIGNS = 0.15  # with a greater share of signs, a row is large because it is maths
_MANY_FRAMES = 3  # so many are the boxes of a diagram


class Place(NamedTuple):
    """Where a row stands. Space is in usual distances between lines, and infinite if no row is there."""

    space_above: float
    space_below: float
    is_top: bool
    below: Row | None


class Headings:
    """Compares each row of a page with the others."""

    def __init__(self, layout: Layout, texts: Sequence[str], rows: Sequence[Row]) -> None:
        self.layout, self.rows, self.texts = layout, rows, texts
        self.rules, self.frames = layout.boxes_of([Kind.rule]), layout.boxes_of([Kind.box, Kind.ring])
        self.sizes = np.array(list(map(self._sizes, rows, texts)))
        self.weights = np.array([len(text) + 1 for text in texts])
        self.orders = np.argsort(self.sizes, axis=0).T
        sizes = self.sizes @ _SIZE_SHARES
        self.spread = _LEAST_SPREAD + float(
            np.quantile(np.abs(sizes - np.median(sizes)), 0.5, method="lower")
        )
        self.main_colour = self._colour(np.concatenate(list(map(row_strokes, rows))))

    @staticmethod
    def _sizes(row: Row, text: str) -> np.ndarray:
        """The logs of its height and of its width per character, as if it had only small letters."""
        letters = text.replace(" ", "") or " "
        capitals = np.mean([letter.isupper() or letter.isdigit() for letter in letters])
        tall = np.mean([letter in _TALL for letter in letters])
        width = sum(line.width for line in row) / max(len(text), 1)
        return np.log([row[0].height, width + 1e-3]) - capitals * _OF_CAPITALS - tall * _OF_TALL

    def _colour(self, strokes: np.ndarray) -> int:
        if self.layout.colours is None:
            return 0
        colours, counts = np.unique(self.layout.colours[strokes], return_counts=True)
        return int(colours[counts.argmax()])

    def _relative_size(self, number: int) -> float:
        """The log of its size in the median of the other rows', in which each counts by its characters."""
        totals = (self.weights[self.orders] * (self.orders != number)).cumsum(axis=1)
        middles = self.orders[[0, 1], (totals < totals[:, -1:] / 2).sum(axis=1)]
        return float((self.sizes[number] - self.sizes[middles, [0, 1]]) @ _SIZE_SHARES)

    def is_underlined(self, row: Row) -> bool:
        left, low, right, high = self.rules.T
        width, height = row[-1].right - row[0].left, row[0].height
        drop = np.interp((left + right) / 2, *row[0].ends.T) - (low + high) / 2
        covered = np.minimum(right, row[-1].right) - np.maximum(left, row[0].left)
        close = (
            (drop > 0) & (drop < self.layout.thresholds.underline_drop * height) & (right - left < 2 * width)
        )
        return bool(covered[close].clip(0).sum() > 0.7 * width)

    def _is_framed(self, row: Row) -> bool:
        left, low, right, high = self.frames.T
        line, width = row[0], row[-1].right - row[0].left
        holds = (left < line.left + line.height) & (right > row[-1].right - line.height)
        snug = (high - low < 7 * line.height) & (right - left < width + 8 * line.height)
        return bool((holds & snug & (low < line.y) & (high > line.y)).any())

    def _has_own_colour(self, row: Row, below: Row | None) -> bool:
        colour = self._colour(row_strokes(row))
        return below is not None and colour not in (self.main_colour, self._colour(row_strokes(below)))

    def evidence(self, number: int, place: Place) -> dict[str, float] | None:
        """None unless it stands out from other rows by its size, an underline, a frame or its colour."""
        row, text, limits = self.rows[number], self.texts[number], self.layout.thresholds
        if len(self.rows) < 2 or sum(map(str.isalpha, text)) < _FEWEST_LETTERS:
            return None
        size, is_underlined, is_framed = (
            self._relative_size(number),
            self.is_underlined(row),
            self._is_framed(row),
        )
        has_colour = self._has_own_colour(row, place.below)
        if size < np.log(limits.heading_size) and not (is_underlined or is_framed or has_colour):
            return None
        signs = float(np.mean([not (letter.isalpha() or letter.isspace()) for letter in text]))
        below, is_words = place.below, signs < _MOST_SIGNS
        return {
            "size": is_words * float(np.clip(size / self.spread, 0, _MOST_SPREADS)) / 2,
            "underline": is_underlined,
            "frame": is_framed and len(self.frames) < _MANY_FRAMES,
            "frame among many": is_framed and len(self.frames) >= _MANY_FRAMES,
            "colour": has_colour,
            "towers": is_words and place.is_top and size > np.log(limits.towering_size),
            "top": place.is_top,
            "space above": min(place.space_above, _MOST_SPACE) - 1,
            "nothing below": place.space_below > _MOST_SPACE,
            "longer row below": below is not None
            and below[-1].right - below[0].left > row[-1].right - row[0].left,
            "one short word": len(text) < 6,
            "long": max(len(text) / _LONG - 1, 0),
            "begins with a capital": text[:1].isupper(),
            "signs": 3 * signs,
            "bias": 1,
        }


def is_heading(evidence: Mapping[str, float] | None, model: LayoutModel) -> bool:
    if not (evidence and model.headings):
        return False
    weights = model.headings | dict.fromkeys(("colour", "towers"), model.thresholds.rare_heading_cue)
    return sum(weights[name] * value for name, value in evidence.items()) > 0
