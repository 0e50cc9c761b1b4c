"""reMarkable: single pages, and notebooks in an archive (`.rmdoc`, `.rmn`, `.zip`) or a xochitl folder."""

import math
import re
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.ink.contents import Attachment, Mark
from pyhwr.ink.document import Document
from pyhwr.ink.files import limits
from pyhwr.ink.files.archives import Archive
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.geometry import box_corners, outline, shift, transformed, turn
from pyhwr.ink.files.notes import notebook_files
from pyhwr.ink.files.remarkable_library import Notebook, notebooks
from pyhwr.ink.files.remarkable_v6 import DeviceStroke, Scene
from pyhwr.ink.files.ruling import across, down, ruling, steps
from pyhwr.ink.files.source import Source, newer_version
from pyhwr.ink.files.styles import WHITE, Pen, usual_width
from pyhwr.ink.ink import Ink

_HEADER = re.compile(rb"reMarkable \.lines file, version=(\d+)")
_FIRST_HEADER = b"reMarkable lines with selections and layers"
_HEADER_BYTES = 43
_FIRST_VERSION = 1  # our number for it; it has none
_SCREEN_SIZE = (1404, 1872)
_PIXEL_MM = 25.4 / 226
_PIXELS_PER_POINT = 226 / 72
_HIGHLIGHTERS = {5: 0.4, 18: 0.4, 23: 0.15}  # with their opacities; the last is the shader
_HIGHLIGHTER_WIDTH, _YELLOW = 30, 0xFFED75
_ERASER, _AREA_ERASER = 6, 8
_COLOURS = (  # by the device's numbers
    *(0x000000, 0x909090, WHITE, 0xF0D020, 0x00A040, 0xF080C0, 0x4060D0),
    *(0xC03030, 0x909090, 0xF0D020, 0x80C060, 0x50C0D0, 0xB060C0, 0xF0D020),
)
# The device keeps its templates to itself. Of the plain ones, these are the spacing and the first line's y.
_TEMPLATES = {
    **{"Lines small": (52, 0), "Lines medium": (78.7, 177.8), "Lines large": (97, 162)},
    **{"Margin small": (52, 154), "Margin medium": (78.7, 177.8), "Margin large": (97, 162)},
    **{"Grid small": (52, 0), "Grid medium": (78.3, 0), "Grid large": (104, 0)},
    **{"Lined heading": (78.7, 287), "Dots S": (42.5, 0), "Dots large": (78, 0)},
}
_TEMPLATE_MARGIN, _TEMPLATE_GREY = 244, 0xC0C0C0


class _Paper(NamedTuple):
    """pdf: the file that a page was written on, its page from 0, and that page's size in points."""

    is_landscape: bool = False
    template: str = ""
    pdf: tuple[Attachment, int, tuple[float, float] | None] | None = None


class _OldFile:
    """Before version 6, a page is counted lists of layers, strokes and points."""

    def __init__(self, content: bytes, version: int, name: object) -> None:
        self._content, self._name, self._position = content, name, _HEADER_BYTES
        self._head = struct.Struct("<II12xI" if version == 5 else "<II8xI")
        self._columns = 5 if version == _FIRST_VERSION else 6

    def count(self, what: str) -> int:
        (count,) = struct.unpack_from("<I", self._content, self._position)
        self._position += 4
        if 4 * count > len(self._content) and count > limits.LIMITS["strokes"]:
            raise ValueError(f"it claims {count:,} {what}")
        return count

    def _heads(self) -> Iterator[tuple[int, int, int, int, int]]:
        """Of each stroke of the next page: layer, tool, colour, number of points, and where those start."""
        limits.check(self._name, strokes=(layers := self.count("layers")))
        for layer in range(layers):
            for _ in range(self.count("strokes")):
                tool, colour, count = self._head.unpack_from(self._content, self._position)
                start = self._position + self._head.size
                self._position = start + 4 * self._columns * count
                if self._position > len(self._content):
                    raise ValueError("it is cut short")
                yield layer, tool, colour, count, start

    def _check_size(self) -> None:
        start, strokes, points = self._position, 0, 0
        with suppress(struct.error, ValueError):  # damage is met again, and reported, when the page is read
            for strokes, head in enumerate(self._heads(), 1):
                points += head[3]
                if strokes > limits.LIMITS["strokes"]:
                    break
        limits.check(self._name, strokes=strokes, points=points)
        self._position = start

    def next_page(self) -> Iterator[DeviceStroke]:
        self._check_size()
        for layer, tool, colour, count, start in self._heads():
            values = np.frombuffer(self._content, "<f4", self._columns * count, start)
            values = values.reshape(-1, self._columns).astype(np.float64)
            if self._columns == 6:
                widths = values[:, 4]
            else:  # only the size that was chosen for the pen is known: 1.875, 2 or 2.125
                (size,) = struct.unpack_from("<f", self._content, start - 8)
                widths = np.full(
                    count, 1280 * size**2 - 4800 * size + 4510 if tool == _ERASER else max(16 * size - 28, 1)
                )
            yield DeviceStroke(tool, colour, layer, values[:, :2], widths)


