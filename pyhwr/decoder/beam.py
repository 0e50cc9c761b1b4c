"""Time-synchronous Viterbi beam search over a graph of HMMs: of characters, or of CTC's labels.

It keeps no back-pointers. It records each token that ends within the beam, with its frames and its own
acoustic cost, and `pyhwr.decoder.linking` joins those hypotheses into a lattice. All costs here are in
acoustic units: graph costs are multiplied by the LM weight. Paths are pruned by their estimate, which is
their cost so far plus the acoustic look-ahead.
"""

from typing import Any, NamedTuple

import numpy as np

from pyhwr.base.jit import kernel, step
from pyhwr.decoder.grammar import BackoffAutomaton
from pyhwr.decoder.graph import Graph
from pyhwr.decoder.lookahead import FrameCosts, Transitions
from pyhwr.decoder.workspace import BINS, MAX_WORD_ENDS, NO_LABEL, Workspace

_INF: Any = np.float32(np.inf)

# A token, the grammar state after it, its frames, its first label, and the label that may not follow it.
_WHOLE_FIELDS = ("token", "state", "begun", "stop", "first", "barred")
HYPOTHESIS = np.dtype([*((name, "i4") for name in _WHOLE_FIELDS), ("acoustic", "f8"), ("total", "f8")])


class Network(NamedTuple):
    """What is searched."""

    hmm: Transitions
    graph: Graph
    automaton: BackoffAutomaton
    start: int
    lm_weight: np.float32
    penalty: np.ndarray  # (tokens,) float32, the insertion penalty of each


@kernel
def search(
    line: FrameCosts,
    net: Network,
    work: Workspace,
    hypotheses: np.ndarray,
    beam: float,
    min_active: int,
    max_active: int,
) -> None:
    """Fill `hypotheses`, which has room for `MAX_WORD_ENDS` a frame, in the order of their ends.

    `work.counts` then says how many there are, and how many paths were dropped for lack of room.
    """
    frames, counts = len(line.costs), work.counts[0]
    counts.active = counts.exits = counts.word_ends = counts.hypotheses = counts.dropped = 0
    threshold = cutoff = _INF
    width = _INF if min_active else beam
    for t in range(frames + 1):
        _follow_edges(line, net, work, t, threshold, cutoff)  # out of the HMMs that ended
        first_new = counts.hypotheses
        _record_word_ends(net, work, hypotheses, t, t == frames)
        if t == frames:
            break
        _enter_grammar_states(net, work, hypotheses, first_new, t)
        _follow_edges(line, net, work, t, threshold, cutoff)  # out of those states, into the next tokens
        best, slot, place = _advance(line, net.hmm, work, t, cutoff, max(beam, width))
        if slot < 0:
            break
        threshold = _INF
        if t + 1 < frames:
            width = _adaptive_beam(work, best, beam, min_active, max_active)
            threshold = best + width
            cutoff = _next_cutoff(line, net.hmm, work.hmms[slot], place, t + 1, threshold)
        _prune_and_exit(net.hmm, work, threshold, threshold - line.between[t + 1])
    for index in range(counts.active):
        work.slot_of_node[work.hmms[work.slots[index]].node] = 0


