"""Repairing noisy training labels with a network: line breaks, spacing and letter case.

Costs are negative log posteriors of a text given the ink, in nats.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.features.extract import features_of_normalized, normalized_in_order
from pyhwr.hmm.model import Model
from pyhwr.hmm.topology import SPACE
from pyhwr.ink.ink import Ink, LineSplitter
from pyhwr.lm.tokens import normalize_spacing
from pyhwr.nnet.label_scores import LabelScores
from pyhwr.nnet.network import STATES_PER_CHARACTER

# A label changes only if the ink prefers the change by a margin.
_CASE_MARGIN, _CASE_MARGIN_PER_LETTER = 3.0, 1.5
_LOWERING_FACTOR = 2.5  # small letters are so much commoner that networks lean to them
_SPACE_MARGIN = 1.0
_DIGIT_SPACE_MARGIN = -2.0  # digits are far more often spaced out in a label than in the ink
_UNLIKE_THEIR_CAPITALS = frozenset("abdefghlnqrt")  # the others differ in size alone, which is no evidence


class Repaired(NamedTuple):
    text: str
    ink: Ink
    cost: float  # per character


def _other_cases(word: str) -> Iterator[tuple[str, float]]:
    """Other spellings of a word, each with the margin that it must win by."""
    for other in dict.fromkeys([word.upper(), word.lower(), word.capitalize()]):
        changed = [old.lower() for old, new in zip(word, other, strict=False) if old != new]
        if len(other) == len(word) and _UNLIKE_THEIR_CAPITALS.intersection(changed):
            lowered = sum(map(str.islower, other)) > sum(map(str.islower, word))
            margin = _CASE_MARGIN + _CASE_MARGIN_PER_LETTER * len(changed)
            yield other, margin * (_LOWERING_FACTOR if lowered else 1)


def _space_margin(left: str, right: str) -> float:
    """What closing the gap between two words must gain."""
    if right[0].isdigit() and len(right) == 1 and left[-1].isdigit():
        return _DIGIT_SPACE_MARGIN
    between_words = (left[-1].isalnum() or left[-1] in ",.;:!?") and right[0].isalpha()
    return np.inf if between_words and len(left) + len(right) > 2 else _SPACE_MARGIN


def _with_best_case(ink: LabelScores, text: str) -> str:
    words, cost = text.split(), ink.path_cost(text)
    for place, word in enumerate(words):
        to_beat = cost
        for other, margin in _other_cases(word):
            found = ink.path_cost(SPACE.join([*words[:place], other, *words[place + 1 :]]))
            if found + margin < to_beat:
                words[place], cost, to_beat = other, found, found + margin
    return SPACE.join(words)


def _with_best_spacing(ink: LabelScores, text: str) -> str:
    if SPACE not in text:
        return text
    cost, place = ink.path_cost(text), -1
    for left, right in pairwise(text.split()):
        place += len(left) + 1
        closed, margin = text[:place] + text[place + 1 :], _space_margin(left, right)
        if margin < np.inf and (found := ink.path_cost(closed)) + margin < cost:
            text, cost, place = closed, found, place - 1
    return text


def _repaired(ink: Ink, scored: LabelScores, text: str) -> Repaired:
    cost = scored.cost(text)
    # No other case can gain more than the label's whole cost.
    cased = _with_best_case(scored, text) if cost > _CASE_MARGIN + _CASE_MARGIN_PER_LETTER else text
    spaced = _with_best_spacing(scored, cased)
    cost = cost if spaced == text else scored.cost(spaced)
    # With too few frames the network has no opinion: it may have read a character at too small a size.
    return Repaired(spaced, ink, 0.0 if cost == np.inf and len(spaced) <= 2 else cost / len(spaced))


class Repairer:
    def __init__(self, model: Model, split_lines: LineSplitter) -> None:
        if model.emission.kind != "neural" or model.frontend is None:
            raise InputError(f"a {model.emission.kind} model cannot judge labels. Give a network.")
        self.model, self.frontend, self.split_lines = model, model.frontend, split_lines

    def _scored(self, ink: Ink, text: str) -> LabelScores:
        features = features_of_normalized(normalized_in_order(ink, self.frontend)[0], self.frontend)
        return LabelScores.of(self.model, features.matrix, text + text.swapcase())

    def _share_out(self, lines: list[LabelScores], text: str) -> list[str]:
        """The text of each line, from one alignment in which only a space can cross a line's end."""
        topology = lines[0].topology
        line_end = np.full((STATES_PER_CHARACTER, topology.num_states), -1e4, np.float32)
        line_end[:, topology.chain(SPACE)] = 0
        scores = np.concatenate([part for line in lines for part in (line_end, line.scores)][1:])
        stops = LabelScores(scores, topology).durations(text)[1].cumsum()
        line_ends = np.cumsum([len(line.scores) + len(line_end) for line in lines[:-1]]) - 0.5
        breaks = [-1, *np.searchsorted(stops, line_ends), len(text)]
        return [text[start + 1 : stop].strip() for start, stop in pairwise(breaks)]

    def repair(self, ink: Ink, text: str) -> list[Repaired]:
        """The written lines of a sample, each with its share of the label."""
        text = normalize_spacing(text)
        if not text:
            raise InputError("the transcript is empty.")
        parts = [ink.select(strokes) for strokes in self.split_lines(ink)] if SPACE in text else []
        if 1 < len(parts) <= len(text.split()):
            with suppress(InputError):
                lines = [self._scored(part, text) for part in parts]
                if all(texts := self._share_out(lines, text)):
                    return [_repaired(*line) for line in zip(parts, lines, texts, strict=True)]
        return [_repaired(ink, self._scored(ink, text), text)]
