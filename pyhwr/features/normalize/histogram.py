"""Skew, slant and size of a whole line, from histograms."""

import numpy as np

from pyhwr.base.jit import kernel
from pyhwr.features.normalize.resample import segments
from pyhwr.ink.ink import Ink

# Until the core height is known, lengths are in spreads: see `to_rough_size`.
FINE_STEP = 0.2
MAX_SKEW = np.radians(8.0)
_SKEW_BIN = 0.25
_MAX_SLANT = np.radians(60.0)
_SLANT_BINS = 61
_SLANT_SMOOTHING = 4.0  # bins
_UPRIGHT_PRIOR = np.radians(40.0)
_PROFILE_BIN = 0.05
_PROFILE_SMOOTHING = 4.0  # bins
_BAND_LEVEL = 0.45
_USUAL_CORE = 2.0
_REACH = 12.0  # ink farther from the middle of the line has no say


def smooth(values: np.ndarray, sigma: float) -> np.ndarray:
    """Gaussian smoothing over `sigma` entries, with zeros beyond the ends."""
    radius = int(np.ceil(3 * sigma))
    window = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    return np.convolve(values, window / window.sum())[radius : radius + len(values)]


def to_rough_size(ink: Ink) -> Ink:
    """Centre the ink, and divide it by its spread: the deviation of its height about a straight line.

    This removes the device's units. A core height is about two spreads.
    """
    xy = ink.xy - ink.xy[0]
    extent = np.abs(xy).max()
    if extent == 0:
        return ink.moved_to(xy)
    xy = xy / extent
    # Weighing by length, not by point, makes the result independent of the pen's speed.
    weight = np.hypot(*np.diff(xy, axis=0).T) * (np.diff(ink.stroke_of_point) == 0)
    if weight.sum() == 0:
        return ink.moved_to(xy)
    weight /= weight.sum()
    xy -= weight @ (xy[1:] + xy[:-1]) / 2
    weight = np.convolve(weight, [0.5, 0.5])
    x, y = xy.T
    slope = np.clip(weight @ (x * y) / max(weight @ (x * x), 1e-12), -np.tan(MAX_SKEW), np.tan(MAX_SKEW))
    spread = np.sqrt(weight @ (y - slope * x) ** 2)
    is_dash = spread < 1e-5
    return ink.moved_to(xy / (0.5 if is_dash else spread))


@kernel
def _entropies(points: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """The entropy of the histogram of heights, after turning the points back by each angle."""
    entropies = np.zeros(len(angles))
    half = int(_REACH / _SKEW_BIN) * 4
    for index, angle in enumerate(angles):
        counts = np.zeros(2 * half + 2)
        sine, cosine = np.sin(angle), np.cos(angle)
        for point in range(len(points)):
            place = (points[point, 1] * cosine - points[point, 0] * sine) / _SKEW_BIN + half
            if 0 <= place < 2 * half:
                low = int(place)
                counts[low] += 1 - (place - low)
                counts[low + 1] += place - low
            else:
                entropies[index] += np.log(len(points)) / len(points)  # a bin of its own
        for count in counts:
            if count > 0:
                entropies[index] -= count / len(points) * np.log(count / len(points))
    return entropies


def skew_angle(points: np.ndarray) -> float:
    """The rise of the line in radians: the angle whose height histogram has the least entropy."""
    if len(points) < 2:
        return 0.0
    coarse = np.linspace(-MAX_SKEW, MAX_SKEW, 33)
    fine = coarse[_entropies(points, coarse).argmin()] + np.radians(np.linspace(-0.4, 0.4, 9))
    return float(fine[_entropies(points, fine).argmin()])


def slant_angle(directions: np.ndarray) -> float:
    """How far the downstrokes among (count, 2) directions lean to the right, in radians."""
    down = directions[directions[:, 1] < 0]
    angles = np.arctan2(-down[:, 0], -down[:, 1])
    counts, edges = np.histogram(angles, _SLANT_BINS, (-_MAX_SLANT, _MAX_SLANT))
    if not counts.any():
        return 0.0
    centres = (edges[1:] + edges[:-1]) / 2
    weighted = smooth(counts, _SLANT_SMOOTHING) * np.exp(-0.5 * (centres / _UPRIGHT_PRIOR) ** 2)
    return float(centres[weighted.argmax()])


def rotation(skew: float) -> np.ndarray:
    """The matrix that levels row vectors rising at `skew`."""
    return np.array([[np.cos(skew), -np.sin(skew)], [np.sin(skew), np.cos(skew)]])


def shear(slant: float) -> np.ndarray:
    """The matrix that sets row vectors leaning at `slant` upright."""
    return np.array([[1.0, 0.0], [-np.tan(slant), 1.0]])


def core_band(points: np.ndarray, directions: np.ndarray) -> tuple[float, float]:
    """Heights of the base and corpus line: where the projection profile falls to 45% of its peak.

    A piece of ink counts by its height, so that bars and ligatures make no peaks of their own.
    """
    weights = np.abs(directions[:, 1])
    counts, edges = np.histogram(
        points[:, 1], round(2 * _REACH / _PROFILE_BIN), (-_REACH, _REACH), weights=weights
    )
    if counts.sum() < FINE_STEP:
        return -_USUAL_CORE / 2, _USUAL_CORE / 2
    profile = np.pad(smooth(counts, _PROFILE_SMOOTHING), 1)
    heights = edges[0] + _PROFILE_BIN * (np.arange(len(profile)) - 0.5)
    peak = profile.argmax()
    level = _BAND_LEVEL * profile[peak]
    low = np.flatnonzero(profile[:peak] < level)[-1]
    high = peak + np.flatnonzero(profile[peak:] < level)[0]
    base = np.interp(level, profile[[low, low + 1]], heights[[low, low + 1]])
    corpus = np.interp(level, profile[[high, high - 1]], heights[[high, high - 1]])
    return float(base), float(corpus)


def normalize_line(ink: Ink) -> dict[str, Ink]:
    """The line after each correction. The last is level and upright, with base line 0 and corpus line 1."""
    rough = to_rough_size(ink)
    points, directions = segments(rough, FINE_STEP)
    turn = rotation(skew_angle(points))
    points, directions = points @ turn, directions @ turn
    level = rough.xy @ turn
    upright = level @ shear(slant_angle(directions))
    base, corpus = core_band(points, directions)
    sized = (upright - [upright[:, 0].min(), base]) / (corpus - base)
    return {"skew": ink.moved_to(level), "slant": ink.moved_to(upright), "size": ink.moved_to(sized)}
