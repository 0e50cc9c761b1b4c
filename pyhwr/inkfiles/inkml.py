"""Reading W3C InkML, with the contexts and difference coding that Office and OneNote use."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pyhwr.errors import InputError
from pyhwr.ink.document import (
    SKIPPED,
    TEXT_NAMES,
    WRITER_NAMES,
    Document,
    StrokeLabel,
    YAxis,
    make_pages,
    plain_name,
)
from pyhwr.inkfiles import limits
from pyhwr.inkfiles.source import Source
from pyhwr.inkfiles.xml import Element, local_name

ROOT_TAG = "ink"
MAX_CONTEXT_CHAIN = 100

_XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
_VALUE = re.compile(
    r"""\s*(?:([!'"])\s*)?((?:-\s*)?(?:#[0-9A-Fa-f]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|[TF*?]|(?i:nan))"""
)
# Office states the tablet's resolutions, but its values are in 1/100 mm, as its own bounding boxes show.
_OFFICE_SOURCE = re.compile(r"inkSrc\d+")
_MILLIMETRES = {"m": 1000, "cm": 10, "mm": 1, "in": 25.4, "pt": 25.4 / 72, "pc": 25.4 / 6, "himetric": 0.01}


@dataclass(frozen=True)
class _Context:
    """channels: by upper-case name, in the order of a point's values. steps: the length of one unit."""

    channels: dict[str, Element | None] = field(default_factory=lambda: {"X": None, "Y": None})
    steps: dict[str, float] = field(default_factory=dict)
    highlighter: bool = False

    def scale(self, name: str) -> float:
        channel = self.channels[name]
        if channel is None:
            return 1.0
        step = self.steps.get(name, _MILLIMETRES.get(channel.get("units", ""), 1.0))
        return -step if channel.get("orientation") == "-ve" else step


def _id(element: Element) -> str:
    return element.get(_XML_ID) or element.get("id", "")


def _number(word: str) -> float:
    word = "".join(word.split())
    return float.fromhex(word.replace("#", "")) if "#" in word else float(word)


def _decode_channel(values: list[tuple[str, str]]) -> list[float]:
    """A prefix says whether this and later values are explicit (!), first (') or second (") differences."""
    decoded, order, position, velocity, acceleration = [], "!", 0.0, 0.0, 0.0
    for prefix, word in values:
        order = prefix or order
        if word == "?" or word.lower() == "nan":
            decoded.append(math.nan)
            continue
        if order == "!":
            target = position if word == "*" else _number(word)
            step, position = target - position if decoded else 0.0, target
        else:
            if order == "'":
                step = velocity if word == "*" else _number(word)
            else:
                step = velocity + (acceleration if word == "*" else _number(word))
            position += step
        velocity, acceleration = step, step - velocity
        decoded.append(position)
    return decoded


def _values(point: str, count: int) -> list[tuple[str, str]]:
    """The prefix and text of a point's first `count` values. No space need stand between them."""
    values: list[tuple[str, str]] = []
    position = 0
    while len(values) < count and (match := _VALUE.match(point, position)):
        values.append((match[1], match[2]))
        position = match.end()
    if len(values) < count and point[position:].strip():
        raise ValueError(f"{point.strip()[:40]!r} is not a list of numbers")
    return values


def _trace_points(text: str, context: _Context) -> np.ndarray:
    """(points, 2 or 3) x, y and any time."""
    names = list(context.channels)
    columns = [names.index(name) for name in ("X", "Y", "T") if name in names]
    points = [_values(point, max(columns) + 1) for point in text.split(",") if point.strip()]
    if not points:
        return SKIPPED
    fewest = min(map(len, points))
    if fewest <= max(columns[:2]):
        raise ValueError("a point lacks x or y")
    return np.array([_decode_channel([point[c] for point in points]) for c in columns if c < fewest]).T


def _annotation(element: Element, types: tuple[str, ...]) -> str | None:
    found = {plain_name(note.get("type", "")): note.text or "" for note in element.iterfind("{*}annotation")}
    return next((found[kind].strip() for kind in types if found.get(kind, "").strip()), None)


class _Reader:
    def __init__(self, root: Element, name: object) -> None:
        self.name = name
        self.by_id = {(local_name(e), _id(e)): e for e in root.iter("{*}*")}
        self.changes: dict[Element, dict] = {}
        self.strokes: list[np.ndarray] = []
        self.numbers: dict[Element, int] = {}
        self.unit: float | None = None

    def _fail(self, element: Element, problem: str) -> InputError:
        return InputError(f"{self.name}, line {element.sourceline}: {problem}. Export the ink again.")

    def _referred(self, element: Element, tag: str) -> Element | None:
        key = element.get(f"{tag}Ref", "").removeprefix("#")
        if key and not key.startswith("Default") and (tag, key) not in self.by_id and tag != "brush":
            raise self._fail(element, f"refers to the {tag} {key!r}, which the file does not define")
        return self.by_id.get((tag, key)) if key else None

    def _settings(self, element: Element, depth: int = 0) -> dict:
        """The fields of the context that an element sets, itself or through what it refers to."""
        if element in self.changes:
            return self.changes[element]
        if depth > MAX_CONTEXT_CHAIN:
            raise self._fail(element, f"contexts form a loop, or a chain of more than {MAX_CONTEXT_CHAIN}")
        kind, settings = local_name(element), {}
        for tag in ("context", "inkSource", "traceFormat", "brush"):
            inner = element.find(f"{{*}}{tag}") if kind in ("context", "inkSource") else None
            for part in (self._referred(element, tag), inner):
                if part is not None:
                    settings.update(self._settings(part, depth + 1))
        if kind == "traceFormat":
            settings["channels"] = {c.get("name", "").upper(): c for c in element.iter("{*}channel")}
            if not {"X", "Y"} <= settings["channels"].keys():
                raise self._fail(element, "the trace format lacks the channel X or Y")
        elif kind == "inkSource":
            settings["steps"] = dict(self._steps(element))
        elif kind == "brush":
            properties = {p.get("name"): p.get("value") for p in element.iter("{*}brushProperty")}
            settings["highlighter"] = properties.get("rasterOp") == "maskPen"
        self.changes[element] = settings
        return settings

    def _steps(self, source: Element) -> Iterator[tuple[str, float]]:
        """A tablet may count x and y in different steps."""
        if _OFFICE_SOURCE.fullmatch(_id(source)):
            yield from dict.fromkeys("XY", _MILLIMETRES["himetric"]).items()
            return
        for item in source.iterfind(".//{*}channelProperty[@name='resolution']"):
            try:
                resolution = float(item.get("value", ""))
            except ValueError:
                raise self._fail(item, "a resolution is not a number") from None
            if 0 < resolution < math.inf:
                length = _MILLIMETRES.get(item.get("units", "").removeprefix("1/"), 1.0)
                yield item.get("channel", "").upper(), length / resolution

    def walk(self, group: Element, context: _Context) -> None:
        """A context or format among the traces holds for those after it."""
        for element in group:
            match local_name(element):
                case "context" | "traceFormat" | "inkSource":
                    context = replace(context, **self._settings(element))
                case "traceGroup":
                    self.walk(element, replace(context, **self._settings(element)))
                case "trace":
                    self.add(element, replace(context, **self._settings(element)))
                case "definitions" if element.find(".//{*}trace") is not None:
                    self.walk(element, context)

    def add(self, trace: Element, context: _Context) -> None:
        self.numbers[trace] = len(self.strokes)
        if context.highlighter or trace.get("type") == "penUp":
            self.strokes.append(SKIPPED)
            return
        try:
            points = _trace_points(trace.text or "", context)
        except (ValueError, OverflowError) as error:
            raise self._fail(trace, f"trace {len(self.strokes) + 1} is damaged: {error}") from None
        self.unit = self.unit or abs(context.scale("X"))
        points[:, :2] *= context.scale("X") / self.unit, context.scale("Y") / self.unit
        self.strokes.append(points if np.isfinite(points[:, :2]).all(axis=1).any() else SKIPPED)

    def labels(self, group: Element) -> Iterator[StrokeLabel]:
        """The outermost groups that have a transcript."""
        for inner in group:
            if local_name(inner) not in ("traceGroup", "traceView"):
                continue
            if (text := _annotation(inner, TEXT_NAMES)) is None:
                yield from self.labels(inner)
                continue
            views = (view.get("traceDataRef", "").removeprefix("#") for view in inner.iter("{*}traceView"))
            traces = {*inner.iter("{*}trace"), *(self.by_id.get(("trace", key)) for key in views)}
            numbers = sorted(self.numbers[trace] for trace in traces if trace in self.numbers)
            yield StrokeLabel(
                text, np.array([number for number in numbers if len(self.strokes[number])], np.int64)
            )


def read(source: Source) -> Document:
    """One page, in the x units of the first trace. Pen-up and highlighter traces are left out."""
    root, name = next(source.xml.iter("{*}ink")), source.name
    commas = [(trace.text or "").count(",") for trace in root.iter("{*}trace")]
    limits.check(name, points=sum(commas), strokes=len(commas))
    reader = _Reader(root, name)
    reader.walk(root, _Context())
    return Document(
        make_pages([reader.strokes], name),
        YAxis.up,
        text=_annotation(root, TEXT_NAMES),
        writer=_annotation(root, WRITER_NAMES),
        labels=tuple(reader.labels(root)),
    ).flipped()
