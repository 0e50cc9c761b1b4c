from itertools import islice

import numpy as np
import pytest

from pyhwr.data.synthetic import sentences
from pyhwr.hmm.model_file import load_model
from pyhwr.ink.synthetic import Hand, synthesize
from pyhwr.nnet.adapt import NetworkUpdate, adapt_network
from pyhwr.nnet.criterion import sequence_loss
from pyhwr.writers.adapting import features_for

TEXTS = list(islice((text for text in sentences() if len(text) < 32 and "e" in text), 12))
# This writer's e looks like an x.
LINES = [(synthesize(text.replace("e", "x"), Hand(), n), text) for n, text in enumerate(TEXTS)]


@pytest.fixture(scope="module")
def model():
    return load_model(None)


def loss(model, lines):
    emission, states = model.emission, np.arange(model.topology.num_states)
    scores = (emission.score(emission.prepare(features_for(model, ink)), states) for ink, _ in lines)
    return sum(
        sequence_loss(each, model.topology.chain(text), model.topology)[0]
        for each, (_, text) in zip(scores, lines, strict=True)
    )


def test_the_network_learns_a_writers_own_letter(model):
    update = NetworkUpdate.from_arrays(adapt_network(model, LINES[:8]).arrays())
    assert loss(update.apply(model), LINES[8:]) < 0.8 * loss(model, LINES[8:])


def test_it_stays_as_it_is_if_the_held_out_line_does_not_gain(model):
    ink = synthesize(text := "the people think that")
    assert not adapt_network(model, [*[(ink, text.upper())] * 3, (ink, text)]).steps
    assert not adapt_network(model, LINES[:3]).steps  # too few to hold one out
