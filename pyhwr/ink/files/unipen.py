"""UNIPEN files: statements that start with a dot, blocks of points, and labelled segments of them.

A segment names its ink by components. Each `.PEN_DOWN` or `.PEN_UP` block that has points is one, counted
from 0 in the order of the file and its includes, and from 0 again after `.START_SET`.
"""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import decode_text, read_bytes
from pyhwr.ink.document import Document
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.draft import Span
from pyhwr.ink.files.source import Source
from pyhwr.ink.y_axis import YAxis

MAX_INCLUDES = 100  # in all, for one file
_MM_PER_INCH = 25.4

_STATEMENT = re.compile(r"\n\.([A-Za-z_]+)")
_SEGMENT = re.compile(r'\s*\S+\s+([^\s"]+)\s*([^\s"]*)\s*(.*)', re.DOTALL)
_RANGE = re.compile(r"(\d{1,9})(?::(\d{1,9}))?(?:-(\d{1,9})(?::(\d{1,9}))?)?")
_ESCAPE = re.compile(r'\\(["\\nt])')

Guard = Callable[[str], AbstractContextManager]  # wraps the parsing of a named part, and may catch its error

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Device:
    columns: tuple[str, ...] = ("X", "Y")
    x_per_inch: float = 0.0  # 0 if the file does not say
    y_per_inch: float = 0.0


@dataclass(frozen=True, eq=False)
class Component:
    """A block of points. They are parsed on demand, since segments often use few of a file's blocks."""

    text: str
    pen_down: bool
    device: _Device
    box: int  # how often the pad was cleared before it

    @cached_property
    def points(self) -> np.ndarray:
        """(points, 2 or 3) x, y and any time, with y in the unit of x. A lost point is NaN."""
        columns, device = self.device.columns, self.device
        try:
            rows = np.array(self.text.split(), np.float64).reshape(-1, len(columns))
        except ValueError:
            raise InputError(f"a block of points is not rows of {' '.join(columns)}. Check .COORD.") from None
        points = rows[:, [columns.index(name) for name in "XYT" if name in columns]]
        # Some tablets report 0 0 while they have lost the pen.
        at_origin = ~points[:, :2].any(axis=1)
        if at_origin.any() and not at_origin.all():
            others = points[~at_origin, :2]
            if np.abs(others).max(axis=1).min() > np.ptp(others, axis=0).min() > 0:
                points[at_origin] = np.nan
        if device.x_per_inch and device.y_per_inch:
            points[:, 1] *= device.x_per_inch / device.y_per_inch
        return points


class PointRange(NamedTuple):
    """The points of a pen-down component from `start` up to `stop`."""

    component: Component
    start: int
    stop: int


class Segment(NamedTuple):
    label: str
    quality: str  # BAD, OK, GOOD or ?
    writer: str | None
    pieces: list[PointRange]

    @property
    def strokes(self) -> list[np.ndarray]:
        return [component.points[start:stop] for component, start, stop in self.pieces]


def release_root(path: Path) -> Path:
    """The nearest folder above a file that has an `include/`, or else the file's own."""
    path = path.absolute()
    return next((folder for folder in path.parents if (folder / "include").is_dir()), path.parent).resolve()


def _decoded(content: bytes, path: Path) -> str:
    """The release is Latin-1, which needs no warning; a file that was saved again may be anything."""
    if b"\0" not in content[:4096]:
        try:
            content.decode()
        except UnicodeDecodeError:
            content = content.replace(b"\0", b" ").decode("latin-1").encode()
    return decode_text(content, path)


