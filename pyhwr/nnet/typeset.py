"""Synthetic lines of given texts, set in one writer's isolated characters and words.

An isolated sample has lost its size and its place on the line, so type's conventions give them back.
Lengths are in core heights.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.hmm.topology import SPACE
from pyhwr.ink.ink import Ink
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.compose import joined


class _Box(NamedTuple):
    """A character fills it in height or in width. Above 1, a top of 2 is the writer's capital height."""

    bottom: float
    top: float
    width: float = 2.4


_TALL = _Box(0, 2)
_BOXES = {
    character: box
    for characters, box in {
        "acemnorsuvwxz": _Box(0, 1),
        "gpqy": _Box(-0.8, 1),
        "i": _Box(0, 1.6),
        "j": _Box(-0.8, 1.6),
        "()[]{}|/\\$": _Box(-0.25, 2.2),
        "@": _Box(-0.15, 1.6),
        "+<>": _Box(0.1, 1.25, 1.3),
        "=": _Box(0.25, 1, 1.1),
        "-~": _Box(0.4, 0.8, 0.9),
        "_": _Box(-0.3, 0.05, 1.2),
        ".": _Box(0, 0.14, 0.14),
        ",": _Box(-0.4, 0.2, 0.4),
        ":": _Box(0.05, 0.95, 0.4),
        ";": _Box(-0.4, 0.95, 0.5),
        "'\"`": _Box(1.4, 2.1, 0.6),
        "^*": _Box(0.9, 2, 1.1),
    }.items()
    for character in characters
}
_LEAST_WIDTH = 0.45  # that a stem or a dot takes up
_WORD_SHARE = 0.4  # of lines, in which real words take the place of the text's
_ENOUGH_CHARACTERS = 30  # kinds, for a writer to set a line
_PIECE = re.compile(r"(?<![A-Za-z'])[a-z]{3,}|.")
# The size of a word with no ascender or descender is a guess.
_WORD_OF_KNOWN_SIZE = re.compile(r"(?=.*[bdfghklpqy])(?=.*[aeounm])[A-Za-z][a-z]{2,8}")


class Typesetter:
    def __init__(self, samples: Sequence[AlignedLine], writers: Sequence[str], texts: Sequence[str]) -> None:
        """It keeps the samples that are one character or one word. `writers` has the writer of each."""
        self.texts = texts
        self.anyones: dict[str, list[Ink]] = defaultdict(list)
        hands: dict[str, dict[str, list[Ink]]] = defaultdict(lambda: defaultdict(list))
        words: dict[str, list[AlignedLine]] = defaultdict(list)
        for sample, writer in zip(samples, writers, strict=True):
            if len(sample.text) == 1:
                hands[writer][sample.text].append(sample.ink)
                self.anyones[sample.text].append(sample.ink)
            elif _WORD_OF_KNOWN_SIZE.fullmatch(sample.text):
                words[writer].append(sample)
        self.hands = [hand for hand in hands.values() if len(hand) >= _ENOUGH_CHARACTERS] or [self.anyones]
        self.words = list(words.values())

    def _glyph(
        self, character: str, inks: list[Ink], capital: float, rng: np.random.Generator
    ) -> AlignedLine:
        ink, (bottom, top, width) = inks[rng.integers(len(inks))], _BOXES.get(character, _TALL)
        if character in "ij" and ink.num_strokes == 1:
            top = 1.0  # no dot
        bottom, top = (y if y <= 1 else 1 + (y - 1) * (capital - 1) for y in (bottom, top))
        low, high = ink.xy.min(axis=0), ink.xy.max(axis=0)
        scale = np.exp(rng.normal(0, 0.08)) / max(*((high - low) / (width, top - bottom)), 1e-3)
        xy = (ink.xy - (low + high) / 2) * scale + (0, (bottom + top) / 2 + rng.normal(0, 0.06))
        return AlignedLine.unaligned(ink.moved_to(xy), character)

    def line(self, rng: np.random.Generator) -> AlignedLine | None:
        """A random text, without the characters of which there is no sample."""
        hand, capital, spacing = (
            self.hands[rng.integers(len(self.hands))],
            *rng.uniform((1.4, 0.05), (2.2, 0.55)),
        )
        real = self.words[rng.integers(len(self.words))] if self.words and rng.random() < _WORD_SHARE else []
        words = []
        for word in self.texts[int(rng.integers(len(self.texts)))].split():
            parts = []
            for piece in _PIECE.findall(word):
                if real and len(piece) > 1:
                    parts.append(real[rng.integers(len(real))])
                    continue
                for character in piece:
                    if inks := hand.get(character) or self.anyones.get(character):
                        parts.append(self._glyph(character, inks, capital, rng))
            if parts:
                room = np.array([max(_LEAST_WIDTH - np.ptp(part.ink.xy[:, 0]), 0) / 2 for part in parts])
                gaps = spacing + room + np.append(room[1:], 0) + rng.normal(0, 0.09, len(parts))
                words.append(joined(parts, gaps, ""))
        gaps = 1.5 * spacing + rng.uniform(0.7, 1.7) * rng.uniform(0.8, 1.4, len(words))
        return joined(words, gaps, SPACE) if words else None
