"""Written lines to blocks in reading order: headings, paragraphs, items, tables and labels."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pyhwr.reader.layout.grouping import WrittenLine
from pyhwr.reader.layout.headings import Headings, Place, is_heading
from pyhwr.reader.layout.kinds import FIGURES, Kind
from pyhwr.reader.layout.order import reading_order
from pyhwr.reader.layout.page import Layout
from pyhwr.reader.layout.rows import Row, find_rows, pitch, table_rows

_ROWS_NEARBY = 40  # among so many, from the top down, lies the row under a row
_LIST_NUMBER = re.compile(r"\(?(\d{1,2}|[a-z]|[ivx]{2,4})\)|(\d{1,2}|[a-z])\.(?!\w)")


@dataclass(eq=False)
class TextBlock:
    kind: str
    rows: list[Row]
    marker: str | None = None
    checked: bool = False
    depth: int = 0


def _usual_height(lines: Sequence[WrittenLine]) -> float:
    """The median, in which a line counts by its number of letters."""
    ordered = sorted(lines, key=lambda line: line.height)
    weights = np.cumsum([line.width / line.height + 1 for line in ordered])
    return ordered[int(np.searchsorted(weights, weights[-1] / 2))].height


def _rows_beneath(blocks: Sequence[TextBlock]) -> dict[TextBlock, tuple[TextBlock, float]]:
    """The nearest block under each that has one, and the pitch between them."""
    ordered, beneath = sorted(blocks, key=lambda block: -block.rows[0][0].y), {}
    for place, block in enumerate(ordered, 1):
        others = ordered[place : place + _ROWS_NEARBY]
        pitches = [pitch(block.rows[-1], other.rows[0]) for other in others]
        if min(pitches, default=np.inf) < np.inf:
            beneath[block] = others[np.argmin(pitches)], min(pitches)
    return beneath


class Sheet:
    """The lines of a page, or of one layer of it, among its figures."""

    def __init__(
        self, layout: Layout, lines: Sequence[WrittenLine], texts: Mapping[WrittenLine, str]
    ) -> None:
        self.layout, self.texts, self.limits = layout, texts, layout.thresholds
        self.height, low, high = _usual_height(lines), layout.shapes.low, layout.shapes.high
        self.rules, self.figures = layout.boxes_of([Kind.rule]), layout.boxes_of(FIGURES)
        self.formulas = np.reshape(
            [(low[f].min(axis=0), high[f].max(axis=0)) for f in layout.formulas], (-1, 4)
        )
        self.parts = self._parts(lines)
        self.beneath = _rows_beneath(self.parts)
        pitches = [pitch for _, pitch in self.beneath.values()]
        self.usual_pitch = float(np.quantile(pitches, 0.3)) if pitches else np.inf
        self.widest_pitch = min(
            self.limits.paragraph_pitch * self.usual_pitch, self.limits.widest_pitch * self.height
        )
        rows = [part.rows[0] for part in self.parts]
        self.headings = Headings(
            layout, [" ".join(texts.get(line, "") for line in row) for row in rows], rows
        )

    def heading_evidence(self) -> Iterator[tuple[TextBlock, dict[str, float] | None]]:
        """For each row that is neither in a table, nor turned, nor behind a bullet or check box."""
        above: dict[TextBlock, float] = {}
        for below, distance in self.beneath.values():
            above[below] = min(distance, above.get(below, np.inf))
        top = max(part.rows[0][0].y for part in self.parts)
        usual = min(self.usual_pitch, self.limits.widest_pitch * self.height)
        for number, part in enumerate(self.parts):
            if part.kind == "paragraph" or part.marker == "number":
                below, distance = self.beneath.get(part, (part, np.inf))
                is_top = part not in above and part.rows[0][0].y > top - usual
                row_below = below.rows[0] if below is not part else None
                place = Place(above.get(part, np.inf) / usual, distance / usual, is_top, row_below)
                yield part, self.headings.evidence(number, place)

    def blocks(self) -> list[TextBlock]:
        for part, evidence in list(self.heading_evidence()):
            if is_heading(evidence, self.layout.model):
                part.kind, part.marker = "heading", None
        blocks: list[TextBlock] = []
        for part in self._in_reading_order():
            if blocks and self._goes_on(blocks[-1], part):
                blocks[-1].rows += part.rows
            else:
                blocks.append(part)
        for block in blocks:
            if block.kind == "paragraph" and self._is_label(block):
                block.kind = "label"
        self._set_depths(blocks)
        return blocks

    def _parts(self, lines: Sequence[WrittenLine]) -> list[TextBlock]:
        """A block for each table, and for each row outside them."""
        tables = defaultdict(list)
        for line in lines:
            if line.cell:
                tables[line.cell.table].append(line)
        free = [line for line in lines if not line.cell]
        items = {line for line in free if self._start([line]).kind == "item"}
        rows = find_rows(free, np.vstack([self.rules, self.figures]), items, self.limits)
        parts = list(map(self._start, rows))
        for number, cells in tables.items():
            parts.append(
                TextBlock("table", table_rows(cells, len(self.layout.tables[number].horizontals) == 1))
            )
        return parts

    def _start(self, row: Row) -> TextBlock:
        """A block of one row."""
        line, marks = row[0], self.layout.kinds[row[0].marker].tolist()
        if line.is_turned:
            return TextBlock("label", [row])
        if Kind.check_box in marks or set(marks) == {Kind.tick}:
            return TextBlock("item", [row], "checkbox", checked=Kind.tick in marks)
        if marks:
            return TextBlock("item", [row], "bullet")
        if _LIST_NUMBER.match(self.texts.get(line, "")):
            return TextBlock("item", [row], "number")
        return TextBlock("paragraph", [row])

    def _box(self, *blocks: TextBlock) -> np.ndarray:
        """Left, low, right and high of the middle bands of their lines, or of all the ink if it is turned."""
        lines = [line for block in blocks for row in block.rows for line in row]
        if any(line.is_turned for line in lines):
            xy = self.layout.shapes.path[np.concatenate([line.strokes for line in lines])].reshape(-1, 2)
        else:
            xy = np.vstack(
                [line.ends + np.array([0, side * line.height / 2]) for line in lines for side in (-1, 1)]
            )
        return np.concatenate([xy.min(axis=0), xy.max(axis=0)])

    def _stacks(self) -> list[list[TextBlock]]:
        """Runs of rows close under each other, with little other text in their box."""
        stack_of: dict[TextBlock, list[TextBlock]] = {}
        stacks, ordered = [], sorted(self.parts, key=lambda part: -part.rows[0][0].y)
        for part in ordered:
            if part not in stack_of:
                stacks.append(stack_of.setdefault(part, [part]))
            below, distance = self.beneath.get(part, (part, np.inf))
            if distance < self.widest_pitch and below not in stack_of and part.kind != "table":
                stack_of[part].append(below)
                stack_of[below] = stack_of[part]
        centres = np.array([self._box(part).reshape(2, 2).mean(axis=0) for part in self.parts])
        widths = np.array([sum(line.width for row in part.rows for line in row) for part in self.parts])
        width_of, clear = dict(zip(self.parts, widths, strict=True)), []
        for stack in stacks:
            box = self._box(*stack)
            within = widths @ ((centres >= box[:2]) & (centres <= box[2:])).all(axis=1)
            is_whole = within <= (1 + self.limits.side_note_share) * sum(map(width_of.__getitem__, stack))
            clear += [stack] if is_whole else [[part] for part in stack]
        return clear

    def _in_reading_order(self) -> list[TextBlock]:
        stacks = self._stacks()
        ends = [np.array([row[0].ends[0], row[-1].ends[1]]) for row in (stack[0].rows[0] for stack in stacks)]
        order = reading_order(
            np.array([self._box(*stack) for stack in stacks]), ends, self.height, self.limits
        )
        return [part for number in order for part in stacks[number]]

    def _is_label(self, block: TextBlock) -> bool:
        """Whether it is short, and lies in or beside a drawing."""
        box, reach = self._box(block), self.limits.label_reach * self.height
        near = (self.figures[:, :2] < box[2:] + reach) & (self.figures[:, 2:] > box[:2] - reach)
        # A ring or a box around some of its words is no diagram.
        figures = self.figures[near.all(axis=1)]
        within = (figures[:, :2] > box[:2] - reach) & (figures[:, 2:] < box[2:] + reach)
        partial = within.all(axis=1) & (figures[:, 2] - figures[:, 0] < box[2] - box[0])
        is_short = len(block.rows) <= 3 and box[2] - box[0] < self.limits.label_width * self.height
        return is_short and not partial.all()

    def _framed_apart(self, above: Row, below: Row) -> bool:
        """Whether a figure holds one of two rows and not the other."""
        left, low, right, high = self.figures.T
        holds = [
            (left < row[0].left) & (right > row[-1].right) & (low < row[0].y) & (high > row[0].y)
            for row in (above, below)
        ]
        return bool((holds[0] != holds[1]).any())

    def _formula_between(self, above: Row, below: Row) -> bool:
        left, low, right, high = self.formulas.T
        under = (left < max(above[-1].right, below[-1].right)) & (right > min(above[0].left, below[0].left))
        return bool((under & (high < above[0].y) & (low > below[0].y)).any())

    def _indent(self, block: TextBlock) -> float:
        line = block.rows[0][0]
        return float(self.layout.shapes.low[line.marker, 0].min(initial=line.left))

    def _goes_on(self, block: TextBlock, single: TextBlock) -> bool:
        """Whether a block of one row belongs to the block before it."""
        above, row = block.rows[-1], single.rows[0]
        # Writing that is plainly larger than the rest has a wider pitch.
        scale = max(1, min(above[0].height, row[0].height) / self.height / 1.25)
        if pitch(above, row) > scale * self.widest_pitch or self._framed_apart(above, row):
            return False
        if self._formula_between(above, row) or above[0].writer != row[0].writer:
            return False
        if block.kind == single.kind == "heading":
            return 0.8 < above[0].height / row[0].height < 1.25 and not self.headings.is_underlined(above)
        if block.kind not in ("paragraph", "item") or single.kind != "paragraph":
            return False
        return block.kind == "paragraph" or row[0].left > self._indent(block) + self.height / 2

    def _set_depths(self, blocks: Sequence[TextBlock]) -> None:
        """An item lies one deeper than the nearest item above it that begins further left."""
        indents: list[float] = []
        for before, block in zip([None, *blocks], blocks, strict=False):
            if block.kind != "item" or (before and block.rows[0][0].y > before.rows[0][0].y - self.height):
                indents = []
            if block.kind == "item":
                left = self._indent(block)
                indents = [x for x in indents if x < left - self.limits.indent * self.height] + [left]
                block.depth = len(indents) - 1


def arrange(
    layout: Layout, lines: Sequence[WrittenLine], texts: Mapping[WrittenLine, str] | None = None
) -> list[TextBlock]:
    """The blocks that some of a layout's lines make. Texts show list numbers, and sentences that go on."""
    sheets = defaultdict(list)
    for line in lines:
        sheets[0 if layout.sheets is None else layout.sheets[line.strokes[0]]].append(line)
    return [block for sheet in sorted(sheets) for block in Sheet(layout, sheets[sheet], texts or {}).blocks()]
