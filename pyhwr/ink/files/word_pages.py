"""Where the drawings of a Word document lie. Lengths are in points.

The file places a drawing relative to its paragraph, and does not say where that paragraph is. So the text is
laid out roughly here: exactly enough for the empty paragraphs that handwritten pages are made of.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pyhwr.ink.files.xml import Element, local_name

EMU_PER_POINT = 12_700
_TWIPS_PER_POINT = 20
_LINE_HEIGHT = 1.2207  # of the font size, for Word's default fonts
_CHARACTER_WIDTH = 0.45  # of the font size


@dataclass(frozen=True)
class _Style:
    """line: the line spacing, in 240ths of a line if the rule is `auto`, and else in twips."""

    font_size: float = 10
    before: float = 0
    after: float = 0
    line: float = 240
    rule: str = "auto"

    def updated(self, paragraph: Element | None, run: Element | None) -> "_Style":
        """With what these paragraph and run properties set."""
        spacing, size = _attributes(paragraph, "{*}spacing"), _attributes(run, "{*}sz")
        changes: dict = {
            key: float(spacing[key]) / _TWIPS_PER_POINT for key in ("before", "after") if key in spacing
        }
        if "line" in spacing:
            changes |= {"line": float(spacing["line"]), "rule": spacing.get("lineRule", "auto")}
        return replace(self, **changes, font_size=float(size.get("val", 2 * self.font_size)) / 2)

    @property
    def line_height(self) -> float:
        single, given = self.font_size * _LINE_HEIGHT, self.line / _TWIPS_PER_POINT
        return {"exact": given, "atLeast": max(single, given)}.get(self.rule, single * self.line / 240)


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
            if own.get("default") in ("1", "true"):
                found[None] = found[own.get("styleId")]
    return found


def _items(holder: Element) -> Iterator[Element]:
    """A paragraph's text, breaks and drawings, but nothing inside those."""
    for child in holder:
        tag = local_name(child)
        if tag in ("t", "br", "lastRenderedPageBreak", "anchor", "inline", "contentPart"):
            yield child
        elif tag not in ("Fallback", "del", "pict"):
            yield from _items(child)


class WordPages:
    """pages: for each, its drawings with their (2,) top left corners. size: (2,) of a page."""

    def __init__(self, document: Element, styles: Element | None) -> None:
        section = document.find("{*}body/{*}sectPr")
        size, margins = _attributes(section, "{*}pgSz"), _attributes(section, "{*}pgMar")
        self.size = np.array([float(size.get("w", 12240)), float(size.get("h", 15840))]) / _TWIPS_PER_POINT
        sides = ("left", "top", "right", "bottom")
        self._left, self._top, right, bottom = (
            abs(float(margins.get(side, 1440))) / _TWIPS_PER_POINT for side in sides
        )
        self._right, self._bottom = self.size - [right, bottom]
        self._styles, self._y = _paragraph_styles(styles), self._top
        self.pages: list[list[tuple[Element, np.ndarray]]] = [[]]
        for paragraph in document.iter("{*}p"):
            if next(paragraph.iterancestors("{*}p"), None) is None:  # not in a text box
                self._add_paragraph(paragraph)

    def _turn_page(self) -> None:
        if self._y > self._top:
            self.pages.append([])
            self._y = self._top

    def _add_paragraph(self, paragraph: Element) -> None:
        properties = paragraph.find("{*}pPr")
        style = self._styles.get(_attributes(properties, "{*}pStyle").get("val"), self._styles[None])
        run = paragraph.find("{*}r[{*}t]/{*}rPr")
        style = style.updated(properties, paragraph.find("{*}pPr/{*}rPr") if run is None else run)
        if (
            self._y + style.line_height > self._bottom
            or paragraph.find("{*}pPr/{*}pageBreakBefore") is not None
        ):
            self._turn_page()
        top, x, height = self._y, self._left, style.line_height
        self._y += style.before
        has_turned = False
        for item in _items(paragraph):
            tag, has_turned = local_name(item), False
            if tag == "anchor":
                self.pages[-1].append((item, self._anchored(item, top, x)))
            elif tag in ("inline", "contentPart"):
                width, tall = (
                    float(_attributes(item, "{*}extent").get(key, 0)) / EMU_PER_POINT for key in ("cx", "cy")
                )
                if x > self._left and x + width > self._right:
                    self._y, x, height = self._y + height, self._left, style.line_height
                self.pages[-1].append((item, np.array([x, self._y])))
                x, height = x + width, max(height, tall)
            elif tag == "t":
                x += len(item.text or "") * _CHARACTER_WIDTH * style.font_size
                wraps = math.floor((x - self._left) / (line := max(self._right - self._left, 1)))
                self._y, x = self._y + wraps * height, x - wraps * line
            else:
                self._y, x, height = self._y + (tag == "br") * height, self._left, style.line_height
                if tag == "lastRenderedPageBreak" or _attributes(item, ".").get("type") == "page":
                    self._turn_page()
                    top, has_turned = self._y, tag == "br"
        if not has_turned:  # the end of a paragraph stays with the page break before it
            self._y += height + style.after
        if (
            _attributes(properties, "{*}sectPr/{*}pgSz")
            and _attributes(properties, "{*}sectPr/{*}type").get("val") != "continuous"
        ):
            self._turn_page()

    def _anchored(self, anchor: Element, paragraph_top: float, x: float) -> np.ndarray:
        origins = (
            {"page": 0, "leftMargin": 0, "rightMargin": self._right, "character": x, None: self._left},
            {
                "page": 0,
                "topMargin": 0,
                "bottomMargin": self._bottom,
                "margin": self._top,
                "line": self._y,
                None: paragraph_top,
            },
        )
        corner = []
        for axis, starts in zip("HV", origins, strict=True):
            start = starts.get(_attributes(anchor, f"{{*}}position{axis}").get("relativeFrom"), starts[None])
            corner.append(
                start + float(anchor.findtext(f"{{*}}position{axis}/{{*}}posOffset") or 0) / EMU_PER_POINT
            )
        return np.array(corner)
