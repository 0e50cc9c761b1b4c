"""Removing what the recording device added to the ink."""

import numpy as np

from pyhwr.ink.ink import Ink

# A spike is this many usual steps from both neighbours, and this many times their distance from each other.
_SPIKE_STEPS = 6.0
_SPIKE_RATIO = 4.0
# Stray points at an end of a stroke have no way back to show them. The jump to them is longer than this
# many usual steps and than the line is high; a shorter one is only a gap in the recording.
_STRAY_STEPS = 12.0
_MAX_STRAY_POINTS = 5
# A whiteboard's sensor may follow an echo for any number of points. They lie this far above or below the
# middle of the line, both in usual steps and in interquartile ranges of its height.
_ECHO_STEPS, _ECHO_RANGES = 24.0, 5.0
_FEWEST_STEPS = 8


def _steps(ink: Ink) -> tuple[np.ndarray, np.ndarray, float]:
    """(points - 1,) lengths and whether each is in a stroke; the usual length, or inf if too few tell."""
    steps = np.hypot(*np.diff(ink.xy, axis=0).T)
    inside = np.diff(ink.stroke_of_point) == 0
    moving = steps[inside & (steps > 0)]
    return steps, inside, np.percentile(moving, 75) if len(moving) >= _FEWEST_STEPS else np.inf


def _echoes(ink: Ink) -> np.ndarray:
    """(points,) bool: runs of points far above or below the line, to which one of its strokes jumps."""
    (steps, inside, usual), y = _steps(ink), ink.xy[:, 1]
    if not (jumps := inside & (steps > _STRAY_STEPS * usual)).any():
        return np.zeros(len(y), bool)
    firsts = np.union1d(ink.starts[:-1], np.flatnonzero(jumps) + 1)
    low, middle, high = np.percentile(y, [25, 50, 75])
    reach = max(_ECHO_STEPS * usual, _ECHO_RANGES * (high - low))
    far, stroke = np.minimum.reduceat(np.abs(y - middle), firsts) > reach, ink.stroke_of_point[firsts]
    return np.repeat(far & np.isin(stroke, stroke[~far]), np.diff(firsts, append=len(y)))


def _spikes(ink: Ink) -> np.ndarray:
    """(points,) bool: single points off a stroke, and stray ones at its ends."""
    steps, inside, usual = _steps(ink)
    spike = np.zeros(len(ink.xy), bool)
    if usual == np.inf:
        return spike
    nearer = np.minimum(steps[:-1], steps[1:])
    across = np.hypot(*(ink.xy[2:] - ink.xy[:-2]).T)
    spike[1:-1] = (
        inside[:-1] & inside[1:] & (nearer > np.maximum(_SPIKE_STEPS * usual, _SPIKE_RATIO * across))
    )

    height = np.ptp(np.percentile(ink.xy[:, 1], [5, 95]))
    for jump in np.flatnonzero(
        inside & (steps > max(_STRAY_STEPS * usual, height)) & ~spike[1:] & ~spike[:-1]
    ):
        stroke = np.searchsorted(ink.starts, jump, "right") - 1
        sides = range(ink.starts[stroke], jump + 1), range(jump + 1, ink.starts[stroke + 1])
        stray, rest = sorted(sides, key=len)
        if len(stray) <= min(_MAX_STRAY_POINTS, len(rest) // 2):
            spike[stray] = True
    return spike


def remove_spikes(ink: Ink) -> Ink:
    """Drop a level line's points that lie far off their stroke. Every stroke stays, dots included."""
    ink = ink.without_points(_echoes(ink))
    return ink.without_points(_spikes(ink))
