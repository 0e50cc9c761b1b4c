"""Excalidraw: JSON with one canvas of elements, listed from the bottom one to the top one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyhwr.ink.contents import Attachment, Mark
from pyhwr.ink.document import Document
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.geometry import (
    arrowhead,
    box_centre,
    box_corners,
    outline,
    positions,
    shift,
    stretch,
    transformed,
    turn,
)
from pyhwr.ink.files.pictures import embedded
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.styles import (
    BLACK,
    HATCHING,
    PIXEL_MM,
    WHITE,
    Colour,
    Pen,
    alignment,
    data_url,
    parse_colour,
)
from pyhwr.ink.ink import Ink

Element = dict[str, Any]
Pictures = Mapping[str, tuple[Attachment, int]]  # by id: a file, and its page if it is a PDF

_NEWEST = 2
_FREEHAND = ("freedraw", "draw")  # `draw` is the early name
_WITH_POINTS = (*_FREEHAND, "line", "arrow")
_WITH_OUTLINE = ("rectangle", "diamond", "ellipse")
_FREEHAND_WIDTH = 3  # freehand strokes are drawn about this many times as wide as their `strokeWidth`
_HIGHLIGHTER_OPACITY = 0.5
_CLOSED = 8  # pixels between the ends of a line that is filled, at most
_ARROWHEAD = 20  # pixels
_DASHES = {"dashed": (8, 10), "dotted": (1.5, 8)}
_MONOSPACED_FONTS = (3, 8)


def _placement(element: Element, centre: np.ndarray) -> np.ndarray:
    return shift(element["x"], element["y"]) @ turn(element.get("angle") or 0, *centre)


def _add_line(builder: Builder, element: Element) -> None:
    kind, opacity = element["type"], element.get("opacity", 100) / 100
    local = (
        positions(element["points"])
        if kind in _WITH_POINTS
        else outline(kind, element["width"], element["height"])
    )
    points, is_shape = transformed(local, _placement(element, box_centre(local))), kind not in _FREEHAND
    colour, alpha = parse_colour(element.get("strokeColor"))
    width = element.get("strokeWidth", 1) * (1 if is_shape else _FREEHAND_WIDTH)
    options = (element.get("customData") or {}).get("strokeOptions") or {}  # the pens of Obsidian's plug-in
    if options.get("highlighter"):
        width += 2 * options.get("outlineWidth", 0) * bool(options.get("hasOutline"))
        builder.add(points, Pen(colour, width, opacity=_HIGHLIGHTER_OPACITY * opacity, is_highlighter=True))
        return
    if kind != "arrow" and not options and len(points) > 2 and np.hypot(*points[0] - points[-1]) <= _CLOSED:
        fill, coverage = parse_colour(element.get("backgroundColor"))
        coverage *= opacity if element.get("fillStyle") == "solid" else opacity * HATCHING
        builder.fill(points, Colour(fill, coverage), is_outlined=True)
    dashes = _DASHES.get(element.get("strokeStyle", ""), ()) if is_shape else ()
    builder.add(points, Pen(colour, width, None, is_shape, alpha * opacity, dashes=dashes))
    if kind == "arrow" and len(points) > 1 and alpha:
        ends = [(points, element.get("endArrowhead", "arrow")), (points[::-1], element.get("startArrowhead"))]
        heads = Ink.from_strokes(arrowhead(shaft, _ARROWHEAD) for shaft, head in ends if head)
        builder.show(Mark("shape", heads, colour=colour or BLACK, width=float(width)))


def _add_text(builder: Builder, element: Element) -> None:
    size = np.array([element.get("width", 0), element.get("height", 0)], dtype=np.float64)
    builder.add_text(
        element.get("originalText") or element["text"],
        _placement(element, size / 2),
        element.get("fontSize", 20),
        size[0],
        parse_colour(element.get("strokeColor")).rgb,
        family="mono" if element.get("fontFamily") in _MONOSPACED_FONTS else "sans",
        align=alignment(element.get("textAlign")),
        line_height=element.get("lineHeight", 1.25),
        wraps=element.get("originalText", element["text"]) != element["text"],
    )


def _add_picture(builder: Builder, element: Element, pictures: Pictures) -> None:
    file, page = pictures.get(element["fileId"]) or (
        Attachment(f"the picture {str(element['fileId'])[:40]}"),
        0,
    )
    size, crop = np.array([element["width"], element["height"]], dtype=np.float64), (0, 0, 1, 1)
    mirror = shift(*size / 2) @ stretch(*np.sign(element.get("scale") or [1, 1])) @ shift(*-size / 2)
    if part := element.get("crop"):
        corner, whole = np.array([part["x"], part["y"]]), [part["naturalWidth"], part["naturalHeight"]]
        crop = tuple(
            np.clip([corner, corner + np.array([part["width"], part["height"]])] / np.array(whole), 0, 1)
            .ravel()
            .tolist()
        )
    corners = box_corners(size[0], size[1], _placement(element, size / 2) @ mirror)
    builder.add_picture(file, corners, pdf_page=page, crop=crop, opacity=element.get("opacity", 100) / 100)


def read_scene(source: Source, scene: dict[str, Any], linked: Pictures) -> Document:
    """linked: the pictures that are not in the scene itself."""
    builder, pictures = Builder(source.name), dict(linked)
    if int(scene.get("version", 0)) > _NEWEST:
        source.note_newer_version(scene["version"])
    limits.check(source.name, strokes=len(scene["elements"]))
    paper, alpha = parse_colour((scene.get("appState") or {}).get("viewBackgroundColor"))
    builder.start_page(None, PIXEL_MM, WHITE if paper is None or not alpha else paper)
    for key, file in (scene.get("files") or {}).items():
        with builder.part(name := f"the picture {key[:40]}"):
            pictures[key] = embedded(name, data_url(file["dataURL"])), 0
    for number, element in enumerate(scene["elements"], 1):
        kind = element.get("type") if isinstance(element, dict) else None
        with builder.part(f"element {number}") if kind in ("text", "image") else builder.stroke():
            if "points" in element and kind not in _WITH_POINTS:
                raise ValueError(f"it is of the unknown type {str(element['type'])[:40]!r}")
            if element["type"] and element.get("isDeleted"):
                continue
            if kind in _WITH_POINTS + _WITH_OUTLINE:
                _add_line(builder, element)
            elif kind == "text":
                _add_text(builder, element)
            elif kind == "image":
                _add_picture(builder, element, pictures)
    return builder.finish()


def read(source: Source) -> Document:
    return read_scene(source, source.json, {})
