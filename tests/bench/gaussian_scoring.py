"""Scoring every frame in every state that has 32 Gaussians."""

import numpy as np
from scipy.special import logsumexp

from tests.bench.peer import mixture, mixtures
from tests.bench.timing import in_turns

GAUSSIANS, LINES = 32, 6
GROUP = 8  # states in one call, for the layout that makes fewer and larger matrix products


def measure(system):
    """The peer and the bare product stop at the single Gaussians' scores. Only ours adds them up."""
    whole = system.model.emission
    emission = whole.select(np.flatnonzero(whole.sizes == GAUSSIANS))
    states, gmms = np.arange(emission.num_states), mixtures(emission)
    lines = [emission.prepare(line.features) for line in system.test[:LINES]]
    theirs = np.column_stack([logsumexp(gmm.log_likelihoods_matrix(lines[0]), axis=1) for gmm in gmms])
    ours = emission.score(lines[0], states)
    np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-3)

    groups = [slice(first, first + GROUP * GAUSSIANS) for first in emission.offsets[:-1:GROUP]]
    grouped = [mixture(emission.weights[g], emission.means[g], emission.variances[g]) for g in groups]
    tiny, one_number = [mixture(np.ones(1), np.ones((1, 1)), np.ones((1, 1)))], np.ones((1, 1), np.float32)
    table = np.ones((len(emission.weights), 2 * emission.means.shape[1] + 1), np.float32)
    terms = {len(frames): np.ones((table.shape[1], len(frames)), np.float32) for frames in lines}
    space = np.ones(len(table) * max(terms), np.float32)

    def score_each(layout, frames):
        for gmm in layout:
            gmm.log_likelihoods_matrix(frames)

    def multiply(blocks, frames):
        for block in blocks:
            out = space[: len(block) * len(frames)].reshape(len(block), -1)
            np.matmul(block, terms[len(frames)], out=out)

    runs = {
        "ours": lambda frames: emission.score(frames, states),
        "peer": lambda frames: score_each(gmms, frames),
        "peer_calls": lambda _: score_each(tiny * len(gmms), one_number),
        "grouped": lambda frames: score_each(grouped, frames),
        "grouped_calls": lambda _: score_each(tiny * len(grouped), one_number),
        "product": lambda frames: multiply([table], frames),
        "grouped_product": lambda frames: multiply([table[g] for g in groups], frames),
    }
    seconds = in_turns(runs, lines)
    peer = min(seconds[layout] - seconds[f"{layout}_calls"] for layout in ("peer", "grouped"))
    millions = sum(map(len, lines)) * len(table) / 1e6
    return {
        "ratio": peer / seconds["ours"],
        "share_of_product_speed": min(seconds["product"], seconds["grouped_product"]) / seconds["ours"],
        "ours_million_gaussians_a_second": millions / seconds["ours"],
        "peer_million_gaussians_a_second": millions / peer,
        "states": len(states),
        "largest_difference": float(abs(ours - theirs).max()),
    }
