"""Writing ink as InkML and JSON. Both are written with y pointing down."""

import json
import re
from collections.abc import Iterator

import numpy as np
from lxml import etree

from pyhwr.ink.document import Document
from pyhwr.ink.files.json_ink import FORMAT, VERSION
from pyhwr.ink.files.xml import Element
from pyhwr.ink.ink import Ink

_NAMESPACE = "http://www.w3.org/2003/InkML"
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PAGE_GAP = 0.1  # of the longer side of the page above


def one_sheet(document: Document) -> Ink:
    """The pages one below the other, for the formats that have none."""
    inks = [page.ink for page in document.pages if page.ink.num_strokes]
    strokes, top = [], None
    for ink in inks:
        shift = 0 if top is None else top - ink.xy[:, 1].max()
        strokes += np.split(ink.moved_to(ink.xy + np.array([0, shift])).to_matrix()[:, 1:], ink.starts[1:-1])
        top = ink.xy[:, 1].min() + shift - _PAGE_GAP * np.ptp(ink.xy, axis=0).max()
    return Ink.from_strokes(strokes)


def _rows(ink: Ink) -> Iterator[np.ndarray]:
    """(points, 2 or 3) x, downward y and any time, for each stroke."""
    points = ink.to_matrix()[:, 1:]
    points[:, 1] = 0 - points[:, 1]  # plain negation would write -0
    for start, stop in zip(ink.starts[:-1], ink.starts[1:], strict=True):
        yield points[start:stop]


def _add(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    element = etree.SubElement(parent, f"{{{_NAMESPACE}}}{tag}", attributes)
    element.text = text and _NOT_IN_XML.sub("\ufffd", text)
    return element


def _decimal(value: float) -> str:
    return np.format_float_positional(value, trim="-")


def _views(points: np.ndarray, sheet: Ink) -> Iterator[dict[str, str]]:
    """The attributes of the views that select these (points,) indices."""
    runs = sheet.select_points(points).starts
    for first, last in zip(points[runs[:-1]], points[runs[1:] - 1], strict=True):
        trace = np.searchsorted(sheet.starts, first, side="right") - 1
        start, stop = sheet.starts[trace : trace + 2]
        part = {"from": str(first - start + 1), "to": str(last - start + 1)}
        yield {"traceDataRef": f"#t{trace}"} | (part if last - first + 1 < stop - start else {})


def to_inkml(document: Document) -> str:
    ink = one_sheet(document)
    root = etree.Element(f"{{{_NAMESPACE}}}ink", nsmap={None: _NAMESPACE})
    channels = _add(_add(root, "context"), "traceFormat")
    for name in "XY" if ink.time is None else "XYT":
        _add(channels, "channel", name=name, type="decimal")
    for kind, text in {"truth": document.text, "writer": document.writer}.items():
        if text:
            _add(root, "annotation", text, type=kind)
    for number, points in enumerate(_rows(ink)):
        trace = _add(root, "trace", ", ".join(" ".join(map(_decimal, point)) for point in points))
        trace.set("{http://www.w3.org/XML/1998/namespace}id", f"t{number}")
    page_starts = np.cumsum([0, *(len(page.ink.xy) for page in document.pages)])
    for label in document.labels:
        group = _add(root, "traceGroup")
        _add(group, "annotation", label.text, type="truth")
        for view in _views(label.points + page_starts[label.page], ink):
            _add(group, "traceView", **view)
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True).decode()


def to_json(document: Document) -> str:
    notes = {key: text for key, text in {"text": document.text, "writer": document.writer}.items() if text}
    pages = [
        {"strokes": [dict(zip("xyt", points.T.tolist(), strict=False)) for points in _rows(page.ink)]}
        for page in document.pages
    ]
    content = {"format": FORMAT, "version": VERSION, "y_axis": "down", **notes, "pages": pages}
    return json.dumps(content, ensure_ascii=False) + "\n"
