"""Time-synchronous Viterbi beam search over a graph of character HMMs.

It keeps no back-pointers. It notes each token that ends within the beam, with its frames and its own
acoustic cost, and `pyhwr.search.linking` joins those hypotheses into a lattice. All costs here are in
acoustic units: graph costs are multiplied by the LM weight. Paths are compared by their estimate, which is
their cost plus the look-ahead.
"""

from typing import Any

import numpy as np

from pyhwr.jit import kernel
from pyhwr.search.grammar import BackoffAutomaton
from pyhwr.search.graph import Graph
from pyhwr.search.lookahead import Transitions

MAX_WORD_ENDS = 128  # hypotheses kept for each frame
_BINS = 64
_INF: Any = np.float32(np.inf)

# A path: its cost, that cost without the current token's acoustic cost, and that token's first frame.
_PATH = np.dtype([("cost", "f4"), ("base", "f4"), ("begun", "i4")])
# A node in use. Its HMM's paths are in a row of another array: entry 0 waits to enter, and only the
# entries from `low` to `high` are alive.
_ACTIVE = np.dtype([(name, "i4") for name in ("node", "first", "size", "low", "high")] + [("best", "f4")])
HYPOTHESIS = np.dtype(
    [("token", "i4"), ("state", "i4"), ("begun", "i4"), ("stop", "i4"), ("acoustic", "f8"), ("total", "f8")]
)


@kernel
def _advance(
    active: np.ndarray,
    paths: np.ndarray,
    order: np.ndarray,
    costs: np.ndarray,
    ahead: np.ndarray,
    hmm: Transitions,
    cutoff: float,
    beam: float,
) -> tuple[float, int, int]:
    """Let the nodes in `order` consume a frame. Gives the best estimate, its slot and its place in it."""
    best, best_slot, best_place = _INF, -1, 0
    for slot in order:
        node = active[np.uint32(slot)]
        row = paths[np.uint32(slot)]
        low, high, least, least_place = 0, -1, _INF, 0
        for place in range(min(node.high + 1, node.size), max(node.low, 1) - 1, -1):
            state = np.uint32(node.first + place - 1)
            here, before = row[np.uint32(place)], row[np.uint32(place - 1)]
            stay = here.cost + hmm.loop_cost[state]
            move = before.cost + (hmm.next_cost[np.uint32(state - 1)] if place > 1 else np.float32(0))
            chosen = row[np.uint32(place - (move < stay))]
            cost = min(stay, move) + costs[state]
            estimate = cost + ahead[state]
            alive = estimate < cutoff
            here.base, here.begun, here.cost = chosen.base, chosen.begun, cost if alive else _INF
            low, high = place if alive else low, max(high, place if alive else -1)
            least_place = place if estimate < least else least_place
            least = min(least, estimate)
        row[0].cost = _INF
        node.low, node.high, node.best = low, high, least
        if least < best:
            best, best_slot, best_place = least, slot, least_place
            cutoff = min(cutoff, best + beam)
    return best, best_slot, best_place


@kernel
def _narrowed(active: np.ndarray, order: np.ndarray, best: float, beam: Any, max_active: int) -> Any:
    """The beam within which about `max_active` nodes lie."""
    if len(order) <= max_active:
        return beam
    counts = np.zeros(_BINS + 1, np.int64)
    for slot in order:
        counts[int(min((active[slot].best - best) / beam, 1.0) * _BINS)] += 1
    total = 0
    for step in range(_BINS):
        total += counts[step]
        if total >= max_active:
            return np.float32(beam * (step + 1) / _BINS)
    return beam


