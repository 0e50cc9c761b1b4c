"""W3C InkML, as the standard has it and as Office, OneNote and handwriting corpora write it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.ink.document import TEXT_NAMES, WRITER_NAMES, Correction, Document, plain_name
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.draft import Span
from pyhwr.ink.files.geometry import bounding_box, lies_on
from pyhwr.ink.files.inkml_context import Context, Contexts, element_id
from pyhwr.ink.files.inkml_values import decode_trace
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.styles import Pen
from pyhwr.ink.files.xml import Element, local_name
from pyhwr.ink.y_axis import YAxis

# The types of the annotations with which pyhwr marks its version, a page and a correction.
VERSION_MARK, PAGE, CORRECTION = "pyhwr-version", "page", "correction"
VERSION = 1

_TRACE_DATA = ("{*}trace", "{*}traceGroup", "{*}traceView")


@dataclass(eq=False)
class Trace:
    """points: (points, 2 or 3) x, y and any time. touching: (points,) whether the pen is on the paper.

    continued_by: later traces that are part of the same stroke. continues: whether this is one of those.
    """

    points: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    touching: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    pen: Pen = field(default_factory=Pen)
    is_shown: bool = True
    continued_by: list["Trace"] = field(default_factory=list)
    continues: "Trace | None" = None


# What a trace, group or view stands for: some points of a trace, or a list of selections.
Selection = tuple[Trace, range] | list["Selection"]


def annotation(element: Element, names: tuple[str, ...]) -> str | None:
    """The text of an `<annotation>` of one of these types, or of such an element in `<annotationXML>`."""
    found: dict[str, str] = {}
    for child in element.iterchildren("{*}annotation", "{*}annotationXML", "{*}label"):
        for node in child.iter("{*}*"):
            tag = local_name(node)
            name = node.get("type", "") if tag.startswith("annotation") else tag
            if not len(node) and (text := (node.text or "").strip()):
                found.setdefault(plain_name(name), text)
    return next((found[name] for name in names if name in found), None)


def _own_annotation(element: Element, kind: str) -> str | None:
    """One of those that pyhwr writes. Its text may be empty."""
    found = element.find(f"{{*}}annotation[@type='{kind}']")
    return None if found is None else (found.text or "").strip()


def _touching(element: Element, values: dict[str, np.ndarray]) -> np.ndarray:
    """(points,) by the trace's type, its tip switch S or, if the type is left open, its force F."""
    kind, count = element.get("type", "penDown"), len(values["X"])
    state = values.get("S", values.get("F") if kind == "indeterminate" else None)
    if kind == "penUp" or state is None or not (kind == "indeterminate" or (state > 0).any()):
        return np.full(count, kind != "penUp")
    latest = np.maximum.accumulate(
        np.where(np.isnan(state), 0, np.arange(count))
    )  # a value holds until the next
    return np.nan_to_num(state[latest], nan=1) > 0


def _indices(text: str | None) -> list[int]:
    """A view's `from` or `to`, such as `2:5` for the fifth point of the second trace, counted from 0."""
    indices = [int(index) - 1 for index in text.split(":")] if text else []
    if min(indices, default=0) < 0:
        raise ValueError(f"the index {text!r} is below 1")
    return indices


def _between(selection: Selection, first: list[int], last: list[int]) -> Selection:
    if not (first or last):
        return selection
    part = slice(first[0] if first else None, last[0] + 1 if last else None)
    if isinstance(selection, tuple):
        return selection[0], selection[1][part]
    if inner := selection[part]:
        inner[-1] = _between(inner[-1], [], last[1:])
        inner[0] = _between(inner[0], first[1:], [])
    return inner


