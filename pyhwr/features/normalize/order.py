"""Putting strokes that were added later back where they belong."""

import numpy as np

from pyhwr.ink.ink import Ink

# Writers dot their i's after the word, and models learn that. A stroke is late only if whole strokes this
# many core heights to its right came before it.
_LATE = 8.0


def timely_order(ink: Ink) -> np.ndarray:
    """Stroke numbers of a normalised line, with each late stroke after the last timely one to its left."""
    left = np.minimum.reduceat(ink.xy[:, 0], ink.starts[:-1])
    right = np.maximum.reduceat(ink.xy[:, 0], ink.starts[:-1])
    front = np.maximum.accumulate(left)
    late = front > right + _LATE
    # A correction of several strokes moves as one, even those of its strokes that lie nearer the front.
    for stroke in range(1, ink.num_strokes):
        if (
            late[stroke - 1]
            and right[stroke] < front[stroke]
            and abs(left[stroke] - left[stroke - 1]) < _LATE / 2
        ):
            late[stroke] = True
    place = np.arange(ink.num_strokes, dtype=float)
    place[late] = np.searchsorted(front, (left[late] + right[late]) / 2) - 0.5
    return np.argsort(place, kind="stable")
