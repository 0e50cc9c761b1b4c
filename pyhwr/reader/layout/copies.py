"""Ink that lies on its own copy, as after duplicating a layer or pasting twice."""

from collections.abc import Iterator

import numpy as np

from pyhwr.reader.layout.shapes import OUTLINE, Shapes

_SAME_SHAPE = 0.03  # of a stroke's size
_SAME_PLACE = 0.08  # of its local unit
_MOST_PASTES = 8
_LONG_STROKE = 8.0  # local units; a word, where one shorter stroke may be the second l of `ll`
_SHIFTS = np.array([0.3, 0.45])  # of the width and height of the ink that was copied


def _originals(shapes: Shapes, neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a stroke and an earlier one of the same shape, from among neighbours."""
    own = np.repeat(np.arange(len(neighbours)), neighbours.shape[1])
    later, earlier = np.maximum(own, neighbours.ravel()), np.minimum(own, neighbours.ravel())
    slack = _SAME_SHAPE * shapes.size + 1e-9
    alike = (later != earlier) & (np.abs(shapes.length[later] - shapes.length[earlier]) <= slack[later])
    later, earlier = np.divmod(np.unique(later[alike] * len(neighbours) + earlier[alike]), len(neighbours))
    outlines = shapes.path[:, OUTLINE] - shapes.centre[:, None]
    alike = np.abs(outlines[later] - outlines[earlier]).max(axis=(1, 2), initial=0) <= slack[later]
    return later[alike], earlier[alike]


def find_copies(shapes: Shapes, neighbours: np.ndarray) -> np.ndarray:
    """(strokes,) whether a stroke repeats an earlier one: in place, or shifted together with others."""
    later, earlier = _originals(shapes, neighbours)
    shifts = shapes.centre[later] - shapes.centre[earlier]
    in_place = np.abs(shifts).max(axis=1) <= _SAME_PLACE * shapes.unit[later]
    copies = np.zeros(len(neighbours), bool)
    copies[later[in_place]] = True
    # Pasted strokes keep their order, so all are equally far from their originals in the file too.
    distances, counts = np.unique((later - earlier)[~in_place], return_counts=True)
    for distance in distances[np.argsort(-counts, kind="stable")[:_MOST_PASTES]]:
        for run in _pasted_runs(shapes, int(distance)):
            copies[run] = True
    return copies


def _pasted_runs(shapes: Shapes, distance: int) -> Iterator[np.ndarray]:
    """Runs of strokes that repeat those `distance` before them, shifted by little."""
    moves = shapes.path[distance:, OUTLINE] - shapes.path[:-distance, OUTLINE]
    slack = _SAME_SHAPE * shapes.size[distance:] + 1e-9
    same = np.flatnonzero(np.ptp(moves, axis=1).max(axis=1) <= slack)
    breaks = (np.diff(same) > 1) | (np.abs(np.diff(moves[same, 0], axis=0)).max(axis=1) > _SAME_PLACE)
    for run in np.split(same, np.flatnonzero(breaks) + 1) if len(same) else []:
        originals = run[:distance]
        sides = shapes.high[originals].max(axis=0) - shapes.low[originals].min(axis=0)
        substantial = (shapes.length[originals] / shapes.unit[originals]).sum() > _LONG_STROKE
        if substantial and (np.abs(moves[run[0], 0]) < _SHIFTS * sides).all():
            yield run + distance
