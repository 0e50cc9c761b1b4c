"""Written lines to rows: pieces that stand side by side and make one line of text."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from pyhwr.reader.layout.grouping import Cell, WrittenLine
from pyhwr.reader.layout.thresholds import Thresholds

Row = list[WrittenLine]  # from left to right


def row_strokes(row: Row) -> np.ndarray:
    return np.concatenate([line.strokes for line in row])


def pitch(above: Row, below: Row) -> float:
    """How far one row lies under another; infinite if it does not."""
    left, right = max(above[0].left, below[0].left), min(above[-1].right, below[-1].right)
    if right <= left - above[0].height:
        return np.inf
    drop = above[0].y_at(left) - below[0].y_at(left)
    return drop if drop > 0 else np.inf


def _continues(before: WrittenLine, line: WrittenLine, figures: np.ndarray, limits: Thresholds) -> bool:
    """Whether a line goes on at the height of another, with none of the (boxes, 4) `figures` between."""
    y, height = before.y_at(before.right), max(before.height, line.height)
    if line.cell or before.cell or line.is_turned or before.is_turned or line.writer != before.writer:
        return False
    overlap = min(height, before.width / 2, line.width / 2)  # at most; a column of characters is no row
    if line.left < before.right - overlap or abs(line.y_at(line.left) - y) > limits.row_drop * height:
        return False
    left, low, right, high = figures.T
    crosses = (left < line.left) & (right > before.right) & (low < y + height / 2) & (high > y - height / 2)
    crosses &= np.maximum(right - left, high - low) > limits.largest_sign * height
    return not (crosses & ((left > before.left) | (right < line.right))).any()


def _begins_side_note(before: WrittenLine, line: WrittenLine, following: WrittenLine) -> bool:
    """Whether the writing goes on close under `line`, and not back under the line before it."""
    is_under = (
        pitch([line], [following]) < 5 * line.height and abs(following.left - line.left) < 3 * line.height
    )
    return is_under and following.left > before.right


def find_rows(
    lines: Sequence[WrittenLine], figures: np.ndarray, items: Collection[WrittenLine], limits: Thresholds
) -> list[Row]:
    """Join what was written straight on after a wide gap, unless it makes columns of prose or is an item."""
    timed = sorted(lines, key=lambda line: line.strokes[len(line.strokes) // 2])
    joins = [
        line not in items and _continues(before, line, figures, limits) for before, line in pairwise(timed)
    ]
    for place in np.flatnonzero(joins[:-1]):
        joins[place] = not _begins_side_note(*timed[place : place + 3])
    wide = [line.width > limits.prose_width * line.height for line in timed]
    runs: list[list[int]] = []  # of joins in successive rows, before pieces that begin under each other
    for join in np.flatnonzero(joins).tolist():
        last, piece = runs[-1][-1] if runs else -9, timed[join + 1]
        if join == last + 2 and abs(timed[last + 1].left - piece.left) < 3 * piece.height:
            runs[-1].append(join)
        else:
            runs.append([join])
    for run in runs:
        if len(run) > 1 and np.mean([wide[join] and wide[join + 1] for join in run]) >= 0.5:
            for join in run:
                joins[join] = False
    rows: list[Row] = []
    for line, joined in zip(timed, [False, *joins], strict=False):
        if joined:
            rows[-1].append(line)
        else:
            rows.append([line])
    return rows


def _cell(line: WrittenLine) -> Cell:
    assert line.cell
    return line.cell


def table_rows(lines: Sequence[WrittenLine], only_a_header: bool) -> list[Row]:
    """Rows lie between rules, or, where only the header is ruled off, at the heights of the lines."""
    rows: list[Row] = []
    for line in sorted(lines, key=lambda line: (_cell(line).row, -line.y)):
        last = rows[-1][-1] if rows else line
        lower = only_a_header and last.y - line.y > 1.3 * max(last.height, line.height)
        if rows and _cell(last).row == _cell(line).row and not lower:
            rows[-1].append(line)
        else:
            rows.append([line])
    return [
        sorted(row, key=lambda line: (_cell(line).column, -round(line.y / line.height), line.left))
        for row in rows
    ]
