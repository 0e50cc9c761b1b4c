"""Reading one line of ink at several sizes, which then vote on its text."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pyhwr.errors import InputError
from pyhwr.features.extract import features_of_normalized, normalized
from pyhwr.hmm.model import Model
from pyhwr.hmm.topology import Topology
from pyhwr.ink.ink import Ink
from pyhwr.lattice.algorithms import nbest
from pyhwr.lattice.lattice import Lattice
from pyhwr.nnet.criterion import sequence_loss
from pyhwr.normalize.order import timely_order
from pyhwr.search.decoder import Decoder, frame_scores

# The estimated core band takes in the height of capitals, and a short word's ascenders or descenders. So
# others are tried too: their base line and height, in terms of that band.
_BANDS = ((0.0, 1.0), (0.0, 0.8), (0.0, 0.6), (0.4, 0.6), (0.0, 1.25))
_MARGIN = 0.15  # of doubt, against every band but the first
_LM_SHARE = 0.4  # more would favour common words that the ink does not show
_TEMPERATURE = 0.2  # this much more doubt divides a size's vote by e
_LEAST_VOTE = 0.02
_PROPOSALS = 3  # texts from each size
_MOST_LOSS = 300.0


class Reading(NamedTuple):
    lattice: Lattice
    path: np.ndarray  # its arcs that spell the chosen text
    cost_per_character: float  # in nats; it can be compared between readings of the same ink
    row_strokes: np.ndarray  # (feature rows,) the stroke that each lies on, or PEN_UP


class _Size(NamedTuple):
    scores: np.ndarray  # (frames, states), scaled as the search scales them
    proposals: dict[str, Reading]  # the best first
    doubt: float


def _loss(scores: np.ndarray, text: str, topology: Topology) -> float:
    """Sizes differ in their frames, so likelihoods cannot be compared, but a text's posterior can."""
    with suppress(InputError):  # the text needs more frames than there are
        return sequence_loss(scores, topology.chain(text), topology)[0]
    return _MOST_LOSS


def _graph_cost(reading: Reading) -> float:
    return float(reading.lattice.graph_cost[reading.path].sum())


def _read(ink: Ink, model: Model, decoder: Decoder, margin: float) -> _Size:
    assert model.frontend is not None
    features = features_of_normalized(ink, model.frontend)
    scores = frame_scores(model.emission, features.matrix)
    lattice, scales = decoder.decode(scores), decoder.options.scales
    scores = np.float32(scales.acoustic) * scores
    paths: dict[str, np.ndarray] = {}
    for path in nbest(lattice, scales, _PROPOSALS):
        paths.setdefault("".join(decoder.grammar.spellings[word] for word in lattice.word[path[:-1]]), path)
    text, best = next(iter(paths.items()))
    cost = _loss(scores, text, model.topology) + _LM_SHARE * float(lattice.graph_cost[best].sum())
    doubt = cost / len(text) + margin
    readings = {text: Reading(lattice, path, doubt, features.path.stroke) for text, path in paths.items()}
    return _Size(scores, readings, doubt)


def _elect(sizes: Sequence[_Size], topology: Topology) -> Reading:
    """The proposal with the least graph cost plus mean loss, where a surer size weighs more."""
    sizes = sorted(sizes, key=lambda size: size.doubt)
    votes = np.exp([(sizes[0].doubt - size.doubt) / _TEMPERATURE for size in sizes])
    votes = votes[votes >= _LEAST_VOTE]
    voters = sizes[: len(votes)]
    proposals = {text: reading for size in reversed(voters) for text, reading in size.proposals.items()}

    def cost(text: str) -> float:
        losses = [_loss(size.scores, text, topology) for size in voters]
        return _graph_cost(proposals[text]) + float(np.average(losses, weights=votes))

    return proposals[min(proposals, key=cost)]._replace(cost_per_character=sizes[0].doubt)


def read_line(ink: Ink, model: Model, decoder: Decoder) -> Reading:
    assert model.frontend is not None
    line = normalized(ink, model.frontend)
    order = timely_order(line)
    line = line.select(order)
    sizes, errors = [], []
    for number, (base, height) in enumerate(_BANDS):
        resized = line.moved_to((line.xy - [0, base]) / height)
        try:
            sizes.append(_read(resized, model, decoder, _MARGIN if number else 0.0))
        except InputError as error:
            errors.append(error)
    if not sizes:
        raise errors[0]
    best = _elect(sizes, model.topology)
    return best._replace(
        row_strokes=np.where(best.row_strokes < 0, best.row_strokes, order[best.row_strokes])
    )
