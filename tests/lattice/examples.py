"""Random lattices, and their paths by brute force."""

import numpy as np

from pyhwr.lattice.lattice import EPSILON, FINAL, CompactLattice


def random_lattice(seed, words=4, states=7):
    """State i stands at frame 3i. There are epsilons, parallel arcs and several final states."""
    chance = np.random.default_rng(seed)
    arcs = [(state, state + 1) for state in range(states - 1)] + [(states - 1, FINAL)]
    arcs += [tuple(np.sort(chance.choice(states, 2, replace=False))) for _ in range(2 * states)]
    arcs += [(state, FINAL) for state in chance.choice(states - 1, chance.integers(3), replace=False)]
    source, target = np.array(sorted(arcs, key=lambda arc: arc[0]), np.int32).T.copy()
    word = np.where(target == FINAL, EPSILON, chance.integers(words + 1, size=len(arcs))).astype(np.int32)
    frames = 3 * (np.where(target == FINAL, states - 1, target) - source)
    costs = chance.normal(1, 2, (2, len(arcs))).astype(np.float32).astype(float)
    frame_ids = chance.integers(1, 500, frames.sum(), np.int32) if seed % 2 else None
    return CompactLattice(source, target, word, *costs, frames, frame_ids)


def all_paths(lattice, state=0):
    if state == FINAL:
        return [[]]
    arcs = np.flatnonzero(lattice.source == state)
    return [[arc, *rest] for arc in arcs for rest in all_paths(lattice, lattice.target[arc])]


def describe(lattice, with_ids=False):
    """Every path's words, length, graph cost and acoustic cost, whatever the states are called."""
    return sorted(
        (
            lattice.words_on(path).tolist(),
            lattice.frame_ids_on(path).tolist() if with_ids else lattice.frames[path].sum(),
            round(lattice.acoustic_cost[path].astype(np.float32).sum(dtype=float), 4),
            lattice.graph_cost[path].astype(np.float32).sum(dtype=float),
        )
        for path in all_paths(lattice)
    )
