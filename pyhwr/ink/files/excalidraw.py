"""Excalidraw: JSON with one canvas of elements, listed from the bottom one to the top one."""

from typing import Any

from pyhwr.ink.document import Document
from pyhwr.ink.files.builder import WHITE, Builder, Pen
from pyhwr.ink.files.geometry import box_centre, outline, positions, shift, transformed, turn
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.styles import PIXEL_MM, parse_colour

_NEWEST = 2
_WITH_POINTS = ("freedraw", "draw", "line", "arrow")  # `draw` is the early name of `freedraw`
_WITH_OUTLINE = ("rectangle", "diamond", "ellipse")
_FREEHAND_WIDTH = 3  # freehand strokes are drawn about this many times as wide as their `strokeWidth`


def _add_element(builder: Builder, element: dict[str, Any]) -> None:
    kind = element["type"]
    if "points" in element and kind not in _WITH_POINTS:
        raise ValueError(f"it is of the unknown type {str(kind)[:40]!r}")
    if element.get("isDeleted") or kind not in _WITH_POINTS + _WITH_OUTLINE:
        return
    is_shape, opacity = kind not in ("freedraw", "draw"), element.get("opacity", 100) / 100
    local = (
        positions(element["points"])
        if kind in _WITH_POINTS
        else outline(kind, element["width"], element["height"])
    )
    points = transformed(
        local, shift(element["x"], element["y"]) @ turn(element.get("angle") or 0, *box_centre(local))
    )
    is_filled = (
        element.get("fillStyle") == "solid" and parse_colour(element.get("backgroundColor")) is not None
    )
    if kind in _WITH_OUTLINE and is_filled and opacity == 1:
        builder.erase(points, None)
    if element.get("strokeColor") == "transparent":
        builder.skip()
    else:
        width = element.get("strokeWidth", 1) * (1 if is_shape else _FREEHAND_WIDTH)
        builder.add(points, Pen(parse_colour(element.get("strokeColor")), width, None, is_shape, opacity))


def read(source: Source) -> Document:
    scene, builder = source.json, Builder(source.name)
    if int(scene.get("version", 0)) > _NEWEST:
        source.note_newer_version(scene["version"])
    paper = parse_colour((scene.get("appState") or {}).get("viewBackgroundColor"))
    builder.start_page(None, PIXEL_MM, WHITE if paper is None else paper)
    for element in scene["elements"]:
        with builder.stroke():
            _add_element(builder, element)
    return builder.finish()
