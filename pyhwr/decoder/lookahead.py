"""Acoustic look-ahead: what the rest of the line costs at least, from each state and frame.

A whole line is scored before it is searched, so a backward Viterbi pass through a free loop of characters
can tell which paths are about to go wrong. Pruning on cost plus look-ahead drops them at once.
"""

from typing import NamedTuple

import numpy as np

from pyhwr.base.jit import kernel


class Transitions(NamedTuple):
    """A linear HMM for each label. Labels are characters, or under CTC also word pieces."""

    first_state: np.ndarray  # (labels + 1,)
    loop_cost: np.ndarray  # (states,) float32
    next_cost: np.ndarray  # (states,) float32
    # CTC's topology: an HMM is a label and then a blank, which may be skipped unless the same label follows.
    optional_blank: bool = False


class FrameCosts(NamedTuple):
    """A line's acoustic costs, with the least cost of the rest of the line."""

    costs: np.ndarray  # (frames, states) float32
    ahead: np.ndarray  # (frames, states) after each frame, in each state
    between: np.ndarray  # (frames + 1,) before each frame, between two characters


def look_ahead(costs: np.ndarray, hmm: Transitions, character_cost: float) -> FrameCosts:
    """`character_cost` stands in for the grammar's cost of each new character."""
    line = FrameCosts(costs, np.empty_like(costs), np.zeros(len(costs) + 1, np.float32))
    _backward_viterbi(*line, hmm, np.float32(character_cost))
    return line


@kernel
def _backward_viterbi(
    costs: np.ndarray, ahead: np.ndarray, between: np.ndarray, hmm: Transitions, character_cost: float
) -> None:
    frames, states = costs.shape
    entered = np.full(states + 1, np.inf, np.float32)  # from the next frame on, with that frame's cost
    for t in range(frames - 1, -1, -1):
        for state in range(states):
            ahead[t, state] = min(
                hmm.loop_cost[state] + entered[state], hmm.next_cost[state] + entered[state + 1]
            )
        for stop in hmm.first_state[1:]:
            last = stop - 1
            ahead[t, last] = min(hmm.loop_cost[last] + entered[last], hmm.next_cost[last] + between[t + 1])
            if hmm.optional_blank:
                ahead[t, last - 1] = min(ahead[t, last - 1], between[t + 1])
        for state in range(states):
            entered[state] = costs[t, state] + ahead[t, state]
        between[t] = np.inf
        for first in hmm.first_state[:-1]:
            between[t] = min(between[t], character_cost + entered[first])
