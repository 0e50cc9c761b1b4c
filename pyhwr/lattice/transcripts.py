"""Lattices against words: the oracle for a written reference, and words with times and confidences."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pyhwr.errors import InputError
from pyhwr.files import split_fields
from pyhwr.formats.keyed import read_keyed, read_symbols
from pyhwr.formats.mlf import TICKS_PER_SECOND, Label
from pyhwr.lattice.algorithms import best_path, confidences, oracle
from pyhwr.lattice.lattice import EPSILON
from pyhwr.lattice.tables import Entry
from pyhwr.lm.ngram import is_sentence_mark
from pyhwr.lm.text import is_punctuation
from pyhwr.lm.tokens import tokenize


def read_references(rspecifier: str, table: Path | None, slf: bool, plain: bool) -> dict[str, list[str]]:
    """Each key's tokens, named as the lattices' labels are: by words with a `table` or `slf`, else by ids.

    Kaldi's scripts give ids beside a symbol table, so a file of nothing but integers is read that way.
    """
    split = tokenize if plain else split_fields
    references = {key: split(line) for key, line in read_keyed(rspecifier).items()}
    tokens = {token for reference in references.values() for token in reference}
    are_ids = not plain and all(re.fullmatch("[0-9]{1,9}", token) for token in tokens)
    if not (table or slf or are_ids):
        raise InputError(f"{rspecifier}: holds words, and the lattices ids. Give --word-symbol-table=FILE.")
    if table and are_ids:
        words = read_symbols(table)
        if not tokens.issubset(words) and all(int(token) < len(words) for token in tokens):
            return {key: [words[int(token)] for token in line] for key, line in references.items()}
    return references


def scored(tokens: Sequence[str], ignore_punctuation: bool) -> list[str]:
    """The tokens that count towards errors."""
    return [t for t in tokens if not (is_sentence_mark(t) or (ignore_punctuation and is_punctuation(t)))]


def oracle_transcript(entry: Entry, reference: Sequence[str], ignore_punctuation: bool = False) -> list[str]:
    """The words of the path that is nearest to `reference`."""
    used = np.unique(entry.lattice.word[entry.lattice.word != EPSILON])
    ids = dict(zip(entry.labels(used), used.tolist(), strict=True))
    ignored = [ids[word] for word in ids.keys() - scored(list(ids), ignore_punctuation)]
    wanted = [ids.get(word, -1) for word in scored(reference, ignore_punctuation)]
    return entry.transcript(oracle(entry.lattice, wanted, ignored).path)


def timed_words(entry: Entry, frame_seconds: float) -> list[Label]:
    """The words of the best path, each with its confidence as its score."""
    lattice = entry.lattice
    path = best_path(lattice, entry.scales)
    ticks = np.cumsum([0, *lattice.frames[path]]) * frame_seconds * TICKS_PER_SECOND
    scores = confidences(lattice, entry.scales, path).tolist()
    return [
        Label(word, round(ticks[index]), round(ticks[index + 1]), round(scores[index], 3))
        for index, word in enumerate(entry.labels(lattice.word[path]))
        if lattice.word[path[index]] != EPSILON and not is_sentence_mark(word)
    ]
