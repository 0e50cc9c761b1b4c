"""What a stroke can be."""

from enum import IntEnum


class Kind(IntEnum):
    """The numbers are those of a layout model's outputs."""

    writing = 0
    struck_out = 1
    strike_through = 2
    bullet = 3
    check_box = 4
    tick = 5
    rule = 6
    box = 7
    ring = 8
    arrow = 9
    drawing = 10
    stray = 11
    formula = 12


COPY = len(Kind)  # stands among the kinds for a stroke that repeats another

SYMBOLS = [Kind.writing, Kind.formula]
LETTERS = [Kind.writing, Kind.struck_out]
MARKERS = [Kind.bullet, Kind.check_box, Kind.tick]
IN_LINES = [*SYMBOLS, Kind.struck_out, Kind.strike_through, *MARKERS]
FIGURES = [Kind.box, Kind.ring, Kind.arrow, Kind.drawing]
