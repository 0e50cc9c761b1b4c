"""Where a document's strokes lie, by the numbers and in the coordinates that a result uses."""

from collections.abc import Sequence

import numpy as np

from pyhwr.ink.document import Document

# A stroke whose longer side is below this share of its word's height is a dot, a comma or an accent.
# The pad's corrections.js has the same figure.
MARK_SHARE = 0.4


class StrokeBoxes:
    """The pieces that an eraser left of one stroke count as one."""

    def __init__(self, document: Document) -> None:
        count = max((int(page.stroke_numbers.max(initial=-1)) for page in document.pages), default=-1) + 1
        self.low, self.high = np.full((count, 2), np.inf), np.full((count, 2), -np.inf)
        self.pages = np.full(count, -1)
        self._up = -1 if document.y_axis == "down" else 1
        for number, page in enumerate(document.pages):
            if page.ink.num_strokes:
                xy, firsts = page.ink.xy * [1, self._up], page.ink.starts[:-1]
                np.minimum.at(self.low, page.stroke_numbers, np.minimum.reduceat(xy, firsts))
                np.maximum.at(self.high, page.stroke_numbers, np.maximum.reduceat(xy, firsts))
                self.pages[page.stroke_numbers] = number

    def has(self, stroke: int) -> bool:
        return 0 <= stroke < len(self.pages) and self.pages[stroke] >= 0

    def page_of(self, stroke: int) -> int:
        return int(self.pages[stroke])

    def around(self, strokes: Sequence[int]) -> tuple[float, float, float, float]:
        """As `Word.box`."""
        left, low = self.low[list(strokes)].min(axis=0).tolist()
        right, high = self.high[list(strokes)].max(axis=0).tolist()
        return left, low, right, high

    def extent(self, strokes: Sequence[int], rotation: int) -> tuple[float, float]:
        """Where the strokes begin and end, along writing that lies by `Line.rotation`."""
        axis, sign = {0: (0, 1), 90: (1, self._up), 180: (0, -1), 270: (1, -self._up)}[rotation]
        ends = [sign * end for end in self.around(strokes)[axis::2]]
        return min(ends), max(ends)

    def mark_size(self, strokes: Sequence[int]) -> float:
        """For the strokes of a word."""
        left, low, right, high = self.around(strokes)
        return MARK_SHARE * min(right - left, high - low)

    def letters(self, strokes: Sequence[int]) -> list[int]:
        """Those of a word's strokes that are no marks. The largest always is among them."""
        sizes = (self.high[list(strokes)] - self.low[list(strokes)]).max(axis=1)
        return np.array(strokes)[sizes >= min(self.mark_size(strokes), sizes.max())].tolist()
