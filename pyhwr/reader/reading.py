"""Reading one line of ink: in the language that fits best and, if its size is in doubt, at several sizes.

Readings at different sizes rescore each other's texts.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import Decoder, frame_scores
from pyhwr.features.extract import features_of_normalized, normalized_in_order
from pyhwr.hmm.model import Model
from pyhwr.ink.ink import Ink
from pyhwr.lattice.algorithms import best_path, nbest
from pyhwr.lattice.lattice import CompactLattice, Scales
from pyhwr.lattice.reshape import favoured
from pyhwr.nnet.criterion import sequence_loss
from pyhwr.reader.detection import Candidate
from pyhwr.reader.language import UNNAMED
from pyhwr.reader.tuning import Tuning

_MOST_LOSS = 300.0
# A base line and a core height, in terms of the estimated ones.
_OTHER_SIZES = ((0.0, 0.8), (0.0, 0.6), (0.4, 0.6), (0.0, 1.25))
_FEWEST_CRAMPED = 3  # characters
_LEAST_WEIGHT = 0.02
_TEXTS_PER_SIZE = 3
_WINNERS_LEAD = 0.5  # nats


class ScoredLine(NamedTuple):
    """A line that the model has scored, and no language has decoded yet."""

    ink: Ink  # normalised, with its strokes in the order of reading
    stroke_numbers: np.ndarray  # (strokes,) their places in the ink that was given
    row_strokes: np.ndarray  # (feature rows,) the stroke of the given ink that each lies on, or PEN_UP
    scores: np.ndarray  # (frames, states) log-likelihoods


class ScaledDecode(NamedTuple):
    """The line at one size, as in `Reading`. weight: its share among the sizes."""

    weight: float
    lattice: CompactLattice
    scores: np.ndarray


class Reading(NamedTuple):
    lattice: CompactLattice
    path: np.ndarray  # its arcs that spell the chosen text
    cost_per_character: float  # in nats; it can be compared between readings of the same ink
    row_strokes: np.ndarray  # as in `ScoredLine`
    scores: np.ndarray
    other_sizes: tuple[ScaledDecode, ...] = ()
    language: str = UNNAMED  # whose tokens the lattices have

    @property
    def votes(self) -> tuple[ScaledDecode, ...]:
        """Its own first."""
        weight = 1 - sum(vote.weight for vote in self.other_sizes)
        return ScaledDecode(weight, self.lattice, self.scores), *self.other_sizes

    def with_lattice(self, lattice: CompactLattice, scales: Scales) -> "Reading":
        """The reading with a rescored lattice, and its best path."""
        return (
            self
            if lattice is self.lattice
            else self._replace(lattice=lattice, path=best_path(lattice, scales))
        )


def _scored(ink: Ink, stroke_numbers: np.ndarray, model: Model) -> ScoredLine:
    assert model.frontend is not None
    features = features_of_normalized(ink, model.frontend)
    strokes = features.path.stroke
    row_strokes = np.where(strokes < 0, strokes, stroke_numbers[strokes])
    return ScoredLine(ink, stroke_numbers, row_strokes, frame_scores(model.emission, features.matrix))


def score_line(ink: Ink, model: Model) -> ScoredLine:
    assert model.frontend is not None
    return _scored(*normalized_in_order(ink, model.frontend), model)


def _resized(line: ScoredLine, base: float, height: float, model: Model) -> ScoredLine:
    return _scored(line.ink.moved_to((line.ink.xy - [0, base]) / height), line.stroke_numbers, model)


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


def _decoded(line: ScoredLine, decoder: Decoder) -> Reading:
    lattice = decoder.decode(line.scores)
    return Reading(lattice, best_path(lattice, decoder.options.scales), 0.0, line.row_strokes, line.scores)


def _with_cost(reading: Reading, decoder: Decoder, tuning: Tuning, extra: float = 0.0) -> Reading:
    text = _text(reading, decoder)
    cost = _loss(reading, text, decoder) + tuning.lm_share * _graph_cost(reading)
    return reading._replace(cost_per_character=cost / len(text) + extra)


def _combined(readings: Sequence[Reading], decoder: Decoder, tuning: Tuning) -> Reading:
    """Of their best texts, that with the least graph cost plus mean loss. A surer reading weighs more."""
    readings = sorted(readings, key=lambda reading: reading.cost_per_character)
    costs = np.array([reading.cost_per_character for reading in readings])
    weights = np.exp((costs[0] - costs) / tuning.size_temperature)
    weights = weights[weights >= _LEAST_WEIGHT]
    readings, shares = readings[: len(weights)], (weights / weights.sum()).tolist()
    votes = [
        ScaledDecode(share, each.lattice, each.scores) for share, each in zip(shares, readings, strict=True)
    ]
    candidates: dict[str, Reading] = {}
    for reading, own in zip(readings, votes, strict=True):
        others = tuple(vote for vote in votes if vote is not own)
        for path in nbest(reading.lattice, decoder.options.scales, _TEXTS_PER_SIZE):
            candidate = reading._replace(path=path, cost_per_character=float(costs[0]), other_sizes=others)
            candidates.setdefault(_text(candidate, decoder), candidate)

    def cost(text: str) -> float:
        losses = [_loss(reading, text, decoder) for reading in readings]
        return _graph_cost(candidates[text]) + float(np.average(losses, weights=weights))

    return _promote_chosen_path(candidates[min(candidates, key=cost)], decoder.options.scales)


def _promote_chosen_path(reading: Reading, scales: Scales) -> Reading:
    """So that later passes, which see only the lattice, start from the text that was chosen."""
    costs = scales.per_unit_of_lm().costs(reading.lattice)
    behind = costs[reading.path].sum() - costs[best_path(reading.lattice, scales)].sum()
    gain = np.array([behind + _WINNERS_LEAD if behind > 0 else 0])
    return reading.with_lattice(favoured(reading.lattice, [reading.path], gain), scales)


def _other_sizes(first: Reading | None, decoder: Decoder, tuning: Tuning) -> list[tuple[float, float, float]]:
    """A base line, a core height and a cost per character for each. `first` is None if it failed."""
    if tuning.sizes == "several":
        return [(base, height, tuning.other_size_cost) for base, height in _OTHER_SIZES]
    if tuning.sizes == "cramped" and first and first.cost_per_character > tuning.unsure_cost:
        characters = len(_text(first, decoder))
        if characters >= _FEWEST_CRAMPED and len(first.scores) < tuning.enough_frames * characters:
            return [(0.0, tuning.cramped_height, 0.0)]
    return []


def _in_best_language(
    line: ScoredLine, decoders: Mapping[str, Decoder], candidates: Sequence[Candidate]
) -> Reading:
    scales = decoders[candidates[0].language].options.scales  # the same for all, so that their costs compare
    readings = [_decoded(line, decoders[language])._replace(language=language) for language, _ in candidates]
    costs = [scales.costs(reading.lattice)[reading.path].sum() for reading in readings]
    return readings[int(np.argmin(np.add(costs, [candidate.prior_cost for candidate in candidates])))]


def read_scored(
    line: ScoredLine,
    model: Model,
    decoders: Mapping[str, Decoder],
    candidates: Sequence[Candidate],
    tuning: Tuning,
) -> Reading:
    """`decoders` has one for the language of each candidate."""
    language, readings, failure = candidates[0].language, [], InputError()
    try:
        language = (first := _in_best_language(line, decoders, candidates)).language
        readings.append(_with_cost(first, decoders[language], tuning))
    except InputError as error:
        failure = error
    decoder, sizes = decoders[language], _other_sizes(next(iter(readings), None), decoders[language], tuning)
    for base, height, cost in sizes:
        with suppress(InputError):  # at this size the ink may be past a limit, or have too few frames
            readings.append(
                _with_cost(_decoded(_resized(line, base, height, model), decoder), decoder, tuning, cost)
            )
    if not readings:
        raise failure
    return (_combined(readings, decoder, tuning) if sizes else readings[0])._replace(language=language)


def read_line(ink: Ink, model: Model, decoder: Decoder, tuning: Tuning | None = None) -> Reading:
    """With one decoder, whatever the language."""
    tuning = tuning or Tuning.usual(model.frontend)
    return read_scored(score_line(ink, model), model, {UNNAMED: decoder}, [Candidate(UNNAMED, 0.0)], tuning)
