"""Language-model queries: through kenlm if it is installed, or else through the back-off automaton."""

import codecs
import math
import os
import re
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import DECOMPRESSION_ERRORS, decompressor
from pyhwr.base.outputs import mark_input
from pyhwr.lm.arpa import is_kenlm_binary, read_arpa, write_arpa
from pyhwr.lm.automaton_scorer import AutomatonScorer, State
from pyhwr.lm.lookup import add_ngrams, add_word, log_probs
from pyhwr.lm.ngram import UNKNOWN, NgramModel, Ngrams

try:
    import kenlm
except ImportError:
    kenlm = None

Scorer: TypeAlias = "kenlm.Model | AutomatonScorer"

MAX_KENLM_ORDER = 6
MISSING_UNKNOWN_LOG_PROB = -100.0  # kenlm's own choice, which its binary files hold too
_STRICT_HEADER = re.compile(rb"\s*\\data\\\n((?:ngram \d=[1-9]\d{0,17}\n){2,6})\n")


def load_scorer(path: Path | str, max_order: int | None = None) -> Scorer:
    """Load a kenlm binary file or any ARPA file; of the latter, only up to `max_order` if that is given."""
    mark_input(path)
    if max_order is None and is_kenlm_binary(path):
        if kenlm is None:
            raise InputError(
                f"{path}: is a kenlm binary file, and kenlm is not installed. Give the ARPA file that it was "
                "built from, or run `pip install kenlm`, which needs a C++ compiler and Python 3.12 or older."
            )
        return _load(path, path)
    if kenlm and max_order is None and _is_strict(path):
        with suppress(InputError):  # our own reader either mends the fault or names it
            return _load(path, path)
    return to_scorer(read_arpa(path, max_order), path)


def to_scorer(model: NgramModel, name: object = "the language model") -> Scorer:
    """A scorer for any model, also for those that kenlm alone would refuse."""
    model = NgramModel(list(model.words), [ngrams for ngrams in model.orders if len(ngrams.ids)])
    if UNKNOWN not in model.words:
        add_word(model, UNKNOWN, MISSING_UNKNOWN_LOG_PROB)
    if kenlm is None or len(model.orders) > MAX_KENLM_ORDER:
        return AutomatonScorer(model)
    if len(model.orders) == 1:  # kenlm needs a bigram, so it gets one that says nothing new
        model.orders.append(Ngrams(np.zeros((0, 2), np.int32), *np.zeros((2, 0), np.float32)))
        bigram = np.zeros((1, 2), np.int32)
        add_ngrams(model, bigram, log_probs(model, bigram))
    with tempfile.TemporaryDirectory() as folder:
        write_arpa(model, Path(folder, "lm.arpa"))
        return _load(Path(folder, "lm.arpa"), name)


def state_type(scorer: Scorer) -> Any:
    """The class of the histories that the scorer's `BaseScore` reads and writes."""
    return State if isinstance(scorer, AutomatonScorer) else kenlm.State


def _load(path: Path | str, name: object) -> Scorer:
    config = kenlm.Config()
    config.show_progress = False
    config.arpa_complain = kenlm.ARPALoadComplain.NONE
    try:
        return kenlm.Model(os.fsencode(path), config)
    except (OSError, UnicodeError) as error:
        reason = " ".join(str(error.__cause__ or error).split("\n")[1:]) or error
        raise InputError(f"{name}: kenlm cannot load it: {reason}") from None


def _is_strict(path: Path | str) -> bool:
    """Whether kenlm can safely read the file: it does not check UTF-8, and trusts the header's counts."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        stream = decompressor(file) or file
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            block = stream.read(2**20)
            header = _STRICT_HEADER.match(block)
            if header is None:
                return False
            lines, has_unknown = 0, False
            while block:
                decoder.decode(block)
                lines += block.count(b"\n")
                has_unknown = has_unknown or f"\t{UNKNOWN}".encode() in block
                block = stream.read(2**20)
        except (UnicodeError, *DECOMPRESSION_ERRORS):
            return False
    return has_unknown and sum(map(int, re.findall(rb"=(\d+)", header[1]))) < lines


@dataclass
class Evaluation:
    """How well a model predicts a text. Each sentence's end counts as one more event."""

    sentences: int = 0
    words: int = 0
    unknown_words: int = 0
    log_prob: float = 0.0  # log10, of all events
    unknown_log_prob: float = 0.0  # the part of it that the unknown words have

    @property
    def perplexity(self) -> float:
        return _power_of_ten(-self.log_prob / (self.words + self.sentences))

    @property
    def known_perplexity(self) -> float:
        """Without the unknown words, as SRILM gives it."""
        events = self.words + self.sentences - self.unknown_words
        return _power_of_ten((self.unknown_log_prob - self.log_prob) / events)


def _power_of_ten(exponent: float) -> float:
    return 10**exponent if exponent < 308 else math.inf


def evaluate(model: Scorer, sentences: Iterable[Sequence[str]]) -> Evaluation:
    result = Evaluation()
    for sentence in sentences:
        result.sentences += 1
        result.words += len(sentence)
        for log_prob, _, unknown in model.full_scores(" ".join(sentence)):
            result.log_prob += log_prob
            if unknown:
                result.unknown_words += 1
                result.unknown_log_prob += log_prob
    return result
