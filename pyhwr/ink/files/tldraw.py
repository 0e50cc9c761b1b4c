"""tldraw, and Obsidian Ink, which wraps tldraw's store in JSON of its own or in an SVG picture.

A store is a set of records. Each shape is placed and turned within its parent: a page, a frame or a group.
"""

import base64
from collections import defaultdict
from typing import Any

import numpy as np

from pyhwr.ink.document import Document
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import WHITE, Builder, Pen
from pyhwr.ink.files.geometry import box_centre, outline, positions, shift, transformed, turn
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.styles import PIXEL_MM, parse_colour

Record = dict[str, Any]

_NEWEST_FILE, _NEWEST_DRAW_SHAPE, _NEWEST_CANVAS = 1, 5, 1
_WIDTHS = {"s": 2, "m": 3.5, "l": 5, "xl": 10, "small": 2, "medium": 3.5, "large": 5}


def _xy(points: Any) -> np.ndarray:
    return positions([(point["x"], point["y"]) for point in points])


def _segment_points(segment: Record) -> np.ndarray:
    """(points, 2). Packed points are base64 of x, y and, unless `dim` is 2, pressure."""
    packed, columns = segment["path"] if "path" in segment else segment["points"], segment.get("dim", 3)
    if not isinstance(packed, str):
        return _xy(packed)
    content = base64.b64decode(packed, validate=True)
    if "path" not in segment:  # the first packed form: positions as float16
        return np.frombuffer(content, "<f2").reshape(-1, columns)[:, :2].astype(np.float64)
    first, steps = np.frombuffer(content[: 4 * columns], "<f4"), np.frombuffer(content[4 * columns :], "<f2")
    return np.concatenate([first, steps]).reshape(-1, columns)[:, :2].cumsum(axis=0, dtype=np.float64)


def _local_points(kind: str, props: Record) -> np.ndarray | None:
    """None for what is not drawn with a pen: text, images, notes, frames and groups."""
    if kind == "draw":
        points = np.concatenate([np.zeros((0, 2)), *map(_segment_points, props["segments"])])
        return points * [props.get("scaleX", 1), props.get("scaleY", 1)]
    if kind == "geo":
        return outline(props.get("geo", ""), props["w"], props["h"] + props.get("growY", 0))
    if kind == "line":
        handles = props.get("points") or props["handles"]
        return _xy(sorted(handles.values(), key=_index) if isinstance(handles, dict) else handles)
    if kind == "arrow" and "x" in props["start"] and "x" in props["end"]:
        return _xy([props["start"], props["end"]])
    if props.get("segments"):
        raise ValueError(f"it is of the unknown type {str(kind)[:40]!r}")
    return None


def _index(record: Record) -> str:
    """Siblings are ordered by comparing these as text."""
    return str(record.get("index", ""))


def _add_shapes(
    builder: Builder, children: dict[Any, list[Record]], parent: Any, outer: np.ndarray, depth: int
) -> None:
    if depth > limits.MAX_DEPTH:
        raise limits.too_deep(builder.name)
    for shape in sorted(children.pop(parent, []), key=_index):
        with builder.stroke():
            kind, props = shape["type"], shape.get("props", {})
            matrix = outer @ shift(shape["x"], shape["y"]) @ turn(shape.get("rotation", 0))
            if kind == "highlight":
                builder.skip()
            elif (points := _local_points(kind, props)) is not None:
                width = _WIDTHS.get(props.get("size"), _WIDTHS["m"]) * props.get("scale", 1)
                pen = Pen(
                    parse_colour(props.get("color")), width, None, kind != "draw", shape.get("opacity", 1)
                )
                builder.add(transformed(points, matrix), pen)
            if shape.get("id") in children:
                _add_shapes(builder, children, shape["id"], matrix, depth + 1)


def _add_store(builder: Builder, records: list[Any]) -> None:
    pages, children = [], defaultdict(list)
    for number, record in enumerate(records, 1):
        with builder.part(f"record {number}"):
            if record.get("typeName") == "page":
                pages.append(record)
            elif record.get("typeName") == "shape":
                children[record.get("parentId")].append(record)
    page_ids = [page["id"] for page in sorted(pages, key=_index)]
    # Shapes that were copied out of a document name a page that is not there.
    known = {*page_ids, *(shape.get("id") for shapes in children.values() for shape in shapes)}
    for parent in [*page_ids, *(parent for parent in children if parent not in known)]:
        builder.start_page(None, PIXEL_MM, WHITE)
        _add_shapes(builder, children, parent, np.eye(3), 0)


def _add_first_version(builder: Builder, pages: Record) -> None:
    """Before the store, a page listed its shapes, each placed on the page and turned about its centre."""

    def in_order(items: Record) -> list[Record]:
        return sorted(items.values(), key=lambda item: item.get("childIndex", 0))

    for page in in_order(pages):
        builder.start_page(None, PIXEL_MM)
        for shape in in_order(page["shapes"]):
            with builder.stroke():
                if shape["type"] == "draw":
                    points, style = positions(shape["points"]), shape.get("style", {})
                    matrix = shift(*shape["point"][:2]) @ turn(
                        shape.get("rotation") or 0, *box_centre(points)
                    )
                    # Its "white" is drawn black on a light page.
                    colour = 0 if style.get("color") == "white" else parse_colour(style.get("color"))
                    builder.add(transformed(points, matrix), Pen(colour, _WIDTHS.get(style.get("size"))))


def _add_ink_canvas(builder: Builder, strokes: list[Record]) -> None:
    """Obsidian Ink's own canvas, which took the place of tldraw."""
    builder.start_page(None, PIXEL_MM)
    for stroke in strokes:
        with builder.stroke():
            offset, style = _xy([stroke.get("offset") or {"x": 0, "y": 0}]), stroke.get("style", {})
            builder.add(
                positions(stroke["points"]) + offset, Pen(parse_colour(style.get("color")), style.get("size"))
            )


def read(source: Source) -> Document:
    if source.root_tag:
        embedded = next(source.xml.iter("{*}tldraw", "{*}inkdrawing", "{*}ink-canvas"))
        root = Source((embedded.text or "").encode(), source.name).json
    else:
        root = source.json
    builder, document = Builder(source.name), root
    for wrapper in ("tldraw", "inkCanvas", "document"):
        document = document.get(wrapper) or document
    draw_version = document.get("schema", {}).get("sequences", {}).get("com.tldraw.shape.draw", 0)
    if root.get("tldrawFileFormatVersion", 0) > _NEWEST_FILE:
        source.note_newer_version(root["tldrawFileFormatVersion"])
    elif draw_version > _NEWEST_DRAW_SHAPE:
        source.note_newer_version(f"{draw_version} of the draw shape")
    if "strokes" in document:
        if document.get("version", 0) > _NEWEST_CANVAS:
            source.note_newer_version(document["version"])
        _add_ink_canvas(builder, document["strokes"])
    elif "pages" in document:
        _add_first_version(builder, document["pages"])
    else:
        _add_store(
            builder, document["records"] if "records" in document else list(document["store"].values())
        )
    return builder.finish()
