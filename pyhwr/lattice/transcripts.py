"""Lattices against words: the oracle for a written reference, and words with times and confidences."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.formats.codecs import INT_VECTOR
from pyhwr.formats.keyed import read_keyed, read_symbols
from pyhwr.formats.mlf import TICKS_PER_SECOND, Label
from pyhwr.formats.tables import read_table
from pyhwr.lattice.algorithms import best_path, confidences, oracle
from pyhwr.lattice.lattice import EPSILON
from pyhwr.lattice.tables import Entry
from pyhwr.lm.ngram import is_sentence_mark
from pyhwr.lm.text import is_punctuation
from pyhwr.lm.tokens import tokenize


class Nearest(NamedTuple):
    """The path that is nearest to a reference, with the tokens of both that count towards errors."""

    path: np.ndarray
    words: np.ndarray  # ids, without wildcards
    reference: list[str]
    hypothesis: list[str]


class References:
    """A table of references, whose tokens are named as the lattices' labels are: by words or by ids."""

    def __init__(self, rspecifier: str, wildcards: Sequence[int], ignore_punctuation: bool) -> None:
        self._name, self._wildcards, self._ignore_punctuation = rspecifier, wildcards, ignore_punctuation
        self._tokens: dict[str, list[str]] = {}
        self._used: set[str] = set()
        self._by_ids = False

    @property
    def unused(self) -> set[str]:
        return self._tokens.keys() - self._used

    def read_ids(self) -> None:
        self._tokens = {
            key: [str(i) for i in ids.tolist() if i] for key, ids in read_table(self._name, INT_VECTOR)
        }
        self._by_ids = True

    def read_text(self, table: Path | None, slf: bool, plain: bool) -> None:
        """Kaldi's scripts give ids beside a symbol table, so a file of only integers is read that way."""
        split = tokenize if plain else split_fields
        self._tokens = {key: split(line) for key, line in read_keyed(self._name).items()}
        tokens = {token for reference in self._tokens.values() for token in reference}
        are_ids = not plain and all(re.fullmatch("[0-9]{1,9}", token) for token in tokens)
        if not (table or slf or are_ids):
            raise InputError(
                f"{self._name}: holds words, and the lattices ids. Give --word-symbol-table=FILE."
            )
        if self._wildcards and slf and not table:
            raise InputError(
                "--wildcard-symbols takes word ids, which SLF lacks. Give --word-symbol-table=FILE."
            )
        if table and are_ids:
            words = read_symbols(table)
            if not tokens.issubset(words) and all(int(token) < len(words) for token in tokens):
                self._tokens = {key: [words[int(t)] for t in line] for key, line in self._tokens.items()}

    def nearest(self, entry: Entry) -> Nearest:
        if entry.key not in self._tokens:
            raise InputError(f"{self._name} has no reference for it.")
        self._used.add(entry.key)
        entry = entry._replace(words=None) if self._by_ids else entry
        wild = set(
            entry.labels(
                np.array([i for i in self._wildcards if entry.words is None or i < len(entry.words)])
            )
        )

        def counts(token: str) -> bool:
            return not (
                token in wild
                or is_sentence_mark(token)
                or (self._ignore_punctuation and is_punctuation(token))
            )

        used = np.unique(entry.lattice.word[entry.lattice.word != EPSILON])
        ids = dict(zip(entry.labels(used), used.tolist(), strict=True))
        reference = list(filter(counts, self._tokens[entry.key]))
        ignored = [index for label, index in ids.items() if not counts(label)]
        path = oracle(entry.lattice, [ids.get(token, -1) for token in reference], ignored).path
        words = entry.lattice.words_on(path)
        words = words[~np.isin(words, self._wildcards)] if self._wildcards else words
        return Nearest(path, words, reference, list(filter(counts, entry.labels(words))))


def timed_words(entry: Entry, frame_seconds: float, decimals: int) -> list[Label]:
    """The words of the best path, each with its confidence as its score."""
    lattice = entry.lattice
    path = best_path(lattice, entry.scales)
    ticks = np.cumsum([0, *lattice.frames[path]]) * frame_seconds * TICKS_PER_SECOND
    scores = confidences(lattice, entry.scales, path).tolist()
    return [
        Label(word, round(ticks[index]), round(ticks[index + 1]), round(scores[index], decimals))
        for index, word in enumerate(entry.labels(lattice.word[path]))
        if lattice.word[path[index]] != EPSILON and not is_sentence_mark(word)
    ]
