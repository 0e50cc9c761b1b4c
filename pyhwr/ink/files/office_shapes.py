"""DrawingML, in which Office places all that is on a slide or in a drawing: frames, colours and text."""

import colorsys
import math
from collections.abc import Mapping

import numpy as np

from pyhwr.ink.contents import Mark
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.geometry import outline, shift, stretch, transformed, turn
from pyhwr.ink.files.styles import Colour, alignment, channels, parse_colour, rgb
from pyhwr.ink.files.xml import Element, local_name
from pyhwr.ink.ink import Ink

Palette = Mapping[str, int]  # a theme's colours by their names

EMU_PER_POINT = 12_700  # English metric units
WHOLE = 100_000  # of a percentage
_POINTS = {"pt": 1, "pc": 12, "pi": 12, "in": 72, "cm": 72 / 2.54, "mm": 72 / 25.4}
_GROUPS = ("grpSp", "wgp")
_OUTLINES = {"rect": "rectangle", "roundRect": "rectangle", "ellipse": "ellipse", "diamond": "diamond"}
_LINES = ("line", "straightConnector1")
_TEXT_INSET = np.array([7.2, 3.6])  # points
_LINE_HEIGHT = 1.2


def length(text: str | float, per_point: float) -> float:
    """In points, from a number of some parts of a point, or from a number with its unit, as in `2.5cm`."""
    text = str(text).strip()
    return float(text[:-2]) * _POINTS[text[-2:]] if text[-2:] in _POINTS else float(text) / per_point


def pair(holder: Element, tag: str) -> np.ndarray | None:
    """(2,) an offset or an extent."""
    if (element := holder.find(f"{{*}}{tag}")) is None:
        return None
    return np.array(
        [
            length(element.get(axis) or element.get(f"c{axis}") or 0, EMU_PER_POINT) * EMU_PER_POINT
            for axis in "xy"
        ]
    )


def _fitted(frame: Element | None, corner: np.ndarray, size: np.ndarray, scale: float) -> np.ndarray:
    """Takes a box into an `xfrm`, mirrored and turned. `scale` is used along an axis that has no size."""
    extent = None if frame is None else pair(frame, "ext")
    if frame is None or extent is None:
        return stretch(scale, scale) @ shift(*-corner)
    offset = pair(frame, "off")
    factors = np.where((size > 0) & (extent > 0), extent / np.where(size > 0, size, 1), scale)
    signs = [-1 if frame.get(flag) in ("1", "true") else 1 for flag in ("flipH", "flipV")]
    rotation = turn(math.radians(float(frame.get("rot") or 0) / 60_000))
    centre = extent / 2 + (0 if offset is None else offset)
    return shift(*centre) @ rotation @ stretch(*factors * signs) @ shift(*-(corner + size / 2))


def placement(item: Element, frame: Element | None, box: np.ndarray, scale: float) -> np.ndarray:
    """From a (2, 2) box in an item's own units to EMU on the slide or in the drawing."""
    matrix = _fitted(frame, box[0], box[1] - box[0], scale)
    for group in item.iterancestors():
        if local_name(group) in _GROUPS and (outer := group.find("{*}grpSpPr/{*}xfrm")) is not None:
            corner, size = pair(outer, "chOff"), pair(outer, "chExt")
            if corner is not None and size is not None:
                matrix = _fitted(outer, corner, size, 1) @ matrix
    return matrix


def colour_in(holder: Element | None, palette: Palette) -> Colour:
    """The colour that an element such as `solidFill` holds."""
    if holder is None or not len(holder):
        return Colour()
    value = holder[0].get("lastClr") or holder[0].get("val", "")
    base = palette.get(value) if local_name(holder[0]) == "schemeClr" else parse_colour(f"#{value}").rgb
    base = parse_colour(value).rgb if base is None and local_name(holder[0]) == "prstClr" else base
    if base is None:
        return Colour()
    changes = {local_name(change): change.get("val", "0") for change in holder[0]}
    share = {
        name: float(text[:-1]) / 100 if text.endswith("%") else float(text) / WHOLE
        for name, text in changes.items()
    }
    hue, light, saturation = colorsys.rgb_to_hls(*channels(base).tolist())
    light = light * share.get("lumMod", 1) * share.get("shade", 1) + share.get("lumOff", 0)
    light = 1 - (1 - light) * share.get("tint", 1)
    return Colour(rgb(*colorsys.hls_to_rgb(hue, light, saturation)), share.get("alpha", 1))


