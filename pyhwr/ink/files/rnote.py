"""Rnote: gzipped JSON with one canvas. A list of strokes runs beside a list of their order and layers."""

import base64
import math
from contextlib import suppress
from typing import Any

import numpy as np

from pyhwr.ink.contents import Mark
from pyhwr.ink.document import Document
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import DAMAGE, Builder
from pyhwr.ink.files.geometry import bezier, box_corners, outline, positions, shift, transformed
from pyhwr.ink.files.pictures import embedded, from_pixels
from pyhwr.ink.files.ruling import across, down, ruling, steps, triangles
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.styles import HATCHING, Colour, Pen, alignment, font_family, rgb
from pyhwr.ink.ink import Ink

_NEWEST = (0, 15)
_PICTURES = ("vectorimage", "bitmapimage")
_BACK_LAYERS = ("document", "image")  # from the bottom; the highlighter's and then the user's lie above
_PIXEL_ORDERS = {"R8g8b8a8Premultiplied": "RGBa", "B8g8r8a8Premultiplied": "BGRa"}
_SHAPE_CURVE_POINTS = 24
_DOT_WIDTH, _RULE_WIDTH = 1.5, 0.5
_RULED_MARGIN = 100  # pixels around all that an endless canvas holds
_BOLD = 600


def _colour(colour: dict[str, float] | None) -> Colour:
    return Colour(rgb(*(colour[channel] for channel in "rgb")), colour.get("a", 1)) if colour else Colour()


def _placement(holder: dict[str, Any]) -> np.ndarray:
    columns = np.reshape(holder.get("affine") or holder["transform"]["affine"], (3, -1)).astype(np.float64)
    return np.vstack([columns[:, :2].T, [0, 0, 1]])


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
        return transformed(outline(kind, 2 * x, 2 * y), _placement(shape) @ shift(-x, -y))
    if "path" in shape:
        return [shape["start"], *shape["path"], *([shape["start"]] if kind == "polygon" else [])]
    controls = [shape[key] for key in ("start", "cp", "cp1", "cp2", "end", "tip") if key in shape]
    return [controls[0], *bezier(controls, _SHAPE_CURVE_POINTS)]


def _add_stroke(builder: Builder, kind: str, stroke: dict[str, Any], layer: str | int) -> None:
    if kind not in ("brushstroke", "shapestroke"):
        raise ValueError(f"it is of the unknown kind {kind[:40]!r}")
    style: dict[str, Any] = next(iter(stroke.get("style", {}).values()), {})
    (colour, alpha), width = _colour(style.get("stroke_color")), style.get("stroke_width")
    is_shape, level = kind == "shapestroke", layer if isinstance(layer, int) else 0
    points = positions(_shape_points(stroke["shape"]) if is_shape else _brush_points(stroke["path"]))
    if layer == "highlighter":
        mark = Mark("highlighter", Ink.from_strokes([points]), colour=colour, width=width or 1, opacity=alpha)
        builder.show(mark, below_all=True)
        builder.skip()
        return
    if is_shape and len(points) and np.allclose(points[0], points[-1]):
        fill, coverage = _colour(style.get("fill_color"))
        coverage *= 1 if style.get("fill_style", "solid") == "solid" else HATCHING
        builder.fill(points, Colour(fill, coverage), level, is_outlined=True)
    builder.add(points, Pen(colour, width, level, is_shape, alpha))


def _add_text(builder: Builder, stroke: dict[str, Any]) -> None:
    style, text = stroke.get("text_style", {}), stroke.get("text", "")
    for span in style.get("ranged_text_attributes", []):
        if span["range"]["start"] == 0 and span["range"]["end"] >= len(text):
            style = style | span["attribute"]
    if text:
        builder.add_text(
            *(
                text,
                _placement(stroke),
                style["font_size"],
                style.get("max_width"),
                _colour(style.get("color")).rgb,
            ),
            family=font_family(style.get("font_family")),
            bold=style.get("font_weight", 0) >= _BOLD,
            italic=style.get("font_style") == "italic",
            align=alignment(style.get("alignment")),
            wraps=bool(style.get("max_width")),
        )


