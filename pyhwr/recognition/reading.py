"""Reading one line of ink, at the size that suits the model best."""

from typing import NamedTuple

import numpy as np

from pyhwr.errors import InputError
from pyhwr.features.extract import features_of_normalized, normalized
from pyhwr.hmm.model import Model
from pyhwr.ink.ink import Ink
from pyhwr.lattice.algorithms import best_path
from pyhwr.lattice.lattice import Lattice
from pyhwr.nnet.criterion import sequence_loss
from pyhwr.normalize.order import timely_order
from pyhwr.search.decoder import Decoder, frame_scores

# The estimated core band takes in the height of capitals, and a short word's ascenders or descenders. So
# others are tried too: their base line and height within that band, and by how much they have to win.
BANDS = ((0.0, 1.0, 0.0), (0.0, 0.8, 0.3), (0.0, 0.6, 0.3), (0.4, 0.6, 0.3))
_LM_SHARE = 0.4  # more would favour common words that the ink does not show


class Reading(NamedTuple):
    lattice: Lattice
    doubt: float  # a cost for each character, which can be compared between sizes
    row_strokes: np.ndarray  # (feature rows,) the stroke that each lies on, or PEN_UP


def _read(ink: Ink, model: Model, decoder: Decoder) -> Reading:
    assert model.frontend is not None
    features = features_of_normalized(ink, model.frontend)
    scores = frame_scores(model.emission, features.matrix)
    lattice, scales = decoder.decode(scores), decoder.options.scales
    path = best_path(lattice, scales)
    text = "".join(decoder.grammar.spellings[word] for word in lattice.word[path[:-1]])
    # Sizes differ in their frames, so likelihoods cannot be compared, but the text's posterior can.
    loss, _ = sequence_loss(np.float32(scales.acoustic) * scores, model.topology.chain(text), model.topology)
    doubt = (loss + _LM_SHARE * lattice.graph_cost[path].sum()) / len(text)
    return Reading(lattice, float(doubt), features.path.stroke)


def read_line(ink: Ink, model: Model, decoder: Decoder) -> Reading:
    assert model.frontend is not None
    line = normalized(ink, model.frontend)
    order = timely_order(line)
    line = line.select(order)
    readings, errors = [], []
    for base, height, margin in BANDS:
        try:
            reading = _read(line.moved_to((line.xy - [0, base]) / height), model, decoder)
        except InputError as error:
            errors.append(error)
        else:
            readings.append(reading._replace(doubt=reading.doubt + margin))
    if not readings:
        raise errors[0]
    best = min(readings, key=lambda reading: reading.doubt)
    return best._replace(
        row_strokes=np.where(best.row_strokes < 0, best.row_strokes, order[best.row_strokes])
    )
