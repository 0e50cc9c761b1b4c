"""Following an SVG picture's elements, to find what it paints. Nothing outside the picture is opened."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import svgelements
import tinycss2

from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.geometry import outline
from pyhwr.ink.files.painting import (
    Box,
    Budget,
    Image,
    Item,
    Painted,
    Text,
    Transform,
    as_xy,
    cubic,
    narrowed,
)
from pyhwr.ink.files.pictures import embedded
from pyhwr.ink.files.styles import BLACK, Colour, data_url, parse_colour
from pyhwr.ink.files.xml import Element, local_name

Style = dict[str, str]

_INHERITED = {
    *("fill", "stroke", "stroke-width", "fill-opacity", "stroke-opacity", "fill-rule", "stroke-dasharray"),
    *("color", "visibility", "font-size", "font-family", "text-anchor"),
}
_PROPERTIES = {*_INHERITED, "opacity", "display", "mix-blend-mode", "clip-path", "mask", "background-color"}
_GROUPS = ("g", "a", "svg", "switch", "symbol")
_SHAPES = ("path", "polyline", "polygon", "line", "rect", "circle", "ellipse")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_SIMPLE_SELECTOR = re.compile(r"[.#]?[\w-]+")
_ARC_POINTS = 8  # in half a turn
_FONT_SIZE = 16
_DEFAULT_SIZE = (300, 150)
_MASKED_OPACITY = 0.99  # under a mask, paint may not cover


class _Context(NamedTuple):
    """viewport: the width and height that percentages refer to."""

    transform: Transform
    style: Style
    viewport: tuple[float, float]
    opacity: float = 1.0
    multiplies: bool = False
    clip: Box | None = None
    is_clip_exact: bool = True


@lru_cache(maxsize=1024)
def _declarations(text: str) -> Style:
    parsed = tinycss2.parse_blocks_contents(text, skip_comments=True, skip_whitespace=True)
    return {
        item.lower_name: tinycss2.serialize(item.value).strip()
        for item in parsed
        if item.type == "declaration"
    }


@lru_cache(maxsize=1024)
def _length(text: str | None, whole: float = 0) -> float:
    """In pixels. whole: what a percentage is of."""
    value = svgelements.Length(text or 0).value(
        ppi=96, relative_length=whole, font_size=_FONT_SIZE, font_height=_FONT_SIZE / 2
    )
    return float(value) if isinstance(value, int | float) else 0.0


def _numbers(text: str | None) -> list[float]:
    return [float(number) for number in _NUMBER.findall(text or "")]


@lru_cache(maxsize=256)
def _transform(text: str) -> Transform:
    matrix = svgelements.Matrix(text)
    return Transform.of((matrix.a, matrix.b, matrix.c, matrix.d, matrix.e, matrix.f))


def _path(data: str) -> list[list[complex]]:
    subpaths: list[list[complex]] = []
    for segment in svgelements.Path(data):
        end = complex(segment.end.x, segment.end.y)
        if isinstance(segment, svgelements.Move) or not subpaths:
            subpaths.append([end])
        elif isinstance(segment, svgelements.CubicBezier):
            subpaths[-1] += cubic(subpaths[-1][-1], complex(segment.control1), complex(segment.control2), end)
        elif isinstance(segment, svgelements.QuadraticBezier):
            start, control = subpaths[-1][-1], complex(segment.control)
            subpaths[-1] += cubic(start, (start + 2 * control) / 3, (end + 2 * control) / 3, end)
        elif isinstance(segment, svgelements.Arc) and segment.sweep:
            count = int(min(abs(segment.sweep), 7) / np.pi * _ARC_POINTS) + 1
            subpaths[-1] += [*(complex(x, y) for x, y in segment.npoint(np.arange(1, count) / count)), end]
        else:
            subpaths[-1].append(end)
    return subpaths


def _subpaths(element: Element, tag: str, viewport: tuple[float, float]) -> list[list[complex]]:
    def point(x: str, y: str) -> complex:
        return complex(_length(element.get(x), viewport[0]), _length(element.get(y), viewport[1]))

    if tag == "path":
        return _path(element.get("d", ""))
    if tag == "line":
        return [[point("x1", "y1"), point("x2", "y2")]]
    if tag in ("polyline", "polygon"):
        values = _numbers(element.get("points"))
        points = [complex(x, y) for x, y in zip(values[::2], values[1::2], strict=False)]
        return [points + points[:1] * (tag == "polygon")] * bool(points)
    if tag == "rect":
        corner, size = point("x", "y"), point("width", "height")
    else:
        radii = point("rx", "ry") if tag == "ellipse" else point("r", "r")
        corner, size = point("cx", "cy") - radii, 2 * radii
    points = (
        outline("rectangle" if tag == "rect" else "ellipse", size.real, size.imag) @ [1, 1j] + corner
    ).tolist()
    return [[*points[:-1], points[0]]] if size.real > 0 and size.imag > 0 else []


def size_of(svg: Element, outer: tuple[float, float] | None = None) -> tuple[float, float] | None:
    """Of an `svg` element, in pixels; None if it gives none."""
    view = _numbers(svg.get("viewBox"))[2:4]
    whole = outer or (view if len(view) == 2 else (0, 0))
    width, height = (
        _length(svg.get(side, "100%"), full) for side, full in zip(("width", "height"), whole, strict=True)
    )
    return (width, height) if 0 < width < np.inf and 0 < height < np.inf else None


class SvgPainter:
    """Damage to an element is reported to the builder, and the others are painted."""

    def __init__(self, root: Element, builder: Builder) -> None:
        self._builder, self._budget = builder, Budget(builder.name)
        self._by_id = {key: element for element in root.iter() if (key := element.get("id"))}
        self._rules: dict[str, Style] = defaultdict(dict)
        self._outlines: dict[Element, list[list[complex]]] = {}
        self._weights: dict[Element, int] = {}
        for sheet in root.iter("{*}style"):
            for rule in tinycss2.parse_stylesheet(sheet.text or "", skip_comments=True, skip_whitespace=True):
                selectors = (
                    tinycss2.serialize(rule.prelude).split(",") if rule.type == "qualified-rule" else []
                )
                for selector in filter(_SIMPLE_SELECTOR.fullmatch, map(str.strip, selectors)):
                    self._rules[selector] |= _declarations(tinycss2.serialize(rule.content))
        self._budget.spend(steps=self._weight(root, 0))

    def _target(self, use: Element) -> Element | None:
        link = use.get("href") or use.get("{http://www.w3.org/1999/xlink}href", "")
        return self._by_id.get(link[1:]) if link.startswith("#") else None

    def _weight(self, element: Element, depth: int) -> int:
        """The steps that painting it takes. Each `use` repeats another element, so they can multiply."""
        if depth > limits.MAX_DEPTH:
            raise limits.too_deep(self._builder.name)
        if element not in self._weights:
            target = self._target(element) if local_name(element) == "use" else None
            inner = sum(self._weight(child, depth + 1) for child in (element if target is None else [target]))
            self._weights[element] = 4 + inner + len(element.get("d") or element.get("points") or "") // 64
        return self._weights[element]

    def own_style(self, element: Element) -> Style:
        style = {name: value for name, value in element.items() if name in _PROPERTIES}
        if self._rules:
            classes = (f".{name}" for name in element.get("class", "").split())
            for selector in (local_name(element), *classes, f"#{element.get('id')}"):
                style |= self._rules.get(selector, {})
        return style | _declarations(element.get("style", ""))

    def _entered(self, element: Element, outer: _Context) -> _Context | None:
        """The context within an element; None if it is not shown."""
        own = self.own_style(element)
        if own.get("display") == "none":
            return None
        inherited = {name: value for name, value in own.items() if name in _INHERITED and value != "inherit"}
        text = element.get("transform")
        return outer._replace(
            transform=outer.transform.after(_transform(text)) if text else outer.transform,
            style=outer.style | inherited if inherited else outer.style,
            opacity=outer.opacity
            * _length(own.get("opacity", "1"), 1)
            * (_MASKED_OPACITY if "mask" in own else 1),
            multiplies=outer.multiplies or own.get("mix-blend-mode") in ("multiply", "darken"),
            is_clip_exact=outer.is_clip_exact and "clip-path" not in own,
        )

    def _viewed(self, svg: Element, context: _Context, size: tuple[float, float]) -> _Context:
        if len(view := _numbers(svg.get("viewBox"))) != 4 or min(view[2:]) <= 0:
            return context._replace(viewport=size)
        fitted = svgelements.Viewbox.viewbox_transform(0, 0, *size, *view, svg.get("preserveAspectRatio"))
        return context._replace(
            transform=context.transform.after(_transform(fitted)), viewport=(view[2], view[3])
        )

    def _colour(self, context: _Context, name: str, default: str) -> Colour:
        value = context.style.get(name, default)
        if value == "none" or value.startswith("url("):
            return Colour()
        colour, alpha = parse_colour(context.style.get("color") if value.lower() == "currentcolor" else value)
        return Colour(
            colour or BLACK, alpha * context.opacity * _length(context.style.get(f"{name}-opacity", "1"), 1)
        )

    def _shape(self, element: Element, tag: str, context: _Context) -> Painted:
        style, (across, down, origin) = context.style, context.transform
        if element not in self._outlines:
            self._outlines[element] = _subpaths(element, tag, context.viewport)
        subpaths = [
            [p.real * across + p.imag * down + origin for p in subpath] for subpath in self._outlines[element]
        ]
        self._budget.spend(points=sum(map(len, subpaths)))
        scale = context.transform.scale
        width = scale * _length(style.get("stroke-width", "1"), context.viewport[0])
        return Painted(
            subpaths,
            self._colour(context, "stroke", "none") if width else Colour(),
            width,
            Colour() if tag == "line" else self._colour(context, "fill", "black"),
            style.get("fill-rule") == "evenodd",
            tuple(scale * length for length in _numbers(style.get("stroke-dasharray"))[:4]),
            *(context.clip, context.is_clip_exact, context.multiplies),
        )

    def _texts(self, element: Element, context: _Context, start: complex) -> Iterator[Text]:
        """A `tspan` with a place of its own starts a line."""
        style = context.style
        size = _length(style.get("font-size"), _FONT_SIZE) or _FONT_SIZE
        x, y = (
            (_numbers(element.get(axis)) or [at])[0] for axis, at in (("x", start.real), ("y", start.imag))
        )
        start = complex(x, y + _length(element.get("dy", "0").replace("em", "e2%"), size))
        lines = [child for child in element if child.get("x") or child.get("y")]
        text = " ".join((element.text or "" if lines else "".join(element.itertext())).split())
        placement = context.transform.after(Transform(origin=start)).matrix
        yield Text(
            text,
            placement,
            size,
            self._colour(context, "fill", "black").rgb,
            style.get("font-family", ""),
            style.get("text-anchor", ""),
        )
        for line in lines:
            if inner := self._entered(line, context):
                yield from self._texts(line, inner, start)
                start += 1j * _length(line.get("dy", "0").replace("em", "e2%"), size)

    def _paint(self, element: Element, outer: _Context, items: list[Item]) -> None:
        tag = local_name(element)
        if tag not in (*_GROUPS, *_SHAPES, "use", "image", "text") or not (
            context := self._entered(element, outer)
        ):
            return
        if tag in ("svg", "use", "image"):
            corner = complex(
                *(_length(element.get(axis), whole) for axis, whole in zip("xy", outer.viewport, strict=True))
            )
            context = context._replace(transform=context.transform.after(Transform(origin=corner)))
        size = size_of(element, outer.viewport) if tag in ("svg", "image") else None
        if tag == "svg" and size:
            clip = narrowed(context.clip, context.transform.box(0, 0, *size))
            context = self._viewed(element, context._replace(clip=clip), size)
        if tag in _GROUPS:
            self._paint_children(element, context, items)
        elif tag == "use" and (target := self._target(element)) is not None:
            self._paint(target, context, items)
        elif context.style.get("visibility") in ("hidden", "collapse"):
            return
        elif tag in _SHAPES:
            items.append(self._shape(element, tag, context))
        elif tag == "text":
            items += self._texts(element, context, 0)
        elif tag == "image" and size:
            link = element.get("href") or element.get("{http://www.w3.org/1999/xlink}href")
            corners = as_xy([context.transform.at(*place) for place in ((0, 0), (size[0], 0), (0, size[1]))])
            items.append(
                Image(corners, embedded(f"the picture on line {element.sourceline}", data_url(link)))
            )

    def _paint_children(self, group: Element, context: _Context, items: list[Item]) -> None:
        for child in group:
            if local_name(child) != "symbol":
                with self._builder.part(f"the element on line {child.sourceline}"):
                    self._paint(child, context, items)

    def paint(self, svg: Element, page: Element) -> list[Item]:
        """An `svg` element, or one page in it, in pixels from its top left corner."""
        items: list[Item] = []
        size = size_of(svg)
        if context := self._entered(svg, _Context(Transform(), {}, size or _DEFAULT_SIZE)):
            self._paint_children(page, self._viewed(svg, context, size) if size else context, items)
        return items
