"""The parts of a synthetic note: paragraphs, lists, tables, diagrams and drawings."""

import string
from collections.abc import Sequence
from dataclasses import replace

import marks
import numpy as np
from marks import Paths, Pen, drawn
from sources import Sources, Stroke, bounds, formula_of, moved, new_number, straight_line

from pyhwr.ink.direction import ORIENTATION_MATRICES
from pyhwr.reader.layout.kinds import Kind

# The longer side of a sign and the height of its middle, where capitals run from -0.5 to about 1.
_SIGNS = {".": (0.08, -0.45), ",": (0.4, -0.55), ":": (0.7, -0.05), "!": (1.6, 0.3), "?": (1.6, 0.3),
          ")": (1.8, 0.15), "(": (1.8, 0.15), "/": (1.8, 0.2), '"': (0.45, 0.95), "-": (0.6, 0.05),
          "=": (0.7, 0.05), "+": (0.8, 0.05), "&": (1.4, 0.2), "%": (1.4, 0.2)}  # fmt: skip
_SIGNS |= dict.fromkeys("acenvx", (1.0, 0.0))
_ARROWS, _RELATIONS = "→→→→⇒⇒←↔⇔", "±×÷≤≥≠≈∈"
_SIGNS |= dict.fromkeys(_RELATIONS, (1.1, 0.1)) | dict.fromkeys("↑↓", (1.6, 0.25))
_WORD_FORMS = ["w"] * 14 + 'w. w, w: w! w? (w) "w" w-w w/w w.w w... w=w w%'.split()  # noqa: SIM905


def rotation(angle: float) -> np.ndarray:
    """It turns rows of points anticlockwise."""
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def placed(strokes: Sequence[Stroke], left: float, top: float) -> list[Stroke]:
    low, high = bounds(strokes)
    return moved(strokes, np.array([left - low[0], top - high[1]]))


def turned(strokes: Sequence[Stroke], orientation: int) -> list[Stroke]:
    matrix = ORIENTATION_MATRICES[orientation]
    return [replace(stroke, xy=stroke.xy @ matrix, orientation=orientation) for stroke in strokes]