@dataclass
class _Includes:
    """Reads a file's statements, with those of its includes in their place."""

    root: Path | None  # None for content that is no file, and so may not read any
    count: int = 0
    size: int = 0

    def _find(self, name: str, including: Path) -> Path:
        if self.root is None:
            raise InputError(f"it includes {name}, which only a file on disk can. Merge the two.")
        places = [(folder / name).resolve() for folder in (self.root / "include", including.parent)]
        inside = [place for place in places if place.is_relative_to(self.root)]
        if found := next((place for place in inside if place.is_file()), None):
            return found
        if not inside or (len(inside) < len(places) and ".." in Path(name).parts):
            raise InputError(f"its include {name} lies outside {self.root}. Move it there.")
        raise InputError(f"its include {name} is missing. Put it at {inside[0]}.")

    def statements(self, content: bytes, open_files: tuple[Path, ...]) -> Iterator[tuple[str, str]]:
        self.size += len(content)
        limits.check(open_files[0], bytes=self.size)
        parts = _STATEMENT.split("\n" + _decoded(content, open_files[-1]))
        for keyword, body in zip(map(str.upper, parts[1::2]), parts[2::2], strict=True):
            if keyword != "INCLUDE":
                yield keyword, body
                continue
            self.count += 1
            if self.count > MAX_INCLUDES:
                raise InputError(f"it has more than the limit of {MAX_INCLUDES} includes. Merge some.")
            path = self._find(body.strip().partition("\n")[0].strip().strip('"'), open_files[-1])
            if path in open_files:
                raise InputError(f"its include {path} is circular: it includes itself. Remove that .INCLUDE.")
            yield from self.statements(read_bytes(path, limits.MAX_BYTES), (*open_files, path))


def _declared(device: _Device, keyword: str, body: str) -> _Device:
    """The device after a `.COORD` or a `.X_POINTS_PER_INCH` and the like."""
    if keyword == "COORD":
        columns = tuple(body.upper().split())
        if not {"X", "Y"} <= set(columns):
            raise InputError(".COORD must name the columns X and Y.")
        return _Device(columns, device.x_per_inch, device.y_per_inch)
    number = re.match(r"\s*(\d{1,9}(?:\.\d+)?)", body)
    per_inch = float(number[1] if number else 0) * (_MM_PER_INCH if keyword.endswith("MM") else 1)
    x, y = (per_inch, device.y_per_inch) if keyword[0] == "X" else (device.x_per_inch, per_inch)
    return _Device(device.columns, x, y)


def _pieces(ranges: str, components: list[Component]) -> Iterator[PointRange]:
    for part in ranges.split(","):
        if not (found := _RANGE.fullmatch(part)):
            raise InputError(f"the segment {ranges} is not a range such as 3-7,9 or 3:10-7:4.")
        first, last = int(found[1]), int(found[3] or found[1])
        last_point = found[4] if found[3] else found[2]
        if not first <= last < len(components):
            raise InputError(
                f"the segment {ranges} runs backward or past the ink, which has {len(components)} components."
            )
        for number, component in enumerate(components[first : last + 1], first):
            if component.pen_down:
                size = len(component.points)
                start = int(found[2] or 0) if number == first else 0
                stop = int(last_point) + 1 if number == last and last_point else size
                # Donors differ on whether the last point counts, so one too many is no fault.
                if max(start, stop - 1) > size:
                    raise InputError(f"the segment {ranges} runs past a component of {size} points.")
                if start < min(stop, size):
                    yield PointRange(component, start, min(stop, size))


def _segment(body: str, writer: str | None, components: list[Component]) -> Segment:
    if not (found := _SEGMENT.match(body)):
        raise InputError('a .SEGMENT lacks its range. It takes LEVEL RANGE QUALITY "label".')
    ranges, quality, rest = found.groups()
    # Quotes inside a label are not always escaped, so it runs to the last one.
    label, closed, _ = rest[1:].rpartition('"') if rest.startswith('"') else (rest, '"', "")
    if not closed:
        raise InputError(f"the label of the segment {ranges} has no closing quote. Add it.")
    label = _ESCAPE.sub(lambda escape: " " if escape[1] in "nt" else escape[1], label)
    return Segment(" ".join(label.split()), quality.upper(), writer, list(_pieces(ranges, components)))


