"""Xournal and Xournal++ notebooks: XML, which may be gzipped or lie in a zip archive."""

from contextlib import suppress
from pathlib import PureWindowsPath

import numpy as np

from pyhwr.ink.contents import Attachment, Picture
from pyhwr.ink.document import Document
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import WHITE, Builder, Pen
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.styles import POINT_MM, parse_colour, usual_width
from pyhwr.ink.files.xml import Element

_NEWEST = 4
_JUMP = 10  # usual steps
_HAIRLINE = 0.1  # of the stroke's usual width; a thinner segment is not seen, and stands for a pen lift


def _numbers(text: str | None) -> np.ndarray:
    # Some releases wrote numbers with the decimal comma of the user's locale.
    return np.array((text or "").replace(",", ".").split(), dtype=np.float64)


def _widths(stroke: Element, segments: int) -> tuple[float | None, np.ndarray | None]:
    """The pen's width and, if the file has a width for each segment, (segments,) which of them are seen."""
    try:
        values = _numbers(stroke.get("width"))
        nominal = values[0]
    except (ValueError, IndexError):
        return None, None
    each = values[1 : segments + 1]
    if len(each) < max(segments, 1) or not np.isfinite(each).all():
        return nominal, None
    if each.max() <= 0:
        return nominal, np.zeros(segments, bool)
    usual = usual_width(each[each > _HAIRLINE * each.max()])
    drawn = each > _HAIRLINE * usual
    return usual, None if drawn.all() else drawn


def _points(builder: Builder, stroke: Element) -> np.ndarray:
    with suppress(ValueError):
        values = _numbers(stroke.text)
        points = values[: len(values) // 2 * 2].reshape(-1, 2)
        if len(values) % 2 == 0:
            return points
        # Had a value been lost before the end, x and y would change places there, and the pen would jump.
        steps = np.hypot(*np.diff(points, axis=0).T)
        if len(steps) > 1 and steps.max() <= _JUMP * np.quantile(steps, 0.5, method="lower"):
            builder.warn(f"the stroke on line {stroke.sourceline} lacks its last y")
            return points
    raise ValueError("it is not a list of x and y values")


def _add_stroke(builder: Builder, stroke: Element, layer: int) -> None:
    tool = stroke.get("tool", "pen")
    if tool not in ("pen", "eraser"):
        builder.skip()
        return
    points = _points(builder, stroke)
    width, drawn = _widths(stroke, max(len(points) - 1, 0))
    if tool == "eraser":  # the whiteout eraser; the other kinds change the strokes themselves
        builder.erase(points, width or 0)
        return
    pen = Pen(parse_colour(stroke.get("color")), width, layer)
    if drawn is None:
        builder.add(points, pen)
    else:
        builder.add(
            points, pen, hidden=~(np.r_[drawn, False] | np.r_[False, drawn]), lifts=np.r_[False, ~drawn]
        )


def _start_page(builder: Builder, page: Element) -> None:
    sheet = None
    with suppress(ValueError):
        width, height = _numbers(f"{page.get('width')} {page.get('height')}")
        sheet = [[0, 0], [width, height]]
    background = page.find("background")
    is_solid = background is not None and background.get("type") == "solid"
    builder.start_page(sheet, POINT_MM, parse_colour(background.get("color")) if is_solid else WHITE)


def _background_file(source: Source, background: Element) -> Attachment:
    """An attached file lies in the archive, or beside the notebook and under its name."""
    name = background.get("filename", "")
    if background.get("domain") != "attach":
        # Notes that were moved to another machine often lie beside their background.
        return source.attachment(name, name, PureWindowsPath(name).name)
    if name in source.members:
        return Attachment(name, source.member(name).content)
    beside = f"{source.path.name}.{name}" if source.path else name
    return source.attachment(beside, beside)


def read(source: Source) -> Document:
    """The pen strokes of every layer. Highlighter strokes, typed text and images are left out."""
    root = (source.member("content.xml") if source.members else source).xml
    if (version := root.get("fileversion", "")).isdecimal() and int(version) > _NEWEST:
        source.note_newer_version(version)
    limits.check(
        source.name, points=sum((stroke.text or "").count(" ") for stroke in root.iter("stroke")) // 2
    )
    builder = Builder(source.name)
    pdf = None
    for page in root.iterfind("page"):
        _start_page(builder, page)
        if (background := page.find("background")) is not None and background.get("type") in (
            "pdf",
            "pixmap",
        ):
            with builder.part("the background"):
                file = _background_file(source, background) if background.get("filename") else None
                if background.get("type") == "pdf":
                    file = pdf = pdf or file  # only the first page names it
                width, height = _numbers(f"{page.get('width')} {page.get('height')}")
                corners, number = np.array([[0, 0], [width, 0], [0, height]]), background.get("pageno", "1")
                if file and background.get("domain") != "clone":
                    builder.show(
                        Picture(file, corners, pdf_page=int(number.rstrip("l")) - 1, is_background=True)
                    )
        layers = {layer: number for number, layer in enumerate(page.iterfind("layer"))}
        for stroke in page.iter("stroke"):
            with builder.stroke(stroke.sourceline):
                _add_stroke(builder, stroke, layers.get(stroke.getparent(), 0))
    return builder.finish()
