"""Giving strokes a likely order and direction, where a file has lost those of the pen. y points down."""

from collections.abc import Sequence

import numpy as np

from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import pen_steps, stroke_heights, usual_height

PATH, OUTLINE, SKELETON = range(3)  # what a stroke was found as

# A logistic regression on the training notebooks' strokes, against the same strokes backwards.
_FORWARD_WEIGHTS = np.array([3.4, 3.16, -1.23, -1.32])
_USUAL_SINE = 0.8
_AGREEMENT = 0.45  # the least mean of the strokes' votes, from -1 to 1, if the file has kept their directions
_ONE_WAY = 0.3  # the least length of the mean of unit vectors that share a direction
_MOSTLY = 0.6
_MERGED = 0.2  # with this share of skeletons, the strokes were merged, and their order is the outlines'
_FEWEST_VOTES = 24
_FEWEST_STROKES = 6  # from which an order can be judged
_MOST_STROKES = 50_000  # far beyond a page of writing; each is tried on all the lines
# Lengths are in usual heights of a stroke.
_NEXT_STROKE = 3.0  # the furthest that a stroke usually is from the one before it
_WORD_GAP = 8.0
_SAME_LINE = 1.1
_CORE = 0.5  # half the height of a small letter
_SMALL = 0.5


def _habits(xy: np.ndarray) -> list[float]:
    """How a stroke runs to the right and downward, turns clockwise, and rises more steeply than it falls."""
    if not (size := np.ptp(xy, axis=0).max()):
        return [0, 0, 0, 0]
    xy = (xy - xy.mean(axis=0)) / size
    steps = np.diff(xy, axis=0)
    sines = np.abs(steps[:, 1]) / np.maximum(np.hypot(*steps.T), 1e-12)
    turning = np.clip(xy[:-1, 0] @ xy[1:, 1] - xy[1:, 0] @ xy[:-1, 1], -2, 2)
    return [*xy[-1] - xy[0], turning, steps[:, 1] @ (_USUAL_SINE - sines)]


def _mean_direction(moves: np.ndarray) -> np.ndarray:
    return (moves / np.maximum(np.hypot(*moves.T), 1e-12)[:, None]).mean(axis=0)


def _backward(habits: np.ndarray, may_be_turned: bool) -> np.ndarray:
    """(strokes,) whether to reverse each. They stay as they are if most run one way, as writing does."""
    odds = habits @ _FORWARD_WEIGHTS
    votes = np.tanh(odds / 2)
    agreement = votes.sum() / (np.abs(votes).sum() or 1)
    # Writing turns anticlockwise on a page that lies any way round, unless it is played backwards.
    is_turned = np.hypot(*_mean_direction(habits[:, :2])) > _ONE_WAY and habits[:, 2].sum() < 0
    if agreement > _AGREEMENT or (may_be_turned and (is_turned or len(habits) < _FEWEST_VOTES)):
        return np.zeros(len(habits), bool)
    return np.ones(len(habits), bool) if agreement < -_AGREEMENT else odds < 0


