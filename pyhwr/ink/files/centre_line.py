"""The pen's path within a filled outline that runs up one side of a stroke and back down the other.

The two sides are matched as in dynamic time warping, over all the places where the stroke may begin and end.
Unlike thinning a picture of the stroke, this keeps its loops and the parts that the pen went over twice.
"""

import numpy as np

from pyhwr.base.jit import kernel

_STEPS_PER_WIDTH = 2
_MAX_SAMPLES = 2500  # the work and the memory grow with its square
_SAMPLES_PER_CORNER = 12  # so that a few corners cannot ask for much work
_WIDEST = 3  # times the usual width; where the sides are further apart, they are no sides of one stroke


@kernel
def _rungs(ring: np.ndarray) -> np.ndarray:
    """(points - 1, 2) indices into the (points, 2) ring: the shortest ladder from one tip to the other.

    A rung cuts off a run of the ring. The next rung cuts off one more point, at the run's start or its end.
    """
    count = len(ring)
    costs, grew_at_start = np.zeros(count + 1), np.zeros((count, count), np.bool_)
    for span in range(1, count):
        costs[count] = costs[0]
        for first in range(count):
            last = first + span if first + span < count else first + span - count
            grew_at_start[span, first] = costs[first + 1] < costs[first]
            length = ((ring[first, 0] - ring[last, 0]) ** 2 + (ring[first, 1] - ring[last, 1]) ** 2) ** 0.5
            costs[first] = min(costs[first], costs[first + 1]) + length
    first = 0
    for other in range(count):
        if costs[other] < costs[first]:
            first = other
    rungs = np.zeros((count - 1, 2), np.int64)
    for span in range(count - 1, 0, -1):
        rungs[span - 1, 0], rungs[span - 1, 1] = first, (first + span) % count
        first = (first + grew_at_start[span, first]) % count
    return rungs


def lengths_along(xy: np.ndarray) -> np.ndarray:
    """(points,) the length of a path up to each of its points."""
    return np.r_[0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T))]


def resampled(xy: np.ndarray, count: int) -> np.ndarray:
    """(count, 2) points at equal distances along a path, from its first point to its last."""
    along = lengths_along(xy)
    places = np.linspace(0, along[-1], count)
    return np.column_stack([np.interp(places, along, values) for values in xy.T])


def smoothed(xy: np.ndarray) -> np.ndarray:
    return np.vstack([xy[:1], (xy[:-2] + 2 * xy[1:-1] + xy[2:]) / 4, xy[-1:]]) if len(xy) > 2 else xy


def centre_line(outline: np.ndarray, width: float) -> tuple[np.ndarray, float] | None:
    """The (points, 2) path and the pen's width; None if the closed (points, 2) outline is not a stroke's.

    width: a first estimate. The path starts at the tip that is nearer to the start of the outline.
    """
    perimeter = lengths_along(outline)[-1]
    count = int(
        np.clip(
            _STEPS_PER_WIDTH * perimeter / width,
            16,
            min(_MAX_SAMPLES, _SAMPLES_PER_CORNER * len(outline) + 16),
        )
    )
    ring = resampled(outline, count + 1)[:-1]
    rungs = _rungs(ring)
    widths = np.hypot(*(ring[rungs[:, 0]] - ring[rungs[:, 1]]).T)
    usual, step = float(np.median(widths)), perimeter / count
    if widths.max() > _WIDEST * min(usual, 2 * width) + 2 * step:
        return None
    tips = np.minimum(rungs[[0, -1], 0], count - rungs[[0, -1], 0])
    middles = ring[rungs].mean(axis=1)[:: 1 if tips[0] <= tips[1] else -1]
    cap = min(int(0.75 * usual / step * 2), (len(middles) - 2) // 3)  # the round ends reach past the path
    middles = smoothed(middles[cap : len(middles) - cap])
    return np.vstack([middles[:-1:2], middles[-1:]]), min(usual, 2 * width)
