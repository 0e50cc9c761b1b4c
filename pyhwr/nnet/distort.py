"""Random changes that make one writer's line look like another's, or like another device's.

They act on normalised ink, so lengths are in core heights. Every point keeps its number.
"""

import numpy as np

from pyhwr.ink.ink import Ink


def wave(x: np.ndarray, spacing: float, rng: np.random.Generator) -> np.ndarray:
    """Noise of unit size that changes gradually, over about `spacing` along the line."""
    place = (x - x.min()) / spacing + rng.random()
    knots = rng.standard_normal(int(place.max()) + 2)
    return np.interp(place, np.arange(len(knots)), knots)


def _sampled_less_often(ink: Ink, xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    kept = rng.random(len(xy)) < rng.uniform(0.4, 0.9)
    kept[ink.starts[:-1]] = kept[ink.starts[1:] - 1] = True
    points = np.arange(len(xy))
    return np.column_stack([np.interp(points, points[kept], column[kept]) for column in xy.T])


def _smoothed(ink: Ink, xy: np.ndarray) -> np.ndarray:
    inner = np.ones(len(xy), bool)
    inner[ink.starts[:-1]] = inner[ink.starts[1:] - 1] = False
    return np.where(inner[:, None], (np.roll(xy, 1, axis=0) + 2 * xy + np.roll(xy, -1, axis=0)) / 4, xy)


def distort(ink: Ink, strength: float, rng: np.random.Generator) -> Ink:
    size, width, slant, skew, lift, reach = strength * rng.standard_normal(6).clip(-2.2, 2.2)
    local = strength * rng.uniform(0.3, 1.3)
    x, y = ink.xy[:, 0], ink.xy[:, 1] - 0.5

    # Longer or shorter ascenders and descenders; then size, slant and height that drift along the line.
    core = y.clip(-0.5, 0.5)
    y = core + (y - core) * np.exp(0.2 * reach)
    y = y * np.exp(0.12 * local * wave(x, 3.0, rng))
    leaning = 0.18 * slant + 0.12 * local * wave(x, 3.0, rng)
    shift = local * (0.12 * wave(x, 7.0, rng) + 0.05 * wave(x, 1.5, rng)) + 0.004 * skew * (x - x.mean())
    x = x + 0.13 * local * wave(x, 1.5, rng) + leaning * y
    xy = np.column_stack([x * np.exp(0.15 * width), y + shift]) * np.exp(0.15 * size) + [0, 0.5 + 0.08 * lift]

    xy += (0.05 * local * rng.standard_normal((ink.num_strokes, 2)))[ink.stroke_of_point]
    return ink.moved_to(as_another_device(ink, xy, 0.2 * min(strength, 1.0), rng))


def as_another_device(ink: Ink, xy: np.ndarray, chance: float, rng: np.random.Generator) -> np.ndarray:
    """The ink's points `xy`, each with this chance: smoothed, sampled less often, and on a grid of pixels."""
    device = rng.random(3) < chance
    if device[0]:
        for _ in range(rng.choice([1, 1, 2, 4])):  # some note apps smooth heavily
            xy = _smoothed(ink, xy)
    if device[1]:
        xy = _sampled_less_often(ink, xy, rng)
    if device[2]:
        pixel = rng.uniform(0.02, 0.08)
        xy = np.round(xy / pixel) * pixel
    return xy


def _with_other_gaps(ink: Ink, rng: np.random.Generator) -> np.ndarray:
    """x, with all the blank columns between strokes made wider or narrower by one factor."""
    x = ink.xy[:, 0]
    left, right = np.minimum.reduceat(x, ink.starts[:-1]), np.maximum.reduceat(x, ink.starts[:-1])
    order = np.argsort(left)
    blank = np.maximum(left[order][1:] - np.maximum.accumulate(right[order])[:-1], 0)
    shifts = np.zeros(len(left))
    shifts[order[1:]] = np.cumsum(blank) * np.expm1(0.25 * rng.standard_normal())
    return x + shifts[ink.stroke_of_point]


def add_faults(ink: Ink, rng: np.random.Generator) -> Ink:
    """At times: a misjudged size and base line, other gaps, ticks where the pen lands, and broken strokes."""
    misjudged, spaced, ticks, broken = rng.random(4) < (0.25, 0.4, 0.12, 0.06)
    xy, starts = ink.xy.copy(), ink.starts
    if spaced:
        xy[:, 0] = _with_other_gaps(ink, rng)
    if misjudged:
        xy = xy * np.exp(rng.uniform(-0.3, 0.4)) + (0, rng.uniform(-0.3, 0.3))
    if ticks:
        chosen = (np.diff(starts) > 4) & (rng.random(ink.num_strokes) < rng.uniform(0.2, 1))
        at_end = rng.random() < 0.3
        points = starts[1:][chosen] - 1 if at_end else starts[:-1][chosen]
        xy[points] += rng.normal(0, 0.12, 2) + rng.normal(0, 0.06, (len(points), 2))
        if rng.random() < 0.3:  # the pen bounces, and leaves a dot
            starts = np.union1d(starts, points if at_end else points + 1)
    if broken:
        starts = np.union1d(starts, np.flatnonzero(rng.random(len(xy)) < rng.uniform(0.01, 0.1)))
    return Ink(xy, starts)
