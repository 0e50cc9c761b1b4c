"""Words that notes have and a language's texts lack: listed words, loanwords, and words in another case.

They join a model as unigrams, which is all that is known of them.
"""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.lm.mix import with_backoffs
from pyhwr.lm.ngram import NgramModel, Ngrams
from pyhwr.lm.notes import by_hand
from pyhwr.lm.text import read_lines

Weights = Mapping[str, float]

# Shares of the unigrams' probability.
_LISTED, _LOANWORDS, _CAPITALISED, _CAPITALS = 0.15, 0.04, 0.03, 0.01
_MOST_CAPITALISED, _MOST_IN_CAPITALS = 20_000, 8000
_SHORTEST = 3  # letters; a shorter word would mostly be a misreading of another
# A unigram is used where no context fits, which favours rare words far more than their counts do.
_FLATTENING = 0.6
_LEAST_CASE_SHARE = 0.4  # of the rare words, for listed words to be added with a capital too
_ENTRY = re.compile(r'"?([^\s;"]{1,200}?)"?(?:[\s,;]+"?([0-9]{1,15})"?)?')

log = logging.getLogger(__name__)


def read_word_list(path: Path) -> Counter[str]:
    """A word on each line, with or without its count after it."""
    counts = Counter[str]()
    for line in read_lines([path]):
        if entry := _ENTRY.fullmatch(row := by_hand(line).strip(" \t\r,;")):
            counts[entry[1]] += int(entry[2] or 1)
        elif row and counts:  # before the first word, it is a title or a header
            raise InputError(f"{path}: {row[:40]!r} is not a word and its count. Give one word a line.")
    if not counts.total():
        raise InputError(f"{path}: lists no words. Give one word a line, with or without its count.")
    return counts


def commonest_words(lm: NgramModel, count: int) -> dict[str, float]:
    """Those in lower case, each with its probability."""
    ranked = lm.unigrams().most_common()
    return dict([(w, p) for w, p in ranked if len(w) >= _SHORTEST and w.isalpha() and w.islower()][:count])


def _in_usual_case(listed: Weights, lm: NgramModel) -> dict[str, float]:
    """Lists are mostly in lower case. A known word takes its usual form, and German nouns their capital."""
    unigrams, usual = lm.unigrams().most_common(), dict[str, str]()
    for word, _ in unigrams:
        usual.setdefault(word.lower(), word)
    rare = [word for word in [*usual.values()][len(usual) // 10 :] if word.isalpha()]
    has_nouns = sum(map(str.istitle, rare)) > _LEAST_CASE_SHARE * len(rare)
    weights: dict[str, float] = defaultdict(float)
    for word, count in listed.items():
        unknown = [word, word.capitalize()] if has_nouns else [word]
        forms = [word] if not word.islower() else [usual[word]] if word in usual else unknown
        for form in forms:
            weights[form] += count**_FLATTENING / len(forms)
    return weights


def _blended(lm: NgramModel, parts: Iterable[tuple[Weights, float]], alphabet: Collection[str]) -> NgramModel:
    added, letters = defaultdict[str, float](float), frozenset(alphabet)
    for weights, share in parts:
        writable = {word: weight for word, weight in weights.items() if letters.issuperset(word)}
        total = sum(writable.values())
        for word, weight in writable.items():
            added[word] += share * weight / total
    own, kept = lm.unigrams(), 1 - sum(added.values())
    words = [*lm.words, *sorted(added.keys() - own.keys())]
    log_prob = np.log10([kept * own[word] + added[word] for word in words]).astype(np.float32)
    unigrams = Ngrams(np.arange(len(words), dtype=np.int32)[:, None], log_prob, np.zeros_like(log_prob))
    return with_backoffs(words, [unigrams, *lm.orders[1:]])


def with_rare_words(
    lm: NgramModel, alphabet: Collection[str], listed: Weights, loanwords: Weights
) -> NgramModel:
    """`listed` has counts, and `loanwords` has their probabilities in their own language."""
    common, letters = commonest_words(lm, _MOST_CAPITALISED), frozenset(filter(str.isalpha, alphabet))
    usable = {
        word: n for word, n in listed.items() if n and len(word) >= _SHORTEST and letters.issuperset(word)
    }
    if left_out := len(listed) - len(usable):
        log.info("left out: %d listed words that are short, or not made of the model's letters", left_out)
    parts = [
        (_in_usual_case(usable, lm), _LISTED),
        (loanwords, _LOANWORDS),
        ({word.capitalize(): p for word, p in common.items()}, _CAPITALISED),
        ({word.upper(): p for word, p in [*common.items()][:_MOST_IN_CAPITALS]}, _CAPITALS),
    ]
    return _blended(lm, parts, alphabet)
