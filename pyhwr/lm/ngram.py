"""A back-off n-gram model as arrays."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

BEGIN, END, UNKNOWN = "<s>", "</s>", "<unk>"
NEVER = -99.0  # the log10 probability that ARPA files give to what cannot occur
# What HTK and the CMU toolkit call the same three.
ALIASES = {
    **dict.fromkeys(["!ENTER", "!SENT_START", "<S>"], BEGIN),
    **dict.fromkeys(["!EXIT", "!SENT_END", "</S>"], END),
    **dict.fromkeys(["!!UNK", "<UNK>"], UNKNOWN),
}


@dataclass(frozen=True, eq=False)
class Ngrams:
    """All n-grams of one order, sorted by their word ids."""

    ids: np.ndarray  # (count, order) int32 indices into the model's words
    log_prob: np.ndarray  # (count,) float32, log10
    backoff: np.ndarray  # (count,) float32, log10; 0 where there is none


@dataclass(frozen=True, eq=False)
class NgramModel:
    """What an ARPA file holds.

    `orders[0]` lists every word, in the order of `words`. `BEGIN` and `END` are always among them, and
    every n-gram's context is itself an n-gram of the order below.
    """

    words: list[str]
    orders: list[Ngrams]

    def unigrams(self) -> Counter[str]:
        """Each word's probability with no history."""
        shares = 10 ** self.orders[0].log_prob.astype(float)
        return Counter(dict(zip(self.words, shares.tolist(), strict=True)))


class LanguageModels(NamedTuple):
    words: NgramModel
    characters: NgramModel | None  # spells the other words


def is_sentence_mark(word: str) -> bool:
    return ALIASES.get(word, word) in (BEGIN, END)
