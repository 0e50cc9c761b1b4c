"""What synthetic lines are pasted from: each writer's characters, runs of joined letters, and words.

Lengths are in core heights.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from string import ascii_lowercase, ascii_uppercase, digits
from typing import NamedTuple

import numpy as np

from pyhwr.hmm.topology import SPACE
from pyhwr.ink.ink import Ink
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.network import STATES_PER_CHARACTER

LONGEST_RUN = 5  # letters
FROM_FONT = frozenset(ascii_uppercase + digits + "$%&*+/=@")

_OVERLAP = 0.5  # of the narrower one's width, from which two strokes are of one glyph
_LEAST_WIDTH = 0.3  # that a stem or a dot counts as, so that it can overlap
_PURITY = 0.7  # the share of a character's aligned points that lie in its glyph
_OUTLIER = 1.7  # times the usual width, height or length; such glyphs were mostly misaligned
_SMALL_LETTERS = 6  # that a line needs for its size to be known
# The size of a word with no ascender or descender is a guess.
_WORD_OF_KNOWN_SIZE = re.compile(r"(?=.*[bdfghklpqy])(?=.*[aeounm])[A-Za-z][a-z]{2,8}")


class Glyph(NamedTuple):
    """sized: it has its true size and height on the line, which an isolated sample has lost."""

    line: AlignedLine
    sized: bool


@dataclass
class Hand:
    """One writer's glyphs by their text, and whole words."""

    glyphs: dict[str, list[Glyph]] = field(default_factory=lambda: defaultdict(list))
    words: list[AlignedLine] = field(default_factory=list)

    @property
    def characters(self) -> int:
        return sum(len(text) == 1 for text in self.glyphs)


def full_alphabet(characters: Iterable[str]) -> tuple[str, ...]:
    """What synthetic lines can teach: the characters, and the font's if they are mostly Latin ones."""
    alphabet = {*characters, SPACE}
    is_latin = len(alphabet.intersection(ascii_lowercase)) >= 20
    return tuple(sorted(alphabet | FROM_FONT if is_latin else alphabet))


def has_known_size(line: AlignedLine) -> bool:
    return sum(map(str.islower, line.text)) >= _SMALL_LETTERS


def _columns(line: AlignedLine) -> np.ndarray:
    """(strokes,) a number for each group of strokes that lie over one another, rising from left to right."""
    x, starts = line.ink.xy[:, 0], line.ink.starts[:-1]
    left, right = np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)
    padding = np.maximum(_LEAST_WIDTH - (right - left), 0) / 2
    left, right = left - padding, right + padding
    column, number, begin, end = np.zeros(len(starts), np.int64), -1, -np.inf, -np.inf
    for stroke in np.argsort(left):
        if end - left[stroke] < _OVERLAP * min(right[stroke] - left[stroke], end - begin):
            number, begin = number + 1, left[stroke]
        column[stroke], end = number, max(end, right[stroke])
    return column


def cut_glyphs(line: AlignedLine) -> Iterator[AlignedLine]:
    """The characters, and runs of them, that stand apart from the rest with all their dots and bars."""
    column = _columns(line)
    points = np.zeros((len(line.text), column.max() + 1))
    np.add.at(points, (line.character_of_point, column[line.ink.stroke_of_point]), 1)
    owner, is_written = points.argmax(axis=1), np.array([character != SPACE for character in line.text])
    is_clear = points.max(axis=1) > _PURITY * points.sum(axis=1)
    # A column that no character owns is a piece of a glyph beside it.
    is_owned = np.r_[True, np.isin(np.arange(column.max() + 1), owner[is_written]), True]
    for number in np.flatnonzero(is_owned[:-2] & is_owned[1:-1] & is_owned[2:]):
        places = np.flatnonzero(is_written & (owner == number))
        first, stop = places[0], places[-1] + 1
        if (
            stop - first == len(places) <= LONGEST_RUN
            and is_clear[places].all()
            and points[places, number].sum() > _PURITY * points[:, number].sum()
        ):
            own = np.flatnonzero(column[line.ink.stroke_of_point] == number)
            begins = line.begins[STATES_PER_CHARACTER * first : STATES_PER_CHARACTER * stop]
            begins = np.interp(begins, own, np.arange(len(own)))
            yield AlignedLine(line.ink.select_points(own), line.text[first:stop], begins)


def _usual(glyphs: list[Glyph]) -> np.ndarray:
    """(glyphs,) bool: whether each has about the size of the others."""
    inks = [glyph.line.ink for glyph in glyphs]
    sizes = [(*np.ptp(ink.xy, axis=0), np.hypot(*np.diff(ink.xy, axis=0).T).sum()) for ink in inks]
    logs = np.log(np.array(sizes) + 0.4)  # the sizes of dots and the widths of stems mean nothing
    return (np.abs(logs - np.median(logs, axis=0)) < np.log(_OUTLIER)).all(axis=1)


def collect_hands(lines: Sequence[AlignedLine], writers: Sequence[str]) -> dict[str, Hand]:
    """By writer: from isolated characters and words, and from the lines that have been aligned."""
    hands: dict[str, Hand] = defaultdict(Hand)
    cut: dict[str, list[tuple[str, Glyph]]] = defaultdict(list)
    for line, writer in zip(lines, writers, strict=True):
        if len(line.text) == 1:
            hands[writer].glyphs[line.text].append(Glyph(line, False))
        elif _WORD_OF_KNOWN_SIZE.fullmatch(line.text):
            hands[writer].words.append(line)
        if not line.cuts:
            continue
        sized = has_known_size(line)
        for piece in cut_glyphs(line):
            if len(piece.text) == 1 or (sized and piece.text.isalpha()):
                cut[piece.text].append((writer, Glyph(piece, sized)))
        if sized and line.num_words > 1:
            words = (line.words(number, 1) for number in range(line.num_words))
            hands[writer].words += [word for word in words if word.text.isalpha()]
    for text, found in cut.items():
        for (writer, glyph), is_usual in zip(found, _usual([glyph for _, glyph in found]), strict=True):
            if is_usual:
                hands[writer].glyphs[text].append(glyph)
    return dict(hands)


def bent_arrows(arrows: Iterable[Glyph]) -> Iterator[Glyph]:
    """A `↳` from each `→` that begins at its tail: the pen first comes down from above."""
    rng = np.random.default_rng(0)
    for ink in (glyph.line.ink for glyph in arrows):
        width, (shaft, *head) = np.ptp(ink.xy[:, 0]), ink.strokes
        if shaft[0, 0] - ink.xy[:, 0].min() < 0.1 * width:
            top = shaft[0] + width * np.array([rng.normal(0, 0.1), rng.uniform(0.4, 1.6)])
            bent = Ink.from_strokes(
                [np.vstack([np.linspace(top, shaft[0], 10, endpoint=False), shaft]), *head]
            )
            yield Glyph(AlignedLine.unaligned(bent, "↳"), False)
