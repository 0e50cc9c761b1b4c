"""Finding n-grams in a model, and adding to them."""

import numpy as np

from pyhwr.lm.ngram import NgramModel, Ngrams


def _keys(ids: np.ndarray) -> np.ndarray:
    """One scalar for each row, which sorts as the rows do."""
    if ids.shape[1] <= 2:
        return ids[:, 0].astype(np.int64) << 32 | ids[:, -1]
    return np.ascontiguousarray(ids, ">u4").view(f"S{4 * ids.shape[1]}")[:, 0]


def sort_unique(ngrams: Ngrams) -> Ngrams:
    """Sort by word ids, and keep the first of equal n-grams."""
    _, rows = np.unique(_keys(ngrams.ids), return_index=True)
    return Ngrams(ngrams.ids[rows], ngrams.log_prob[rows], ngrams.backoff[rows])


def find(ngrams: Ngrams, ids: np.ndarray) -> np.ndarray:
    """The row of each of `ids`, or -1."""
    if not len(ngrams.ids):
        return np.full(len(ids), -1)
    listed, wanted = _keys(ngrams.ids), _keys(ids)
    rows = np.searchsorted(listed, wanted).clip(max=len(listed) - 1)
    return np.where(listed[rows] == wanted, rows, -1)


def log_probs(model: NgramModel, ids: np.ndarray) -> np.ndarray:
    """log10 of the probability of each row's last word after its others, backing off where needed."""
    order = ids.shape[1]
    if order == 1:
        return model.orders[0].log_prob[ids[:, 0]]
    contexts = model.orders[order - 2]
    result = log_probs(model, ids[:, 1:]) + np.append(contexts.backoff, 0)[find(contexts, ids[:, :-1])]
    rows = find(model.orders[order - 1], ids)
    result[rows >= 0] = model.orders[order - 1].log_prob[rows[rows >= 0]]
    return result


def add_ngrams(model: NgramModel, ids: np.ndarray, log_prob: np.ndarray) -> None:
    """List more n-grams of one order, with no back-off weight."""
    old = model.orders[ids.shape[1] - 1]
    model.orders[ids.shape[1] - 1] = sort_unique(
        Ngrams(
            np.concatenate([old.ids, ids], dtype=np.int32),
            np.concatenate([old.log_prob, log_prob], dtype=np.float32),
            np.pad(old.backoff, (0, len(ids))),
        )
    )


def add_word(model: NgramModel, word: str, log_prob: float) -> None:
    add_ngrams(model, np.array([[len(model.words)]]), np.array([log_prob]))
    model.words.append(word)


def add_missing_parts(model: NgramModel) -> None:
    """List each n-gram's context and suffix, which pruning may have dropped. No probability changes."""
    for order in range(len(model.orders), 2, -1):
        ids = model.orders[order - 1].ids
        parts = np.concatenate([ids[:, :-1], ids[:, 1:]])
        missing = parts[find(model.orders[order - 2], parts) < 0]
        if len(missing):
            add_ngrams(model, missing, log_probs(model, missing))
