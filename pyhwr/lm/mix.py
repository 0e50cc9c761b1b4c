"""Mixing n-gram models that share a vocabulary, and pruning them by relative entropy (Stolcke, 1998).

The interpolation is Bayesian: a model's weight is its prior weight times its probability of the history.
So after a word in capitals, the model of headings decides, however small its prior weight is.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from pyhwr.lm.lookup import find, log_probs, sort_unique
from pyhwr.lm.ngram import BEGIN, END, UNKNOWN, NgramModel, Ngrams

_ITERATIONS = 300
_POWER_ITERATIONS = 16
_LEAST_MASS = 1e-7  # left for backing off, when rounding leaves none
_LEAST_FREQUENCY = 1e-15


def _probabilities(model: NgramModel, ids: np.ndarray) -> np.ndarray:
    return 10 ** log_probs(model, ids).astype(np.float64)


def _word_frequencies(model: NgramModel) -> np.ndarray:
    """How often each word occurs in the bigrams' own text. Kneser-Ney's unigrams count something else."""
    unigrams, bigrams = model.orders[:2]
    lower, backoff = 10 ** unigrams.log_prob.astype(np.float64), 10 ** unigrams.backoff.astype(np.float64)
    before, after = bigrams.ids.T
    extra = 10 ** bigrams.log_prob.astype(np.float64) - backoff[before] * lower[after]
    frequencies, begin, end = lower, model.words.index(BEGIN), model.words.index(END)
    backoff[end] = 0  # a sentence's end is followed by the next one's beginning, and nothing else
    for _ in range(_POWER_ITERATIONS):
        following = (frequencies @ backoff) * lower + np.bincount(
            after, frequencies[before] * extra, len(lower)
        )
        following[begin] = frequencies[end]
        frequencies = (frequencies + following) / 2  # halves, or a text of very short lines would oscillate
    return np.maximum(frequencies, _LEAST_FREQUENCY)


def _history_probabilities(model: NgramModel, frequencies: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """How often each n-gram's history, all its words but the last, occurs in the model's own text."""
    history = frequencies[ids[:, 0]] if ids.shape[1] > 1 else np.ones(len(ids))
    for length in range(2, ids.shape[1]):
        history *= _probabilities(model, ids[:, :length])
    return history


def token_probabilities(model: NgramModel, sentences: Iterable[Sequence[str]]) -> np.ndarray:
    """(2, tokens) for each known token and sentence end: its history's probability, and its own.

    Their order depends only on the text.
    """
    index, order = {word: number for number, word in enumerate(model.words)}, len(model.orders)
    unknown, rows = index[UNKNOWN], [list[list[int]]() for _ in range(order)]
    for sentence in sentences:
        ids = [index[BEGIN], *(index.get(token, unknown) for token in sentence), index[END]]
        for stop in range(2, len(ids) + 1):
            if ids[stop - 1] != unknown:
                rows[min(stop, order) - 1].append(ids[max(stop - order, 0) : stop])
    frequencies, tables = _word_frequencies(model), [np.array(ngrams, np.int32) for ngrams in rows if ngrams]
    return np.hstack(
        [[_history_probabilities(model, frequencies, t), _probabilities(model, t)] for t in tables]
    )


def tune_weights(probabilities: np.ndarray, importance: np.ndarray) -> np.ndarray:
    """The (models,) prior weights that make held-out tokens most likely.

    probabilities: (models, 2, tokens) from `token_probabilities`. importance: (tokens,) how much each counts.
    """
    history, joint = probabilities[:, 0], probabilities.prod(axis=1)
    weights = np.full(len(history), 1 / len(history))
    for _ in range(_ITERATIONS):
        # At the optimum, a model explains as large a share of the n-grams as of their histories.
        explained, expected = (table @ (importance / (weights @ table)) for table in (joint, history))
        weights *= explained / expected
        weights /= weights.sum()
    return weights


def _masses(model: NgramModel, order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For the n-grams of an order above 1: the row of each one's context, and its probability one order down.

    Then, for each context, the probability that its listed words leave over, at this order and one down.
    """
    ngrams, contexts = model.orders[order - 1], model.orders[order - 2]
    context, lower = find(contexts, ngrams.ids[:, :-1]), _probabilities(model, ngrams.ids[:, 1:])
    left, left_lower = (
        np.maximum(1 - np.bincount(context, listed, len(contexts.ids)), _LEAST_MASS)
        for listed in (10 ** ngrams.log_prob.astype(np.float64), lower)
    )
    return context, lower, left, left_lower


def with_backoffs(words: list[str], orders: list[Ngrams]) -> NgramModel:
    """With the back-off weights under which every context's probabilities sum to 1."""
    model = NgramModel(words, [replace(ngrams, backoff=np.zeros_like(ngrams.log_prob)) for ngrams in orders])
    for order in range(2, len(orders) + 1):
        _, _, left, left_lower = _masses(model, order)
        model.orders[order - 2].backoff[:] = np.log10(left / left_lower)
    return model


def interpolate(models: Sequence[NgramModel], weights: np.ndarray) -> NgramModel:
    """One back-off model, which is exact for every n-gram that any of the models lists."""
    orders, frequencies = [], [_word_frequencies(model) for model in models]
    for same_order in zip(*(model.orders for model in models), strict=True):
        ids = np.concatenate([ngrams.ids for ngrams in same_order])
        ids = sort_unique(Ngrams(ids, *np.zeros((2, len(ids)), np.float32))).ids
        mixed, total = np.zeros((2, len(ids)))
        for model, frequency, prior in zip(models, frequencies, weights, strict=True):
            weight = prior * _history_probabilities(model, frequency, ids)
            mixed += weight * _probabilities(model, ids)
            total += weight
        mixed /= total
        orders.append(Ngrams(ids, np.log10(mixed).astype(np.float32), np.zeros(len(ids), np.float32)))
    return with_backoffs(models[0].words, orders)


def pruning_losses(model: NgramModel) -> list[np.ndarray]:
    """For each order from 2, the relative entropy in nats that dropping each n-gram alone would add."""
    losses, frequency = [], _word_frequencies(model)
    for order, ngrams in enumerate(model.orders[1:], 2):
        context, lower, left, left_lower = _masses(model, order)
        left, left_lower, listed = (
            left[context],
            left_lower[context],
            10 ** ngrams.log_prob.astype(np.float64),
        )
        backoff = (left + listed) / (left_lower + lower)
        change = listed * np.log(listed / (backoff * lower)) + left * np.log(left / left_lower / backoff)
        losses.append(frequency[context] * change)
        frequency = frequency[context] * listed
    return losses


def prune(model: NgramModel, size: int) -> NgramModel:
    """Keep every word, and about `size` longer n-grams: those that matter most, with their parts."""
    losses = pruning_losses(model)
    if sum(map(len, losses)) <= size:
        return model
    for order in range(len(model.orders), 2, -1):
        ids = model.orders[order - 1].ids
        for part in (ids[:, :-1], ids[:, 1:]):
            rows = find(model.orders[order - 2], part)
            np.maximum.at(losses[order - 3], rows[rows >= 0], losses[order - 2][rows >= 0])
    threshold = -np.partition(-np.concatenate(losses), size)[size]
    kept = [
        Ngrams(
            ngrams.ids[loss > threshold], ngrams.log_prob[loss > threshold], ngrams.backoff[loss > threshold]
        )
        for ngrams, loss in zip(model.orders[1:], losses, strict=True)
    ]
    return with_backoffs(model.words, [model.orders[0], *kept])
