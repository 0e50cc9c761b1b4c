"""Cutting a page into its written lines.

Strokes gather into groups. In each round a group joins the nearest heavier one, if that is within reach,
and the reach grows from round to round. A stray stroke between two lines thus picks one of them and does
not tie them together. Groups are compared where they are closest, so lines may slope and bend.
"""

from functools import cmp_to_key
from typing import NamedTuple

import numpy as np

from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import crowded_strokes, nearest, pen_steps, stroke_heights, usual_height

# Lengths are in units of the page's usual up or down movement, a little more than the height of an `x`.
_COLUMN = 2.0
_ALONG = 8.0  # a gap along the line counts this many times less than one across it
_REACHES = (0.35, 0.5, 0.7, 0.9, 1.2, 1.2, 1.3, 1.3)
_SCRAP_REACH = 2.0
_LARGE = 1.3  # writing above this size, such as a heading, reaches further in proportion
_IN_TURN = 0.5  # the factor on the distance between groups that were written one after the other
_BACK = 0.5  # unless the pen went further to the left than this, as it does to start a line
_OVERLAP = 2.0  # groups that share more columns than this must lie closer in proportion,
_MOST_OVERLAP = 4.0  # up to this many times
_SCRAP_INK = 3.0  # a group with less ink, such as an accent or a quotation mark, may share any columns
_MARK_HEIGHT = 0.4  # dots, dashes and bars are lower than this,
_MARK_LIFT = 0.4  # float this far above the middle of their line,
_MARK_REACH = 3.5  # and are placed last
_MARK_WEIGHT = 0.05
_DRAWING_HEIGHT = 5.0
_RULE_LENGTH = 12.0
_TIP = 0.2  # a column with less than this share of a stroke's fullest one says little about the line
_NEIGHBOURS = 16
_SLOPES = np.radians(np.arange(-40, 41, 2))
_MOST_POINTS_FOR_SLOPE = 20_000