def _paint(properties: Element | None, style: Element | None, palette: Palette) -> Colour:
    """A shape's own filling or line, or else that of its style."""
    if properties is not None and (
        own := [child for child in properties if local_name(child).endswith("Fill")]
    ):
        return colour_in(own[0], palette) if local_name(own[0]) == "solidFill" else Colour()
    return Colour() if style is None or style.get("idx") == "0" else colour_in(style, palette)


def add_outline(
    builder: Builder, shape: Element, matrix: np.ndarray, size: np.ndarray, palette: Palette
) -> None:
    """Boxes, ellipses, diamonds and straight lines. Other shapes show only their text."""
    geometry = shape.find("{*}spPr/{*}prstGeom")
    if (kind := "" if geometry is None else geometry.get("prst", "")) not in (*_OUTLINES, *_LINES):
        return
    points = transformed(
        np.array([[0, 0], size]) if kind in _LINES else outline(_OUTLINES[kind], *size), matrix
    )
    builder.fill(points, _paint(shape.find("{*}spPr"), shape.find("{*}style/{*}fillRef"), palette))
    line = shape.find("{*}spPr/{*}ln")
    colour, alpha = _paint(line, shape.find("{*}style/{*}lnRef"), palette)
    if colour is not None:
        width = 1.0 if line is None else float(line.get("w", EMU_PER_POINT)) / EMU_PER_POINT
        builder.show(Mark("shape", Ink.from_strokes([points]), colour=colour, width=width, opacity=alpha))


def _paragraph_text(paragraph: Element) -> str:
    return "".join(
        part.text or "" if local_name(part) == "t" else "\n" for part in paragraph.iter("{*}t", "{*}br")
    )


def add_text(
    builder: Builder, shape: Element, matrix: np.ndarray, size: np.ndarray, palette: Palette, font_size: float
) -> None:
    """All of it is set as its first run is. A table gives a line for each row. font_size: the default."""
    rows = [[*row.iter("{*}p")] for row in shape.iter("{*}tr")] or [
        [paragraph] for paragraph in shape.iter("{*}p")
    ]
    text = "\n".join("\t".join(map(_paragraph_text, row)) for row in rows)
    run, paragraph, body = (shape.find(f".//{{*}}{path}") for path in ("r/{*}rPr", "p/{*}pPr", "bodyPr"))
    style, layout = ({} if element is None else dict(element.attrib) for element in (run, body))
    font_size = float(style.get("sz", 100 * font_size)) / 100
    colour = colour_in(None if run is None else run.find("{*}solidFill"), palette).rgb
    colour = colour_in(shape.find("{*}style/{*}fontRef"), palette).rgb if colour is None else colour
    room = size[1] - 2 * _TEXT_INSET[1] - len(text.splitlines()) * font_size * _LINE_HEIGHT
    drop = room * {"ctr": 0.5, "b": 1}.get(layout.get("anchor", ""), 0)
    builder.add_text(
        *(
            text,
            matrix @ shift(_TEXT_INSET[0], _TEXT_INSET[1] + drop),
            font_size,
            size[0] - 2 * _TEXT_INSET[0],
        ),
        colour=palette.get("tx1") if colour is None else colour,
        bold=style.get("b") in ("1", "true"),
        italic=style.get("i") in ("1", "true"),
        align=alignment(None if paragraph is None else paragraph.get("algn")),
        wraps=layout.get("wrap") != "none",
    )
