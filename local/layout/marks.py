"""Synthetic marks, as people and apps draw them: rules, rings, boxes, arrows, bullets and scribbles."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from sources import Stroke, bounds

from pyhwr.reader.layout.kinds import Kind

T = TypeVar("T")
Paths = list[np.ndarray]
# Ways to draw a box in several strokes, by its corners: anticlockwise from the top left.
_BOX_STROKES = (
    [[0, 1], [0, 3, 2, 1]],
    [[0, 1, 2], [0, 3, 2]],
    [[0, 1], [0, 3, 2], [1, 2]],
    [[0, 1], [0, 3], [3, 2], [1, 2]],
)


class Pen:
    """Draws with one page's unsteadiness. A steady pen is an app's shape tool."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.shake = rng, 0.0 if rng.random() < 0.2 else rng.uniform(0.2, 1.3)

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def between(self, low: float, high: float) -> float:
        """Evenly on a log scale."""
        return float(low * (high / low) ** self.rng.random())

    def whole(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def pick(self, options: Sequence[T]) -> T:
        return options[self.rng.integers(len(options))]

    def trace(self, corners: Any) -> np.ndarray:
        """A path through the corners that drifts, and may round them and end in a hook."""
        corners = np.array(corners, float)
        if not self.shake:
            return corners
        along = np.concatenate([[0], np.hypot(*np.diff(corners, axis=0).T).cumsum()])
        places = np.linspace(0, along[-1], int(np.clip(8 * along[-1], 24, 200)))
        xy = np.column_stack([np.interp(places, along, axis) for axis in corners.T])
        for _ in range(self.whole(0, 3)):
            xy[1:-1] = (xy[:-2] + 2 * xy[1:-1] + xy[2:]) / 4
        cycles = np.array([0.4, 1.1, 2.7, 6.0])
        waves = np.sin(np.linspace(0, 2 * np.pi, len(xy))[:, None] * cycles + self.rng.uniform(0, 7, 4))
        reach = 0.025 * self.shake * np.ptp(corners, axis=0).max() ** 0.6
        xy += waves @ (self.rng.normal(0, reach, (4, 2)) / (0.5 + cycles[:, None]))
        hook = [xy[-1] + self.rng.normal(0, min(0.15, along[-1] / 10), 2)] if self.chance(0.2) else []
        return np.vstack([xy, *hook])

    def line(self, start: Any, end: Any) -> np.ndarray:
        return self.trace([end, start] if self.chance(0.12) else [start, end])

    def zigzag(self, start: Any, end: Any, height: float, period: float) -> np.ndarray:
        """A wave, a row of loops or a sharp zigzag."""
        start, end = np.array(start), np.array(end)
        cycles = np.clip(np.hypot(*(end - start)) / period, 1.2, 40)
        phase = np.linspace(0, 2 * np.pi * cycles, int(12 * cycles)) + self.rng.uniform(0, 7)
        wave = np.sin(phase) if self.chance(0.5) else np.arcsin(np.sin(phase)) / 1.5
        wave *= 1 + 0.2 * self.shake * np.sin(phase * self.rng.uniform(0.1, 0.6))
        sideways = self.rng.uniform(-0.2, 0.9) * wave + self.pick([0, 0, 0, 0.6, -0.6]) * np.cos(phase)
        return np.linspace(start, end, len(phase)) + height / 2 * np.column_stack([sideways, wave])

    def ring(self, low: np.ndarray, high: np.ndarray, turns: float = 0) -> np.ndarray:
        turns = turns or (self.pick([1, 1, 1, 1, 2]) + self.rng.uniform(-0.08, 0.25) * bool(self.shake))
        angles = self.pick([1, 1, -1]) * np.linspace(
            0, 2 * np.pi * turns, int(32 * turns)
        ) + self.rng.uniform(0, 7)
        unit = np.column_stack([np.cos(angles), np.sin(angles)])
        unit = np.sign(unit) * np.abs(unit) ** self.pick([1, 1, 0.8, 0.6])
        unit *= np.linspace(1, 1 + 0.1 * self.shake * self.rng.normal(), len(unit))[:, None]
        return self.trace((low + high) / 2 + unit * (high - low) / 2)

    def box(self, low: np.ndarray, high: np.ndarray) -> Paths:
        corners = np.array([[low[0], high[1]], low, [high[0], low[1]], high])
        corners = corners + self.rng.normal(0, 0.04 * self.shake * min(high - low), (4, 2))
        whole = np.roll(corners[:: self.pick([1, -1])], self.pick([0, 0, 1, 1, 2, 3]), axis=0)[
            [0, 1, 2, 3, 0]
        ]
        parts = self.pick(_BOX_STROKES)
        return [self.trace(whole)] if self.chance(0.6) else [self.trace(corners[part]) for part in parts]

    def arrow(self, start: np.ndarray, tip: np.ndarray, head: float) -> Paths:
        along = tip - start
        across, steps = np.array([-along[1], along[0]]), np.linspace(0, 1, 12)[:, None]
        shaft = start + steps * along + self.pick([0, self.rng.normal(0, 0.5)]) * steps * (1 - steps) * across
        back = (shaft[-2] - tip) / np.hypot(*(shaft[-2] - tip)) * head
        wing = np.array([-back[1], back[0]]) * self.rng.uniform(0.4, 0.9) * self.pick([1, -1])
        one, other = tip + back + wing, tip + back - wing
        ways = [[shaft, [one, tip, other]]] * 3 + [
            [shaft, [tip, one], [tip, other]],
            [[*shaft, one, tip, other]],
        ]
        return [self.trace(path) for path in self.pick([*ways, [shaft, [one, tip, other, one]]])]

    def wire(self, start: np.ndarray, end: np.ndarray, pointed: bool) -> Paths:
        """From left to right, straight or with two corners."""
        x = start[0] + (end[0] - start[0]) * self.rng.uniform(0.3, 0.7)
        corners = [start, [x, start[1]], [x, end[1]], end] if self.chance(0.6) else [start, end]
        head = end + self.between(0.3, 0.9) * np.array([[-1, 0.7], [0, 0], [-1, -0.7]])
        return [self.trace(path) for path in ([corners, head] if pointed else [corners])]

    def outline(self, sides: np.ndarray) -> Paths:
        """A polygon with some sides bent, in one stroke or a few."""
        count = self.pick([3, 3, 3, 4, 4, 5, 6])
        angles = 2 * np.pi * (np.arange(count + 1) / count + self.pick([0, 0.25, 0.125, self.rng.random()]))
        corners, steps = np.exp(1j * angles)[:: self.pick([1, -1])], np.linspace(0, 1, 8)
        bends = [self.pick([0, 0, self.rng.normal(0, 0.7)]) * 1j * steps * (1 - steps) for _ in range(count)]
        edges = [
            a + (b - a) * (steps + bend) for a, b, bend in zip(corners, corners[1:], bends, strict=False)
        ]
        lifts = np.flatnonzero(self.rng.random(count - 1) < 0.4) + 1
        paths = [part.ravel() for part in np.split(np.array(edges), lifts)]
        return [self.trace(np.column_stack([z.real, z.imag]) * sides / 2) for z in paths]

    def dot(self, centre: np.ndarray, size: float) -> np.ndarray:
        return centre + self.rng.normal(0, size / 3, (self.whole(1, 5), 2)).cumsum(axis=0)

    def blob(self, centre: np.ndarray, radius: float) -> np.ndarray:
        """A filled dot."""
        angles = np.arange(self.whole(14, 50)) * self.pick([0.7, -0.7]) + self.rng.uniform(0, 7)
        radii = radius * np.linspace(1, self.rng.uniform(0.1, 1), len(angles))[:: self.pick([1, -1]), None]
        return centre + radii * (
            np.column_stack([np.cos(angles), np.sin(angles)]) + self.rng.normal(0, 0.12, (len(angles), 2))
        )

    def cloud(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        angles = np.linspace(0, 2 * np.pi, 120) * self.pick([1, -1]) + self.rng.uniform(0, 7)
        radii = 1 + self.between(0.1, 0.35) * np.abs(
            np.sin(self.whole(5, 14) / 2 * angles + np.sin(2 * angles))
        )
        return self.trace(
            (low + high) / 2
            + np.column_stack([np.cos(angles), np.sin(angles)]) * radii[:, None] * (high - low) / 2
        )

    def bracket(self, x: float, low: float, high: float, depth: float) -> np.ndarray:
        """A brace, a square or round bracket, or a bar."""
        shapes = [
            [-1, 0, 0, 1, 0, 0, -1],
            [-1, 0, 0, 0, 0, 0, -1],
            [-1, -0.6, 0.4, 0.4, 0.4, -0.6, -1],
            [0] * 7,
        ]
        heights = high - (high - low) * np.array([0, 0.06, 0.44, 0.5, 0.56, 0.94, 1])
        return self.trace(np.column_stack([x + depth * np.array(self.pick(shapes)), heights]))

    def _erased(self, path: np.ndarray) -> Paths:
        """What an eraser leaves of a path, when it rubs a hole into it."""
        kept = np.hypot(*((path - self.pick(path)) / (np.ptp(path, axis=0) + 1e-9)).T) > self.between(
            0.2, 0.6
        )
        runs = np.split(np.arange(len(path)), np.flatnonzero(np.diff(kept)) + 1)
        return [path[run] for run in runs if kept[run[0]]] or [path]

    def shading(self, size: np.ndarray) -> Paths:
        """Dots, hatching or a scribble that fills a box from the origin."""
        if self.chance(0.15):
            return [self.dot(size * self.rng.random(2), 0.2) for _ in range(self.whole(5, 20))]
        if self.chance(0.5):
            scribble = self.zigzag([0, 0], [size[0], 0], size[1], self.between(0.15, 3))
            return self._erased(scribble) if self.chance(0.25) else [scribble]
        slant, count = self.rng.uniform(-0.3, 1) * size[1], self.whole(4, 16)
        lines = [
            self.line([x + slant, size[1] * self.rng.uniform(0.7, 1)], [x, 0])
            for x in np.linspace(0, size[0], count)
        ]
        return lines if self.chance(0.7) else [line[:, ::-1] for line in lines]


def drawn(paths: Paths, kind: Kind, line: int = -1) -> list[Stroke]:
    return [Stroke(path, kind, line) for path in paths]


def course(words: Sequence[Stroke]) -> tuple[np.ndarray, np.ndarray]:
    """The two ends of the middle of some writing."""
    x, y = np.concatenate([stroke.xy for stroke in words]).T
    ends, reach = np.array([x.min(), x.max()]), max(4 * words[0].unit, np.ptp(x) / 4)
    left, right = (np.array([end, np.median(y[np.abs(x - end) <= reach])]) for end in ends)
    return left, right


def underline(words: Sequence[Stroke], pen: Pen) -> list[Stroke]:
    (left, right), unit = course(words), words[0].unit
    if pen.chance(0.3):
        left[1] = right[1] = bounds(words)[0][1] - unit * pen.rng.uniform(0.05, 0.5)
    else:
        left[1], right[1] = np.array([left[1], right[1]]) - unit * (
            pen.rng.uniform(0.7, 1.4) + pen.rng.normal(0, 0.08, 2)
        )
    left[0], right[0] = left[0] - unit * pen.rng.uniform(-0.2, 0.7), right[0] + unit * pen.rng.uniform(0, 1)
    if pen.chance(0.15):
        return drawn(
            [pen.zigzag(left, right, unit * pen.between(0.15, 0.5), unit * pen.between(0.5, 1.5))], Kind.rule
        )
    drops = [np.array([0, unit * pen.between(0.15, 0.4) * n]) for n in range(pen.pick([1, 1, 1, 2]))]
    return drawn([pen.line(left - drop, right - drop) for drop in drops], Kind.rule)


def boxed(words: Sequence[Stroke], pen: Pen) -> list[Stroke]:
    (low, high), room = bounds(words), words[0].unit * pen.between(0.15, 0.9)
    return drawn(
        pen.box(low - room * pen.rng.uniform(0.7, 1.3, 2), high + room * pen.rng.uniform(0.7, 1.3, 2)),
        Kind.box,
    )


def ringed(words: Sequence[Stroke], pen: Pen) -> list[Stroke]:
    low, high = bounds(words)
    room = (high - low) * pen.rng.uniform(0, 0.22, 2) + words[0].unit * pen.rng.uniform(0.05, 0.6, 2)
    return drawn([pen.pick([pen.ring] * 7 + [pen.cloud])(low - room, high + room)], Kind.ring)


def flourish(words: Sequence[Stroke], pen: Pen) -> list[Stroke]:
    """A squiggle, an arrow or a tick after the end of a line."""
    unit = words[0].unit
    start = course(words)[1] + [unit * pen.between(1, 4), 0]
    end = start + unit * np.array([pen.between(2, 7), pen.rng.normal(0, 0.2)])
    if pen.chance(0.4):
        return drawn(pen.arrow(*(start, end)[:: pen.pick([1, -1])], 0.5 * unit), Kind.arrow)
    if pen.chance(0.3):
        return drawn(
            [pen.trace(start + unit * np.array([[0, 0.2], [0.5, -0.5], [pen.between(1.3, 2.5), 1.5]]))],
            Kind.drawing,
        )
    return drawn(
        [pen.zigzag(start, end, unit * pen.between(0.4, 1.3), unit * pen.between(1.2, 4))], Kind.drawing
    )


def struck(words: Sequence[Stroke], pen: Pen) -> list[Stroke]:
    """The strokes that strike out `words`, which are relabelled."""
    (left, right), unit, style = course(words), words[0].unit, pen.rng.random()
    left[0], right[0] = (
        left[0] - unit * pen.rng.uniform(-0.15, 0.5),
        right[0] + unit * pen.rng.uniform(-0.1, 0.5),
    )

    def near(point: np.ndarray, spread: float) -> np.ndarray:
        return point + unit * np.array([pen.rng.normal(0, 0.1), pen.rng.uniform(-spread, spread) + 0.05])

    if style < 0.55:
        paths = [pen.line(near(left, 0.3), near(right, 0.35)) for _ in range(pen.pick([1, 1, 1, 2, 2, 3]))]
    elif style < 0.7:
        paths = [pen.trace([near((left, right)[n % 2], 0.45) for n in range(pen.whole(3, 8))])]
    elif style < 0.92:
        paths = [pen.zigzag(left, right, unit * pen.between(0.7, 2.2), unit * pen.between(0.25, 1.2))]
    else:
        rise = np.array([0, unit * pen.rng.uniform(0.5, 1.1)])
        paths = [pen.line(left - rise, right + rise), pen.line(left + rise, right - rise)][: pen.whole(1, 2)]
    for stroke in words:
        stroke.kind = Kind.struck_out
    return drawn(paths, Kind.strike_through, words[0].line)


BULLETS = ("dot", "dot", "blob", "blob", "dash", "dash", "dash", "ring", "star", "arrow", "box", "box", "box")


def bullet(line: Sequence[Stroke], pen: Pen, style: str, gap: float, size: float) -> list[Stroke]:
    """A list marker before a line. `gap` and `size` are near 1, and the same throughout a list."""
    unit, number = line[0].unit, line[0].line
    radius = (
        unit
        * size
        * pen.rng.uniform(0.85, 1.15)
        * {"dot": 0.08, "blob": 0.17, "ring": 0.21, "arrow": 0.8, "box": 0.6}.get(style, 0.42)
    )
    centre = course(line)[0] + [
        -gap * unit * pen.rng.uniform(0.8, 1.2) - radius,
        unit * pen.rng.normal(0.12, 0.15),
    ]
    reach = np.array([radius, radius * pen.shake * pen.rng.normal(0, 0.1)])
    if style == "box":
        ticks = [[[[-0.7, 0.1], [-0.1, -0.6], [pen.rng.uniform(0.7, 1.6), pen.rng.uniform(0.7, 1.7)]]]] * 2
        ticks += [[[[-0.8, 0.8], [0.8, -0.8]], [[0.8, 0.8], [-0.8, -0.8]]], [], [], [], []]
        paths = [
            pen.trace(centre + radius * (path + pen.rng.normal(0, 0.12, (len(path), 2))))
            for path in pen.pick(ticks)
        ]
        frame = pen.box(centre - radius * pen.rng.uniform(0.85, 1.15, 2), centre + radius)
        return drawn(frame, Kind.check_box, number) + drawn(paths, Kind.tick, number)
    if style == "star":
        angles = pen.rng.normal(pen.pick([[0.8, 2.4, 0], [0.5, 1.6, 2.6], [0.8, 2.4, 0, 1.6]]), 0.1)
        arms = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        return drawn([pen.trace([centre + arm, centre - arm]) for arm in arms], Kind.bullet, number)
    paths = {
        "dot": lambda: [pen.dot(centre, radius)],
        "blob": lambda: [pen.blob(centre, radius) for _ in range(pen.pick([1, 1, 1, 2]))],
        "ring": lambda: [pen.ring(centre - radius, centre + radius, pen.rng.uniform(0.95, 1.2))],
        "dash": lambda: [pen.trace([centre - reach, centre + reach])],
        "arrow": lambda: pen.arrow(centre - reach, centre + reach, 0.5 * radius),
    }[style]()
    return drawn(paths, Kind.bullet, number)
