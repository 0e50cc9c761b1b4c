"""The drawings of a page, gathered into figures that can stand in a text."""

import html
from collections.abc import Iterator, Sequence

import numpy as np

from pyhwr.apps.export.sheets import BASE_LINE, DARK, PALE, WHITE, Sheet, brightness, outline, polyline
from pyhwr.ink.contents import TypedText
from pyhwr.reader.result import Block, Drawing, Result, Word

# Lengths are in usual heights of a stroke.
_REACH = 2.5  # parts of one figure lie no further apart
_LEAST_SIZE = 3.0
_LEAST_INK = 2.0  # times its diagonal; with less, it is only a line or an arrow
_HIGHEST_MARK = 5.0  # a ring, box or arrow that is no higher, and touches running text, only marks it
_MARGIN = 0.6
_PIXELS_PER_POINT = 96 / 72
_FAMILIES = {"sans": "sans-serif", "serif": "serif", "mono": "monospace"}
_SHAPES = ("drawing", "box", "ring", "arrow")


def _near(boxes: np.ndarray, box: np.ndarray, reach: float = 0) -> np.ndarray:
    """Whether each of (boxes, 2, 2) comes within reach of a (2, 2) box."""
    return ((boxes[:, 0] <= box[1] + reach) & (boxes[:, 1] >= box[0] - reach)).all(axis=1)


def _merged(boxes: np.ndarray, reach: float) -> np.ndarray:
    """(groups, 2, 2) the boxes of the groups that (boxes, 2, 2) form with their neighbours."""
    groups = boxes[:0]
    for box in boxes:
        while (near := _near(groups, box, reach)).any():
            corners = np.vstack([box, *groups[near]])
            box, groups = np.array([corners.min(axis=0), corners.max(axis=0)]), groups[~near]
        groups = np.concatenate([groups, box[None]])
    return groups


def _figure_boxes(sheet: Sheet, blocks: Sequence[Block], drawings: Sequence[Drawing]) -> np.ndarray:
    """(figures, 2, 2) around shapes, with their rules and labels. What only adorns the text is left out."""
    prose = sheet.boxes([block.box for block in blocks if block.kind != "label"])
    tables = sheet.boxes([block.box for block in blocks if block.kind == "table"])
    steps = [np.hypot(*np.diff(stroke, axis=0).T).sum() for stroke in sheet.ink.strokes]
    lengths = np.bincount(sheet.stroke_numbers, steps)
    shapes, inks, others = [], [], list(sheet.boxes([block.box for block in blocks if block.kind == "label"]))
    for drawing, box in zip(drawings, sheet.boxes([drawing.box for drawing in drawings]), strict=True):
        is_low = box[1, 1] - box[0, 1] < _HIGHEST_MARK * sheet.unit
        if drawing.kind in ("rule", "box") and _near(tables, box, _REACH * sheet.unit).any():
            continue
        if drawing.kind != "drawing" and is_low and _near(prose, box, sheet.unit).any():
            continue
        if drawing.kind in _SHAPES:
            shapes.append(box)
            inks.append(lengths[list(drawing.strokes)].sum())
        elif drawing.kind == "rule":
            others.append(box)
    parts = np.reshape(shapes, (-1, 2, 2))
    cores = _merged(parts, _REACH * sheet.unit)
    diagonals = np.hypot(*(cores[:, 1] - cores[:, 0]).T)
    ink = np.array([np.dot(_near(parts, core), inks) for core in cores])
    cores = cores[(diagonals >= _LEAST_SIZE * sheet.unit) & (ink >= _LEAST_INK * diagonals)]
    extras = np.reshape(others, (-1, 2, 2))
    groups = (np.vstack([core, *extras[_near(extras, core, _REACH * sheet.unit)]]) for core in cores)
    return _merged(np.reshape([(xy.min(axis=0), xy.max(axis=0)) for xy in groups], (-1, 2, 2)), 0)


