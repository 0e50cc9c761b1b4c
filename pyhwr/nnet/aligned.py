"""Lines of ink with the place of each character."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.features.extract import features_of_normalized, normalized_in_order, ready_for_features
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.normalize.resample import Trajectory
from pyhwr.hmm.align import Span
from pyhwr.hmm.model import Model
from pyhwr.hmm.topology import SPACE
from pyhwr.ink.ink import Ink
from pyhwr.lm.tokens import normalize_spacing
from pyhwr.nnet.label_scores import LabelScores
from pyhwr.nnet.network import STATES_PER_CHARACTER, SUBSAMPLING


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
        ink = ready_for_features(ink, frontend)
        path = features_of_normalized(ink, frontend).path
        if not spans or spans[-1].stop != len(path.xy):
            raise InputError("its alignment has another length than its ink. Align it again.")
        return cls._along(ink, path, spans)

    @classmethod
    def by_network(cls, ink: Ink, text: str, model: Model) -> "AlignedLine":
        """`ink` is normalised."""
        assert model.frontend is not None
        features = features_of_normalized(ink, model.frontend)
        frames = LabelScores.of(model, features.matrix, text).durations(text)[1].astype(np.int64)
        borders = np.minimum(SUBSAMPLING * np.append(0, frames.cumsum()), len(features.matrix)).tolist()
        return cls._along(ink, features.path, list(map(Span, text, borders, borders[1:])))

    @classmethod
    def _along(cls, ink: Ink, path: Trajectory, spans: Sequence[Span]) -> "AlignedLine":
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

    @classmethod
    def transcribed(cls, ink: Ink, text: str, frontend: FrontEnd) -> "AlignedLine":
        """A corpus's line, normalised as a reader would, and not aligned yet."""
        if not text:
            raise InputError("the transcript is empty.")
        return cls.unaligned(normalized_in_order(ink, frontend)[0], normalize_spacing(text))

    @property
    def num_words(self) -> int:
        return len(self.cuts) - 1

    @cached_property
    def character_of_point(self) -> np.ndarray:
        """(points,) the place in the text that each point is aligned to."""
        borders = self.begins[STATES_PER_CHARACTER::STATES_PER_CHARACTER]
        return np.searchsorted(borders, np.arange(len(self.ink.xy)), "right")

    def words(self, first: int, count: int) -> "AlignedLine":
        (start, stroke), (stop, end_stroke) = self.cuts[first], self.cuts[min(first + count, self.num_words)]
        ink = self.ink.select(range(stroke, end_stroke))
        begins = self.begins[STATES_PER_CHARACTER * start : STATES_PER_CHARACTER * (stop - 1)]
        begins = (begins - self.ink.starts[stroke]).clip(0, len(ink.xy) - 1)
        return AlignedLine(ink, self.text[start : stop - 1], begins)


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