def _colour(number: int) -> int:
    return _COLOURS[number] if number < len(_COLOURS) else 0


def _add_stroke(builder: Builder, stroke: DeviceStroke) -> None:
    width = usual_width(stroke.widths)
    if stroke.tool in (_ERASER, _AREA_ERASER):
        builder.erase(stroke.points, width if stroke.tool == _ERASER else None, stroke.layer)
    elif stroke.tool in _HIGHLIGHTERS:
        colour = (
            stroke.rgb if stroke.rgb is not None else _colour(stroke.colour) if stroke.colour > 2 else _YELLOW
        )
        pen = Pen(
            colour, width or _HIGHLIGHTER_WIDTH, opacity=_HIGHLIGHTERS[stroke.tool], is_highlighter=True
        )
        builder.add(stroke.points, pen)
    elif len(stroke.points) <= 2 and not width:
        builder.skip(len(stroke.points))  # the eraser leaves crumbs of no width
    else:
        builder.add(stroke.points, Pen(_colour(stroke.colour), width, stroke.layer))


def _add_template(builder: Builder, template: str, sheet: np.ndarray) -> None:
    if (name := template.partition(" ")[2]) not in _TEMPLATES:
        return
    (spacing, top), (left, right), extent = _TEMPLATES[name], sheet[:, 0], builder.extent()
    bottom = sheet[1, 1] if extent is None else max(sheet[1, 1], extent[1, 1] + spacing)  # pages grow
    lines, dots = [across(steps(top, bottom, spacing), left, right)], spacing * name.startswith("Dots")
    if name.startswith("Grid"):
        lines.append(down(steps(left + spacing / 2, right, spacing), 0, bottom))
    elif name.startswith("Margin"):
        lines.append(down(left + _TEMPLATE_MARGIN, 0, bottom))
    mark = ruling(*lines, colour=_TEMPLATE_GREY, width=3 if dots else 1, dot_spacing=dots)
    builder.show(mark, below_all=True)


def _set_paper(builder: Builder, paper: _Paper, screen: tuple[int, int], is_centred: bool) -> np.ndarray:
    """Returns the sheet. Version 6 centres a PDF at its own size; earlier ones fit it to the screen."""
    size = np.array(sorted(screen, reverse=True) if paper.is_landscape else screen, dtype=np.float64)
    if paper.pdf and paper.pdf[2]:
        points = np.array(paper.pdf[2])
        size = points * (_PIXELS_PER_POINT if is_centred else (size / points).min())
    corner = np.array([-size[0] / 2 * is_centred, 0])
    builder.set_paper(sheet := np.array([corner, corner + size]), _PIXEL_MM, WHITE)
    if paper.pdf:
        corners = box_corners(size[0], size[1], shift(*corner))
        builder.add_picture(paper.pdf[0], corners, pdf_page=paper.pdf[1], is_background=True)
    return sheet


