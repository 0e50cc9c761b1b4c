"""How good the hits of a keyword search are, against references that say how often a line has a keyword."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import NamedTuple


class Found(NamedTuple):
    keyword: str
    line: str
    score: float


class Measures(NamedTuple):
    """right, false: hits at the threshold. mean_average_precision: of all hits, over keywords that occur."""

    occurrences: int
    right: int
    false: int
    mean_average_precision: float

    @property
    def misses(self) -> int:
        return self.occurrences - self.right

    @property
    def precision(self) -> float:
        return self.right / max(self.right + self.false, 1)

    def __str__(self) -> str:
        return (
            f"{self.misses} of {self.occurrences} missed ({self.misses / max(self.occurrences, 1):.1%}), "
            f"{self.false} false hits (precision {self.precision:.1%}), "
            f"mean average precision {self.mean_average_precision:.3f}"
        )


def judged(hits: Iterable[Found], truth: Mapping[tuple[str, str], int]) -> list[tuple[Found, bool]]:
    """Best first. Where a line has a keyword n times, its n best hits are right."""
    left, verdicts = Counter(truth), []
    for hit in sorted(hits, key=lambda hit: -hit.score):
        left[hit.keyword, hit.line] -= 1
        verdicts.append((hit, left[hit.keyword, hit.line] >= 0))
    return verdicts


def _summed_precision(ranked: list[tuple[Found, bool]]) -> float:
    """Hits with one score share their rank, so their order does not count."""
    total, right, seen = 0.0, 0, 0
    for _, tied in groupby(ranked, lambda verdict: verdict[0].score):
        verdicts = [is_right for _, is_right in tied]
        right, seen = right + sum(verdicts), seen + len(verdicts)
        total += sum(verdicts) * right / seen
    return total


def measure(hits: Iterable[Found], truth: Mapping[tuple[str, str], int], threshold: float) -> Measures:
    """truth: the number of occurrences, for each keyword and line that has any."""
    verdicts, ranked, counts = judged(hits, truth), defaultdict(list), Counter[str]()
    for verdict in verdicts:
        ranked[verdict[0].keyword].append(verdict)
    for (keyword, _), count in truth.items():
        counts[keyword] += count
    averages = [_summed_precision(ranked[keyword]) / count for keyword, count in counts.items()]
    taken = [is_right for hit, is_right in verdicts if hit.score >= threshold]
    return Measures(counts.total(), sum(taken), taken.count(False), sum(averages) / max(len(averages), 1))
