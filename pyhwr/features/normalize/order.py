"""Putting strokes that were added later back where they belong."""

from bisect import bisect

import numpy as np

from pyhwr.ink.ink import Ink

# Lengths are in core heights. Writers dot their i's after the word, and models learn that. So a small stroke
# is late only if it lies this far behind the pen.
LATE_DOT = 8.0
_SMALL = 0.3  # dots, bars and commas are lower
_UNORDERED = 0.98  # if this share of the strokes is late, the file does not keep the order of writing


def _places(left: np.ndarray, right: np.ndarray, reach: np.ndarray, small: np.ndarray) -> np.ndarray:
    """(strokes,) 2n + 1 for the nth timely stroke, and 2n for the late strokes that belong before it."""
    centre = (left + right) / 2
    places, passed = np.zeros(len(left), int), [-np.inf]  # how far the pen had come after each timely stroke
    front, was_late = -np.inf, False
    for stroke in range(len(left)):
        if front - centre[stroke] > (0 if was_late else reach[stroke]):
            places[stroke], was_late = 2 * (bisect(passed, centre[stroke]) - 1), was_late or not small[stroke]
            continue
        places[stroke], was_late = 2 * len(passed) - 1, False
        passed.append(max(passed[-1], centre[stroke]))
        front = front if small[stroke] else max(front, left[stroke])
    return places


def timely_order(ink: Ink, late_letter: float = LATE_DOT) -> np.ndarray:
    """Stroke numbers of a normalised line, with the late strokes after the last timely one to their left.

    late_letter: how far behind the pen a stroke that is not small must lie, to be late.
    """
    (left, low), (right, high) = (
        edge.reduceat(ink.xy, ink.starts[:-1]).T for edge in (np.minimum, np.maximum)
    )
    small = high - low < _SMALL
    reach = np.where(small, LATE_DOT, late_letter)
    done, waiting = [], [np.arange(ink.num_strokes)]
    while waiting:  # what was added later may have had additions of its own
        run = waiting.pop()
        places = _places(left[run], right[run], reach[run], small[run])
        if (places % 2).all():
            done.append(run)
        elif len(done) + len(waiting) > ink.num_strokes or (places % 2 == 0).mean() > _UNORDERED:
            done.append(run[np.argsort(left[run], kind="stable")])
        else:
            order = np.argsort(places, kind="stable")
            waiting += np.split(run[order], np.flatnonzero(np.diff(places[order])) + 1)[::-1]
    return np.concatenate(done)
