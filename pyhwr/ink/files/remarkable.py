"""reMarkable: single `.rm` pages, and notebooks in zip archives (`.rmdoc`, `.rmn`, `.zip`).

A notebook has its pages in `UUID/*.rm`, and their order in `UUID.content`.
"""

import math
import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.ink.document import Document
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import WHITE, Builder, Pen
from pyhwr.ink.files.geometry import shift, transformed, turn
from pyhwr.ink.files.remarkable_v6 import Scene, Stroke
from pyhwr.ink.files.source import Source, newer_version
from pyhwr.ink.files.styles import usual_width

_HEADER = re.compile(rb"reMarkable \.lines file, version=(\d+)")
_HEADER_BYTES = 43
_SCREEN_SIZE = (1404, 1872)
_PIXEL_MM = 25.4 / 226
_HIGHLIGHTERS = (5, 18, 23)
_ERASER, _AREA_ERASER = 6, 8
_COLOURS = (  # by the device's numbers
    *(0x000000, 0x909090, WHITE, 0xF0D020, 0x00A040, 0xF080C0, 0x4060D0),
    *(0xC03030, 0x909090, 0xF0D020, 0x80C060, 0x50C0D0, 0xB060C0, 0xF0D020),
)


def _old_strokes(content: bytes, version: int) -> Iterator[Stroke]:
    """Versions 3 and 5 hold counted lists of layers, strokes and points."""
    head = struct.Struct("<II8xI" if version == 3 else "<II12xI")
    position = _HEADER_BYTES + 4
    (layers,) = struct.unpack_from("<I", content, _HEADER_BYTES)
    if layers > limits.LIMITS["strokes"]:
        raise ValueError(f"it claims {layers:,} layers")
    for layer in range(layers):
        (strokes,) = struct.unpack_from("<I", content, position)
        position += 4
        for _ in range(strokes):
            tool, colour, count = head.unpack_from(content, position)
            start, position = position + head.size, position + head.size + 24 * count
            if position > len(content):
                raise ValueError("it is cut short")
            values = np.frombuffer(content, "<f4", 6 * count, start).reshape(-1, 6).astype(np.float64)
            yield Stroke(tool, colour, layer, values[:, :2], values[:, 4])


def _add_stroke(builder: Builder, stroke: Stroke) -> None:
    width = usual_width(stroke.widths)
    if stroke.tool in (_ERASER, _AREA_ERASER):
        builder.erase(stroke.points, width if stroke.tool == _ERASER else None, stroke.layer)
    elif stroke.tool in _HIGHLIGHTERS or (len(stroke.points) <= 2 and not width):
        builder.skip(len(stroke.points))  # the eraser leaves crumbs of no width
    else:
        colour = _COLOURS[stroke.colour] if stroke.colour < len(_COLOURS) else 0
        builder.add(stroke.points, Pen(colour, width, stroke.layer))


def _add_page(builder: Builder, source: Source, landscape: bool) -> None:
    """Fills the builder's current page."""
    if not (header := _HEADER.match(source.content[:_HEADER_BYTES])):
        raise InputError(f"{source.name}: is no reMarkable page of version 3, 5 or 6. Export it again.")
    version = int(header[1])
    if version not in (3, 5, 6):
        raise newer_version(source.name, "a reMarkable page", version)
    width, height = _SCREEN_SIZE
    if version == 6:
        scene = Scene(source.content[_HEADER_BYTES:], builder)
        width, height = scene.paper_size or _SCREEN_SIZE
        width, height = (max(width, height), min(width, height)) if landscape else (width, height)
        builder.set_paper([[-width / 2, 0], [width / 2, height]], _PIXEL_MM, WHITE)
        strokes = scene.strokes()
    else:
        builder.set_paper([[0, 0], [height, width] if landscape else [width, height]], _PIXEL_MM, WHITE)
        strokes = _old_strokes(source.content, version)
        if landscape:  # these versions store the page as the upright screen shows it
            upright = shift(height, 0) @ turn(math.pi / 2)
            strokes = (stroke._replace(points=transformed(stroke.points, upright)) for stroke in strokes)
    for stroke in strokes:
        with builder.stroke():
            _add_stroke(builder, stroke)


def _page_ids(content: dict[str, Any]) -> list[str]:
    if pages := (content.get("cPages") or {}).get("pages"):
        kept = [page for page in pages if not page.get("deleted", {}).get("value")]
        return [
            str(page["id"]) for page in sorted(kept, key=lambda page: page.get("idx", {}).get("value", ""))
        ]
    return [str(page) for page in content.get("pages") or []]


def _notebook(
    source: Source, folder: str, files: list[str], builder: Builder
) -> tuple[list[str | None], bool]:
    """The file of each page, or None for a page without ink; and whether the notebook is in landscape."""
    ids, landscape = [], False
    if f"{folder}.content" in source.members:
        with builder.part("the list of pages"):
            content = source.member(f"{folder}.content").json
            ids, landscape = _page_ids(content), content.get("orientation") == "landscape"
    if not ids:
        return [*sorted(files, key=lambda path: (len(path), path))], landscape
    # Early firmware names a page's file by its number.
    choices = ((f"{folder}/{key}.rm", f"{folder}/{number}.rm") for number, key in enumerate(ids))
    return [next((path for path in paths if path in source.members), None) for paths in choices], landscape


def _pages(source: Source, builder: Builder) -> Iterator[tuple[str | None, bool]]:
    folders: dict[str, list[str]] = {}
    for path in sorted(source.members):
        if path.endswith(".rm"):
            folders.setdefault(path.rpartition("/")[0], []).append(path)
        elif path.endswith(".content"):
            folders.setdefault(path.removesuffix(".content"), [])
    for folder, files in folders.items():
        paths, landscape = _notebook(source, folder, files, builder)
        yield from ((path, landscape) for path in paths)


def read(source: Source) -> Document:
    builder = Builder(source.name)
    if not source.members:
        builder.start_page()
        with builder.part("the page"):
            _add_page(builder, source, landscape=False)
        return builder.finish()
    for number, (path, landscape) in enumerate(_pages(source, builder), 1):
        builder.start_page()
        if path:
            with builder.part(f"page {number}"):
                _add_page(builder, source.member(path), landscape)
    return builder.finish()