@step
def _follow_edges(
    line: FrameCosts, net: Network, work: Workspace, t: int, threshold: float, cutoff: float
) -> None:
    """Pass each path in `work.exits` to the HMMs that start at frame t, and to word ends."""
    graph, between = net.graph, line.between[t]
    if net.hmm.optional_blank:
        cutoff = min(cutoff, threshold)  # the best path's next step says little, since it may be a blank
    for index in range(work.counts[0].exits):
        path = work.exits[index]
        node = np.uint32(path.at)
        for edge in range(np.uint32(graph.first_edge[node]), np.uint32(graph.first_edge[node + 1])):
            added = net.lm_weight * graph.edge_cost[edge]
            cost, target = path.cost + added, graph.edge_target[edge]
            if cost + between > threshold:
                break  # edges are sorted by cost
            if target < 0:
                _reach_word_end(work, ~target, path, added)
            elif t < len(line.costs) and graph.edge_character[edge] != path.barred:
                character = np.uint32(graph.edge_character[edge])
                first, stop = np.uint32(net.hmm.first_state[character]), net.hmm.first_state[character + 1]
                if cost + line.costs[t, first] + line.ahead[t, first] < cutoff:
                    waiting = _enter_hmm(work, np.uint32(target), first, stop)
                    if waiting >= 0 and cost < work.paths[waiting, 0].cost:
                        _extend(work.paths[waiting, 0], path, added)
                        if path.first == NO_LABEL:
                            work.paths[waiting, 0].first = character


@step
def _extend(to: Any, path: Any, graph_cost: float) -> None:
    to.cost, to.base = path.cost + graph_cost, path.base + graph_cost
    to.begun, to.first = path.begun, path.first


@step
def _recombine(table: np.ndarray, used: int, row_of: np.ndarray, at: int, cost: float, barred: int) -> int:
    """The row for a path that arrives `at` a place: a rival's, the new row `used`, or -1 if a rival wins.

    `row_of` has 1 + the row of the best path there. A path is no rival to one that may go where it may not.
    """
    if not row_of[at]:
        return used
    best = table[row_of[at] - 1]
    if cost >= best.cost:
        return -1 if best.barred == barred or best.barred == NO_LABEL else used
    return row_of[at] - 1 if best.barred == barred or barred == NO_LABEL else used


@step
def _take_row(table: np.ndarray, row: int, row_of: np.ndarray, at: int, cost: float, barred: int) -> None:
    if not row_of[at] or cost < table[row_of[at] - 1].cost:
        row_of[at] = row + 1
    table[row].at, table[row].cost, table[row].barred = at, cost, barred


@step
def _reach_word_end(work: Workspace, word_end: int, path: Any, graph_cost: float) -> None:
    counts, cost = work.counts[0], path.cost + graph_cost
    row = _recombine(work.word_ends, counts.word_ends, work.index_of_word_end, word_end, cost, path.barred)
    if row == len(work.word_ends):
        counts.dropped += 1
    elif row >= 0:
        counts.word_ends = max(counts.word_ends, row + 1)
        _take_row(work.word_ends, row, work.index_of_word_end, word_end, cost, path.barred)
        _extend(work.word_ends[row], path, graph_cost)


@step
def _enter_hmm(work: Workspace, node: int, first: int, stop: int) -> int:
    """The slot of the node's HMM, which has the states from `first` to `stop`; -1 if there is no room."""
    counts = work.counts[0]
    if not work.slot_of_node[node]:
        if counts.active == len(work.slots):
            counts.dropped += 1
            return -1
        slot = work.slots[counts.active]
        hmm = work.hmms[slot]
        hmm.node, hmm.first, hmm.size, hmm.high = node, first, stop - first, 0
        for place in range(hmm.size + 1):
            work.paths[slot, place].cost = _INF
        work.slot_of_node[node] = slot + 1
        counts.active += 1
    slot = np.uint32(work.slot_of_node[node] - 1)
    work.hmms[slot].low = 0
    return slot  # type: ignore[return-value]


@step
def _rank_limit(word_ends: np.ndarray, count: int, best: np.ndarray) -> Any:
    """The worst rank among the best `len(best)` word ends, which an insertion sort collects in `best`."""
    for place in range(len(best)):
        best[place] = _INF
    for index in range(count):
        rank, place = word_ends[index].rank, min(index, len(best) - 1)
        if rank < best[place]:
            while place and best[place - 1] > rank:
                best[place] = best[place - 1]
                place -= 1
            best[place] = rank
    return best[-1]


