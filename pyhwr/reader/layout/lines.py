"""Cutting a page into its written lines, for those who have a transcript and need no reading."""

import numpy as np

from pyhwr.ink.document import Page
from pyhwr.ink.ink import Ink
from pyhwr.reader.layout.blocks import arrange
from pyhwr.reader.layout.grouping import left_to_right
from pyhwr.reader.layout.model import LayoutModel
from pyhwr.reader.layout.page import analyse


def split_lines(ink: Ink, model: LayoutModel | None = None) -> list[np.ndarray]:
    """The stroke indices of each written line of an upright page, with the lines in reading order.

    Drawings, formulas, rules, bullets, struck-out words and copies belong to no line.
    """
    if not ink.num_strokes:
        return []
    layout = analyse(Page(ink, np.arange(ink.num_strokes)), model=model)
    # The doubtful lines are there for a recogniser to settle.
    lines = [line for line in layout.lines if line.evidence > 0 or layout.is_single_word]
    rows = [row for block in arrange(layout, lines) for row in block.rows]
    return [np.concatenate([left_to_right(line.strokes, layout.shapes) for line in row]) for row in rows]
