"""`pyhwr.LanguageModel`: an n-gram model's file, read only as far as its uses need."""

import hashlib
import math
import mmap
from collections.abc import Iterable
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.base.outputs import mark_input
from pyhwr.lm.arpa import is_kenlm_binary, read_arpa
from pyhwr.lm.automaton_scorer import AutomatonScorer
from pyhwr.lm.ngram import UNKNOWN, NgramModel, Ngrams
from pyhwr.lm.scorer import Scorer, evaluate, load_scorer, to_scorer


class LanguageModel:
    """A back-off n-gram model of any order, for `Decoder` and `Lattice.rescore`. Make one with `load`."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self._path = Path(path)
        self._is_binary = is_kenlm_binary(self._path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "LanguageModel":
        """Read an ARPA file, gzipped or not, or a binary file of kenlm, which needs the package kenlm."""
        try:
            lm = cls(path)
            _ = lm._digest, lm._scorer if lm._is_binary else lm._ngrams
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}.") from None
        return lm

    def __repr__(self) -> str:
        return f"<LanguageModel of order {self.order}: {self._path}>"

    def __contains__(self, word: str) -> bool:
        return word in self._scorer

    @property
    def order(self) -> int:
        """The length of its longest n-grams."""
        return self._scorer.order if self._is_binary else len(self._ngrams.orders)

    def log_prob(self, sentence: str) -> float:
        """The natural logarithm of the probability of the words between spaces, with the sentence's end."""
        return math.log(10) * self._scorer.score(sentence)

    def perplexity(self, sentences: Iterable[str]) -> float:
        """Of sentences of words between spaces. Each end counts as a word, and an unknown word as `<unk>`."""
        result = evaluate(
            self._scorer, map(split_fields, [sentences] if isinstance(sentences, str) else sentences)
        )
        if not result.sentences:
            raise InputError("a perplexity needs at least one sentence.")
        return result.perplexity

    @cached_property
    def _scorer(self) -> Scorer:
        return load_scorer(self._path) if self._is_binary else to_scorer(self._ngrams, self._path)

    @cached_property
    def _digest(self) -> bytes:
        """Of the file's content; empty for a pipe, which can be read only once."""
        if self._path.exists() and not self._path.is_file():
            return b""
        with self._path.open("rb") as stream:
            mark_input(stream.fileno())
            return hashlib.file_digest(stream, "sha256").digest()

    @cached_property
    def _ngrams(self) -> NgramModel:
        """What a graph can be built of: all of an ARPA file, but only the unigrams of a binary one."""
        if not self._is_binary:
            return read_arpa(self._path)
        words = self._binary_vocabulary()
        log_prob = np.array([self._scorer.score(word, bos=False, eos=False) for word in words], np.float32)
        ids = np.arange(len(words), dtype=np.int32)[:, None]
        return NgramModel(words, [Ngrams(ids, log_prob, np.zeros_like(log_prob))])

    @cached_property
    def _first_pass_scorer(self) -> Scorer:
        return AutomatonScorer(self._ngrams)

    def _binary_vocabulary(self) -> list[str]:
        """kenlm ends its file with the words, each before a zero byte, and `<unk>` first."""
        with (
            self._path.open("rb") as stream,
            mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content,
        ):
            start = content.rfind(f"{UNKNOWN}\0".encode())
            words = content[start:].rstrip(b"\0").decode(errors="replace").split("\0") if start > 0 else []
        if not words:
            raise InputError(
                f"{self._path}: does not list its words. Build it again without -v, or give the ARPA file."
            )
        return words