def _label(item: TypedText, origin: np.ndarray) -> str:
    anchor, share = {"left": ("start", 0), "center": ("middle", 0.5), "right": ("end", 1)}[item.align]
    along = item.corners[1] - item.corners[0]
    (x, y), angle = item.corners[0] + share * along - origin, np.degrees(np.arctan2(along[1], along[0]))
    rows = (
        f'<tspan x="0" y="{item.size * (item.line_height * (number + 0.5) + BASE_LINE):.2f}">'
        f"{html.escape(''.join(filter(str.isprintable, row)))}</tspan>"
        for number, row in enumerate(item.text.split("\n"))
    )
    return (
        f'<text transform="translate({x:.2f} {y:.2f}) rotate({angle:.1f})" '
        f'font-family="{_FAMILIES[item.family]}" font-size="{item.size:.2f}" text-anchor="{anchor}" '
        f'fill="#{item.colour:06x}">{"".join(rows)}</text>\n'
    )


def _svg(sheet: Sheet, chosen: np.ndarray, corners: np.ndarray, labels: Sequence[TypedText] = ()) -> str:
    """Some of the strokes, in a frame that also holds (points, 2). Their paper shows in a dark theme too."""
    ink, colours, widths = sheet.ink.select(chosen), sheet.colours[chosen], sheet.widths[chosen]
    corners, margin = (
        np.vstack([ink.xy, corners, *map(outline, labels)]),
        _MARGIN * sheet.unit + widths.max(initial=0),
    )
    width, height = np.ptp(corners, axis=0) + 2 * margin
    paths = (
        f'<path stroke="#{colour:06x}" stroke-width="{pen:.3g}" '
        f'd="M{stroke[0, 0]:.2f} {stroke[0, 1]:.2f}{polyline(stroke, " %.2f %.2f")}"/>\n'
        for stroke, colour, pen in zip(
            ink.moved_to(ink.xy - corners.min(axis=0) + margin).strokes, colours, widths, strict=True
        )
    )
    typed = "".join(_label(item, corners.min(axis=0) - margin) for item in labels)
    # A background picture is not drawn, so white ink on one gets dark paper.
    paper = DARK if sheet.paper == WHITE and len(chosen) and brightness(colours).min() > PALE else sheet.paper
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" data-generator="pyhwr" '
        f'viewBox="0 0 {width:.2f} {height:.2f}" '
        f'width="{width * _PIXELS_PER_POINT:.0f}" height="{height * _PIXELS_PER_POINT:.0f}" '
        'fill="none" stroke-linecap="round" stroke-linejoin="round">\n'
        f'<rect width="100%" height="100%" fill="#{paper:06x}"/>\n{"".join(paths)}{typed}</svg>\n'
    )


def _strokes_in(sheet: Sheet, box: np.ndarray, words: Sequence[Word]) -> np.ndarray:
    """The strokes and whole words that lie mostly in the box."""
    ink, margin = sheet.ink, _MARGIN * sheet.unit
    inside = ((ink.xy > box[0] - margin) & (ink.xy < box[1] + margin)).all(axis=1)
    owner = np.arange(sheet.stroke_numbers.max() + 1)
    for word in words:
        owner[list(word.strokes)] = min(word.strokes, default=0)
    owner = owner[sheet.stroke_numbers]
    votes = np.bincount(owner[ink.stroke_of_point], inside - 0.5, owner.max() + 1)
    return np.flatnonzero(votes[owner] > 0)


def figures(sheet: Sheet, page: Result) -> Iterator[tuple[np.ndarray, str]]:
    """From the top down: the (2, 2) box of each, and its SVG. `page` has only this page's parts."""
    boxes = _figure_boxes(sheet, page.blocks, page.drawings) if page.drawings else ()
    words = [word for line in page.lines for word in line.words]
    typed = [item for item in sheet.contents if isinstance(item, TypedText)]
    for box in sorted(boxes, key=lambda box: box[0, 1]):
        labels = [item for item in typed if _near(box[None], np.tile(outline(item).mean(axis=0), (2, 1)))[0]]
        yield box, _svg(sheet, _strokes_in(sheet, box, words), box, labels)


def ink_of(sheet: Sheet, parts: Sequence[Word | Drawing]) -> str:
    """As SVG."""
    chosen = np.flatnonzero(np.isin(sheet.stroke_numbers, [n for part in parts for n in part.strokes]))
    return _svg(sheet, chosen, sheet.boxes([part.box for part in parts]).reshape(-1, 2))
