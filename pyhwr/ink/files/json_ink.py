"""Strokes in JSON, in the shapes that drawing pads and data sets use."""

from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.ink.document import TEXT_NAMES, WRITER_NAMES, Document
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import DAMAGE, Builder
from pyhwr.ink.files.geometry import bounding_box, lies_on
from pyhwr.ink.files.points import COLUMN_NAMES, cut_strokes, look_like_offsets, with_positions
from pyhwr.ink.files.source import NotInkError, Source, newer_version
from pyhwr.ink.files.spreadsheet import match_names
from pyhwr.ink.files.styles import Pen, parse_colour
from pyhwr.ink.y_axis import YAxis

FORMAT, VERSION = "pyhwr ink", 1

_KEY_NAMES = {
    **COLUMN_NAMES,
    "content": (
        *("strokes", "strokegroups", "traces", "points", "pointers", "ink", "drawing", "lines", "paths"),
        *("path", "dots", "coordinates", "coords", "samples", "elements", "events", "data"),
    ),
    "pages": ("pages",),
    "text": TEXT_NAMES,
    "writer": WRITER_NAMES,
    "tool": ("tool", "brush", "pointertype"),
    "blend": ("compositeoperation", "globalcompositeoperation"),
    "width": ("strokewidth", "linewidth", "width", "size"),
    "colour": ("strokecolor", "pencolor", "brushcolor", "strokestyle", "color", "colour"),
    "opacity": ("opacity", "globalalpha", "alpha"),
    "direction": ("yaxis",),
}
_MOST_VALUES_IN_A_POINT = 6
_FEWEST_ROWS = 20  # from which the order of the columns can be told
_DRAWINGS_TRIED = 20


class _Stroke(NamedTuple):
    points: np.ndarray
    pen: Pen = Pen()
    is_eraser: bool = False


_Item = _Stroke | Exception  # or why a stroke cannot be read


@lru_cache(maxsize=256)
def _known_keys(keys: tuple[str, ...]) -> dict[str, str]:
    return {purpose: keys[place] for purpose, place in match_names(keys, _KEY_NAMES).items()}


def _fields(node: Any) -> dict[str, Any]:
    """An object's values by what they are for."""
    if not isinstance(node, dict):
        return {}
    return {purpose: node[key] for purpose, key in _known_keys(tuple(node)).items()}


def _with_pen(stroke: _Stroke, node: dict[str, Any]) -> _Stroke:
    """With what an object says about the stroke that it holds."""
    fields = _fields(node)
    numbers = {key: value for key, value in (node | fields).items() if isinstance(value, int | float)}
    # signature_pad gives the least and the greatest radius.
    width = (
        numbers.get("width")
        or numbers.get("minWidth", 0) + numbers.get("maxWidth", 0)
        or 2 * numbers.get("brushRadius", 0)
    )
    tool, (colour, alpha) = str(fields.get("tool")).lower(), parse_colour(fields.get("colour"))
    is_eraser = "eraser" in tool or fields.get("blend") == "destination-out" or node.get("drawMode") is False
    if colour is None and not is_eraser and "highlighter" not in tool and "opacity" not in numbers:
        return stroke  # its width may be the canvas's
    pen = Pen(colour, width, opacity=alpha * numbers.get("opacity", 1), is_highlighter="highlighter" in tool)
    return _Stroke(stroke.points, pen, is_eraser)


