"""Following a PDF page's content streams and annotations, to find the paths that it paints."""

import warnings
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import pikepdf

from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import DAMAGE
from pyhwr.ink.files.painting import (
    Box,
    Budget,
    Image,
    Item,
    Painted,
    Transform,
    as_xy,
    cubic,
    is_rectangle,
    narrowed,
)
from pyhwr.ink.files.pdf_file import MAX_STREAM_BYTES, cause
from pyhwr.ink.files.styles import BLACK, Colour, rgb

_STROKING, _FILLING = ("S", "s", "B", "B*", "b", "b*"), ("f", "F", "f*", "B", "B*", "b", "b*")
_PAINTING = {*_STROKING, *_FILLING, "n"}
_OPERATORS = " ".join(
    [*_PAINTING, "m l c v y re h W W* q Q cm w d gs g G rg RG k K cs CS sc SC scn SCN Do BDC BMC EMC BT Tr"]
)
_HIDDEN_FLAGS = 2 | 32  # of an annotation: hidden, and not for viewing
_NOT_DRAWN = ("/Popup", "/Link", "/Widget", "/Text", "/Highlight", "/Underline", "/StrikeOut", "/Squiggly")
_INVISIBLE_TEXT = 3
_CHUNK_BYTES = 2**22
_FORM_WEIGHT = 30  # operators that take as long as entering a form
_MASKED_OPACITY = 0.99  # under a soft mask, paint may not cover
_MAX_WORDS = 2**23  # of one stream; qpdf makes an object of each
_SPACES = bytes.maketrans(b"\0\t\n\f\r", b" " * 5)
_WORD_STARTS = bytes(code if code == ord(" ") else ord("x") for code in range(256))


@dataclass
class _State:
    transform: Transform
    line: int | None = BLACK
    fill: int | None = BLACK
    width: float = 1.0
    dashes: tuple[float, ...] = ()
    line_alpha: float = 1.0
    fill_alpha: float = 1.0
    group_alpha: float = 1.0
    is_masked: bool = False
    multiplies: bool = False
    group_multiplies: bool = False
    clip: Box | None = None
    is_clip_exact: bool = True
    is_pen: bool = False


def _is_stream(thing: Any) -> bool:
    return isinstance(thing, pikepdf.Stream)


def _streams(page: Any) -> list[Any]:
    contents = page.obj.get("/Contents", [])
    return [contents] if _is_stream(contents) else list(contents)


def _colour(operands: Any) -> int | None:
    """The number of values tells the colour space well enough. A pattern has no colour."""
    if not len(operands) or isinstance(operands[-1], pikepdf.Name):
        return None
    values = [float(value) for value in operands]
    if len(values) == 4:
        return rgb(*((1 - value) * (1 - values[3]) for value in values[:3]))
    return rgb(*values) if len(values) == 3 else rgb(*values[:1] * 3)


