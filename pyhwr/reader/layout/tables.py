"""Ruled tables: straight strokes that cross, with writing on both sides of them."""

from typing import NamedTuple

import numpy as np

from pyhwr.reader.layout.grouping import cluster, members_of
from pyhwr.reader.layout.thresholds import Thresholds

_STRAIGHT = 0.5  # a step of a rule goes at most this far sideways for each unit along it
_MOST_RULES = 1500  # in each direction; the longest count


class Table(NamedTuple):
    """Rules are (rules, 2, 2) pairs of ends, and only those with writing on both sides."""

    low: np.ndarray
    high: np.ndarray
    horizontals: np.ndarray
    verticals: np.ndarray

    def holds(self, points: np.ndarray) -> np.ndarray:
        return np.minimum(points - self.low, self.high - points).min(axis=1) > 0

    def cells(self, points: np.ndarray) -> np.ndarray:
        """(points, 2) the row and the column of each."""
        rows = (_offsets(self.horizontals, points, 0) < 0).sum(axis=0)
        return np.column_stack([rows, (_offsets(self.verticals, points, 1) > 0).sum(axis=0)])


def _offsets(rules: np.ndarray, points: np.ndarray, axis: int) -> np.ndarray:
    """(rules, points) how far points lie above rules along x (axis 0), or right of rules along y."""
    start, step = rules[:, 0, None], (rules[:, 1] - rules[:, 0])[:, None]
    along = (points[:, axis] - start[..., axis]) / step[..., axis]
    return points[:, 1 - axis] - start[..., 1 - axis] - along * step[..., 1 - axis]


def straight_runs(paths: np.ndarray, axis: int, shortest: float) -> np.ndarray:
    """(runs, 2, 2) the lower and upper ends of the parts of (strokes, points, 2) that run along an axis."""
    steps = np.diff(paths, axis=1)
    along = np.sign(steps[..., axis]) * (np.abs(steps[..., 1 - axis]) < _STRAIGHT * np.abs(steps[..., axis]))
    stroke, change = np.nonzero(np.diff(along, axis=1, prepend=0, append=0))
    begins = np.flatnonzero(
        (stroke[:-1] == stroke[1:]) & (np.pad(along, ((0, 0), (0, 1)))[stroke, change][:-1] != 0)
    )
    runs = np.stack([paths[stroke[begins], change[begins + end]] for end in (0, 1)], axis=1)
    lengths = runs[:, 1, axis] - runs[:, 0, axis]
    runs[lengths < 0] = runs[lengths < 0, ::-1]
    longest = np.argsort(-np.abs(lengths), kind="stable")[:_MOST_RULES]
    return runs[longest[np.abs(lengths[longest]) > shortest]]


def _dividers(rules: np.ndarray, writing: np.ndarray, axis: int, shortest: float) -> np.ndarray:
    """Of long rules with the same writing on each side, one."""
    rules = rules[rules[:, 1, axis] - rules[:, 0, axis] > shortest]
    beyond, first = np.unique((_offsets(rules, writing, axis) > 0).sum(axis=1), return_index=True)
    return rules[first[(beyond > 0) & (beyond < len(writing))]]


def find_tables(paths: np.ndarray, writing: np.ndarray, height: float, limits: Thresholds) -> list[Table]:
    """paths: (strokes, points, 2) of possible rules. writing: (strokes, 2) centres. height: its size."""
    across, down = (straight_runs(paths, axis, limits.shortest_rule * height) for axis in (0, 1))
    rules = np.concatenate([across, down])
    low, high, split = rules.min(axis=1) - limits.rule_gap * height, rules.max(axis=1), len(across)
    high += limits.rule_gap * height
    crossing = ((low[:split, None] < high[split:]) & (high[:split, None] > low[split:])).all(axis=2)
    pairs = np.array(np.nonzero(crossing)) + np.array([[0], [split]])
    tables = []
    for grid in members_of(cluster(len(rules), pairs, np.ones(pairs.shape[1])), np.arange(len(rules))):
        if len(grid) < 2:
            continue
        frame = Table(rules[grid].min(axis=(0, 1)), rules[grid].max(axis=(0, 1)), rules[:0], rules[:0])
        inside, sides = writing[frame.holds(writing)], limits.rule_span * (frame.high - frame.low)
        horizontals = _dividers(rules[grid[grid < split]], inside, 0, sides[0])
        verticals = _dividers(rules[grid[grid >= split]], inside, 1, sides[1])
        if len(horizontals) and len(verticals):
            tables.append(frame._replace(horizontals=horizontals, verticals=verticals))
    return tables
