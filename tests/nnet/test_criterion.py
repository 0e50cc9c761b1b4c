from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp

from pyhwr.hmm.forward_backward import Beams, forward_backward
from pyhwr.hmm.topology import Topology
from pyhwr.nnet.criterion import sequence_loss

TOPOLOGY = Topology(("a", "b", "c"), np.array([2, 1, 2]), np.array([0.5, 0.3, 0.6, 0.5, 0.7]))
SCORES = np.random.default_rng(0).normal(0, 2, (5, 5)).astype(np.float32)


def log_likelihood(text):
    chain = TOPOLOGY.chain(text)
    if len(chain) > len(SCORES):
        return -np.inf
    return forward_backward(
        TOPOLOGY, lambda rows, states: rows.take(states, 1), SCORES, chain, Beams(1e9)
    ).log_likelihood


def test_the_loss_is_the_transcripts_share_of_all_texts():
    texts = ["".join(letters) for length in range(1, 6) for letters in product("abc", repeat=length)]
    expected = logsumexp([log_likelihood(text) for text in texts]) - log_likelihood("ab")
    assert sequence_loss(SCORES, TOPOLOGY.chain("ab"), TOPOLOGY)[0] == pytest.approx(expected, abs=1e-4)


def test_the_gradient_equals_finite_differences():
    chain, step = TOPOLOGY.chain("bbc"), np.float32(0.01)
    gradient = sequence_loss(SCORES, chain, TOPOLOGY)[1]
    for nudge, expected in zip(np.eye(25, dtype=np.float32), gradient.ravel(), strict=True):
        above, below = (
            sequence_loss(SCORES + sign * step * nudge.reshape(5, 5), chain, TOPOLOGY)[0] for sign in (1, -1)
        )
        assert (above - below) / (2 * step) == pytest.approx(expected, abs=2e-3)
