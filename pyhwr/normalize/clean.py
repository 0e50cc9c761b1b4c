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


def remove_spikes(ink: Ink) -> Ink:
    """Drop points that lie far off their stroke. Every stroke stays, dots included."""
    steps = np.hypot(*np.diff(ink.xy, axis=0).T)
    inside = np.diff(ink.stroke_of_point) == 0
    moving = steps[inside & (steps > 0)]
    if len(moving) < 8:
        return ink
    usual = np.percentile(moving, 75)
    spike = np.zeros(len(ink.xy), bool)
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

    if not spike.any():
        return ink
    kept_before = np.concatenate([[0], np.cumsum(~spike)])
    return Ink(ink.xy[~spike], kept_before[ink.starts], None if ink.time is None else ink.time[~spike])
