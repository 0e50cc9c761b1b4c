"""Finding a correction's strokes again, in a note that another app has edited since.

Strokes get other numbers when earlier ones are erased, and other coordinates when they are moved. So a stored
correction has an anchor for each stroke: a few numbers that tell the stroke by its shape and its place.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pyhwr.ink.document import Document
from pyhwr.reader.stroke_boxes import MARK_SHARE

# An anchor is the number of points, and x and y of the box's two corners, the first point and the centroid.
ANCHOR_LENGTH = 9
_TOLERANCE = 0.01  # of the word's height; an app may round its coordinates anew when it saves


class Anchors:
    """Those of all strokes of a document, in the file's coordinates."""

    def __init__(self, document: Document) -> None:
        pieces, pages, up = defaultdict(list), {}, -1 if document.y_axis == "down" else 1
        for place, page in enumerate(document.pages):
            for number, stroke in zip(page.stroke_numbers.tolist(), page.ink.strokes, strict=True):
                pieces[number].append(stroke)
                pages[number] = place
        self._numbers, self._pages = np.array(list(pages), int), np.array(list(pages.values()), int)
        self._places = {number: place for place, number in enumerate(pages)}
        self._rows = np.zeros((len(pages), ANCHOR_LENGTH))
        for row, parts in zip(self._rows, pieces.values(), strict=True):
            xy = np.concatenate(parts) * [1, up]
            row[:] = len(xy), *xy.min(axis=0), *xy.max(axis=0), *xy[0], *xy.mean(axis=0)

    def of(self, stroke: int) -> list[float]:
        return [float(f"{value:.9g}") for value in self._rows[self._places[stroke]]]

    def find(self, anchors: Sequence[Sequence[float]], page: int) -> tuple[int, ...]:
        """The numbers of a word's strokes, or none if more than its dots and commas is gone.

        The word may have moved as a whole. Of several copies, the one nearest to its old place is taken.
        """
        wanted = np.array(anchors, float)
        sizes = (wanted[:, 3:5] - wanted[:, 1:3]).max(axis=1)
        height = (wanted[:, 3:5].max(axis=0) - wanted[:, 1:3].min(axis=0)).min()
        is_letter = sizes >= min(MARK_SHARE * height, sizes.max())
        tolerance = _TOLERANCE * (height or sizes.max()) + 1e-8 * np.abs(wanted[:, 1:]).max()

        largest = wanted[sizes.argmax()]
        alike = np.flatnonzero(self._rows[:, 0] == largest[0])
        moves = (self._rows[alike, 1:] - largest[1:]).reshape(-1, 4, 2)
        fits = np.ptp(moves, axis=1).max(axis=1) <= tolerance
        alike, moves = alike[fits], moves[fits].mean(axis=1)
        distances = np.hypot(*moves.T)
        for n in np.lexsort((np.abs(self._pages[alike] - page), distances.clip(tolerance))):
            if not sizes.max() and distances[n] > tolerance:  # all dots look alike
                break
            near = np.flatnonzero(
                (self._pages == self._pages[alike[n]]) & np.isin(self._rows[:, 0], wanted[:, 0])
            )
            moved = wanted + np.r_[0, np.tile(moves[n], 4)]
            errors = np.abs(self._rows[near] - moved[:, None])
            matches = (errors[..., 0] == 0) & (errors[..., 1:].max(axis=2) <= tolerance)
            if matches[is_letter].any(axis=1).all():
                return tuple(self._numbers[near[matches.any(axis=0)]].tolist())
        return ()
