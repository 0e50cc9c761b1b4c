"""IAM-OnDB's XML, which is the same for a line and for a whole page."""

import numpy as np
from lxml import etree

from pyhwr.errors import InputError
from pyhwr.ink.ink import Ink
from pyhwr.inkfiles.xml import Element

ROOT_TAG = "WhiteboardCaptureSession"

_X, _Y, _TIME = (etree.XPath(f"Point/@{name}", smart_strings=False) for name in ("x", "y", "time"))


def read_iamondb(root: Element, name: object) -> Ink:
    """The ink under the root that `parse_xml` gave. The whiteboard's y points down, so it is flipped."""
    strokes = []
    for number, stroke in enumerate(root.iter("Stroke"), 1):
        x, y, time = _X(stroke), _Y(stroke), _TIME(stroke)
        if len(x) != len(y):
            raise InputError(f"{name}: stroke {number} has a point that lacks x or y.")
        try:
            points = np.array([x, y, time] if len(time) == len(x) else [x, y], dtype=np.float64).T
        except ValueError as error:
            raise InputError(f"{name}: stroke {number} holds a value that is no number ({error}).") from None
        points[:, 1] *= -1
        strokes.append(points)
    return Ink.from_strokes(strokes)
