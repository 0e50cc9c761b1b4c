"""Xournal and Xournal++ notebooks: XML, which may be gzipped or lie in a zip archive."""

import base64
from contextlib import suppress
from pathlib import PureWindowsPath

import numpy as np

from pyhwr.ink.contents import Attachment, Mark, media_type
from pyhwr.ink.document import Document
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.geometry import affine, box_corners, shift
from pyhwr.ink.files.pictures import pixel_size
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.styles import (
    HAIRLINE,
    POINT_MM,
    WHITE,
    Colour,
    Pen,
    alignment,
    font_family,
    parse_colour,
    usual_width,
)
from pyhwr.ink.files.xml import Element
from pyhwr.ink.files.xournal_paper import paper_ruling
from pyhwr.ink.ink import Ink

_NEWEST = 5
_JUMP = 10  # usual steps
_HIGHLIGHTER_OPACITY = 0.47
_PEN_COLOURS = {
    **{"blue": 0x3333CC, "green": 0x008000, "lightblue": 0x00C0FF, "lightgreen": 0x00FF00},
    **{"orange": 0xFF8000},
}
_PAPER_COLOURS = {
    "blue": 0xA0E8FF,
    "pink": 0xFFC0D4,
    "green": 0x80FFC0,
    "orange": 0xFFC080,
    "yellow": 0xFFFF80,
}
_DASHES = {"dash": (6, 3), "dashdot": (6, 3, 0.5, 3), "dot": (0.5, 3)}


def _numbers(text: str | None) -> np.ndarray:
    # Some releases wrote numbers with the decimal comma of the user's locale.
    return np.array((text or "").replace(",", ".").split(), dtype=np.float64)


def _widths(stroke: Element, segments: int) -> tuple[float | None, np.ndarray | None]:
    """The pen's width and, if the file has a width for each segment, (segments,) which of them are seen."""
    try:
        values = _numbers(stroke.get("width"))
        nominal = values[0]
    except (ValueError, IndexError):
        return None, None
    each = values[1 : segments + 1]
    if len(each) < max(segments, 1) or not np.isfinite(each).all():
        return nominal, None
    if each.max() <= 0:
        return nominal, np.zeros(segments, bool)
    usual = usual_width(each[each > HAIRLINE * each.max()])
    drawn = each > HAIRLINE * usual
    return usual, None if drawn.all() else drawn


