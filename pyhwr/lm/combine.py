"""Mixing users' own n-gram models, which may differ in their order and in the order of their words."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.lm.arpa import read_arpa
from pyhwr.lm.lookup import add_word, sort_unique
from pyhwr.lm.mix import token_probabilities, tune_weights
from pyhwr.lm.ngram import NEVER, UNKNOWN, NgramModel, Ngrams


def _like(model: NgramModel, words: list[str], order: int) -> NgramModel:
    """The same probabilities, with the word ids of `words` and with empty orders up to `order`."""
    number = {word: index for index, word in enumerate(words)}
    new_id = np.array([number[word] for word in model.words], np.int32)
    orders = [sort_unique(replace(ngrams, ids=new_id[ngrams.ids])) for ngrams in model.orders]
    for size in range(len(orders) + 1, order + 1):
        orders.append(Ngrams(np.zeros((0, size), np.int32), *np.zeros((2, 0), np.float32)))
    return NgramModel(words, orders)


def read_for_mixing(paths: Sequence[Path]) -> list[NgramModel]:
    """ARPA files of one vocabulary, as `mix.interpolate` and `mix.prune` take them."""
    models = [read_arpa(path) for path in paths]
    for path, model in zip(paths, models, strict=True):
        if UNKNOWN not in model.words:
            add_word(model, UNKNOWN, NEVER)
        if differing := set(model.words) ^ set(models[0].words):
            raise InputError(
                f"{path}: has another vocabulary than {paths[0]}: only one has {min(differing)!r} (words "
                f"that differ: {len(differing)}). Train all the models with the same --vocab."
            )
    order = max(2, *(len(model.orders) for model in models))
    return [_like(model, models[0].words, order) for model in models]


def best_weights(models: Sequence[NgramModel], sentences: Iterable[Sequence[str]]) -> np.ndarray:
    """(models,) the prior weights under which held-out sentences are likeliest."""
    if not (text := list(sentences)):
        raise InputError("the text to tune on is empty.")
    probabilities = np.array([token_probabilities(model, text) for model in models])
    return tune_weights(probabilities, np.ones(probabilities.shape[2]))
