"""Who wrote each line, as speaker diarization finds who spoke when.

Lines are merged into groups for as long as one writer is likelier than two. A Viterbi pass over the lines
then moves each to its best group, at a cost for every change of writer. So a line that says little goes with
its neighbours.
"""

import numpy as np

from pyhwr.writers.embedding import Hand, WriterModel

MOST_WRITERS = 40
_BLOCK = 64  # lines are merged so many at a time, which keeps the work linear in their number
_PASSES = 2


def _sums(hands: Hand, group: np.ndarray, count: int) -> Hand:
    total = np.zeros((count, hands.total.shape[1]))
    np.add.at(total, group, hands.total)
    return Hand(total, np.bincount(group, hands.weight, count))


def _numbered(group: np.ndarray) -> np.ndarray:
    """From 0, in the order of their first lines."""
    _, firsts, places = np.unique(group, return_index=True, return_inverse=True)
    return firsts.argsort().argsort()[places]


def _merged(model: WriterModel, groups: Hand, borders: np.ndarray) -> np.ndarray:
    """(groups,) the one that each joins. borders: (groups, groups) the costs of the turns between two."""
    groups, borders = Hand(groups.total.copy(), groups.weight.copy()), borders + borders.T
    joined = np.arange(len(borders))
    odds = model.log_odds(groups.as_column(), groups)
    np.fill_diagonal(odds, -np.inf)
    for left in range(len(joined), 1, -1):
        kept, gone = np.unravel_index((gains := odds + borders).argmax(), odds.shape)
        if gains[kept, gone] <= model.scoring.same_writer and left <= MOST_WRITERS:
            break
        joined[joined == gone] = kept
        for values in (*groups, borders, borders.T):
            values[kept] += values[gone]
        odds[gone] = odds[:, gone] = -np.inf
        new = model.log_odds(groups.take(kept), groups)
        odds[kept] = odds[:, kept] = np.where(odds[kept] > -np.inf, new, -np.inf)
    return _numbered(joined)


def _clustered(model: WriterModel, lines: Hand, turn_costs: np.ndarray, start: np.ndarray) -> np.ndarray:
    """start: (lines,) groups to go on from, numbered in the order of their first lines."""
    merged_into, groups = np.zeros(0, int), lines.take(slice(0))
    sums, pairs = _sums(lines, start, start.max() + 1), np.array([start[:-1], start[1:]])
    for first in range(0, len(sums.weight), _BLOCK):
        block, old = sums.take(slice(first, first + _BLOCK)), len(groups.weight)
        groups = Hand(*map(np.concatenate, zip(groups, block, strict=True)))
        merged_into = np.concatenate([merged_into, old + np.arange(len(block.weight))])
        seen, borders = pairs.max(axis=0) < len(merged_into), np.zeros((len(groups.weight),) * 2)
        np.add.at(borders, tuple(merged_into[pairs[:, seen]]), turn_costs[seen])
        joined = _merged(model, groups, borders)
        merged_into, groups = joined[merged_into], _sums(groups, joined, joined.max() + 1)
    return merged_into[start]


def best_path(scores: np.ndarray, turn_costs: np.ndarray) -> np.ndarray:
    """(lines,) the writers with the greatest sum of (lines, writers) scores, less the costs of turns."""
    totals = scores.copy()
    for line, cost in enumerate(turn_costs):
        totals[line + 1] += np.maximum(totals[line], totals[line].max() - cost)
    path = totals.argmax(axis=1)
    for line in reversed(range(len(turn_costs))):
        if totals[line, path[line + 1]] >= totals[line].max() - turn_costs[line]:
            path[line] = path[line + 1]
    return path


def _reassigned(
    model: WriterModel, lines: Hand, turn_costs: np.ndarray, group: np.ndarray, known: Hand
) -> np.ndarray:
    """The first groups are those of `known`. A line is compared with its own group without itself."""
    enrolled, scoring = len(known.weight), model.scoring
    groups = _sums(lines, group, max(group.max() + 1, enrolled))
    is_absent, is_slight = groups.weight == 0, groups.weight < min(scoring.least_weight, groups.weight.max())
    for values, more in zip(groups, known, strict=True):
        values[:enrolled] += more
    scores = model.log_odds(lines.as_column(), groups)
    rest = Hand(*(np.subtract(*pair) for pair in zip(groups.take(group), lines, strict=True)))
    is_alone = (np.bincount(group)[group] == 1) & (group >= enrolled)
    scores[np.arange(len(group)), group] = np.where(
        is_alone, scoring.same_writer, model.log_odds(lines, rest)
    )
    scores[:, :enrolled] -= is_absent[:enrolled] * scoring.absent_cost
    scores[:, enrolled:][:, is_slight[enrolled:]] = -np.inf
    return best_path(scores, turn_costs)


def group_lines(
    model: WriterModel, lines: Hand, turn_costs: np.ndarray, known: Hand, all_known: bool = False
) -> np.ndarray:
    """(lines,) a place in `known`, or else a higher number for each stranger, in order of appearance.

    lines: in the order of writing. turn_costs: (lines - 1,). all_known: nobody is a stranger.
    """
    group, enrolled = np.arange(len(lines.weight)), len(known.weight)
    if not len(group):
        return group
    for _ in range(_PASSES):
        group = _clustered(model, lines, turn_costs, _numbered(group))
        group = _reassigned(model, lines, turn_costs, group, known.take(slice(0)))
    group = _clustered(model, lines, turn_costs, _numbered(group))
    if enrolled:
        groups = _sums(lines, group, group.max() + 1)
        odds = model.known_odds(groups.as_column(), known)
        is_known = all_known | (odds.max(axis=1) > 0)
        group = np.where(is_known[group], odds.argmax(axis=1)[group], enrolled + group)
        group = _reassigned(model, lines, turn_costs, group, known)
        group[group >= enrolled] = enrolled + _numbered(group[group >= enrolled])
    return group