def _drift(boxes: np.ndarray, unit: float) -> np.ndarray | None:
    """(2,) the way in which strokes follow each other; None if they are in no order that a writer had."""

    def near(step: int) -> np.ndarray:
        gaps = np.maximum(boxes[step:, 0] - boxes[:-step, 1], boxes[:-step, 0] - boxes[step:, 1])
        return gaps.max(axis=1) < _NEXT_STROKE * unit

    if (is_near := near(1)).mean() < _MOSTLY:
        return None
    drift = _mean_direction(np.diff(boxes.mean(axis=1), axis=0)[is_near])
    is_no_chance = near(len(boxes) // 2).mean() < is_near.mean() / 2  # in one word, all strokes are near
    return drift if is_no_chance or np.hypot(*drift) > _ONE_WAY else None


def _lines(boxes: np.ndarray, middles: np.ndarray, unit: float) -> list[list[int]]:
    """From left to right, each stroke joins the line that ends nearest to its height."""
    is_small = (boxes[:, 1, 1] - boxes[:, 0, 1] < _SMALL * unit).tolist()
    lines: list[list[int]] = []
    heights, rights = np.zeros(len(boxes)), np.zeros(len(boxes))
    for stroke in np.lexsort((middles[:, 1], boxes[:, 0, 0])).tolist():
        if is_small[stroke]:
            continue
        # An ascender or a descender may reach the line with either of its ends.
        reach = max(boxes[stroke, 1, 1] - middles[stroke, 1] - _CORE * unit, 0)
        nearest = heights[: len(lines)].clip(middles[stroke, 1] - reach, middles[stroke, 1] + reach)
        gaps = np.maximum(boxes[stroke, 0, 0] - rights[: len(lines)], 0)
        costs = np.abs(heights[: len(lines)] - nearest) + np.abs(nearest - middles[stroke, 1]) / 4
        costs = costs / _SAME_LINE + np.where(gaps > _WORD_GAP * unit, np.inf, gaps / 50)
        if not lines or costs.min() > unit:
            heights[line := len(lines)], rights[line] = middles[stroke, 1], -np.inf
            lines.append([])
        else:
            line = int(costs.argmin())
            heights[line] += (nearest[line] - heights[line]) / min(len(lines[line]) + 1, 4)
        lines[line].append(stroke)
        rights[line] = max(rights[line], boxes[stroke, 1, 0])
    large = np.array([stroke for line in lines for stroke in line], int)
    owner = [number for number, line in enumerate(lines) for _ in line]
    if not len(large):
        return [list(range(len(boxes)))]
    from scipy.spatial import KDTree

    small = np.flatnonzero(is_small)
    # Dots and bars lie above their letters, and nearness across a line counts for less than along it.
    nearest = KDTree(middles[large] * [0.5, 1]).query((middles[small] + [0, 0.3 * unit]) * [0.5, 1])[1]
    for stroke, neighbour in zip(small.tolist(), nearest.tolist(), strict=True):
        lines[owner[neighbour]].append(stroke)
    return lines


def _line_by_line(boxes: np.ndarray, unit: float) -> list[int]:
    middles = boxes.mean(axis=1)
    is_small = boxes[:, 1, 1] - boxes[:, 0, 1] < _SMALL * unit  # a dot or a bar comes after its letter
    places = np.where(is_small, middles[:, 0] + _SMALL * unit / 2, (boxes[:, 0, 0] + middles[:, 0]) / 2)
    lines = sorted(_lines(boxes, middles, unit), key=lambda line: float(np.median(middles[line, 1])))
    return [
        stroke
        for line in lines
        for stroke in sorted(line, key=lambda stroke: (places[stroke], middles[stroke, 1]))
    ]


def as_written(strokes: Sequence[np.ndarray], origins: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The order of the (points, 2) strokes, and (strokes,) whether each is to be reversed.

    origins: (strokes,) of `PATH`, `OUTLINE` and `SKELETON`, whose directions are ever less to be trusted.
    The file's order is kept if a writer may have had it.
    """
    ink, order = Ink.from_strokes(strokes), list(range(len(strokes)))
    habits = np.array([_habits(stroke) for stroke in strokes])
    is_kept, drift = True, None
    if (
        _FEWEST_STROKES <= len(strokes) <= _MOST_STROKES
        and (heights := stroke_heights(ink, pen_steps(ink))).any()
    ):
        unit = usual_height(heights)
        boxes = np.array([[stroke.min(axis=0), stroke.max(axis=0)] for stroke in strokes])
        drift = _drift(boxes, unit) if np.mean(origins == SKELETON) < _MERGED else None
        if not (is_kept := drift is not None):
            order = _line_by_line(boxes, unit)
    backward = habits @ _FORWARD_WEIGHTS < 0
    for origin in np.intersect1d(origins, [PATH, OUTLINE]):
        backward[origins == origin] = _backward(habits[origins == origin], is_kept and origin == PATH)
    is_upright = np.where(backward, -1, 1) @ np.tanh(habits @ _FORWARD_WEIGHTS) > 0
    return order[::-1] if drift is not None and is_upright and drift[0] < -_ONE_WAY else order, backward
