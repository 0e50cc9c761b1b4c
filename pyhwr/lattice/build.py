"""Turning arcs in any order, as files hold them, into a valid CompactLattice."""

import heapq
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.deferred import deferred_kernel
from pyhwr.lattice.lattice import FINAL, MAX_ARCS, MAX_FRAMES, CompactLattice

MAX_COST = 1e30  # leaves room to add costs up in float32
_DROPPED = FINAL - 1


class Stored(NamedTuple):
    """A lattice as a file holds it, not yet checked or in order."""

    arcs: CompactLattice
    start: int = 0


def too_large() -> InputError:
    return InputError(
        f"the lattice is damaged, or past the limit of {MAX_ARCS:,} arcs or {MAX_FRAMES:,} frames."
    )


class EmptyLatticeError(InputError):
    """The lattice has no whole path. Kaldi's programs leave these where a search failed."""


@deferred_kernel(lambda source, *_: 3 * len(source))
def _inspect(
    source: np.ndarray, target: np.ndarray, graph_cost: np.ndarray, acoustic_cost: np.ndarray
) -> tuple[bool, bool]:
    """Whether all costs are within `MAX_COST`, and whether the arcs are in a CompactLattice's order."""
    sound, ordered, state = True, True, -1
    entered = np.zeros(len(source) + 1, np.bool_)
    entered[0] = True
    for arc in range(len(source)):
        sound = sound and abs(graph_cost[arc]) <= MAX_COST and abs(acoustic_cost[arc]) <= MAX_COST
        if ordered:
            state += source[arc] != state
            head = int(target[arc])
            ordered = source[arc] == state and entered[state]
            if head != FINAL:
                ordered = ordered and state < head <= min(source[-1], len(source))
                entered[head if ordered else 0] = True
    return sound, ordered


def as_it_is(arcs: CompactLattice, start: int = 0) -> CompactLattice:
    """The arcs unchanged if they can be written again so, or else `put_in_order`."""
    source = arcs.source
    if len(source) and start == 0:
        sound, ordered = _inspect(source, arcs.target, arcs.graph_cost, arcs.acoustic_cost)
        if sound and (ordered or ((source[1:] >= source[:-1]).all() and arcs.states <= 2 * len(source))):
            return arcs
    return put_in_order(arcs, start)


@deferred_kernel(lambda first, target, _: 6 * len(target))
def _renumber(first: np.ndarray, target: np.ndarray, start: int) -> tuple[np.ndarray, int]:
    """Each state's place in topological order, or `_DROPPED`; and a state that a cycle blocks, or -1.

    The arcs of a state run from its entry in `first` up to the next. Of the states that may come next the
    lowest does, so that an order that is valid stays.
    """
    states = len(first) - 1
    waiting = np.zeros(states + 1, np.int64)  # the last entry of such arrays is FINAL's
    for head in target:
        waiting[head] += 1
    ready = [state for state in range(states) if not waiting[state]]
    order = ready[:0]
    reached = np.zeros(states + 1, np.bool_)
    reached[start] = True
    while len(ready):
        state = heapq.heappop(ready)
        order.append(state)
        for head in target[first[state] : first[state + 1]]:
            reached[head] |= reached[state]
            waiting[head] -= 1
            if not waiting[head] and head != FINAL:
                heapq.heappush(ready, head + 0)  # the sum is an int64, like the others
    number = np.full(states + 1, _DROPPED, np.int32)
    for state in range(states):
        if waiting[state]:
            return number, state
    ending = np.zeros(states + 1, np.bool_)
    ending[FINAL] = True
    for state in order[::-1]:
        for head in target[first[state] : first[state + 1]]:
            ending[state] |= ending[head]
    count = 0
    for state in order:
        if reached[state] and ending[state]:
            number[state], count = count, count + 1
    number[FINAL] = FINAL
    return number, -1


def put_in_order(arcs: CompactLattice, start: int = 0) -> CompactLattice:
    """Number and sort states and arcs as a CompactLattice must have them, and drop what is on no whole path.

    States may have any numbers from 0. An arc with an infinite cost does not exist, as in OpenFst.
    """
    if not len(arcs.word):
        raise EmptyLatticeError("the lattice is empty.")
    sound, ordered = _inspect(arcs.source, arcs.target, arcs.graph_cost, arcs.acoustic_cost)
    if sound and ordered and start == 0:
        return arcs
    kept = np.argsort(arcs.source, kind="stable")
    if not sound:
        costs = np.array([arcs.graph_cost, arcs.acoustic_cost])
        kept = kept[~np.isposinf(costs[:, kept]).any(axis=0)]
        if not (np.abs(costs[:, kept]) <= MAX_COST).all():
            raise InputError(f"a cost is not a number between -{MAX_COST} and {MAX_COST}.")
    source, target = arcs.source[kept], arcs.target[kept]
    if not (target == FINAL).any():
        raise EmptyLatticeError("the lattice has no final state.")

    names = np.arange(min(max(start, int(source[-1]), int(target.max())), 2 * len(kept)) + 1)
    if len(names) > 2 * len(kept):  # the numbers have gaps, which could be huge
        names = np.unique(np.concatenate([[start], source, target[target != FINAL]]))
        source, start = np.searchsorted(names, source), int(np.searchsorted(names, start))
        target = np.where(target == FINAL, FINAL, np.searchsorted(names, target)).astype(np.int32)
    number, blocked = _renumber(np.searchsorted(source, np.arange(len(names) + 1)), target, start)
    if blocked >= 0:
        raise InputError(
            f"the lattice has a cycle, at or before state {names[blocked]}. A lattice may have none."
        )
    if number[start] == _DROPPED:
        raise EmptyLatticeError("no path leads from the start of the lattice to a final state.")
    source, target = number[source], number[target]
    useful = np.flatnonzero((source != _DROPPED) & (target != _DROPPED))
    useful = useful[np.argsort(source[useful], kind="stable")]
    return arcs.rewired(kept[useful], source[useful], target[useful])
