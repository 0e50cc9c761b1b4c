"""Telling from the writing whether it is upright or mirrored top to bottom."""

import numpy as np

from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import pen_steps, stroke_centres, stroke_heights, usual_height

# The ways in which writing can lie: 0 to 3 quarter turns anticlockwise, then the same after mirroring y.
# Upright points times a matrix lie that way, and its transpose sets them upright again.
ORIENTATION_MATRICES = np.array(
    [
        np.diag([1, y]) @ np.linalg.matrix_power([[0, 1], [-1, 0]], turns)
        for y in (1, -1)
        for turns in range(4)
    ]
)

# The first three come from a logistic regression on words and lines of IAM-OnDB's training set. The last
# is set high enough for the order of lines to outweigh a backward slant.
_WEIGHTS = np.array([6.9, 6.7, 4.6, 20.0])
_USUAL_SINE = 0.8
_LINE_RETURN = 8  # a jump to the left of this many stroke heights starts a line


def cues(ink: Ink) -> np.ndarray:
    """(4,) habits of left-to-right writing. Each is mostly positive, and changes its sign in a mirror."""
    steps = pen_steps(ink)
    if not steps[:, 1].any():
        return np.zeros(len(_WEIGHTS))
    unit = usual_height(stroke_heights(ink, steps))
    dx, dy = steps.T / unit
    lengths = np.hypot(dx, dy)
    sine = dy / np.where(lengths > 0, lengths, 1)
    jumps = np.diff(stroke_centres(ink), axis=0) / unit
    strokes_end_lower = -np.clip(np.add.reduceat(dy, ink.starts[:-1]), -1, 1).sum()
    descents_are_steeper = (dy * (_USUAL_SINE - np.abs(sine))).sum()
    slants_to_the_right = (dx * sine).sum()
    lines_go_down = -np.clip(jumps[jumps[:, 0] < -_LINE_RETURN, 1] / 2, -1, 1).sum()
    habits = [strokes_end_lower, descents_are_steeper, slants_to_the_right, lines_go_down]
    return np.array(habits) / np.sqrt(lengths.sum())


def upright_evidence(ink: Ink) -> float:
    """Roughly the log odds that the ink is the right way up."""
    return float(cues(ink) @ _WEIGHTS)
