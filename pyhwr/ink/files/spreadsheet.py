"""Tables as spreadsheets and scripts save them: any separator, a title above the header, empty rows."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from pyhwr.base.errors import InputError
from pyhwr.ink.document import plain_name

MAX_ROWS_ABOVE_HEADER = 100
_ROWS_TRIED = 50
_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d[-+\d\s.,'’eE]*")
_SEPARATORS = "\t;,| "

Names = Mapping[str, Sequence[str]]  # what a column is for: the names that it goes by, the most trusted first


@dataclass(frozen=True)
class Table:
    """columns: cells by what the column is for. lines: each row's line in the file, counted from 1.

    after_gap: the rows that follow an empty one. overfull: the rows with more cells than the header.
    """

    columns: dict[str, list[str]]
    lines: list[int]
    after_gap: list[int]
    overfull: list[int]
    separator: str


def match_names(found: Sequence[str], names: Names) -> dict[str, int]:
    """The place among `found` of each purpose that has one of its names there."""
    places = {plain_name(name): place for place, name in reversed(list(enumerate(found)))}
    return {
        purpose: places[known[0]]
        for purpose, aliases in names.items()
        if (known := [alias for alias in aliases if alias in places])
    }


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    # Spreadsheets quote a whole cell, or nothing. Strict parsing tells other quotes by failing.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    for row in reader:
        yield reader.line_num, row


def _cells(line: str, separator: str) -> list[str]:
    is_short = len(line) < csv.field_size_limit()
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) if is_short else []


def _has_numbers(lines: Sequence[str], separator: str, places: Sequence[int]) -> bool:
    """Whether any of these columns starts with a number, or there are no rows."""
    rows = [_cells(line, separator) for line in lines if line.strip(f"{separator} \n")]
    return not rows or any(
        _NUMBER.fullmatch(row[place]) for row in rows for place in places if place < len(row)
    )


def _find_header(
    text: str, names: Names, required: Collection[str], are_numbers: bool
) -> tuple[int, str, list[str]] | None:
    """The header's line, counted from 1, its separator and its cells."""
    lines = list(islice(io.StringIO(text), MAX_ROWS_ABOVE_HEADER + 1 + _ROWS_TRIED))
    for number, line in enumerate(lines[: MAX_ROWS_ABOVE_HEADER + 1], 1):
        for separator in _SEPARATORS:
            places = match_names(cells := _cells(line.lstrip("# "), separator), names)
            if places.keys() >= set(required) and (
                not are_numbers
                or _has_numbers(
                    lines[number : number + _ROWS_TRIED], separator, [places[key] for key in required]
                )
            ):
                return number, separator, cells
    return None


def read_spreadsheet(
    text: str, name: object, names: Names, required: Collection[str], are_numbers: bool = False
) -> Table | None:
    """The rows under the first line that names the `required` columns, or None if no line does.

    are_numbers: those columns hold numbers. That tells a header from prose that has the same words.
    """
    if not (found := _find_header(text, names, required, are_numbers)):
        return None
    header_line, separator, header = found
    places = match_names(header, names)
    body = "".join(text.split("\n", header_line)[header_line:])
    table = Table({purpose: [] for purpose in places}, [], [], [], separator)
    try:
        return _filled(table, _rows(body, separator), header, header_line, places)
    except csv.Error as error:
        if separator != "\t":
            row = table.lines[-1] - header_line if table.lines else 0
            raise InputError(
                f"{name}: cannot be read as a table ({error}) after row {row}. Put a cell that holds "
                "quotation marks between quotation marks, and double the inner ones."
            ) from None
    rows = ((number, line.split("\t")) for number, line in enumerate(body.split("\n"), 1))
    table = Table({purpose: [] for purpose in places}, [], [], [], separator)
    return _filled(table, rows, header, header_line, places)


def _filled(
    table: Table,
    rows: Iterator[tuple[int, list[str]]],
    header: list[str],
    header_line: int,
    places: dict[str, int],
) -> Table:
    """Row by row, since a list of all rows would take twice the memory of the table."""
    gap = False
    for number, row in rows:
        if not "".join(row).strip() or row == header:
            gap = True
            continue
        if gap:
            table.after_gap.append(len(table.lines))
        if "".join(row[len(header) :]).strip():
            table.overfull.append(len(table.lines))
        gap = False
        table.lines.append(header_line + number)
        for purpose, place in places.items():
            table.columns[purpose].append(row[place].strip() if place < len(row) else "")
    return table