def _add_picture(builder: Builder, name: str, stroke: dict[str, Any], is_document: bool) -> None:
    """A page of an imported PDF is one too."""
    if image := stroke.get("image"):
        size = int(image["pixel_width"]), int(image["pixel_height"])
        file = from_pixels(name, base64.b64decode(image["data"]), size, _PIXEL_ORDERS[image["memory_format"]])
    else:
        file = embedded(name, stroke["svg_data"].encode())
    x, y = stroke["rectangle"]["cuboid"]["half_extents"]
    corners = box_corners(2 * x, 2 * y, _placement(stroke["rectangle"]) @ shift(-x, -y))
    builder.add_picture(file, corners, below_all=True, is_background=is_document)


def _add_ruling(builder: Builder, background: dict[str, Any], area: np.ndarray) -> None:
    pattern, (colour, alpha) = background.get("pattern", "none"), _colour(background.get("pattern_color"))
    if pattern == "none" or colour is None or not alpha:
        return
    size = np.array(background["pattern_size"], dtype=np.float64)
    period = size[1] * np.array([math.sqrt(3), 1]) if pattern.startswith("isometric") else size
    (left, top), (right, bottom) = np.floor(area[0] / period) * period, area[1]
    if pattern.startswith("isometric"):
        columns, rows = np.ceil(2 * np.array([right - left, bottom - top]) / period)
        lines = [triangles((left, top), int(columns), int(rows), size[1], pattern.endswith("dots"))]
    else:
        lines = [across(steps(top, bottom, size[1]), left, right)]
        lines += [down(steps(left, right, size[0]), top, bottom)] * (pattern == "grid")
    spacing = {"dots": size[0], "isometric_dots": size[1]}.get(pattern, 0)
    width = _DOT_WIDTH if spacing else _RULE_WIDTH
    builder.show(ruling(*lines, colour=colour, width=width, dot_spacing=spacing), below_all=True)


def _set_paper(builder: Builder, document: dict[str, Any]) -> None:
    config, sheet = document.get("config", document), None
    if config.get("layout") in ("fixed_size", "continuous_vertical"):
        x, y, width, height = (document[key] for key in ("x", "y", "width", "height"))
        sheet = np.array([[x, y], [x + width, y + height]], dtype=np.float64)
    dpi, background = config.get("format", {}).get("dpi", 96), config.get("background", {})
    paper, alpha = _colour(background.get("color"))
    builder.set_paper(sheet, 25.4 / dpi, paper if alpha else None)
    if sheet is not None:
        _add_ruling(builder, background, sheet)
    elif (extent := builder.extent()) is not None:
        _add_ruling(builder, background, extent + np.array([[-_RULED_MARGIN], [_RULED_MARGIN]]))


def _layer(entry: dict[str, Any]) -> str | int:
    """The name of one of the app's layers, or the number of the user's. Version 0.5 wrote capitals."""
    layer = entry.get("layer") or 0
    if isinstance(layer, dict):
        return int(np.int32(next(iter(layer.values()), 0)))
    return layer.lower() if isinstance(layer, str) else 0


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
    strokes, history, trash = (_slots(snapshot, name) for name in ("stroke", "chrono", "trash"))
    limits.check(source.name, strokes=len(strokes))

    def painting_order(place: int) -> tuple[int, int]:
        entry = history.get(place, {})
        layer = str(entry.get("layer")).lower()
        return _BACK_LAYERS.index(layer) if layer in _BACK_LAYERS else len(_BACK_LAYERS), entry.get("t", 0)

    for place in sorted(strokes, key=painting_order):
        with builder.stroke():
            if trash.get(place, {}).get("trashed"):
                continue
            ((kind, stroke),), layer = strokes[place].items(), _layer(history.get(place, {}))
            if kind in _PICTURES:
                _add_picture(builder, f"picture {place}", stroke, layer == "document")
            elif kind == "textstroke":
                _add_text(builder, stroke)
            else:
                _add_stroke(builder, kind, stroke, layer)
    with builder.part("the page format"):
        _set_paper(builder, snapshot.get("document") or data.get("document") or data.get("sheet") or {})
    return builder.finish()
