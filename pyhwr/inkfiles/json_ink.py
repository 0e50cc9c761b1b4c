"""Strokes in JSON, in the shapes that drawing pads and data sets use."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from pyhwr.errors import InputError
from pyhwr.ink.document import (
    SKIPPED,
    TEXT_NAMES,
    WRITER_NAMES,
    Document,
)
from pyhwr.ink.y_axis import YAxis
from pyhwr.inkfiles import limits
from pyhwr.inkfiles.builder import from_pages
from pyhwr.inkfiles.points import COLUMN_NAMES, cut_strokes
from pyhwr.inkfiles.source import Source
from pyhwr.inkfiles.spreadsheet import match_names

FORMAT, VERSION = "pyhwr ink", 1

_KEY_NAMES = {
    **COLUMN_NAMES,
    "content": (
        *("strokes", "strokegroups", "traces", "points", "pointers", "ink", "drawing", "lines", "paths"),
        *("path", "dots", "coordinates", "coords", "samples", "elements", "data"),
    ),
    "pages": ("pages",),
    "text": TEXT_NAMES,
    "writer": WRITER_NAMES,
    "tool": ("tool", "brush", "pointertype"),
    "direction": ("yaxis",),
}
_MOST_VALUES_IN_A_POINT = 6


@lru_cache(maxsize=256)
def _known_keys(keys: tuple[str, ...]) -> dict[str, str]:
    return {purpose: keys[place] for purpose, place in match_names(keys, _KEY_NAMES).items()}


def _fields(node: Any) -> dict[str, Any]:
    """An object's values by what they are for."""
    if not isinstance(node, dict):
        return {}
    return {purpose: node[key] for purpose, key in _known_keys(tuple(node)).items()}


def _is_row(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and not isinstance(node[0], list | dict)


def _is_point(node: Any) -> bool:
    fields = _fields(node)
    return "x" in fields and "content" not in fields and not isinstance(fields["x"], list)


def _from_columns(columns: dict[str, Any], whole_file: bool) -> list[np.ndarray]:
    """One stroke; or several, if these are all the points of the file."""
    points = np.array([columns["x"], columns["y"]], dtype=np.float64).T
    if points.ndim != 2:
        raise ValueError("x and y are not lists of numbers")
    with suppress(KeyError, TypeError, ValueError):  # times are optional, and may be dates
        points = np.column_stack([points, np.array(columns["time"], dtype=np.float64)])
    if not whole_file:
        return [points]
    columns = {
        key: cells for key, cells in columns.items() if isinstance(cells, list) and len(cells) == len(points)
    }
    return [stroke for page in cut_strokes(points, columns) for stroke in page]


def _unnamed(columns: list[Any]) -> dict[str, Any]:
    """After x and y, a column that rises is the time, and one of zeros and ones is the pen's state."""
    named = dict(zip("xy", columns, strict=False))
    for column in columns[2:]:
        if set(column) <= {0, 1}:
            named.setdefault("state", list(column))
        elif None not in column and column[-1] >= column[0]:
            named.setdefault("time", list(column))
    return named


class _Reader:
    """A bare list of lists of numbers may hold a row for each point, or one for each of x, y and time."""

    def __init__(self, by_columns: bool = False) -> None:
        self.by_columns = by_columns
        self.shapes: set[tuple[int, int]] = set()

    def wants_columns(self) -> bool:
        """Whether every such list had few rows, and their lengths were not those of points."""
        lengths = {length for _, length in self.shapes}
        few_rows = all(2 <= rows <= 4 for rows, _ in self.shapes)
        return few_rows and (len(lengths) > 1 or not lengths <= {2, 3, 4})

    def strokes(self, node: Any, whole_file: bool = True, depth: int = 0) -> list[np.ndarray]:
        if depth > limits.MAX_DEPTH:
            raise RecursionError
        if isinstance(node, dict):
            fields = _fields(node)
            if any(tool in str(fields.get("tool")).lower() for tool in ("eraser", "highlighter")):
                return [SKIPPED]
            if "content" in fields:
                return self.strokes(fields["content"], whole_file, depth + 1)
            if "x" in fields:
                return _from_columns(fields, whole_file)
            raise ValueError(f"an object has the keys {list(node)[:8]}, but none for strokes or x")
        if not isinstance(node, list):
            raise ValueError(f"{str(node)[:40]!r} stands where strokes or points should")
        if not node:
            return [SKIPPED]
        if _is_row(node):
            return _from_columns({"x": node[::2], "y": node[1::2]}, whole_file=False)
        if _is_point(node[0]):
            points = [_fields(point) for point in node]
            return _from_columns({key: [point.get(key) for point in points] for key in points[0]}, whole_file)
        if _is_row(node[0]) and (len(node) <= 4 or len(node[0]) <= _MOST_VALUES_IN_A_POINT):
            return self._rows(node, whole_file)
        return [stroke for part in node for stroke in self.strokes(part, False, depth + 1)]

    def _rows(self, rows: list[Any], whole_file: bool) -> list[np.ndarray]:
        self.shapes.add((len(rows), len(rows[0])))
        if self.by_columns or len(rows[0]) not in range(2, _MOST_VALUES_IN_A_POINT + 1):
            if len(rows) < 2 or len(rows[0]) != len(rows[1]):
                return [stroke for row in rows for stroke in self.strokes(row, whole_file=False)]
            return _from_columns(_unnamed([row for row in rows if row]), whole_file)
        return _from_columns(_unnamed(list(zip(*rows, strict=False))), whole_file)


def _pages(root: Any) -> list[list[np.ndarray]]:
    nodes = _fields(root).get("pages", [root])
    reader = _Reader()
    pages = [reader.strokes(node) for node in nodes]
    if reader.wants_columns():
        pages = [_Reader(by_columns=True).strokes(node) for node in nodes]
    times = [stroke[:, 2] for page in pages for stroke in page if stroke.shape[1] == 3 and len(stroke)]
    # An unnamed third value that often falls is pressure.
    if times and sum(int((np.diff(t) < 0).sum()) for t in times) > sum(map(len, times)) / 10:
        return [[stroke[:, :2] for stroke in page] for page in pages]
    return pages


def read(source: Source) -> Document:
    root, name = source.json, source.name
    try:
        pages = _pages(root)
    except RecursionError:
        raise limits.too_deep(name) from None
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{name}: is JSON, but not ink ({'no y values' if isinstance(error, KeyError) else error}). "
            'Give a list of strokes, each a list of [x, y] or of {"x": …, "y": …}.'
        ) from None
    fields = _fields(root)
    known = map(str, range(1, VERSION + 1))
    if fields and root.get("format") == FORMAT and str(root.get("version")) not in known:
        raise InputError(f"{name}: has ink format version {root.get('version')}. Upgrade pyhwr.")
    transcript, writer = (
        str(fields[key]).strip() if isinstance(fields.get(key), str | int) else None
        for key in ("text", "writer")
    )
    direction = fields.get("direction")
    known_axis = YAxis(direction) if direction in ("up", "down") else YAxis.auto
    return from_pages(pages, name, known_axis, text=transcript, writer=writer)
