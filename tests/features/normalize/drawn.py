"""Synthetic lines whose geometry is known."""

import numpy as np

from pyhwr.ink.ink import Ink

PEAKS = [1, 1, 2, 1, 1, 1, 2, 1] * 4
TROUGHS = [0, 0, 0, -1, 0, 0, 0, 0] * 4


def polyline(*corners, points=12):
    at = np.linspace(0, len(corners) - 1, points * (len(corners) - 1) + 1)
    return np.column_stack([np.interp(at, range(len(corners)), column) for column in np.array(corners).T])


def zigzag(peaks=PEAKS, troughs=TROUGHS, left=0.0, pitch=1.0):
    """A stroke that rises to each peak and falls straight down to each trough. Its ends are at 0.5."""
    corners = [(left, 0.5)]
    for number, heights in enumerate(zip(peaks, troughs, strict=True), 1):
        corners += [(left + number * pitch, height) for height in heights]
    return polyline(*corners, (corners[-1][0] + pitch / 2, 0.5))


def wavy(stroke, amplitude):
    x, y = stroke.T
    return np.column_stack([x, y + amplitude * np.sin(x / 6)])


def line(*strokes):
    return Ink.from_strokes(strokes)
