"""The pen's path within any filled shape, such as the union of a word's strokes.

The shape is drawn in pixels and thinned to a graph. A walk over all its edges stands for the pen.
"""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from pyhwr.ink.files.centre_line import smoothed

_PIXELS_PER_WIDTH = 4
_MAX_PIXELS = 2**21
_MAX_PASSES = 6 * _PIXELS_PER_WIDTH  # a shape that takes more is a blot, not a line
_MAX_EDGES = 400  # of one connected shape
_SPUR = 1.0  # widths; a shorter branch comes from a corner of the outline
_CROSSING = 1.2  # widths; junctions this near are one
_STRAIGHT = 0.85  # the least cosine between two branches that are one bar
_AROUND = ((0, -1), (1, -1), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1))  # clockwise from above


class _Edge(NamedTuple):
    """points: its pixels as complex numbers, from the node `start` to the node `end`."""

    start: int
    end: int
    points: list[complex]

    def leaving(self, node: int) -> "_Edge":
        return self if node == self.start else _Edge(self.end, self.start, self.points[::-1])

    @property
    def heading(self) -> complex:
        move = self.points[min(2 * _PIXELS_PER_WIDTH, len(self.points) - 1)] - self.points[0]
        return move / (abs(move) or 1)


def _filled(rings: Sequence[np.ndarray], shape: tuple[int, int], is_even_odd: bool) -> np.ndarray:
    """(rows, columns) whether each pixel is inside closed (points, 2) rings."""
    starts, ends = (np.concatenate([ring[part] for ring in rings]) for part in (slice(-1), slice(1, None)))
    first, last = (np.ceil(edge(starts[:, 1], ends[:, 1])).astype(int) for edge in (np.minimum, np.maximum))
    edge = np.repeat(np.arange(len(starts)), last - first)
    rows = first[edge] + np.arange(len(edge)) - (np.cumsum(last - first) - (last - first))[edge]
    start, move = starts[edge], (ends - starts)[edge]
    columns = np.ceil(start[:, 0] + (rows - start[:, 1]) * move[:, 0] / move[:, 1]).astype(int)
    crossings = np.bincount(rows * shape[1] + columns, np.sign(move[:, 1]), shape[0] * shape[1])
    winding = crossings.reshape(shape).cumsum(axis=1).astype(int)
    return winding % 2 == 1 if is_even_odd else winding != 0


@cache
def _removable() -> np.ndarray:
    """(2, 256) by Guo and Hall's rules, for each pass and each pattern of neighbours."""
    n, ne, e, se, s, sw, w, nw = ((np.arange(256) >> bit & 1).astype(bool) for bit in range(8))
    pieces = sum((~a & (b | c)).astype(int) for a, b, c in ((n, ne, e), (e, se, s), (s, sw, w), (w, nw, n)))
    pairs = (((nw, n), (ne, e), (se, s), (sw, w)), ((n, ne), (e, se), (s, sw), (w, nw)))
    neighbours = np.min([np.sum([a | b for a, b in four], axis=0) for four in pairs], axis=0)
    is_border = (pieces == 1) & (neighbours >= 2) & (neighbours <= 3)
    return np.array([is_border & ~((s | sw | ~nw) & w), is_border & ~((n | ne | ~se) & e)])


def _thinned(image: np.ndarray) -> list[int] | None:
    """The flat indices of the pixels that are left; None for a blot."""
    flat, offsets = image.ravel(), np.array([x + y * image.shape[1] for x, y in _AROUND])
    pixels, idle = np.flatnonzero(flat), 0
    for count in range(_MAX_PASSES):
        removed = _removable()[count % 2][flat[pixels[:, None] + offsets] @ (1 << np.arange(8))]
        flat[pixels[removed]] = False
        pixels, idle = pixels[~removed], 0 if removed.any() else idle + 1
        if idle == 2:
            return pixels.tolist()
    return None


