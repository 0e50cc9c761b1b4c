"""Written lines to rows and blocks in reading order: headings, paragraphs, items, tables and labels."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pyhwr.layout.grouping import WrittenLine
from pyhwr.layout.network import Kind
from pyhwr.layout.order import reading_order
from pyhwr.layout.page import Layout
from pyhwr.layout.shapes import Shapes

# Lengths are in heights of the writing.
_PROSE_WIDTH = 14.0  # lines as wide as this, side by side, are columns even if written row by row
_LABEL_WIDTH, _LABEL_REACH = 28.0, 2.0
_INDENT = 1.5
_WIDEST_PITCH = 8.0
_PARAGRAPH_PITCH = 1.45  # times the usual distance between lines
_HEADING_SIZES = (1.45, 1.9)  # times the usual height: for a line that stands apart, and for any

Row = list[WrittenLine]  # the pieces of one line of text, from left to right


@dataclass
class TextBlock:
    kind: str
    rows: list[Row] = field(default_factory=list)
    marker: str | None = None
    checked: bool = False
    depth: int = 0


def _is_turned(line: WrittenLine) -> bool:
    return bool(line.orientations.argmax())


def _continues(before: WrittenLine, line: WrittenLine, figures: np.ndarray) -> bool:
    """Whether a line goes on at the height of another, with none of the (boxes, 4) `figures` between."""
    y, height = before.y_at(before.right), max(before.height, line.height)
    if line.cell or before.cell or len(line.marker) or _is_turned(line) or _is_turned(before):
        return False
    if line.left < before.right - height or abs(line.y_at(line.left) - y) > 1.1 * height:
        return False
    left, low, right, high = figures.T
    crosses = (left < line.left) & (right > before.right) & (low < y + height / 2) & (high > y - height / 2)
    return not (crosses & ((left > before.left) | (right < line.right))).any()


def _rows(lines: Sequence[WrittenLine], figures: np.ndarray) -> list[Row]:
    """Join what was written straight on after a wide gap, unless it makes columns of prose."""
    timed = sorted(lines, key=lambda line: line.strokes[len(line.strokes) // 2])
    joins = [_continues(before, line, figures) for before, line in pairwise(timed)]
    wide = [line.right - line.left > _PROSE_WIDTH * line.height for line in timed]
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


def _table_rows(lines: Sequence[WrittenLine], only_a_header: bool) -> list[Row]:
    """Rows lie between rules, or, where only the header is ruled off, at the heights of the lines."""
    rows: list[Row] = []
    for line in sorted(lines, key=lambda line: (line.cell and line.cell[1], -line.y)):
        last = rows[-1][-1] if rows else None
        same_band = last and last.cell and line.cell and last.cell[1] == line.cell[1]
        if (
            last
            and same_band
            and not (only_a_header and last.y - line.y > 1.3 * max(last.height, line.height))
        ):
            rows[-1].append(line)
        else:
            rows.append([line])
    return [
        sorted(row, key=lambda line: (line.cell and line.cell[2], -round(line.y / line.height), line.left))
        for row in rows
    ]


def _box(block: TextBlock, shapes: Shapes) -> list[float]:
    """Left, low, right and high of the middle bands of its lines, or of all its ink if it is turned."""
    lines = [line for row in block.rows for line in row]
    if any(map(_is_turned, lines)):
        strokes = np.concatenate([line.strokes for line in lines])
        return [*shapes.low[strokes].min(axis=0), *shapes.high[strokes].max(axis=0)]
    low = min(line.ends[:, 1].min() - line.height / 2 for line in lines)
    high = max(line.ends[:, 1].max() + line.height / 2 for line in lines)
    return [min(line.left for line in lines), low, max(line.right for line in lines), high]


def _usual_height(lines: Sequence[WrittenLine]) -> float:
    """The median, in which a line counts by its number of letters."""
    ordered = sorted(lines, key=lambda line: line.height)
    weights = np.cumsum([(line.right - line.left) / line.height + 1 for line in ordered])
    return ordered[int(np.searchsorted(weights, weights[-1] / 2))].height


def _pitch(above: Row, below: Row) -> float:
    """How far one row lies under another; infinite if it does not."""
    left, right = max(above[0].left, below[0].left), min(above[-1].right, below[-1].right)
    drop = above[0].y_at(left) - below[0].y_at(left)
    return drop if right > left - above[0].height and drop > 0 else np.inf


class _Page:
    """What the kind of a block depends on."""

    def __init__(self, layout: Layout, lines: Sequence[WrittenLine]) -> None:
        self.layout, self.height = layout, _usual_height(lines)
        boxes = np.hstack([layout.shapes.low, layout.shapes.high])
        self.rules = boxes[layout.kinds == Kind.rule]
        self.figures = boxes[np.isin(layout.kinds, [Kind.box, Kind.ring, Kind.arrow, Kind.drawing])]
        self.several = len(lines) > 1

    def start(self, row: Row, numbered: Collection[WrittenLine]) -> TextBlock:
        """A block of one row."""
        line, marks = row[0], self.layout.kinds[row[0].marker]
        if _is_turned(line):
            return TextBlock("label", [row])
        if Kind.check_box in marks or Kind.tick in marks:
            return TextBlock("item", [row], "checkbox", checked=Kind.tick in marks)
        if len(marks):
            return TextBlock("item", [row], "bullet")
        return TextBlock("item", [row], "number") if line in numbered else TextBlock("paragraph", [row])

    def is_heading(self, row: Row, below: Row | None, apart: bool) -> bool:
        """below: the row that follows. apart: whether there is free space above."""
        line = row[0]
        if line.right - line.left < 2.5 * line.height or not self.several:
            return False
        if line.height > _HEADING_SIZES[1] * self.height:
            return True
        size = line.height / max(self.height, below[0].height if below else np.inf)
        larger = size > _HEADING_SIZES[0] and not self.is_label(TextBlock("label", [row]))
        return apart and (larger or self._is_underlined(row))

    def _is_underlined(self, row: Row) -> bool:
        left, low, right, high = self.rules.T
        drop, width = row[0].y - (low + high) / 2, row[-1].right - row[0].left
        covered = np.minimum(right, row[-1].right) - np.maximum(left, row[0].left)
        return bool(
            (
                (drop > 0)
                & (drop < 2.2 * row[0].height)
                & (covered > 0.8 * width)
                & (right - left < 1.6 * width)
            ).any()
        )

    def is_label(self, block: TextBlock) -> bool:
        """Whether it is short, and lies in or beside a drawing."""
        box, reach = np.array(_box(block, self.layout.shapes)), _LABEL_REACH * self.height
        near = (self.figures[:, :2] < box[2:] + reach) & (self.figures[:, 2:] > box[:2] - reach)
        # A ring or a box around some of its words is no diagram.
        figures = self.figures[near.all(axis=1)]
        within = (figures[:, :2] > box[:2] - reach) & (figures[:, 2:] < box[2:] + reach)
        partial = within.all(axis=1) & (figures[:, 2] - figures[:, 0] < box[2] - box[0])
        return len(block.rows) <= 3 and box[2] - box[0] < _LABEL_WIDTH * self.height and not partial.all()

    def indent(self, block: TextBlock) -> float:
        line = block.rows[0][0]
        return float(self.layout.shapes.low[line.marker, 0].min(initial=line.left))

    def goes_on(self, block: TextBlock, single: TextBlock, widest_pitch: float) -> bool:
        """Whether a block of one row belongs to the block before it."""
        above, row = block.rows[-1], single.rows[0]
        pitch = _pitch(above, row) * self.height / max(self.height, row[0].height)
        if block.kind == single.kind == "heading":
            return (
                pitch < widest_pitch
                and 0.8 < above[0].height / row[0].height < 1.25
                and not self._is_underlined(above)
            )
        if block.kind not in ("paragraph", "item") or single.kind != "paragraph" or pitch > widest_pitch:
            return False
        return block.kind == "paragraph" or row[0].left > self.indent(block) + self.height / 2


def _set_depths(blocks: Sequence[TextBlock], page: _Page) -> None:
    """An item lies one deeper than the nearest item above it that begins further left."""
    indents: list[float] = []
    for before, block in zip([None, *blocks], blocks, strict=False):
        if block.kind != "item" or (before and block.rows[0][0].y > before.rows[0][0].y):
            indents = []
        if block.kind == "item":
            left = page.indent(block)
            indents = [indent for indent in indents if indent < left - _INDENT * page.height] + [left]
            block.depth = len(indents) - 1


def _arrange_sheet(
    layout: Layout, lines: Sequence[WrittenLine], numbered: Collection[WrittenLine]
) -> list[TextBlock]:
    page, tables = _Page(layout, lines), defaultdict(list)
    for line in lines:
        if line.cell:
            tables[line.cell[0]].append(line)
    rows = _rows([line for line in lines if not line.cell], np.vstack([page.rules, page.figures]))
    parts = [page.start(row, numbered) for row in rows]
    parts += [
        TextBlock("table", _table_rows(cells, len(layout.tables[n].horizontals) == 1))
        for n, cells in tables.items()
    ]
    ends = [np.array([part.rows[0][0].ends[0], part.rows[0][-1].ends[1]]) for part in parts]
    boxes = np.array([_box(part, layout.shapes) for part in parts])
    parts = [parts[n] for n in reading_order(boxes, ends, page.height)]

    pitches = [pitch for a, b in pairwise(parts) if (pitch := _pitch(a.rows[-1], b.rows[0])) < np.inf]
    usual = float(np.quantile(pitches, 0.35)) if pitches else np.inf
    widest = min(_PARAGRAPH_PITCH * usual, _WIDEST_PITCH * page.height)
    blocks: list[TextBlock] = []
    for part, below in zip(parts, [*(part.rows[0] for part in parts[1:]), None], strict=True):
        row = part.rows[0]
        apart = not blocks or _pitch(blocks[-1].rows[-1], row) > widest
        if part.kind == "paragraph" and page.is_heading(row, below, apart):
            part.kind = "heading"
        if blocks and page.goes_on(blocks[-1], part, widest):
            blocks[-1].rows += part.rows
        else:
            blocks.append(part)
    for block in blocks:
        if block.kind == "paragraph" and page.is_label(block):
            block.kind = "label"
    _set_depths(blocks, page)
    return blocks


def arrange(
    layout: Layout, lines: Sequence[WrittenLine], numbered: Collection[WrittenLine] = ()
) -> list[TextBlock]:
    """The blocks that some of a layout's lines make. `numbered` are those that begin with a list's number."""
    sheets = defaultdict(list)
    for line in lines:
        sheets[0 if layout.sheets is None else layout.sheets[line.strokes[0]]].append(line)
    return [block for sheet in sorted(sheets) for block in _arrange_sheet(layout, sheets[sheet], numbered)]