@dataclass
class _Set:
    """What stands between two `.START_SET`s. Segments may come before their ink, so they wait unparsed."""

    components: list[Component] = field(default_factory=list)
    segments: list[tuple[str, str | None]] = field(default_factory=list)


def _has_points(component: Component, guard: Guard) -> bool:
    with guard("a .PEN_DOWN block"):
        return len(component.points) > 0
    return False


def parse_unipen(
    content: bytes,
    path: Path,
    on_disk: bool = True,
    guard: Guard = nullcontext,
) -> tuple[list[Component], list[Segment]]:
    """The pen-down components and segments of a file and its includes."""
    includes, segments = _Includes(release_root(path) if on_disk else None), []
    sets, device, writer, box = [_Set()], _Device(), None, 0
    try:
        for keyword, body in includes.statements(content, (path.resolve(),)):
            if keyword in ("PEN_DOWN", "PEN_UP"):
                if body and not body.isspace():
                    sets[-1].components.append(Component(body, keyword == "PEN_DOWN", device, box))
            elif keyword == "SEGMENT":
                sets[-1].segments.append((body, writer))
            elif keyword in ("START_SET", "START_BOX"):
                box += 1
                if keyword == "START_SET" and sets[-1].components:
                    sets.append(_Set())
            elif keyword == "WRITER_ID":
                writer = " ".join(body.split()).strip('"') or None
            elif keyword == "COORD" or keyword.startswith(("X_POINTS_PER_", "Y_POINTS_PER_")):
                device = _declared(device, keyword, body)
        for each in sets:
            for body, named in each.segments:
                with guard(f"the segment {' '.join(body.split()[:2])[:40]}"):
                    segments.append(_segment(body, named or writer, each.components))
        drawn = [component for each in sets for component in each.components if component.pen_down]
        if not segments:
            drawn = [component for component in drawn if _has_points(component, guard)]
    except limits.LimitError:
        raise
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return drawn, segments


def _outermost(segments: list[Segment]) -> list[Segment]:
    """Without the segments that lie inside a larger one, as the words of a labelled line do."""
    taken: dict[Component, np.ndarray] = {}
    sizes = [sum(stop - start for _, start, stop in segment.pieces) for segment in segments]
    kept = []
    for number in sorted(range(len(segments)), key=lambda number: -sizes[number]):
        marks = [
            taken.setdefault(component, np.zeros(len(component.points), bool))[start:stop]
            for component, start, stop in segments[number].pieces
        ]
        if 2 * sum(mark.sum() for mark in marks) < sizes[number]:
            kept.append(number)
            for mark in marks:
                mark[:] = True
    return [segments[number] for number in sorted(kept)]


def read(source: Source) -> Document:
    """Samples are written over one another, so each segment is a page; without segments, each box is."""
    builder, path = Builder(source.name), source.path or Path(str(source.name))
    drawn, segments = parse_unipen(source.content, path, source.path is not None, builder.part)
    limits.check(
        source.name, points=sum(stop - start for segment in segments for _, start, stop in segment.pieces)
    )
    if not (segments := _outermost(segments)):
        for _, components in groupby(drawn, lambda component: component.box):
            builder.start_page()
            for component in components:
                with builder.stroke():
                    builder.add(component.points)
        return builder.finish(YAxis.up)
    if unused := len(drawn) - len({piece.component for segment in segments for piece in segment.pieces}):
        log.info("%s: %d strokes are in no segment, and are left out.", path, unused)
    for segment in segments:
        builder.start_page()
        first = builder.num_strokes
        for points in segment.strokes:
            with builder.stroke():
                builder.add(points)
        if segment.label:
            builder.label(segment.label, map(Span, range(first, builder.num_strokes)))
    text = "\n".join(segment.label for segment in segments if segment.label)
    return builder.finish(YAxis.up, text or None, segments[0].writer)