class Composer:
    """Writes the parts of one page, in one person's hand."""

    def __init__(self, sources: Sources, pen: Pen, font: bool = False) -> None:
        self.sources, self.pen = sources, pen
        corpora = [sources.forms, sources.lines] * 3 + [sources.notes, sources.words] * 2 + [sources.accented]
        self.samples = pen.pick(pen.pick(list(filter(None, corpora))))
        self.maths = (
            0 if font or not sources.formulas else pen.pick([0, 0, 0, 0.03, 0.2])
        )  # the chance that a formula comes next
        if font:
            self.samples = pen.pick(sources.fonts)
        self.word_gap, self.letter_gap = pen.between(0.7, 2.2), pen.between(0.1, 0.5)
        self.pitch, self.capital = pen.between(2.3, 4.6), pen.rng.uniform(1.2, 1.7)

    def spelled(self, text: str) -> list[Stroke]:
        """A word of single real characters."""
        strokes, left, pen = [], 0.0, self.pen
        for character in filter(self.sources.glyphs.get, text):
            ink = pen.pick(self.sources.glyphs[character]).ink()
            side, middle = _SIGNS.get(character, (self.capital, self.capital / 2 - 0.5))
            width, height = np.ptp(ink.xy, axis=0)
            scale = (
                side
                * pen.rng.uniform(0.9, 1.1)
                / max(height, width / (1 if character in _SIGNS else 1.4), 1e-9)
            )
            room = max(0.35 - width * scale, 0) / 2
            shift = np.array([left + room, middle - height * scale / 2 + pen.rng.normal(0, 0.05)])
            strokes += [Stroke((xy - ink.xy.min(axis=0)) * scale + shift, word=0) for xy in ink.strokes]
            left += width * scale + 2 * room + self.letter_gap * pen.rng.uniform(0.5, 1.5)
        return strokes

    def printed(self, letters: str, longest: int) -> list[Stroke]:
        pen = self.pen
        word = "".join(pen.pick(letters) for _ in range(pen.whole(1, longest)))
        return self.spelled(pen.pick(_WORD_FORMS).replace("w", word))

    def arrow(self) -> list[Stroke]:
        """One that stands for a word, real or synthetic, from x = 0 along y = 0."""
        pen, length = self.pen, self.pen.between(1.1, 4)
        if (samples := self.sources.glyphs.get(pen.pick(_ARROWS))) and pen.chance(0.6):
            ink = pen.pick(samples).ink()
            low, sides = ink.xy.min(axis=0), np.ptp(ink.xy, axis=0) + 1e-9
            size = np.array([length, np.clip(length * sides[1] / sides[0], 0.5, 1.4)])
            paths = [((xy - low) / sides - [0, 0.5]) * size for xy in ink.strokes]
        else:
            paths = pen.arrow(np.zeros(2), np.array([length, pen.rng.normal(0, 0.1)]), pen.between(0.3, 0.8))
        return [Stroke(xy, word=0) for xy in paths]

    def _mathematics(self, stacked: bool) -> list[Stroke]:
        """A real formula or, about as often, the same people's mathematics on one level, which is writing."""
        pen, sources = self.pen, self.sources
        scale = pen.between(0.75, 1.7)
        if pen.chance(0.35):
            return moved(
                [replace(s, kind=Kind.writing) for s in formula_of(pen.pick(sources.maths))], 0, scale
            )
        return moved(
            formula_of(pen.pick(sources.stacked_formulas if stacked else sources.formulas)), 0, scale
        )

    def formula(self, width: float) -> list[Stroke]:
        """Mathematics on a line of its own."""
        strokes, number = self._mathematics(self.pen.chance(0.3)), new_number()
        return [replace(stroke, line=number, word=-1, unit=1.0) for stroke in strokes]

    def _words(self, width: float, capitals: bool, first: bool) -> list[Stroke]:
        """A few real words from the middle of a line, or now and then a number or a sign."""
        pen = self.pen
        if pen.chance(self.maths / (1 + 2 * first)):
            strokes = min((self._mathematics(stacked=True) for _ in range(pen.whole(1, 2))), key=len)
            if bounds(strokes)[1][0] < width:
                return strokes
        if capitals or pen.chance(0.08):
            return (
                self.printed(string.ascii_uppercase, 7)
                if pen.chance(0.7 if capitals else 0.3)
                else self.printed(string.digits, 4)
            )
        if not first and pen.chance(0.06):
            return self.spelled(pen.pick("--=+&/:" * 2 + _RELATIONS + "↑↓"))
        if pen.chance(0.07):
            return self.spelled(pen.pick("AAAIIaaacenvx"))
        if not first and width > 6 and pen.chance(0.12):
            return self.arrow()
        for attempt in range(12):
            if line := straight_line(pen.pick(self.samples if attempt < 4 else pen.pick(self.sources.forms))):
                start = pen.whole(0, max(stroke.word for stroke in line)) if pen.chance(0.6) else 0
                lefts = [(s.xy[0, 0], s.word) for s in line if s.word >= start]
                last = max(word for left, word in lefts if left <= lefts[0][0] + width)
                return [Stroke(s.xy, word=s.word - start) for s in line if start <= s.word <= last]
        return []

    def phrase(self, width: float, capitals: bool = False, start: Sequence[Stroke] = ()) -> list[Stroke]:
        """One line from x = 0 along y = 0, of at least a word and, apart from that, no wider than `width`."""
        line: list[Stroke] = []
        left, number, fewest = 0.0, new_number(), 2 if start and width > 1 else 1
        while left < width:
            if not (words := start or self._words(width - left, capitals, not line)):
                continue
            first = 1 + max((stroke.word for stroke in line), default=-1)
            shift = np.array([left - bounds(words)[0][0], self.pen.rng.normal(0, 0.08)])
            line += [Stroke(s.xy + shift, s.kind, number, first + s.word) for s in words]
            left, start = bounds(line)[1][0] + self.word_gap * self.pen.rng.uniform(0.7, 1.4), ()
        beyond = min((stroke.word for stroke in line if stroke.xy[:, 0].max() > width), default=len(line))
        return [stroke for stroke in line if stroke.word < max(beyond, fewest)]

    def _stacked(self, lines: Sequence[Sequence[Stroke]]) -> list[Stroke]:
        """Lines under each other, a little askew."""
        strokes, y, rng = [], 0.0, self.pen.rng
        for line in lines:
            formulas = [stroke for stroke in line if stroke.kind == Kind.formula]
            (_, low), (_, high) = bounds(formulas) if formulas else np.zeros((2, 2))
            y -= max(self.pitch * line[0].unit / 2, high + rng.uniform(0, 0.8))
            shear, shift = np.array([[1, rng.normal(0, 0.008)], [0, 1]]), np.array([rng.normal(0, 0.3), y])
            strokes += [replace(stroke, xy=stroke.xy @ shear + shift) for stroke in line]
            y -= max(self.pitch * line[0].unit / 2 * rng.uniform(0.9, 1.15), rng.uniform(0, 0.8) - low)
        return strokes

    def paragraph(self, width: float, most: int = 4) -> list[Stroke]:
        pen, capitals = self.pen, self.pen.chance(0.08)
        lines = [self.phrase(width * pen.rng.uniform(0.5, 1.05), capitals) for _ in range(pen.whole(1, most))]
        if len(lines) > 1 and pen.chance(0.2):  # a small line, squeezed in
            small = moved(self.phrase(width * pen.between(0.3, 1.5)), scale=pen.between(0.2, 0.7))
            late = new_number() * pen.chance(0.5)
            indent = np.array([pen.pick([0, pen.rng.uniform(0, width / 2)]), 0])
            lines.insert(pen.whole(1, len(lines)), [replace(s, late=late) for s in moved(small, indent)])
        return self._stacked(lines)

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

    def _traced(self, size: float) -> Paths:
        """A real drawing, whose simplified strokes are mostly made smooth again."""
        pen, paths = self.pen, self.pen.pick(self.sources.drawings)
        if pen.chance(0.08):  # gone over twice
            paths = [path + pen.rng.normal(0, 2, 2) for path in paths for _ in range(2)]
        scale = size / max(np.ptp(np.concatenate(paths), axis=0).max(), 1) * np.array([pen.pick([1, -1]), 1])
        matrix = np.diag(scale * [pen.between(0.7, 1.4), 1]) @ rotation(
            pen.pick([0, 0, 0, pen.between(0.2, 6)])
        )
        return [pen.trace(xy @ matrix) if np.ptp(xy, axis=0).any() else xy @ matrix for xy in paths]

    def _detailed(self, size: float) -> Paths:
        """A real drawing, and maybe some shading or smaller drawings within it."""
        pen, paths = self.pen, self._traced(size)
        xy = np.concatenate(paths)
        for _ in range(pen.pick([0, 0, 0, 1, 1, 3]) * (size > 5)):
            side, centre = size * pen.between(0.08, 0.35), (pen.pick(xy) * 2 + pen.pick(xy)) / 3
            sides = side * np.array([1, pen.between(0.3, 1)])
            detail = pen.pick([pen.shading(sides), self._traced(side), [pen.blob(sides, side / 4)]])
            paths += [path - np.concatenate(detail).mean(axis=0) + centre for path in detail]
        return paths

    def sketch(self, size: float) -> list[Stroke]:
        """A real drawing; or shading, a squiggle or a shape."""
        pen, style, origin = self.pen, self.pen.rng.random(), np.zeros(2)
        sides = size * np.array([1, pen.between(0.3, 1.2)])
        if style < 0.14:
            return drawn(pen.shading(sides * 0.6), Kind.drawing)
        if style < 0.22:
            end, period = [size * pen.between(0.4, 1.5), pen.rng.normal(0, 0.2)], size / pen.between(2, 25)
            height = pen.pick([pen.between(0.3, 1), period * pen.between(0.6, 2.5)])
            return drawn([pen.zigzag(origin, end, height, period)], Kind.drawing)
        if style < 0.26:
            return drawn(pen.box(origin, sides), Kind.box)
        if style < 0.32:
            return drawn([pen.pick([pen.ring, pen.cloud])(origin, sides)], Kind.ring)
        return drawn(self._detailed(size), Kind.drawing)

    def label(self) -> list[Stroke]:
        pen = self.pen
        if pen.chance(0.15):
            return self._name()
        label = self.paragraph(pen.between(6, 18), most=2)
        if pen.chance(0.13):
            return turned(label, pen.pick([1, 1, 1, 3, 3, 2]))
        slope = rotation(pen.rng.normal(0.05, 0.2) * pen.chance(0.25))
        return [replace(stroke, xy=stroke.xy @ slope) for stroke in label]

    def _name(self) -> list[Stroke]:
        return self.phrase(0.1, start=self.printed(string.ascii_uppercase + string.digits, 2))

    def _part(self, size: float) -> list[Stroke]:
        """A part of a block diagram, which may hold its name."""
        pen, origin = self.pen, np.zeros(2)
        sides = size * np.array([pen.between(0.7, 2), 1])
        if size > 3 and pen.chance(0.35):
            name = self._name() if pen.chance(0.4) else self.phrase(pen.between(3, 8))
            centre, half = (
                np.mean(bounds(name), axis=0),
                np.maximum(sides, np.ptp(bounds(name), axis=0) + 1) / 2,
            )
            return drawn(pen.box(centre - half, centre + half), Kind.box) + name
        if pen.chance(0.35):
            return drawn(pen.box(origin, sides), Kind.box)
        paths = pen.outline(sides) if pen.chance(0.8) else self._traced(size)
        for _ in range(pen.pick([0, 0, 1, 2])):  # a terminal or a joint
            xy, radius = np.concatenate(paths), size * pen.between(0.05, 0.2)
            centre = xy[(xy @ pen.pick([[1, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])).argmax()]
            paths.append(
                pen.pick([pen.ring(centre - radius, centre + radius, 1.1), pen.blob(centre, radius / 2)])
            )
        return drawn(paths, Kind.drawing)

    def block_diagram(self, width: float) -> list[Stroke]:
        """Rows of parts that wires or arrows join, with labels at their ends."""
        pen, size, pointed = self.pen, self.pen.between(1.3, 9), self.pen.chance(0.35)
        parts, wires, labels, top = [], [], [], 0.0
        for _ in range(pen.pick([1, 1, 2, 3])):
            end = np.array([pen.rng.uniform(0, size), top])
            label = self._name if pen.chance(0.7) else lambda: self.phrase(pen.between(4, 12))
            row = [
                label(),
                *(self._part(size * pen.between(0.7, 1.3)) for _ in range(pen.whole(1, 3))),
                label(),
            ]
            for number, part in enumerate(row):
                (wide, high), is_label = np.ptp(bounds(part), axis=0), number in (0, len(row) - 1)
                step = np.array([size * pen.between(0.4, 3), pen.pick([0, pen.rng.normal(0, size)])])
                start = end + step * bool(number)
                for drop in pen.pick([[0], [0], [-high / 4, high / 4]]) * bool(number):
                    wire = pen.wire(np.add(end, [0, drop]), np.add(start, [0, drop]), pointed)
                    wires.append(drawn(wire, Kind.arrow if pointed else Kind.drawing))
                gap = pen.between(0.3, 1.2) * is_label
                if not is_label or pen.chance(0.8):
                    (labels if is_label else parts).append(placed(part, start[0] + gap, start[1] + high / 2))
                end = np.add(start, [wide + 2 * gap, 0])
            low = min(bounds(group)[0][1] for group in parts + wires + labels)
            top = low - size - pen.between(1, 4)
        groups = pen.pick([parts + wires + labels, labels + parts + wires])
        if pen.chance(0.4):
            groups.sort(key=lambda group: bounds(group)[0][0])
        return [stroke for group in groups for stroke in group]

    def diagram(self, width: float) -> list[Stroke]:
        """A drawing or a label, with labels around it that arrows or lines join to it."""
        pen = self.pen
        strokes = self.sketch(pen.between(5, 25)) if pen.chance(0.6) else self._framed(self.label())
        boxes = [bounds(strokes)]
        for _ in range(pen.whole(1, 5)):
            label, (low, high) = self._framed(self.label()), pen.pick([boxes[0], pen.pick(boxes)])
            angle = pen.pick([pen.rng.uniform(0, 7), pen.whole(0, 3) * np.pi / 2 + pen.rng.normal(0, 0.05)])
            way, half = np.array([np.cos(angle), np.sin(angle)]), np.ptp(bounds(label), axis=0) / 2
            edge = (low + high) / 2 + way * np.min((high - low) / 2 / (np.abs(way) + 1e-9))
            distance = pen.between(1.5, 10)
            centre = edge + way * (distance + np.min(half / (np.abs(way) + 1e-9)))
            if any(
                (centre - half - [2.5, 0.5] < b).all() and (centre + half + [2.5, 0.5] > a).all()
                for a, b in boxes
            ):
                continue
            label = placed(label, centre[0] - half[0], centre[1] + half[1])
            boxes.append(bounds(label))
            ends = [
                edge + way * pen.rng.uniform(-1, 0.4) * (low is boxes[0][0]),
                edge + way * (distance - pen.between(0.2, 1)),
            ]
            link = drawn([pen.line(*ends)], Kind.drawing)
            if pen.chance(0.6):
                link = drawn(
                    pen.arrow(*ends[:: pen.pick([1, -1])], min(pen.between(0.4, 1.3), distance / 3)),
                    Kind.arrow,
                )
            strokes += pen.pick([link + label, link + label, label + link, label])
        return strokes

    def _framed(self, label: list[Stroke]) -> list[Stroke]:
        frame = self.pen.pick([marks.boxed, marks.ringed])(label, self.pen) if self.pen.chance(0.3) else []
        return self.pen.pick([frame + label, label + frame])

    def chart(self, width: float) -> list[Stroke]:
        """Two axes with their labels, and a curve or bars."""
        pen, origin = self.pen, np.zeros(2)
        right, top = pen.between(10, 30), pen.between(8, 20)
        strokes = drawn(
            [*pen.arrow(origin, np.array([0, top]), 0.7), *pen.arrow(origin, np.array([right, 0]), 0.7)],
            Kind.arrow,
        )
        x = np.linspace(1, right - 1, pen.whole(3, 9))
        points = np.column_stack([x, pen.rng.uniform(1, top, len(x))])
        ticks = [pen.line([place, 0.3], [place, -0.3]) for place in x] * pen.chance(0.5)
        bars = [pen.trace([[a, 0], [a, b], [a + 1, b], [a + 1, 0]]) for a, b in points]
        strokes += drawn(
            ticks + pen.pick([[pen.trace(points)], bars, [pen.blob(p, 0.2) for p in points]]), Kind.drawing
        )
        side = turned(self.phrase(top * 0.9), pen.pick([1, 1, 1, 3]))
        side = placed(
            side, -np.ptp(bounds(side), axis=0)[0] - pen.between(0.5, 2), top * pen.rng.uniform(0.7, 1)
        )
        return strokes + side + placed(self.phrase(right * 0.6), right * 0.3, -pen.between(0.7, 2))

    def tree(self, width: float) -> list[Stroke]:
        """Dots or rings that lines join, some with a character in or under them."""
        pen, nodes, strokes = self.pen, [np.zeros(2)], []
        filled, reach = pen.chance(0.6), pen.between(3, 9)
        radius = pen.between(0.15, 0.6) if filled else pen.between(1.1, 1.7)
        for _ in range(pen.whole(3, 9)):
            parent, angle = pen.pick(nodes[-3:]), pen.rng.normal(-np.pi / 2, 0.7)
            way = np.array([np.cos(angle), np.sin(angle)])
            node = parent + way * (reach + radius)
            if np.abs(node - nodes).max(axis=1).min() < (2 if filled else 3.5):
                continue
            nodes.append(node)
            shape = pen.blob(node, radius) if filled else pen.ring(node - radius, node + radius, 1.05)
            strokes += drawn([pen.line(parent + way * radius, node - way * radius)], Kind.drawing)
            strokes += drawn([shape], Kind.drawing if filled else Kind.ring)
            if pen.chance(0.6) and (
                name := self.spelled(pen.pick(string.ascii_uppercase + 3 * string.digits))
            ):
                strokes += placed(
                    self.phrase(0.1, start=name), node[0] - 0.5, node[1] + (-1 if filled else 0.7)
                )
        return strokes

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
