"""tldraw, and Obsidian Ink, which wraps tldraw's store in JSON of its own or in an SVG picture.

A store is a set of records. Each shape is placed and turned within its parent: a page, a frame or a group.
"""

import base64
from collections import defaultdict
from collections.abc import Callable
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
from pyhwr.ink.files.source import Source, newer_version
from pyhwr.ink.files.styles import (
    BLACK,
    HATCHING,
    PIXEL_MM,
    WHITE,
    Colour,
    Pen,
    alignment,
    channels,
    data_url,
    font_family,
    parse_colour,
    rgb,
)
from pyhwr.ink.ink import Ink

Record = dict[str, Any]

_NEWEST_FILE, _NEWEST_DRAW_SHAPE, _NEWEST_CANVAS = 1, 5, 1
_WIDTHS = {"s": 2, "m": 3.5, "l": 5, "xl": 10, "small": 2, "medium": 3.5, "large": 5}
_FONT_SIZES = {"s": 18, "m": 24, "l": 36, "xl": 44}  # a highlighter is about as wide
_LINE_HEIGHT = 1.35
_NOTE_SIDE = 200
_PALETTE = {
    **{"black": 0x1D1D1D, "grey": 0x9FA8B2, "light-violet": 0xE085F4, "violet": 0xAE3EC9, "blue": 0x4465E9},
    **{"light-blue": 0x4BA1F1, "yellow": 0xF1AC4B, "orange": 0xE16919, "green": 0x099268},
    **{"light-green": 0x4CB05E, "light-red": 0xF87777, "red": 0xE03131},
}
_BRIGHT_PALETTE = _PALETTE | {"black": 0xFDDD00, "yellow": 0xFDDD00}  # of highlighters and sticky notes
_HIGHLIGHTER_OPACITY = 0.5
_TINTS = {"semi": 0, "solid": 0.2, "fill": 1}  # opaque fillings, by the share of the pen's colour in them
_DASHES = {"dashed": (2, 2), "dotted": (0, 2)}  # in widths
_ARROWHEAD = 4  # widths
_VAULT_LINK = "asset:obsidian."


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
    if kind in ("draw", "highlight"):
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


def _plain_text(node: Record, depth: int = 0) -> str:
    """Of a tree of rich text."""
    if depth > limits.MAX_DEPTH:
        raise ValueError("its text is nested too deeply")
    inner = node.get("text") or "".join(_plain_text(child, depth + 1) for child in node.get("content", []))
    return inner + "\n" * (node["type"] in ("paragraph", "heading", "hardBreak"))


def _tint(colour: int, share: float) -> int:
    return rgb(*1 - share * (1 - channels(colour)))


def _add_line(builder: Builder, shape: Record, points: np.ndarray) -> None:
    kind, props, opacity = shape["type"], shape["props"], shape.get("opacity", 1)
    if kind == "highlight":
        width = _FONT_SIZES.get(props.get("size", ""), _FONT_SIZES["m"]) * props.get("scale", 1)
        colour = parse_colour(props.get("color"), _BRIGHT_PALETTE).rgb
        builder.add(points, Pen(colour, width, opacity=opacity * _HIGHLIGHTER_OPACITY, is_highlighter=True))
        return
    width = _WIDTHS.get(props.get("size"), _WIDTHS["m"]) * props.get("scale", 1)
    colour, alpha = parse_colour(props.get("color"), _PALETTE)
    if (kind == "geo" or props.get("isClosed")) and (fill := props.get("fill", "none")) != "none":
        coverage = opacity if fill in _TINTS else opacity * HATCHING
        builder.fill(points, Colour(_tint(colour or BLACK, _TINTS.get(fill, 1)), coverage), is_outlined=True)
    dashes = tuple(width * length for length in _DASHES.get(props.get("dash"), ()))
    builder.add(points, Pen(colour, width, None, kind != "draw", alpha * opacity, dashes=dashes))
    if kind == "arrow":
        ends = [
            (points, props.get("arrowheadEnd", "arrow")),
            (points[::-1], props.get("arrowheadStart", "none")),
        ]
        heads = Ink.from_strokes(
            arrowhead(shaft, _ARROWHEAD * width) for shaft, head in ends if head != "none"
        )
        builder.show(Mark("shape", heads, colour=colour or BLACK, width=width))


def _add_text(builder: Builder, kind: str, props: Record, matrix: np.ndarray) -> None:
    """A text shape's own, or the label in the middle of another shape."""
    text = _plain_text(props["richText"]) if "richText" in props else props.get("text", "")
    if not text.strip():
        return
    size, scale, width = (
        _FONT_SIZES.get(props.get("size", ""), _FONT_SIZES["m"]),
        props.get("scale", 1),
        props.get("w"),
    )
    if kind == "text":
        matrix = matrix @ stretch(scale, scale)
    else:
        size *= scale
        if kind == "arrow":
            middle = (
                _xy([props["start"], props["end"]]).mean(axis=0)
                if "x" in props["start"] and "x" in props["end"]
                else np.zeros(2)
            )
            width = size * len(text)
        else:
            width = width or _NOTE_SIDE * scale
            middle = np.array([width, props.get("h", width) + props.get("growY", 0)]) / 2
        matrix = matrix @ shift(*middle - [width / 2, len(text.splitlines()) * size * _LINE_HEIGHT / 2])
    builder.add_text(
        *(text, matrix, size, width),
        parse_colour(props.get("color" if kind == "text" else "labelColor"), _PALETTE).rgb,
        family=font_family(props.get("font")),
        align=alignment(props.get("textAlign") or props.get("align") or "middle"),
        line_height=_LINE_HEIGHT,
        wraps=not props.get("autoSize"),
    )


