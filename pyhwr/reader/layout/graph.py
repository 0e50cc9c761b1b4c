"""A page as a graph: each stroke, its neighbours in time and space, and how they lie to it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyhwr.reader.layout.shapes import OUTLINE, Shapes, shape_features

_IN_TIME = np.array([-1, 1, -2, 2])
# The neighbours in space, in the order in which they are chosen. None is chosen twice.
_IN_SPACE = ("larger", "larger", *["near"] * 4, "left", "left", "right", "right", "above", "below")
NEIGHBOURS = len(_IN_TIME) + len(_IN_SPACE)
_TILE, _CANDIDATES = 96, 480  # strokes; a tile's neighbours are sought among so many around it
_CHUNK = 128  # strokes whose distances are found at once, so that the arrays stay in the cache
_BARRED = np.float32(1e30)


class StrokeGraph(NamedTuple):
    nodes: np.ndarray  # (strokes, features) float32
    neighbours: np.ndarray  # (strokes, NEIGHBOURS) a stroke's own index where it lacks that neighbour
    edges: np.ndarray  # (strokes, NEIGHBOURS, features) float32


def _tiles(centres: np.ndarray, strokes: np.ndarray) -> Iterator[np.ndarray]:
    """The leaves of a k-d tree."""
    if len(strokes) <= _TILE:
        yield strokes
        return
    places = centres[strokes]
    ordered = strokes[np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")]
    for half in np.array_split(ordered, 2):
        yield from _tiles(centres, half)


def _around(low: np.ndarray, high: np.ndarray, tile: np.ndarray) -> np.ndarray:
    """The strokes whose boxes are nearest to a tile."""
    if len(low) <= _CANDIDATES:
        return np.arange(len(low))
    centres = (low[tile] + high[tile]) / 2
    gaps = np.maximum(np.maximum(low - centres.max(axis=0), centres.min(axis=0) - high), 0)
    return np.sort(np.argpartition(gaps[:, 0] + gaps[:, 1], _CANDIDATES)[:_CANDIDATES])


def _costs(low: np.ndarray, high: np.ndarray, tile: np.ndarray, others: np.ndarray) -> dict[str, np.ndarray]:
    """(tile, others) for each kind of neighbour, how badly each stroke serves as one."""
    centre, half = (low + high).T / 2, (high - low).T / 2
    dx, dy = centre[:, None, others] - centre[:, tile, None]
    far_x, far_y = np.abs(dx), np.abs(dy)
    gap_x, gap_y = np.maximum([far_x, far_y] - half[:, None, others] - half[:, tile, None], 0)
    size = half.max(axis=0)
    along, across = gap_x + 0.05 * far_x + 2 * (gap_y + far_y), gap_y + 0.3 * far_y + gap_x + 0.5 * far_x
    return {
        "larger": gap_x + gap_y + 0.3 * far_y + _BARRED * (size[others] < 2 * size[tile, None]),
        "near": gap_x + gap_y + 0.25 * (far_x + far_y),
        "left": along + _BARRED * (dx >= 0),
        "right": along + _BARRED * (dx <= 0),
        "above": across + _BARRED * ((dy <= 0) | (gap_y == 0)),
        "below": across + _BARRED * ((dy >= 0) | (gap_y == 0)),
    }


def find_neighbours(shapes: Shapes) -> np.ndarray:
    """(strokes, NEIGHBOURS) as in `StrokeGraph`."""
    strokes = np.arange(len(shapes.low))
    found = np.repeat(strokes[:, None], NEIGHBOURS, axis=1)
    in_time = strokes[:, None] + _IN_TIME
    np.copyto(found[:, : len(_IN_TIME)], in_time, where=(in_time >= 0) & (in_time < len(strokes)))
    low, high = shapes.low.astype(np.float32), shapes.high.astype(np.float32)
    for tile in _tiles(shapes.centre, strokes):
        others, rows = _around(low, high, tile), np.arange(len(tile))
        both = np.concatenate([tile, others])
        costs = _costs(low[both], high[both], rows, len(tile) + np.arange(len(others)))
        taken = _BARRED * (np.abs(others - tile[:, None]) <= _IN_TIME.max())
        for slot, kind in enumerate(_IN_SPACE, len(_IN_TIME)):
            cost = costs[kind] + taken
            best = cost.argmin(axis=1)
            exists = cost[rows, best] < _BARRED
            found[tile[exists], slot] = others[best[exists]]
            taken[rows[exists], best[exists]] = _BARRED
    return found


def _distances(shapes: Shapes, neighbours: np.ndarray) -> np.ndarray:
    """(7, strokes, NEIGHBOURS) between outlines: least; and each way the mean, from the start and the end."""
    x, y = np.ascontiguousarray(shapes.path[:, OUTLINE].T, np.float32)
    parts = []
    for first in range(0, len(neighbours), _CHUNK):
        other = neighbours[first : first + _CHUNK].ravel()
        own = first + np.arange(len(other)) // NEIGHBOURS
        squares = np.square(x.take(own, 1)[:, None] - x.take(other, 1))
        squares += np.square(y.take(own, 1)[:, None] - y.take(other, 1))
        there, back = np.sqrt(squares.min(axis=1)), np.sqrt(squares.min(axis=0))
        parts.append([there.min(0), there.mean(0), there[0], there[-1], back.mean(0), back[0], back[-1]])
    return np.concatenate(parts, axis=1).reshape(-1, *neighbours.shape)


def edge_features(shapes: Shapes, neighbours: np.ndarray) -> np.ndarray:
    """(strokes, NEIGHBOURS, features) offsets in the stroke's local unit, overlaps, sizes and order."""

    def pair(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(values, strokes, 1) the stroke's own, and (values, strokes, NEIGHBOURS) its neighbours'."""
        rows = np.ascontiguousarray(np.atleast_2d(values.T), np.float32)
        return rows[..., None], rows.take(neighbours, axis=1)

    (low, its_low), (high, its_high) = pair(shapes.low), pair(shapes.high)
    (start, its_start), (end, its_end) = pair(shapes.path[:, 0]), pair(shapes.path[:, -1])
    (middle, its_middle), (unit, its_unit) = pair(shapes.path.mean(axis=1)), pair(shapes.unit)
    overlap = np.minimum(high, its_high) - np.maximum(low, its_low)
    offsets = [its_low - low, its_high - high, its_middle - middle, overlap, its_start - end, its_end - start]
    lengths = np.concatenate([*offsets, _distances(shapes, neighbours)])
    sides, its_sides = high - low + 0.1 * unit, its_high - its_low + 0.1 * unit
    later = (neighbours - np.arange(len(neighbours))[:, None]).astype(np.float32)[None]
    columns = [
        np.arcsinh(np.clip(2 * lengths / unit, -200, 200)) / 2,
        np.tanh(overlap / sides),
        np.tanh(overlap / its_sides),
        np.tanh((its_middle - middle) / np.maximum(sides, its_sides)),
        np.log(its_sides / sides).clip(-5, 5) / 2,
        np.log(its_unit / unit),
        np.arcsinh(later.clip(-100, 100)) / 3,
        np.ones_like(later),
    ]
    return np.ascontiguousarray((np.concatenate(columns) * (later != 0)).transpose(1, 2, 0))


def build_graph(shapes: Shapes) -> StrokeGraph:
    neighbours = find_neighbours(shapes)
    return StrokeGraph(shape_features(shapes), neighbours, edge_features(shapes, neighbours))
