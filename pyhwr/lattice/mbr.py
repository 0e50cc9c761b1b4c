"""Minimum-Bayes-risk decoding: the words with the fewest expected errors, and a confusion network.

The method is that of Xu, Povey, Mangu and Zhu, "Minimum Bayes Risk decoding and system combination based on
a recursion for edit distance" (2011). The lattice is aligned with a hypothesis that has an empty slot around
each word. Each slot then takes its likeliest word, and this repeats until nothing changes.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.deferred import deferred_kernel
from pyhwr.lattice.algorithms import best_path, forward_costs
from pyhwr.lattice.lattice import EPSILON, FINAL, CompactLattice, Scales

MAX_CELLS = 2**26
_MAX_PASSES = 100
# Makes a word take an empty slot rather than stand between slots, where it would not be counted.
_INSERTION_EXTRA = 1e-5
_MATCH, _INSERT, _DELETE = range(3)


class ConfusionNetwork(NamedTuple):
    """Slots in order of time. `EPSILON` in a slot means no word, and times are in frames."""

    risk: float  # the expected number of word errors of `chosen`
    chosen: np.ndarray  # (slots,) each slot's column
    vocabulary: np.ndarray  # (columns,) word ids in rising order, from `EPSILON`
    posterior: np.ndarray  # (slots, columns)
    weighted_times: np.ndarray  # (slots, columns, 2): the mean start and end, times the posterior

    @property
    def words(self) -> np.ndarray:
        return self.vocabulary[self.chosen[self.chosen > 0]]

    def slots(self) -> list[list[tuple[int, float]]]:
        """The words of each slot with their posteriors, likeliest first."""
        ranked = np.argsort(self.posterior.astype(np.float32), kind="stable")[:, ::-1]
        return [
            [(int(self.vocabulary[column]), float(row[column])) for column in columns[row[columns] > 0]]
            for row, columns in zip(self.posterior, ranked, strict=True)
        ]

    def slot_times(self) -> np.ndarray:
        """(slots, 2) start and end. Slots that would overlap meet half-way."""
        times = self.weighted_times.sum(axis=1)
        overlapping = np.flatnonzero(times[:-1, 1] > times[1:, 0])
        times[overlapping, 1] = times[overlapping + 1, 0] = (
            times[overlapping, 1] + times[overlapping + 1, 0]
        ) / 2
        return times

    def timed_words(self, with_empty: bool = False) -> list[tuple[int, float, float, float]]:
        """The id, start, end and confidence of each word. Words that overlap share their span by length."""
        rows: list[list] = []
        for slot, column in enumerate(self.chosen.tolist()):
            if not (column or with_empty):
                continue
            confidence = float(self.posterior[slot, column])
            timed = column if confidence else self.posterior[slot].argmax()
            start, end = (self.weighted_times[slot, timed] / self.posterior[slot, timed]).tolist()
            if rows and rows[-1][2] > start:
                _, earlier_start, earlier_end, _ = rows[-1]
                left = max(rows[-2][2] if len(rows) > 1 else 0, min(earlier_start, start))
                right, length = max(earlier_end, end), earlier_end - earlier_start
                middle = left + (right - left) * length / (length + end - start) if length > 0 else left
                rows[-1][1:3], start, end = (left, middle), middle, right
            rows.append([int(self.vocabulary[column]), start, end, confidence])
        return [(word, start, end, confidence) for word, start, end, confidence in rows]


def _extend(before: np.ndarray, word: int, slots: np.ndarray, after: np.ndarray, moves: np.ndarray) -> None:
    """Carry the edit distances to each prefix of `slots` across an arc, and note their last moves."""
    insertion = 1 + _INSERTION_EXTRA if word != EPSILON else 0.0
    after[0], moves[0] = before[0] + insertion, _INSERT
    for slot in range(len(slots)):
        best, move = before[slot] + (1.0 if word != slots[slot] else 0.0), _MATCH
        if before[slot + 1] + insertion < best:
            best, move = before[slot + 1] + insertion, _INSERT
        deletion = after[slot] + (1.0 if slots[slot] != EPSILON else 0.0)
        if deletion < best:
            best, move = deletion, _DELETE
        after[slot + 1], moves[slot + 1] = best, move


def _count(sums: np.ndarray, mass: float, start: float, end: float) -> None:
    sums[0] += mass
    sums[1] += mass * start
    sums[2] += mass * end


@deferred_kernel(lambda source, *others: 8 * len(source) * len(others[-1]), calls=[_extend, _count])
def _align(
    source: np.ndarray,
    target: np.ndarray,
    word: np.ndarray,
    share: np.ndarray,
    time: np.ndarray,
    slots: np.ndarray,
    sums: np.ndarray,
) -> float:
    """The expected edit distance. Adds the posterior and the weighted times to (slots, words, 3) `sums`.

    `share` is the probability of an arc among the paths that reach its target, and `time` is each state's.
    """
    size, end = len(slots), target[-1]
    distance, occupancy = np.zeros((len(time), size + 1)), np.zeros((len(time), size + 1))
    after, moves = np.empty(size + 1), np.empty(size + 1, np.int8)
    for slot in range(size):
        distance[0, slot + 1] = distance[0, slot] + (1.0 if slots[slot] != EPSILON else 0.0)
    for arc in range(len(word)):
        _extend(distance[source[arc]], word[arc], slots, after, moves)
        for prefix in range(size + 1):
            distance[target[arc], prefix] += share[arc] * after[prefix]
    occupancy[end, size] = 1.0
    for arc in range(len(word) - 1, -1, -1):
        tail, head, mass = source[arc], target[arc], 0.0
        _extend(distance[tail], word[arc], slots, after, moves)
        for prefix in range(size, -1, -1):
            mass += share[arc] * occupancy[head, prefix]
            if moves[prefix] == _DELETE:  # the mass stays on this arc, one slot earlier
                _count(sums[prefix - 1, EPSILON], mass, time[head], time[head])
                continue
            if moves[prefix] == _MATCH:
                _count(sums[prefix - 1, word[arc]], mass, time[tail], time[head])
            occupancy[tail, prefix - 1 if moves[prefix] == _MATCH else prefix] += mass
            mass = 0.0
    mass = 0.0
    for slot in range(size - 1, -1, -1):
        mass += occupancy[0, slot + 1]
        sums[slot, EPSILON, 0] += mass
    return distance[end, size]


def _shares(lattice: CompactLattice, scales: Scales) -> np.ndarray:
    """The probability of each arc among the paths that reach its target.

    Rounding decides between equally good alignments, so it is Kaldi's here: float32 costs, and C's `exp`.
    """
    scaled = lattice.scaled(Scales(*np.array(astuple(scales), np.float32).tolist()))
    costs = (scaled.graph_cost.astype(np.float32) + scaled.acoustic_cost.astype(np.float32)).astype(float)
    if not np.isfinite(costs).all():
        raise InputError("the scaled costs are beyond the range of float32. Lower the scales.")
    reached = forward_costs(lattice, costs)
    log_shares = reached[lattice.target] - (reached[lattice.source] + costs)
    return np.array([*map(math.exp, log_shares.tolist())])


def _informative_arcs(lattice: CompactLattice) -> slice:
    """All but a lone final weight of zero, which would draw the last slot's time to the end of the line."""
    bare = not (lattice.graph_cost[-1] or lattice.acoustic_cost[-1] or lattice.frames[-1])
    return slice(-1 if bare and len(lattice.word) > 1 and (lattice.target == FINAL).sum() == 1 else None)