@kernel
def search(
    costs: np.ndarray,
    ahead: np.ndarray,
    between: np.ndarray,
    hmm: Transitions,
    graph: Graph,
    automaton: BackoffAutomaton,
    start: int,
    lm_weight: float,
    penalty: float,
    beam: float,
    max_active: int,
) -> np.ndarray:
    """The hypotheses for (frames, states) costs and their look-ahead, in the order of their ends."""
    frames, capacity = len(costs), 8 * max_active + 1024
    width = 0
    for character in range(len(hmm.first_state) - 1):
        width = max(width, hmm.first_state[character + 1] - hmm.first_state[character] + 1)
    active, paths = np.empty(capacity, _ACTIVE), np.empty((capacity, width), _PATH)
    slots = np.arange(capacity)  # the first `live` are in use
    slot_of_node = np.zeros(len(graph.character), np.int32)  # 1 + the slot, or 0
    # Paths that leave a node in this frame; first those out of HMMs, then those out of grammar states.
    leaving, leaving_node = (
        np.empty(capacity + 16 * MAX_WORD_ENDS, _PATH),
        np.empty(capacity + 16 * MAX_WORD_ENDS, np.int32),
    )
    ended, ended_id = np.empty(capacity, _PATH), np.empty(capacity, np.int32)
    place_of_word_end = np.zeros(len(graph.word_end_token), np.int32)  # 1 + the place in `ended`, or 0
    place_of_state = np.zeros(len(automaton.backoff), np.int32)  # 1 + the place in `leaving`, or 0
    arrivals, arrival_cost = np.empty(MAX_WORD_ENDS, np.int32), np.empty(MAX_WORD_ENDS, np.float32)
    hypotheses = np.empty(frames * MAX_WORD_ENDS, HYPOTHESIS)

    live = count = exits = 0
    arrivals[0], arrival_cost[0], arrived = start, 0.0, 1
    threshold, best_slot, best_place = _INF, -1, 0
    for t in range(frames + 1):
        # Enter frame t. The best path's next step bounds the next threshold before any node is touched.
        cutoff = _INF
        if t < frames and best_slot >= 0:
            state = active[best_slot].first + best_place - 1
            step = hmm.loop_cost[state] + costs[t, state] + ahead[t, state]
            if best_place < active[best_slot].size:
                step = min(step, hmm.next_cost[state] + costs[t, state + 1] + ahead[t, state + 1])
            cutoff = threshold + step - ahead[t - 1, state]

        # Round 0 follows the edges out of HMMs, and round 1 those out of the grammar states that it reaches.
        for round_ in range(2):
            word_ends = 0
            for index in range(exits):
                path, source = leaving[index], leaving_node[index]
                for edge in range(graph.first_edge[source], graph.first_edge[source + 1]):
                    added = lm_weight * graph.edge_cost[edge]
                    cost, target = path.cost + added, graph.edge_target[edge]
                    if cost + between[t] > threshold:
                        break
                    if target < 0:
                        if not place_of_word_end[~target]:
                            if word_ends == capacity:
                                continue
                            ended[word_ends].cost, ended_id[word_ends] = _INF, ~target
                            word_ends += 1
                            place_of_word_end[~target] = word_ends
                        entry = ended[place_of_word_end[~target] - 1]
                    else:
                        character = graph.character[target]
                        first = hmm.first_state[character]
                        if t == frames or not cost + costs[t, first] + ahead[t, first] < cutoff:
                            continue
                        if not slot_of_node[target]:
                            if live == capacity:
                                continue
                            node = active[slots[live]]
                            node.node, node.first, node.high = target, first, 0
                            node.size = hmm.first_state[character + 1] - first
                            for place in range(node.size + 1):
                                paths[slots[live], place].cost = _INF
                            slot_of_node[target] = slots[live] + 1
                            live += 1
                        active[slot_of_node[target] - 1].low = 0
                        entry = paths[slot_of_node[target] - 1, 0]
                    if cost < entry.cost:
                        entry.cost, entry.base, entry.begun = cost, path.base + added, path.begun
            if round_:
                break

            ranks = np.empty(word_ends, np.float32)
            for index in range(word_ends):
                place_of_word_end[ended_id[index]] = 0
                ranks[index] = ended[index].cost
                if t == frames:
                    ranks[index] += lm_weight * automaton.end_cost[graph.word_end_state[ended_id[index]]]
            worst = np.sort(ranks)[MAX_WORD_ENDS - 1] if word_ends > MAX_WORD_ENDS else _INF
            for index in range(word_ends):
                if ranks[index] <= worst and ranks[index] < _INF and arrived < MAX_WORD_ENDS:
                    path, found = ended[index], hypotheses[count]
                    found.token, found.state = (
                        graph.word_end_token[ended_id[index]],
                        graph.word_end_state[ended_id[index]],
                    )
                    arrivals[arrived], arrival_cost[arrived] = (
                        found.state,
                        path.cost + (penalty if found.token else 0),
                    )
                    found.begun, found.stop, found.total = path.begun, t, arrival_cost[arrived]
                    found.acoustic = path.cost - path.base
                    count, arrived = count + 1, arrived + 1

            exits = 0
            for index in range(arrived):
                state, cost = arrivals[index], arrival_cost[index]
                while state >= 0 and exits < len(leaving):
                    if not place_of_state[state]:
                        leaving[exits].cost, leaving_node[exits] = _INF, state
                        exits += 1
                        place_of_state[state] = exits
                    entry = leaving[place_of_state[state] - 1]
                    if cost >= entry.cost:
                        break
                    entry.cost, entry.base, entry.begun = cost, cost, t
                    state, cost = automaton.backoff[state], cost + lm_weight * automaton.backoff_cost[state]
            for index in range(exits):
                place_of_state[leaving_node[index]] = 0
            arrived = 0
        if t == frames:
            break

        best, best_slot, best_place = _advance(
            active, paths, slots[:live], costs[t], ahead[t], hmm, cutoff, beam
        )
        if best_slot < 0:
            break
        threshold = best + _narrowed(active, slots[:live], best, beam, max_active) if t + 1 < frames else _INF
        kept = exits = 0
        for index in range(live):
            slot = slots[index]
            node = active[slot]
            if node.high < 0 or node.best > threshold:
                slot_of_node[node.node] = 0
                continue
            slots[index], slots[kept] = slots[kept], slot
            kept += 1
            if node.high == node.size:
                path, entry = paths[slot, node.size], leaving[exits]
                entry.cost = path.cost + hmm.next_cost[node.first + node.size - 1]
                entry.base, entry.begun, leaving_node[exits] = path.base, path.begun, node.node
                exits += 1
        live = kept
    return hypotheses[:count]
