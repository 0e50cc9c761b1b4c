"""From the classifier's scores to written lines, each with its strokes in the order for reading."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhwr.features.normalize.order import timely_order
from pyhwr.ink.direction import ORIENTATION_MATRICES
from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import usual_height
from pyhwr.reader.layout.kinds import SYMBOLS
from pyhwr.reader.layout.network import Scores
from pyhwr.reader.layout.shapes import POINTS, Shapes
from pyhwr.reader.layout.thresholds import Thresholds

_SURE_LINK = 4.0  # log odds; such links are followed first
_LATE_LETTER = 0.7  # line heights behind the pen; on a page, people add words and letters later
_LONG = 8.0  # a line this many times as wide as high shows its slope


class Strokes(NamedTuple):
    """A page's strokes, while their kinds are being settled."""

    shapes: Shapes
    neighbours: np.ndarray
    scores: Scores
    kinds: np.ndarray  # (strokes,) a `Kind`, or COPY
    height: float  # the usual one of its writing
    thresholds: Thresholds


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
    evidence: float  # the log odds that it is no drawing
    orientations: np.ndarray  # (4,) the mean log probability of each quarter turn
    marker: np.ndarray  # the strokes of a bullet or check box before it
    cell: Cell | None = None
    writer: str | None = None

    @property
    def left(self) -> float:
        return float(self.ends[0, 0])

    @property
    def right(self) -> float:
        return float(self.ends[1, 0])

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def y(self) -> float:
        return float(self.ends[0, 1] + self.ends[1, 1]) / 2

    @property
    def is_long(self) -> bool:
        return self.width > _LONG * self.height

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


def make_line(page: Strokes, strokes: np.ndarray, marker: np.ndarray | None = None) -> WrittenLine:
    shapes, scores, marker = page.shapes, page.scores, strokes[:0] if marker is None else marker
    weights = np.minimum(shapes.length[strokes], 10 * shapes.unit[strokes]) + 1e-6
    path = shapes.path[strokes]
    ends, height = _middle(path.reshape(-1, 2), np.repeat(shapes.length[strokes] + 1e-6, path.shape[1]))
    share = weights / weights.sum()
    # A bent line widens the band, and long ascenders lengthen the strokes, so both measures count.
    height = float(np.sqrt(height * usual_height(shapes.height[strokes] + 1e-3)))
    writing = float(np.clip(np.exp(scores.kinds[strokes][:, SYMBOLS]).sum(axis=1) @ share, 1e-4, 1 - 1e-4))
    orientations, (across, up) = share @ scores.orientations[strokes, :4], np.ptp(path, axis=(0, 1))
    if (
        across > page.thresholds.level_width * up
    ):  # so it does not run up or down, whatever its strokes look like
        orientations[0], orientations[1::2] = np.logaddexp.reduce(orientations[[0, 1, 3]]), -np.inf
    return WrittenLine(strokes, ends, height, np.log(writing / (1 - writing)), orientations, marker)


def left_to_right(strokes: np.ndarray, shapes: Shapes, orientation: int = 0) -> np.ndarray:
    """A line's strokes in writing order, but with words that were added later in their places."""
    path = shapes.path[strokes] @ ORIENTATION_MATRICES[orientation].T
    height = _middle(path.reshape(-1, 2), np.repeat(shapes.length[strokes] + 1e-6, path.shape[1]))[1]
    return strokes[
        timely_order(Ink(path.reshape(-1, 2) / height, np.arange(len(path) + 1) * POINTS), _LATE_LETTER)
    ]
