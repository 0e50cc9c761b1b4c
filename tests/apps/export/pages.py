"""Synthetic ink with a result that is true by construction, so that no model is needed."""

import numpy as np

from pyhwr import Block, Drawing, Line, Result, Word
from pyhwr.ink.direction import ORIENTATION_MATRICES
from tests.reader.test_pages import write


def box_of(strokes):
    xy = np.concatenate(strokes)
    return (*xy.min(axis=0).tolist(), *xy.max(axis=0).tolist())


class Note:
    """One page with y up, in x-heights. The ink is the same few words, whatever the text."""

    def __init__(self, turns=0):
        self.strokes, self.lines, self.blocks, self.drawings = [], [], [], []
        self.turns, self.y = turns, 0.0

    def _add(self, strokes):
        first = len(self.strokes)
        self.strokes += [stroke @ ORIENTATION_MATRICES[self.turns] for stroke in strokes]
        return box_of(self.strokes[first:]), tuple(range(first, len(self.strokes)))

    def block(self, text, kind="paragraph", **fields):
        first_line, first_stroke = len(self.lines), len(self.strokes)
        for row in text.split("\n"):
            inks = write(
                " ".join(["people", "think", "a"][n % 3] for n in range(len(row.split()))), 0, self.y
            )
            words = [Word(word, 1.0, *self._add(ink)) for word, ink in zip(row.split(), inks, strict=True)]
            self.lines.append(Line(row, tuple(words), (), 0, 90 * self.turns))
            self.y -= 5
        box, lines = box_of(self.strokes[first_stroke:]), tuple(range(first_line, len(self.lines)))
        self.blocks.append(Block(kind, text, 0, box, lines, **fields))
        return self

    def drawing(self, strokes, kind="drawing", room=0):
        self.y -= room
        self.drawings.append(Drawing(kind, 0, *self._add([np.add(s, [0, self.y]) for s in strokes])))
        self.y -= room / 2
        return self

    @property
    def result(self):
        return Result(tuple(self.lines), None, (), tuple(self.blocks), tuple(self.drawings), "up")
