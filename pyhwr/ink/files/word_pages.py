"""Where the drawings and paragraphs of a Word document lie. Lengths are in points.

The file places a drawing relative to its paragraph, and does not say where that paragraph is. So the text is
laid out roughly here: exactly enough for the empty paragraphs that handwritten pages are made of.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyhwr.ink.files import limits
from pyhwr.ink.files.office_shapes import EMU_PER_POINT, length
from pyhwr.ink.files.xml import Element, local_name

_TWIPS_PER_POINT = 20
_LINE_HEIGHT = 1.2207  # of the font size, for Word's default fonts
_CHARACTER_WIDTH = 0.45  # of the font size
_CELL_MARGINS = 10.8  # left and right together


class Paragraph(NamedTuple):
    """The part of one that is on a page."""

    text: str
    width: float
    font_size: float
    line_height: float


def _length(text: str | float, per_point: float = _TWIPS_PER_POINT) -> float:
    return length(text, per_point)


def _is_on(value: str | None) -> bool:
    return value not in ("0", "false", "off")


@dataclass(frozen=True)
class _Style:
    """line: the line spacing, in twelfths of a line if the rule is `auto`, and else in points."""

    font_size: float = 10
    before: float = 0
    after: float = 0
    line: float = 12
    rule: str = "auto"
    starts_page: bool = False

    def updated(self, paragraph: Element | None, run: Element | None) -> "_Style":
        """With what these paragraph and run properties set."""
        spacing, size = _attributes(paragraph, "{*}spacing"), _attributes(run, "{*}sz")
        changes: dict = {key: _length(spacing[key]) for key in ("before", "after") if key in spacing}
        if "line" in spacing:
            changes |= {"line": _length(spacing["line"]), "rule": spacing.get("lineRule", "auto")}
        if paragraph is not None and paragraph.find("{*}pageBreakBefore") is not None:
            changes["starts_page"] = _is_on(_attributes(paragraph, "{*}pageBreakBefore").get("val"))
        return replace(self, **changes, font_size=_length(size.get("val", 2 * self.font_size), 2))

    @property
    def line_height(self) -> float:
        single = self.font_size * _LINE_HEIGHT
        return {"exact": self.line, "atLeast": max(single, self.line)}.get(self.rule, single * self.line / 12)


def _attributes(holder: Element | None, path: str) -> dict[str, str]:
    """Of the first element at this path, without their namespaces."""
    element = None if holder is None else holder.find(path)
    return (
        {} if element is None else {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
    )


def _paragraph_styles(styles: Element | None) -> dict[str | None, _Style]:
    """By id. None stands for a paragraph that names no style."""
    if styles is None:
        return {None: _Style()}
    base = _Style().updated(styles.find(".//{*}pPrDefault/{*}pPr"), styles.find(".//{*}rPrDefault/{*}rPr"))
    found: dict[str | None, _Style] = {None: base}
    for style in styles.iterfind("{*}style"):
        if (own := _attributes(style, ".")).get("type") == "paragraph":
            parent = found.get(_attributes(style, "{*}basedOn").get("val", ""), base)
            found[own.get("styleId")] = parent.updated(style.find("{*}pPr"), style.find("{*}rPr"))
            if _is_on(own.get("default", "0")):
                found[None] = found[own.get("styleId")]
    return found


def _items(holder: Element) -> Iterator[Element]:
    """A paragraph's text, breaks and drawings, but nothing inside those."""
    for child in holder:
        tag = local_name(child)
        if tag in ("t", "tab", "br", "lastRenderedPageBreak", "anchor", "inline", "contentPart"):
            yield child
        elif tag not in ("Fallback", "del", "pict", "pPr"):
            yield from _items(child)


def _blocks(holder: Element, *tags: str) -> Iterator[Element]:
    """The children with these tags, also from within content controls and tracked insertions."""
    for child in holder:
        if (tag := local_name(child)) in tags:
            yield child
        elif tag in ("body", "sdt", "sdtContent", "customXml", "ins", "AlternateContent", "Choice"):
            yield from _blocks(child, *tags)


class _Column(NamedTuple):
    """Where text flows: between the page's margins, or in a table's cell, which has a top."""

    left: float
    right: float
    cell_top: float | None = None