def _is_row(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and not isinstance(node[0], list | dict)


def _is_point(node: Any) -> bool:
    fields = _fields(node)
    x = fields.get("x", fields.get("dx", []))
    return "content" not in fields and not isinstance(x, list)


def _unnamed(columns: list[Any]) -> dict[str, Any]:
    """After x and y, a column that rises is the time, and one of zeros and ones is the pen's state."""
    named = dict(zip("xy", columns, strict=False))
    for column in columns[2:]:
        if set(column) <= {0, 1}:
            named.setdefault("state", list(column))
        elif None not in column and column[-1] >= column[0]:
            named.setdefault("time", list(column))
    return named


def _leading_column(rows: list[list[Any]]) -> str | None:
    """What the first column holds, if x and y come after it."""
    try:
        first, _, third = np.array([row[:3] for row in rows], dtype=np.float64).T
    except (ValueError, TypeError):
        return None
    rises, falls = np.diff(third) > 0, np.diff(third) < 0
    if len(rows) < _FEWEST_ROWS or min(rises.mean(), falls.mean()) < 0.1 or np.isin(third, (0, 1)).all():
        return None
    if np.isin(first, (0, 1)).all():
        return "state"
    if (np.diff(first) >= 0).all() and np.ptp(third) > 1:
        return "time" if np.mean(np.diff(first) > 0) > 0.5 else "stroke"
    return None


class _Reader:
    """A bare list of lists of numbers may hold a row for each point, or one for each of x, y and time."""

    def __init__(self, source: Source, by_columns: bool = False, leading: str | None = None) -> None:
        self.source, self.name, self.by_columns, self.leading = source, source.name, by_columns, leading
        self.shapes: set[tuple[int, int]] = set()
        self.rows: list[list[Any]] = []

    def wants_columns(self) -> bool:
        """Whether every such list had few rows, and their lengths were not those of points."""
        lengths = {length for _, length in self.shapes}
        few_rows = all(2 <= rows <= 4 for rows, _ in self.shapes)
        return few_rows and (len(lengths) > 1 or not lengths <= {2, 3, 4})

    def strokes(self, node: Any, whole_file: bool = True, depth: int = 0) -> list[_Item]:
        if depth > limits.MAX_DEPTH:
            raise limits.too_deep(self.name)
        try:
            return (
                self._object(node, whole_file, depth)
                if isinstance(node, dict)
                else self._list(node, whole_file, depth)
            )
        except limits.LimitError:
            raise
        except DAMAGE as error:
            return [ValueError("it has no y values") if isinstance(error, KeyError) else error]

    def _object(self, node: dict[str, Any], whole_file: bool, depth: int) -> list[_Item]:
        fields = _fields(node)
        if "content" in fields:
            items = self.strokes(fields["content"], whole_file, depth + 1)
        elif "x" in fields or "dx" in fields:
            items = self._from_columns(fields, whole_file)
        else:
            raise ValueError(f"an object has the keys {list(node)[:8]}, but none for strokes or x")
        is_one_stroke = len(items) == 1 and isinstance(items[0], _Stroke) and items[0].pen == Pen()
        if is_one_stroke or "tool" in fields or "blend" in fields:
            return [_with_pen(item, node) if isinstance(item, _Stroke) else item for item in items]
        return items

    def _list(self, node: Any, whole_file: bool, depth: int) -> list[_Item]:
        if not isinstance(node, list):
            raise ValueError(f"{str(node)[:40]!r} stands where strokes or points should")
        if not node:
            return [_Stroke(np.zeros((0, 2)))]
        if _is_row(node):
            return self._from_columns({"x": node[::2], "y": node[1::2]}, whole_file=False)
        if _is_point(node[0]):
            points = [_fields(point) for point in node]
            return self._from_columns(
                {key: [point.get(key) for point in points] for key in points[0]}, whole_file
            )
        if _is_row(node[0]) and (len(node) <= 4 or len(node[0]) <= _MOST_VALUES_IN_A_POINT):
            return self._table(node, whole_file, depth)
        limits.check(self.name, strokes=len(node))
        return [item for part in node for item in self.strokes(part, False, depth + 1)]

    def _table(self, rows: list[Any], whole_file: bool, depth: int) -> list[_Item]:
        self.shapes.add((len(rows), len(rows[0])))
        if self.by_columns or len(rows[0]) not in range(2, _MOST_VALUES_IN_A_POINT + 1):
            if len(rows) < 2 or len(rows[0]) != len(rows[1]):
                return [item for row in rows for item in self.strokes(row, False, depth + 1)]
            return self._from_columns(_unnamed([row for row in rows if row]), whole_file)
        self.rows += rows
        columns = list(zip(*rows, strict=False))
        if self.leading:
            return self._from_columns(_unnamed(columns[1:]) | {self.leading: list(columns[0])}, whole_file)
        return self._from_columns(_unnamed(columns), whole_file)

    def _from_columns(self, columns: dict[str, Any], whole_file: bool) -> list[_Item]:
        """One stroke; or several, if these are all the points of the file."""
        axes = ("x", "y") if "x" in columns else ("dx", "dy")
        points = np.array([columns[axis] for axis in axes], dtype=np.float64).T
        if points.ndim != 2:
            raise ValueError("x and y are not lists of numbers")
        with suppress(KeyError, TypeError, ValueError):  # times are optional, and may be dates
            points = np.column_stack([points, np.array(columns["time"], dtype=np.float64)])
        if not whole_file:
            if "dx" in axes:
                raise ValueError("it holds offsets, which say nothing of where it starts")
            return [_Stroke(points)]
        columns = {
            key: cells
            for key, cells in columns.items()
            if isinstance(cells, list) and len(cells) == len(points)
        }
        points = with_positions(points, self.source, are_offsets="dx" in axes)
        return [_Stroke(stroke) for page in cut_strokes(points, columns, self.source) for stroke in page]


def _drawing_boxes(values: list[Any], source: Source) -> list[np.ndarray | None]:
    """The boxes of the first few values that hold several strokes each."""
    drawings = [_Reader(source).strokes(value, whole_file=False) for value in values[:_DRAWINGS_TRIED]]
    return [
        bounding_box(item.points for item in items if isinstance(item, _Stroke))
        for items in drawings
        if len(items) > 1
    ]


def _page_nodes(source: Source) -> list[Any]:
    """Drawings get a page each if they have lines of their own, or lie on each other in one list."""
    if len(values := source.json_values) > 1:
        return values if _drawing_boxes(values, source) else [values]
    [root] = values
    if isinstance(root, list) and root and "text" in _fields(root[0]):
        boxes = _drawing_boxes(root, source)
        return root if any(map(lies_on, boxes[1:], boxes)) else values
    return _fields(root).get("pages", values)


def _pages(nodes: list[Any], source: Source) -> list[list[_Item]]:
    limits.check(source.name, pages=len(nodes))
    trial = _Reader(source)
    pages = [trial.strokes(node, whole_file=False) for node in nodes]
    by_columns = trial.wants_columns()
    reader = _Reader(source, by_columns, None if by_columns else _leading_column(trial.rows))
    return [
        reader.strokes(node) if reader.by_columns or reader.leading or len(page) == 1 else page
        for node, page in zip(nodes, pages, strict=True)
    ]


def _has_times(strokes: list[np.ndarray]) -> bool:
    """An unnamed third value that often falls is pressure."""
    times = [stroke[:, 2] for stroke in strokes if stroke.shape[1] == 3]
    return sum(int((np.diff(time) < 0).sum()) for time in times) <= sum(map(len, times)) / 10


def _note(root: Any, purpose: str) -> str | None:
    value = _fields(root).get(purpose)
    return str(value).strip() if isinstance(value, str | int) else None


def read(source: Source) -> Document:
    root, name, builder = source.json, source.name, Builder(source.name)
    if source.json_object.get("format") == FORMAT and root.get("version") not in (VERSION, str(VERSION)):
        raise newer_version(name, "pyhwr's JSON ink", root.get("version"))
    nodes = _page_nodes(source)
    pages = _pages(nodes, source)
    strokes = [
        item.points
        for page in pages
        for item in page
        if isinstance(item, _Stroke) and len(item.points) and not item.is_eraser
    ]
    if not strokes and (error := next((i for page in pages for i in page if isinstance(i, Exception)), None)):
        raise NotInkError(
            name,
            f"JSON, but not ink ({error})",
            'Give a list of strokes, each a list of [x, y] or of {"x": …, "y": …}.',
        )
    if (
        len(pages) == 1
        and strokes
        and look_like_offsets(np.concatenate([stroke[:, :2] for stroke in strokes]))
    ):
        raise InputError(f"{name}: its strokes seem to hold offsets from the point before. Give positions.")
    columns = 3 if _has_times(strokes) else 2
    for page in pages:
        builder.start_page()
        for item in page:
            with builder.stroke():
                if isinstance(item, Exception):
                    raise item
                if not item.is_eraser:
                    builder.add(item.points[:, :columns], item.pen)
                elif item.pen.width:
                    builder.erase(item.points, item.pen.width)
                else:
                    builder.erase_strokes(item.points)
    text = (
        _note(root, "text")
        if "pages" in _fields(root)
        else "\n".join(_note(node, "text") or "" for node in nodes).strip()
    )
    direction = _fields(root).get("direction")
    y_axis = YAxis(direction) if direction in ("up", "down") else YAxis.auto
    return builder.finish(y_axis, text or None, _note(root, "writer"))
