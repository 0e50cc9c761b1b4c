"""Warping ink so that its script lines run straight (Schenk, Lenz and Rigoll, 2008)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyhwr.features.normalize.histogram import smooth
from pyhwr.features.normalize.resample import Trajectory, resample
from pyhwr.features.normalize.script_lines import BASE, BOTTOM, CORPUS, TOP, Members, find_members
from pyhwr.ink.ink import Ink

TARGETS = np.array([2.0, 1.0, 0.0, -1.0])
MIN_DISTANCE = 0.4  # between neighbouring lines
SEARCH_STEP = 0.25  # of the path on which the lines are sought, whatever the frames' step
_GRID = 0.25  # on which lines are smoothed
_NEIGHBOURS = 3  # on either side of a support


def _agrees(heights: np.ndarray, tolerance: float) -> np.ndarray:
    """Whether each height lies near the running median. The nearest always counts."""
    windows = sliding_window_view(np.pad(heights, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    distances = np.abs(heights - np.median(windows, axis=1))
    return distances <= max(tolerance, distances.min())


@dataclass(frozen=True, eq=False)
class ScriptLines:
    """Four polylines that never meet. Each is level beyond the knots."""

    knots: np.ndarray  # (knots,) rising x
    heights: np.ndarray  # (4, knots), top line first

    @classmethod
    def through(
        cls, path: Trajectory, members: Members, smoothing: float = 0.0, tolerance: float = 0.0
    ) -> "ScriptLines":
        """Join each line's supports (Eq. 2), then smooth it by a Gaussian `smoothing` core heights wide.

        With a `tolerance`, the base and corpus line rest only on supports that agree with their neighbours.
        """
        x, y = path.xy[members.frame].T
        left, right = path.xy[:, 0].min(), path.xy[:, 0].max()
        knots = np.arange(left, right + _GRID, _GRID) if smoothing else np.unique([left, *x])

        def joined(line: int, otherwise: np.ndarray) -> np.ndarray:
            supports = np.flatnonzero(members.is_support & (members.line == line))
            if not len(supports):
                return otherwise
            supports = supports[x[supports].argsort(kind="stable")]
            if tolerance and line in (BASE, CORPUS):
                supports = supports[_agrees(y[supports], tolerance)]
            heights = np.interp(knots, x[supports], y[supports])
            if not smoothing:
                return heights
            return smooth(heights, smoothing / _GRID) / smooth(np.ones(len(knots)), smoothing / _GRID)

        base = joined(BASE, joined(CORPUS, np.ones(len(knots))) - 1)
        corpus = np.maximum(joined(CORPUS, base + 1), base + MIN_DISTANCE)
        top = np.maximum(joined(TOP, corpus + 1), corpus + MIN_DISTANCE)
        bottom = np.minimum(joined(BOTTOM, base - 1), base - MIN_DISTANCE)
        return cls(knots, np.array([top, corpus, base, bottom]))

    def straighten(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The new height of (points, 2) positions (Eq. 3), and the factor by which it is stretched there."""
        x, y = xy.T
        lines = np.array([np.interp(x, self.knots, line) for line in self.heights])
        # Ink beyond an outer line is stretched like the band next to it.
        upper, points = (y < lines[1:3]).sum(axis=0), np.arange(len(y))
        stretch = 1 / (lines[upper, points] - lines[upper + 1, points])
        return TARGETS[upper] + stretch * (y - lines[upper, points]), stretch


def equalize(ink: Ink, smoothing: float = 0.0, tolerance: float = 0.0) -> Ink:
    """Move the script lines of a normalised line to 2, 1, 0 and -1, and widen it by the mean stretch."""
    path = resample(ink, SEARCH_STEP)
    lines = ScriptLines.through(path, find_members(path), smoothing, tolerance)
    widening = lines.straighten(path.xy)[1].mean()
    return ink.moved_to(np.column_stack([widening * ink.xy[:, 0], lines.straighten(ink.xy)[0]]))
