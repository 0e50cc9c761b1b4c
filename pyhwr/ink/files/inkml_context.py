"""InkML's contexts: the channels, resolutions, brush and canvas transform that a trace is read with."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from pyhwr.ink.files import limits
from pyhwr.ink.files.styles import POINT_MM, Pen, parse_colour
from pyhwr.ink.files.xml import Element, local_name

_XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
# Office states the tablet's resolutions, but its values are in 1/100 mm, as its own bounding boxes show.
_OFFICE_SOURCE = re.compile(r"inkSrc\d+")
_MILLIMETRES = {
    "m": 1000,
    "cm": 10,
    "mm": 1,
    "in": 25.4,
    "pt": POINT_MM,
    "pc": 12 * POINT_MM,
    "himetric": 0.01,
}

_HIGHLIGHTER_OPACITY = 0.5
_BRUSH = ("color", "width", "height", "tip", "transparency", "rasterOp")

Attributes = dict[str, str]


@dataclass(frozen=True)
class Context:
    """channels: by upper-case name, in the order of a point's values. resolutions: value and units.

    brush: by property. affine: (2, 3 or more) rows that give the canvas's x and y from the channels and 1.
    """

    channels: dict[str, Attributes] = field(default_factory=lambda: {"X": {}, "Y": {}})
    resolutions: dict[str, tuple[float, str]] = field(default_factory=dict)
    brush: dict[str, Attributes] = field(default_factory=dict)
    affine: np.ndarray | None = None

    def step(self, channel: str) -> tuple[float, bool]:
        """The length of one unit of a channel, and whether that is known to be in millimetres."""
        resolution, units = self.resolutions.get(channel, (1.0, self.channels[channel].get("units", "")))
        length = _MILLIMETRES.get(units.removeprefix("1/"))
        is_length = length is not None and not units.startswith("1/")  # 0.1 mm, as against 10 to the mm
        return (length or 1) * (resolution if is_length else 1 / resolution), length is not None

    def sign(self, channel: str) -> int:
        return -1 if self.channels[channel].get("orientation") == "-ve" else 1

    def pen(self, millimetres: float | None) -> Pen:
        """millimetres: in one of the ink's units."""
        values = {name: attributes.get("value", "") for name, attributes in self.brush.items()}
        opacity = 1 - _number(values.get("transparency"), 0) / 255
        is_highlighter = values.get("rasterOp") == "maskPen" or (
            opacity < 1 and values.get("tip") == "rectangle"
        )
        if is_highlighter:
            opacity = min(opacity, _HIGHLIGHTER_OPACITY)
        elif values.get("rasterOp") == "noOperation":
            opacity = 0
        side = "height" if is_highlighter and "height" in values else "width"  # its tip is tall and thin
        units, width = self.brush.get(side, {}).get("units"), _number(values.get(side), 0) or None
        if width and units:
            width = (
                width * _MILLIMETRES[units] / millimetres if units in _MILLIMETRES and millimetres else None
            )
        colour, alpha = parse_colour(values.get("color"))
        return Pen(colour, width, opacity=alpha * opacity, is_highlighter=is_highlighter)


def _number(text: str | None, default: float) -> float:
    try:
        return float(text or "")
    except ValueError:
        return default


def element_id(element: Element) -> str:
    return element.get(_XML_ID) or element.get("id", "")


def _channels(trace_format: Element) -> dict[str, Attributes]:
    channels = {
        channel.get("name", "").upper(): dict(channel.attrib) for channel in trace_format.iter("{*}channel")
    }
    if not {"X", "Y"} <= channels.keys():
        raise ValueError("the trace format lacks the channel X or Y")
    return channels


def _resolutions(source: Element) -> dict[str, tuple[float, str]]:
    if _OFFICE_SOURCE.fullmatch(element_id(source)):
        return dict.fromkeys("XY", (1.0, "himetric"))
    found = {
        item.get("channel", "").upper(): (_number(item.get("value"), 0), item.get("units", ""))
        for item in source.iterfind(".//{*}channelProperty[@name='resolution']")
    }
    return {channel: resolution for channel, resolution in found.items() if 0 < resolution[0] < math.inf}


