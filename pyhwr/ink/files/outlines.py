"""Telling a page's filled shapes apart: the outlines of pen strokes, printed letters, and areas."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyhwr.ink.files.centre_line import lengths_along
from pyhwr.ink.files.erasers import inside
from pyhwr.ink.files.painting import Painted, as_xy

_MAX_NESTED = 10_000  # rings of one path among which holes are sought
_MAX_GLYPH_POINTS = 400
_NEIGHBOURS = 6  # on each side, in the order of painting
_SAME_LEVEL = 0.003  # of a letter's height
_LEVEL_SHARE = 0.15
_PRINTED_SHARE = 0.3  # of neighbours that look like type


def signed_area(ring: np.ndarray) -> float:
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def fingerprint(xy: np.ndarray) -> bytes:
    """The same for shapes that differ only in their place and by rounding, nearly always."""
    size = np.ptp(xy, axis=0).max() or 1
    return np.rint(40 * (xy[:: len(xy) // 8 + 1] - xy[0]) / size + 0.13).astype(
        np.int8
    ).tobytes() + b"%d" % len(xy)


@dataclass(eq=False)
class Shape:
    """rings: closed, each (points, 2). The first is the outline, and the others are holes in it."""

    rings: list[np.ndarray]
    item: Painted

    @cached_property
    def box(self) -> np.ndarray:
        return np.array([self.rings[0].min(axis=0), self.rings[0].max(axis=0)])

    @cached_property
    def size(self) -> float:
        return float((self.box[1] - self.box[0]).max())

    @cached_property
    def perimeter(self) -> float:
        return float(sum(lengths_along(ring)[-1] for ring in self.rings))

    @cached_property
    def width(self) -> float:
        """That of a line with round ends that has the same area and perimeter."""
        outer, *holes = (abs(signed_area(ring)) for ring in self.rings)
        area, half = max(outer - sum(holes), 0), self.perimeter / 2
        return max(2 * (half - max(half**2 - np.pi * area, 0) ** 0.5) / np.pi, self.size / 2000)

    @property
    def elongation(self) -> float:
        """About 1 for a disc, and a line's length in widths."""
        return self.perimeter / 2 / self.width - np.pi / 2 + 1

    @property
    def is_designed(self) -> bool:
        """Whether much of its edge is exactly level or upright, as in an icon or a logo."""
        edges = np.abs(np.concatenate([np.diff(ring, axis=0) for ring in self.rings]))
        longer = edges.max(axis=1)
        is_level = (edges.min(axis=1) < 2e-3 * longer) & (longer > self.size / 20)
        return bool(longer[is_level].sum() > _LEVEL_SHARE * self.perimeter)

    @cached_property
    def has_square_ends(self) -> bool:
        """Whether an exactly level or upright edge has sharp corners, as the stems and serifs of type do."""
        if len(self.rings[0]) > _MAX_GLYPH_POINTS:
            return False
        edges = np.diff(self.rings[0] @ [1, 1j])
        edges = edges[np.abs(edges) > self.size / 500]
        lengths = np.abs(edges)
        is_straight = np.minimum(np.abs(edges.real), np.abs(edges.imag)) < 2e-3 * lengths
        is_sharp = np.abs(np.abs(np.angle(np.roll(edges, -1) / edges)) - np.pi / 2) < 0.5
        before = np.roll(is_sharp, 1)
        is_stem = (lengths > self.size / 3) & (is_sharp | before)
        return bool((is_straight & (is_stem | (is_sharp & before & (lengths > self.width / 4)))).any())


def shapes_of(item: Painted) -> list[Shape]:
    """A path may hold one stroke, a line of print, or all the ink of a page."""
    rings = [as_xy([*subpath, subpath[0]]) for subpath in item.subpaths if len(subpath) > 2]
    rings = [ring for ring in rings if np.ptp(ring, axis=0).max() > 0]
    shapes = [Shape([ring], item) for ring in rings]
    if not 1 < len(rings) <= _MAX_NESTED:
        return shapes
    boxes, areas = np.array([shape.box for shape in shapes]), np.array([signed_area(ring) for ring in rings])
    is_hole = np.zeros(len(rings), bool)
    for inner in np.argsort(-np.abs(areas)).tolist():
        around = (
            (boxes[:, 0] < boxes[inner, 0]).all(axis=1)
            & (boxes[:, 1] > boxes[inner, 1]).all(axis=1)
            & ~is_hole
        )
        around = np.flatnonzero(around & (item.is_even_odd | (areas * areas[inner] < 0)))
        for outer in around[np.argsort(np.abs(areas[around]))][:3].tolist():
            corner = rings[inner][:1]
            if inside(corner, rings[outer])[0] and not any(
                inside(corner, hole)[0] for hole in shapes[outer].rings[1:9]
            ):
                shapes[outer].rings.append(rings[inner])
                is_hole[inner] = True
                break
    return [shape for shape, hole in zip(shapes, is_hole, strict=True) if not hole]


def printed_letters(shapes: Sequence[Shape]) -> set[Shape]:
    """Text that was turned into outlines: square-ended letters on one level, and those in line with them."""
    is_square = np.array([shape.has_square_ends and shape.elongation > 2.5 for shape in shapes], bool)
    levels, is_type = np.reshape([shape.box[:, 1] for shape in shapes], (-1, 2)), np.zeros(len(shapes), bool)
    for step in range(1, _NEIGHBOURS + 1):
        is_level = np.abs(levels[step:] - levels[:-step]).min(axis=1) < _SAME_LEVEL * np.ptp(
            levels[step:], axis=1
        )
        is_pair = is_level & is_square[step:] & is_square[:-step]
        is_type[step:] |= is_pair
        is_type[:-step] |= is_pair
    printed: set[Shape] = set()
    for number in np.flatnonzero(is_type).tolist():
        shape, near = shapes[number], slice(max(number - _NEIGHBOURS, 0), number + _NEIGHBOURS + 1)
        (left, top), (right, bottom) = shape.box
        height = bottom - top
        in_line = [
            (other, other_is_type)
            for other, other_is_type in zip(shapes[near], is_type[near], strict=True)
            if other.item.fill == shape.item.fill
            and top - height < other.box[0, 1]
            and other.box[1, 1] < bottom + height
            and max(other.box[0, 0] - right, left - other.box[1, 0]) < _NEIGHBOURS * height
        ]
        if sum(flag for _, flag in in_line) >= _PRINTED_SHARE * len(in_line):
            printed.update(other for other, _ in in_line)
    known = {fingerprint(shape.rings[0]) for shape in printed if shape.elongation > 2.5}
    return printed | {shape for shape in shapes if known and fingerprint(shape.rings[0]) in known}
