"""From the classifier's scores to written lines, each with its strokes in the order for reading."""

from bisect import bisect
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhwr.ink.direction import ORIENTATION_MATRICES
from pyhwr.ink.strokes import usual_height
from pyhwr.reader.layout.network import Kind, Scores
from pyhwr.reader.layout.shapes import Shapes

_SURE_LINK = 4.0  # log odds; such links are followed first
_SMALL = 0.3  # of a line's height: dots, bars and commas are lower
_LATE_LETTER, _LATE_DOT = 0.7, 8.0  # line heights behind the pen; writers dot their i's after the word
_LONG = 8.0  # a line this many times as wide as high shows its slope


class Cell(NamedTuple):
    table: int
    row: int
    column: int


@dataclass(frozen=True, eq=False)
class WrittenLine:
    """Strokes to be read together. Lengths are those of the page's `Shapes`."""

    strokes: np.ndarray  # in writing order
    ends: np.ndarray  # (2, 2) the left and the right end of its middle
    height: float  # about that of an `x`, or of capitals
    evidence: float  # the log odds that it is writing
    orientations: np.ndarray  # (4,) the mean log probability of each quarter turn
    marker: np.ndarray  # the strokes of a bullet or check box before it
    cell: Cell | None = None

    @property
    def left(self) -> float:
        return float(self.ends[0, 0])

    @property
    def right(self) -> float:
        return float(self.ends[1, 0])

    @property
    def y(self) -> float:
        return float(self.ends[0, 1] + self.ends[1, 1]) / 2

    @property
    def is_long(self) -> bool:
        return self.right - self.left > _LONG * self.height

    @property
    def is_turned(self) -> bool:
        return bool(self.orientations.argmax())

    def y_at(self, x: float) -> float:
        return float(np.interp(x, *self.ends.T))


def roots(parent: np.ndarray) -> np.ndarray:
    """(nodes,) the root of each node of a forest."""
    while not np.array_equal(parent, further := parent[parent]):
        parent = further
    return parent


def members_of(group: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
    """The `values` of each group, in their order."""
    order = np.argsort(group, kind="stable")
    return np.split(values[order], np.flatnonzero(np.diff(group[order])) + 1) if len(group) else []


def cluster(count: int, pairs: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    """(count,) a group for each node, by greedy correlation clustering of (2, links) `pairs`.

    In each round, a group joins the one to which its links add up highest, if that sum is above 0. So a
    stroke between two lines picks one of them, and does not tie them together.
    """
    group, nodes = np.arange(count), np.arange(count)
    for least in (_SURE_LINK, 0.0):
        while True:
            ends = np.sort(group[pairs], axis=0)
            apart = ends[0] != ends[1]
            pairs, log_odds = ends[:, apart], log_odds[apart]
            keys, link = np.unique(pairs[0] * count + pairs[1], return_inverse=True)
            pairs, log_odds = np.array(np.divmod(keys, count)), np.bincount(link, log_odds, len(keys))
            strong = np.flatnonzero(log_odds > least)
            if not len(strong):
                break
            ranked = pairs[:, strong[np.argsort(-log_odds[strong], kind="stable")]].T
            choosers, first = np.unique(ranked.ravel(), return_index=True)
            parent = nodes.copy()
            parent[choosers] = ranked[:, ::-1].ravel()[first]
            # The two ends of a best link choose each other, and the lower becomes the root.
            group = roots(np.where((parent[parent] == nodes) & (nodes < parent), nodes, parent))[group]
    return group


def _middle(points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, float]:
    """The ends of a straight line through (points, 2), and the height of the band that they fill."""
    (x, y), weights = points.T, weights / weights.sum()
    dx, dy = x - x @ weights, y - y @ weights
    spread_x, spread_y, both = dx**2 @ weights, dy**2 @ weights, dx * dy @ weights
    # A short word shows no slope of its own, so the estimate shrinks towards level.
    slope = both / (spread_x + _LONG * max(spread_y - both**2 / (spread_x + 1e-12), 0) + 1e-12)
    ends = np.array([x.min(), x.max()])
    height = 3.3 * np.abs(dy - slope * dx) @ weights
    return np.column_stack([ends, y @ weights + slope * (ends - x @ weights)]), max(float(height), 1e-3)


def make_line(strokes: np.ndarray, marker: np.ndarray, shapes: Shapes, scores: Scores) -> WrittenLine:
    weights = np.minimum(shapes.length[strokes], 10 * shapes.unit[strokes]) + 1e-6
    path = shapes.path[strokes]
    ends, height = _middle(path.reshape(-1, 2), np.repeat(shapes.length[strokes] + 1e-6, path.shape[1]))
    share = weights / weights.sum()
    # A bent line widens the band, and long ascenders lengthen the strokes, so both measures count.
    height = float(np.sqrt(height * usual_height(shapes.height[strokes] + 1e-3)))
    writing = float(np.clip(np.exp(scores.kinds[strokes, Kind.writing]) @ share, 1e-4, 1 - 1e-4))
    orientations = share @ scores.orientations[strokes, :4]
    return WrittenLine(strokes, ends, height, np.log(writing / (1 - writing)), orientations, marker)


def left_to_right(strokes: np.ndarray, shapes: Shapes, orientation: int = 0) -> np.ndarray:
    """A line's strokes in writing order, but with words that were added later in their places."""
    path = shapes.path[strokes] @ ORIENTATION_MATRICES[orientation].T
    height = _middle(path.reshape(-1, 2), np.repeat(shapes.length[strokes] + 1e-6, path.shape[1]))[1]
    left, right = path[..., 0].min(axis=1) / height, path[..., 0].max(axis=1) / height
    small = np.ptp(path[..., 1], axis=1) < _SMALL * height
    done, waiting = [], [np.arange(len(strokes))]
    while waiting:
        run = waiting.pop()
        places = _places(left[run], right[run], small[run])
        if (places % 2).all():
            done.append(run)
        elif len(done) + len(waiting) > len(strokes) or (places % 2 == 0).mean() > 0.98:
            done.append(run[np.argsort(left[run], kind="stable")])  # the file does not keep the order
        else:
            waiting += members_of(places, run)[::-1]
    return strokes[np.concatenate(done)]


def _places(left: np.ndarray, right: np.ndarray, small: np.ndarray) -> np.ndarray:
    """(strokes,) 2n + 1 for the nth timely stroke, and 2n for the late strokes that belong before it."""
    centre = (left + right) / 2
    places, passed = np.zeros(len(left), int), [-np.inf]  # how far the pen had come after each timely stroke
    front, was_late = -np.inf, False
    for stroke in range(len(left)):
        behind = front - centre[stroke]
        if behind > (0 if was_late else _LATE_DOT if small[stroke] else _LATE_LETTER):
            places[stroke], was_late = 2 * (bisect(passed, centre[stroke]) - 1), was_late or not small[stroke]
            continue
        places[stroke], was_late = 2 * len(passed) - 1, False
        passed.append(max(passed[-1], centre[stroke]))
        front = front if small[stroke] else max(front, left[stroke])
    return places
