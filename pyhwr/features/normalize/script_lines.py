"""The four script lines, found by a trellis over extreme points (Schenk, Lenz and Rigoll, 2008).

Heights are in core heights, with the base line near 0 and the corpus line near 1.
"""

from dataclasses import dataclass

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.jit import kernel
from pyhwr.features.normalize.resample import Trajectory

NO_LINE, TOP, CORPUS, BASE, BOTTOM = range(5)  # the codes of the line-member feature
LINE_NAMES = ("top", "corpus", "base", "bottom")
MAX_EXTREMES = 1000  # of either kind; a usual line has 45, and the refinement is cubic
_OUTER_START = 0.5  # the outer lines start at least this far from the inner ones
_FLAT = 1e-7  # a smaller difference in height is rounding
# A trellis node holds its survivor's four heights, then its cost and its count of points on the main line.
_COST, _ON_MAIN, _NODE = 4, 5, 6


@dataclass(frozen=True, eq=False)
class Members:
    """The extreme points of a path in writing order, and the line that each lies on. All are (points,)."""

    frame: np.ndarray
    is_maximum: np.ndarray
    line: np.ndarray  # TOP to BOTTOM, or NO_LINE if the refinement left the point out

    @property
    def is_support(self) -> np.ndarray:
        """Whether the point shapes its line: the upper two rest on maxima, the lower two on minima."""
        return (self.line != NO_LINE) & (self.is_maximum == (self.line <= CORPUS))


def extreme_points(path: Trajectory) -> tuple[np.ndarray, np.ndarray]:
    """The pen-down frames where the height turns, and whether each is a maximum. A flat run counts once."""
    rise = np.diff(path.xy[:, 1])
    moving = np.flatnonzero(np.abs(rise) > _FLAT)
    rising = rise[moving] > 0
    turns = np.flatnonzero(rising[:-1] != rising[1:])
    first, last = moving[turns] + 1, moving[turns + 1]
    middle = (first + last) // 2
    # The pen turns only on the page, so a flat run that it crosses in the air begins with the pen down.
    return np.where(path.pen_down[middle], middle, first), rising[turns]


def start_heights(heights: np.ndarray) -> np.ndarray:
    """(4,) where the lines begin, top first, given the heights of all extreme points (Eq. 4)."""
    return np.array([heights.max(initial=1 + _OUTER_START), 1.0, 0.0, heights.min(initial=-_OUTER_START)])


@kernel
def _advance(nodes: np.ndarray, source: int, target: int, height: float, main: int, back: np.ndarray) -> None:
    """Fill column `target` of the trellis from column `source` and one more point (Eqs. 8 and 10)."""
    for line in range(4):
        best, cost = 0, np.inf
        for previous in range(4):
            if line > 0 and nodes[source, previous, line - 1] <= height:
                continue
            if line < 3 and nodes[source, previous, line + 1] >= height:
                continue
            total = nodes[source, previous, _COST] + abs(nodes[source, previous, line] - height)
            if total < cost - _FLAT:  # ties are common, and must not be settled by rounding
                best, cost = previous, total
        for entry in range(_NODE):
            nodes[target, line, entry] = nodes[source, best, entry]
        nodes[target, line, line] = height
        nodes[target, line, _COST] = cost
        nodes[target, line, _ON_MAIN] += line == main
        back[target, line] = best


@kernel
def _cheapest(nodes: np.ndarray, column: int) -> int:
    best = 0
    for line in range(1, 4):
        if nodes[column, line, _COST] < nodes[column, best, _COST] - _FLAT:
            best = line
    return best


@kernel
def _assign(heights: np.ndarray, start: np.ndarray, main: int) -> np.ndarray:
    count = len(heights)
    kept = np.arange(count)
    # Column n follows n points. The last two columns take turns in the trials.
    nodes, back = np.zeros((count + 3, 4, _NODE)), np.zeros((count + 3, 4), np.int64)
    for line in range(4):
        for other in range(4):
            nodes[0, line, other] = start[other]
    worst = 0
    while worst >= 0:
        for point in range(worst, count):
            _advance(nodes, point, point + 1, heights[kept[point]], main, back)
        worst, most = -1, nodes[count, _cheapest(nodes, count), _ON_MAIN]
        for omitted in range(count):
            column = omitted  # leaving a point out does not change the trellis before it
            for point in range(omitted + 1, count):
                spare = len(heights) + 1 + point % 2
                _advance(nodes, column, spare, heights[kept[point]], main, back)
                column = spare
            on_main = nodes[column, _cheapest(nodes, column), _ON_MAIN]
            if on_main > most:
                worst, most = omitted, on_main
        if worst >= 0:
            count -= 1
            for point in range(worst, count):
                kept[point] = kept[point + 1]

    codes = np.zeros(len(heights), np.int64)
    line = _cheapest(nodes, count)
    for point in range(count - 1, -1, -1):
        codes[kept[point]] = line + 1
        line = back[point + 1, line]
    return codes


def assign_lines(heights: np.ndarray, start: np.ndarray, main: int) -> np.ndarray:
    """(points,) the line of each point: the trellis's, once no omission puts more points on line `main`."""
    if len(heights) > MAX_EXTREMES:
        raise InputError(
            f"the line turns up or down {len(heights):,} times, and the limit for script lines is "
            f"{MAX_EXTREMES:,}. Cut it into shorter lines."
        )
    return _assign(heights, start, main - 1)


def find_members(path: Trajectory) -> Members:
    """Assign the minima of a normalised path to script lines, and then its maxima."""
    frames, is_maximum = extreme_points(path)
    heights = path.xy[frames, 1]
    start, line = start_heights(heights), np.zeros(len(frames), np.int64)
    for chosen, main in ((~is_maximum, BASE), (is_maximum, CORPUS)):
        line[chosen] = assign_lines(heights[chosen], start, main)
    return Members(frames, is_maximum, line)
