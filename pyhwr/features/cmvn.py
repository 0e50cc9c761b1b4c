"""Kaldi's mean and variance normalisation, and its deltas, for features in tables."""

from collections.abc import Sequence

import numpy as np

from pyhwr.base.errors import InputError

_VARIANCE_FLOOR = 1e-20


def cmvn_statistics(matrix: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """(2, columns + 1): the sums and the count, and below them the sums of squares."""
    if weights is not None and len(weights) != len(matrix):
        raise InputError(f"it has {len(matrix)} frames and {len(weights)} weights.")
    if not np.isfinite(matrix).all():
        raise InputError("it holds NaN or infinity.")
    values = matrix.astype(float)
    weights = np.ones(len(matrix)) if weights is None else weights.astype(float)
    return np.array([[*weights @ values, weights.sum()], [*weights @ values**2, 0]])


def apply_cmvn(
    matrix: np.ndarray, statistics: np.ndarray, variances: bool, reverse: bool, skipped: Sequence[int] = ()
) -> np.ndarray:
    """Subtract the mean and, with `variances`, divide by the deviation; or in `reverse` undo that."""
    if not matrix.size:
        return matrix
    columns = matrix.shape[1]
    if statistics.shape[1] != columns + 1 or not 1 + variances <= len(statistics) <= 2:
        raise InputError(
            f"it has {columns} columns, which statistics of the shape {statistics.shape} do not fit."
        )
    if max(skipped, default=0) >= columns:
        raise InputError(f"--skip-dims names column {max(skipped)}, and it has 0 to {columns - 1}.")
    count = float(statistics[0, -1])
    if not (count >= 1 and np.isfinite(statistics).all()):
        raise InputError(f"its statistics count {count:g} frames, or are not finite. Compute them again.")
    moments = statistics[:, :-1].astype(float) / count
    mean = moments[0]
    deviation = np.sqrt(np.maximum(moments[1] - mean**2, _VARIANCE_FLOOR)) if variances else np.ones(columns)
    mean[list(skipped)], deviation[list(skipped)] = 0, 1
    return (matrix * deviation + mean if reverse else (matrix - mean) / deviation).astype(matrix.dtype)


def with_deltas(matrix: np.ndarray, order: int, window: int) -> np.ndarray:
    """Append regression slopes over ±`window` frames, up to `order`. The edge frames are repeated."""
    offsets = np.arange(-window, window + 1)
    padded = np.pad(matrix, ((order * window, order * window), (0, 0)), "edge")
    weights, parts = np.ones(1), [matrix]
    for level in range(1, order + 1):
        weights = np.convolve(weights, offsets / (offsets @ offsets))
        shifted = (
            padded[start : start + len(matrix)] for start in range((order - level) * window, len(padded))
        )
        terms = (weight * frames for weight, frames in zip(weights.tolist(), shifted, strict=False))
        parts.append(sum(terms, np.zeros_like(matrix)))
    return np.hstack(parts)
