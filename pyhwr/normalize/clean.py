"""Removing what the recording device added to the ink."""

import numpy as np

from pyhwr.ink.ink import Ink

# A spike is this many usual steps from both neighbours, and this many times their distance from each other.
_SPIKE_STEPS = 6.0
_SPIKE_RATIO = 4.0
# A stroke's first or last point has one neighbour, so it takes a longer jump to tell.
_END_SPIKE_STEPS = 12.0


def remove_spikes(ink: Ink) -> Ink:
    """Drop single points that lie far off their stroke. Every stroke stays, dots included."""
    steps = np.hypot(*np.diff(ink.xy, axis=0).T)
    inside = np.diff(ink.stroke_of_point) == 0
    moving = steps[inside & (steps > 0)]
    if len(moving) < 8:
        return ink
    usual = np.percentile(moving, 75)
    spike = np.zeros(len(ink.xy), bool)
    nearer = np.minimum(steps[:-1], steps[1:])
    across = np.hypot(*(ink.xy[2:] - ink.xy[:-2]).T)
    spike[1:-1] = inside[:-1] & inside[1:] & (nearer > np.maximum(_SPIKE_STEPS * usual, _SPIKE_RATIO * across))

    long = np.diff(ink.starts) >= 4
    first, last = ink.starts[:-1][long], ink.starts[1:][long] - 1
    for point, jump, following in ((first, first, first + 1), (last, last - 1, last - 2)):
        spike[point] = steps[jump] > np.maximum(_END_SPIKE_STEPS * usual, _SPIKE_RATIO * steps[following])

    if not spike.any():
        return ink
    kept_before = np.concatenate([[0], np.cumsum(~spike)])
    return Ink(ink.xy[~spike], kept_before[ink.starts], None if ink.time is None else ink.time[~spike])
