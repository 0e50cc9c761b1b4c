"""Normalising a line part by part (Liwicki, Schlapbach and Bunke, 2008).

The line has been normalised as a whole before, so that gaps are upright and lengths are in core heights.
"""

from bisect import bisect
from itertools import pairwise

import numpy as np

from pyhwr.features.normalize.delayed import is_delayed
from pyhwr.features.normalize.histogram import MAX_SKEW, rotation, shear, slant_angle
from pyhwr.features.normalize.resample import resample, segments
from pyhwr.features.normalize.script_lines import extreme_points
from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import stroke_boxes

MIN_WIDTH = 8.0  # of a part
CROSSING_WIDTH = 0.75  # the width that a part gets for each time that it crosses the middle of the core
_STEP = 0.1
_MIN_FIT = 4  # points; fewer give no regression line
_MAX_CHANGE = 1.5  # the factor by which a part's height or width may change


def split_parts(ink: Ink) -> tuple[np.ndarray, np.ndarray]:
    """The part of each stroke, (strokes,) counted from the left, and the (parts - 1,) gaps between parts.

    The line is cut at the wider half of its gaps, widest first, as long as both sides stay wide enough.
    """
    low, high = (corner[:, 0] for corner in stroke_boxes(ink))
    order = low.argsort()
    ends, begins = np.maximum.accumulate(high[order])[:-1], low[order][1:]
    gaps, places = (begins - ends)[begins > ends], (begins + ends)[begins > ends] / 2
    cuts = [low.min(), high.max()]
    widths: list[float] = []
    for gap in np.argsort(-gaps)[: (len(gaps) + 1) // 2]:
        after = bisect(cuts, places[gap])
        if min(places[gap] - cuts[after - 1], cuts[after] - places[gap]) >= MIN_WIDTH:
            cuts.insert(after, places[gap])
            widths.insert(after - 1, gaps[gap])
    return np.searchsorted(cuts[1:-1], low), np.array(widths)


def regression(points: np.ndarray) -> np.ndarray:
    """Slope and intercept of the least-squares line through (count, 2) points. Steep slopes are clipped."""
    centre = points.mean(axis=0)
    x, y = (points - centre).T
    slope = np.clip(x @ y / max(x @ x, 1e-9), -np.tan(MAX_SKEW), np.tan(MAX_SKEW))
    return np.array([slope, centre[1] - slope * centre[0]])


def trimmed_regression(points: np.ndarray) -> np.ndarray:
    """The regression line after twice dropping the quarter of the points that fit it worst."""
    for _ in range(2):
        misfit = np.abs(points[:, 1] - np.polyval(regression(points), points[:, 0]))
        points = points[misfit.argsort()[: len(points) - len(points) // 4]]
    return regression(points)


def _level(part: Ink) -> Ink:
    points, _ = segments(part, _STEP)
    if not len(points) or np.ptp(points[:, 0]) < MIN_WIDTH / 2:
        return part
    centre = points.mean(axis=0)
    return part.moved_to((part.xy - centre) @ rotation(np.arctan(regression(points)[0])) + centre)


def _upright(part: Ink) -> Ink:
    return part.moved_to(part.xy @ shear(slant_angle(segments(part, _STEP)[1])))


def _sized(part: Ink) -> Ink:
    path = resample(part.select(np.flatnonzero(~is_delayed(part))), _STEP)
    frames, is_maximum = extreme_points(path)
    minima, maxima = path.xy[frames[~is_maximum]], path.xy[frames[is_maximum]]
    if min(len(minima), len(maxima)) < _MIN_FIT:
        return part
    base, corpus = trimmed_regression(minima), trimmed_regression(maxima)
    x, y = part.xy.T
    core = np.clip(np.polyval(corpus - base, x).mean(), 1 / _MAX_CHANGE, _MAX_CHANGE)
    return part.moved_to(np.column_stack([x, y - np.polyval(base, x)]) / core)


def _widened(part: Ink) -> Ink:
    crossings = ((np.diff(part.xy[:, 1] > 0.5)) & (np.diff(part.stroke_of_point) == 0)).sum()
    width = np.ptp(part.xy[:, 0])
    if crossings < _MIN_FIT or not width:
        return part
    factor = np.clip(CROSSING_WIDTH * crossings / width, 1 / _MAX_CHANGE, _MAX_CHANGE)
    return part.moved_to(part.xy * [factor, 1])


def normalize_parts(ink: Ink) -> dict[str, Ink]:
    """The line after each correction of its parts, which are laid side by side with their old gaps."""
    part_of_stroke, gaps = split_parts(ink)
    order = part_of_stroke.argsort(kind="stable")
    bounds = np.searchsorted(part_of_stroke[order], np.arange(len(gaps) + 2))
    parts = [ink.select(order[first:stop]) for first, stop in pairwise(bounds)]
    points = part_of_stroke[ink.stroke_of_point].argsort(kind="stable")
    stages = {}
    for name, correct in (("skew", _level), ("slant", _upright), ("size", _sized), ("width", _widened)):
        parts = [correct(part) for part in parts]
        left, placed = 0.0, []
        for part, gap in zip(parts, [*gaps, 0.0], strict=True):
            placed.append(part.xy + np.array([left - part.xy[:, 0].min(), 0]))
            left = placed[-1][:, 0].max() + gap
        xy = np.empty_like(ink.xy)
        xy[points] = np.concatenate(placed)
        stages[f"part {name}"] = ink.moved_to(xy)
    return stages
