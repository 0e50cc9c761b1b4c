"""Rnote: gzipped JSON with one canvas. A list of strokes runs beside a list of their order and layers."""

from contextlib import suppress
from typing import Any

import numpy as np

from pyhwr.ink.document import Document
from pyhwr.ink.files.builder import DAMAGE, Builder, Pen
from pyhwr.ink.files.geometry import bezier, outline, positions, shift, transformed
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.styles import rgb

_NEWEST = (0, 15)
_NOT_INK = ("textstroke", "vectorimage", "bitmapimage")
_SHAPE_CURVE_POINTS = 24


def _colour(colour: dict[str, float] | None) -> int | None:
    return rgb(*(255 * colour[channel] for channel in "rgb")) if colour else None


def _brush_points(path: Any) -> Any:
    """Up to version 0.5.8, a path is a bare list of segments, each with its own start."""
    if isinstance(path, np.ndarray):
        return path
    points = [] if isinstance(path, list) else [path["start"]["pos"]]
    for wrapped in path if isinstance(path, list) else path["segments"]:
        (segment,) = wrapped.values()
        end = (segment.get("end") or segment["element"])["pos"]
        if not points and "start" in segment:
            points.append(segment["start"]["pos"])
        if "cp" in segment or "cp1" in segment:
            points += bezier(
                [points[-1], *(segment[key] for key in ("cp", "cp1", "cp2") if key in segment), end]
            )
        else:
            points.append(end)
    return points


def _compact(node: dict[str, Any]) -> dict[str, Any]:
    """Turns each path into an array while the JSON is parsed, which saves most of the memory."""
    if "brushstroke" in node:
        with suppress(*DAMAGE):  # it is met again, and reported, when the stroke is added
            node["brushstroke"]["path"] = positions(_brush_points(node["brushstroke"]["path"]))
    return node


def _shape_points(wrapped: dict[str, Any]) -> Any:
    ((kind, shape),) = wrapped.items()
    if kind in ("rect", "ellipse"):
        x, y = shape["radii"] if kind == "ellipse" else shape["cuboid"]["half_extents"]
        columns = np.reshape(shape.get("affine") or shape["transform"]["affine"], (3, -1))
        matrix = np.vstack([columns[:, :2].T, [0, 0, 1]])
        return transformed(outline(kind, 2 * x, 2 * y), matrix @ shift(-x, -y))
    if "path" in shape:
        return [shape["start"], *shape["path"], *([shape["start"]] if kind == "polygon" else [])]
    controls = [shape[key] for key in ("start", "cp", "cp1", "cp2", "end", "tip") if key in shape]
    return [controls[0], *bezier(controls, _SHAPE_CURVE_POINTS)]


def _add_stroke(builder: Builder, wrapped: dict[str, Any], layer: Any) -> None:
    ((kind, stroke),) = wrapped.items()
    if layer == "highlighter":
        builder.skip()
        return
    if kind not in ("brushstroke", "shapestroke"):
        raise ValueError(f"it is of the unknown kind {kind[:40]!r}")
    style: dict[str, Any] = next(iter(stroke.get("style", {}).values()), {})
    colour, is_shape = style.get("stroke_color"), kind == "shapestroke"
    pen = Pen(
        _colour(colour),
        style.get("stroke_width"),
        int(np.int32(layer.get("user_layer", 0))) if isinstance(layer, dict) else 0,
        is_shape,
        (colour or {}).get("a", 1),
    )
    builder.add(positions(_shape_points(stroke["shape"]) if is_shape else _brush_points(stroke["path"])), pen)


def _set_paper(builder: Builder, document: dict[str, Any]) -> None:
    config, sheet = document.get("config", document), None
    if config.get("layout") in ("fixed_size", "continuous_vertical"):
        x, y, width, height = (document[key] for key in ("x", "y", "width", "height"))
        sheet = [[x, y], [x + width, y + height]]
    dpi = config.get("format", {}).get("dpi", 96)
    builder.set_paper(sheet, 25.4 / dpi, _colour(config.get("background", {}).get("color")))


def _slots(snapshot: dict[str, Any], name: str) -> dict[int, Any]:
    """The values of a list of components by their places. Deleted strokes leave empty places."""
    slots = enumerate(snapshot.get(f"{name}_components", []))
    return {place: slot["value"] for place, slot in slots if isinstance(slot, dict) and slot.get("value")}


def read(source: Source) -> Document:
    root = source.parse_json(_compact)[0]
    version, data = str(root.get("version", "0.0")), root["data"]
    if tuple(map(int, version.split(".")[:2])) > _NEWEST:
        source.note_newer_version(version)
    snapshot = data.get("engine_snapshot") or data["store_snapshot"]
    if "stroke_components" not in snapshot:
        raise KeyError("stroke_components")
    builder = Builder(source.name)
    builder.start_page()
    with builder.part("the page format"):
        _set_paper(builder, snapshot.get("document") or data.get("document") or data.get("sheet") or {})
    strokes, history, trash = (_slots(snapshot, name) for name in ("stroke", "chrono", "trash"))
    for place in sorted(strokes, key=lambda place: history.get(place, {}).get("t", 0)):
        with builder.stroke():
            if not trash.get(place, {}).get("trashed") and next(iter(strokes[place])) not in _NOT_INK:
                _add_stroke(builder, strokes[place], history.get(place, {}).get("layer"))
    return builder.finish()
