"""A language's letter n-grams in a small table, which tells languages apart without their large models."""

import re
import zlib
from collections.abc import Iterable

import numpy as np

BUCKETS = 2**15
_LENGTHS = (2, 3, 4, 5)
_UNIFORM_SHARE = 0.1  # for misread letters and foreign words
_WORD = re.compile(r"[^\W\d_]{2,}")


def buckets_of(text: str) -> list[int]:
    """Of the n-grams of each word, with its two ends and without its case. Single letters tell nothing."""
    words = [f" {word} " for word in _WORD.findall(text.lower())]
    return [
        zlib.crc32(word[start : start + length].encode()) % BUCKETS
        for word in words
        for length in _LENGTHS
        for start in range(len(word) - length + 1)
    ]


def letter_statistics(words: Iterable[tuple[str, float]]) -> np.ndarray:
    """(BUCKETS,) float16 log probabilities, from words and how common each is."""
    buckets, weights = [], []
    for word, weight in words:
        buckets += (own := buckets_of(word))
        weights += [weight] * len(own)
    counts = np.bincount(np.array(buckets, np.int64), weights, BUCKETS)
    shares = (1 - _UNIFORM_SHARE) * counts / (counts.sum() or 1) + _UNIFORM_SHARE / BUCKETS
    return np.log(shares).astype(np.float16)


def log_likelihoods(tables: np.ndarray, text: str) -> np.ndarray:
    """(languages,) for (languages, BUCKETS) tables. A letter's many n-grams share its vote."""
    return tables[:, buckets_of(text)].sum(axis=1, dtype=np.float64) / sum(_LENGTHS)
