"""Delayed strokes, such as the dot of an i and the bar of a t. Lengths are in core heights."""

import numpy as np

from pyhwr.features.normalize.resample import PEN_UP, Trajectory, resample
from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import stroke_boxes

_UPPER_REGION = 0.6  # a delayed stroke lies wholly above this height
_MAX_HEIGHT = 0.8
_MARGIN = 0.25  # by which a dot may miss its stem


def is_delayed(ink: Ink) -> np.ndarray:
    """(strokes,) whether a stroke is flat, lies high over earlier ink, and the writing goes on to its right.

    The first stroke never is.
    """
    low, high = stroke_boxes(ink)
    middle = (low[:, 0] + high[:, 0]) / 2
    mark = (low[:, 1] > _UPPER_REGION) & (high[:, 1] - low[:, 1] < _MAX_HEIGHT)
    reached = np.maximum.accumulate(np.where(mark, -np.inf, high[:, 0]))
    # Marks often come several in a row, so what counts is the next stroke that is none.
    letters = np.flatnonzero(~mark)
    following = np.append(high[letters, 0], np.inf)[np.searchsorted(letters, np.arange(len(mark)))]
    return mark & (low[:, 0] < reached + _MARGIN) & (following > middle)


def resample_without(ink: Ink, delayed: np.ndarray, step: float) -> Trajectory:
    """The path that skips the strokes marked in (strokes,) `delayed`. Its numbers refer to the whole ink."""
    strokes, points = np.flatnonzero(~delayed), np.flatnonzero(~delayed[ink.stroke_of_point])
    path = resample(ink.select(strokes), step)
    origin = np.interp(path.origin, np.arange(len(points)), points)
    return Trajectory(path.xy, np.where(path.pen_down, strokes[path.stroke], PEN_UP), origin)


def under_hat(ink: Ink, delayed: np.ndarray, x: np.ndarray) -> np.ndarray:
    """(frames,) whether one of the strokes marked in (strokes,) `delayed` lies over each x."""
    low, high = stroke_boxes(ink)
    begun = np.searchsorted(np.sort(low[delayed, 0]) - _MARGIN, x)
    return begun > np.searchsorted(np.sort(high[delayed, 0]) + _MARGIN, x)
