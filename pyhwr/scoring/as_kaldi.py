"""Kaldi's own figures, where pyhwr's differ: the kinds of error in a tie, and its bootstrap."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pyhwr.base.files import split_fields
from pyhwr.formats.deferred import deferred_kernel
from pyhwr.scoring.alignment import KALDI_COMPUTE_WER, align
from pyhwr.scoring.errors import ErrorCounts, Pair, Unit, kaldi_line, split_units

_LAG, _SHORT_LAG, _WARM_UP = 31, 3, 310


def line_errors(pair: Pair, unit: Unit) -> ErrorCounts:
    """Words are compared byte by byte, as Kaldi does."""
    reference, hypothesis = (
        split_fields(text) if unit == Unit.words else split_units(text, unit) for text in pair
    )
    steps = align(reference, hypothesis, KALDI_COMPUTE_WER)
    hits = sum(written == read for written, read in steps)
    deletions, insertions = len(steps) - len(hypothesis), len(steps) - len(reference)
    return ErrorCounts(hits, len(steps) - hits - deletions - insertions, deletions, insertions)


def rate_line(label: str, counts: ErrorCounts) -> str:
    """With no words in the references, Kaldi prints what C makes of a division by zero."""
    line = kaldi_line(label, counts)
    return (
        line if counts.length else f"%{label} {'inf' if counts.errors else '-nan'} {line[line.index('[') :]}"
    )


@deferred_kernel(lambda lines, replications, *_: 2 * len(lines) * replications)
def _resample(lines: np.ndarray, replications: int, state: np.ndarray, drawn: int) -> np.ndarray:
    """(replications, 2) sums of random rows. The additive generator has made `drawn` numbers so far."""
    sums = np.zeros((replications, 2), np.int64)
    rear, front = drawn % _LAG, (drawn + _SHORT_LAG) % _LAG
    for replication in range(replications):
        for _ in range(len(lines)):
            state[front] = (state[front] + state[rear]) & 0xFFFFFFFF
            line = np.uint32(state[front] >> 1) % np.uint32(len(lines))
            sums[replication, 0] += lines[line, 0]
            sums[replication, 1] += lines[line, 1]
            rear, front = rear + 1 if rear + 1 < _LAG else 0, front + 1 if front + 1 < _LAG else 0
    return sums


class Bootstrap:
    """Draws lines with the numbers of glibc's unseeded `rand`, and so gives Kaldi's figures on Linux."""

    def __init__(self, replications: int) -> None:
        self._replications, self._drawn = replications, 0
        self._state = np.array([pow(16807, power, 2**31 - 1) for power in range(_LAG)])
        self._sums(np.zeros((1, 2), np.int64), _WARM_UP)

    def _sums(self, lines: np.ndarray, replications: int) -> np.ndarray:
        sums = _resample(lines, replications, self._state, self._drawn)
        self._drawn += len(lines) * replications
        return sums

    def interval(self, lines: np.ndarray) -> tuple[float, float]:
        """The mean error rate of resamples of (lines, 2) errors and lengths, and 1.96 deviations."""
        errors, lengths = self._sums(lines, self._replications).T.astype(np.float32)
        rates = errors / np.maximum(lengths, 1)
        # Kaldi adds up in float32, one by one, and its rounding shows in the second decimal.
        mean, square = (values.cumsum()[-1] / np.float32(len(rates)) for values in (rates, rates * rates))
        return float(mean), 1.96 * float(max(square - mean * mean, 0)) ** 0.5

    def improvement(self, first: np.ndarray, second: np.ndarray) -> float:
        """How often a resample of `second` has fewer errors."""
        return float((self._sums(first - second, self._replications)[:, 0] > 0).mean())


def intervals(systems: Sequence[Mapping[str, Pair]], unit: Unit, replications: int) -> Iterator[str]:
    """The lines of `compute-wer-bootci`."""
    bootstrap, tables = Bootstrap(replications), []
    for number, pairs in enumerate(systems, 1):
        lines = (line_errors(pair, unit) for pair in pairs.values())
        tables.append(np.array([(line.errors, line.length) for line in lines]))
        mean, half = (100 * rate for rate in bootstrap.interval(tables[-1]))
        yield f"Set{number}: %WER {mean:.2f} 95% Conf Interval [ {mean - half:.2f}, {mean + half:.2f} ]"
    if len(tables) > 1:
        yield f"Probability of Set2 improving Set1: {100 * bootstrap.improvement(*tables):.2f}"
