"""Measures of strokes that need no unit, no times and no knowledge of the lines."""

import numpy as np

from pyhwr.ink.ink import Ink

_SPIKE = 5  # a step this many times longer than nine in ten is the sensor's fault
_FEWEST_SAMPLES = 8  # shorter strokes may be ruled lines, whose steps are long by nature


def stroke_boxes(ink: Ink) -> tuple[np.ndarray, np.ndarray]:
    """The lower left and the upper right corner of each stroke, both (strokes, 2)."""
    return np.minimum.reduceat(ink.xy, ink.starts[:-1]), np.maximum.reduceat(ink.xy, ink.starts[:-1])


def pen_steps(ink: Ink) -> np.ndarray:
    """(points, 2) the pen's move from each point. It is zero at a stroke's end and for a spike."""
    steps = np.diff(ink.xy, axis=0, append=ink.xy[-1:])
    steps[ink.starts[1:] - 1] = 0
    lengths = np.hypot(*steps.T)
    if lengths.any():
        sampled = np.diff(ink.starts)[ink.stroke_of_point] >= _FEWEST_SAMPLES
        steps[sampled & (lengths > _SPIKE * np.quantile(lengths[lengths > 0], 0.9))] = 0
    return steps


def stroke_heights(ink: Ink, steps: np.ndarray) -> np.ndarray:
    """(strokes,) the usual height of each stroke's up and down movements; tall ones count more."""
    moving = np.flatnonzero(steps[:, 1])
    stroke, rise = ink.stroke_of_point[moving], steps[moving, 1]
    firsts = np.flatnonzero(np.diff(2 * stroke + (rise > 0), prepend=-1))
    heights = np.abs(np.add.reduceat(rise, firsts))
    total, squares = (np.bincount(stroke[firsts], heights**power, ink.num_strokes) for power in (1, 2))
    return squares / np.where(total > 0, total, 1)


def usual_height(heights: np.ndarray) -> float:
    """A median that neither many dots nor a few large drawings move much. Some height must be above 0."""
    ordered = np.sort(heights[heights > 0])
    weights = np.cumsum(np.minimum(ordered, np.quantile(ordered, 0.75, method="higher")) ** 0.5)
    return float(ordered[np.searchsorted(weights, weights[-1] / 2)])


def stroke_centres(ink: Ink) -> np.ndarray:
    """(strokes, 2) the mean of each stroke's points."""
    return np.add.reduceat(ink.xy, ink.starts[:-1]) / np.diff(ink.starts)[:, None]
