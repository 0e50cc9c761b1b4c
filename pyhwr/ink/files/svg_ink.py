"""Ink in an SVG picture, as note apps export it and as Stylus Labs Write saves it."""

import numpy as np

from pyhwr.ink.document import Document
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.painting import Item, Painted, is_rectangle, narrowed
from pyhwr.ink.files.source import NotInkError, Source
from pyhwr.ink.files.styles import PIXEL_MM, parse_colour
from pyhwr.ink.files.svg_content import SvgPainter, size_of
from pyhwr.ink.files.vector_ink import NO_INK_CURE, VectorPages


def _paper(item: Item, size: tuple[float, float]) -> int | None:
    """The colour of an opaque rectangle that fills the page."""
    if not isinstance(item, Painted) or item.fill.alpha < 1 or len(item.subpaths) != 1:
        return None
    left, top, right, bottom = narrowed(item.clip, item.subpaths[0])
    fills = is_rectangle(item.subpaths[0]) and max(left, top, size[0] - right, size[1] - bottom) < 1
    return item.fill.rgb if fills and item.is_clip_exact else None


def read(source: Source) -> Document:
    """The picture is one page, unless it is a stack of pictures or a `pageSet`."""
    root, builder = source.xml, Builder(source.name)
    painter, pages = SvgPainter(root, builder), VectorPages(builder, keeps_marks=True)
    inner = [svg for svg in root.iter("{*}svg") if "write-page" in svg.get("class", "")]
    sheets = [(svg, svg) for svg in inner] or [(root, page) for page in root.iterfind("{*}pageSet/{*}page")]
    for svg, holder in sheets or [(root, root)]:
        size, (paper, alpha) = size_of(svg), parse_colour(painter.own_style(svg).get("background-color"))
        builder.start_page()
        items, paper = painter.paint(svg, holder), paper if alpha else None
        while size and items and (colour := _paper(items[0], size)) is not None:
            items, paper = items[1:], colour
        builder.set_paper(size and [(0, 0), size], PIXEL_MM, paper)
        pages.add(items, None if size is None else np.array(size))
    document = builder.finish()
    if not any(page.ink.num_strokes for page in document.pages):
        raise NotInkError(source.name, "an image without handwriting", NO_INK_CURE)
    return document
