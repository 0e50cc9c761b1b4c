"""Ink as a table with a row for each point."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.ink.document import Document
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import from_pages
from pyhwr.ink.files.points import COLUMN_NAMES, cut_strokes, with_positions
from pyhwr.ink.files.refused import refusal
from pyhwr.ink.files.source import NotInkError, Source
from pyhwr.ink.files.spreadsheet import Table, read_spreadsheet

_NO_VALUE = ("", "na", "n/a", "#n/a", "null", "none")
_BARE_PAIR = re.compile(r"\s*-?[\d.]+([\t;, ]) *-?[\d.]+ *\n")
_BARE_ROW = re.compile(r"\s*(?:-?[\d.]+[\t;, ]+){2,9}-?[\d.]+ *\n")
_MAX_DAMAGED_SHARE = 0.01  # of the rows; with more, the column is not what its name says


def _decimal_mark(cells: Sequence[str], separator: str) -> str:
    """The mark of a column: the later one where a cell has both, else a comma unless commas part cells."""
    for cell in cells:
        if "," in cell and "." in cell:
            return max(",.", key=cell.rfind)
    commas = [cell for cell in cells if "," in cell]
    grouped = all(len(cell.rpartition(",")[2]) == 3 for cell in commas)
    return "." if not commas or (grouped and separator == ",") else ","


def _numbers(table: Table, purpose: str, source: Source) -> np.ndarray:
    cells = table.columns[purpose]
    with suppress(ValueError):
        return np.array(cells, dtype=np.float64)
    mark = _decimal_mark(cells, table.separator)
    plain = str.maketrans(
        {"," if mark == "." else ".": "", mark: ".", "−": "-"} | dict.fromkeys(" '’\xa0\u202f", "")
    )
    numbers, damaged = np.full(len(cells), np.nan), []
    for row, cell in enumerate(cells):
        try:
            numbers[row] = float(cell.translate(plain))
        except ValueError:
            if purpose != "time" and cell.lower() not in _NO_VALUE:
                damaged.append(f"line {table.lines[row]}: {purpose} is {cell[:40]!r}, which is not a number")
    if len(damaged) > _MAX_DAMAGED_SHARE * len(cells):
        raise InputError(f"{source.name}, {damaged[0]}.")
    if damaged:
        source.warn(f"{damaged[0]} (points that are left out for this: {len(damaged)})", is_damage=True)
    return numbers


def _blank_units(table: Table, axes: Sequence[str]) -> None:
    """Empties a row of units under the header, such as `mm, mm, s`."""
    firsts = [table.columns[axis][0] for axis in axes if table.lines]
    if firsts and any(firsts) and not any(re.match(r"[-+−.,]?\d(?![\d.]*/)", cell) for cell in firsts):
        for cells in table.columns.values():
            cells[0] = ""


def read(source: Source) -> Document:
    text, name = source.text, source.name
    limits.check(name, points=max(text.count("\n") // 2, text.count("\n") - text.count("\n\n") - 1))
    if bare := _BARE_PAIR.match(text):
        text = f"x{bare[1]}y\n{text}"
    for axes in (("x", "y"), ("dx", "dy")):
        if table := read_spreadsheet(text, name, COLUMN_NAMES, axes, are_numbers=True):
            break
    else:
        if _BARE_ROW.match(text):
            raise NotInkError(
                name, "a table without a header", "Add a first row that names its columns, such as x,y,t."
            )
        raise refusal(source)
    _blank_units(table, axes)
    if table.overfull:
        raise InputError(
            f"{name}, line {table.lines[table.overfull[0]]}: has more cells than the header. "
            "If numbers have decimal commas, separate the cells with semicolons."
        )
    points = np.column_stack([_numbers(table, c, source) for c in (*axes, "time") if c in table.columns])
    missing = ~np.isfinite(points[:, :2]).any(axis=0)
    if missing.sum() == 1:
        raise InputError(
            f"{name}: its column {'xy'[missing.argmax()]} holds no numbers. Export the ink again."
        )
    points = with_positions(points, source, are_offsets="dx" in axes)
    return from_pages(cut_strokes(points, table.columns, source, table.after_gap), name)
