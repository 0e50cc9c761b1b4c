"""Fitting a sheet to printer's paper, and cutting a long one between its lines."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.apps.export.formats import Paper
from pyhwr.apps.export.pdf.painting import Band, stroke_spans
from pyhwr.apps.export.sheets import Sheet, outline
from pyhwr.ink.contents import Mark, Picture, TypedText
from pyhwr.reader.result import Line

_MARGIN = 20.0  # points, which printers cannot reach
_LEGIBLE = 10.0  # the height in points to which writing grows again, if its sheet was too long for a PDF
_SHRUNK = 0.8  # a sheet that fits on one page at this share of the size is not cut
_PLACES = 400  # that are tried for a cut, in the lower half of a page
_COST_OF_A_LINE, _COST_OF_A_STROKE = 100.0, 1.0  # that a cut goes through; a page left half empty costs 0.5


class Leaf(NamedTuple):
    """A page of the PDF. size: (2,) in points. matrix: (3, 3) from the sheet to it. band: what it shows."""

    size: np.ndarray
    matrix: np.ndarray
    band: Band


def _leaf(size: np.ndarray, scale: float, left: float, top: float, band: Band) -> Leaf:
    """left, top: where the sheet's corner lies, from the page's top left."""
    return Leaf(size, np.array([[scale, 0, 0], [0, -scale, 0], [left, size[1] - top, 1]]), band)


def _obstacles(sheet: Sheet, lines: Sequence[Line]) -> np.ndarray:
    """(obstacles, 3) the top and the bottom of each, and the cost of cutting it."""
    rows = [(*span, _COST_OF_A_STROKE) for span in stroke_spans(sheet).tolist()]
    for line in lines:
        rows += [
            (*box[:, 1], _COST_OF_A_LINE / len(line.words))
            for box in sheet.boxes([w.box for w in line.words])
        ]
    for item in sheet.contents:
        top, bottom = outline(item)[:, 1].min(), outline(item)[:, 1].max()
        if isinstance(item, TypedText) and (pitch := item.size * item.line_height) > 0.1:
            tops = np.arange(top, min(bottom, sheet.size[1]), pitch) if top >= 0 else ()
            rows += [(y + 0.1 * pitch, y + 0.9 * pitch, _COST_OF_A_LINE) for y in tops]
        elif isinstance(item, Picture) and not item.is_background:
            rows.append((top, bottom, _COST_OF_A_LINE / 2))
        elif isinstance(item, Mark) and item.kind != "ruling":
            rows.append((top, bottom, _COST_OF_A_STROKE))
    return np.reshape(rows, (-1, 3))


def _bands(sheet: Sheet, lines: Sequence[Line], height: float) -> Iterator[Band]:
    """None is higher than `height`. An empty stretch gives no blank page."""
    tops, bottoms, costs = _obstacles(sheet, lines).T
    top, end = 0.0, min(sheet.size[1], bottoms.max(initial=0))
    while end - top > height:
        unused = np.linspace(0, 0.5, _PLACES)
        places = top + height * (1 - unused)
        if (first := tops[bottoms > top].min()) > places[-1]:
            top = first - 0.05 * height
            continue
        near = (bottoms > places[-1]) & (tops < places[0])
        crossed = (tops[near] - 0.5 < places[:, None]) & (places[:, None] < bottoms[near] + 0.5)
        cut = float(places[np.argmin(crossed @ costs[near] + unused)])
        yield top or -np.inf, cut
        top = cut
    yield top or -np.inf, np.inf


def leaves(sheet: Sheet, lines: Sequence[Line], paper: Paper | None) -> list[Leaf]:
    """Without `paper`, the sheet as it is."""
    whole = (-np.inf, np.inf)
    if paper is None:
        return [_leaf(sheet.size, 1, 0, 0, whole)]
    size, largest = np.array(paper.points), max(1, _LEGIBLE / sheet.unit if sheet.is_shrunk else 1)
    size = size[::-1] if sheet.size[0] > max(sheet.size[1], size[0]) else size
    across, down = (size - 2 * _MARGIN) / sheet.size
    scale = min(across, largest)
    if down >= _SHRUNK * scale:
        scale = min(*(size / sheet.size), largest)
        return [_leaf(size, scale, (size[0] - scale * sheet.size[0]) / 2, 0, whole)]
    bands = _bands(sheet, lines, (size[1] - 2 * _MARGIN) / scale)
    return [_leaf(size, scale, _MARGIN, _MARGIN - scale * max(band[0], 0), band) for band in bands]
