"""Ink in PowerPoint and Word files. Each `contentPart` names an InkML part, and the box that it fills.

Positions are in English metric units (EMU), of which 36,000 make a millimetre. The pages are in points.
"""

import math
import posixpath
from collections.abc import Iterator
from urllib.parse import unquote

import numpy as np

from pyhwr.ink.document import Document
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.geometry import shift, stretch, transformed, turn
from pyhwr.ink.files.inkml import InkElement
from pyhwr.ink.files.source import NotInkError, Source
from pyhwr.ink.files.styles import POINT_MM, WHITE
from pyhwr.ink.files.word_pages import EMU_PER_POINT, WordPages
from pyhwr.ink.files.xml import Element, local_name

_GROUPS = ("grpSp", "wgp")
_EMU_PER_UNIT = 360  # Office's ink is in 1/100 mm


def _relations(source: Source, part: str) -> dict[str, str]:
    """The paths of the parts that this one refers to, by their ids."""
    folder, name = posixpath.split(part)
    if (listing := posixpath.join(folder, "_rels", f"{name}.rels")) not in source.archive.members:
        return {}
    targets = {item.get("Id", ""): unquote(item.get("Target", "")) for item in source.member(listing).xml}
    return {
        key: posixpath.normpath(posixpath.join("/", folder, path)).lstrip("/")
        for key, path in targets.items()
    }


def _relation_id(element: Element) -> str:
    return next((value for name, value in element.attrib.items() if name.endswith("}id")), "")


def _pair(holder: Element, tag: str) -> np.ndarray | None:
    """(2,) an offset or an extent."""
    if (element := holder.find(f"{{*}}{tag}")) is None:
        return None
    return np.array([float(element.get(axis) or element.get(f"c{axis}") or 0) for axis in "xy"])


def _fitted(frame: Element | None, corner: np.ndarray, size: np.ndarray, scale: float) -> np.ndarray:
    """Takes a box into an `xfrm`, mirrored and turned. `scale` is used along an axis that has no size."""
    extent = None if frame is None else _pair(frame, "ext")
    if frame is None or extent is None:
        return stretch(scale, scale) @ shift(*-corner)
    offset = _pair(frame, "off")
    factors = np.where((size > 0) & (extent > 0), extent / np.where(size > 0, size, 1), scale)
    signs = [-1 if frame.get(flag) in ("1", "true") else 1 for flag in ("flipH", "flipV")]
    rotation = turn(math.radians(float(frame.get("rot") or 0) / 60_000))
    centre = extent / 2 + (0 if offset is None else offset)
    return shift(*centre) @ rotation @ stretch(*factors * signs) @ shift(*-(corner + size / 2))


def _placement(content_part: Element, box: np.ndarray) -> np.ndarray:
    """From the ink's units to EMU on the slide or in the drawing."""
    matrix = _fitted(content_part.find("{*}xfrm"), box[0], box[1] - box[0], _EMU_PER_UNIT)
    for group in content_part.iterancestors():
        if local_name(group) in _GROUPS and (frame := group.find("{*}grpSpPr/{*}xfrm")) is not None:
            corner, size = _pair(frame, "chOff"), _pair(frame, "chExt")
            if corner is not None and size is not None:
                matrix = _fitted(frame, corner, size, 1) @ matrix
    return matrix


def _content_parts(holder: Element) -> Iterator[Element]:
    """Those that are shown. A fallback repeats its choice for older programs."""
    for part in holder.iter("{*}contentPart"):
        properties = part.find(".//{*}cNvPr")
        is_hidden = properties is not None and properties.get("hidden") in ("1", "true")
        if not is_hidden and next(part.iterancestors("{*}Fallback"), None) is None:
            yield part


def _add_ink(
    builder: Builder, source: Source, relations: dict[str, str], holder: Element, origin: np.ndarray
) -> None:
    """origin: (2,) where the holder lies on the page, in points."""
    for part in _content_parts(holder):
        with builder.part(f"the ink object {_relation_id(part)}"):
            ink = InkElement(source.member(relations[_relation_id(part)]).xml, builder)
            if (box := ink.box()) is None:
                continue
            matrix = shift(*origin) @ stretch(1 / EMU_PER_POINT, 1 / EMU_PER_POINT) @ _placement(part, box)
            for trace in ink.traces.values():
                trace.points = transformed(trace.points, matrix)
                if trace.pen.width and ink.millimetres:
                    trace.pen = trace.pen._replace(width=trace.pen.width * ink.millimetres / POINT_MM)
            ink.add_strokes()


def _add_slides(builder: Builder, source: Source, main: str) -> None:
    presentation, slides = source.member(main).xml, _relations(source, main)
    size = _pair(presentation, "sldSz")
    for number, entry in enumerate(presentation.iterfind("{*}sldIdLst/{*}sldId"), 1):
        # A slide may be dark, so white ink counts as ink.
        builder.start_page(None if size is None else [[0, 0], size / EMU_PER_POINT], POINT_MM)
        with builder.part(f"slide {number}"):
            path = slides[_relation_id(entry)]
            _add_ink(builder, source, _relations(source, path), source.member(path).xml, np.zeros(2))


def _add_word_pages(builder: Builder, source: Source, main: str) -> None:
    styles = source.member("word/styles.xml").xml if "word/styles.xml" in source.archive.members else None
    layout, relations = WordPages(source.member(main).xml, styles), _relations(source, main)
    for drawings in layout.pages:
        builder.start_page([[0, 0], layout.size], POINT_MM, WHITE)
        for drawing, origin in drawings:
            _add_ink(builder, source, relations, drawing, origin)


def read(source: Source) -> Document:
    builder = Builder(source.name)
    if "ppt/presentation.xml" in source.archive.members:
        _add_slides(builder, source, "ppt/presentation.xml")
    else:
        _add_word_pages(builder, source, next(iter(source.archive.like(r"word/document\d*\.xml"))))
    document = builder.finish()
    if not builder.num_strokes:
        raise NotInkError(
            source.name,
            "an Office file without ink that pyhwr reads",
            "If it shows ink from Office 2007 or earlier, convert it with File > Info > Convert and save it.",
        )
    return document
