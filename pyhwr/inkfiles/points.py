"""Lists of points, a row each, as CSV files and some JSON files hold them."""

import logging
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pyhwr.errors import InputError
from pyhwr.ink.document import Document
from pyhwr.inkfiles import limits
from pyhwr.inkfiles.builder import from_pages
from pyhwr.inkfiles.source import NotInkError, Source
from pyhwr.inkfiles.spreadsheet import Table, read_spreadsheet

log = logging.getLogger(__name__)


def _axis_names(axis: str) -> tuple[str, ...]:
    before = ("", "pos", "position", "coord", "point", "pen", "spline", "sensor", "offset", "page", "client")
    after = ("s", "pos", "position", "coord", "coordinate", "px", "mm", "cm")
    return (*(word + axis for word in before), *(axis + word for word in after))


COLUMN_NAMES = {
    "x": _axis_names("x"),
    "y": _axis_names("y"),
    "time": ("t", "time", "timestamp", "ts", "times", "timestamps", "timems", "tms", "ms", "sensortimestamp"),
    "stroke": (
        *("stroke", "strokeid", "strokenr", "strokeno", "strokenum", "strokenumber", "strokeindex"),
        *("strokeidx", "trace", "traceid", "segment", "pathid"),
    ),
    "index": ("idx", "id", "index", "s"),
    "down": ("pendown", "isdown", "down", "contact", "touch", "button", "buttonstatus", "onsurface"),
    "up": ("penup", "isup", "up", "penlift", "lift", "eos", "endofstroke", "strokeend", "newstroke"),
    "state": ("pen", "penstate", "penstatus", "state", "status", "event", "action", "phase", "type"),
    "pressure": ("pressure", "p", "force", "f", "sensorpressure"),
    "page": ("page", "pageid", "pagenr", "pagenumber"),
}
_PAUSE = 5  # a gap of this many usual time steps is a lifted pen
_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_NO_VALUE = ("", "na", "n/a", "#n/a", "null", "none")
_BARE_PAIR = re.compile(r"\s*-?[\d.]+([\t;, ]) *-?[\d.]+ *\n")


def _changes(values: Sequence[Any]) -> np.ndarray:
    """(points,) whether a row's value differs from the one before. An empty cell repeats that one."""
    changed, last = np.zeros(len(values), bool), None
    for row, value in enumerate(values):
        if value not in ("", None):
            changed[row], last = value != last, value
    return changed


def _lifted(columns: Mapping[str, Sequence[Any]]) -> np.ndarray | None:
    """(points,) whether a row says that the pen is up, or None if no column tells."""
    for purpose in ("down", "up", "state", "pressure"):
        words = [str(value).lower() for value in columns.get(purpose, ())]
        try:
            values = np.array([_TRUTH.get(word, word.replace(",", ".") or 0) for word in words], np.float64)
        except ValueError:
            lifted = np.array([any(sign in word for sign in ("up", "end", "hover", "air")) for word in words])
        else:
            lifted = values > 0 if purpose == "up" else values <= 0
            if purpose == "state" and lifted.any() and not lifted.all() and _are_marks(~lifted):
                lifted = ~lifted
        if lifted.any() and not lifted.all():
            return lifted
    return None


def _are_marks(flags: np.ndarray) -> bool:
    """Whether flagged rows mostly stand alone: they then mark an end of a stroke, not a pen in the air."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return bool(np.median(edges[1::2] - edges[::2]) == 1)


def _cut_at_lifts(points: np.ndarray, lifted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(points,) twice: whether a row starts a stroke, and whether it is ink."""
    after = np.r_[False, lifted[:-1]]
    if not _are_marks(lifted):
        return after & ~lifted, ~lifted
    # The pen jumps before a mark that starts a stroke, and after one that ends it.
    jump = np.r_[0, np.hypot(*np.diff(points[:, :2], axis=0).T)]
    return lifted if np.nansum(jump[lifted]) > np.nansum(jump[after]) else after, np.ones(len(points), bool)


def _pauses(points: np.ndarray) -> np.ndarray:
    """(points,) whether a row follows a pause and a jump."""
    if points.shape[1] < 3 or not ((waits := np.diff(points[:, 2])) > 0).any():
        return np.zeros(len(points), bool)
    steps = np.hypot(*np.diff(points[:, :2], axis=0).T)
    return np.r_[False, (waits > _PAUSE * np.median(waits[waits > 0])) & (steps > np.nanmedian(steps))]


