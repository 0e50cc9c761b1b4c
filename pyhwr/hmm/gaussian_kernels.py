"""Compiled scoring and accumulation for diagonal Gaussian mixtures.

A Gaussian's weighted log-density is the product of its row of `table` with [x, x², 1]. Frames lie in the
lanes of a vector, so the products, the maximum and the sum of exponentials all stay in registers. Mixture
s has the rows from `bounds[s]` to `bounds[s + 1]`, padded to a multiple of `TILE`.
"""

import numpy as np

from pyhwr.base.jit import kernel
from pyhwr.base.simd import LANES, exp, load, log, maximum, multiply_add, splat, store

TILE = 4
NEGLIGIBLE = 1e-5  # a smaller posterior is not accumulated


@kernel
def _into_lanes(frames: np.ndarray) -> np.ndarray:
    """(blocks, 2 · dimension, LANES): x and x² of 16 frames in each block."""
    count, dimension = frames.shape
    blocks = np.zeros((-(-count // LANES), 2 * dimension, LANES), np.float32)
    for t in range(count):
        for d in range(dimension):
            blocks[t // LANES, d, t % LANES] = frames[t, d]
            blocks[t // LANES, dimension + d, t % LANES] = frames[t, d] * frames[t, d]
    return blocks


@kernel
def _mixture(
    blocks: np.ndarray, block: int, table: np.ndarray, first: int, stop: int, out: np.ndarray
) -> None:
    """Fill `out`: a row per Gaussian with its unnormalised posterior, then their sum and log-likelihood."""
    terms = blocks.shape[1]
    top = splat(-np.inf)
    for g in range(first, stop, TILE):
        a, b = splat(table[g, terms]), splat(table[g + 1, terms])
        c, d = splat(table[g + 2, terms]), splat(table[g + 3, terms])
        for term in range(terms):
            x = load(blocks, (block * terms + term) * LANES)
            a = multiply_add(x, splat(table[np.uint64(g), term]), a)
            b = multiply_add(x, splat(table[np.uint64(g + 1), term]), b)
            c = multiply_add(x, splat(table[np.uint64(g + 2), term]), c)
            d = multiply_add(x, splat(table[np.uint64(g + 3), term]), d)
        row = (g - first) * LANES
        store(out, row, a)
        store(out, row + LANES, b)
        store(out, row + 2 * LANES, c)
        store(out, row + 3 * LANES, d)
        top = maximum(top, maximum(maximum(a, b), maximum(c, d)))
    total = splat(0.0)
    for row in range(stop - first):
        share = exp(load(out, row * LANES) - top)
        store(out, row * LANES, share)
        total = total + share
    store(out, (stop - first) * LANES, total)
    store(out, (stop - first + 1) * LANES, top + log(total))


@kernel
def score(
    frames: np.ndarray, states: np.ndarray, table: np.ndarray, bounds: np.ndarray, widest: int
) -> np.ndarray:
    blocks = _into_lanes(frames)
    scores = np.empty((len(frames), len(states)), np.float32)
    scratch = np.empty((widest + 2, LANES), np.float32)
    group = 8  # blocks scored per mixture at a time, so that both stay in the L1 cache
    for first_block in range(0, len(blocks), group):
        for column, state in enumerate(states):
            first, stop = bounds[state], bounds[state + 1]
            for block in range(first_block, min(first_block + group, len(blocks))):
                _mixture(blocks, block, table, first, stop, scratch)
                for lane in range(min(LANES, len(frames) - block * LANES)):
                    scores[block * LANES + lane, column] = scratch[stop - first + 1, lane]
    return scores


@kernel
def accumulate(
    sums: np.ndarray,
    offsets: np.ndarray,
    frames: np.ndarray,
    states: np.ndarray,
    posteriors: np.ndarray,
    table: np.ndarray,
    bounds: np.ndarray,
    widest: int,
) -> None:
    """Add each frame's [x, x², 1] to the rows of `sums`, which has no padding, weighted by its posterior."""
    blocks = _into_lanes(frames)
    dimension = frames.shape[1]
    scratch = np.empty((widest + 2, LANES), np.float32)
    terms = np.ones((LANES, 2 * dimension + 1))
    for block in range(len(blocks)):
        lanes = min(LANES, len(frames) - block * LANES)
        for lane in range(lanes):
            for d in range(dimension):
                terms[lane, d] = frames[block * LANES + lane, d]
                terms[lane, dimension + d] = terms[lane, d] ** 2
        for column, state in enumerate(states):
            first, stop = bounds[state], bounds[state + 1]
            scored = False
            for lane in range(lanes):
                posterior = posteriors[block * LANES + lane, column]
                if posterior < NEGLIGIBLE:
                    continue
                if not scored:
                    _mixture(blocks, block, table, first, stop, scratch)
                    scored = True
                scale = posterior / scratch[stop - first, lane]
                for g in range(offsets[state + 1] - offsets[state]):
                    share = scratch[g, lane] * scale
                    if share >= NEGLIGIBLE:
                        row = np.uint64(offsets[state] + g)
                        for term in range(terms.shape[1]):
                            sums[row, term] += share * terms[lane, term]