class InkElement:
    """The traces of one `<ink>` element, in the x units and the y direction of the first."""

    def __init__(self, root: Element, builder: Builder) -> None:
        self.traces: dict[Element, Trace] = {}
        self.millimetres: float | None = None
        self.y_sign = 1
        self._root, self._builder, self._contexts = root, builder, Contexts(root)
        self._by_id = {element_id(element): element for element in root.iter("{*}traceView", "{*}traceGroup")}
        self._by_id |= {element_id(element): element for element in root.iter("{*}trace")}
        self._selections: dict[Element, Selection] = {}
        self._unit, self._points_viewed = 0.0, 0
        commas = [(trace.text or "").count(",") for trace in root.iter("{*}trace")]
        limits.check(builder.name, points=sum(commas), strokes=len(commas))
        self._walk(root, Context(), is_shown=True)
        if not all(trace.is_shown for trace in self.traces.values()):
            self._show_viewed_definitions()

    def _walk(self, group: Element, context: Context | Exception, is_shown: bool) -> None:
        """A context among the traces holds for those after it. If it is damaged, so are they."""
        for element in group:
            tag = local_name(element)
            if tag == "definitions":
                self._walk(element, context, is_shown=False)
            elif tag == "traceGroup":
                self._walk(element, self._context(element, context), is_shown)
            elif tag == "trace":
                self.traces[element] = Trace(is_shown=is_shown)
                with self._builder.part(f"trace {len(self.traces)} (line {element.sourceline})"):
                    self._read_trace(element, self._context(element, context))
            elif tag in ("context", "traceFormat", "inkSource") and is_shown:
                context = self._context(element, context)

    def _context(self, element: Element, current: Context | Exception) -> Context | Exception:
        if isinstance(current, Exception) and not element.get("contextRef"):
            return current
        try:
            return self._contexts.apply(element, Context() if isinstance(current, Exception) else current)
        except ValueError as error:
            return error

    def _read_trace(self, element: Element, context: Context | Exception) -> None:
        if isinstance(context, Exception):
            raise ValueError(str(context))
        wanted = "XYTSF" if element.get("type") == "indeterminate" else "XYTS"
        values = decode_trace(element.text or "", list(context.channels), wanted)
        points = self._positions(values, context)
        if "T" in values:
            channel = context.channels["T"]
            offset = 0 if "respectTo" in channel else float(element.get("timeOffset") or 0)  # in ms
            points = np.column_stack(
                [points, values["T"] + offset / (1000 if channel.get("units") == "s" else 1)]
            )
        trace = self.traces[element]
        trace.points, trace.touching, trace.pen = (
            points,
            _touching(element, values),
            context.pen(self.millimetres),
        )
        key = element.get("priorRef", "").removeprefix("#")
        prior = self.traces.get(self._by_id.get(key)) if key else None
        if prior and prior is not trace and element.get("continuation") in ("middle", "end"):
            trace.continues = prior.continues or prior
            trace.continues.continued_by.append(trace)

    def _positions(self, values: dict[str, np.ndarray], context: Context) -> np.ndarray:
        """(points, 2)"""
        xy = np.column_stack([values["X"], values["Y"]])
        if context.affine is not None:
            columns = [list(context.channels).index(name) for name in "XY"]
            return xy @ context.affine[:, columns].T + context.affine[:, -1]
        (x_step, is_known), (y_step, _) = context.step("X"), context.step("Y")
        if not self._unit:
            self._unit, self.millimetres, self.y_sign = (
                x_step,
                x_step if is_known else None,
                context.sign("Y"),
            )
        return xy * [
            context.sign("X") * x_step / self._unit,
            self.y_sign * context.sign("Y") * y_step / self._unit,
        ]

    def _selection(self, element: Element, depth: int = 0) -> Selection:
        if element in self.traces:
            return self.traces[element], range(len(self.traces[element].points))
        if element not in self._selections:
            if depth > limits.MAX_DEPTH:
                raise ValueError("its views form a loop")
            if key := element.get("traceDataRef", "").removeprefix("#"):
                # Corpora have views of traces that were taken out.
                whole = self._selection(self._by_id[key], depth + 1) if key in self._by_id else []
            else:
                whole = [self._selection(child, depth + 1) for child in element.iterchildren(*_TRACE_DATA)]
            self._selections[element] = _between(
                whole, _indices(element.get("from")), _indices(element.get("to"))
            )
        return self._selections[element]

    def _viewed(self, element: Element) -> Iterator[tuple[Trace, range]]:
        waiting, seen = [self._selection(element)], set()
        while waiting:
            selection = waiting.pop()
            self._points_viewed += len(selection[1] if isinstance(selection, tuple) else selection)
            limits.check(self._builder.name, points=self._points_viewed)
            if isinstance(selection, tuple):
                yield selection
            elif id(selection) not in seen:
                seen.add(id(selection))
                waiting += selection

    def _show_viewed_definitions(self) -> None:
        for element in self._root.iterchildren("{*}traceGroup", "{*}traceView"):
            with self._builder.part(f"the view on line {element.sourceline}"):
                for trace, _ in self._viewed(element):
                    trace.is_shown = True

    def add_strokes(self, elements: Iterable[Element] | None = None) -> dict[Trace, Span]:
        """Gives these traces, or all, to the builder, and returns where each begins among its strokes."""
        builder, places = self._builder, {}
        for trace in (self.traces[element] for element in (self.traces if elements is None else elements)):
            if trace.continues or not trace.is_shown or not trace.touching.any():
                builder.skip()
                continue
            parts, start = [trace, *trace.continued_by], 0
            for part in parts:
                places[part], start = Span(builder.num_strokes, start), start + len(part.points)
            columns = min(part.points.shape[1] for part in parts)
            points = np.concatenate([part.points[:, :columns] for part in parts])
            touching = np.concatenate([part.touching for part in parts])
            with builder.stroke():
                builder.add(points, trace.pen, hidden=~touching)
        return places

    def add_labels(self, group: Element, places: dict[Trace, Span]) -> None:
        """Those of the outermost groups that have a transcript."""
        for inner in group.iterchildren("{*}traceGroup", "{*}traceView"):
            if (text := annotation(inner, TEXT_NAMES)) is None:
                self.add_labels(inner, places)
                continue
            with self._builder.part(f"the group on line {inner.sourceline}"):
                viewed = [(places[trace], points) for trace, points in self._viewed(inner) if trace in places]
                self._builder.label(
                    text, (Span(n, start + run.start, start + run.stop) for (n, start, _), run in viewed)
                )

    def add_pages(self, groups: list[Element]) -> dict[Trace, Span]:
        """Each group is a page. Traces that are in none of them lie on the first."""
        owner = {trace: group for group in groups for trace in group.iter("{*}trace")}
        on_page: dict[Element, list[Element]] = {group: [] for group in groups}
        for trace in self.traces:
            on_page[owner.get(trace, groups[0])].append(trace)
        places: dict[Trace, Span] = {}
        for group, traces in on_page.items():
            self._builder.start_page(millimetres=self.millimetres)
            with self._builder.part(f"the size of the page on line {group.sourceline}"):
                if corners := (_own_annotation(group, PAGE) or "").split():
                    self._builder.set_paper(
                        np.reshape(np.array(corners, float), (2, 2)), self.millimetres, None
                    )
            places |= self.add_strokes(traces)
        return places

    def corrections(self, places: dict[Trace, Span]) -> list[Correction]:
        found = []
        for group in self._root.iterchildren("{*}traceGroup"):
            if (text := _own_annotation(group, CORRECTION)) is not None:
                with self._builder.part(f"the correction on line {group.sourceline}"):
                    numbers = {places[trace].number for trace, _ in self._viewed(group) if trace in places}
                    found.append(Correction(text, tuple(sorted(numbers))))
        return found

    def box(self) -> np.ndarray | None:
        """(2, 2) the lowest and highest x and y of what is on the paper, highlights included."""
        return bounding_box(trace.points[trace.touching] for trace in self.traces.values() if trace.is_shown)