def confusion_network(
    lattice: CompactLattice,
    scales: Scales,
    words: Sequence[int] | np.ndarray | None = None,
    improve: bool = True,
) -> ConfusionNetwork:
    """Start from `words` or the best path, and `improve` them. Scaled costs count as log probabilities."""
    first = lattice.words_on(best_path(lattice, scales)) if words is None else np.array(words, np.int32)
    vocabulary = np.unique(np.concatenate([[EPSILON], lattice.word, first]))
    share = _shares(lattice, scales)
    columns = lattice.source, lattice.target, np.searchsorted(vocabulary, lattice.word), share
    used = _informative_arcs(lattice)
    arcs, time = [column[used] for column in columns], lattice.state_frames().astype(float)
    chosen = np.searchsorted(vocabulary, first)
    for _ in range(_MAX_PASSES):
        slots = np.zeros(2 * np.count_nonzero(chosen) + 1, np.int64)
        slots[1::2] = chosen[chosen > 0]
        if len(slots) * (len(time) + len(vocabulary)) > MAX_CELLS:
            raise InputError(f"states × slots is past the limit of {MAX_CELLS:,}. Prune the lattice first.")
        sums = np.zeros((len(slots), len(vocabulary), 3))
        risk = _align(*arcs, time, slots, sums)
        rounded = sums[:, :, 0].astype(np.float32)  # so that rounding errors cannot make two words take turns
        chosen = len(vocabulary) - 1 - rounded[:, ::-1].argmax(axis=1) if improve else slots
        if not improve or (rounded.max(axis=1) == rounded[np.arange(len(slots)), slots]).all():
            break
    return ConfusionNetwork(float(risk), chosen, vocabulary, sums[:, :, 0], sums[:, :, 1:])
