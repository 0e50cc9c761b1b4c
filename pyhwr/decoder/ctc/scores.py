"""From a network's output, as people save it, to log probabilities."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.tables import is_specifier, read_table

_SUM_TOLERANCE = 0.02  # half precision and Kaldi's compression both round this much
_SCORES = replace(MATRIX, from_array=np.asarray)  # a NumPy file may hold a batch of one


def read_scores(sources: Sequence[str]) -> Iterator[tuple[str, np.ndarray]]:
    """Stream the lines of tables, `.npz` and `.npy` files, and folders of `.npy` files."""
    for source in sources:
        if not is_specifier(source):
            kind = "npy" if Path(source).is_dir() else Path(source).suffix.lower()[1:]
            source = f"{kind}:{source}" if kind in ("npy", "npz") else source
        is_empty = True
        for line in read_table(source, _SCORES):
            is_empty = False
            yield line
        if is_empty:
            raise InputError(f"{source}: holds no scores.")


def log_probabilities(scores: np.ndarray, columns: int) -> np.ndarray:
    """(frames, columns) float32, from logits, log probabilities or probabilities. A batch of one will do."""
    if scores.ndim == 3 and 1 in scores.shape[:2]:
        scores = scores.reshape(scores.shape[0] * scores.shape[1], scores.shape[2])
    if scores.ndim != 2:
        raise InputError(
            f"the scores have the shape {scores.shape}, but one line is (frames, {columns} labels). "
            "Give the lines of a batch one by one, without their padding."
        )
    if not len(scores):
        return np.zeros((0, columns), np.float32)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        scores = scores.astype(np.float32, copy=False)
        _check_orientation(scores, columns)
        best = scores.max(axis=1, keepdims=True)
        if len(bad := np.flatnonzero(~np.isfinite(best))):
            fault = "only -inf" if best[bad[0]] < 0 else "NaN" if np.isnan(best[bad[0]]) else "+inf"
            raise InputError(f"frame {bad[0]} of the scores holds {fault}. Check the network.")
        if best.min() > 0 and scores.min() > -_SUM_TOLERANCE / columns:
            if _sum_to_one(scores):
                scores, best = np.log(scores.clip(0)), np.log(best)
            elif _sum_to_one(np.exp(-scores)):
                raise InputError("the scores are negated log probabilities. Change their sign.")
        shifted = scores - best
        return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))


def _sum_to_one(rows: np.ndarray) -> bool:
    return bool((abs(rows.sum(axis=1) - 1) < _SUM_TOLERANCE).all())


def _is_normalised(rows: np.ndarray) -> bool:
    return _sum_to_one(rows) or _sum_to_one(np.exp(rows))


def _check_orientation(scores: np.ndarray, columns: int) -> None:
    frames, found = scores.shape
    if frames == columns and (found != columns or (_is_normalised(scores.T) and not _is_normalised(scores))):
        raise InputError(
            f"the scores have the shape {scores.shape}, and seem transposed: each of the {columns} labels "
            "needs a column, and each frame a row."
        )
    if found != columns:
        raise InputError(
            f"the scores have {found} columns, but there are {columns} labels, the blank included. "
            "List one label for each column."
        )
