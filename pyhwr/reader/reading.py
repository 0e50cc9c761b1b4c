"""Reading one line of ink.

A model that was trained for any ink reads it once, and again enlarged if it is cramped and unsure. Other
models are misled when the size of a short word or of capitals is misjudged, so they read it at several sizes.
Readings rescore each other's texts.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import Decoder, frame_scores
from pyhwr.features.extract import features_of_normalized, normalized_in_order
from pyhwr.hmm.model import Model
from pyhwr.ink.ink import Ink
from pyhwr.lattice.algorithms import best_path, nbest
from pyhwr.lattice.lattice import Lattice, Scales
from pyhwr.lattice.reshape import favoured
from pyhwr.nnet.criterion import sequence_loss

_LM_SHARE = 0.4  # of the graph cost in a reading's cost; more would favour common words that are not there
_MOST_LOSS = 300.0

# The other sizes: a base line and a core height, in terms of the estimated ones.
_OTHER_SIZES = ((0.0, 0.8), (0.0, 0.6), (0.4, 0.6), (0.0, 1.25))
_OTHER_SIZE_COST = 0.15  # per character, so that the estimated size wins a tie
# Cramped writing gets too few frames for its letters. These were tuned on valid1 and UNIPEN's valid.
_UNSURE, _ENOUGH_FRAMES = 0.8, 7.0  # a cost and a number of frames, both per character
_CRAMPED_HEIGHT = 0.6  # the core height of the second reading
_FEWEST_CRAMPED = 3  # characters
_TEMPERATURE = 0.2  # this much more cost per character divides a reading's weight by e
_LEAST_WEIGHT = 0.02
_CANDIDATES = 3  # texts from each size
_WINNERS_LEAD = 0.5  # nats


class Vote(NamedTuple):
    """The line at one size, as in `Reading`. weight: its share among the sizes."""

    weight: float
    lattice: Lattice
    scores: np.ndarray


class Reading(NamedTuple):
    lattice: Lattice
    path: np.ndarray  # its arcs that spell the chosen text
    cost_per_character: float  # in nats; it can be compared between readings of the same ink
    row_strokes: np.ndarray  # (feature rows,) the stroke that each lies on, or PEN_UP
    scores: np.ndarray  # (frames, states) log-likelihoods
    other_sizes: tuple[Vote, ...] = ()

    @property
    def votes(self) -> tuple[Vote, ...]:
        """Its own first."""
        weight = 1 - sum(vote.weight for vote in self.other_sizes)
        return Vote(weight, self.lattice, self.scores), *self.other_sizes

    def with_lattice(self, lattice: Lattice, scales: Scales) -> "Reading":
        """The reading with a rescored lattice, and its best path."""
        return (
            self
            if lattice is self.lattice
            else self._replace(lattice=lattice, path=best_path(lattice, scales))
        )


def _text(reading: Reading, decoder: Decoder) -> str:
    return decoder.grammar.spell(reading.lattice.word[reading.path[:-1]])


def _loss(reading: Reading, text: str, decoder: Decoder) -> float:
    """A text's negative log posterior. Likelihoods would not do, since sizes differ in their frames."""
    with suppress(InputError):  # the text needs more frames than there are
        scaled = np.float32(decoder.options.acoustic_scale) * reading.scores
        return sequence_loss(scaled, decoder.topology.chain(text), decoder.topology)[0]
    return _MOST_LOSS


def _graph_cost(reading: Reading) -> float:
    return float(reading.lattice.graph_cost[reading.path].sum())


def _read_once(line: Ink, model: Model, decoder: Decoder, extra_cost: float = 0.0) -> Reading:
    assert model.frontend is not None
    features = features_of_normalized(line, model.frontend)
    scores = frame_scores(model.emission, features.matrix)
    lattice = decoder.decode(scores)
    reading = Reading(lattice, best_path(lattice, decoder.options.scales), 0.0, features.path.stroke, scores)
    text = _text(reading, decoder)
    cost = _loss(reading, text, decoder) + _LM_SHARE * _graph_cost(reading)
    return reading._replace(cost_per_character=cost / len(text) + extra_cost)


def _rescore(readings: Sequence[Reading], decoder: Decoder) -> Reading:
    """Of their best texts, that with the least graph cost plus mean loss. A surer reading weighs more."""
    readings = sorted(readings, key=lambda reading: reading.cost_per_character)
    costs = np.array([reading.cost_per_character for reading in readings])
    weights = np.exp((costs[0] - costs) / _TEMPERATURE)
    weights = weights[weights >= _LEAST_WEIGHT]
    readings, shares = readings[: len(weights)], (weights / weights.sum()).tolist()
    votes = [Vote(share, each.lattice, each.scores) for share, each in zip(shares, readings, strict=True)]
    candidates: dict[str, Reading] = {}
    for reading, own in zip(readings, votes, strict=True):
        others = tuple(vote for vote in votes if vote is not own)
        for path in nbest(reading.lattice, decoder.options.scales, _CANDIDATES):
            candidate = reading._replace(path=path, cost_per_character=float(costs[0]), other_sizes=others)
            candidates.setdefault(_text(candidate, decoder), candidate)

    def cost(text: str) -> float:
        losses = [_loss(reading, text, decoder) for reading in readings]
        return _graph_cost(candidates[text]) + float(np.average(losses, weights=weights))

    return _with_its_path_best(candidates[min(candidates, key=cost)], decoder.options.scales)


def _with_its_path_best(reading: Reading, scales: Scales) -> Reading:
    """So that later passes, which see only the lattice, start from the text that was chosen."""
    costs = scales.per_unit_of_lm().costs(reading.lattice)
    behind = costs[reading.path].sum() - costs[best_path(reading.lattice, scales)].sum()
    gain = np.array([behind + _WINNERS_LEAD if behind > 0 else 0])
    return reading.with_lattice(favoured(reading.lattice, [reading.path], gain), scales)


def _read_at_several_sizes(line: Ink, model: Model, decoder: Decoder) -> Reading:
    readings, errors = [], []
    for number, (base, height) in enumerate(((0.0, 1.0), *_OTHER_SIZES)):
        resized = line.moved_to((line.xy - [0, base]) / height)
        try:
            readings.append(_read_once(resized, model, decoder, _OTHER_SIZE_COST if number else 0.0))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return _rescore(readings, decoder)


def _read_any_ink(line: Ink, model: Model, decoder: Decoder) -> Reading:
    first = _read_once(line, model, decoder)
    characters = len(_text(first, decoder))
    cramped = characters >= _FEWEST_CRAMPED and len(first.scores) < _ENOUGH_FRAMES * characters
    if cramped and first.cost_per_character > _UNSURE:
        with suppress(InputError):  # the larger ink may be past a limit
            second = _read_once(line.moved_to(line.xy / _CRAMPED_HEIGHT), model, decoder)
            return _rescore([first, second], decoder)
    return first


def read_line(ink: Ink, model: Model, decoder: Decoder) -> Reading:
    assert model.frontend is not None
    line, order = normalized_in_order(ink, model.frontend)
    reading = (_read_any_ink if model.frontend.any_ink else _read_at_several_sizes)(line, model, decoder)
    strokes = reading.row_strokes
    return reading._replace(row_strokes=np.where(strokes < 0, strokes, order[strokes]))
