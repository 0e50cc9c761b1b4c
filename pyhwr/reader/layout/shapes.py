"""What a stroke looks like on its own. Nothing here depends on units, times or the sampling rate."""

from typing import NamedTuple

import numpy as np

from pyhwr.features.normalize.clean import remove_spikes
from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import pen_steps, stroke_boxes, stroke_heights, usual_height

POINTS = 37  # of a resampled stroke
OUTLINE = slice(None, None, 3)  # the 13 of them that stand for its shape
_DIRECTIONS = 8
_CONTEXT = 5  # strokes before and after, which give a stroke its local unit
_JUMP = 12  # a step this many times the page's usual one may be the sensor's fault
_FEWEST_USUAL_STEPS, _SPIKE_CONTEXT = 3, 3
_DOT = 0.25  # local units; the shape of anything smaller is noise


class Shapes(NamedTuple):
    """A page's strokes. Lengths are in units of its usual stroke height, from its median point."""

    path: np.ndarray  # (strokes, POINTS, 2) at equal steps
    low: np.ndarray  # (strokes, 2) the corners of the box
    high: np.ndarray
    length: np.ndarray  # (strokes,)
    height: np.ndarray  # (strokes,) of the stroke's up and down movements
    unit: np.ndarray  # (strokes,) the usual height of the strokes written around the same time

    @property
    def centre(self) -> np.ndarray:
        return (self.low + self.high) / 2

    @property
    def size(self) -> np.ndarray:
        """(strokes,) the longer side of the box."""
        return (self.high - self.low).max(axis=1)


def _without_spikes(ink: Ink) -> Ink:
    """A stroke that jumps is cleaned among its neighbours in time, which stand for its line."""
    steps = np.hypot(*np.diff(ink.xy, axis=0, append=ink.xy[-1:]).T)
    steps[ink.starts[1:] - 1] = 0
    if not steps.any():
        return ink
    jump = _JUMP * np.median(steps[steps > 0])
    jumps, usual = (
        np.add.reduceat(mask, ink.starts[:-1]) for mask in (steps > jump, (steps > 0) & (steps < jump / 4))
    )
    # A stroke of long steps alone is a shape, or was simplified.
    if not len(jumping := np.flatnonzero((jumps > 0) & (usual >= _FEWEST_USUAL_STEPS))):
        return ink
    strokes = list(ink.strokes)
    for stroke in jumping.tolist():
        first = max(stroke - _SPIKE_CONTEXT, 0)
        around = Ink.from_strokes(strokes[first : stroke + _SPIKE_CONTEXT + 1])
        strokes[stroke] = remove_spikes(remove_spikes(around)).strokes[
            stroke - first
        ]  # one spike may hide another
    return Ink.from_strokes(strokes)


def _resampled(ink: Ink) -> tuple[np.ndarray, np.ndarray]:
    """(strokes, POINTS, 2) points at equal steps, and (strokes,) lengths."""
    steps = np.hypot(*np.diff(ink.xy, axis=0).T)
    steps[ink.starts[1:-1] - 1] = 1
    along = np.concatenate([[0], np.cumsum(steps)])
    begin, end = along[ink.starts[:-1]], along[ink.starts[1:] - 1]
    wanted = np.minimum(begin[:, None] + (end - begin)[:, None] * np.linspace(0, 1, POINTS), end[:, None])
    return np.stack([np.interp(wanted, along, axis) for axis in ink.xy.T], axis=2), end - begin


def _local_units(heights: np.ndarray) -> np.ndarray:
    """An upper median over the strokes around each, so that dots and bars do not pull it down."""
    count = 2 * _CONTEXT + 1
    window = np.pad(heights, _CONTEXT, "symmetric")[np.arange(len(heights))[:, None] + np.arange(count)]
    return np.clip(np.sort(window, axis=1)[:, _CONTEXT + 1], 0.1, 10)


def page_frame(ink: Ink) -> tuple[np.ndarray, float]:
    """The origin and the unit of a page's `Shapes`. It must have a stroke."""
    heights, extent = stroke_heights(ink, pen_steps(ink)), float(np.ptp(ink.xy, axis=0).max())
    unit = max(usual_height(heights), 1e-9 * extent) if heights.any() else extent / 4 or 1.0
    return np.median(ink.xy, axis=0), unit


def measure(ink: Ink) -> Shapes:
    ink = _without_spikes(ink)
    origin, unit = page_frame(ink)
    ink = ink.moved_to((ink.xy - origin) / unit)
    path, length = _resampled(ink)
    low, high = stroke_boxes(ink)
    rises = np.diff(ink.xy, axis=0, append=ink.xy[-1:])
    rises[ink.starts[1:] - 1] = 0
    heights = stroke_heights(ink, rises)
    return Shapes(path, low, high, length, heights, _local_units(heights))


def shape_features(shapes: Shapes) -> np.ndarray:
    """(strokes, features) the outline, the pen's directions and turns, and sizes in several units."""
    count, unit = len(shapes.path), shapes.unit
    sides, scale = shapes.high - shapes.low, np.maximum(shapes.size, _DOT * unit)
    path = (shapes.path - shapes.centre[:, None]) / scale[:, None, None]
    steps = np.diff(path[..., 0] + 1j * path[..., 1], axis=1)
    lengths = np.abs(steps)
    heading = steps / (lengths.mean(axis=1, keepdims=True) + 0.01)
    sector = np.round(np.angle(steps) * _DIRECTIONS / (2 * np.pi)).astype(int) % _DIRECTIONS
    cells = (np.arange(count)[:, None] * _DIRECTIONS + sector).ravel()
    directions = np.bincount(cells, np.abs(heading).ravel(), count * _DIRECTIONS).reshape(count, -1)
    bends = heading[:, 1:] * heading[:, :-1].conj()
    turns = np.angle(bends) * np.minimum(np.abs(bends), 1)
    upright = (heading**4).real.mean(axis=1)  # high for the sides of a box
    radii = np.hypot(path[..., 0], path[..., 1])
    ratios = [
        *(sides.T / unit), shapes.length / unit, shapes.height / unit, shapes.size, unit,
        *(sides.T / scale), shapes.length / scale, shapes.height / scale,
        *(np.abs(part).sum(axis=1) for part in (steps.real, steps.imag)),
        np.abs(steps.sum(axis=1)), np.abs(turns).sum(axis=1) / np.pi, np.abs(turns).max(axis=1),
        np.median(np.abs(turns), axis=1), radii.std(axis=1), lengths.sum(axis=1),
    ]  # fmt: skip
    others = [np.arcsinh(turns.sum(axis=1) / np.pi), upright.clip(-1, 1), np.full(count, 1 / np.sqrt(count))]
    outline = 2 * path[:, OUTLINE].reshape(count, -1)
    logs = np.log(np.clip(np.column_stack(ratios), 0, 100) + 0.08)
    return np.column_stack([outline, np.sqrt(directions / 10), logs, *others]).astype(np.float32)