class WordPages:
    """pages: for each, its drawings and paragraphs with their (2,) top left corners. size: (2,) of a page."""

    def __init__(self, document: Element, styles: Element | None, name: object) -> None:
        section = document.find("{*}body/{*}sectPr")
        size, margins = _attributes(section, "{*}pgSz"), _attributes(section, "{*}pgMar")
        self.size = np.array([_length(size.get("w", 12240)), _length(size.get("h", 15840))])
        left, self._top, right, bottom = (
            abs(_length(margins.get(side, 1440))) for side in ("left", "top", "right", "bottom")
        )
        self._body, self._bottom = _Column(left, self.size[0] - right), self.size[1] - bottom
        self._styles, self._y, self._name = _paragraph_styles(styles), self._top, name
        self.pages: list[list[tuple[Element | Paragraph, np.ndarray]]] = [[]]
        self._add_blocks(document, self._body)

    def _turn_page(self) -> None:
        if self._y > self._top:
            limits.check(self._name, pages=len(self.pages) + 1)
            self.pages.append([])
            self._y = self._top

    def _add_blocks(self, holder: Element, column: _Column) -> None:
        for block in _blocks(holder, "p", "tbl"):
            if local_name(block) == "p":
                self._add_paragraph(block, column)
            else:
                self._add_table(block, column)

    def _add_table(self, table: Element, outer: _Column) -> None:
        """A row stays on one page. The text of its first cell starts where other text does."""
        grid = [
            _length(_attributes(line, ".").get("w", 0)) for line in table.iterfind("{*}tblGrid/{*}gridCol")
        ]
        indent = _attributes(table, "{*}tblPr/{*}tblInd")
        spare = (outer.right - outer.left - sum(grid)) * bool(grid)
        left = outer.left + (_length(indent.get("w", 0)) if indent.get("type", "dxa") == "dxa" else 0)
        left += spare * {"center": 0.5, "right": 1, "end": 1}.get(
            _attributes(table, "{*}tblPr/{*}jc").get("val", ""), 0
        )
        borders = np.cumsum([left, *grid])
        for row in _blocks(table, "tr"):
            given, cells = _attributes(row, "{*}trPr/{*}trHeight"), list(_blocks(row, "tc"))
            height = _length(given.get("val", 0))
            is_full = self._y + height > self._bottom or row.find(".//{*}lastRenderedPageBreak") is not None
            if is_full and outer.cell_top is None:
                self._turn_page()
            top, bottom = self._y, self._y + height
            first = int(_attributes(row, "{*}trPr/{*}gridBefore").get("val", 0))
            x = borders[np.clip(first, 0, len(grid))]
            for cell in cells:
                first += int(_attributes(cell, "{*}tcPr/{*}gridSpan").get("val", 1))
                own = _attributes(cell, "{*}tcPr/{*}tcW")
                width = _length(own.get("w", 0)) if own.get("type", "dxa") == "dxa" else 0
                right = (
                    borders[first]
                    if 0 < first <= len(grid)
                    else x + (width or (outer.right - left) / len(cells))
                )
                self._y = top
                self._add_blocks(cell, _Column(x, right - _CELL_MARGINS, top))
                x, bottom = right, bottom if given.get("hRule") == "exact" else max(bottom, self._y)
            self._y = bottom

    def _add_paragraph(self, paragraph: Element, column: _Column) -> None:
        properties, (left, right, cell_top) = paragraph.find("{*}pPr"), column
        style = self._styles.get(_attributes(properties, "{*}pStyle").get("val"), self._styles[None])
        run = paragraph.find("{*}r[{*}t]/{*}rPr")
        style = style.updated(properties, paragraph.find("{*}pPr/{*}rPr") if run is None else run)
        if cell_top is None and (self._y + style.line_height > self._bottom or style.starts_page):
            self._turn_page()
        top, x, height, line = self._y, left, style.line_height, max(right - left, 1)
        self._y += style.before
        has_turned, typed, typed_top = False, list[str](), self._y

        def put_text() -> None:
            if text := "".join(typed):
                part = Paragraph(text, line, style.font_size, style.line_height)
                self.pages[-1].append((part, np.array([left, typed_top])))
            typed.clear()

        for item in _items(paragraph):
            tag, has_turned = local_name(item), False
            typed_top = typed_top if typed else self._y
            if tag == "anchor":
                self.pages[-1].append((item, self._anchored(item, top, x, column)))
            elif tag in ("inline", "contentPart"):
                width, tall = (
                    _length(_attributes(item, "{*}extent").get(key, 0), EMU_PER_POINT) for key in ("cx", "cy")
                )
                if x > left and x + width > right:
                    self._y, x, height = self._y + height, left, style.line_height
                self.pages[-1].append((item, np.array([x, self._y])))
                x, height = x + width, max(height, tall)
            elif tag in ("t", "tab"):
                typed.append(item.text or "" if tag == "t" else "\t")
                x += len(typed[-1]) * _CHARACTER_WIDTH * style.font_size
                wraps = math.floor((x - left) / line)
                self._y, x = self._y + wraps * height, x - wraps * line
            else:
                put_text()
                self._y, x, height = self._y + (tag == "br") * height, left, style.line_height
                if cell_top is None and (tag != "br" or _attributes(item, ".").get("type") == "page"):
                    self._turn_page()
                    top, has_turned = self._y, tag == "br"
        put_text()
        if not has_turned:  # the end of a paragraph stays with the page break before it
            self._y += height + style.after
        if (
            _attributes(properties, "{*}sectPr/{*}pgSz")
            and _attributes(properties, "{*}sectPr/{*}type").get("val") != "continuous"
        ):
            self._turn_page()

    def _anchored(self, anchor: Element, paragraph_top: float, x: float, column: _Column) -> np.ndarray:
        across = {"page": 0, "leftMargin": 0, "rightMargin": self._body.right, None: self._body.left}
        down: dict[str | None, float] = {
            "page": 0,
            "topMargin": 0,
            "bottomMargin": self._bottom,
            "margin": self._top,
        }
        if column.cell_top is not None and _is_on(anchor.get("layoutInCell")):  # the cell stands for the page
            across, down = {None: column.left}, dict.fromkeys(down, column.cell_top)
        corner = []
        for axis, starts in zip(
            "HV", ({**across, "character": x}, {**down, "line": self._y, None: paragraph_top}), strict=True
        ):
            start = starts.get(_attributes(anchor, f"{{*}}position{axis}").get("relativeFrom"), starts[None])
            corner.append(
                start + _length(anchor.findtext(f"{{*}}position{axis}/{{*}}posOffset") or 0, EMU_PER_POINT)
            )
        return np.array(corner)
