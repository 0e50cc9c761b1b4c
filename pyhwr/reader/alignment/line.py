"""Aligning one line of ink to its text."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import frame_scores
from pyhwr.decoder.options import TUNED, SearchOptions
from pyhwr.features.extract import normalized_in_order
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.tracing import TracedFeatures, traced_features
from pyhwr.hmm.align import best_alignment, character_spans
from pyhwr.hmm.forward_backward import Beams
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import load_model, packed_search_settings
from pyhwr.ink.ink import Ink
from pyhwr.lm.tokens import normalize_spacing
from pyhwr.nnet.criterion import given_scores, sequence_loss
from pyhwr.reader.alignment.cuts import character_of_rows

MAX_CHARACTERS = 2000  # of a line
# Cramped writing gets too few frames for its letters, so a line that fits badly is tried again enlarged.
_GOOD_FIT, _ENLARGED, _MOST_ENLARGED = -0.8, 1.6, 12.0
_SPARE_FRAMES = 1.3  # for each state of the transcript
_LEAST_SCORE = -200.0  # below a frame's best, so that even a wrong transcript has a path
_NO_PRUNING = Beams(np.inf, np.inf)


class AlignedLine(NamedTuple):
    words: list[str]
    fit: float  # the log posterior of the text, per character
    character_of_point: np.ndarray  # (points,) counted through the words, without the spaces


class _Attempt(NamedTuple):
    fit: float
    traced: TracedFeatures
    scores: np.ndarray


@dataclass(frozen=True)
class LineAligner:
    model: Model
    frontend: FrontEnd
    acoustic_scale: float

    @classmethod
    def load(cls, name: Path | None) -> "LineAligner":
        model = load_model(name)
        if model.frontend is None:
            raise InputError(f"{name}: was trained on another program's features. Align them with gmm-align.")
        settings = packed_search_settings(name) or TUNED.get(model.emission.kind, {})
        return cls(model, model.frontend, settings.get("acoustic_scale", SearchOptions.acoustic_scale))

    def align(self, ink: Ink, text: str) -> AlignedLine:
        """The words are those between the text's spaces."""
        words, topology = text.split(), self.model.topology
        if len(text) > MAX_CHARACTERS:
            raise InputError(f"the text is past the limit of {MAX_CHARACTERS:,} characters for one line.")
        # Models are trained with no space before a comma, though transcripts often have one.
        written = "".join(words[:1]) + "".join(
            " " * (" " in normalize_spacing(f"{before} {word}")) + word for before, word in pairwise(words)
        )
        _, traced, scores = attempt = self._best_size(ink, topology.chain(written), len(written))
        alignment, _ = best_alignment(topology, given_scores, scores, written, _NO_PRUNING)
        frames = [span[1:] for span in character_spans(topology, alignment) if span.text != " "]
        spans = self.model.emission.subsampling * np.array(frames)
        character = character_of_rows(words, spans, traced.features.path.xy[:, 0], traced.stroke)
        return AlignedLine(words, attempt.fit, _of_nearest_row(ink, traced.point, character))

    def _best_size(self, ink: Ink, chain: np.ndarray, characters: int) -> _Attempt:
        def attempt(size: float) -> _Attempt:
            def normalize(line: Ink) -> Ink:
                line = normalized_in_order(line, self.frontend)[0]
                return line.moved_to(size * line.xy)

            traced = traced_features(ink, self.frontend, normalize)
            scores = frame_scores(self.model.emission, traced.features.matrix)
            scores = np.maximum(scores - scores.max(axis=1, keepdims=True), _LEAST_SCORE)
            if len(scores) < len(chain):
                return _Attempt(-np.inf, traced, scores)
            loss = sequence_loss(np.float32(self.acoustic_scale) * scores, chain, self.model.topology)[0]
            return _Attempt(min(-float(loss) / characters, 0.0), traced, scores)

        if (first := attempt(1.0)).fit >= _GOOD_FIT:
            return first
        size = np.clip(_SPARE_FRAMES * len(chain) / len(first.scores), _ENLARGED, _MOST_ENLARGED)
        if (best := max(first, attempt(size), key=lambda each: each.fit)).fit == -np.inf:
            raise InputError(f"the ink is far too short for the {characters} characters of the text.")
        return best


def _of_nearest_row(ink: Ink, point_of_row: np.ndarray, character_of_row: np.ndarray) -> np.ndarray:
    """(points,) from the nearest pen-down row of each point's stroke, or if that has none of any."""
    drawn = np.flatnonzero(character_of_row >= 0)
    drawn = drawn[np.argsort(point_of_row[drawn], kind="stable")]
    place = np.arange(len(ink.xy)) + len(ink.xy) * ink.stroke_of_point  # other strokes are far away
    rows = place[point_of_row[drawn]]
    return character_of_row[drawn][np.searchsorted((rows[1:] + rows[:-1]) / 2, place)]
