"""Reading one line of ink, at the size that suits the model best."""

from typing import NamedTuple

import numpy as np

from pyhwr.errors import InputError
from pyhwr.features.extract import features_of_normalized, normalized
from pyhwr.hmm.model import Model
from pyhwr.ink.ink import Ink
from pyhwr.lattice.algorithms import best_path
from pyhwr.lattice.lattice import Lattice
from pyhwr.normalize.order import timely_order
from pyhwr.search.decoder import Decoder, frame_scores

# Other places for the core band, as (base line, core height) in terms of the estimated band. The estimate
# takes the height of capitals for the core, and a short word's ascenders or descenders for part of it.
OTHER_BANDS = ((0.0, 0.6), (0.4, 0.6), (0.0, 0.8), (-0.2, 1.4))
DOUBTFUL = 2.4  # graph cost for each character, above which the other bands are tried
MARGIN = 0.3  # by which another band has to win


class Reading(NamedTuple):
    lattice: Lattice
    doubt: float  # the best path's cost for each character
    row_strokes: np.ndarray  # (feature rows,) the stroke that each lies on, or PEN_UP


def _read(ink: Ink, order: np.ndarray, model: Model, decoder: Decoder) -> Reading:
    assert model.frontend is not None
    features = features_of_normalized(ink, model.frontend)
    scores = frame_scores(model.emission, features.matrix)
    lattice, scales = decoder.decode(scores), decoder.options.scales
    path = best_path(lattice, scales)
    # Sizes differ in their frames, so each is measured from the best that any path could do on its own.
    cost = scales.costs(lattice)[path].sum() + scales.acoustic * (
        scores.max(axis=1).sum() + len(scores) * np.log(0.5)
    )
    characters = sum(len(decoder.grammar.spellings[word]) for word in lattice.word[path])
    strokes = features.path.stroke
    return Reading(lattice, float(cost / characters), np.where(strokes < 0, strokes, order[strokes]))


def read_line(ink: Ink, model: Model, decoder: Decoder) -> Reading:
    assert model.frontend is not None
    line = normalized(ink, model.frontend)
    order = timely_order(line)
    line = line.select(order)
    best, error = None, None
    for number, (base, height) in enumerate([(0.0, 1.0), *OTHER_BANDS]):
        try:
            reading = _read(line.moved_to((line.xy - [0, base]) / height), order, model, decoder)
        except InputError as unread:
            error = error or unread
            continue
        if not number and reading.doubt < DOUBTFUL:
            return reading
        reading = reading._replace(doubt=reading.doubt + MARGIN * bool(number))
        best = min(best or reading, reading, key=lambda each: each.doubt)
    if best is None:
        raise error or AssertionError
    return best
