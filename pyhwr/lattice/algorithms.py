"""Best paths, pruning, oracles and posteriors. A path is an array of arc indices, its final arc included.

Arrays over states have one more entry at the end, so that the index `FINAL` finds it.
"""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.deferred import deferred_kernel
from pyhwr.lattice.lattice import EPSILON, FINAL, CompactLattice, Scales

MAX_NBEST = 100_000
MAX_ORACLE_CELLS = 2**28
_NO_PATH = "no path leads from the start of the lattice to a final state."


def _cumulate(
    tails: np.ndarray, heads: np.ndarray, costs: np.ndarray, backward: bool, summed: bool
) -> np.ndarray:
    """The cost from the start to each state, or from it to the end: of the best path, or of all together."""
    count, highest = len(costs), 0
    for arc in range(count):
        highest = max(highest, tails[arc], heads[arc])
    reached = np.full(highest + 2, np.inf)
    reached[FINAL if backward else 0] = 0.0
    for step in range(count):
        arc = count - 1 - step if backward else step
        known, other = (heads[arc], tails[arc]) if backward else (tails[arc], heads[arc])
        new, old = costs[arc] + reached[known], reached[other]
        reached[other] = min(new, old)
        if summed and max(new, old) < np.inf:
            reached[other] -= math.log1p(math.exp(-abs(new - old)))
    return reached


_sweep = deferred_kernel(lambda tails, *_: 2 * len(tails))(_cumulate)


@deferred_kernel(lambda source, *_: 4 * len(source), calls=[_cumulate])
def _select(
    source: np.ndarray,
    target: np.ndarray,
    word: np.ndarray,
    graph_cost: np.ndarray,
    acoustic_cost: np.ndarray,
    acoustic: float,
    lm: float,
    penalty: float,
    beam: float,
) -> np.ndarray:
    """The arcs of one best path, and of every path within `beam` of it; none if there is no path."""
    costs = np.empty(len(source))
    for arc in range(
        len(costs)
    ):  # `Scales.costs`, which would take longer than the search in a small lattice
        costs[arc] = (
            acoustic * acoustic_cost[arc] + lm * graph_cost[arc] + (penalty if word[arc] != EPSILON else 0.0)
        )
    to_end = _cumulate(source, target, costs, True, False)
    chosen, state = np.zeros(len(costs), np.bool_), 0 if to_end[0] < np.inf else FINAL
    for arc in range(len(costs)):
        if source[arc] == state and costs[arc] + to_end[target[arc]] == to_end[state]:
            chosen[arc], state = True, int(target[arc])
    if beam >= 0 and to_end[0] < np.inf:
        from_start = _cumulate(source, target, costs, False, False)
        # Rounding at the edge of the beam can cut a path in the middle, so an arc needs both its neighbours.
        reached, ending = np.zeros(len(to_end), np.bool_), np.zeros(len(to_end), np.bool_)
        reached[0] = ending[FINAL] = True
        for arc in range(len(costs)):
            excess = from_start[source[arc]] + costs[arc] + to_end[target[arc]] - to_end[0]
            chosen[arc] |= reached[source[arc]] and excess <= beam + 1e-7
            reached[target[arc]] |= chosen[arc]
        for arc in range(len(costs) - 1, -1, -1):
            chosen[arc] &= ending[target[arc]]
            ending[source[arc]] |= chosen[arc]
    arcs, count = np.empty(len(costs), np.int64), 0
    for arc in range(len(costs)):  # a kernel with np.nonzero is slow to load
        arcs[count] = arc
        count += 1 if chosen[arc] else 0
    return arcs[:count]


def _arcs_within(lattice: CompactLattice, scales: Scales, beam: float) -> np.ndarray:
    columns = lattice.source, lattice.target, lattice.word, lattice.graph_cost, lattice.acoustic_cost
    arcs = _select(
        *columns, float(scales.acoustic), float(scales.lm), float(scales.word_penalty), float(beam)
    )
    if not len(arcs):
        raise InputError(_NO_PATH)
    return arcs


def _to_end(lattice: CompactLattice, costs: np.ndarray, summed: bool = False) -> np.ndarray:
    to_end = _sweep(lattice.source, lattice.target, costs, True, summed)
    if not to_end[0] < np.inf:
        raise InputError(_NO_PATH)
    return to_end


def forward_costs(lattice: CompactLattice, costs: np.ndarray) -> np.ndarray:
    """(states + 1,): the negated log of the summed probability of all paths from the start to each state."""
    return _sweep(lattice.source, lattice.target, costs, False, True)


def best_path(lattice: CompactLattice, scales: Scales) -> np.ndarray:
    return _arcs_within(lattice, scales, -1)


def prune(lattice: CompactLattice, scales: Scales, beam: float) -> CompactLattice:
    """Keep the arcs of every path that costs at most `beam` more than the best."""
    return lattice.keep(_arcs_within(lattice, scales, beam))


def posteriors(lattice: CompactLattice, scales: Scales) -> np.ndarray:
    """The probability of passing each arc, if that of a path is proportional to exp(−cost)."""
    costs = scales.costs(lattice)
    to_end = _to_end(lattice, costs, summed=True)
    excess = forward_costs(lattice, costs)[lattice.source] + costs + to_end[lattice.target] - to_end[0]
    return np.exp(-excess.clip(0))


