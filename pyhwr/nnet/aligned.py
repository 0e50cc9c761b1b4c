"""Lines of ink with the place of each character."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.features.extract import features_of_normalized, normalized
from pyhwr.features.frontend import FrontEnd
from pyhwr.hmm.align import Span
from pyhwr.hmm.topology import SPACE
from pyhwr.ink.ink import Ink

STATES_PER_CHARACTER = 2


@dataclass(frozen=True, eq=False)
class AlignedLine:
    """Normalised ink, and where in it each state of its text begins. That holds under any distortion."""

    ink: Ink
    text: str
    begins: np.ndarray  # (2 · characters,) as fractional indices of the ink's points
    # The character and the stroke that begin each word which stands clear, and those after the last.
    cuts: Sequence[tuple[int, int]] = field(default=())

    @classmethod
    def of(cls, ink: Ink, spans: Sequence[Span], frontend: FrontEnd) -> "AlignedLine":
        ink = normalized(ink, frontend)
        path = features_of_normalized(ink, frontend).path
        if not spans or spans[-1].stop != len(path.xy):
            raise InputError("its alignment has another length than its ink. Align it again.")
        frames = np.array([(start, (start + stop) // 2) for _, start, stop in spans])
        cuts = [(0, 0)]
        for number, span in enumerate(spans):
            if span.text == SPACE and not path.pen_down[middle := frames[number, 1]]:
                stroke = int(np.searchsorted(ink.starts, path.origin[middle]))
                if cuts[-1][1] < stroke < ink.num_strokes:
                    cuts.append((number + 1, stroke))
        cuts.append((len(spans) + 1, ink.num_strokes))
        text = "".join(span.text for span in spans)
        return cls(Ink(ink.xy, ink.starts), text, path.origin[frames.ravel()], cuts)

    @classmethod
    def unaligned(cls, ink: Ink, text: str) -> "AlignedLine":
        """Normalised ink with its states spread evenly, which is enough for the sequence criterion."""
        states = STATES_PER_CHARACTER * len(text)
        return cls(Ink(ink.xy, ink.starts), text, np.arange(states) * ((len(ink.xy) - 1) / states))

    @property
    def num_words(self) -> int:
        return len(self.cuts) - 1

    def words(self, first: int, count: int) -> "AlignedLine":
        (start, stroke), (stop, end_stroke) = self.cuts[first], self.cuts[min(first + count, self.num_words)]
        ink = self.ink.select(range(stroke, end_stroke))
        begins = self.begins[STATES_PER_CHARACTER * start : STATES_PER_CHARACTER * (stop - 1)]
        begins = (begins - self.ink.starts[stroke]).clip(0, len(ink.xy) - 1)
        return AlignedLine(ink, self.text[start : stop - 1], begins)