def _affine(transform: Element) -> np.ndarray | None:
    """Only affine mappings are applied. Drafts of the standard call their table `matrix`."""
    mapping = transform.find("{*}mapping")
    table = None if mapping is None else next(mapping.iterchildren("{*}affine", "{*}matrix"), None)
    if table is None:
        return None
    rows = [row.split() for row in (table.text or "").split(",")[:2]]
    if len(rows) < 2 or len(rows[0]) != len(rows[1]) or len(rows[0]) < 3:
        raise ValueError("an affine mapping lacks a row for x or y")
    return np.array(rows, dtype=np.float64)


class Contexts:
    """Follows the references within one `<ink>` element."""

    def __init__(self, root: Element) -> None:
        tags = ("context", "inkSource", "traceFormat", "brush", "canvasTransform")
        self._by_id = {(local_name(e), element_id(e)): e for e in root.iter(*(f"{{*}}{tag}" for tag in tags))}
        self._resolved: dict[Element, Context] = {}
        self._changes: dict[Element, dict] = {}
        self._default = Context()

    def _referred(self, element: Element, tag: str) -> Element | None:
        """None if there is no reference, or one to the default."""
        key = element.get(f"{tag}Ref", "").removeprefix("#")
        if key and not key.startswith("Default") and (tag, key) not in self._by_id and tag != "brush":
            raise ValueError(f"it refers to the {tag} {key[:40]!r}, which the file does not define")
        return self._by_id.get((tag, key)) if key else None

    def _changes_of(self, tag: str, element: Element | None, depth: int = 0) -> dict:
        """The fields of a context that this element sets; for None, those of the default."""
        if element is None:
            names = {"brush": "brush", "traceFormat": "channels", "inkSource": "resolutions"}
            return {names.get(tag, "affine"): getattr(Context(), names.get(tag, "affine"))}
        if element not in self._changes:
            _check_depth(depth)
            changes: dict
            if tag == "brush":
                inherited = self._changes_of(tag, self._referred(element, tag), depth + 1)["brush"]
                own = {item.get("name"): dict(item.attrib) for item in element.iter("{*}brushProperty")}
                changes = {
                    "brush": {name: value for name, value in (inherited | own).items() if name in _BRUSH}
                }
            elif tag == "inkSource":
                changes = {"resolutions": _resolutions(element), **self._parts(element, ("traceFormat",))}
            else:
                changes = (
                    {"channels": _channels(element)} if tag == "traceFormat" else {"affine": _affine(element)}
                )
            self._changes[element] = changes
        return self._changes[element]

    def _parts(self, element: Element, tags: tuple[str, ...]) -> dict:
        """What an element sets through its references and then through its children."""
        changes: dict = {}
        for tag in tags:
            if element.get(f"{tag}Ref"):
                changes |= self._changes_of(tag, self._referred(element, tag))
            if local_name(element) != "traceGroup" and (child := element.find(f"{{*}}{tag}")) is not None:
                changes |= self._changes_of(tag, child)
        return changes

    def apply(self, element: Element, current: Context, depth: int = 0) -> Context:
        """The context of a trace or group, or that which a `<context>` among the traces leaves in force."""
        _check_depth(depth)
        tag = local_name(element)
        if tag in ("traceFormat", "inkSource"):  # not the standard's way, but that of many corpora
            self._default = replace(self._default, **self._changes_of(tag, element))
            return replace(current, **self._changes_of(tag, element))
        if element.get("contextRef"):
            referred = self._referred(element, "context")
            if referred is not None and referred not in self._resolved:
                self.apply(referred, self._default, depth + 1)
            current = self._default if referred is None else self._resolved[referred]
        if tag != "context":
            return (
                replace(current, **self._parts(element, ("brush",))) if element.get("brushRef") else current
            )
        parts = self._parts(element, ("inkSource", "traceFormat", "brush", "canvasTransform"))
        self._resolved[element] = replace(current, **parts)
        return self._resolved[element]


def _check_depth(depth: int) -> None:
    if depth > limits.MAX_DEPTH:
        raise ValueError(f"its references form a loop, or a chain of more than {limits.MAX_DEPTH}")
