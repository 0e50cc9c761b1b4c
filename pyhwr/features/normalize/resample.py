"""Equidistant resampling."""

from dataclasses import dataclass

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.jit import kernel
from pyhwr.ink.ink import Ink

MAX_FRAMES = 50_000  # a usual line has 450
PEN_UP = -1


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The pen's path at equal distances, one point a frame, with straight moves between the strokes."""

    xy: np.ndarray  # (frames, 2)
    stroke: np.ndarray  # (frames,) the stroke of the ink, or PEN_UP
    origin: np.ndarray  # (frames,) where the frame lies among the ink's points, as a fractional index

    @property
    def pen_down(self) -> np.ndarray:
        return self.stroke != PEN_UP


@kernel
def _place(distance: np.ndarray, corners: np.ndarray, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut each span between two corners into equal pieces. Even spans are strokes, odd ones moves."""
    origin = np.zeros(sum(pieces) + 1)  # loading a kernel with numpy's sum would import much of scipy
    stroke = np.zeros(len(origin), np.int64)
    frame = 1
    for span in range(len(pieces)):
        point, last = corners[span], corners[span + 1]
        begin, length = distance[point], distance[last] - distance[point]
        for piece in range(1, pieces[span]):
            target = begin + length * piece / pieces[span]
            while point + 1 < last and distance[point + 1] <= target:
                point += 1
            origin[frame] = point + (target - distance[point]) / (distance[point + 1] - distance[point])
            stroke[frame] = PEN_UP if span % 2 else span // 2
            frame += 1
        if pieces[span]:
            origin[frame] = last
            stroke[frame] = (span + 1) // 2
            frame += 1
    return origin, stroke


def resample(ink: Ink, step: float, limit: int = MAX_FRAMES) -> Trajectory:
    """Points about `step` apart. Both ends of a stroke are kept, and a dot becomes one point."""
    distance = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(ink.xy, axis=0).T))])
    corners = np.column_stack([ink.starts[:-1], ink.starts[1:] - 1]).ravel()
    pieces = np.rint(np.diff(distance[corners]) / step)
    pieces[1::2] = np.maximum(pieces[1::2], 1)
    if not pieces.sum() < limit:
        raise InputError(f"the line is longer than the limit of {limit:,} frames. Cut it into shorter lines.")
    origin, stroke = _place(distance, corners, pieces.astype(np.int64))
    points = np.arange(len(ink.xy))
    xy = np.column_stack([np.interp(origin, points, column) for column in ink.xy.T])
    return Trajectory(xy, stroke, origin)


def segments(ink: Ink, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Midpoints and directions, both (count, 2), of pen-down pieces about `step` long."""
    path = resample(ink, step, limit=10 * MAX_FRAMES)
    drawn = path.pen_down[1:] & (path.stroke[1:] == path.stroke[:-1])
    return (path.xy[1:] + path.xy[:-1])[drawn] / 2, np.diff(path.xy, axis=0)[drawn]
