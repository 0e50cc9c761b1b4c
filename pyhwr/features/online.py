"""Features of the pen's movement. Lengths are in core heights."""

import numpy as np

from pyhwr.base.jit import kernel
from pyhwr.features.normalize.resample import Trajectory
from pyhwr.ink.ink import Ink

VICINITY = 4  # frames
AVERAGE_RADIUS = 10  # frames
SHAPE_NAMES = (
    *("x", "y", "direction sin", "direction cos", "curvature sin", "curvature cos"),
    *("aspect", "slope sin", "slope cos", "curliness", "linearity"),
)
_SPEED_RANGE = 4.0


def step_durations(ink: Ink) -> np.ndarray | None:
    """(points - 1,) time between points, always positive; None if the ink has no usable times.

    Devices repeat time stamps and even send them out of order, so a step lasts at least half the usual time.
    """
    if ink.time is None:
        return None
    durations = np.diff(ink.time)
    if not (durations > 0).any():
        return None
    return np.maximum(durations, np.median(durations[durations > 0]) / 2)


def log_speed(ink: Ink, path: Trajectory) -> np.ndarray:
    """(frames,) logarithm of the speed over the line's median, which has no unit. Zero without times."""
    durations = step_durations(ink)
    steps = np.hypot(*np.diff(ink.xy, axis=0).T)
    if durations is None or not steps.any():
        return np.zeros(len(path.xy))
    speed = steps / durations
    relative = np.clip(speed / np.median(speed[speed > 0]), np.exp(-_SPEED_RANGE), np.exp(_SPEED_RANGE))
    return np.log(np.interp(path.origin, np.arange(len(speed)) + 0.5, relative))


@kernel
def _unit(dx: float, dy: float) -> tuple[float, float]:
    """Sine and cosine of a direction; no movement counts as movement to the right."""
    length = np.sqrt(dx * dx + dy * dy)
    return (dy / length, dx / length) if length > 1e-9 else (0.0, 1.0)


@kernel
def shape_features(xy: np.ndarray) -> np.ndarray:
    """(frames, 11) features f3 to f13 of a (frames, 2) path, in the order of `SHAPE_NAMES`."""
    frames = len(xy)
    x, y = xy[:, 0], xy[:, 1]
    out = np.zeros((frames, 11))
    for t in range(frames):
        low, high = max(0, t - AVERAGE_RADIUS), min(frames, t + AVERAGE_RADIUS + 1)
        for near in range(low, high):
            out[t, 0] += (x[t] - x[near]) / (high - low)
        out[t, 1] = y[t]

        before, after = max(0, t - 1), min(frames - 1, t + 1)
        sine, cosine = _unit(x[after] - x[before], y[after] - y[before])
        out[t, 2], out[t, 3] = sine, cosine
        out[t, 4] = sine * out[before, 3] - cosine * out[before, 2]
        out[t, 5] = cosine * out[before, 3] + sine * out[before, 2]

        first = max(0, t - VICINITY)
        sine, cosine = _unit(x[t] - x[first], y[t] - y[first])
        left = right = x[first]
        bottom = top = y[first]
        length = squares = 0.0
        for near in range(first + 1, t + 1):
            left, right = min(left, x[near]), max(right, x[near])
            bottom, top = min(bottom, y[near]), max(top, y[near])
            length += np.sqrt((x[near] - x[near - 1]) ** 2 + (y[near] - y[near - 1]) ** 2)
            squares += ((y[near] - y[first]) * cosine - (x[near] - x[first]) * sine) ** 2
        width, height = right - left, top - bottom
        moved = width + height > 1e-9
        aspect = (height - width) / (height + width) if moved else 0.0
        out[t, 6] = np.sign(aspect) * np.log1p(abs(aspect))
        out[t, 7], out[t, 8] = sine, cosine
        out[t, 9] = length / max(width, height) if moved else 1.0
        out[t, 10] = np.sqrt(squares / (t - first + 1))
    return out