class _Cells(NamedTuple):
    """The ink of each group in each column of the page, sorted by group and then by x."""

    group: np.ndarray  # (cells,)
    centre: np.ndarray  # (cells, 2)
    weight: np.ndarray  # (cells,)

    def pooled(self) -> "_Cells":
        """Merge the rows that share a group and a column, and sort them."""
        column = np.unique(np.floor(self.centre[:, 0] / _COLUMN), return_inverse=True)[1]
        keys = self.group * (column.max() + 1) + column
        _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
        weight = np.bincount(cell, self.weight)
        centre = np.column_stack([np.bincount(cell, self.weight * axis) / weight for axis in self.centre.T])
        return _Cells(self.group[first], centre, weight)

    def smoothed(self) -> "_Cells":
        """Average the heights along each group, so that they follow the line and not its letters."""
        sums = np.column_stack([self.weight * self.centre[:, 1], self.weight])
        joined = (self.group[1:] == self.group[:-1])[:, None]
        for _ in range(2):
            from_right, from_left = sums[1:] * joined, sums[:-1] * joined
            sums[:-1] += from_right
            sums[1:] += from_left
        return self._replace(centre=np.column_stack([self.centre[:, 0], sums[:, 0] / sums[:, 1]]))

    def shared_columns(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """For each pair of groups, the fewer of the cells that one has between the other's ends."""
        place = np.unique(self.centre[:, 0], return_inverse=True)[1]
        keys = self.group * len(place) + place

        def within(group: np.ndarray, other: np.ndarray) -> np.ndarray:
            left = group * len(place) + place[np.searchsorted(self.group, other)]
            right = group * len(place) + place[np.searchsorted(self.group, other, "right") - 1]
            return np.searchsorted(keys, right, "right") - np.searchsorted(keys, left)

        return np.minimum(within(first, second), within(second, first))


def _levelled(xy: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Turn the page so that its ink falls into the sharpest rows. Small turns are preferred."""
    some = slice(None, None, len(xy) // _MOST_POINTS_FOR_SLOPE + 1)

    def turned(points: np.ndarray, angle: float) -> np.ndarray:
        return points @ np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])

    def sharpness(angle: float) -> float:
        half_units = np.floor(2 * turned(xy[some], angle)[:, 1])
        rows = np.bincount((half_units % 2**12).astype(np.int64), weights[some])
        return float((rows**2).sum() * np.cos(angle) ** 2)

    return turned(xy, max(_SLOPES, key=sharpness))


class _Groups:
    """The groups of a page's strokes as they grow. A group goes by the index of one of its strokes."""

    def __init__(self, ink: Ink, lengths: np.ndarray, swings: np.ndarray) -> None:
        """lengths: (points,) of the pen's steps. swings: (strokes,). All three are in the page's unit."""
        stroke, weights = ink.stroke_of_point, (lengths + np.roll(lengths, 1)) / 2 + 1e-6
        self.swings = swings
        self.marks = swings < _MARK_HEIGHT
        self.ink = np.bincount(stroke, weights) * ~self.marks
        self.of_stroke = np.arange(ink.num_strokes)
        stroke, centre, weight = _Cells(stroke, _levelled(ink.xy, weights), weights).pooled()
        centre[self.marks[stroke], 1] -= _MARK_LIFT
        kept = weight >= _TIP * np.maximum.reduceat(weight, np.searchsorted(stroke, self.of_stroke))[stroke]
        weight[self.marks[stroke]] *= _MARK_WEIGHT
        self.pieces = _Cells(stroke[kept], centre[kept], weight[kept])
        self.turns = self._turns()

    def _turns(self) -> np.ndarray:
        """(2, pairs) each stroke with the letter strokes just before and after it, within one line."""
        strokes, solid = np.arange(len(self.marks)), np.flatnonzero(~self.marks)
        before = solid[np.maximum(np.searchsorted(solid, strokes) - 1, 0)]
        after = solid[np.minimum(np.searchsorted(solid, strokes, "right"), len(solid) - 1)]
        x = self.pieces.centre[np.searchsorted(self.pieces.group, strokes), 0]
        onward = (np.r_[x - x[before], x[after] - x] > -_BACK) | np.tile(self.marks, 2)
        return np.stack([np.tile(strokes, 2), np.r_[before, after]])[:, onward]

    def cells(self) -> _Cells:
        return self.pieces._replace(group=self.of_stroke[self.pieces.group]).pooled().smoothed()

    def join(self, reach: float, scraps: bool = False) -> None:
        """One round. Marks move only in a round for `scraps`, and then no heavy group does."""
        count, cells = len(self.of_stroke), self.cells()
        ink = np.bincount(self.of_stroke, self.ink, count)
        size = np.maximum(np.bincount(self.of_stroke, self.ink * self.swings, count) / (ink + 1e-9), 1)
        movers = np.flatnonzero((ink < _SCRAP_INK * size if scraps else ink > 0)[cells.group])
        targets = np.flatnonzero(ink[cells.group] > 0)
        places = cells.centre / [_ALONG, 1]
        distance, found = nearest(places[targets], places[movers], _NEIGHBOURS)
        mover, target = np.broadcast_arrays(cells.group[movers, None], cells.group[targets[found]])
        rank = np.argsort(np.argsort(ink, kind="stable"))
        heavier = rank[target] > rank[mover]
        mover, target, distance = mover[heavier], target[heavier], distance[heavier]

        smaller = np.minimum(size[mover], size[target])
        cost = distance / np.maximum(smaller / _LARGE, 1)
        earlier, later = self.of_stroke[self.turns]
        cost[np.isin(mover * count + target, earlier * count + later)] *= _IN_TURN
        if not scraps:
            cost *= np.clip(cells.shared_columns(mover, target) / smaller / _OVERLAP, 1, _MOST_OVERLAP)
        near = np.flatnonzero(cost < np.where(ink[mover] > 0, reach, _MARK_REACH))
        self._move(*np.stack([mover, target])[:, near[np.argsort(cost[near], kind="stable")]])

    def _move(self, mover: np.ndarray, target: np.ndarray) -> None:
        """Each mover joins the first target that is listed for it."""
        parent = np.arange(len(self.of_stroke))
        moved, first = np.unique(mover, return_index=True)
        parent[moved] = target[first]
        while not np.array_equal(parent, parent[parent]):
            parent = parent[parent]
        self.of_stroke = parent[self.of_stroke]

    def in_reading_order(self) -> list[np.ndarray]:
        """The strokes of each group that has more than marks."""
        cells = self.cells()
        members = _by_group(self.of_stroke, np.arange(len(self.of_stroke)))
        pairs = zip(members, _by_group(cells.group, cells.centre), strict=True)
        lines = [(strokes, course) for strokes, course in pairs if not self.marks[strokes].all()]
        lines.sort(key=lambda line: -line[1][:, 1].mean())
        place = cmp_to_key(_compare)
        lines.sort(key=lambda line: place(line[1]))
        return [strokes for strokes, _ in lines]


def _by_group(group: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(group, kind="stable")
    return np.split(values[order], np.flatnonzero(np.diff(group[order])) + 1)


def _compare(first: np.ndarray, second: np.ndarray) -> int:
    """Negative if the line through the (cells, 2) `first` comes earlier: above, or level and to the left."""
    left, right = max(first[0, 0], second[0, 0]), min(first[-1, 0], second[-1, 0])
    drop = np.interp((left + right) / 2, *second.T) - np.interp((left + right) / 2, *first.T)
    return int(np.sign(first[0, 0] - second[0, 0] if left > right and abs(drop) < 1 else drop))


def split_lines(ink: Ink) -> list[np.ndarray]:
    """The stroke indices of each written line, in writing order, with the lines in reading order.

    Shading, ruled lines, strokes far taller than the writing and dots far from it belong to no line.
    """
    if not ink.num_strokes:
        return []
    steps = pen_steps(ink)
    swings = stroke_heights(ink, steps)
    if not swings.any():
        return [np.arange(ink.num_strokes)]
    loose = ~crowded_strokes(ink, swings)
    if not swings[loose].any():
        return []
    unit = usual_height(swings[loose])
    lengths, swings = np.hypot(*steps.T) / unit, swings / unit
    ruled = np.abs(np.add.reduceat(steps[:, 0], ink.starts[:-1])) / unit > _RULE_LENGTH
    writing = loose & (swings < _DRAWING_HEIGHT) & ~(ruled & (swings < _MARK_HEIGHT))
    kept = np.flatnonzero(writing)
    text = ink.select(kept)
    text = text.moved_to((text.xy - np.median(text.xy, axis=0)) / unit)
    groups = _Groups(text, lengths[writing[ink.stroke_of_point]], swings[kept])
    for reach in _REACHES:
        groups.join(reach)
    for _ in range(2):
        groups.join(_SCRAP_REACH, scraps=True)
    return [kept[strokes] for strokes in groups.in_reading_order()]
