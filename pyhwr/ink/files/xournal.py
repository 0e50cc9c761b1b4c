"""Xournal and Xournal++ notebooks: XML, which may be gzipped or lie in a zip archive."""

from contextlib import suppress

import numpy as np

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


def read(source: Source) -> Document:
    """The pen strokes of every layer. Highlighter strokes, typed text and images are left out."""
    root = (source.member("content.xml") if source.members else source).xml
    if (version := root.get("fileversion", "")).isdecimal() and int(version) > _NEWEST:
        source.note_newer_version(version)
    limits.check(
        source.name, points=sum((stroke.text or "").count(" ") for stroke in root.iter("stroke")) // 2
    )
    builder = Builder(source.name)
    for page in root.iterfind("page"):
        _start_page(builder, page)
        layers = {layer: number for number, layer in enumerate(page.iterfind("layer"))}
        for stroke in page.iter("stroke"):
            with builder.stroke(stroke.sourceline):
                _add_stroke(builder, stroke, layers.get(stroke.getparent(), 0))
    return builder.finish()