@step
def _record_word_ends(net: Network, work: Workspace, hypotheses: np.ndarray, t: int, is_last: bool) -> None:
    """Turn the frame's best word ends into hypotheses. After the last frame, the sentence end counts too."""
    counts = work.counts[0]
    for index in range(counts.word_ends):
        path = work.word_ends[index]
        work.index_of_word_end[path.at], path.rank = 0, path.cost
        if is_last:
            path.rank += net.lm_weight * net.automaton.end_cost[net.graph.word_end_state[path.at]]
    worst = (
        _rank_limit(work.word_ends, counts.word_ends, work.ranks)
        if counts.word_ends > MAX_WORD_ENDS
        else _INF
    )
    limit = counts.hypotheses + MAX_WORD_ENDS
    for index in range(counts.word_ends):
        path = work.word_ends[index]
        if path.rank <= worst and path.rank < _INF and counts.hypotheses < limit:
            found = hypotheses[counts.hypotheses]
            found.token, found.state = net.graph.word_end_token[path.at], net.graph.word_end_state[path.at]
            found.begun, found.stop, found.acoustic = path.begun, t, path.cost - path.base
            found.first, found.barred = path.first, NO_LABEL if is_last else path.barred
            found.total = path.cost + net.penalty[found.token]
            counts.hypotheses += 1
    counts.word_ends = 0


@step
def _enter_grammar_states(net: Network, work: Workspace, hypotheses: np.ndarray, first: int, t: int) -> None:
    """Fill `work.exits` with the states that the hypotheses from `first` on reach; at frame 0, the start."""
    counts = work.counts[0]
    counts.exits = 0
    if t == 0:
        _enter_and_back_off(net, work, np.int32(net.start), np.float32(0), NO_LABEL, t)
    for index in range(first, counts.hypotheses):
        found = hypotheses[index]
        _enter_and_back_off(net, work, found.state, np.float32(found.total), found.barred, t)
    for index in range(counts.exits):
        work.exit_of_state[work.exits[index].at] = 0


@step
def _enter_and_back_off(net: Network, work: Workspace, state: int, cost: Any, barred: int, t: int) -> None:
    counts, automaton = work.counts[0], net.automaton
    while state >= 0:
        row = _recombine(work.exits, counts.exits, work.exit_of_state, state, cost, barred)
        if row < 0:
            return  # a better path has been here, and has backed off already
        if row == len(work.exits):
            counts.dropped += 1
            return
        counts.exits = max(counts.exits, row + 1)
        _take_row(work.exits, row, work.exit_of_state, state, cost, barred)
        path = work.exits[row]
        path.base, path.begun, path.first = cost, t, NO_LABEL
        state, cost = automaton.backoff[state], cost + net.lm_weight * automaton.backoff_cost[state]


@step
def _advance(
    line: FrameCosts, transitions: Transitions, work: Workspace, t: int, cutoff: float, beam: float
) -> tuple[float, int, int]:
    """The Viterbi step of frame t in every active HMM. Gives the best estimate, its slot and its column."""
    costs, ahead = line.costs[t], line.ahead[t]
    best, best_slot, best_place = _INF, -1, 0
    for index in range(work.counts[0].active):
        slot = work.slots[index]
        hmm, row = work.hmms[slot], work.paths[slot]
        low, high, least, least_place = 0, -1, _INF, 0
        # Unsigned indices spare numba's test for negative ones.
        for place in range(min(hmm.high + 1, hmm.size), max(hmm.low, 1) - 1, -1):
            state = np.uint32(hmm.first + place - 1)
            here, before = row[np.uint32(place)], row[np.uint32(place - 1)]
            stay = here.cost + transitions.loop_cost[state]
            move = before.cost + (transitions.next_cost[np.uint32(state - 1)] if place > 1 else np.float32(0))
            chosen = row[np.uint32(place - (move < stay))]
            cost = min(stay, move) + costs[state]
            estimate = cost + ahead[state]
            alive = estimate < cutoff
            here.base, here.begun, here.first = chosen.base, chosen.begun, chosen.first
            here.cost = cost if alive else _INF
            low, high = place if alive else low, max(high, place if alive else -1)
            least_place = place if estimate < least else least_place
            least = min(least, estimate)
        row[0].cost = _INF
        hmm.low, hmm.high, hmm.best = low, high, least
        if least < best:
            best, best_slot, best_place = least, slot, least_place
            cutoff = min(cutoff, best + beam)
    return best, best_slot, best_place