def _edges(pixels: list[int], columns: int) -> list[_Edge]:
    """The runs of pixels between ends and junctions."""
    present, links = set(pixels), {}
    for pixel in pixels:
        links[pixel] = [
            pixel + x + y * columns
            for x, y in _AROUND
            if pixel + x + y * columns in present
            and not (x and y and (pixel + x in present or pixel + y * columns in present))
        ]
    edges, walked = [], set[tuple[int, int]]()
    nodes = [pixel for pixel in pixels if len(links[pixel]) != 2]
    for node in [*nodes, *pixels]:  # the others are met only if they lie on a plain ring
        for step in links[node] or [node]:
            if (node, step) in walked:
                continue
            run = [node, step]
            while len(links[run[-1]]) == 2 and run[-1] != node:
                run.append(sum(links[run[-1]]) - run[-2])
            walked.update(pairwise(run), pairwise(run[::-1]))
            edges.append(_Edge(node, run[-1], [complex(pixel % columns, pixel // columns) for pixel in run]))
    return edges


def _at_nodes(edges: Sequence[_Edge]) -> dict[int, list[int]]:
    found = defaultdict(list)
    for number, edge in enumerate(edges):
        found[edge.start].append(number)
        found[edge.end].append(number)
    return found


def _groups(edges: Sequence[_Edge]) -> dict[int, int]:
    """For each node, one of those that these edges connect it with."""
    at, group = _at_nodes(edges), dict[int, int]()
    for first in at:
        waiting = [first]
        while waiting:
            if (node := waiting.pop()) not in group:
                group[node] = first
                waiting += [edges[number].leaving(node).end for number in at[node]]
    return group


def _tidied(edges: list[_Edge]) -> list[_Edge]:
    """Without spurs, and with one node where two lines cross."""
    at = _at_nodes(edges)
    kept, short = [], []
    for edge in edges:
        least, most = sorted((len(at[edge.start]), len(at[edge.end])))
        if least > 2 and len(edge.points) <= _CROSSING * _PIXELS_PER_WIDTH:
            short.append(edge)
        elif not (least == 1 and most > 2 and len(edge.points) <= _SPUR * _PIXELS_PER_WIDTH):
            kept.append(edge)
    same = _groups(short)
    return [
        _Edge(same.get(start, start), same.get(end, end), points) for start, end, points in kept
    ] or edges[:1]


def _split_off_bars(edges: list[_Edge]) -> tuple[list[_Edge], list[list[complex]]]:
    """Two loose branches in line, on either side of another line, are a stroke of their own, as in `t`."""
    at, bars, taken = _at_nodes(edges), [], set[int]()
    for node, numbers in at.items():
        loose = [(n, branch) for n in numbers if len(at[(branch := edges[n].leaving(node)).end]) == 1]
        pairs = [
            (a, b)
            for a, b in combinations(loose, 2)
            if (a[1].heading / (b[1].heading or 1)).real < -_STRAIGHT
        ]
        if pairs and len(numbers) == 4:
            (one, left), (other, right) = max(pairs, key=lambda pair: abs(pair[0][1].heading.real))
            bars.append(left.points[::-1] + right.points)
            taken |= {one, other}
    return [edge for number, edge in enumerate(edges) if number not in taken], bars


def _retraced(edges: list[_Edge], odd: set[int]) -> list[_Edge]:
    """The edges to walk twice, so that these nodes get an even number. Each is paired with the nearest."""
    at, twice = _at_nodes(edges), set[int]()
    for first in sorted(odd, key=lambda node: (len(at[node]), node)):
        if first not in odd:
            continue
        odd.remove(first)
        queue, seen = [(0, first, tuple[int, ...]())], set()
        while queue:
            distance, node, route = heapq.heappop(queue)
            if node in odd:
                odd.remove(node)
                twice ^= set(route)
                break
            if node not in seen:
                seen.add(node)
                for number in at[node]:
                    edge = edges[number].leaving(node)
                    heapq.heappush(queue, (distance + len(edge.points), edge.end, (*route, number)))
    return [edges[number] for number in sorted(twice)]


def _walk(edges: list[_Edge]) -> list[complex]:
    """Over all the edges of a connected graph, from its top left to its bottom right, turning little."""
    at = _at_nodes(edges)
    place = {node: edges[numbers[0]].leaving(node).points[0] for node, numbers in at.items()}
    odd = {node for node, numbers in at.items() if len(numbers) % 2}
    ends = [node for node in odd if len(at[node]) == 1]
    start = min(ends or odd or at, key=lambda node: (place[node].real + place[node].imag / 2, node))
    others = [node for node in ends if node != start] or odd - {start} or [start]
    end = max(others, key=lambda node: (place[node].real + place[node].imag / 2, node))
    edges = edges + _retraced(edges, odd ^ {start} ^ {end})
    at, unused = _at_nodes(edges), set(range(len(edges)))
    stack, done = [_Edge(start, start, [place[start]])], []
    while stack:  # Hierholzer's algorithm
        last = stack[-1]
        back = _Edge(last.end, last.start, last.points[::-1]).heading
        choices = [(n, edges[n].leaving(last.end)) for n in at[last.end] if n in unused]
        choices += [(n, _Edge(e.end, e.start, e.points[::-1])) for n, e in choices if e.start == e.end]
        if choices:
            number, edge = min(choices, key=lambda choice: (choice[1].heading * back.conjugate()).real)
            unused.remove(number)
            stack.append(edge)
        else:
            done.append(stack.pop())
    return [point for edge in reversed(done) for point in edge.points]


def pixels_needed(rings: Sequence[np.ndarray], width: float) -> float:
    """At most this many are drawn, or crossed by the outline."""
    travel = sum(np.abs(np.diff(ring[:, 1])).sum() for ring in rings) * _PIXELS_PER_WIDTH / width
    return float(np.prod(np.ptp(np.concatenate(rings), axis=0) * _PIXELS_PER_WIDTH / width + 5) + travel)


def skeleton(rings: Sequence[np.ndarray], width: float, is_even_odd: bool) -> list[np.ndarray] | None:
    """The (points, 2) paths within closed (points, 2) rings; None if they hold no lines of that width."""
    if pixels_needed(rings, width) > _MAX_PIXELS:
        return None
    xy, pixel = np.concatenate(rings), width / _PIXELS_PER_WIDTH
    corner = xy.min(axis=0) - 2 * pixel
    columns, rows = np.ceil((xy.max(axis=0) - corner) / pixel + 3).astype(int).tolist()
    pixels = _thinned(_filled([(ring - corner) / pixel for ring in rings], (rows, columns), is_even_odd))
    if not pixels:
        return None
    edges, paths = _split_off_bars(_tidied(_edges(pixels, columns)))
    group, parts = _groups(edges), defaultdict(list)
    for edge in edges:
        parts[group[edge.start]].append(edge)
    if max(map(len, parts.values()), default=0) > _MAX_EDGES:
        return None
    lines = (
        np.array(path, np.complex128).view(np.float64).reshape(-1, 2)
        for path in [*map(_walk, parts.values()), *paths]
    )
    smooth = (smoothed(smoothed(smoothed(line))) * pixel + corner for line in lines)
    return [np.vstack([line[:-1:2], line[-1:]]) for line in smooth]
