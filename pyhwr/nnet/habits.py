"""Random habits of people who write for themselves: the corpora's writers copied texts, and took more care.

They act on normalised ink, so lengths are in core heights. Every point keeps its number.
"""

import numpy as np

from pyhwr.base.jit import kernel
from pyhwr.features.normalize.histogram import rotation
from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import stroke_boxes
from pyhwr.nnet.distort import wave

_LONGEST_DRAG = 1.0  # of a pen that is not lifted between two strokes
_MOST_ROUNDING = 0.38  # the length of path over which a hasty hand cuts corners
_MOST_RISE = 0.7  # of a sloping line's ends


def with_other_reach(ink: Ink, rng: np.random.Generator) -> Ink:
    """Ascenders and descenders, each stunted or drawn out."""
    up, down = np.exp(rng.uniform((-0.4, -0.7), (0.7, 0.6)))
    x, y = ink.xy.T
    return ink.moved_to(np.column_stack([x, y.clip(0, 1) + up * (y - 1).clip(0) + down * y.clip(max=0)]))


def with_uneven_strokes(ink: Ink, rng: np.random.Generator) -> Ink:
    """Each stroke stretched and turned about its middle, and a whole word's less than a letter's."""
    low, high = stroke_boxes(ink)
    spread = rng.uniform(0.05, 0.2) * np.minimum(1.5 / (high - low).clip(1e-6), 1)
    change = np.eye(2) + rng.standard_normal((ink.num_strokes, 2, 2)) * spread[:, :, None]
    middle = ((low + high) / 2)[ink.stroke_of_point]
    return ink.moved_to(np.einsum("pi,pij->pj", ink.xy - middle, change[ink.stroke_of_point]) + middle)


def with_dragged_pen(ink: Ink, rng: np.random.Generator) -> Ink:
    """Some strokes joined to the next. Dots and accents stay apart."""
    low, high = stroke_boxes(ink)
    is_body, inner = (low[:, 1] < 0.7) & (high[:, 1] > 0.4), ink.starts[1:-1]
    is_near = np.hypot(*(ink.xy[inner] - ink.xy[inner - 1]).T) < _LONGEST_DRAG
    joined = is_body[:-1] & is_body[1:] & is_near & (rng.random(len(inner)) < rng.uniform(0.1, 0.7))
    return Ink(ink.xy, np.setdiff1d(ink.starts, inner[joined]))


@kernel
def _rounded(xy: np.ndarray, starts: np.ndarray, lag: np.ndarray) -> np.ndarray:
    """The mean of two pens that trail each stroke by (points,) `lag`, one from either end."""
    forward, backward = xy.copy(), xy.copy()
    for stroke in range(len(starts) - 1):
        first, last = starts[stroke], starts[stroke + 1] - 1
        for step in range(1, last - first + 1):
            for pen, point, before in (
                (forward, first + step, first + step - 1),
                (backward, last - step, last - step + 1),
            ):
                length = np.hypot(xy[point, 0] - xy[before, 0], xy[point, 1] - xy[before, 1])
                kept = np.exp(-length / lag[point])
                for axis in range(2):
                    pen[point, axis] += kept * (pen[before, axis] - xy[point, axis])
    return (forward + backward) / 2


def in_haste(ink: Ink, rng: np.random.Generator) -> Ink:
    """Corners cut, small loops closed and strokes begun late, more in some letters than in others."""
    lag = rng.uniform(0.08, 0.26) * np.exp(0.5 * wave(ink.xy[:, 0], 2.5, rng))
    return ink.moved_to(_rounded(ink.xy, ink.starts, lag.clip(max=_MOST_ROUNDING)))


def sloping(ink: Ink, rng: np.random.Generator) -> Ink:
    """Turned a little, since the skew of a word or two cannot be told well."""
    middle, most = ink.xy.mean(axis=0), min(0.2, 2 * _MOST_RISE / (np.ptp(ink.xy[:, 0]) + 1e-6))
    return ink.moved_to((ink.xy - middle) @ rotation(rng.uniform(-most, most)) + middle)


def add_habits(ink: Ink, has_small_letters: bool, rng: np.random.Generator) -> Ink:
    """Without small letters, the core band is a guess, and there is nothing to call an ascender."""
    chances = {with_uneven_strokes: 0.3, with_dragged_pen: 0.15, in_haste: 0.35, sloping: 0.2}
    for habit, chance in (chances | {with_other_reach: 0.3 * has_small_letters}).items():
        ink = habit(ink, rng) if rng.random() < chance else ink
    return ink