@step
def _adaptive_beam(work: Workspace, best: float, beam: Any, min_active: int, max_active: int) -> Any:
    """The beam, narrowed or widened so that the number of HMMs within it keeps to the limits."""
    alive, within, widest = 0, 0, beam
    for index in range(work.counts[0].active if min_active else 0):
        hmm = work.hmms[work.slots[index]]
        if hmm.high >= 0:
            alive, within, widest = (
                alive + 1,
                within + (hmm.best - best <= beam),
                max(widest, hmm.best - best),
            )
    if within >= min_active:
        return _histogram_beam(work, best, beam, max_active)
    return _histogram_beam(work, best, widest, min_active) if alive > min_active else _INF


@step
def _histogram_beam(work: Workspace, best: float, beam: Any, max_active: int) -> Any:
    """Histogram pruning: the beam within which about `max_active` HMMs lie."""
    if work.counts[0].active <= max_active:
        return beam
    histogram = work.histogram
    for bin_ in range(BINS + 1):
        histogram[bin_] = 0
    for index in range(work.counts[0].active):
        histogram[int(min((work.hmms[work.slots[index]].best - best) / beam, 1.0) * BINS)] += 1
    total = 0
    for bin_ in range(BINS):
        total += histogram[bin_]
        if total >= max_active:
            return np.float32(beam * (bin_ + 1) / BINS)
    return beam


@step
def _next_cutoff(
    line: FrameCosts, transitions: Transitions, hmm: Any, place: int, t: int, threshold: float
) -> float:
    """A bound on frame t's threshold from the best path's next step, so that bad paths are never entered."""
    state = hmm.first + place - 1
    least = transitions.loop_cost[state] + line.costs[t, state] + line.ahead[t, state]
    if place < hmm.size:
        least = min(least, transitions.next_cost[state] + line.costs[t, state + 1] + line.ahead[t, state + 1])
    return threshold + least - line.ahead[t - 1, state]


@step
def _prune_and_exit(transitions: Transitions, work: Workspace, threshold: float, exit_limit: float) -> None:
    """Free the HMMs beyond the threshold. Paths that leave the others within the limit go to `exits`."""
    counts, slots, kept, exits = work.counts[0], work.slots, 0, 0
    for index in range(counts.active):
        slot = slots[index]
        hmm = work.hmms[slot]
        if hmm.high < 0 or hmm.best > threshold:
            work.slot_of_node[hmm.node] = 0
            continue
        slots[index], slots[kept] = slots[kept], slot
        kept += 1
        if hmm.high == hmm.size:
            leaving_cost = transitions.next_cost[hmm.first + hmm.size - 1]
            _exit(work.exits[exits], work.paths[slot, hmm.size], leaving_cost, hmm.node, NO_LABEL)
            exits += work.exits[exits].cost <= exit_limit
        if transitions.optional_blank and work.paths[slot, 1].cost < work.paths[slot, 2].cost:
            _exit(work.exits[exits], work.paths[slot, 1], np.float32(0), hmm.node, hmm.first // 2)
            exits += work.exits[exits].cost <= exit_limit
    counts.active, counts.exits = kept, exits


@step
def _exit(leaving: Any, path: Any, transition_cost: float, node: int, barred: int) -> None:
    leaving.cost, leaving.base, leaving.begun = path.cost + transition_cost, path.base, path.begun
    leaving.first, leaving.at, leaving.barred = path.first, node, barred
