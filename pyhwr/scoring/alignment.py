"""Which unit was read as which."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.formats.codecs import TOKENS
from pyhwr.formats.deferred import deferred_kernel
from pyhwr.formats.tables import write_table
from pyhwr.formats.tally import each_line
from pyhwr.scoring.errors import Mode, Pair, Unit, pair_lines, split_units
from pyhwr.scoring.transcripts import read_transcripts

Step = tuple[str, str]  # what was written and what was read; one is empty in an insertion or a deletion

_BOTH, _DELETION, _INSERTION = 0, 1, 2


class Ties(NamedTuple):
    """How to choose among the alignments with the fewest errors."""

    most_hits: bool
    gaps_first: (
        bool  # seen from the end of the line: an insertion, else a deletion, else both; or the reverse
    )


MOST_HITS = Ties(most_hits=True, gaps_first=False)
KALDI_ALIGN_TEXT = Ties(most_hits=False, gaps_first=False)
KALDI_COMPUTE_WER = Ties(most_hits=False, gaps_first=True)


@deferred_kernel(lambda reference, hypothesis, *_: len(reference) * len(hypothesis) / 2)
def _best_moves(
    reference: np.ndarray, hypothesis: np.ndarray, most_hits: bool, gaps_first: bool
) -> np.ndarray:
    """(reference + 1, hypothesis + 1) the last move of the best alignment of each two prefixes."""
    edit = len(reference) + 1
    moves = np.empty((len(reference) + 1, len(hypothesis) + 1), np.uint8)
    moves[0], moves[:, 0] = _INSERTION, _DELETION
    cost = [j * edit for j in range(len(hypothesis) + 1)]
    for i in range(1, len(moves)):
        diagonal, cost[0] = cost[0], i * edit
        for j in range(1, len(cost)):
            best, move = diagonal + (0 if reference[i - 1] == hypothesis[j - 1] else edit + most_hits), _BOTH
            if cost[j] + edit < best + gaps_first:
                best, move = cost[j] + edit, _DELETION
            if cost[j - 1] + edit < best + gaps_first:
                best, move = cost[j - 1] + edit, _INSERTION
            diagonal = cost[j]
            cost[j], moves[i, j] = best, move
    return moves


def align(reference: Sequence[str], hypothesis: Sequence[str], ties: Ties = MOST_HITS) -> list[Step]:
    """By default an alignment with the counts of `count_errors`, which rapidfuzz's own need not have."""
    if reference == hypothesis:
        return [(unit, unit) for unit in reference]
    ids = {unit: number for number, unit in enumerate({*reference, *hypothesis})}
    numbered = (np.array([ids[unit] for unit in units], np.int64) for units in (reference, hypothesis))
    moves = _best_moves(*numbered, *ties)
    steps, i, j = [], len(reference), len(hypothesis)
    while i or j:
        written, read = bool(moves[i, j] != _INSERTION), bool(moves[i, j] != _DELETION)
        i, j = i - written, j - read
        steps.append((reference[i] if written else "", hypothesis[j] if read else ""))
    return steps[::-1]


def align_line(pair: Pair, unit: Unit) -> list[Step]:
    return align(split_units(pair.reference, unit), split_units(pair.hypothesis, unit))


class Confusions:
    """How often each unit was read as each other one, hits included."""

    def __init__(self, pairs: Iterable[Pair], unit: Unit) -> None:
        self.counts = Counter(step for pair in pairs for step in align_line(pair, unit))
        self.written: Counter[str] = Counter()
        for (written, _), count in self.counts.items():
            self.written[written] += count

    def commonest(self, count: int) -> list[Step]:
        """The most frequent errors."""
        errors = [step for step in self.counts if step[0] != step[1]]
        return sorted(errors, key=lambda step: (-self.counts[step], step))[:count]

    def rows(self, steps: Iterable[Step]) -> list[list[str]]:
        """A table with headings. The share is of all the times that the unit was written."""
        rows = [["written", "read as", "count", "% of written"]]
        for written, read in steps:
            count = self.counts[written, read]
            share = f"{100 * count / self.written[written]:.2f}" if written and self.written[written] else ""
            rows.append(
                [*({"": "<eps>", " ": "<space>"}.get(u, u) for u in (written, read)), str(count), share]
            )
        return rows


def named_steps(names: str) -> list[tuple[str, str]]:
    """Both directions of each `a:b`. A comma or a colon may itself be one of the two."""
    pair = r"(.[^:,]*):(.[^:,]*)(?:,|$)"
    if re.sub(pair, "", names):
        raise InputError(f"--pairs takes a list such as e:l,s:S,a:d, not {names!r}.")
    return [step for a, b in re.findall(pair, names) for step in ((a, b), (b, a))]


def write_alignments(
    reference: str, hypothesis: str, target: str, special_symbol: str, separator: str
) -> None:
    """The table of Kaldi's `align-text`."""
    references = read_transcripts(reference)
    pairs = pair_lines(references, read_transcripts(hypothesis), Mode.present, hypothesis)

    def words_of(key: str, _: str) -> list[list[str]]:
        if key not in pairs:
            raise InputError(f"{hypothesis} has no line for it.")
        return [split_fields(text) for text in pairs[key]]

    with write_table(target, TOKENS) as write:
        for key, (written, read) in each_line(references.items(), words_of, reference):
            if special_symbol in written + read:
                raise InputError(
                    f"key {key}: holds the word {special_symbol}. Choose another --special-symbol."
                )
            steps = align(written, read, KALDI_ALIGN_TEXT)
            write(key, [token or special_symbol for step in steps for token in (separator, *step)][1:])
