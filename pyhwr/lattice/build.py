"""Turning arcs in any order, as files hold them, into a valid CompactLattice."""

import heapq
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.deferred import deferred_kernel
from pyhwr.lattice.lattice import FINAL, MAX_ARCS, MAX_FRAMES, CompactLattice

MAX_COST = 1e30  # leaves room to add costs up in float32
_DROPPED = FINAL - 1


# How near the arcs of a file are to a CompactLattice's order. Each form includes those before it.
UNCHECKED, UNSOUND, SOUND, SORTED, ORDERED = range(5)


class Stored(NamedTuple):
    """A lattice as a file holds it, not yet in order. `form` is that of `form_of`, if the reader knows it."""

    arcs: CompactLattice
    start: int = 0
    form: int = UNCHECKED


def too_large() -> InputError:
    return InputError(
        f"the lattice is damaged, or past the limit of {MAX_ARCS:,} arcs or {MAX_FRAMES:,} frames."
    )


class EmptyLatticeError(InputError):
    """The lattice has no whole path. Kaldi's programs leave these where a search failed."""


def form_of(source: np.ndarray, target: np.ndarray, graph_cost: np.ndarray, acoustic_cost: np.ndarray) -> int:
    """SOUND: all costs are within `MAX_COST`. SORTED: by source, with no wide gaps between states."""
    sound, is_sorted, ordered, state = True, True, True, -1
    entered = np.zeros(len(source) + 1, np.bool_)
    entered[0] = True
    for arc in range(len(source)):
        sound = sound and abs(graph_cost[arc]) <= MAX_COST and abs(acoustic_cost[arc]) <= MAX_COST
        is_sorted = is_sorted and source[arc] >= source[max(arc - 1, 0)]
        is_sorted = is_sorted and max(source[arc], target[arc]) < 2 * len(source)
        if ordered:
            state += source[arc] != state
            head = int(target[arc])
            ordered = source[arc] == state and entered[state]
            if head != FINAL:
                ordered = ordered and state < head <= min(source[-1], len(source))
                entered[head if ordered else 0] = True
    return UNSOUND if not sound else ORDERED if ordered else SORTED if is_sorted else SOUND


_form_of = deferred_kernel(lambda source, *_: 3 * len(source))(form_of)


def as_it_is(arcs: CompactLattice, start: int = 0, form: int = UNCHECKED) -> CompactLattice:
    """The arcs unchanged if they can be written again so, or else `put_in_order`."""
    form = form or _form_of(arcs.source, arcs.target, arcs.graph_cost, arcs.acoustic_cost)
    return arcs if form >= SORTED and start == 0 and len(arcs.source) else put_in_order(arcs, start, form)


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


@deferred_kernel(lambda source, *others: 12 * len(source) + len(others[-2]), calls=[_renumber])
def _reorder(
    source: np.ndarray,
    target: np.ndarray,
    word: np.ndarray,
    graph_cost: np.ndarray,
    acoustic_cost: np.ndarray,
    frames: np.ndarray,
    frame_ids: np.ndarray,
    start: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int, int]:
    """The useful ones of some SORTED arcs, in order: their (4, arcs) integers, (2, arcs) costs and frame ids.

    Then their count, which the arrays may exceed, and a state that a cycle blocks, or -1.
    """
    states, ids_at = start + 1, np.zeros(len(source) + 1, np.int64)
    for arc in range(len(source)):
        states = max(states, int(source[arc]) + 1, int(target[arc]) + 1)
        ids_at[arc + 1] = ids_at[arc] + (frames[arc] if len(frame_ids) else 0)
    first = np.zeros(states + 1, np.int64)
    for arc in range(len(source)):
        first[source[arc] + 1] = arc + 1
    for state in range(states):
        first[state + 1] = max(first[state + 1], first[state])
    number, blocked = _renumber(first, target, start)
    old_state = np.full(states, -1, np.int64)
    for state in range(states):
        if number[state] != _DROPPED:
            old_state[number[state]] = state
    whole, costs = np.empty((4, len(source)), np.int32), np.empty((2, len(source)))
    ids, count, filled = np.empty(len(frame_ids), np.int32), 0, 0
    for new in range(states):
        for arc in range(first[old_state[new]], first[old_state[new] + 1]):  # none for -1
            if number[target[arc]] != _DROPPED:
                whole[0, count], whole[1, count] = new, number[target[arc]]
                whole[2, count], whole[3, count] = word[arc], frames[arc]
                costs[0, count], costs[1, count] = graph_cost[arc], acoustic_cost[arc]
                given, wanted = frame_ids[ids_at[arc] : ids_at[arc + 1]], ids[filled:]
                for index in range(len(given)):
                    wanted[index] = given[index]
                count, filled = count + 1, filled + len(given)
    return whole, costs, ids[:filled], count, blocked


def _sorted_and_sound(arcs: CompactLattice, start: int) -> tuple[CompactLattice, int, np.ndarray]:
    """The arcs in the form SORTED, their start, and each state's old number."""
    costs, kept = np.array([arcs.graph_cost, arcs.acoustic_cost]), np.argsort(arcs.source, kind="stable")
    kept = kept[~np.isposinf(costs[:, kept]).any(axis=0)]
    if not (np.abs(costs[:, kept]) <= MAX_COST).all():
        raise InputError(f"a cost is not a number between -{MAX_COST} and {MAX_COST}.")
    source, target = arcs.source[kept], arcs.target[kept]
    names = np.unique(np.concatenate([[start], source, target[target != FINAL]]))
    target = np.where(target == FINAL, FINAL, np.searchsorted(names, target))
    return (
        arcs.rewired(kept, np.searchsorted(names, source), target),
        int(np.searchsorted(names, start)),
        names,
    )


def put_in_order(arcs: CompactLattice, start: int = 0, form: int = UNCHECKED) -> CompactLattice:
    """Number and sort states and arcs as a CompactLattice must have them, and drop what is on no whole path.

    States may have any numbers from 0. An arc with an infinite cost does not exist, as in OpenFst.
    """
    if not len(arcs.word):
        raise EmptyLatticeError("the lattice is empty.")
    form, names = form or _form_of(arcs.source, arcs.target, arcs.graph_cost, arcs.acoustic_cost), None
    if form == ORDERED and start == 0:
        return arcs
    if form < SORTED or start > 2 * len(arcs.word):
        arcs, start, names = _sorted_and_sound(arcs, start)
    has_ids = arcs.frame_ids is not None
    whole, costs, ids, count, blocked = _reorder(
        *(arcs.source, arcs.target, arcs.word, arcs.graph_cost, arcs.acoustic_cost, arcs.frames),
        *(arcs.frame_ids if has_ids else arcs.frames[:0], start),
    )
    if count:
        columns = whole[0, :count], whole[1, :count], whole[2, :count], costs[0, :count], costs[1, :count]
        return CompactLattice(*columns, whole[3, :count], ids if has_ids else None)
    if FINAL not in arcs.target:
        raise EmptyLatticeError("the lattice has no final state.")
    if blocked >= 0:
        state = blocked if names is None else names[blocked]
        raise InputError(f"the lattice has a cycle, at or before state {state}. A lattice may have none.")
    raise EmptyLatticeError("no path leads from the start of the lattice to a final state.")
