"""Counting the errors of a hypothesis against its reference."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from pyhwr.base.errors import InputError

MAX_LINE_CHARACTERS = 20_000  # aligning two lines costs the product of their lengths

_ALNUM_WORD = re.compile(r"[A-Za-z0-9]+(?:'[A-Za-z0-9]+)*")


class Unit(StrEnum):
    """What is counted."""

    words = "words"
    chars = "chars"
    alnum_words = "alnum-words"


class Mode(StrEnum):
    """What to do with a reference that has no hypothesis: fail, skip it, or score it as empty."""

    strict = "strict"
    present = "present"
    all = "all"


class Pair(NamedTuple):
    reference: str
    hypothesis: str


@dataclass(frozen=True)
class ErrorCounts:
    """The outcome of an alignment. Counts add up; rates are fractions of the reference's length."""

    hits: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    def __add__(self, other: "ErrorCounts") -> "ErrorCounts":
        return ErrorCounts(
            self.hits + other.hits,
            self.substitutions + other.substitutions,
            self.deletions + other.deletions,
            self.insertions + other.insertions,
        )

    @property
    def length(self) -> int:
        """The number of units in the reference."""
        return self.hits + self.substitutions + self.deletions

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def error_rate(self) -> float:
        """An empty reference counts as one unit long, so that the rate stays finite."""
        return self.errors / max(self.length, 1)

    @property
    def accuracy(self) -> float:
        """HTK's Acc. Insertions can make it negative."""
        return 1 - self.error_rate

    @property
    def recognition_rate(self) -> float:
        """HTK's %Corr, which ignores insertions."""
        return self.hits / self.length if self.length else 1.0


def split_units(text: str, unit: Unit | str) -> list[str]:
    """The units of a line. A run of white space is one space, and accents are composed."""
    words = unicodedata.normalize("NFC", text).split()
    match Unit(unit):
        case Unit.words:
            return words
        case Unit.chars:
            return list(" ".join(words))
        case Unit.alnum_words:
            return _ALNUM_WORD.findall(" ".join(words))


def count_errors(reference: Sequence[Hashable], hypothesis: Sequence[Hashable]) -> ErrorCounts:
    """The counts of the alignment with the fewest errors and, among those, the most hits."""
    # A substitution costs a shade more than the other edits, so the remainder counts substitutions.
    edit = len(reference) + 1
    cost = Levenshtein.distance(reference, hypothesis, weights=(edit, edit, edit + 1))
    errors, substitutions = divmod(cost, edit)
    deletions = (errors - substitutions + len(reference) - len(hypothesis)) // 2
    hits = len(reference) - substitutions - deletions
    return ErrorCounts(hits, substitutions, deletions, errors - substitutions - deletions)


def line_errors(pair: Pair, unit: Unit) -> ErrorCounts:
    return count_errors(split_units(pair.reference, unit), split_units(pair.hypothesis, unit))


def total_errors(pairs: Iterable[Pair], unit: Unit) -> ErrorCounts:
    return sum((line_errors(pair, unit) for pair in pairs), ErrorCounts())


def pair_lines(
    references: Mapping[str, str], hypotheses: Mapping[str, str], mode: Mode, name: object
) -> dict[str, Pair]:
    """The lines to score, by key. `name` is what messages call the hypotheses."""
    pairs = {}
    for key, reference in references.items():
        if key not in hypotheses and mode == Mode.strict:
            raise InputError(
                f"{name}: has no hypothesis for {key}. Pass --mode=present to skip such lines, "
                "or --mode=all to score them as empty."
            )
        if key in hypotheses or mode == Mode.all:
            pairs[key] = Pair(reference, hypotheses.get(key, ""))
            if max(map(len, pairs[key])) > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{name}: {key} is longer than the limit of {MAX_LINE_CHARACTERS:,} characters. "
                    "Score it line by line."
                )
    return pairs


def kaldi_line(label: str, counts: ErrorCounts) -> str:
    return (
        f"%{label} {100 * counts.error_rate:.2f} [ {counts.errors} / {counts.length}, "
        f"{counts.insertions} ins, {counts.deletions} del, {counts.substitutions} sub ]"
    )
