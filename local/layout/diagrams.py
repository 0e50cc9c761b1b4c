"""The drawings of a synthetic note: sketches, labelled diagrams, charts and trees."""

import string
from dataclasses import replace

import marks
import numpy as np
from marks import Paths, drawn
from scribe import Scribe, placed, rotation, turned
from sources import Stroke, bounds

from pyhwr.reader.layout.kinds import Kind


class Draughtsman(Scribe):
    """Draws, and writes the labels."""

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
