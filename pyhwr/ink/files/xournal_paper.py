"""The ruling of Xournal's papers, in points."""

import math
from collections.abc import Iterator

from pyhwr.ink.contents import Mark
from pyhwr.ink.files.ruling import across, down, ruling, steps, triangles
from pyhwr.ink.files.styles import BLACK, WHITE, channels

_HEADER, _FOOTER, _LINE_SPACING, _MARGIN = 80, 60, 24, 72
_SQUARE = 14.17  # 5 mm
_STAFF_LINES, _STAFF_STEP, _STAFF_SPACING, _STAFF_BORDER = 5, 5, 62.5, 50
# On light paper, and on dark.
_BLUE, _PINK, _GREY = (0x40A0FF, 0x434343), (0xFF0080, 0x220080), (0xBDBDBD, 0x434343)


def paper_ruling(style: str, config: str, width: float, height: float, paper: int) -> Iterator[Mark]:
    """config: such as `r1=20,f1=#ff0000`, with the spacing, margin, line width and colours."""
    given = dict(item.split("=", 1) for item in config.split(",") if "=" in item)
    is_dark = bool(channels(paper).mean() < 0.5)

    def colour(key: str, defaults: tuple[int, int]) -> int:
        value = given.get(f"a{key}" if is_dark else key)
        return int(value.lstrip("#"), 16) & WHITE if value else defaults[is_dark]

    line_width = float(given.get("lw", {"dotted": 1.5, "isodotted": 1.5, "isograph": 1}.get(style, 0.5)))
    spacing = float(given.get("r1", _LINE_SPACING if style in ("ruled", "lined") else _SQUARE))
    if style in ("ruled", "lined"):
        lines = across(steps(_HEADER, height - _FOOTER + spacing / 2, spacing), 0, width)
        yield ruling(lines, colour=colour("f1", _BLUE), width=line_width)
    elif style in ("graph", "linedgraph"):
        margin = float(given.get("m1", 0)) if style == "graph" else 0
        first = max(math.ceil(margin / spacing), 1) * spacing
        xs, ys = steps(first, width - margin, spacing), steps(first, height - margin, spacing)
        lines_across, lines_down = across(ys, margin, width - margin), down(xs, margin, height - margin)
        yield ruling(lines_across, lines_down, colour=colour("f1", _GREY), width=line_width)
    elif style == "dotted":
        rows = across(steps(spacing, height, spacing), spacing, width)
        yield ruling(rows, colour=colour("f1", _GREY), width=line_width, dot_spacing=spacing)
    elif style in ("isodotted", "isograph"):
        step_x, step_y, are_dots = spacing * math.sqrt(3) / 2, spacing / 2, style == "isodotted"
        columns, count = int((width - 2 * spacing) / step_x), int((height - 2 * spacing) / step_y)
        corner = (width - columns * step_x) / 2, (height - count * step_y) / 2
        lines = triangles(corner, columns, count, spacing, are_dots)
        yield ruling(lines, colour=colour("f1", _GREY), width=line_width, dot_spacing=spacing * are_dots)
    elif style == "staves":
        staff = (_STAFF_LINES - 1) * _STAFF_STEP
        tops, sides = (
            steps(_HEADER, height - 2 * staff, _STAFF_SPACING),
            (_STAFF_BORDER, width - _STAFF_BORDER),
        )
        parts = [across(tops + _STAFF_STEP * line, *sides) for line in range(_STAFF_LINES)]
        parts += [down(side, tops, tops + staff) for side in sides]
        yield ruling(*parts, colour=colour("f1", (BLACK, WHITE)), width=line_width)
    if style in ("lined", "linedgraph"):
        margin = float(given.get("m1", _MARGIN))  # a negative one is on the right
        yield ruling(down(margin % width, 0, height), colour=colour("f2", _PINK), width=line_width)
