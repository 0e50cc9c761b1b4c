"""Synthetic lines, composed of real words and glyphs, with what corpora lack: capitals, numbers and names.

Lengths are in core heights.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.hmm.topology import SPACE
from pyhwr.ink.ink import Ink
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.glyphs import Glyphs

# The kinds of word that a line may have, and the share of such lines.
_LINES = {
    ("capitals",) * 6 + ("initials", "number"): 0.4,
    ("real",) * 6 + ("capitals", "initials", "name", "name", "number", "number"): 0.45,
    ("name", "printed", "printed", "number"): 0.15,
}
_MOST_WORDS = 5
# In the shapes of numbers and marked words, 9 is a run of digits and w a word.
_NUMBERS = ("9",) * 8 + ("9.9", "9,9", "9:9", "9-9", "9/9", "9%", "$9", "9+9", "9=9", "9*9", "9 = 9", "9 + 9")
_MARKED = (
    "w.",
    "w,",
    "w:",
    "w;",
    "w!",
    "w?",
    "w!",
    "w?",
    "(w)",
    '"w"',
    "w-w",
    "w/w",
    "w@w",
    "w & w",
    "w = w",
)
_MARKED_SHARE = 0.25
_LEAST_WIDTH = 0.5  # that a stem or a dot takes up


class _Style(NamedTuple):
    capital: float  # height
    spacing: float  # between letters


def joined(parts: Sequence[AlignedLine], gaps: np.ndarray, separator: str) -> AlignedLine:
    """The parts from left to right, with `gaps[i]` after part i."""
    xy, starts, begins = [], [], []
    left, points = 0.0, 0
    for part, gap in zip(parts, gaps, strict=True):
        xy.append(part.ink.xy + np.array([left - part.ink.xy[:, 0].min(), 0]))
        starts.append(part.ink.starts[:-1] + points)
        if separator and points:
            begins.append(points - np.array([0.9, 0.5]))
        begins.append(part.begins + points)
        left, points = xy[-1][:, 0].max() + gap, points + len(part.ink.xy)
    ink = Ink(np.concatenate(xy), np.concatenate([*starts, [points]]))
    return AlignedLine(ink, separator.join(part.text for part in parts), np.concatenate(begins))


class Composer:
    def __init__(self, lines: Sequence[AlignedLine], alphabet: Sequence[str]) -> None:
        self.lines, self.glyphs = lines, Glyphs(lines, alphabet)
        self.vocabulary = sorted({word for line in lines for word in line.text.split() if word.isalpha()})
        self.capitals, self.small, self.digits = (
            list(filter(test, self.glyphs.characters)) or ["?"]
            for test in (str.isupper, str.islower, str.isdigit)
        )

    def _word(self, kind: str, rng: np.random.Generator) -> str:
        def run(characters: list[str], longest: int) -> str:
            return "".join(rng.choice(characters, rng.integers(1, longest + 1)))

        if kind == "number":
            return run(self.digits, 4)
        if kind == "initials":
            return run(self.capitals, 5)
        known = self.vocabulary and rng.random() < 0.8
        word = self.vocabulary[rng.integers(len(self.vocabulary))] if known else run(self.small, 7)
        if kind == "name":
            return run(self.capitals, 1) + word[1:].lower()
        return word.upper() if kind == "capitals" else word

    def _glyph(self, character: str, style: _Style, rng: np.random.Generator) -> AlignedLine:
        ink = self.glyphs.draw(character, rng)
        xy = ink.xy
        if character.isupper() or character.isdigit():
            height = style.capital * np.exp(0.06 * rng.standard_normal())
            xy = (xy - xy.min(axis=0)) * height / max(np.ptp(xy[:, 1]), 0.5)
        return AlignedLine(ink.moved_to(xy), character, np.array([0, (len(xy) - 1) / 2]))

    def _spelled(self, kind: str, style: _Style, rng: np.random.Generator) -> list[AlignedLine]:
        """A word or a few, without the characters that have no glyph."""
        shape = rng.choice(
            _NUMBERS if kind == "number" else _MARKED if rng.random() < _MARKED_SHARE else ["w"]
        )
        text = "".join(self._word(kind, rng) if sign in "9w" else sign for sign in shape)
        words = []
        for word in text.split():
            if glyphs := [self._glyph(c, style, rng) for c in word if c in self.glyphs.characters]:
                room = np.array([max(_LEAST_WIDTH - np.ptp(g.ink.xy[:, 0]), 0) / 2 for g in glyphs])
                gaps = style.spacing + room + np.append(room[1:], 0) + rng.normal(0, 0.1, len(glyphs))
                words.append(joined(glyphs, gaps, ""))
        return words

    def line(self, rng: np.random.Generator) -> AlignedLine | None:
        kinds = list(_LINES)[rng.choice(len(_LINES), p=list(_LINES.values()))]
        style = _Style(rng.uniform(1.3, 2.1), rng.uniform(0.05, 0.6))
        source, words = self.lines[int(rng.integers(len(self.lines)))], []
        for kind in rng.choice(kinds, rng.integers(1, _MOST_WORDS + 1)):
            if kind == "real":
                words.append(source.words(int(rng.integers(source.num_words)), 1))
            else:
                words += self._spelled(kind, style, rng)
        gaps = style.spacing + rng.uniform(0.7, 1.6) * rng.uniform(0.8, 1.4, len(words))
        return joined(words, gaps, SPACE) if words else None
