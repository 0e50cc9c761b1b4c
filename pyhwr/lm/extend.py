"""Adding words to a language model, and taking them out."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pyhwr.lm.ngram import NgramModel, Ngrams
from pyhwr.lm.tokens import spelling, tokenize

ADDED_MASS = 0.05  # of unigram probability, shared among the added words
MOST_FOR_A_WORD = 3e-4  # about as likely as the three-hundredth commonest word of English


def with_words(lm: NgramModel, phrases: Iterable[str]) -> NgramModel:
    """The model with the tokens of the phrases as fairly likely unigrams. It is not normalised again."""
    tokens = sorted({token for phrase in phrases for token in tokenize(phrase)})
    if not tokens:
        return lm
    words = list(dict.fromkeys([*lm.words, *tokens]))
    index, added = {word: number for number, word in enumerate(words)}, len(words) - len(lm.words)
    log_prob = np.pad(lm.orders[0].log_prob, (0, added), constant_values=-np.inf)
    wanted = [index[token] for token in tokens]
    log_prob[wanted] = np.maximum(log_prob[wanted], np.log10(min(ADDED_MASS / len(tokens), MOST_FOR_A_WORD)))
    ids = np.arange(len(words), dtype=np.int32)[:, None]
    return NgramModel(
        words, [Ngrams(ids, log_prob, np.pad(lm.orders[0].backoff, (0, added))), *lm.orders[1:]]
    )


def without_tokens(lm: NgramModel, texts: Iterable[str]) -> NgramModel:
    """The model with next to no probability for the tokens that are spelled so, whatever their glue."""
    unwanted = set(texts)
    banned = np.array([spelling(word).text in unwanted for word in lm.words])
    orders = [
        replace(order, log_prob=np.where(banned[order.ids[:, -1]], np.float32(-99), order.log_prob))
        for order in lm.orders
    ]
    return NgramModel(lm.words, orders)
