"""A picture of how a page was read: its strokes by kind, and its lines by block."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pyhwr.base.errors import InputError
from pyhwr.ink.direction import ORIENTATION_MATRICES
from pyhwr.ink.document import Page
from pyhwr.ink.files.read import read_ink
from pyhwr.ink.y_axis import YAxis
from pyhwr.plot.page import ShownBlock, draw_page
from pyhwr.reader.documents import DocumentReader
from pyhwr.reader.pages import PageReader, views_of, y_evidence
from pyhwr.reader.result import Block


def _title(block: Block) -> str:
    details = [block.marker, "checked" * block.checked, f"depth {block.depth}" * bool(block.depth)]
    return ", ".join(filter(None, [block.kind, *details]))


def page_picture(path: str, number: int, model: Path | None, y_axis: YAxis) -> Figure:
    """Of an ink file's page, counted from 1."""
    document = read_ink(path, y_axis)
    if not 1 <= number <= len(document.pages):
        raise InputError(f"{path}: has no page {number}. Give a number from 1 to {len(document.pages)}.")
    given = document.pages[number - 1]
    if not given.ink.num_strokes:
        raise InputError(f"{path}: page {number} holds no ink. Choose another with --page.")
    page = Page(given.ink, np.arange(given.ink.num_strokes), given.layers, given.shapes)
    reader = PageReader(page, page, 0, DocumentReader(model).lines)
    view = reader.choose(views_of(page, y_evidence(document), reader.lines.tuning))
    result, kinds = reader.read(view).result, np.full(page.ink.num_strokes, "writing", object)
    for drawing in result.drawings:
        kinds[list(drawing.strokes)] = drawing.kind
    kinds[[stroke for line in result.unread for stroke in line.strokes]] = "unread"
    strokes = [np.array([n for word in line.words for n in word.strokes], int) for line in result.lines]
    blocks = []
    for block in result.blocks:
        texts = [" | ".join(row) for row in block.cells] or [result.lines[n].text for n in block.lines]
        blocks.append(
            ShownBlock(_title(block), list(zip(texts, (strokes[n] for n in block.lines), strict=True)))
        )
    upright = page.ink.moved_to(page.ink.xy @ ORIENTATION_MATRICES[view.orientation].T)
    return draw_page(upright, kinds.tolist(), blocks)
