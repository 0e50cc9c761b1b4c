"""Adding a user's words to a language model."""

from collections.abc import Iterable

import numpy as np

from pyhwr.lm.ngram import NgramModel, Ngrams
from pyhwr.lm.tokens import tokenize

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
