"""Pruned forward-backward and Viterbi over the chain of states of one transcript.

The forward pass runs a block of frames at a time, so only states near the beam are ever scored. For each
cell it keeps the fraction of the probability that came by the self-loop. The backward pass needs only those
fractions, and not the scores, to find the posteriors. For Viterbi the fractions are 0 or 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.jit import kernel
from pyhwr.hmm.topology import Topology

BLOCK = 16  # frames
_DOMINANT = 18.0  # past this difference of logarithms, the smaller term is lost in rounding

Scorer = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Beams:
    """Pruning beams in natural-log units: the first, and one to retry with if that loses every path."""

    first: float = 250.0
    retry: float = 1000.0


class Block(NamedTuple):
    frames: slice
    positions: slice  # of the chain
    posteriors: np.ndarray  # (frames, positions) float32


class Occupation(NamedTuple):
    """State occupation probabilities: where in its chain a line is at each frame."""

    log_likelihood: float
    blocks: list[Block]
    durations: np.ndarray  # (chain,) expected frames at each position


@kernel
def _forward(
    scores: np.ndarray,
    alpha: np.ndarray,
    loop: np.ndarray,
    enter: np.ndarray,
    low: int,
    high: int,
    frames_left: int,
    beam: float,
    viterbi: bool,
) -> tuple[int, int, np.ndarray]:
    """Advance `alpha`, alive in [low, high), over a block. Entry 0 stands before the chain's first state."""
    first_scored = max(low, 1)
    stayed = np.zeros(scores.shape, np.float32)
    for t in range(len(scores)):
        high = min(high + 1, len(alpha))
        lowest = max(low, 1, len(alpha) - frames_left + t)  # a lower state could not reach the end in time
        best = -np.inf
        for i in range(high - 1, lowest - 1, -1):
            stay, move = alpha[i] + loop[i], alpha[i - 1] + enter[i]
            total, fraction = max(stay, move), 1.0 if stay > move else 0.0
            if not viterbi and abs(stay - move) < _DOMINANT:
                ratio = np.exp(-abs(stay - move))
                total += np.log(1 + ratio)
                fraction = (1.0 if stay > move else ratio) / (1 + ratio)
            stayed[t, i - first_scored] = fraction
            alpha[i] = total + scores[t, i - first_scored]
            best = max(best, alpha[i])
        while low < high and (low < lowest or not alpha[low] > best - beam):
            alpha[low] = -np.inf
            low += 1
        while high > low and not alpha[high - 1] > best - beam:
            alpha[high - 1] = -np.inf
            high -= 1
    return low, high, stayed


@kernel
def _backward(fractions: np.ndarray, first: int, gamma: np.ndarray, durations: np.ndarray) -> None:
    """Turn a block's fractions into posteriors, in place, and carry `gamma` back to the previous block."""
    for t in range(len(fractions) - 1, -1, -1):
        for column in range(fractions.shape[1]):
            i = first + column
            posterior = gamma[i] if gamma[i] > 1e-20 else 0.0
            gamma[i] = posterior * fractions[t, column]
            gamma[i - 1] += posterior - gamma[i]
            fractions[t, column] = posterior
            durations[i - 1] += posterior


def _attempt(
    topology: Topology, score: Scorer, frames: np.ndarray, chain: np.ndarray, beam: float, viterbi: bool
) -> Occupation | None:
    loop = np.concatenate([[-np.inf], topology.log_loop[chain]])
    enter = np.concatenate([[0.0, 0.0], topology.log_next[chain]])
    alpha = np.full(len(chain) + 1, -np.inf)
    alpha[0], low, high = 0.0, 0, 1
    blocks = []
    for start in range(0, len(frames), BLOCK):
        span, positions = slice(start, start + BLOCK), slice(max(low, 1) - 1, high + BLOCK - 1)
        scores = score(frames[span], chain[positions])
        low, high, fractions = _forward(
            scores, alpha, loop, enter, low, high, len(frames) - start, beam, viterbi
        )
        if low == high:
            return None
        blocks.append(Block(span, positions, fractions))
    gamma, durations = np.zeros(len(alpha)), np.zeros(len(chain))
    gamma[-1] = 1.0
    for block in reversed(blocks):
        _backward(block.posteriors, block.positions.start + 1, gamma, durations)
    return Occupation(alpha[-1] + enter[-1], blocks, durations)


def forward_backward(
    topology: Topology,
    score: Scorer,
    frames: np.ndarray,
    chain: np.ndarray,
    beams: Beams,
    viterbi: bool = False,
) -> Occupation:
    """Posteriors of all paths through the chain or, with `viterbi`, of the best one alone."""
    if len(frames) < len(chain):
        raise InputError(f"{len(frames)} frames are too few for the {len(chain)} states of the transcript.")
    for beam in (beams.first, beams.retry):
        if occupation := _attempt(topology, score, frames, chain, beam, viterbi):
            return occupation
    raise InputError(f"the transcript does not fit the ink, even with beam {beams.retry:g}. Check both.")
