"""Single characters, cut out of aligned lines. Lengths are in core heights."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from string import ascii_lowercase, ascii_uppercase, digits

import numpy as np

from pyhwr.hmm.topology import SPACE
from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import printed_character
from pyhwr.nnet.aligned import STATES_PER_CHARACTER, AlignedLine

_AGREEMENT = 0.8  # the share of points that a character's strokes and its aligned span have in common
_INTRUSION = 0.1  # other ink over or under its middle, as a share of its own points
_OUTLIER = 1.7  # times the usual width, height or length; such glyphs were mostly misaligned
_LIKE_THEIR_CAPITALS = "vwxz"
_FROM_FONT = frozenset(ascii_uppercase + digits + "$%&*+/=@")
_ENOUGH = 20  # real glyphs of a character, from which the font gives only a tenth


def full_alphabet(characters: Iterable[str]) -> tuple[str, ...]:
    """What synthetic lines can teach: the characters, and the font's if they are mostly Latin ones."""
    alphabet = {*characters, SPACE}
    is_latin = len(alphabet.intersection(ascii_lowercase)) >= 20
    return tuple(sorted(alphabet | _FROM_FONT if is_latin else alphabet))


def _apart(line: AlignedLine) -> Iterator[tuple[str, Ink]]:
    """The characters that have strokes of their own, and lack none, such as a dot that came later."""
    ink, stroke_of_point = line.ink, line.ink.stroke_of_point
    borders = line.begins[STATES_PER_CHARACTER::STATES_PER_CHARACTER]
    aligned = np.searchsorted(borders, np.arange(len(ink.xy)), "right")
    owner = aligned[(ink.starts[:-1] + ink.starts[1:] - 1) // 2]
    for number in np.unique(owner):
        own, spanned = owner[stroke_of_point] == number, aligned == number
        if line.text[number] == SPACE or (own & spanned).sum() < _AGREEMENT * (own | spanned).sum():
            continue
        x = ink.xy[:, 0]
        left, right = np.interp([0.2, 0.8], [0, 1], [x[own].min(), x[own].max()])
        if ((x > left) & (x < right) & ~own).sum() <= _INTRUSION * own.sum():
            yield line.text[number], ink.select(np.flatnonzero(owner == number))


def _usual(glyphs: list[Ink]) -> list[Ink]:
    sizes = [(*np.ptp(g.xy, axis=0), np.hypot(*np.diff(g.xy, axis=0).T).sum()) for g in glyphs]
    logs = np.log(np.array(sizes) + 0.4)  # the sizes of dots and the widths of stems mean nothing
    kept = (np.abs(logs - np.median(logs, axis=0)) < np.log(_OUTLIER)).all(axis=1)
    return [glyph for glyph, keep in zip(glyphs, kept, strict=True) if keep]


class Glyphs:
    """Real glyphs by character. Capitals, digits and signs of the alphabet also come from a font."""

    def __init__(self, lines: Iterable[AlignedLine], alphabet: Iterable[str]) -> None:
        font_characters = _FROM_FONT.intersection(alphabet)
        found = defaultdict(list)
        for line in lines:
            for character, glyph in _apart(line):
                found[character].append(glyph)
        self.real = {character: kept for character, glyphs in found.items() if (kept := _usual(glyphs))}
        for small in _LIKE_THEIR_CAPITALS:
            if small.upper() in {*self.real, *font_characters} and small in self.real:
                self.real[small.upper()] = self.real.get(small.upper(), []) + self.real[small][:_ENOUGH]
        self.font_characters = font_characters
        self.characters = sorted({*self.real, *font_characters})

    def draw(self, character: str, rng: np.random.Generator) -> Ink:
        real = self.real.get(character, [])
        if character in self.font_characters and rng.random() > min(len(real) / _ENOUGH, 0.9):
            return printed_character(character, rng)
        return real[rng.integers(len(real))]
