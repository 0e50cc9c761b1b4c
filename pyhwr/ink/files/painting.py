"""What a PDF or an SVG picture paints, in the order of painting and in the coordinates of the page.

A point is a complex number here, since pages have many thousands of paths with two points each.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.ink.contents import Attachment
from pyhwr.ink.files import limits
from pyhwr.ink.files.styles import Colour

Box = tuple[float, float, float, float]  # left, top, right, bottom

# A few bytes can paint a group many times, so the work is bounded apart from the size of the file.
_POINTS_PER_STEP = 4  # a drawing operation counts as this many points


class Painted(NamedTuple):
    """One path. A closed subpath ends with its first point. A colour without `rgb` is not painted.

    clip: the box outside which nothing is seen; `is_clip_exact` if all inside it is seen.
    multiplies: its colour is multiplied with the page's. is_pen: the file says that it was drawn with a pen.
    """

    subpaths: list[list[complex]]
    line: Colour
    width: float
    fill: Colour
    is_even_odd: bool = False
    dashes: tuple[float, ...] = ()
    clip: Box | None = None
    is_clip_exact: bool = True
    multiplies: bool = False
    is_pen: bool = False


class Image(NamedTuple):
    """corners: (3, 2) as in `Picture`. In a PDF it has no file, since the background shows it."""

    corners: np.ndarray
    file: Attachment | None = None


class Text(NamedTuple):
    """placement: (3, 3), from the start of its baseline."""

    text: str
    placement: np.ndarray
    size: float
    colour: int | None
    family: str
    align: str


Item = Painted | Image | Text


class Transform(NamedTuple):
    """Takes x, y to `x * across + y * down + origin`."""

    across: complex = 1
    down: complex = 1j
    origin: complex = 0

    @classmethod
    def of(cls, values: Sequence[float]) -> "Transform":
        a, b, c, d, e, f = map(float, values)
        return cls(complex(a, b), complex(c, d), complex(e, f))

    @classmethod
    def from_matrix(cls, matrix: np.ndarray) -> "Transform":
        return cls.of(matrix[:2].T.ravel().tolist())

    @property
    def matrix(self) -> np.ndarray:
        return np.array([[part.real for part in self], [part.imag for part in self], [0, 0, 1]])

    @property
    def scale(self) -> float:
        """The factor by which it changes the width of a line."""
        return abs((self.across.conjugate() * self.down).imag) ** 0.5

    def at(self, x: float, y: float) -> complex:
        return x * self.across + y * self.down + self.origin

    def after(self, inner: "Transform") -> "Transform":
        across, down, origin = (part.real * self.across + part.imag * self.down for part in inner)
        return Transform(across, down, origin + self.origin)

    def box(self, x: float, y: float, width: float, height: float) -> list[complex]:
        """A closed subpath."""
        corners = ((x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y))
        return [self.at(*corner) for corner in corners]


class Budget:
    """Counts all that a file paints, against the limits."""

    def __init__(self, name: object) -> None:
        self.name, self._left = name, limits.most("points")

    def spend(self, points: int = 0, steps: int = 0) -> None:
        self._left -= points + _POINTS_PER_STEP * steps
        if self._left < 0:
            limits.check(self.name, points=limits.most("points") + 1)


def cubic(start: complex, first: complex, second: complex, end: complex) -> list[complex]:
    """Points of a Bézier curve without its start: the more, the more it bends."""
    chord, around = abs(end - start), abs(first - start) + abs(second - first) + abs(end - second)
    count = 1 if around <= 1.0005 * chord else 3 if around < 1.03 * chord else 8
    places = (step / count for step in range(1, count))
    inner = [
        (1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * first + t * second) + t**3 * end for t in places
    ]
    return [*inner, end]


def as_xy(subpath: Sequence[complex]) -> np.ndarray:
    """(points, 2)"""
    return np.array(subpath, np.complex128).view(np.float64).reshape(-1, 2)


def is_rectangle(subpath: Sequence[complex]) -> bool:
    """Whether it is an upright one."""
    if len(subpath) not in (4, 5, 6):
        return False
    edges = [end - start for start, end in zip(subpath, [*subpath[1:], subpath[0]], strict=True)]
    return all(min(abs(edge.real), abs(edge.imag)) <= 1e-4 * abs(edge) for edge in edges)


def narrowed(clip: Box | None, points: Sequence[complex]) -> Box:
    """What a clip's box has in common with that of some points."""
    xs, ys = [point.real for point in points] or [0], [point.imag for point in points] or [0]
    left, top, right, bottom = clip or (-np.inf, -np.inf, np.inf, np.inf)
    return max(left, min(xs)), max(top, min(ys)), min(right, max(xs)), min(bottom, max(ys))