class _Store:
    """linked: gives the file of a vault that has some name."""

    def __init__(self, builder: Builder, records: list[Any], linked: Callable[[str], Attachment]) -> None:
        self._builder, self._pages = builder, []
        self._children: dict[Any, list[Record]] = defaultdict(list)
        self._assets: dict[str, Attachment] = {}
        limits.check(builder.name, strokes=len(records))
        for number, record in enumerate(records, 1):
            with builder.part(f"record {number}"):
                if record.get("typeName") == "page":
                    self._pages.append(record)
                elif record.get("typeName") == "shape":
                    self._children[record.get("parentId")].append(record)
                elif record.get("typeName") == "asset" and record.get("type") == "image":
                    url, name = record["props"].get("src") or "", str(record["props"].get("name"))
                    is_linked = url.startswith(_VAULT_LINK)
                    self._assets[record["id"]] = (
                        linked(name) if is_linked else embedded(f"the picture {name}", data_url(url))
                    )

    def add_pages(self) -> None:
        page_ids = [page["id"] for page in sorted(self._pages, key=_index)]
        # Shapes that were copied out of a document name a page that is not there.
        known = {*page_ids, *(shape.get("id") for shapes in self._children.values() for shape in shapes)}
        for parent in [*page_ids, *(parent for parent in self._children if parent not in known)]:
            self._builder.start_page(None, PIXEL_MM, WHITE)
            self._add_shapes(parent, np.eye(3), 0)

    def _add_picture(self, props: Record, matrix: np.ndarray, opacity: float) -> None:
        size, part = np.array([props["w"], props["h"]], dtype=np.float64), props.get("crop")
        signs = [-1 if props.get(flag) else 1 for flag in ("flipX", "flipY")]
        corners = box_corners(
            size[0], size[1], matrix @ shift(*size / 2) @ stretch(*signs) @ shift(*-size / 2)
        )
        crop = tuple(_xy([part["topLeft"], part["bottomRight"]]).ravel().tolist()) if part else (0, 0, 1, 1)
        file = self._assets.get(props["assetId"]) or Attachment(f"the picture {str(props['assetId'])[:40]}")
        self._builder.add_picture(file, corners, crop=crop, opacity=opacity)

    def _add_shapes(self, parent: Any, outer: np.ndarray, depth: int) -> None:
        builder = self._builder
        if depth > limits.MAX_DEPTH:
            raise limits.too_deep(builder.name)
        for shape in sorted(self._children.pop(parent, []), key=_index):
            with builder.stroke():
                kind, props, opacity = shape["type"], shape.get("props", {}), shape.get("opacity", 1)
                matrix = outer @ shift(shape["x"], shape["y"]) @ turn(shape.get("rotation", 0))
                if (points := _local_points(kind, props)) is not None:
                    _add_line(builder, shape, transformed(points, matrix))
                elif kind == "image":
                    self._add_picture(props, matrix, opacity)
                elif kind == "note":
                    side = _NOTE_SIDE * props.get("scale", 1)
                    note = transformed(outline("rectangle", side, side + props.get("growY", 0)), matrix)
                    paper = parse_colour(props.get("color"), _BRIGHT_PALETTE).rgb or WHITE
                    builder.fill(note, Colour(_tint(paper, 0.5), opacity))
                if kind in ("text", "note", "geo", "arrow"):
                    _add_text(builder, kind, props, matrix)
                if shape.get("id") in self._children:
                    self._add_shapes(shape["id"], matrix, depth + 1)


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
                    colour = (
                        0 if style.get("color") == "white" else parse_colour(style.get("color"), _PALETTE).rgb
                    )
                    builder.add(transformed(points, matrix), Pen(colour, _WIDTHS.get(style.get("size"))))
                elif shape["type"] in ("text", "sticky"):
                    builder.add_text(shape["text"], shift(*shape["point"][:2]), _FONT_SIZES["l"])


def _add_ink_canvas(builder: Builder, strokes: list[Record]) -> None:
    """Obsidian Ink's own canvas, which took the place of tldraw."""
    builder.start_page(None, PIXEL_MM)
    for stroke in strokes:
        with builder.stroke():
            offset, style = _xy([stroke.get("offset") or {"x": 0, "y": 0}]), stroke.get("style", {})
            colour, alpha = parse_colour(style.get("color"))
            builder.add(positions(stroke["points"]) + offset, Pen(colour, style.get("size"), opacity=alpha))


def _has_packed_points(records: list[Any]) -> bool:
    shapes = (record for record in records if isinstance(record, dict) and record.get("type") == "draw")
    segments = (segment for shape in shapes for segment in shape["props"]["segments"])
    return any(not isinstance(segment.get("points"), list) for segment in segments)


def read_document(source: Source, root: Record, linked: Callable[[str], Attachment] = Attachment) -> Document:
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
        records = document["records"] if "records" in document else list(document["store"].values())
        # Packed points decode without an error even if their encoding has changed, and give nonsense.
        if draw_version > _NEWEST_DRAW_SHAPE and _has_packed_points(records):
            raise newer_version(source.name, "tldraw", f"{draw_version} of the draw shape")
        _Store(builder, records, linked).add_pages()
    return builder.finish()


def read(source: Source) -> Document:
    if not source.root_tag:
        return read_document(source, source.json)
    holder = next(source.xml.iter("{*}tldraw", "{*}inkdrawing", "{*}ink-canvas"))
    return read_document(source, Source.from_bytes((holder.text or "").encode(), source.name).json)
