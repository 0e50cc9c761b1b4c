"""Ink as the pad's page holds it: pages of one width, with y growing downward."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyhwr.apps.export.sheets import Sheet, sheets
from pyhwr.apps.server.bodies import checked_strokes, within_limits
from pyhwr.ink.document import Correction, Document, Page
from pyhwr.ink.files.builder import Builder, Pen
from pyhwr.reader.anchors import Anchors
from pyhwr.reader.result import Result

WIDTH = 900
_TALLEST_WRITING = 45  # a note of one word is not enlarged beyond this height of a stroke


def document_of(pages: Sequence[dict[str, Any]]) -> Document:
    """Strokes are numbered in the order in which they are given."""
    builder = Builder("the note")
    with within_limits():
        for page in pages:
            builder.start_page([[0, 0], [WIDTH, page["height"]]])
            arrays = checked_strokes([stroke["points"] for stroke in page["strokes"]])
            for points, stroke in zip(arrays, page["strokes"], strict=True):
                builder.add(points, Pen(stroke.get("colour"), stroke.get("width")))
    return builder.finish()


def corrections_of(sent: Sequence[dict[str, Any]]) -> list[Correction]:
    return [Correction(str(each["text"]), tuple(map(int, each["strokes"]))) for each in sent]


def is_from_pad(page: Page) -> bool:
    return page.sheet is not None and page.sheet[:, 0].tolist() == [0, WIDTH] and page.sheet[1, 1] == 0


def _shown(page: Page, sheet: Sheet, up: int, anchors: Anchors) -> dict[str, Any]:
    """up: 1 if the file's y grows upward, or else -1."""
    zoom = min(WIDTH / sheet.size[0], _TALLEST_WRITING / sheet.unit if page.sheet is None else np.inf)
    scale, offset, height = zoom * sheet.scale * [1, up], zoom * sheet.offset, zoom * sheet.size[1]
    if page.sheet is not None and is_from_pad(page):  # it comes back exactly as it was written
        scale, offset, height = np.array([1, -1]), np.zeros(2), -page.sheet[0, 1]
    points = page.ink.moved_to((page.ink.xy * scale + offset).round(2)).to_matrix()[:, 1:]
    strokes = []
    for place, number in enumerate(page.stroke_numbers.tolist()):
        start, stop = page.ink.starts[place : place + 2]
        stroke = {"points": points[start:stop].tolist(), "number": number, "anchor": anchors.of(number)}
        if page.colours is not None:
            stroke["colour"] = int(sheet.colours[place])
        if page.widths is not None:
            stroke["width"] = round(float(page.widths[place] * scale[0]), 2)
        strokes.append(stroke)
    typed = [
        {"text": item.text, "corners": (item.corners * scale + offset).tolist(), "size": item.size * scale[0]}
        | {"wraps": item.wraps}
        for item in page.typed
    ]
    paper = (
        page.paper_colour if page.colours is None else sheet.paper
    )  # ink without a colour takes the theme's
    return {"height": round(float(height), 2), "paper": paper, "strokes": strokes, "typed": typed}


def shown_pages(document: Document) -> list[dict[str, Any]]:
    """Each as the PDF frames it. Its strokes have their numbers in the file, and their anchors."""
    anchors, up = Anchors(document), -1 if document.y_axis == "down" else 1
    framed = sheets(document, Result((), y_axis=document.y_axis))
    return [_shown(page, sheet, up, anchors) for page, sheet in zip(document.pages, framed, strict=True)]