def _add_old_page(builder: Builder, file: _OldFile, paper: _Paper) -> None:
    _add_template(builder, paper.template, _set_paper(builder, paper, _SCREEN_SIZE, is_centred=False))
    upright = shift(_SCREEN_SIZE[1], 0) @ turn(math.pi / 2)  # it is stored as the upright screen shows it
    for stroke in file.next_page():
        with builder.stroke():
            _add_stroke(
                builder,
                stroke._replace(points=transformed(stroke.points, upright)) if paper.is_landscape else stroke,
            )


def _add_scene(builder: Builder, scene: Scene, paper: _Paper, picture: Callable[[str], Attachment]) -> None:
    sheet = _set_paper(builder, paper, scene.paper_size or _SCREEN_SIZE, is_centred=True)
    for name, corners in scene.pictures():
        builder.add_picture(picture(name), corners, below_all=True)
    for text, corner, size, width, is_bold in scene.paragraphs:
        builder.add_text(text, shift(*corner), size, width, bold=is_bold, wraps=True)
    for colour, boxes in scene.marked_text():
        paths = Ink.from_strokes(outline("rectangle", *box[2:]) + box[:2] for box in boxes)
        builder.show(Mark("highlighter", paths, fill=_YELLOW if colour is None else colour, fill_opacity=0.4))
    for stroke in scene.strokes():
        with builder.stroke():
            _add_stroke(builder, stroke)
    _add_template(builder, paper.template, sheet)


def _add_page(
    builder: Builder, source: Source, paper: _Paper, picture: Callable[[str], Attachment] = Attachment
) -> None:
    """Fills the builder's current page. picture: gives the file that has some name."""
    if not (header := _HEADER.match(source.content[:_HEADER_BYTES])):
        raise InputError(f"{source.name}: is no reMarkable page of version 3, 5 or 6. Export it again.")
    version = int(header[1])
    if version == 6:
        _add_scene(builder, Scene(memoryview(source.content)[_HEADER_BYTES:], builder), paper, picture)
    elif version in (3, 5):
        _add_old_page(builder, _OldFile(source.content, version, source.name), paper)
    else:
        raise newer_version(source.name, "a reMarkable page", version)


def _add_first_version(builder: Builder, source: Source, paper: Callable[[int], _Paper]) -> None:
    file = _OldFile(source.content, _FIRST_VERSION, source.name)
    with builder.part("the end of the notebook"):
        for number in range(file.count("pages")):
            builder.start_page()
            _add_old_page(builder, file, paper(number))


class _Listed(NamedTuple):
    """pdf_page: from 0; negative for a page that the user put in."""

    id: str
    template: str
    pdf_page: int


def _listed_pages(content: dict[str, Any]) -> list[_Listed]:
    if pages := (content.get("cPages") or {}).get("pages"):

        def value(page: dict[str, Any], key: str, default: Any) -> Any:
            return page.get(key, {}).get("value", default)

        kept = sorted(
            (page for page in pages if not value(page, "deleted", 0)), key=lambda page: value(page, "idx", "")
        )
        return [
            _Listed(str(page["id"]), str(value(page, "template", "")), int(value(page, "redir", -1)))
            for page in kept
        ]
    in_pdf = dict(enumerate(content.get("redirectionPageMap") or []))
    return [
        _Listed(str(key), "", int(in_pdf.get(number, number)))
        for number, key in enumerate(content.get("pages") or [])
    ]


