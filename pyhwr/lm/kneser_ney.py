"""Interpolated modified Kneser-Ney smoothing (Chen and Goodman, 1998)."""

import logging
from array import array
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.lm.ngram import BEGIN, END, NEVER, UNKNOWN, NgramModel, Ngrams

FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)
_UNKNOWN_ID, _BEGIN_ID, _END_ID = range(3)

log = logging.getLogger(__name__)


class _Counts(NamedTuple):
    """The distinct n-grams of one order, sorted."""

    ids: np.ndarray  # (count, order)
    occurrences: np.ndarray
    context: np.ndarray  # where the n-gram without its last word stands in the order below
    suffix: np.ndarray  # the same, without its first word


def estimate(
    sentences: Iterable[Sequence[str]],
    order: int,
    vocabulary: Iterable[str] | None = None,
    min_counts: Sequence[int] | None = None,
) -> NgramModel:
    """Train a model. No route through a back-off is more likely than the listed n-gram.

    Tokens outside `vocabulary` count as `UNKNOWN`, and words that the text lacks get the uniform floor.
    An n-gram seen less than `min_counts[n - 1]` times leaves its mass to the back-off; the last count
    holds for all higher orders. Every word stays listed.
    """
    least = list(min_counts or [1])
    if not 1 <= len(least) <= order or least != sorted(least):
        raise InputError(f"order {order} takes up to {order} minimum counts that never fall, not {least}.")
    least += least[-1:] * (order - len(least))
    words, stream = _encode(sentences, vocabulary)
    levels = _count(stream, len(words), order)

    probability = np.array([1 / (len(words) - 1)])  # uniform over all but BEGIN
    log_probs, backoffs = [], []
    for n, level in enumerate(levels, 1):
        counts = _adjusted_counts(level, levels[n] if n < order else None)
        discounted = counts - _discounts(counts, n)[np.minimum(counts, 3)]
        discounted[level.occurrences < least[n - 1]] = 0
        total = np.maximum(np.bincount(level.context, counts, len(probability)), 1)
        backoff = 1 - np.bincount(level.context, discounted, len(probability)) / total
        probability = discounted / total[level.context] + backoff[level.context] * probability[level.suffix]
        log_probs.append(np.log10(probability).astype(np.float32))
        backoffs.append(np.log10(backoff).astype(np.float32))
    log_probs[0][_BEGIN_ID] = NEVER
    backoffs.append(np.zeros_like(log_probs[-1]))

    orders = [Ngrams(levels[0].ids, log_probs[0], backoffs[1])]
    for index in range(1, order):
        kept = levels[index].occurrences >= least[index]
        orders.append(Ngrams(levels[index].ids[kept], log_probs[index][kept], backoffs[index + 1][kept]))
    return NgramModel(words, orders)


def _encode(
    sentences: Iterable[Sequence[str]], vocabulary: Iterable[str] | None
) -> tuple[list[str], np.ndarray]:
    """The words, and the text as one run of their ids with every sentence between its marks."""
    marks = [UNKNOWN, BEGIN, END]
    seen = {mark: index for index, mark in enumerate(marks)}
    stream = array("i")
    for sentence in sentences:
        ids = [seen.setdefault(token, len(seen)) for token in sentence if token != BEGIN and token != END]
        stream.extend([_BEGIN_ID, *ids, _END_ID])
    if len(seen) == len(marks):
        raise InputError("the training text holds no words.")
    words = marks + sorted(set(seen if vocabulary is None else vocabulary).difference(marks))
    final_id = {word: index for index, word in enumerate(words)}
    renumbered = np.array([final_id.get(token, _UNKNOWN_ID) for token in seen], np.int32)
    return words, renumbered[np.frombuffer(stream, np.int32)]


def _count(stream: np.ndarray, size: int, order: int) -> list[_Counts]:
    empty_context = np.zeros(size, np.int64)
    unigrams = np.arange(size, dtype=np.int32)[:, None]
    predicted = stream[stream != _BEGIN_ID]
    levels = [_Counts(unigrams, np.bincount(predicted, minlength=size), empty_context, empty_context)]
    ending_at = stream.astype(np.int64)  # the n-gram that ends at each position; -1 if the sentence is short
    for _ in range(1, order):
        ends = 1 + np.flatnonzero((ending_at[:-1] >= 0) & (stream[1:] != _BEGIN_ID))
        keys, which, occurrences = np.unique(
            ending_at[ends - 1] * size + stream[ends], return_inverse=True, return_counts=True
        )
        context, last = np.divmod(keys, size)
        suffix = np.empty_like(context)
        suffix[which] = ending_at[ends]
        ids = np.column_stack([levels[-1].ids[context], last.astype(np.int32)])
        levels.append(_Counts(ids, occurrences, context, suffix))
        ending_at.fill(-1)
        ending_at[ends] = which
    return levels


def _adjusted_counts(level: _Counts, above: _Counts | None) -> np.ndarray:
    """Below the top order an n-gram counts the distinct words before it, unless none can be there."""
    if above is None:
        return level.occurrences
    preceding = np.bincount(above.suffix, minlength=len(level.ids))
    return np.where(level.ids[:, 0] == _BEGIN_ID, level.occurrences, preceding)


def _discounts(counts: np.ndarray, order: int) -> np.ndarray:
    """What is taken from a count of 0, 1, 2, and 3 or more."""
    how_many = np.bincount(np.minimum(counts, 5), minlength=5)[1:5]
    if how_many.all():
        count = np.arange(1, 4)
        ratio = how_many[0] / (how_many[0] + 2 * how_many[1])
        discounts = count - (count + 1) * ratio * how_many[1:] / how_many[:-1]
        if (discounts > 0).all():
            return np.array([0, *discounts])
    log.warning(
        "The counts of counts %s give no discounts for %d-grams, as happens with little text or few "
        "words. Using the fallback discounts %s.",
        how_many.tolist(),
        order,
        FALLBACK_DISCOUNTS,
    )
    return np.array([0, *FALLBACK_DISCOUNTS])
