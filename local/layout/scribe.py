"""The writing of a synthetic note: words, lines and paragraphs, from real ink."""

import string
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from marks import Pen
from sources import Sources, Stroke, bounds, formula_of, moved, new_number, straight_line

from pyhwr.ink.direction import ORIENTATION_MATRICES
from pyhwr.reader.layout.kinds import Kind

# The longer side of a sign and the height of its middle, where capitals run from -0.5 to about 1.
_SIGNS = {".": (0.08, -0.45), ",": (0.4, -0.55), ":": (0.7, -0.05), "!": (1.6, 0.3), "?": (1.6, 0.3),
          ")": (1.8, 0.15), "(": (1.8, 0.15), "/": (1.8, 0.2), '"': (0.45, 0.95), "-": (0.6, 0.05),
          "=": (0.7, 0.05), "+": (0.8, 0.05), "&": (1.4, 0.2), "%": (1.4, 0.2)}  # fmt: skip
_SIGNS |= dict.fromkeys("acenvx", (1.0, 0.0))
_ARROWS, _RELATIONS = "→→→→⇒⇒←↔⇔", "±×÷≤≥≠≈∈"
_SIGNS |= dict.fromkeys(_RELATIONS, (1.1, 0.1)) | dict.fromkeys("↑↓", (1.6, 0.25))
_WORD_FORMS = ["w"] * 14 + 'w. w, w: w! w? (w) "w" w-w w/w w.w w... w=w w%'.split()  # noqa: SIM905


def rotation(angle: float) -> np.ndarray:
    """It turns rows of points anticlockwise."""
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def placed(strokes: Sequence[Stroke], left: float, top: float) -> list[Stroke]:
    low, high = bounds(strokes)
    return moved(strokes, np.array([left - low[0], top - high[1]]))


def turned(strokes: Sequence[Stroke], orientation: int) -> list[Stroke]:
    matrix = ORIENTATION_MATRICES[orientation]
    return [replace(stroke, xy=stroke.xy @ matrix, orientation=orientation) for stroke in strokes]


