"""A picture of how a page was read: its strokes by kind, and its lines by block."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from pyhwr.base.errors import InputError
from pyhwr.ink.direction import ORIENTATION_MATRICES
from pyhwr.ink.files.read import read_ink
from pyhwr.ink.y_axis import YAxis
from pyhwr.plot.page import ShownBlock, ShownLine, draw_page
from pyhwr.reader.documents import DocumentReader, Hands
from pyhwr.reader.pages import views_of, y_evidence
from pyhwr.reader.result import Block


def _title(block: Block) -> str:
    details = [block.marker, "checked" * block.checked, f"depth {block.depth}" * bool(block.depth)]
    return ", ".join(filter(None, [block.kind, *details]))


def page_picture(path: str, number: int, y_axis: YAxis, reader: DocumentReader) -> Figure:
    """Of an ink file's page, counted from 1."""
    document = read_ink(path, y_axis)
    if not 1 <= number <= len(document.pages):
        raise InputError(f"{path}: has no page {number}. Give a number from 1 to {len(document.pages)}.")
    given = document.pages[number - 1]
    if not given.ink.num_strokes:
        raise InputError(f"{path}: page {number} holds no ink. Choose another with --page.")
    page, evidence = replace(given, stroke_numbers=np.arange(given.ink.num_strokes)), y_evidence(document)
    views, hands = views_of(page, evidence, reader.bundle.tuning), Hands()
    if reader.must_find_hands:  # the labels are those of the whole file
        inked = [each for each in document.pages if each.ink.num_strokes]
        pages = [
            (each, views if each is given else views_of(each, evidence, reader.bundle.tuning))
            for each in inked
        ]
        hands = reader.find_hands(pages)[inked.index(given)]
    read = reader.read_page(page, YAxis.up, views, hands)
    result, kinds = read.result, np.full(page.ink.num_strokes, "writing", object)
    for drawing in result.drawings:
        kinds[list(drawing.strokes)] = drawing.kind
    kinds[[stroke for line in result.unread for stroke in line.strokes]] = "unread"
    strokes = [np.array([n for word in line.words for n in word.strokes], int) for line in result.lines]
    blocks = []
    for block in result.blocks:
        texts = [" | ".join(row) for row in block.cells] or [result.lines[n].text for n in block.lines]
        lines = [
            ShownLine(text, strokes[n], result.lines[n].writer)
            for text, n in zip(texts, block.lines, strict=True)
        ]
        blocks.append(ShownBlock(_title(block), lines))
    upright = page.ink.moved_to(page.ink.xy @ ORIENTATION_MATRICES[read.orientation].T)
    return draw_page(upright, kinds.tolist(), blocks)
