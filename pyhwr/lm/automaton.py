"""An n-gram model as a back-off automaton."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyhwr.lm.ngram import BEGIN, END, NgramModel

NONE = -1


@dataclass(frozen=True, eq=False)
class Automaton:
    """States are histories, and state 0 is the empty one. Costs are negated natural logarithms."""

    start: int
    # One entry for each arc.
    source: np.ndarray
    word: np.ndarray
    cost: np.ndarray
    target: np.ndarray
    # One entry for each state.
    last_word: np.ndarray  # NONE for the empty history
    backoff: np.ndarray  # the state to try when no arc has the word; NONE for the empty history
    backoff_cost: np.ndarray
    end_cost: np.ndarray  # of the sentence end, with any backing off


def to_automaton(model: NgramModel) -> Automaton:
    # Number the n-grams through, after 0 for the empty one. Sorted as they are, their keys then rise.
    size = len(model.words)
    bounds = np.cumsum([1, *(len(order.ids) for order in model.orders)])
    word = np.concatenate([[NONE], *(order.ids[:, -1] for order in model.orders)])
    cost = -np.log(10) * np.concatenate([[0.0], *(order.log_prob for order in model.orders)])
    backoff_cost = -np.log(10) * np.concatenate([[0.0], *(order.backoff for order in model.orders)])
    keys = word.copy()
    context, suffix = np.zeros(len(word), np.int64), np.zeros(len(word), np.int64)
    for length, order in enumerate(model.orders[1:], 2):
        here = np.arange(bounds[length - 1], bounds[length])
        known = keys[: bounds[length - 1]]
        found = order.ids[:, 0].astype(np.int64) + 1
        for column in order.ids.T[1:-1]:
            found = np.searchsorted(known, found * size + column)
        context[here], keys[here] = found, found * size + word[here]
        # The longest proper suffix that is listed: try ever shorter suffixes of the context.
        shorter = suffix[found]
        while len(here):
            wanted = shorter * size + word[here]
            suffix[here] = np.searchsorted(known, wanted).clip(max=len(known) - 1)
            missed = known[suffix[here]] != wanted
            here, shorter = here[missed], suffix[shorter[missed]]

    # A history that nothing continues needs no state, but every single word has one.
    backoff_cost[bounds[-2] :] = 0
    is_state = backoff_cost != 0
    is_state[context] = is_state[: bounds[1]] = True
    state = np.cumsum(is_state) - 1
    end_cost = np.full(len(word), np.inf)
    ends = word == model.words.index(END)
    end_cost[context[ends]] = cost[ends]
    for first, stop in pairwise(bounds):
        span = slice(first, stop)
        state[span] = np.where(is_state[span], state[span], state[suffix[span]])
        backed_off = backoff_cost[span] + end_cost[suffix[span]]
        end_cost[span] = np.where(end_cost[span] < np.inf, end_cost[span], backed_off)

    backoff = state[suffix[is_state]]
    backoff[0] = NONE
    return Automaton(
        int(state[model.words.index(BEGIN) + 1]),
        *(state[context[1:]], word[1:], cost[1:], state[1:]),
        *(word[is_state], backoff, backoff_cost[is_state], end_cost[is_state]),
    )
