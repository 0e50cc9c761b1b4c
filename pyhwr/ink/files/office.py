"""PowerPoint and Word files. Each `contentPart` names an InkML part, and the box that its ink fills.

The files' positions are in English metric units (EMU). The pages are in points.
"""

import posixpath
from collections.abc import Iterator
from urllib.parse import unquote

import numpy as np

from pyhwr.ink.contents import Attachment
from pyhwr.ink.document import Document
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.geometry import box_corners, shift, stretch, transformed
from pyhwr.ink.files.inkml import InkElement
from pyhwr.ink.files.office_shapes import (
    EMU_PER_POINT,
    WHOLE,
    add_outline,
    add_text,
    colour_in,
    pair,
    placement,
)
from pyhwr.ink.files.pictures import embedded
from pyhwr.ink.files.source import NotInkError, Source
from pyhwr.ink.files.styles import POINT_MM, WHITE
from pyhwr.ink.files.word_pages import Paragraph, WordPages
from pyhwr.ink.files.xml import Element, local_name

_EMU_PER_UNIT = 360  # Office's ink is in 1/100 mm
_TO_POINTS = stretch(1 / EMU_PER_POINT, 1 / EMU_PER_POINT)
_ITEMS = tuple(f"{{*}}{tag}" for tag in ("contentPart", "sp", "wsp", "cxnSp", "pic", "graphicFrame"))
_USUAL_COLOUR_MAP = {"bg1": "lt1", "tx1": "dk1", "bg2": "lt2", "tx2": "dk2"}
_FONT_SIZES = {"title": 40, "ctrTitle": 44, "body": 24, "subTitle": 24}  # by the kind of placeholder
_SLIDE_FONT_SIZE, _WORD_FONT_SIZE = 18, 11


def _relation_id(element: Element, kind: str = "id") -> str:
    return next((value for name, value in element.attrib.items() if name.endswith(f"}}{kind}")), "")


def _shown_items(holder: Element) -> Iterator[Element]:
    """From the bottom one. A fallback repeats its choice for older programs."""
    for item in holder.iter(*_ITEMS):
        properties = item.find(".//{*}cNvPr")
        is_hidden = properties is not None and properties.get("hidden") in ("1", "true")
        if not is_hidden and next(item.iterancestors("{*}Fallback"), None) is None:
            yield item


def _own_frame(item: Element) -> Element | None:
    return next(
        (frame for path in ("{*}xfrm", "{*}spPr/{*}xfrm") if (frame := item.find(path)) is not None), None
    )


def _placeholder(item: Element) -> dict[str, str] | None:
    found = item.find("*/{*}nvPr/{*}ph")
    return None if found is None else {"type": "body"} | dict(found.attrib)


class _Part:
    """One XML file of the archive. relations: the paths of those that it refers to, by their ids."""

    def __init__(self, source: Source, path: str) -> None:
        self.xml, (folder, name) = source.member(path).xml, posixpath.split(path)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        items = source.member(listing).xml if listing in source.archive.members else []
        self.relations = {
            item.get("Id", ""): posixpath.normpath(
                posixpath.join("/", folder, unquote(item.get("Target", "")))
            ).lstrip("/")
            for item in items
        }


