"""The sequence criterion: lattice-free MMI against a free loop of characters.

The loss is minus the log of the transcript's share of all paths. Its gradient with respect to the scores is
the state posterior in the loop less that in the transcript's chain.
"""

import numpy as np

from pyhwr.base.jit import kernel
from pyhwr.hmm.forward_backward import Beams, forward_backward
from pyhwr.hmm.topology import Topology

_BEAMS = Beams(60.0, 1000.0)
_LEAST_SCORE = -60.0  # below a frame's best; it keeps every path's probability above zero


@kernel
def _loop_posteriors(
    likelihoods: np.ndarray, first: np.ndarray, loop: np.ndarray
) -> tuple[float, np.ndarray]:
    """Scaled forward-backward over (frames, states) likelihoods, where any character may follow any other."""
    frames, states = likelihoods.shape
    is_first = np.zeros(states + 1, np.bool_)
    for state in first:
        is_first[state] = True
    alpha, scales = np.zeros((frames + 1, states)), np.zeros(frames)
    between, log_total = 1.0, 0.0
    for t in range(frames):
        following = 0.0
        for s in range(states):
            entering = between if is_first[s] else alpha[t, s - 1] * (1 - loop[s - 1])
            alpha[t + 1, s] = (alpha[t, s] * loop[s] + entering) * likelihoods[t, s]
            scales[t] += alpha[t + 1, s]
        for s in range(states):
            alpha[t + 1, s] /= scales[t]
            following += alpha[t + 1, s] * (1 - loop[s]) * is_first[s + 1]
        between, log_total = following, log_total + np.log(scales[t])
    log_total += np.log(between)

    ahead, between = np.zeros(states + 1), 1 / between
    for t in range(frames - 1, -1, -1):
        starting = 0.0
        for s in range(states):
            beta = ahead[s] * loop[s] + (1 - loop[s]) * (between if is_first[s + 1] else ahead[s + 1])
            alpha[t + 1, s] *= beta
            ahead[s] = beta * likelihoods[t, s] / scales[t]
            starting += ahead[s] * is_first[s]
        between = starting
    return log_total, alpha[1:]


def given_scores(frames: np.ndarray, states: np.ndarray) -> np.ndarray:
    """For `forward_backward`, when the frames already are the scores of all states."""
    return frames.take(states, axis=1)


def sequence_loss(scores: np.ndarray, chain: np.ndarray, topology: Topology) -> tuple[float, np.ndarray]:
    """The loss of (frames, states) float32 scores, and its gradient of the same shape."""
    scores = np.maximum(scores - scores.max(axis=1, keepdims=True), _LEAST_SCORE)
    log_all, gradient = _loop_posteriors(np.exp(scores), topology.first_state, topology.loop_prob)
    wanted = forward_backward(topology, given_scores, scores, chain, _BEAMS)
    for frames, positions, posteriors in wanted.blocks:
        _subtract(gradient[frames], chain[positions], posteriors)
    return log_all - wanted.log_likelihood, gradient


@kernel
def _subtract(gradient: np.ndarray, states: np.ndarray, posteriors: np.ndarray) -> None:
    for t in range(len(gradient)):
        for column, state in enumerate(states):
            gradient[t, state] -= posteriors[t, column]
