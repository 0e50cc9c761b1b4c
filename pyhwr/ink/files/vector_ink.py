"""Finding the handwriting among all that a page of a PDF or an SVG picture paints."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from pyhwr.ink.contents import Attachment, Mark
from pyhwr.ink.files import limits
from pyhwr.ink.files.builder import Builder
from pyhwr.ink.files.centre_line import centre_line, lengths_along, resampled
from pyhwr.ink.files.geometry import shift
from pyhwr.ink.files.outlines import Shape, fingerprint, printed_letters, shapes_of, signed_area
from pyhwr.ink.files.painting import Budget, Image, Item, Painted, Text, as_xy, is_rectangle
from pyhwr.ink.files.skeleton import pixels_needed, skeleton
from pyhwr.ink.files.styles import BLACK, HAIRLINE, Colour, Pen, alignment, channels, font_family, usual_width
from pyhwr.ink.files.writing_order import OUTLINE, PATH, SKELETON, as_written
from pyhwr.ink.ink import Ink

NO_INK_CURE = "pyhwr needs the pen's path. Give the note app's own file, or export its ink as vectors."

# Lengths are shares of the page's shorter side.
_WIDEST_PEN = 0.04
_HIGHLIGHTER = 0.01
_RULING = 0.5
_LEAST_SIDE = 400.0  # points or pixels; a smaller page was cropped to its ink
_SHAPE = 4  # usual strokes; larger straight lines and boxes were drawn with a tool
_HIGHLIGHTER_OPACITY = 0.5
_BLOB = 2.5  # widths; a shorter shape is a dot, or one of the stamps that make a stroke
_DOT = 4  # usual widths of the pen, at most
_LEAST_BENDS = 7.0  # half turns in all of a page's strokes, for it to hold handwriting
_MOST_BENDS = 8.0  # that one stroke counts for
_ALPHABET, _DISTINCT = 100, 0.75  # print has fewer different outlines, and a smaller share of them
_RULES = 4  # level or upright lines of one pen that draws nothing else, for them to be a table's
_SLENDER = 5  # widths; the least size of a letter
_SAMPLED = 12  # points; a lone stroke with this many was sampled from a pen
_LATTICE = 8  # dots in a row and in a column, for them to be the paper's
# What thinning and the matching of an outline's sides cost against the limit on points.
_PIXELS_PER_POINT, _PAIRS_PER_POINT = 32, 256


@dataclass(eq=False)
class _Line:
    """A line that a pen may have drawn. shape: the outline that it is the centre of.

    is_piece: it may be a part of a stroke. is_traced: it comes from a skeleton, and so has no direction.
    """

    xy: np.ndarray
    colour: Colour
    width: float
    item: Painted
    shape: Shape | None = None
    is_piece: bool = False
    is_traced: bool = False

    @cached_property
    def size(self) -> float:
        return float(np.ptp(self.xy, axis=0).max())

    @cached_property
    def is_geometric(self) -> bool:
        """Whether it is a dot, straight lines, or symmetric about its centre, as no hand draws."""
        steps = np.diff(self.xy @ [1, 1j])
        steps = steps[np.abs(steps) > 1e-4 * self.size]
        if len(steps) < 4 or np.count_nonzero(np.abs(np.angle(steps[1:] / steps[:-1])) > 2e-3) < 3:
            return True
        level = np.minimum(np.abs(steps.real), np.abs(steps.imag)) < 1e-3 * np.abs(steps)
        if np.abs(steps[level & (np.abs(steps) > self.size / 8)]).sum() > 0.7 * np.abs(steps).sum():
            return True
        if np.hypot(*self.xy[0] - self.xy[-1]) > 1e-3 * self.size:
            return False
        ring = resampled(self.xy, 17)
        return len(steps) < 13 or bool(np.ptp(ring[:8] + ring[8:16], axis=0).max() < 0.02 * self.size)

    @cached_property
    def bends(self) -> float:
        """Half turns. A closed figure has none, nor has a curve in a chart, which never turns back."""
        if self.size < _SLENDER * self.width or (self.shape and self.shape.is_designed):
            return 0.0
        if not self.is_traced and np.array_equal(self.xy[0], self.xy[-1]):
            return 0.0
        steps = np.diff(
            resampled(self.xy, int(min(8 * lengths_along(self.xy)[-1] / self.size, 80)) + 2) @ [1, 1j]
        )
        steps = steps[steps != 0]
        if (steps.real > 0).all() or (steps.real < 0).all():
            return 0.0
        return min(float(np.abs(np.angle(steps[1:] / steps[:-1])).sum() / np.pi), _MOST_BENDS) / (
            2 if self.is_traced else 1
        )


_Entry = _Line | Shape | Image | Text


def _whole_strokes(run: list[tuple[Painted, list[complex]]]) -> Iterator[Painted]:
    """From paths that each start where the last ended. A hairline among them stands for a lifted pen."""
    widths = np.array([item.width for item, _ in run])
    usual = usual_width(widths[widths >= HAIRLINE * widths.max(initial=0)])
    for is_drawn, parts in groupby(run, lambda part: part[0].width > HAIRLINE * usual or not usual):
        if is_drawn:
            (item, first), *rest = parts
            yield item._replace(
                subpaths=[[*first, *(point for _, more in rest for point in more[1:])]], width=usual
            )


def _joined(items: Sequence[Item]) -> Iterator[Item]:
    """Gives a path for each stroke. A pen that feels pressure is exported as one for each segment."""
    run: list[tuple[Painted, list[complex]]] = []
    for item in items:
        if not isinstance(item, Painted) or item.fill.rgb is not None:
            yield from _whole_strokes(run)
            run = []
            yield item
            continue
        for subpath in item.subpaths if item.line.rgb is not None else []:
            if len(subpath) < 2 and len(item.subpaths) > 1:  # a move that draws nothing
                continue
            reach = max(0.02 * item.width, sum(item.dashes))  # segments between dashes may be left out
            if run and (item.line != run[0][0].line or abs(subpath[0] - run[-1][1][-1]) > reach):
                yield from _whole_strokes(run)
                run = []
            run.append((item, subpath))
    yield from _whole_strokes(run)


def _is_seen(xy: np.ndarray, item: Painted, size: np.ndarray | None) -> bool:
    low, high = xy.min(axis=0), xy.max(axis=0)
    if not (np.abs([low, high]) < limits.MAX_COORDINATE).all():
        return False
    boxes = [box for box in (item.clip, None if size is None else (0, 0, *size)) if box]
    return all((high >= box[:2]).all() and (low <= box[2:]).all() for box in boxes)


def _entries(items: Sequence[Item], size: np.ndarray | None) -> Iterator[_Entry]:
    for item in _joined(items):
        if not isinstance(item, Painted):
            yield item
            continue
        shapes = shapes_of(item) if item.fill.rgb is not None and item.fill.alpha > 0 else []
        yield from (shape for shape in shapes if _is_seen(shape.rings[0], item, size))
        is_border = (
            shapes
            and item.line.rgb == item.fill.rgb
            and all(abs(p[0] - p[-1]) <= shapes[0].width for p in item.subpaths)
        )
        if item.line.rgb is not None and item.line.alpha > 0 and not is_border:
            lines = (as_xy(subpath) for subpath in item.subpaths)
            yield from (_Line(xy, item.line, item.width, item) for xy in lines if _is_seen(xy, item, size))


def _chained(entries: Sequence[_Entry]) -> list[_Entry]:
    """Some pens paint a stroke as a row of discs, or as an outline for each segment."""
    chained: list[_Entry] = []
    runs: dict[_Line, list[np.ndarray]] = {}
    for entry in entries:
        last = chained[-1] if chained else None
        if (
            isinstance(entry, _Line)
            and isinstance(last, _Line)
            and entry.is_piece
            and last.is_piece
            and entry.colour == last.colour
        ):
            parts = runs[last]
            ends = parts[-1][[-1, 0] if len(parts) == 1 else [-1]]
            gaps = np.hypot(*(ends[:, None] - entry.xy[[0, -1]]).transpose(2, 0, 1))
            if gaps.min() <= (_BLOB / 2 if min(len(entry.xy), len(parts[-1])) == 1 else 0.8) * max(
                entry.width, last.width
            ):
                own, other = np.unravel_index(gaps.argmin(), gaps.shape)
                parts[-1] = parts[-1][::-1] if own else parts[-1]
                parts.append(entry.xy[::-1] if other else entry.xy)
                last.width = entry.width
                continue
        chained.append(entry)
        if isinstance(entry, _Line) and entry.is_piece:
            runs[entry] = [entry.xy]
    for line, parts in runs.items():
        if len(parts) > 1:
            line.xy, line.shape = np.concatenate(parts), None
    return chained


def _on_lattice(lines: Sequence[_Line]) -> set[_Line]:
    """The dots or crosses of dotted paper."""
    places = [tuple(np.round(line.xy.mean(axis=0), 1).tolist()) for line in lines]
    columns, rows = (Counter(place[axis] for place in set(places)) for axis in (0, 1))
    return {line for line, (x, y) in zip(lines, places, strict=True) if min(columns[x], rows[y]) >= _LATTICE}


class VectorPages:
    """Gives each page's ink to a builder. keeps_marks: and all else too, since no background shows it."""

    def __init__(self, builder: Builder, keeps_marks: bool) -> None:
        self._builder, self._keeps_marks, self._budget = builder, keeps_marks, Budget(builder.name)
        self._has_handwriting, self._letter_size = False, 0.0
        self._last_shape: Shape | None = None

    def _pen_lines(self, shape: Shape) -> list[_Line] | None:
        item, ring = shape.item, shape.rings[0]
        if shape.elongation < _BLOB and len(shape.rings) == 1:
            return [_Line(shape.box.mean(axis=0)[None], item.fill, shape.width, item, shape, is_piece=True)]
        if len(shape.rings) == 1 and (found := centre_line(ring, shape.width)):
            self._budget.spend(points=len(found[0]) ** 2 // _PAIRS_PER_POINT)
            is_straight = lengths_along(found[0])[-1] < 1.02 * np.hypot(*found[0][0] - found[0][-1])
            return [_Line(found[0], item.fill, found[1], item, shape, is_piece=bool(is_straight))]
        if (paths := skeleton(shape.rings, shape.width, item.is_even_odd)) is None:
            return None
        self._budget.spend(points=int(pixels_needed(shape.rings, shape.width) / _PIXELS_PER_POINT))
        return [_Line(xy, item.fill, shape.width, item, shape, is_traced=True) for xy in paths]

    def _with_centre_lines(self, entries: list[_Entry], side: float) -> list[_Entry]:
        shapes = [entry for entry in entries if isinstance(entry, Shape)]
        others = printed_letters([shape for shape in shapes if not shape.item.is_pen])
        others |= {shape for shape in shapes if shape.width > _WIDEST_PEN * side and shape.elongation < 8}
        others |= {shape for shape in shapes if is_rectangle((shape.rings[0][:-1] @ [1, 1j]).tolist()[:7])}
        widths = [shape.width for shape in shapes if shape not in others]
        widths += [entry.width for entry in entries if isinstance(entry, _Line)]
        usual, found = np.median(widths or [0]), list[_Entry]()
        for entry in entries:
            lines = None
            if (
                isinstance(entry, Shape)
                and entry not in others
                and (entry.elongation >= _BLOB or entry.width <= _DOT * usual)
            ):
                lines = self._pen_lines(entry)
            found += lines or [entry]
        return _chained(found)

    def _is_handwritten(self, freehand: list[_Line], num_entries: int, side: float) -> bool:
        """Charts and logos have curves too, but few that bend to and fro. Repeated ones count once."""
        outlined = Counter(
            fingerprint(shape.rings[0]) for shape in {line.shape for line in freehand if line.shape}
        )
        if len(outlined) < _ALPHABET and len(outlined) < _DISTINCT * outlined.total():  # print, at any angle
            freehand = [line for line in freehand if not line.shape]
        if 0 < len(freehand) == num_entries and all(
            not line.shape and len(line.xy) >= _SAMPLED and line.bends for line in freehand
        ):
            return True  # a single character, and nothing else
        bends, needed = 0.0, _LEAST_BENDS / (2 if self._has_handwriting else 1)
        for line in {fingerprint(line.xy): line for line in freehand}.values():
            bends += line.bends if line.colour.alpha > 0.8 or line.width < _HIGHLIGHTER * side else 0
            if bends >= needed:
                self._has_handwriting = True
                return True
        return False

    def _ink(self, entries: list[_Entry], side: float) -> list[_Line]:
        """Freehand lines, and the dots and straight lines that were drawn with the same pens."""
        lines = [entry for entry in entries if isinstance(entry, _Line)]
        freehand = [line for line in lines if not line.item.is_pen and not line.is_geometric]
        if not self._is_handwritten(freehand, len(entries), side):
            return [line for line in lines if line.item.is_pen]
        widths = defaultdict(list)
        for line in freehand:
            widths[line.colour].append(line.width)
        pens = {colour: (min(values) / 2, 2 * max(values)) for colour, values in widths.items()}
        plain = [line for line in lines if not line.item.is_pen and line.is_geometric]
        printed = _on_lattice([line for line in plain if line.size < _WIDEST_PEN * side])
        level = {line for line in plain if np.ptp(line.xy, axis=0).min() < 1e-3 * line.size}
        rules = Counter((line.colour, line.width) for line in level)
        for line in freehand:
            rules.pop((line.colour, line.width), None)
        for line in plain:
            thinnest, widest = pens.get(line.colour, (np.inf, 0))
            is_rule = line in level and (
                line.size > _RULING * side or rules[line.colour, line.width] >= _RULES
            )
            if is_rule or not thinnest <= line.width <= (_DOT * widest if len(line.xy) == 1 else widest):
                printed.add(line)
        return [line for line in lines if line not in printed]

    def _add_shape(self, shape: Shape) -> None:
        item, ring = shape.item, shape.rings[0]
        if item.clip:
            ring = ring.clip(item.clip[:2], item.clip[2:])
        # Letters and frames hide nothing, and neither may what is clipped in an unknown way.
        if (
            len(shape.rings) == 1
            and item.is_clip_exact
            and not item.multiplies
            and shape.size > self._letter_size
        ):
            self._builder.fill(ring, item.fill)
        elif self._keeps_marks and (item.is_clip_exact or shape.size <= self._letter_size):
            outer = np.sign(signed_area(ring))
            holes = [hole[::-1] if np.sign(signed_area(hole)) == outer else hole for hole in shape.rings[1:]]
            opacity = min(item.fill.alpha, _HIGHLIGHTER_OPACITY if item.multiplies else 1)
            self._builder.show(
                Mark("shape", Ink.from_strokes([ring, *holes]), fill=item.fill.rgb, fill_opacity=opacity)
            )

    def _add_other(self, entry: _Entry) -> None:
        builder = self._builder
        if isinstance(entry, Shape):
            self._add_shape(entry)
        elif isinstance(entry, Image):
            builder.add_picture(entry.file or Attachment(""), entry.corners)
        elif isinstance(entry, Text):
            width = len(entry.text) * entry.size / 2
            left = -width * {"left": 0, "center": 0.5, "right": 1}[align := alignment(entry.align)]
            placement = entry.placement @ shift(left, -0.9 * entry.size)
            builder.add_text(
                entry.text,
                placement,
                entry.size,
                width,
                entry.colour,
                family=font_family(entry.family),
                align=align,
            )
        elif entry.shape:
            if entry.shape is not self._last_shape:  # a skeleton may have given several lines
                self._add_shape(entry.shape)
            self._last_shape = entry.shape
        elif self._keeps_marks:
            colour, opacity = _pen(entry)[0], _pen(entry).opacity
            mark = Mark(
                "shape", Ink.from_strokes([entry.xy]), colour=colour, width=entry.width, opacity=opacity
            )
            builder.show(replace(mark, dashes=entry.item.dashes))

    def add(self, items: Sequence[Item], size: np.ndarray | None) -> bool:
        """Fills the builder's current page, of this (2,) size, and tells whether that has ink."""
        entries = list(_entries(items, size))
        limits.check(self._builder.name, strokes=self._builder.num_strokes + len(entries))
        drawn = [
            entry.xy if isinstance(entry, _Line) else entry.box
            for entry in entries
            if isinstance(entry, _Line | Shape)
        ]
        if not drawn:
            return False
        side = float(
            max(np.ptp(np.concatenate(drawn), axis=0).min() if size is None else size.min(), _LEAST_SIDE)
        )
        entries = self._with_centre_lines(entries, side)
        ink = self._ink(entries, side)
        if not ink:
            return False
        self._letter_size = float(np.median([line.size for line in ink]))
        strokes = [line.xy for line in ink]
        origins = np.array(
            [SKELETON if line.is_traced else OUTLINE if line.is_piece or line.shape else PATH for line in ink]
        )
        numbers, backward = as_written(strokes, origins)
        strokes = [xy[::-1] if flag else xy for xy, flag in zip(strokes, backward, strict=True)]
        # The ink takes the same places among the other entries, in the order of writing.
        order, is_ink = iter(numbers), set(ink)
        for entry in entries:
            with self._builder.part("a path"):
                if isinstance(entry, _Line) and entry in is_ink:
                    line = ink[index := next(order)]
                    is_shape = line.is_geometric and line.size > _SHAPE * self._letter_size
                    self._builder.add(strokes[index], _pen(line)._replace(shape=is_shape))
                else:
                    self._add_other(entry)
        return True


def _pen(line: _Line) -> Pen:
    """A light colour that is multiplied with the page's is as good as translucent."""
    is_light = line.item.multiplies and channels(line.colour.rgb or BLACK).mean() > 0.4
    opacity = min(line.colour.alpha, _HIGHLIGHTER_OPACITY if is_light else 1)
    return Pen(line.colour.rgb, line.width, opacity=opacity, dashes=line.item.dashes)
