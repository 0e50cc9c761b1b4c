"""Writing ink as InkML and JSON. Both are written with y pointing down."""

import json
import re
from collections.abc import Iterator

import numpy as np
from lxml import etree

from pyhwr.ink.document import Document, Page
from pyhwr.ink.files import inkml
from pyhwr.ink.files.json_ink import FORMAT, VERSION
from pyhwr.ink.files.xml import Element
from pyhwr.ink.ink import Ink

_NAMESPACE = "http://www.w3.org/2003/InkML"
_ID = "{http://www.w3.org/XML/1998/namespace}id"
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_PAGE_GAP = 0.1  # of the longer side of the page above


def one_sheet(document: Document) -> Ink:
    """The pages one below the other, for a picture."""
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


def _views(points: np.ndarray, ink: Ink, first_trace: int) -> Iterator[dict[str, str]]:
    """The attributes of the views that select these (points,) indices of a page's ink."""
    runs = ink.select_points(points).starts
    for first, last in zip(points[runs[:-1]], points[runs[1:] - 1], strict=True):
        trace = np.searchsorted(ink.starts, first, side="right") - 1
        start, stop = ink.starts[trace : trace + 2]
        part = {"from": str(first - start + 1), "to": str(last - start + 1)}
        yield {"traceDataRef": f"#t{first_trace + trace}"} | (part if last - first + 1 < stop - start else {})


def _pens(page: Page) -> list[tuple[tuple[str, str], ...]]:
    """The properties of each stroke's brush."""
    columns = [] if page.colours is None else [[("color", f"#{int(colour):06x}") for colour in page.colours]]
    columns += [] if page.widths is None else [[("width", f"{width:.3g}") for width in page.widths]]
    return list(zip(*columns, strict=True)) or [()] * page.ink.num_strokes


def _add_page(root: Element, page: Page, first_trace: int, brushes: dict[tuple, str], columns: int) -> None:
    for number, (points, pen) in enumerate(zip(_rows(page.ink), _pens(page), strict=True), first_trace):
        trace = _add(root, "trace", ", ".join(" ".join(map(_decimal, point[:columns])) for point in points))
        trace.set(_ID, f"t{number}")
        if pen:
            trace.set("brushRef", "#" + brushes.setdefault(pen, f"b{len(brushes)}"))


def to_inkml(document: Document) -> str:
    """Pages and corrections are trace groups with annotations of pyhwr's own."""
    pages, root = document.pages, etree.Element(f"{{{_NAMESPACE}}}ink", nsmap={None: _NAMESPACE})
    has_pages = len(pages) > 1 or pages[0].sheet is not None
    if has_pages or document.corrections:
        _add(root, "annotation", str(inkml.VERSION), type=inkml.VERSION_MARK)
    inked = [page.ink for page in pages if page.ink.num_strokes]
    names = "XYT" if inked and all(ink.time is not None for ink in inked) else "XY"
    channels = _add(_add(root, "context"), "traceFormat")
    for name in names:
        _add(channels, "channel", name=name, type="decimal")
    definitions, brushes = _add(root, "definitions"), dict[tuple, str]()
    for kind, text in {"truth": document.text, "writer": document.writer}.items():
        if text:
            _add(root, "annotation", text, type=kind)
    first_traces = np.cumsum([0, *(page.ink.num_strokes for page in pages)]).tolist()
    for page, first_trace in zip(pages, first_traces, strict=False):
        group = _add(root, "traceGroup") if has_pages else root
        if has_pages:
            corners = (
                np.zeros(0) if page.sheet is None else np.sort(page.sheet * [1, -1] + 0.0, axis=0).ravel()
            )
            _add(group, "annotation", " ".join(map(_decimal, corners)), type=inkml.PAGE)
        _add_page(group, page, first_trace, brushes, len(names))
    for pen, key in brushes.items():
        (brush := _add(definitions, "brush")).set(_ID, key)
        for name, value in pen:
            _add(brush, "brushProperty", name=name, value=value)
    if not brushes:
        root.remove(definitions)
    for label in document.labels:
        group = _add(root, "traceGroup")
        _add(group, "annotation", label.text, type="truth")
        for view in _views(label.points, pages[label.page].ink, first_traces[label.page]):
            _add(group, "traceView", **view)
    numbers = np.concatenate([page.stroke_numbers for page in pages])
    for correction in document.corrections:
        group = _add(root, "traceGroup")
        _add(group, "annotation", correction.text, type=inkml.CORRECTION)
        for trace in np.flatnonzero(np.isin(numbers, correction.strokes)):
            _add(group, "traceView", traceDataRef=f"#t{trace}")
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True).decode()


def to_json(document: Document) -> str:
    notes = {key: text for key, text in {"text": document.text, "writer": document.writer}.items() if text}
    pages = [
        {"strokes": [dict(zip("xyt", points.T.tolist(), strict=False)) for points in _rows(page.ink)]}
        for page in document.pages
    ]
    content = {"format": FORMAT, "version": VERSION, "y_axis": "down", **notes, "pages": pages}
    return json.dumps(content, ensure_ascii=False) + "\n"
