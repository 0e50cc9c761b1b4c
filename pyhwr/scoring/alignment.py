"""Which unit was read as which."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from pyhwr.jit import kernel
from pyhwr.scoring.errors import Pair, Unit, split_units

Step = tuple[str, str]  # what was written and what was read; one is empty in an insertion or a deletion

_BOTH, _DELETION, _INSERTION = 0, 1, 2


@kernel
def _best_moves(reference: np.ndarray, hypothesis: np.ndarray) -> np.ndarray:
    """(reference + 1, hypothesis + 1) the last move of the best alignment of each two prefixes."""
    edit = len(reference) + 1
    moves = np.empty((len(reference) + 1, len(hypothesis) + 1), np.uint8)
    cost = np.empty(len(hypothesis) + 1, np.int64)
    for j in range(len(cost)):
        cost[j], moves[0, j] = j * edit, _INSERTION
    for i in range(1, len(moves)):
        diagonal = cost[0]
        cost[0], moves[i, 0] = i * edit, _DELETION
        for j in range(1, len(cost)):
            best, move = diagonal + (0 if reference[i - 1] == hypothesis[j - 1] else edit + 1), _BOTH
            if cost[j] + edit < best:
                best, move = cost[j] + edit, _DELETION
            if cost[j - 1] + edit < best:
                best, move = cost[j - 1] + edit, _INSERTION
            diagonal = cost[j]
            cost[j], moves[i, j] = best, move
    return moves


def align(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Step]:
    """An alignment that has the counts of `count_errors`, which rapidfuzz's own alignments need not have."""
    ids = {unit: number for number, unit in enumerate({*reference, *hypothesis})}
    moves = _best_moves(*(np.array([ids[u] for u in units], np.int64) for units in (reference, hypothesis)))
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
