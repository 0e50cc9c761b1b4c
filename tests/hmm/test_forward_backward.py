from itertools import combinations

import numpy as np
import pytest
from hmmlearn.base import BaseHMM
from scipy.special import logsumexp, softmax

from pyhwr.base.errors import InputError
from pyhwr.hmm.forward_backward import Beams, forward_backward
from pyhwr.hmm.topology import Topology

WIDE = Beams(1e9, 1e9)


def lookup(frames, states):
    return frames.take(states, axis=1)


def problem(seed, frames, text):
    rng = np.random.default_rng(seed)
    topology = Topology(("a", "b", "c"), np.array([1, 2, 3]), rng.uniform(0.2, 0.8, 6))
    return topology, rng.normal(0, 2, (frames, 6)).astype(np.float32), topology.chain(text)


def dense(occupation, shape):
    posteriors = np.zeros(shape)
    for frames, positions, block in occupation.blocks:
        posteriors[frames, positions] = block
    return posteriors


@pytest.mark.parametrize(("frames", "text"), [(1, "a"), (5, "bc"), (9, "aba"), (18, "ca"), (33, "ab")])
def test_equals_the_sum_and_the_best_of_all_paths(frames, text):
    topology, scores, chain = problem(frames, frames, text)
    lengths = np.array(
        [np.diff([0, *cuts, frames]) for cuts in combinations(range(1, frames), len(chain) - 1)]
    )
    paths = np.array([np.repeat(np.arange(len(chain)), each) for each in lengths])
    totals = scores[np.arange(frames), chain[paths]].sum(axis=1, dtype=np.float64)
    totals += (lengths - 1) @ topology.log_loop[chain] + topology.log_next[chain].sum()

    summed = forward_backward(topology, lookup, scores, chain, WIDE)
    assert summed.log_likelihood == pytest.approx(logsumexp(totals))
    expected = np.tensordot(softmax(totals), np.eye(len(chain))[paths], 1)
    np.testing.assert_allclose(dense(summed, expected.shape), expected, atol=1e-5)
    np.testing.assert_allclose(summed.durations, expected.sum(axis=0), atol=1e-4)

    best = forward_backward(topology, lookup, scores, chain, WIDE, viterbi=True)
    assert best.log_likelihood == pytest.approx(totals.max())
    assert best.durations.tolist() == lengths[totals.argmax()].tolist()


def test_a_long_pruned_line_agrees_with_hmmlearn():
    topology, scores, chain = problem(0, 300, "abcbca" * 8)
    size = len(chain)
    scores[np.arange(300), chain[np.arange(300) * size // 300]] += 6

    class Chain(BaseHMM):
        def _compute_log_likelihood(self, rows):
            return rows

    # One more state and one more frame make the peer leave the chain's last state, as our paths do.
    peer = Chain(size + 1)
    loops = np.append(topology.loop_prob[chain], 1)
    peer.startprob_, peer.transmat_ = np.eye(size + 1)[0], np.diag(loops) + np.diag(1 - loops[:-1], 1)
    rows = np.pad(scores[:, chain].astype(np.float64), ((0, 1), (0, 1)), constant_values=-1e4)
    rows[-1, -1] = 0
    log_likelihood, posteriors = peer.score_samples(rows)

    ours = forward_backward(topology, lookup, scores, chain, Beams(60, 60))
    assert sum(block.posteriors.size for block in ours.blocks) < 0.7 * 300 * size
    assert ours.log_likelihood == pytest.approx(log_likelihood)
    np.testing.assert_allclose(dense(ours, (300, size)), posteriors[:-1, :-1], atol=1e-4)


def test_too_few_frames_and_impossible_lines_are_refused():
    topology, scores, chain = problem(0, 5, "cc")
    with pytest.raises(InputError, match="5 frames are too few for the 6 states"):
        forward_backward(topology, lookup, scores, chain, WIDE)
    scores[2] = -np.inf
    with pytest.raises(InputError, match="does not fit"):
        forward_backward(topology, lookup, scores, chain[:3], WIDE)
