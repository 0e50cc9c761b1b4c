"""The operators that paint a sheet: its pictures, typed text, marks and ink, each in its turn."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from pyhwr.apps.export.pdf.fonts import Font, face_of
from pyhwr.apps.export.pdf.resources import Resources
from pyhwr.apps.export.pdf.syntax import colour, numbers, onto, transform
from pyhwr.apps.export.sheets import BASE_LINE, Sheet, brightness, outline, polyline
from pyhwr.ink.contents import Content, Mark, Picture, TypedText

Band = tuple[float, float]  # the top and the bottom of the part of a sheet that is painted

_CONDENSED = 0.88  # DejaVu is wider than the fonts of most apps
_SHORTEST_PATTERN = 0.1  # of dashes, in points
_WORD = re.compile(r"\s*\S+")


def _path(stroke: np.ndarray) -> str:
    return f"{stroke[0, 0]:.2f} {stroke[0, 1]:.2f} m {polyline(stroke, '%.2f %.2f l ')}"


def _dashed(lengths: Sequence[float] | np.ndarray) -> str:
    return f"[{numbers(np.abs(lengths)) if sum(lengths) > _SHORTEST_PATTERN else ''}] 0 d"


def _strokes(sheet: Sheet, chosen: np.ndarray, resources: Resources) -> Iterator[str]:
    pen, starts = None, sheet.ink.starts
    yield "q 1 J 1 j"
    for number in chosen.tolist():
        if pen != (pen := (sheet.colours[number], sheet.widths[number], float(sheet.opacities[number]))):
            yield f"{colour(pen[0])} RG {abs(pen[1]):.3f} w"
            yield from [resources.opacity(pen[2], 1)] if sheet.opacities.min() < 1 else ()
        if sheet.dashes is not None:
            yield _dashed(sheet.dashes[number])
        yield f"{_path(sheet.ink.xy[starts[number] : starts[number + 1]])}S"
    yield "Q"


def _mark(mark: Mark, paper: int, resources: Resources) -> Iterator[str]:
    tints = mark.kind == "highlighter" and bool(brightness(paper) > 0.5)
    yield resources.opacity(mark.opacity, mark.fill_opacity, multiply=tints)
    path = "\n".join(map(_path, mark.paths.strokes))
    if mark.fill is not None:
        yield f"{colour(mark.fill)} rg {path}f"
    if mark.colour is not None:
        yield f"{colour(mark.colour)} RG {abs(mark.width):.3f} w {mark.round_caps:d} J 1 j"
        yield f"{_dashed(mark.dashes)} {path}S"


def _picture(picture: Picture, resources: Resources) -> Iterator[str]:
    left, top, right, bottom = picture.crop
    if left < right and top < bottom and (shown := resources.picture(picture)):
        name, to_square = shown
        cropped = np.linalg.inv(onto(np.array([[left, top], [right, top], [left, bottom]])))
        square = (
            np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ onto(picture.corners)[:2, :2] + picture.corners[0]
        )
        yield from [resources.opacity(picture.opacity, picture.opacity)] if picture.opacity < 1 else ()
        yield f"{_path(square)}h W n {transform(to_square @ cropped @ onto(picture.corners))} {name} Do"


def _wrapped(text: str, font: Font, room: float) -> Iterator[str]:
    """room: the width of a line, in font sizes."""
    for paragraph in text.expandtabs(4).split("\n"):
        line, used = "", 0.0
        for word in _WORD.findall(paragraph.rstrip()):
            if line and used + font.width(word) > room:
                yield line
                line, used, word = "", 0.0, word.lstrip()
            line, used = line + word, used + font.width(word)
        yield line


def _typed(item: TypedText, band: Band, resources: Resources) -> Iterator[str]:
    sides = item.corners[1:] - item.corners[0]
    width, height = lengths = np.hypot(*sides.T)
    along, down = (
        np.where(lengths[:, None] > 0, sides, np.eye(2)) / np.where(lengths > 0, lengths, 1)[:, None]
    )
    font, size, pitch = resources.font(face_of(item)), item.size, item.size * item.line_height
    room, squeeze = width / size if item.wraps else np.inf, 1.0
    lines = list(_wrapped(item.text, font, room))
    if item.wraps and len(lines) * pitch > height + pitch / 2:
        lines, squeeze = list(_wrapped(item.text, font, room / _CONDENSED)), _CONDENSED
    yield f"BT {colour(item.colour)} rg {font.name} {size:.3f} Tf {100 * squeeze:.0f} Tz"
    for number, line in enumerate(lines):
        indent = {"left": 0, "center": 0.5, "right": 1}[item.align] * (
            width - squeeze * size * font.width(line)
        )
        middle = item.corners[0] + indent * along + (number + 0.5) * pitch * down
        if line and band[0] <= middle[1] < band[1]:
            yield f"{numbers([along, -down, middle + BASE_LINE * size * down])} Tm {font.encode(line)} Tj"
    yield "ET"


def _item(item: Content, sheet: Sheet, band: Band, resources: Resources) -> Iterator[str]:
    if isinstance(item, Mark):
        return _mark(item, sheet.paper, resources)
    if isinstance(item, Picture):
        return _picture(item, resources)
    return _typed(item, band, resources) if item.is_shown and item.size > 0 else iter(())


def stroke_spans(sheet: Sheet) -> np.ndarray:
    """(strokes, 2) the top and the bottom of each."""
    y, starts = sheet.ink.xy[:, 1], sheet.ink.starts[:-1]
    return np.column_stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)])


def painted(sheet: Sheet, band: Band, resources: Resources) -> Iterator[str]:
    """In the sheet's coordinates."""
    tops, bottoms = stroke_spans(sheet).T
    waiting = np.flatnonzero((bottoms + sheet.widths >= band[0]) & (tops - sheet.widths <= band[1]))
    waiting = (
        waiting[:0] if sheet.is_pdf else waiting[np.argsort(sheet.stroke_numbers[waiting], kind="stable")]
    )
    order, done = sheet.stroke_numbers[waiting], 0
    for item in sheet.contents:
        if (below := int(np.searchsorted(order, item.under))) > done:
            yield from _strokes(sheet, waiting[done:below], resources)
            done = below
        y, reach = outline(item)[:, 1], item.width if isinstance(item, Mark) else 0
        if isinstance(item, TypedText) or (y.max() + reach >= band[0] and y.min() - reach <= band[1]):
            yield from ("q", *_item(item, sheet, band, resources), "Q")
    yield from _strokes(sheet, waiting[done:], resources)
