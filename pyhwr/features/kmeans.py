"""Lloyd's k-means, and the search for the nearest centre."""

from collections.abc import Iterable

import numpy as np

from pyhwr.base.jit import vector_kernel
from pyhwr.base.simd import LANES, load, maximum, multiply_add, splat, store, where_greater

_TILE = 6  # centres at a time: their sums fill 12 of AVX2's 16 registers


@vector_kernel
def _best_tiles(lanes: np.ndarray, table: np.ndarray, tiles: np.ndarray) -> None:
    """For (dimension, LANES) points, find the tile with the largest x · c - |c|² / 2."""
    dimension = len(lanes)
    best, best_tile = splat(np.float32(-np.inf)), splat(np.float32(0))
    for tile in range(len(table)):
        a, b = splat(table[tile, dimension, 0]), splat(table[tile, dimension, 1])
        c, d = splat(table[tile, dimension, 2]), splat(table[tile, dimension, 3])
        e, f = splat(table[tile, dimension, 4]), splat(table[tile, dimension, 5])
        for axis in range(dimension):
            x = load(lanes, axis * LANES)
            a = multiply_add(splat(table[tile, axis, 0]), x, a)
            b = multiply_add(splat(table[tile, axis, 1]), x, b)
            c = multiply_add(splat(table[tile, axis, 2]), x, c)
            d = multiply_add(splat(table[tile, axis, 3]), x, d)
            e = multiply_add(splat(table[tile, axis, 4]), x, e)
            f = multiply_add(splat(table[tile, axis, 5]), x, f)
        top = maximum(maximum(maximum(a, b), maximum(c, d)), maximum(e, f))
        best_tile = where_greater(top, best, splat(np.float32(tile)), best_tile)
        best = maximum(top, best)
    store(tiles, 0, best_tile)


@vector_kernel
def _nearest(points: np.ndarray, centres: np.ndarray, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count, dimension = points.shape
    labels, distances = np.zeros(count, np.int32), np.full(count, np.inf, np.float32)
    lanes, tiles = np.zeros((dimension, LANES), np.float32), np.zeros(LANES, np.float32)
    for start in range(0, count, LANES):
        stop = min(start + LANES, count)
        for point in range(start, stop):
            for axis in range(dimension):
                lanes[axis, point - start] = points[point, axis]
        _best_tiles(lanes, table, tiles)
        for point in range(start, stop):
            first = _TILE * int(tiles[point - start])
            for centre in range(first, min(first + _TILE, len(centres))):
                distance = np.float32(0)
                for axis in range(dimension):
                    distance += (points[point, axis] - centres[centre, axis]) ** 2
                if distance < distances[point]:
                    labels[point], distances[point] = centre, distance
    return labels, distances


class NearestCentre:
    """Searches (centres, dimension) float32 centres. The data should lie about the origin."""

    def __init__(self, centres: np.ndarray) -> None:
        self._centres = np.ascontiguousarray(centres, np.float32)
        rows = np.column_stack([self._centres, -np.square(self._centres).sum(axis=1) / 2])
        rows = np.pad(rows, [(0, -len(rows) % _TILE), (0, 0)], "edge")
        self._table = rows.reshape(-1, _TILE, rows.shape[1]).transpose(0, 2, 1).copy()

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's nearest centre, and its squared distance from it."""
        return _nearest(np.ascontiguousarray(points, np.float32), self._centres, self._table)


def sample_rows(matrices: Iterable[np.ndarray], size: int, seed: int = 0) -> np.ndarray:
    """A uniform sample of at most `size` rows from a stream of matrices, in memory for twice as many."""
    random = np.random.default_rng(seed)
    rows: list[np.ndarray] = []
    tickets: list[np.ndarray] = []
    held, limit = 0, 1.0

    def thin() -> float:
        drawn = np.concatenate(tickets)
        kept = np.argsort(drawn)[:size]
        rows[:], tickets[:] = [np.concatenate(rows)[kept]], [drawn[kept]]
        return drawn[kept[-1]]

    for matrix in matrices:
        drawn = random.random(len(matrix))
        rows.append(matrix[drawn < limit])
        tickets.append(drawn[drawn < limit])
        if (held := held + len(rows[-1])) > 2 * size:
            held, limit = size, thin()
    thin()
    return rows[0]


def lloyd(points: np.ndarray, weights: np.ndarray, centres: np.ndarray, iterations: int) -> np.ndarray:
    """Improve the centres of distinct, weighted points. An empty cluster moves to a badly served point."""
    weighted = points.T * weights.astype(np.float64)
    for _ in range(iterations):
        labels, distances = NearestCentre(centres)(points)
        mass = np.bincount(labels, weights, len(centres))
        sums = np.column_stack([np.bincount(labels, axis, len(centres)) for axis in weighted])
        centres = (sums / np.where(mass > 0, mass, 1)[:, None]).astype(np.float32)
        if empty := np.count_nonzero(mass == 0):
            centres[mass == 0] = points[np.argsort(distances * weights)[-empty:]]
    return centres


def kmeans(points: np.ndarray, size: int, iterations: int = 10, seed: int = 0) -> np.ndarray:
    """(size, dimension) float32 centres; or the distinct points themselves, if there are no more of them.

    The start is a plain random draw. k-means++ would spend centres on outliers, whose symbols are too rare
    for an HMM to learn.
    """
    rows = np.ascontiguousarray(points, np.float32) + np.float32(0)  # -0 becomes 0
    as_bytes = rows.view(np.dtype((np.void, rows.shape[1] * rows.itemsize))).ravel()
    _, first, weights = np.unique(as_bytes, return_index=True, return_counts=True)
    centres = distinct = rows[first]
    if len(distinct) > size:
        start = np.random.default_rng(seed).choice(len(distinct), size, False, weights / weights.sum())
        centres = lloyd(distinct, weights, distinct[start], iterations)
    return centres[np.lexsort(centres.T[::-1])]