class _Reader:
    def __init__(self, source: Source) -> None:
        self.builder, self._source = Builder(source.name), source
        self._shared: dict[str, _Part] = {}
        self._pictures: dict[str, Attachment] = {}
        self._palette: dict[str, int] = {}

    def _related(self, part: _Part | None, folder: str) -> _Part | None:
        """The layout, master or theme that a part builds on."""
        paths = [] if part is None else [path for path in part.relations.values() if f"/{folder}/" in path]
        if not paths or paths[0] not in self._source.archive.members:
            return None
        if paths[0] not in self._shared:
            self._shared[paths[0]] = _Part(self._source, paths[0])
        return self._shared[paths[0]]

    def _use_theme(self, owner: _Part | None) -> None:
        theme = self._related(owner, "theme")
        scheme = [] if theme is None else theme.xml.findall(".//{*}clrScheme/*")
        colours = {local_name(entry): colour_in(entry, {}).rgb for entry in scheme}
        names = None if owner is None else owner.xml.find("{*}clrMap")
        colours |= {
            alias: colours.get(name)
            for alias, name in (_USUAL_COLOUR_MAP if names is None else names).items()
        }
        self._palette = {name: colour for name, colour in colours.items() if colour is not None}

    def _add_ink(self, item: Element, part: _Part, origin: np.ndarray) -> None:
        ink = InkElement(self._source.member(part.relations[_relation_id(item)]).xml, self.builder)
        if (box := ink.box()) is None:
            return
        matrix = shift(*origin) @ _TO_POINTS @ placement(item, _own_frame(item), box, _EMU_PER_UNIT)
        for trace in ink.traces.values():
            trace.points = transformed(trace.points, matrix)
            if trace.pen.width and ink.millimetres:
                trace.pen = trace.pen._replace(width=trace.pen.width * ink.millimetres / POINT_MM)
        ink.add_strokes()

    def _add_picture(
        self, holder: Element, part: _Part, corners: np.ndarray, is_background: bool = False
    ) -> None:
        if (blip := holder.find(".//{*}blip")) is None:
            return
        path, archive = (
            part.relations.get(_relation_id(blip, "embed"), "a linked picture"),
            self._source.archive,
        )
        if path not in self._pictures:
            self._pictures[path] = embedded(path, archive.read(path) if path in archive.members else None)
        cut = holder.find(".//{*}srcRect")
        left, top, right, bottom = (0 if cut is None else float(cut.get(side, 0)) / WHOLE for side in "ltrb")
        crop = left, top, 1 - right, 1 - bottom
        self.builder.add_picture(self._pictures[path], corners, crop=crop, is_background=is_background)

    def _add_shape(
        self, item: Element, part: _Part, origin: np.ndarray, bases: list[_Part], font_size: float
    ) -> None:
        """A placeholder without a frame of its own has that of its like in the layout, or in the master."""
        frames, own = [_own_frame(item)], _placeholder(item)
        if own:
            others = [
                (other, _placeholder(other) or {}) for base in bases for other in base.xml.iter("{*}sp")
            ]
            for key in ("idx", "type"):
                frames += [
                    _own_frame(other) for other, like in others if key in own and like.get(key) == own[key]
                ]
            font_size = _FONT_SIZES.get(own["type"], font_size)
        frame = next((frame for frame in frames if frame is not None), None)
        if frame is None or (extent := pair(frame, "ext")) is None:
            return
        size = extent / EMU_PER_POINT
        matrix = shift(*origin) @ _TO_POINTS @ placement(item, frame, np.array([[0, 0], size]), EMU_PER_POINT)
        if local_name(item) == "pic":
            self._add_picture(item, part, box_corners(size[0], size[1], matrix))
        else:
            add_outline(self.builder, item, matrix, size, self._palette)
            add_text(self.builder, item, matrix, size, self._palette, font_size)

    def _add_item(
        self, item: Element, part: _Part, origin: np.ndarray, bases: list[_Part], font_size: float
    ) -> None:
        if local_name(item) == "contentPart":
            with self.builder.part(f"the ink object {_relation_id(item)}"):
                self._add_ink(item, part, origin)
        else:
            with self.builder.part("a shape or picture"):
                self._add_shape(item, part, origin, bases, font_size)

    def _set_background(self, parts: list[_Part], size: np.ndarray) -> None:
        """If it is no plain colour, it may be dark, and white ink counts as ink."""
        backgrounds = ((part, part.xml.find("{*}cSld/{*}bg")) for part in parts)
        part, background = next((found for found in backgrounds if found[1] is not None), (parts[0], None))
        if background is not None:
            fills = (background.find(path) for path in ("{*}bgPr/{*}solidFill", "{*}bgRef"))
            paper = colour_in(next((fill for fill in fills if fill is not None), None), self._palette).rgb
            self.builder.set_paper(np.array([[0, 0], size]), POINT_MM, paper)
            self._add_picture(background, part, box_corners(size[0], size[1], np.eye(3)), is_background=True)

    def _add_slide(self, path: str, size: np.ndarray | None) -> None:
        slide, bases = _Part(self._source, path), []
        with self.builder.part("the design of a slide"):
            master = self._related(layout := self._related(slide, "slideLayouts"), "slideMasters")
            bases = [base for base in (layout, master) if base]
            self._use_theme(master)
            if size is not None:
                self._set_background([slide, *bases], size)
        for part in (*bases[::-1], slide):
            for item in _shown_items(part.xml):
                if part is slide or not (_placeholder(item) or local_name(item) == "contentPart"):
                    self._add_item(item, part, np.zeros(2), bases, _SLIDE_FONT_SIZE)

    def add_slides(self, main: str) -> None:
        presentation = _Part(self._source, main)
        size = None if (extent := pair(presentation.xml, "sldSz")) is None else extent / EMU_PER_POINT
        for number, entry in enumerate(presentation.xml.iterfind("{*}sldIdLst/{*}sldId"), 1):
            self.builder.start_page(None if size is None else np.array([[0, 0], size]), POINT_MM)
            with self.builder.part(f"slide {number}"):
                self._add_slide(presentation.relations[_relation_id(entry)], size)

    def add_word_pages(self, main: str) -> None:
        source, document = self._source, _Part(self._source, main)
        styles = source.member("word/styles.xml").xml if "word/styles.xml" in source.archive.members else None
        layout = WordPages(document.xml, styles, source.name)
        with self.builder.part("the theme"):
            self._use_theme(document)
        for page in layout.pages:
            self.builder.start_page(np.array([[0, 0], layout.size]), POINT_MM, WHITE)
            for content, origin in page:
                if isinstance(content, Paragraph):
                    with self.builder.part("a paragraph"):
                        self.builder.add_text(
                            *(content.text, shift(*origin), content.font_size, content.width),
                            line_height=content.line_height / content.font_size,
                            wraps=True,
                        )
                else:
                    for item in _shown_items(content):
                        self._add_item(item, document, origin, [], _WORD_FONT_SIZE)


def read(source: Source) -> Document:
    reader, archive = _Reader(source), source.archive
    parts = archive.like(r"ppt/slides/[^/]*\.xml|word/document\d*\.xml")
    if parts and not any(b"contentPart" in archive.read(path).replace(b"\0", b"") for path in parts):
        raise _no_ink(source)  # most are, and need not be laid out
    if "ppt/presentation.xml" in archive.members:
        reader.add_slides("ppt/presentation.xml")
    else:
        reader.add_word_pages(archive.like(r"word/document\d*\.xml")[0])
    document = reader.builder.finish()
    if not reader.builder.num_strokes:
        raise _no_ink(source)
    return document


def _no_ink(source: Source) -> NotInkError:
    return NotInkError(
        source.name,
        "an Office file without ink that pyhwr reads",
        "If it shows ink from Office 2007 or earlier, convert it with File > Info > Convert and save it.",
    )
