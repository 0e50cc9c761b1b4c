"""Giving strokes a likely order and direction, where a file has lost those of the pen. y points down."""

from collections.abc import Sequence

import numpy as np

from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import pen_steps, stroke_heights, usual_height

# A logistic regression on the training notebooks' strokes, against the same strokes backwards.
_FORWARD_WEIGHTS = np.array([3.4, 3.16, -1.23, -1.32])
_USUAL_SINE = 0.8
_AGREEMENT = 0.45  # the least mean of the strokes' votes, from -1 to 1, if the file has kept their directions
_FEWEST_STROKES = 6  # from which an order can be judged
# Lengths are in usual heights of a stroke.
_NEXT_STROKE = 3.0  # the furthest that a stroke usually is from the one before it
_WORD_GAP = 8.0
_SAME_LINE = 1.1
_SMALL = 0.5


def _forward_log_odds(xy: np.ndarray) -> float:
    """Strokes run to the right and downward, turn anticlockwise, and fall more steeply than they rise."""
    if not (size := np.ptp(xy, axis=0).max()):
        return 0.0
    xy = (xy - xy.mean(axis=0)) / size
    steps = np.diff(xy, axis=0)
    sines = np.abs(steps[:, 1]) / np.maximum(np.hypot(*steps.T), 1e-12)
    turning = np.clip(xy[:-1, 0] @ xy[1:, 1] - xy[1:, 0] @ xy[:-1, 1], -2, 2)
    return float(_FORWARD_WEIGHTS @ [*xy[-1] - xy[0], turning, steps[:, 1] @ (_USUAL_SINE - sines)])


def backward_strokes(
    strokes: Sequence[np.ndarray], is_lost: np.ndarray, is_guessed: np.ndarray
) -> np.ndarray:
    """(strokes,) whether each of the (points, 2) should be reversed.

    is_lost: (strokes,) its direction means nothing. is_guessed: it is only where an outline started.
    The others keep the file's direction if most of them run one way, as writing does.
    """
    odds = np.array([_forward_log_odds(stroke) for stroke in strokes])
    backward = odds < 0
    for group in (~is_lost & is_guessed, ~is_lost & ~is_guessed):
        if not group.any():
            continue
        votes = np.tanh(odds[group] / 2)
        agreement = votes.sum() / (np.abs(votes).sum() or 1)
        moves = np.array([strokes[index][-1] - strokes[index][0] for index in np.flatnonzero(group).tolist()])
        moves /= np.maximum(np.hypot(*moves.T), 1e-12)[:, None]
        is_turned = not is_guessed[group][0] and (
            group.sum() < 4 * _FEWEST_STROKES or np.hypot(*moves.mean(axis=0)) > 0.35
        )
        if agreement > _AGREEMENT or is_turned:
            backward[group] = False
        elif agreement < -_AGREEMENT:
            backward[group] = True
    return backward


def _is_in_writing_order(boxes: np.ndarray, unit: float) -> bool:
    """Most strokes lie near the one before, and they move on along a line, not against the writing."""
    gaps = np.maximum(boxes[1:, 0] - boxes[:-1, 1], boxes[:-1, 0] - boxes[1:, 1]).max(axis=1)
    is_near = gaps < _NEXT_STROKE * unit
    moves = np.diff(boxes.mean(axis=1), axis=0)[is_near]
    if is_near.mean() < 0.6:
        return False
    drift = (moves / np.maximum(np.hypot(*moves.T), 1e-12)[:, None]).mean(axis=0)
    return bool(np.hypot(*drift) > 0.25)


def _lines(boxes: np.ndarray, middles: np.ndarray, unit: float) -> list[list[int]]:
    """From left to right, each stroke joins the line that ends nearest to its height."""
    is_small = (boxes[:, 1, 1] - boxes[:, 0, 1] < _SMALL * unit).tolist()
    lines: list[list[int]] = []
    heights, rights = np.zeros(len(boxes)), np.zeros(len(boxes))
    for stroke in np.lexsort((middles[:, 1], boxes[:, 0, 0])).tolist():
        if is_small[stroke]:
            continue
        gaps = np.maximum(boxes[stroke, 0, 0] - rights[: len(lines)], 0)
        costs = np.abs(heights[: len(lines)] - middles[stroke, 1]) / _SAME_LINE + np.where(
            gaps > _WORD_GAP * unit, np.inf, gaps / 50
        )
        if not lines or costs.min() > unit:
            heights[line := len(lines)], rights[line] = middles[stroke, 1], -np.inf
            lines.append([])
        else:
            line = int(costs.argmin())
        lines[line].append(stroke)
        heights[line] += (middles[stroke, 1] - heights[line]) / min(len(lines[line]), 4)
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


def writing_order(strokes: Sequence[np.ndarray]) -> list[int]:
    """The file's order of the (points, 2) strokes if a writer may have had it; else line by line."""
    ink = Ink.from_strokes(strokes)
    if len(strokes) < _FEWEST_STROKES or not (heights := stroke_heights(ink, pen_steps(ink))).any():
        return list(range(len(strokes)))
    unit, boxes = (
        usual_height(heights),
        np.array([[stroke.min(axis=0), stroke.max(axis=0)] for stroke in strokes]),
    )
    if _is_in_writing_order(boxes, unit):
        return list(range(len(strokes)))
    middles = boxes.mean(axis=1)
    places = (boxes[:, 0, 0] + middles[:, 0]) / 2
    lines = sorted(_lines(boxes, middles, unit), key=lambda line: float(np.median(middles[line, 1])))
    return [
        stroke
        for line in lines
        for stroke in sorted(line, key=lambda stroke: (places[stroke], middles[stroke, 1]))
    ]
