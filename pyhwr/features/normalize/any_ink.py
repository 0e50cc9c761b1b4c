"""Normalisation for any ink: a line of prose, but also a word, a line of capitals or one character.

The histograms of `histogram.py` need a line of mixed letters. On less, they would set `/`
upright, shrink capitals to the height of an `x`, and blow a dash up until its wobble is that high.
"""

import numpy as np

from pyhwr.features.normalize.histogram import (
    FINE_STEP,
    MAX_SKEW,
    core_band,
    rotation,
    shear,
    skew_angle,
    slant_angle,
    to_rough_size,
)
from pyhwr.features.normalize.resample import PEN_UP, Trajectory, resample, segments
from pyhwr.ink.ink import Ink

# Ratios of width to height over which a correction grows from nothing to all of the estimate.
_SKEW_ASPECTS = (1.5, 5.0)
_SLANT_ASPECTS = (1.0, 3.0)
# Ratios of length to thickness over which a slope past MAX_SKEW is believed. In a shorter word, a tall
# first letter or a last descender looks like one.
_STEEP_ASPECTS = (3.0, 5.0)
_STEEPEST = np.radians(45.0)  # beyond it, layout turns a line by a quarter
_FEWEST_CROSSINGS = 4.0  # of the line's thickness by the pen; with fewer, it may be one leaning character
# Lengths are in core heights.
_LEAST_HEIGHT = 2.0  # that of capitals, so that they get as many frames alone as among small letters
_MOST_HEIGHTS = (3.0, 9.0)  # over the range of _SKEW_ASPECTS, since a long line may wander
_FLAT = 0.3  # ink with less vertical than horizontal travel, by this factor, is dashes and bars
_DASH_LENGTH = 2.0
_BREAK = 0.05  # a shorter move between two strokes is the device's doing
_DOT_FRAMES = 4  # with fewer, a full stop at the end of a line would have no room for its states
_FEWEST_FRAMES = 9  # enough for one character, even in a dot


def _sized_by_width(ink: Ink) -> Ink | None:
    """Flat ink, in the middle of the core band; None for other ink."""
    steps = np.abs(np.diff(ink.xy, axis=0))[np.diff(ink.stroke_of_point) == 0]
    across, upward = steps.sum(axis=0)
    if not upward < _FLAT * across:
        return None
    low, high = ink.xy.min(axis=0), ink.xy.max(axis=0)
    longest = max(np.ptp(stroke[:, 0]) for stroke in ink.strokes)
    core = max(longest / _DASH_LENGTH, (high[1] - low[1]) / _LEAST_HEIGHT)
    return ink.moved_to((ink.xy - [low[0], (low[1] + high[1] - core) / 2]) / core)


def _steep_slope(ink: Ink) -> float:
    """The rise in radians of a line that is too steep for `skew_angle`, such as an arrow's label; or 0."""
    xy = (ink.xy - ink.xy[0]) / (np.ptp(ink.xy, axis=0).max() or 1)
    drawn = np.diff(ink.stroke_of_point) == 0
    steps, middles = np.diff(xy, axis=0)[drawn], (xy[1:] + xy[:-1])[drawn] / 2
    if not (lengths := np.hypot(*steps.T)).any():
        return 0.0
    centred = middles - np.average(middles, axis=0, weights=lengths)
    variances, axes = np.linalg.eigh(centred.T * (lengths / lengths.sum()) @ centred)
    across, along = axes.T
    slope = (np.arctan2(along[1], along[0]) + np.pi / 2) % np.pi - np.pi / 2
    if not MAX_SKEW < abs(slope) < _STEEPEST:
        return 0.0
    if np.abs(steps @ across).sum() <= _FEWEST_CROSSINGS * np.ptp(xy @ across) + 1e-6:
        return 0.0
    return float(slope * np.interp(np.sqrt(variances[1] / max(variances[0], 1e-12)), _STEEP_ASPECTS, (0, 1)))


def normalize_any_ink(ink: Ink) -> dict[str, Ink]:
    """The ink after each correction, as `normalize_line` gives it."""
    if flat := _sized_by_width(ink):
        return {"skew": ink, "slant": ink, "size": flat}
    rough = to_rough_size(ink.moved_to(ink.xy @ rotation(_steep_slope(ink))))
    width, height = np.ptp(rough.xy, axis=0)
    aspect = width / height if height else 0.0
    points, directions = segments(rough, FINE_STEP)
    share = np.interp(aspect, _SKEW_ASPECTS, (0, 1))
    turn = rotation(share * skew_angle(points) if share else 0.0)
    points, directions, level = points @ turn, directions @ turn, rough.xy @ turn
    upright = level @ shear(np.interp(aspect, _SLANT_ASPECTS, (0, 1)) * slant_angle(directions))
    base, corpus = core_band(points, directions)
    core = corpus - base
    if height := np.ptp(level[:, 1]):
        core = np.clip(core, height / np.interp(aspect, _SKEW_ASPECTS, _MOST_HEIGHTS), height / _LEAST_HEIGHT)
    base = np.clip(base, upright[:, 1].min() - core, upright[:, 1].max())  # dots have no profile to go by
    sized = (upright - [upright[:, 0].min(), base]) / core
    return {"skew": ink.moved_to(level), "slant": ink.moved_to(upright), "size": ink.moved_to(sized)}


def resample_any_ink(ink: Ink, step: float) -> Trajectory:
    """Like `resample`, but straight through the breaks in a stroke. A dot's frames are repeated."""
    inner = ink.starts[1:-1]
    lifted = np.hypot(*(ink.xy[inner] - ink.xy[inner - 1]).T) > _BREAK
    path = resample(Ink(ink.xy, ink.starts[np.concatenate([[True], lifted, [True]])]), step)
    dwell = np.maximum(_DOT_FRAMES // np.bincount(path.stroke[path.pen_down]), 1)
    frames = np.arange(len(path.xy)).repeat(np.where(path.pen_down, dwell[path.stroke], 1))
    if len(frames) < _FEWEST_FRAMES:
        frames = frames[np.arange(_FEWEST_FRAMES) * len(frames) // _FEWEST_FRAMES]
    stroke = np.where(path.pen_down, ink.stroke_of_point[np.rint(path.origin).astype(np.int64)], PEN_UP)
    return Trajectory(path.xy[frames], stroke[frames], path.origin[frames])