class Scribe:
    """Writes in one person's hand."""

    def __init__(self, sources: Sources, pen: Pen, font: bool = False) -> None:
        self.sources, self.pen = sources, pen
        corpora = [sources.forms, sources.lines] * 3 + [sources.notes, sources.words] * 2 + [sources.accented]
        self.samples = pen.pick(pen.pick(list(filter(None, corpora))))
        self.maths = (
            0 if font or not sources.formulas else pen.pick([0, 0, 0, 0.03, 0.2])
        )  # the chance that a formula comes next
        if font:
            self.samples = pen.pick(sources.fonts)
        self.word_gap, self.letter_gap = pen.between(0.7, 2.2), pen.between(0.1, 0.5)
        self.pitch, self.capital = pen.between(2.3, 4.6), pen.rng.uniform(1.2, 1.7)

    def spelled(self, text: str) -> list[Stroke]:
        """A word of single real characters."""
        strokes, left, pen = [], 0.0, self.pen
        for character in filter(self.sources.glyphs.get, text):
            ink = pen.pick(self.sources.glyphs[character]).ink()
            side, middle = _SIGNS.get(character, (self.capital, self.capital / 2 - 0.5))
            width, height = np.ptp(ink.xy, axis=0)
            scale = (
                side
                * pen.rng.uniform(0.9, 1.1)
                / max(height, width / (1 if character in _SIGNS else 1.4), 1e-9)
            )
            room = max(0.35 - width * scale, 0) / 2
            shift = np.array([left + room, middle - height * scale / 2 + pen.rng.normal(0, 0.05)])
            strokes += [Stroke((xy - ink.xy.min(axis=0)) * scale + shift, word=0) for xy in ink.strokes]
            left += width * scale + 2 * room + self.letter_gap * pen.rng.uniform(0.5, 1.5)
        return strokes

    def printed(self, letters: str, longest: int) -> list[Stroke]:
        pen = self.pen
        word = "".join(pen.pick(letters) for _ in range(pen.whole(1, longest)))
        return self.spelled(pen.pick(_WORD_FORMS).replace("w", word))

    def arrow(self) -> list[Stroke]:
        """One that stands for a word, real or synthetic, from x = 0 along y = 0."""
        pen, length = self.pen, self.pen.between(1.1, 4)
        if (samples := self.sources.glyphs.get(pen.pick(_ARROWS))) and pen.chance(0.6):
            ink = pen.pick(samples).ink()
            low, sides = ink.xy.min(axis=0), np.ptp(ink.xy, axis=0) + 1e-9
            size = np.array([length, np.clip(length * sides[1] / sides[0], 0.5, 1.4)])
            paths = [((xy - low) / sides - [0, 0.5]) * size for xy in ink.strokes]
        else:
            paths = pen.arrow(np.zeros(2), np.array([length, pen.rng.normal(0, 0.1)]), pen.between(0.3, 0.8))
        return [Stroke(xy, word=0) for xy in paths]

    def _mathematics(self, stacked: bool) -> list[Stroke]:
        """A real formula or, about as often, the same people's mathematics on one level, which is writing."""
        pen, sources = self.pen, self.sources
        scale = pen.between(0.75, 1.7)
        if pen.chance(0.35):
            return moved(
                [replace(s, kind=Kind.writing) for s in formula_of(pen.pick(sources.maths))], 0, scale
            )
        return moved(
            formula_of(pen.pick(sources.stacked_formulas if stacked else sources.formulas)), 0, scale
        )

    def formula(self, width: float) -> list[Stroke]:
        """Mathematics on a line of its own."""
        strokes, number = self._mathematics(self.pen.chance(0.3)), new_number()
        return [replace(stroke, line=number, word=-1, unit=1.0) for stroke in strokes]

    def _words(self, width: float, capitals: bool, first: bool) -> list[Stroke]:
        """A few real words from the middle of a line, or now and then a number or a sign."""
        pen = self.pen
        if pen.chance(self.maths / (1 + 2 * first)):
            strokes = min((self._mathematics(stacked=True) for _ in range(pen.whole(1, 2))), key=len)
            if bounds(strokes)[1][0] < width:
                return strokes
        if capitals or pen.chance(0.08):
            return (
                self.printed(string.ascii_uppercase, 7)
                if pen.chance(0.7 if capitals else 0.3)
                else self.printed(string.digits, 4)
            )
        if not first and pen.chance(0.06):
            return self.spelled(pen.pick("--=+&/:" * 2 + _RELATIONS + "↑↓"))
        if pen.chance(0.07):
            return self.spelled(pen.pick("AAAIIaaacenvx"))
        if not first and width > 6 and pen.chance(0.12):
            return self.arrow()
        for attempt in range(12):
            if line := straight_line(pen.pick(self.samples if attempt < 4 else pen.pick(self.sources.forms))):
                start = pen.whole(0, max(stroke.word for stroke in line)) if pen.chance(0.6) else 0
                lefts = [(s.xy[0, 0], s.word) for s in line if s.word >= start]
                last = max(word for left, word in lefts if left <= lefts[0][0] + width)
                return [Stroke(s.xy, word=s.word - start) for s in line if start <= s.word <= last]
        return []

    def phrase(self, width: float, capitals: bool = False, start: Sequence[Stroke] = ()) -> list[Stroke]:
        """One line from x = 0 along y = 0, of at least a word and, apart from that, no wider than `width`."""
        line: list[Stroke] = []
        left, number, fewest = 0.0, new_number(), 2 if start and width > 1 else 1
        while left < width:
            if not (words := start or self._words(width - left, capitals, not line)):
                continue
            first = 1 + max((stroke.word for stroke in line), default=-1)
            shift = np.array([left - bounds(words)[0][0], self.pen.rng.normal(0, 0.08)])
            line += [Stroke(s.xy + shift, s.kind, number, first + s.word) for s in words]
            left, start = bounds(line)[1][0] + self.word_gap * self.pen.rng.uniform(0.7, 1.4), ()
        beyond = min((stroke.word for stroke in line if stroke.xy[:, 0].max() > width), default=len(line))
        return [stroke for stroke in line if stroke.word < max(beyond, fewest)]

    def _stacked(self, lines: Sequence[Sequence[Stroke]]) -> list[Stroke]:
        """Lines under each other, a little askew."""
        strokes, y, rng = [], 0.0, self.pen.rng
        for line in lines:
            formulas = [stroke for stroke in line if stroke.kind == Kind.formula]
            (_, low), (_, high) = bounds(formulas) if formulas else np.zeros((2, 2))
            y -= max(self.pitch * line[0].unit / 2, high + rng.uniform(0, 0.8))
            shear, shift = np.array([[1, rng.normal(0, 0.008)], [0, 1]]), np.array([rng.normal(0, 0.3), y])
            strokes += [replace(stroke, xy=stroke.xy @ shear + shift) for stroke in line]
            y -= max(self.pitch * line[0].unit / 2 * rng.uniform(0.9, 1.15), rng.uniform(0, 0.8) - low)
        return strokes

    def paragraph(self, width: float, most: int = 4) -> list[Stroke]:
        pen, capitals = self.pen, self.pen.chance(0.08)
        lines = [self.phrase(width * pen.rng.uniform(0.5, 1.05), capitals) for _ in range(pen.whole(1, most))]
        if len(lines) > 1 and pen.chance(0.2):  # a small line, squeezed in
            small = moved(self.phrase(width * pen.between(0.3, 1.5)), scale=pen.between(0.2, 0.7))
            late = new_number() * pen.chance(0.5)
            indent = np.array([pen.pick([0, pen.rng.uniform(0, width / 2)]), 0])
            lines.insert(pen.whole(1, len(lines)), [replace(s, late=late) for s in moved(small, indent)])
        return self._stacked(lines)
