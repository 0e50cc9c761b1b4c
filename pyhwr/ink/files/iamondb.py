"""IAM-OnDB's XML, which is the same for a line and for a whole page."""

import numpy as np
from lxml import etree

from pyhwr.base.errors import InputError
from pyhwr.ink.document import Document
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.xml import Element
from pyhwr.ink.ink import Ink

ROOT_TAG = "WhiteboardCaptureSession"

_X, _Y, _TIME = (etree.XPath(f"Point/@{name}", smart_strings=False) for name in ("x", "y", "time"))


def _points(stroke: Element) -> np.ndarray:
    """(points, 2 or 3) x, y and any time, as the file has them."""
    x, y, time = _X(stroke), _Y(stroke), _TIME(stroke)
    if len(x) != len(y):
        raise ValueError("has a point that lacks x or y")
    try:
        return np.array([x, y, time] if len(time) == len(x) else [x, y], dtype=np.float64).T
    except ValueError as error:
        raise ValueError(f"holds a value that is no number ({error})") from None


def read_iamondb(root: Element, name: object) -> Ink:
    """A line of the corpus, where any damage is an error. The file's y points down, so it is flipped."""
    strokes = []
    for number, stroke in enumerate(root.iter("Stroke"), 1):
        try:
            strokes.append(_points(stroke))
        except ValueError as error:
            raise InputError(f"{name}: stroke {number} {error}.") from None
        strokes[-1][:, 1] *= -1
    return Ink.from_strokes(strokes)


def read(source: Source) -> Document:
    root, builder = source.xml, Builder(source.name)
    builder.start_page()
    for stroke in root.iter("Stroke"):
        with builder.stroke(stroke.sourceline):
            builder.add(_points(stroke))
    text = "\n".join(line.get("text", "") for line in root.iter("TextLine"))
    writer = next((form.get("writerID") for form in root.iter("Form")), None)
    return builder.finish(text=text or None, writer=writer)
