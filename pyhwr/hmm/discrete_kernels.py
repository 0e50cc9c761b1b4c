"""The inner loops of discrete models. (frames, streams) `rows` point into a (symbols, states) table."""

import numpy as np

from pyhwr.base.jit import kernel


@kernel
def score(rows: np.ndarray, states: np.ndarray, table: np.ndarray) -> np.ndarray:
    scores = np.zeros((len(rows), len(states)), np.float32)
    for t in range(len(rows)):
        for row in rows[t]:
            for column in range(len(states)):
                scores[t, column] += table[row, states[column]]
    return scores


@kernel
def accumulate(counts: np.ndarray, rows: np.ndarray, states: np.ndarray, posteriors: np.ndarray) -> None:
    for t in range(len(rows)):
        for column in range(len(states)):
            if posteriors[t, column] > 1e-6:
                for row in rows[t]:
                    counts[row, states[column]] += posteriors[t, column]
