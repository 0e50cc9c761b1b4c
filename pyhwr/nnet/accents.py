"""Setting real accents on real letters. Lengths are in core heights.

Marks are cut from aligned lines that have them. A diaeresis is made of two real dots or acute accents, and
a cedilla of a real hook or comma-like accent, so neither needs ink of its own.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from pyhwr.hmm.topology import SPACE
from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import stroke_boxes
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.glyphs import has_known_size
from pyhwr.nnet.letters import parts_of

GRAVE, ACUTE, CIRCUMFLEX, TILDE, DIAERESIS, HOOK, CEDILLA = "\u0300\u0301\u0302\u0303\u0308\u0309\u0327"
DOT = "\u0307"

_WIDEST, _TALLEST = 1.8, 1.1  # of a mark
_LOWEST = 0.9  # that the bottom of a mark over a small letter lies
_REACH = 0.8  # from the middle of a letter to that of its mark
_LARGEST_DOT = 0.35
_FEWEST_MARKS = 3  # of a kind, for it to be set
_AT_ONCE = 0.6  # the share of lines whose marks follow their letter's stroke; others wait for the word's end


def _body(line: AlignedLine, place: int) -> tuple[int, np.ndarray] | None:
    """A character's main stroke, and the (points, 2) of it that are aligned to the character."""
    own = (line.character_of_point == place) & (
        line.ink.xy[:, 1] < (1.3 if line.text[place].islower() else 9)
    )
    if own.sum() < 2:
        return None
    stroke = int(np.bincount(line.ink.stroke_of_point[own]).argmax())
    return stroke, line.ink.xy[own & ((line.ink.stroke_of_point == stroke) | line.text[place].isupper())]


def _middle(points: np.ndarray) -> float:
    return (points[:, 0].min() + points[:, 0].max()) / 2


def _marks_over(ink: Ink, x: float) -> np.ndarray:
    """The numbers of the small, high strokes near x."""
    low, high = stroke_boxes(ink)
    is_small = (high - low < (_WIDEST, _TALLEST)).all(axis=1)
    return np.flatnonzero(is_small & (low[:, 1] > _LOWEST) & (abs((low + high)[:, 0] / 2 - x) < _REACH))


def _cut_marks(line: AlignedLine) -> Iterator[tuple[str, np.ndarray]]:
    """Marks that are alone over a small letter, as (points, 2) with their bottom's middle at the origin."""
    parts = [character + DOT if character == "i" else parts_of(character) for character in line.text]
    for place, letter in enumerate(parts):
        base, marks = letter[0], letter[1:]
        neighbours = "".join(parts[max(place - 1, 0) : place] + parts[place + 1 : place + 2])
        is_alone = len(marks) == 1 and neighbours.isascii() and "t" not in neighbours
        if is_alone and base in "aeiouy" and (body := _body(line, place)):
            found = _marks_over(line.ink, _middle(body[1]))
            if len(found) == 1:
                points = line.ink.select(found).xy
                if (marks[0] == DOT) == (np.ptp(points, axis=0).max() < _LARGEST_DOT):
                    yield marks[0], points - (_middle(points), points[:, 1].min())


class Accents:
    def __init__(self, lines: Iterable[AlignedLine]) -> None:
        found = defaultdict(list)
        for line in lines:
            if line.cuts and has_known_size(line) and not line.text.isascii():
                for mark, points in _cut_marks(line):
                    found[mark].append(points)
        self.marks = {mark: strokes for mark, strokes in found.items() if len(strokes) >= _FEWEST_MARKS}
        self.kinds = self.marks.keys() & {GRAVE, ACUTE, CIRCUMFLEX, TILDE}
        if self.marks.keys() >= {DOT, ACUTE, HOOK}:
            self.kinds |= {DIAERESIS, CEDILLA}

    def can_set(self, character: str) -> bool:
        parts = parts_of(character)
        return len(parts) == 2 and parts[0].isascii() and parts[1] in self.kinds

    def _real(self, mark: str, rng: np.random.Generator) -> np.ndarray:
        return self.marks[mark][rng.integers(len(self.marks[mark]))] * np.exp(rng.normal(0, 0.2))

    def _diaeresis(self, rng: np.random.Generator) -> list[np.ndarray]:
        """Two dots, two short strokes or, as some write it, one bar."""
        style, half_gap = rng.random(), rng.uniform(0.12, 0.4)
        if style < 0.06:
            return [self._real(TILDE, rng) * (1, 0.3)]
        mark, scale = (DOT, (1.0, 1.0)) if style < 0.65 else (ACUTE, (rng.uniform(0, 0.5), 0.7))
        return [self._real(mark, rng) * scale + rng.normal((side * half_gap, 0), 0.05) for side in (-1, 1)]

    def _placed(self, mark: str, body: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
        if mark == CEDILLA:
            stroke = self._real(HOOK if rng.random() < 0.6 else ACUTE, rng)
            stroke = stroke if stroke[0, 1] >= stroke[-1, 1] else stroke[::-1]
            top = body[:, 1].min() + rng.normal(0.05, 0.12)
            return [stroke + np.array([_middle(body) + rng.normal(0, 0.12), top - stroke[:, 1].max()])]
        origin = _middle(body) + rng.normal(0.1, 0.2), max(body[:, 1].max(), 0.8) + rng.uniform(0.12, 0.65)
        strokes = self._diaeresis(rng) if mark == DIAERESIS else [self._real(mark, rng)]
        return [stroke + origin for stroke in strokes]

    def set_on(self, line: AlignedLine, letters: Mapping[int, str], rng: np.random.Generator) -> AlignedLine:
        """The line with the letter at each of these places accented, if it can be found in the ink."""
        strokes = [(float(number), stroke) for number, stroke in enumerate(line.ink.strokes)]
        text, at_once, dots = list(line.text), rng.random() < _AT_ONCE, set()
        for place, letter in sorted(letters.items()):
            if not (body := _body(line, place)):
                continue
            stroke, points = body
            if text[place] == "i":
                dots.update(_marks_over(line.ink, _middle(points)).tolist()[:1])
            last = place if at_once else (line.text + SPACE).index(SPACE, place) - 1
            after = max(stroke, *line.ink.stroke_of_point[line.character_of_point == last][-1:], 0)
            strokes += [(after + 0.5, mark) for mark in self._placed(parts_of(letter)[1], points, rng)]
            text[place] = letter
        in_order = sorted(strokes, key=lambda timed: timed[0])
        ink = Ink.from_strokes(stroke for time, stroke in in_order if time not in dots)
        return AlignedLine.unaligned(ink, "".join(text))