def confidences(lattice: CompactLattice, scales: Scales, path: np.ndarray | None = None) -> np.ndarray:
    """For each arc of `path` (the best by default), the probability that its word is there.

    All arcs with that word count, whatever their history and exact ends: their posteriors are summed
    frame by frame, and the arc gets the highest sum among its frames. The costs are taken as log
    probabilities, so scale the acoustic one down rather than the LM up.
    """
    path = best_path(lattice, scales) if path is None else path
    posterior = posteriors(lattice, scales)
    begin = lattice.state_frames()[lattice.source]
    end = begin + lattice.frames
    # One axis holds the frames of each word in turn, so a running sum gives every word's posterior.
    offset = lattice.word * (int(end.max()) + np.int64(1))
    times, place = np.unique(np.concatenate([offset + begin, offset + end]), return_inverse=True)
    level = np.bincount(place, np.concatenate([posterior, -posterior]), len(times)).cumsum()
    spans = place.reshape(2, -1).T[path]
    order, highest = np.argsort(spans[:, 0]), np.empty(len(path))
    highest[order] = np.maximum.reduceat(level, spans[order].ravel())[::2]
    return np.where(lattice.frames[path] > 0, highest, posterior[path]).clip(0, 1)


def nbest(lattice: CompactLattice, scales: Scales, n: int, distinct: bool = True) -> list[np.ndarray]:
    """The best path of each of the `n` best distinct word sequences, best first; or the `n` best paths.

    An A* search over pairs of a state and the words so far. Its estimate of the remaining cost is exact,
    so it visits only the pairs that lead to a result.
    """
    costs = scales.costs(lattice)
    to_end = _to_end(lattice, costs)
    with np.errstate(invalid="ignore"):  # the arcs of a dead end
        detour = (costs + to_end[lattice.target] - to_end[lattice.source]).tolist()
    first, target, word = lattice.first_arcs().tolist(), lattice.target.tolist(), lattice.word.tolist()

    paths: list[np.ndarray] = []
    sequences: dict[tuple[int, int], int] = {}  # a numbered word sequence and one more word, to its number
    visited = set()
    steps: list[tuple[int, int]] = []  # an arc, and the index of the step before it
    # Among equal costs the latest step comes first: a lattice of ties is then searched depth first.
    queue = [(detour[arc], 1, arc, 0) for arc in range(first[1]) if detour[arc] < np.inf]
    heapq.heapify(queue)
    while queue and len(paths) < n:
        excess, before, arc, sequence = heapq.heappop(queue)
        if not distinct:
            sequence = len(steps)
        elif word[arc] != EPSILON:
            sequence = sequences.setdefault((sequence, word[arc]), len(sequences) + 1)
        state, step = target[arc], len(steps)
        if (state, sequence) in visited:
            continue
        visited.add((state, sequence))
        steps.append((arc, -before))
        if state == FINAL:
            arcs = []
            while step >= 0:
                arc, step = steps[step]
                arcs.append(arc)
            paths.append(np.array(arcs[::-1]))
            continue
        for arc in range(first[state], first[state + 1]):
            if detour[arc] < np.inf:
                heapq.heappush(queue, (excess + detour[arc], -step, arc, sequence))
    return paths


class Oracle(NamedTuple):
    path: np.ndarray
    errors: int


@deferred_kernel(lambda source, *others: 3 * len(source) * others[-1].shape[1])
def _edit_distances(
    source: np.ndarray, target: np.ndarray, word: np.ndarray, reference: np.ndarray, distances: np.ndarray
) -> None:
    """Fill in the fewest errors from each state to the end, against the reference from each position on."""
    size = len(reference)
    for position in range(size + 1):
        distances[FINAL, position] = size - position
    for arc in range(len(word) - 1, -1, -1):
        here, there = distances[source[arc]], distances[target[arc]]
        for position in range(size, -1, -1):
            best = there[position] + (word[arc] != EPSILON)
            if position < size:
                best = min(best, here[position + 1] + 1)
                if word[arc] != EPSILON:
                    best = min(best, there[position + 1] + (word[arc] != reference[position]))
            here[position] = min(here[position], best)


def oracle(
    lattice: CompactLattice, reference: Sequence[int] | np.ndarray, ignored: Sequence[int] = ()
) -> Oracle:
    """A path with the fewest word errors. The `ignored` ids count on neither side; −1 matches no word."""
    wanted = np.array(reference, np.int32)
    wanted = wanted[~np.isin(wanted, [EPSILON, *ignored])]
    word = np.where(np.isin(lattice.word, ignored), EPSILON, lattice.word)
    shape = lattice.states + 1, len(wanted) + 1
    if shape[0] * shape[1] > MAX_ORACLE_CELLS:
        raise InputError(f"states × reference words is past the limit of {MAX_ORACLE_CELLS:,}. Prune first.")
    unreachable = 2**30
    distances = np.full(shape, unreachable, np.int32)
    _edit_distances(lattice.source, lattice.target, word, wanted, distances)
    if not len(word) or distances[0, 0] == unreachable:
        raise InputError(_NO_PATH)

    first, path = lattice.first_arcs(), []
    state = position = 0
    while state != FINAL:
        arcs = np.arange(first[state], first[state + 1])
        after, has_word, left = (
            distances[lattice.target[arcs]],
            word[arcs] != EPSILON,
            distances[state, position],
        )
        fitting = arcs[:0]
        if position < len(wanted):
            fitting = arcs[has_word & (after[:, position + 1] + (word[arcs] != wanted[position]) == left)]
        if len(fitting):  # a hit or a substitution
            position += 1
        elif not len(fitting := arcs[after[:, position] + has_word == left]):  # a deletion
            position += 1
            continue
        path.append(fitting[0])
        state = lattice.target[fitting[0]]
    return Oracle(np.array(path), int(distances[0, 0]))
