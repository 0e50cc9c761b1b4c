"""From the search's hypotheses to a lattice.

A token's acoustic cost does not depend on what came before it. So every hypothesis is joined to every
grammar state that was reached at its first frame, at the cost that the grammar gives there: the lattice
holds alternatives that the search had merged, and its LM costs are exact.
"""

import numpy as np

from pyhwr.base.jit import kernel, step
from pyhwr.decoder.grammar import BackoffAutomaton, Grammar
from pyhwr.lattice.lattice import EPSILON, FINAL, CompactLattice

MAX_ARCS_PER_FRAME = 200
_BACKOFF_ERROR = 20.0  # nats; how much less than its exact cost the search may have charged a path
_ARC = np.dtype([("source", "i8"), ("hypothesis", "i8"), ("cost", "f8")])


@step
def _listed_arc(automaton: BackoffAutomaton, state: int, token: int) -> int:
    """The state's own arc for the token, or -1."""
    low, high = automaton.first_arc[state], automaton.first_arc[state + 1]
    stop = high
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if automaton.token[middle] < token else (low, middle)
    if low < stop and automaton.token[low] == token:
        return low
    return -1


@kernel
def follow(automaton: BackoffAutomaton, state: int, tokens: np.ndarray) -> tuple[float, int]:
    """The cost of tokens and gaps after a state, and the state that they lead to. It may be infinite."""
    cost = 0.0
    for token in tokens:
        arc = _listed_arc(automaton, state, token)
        while arc < 0:
            state, cost = automaton.backoff[state], cost + automaton.backoff_cost[state]
            if state < 0:
                return np.inf, 0
            arc = _listed_arc(automaton, state, token)
        state, cost = automaton.target[arc], cost + automaton.cost[arc]
    return cost, state


@step
def _arc_cost(automaton: BackoffAutomaton, state: int, token: int, target: int, exact: bool) -> float:
    """The cost of reaching `target` by `token`. Unless `exact`, it may back off past a listed arc."""
    cost = 0.0
    while state >= 0:
        arc = _listed_arc(automaton, state, token)
        if arc >= 0:
            if automaton.target[arc] == target:
                return cost + automaton.cost[arc]
            if exact:
                break
        state, cost = automaton.backoff[state], cost + automaton.backoff_cost[state]
    return np.inf


@kernel
def _link(
    found: np.ndarray,
    node_of: np.ndarray,
    by_start: np.ndarray,
    first_node: np.ndarray,
    state: np.ndarray,
    barred: np.ndarray,
    from_start: np.ndarray,
    to_end: np.ndarray,
    automaton: BackoffAutomaton,
    lm_weight: float,
    penalty: np.ndarray,
    bound: float,
    exact: bool,
    arcs: np.ndarray,
) -> int:
    """Fill `arcs` with those on paths that cost at most `bound`, last first, and count them."""
    count = 0
    for index in by_start[::-1]:
        hypothesis = found[index]
        ahead = hypothesis.acoustic + penalty[hypothesis.token] + to_end[node_of[index]]
        if ahead == np.inf:
            continue
        for node in range(first_node[hypothesis.begun], first_node[hypothesis.begun + 1]):
            if from_start[node] + ahead <= bound and barred[node] != hypothesis.first and count < len(arcs):
                cost = _arc_cost(automaton, state[node], hypothesis.token, hypothesis.state, exact)
                if cost < np.inf and from_start[node] + lm_weight * cost + ahead <= bound:
                    to_end[node] = min(to_end[node], lm_weight * cost + ahead)
                    arcs[count].source, arcs[count].hypothesis, arcs[count].cost = node, index, cost
                    count += 1
    return count


def link(
    found: np.ndarray,
    offsets: np.ndarray,
    grammar: Grammar,
    lm_weight: float,
    penalty: np.ndarray,
    beam: float,
) -> CompactLattice | None:
    """The paths within `beam` of the best, in acoustic units; None if there is no path.

    `offsets` (frames,) is what the search left out of each frame's costs, and `penalty` (tokens,) is each
    token's insertion penalty.
    """
    automaton, num_states = grammar.automaton, len(grammar.automaton.backoff)
    frames, left_out = len(offsets), np.concatenate([[0], offsets.cumsum()])
    if not (automaton.end_cost[found["state"][found["stop"] == frames]] < np.inf).any():
        return None
    # A node is a frame, a grammar state, and 1 + the label that may not come next.
    shape = frames + 1, num_states, int(found["barred"].max()) + 2
    keys = np.ravel_multi_index((found["stop"], found["state"], found["barred"] + 1), shape)
    keys, node_of = np.unique(np.append(grammar.start * shape[2], keys), return_inverse=True)
    node_of, (frame, state, barred) = node_of[1:], np.unravel_index(keys, shape)
    from_start = np.where(frame == 0, 0, np.inf)
    np.minimum.at(from_start, node_of, found["total"].astype(np.float64))
    end_cost = np.where(frame == frames, automaton.end_cost[state].astype(np.float64), np.inf)
    best = (from_start + lm_weight * end_cost).min()
    first_node = np.searchsorted(frame, np.arange(frames + 2))
    by_start = np.argsort(found["begun"], kind="stable")

    arcs = np.empty(MAX_ARCS_PER_FRAME * len(first_node), _ARC)
    nodes = (first_node, np.ascontiguousarray(state), barred - 1, from_start)

    # The first try nearly always succeeds. A narrower beam is needed if the arcs do not fit. If the search
    # backed off past a listed n-gram, the exact paths cost more than `best`; if it pruned them all, only
    # inexact costs are left.
    tries = (True, beam), (True, beam / 2), (True, beam / 8), (True, beam + lm_weight * _BACKOFF_ERROR)
    for exact, width in (*tries, (False, beam / 4), (False, 0.0)):
        bound = best + width + 1e-3 * frames  # the search rounded its sums to float32
        to_end = lm_weight * end_cost
        count = _link(
            found, node_of, by_start, *nodes, to_end, automaton, lm_weight, penalty, bound, exact, arcs
        )
        if to_end[0] < np.inf and count < len(arcs):
            break
    else:
        return None

    source, hypothesis, cost = (arcs[name][:count] for name in ("source", "hypothesis", "cost"))
    finals = np.flatnonzero(end_cost < np.inf)
    used = found[hypothesis]
    acoustic = used["acoustic"] + left_out[used["stop"]] - left_out[used["begun"]]
    order = np.argsort(np.append(source, finals), kind="stable")

    def column(of_arcs: np.ndarray, of_finals: np.ndarray | int, kind: type = np.int32) -> np.ndarray:
        return np.append(of_arcs, np.broadcast_to(of_finals, len(finals)))[order].astype(kind)

    return CompactLattice(
        source=column(source, finals),
        target=column(node_of[hypothesis], FINAL),
        word=column(used["token"], EPSILON),
        graph_cost=column(cost, end_cost[finals], np.float64),
        acoustic_cost=column(acoustic, 0, np.float64),
        frames=column(used["stop"] - used["begun"], 0),
    )