class PdfPainter:
    """Paints the pages of one file. After `paint`, `has_text` and `has_hidden_text` tell of that page."""

    def __init__(self, pdf: pikepdf.Pdf, name: object) -> None:
        self._name, self._bytes, self._segments = name, 0, 0
        # A form without resources of its own may be more than was foreseen, so the work is counted twice.
        self._budget, self._painted = Budget(name), Budget(name)
        self._weights: dict[tuple[int, int], int] = {}
        self._forms: dict[tuple[int, int], list[tuple[str, Any]]] = {}
        self._items: list[Item] = []
        self.has_text = self.has_hidden_text = False
        root: Any = pdf.Root
        layers = root.get("/OCProperties", {}).get("/D", {})
        self._hidden_layers = {layer.objgen for layer in layers.get("/OFF", [])}

    def _count(self, streams: list[Any]) -> int:
        """Checks the size of a page or a form, and returns a bound on the lines and objects that it draws."""
        words, drawn = 0, 0
        for stream in streams:
            try:
                content = memoryview(stream.get_stream_buffer())
            except (pikepdf.PikepdfError, RuntimeError) as error:
                if "memory limit" in str(error):
                    raise self._too_large(f"{MAX_STREAM_BYTES >> 20} MB") from None
                raise ValueError(f"its content is damaged ({cause(error)})") from None
            self._bytes += len(content)
            limits.check(self._name, bytes=self._bytes)
            for start in range(0, len(content), _CHUNK_BYTES):
                text = bytes(content[start : start + _CHUNK_BYTES]).translate(_SPACES)
                words += text.translate(_WORD_STARTS).count(b" x")
                if words > _MAX_WORDS:
                    raise self._too_large(f"{_MAX_WORDS:,} numbers and operators")
                self._segments += text.count(b" l ") + text.count(b" c ")
                drawn += text.count(b" m") + text.count(b"Do")
                limits.check(self._name, elements=words, points=self._segments)
        return drawn

    def survey(self, page: pikepdf.Page) -> bool:
        """Whether a page may have ink. Call this for all pages first, so that the limits hold at once."""
        try:
            return bool(self._count(_streams(page))) or "/Annots" in page.obj
        except limits.LimitError:
            raise
        except (*DAMAGE, pikepdf.PikepdfError):  # it is met again, and reported, when the page is painted
            return True

    def _parsed(self, owner: Any) -> list[tuple[str, Any]]:
        with warnings.catch_warnings(action="ignore"):
            instructions = pikepdf.parse_content_stream(owner, _OPERATORS)
        return [(str(instruction.operator), instruction.operands) for instruction in instructions]

    def _too_large(self, amount: str) -> limits.LimitError:
        return limits.LimitError(f"{self._name}: has a page with more than the limit of {amount}. Split it.")

    def _is_hidden(self, layer: Any) -> bool:
        return isinstance(layer, pikepdf.Dictionary) and layer.objgen in self._hidden_layers

    def _set_state(self, state: _State, settings: Any) -> None:
        state.line_alpha = float(settings.get("/CA", state.line_alpha))
        state.fill_alpha = float(settings.get("/ca", state.fill_alpha))
        state.width = float(settings.get("/LW", state.width))
        if "/BM" in settings:
            state.multiplies = settings.BM in (pikepdf.Name.Multiply, pikepdf.Name.Darken)
        if "/SMask" in settings:
            state.is_masked = isinstance(settings.SMask, pikepdf.Dictionary)

    def _paint_path(self, operator: str, subpaths: list[list[complex]], state: _State) -> None:
        alpha, scale = state.group_alpha * (_MASKED_OPACITY if state.is_masked else 1), state.transform.scale
        line = Colour(state.line, state.line_alpha * alpha) if operator in _STROKING else Colour()
        fill = Colour(state.fill, state.fill_alpha * alpha) if operator in _FILLING else Colour()
        dashes, multiplies = (
            state.dashes and tuple(scale * length for length in state.dashes),
            state.multiplies or state.group_multiplies,
        )
        self._items.append(
            Painted(
                subpaths,
                line,
                state.width * scale,
                fill,
                "*" in operator,
                dashes,
                state.clip,
                state.is_clip_exact,
                multiplies,
                state.is_pen,
            )
        )

    def _form(self, form: Any) -> list[tuple[str, Any]]:
        if form.objgen not in self._forms:
            self._count([form])
            self._forms[form.objgen] = self._parsed(form)
        return self._forms[form.objgen]

    def _weight(self, instructions: list[tuple[str, Any]], resources: Any, depth: int = 0) -> int:
        """The operators that painting these runs. Forms repeat each other, so they can multiply."""
        if depth > limits.MAX_DEPTH:
            raise limits.too_deep(self._name)
        total = len(instructions) + _FORM_WEIGHT
        for name, count in Counter(
            str(operands[0]) for operator, operands in instructions if operator == "Do"
        ).items():
            form = resources.get("/XObject", {}).get(name)
            if isinstance(form, pikepdf.Stream) and form.get("/Subtype") != "/Image":
                if form.objgen not in self._weights:
                    self._weights[form.objgen] = self._weight(
                        self._form(form), form.get("/Resources", resources), depth + 1
                    )
                total += count * self._weights[form.objgen]
        return total

    def _paint_object(self, thing: Any, resources: Any, state: _State, depth: int) -> None:
        if thing is None or self._is_hidden(thing.get("/OC")):
            return
        if thing.get("/Subtype") == "/Image":
            self._items.append(
                Image(as_xy([state.transform.at(*corner) for corner in ((0, 1), (1, 1), (0, 0))]))
            )
            return
        if depth > limits.MAX_DEPTH:
            raise limits.too_deep(self._name)
        inner = replace(
            state, transform=state.transform.after(Transform.of(thing.get("/Matrix", (1, 0, 0, 1, 0, 0))))
        )
        if "/BBox" in thing:
            left, bottom, right, top = map(float, thing.BBox)
            inner.clip = narrowed(inner.clip, inner.transform.box(left, bottom, right - left, top - bottom))
        if "/Group" in thing:  # it is painted as a whole, with the opacity and blending in force
            inner.group_alpha *= inner.fill_alpha * (_MASKED_OPACITY if inner.is_masked else 1)
            inner.group_multiplies |= inner.multiplies
            inner.line_alpha = inner.fill_alpha = 1.0
        self._run(self._form(thing), thing.get("/Resources", resources), inner, depth + 1)

    def _run(self, instructions: list[tuple[str, Any]], resources: Any, state: _State, depth: int) -> None:
        self._painted.spend(points=len(instructions) + _FORM_WEIGHT)
        subpaths: list[list[complex]] = []
        saved, hiding, is_clipping = list[_State](), [False], False
        for operator, operands in instructions:
            if operator in ("m", "l"):
                point = state.transform.at(float(operands[0]), float(operands[1]))
                if operator == "m" or not subpaths:
                    subpaths.append([point])
                else:
                    subpaths[-1].append(point)
            elif operator in ("c", "v", "y") and subpaths:
                values, start = [float(value) for value in operands], subpaths[-1][-1]
                controls = [state.transform.at(x, y) for x, y in zip(values[::2], values[1::2], strict=True)]
                controls = (
                    [start, *controls]
                    if operator == "v"
                    else [*controls, controls[-1]]
                    if operator == "y"
                    else controls
                )
                subpaths[-1] += cubic(start, *controls)
            elif operator == "re":
                subpaths.append(state.transform.box(*map(float, operands)))
            elif operator == "h" and subpaths:
                subpaths[-1].append(subpaths[-1][0])
            elif operator in _PAINTING:
                if operator[0] in "sb" and subpaths:
                    subpaths[-1].append(subpaths[-1][0])
                if subpaths and operator != "n" and not hiding[-1]:
                    self._paint_path(operator, subpaths, state)
                if is_clipping:
                    state.clip = narrowed(state.clip, [point for subpath in subpaths for point in subpath])
                    drawn = [subpath for subpath in subpaths if len(subpath) > 1]
                    state.is_clip_exact &= len(drawn) == 1 and is_rectangle(drawn[0])
                subpaths, is_clipping = [], False
            elif operator in ("W", "W*"):
                is_clipping = True
            elif operator == "q":
                saved.append(replace(state))
            elif operator == "Q" and saved:
                state = saved.pop()
            elif operator == "Do" and not hiding[-1]:
                self._paint_object(resources.get("/XObject", {}).get(operands[0]), resources, state, depth)
            elif operator in ("BDC", "BMC"):
                is_layer = operands[0] == "/OC" and isinstance(operands[-1], pikepdf.Name)
                hiding.append(
                    hiding[-1]
                    or (is_layer and self._is_hidden(resources.get("/Properties", {}).get(operands[-1])))
                )
            elif operator == "EMC" and len(hiding) > 1:
                hiding.pop()
            else:
                self._change(state, operator, operands, resources)

    def _change(self, state: _State, operator: str, operands: Any, resources: Any) -> None:
        if operator == "w":
            state.width = float(operands[0])
        elif operator == "cm":
            state.transform = state.transform.after(Transform.of(operands))
        elif operator in ("G", "RG", "K", "SC", "SCN", "CS"):
            state.line = BLACK if operator == "CS" else _colour(operands)
        elif operator in ("g", "rg", "k", "sc", "scn", "cs"):
            state.fill = BLACK if operator == "cs" else _colour(operands)
        elif operator == "d":
            state.dashes = tuple(map(float, operands[0]))[:4]
        elif operator == "gs":
            self._set_state(state, resources.get("/ExtGState", {}).get(operands[0], {}))
        elif operator == "BT":
            self.has_text = True
        elif operator == "Tr":
            self.has_hidden_text |= operands[0] == _INVISIBLE_TEXT

    def _paint_appearance(self, annotation: Any, shown: Transform) -> None:
        """Its box, as its own matrix turns it, is fitted into the annotation's rectangle."""
        form: Any = annotation.get("/AP", {}).get("/N")
        if not _is_stream(form):
            return
        x0, y0, x1, y1 = map(float, form.BBox)
        own = Transform.of(form.get("/Matrix", (1, 0, 0, 1, 0, 0)))
        left, low, right, high = narrowed(None, own.box(x0, y0, x1 - x0, y1 - y0))
        x0, y0, x1, y1 = narrowed(
            None, [complex(*map(float, list(annotation.Rect)[at : at + 2])) for at in (0, 2)]
        )
        across, up = (x1 - x0) / (right - left or 1), (y1 - y0) / (high - low or 1)
        fitted = shown.after(Transform.of((across, 0, 0, up, x0 - across * left, y0 - up * low)))
        state = _State(fitted, is_pen=annotation.get("/Subtype") == "/Ink")
        self._budget.spend(points=self._weight(self._form(form), form.get("/Resources", {})))
        self._paint_object(form, {}, state, 0)

    def paint_annotation(self, annotation: Any, shown: Transform) -> list[Item]:
        """An ink annotation's list of points is the pen's own path, so it is taken before its appearance."""
        self._items = []
        kind = annotation.get("/Subtype")
        if (
            kind in _NOT_DRAWN
            or int(annotation.get("/F", 0)) & _HIDDEN_FLAGS
            or self._is_hidden(annotation.get("/OC"))
        ):
            return []
        self._paint_appearance(annotation, shown)
        lists = [[float(value) for value in values] for values in annotation.get("/InkList", [])]
        self._budget.spend(points=sum(map(len, lists)) // 2)
        subpaths = [
            [shown.at(x, y) for x, y in zip(values[::2], values[1::2], strict=False)] for values in lists
        ]
        drawn = [item for item in self._items if isinstance(item, Painted)]
        is_sketchy = 2 * sum(map(len, subpaths)) < sum(
            len(subpath) for item in drawn for subpath in item.subpaths
        )
        if not any(subpaths) or (is_sketchy and all(item.fill.rgb is None for item in drawn)):
            return self._items  # some programs list only the corners of a curve
        border = list(annotation.get("/Border", [0, 0, 1]))
        width = float(annotation.get("/BS", {}).get("/W", border[2] if len(border) > 2 else 1))
        alpha = min(
            [
                float(annotation.get("/CA", 1)),
                *((item.fill if item.line.rgb is None else item.line).alpha for item in drawn),
            ]
        )
        multiplies = annotation.get("/IT") == "/InkHighlight" or any(item.multiplies for item in drawn)
        line = Colour(_colour(list(annotation.get("/C", []))) or BLACK, alpha)
        return [
            Painted(
                [path for path in subpaths if path], line, width, Colour(), multiplies=multiplies, is_pen=True
            )
        ]

    def paint(self, page: pikepdf.Page, shown: Transform, items: list[Item]) -> None:
        """Adds to `items`, so that the caller keeps what was painted before any damage."""
        self._items, self.has_text, self.has_hidden_text = items, False, False
        resources: Any = page.obj.get("/Resources", {})
        instructions = self._parsed(page) if _streams(page) else []
        self._budget.spend(points=self._weight(instructions, resources))
        self._run(instructions, resources, _State(shown), 0)
