"""Turning arcs in any order, as files hold them, into a valid Lattice."""

import heapq
from typing import NamedTuple

import numpy as np

from pyhwr.errors import InputError
from pyhwr.lattice.lattice import FINAL, MAX_ARCS, MAX_FRAMES, Lattice

MAX_COST = 1e30  # leaves room to add costs up in float32


class Stored(NamedTuple):
    """A lattice as a file holds it, not yet checked or in order."""

    arcs: Lattice
    start: int = 0


def too_large() -> InputError:
    return InputError(
        f"the lattice is damaged, or past the limit of {MAX_ARCS:,} arcs or {MAX_FRAMES:,} frames."
    )


def put_in_order(arcs: Lattice, start: int = 0) -> Lattice:
    """Number and sort states and arcs as a Lattice must have them, and drop what is on no whole path.

    States may have any numbers from 0. An arc with an infinite cost does not exist, as in OpenFst.
    """
    costs = np.array([arcs.graph_cost, arcs.acoustic_cost])
    exists = ~np.isposinf(costs).any(axis=0)
    if not (np.abs(costs[:, exists]) <= MAX_COST).all():
        raise InputError(f"a cost is not a number between -{MAX_COST} and {MAX_COST}.")
    if not (arcs.target[exists] == FINAL).any():
        raise InputError("the lattice has no final state." if len(arcs.word) else "the lattice is empty.")
    if start == 0 and exists.all() and _is_ordered(arcs):
        return arcs

    names, dense = np.unique(np.concatenate([[FINAL, start], arcs.source, arcs.target]), return_inverse=True)
    source, target = dense[2:].reshape(2, -1) - 1
    following: list[list[int]] = [[] for _ in names]  # the last entry is FINAL's
    for state, successor in zip(source[exists].tolist(), target[exists].tolist(), strict=True):
        following[state].append(successor)
    useful = _on_whole_paths(following, _topological_order(following, names[1:]), int(dense[1]) - 1)
    if not useful:
        raise InputError("no path leads from the start of the lattice to a final state.")

    dropped = FINAL - 1
    number = np.full(len(names), dropped)
    number[useful], number[FINAL] = np.arange(len(useful)), FINAL
    source, target = number[source], number[target]
    kept = np.flatnonzero(exists & (source != dropped) & (target != dropped))
    kept = kept[np.argsort(source[kept], kind="stable")]
    return arcs.rewired(kept, source[kept], target[kept])


def _is_ordered(arcs: Lattice) -> bool:
    inner = arcs.target != FINAL
    steps = np.diff(arcs.source, prepend=-1)
    return bool(
        ((steps == 0) | (steps == 1)).all()
        and (arcs.target[inner] > arcs.source[inner]).all()
        and arcs.target.max() <= arcs.source[-1]
        and np.bincount(arcs.target[inner], minlength=arcs.source[-1] + 1)[1:].all()
    )


def _topological_order(following: list[list[int]], names: np.ndarray) -> list[int]:
    """Of the states that may come next, the lowest does, so that an order that is valid stays."""
    waiting = [0] * len(following)
    for successors in following:
        for successor in successors:
            waiting[successor] += 1
    ready = [state for state in range(len(names)) if not waiting[state]]
    order = []
    while ready:
        order.append(heapq.heappop(ready))
        for successor in following[order[-1]]:
            waiting[successor] -= 1
            if not waiting[successor] and successor != FINAL:
                heapq.heappush(ready, successor)
    if len(order) < len(names):
        blocked = names[np.flatnonzero(waiting)[0]]
        raise InputError(f"the lattice has a cycle, at or before state {blocked}. A lattice may have none.")
    return order


def _on_whole_paths(following: list[list[int]], order: list[int], start: int) -> list[int]:
    reached, ending = {start}, {FINAL}
    for state in order:
        if state in reached:
            reached.update(following[state])
    for state in reversed(order):
        if not ending.isdisjoint(following[state]):
            ending.add(state)
    return [state for state in order if state in reached and state in ending]
