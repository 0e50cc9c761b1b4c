"""The oracle error rate: that of the path through each lattice which is nearest to its reference."""

import logging
import math
import re
from collections.abc import Sequence
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.formats.codecs import INT_VECTOR, TOKENS
from pyhwr.formats.conventions import conventions
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.scalars import INTEGER
from pyhwr.formats.tables import read_table, write_optional
from pyhwr.lattice.algorithms import oracle, prune
from pyhwr.lattice.lattice import EPSILON
from pyhwr.lattice.source import Source, lattice_writer
from pyhwr.lattice.tables import Entry
from pyhwr.lm.ngram import is_sentence_mark
from pyhwr.lm.text import is_punctuation
from pyhwr.lm.tokens import tokenize
from pyhwr.scoring.errors import ErrorCounts, count_errors, kaldi_line

log = logging.getLogger(__name__)


class Nearest(NamedTuple):
    """The path that is nearest to a reference, with the tokens of both that count towards errors."""

    path: np.ndarray
    words: np.ndarray  # ids, without wildcards
    reference: list[str]
    hypothesis: list[str]


class References:
    """A table of references, whose tokens are named as the lattices' labels are: by words or by ids."""

    def __init__(
        self, rspecifier: str, source: Source, wildcards: Sequence[int], plain: bool, ignore_punctuation: bool
    ) -> None:
        self._name, self._wildcards, self._ignore_punctuation = rspecifier, wildcards, ignore_punctuation
        self._tokens: dict[str, list[str]] = {}
        self._used: set[str] = set()
        self._by_ids = conventions().transcripts_hold_ids
        self.source = source
        if self._by_ids:
            self._tokens = {
                key: [str(i) for i in ids.tolist() if i] for key, ids in read_table(rspecifier, INT_VECTOR)
            }
        else:
            self._read_text(plain)

    @property
    def unused(self) -> set[str]:
        return self._tokens.keys() - self._used

    def _read_text(self, plain: bool) -> None:
        """Kaldi's scripts give ids beside a symbol table, so a file of only integers is read that way."""
        split = tokenize if plain else split_fields
        self._tokens = {key: split(line) for key, line in read_keyed(self._name).items()}
        tokens = {token for reference in self._tokens.values() for token in reference}
        are_ids = not plain and all(re.fullmatch("[0-9]{1,9}", token) for token in tokens)
        if not are_ids:
            self.source = self.source.needing_words(self._name)
        words = self.source.symbols
        if self._wildcards and self.source.has_words and words is None:
            raise InputError(
                "--wildcard-symbols takes word ids, which SLF lacks. Give --word-symbol-table=FILE."
            )
        if (
            words
            and are_ids
            and not tokens.issubset(words)
            and all(int(token) < len(words) for token in tokens)
        ):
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


def wildcards_in(listing: str, source: Source) -> list[int]:
    """The ids of the words that a file lists, one on each line."""
    if source.symbols is None:
        raise InputError("--wildcard-symbols-list holds words. Give --word-symbol-table=FILE.")
    words = set(read_keyed(listing))
    if unknown := words.difference(source.symbols):
        raise InputError(f"{listing}: {min(unknown)} is not in the symbol table.")
    return [index for index, word in enumerate(source.symbols) if word in words]


def score_oracle(
    references: References, beam: float, transcripts: str | None, distances: str | None, paths: str | None
) -> str | None:
    """Write the nearest paths, and return the line of their error rate unless that goes to the log."""
    source, counts, as_ids = references.source, ErrorCounts(), conventions().transcripts_hold_ids
    found = source.entries()
    if beam < math.inf:
        found = (entry._replace(lattice=prune(entry.lattice, entry.scales, beam)) for entry in found)
    with (
        source.transcript_writer(transcripts if as_ids else None) as write_ids,
        write_optional(None if as_ids else transcripts, TOKENS) as write_words,
        write_optional(distances, INTEGER) as write_distance,
        lattice_writer(paths) if paths else nullcontext() as write_lattice,
    ):
        for entry, nearest in source.each(found, references.nearest):
            counts += (errors := count_errors(nearest.reference, nearest.hypothesis))
            write_ids(entry, nearest.words)
            write_words(entry.key, entry.transcript_of(nearest.words))
            write_distance(entry.key, errors.errors)
            if write_lattice:
                write_lattice(entry._replace(lattice=entry.lattice.keep(nearest.path)))
    if conventions().kaldi_scores:  # its scripts read this line from the log
        log.info(
            "Overall %%WER %g [ %d / %d, %d insertions, %d deletions, %d substitutions ]",
            *(100 * counts.error_rate, counts.errors, counts.length),
            *(counts.insertions, counts.deletions, counts.substitutions),
        )
        return None
    if unused := references.unused:
        log.warning(
            "%d references have no lattice and are not counted, such as %s.", len(unused), min(unused)
        )
    return kaldi_line("WER", counts)