def _points(builder: Builder, stroke: Element) -> np.ndarray:
    with suppress(ValueError):
        values = _numbers(stroke.text)
        points = values[: len(values) // 2 * 2].reshape(-1, 2)
        if len(values) % 2 == 0:
            return points
        # Had a value been lost before the end, x and y would change places there, and the pen would jump.
        steps = np.hypot(*np.diff(points, axis=0).T)
        if len(steps) > 1 and steps.max() <= _JUMP * np.quantile(steps, 0.5, method="lower"):
            builder.warn(f"the stroke on line {stroke.sourceline} lacks its last y")
            return points
    raise ValueError("it is not a list of x and y values")


def _values(element: Element, *names: str) -> np.ndarray:
    return _numbers(" ".join(element.attrib[name] for name in names)).reshape(len(names))


def _dashes(style: str) -> tuple[float, ...]:
    return tuple(_numbers(style[5:])) if style.startswith("cust:") else _DASHES.get(style, ())


def _add_stroke(builder: Builder, stroke: Element, layer: int) -> None:
    tool, points = stroke.get("tool", "pen"), _points(builder, stroke)
    width, drawn = _widths(stroke, max(len(points) - 1, 0))
    colour, opacity = parse_colour(stroke.get("color"), _PEN_COLOURS)
    if tool == "eraser":  # the whiteout eraser; the other kinds change the strokes themselves
        if width and 0 < width < np.inf:
            builder.show(Mark("shape", Ink.from_strokes([points]), colour=WHITE, width=float(width)))
        builder.erase(points, width or 0)
        return
    is_highlighter = tool != "pen"
    if (fill := stroke.get("fill", "")).isdecimal():
        # A highlighter's colour is multiplied with the page's, so its filling never hides anything.
        builder.fill(
            points,
            Colour(colour, min(int(fill) / 255, _HIGHLIGHTER_OPACITY if is_highlighter else 1)),
            is_outlined=True,
        )
    opacity = _HIGHLIGHTER_OPACITY if is_highlighter else opacity
    pen = Pen(colour, width, layer, None, opacity, is_highlighter, _dashes(stroke.get("style", "")))
    if drawn is None:
        builder.add(points, pen)
    else:
        builder.add(
            points, pen, hidden=~(np.r_[drawn, False] | np.r_[False, drawn]), lifts=np.r_[False, ~drawn]
        )


def _add_text(builder: Builder, text: Element) -> None:
    matrix, font = text.get("matrix"), text.get("font", "")
    builder.add_text(
        text.text or "",
        affine(_numbers(matrix)) if matrix else shift(*_values(text, "x", "y")),
        _numbers(text.get("size", "12"))[0],
        width=_values(text, "wrap")[0] if text.get("wrap") else None,
        colour=parse_colour(text.get("color"), _PEN_COLOURS).rgb,
        family=font_family(font),
        bold="Bold" in font,
        italic="Italic" in font or "Oblique" in font,
        align=alignment(text.get("align")),
        wraps=bool(text.get("wrap")),
    )


class _Notebook:
    def __init__(self, source: Source) -> None:
        self.source, self.builder = source, Builder(source.name)
        self._pdf: Attachment | None = None
        self._pictures: dict[int, Attachment] = {}  # the background of each page that has one
        self._members: dict[str, Attachment] = {}

    def _member(self, name: str) -> Attachment:
        if name not in self._members:
            archive = self.source.archive
            self._members[name] = Attachment(
                name[:300], archive.read(name) if name in archive.members else None
            )
        return self._members[name]

    def _file(self, background: Element) -> Attachment:
        """An attached file lies in the archive, or beside the notebook and under its name."""
        source, name = self.source, background.attrib["filename"]
        if background.get("domain") == "clone":
            return self._pictures[int(name)]
        if background.get("domain") != "attach":
            # Notes that were moved to another machine often lie beside their background.
            return source.attachment(name, name, PureWindowsPath(name).name)
        if source.archive.members:
            return self._member(name)
        beside = f"{source.path.name}.{name}" if source.path else name
        return source.attachment(beside, beside)

    def _add_background(self, background: Element, number: int, size: np.ndarray, paper: int) -> None:
        kind, corners = background.get("type"), box_corners(size[0], size[1], np.eye(3))
        if kind == "pdf":
            # Only the first such page names the file. Some releases wrote `ll` after the page's number.
            self._pdf = self._pdf or (self._file(background) if background.get("filename") else None)
            page = max(int(background.get("pageno", "1").rstrip("l")) - 1, 0)
            file = self._pdf or Attachment("the background PDF")
            self.builder.add_picture(file, corners, pdf_page=page, is_background=True)
        elif kind == "pixmap":
            self._pictures[number] = self._file(background)
            self.builder.add_picture(self._pictures[number], corners, is_background=True)
        else:
            style, config = background.get("style", ""), background.get("config", "")
            for mark in paper_ruling(style, config, size[0], size[1], paper):
                self.builder.show(mark)

    def _add_picture(self, image: Element) -> None:
        """A formula is a picture too, or a PDF."""
        if (attachment := image.find("attachment")) is not None:
            file = self._member(attachment.attrib["path"])
        else:
            file = Attachment(f"the picture on line {image.sourceline}", base64.b64decode(image.text or ""))
        if matrix := image.get("matrix"):
            corners = box_corners(*_natural_size(file, self.source), affine(_numbers(matrix)))
        else:
            left, top, right, bottom = _values(image, "left", "top", "right", "bottom")
            corners = box_corners(right - left, bottom - top, shift(left, top))
        self.builder.add_picture(file, corners)

    def add_page(self, page: Element, number: int) -> None:
        builder, background, size = self.builder, page.find("background"), None
        with suppress(ValueError, KeyError):
            size = _values(page, "width", "height")
        is_solid = background is not None and background.get("type") == "solid"
        paper = parse_colour(background.get("color"), _PAPER_COLOURS).rgb if is_solid else None
        paper = WHITE if paper is None else paper
        builder.start_page(None if size is None else np.array([[0, 0], size]), POINT_MM, paper)
        if background is not None and size is not None:
            with builder.part(f"the background of page {number + 1}"):
                self._add_background(background, number, size, paper)
        layers = {layer: place for place, layer in enumerate(page.iterfind("layer"))}
        for item in page.iter("stroke", "text", "link", "image", "teximage"):
            if item.tag == "stroke":
                with builder.stroke(item.sourceline):
                    _add_stroke(builder, item, layers.get(item.getparent(), 0))
            elif item.tag in ("text", "link"):
                with builder.part(f"the text on line {item.sourceline}"):
                    _add_text(builder, item)
            else:
                with builder.part(f"the picture on line {item.sourceline}"):
                    self._add_picture(item)


def _natural_size(file: Attachment, source: Source) -> tuple[float, float]:
    if media_type(content := file.read()) != "application/pdf":
        return pixel_size(content)
    from pyhwr.ink.files.pdf_file import page_sizes

    return page_sizes(content, source.name)[0]


def read(source: Source) -> Document:
    root = (source.member("content.xml") if source.archive.members else source).xml
    if (version := root.get("fileversion", "")).isdecimal() and int(version) > _NEWEST:
        source.note_newer_version(version)
    notebook = _Notebook(source)
    for number, page in enumerate(root.iterfind("page")):
        notebook.add_page(page, number)
    return notebook.builder.finish()
