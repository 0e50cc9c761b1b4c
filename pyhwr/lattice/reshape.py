"""The same paths in another shape, as other programs want them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.lattice.build import MAX_COST
from pyhwr.lattice.lattice import EPSILON, FILLER_ID, FINAL, CompactLattice, ranges


def ids_or_fillers(lattice: CompactLattice, arcs: np.ndarray) -> np.ndarray:
    """The frame ids of some arcs, as a Kaldi file would hold them."""
    ids = lattice.frame_ids_on(arcs)
    return np.full(lattice.frames[arcs].sum(), FILLER_ID, np.int32) if ids is None else ids


def _sorted(arcs: CompactLattice) -> CompactLattice:
    order = np.argsort(arcs.source, kind="stable")
    return arcs.rewired(order, arcs.source[order], arcs.target[order])


def one_frame_per_arc(lattice: CompactLattice) -> CompactLattice:
    """Kaldi's state-level form: an arc becomes a chain whose first arc has its word and costs.

    The new states follow the old ones, so the result is for writing and not in topological order.
    """
    final = lattice.target == FINAL
    pieces = np.where(final, lattice.frames + 1, np.maximum(lattice.frames, 1))
    arc = np.repeat(np.arange(len(pieces)), pieces)
    place = ranges(np.zeros_like(pieces), pieces)
    first, last = place == 0, place == pieces[arc] - 1
    inner = lattice.states + np.cumsum(~last) - 1
    word, graph_cost, acoustic_cost = (
        np.where(first, column[arc], 0)
        for column in (lattice.word, lattice.graph_cost, lattice.acoustic_cost)
    )
    source, target = (
        np.where(first, lattice.source[arc], np.roll(inner, 1)),
        np.where(last, lattice.target[arc], inner),
    )
    frames = (place < lattice.frames[arc]).astype(np.int32)
    return _sorted(CompactLattice(source, target, word, graph_cost, acoustic_cost, frames, lattice.frame_ids))


def one_word_per_state(lattice: CompactLattice) -> CompactLattice:
    """HTK's form: all arcs into a state have the same word, and only epsilons enter the one final state.

    Where different words meet, each gets a state of its own, with an epsilon arc to the shared one.
    """
    final = lattice.target == FINAL
    weighted = any(
        column[final].any() for column in (lattice.graph_cost, lattice.acoustic_cost, lattice.frames)
    )
    if final.sum() > 1 or weighted or lattice.word[lattice.target == lattice.states - 1].any():
        lattice = lattice.with_end_state()
    # The pairs of a state and a word that enters it, sorted so that epsilon comes last within each state.
    entries = np.column_stack([np.append(0, lattice.target[:-1]), -np.append(EPSILON, lattice.word[:-1])])
    shared = np.flatnonzero(np.bincount(np.unique(entries, axis=0)[:, 0]) > 1)
    entries = np.vstack([entries, np.column_stack([shared, np.zeros_like(shared)])])
    pairs, entered = np.unique(entries, axis=0, return_inverse=True)
    number = np.searchsorted(pairs[:, 0], np.arange(lattice.states), "right") - 1
    added = np.setdiff1d(np.arange(len(pairs)), number)
    source = np.concatenate([number[lattice.source], added])
    target = np.concatenate([entered.ravel()[1 : len(lattice.word)], [FINAL], number[pairs[added, 0]]])
    columns = lattice.word, lattice.graph_cost, lattice.acoustic_cost, lattice.frames
    word, graph_cost, acoustic_cost, frames = (np.pad(column, (0, len(added))) for column in columns)
    return _sorted(CompactLattice(source, target, word, graph_cost, acoustic_cost, frames, lattice.frame_ids))


def path_by_words(lattice: CompactLattice, path: np.ndarray, of_many: bool) -> CompactLattice:
    """A path as Kaldi's n-best lists hold it: an epsilon arc joins the arc before it, as do final frames.

    In a list `of_many`, each path opens with an epsilon arc, and its final weight is always joined.
    """
    word, frames = lattice.word[path], lattice.frames[path]
    joins_final, lead = bool(of_many or frames[-1]), int(of_many and word[0] != EPSILON)
    opens = word != EPSILON
    opens[-1] = not joins_final
    opens[0] = True
    starts = opens.nonzero()[0]
    joined = np.zeros((4, lead + len(starts) + joins_final))
    columns = word, lattice.graph_cost[path], lattice.acoustic_cost[path], frames
    np.add.reduceat(columns, starts, axis=1, out=joined[:, lead : lead + len(starts)])
    word, frames = joined[::3].astype(np.int32)
    return CompactLattice.chain(word, joined[1], joined[2], frames, lattice.frame_ids_on(path))


def only_path(lattice: CompactLattice) -> np.ndarray:
    """The path of a lattice that has no other."""
    if len(lattice.word) != lattice.states:
        raise InputError("the lattice has more than one path. Pass it through lattice-1best first.")
    return np.arange(len(lattice.word))


def linear(
    words: np.ndarray, frame_ids: np.ndarray, graph_cost: float, acoustic_cost: float
) -> CompactLattice:
    """A path without word times. As in Kaldi, each word has one frame and the last has the rest."""
    if words.min(initial=0) < 0 or not abs(graph_cost) + abs(acoustic_cost) <= MAX_COST:
        raise InputError("a word id is negative, or a cost is not a finite number.")
    count = max(len(words), 1)
    word, frames = np.zeros((2, count + 1), np.int32)
    word[: len(words)] = words
    frames[:count] = np.arange(count) < len(frame_ids)
    frames[count - 1] += len(frame_ids) - frames.sum()
    costs = np.zeros((2, count + 1))
    costs[:, -1] = graph_cost, acoustic_cost
    return CompactLattice.chain(word, costs[0], costs[1], frames, frame_ids)


def union(lattices: Sequence[CompactLattice]) -> CompactLattice:
    """All the paths of several lattices, which share only their start."""
    offsets = np.cumsum([0, *(lattice.states - 1 for lattice in lattices)])
    moved = [
        replace(
            lattice,
            source=np.where(lattice.source > 0, lattice.source + offset, 0),
            target=np.where(lattice.target > 0, lattice.target + offset, FINAL),
            frame_ids=ids_or_fillers(lattice, np.arange(len(lattice.word))),
        )
        for lattice, offset in zip(lattices, offsets, strict=False)
    ]
    return _sorted(
        CompactLattice(*map(np.concatenate, zip(*(vars(lattice).values() for lattice in moved), strict=True)))
    )


def separate_paths(
    lattice: CompactLattice, paths: Sequence[np.ndarray], changes: Iterable[float]
) -> CompactLattice:
    """Some paths of a lattice as chains, each with a change to its final graph cost."""
    chains = []
    for path, change in zip(paths, changes, strict=True):
        columns = (column[path] for column in (lattice.word, lattice.graph_cost, lattice.acoustic_cost))
        word, graph_cost, acoustic_cost = columns
        graph_cost[-1] += change
        frames, ids = lattice.frames[path], lattice.frame_ids_on(path)
        chains.append(CompactLattice.chain(word, graph_cost, acoustic_cost, frames, ids))
    joined = union(chains)
    return joined if lattice.frame_ids is not None else replace(joined, frame_ids=None)


def favoured(lattice: CompactLattice, paths: Sequence[np.ndarray], gains: np.ndarray) -> CompactLattice:
    """The whole lattice, with a copy of each of these paths that costs less by its gain."""
    if not len(gainers := np.flatnonzero(gains > 0).tolist()):
        return lattice
    joined = union([lattice, separate_paths(lattice, [paths[n] for n in gainers], -gains[gainers])])
    return joined if lattice.frame_ids is not None else replace(joined, frame_ids=None)
