"""Confidence intervals of error rates, and the paired test between two systems."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pyhwr.scoring.errors import Pair, Unit, line_errors

REPLICATIONS = 10_000
MIN_BLOCKS = 5  # with fewer lines or writers, an interval says nothing
_DRAWS_AT_ONCE = 2**20


class Interval(NamedTuple):
    """An observed value and its 95% confidence interval."""

    value: float
    low: float
    high: float


class PairedTest(NamedTuple):
    """change: the second system's error rate less the first's. improves: how often a resample lowers it."""

    change: Interval
    improves: float
    p_value: float


def error_blocks(
    pairs: Mapping[str, Pair], unit: Unit, writers: Mapping[str, str] | None = None
) -> np.ndarray:
    """(blocks, 2) errors and reference length of each line or, given `writers`, of each writer."""
    blocks: dict[str, list[int]] = {}
    for key, pair in sorted(pairs.items()):
        counts = line_errors(pair, unit)
        block = blocks.setdefault(key if writers is None else writers[key], [0, 0])
        block[0] += counts.errors
        block[1] += counts.length
    return np.array(list(blocks.values()), np.int64).reshape(-1, 2)


def _draws(choices: int, blocks: int, replications: int) -> Iterator[np.ndarray]:
    """(some replications, blocks) random integers below `choices`, the same on every run."""
    rng, step = np.random.default_rng(0), max(_DRAWS_AT_ONCE // blocks, 1)
    for done in range(0, replications, step):
        yield rng.integers(choices, size=(min(step, replications - done), blocks))


def _resampled_rates(blocks: np.ndarray, replications: int) -> np.ndarray:
    errors, lengths = blocks.T.copy()
    draws = _draws(len(blocks), len(blocks), replications)
    return np.concatenate([errors[d].sum(axis=1) / np.maximum(lengths[d].sum(axis=1), 1) for d in draws])


def _interval(blocks: np.ndarray, rates: np.ndarray) -> Interval:
    # With many blocks this is Kaldi's 1.96 deviations, which are too few for a handful of writers.
    count = len(blocks)
    half = float(stdtrit(count - 1, 0.975) * np.sqrt(count / (count - 1)) * rates.std())
    value = float(blocks[:, 0].sum() / max(blocks[:, 1].sum(), 1))
    return Interval(value, value - half, value + half)


def rate_interval(blocks: np.ndarray, replications: int = REPLICATIONS) -> Interval:
    """The error rate of two or more `error_blocks`, with its bootstrap interval."""
    value, low, high = _interval(blocks, _resampled_rates(blocks, replications))
    return Interval(value, max(low, 0), high)


def compare(first: np.ndarray, second: np.ndarray, replications: int = REPLICATIONS) -> PairedTest:
    """Two systems' `error_blocks` of the same lines. The test swaps the systems within random blocks."""
    changes = second[:, 0] - first[:, 0]
    blocks = np.column_stack([changes, first[:, 1]])
    rates = _resampled_rates(blocks, replications)
    swaps = _draws(2, len(blocks), replications)
    as_large = sum(int((np.abs((2 * swap - 1) @ changes) >= abs(changes.sum())).sum()) for swap in swaps)
    return PairedTest(
        _interval(blocks, rates), float((rates < 0).mean()), (as_large + 1) / (replications + 1)
    )