def cut_strokes(
    points: np.ndarray, columns: Mapping[str, Sequence[Any]], gaps: Sequence[int] = ()
) -> list[list[np.ndarray]]:
    """Cut (points, 2 or 3) rows into pages of strokes.

    A stroke column decides; else the pen's state or pressure; else empty rows (`gaps`) and pauses.
    """
    inked = np.isfinite(points[:, :2]).all(axis=1)
    if not inked.any():
        return [[]]
    starts = _changes(columns.get("stroke") or columns.get("index") or [None] * len(points))
    numbered = "stroke" in columns or 1 < starts.sum() <= len(points) / 2
    lifted = _lifted(columns)
    if numbered:
        if lifted is not None and not _are_marks(lifted):
            inked &= ~lifted
    elif lifted is not None:
        starts, down = _cut_at_lifts(points, lifted)
        inked &= down
    else:
        starts = _pauses(points) | np.r_[False, ~inked[:-1]]
        if len(gaps) <= len(points) / 2:  # otherwise the file is double-spaced
            starts[list(gaps)] = True
    turned = _changes(columns.get("page") or [None] * len(points))
    stroke, page, points = np.cumsum(starts | turned)[inked], np.cumsum(turned)[inked], points[inked]
    firsts = np.flatnonzero(np.diff(stroke, prepend=-1))
    pages: dict[int, list[np.ndarray]] = {}
    for first, part in zip(firsts, np.split(points, firsts[1:]), strict=False):
        pages.setdefault(page[first], []).append(part)
    return list(pages.values())


def _decimal_mark(cells: Sequence[str], separator: str) -> str:
    """The mark of a column: the later one where a cell has both, else a comma unless commas part cells."""
    for cell in cells:
        if "," in cell and "." in cell:
            return max(",.", key=cell.rfind)
    commas = [cell for cell in cells if "," in cell]
    grouped = all(len(cell.rpartition(",")[2]) == 3 for cell in commas)
    return "." if not commas or (grouped and separator == ",") else ","


def _numbers(table: Table, purpose: str, name: object) -> np.ndarray:
    cells = table.columns[purpose]
    with suppress(ValueError):
        return np.array(cells, dtype=np.float64)
    mark = _decimal_mark(cells, table.separator)
    plain = str.maketrans(
        {"," if mark == "." else ".": "", mark: ".", "−": "-"} | dict.fromkeys(" '’\xa0\u202f", "")
    )
    numbers = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            numbers[row] = float(cell.translate(plain))
        except ValueError:
            if purpose != "time" and cell.lower() not in _NO_VALUE:
                raise InputError(
                    f"{name}, line {table.lines[row]}: {purpose} is {cell[:40]!r}, which is not a number."
                ) from None
    return numbers


def read(source: Source) -> Document:
    """The ink of a table with x and y columns."""
    text, name = source.text, source.name
    limits.check(name, points=max(text.count("\n") // 2, text.count("\n") - text.count("\n\n") - 1))
    if bare := _BARE_PAIR.match(text):
        text = f"x{bare[1]}y\n{text}"
    table = read_spreadsheet(text, name, COLUMN_NAMES, ("x", "y"))
    if table is None:
        raise NotInkError(name, "in no known format" if text.strip() else "empty")
    if table.overfull:
        raise InputError(
            f"{name}, line {table.lines[table.overfull[0]]}: has more cells than the header. "
            "If numbers have decimal commas, separate the cells with semicolons."
        )
    points = np.column_stack([_numbers(table, c, name) for c in ("x", "y", "time") if c in table.columns])
    missing = ~np.isfinite(points[:, :2]).any(axis=0)
    if missing.sum() == 1:
        raise InputError(
            f"{name}: its column {'xy'[missing.argmax()]} holds no numbers. Export the ink again."
        )
    pages = cut_strokes(points, table.columns, table.after_gap)
    if sum(map(len, pages)) == 1 and "stroke" not in table.columns:
        log.warning("%s: is read as one stroke. If the pen was lifted, add a column `stroke`.", name)
    return from_pages(pages, name)