def _outermost_inks(element: Element) -> Iterator[Element]:
    if local_name(element) == "ink":
        yield element
    else:
        for child in element:
            yield from _outermost_inks(child)


def _from_mime(source: Source) -> list[Element]:
    """OneNote's web interface answers with a page's HTML and its InkML, between boundary lines."""
    parts = (part.partition("\n\n") for part in f"\n{source.text}".split("\n--"))
    bodies = [body for headers, _, body in parts if "application/inkml+xml" in headers]
    return [Source(body.encode(), source.name).xml for body in bodies]


def read(source: Source) -> Document:
    """Several `<ink>` elements share a page, unless one lies on top of those before it."""
    roots = [
        ink
        for root in ([source.xml] if source.root_tag else _from_mime(source))
        for ink in _outermost_inks(root)
    ]
    if not roots:
        raise InputError(f"{source.name}: holds no <ink> element. Export the ink again.")
    builder = Builder(source.name)
    inks = [InkElement(root, builder) for root in roots]
    y_sign, filled, corrections = inks[0].y_sign, None, []
    for root, ink in zip(roots, inks, strict=True):
        for trace in ink.traces.values():
            trace.points[:, 1] *= ink.y_sign * y_sign
        box = ink.box()
        version = _own_annotation(root, VERSION_MARK)
        if version not in (None, str(VERSION)):
            source.note_newer_version(f"{version} of pyhwr's pages")
        groups = [
            group
            for group in root.iterchildren("{*}traceGroup")
            if version and _own_annotation(group, PAGE) is not None
        ]
        if not groups and (ink is inks[0] or lies_on(box, filled)):
            builder.start_page(millimetres=ink.millimetres)
            filled = None
        filled = bounding_box(part for part in (box, filled) if part is not None)
        places = ink.add_pages(groups) if groups else ink.add_strokes()
        ink.add_labels(root, places)
        corrections += ink.corrections(places)
    texts = [text for root in roots if (text := annotation(root, TEXT_NAMES))]
    holders = (holder for root in roots for holder in (root, *root.iterchildren("{*}traceGroup")))
    writer = next(filter(None, (annotation(holder, WRITER_NAMES) for holder in holders)), None)
    document = builder.finish(YAxis.up if y_sign < 0 else YAxis.down, "\n".join(texts) or None, writer)
    return replace(document, corrections=tuple(corrections))
