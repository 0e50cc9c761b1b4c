"""Synthetic lines: given texts pasted from one writer's real glyphs and words, and real lines with accents.

Lengths are in core heights.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from pyhwr.hmm.topology import SPACE
from pyhwr.ink.synthetic import printed_character
from pyhwr.nnet.accents import Accents
from pyhwr.nnet.aligned import AlignedLine, joined
from pyhwr.nnet.glyphs import FROM_FONT, LONGEST_RUN, Glyph, Hand, bent_arrows, collect_hands, has_known_size
from pyhwr.nnet.letters import parts_of
from pyhwr.nnet.type_boxes import in_its_box

T = TypeVar("T")

_ENOUGH_CHARACTERS = 25  # kinds, for a writer to set a line
_ENOUGH_GLYPHS = 20  # of a character, from which the font gives none
_LIKE_THEIR_CAPITALS = "vwxz"
_OWN_SHARE = 0.9  # of glyphs; the others come from anyone, so that a writer's one bad sample does no harm
_RUN_SHARE = 0.7  # how often a run of joined letters is taken where the writer has one
_WORD_SHARE = 0.25  # of lines, in which real words take the place of the text's
_ACCENTED_SHARE = 0.14  # of lines, which are real ones with accents added
_LETTERS_PER_ACCENT = 7
_LEAST_WIDTH = 0.45  # that a stem or a dot takes up
_PLAIN_WORD = re.compile(r"[^\W\d_]{3,}")


class _Style(NamedTuple):
    hand: Hand
    capital_height: float
    spacing: float  # between letters


def _any_of(items: Sequence[T], rng: np.random.Generator) -> T:
    return items[int(rng.integers(len(items)))]


class Composer:
    def __init__(
        self,
        lines: Sequence[AlignedLine],
        writers: Sequence[str],
        texts: Sequence[str],
        alphabet: Iterable[str] = (),
        emphasis: Mapping[str, float] | None = None,
    ) -> None:
        """`writers` has the writer of each line, and `emphasis` a factor on how often each sets a line.

        The font may add the capitals, digits and signs of `alphabet`.
        """
        self.texts, self.accents, self.font = texts, Accents(lines), FROM_FONT.intersection(alphabet)
        hands = collect_hands(lines, writers)
        self.anyones: dict[str, list[Glyph]] = defaultdict(list)
        for hand in hands.values():
            for text, glyphs in hand.glyphs.items():
                self.anyones[text] += glyphs if len(text) == 1 else []
        for small in _LIKE_THEIR_CAPITALS:
            if small.upper() in self.font:
                self.anyones[small.upper()] += self.anyones[small][:_ENOUGH_GLYPHS]
        if self.anyones["ß"]:  # its own samples were drawn with a mouse
            self.anyones["ß"] += self.anyones["β"]
        if self.anyones["↳"]:  # and these are mostly hooks
            self.anyones["↳"] += bent_arrows(self.anyones["→"])
        full = {name: hand for name, hand in hands.items() if hand.characters >= _ENOUGH_CHARACTERS}
        full = full or {"": Hand(self.anyones)}
        # A writer with more glyphs sets more lines, but far less than in proportion.
        weights = np.sqrt([1 + sum(map(len, hand.glyphs.values())) for hand in full.values()])
        weights *= [(emphasis or {}).get(name, 1.0) for name in full]
        self.hands, self.hand_shares = list(full.values()), weights / weights.sum()
        self.words = [hand.words for hand in hands.values() if hand.words]

        written = {character for character, glyphs in self.anyones.items() if glyphs} | self.font
        self.accented_forms: dict[str, list[str]] = defaultdict(list)
        for character in sorted({character for text in texts for character in text}):
            if self.accents.can_set(character) and (base := parts_of(character)[0]) in written:
                self.accented_forms[base].append(character)
        self.characters = written.union(*self.accented_forms.values())
        plain = (line for line in lines if line.cuts and line.text.isascii() and has_known_size(line))
        self.plain_lines = list(plain) if self.accented_forms else []

    def _character(self, character: str, style: _Style, rng: np.random.Generator) -> AlignedLine:
        own, anyones = style.hand.glyphs.get(character), self.anyones[character]
        if character in self.font and rng.random() * _ENOUGH_GLYPHS >= len(anyones):
            glyph = Glyph(AlignedLine.unaligned(printed_character(character, rng), character), False)
        else:
            glyph = _any_of(own if own and rng.random() < _OWN_SHARE else anyones, rng)
        line = replace(glyph.line, text=character)
        if glyph.sized and not (character.isupper() or character.isdigit()):
            return line
        return replace(line, ink=in_its_box(line.ink, character, style.capital_height, rng))

    def _glyphs(self, word: str, style: _Style, rng: np.random.Generator) -> Iterator[AlignedLine]:
        while word:
            runs = (
                style.hand.glyphs.get(word[:length]) for length in range(min(LONGEST_RUN, len(word)), 1, -1)
            )
            run = next((found for found in runs if found and rng.random() < _RUN_SHARE), None)
            glyph = _any_of(run, rng).line if run else self._character(word[0], style, rng)
            yield glyph
            word = word[len(glyph.text) :]

    def _word(self, word: str, style: _Style, rng: np.random.Generator) -> AlignedLine:
        accented = {
            place: letter
            for place, letter in enumerate(word)
            if letter in self.accented_forms.get(parts_of(letter)[0], ())
        }
        plain = "".join(
            parts_of(letter)[0] if place in accented else letter for place, letter in enumerate(word)
        )
        glyphs = list(self._glyphs(plain, style, rng))
        room = np.array([max(_LEAST_WIDTH - np.ptp(glyph.ink.xy[:, 0]), 0) / 2 for glyph in glyphs])
        gaps = style.spacing + room + np.append(room[1:], 0) + rng.normal(0, 0.09, len(glyphs))
        line = joined(glyphs, gaps, "")
        return self.accents.set_on(line, accented, rng) if accented else line

    def _pasted(self, text: str, rng: np.random.Generator) -> AlignedLine | None:
        hand = self.hands[rng.choice(len(self.hands), p=self.hand_shares)]
        style = _Style(hand, *rng.uniform((1.3, 0.03), (2.2, 0.55)))
        real = (hand.words or _any_of(self.words, rng)) if self.words and rng.random() < _WORD_SHARE else []
        words = [
            _any_of(real, rng)
            if real and word.isascii() and word.islower() and _PLAIN_WORD.fullmatch(word)
            else self._word(word, style, rng)
            for word in "".join(c for c in text if c == SPACE or c in self.characters).split()
        ]
        gaps = 1.5 * style.spacing + rng.uniform(0.6, 1.7) * rng.uniform(0.8, 1.4, len(words))
        return joined(words, gaps, SPACE) if words else None

    def _with_accents(self, line: AlignedLine, rng: np.random.Generator) -> AlignedLine:
        """On random letters, so that only the ink can tell where they are."""
        places = [place for place, letter in enumerate(line.text) if letter in self.accented_forms]
        chosen = rng.permutation(places)[: 1 + len(line.text) // _LETTERS_PER_ACCENT].tolist()
        letters = {place: _any_of(self.accented_forms[line.text[place]], rng) for place in chosen}
        return self.accents.set_on(line, letters, rng)

    def line(self, rng: np.random.Generator) -> AlignedLine | None:
        """A text loses the characters that cannot be set, and is None if nothing is left."""
        if self.plain_lines and rng.random() < _ACCENTED_SHARE:
            return self._with_accents(_any_of(self.plain_lines, rng), rng)
        return self._pasted(_any_of(self.texts, rng), rng)
