"""Xournal and Xournal++ notebooks."""

import numpy as np

from pyhwr.errors import InputError
from pyhwr.ink.document import SKIPPED, Document, YAxis, check_size, make_pages
from pyhwr.inkfiles.xml import Element

ROOT_TAGS = ("xournal", "MrWriter")
ZIP_MEMBER = "content.xml"


def _points(stroke: Element, name: object) -> np.ndarray:
    if stroke.get("tool", "pen") != "pen":
        return SKIPPED
    try:
        # Some releases wrote numbers with the decimal comma of the user's locale.
        return np.array((stroke.text or "").replace(",", ".").split(), dtype=np.float64).reshape(-1, 2)
    except ValueError:
        raise InputError(
            f"{name}, line {stroke.sourceline}: a stroke is not a list of x and y values. Save it again."
        ) from None


def read_xournal(root: Element, name: object) -> Document:
    """The pen strokes of every layer. Highlighter and eraser strokes, typed text and images are left out."""
    spaces = [(stroke.text or "").count(" ") for stroke in root.iter("stroke")]
    check_size(name, points=sum(spaces) // 2, strokes=len(spaces))
    pages = [[_points(stroke, name) for stroke in page.iter("stroke")] for page in root.iterfind("page")]
    return Document(make_pages(pages, name), YAxis.up).flipped()