class _NotebookReader:
    def __init__(self, builder: Builder, source: Source, notebook: Notebook) -> None:
        self._builder, self._source, self._notebook = builder, source, notebook
        self._listed: list[_Listed] = []
        self._templates: list[str] = []
        self._sizes: dict[int, tuple[float, float]] = {}
        self._pdf, self._is_landscape, self._is_listed = None, False, False
        key, members = notebook.key, source.archive.members
        with builder.part("the list of pages"):
            content = source.member(f"{key}.content").json if f"{key}.content" in members else {}
            self._listed, self._is_landscape = (
                _listed_pages(content),
                content.get("orientation") == "landscape",
            )
            self._is_listed = bool(self._listed or (content.get("cPages") or {}).get("pages"))
            if f"{key}.pagedata" in members:
                self._templates = source.member(f"{key}.pagedata").text.splitlines()
            if f"{key}.pdf" in members or content.get("fileType") == "pdf":
                self._pdf = self._attachment(f"{key}.pdf")
        if self._pdf:
            from pyhwr.ink.files.pdf_file import page_sizes

            with suppress(ValueError, TypeError):  # an output that shows the PDF reports it
                self._sizes = dict(enumerate(page_sizes(self._pdf.read(), self._pdf.name)))

    def _attachment(self, path: str) -> Attachment:
        if not (member := self._source.archive.members.get(path)):
            return Attachment(path)
        return (
            self._source.attachment(path, path)
            if member.path
            else Attachment(path, self._source.archive.read(path))
        )

    def _picture(self, page: str, name: str) -> Attachment:
        return self._attachment(f"{page.removesuffix('.rm')}/{name}")

    def _paper(self, number: int) -> _Paper:
        _, template, page = self._listed[number] if number < len(self._listed) else ("", "", number)
        if self._pdf and page >= 0:
            return _Paper(self._is_landscape, "", (self._pdf, page, self._sizes.get(page)))
        return _Paper(self._is_landscape, template or "".join(self._templates[number : number + 1]))

    def _files(self) -> list[tuple[int, str | None]]:
        """The place of each page in the notebook, and its file if it has ink."""
        key, files = self._notebook.key, set(self._notebook.pages)
        if not self._is_listed:  # early firmware names a page's file by its number
            ordered = sorted(files, key=lambda path: (len(path), path))
            numbers = [re.search(r"/(\d{1,6})\.rm$", path) for path in ordered]
            return [
                (int(n[1]) if n else place, path)
                for place, (n, path) in enumerate(zip(numbers, ordered, strict=True))
            ]
        choices = ((f"{key}/{page.id}.rm", f"{key}/{number}.rm") for number, page in enumerate(self._listed))
        return list(enumerate(next((path for path in paths if path in files), None) for paths in choices))

    def add_pages(self) -> None:
        builder, lines = self._builder, f"{self._notebook.key}.lines"
        if self._notebook.pages == [lines]:
            _add_first_version(builder, self._source.member(lines), self._paper)
            return
        for count, (number, path) in enumerate(self._files(), 1):
            builder.start_page()
            with builder.part(f"page {count}"):
                paper = self._paper(number)
                if path:
                    _add_page(
                        builder,
                        self._source.member(path),
                        paper,
                        partial(self._picture, path),
                    )
                else:
                    _add_template(
                        builder, paper.template, _set_paper(builder, paper, _SCREEN_SIZE, is_centred=True)
                    )


def read(source: Source) -> Document:
    """Of several notebooks in one archive, all that are not in the trash are read, by their names."""
    builder = Builder(source.name)
    if source.is_notebook_listing and source.path:
        source.archive = Archive.from_files(
            source.path.parent, notebook_files(source.path.with_suffix("")), source.name
        )
        source.notebook = source.path.stem
    elif source.content.startswith(_FIRST_HEADER):
        _add_first_version(builder, source, lambda _: _Paper())
        return builder.finish()
    elif not source.archive.members:
        builder.start_page()
        with builder.part("the page"):
            _add_page(builder, source, _Paper())
        return builder.finish()
    found = [book for book in notebooks(source.archive) if source.notebook in (None, book.key)]
    if len(found) > 1:
        found = sorted(
            (book for book in found if book.pages and not book.is_deleted), key=lambda book: str(book.name)
        )
    for notebook in found:
        _NotebookReader(builder, source, notebook).add_pages()
    name = found[0].name if len(found) == 1 else None
    return replace(builder.finish(), title=name.name if name else None)
