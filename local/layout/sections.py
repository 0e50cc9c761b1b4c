"""The sections of a synthetic note: lists, headings, tables, and a column of all kinds."""

import string
from dataclasses import replace

import marks
import numpy as np
from diagrams import Draughtsman
from marks import drawn
from scribe import placed
from sources import Stroke, bounds, moved, new_number, straight_line

from pyhwr.reader.layout.kinds import Kind


class Composer(Draughtsman):
    """Writes and draws the sections of one page."""

    def derivation(self, width: float) -> list[Stroke]:
        """Formulas on lines of their own, among lines of prose."""
        pen, lines = self.pen, []
        indent, share = pen.pick([0, pen.between(1, 15)]), pen.pick([0.3, 0.5, 0.9])
        for _ in range(pen.whole(2, 5)):
            is_formula = pen.chance(share)
            line = self.formula(width) if is_formula else self.phrase(width * pen.rng.uniform(0.4, 1.05))
            lines.append(moved(line, np.array([indent * is_formula, 0])))
        return self._stacked(lines)

    def word_list(self, width: float) -> list[Stroke]:
        """Single words, numbers or characters under each other."""
        pen, sources = self.pen, self.sources
        characters = pen.pick([string.digits, string.ascii_uppercase, string.ascii_letters + string.digits])
        words = pen.pick(sources.words)
        make = pen.pick(
            [
                lambda: self.spelled(pen.pick(characters)),
                lambda: self.spelled(pen.pick(characters)),
                lambda: self.spelled(str(pen.whole(0, 10 ** pen.whole(1, 4)))),
                lambda: list(straight_line(pen.pick(words))),
                lambda: list(straight_line(pen.pick(words))),
                lambda: [],
            ]
        )
        count = pen.pick([2, 2, 3, 4, pen.whole(5, 20)])
        lines = [self.phrase(0.1, start=make()) for _ in range(count)]
        if pen.chance(0.5):
            return self._stacked(lines)
        strokes, top, gap, centred = [], 0.0, pen.between(0.25, 3), pen.chance(0.3)
        for line in lines:
            strokes += placed(
                line, pen.rng.normal(0, 0.15) - centred * np.ptp(bounds(line), axis=0)[0] / 2, top
            )
            top -= np.ptp(bounds(line), axis=0)[1] + gap * pen.rng.uniform(0.8, 1.25)
        return strokes

    def heading(self, width: float) -> list[Stroke]:
        scale = self.pen.pick([self.pen.between(1, 2), self.pen.between(1.3, 5.5)])
        line = self.phrase(max(width / scale, 14) * self.pen.rng.uniform(0.4, 1), self.pen.chance(0.3))
        return moved(line + (marks.underline(line, self.pen) if self.pen.chance(0.35) else []), scale=scale)

    def items(self, width: float) -> list[Stroke]:
        pen, lines = self.pen, []
        styles = [pen.pick([*marks.BULLETS, "arrow", "9.", "9.", "9)", "none"]) for _ in range(2)]
        gap, size, indent, depth = pen.between(0.6, 2.4), pen.between(0.7, 1.5), pen.between(1.5, 5), 0
        late, is_real = new_number() * pen.chance(0.2), pen.chance(0.7)
        for number in range(1, pen.whole(2, 6)):
            style, shift = styles[depth], np.array([depth * indent, 0])
            start = self.spelled(style.replace("9", str(number))) if "9" in style else []
            line = self.phrase(max(width * pen.between(0.3, 1.1), 9 * bool(start)), pen.chance(0.05), start)
            marker = marks.bullet(line, pen, style, gap, size) if style in marks.BULLETS else []
            if style == "arrow" and is_real:
                arrow = [Stroke(s.xy, Kind.bullet, line[0].line) for s in self.arrow()]
                marker = moved(arrow, np.array([-gap - bounds(arrow)[1][0], 0]))
            ticked = late or new_number() * pen.chance(0.7)
            marker = [replace(s, late=ticked if s.kind == Kind.tick else late) for s in marker]
            lines.append(moved(marker + line, shift))
            if pen.chance(0.15):
                lines.append(moved(self.phrase(width * pen.between(0.3, 0.9)), shift))
            depth = int(pen.chance(0.6 if depth else 0.2))
        return self._stacked(lines)

    def table(self, width: float) -> list[Stroke]:
        pen, rows, digits = self.pen, self.pen.pick([2, 2, 3, 4, 5]), self.pen.chance(0.25)
        room, height, cells, borders = pen.between(0.5, 7), self.pitch * pen.between(1, 2.4), [], [0.0]
        for _ in range(pen.pick([2, 2, 3, 4])):
            widest, longest = pen.between(4, max(width / 2, 5)), pen.pick([1, 1, 3])
            column = [
                self.phrase(0.1, start=self.printed(string.digits, longest))
                if digits
                else self.phrase(widest)
                for _ in range(rows)
            ]
            cells.append(
                [
                    moved(
                        cell,
                        np.array([borders[-1] + room * pen.rng.uniform(0.7, 1.2), -height * (row + 0.55)]),
                    )
                    for row, cell in enumerate(column)
                ]
            )
            borders.append(bounds([s for cell in cells[-1] for s in cell])[1][0] + room)
        order = cells if pen.chance(0.3) else zip(*cells, strict=True)
        text = [s for group in order for cell in group if cell is group[0] or pen.chance(0.93) for s in cell]
        across = range(1, rows) if pen.chance(0.7) else [1]
        paths = [pen.line([0, -height * row], [borders[-1], -height * row]) for row in across]
        paths += [pen.line([x, 0], [x, -height * rows]) for x in borders[1:-1]]
        frame = pen.box(np.array([0, -height * rows]), np.array([borders[-1], 0])) if pen.chance(0.6) else []
        rules = drawn(frame, Kind.box) + drawn(paths[:: pen.pick([1, -1])], Kind.rule)
        return rules + text if pen.chance(0.7) else text + rules

    def divider(self, width: float) -> list[Stroke]:
        return drawn(
            [self.pen.line([0, 0], [width * self.pen.between(0.3, 1.2), self.pen.rng.normal(0, 0.2)])],
            Kind.rule,
        )

    def drawing(self, width: float) -> list[Stroke]:
        return self.sketch(self.pen.between(3, 25))

    def column(self, width: float, count: int) -> list[Stroke]:
        """Sections under each other, some with a drawing beside them."""
        pen, strokes, top = self.pen, [], 0.0
        makers = [self.paragraph] * 5 + [self.items] * 6 + [self.heading] * 3 + [self.diagram] * 3
        makers += [self.table, self.table, self.drawing, self.drawing, self.divider, self.chart, self.tree]
        makers += (
            [self.block_diagram] * 2 + [self.derivation] * 5 * bool(self.sources.formulas) + [self.word_list]
        )
        for _ in range(count):
            section = placed(pen.pick(makers)(width), pen.pick([0, 0, pen.between(0.5, 8)]), top)
            if pen.chance(0.2):
                (low, high), gap = bounds(section), pen.between(1, 8)
                beside = self.sketch(float(np.clip(high[1] - low[1], 2.5, 20)) * pen.between(0.6, 1.5))
                left = high[0] + gap if pen.chance(0.7) else low[0] - gap - np.ptp(bounds(beside), axis=0)[0]
                section += placed(beside, left, top)
            elif pen.chance(0.12):  # a side note
                (low, high), gap = bounds(section), pen.between(2.5, 9)
                note = moved(self.paragraph(pen.between(6, 16), most=3), scale=pen.between(0.6, 1.1))
                left = high[0] + gap if pen.chance(0.7) else low[0] - gap - np.ptp(bounds(note), axis=0)[0]
                late = new_number() * pen.chance(0.5)
                section += [
                    replace(s, late=late) for s in placed(note, left, pen.rng.uniform(low[1], high[1]))
                ]
            elif pen.chance(0.1) and np.ptp(bounds(section), axis=0)[1] > 5:
                (low, high), side = bounds(section), pen.pick([1, -1])
                x = (high if side > 0 else low)[0] + side * pen.between(0.8, 2.5)
                section += drawn([pen.bracket(x, low[1], high[1], side * pen.between(0.4, 1))], Kind.drawing)
            strokes += section
            top = bounds(section)[0][1] - pen.between(0.3, 5)
        return strokes
