"""From the frames of a forced alignment to the ink of each character.

A model places a character only to within a few frames, and meets a dot or a bar only when it is written.
So each cut moves to a pen lift nearby, and a stroke that was added later goes to the letter under it.
Lengths are in core heights, and times in rows of features.
"""

import unicodedata
from itertools import pairwise

import numpy as np

# A cut between words goes to the lift with the most free width, less a cost for each row from the space.
_WORD_REACH, _ROW_COST, _WIDEST_GAP = 16, 0.2, 1.5
_CHARACTER_REACH = 5
_LATE_BY, _LONGEST_LATE = 0.6, 16  # how far behind the pen a late stroke's middle lies, and its most rows
_OUTSIDE_WORD = 1.2  # a late stroke that is so far left of its word belongs to an earlier one
_MARKED_BONUS = 0.8  # in favour of the letters that are usually finished later
_MARKED = frozenset("ijtfxAEFHIJKTX!?=đłø")


def _takes_late_stroke(character: str) -> bool:
    return character in _MARKED or len(unicodedata.normalize("NFD", character)) > 1


def _rising(cuts: np.ndarray, size: int) -> np.ndarray:
    """The cuts of `size` things, moved so that each part has one, if there are enough."""
    if size <= len(cuts):
        return np.maximum.accumulate(cuts).clip(0, size)
    steps = np.arange(1, len(cuts) + 1)
    return np.maximum.accumulate((cuts - steps).clip(0, size - len(cuts) - 1)) + steps


def _late(x: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """(rows,) whether each lies on a short stroke that goes back behind the pen."""
    low, high = np.minimum.reduceat(x, firsts), np.maximum.reduceat(x, firsts)
    front, rows = np.maximum.accumulate(np.append(-np.inf, high))[:-1], np.diff(firsts, append=len(x))
    return np.repeat(((low + high) / 2 < front - _LATE_BY) & (high < front) & (rows <= _LONGEST_LATE), rows)


def _distance(row: np.ndarray, lifts: np.ndarray, start: float, stop: float) -> np.ndarray:
    """The rows between each lift's pen-up move and an interval."""
    return np.maximum(np.maximum(row[lifts - 1] + 1 - stop, start - row[lifts]), 0)


def _word_cuts(row: np.ndarray, x: np.ndarray, lifts: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    free = np.minimum.accumulate(x[::-1])[::-1][lifts] - np.maximum.accumulate(x)[lifts - 1]
    free, cuts = free.clip(-_WIDEST_GAP, _WIDEST_GAP), [0]
    for start, stop in gaps:
        distance = _distance(row, lifts, start, stop)
        merit = np.where((distance <= _WORD_REACH) & (lifts > cuts[-1]), free - _ROW_COST * distance, -np.inf)
        is_lifted = np.isfinite(merit).any()
        cuts.append(int(lifts[merit.argmax()] if is_lifted else np.searchsorted(row, (start + stop) / 2)))
    return _rising(np.array(cuts[1:], np.int64), len(row))


def _character_cuts(row: np.ndarray, stroke: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Within a word. Each lift takes the nearest cut that has no nearer lift."""
    cuts, lifts = np.searchsorted(row, starts), np.flatnonzero(np.diff(stroke)) + 1
    if len(lifts) and len(starts):
        middles = (row[lifts - 1] + row[lifts] + 1) / 2
        # Within a long move, the middle breaks the tie.
        distance = np.array([_distance(row, lifts, at, at) + 0.01 * abs(middles - at) for at in starts])
        while distance.min() <= _CHARACTER_REACH:
            cut, lift = np.unravel_index(distance.argmin(), distance.shape)
            cuts[cut] = lifts[lift]
            distance[: cut + 1, lift:] = distance[cut:, : lift + 1] = np.inf
    return _rising(cuts, len(row))


def character_of_rows(words: list[str], spans: np.ndarray, x: np.ndarray, stroke: np.ndarray) -> np.ndarray:
    """(rows,) the character that each row writes, counted through the words; -1 where the pen is up.

    spans: (characters, 2) the first row of each and the row after it, by the model. x: (rows,) on the
    normalised line. stroke: (rows,) or -1.
    """
    row = np.flatnonzero(stroke >= 0)
    result, x, stroke = np.full(len(stroke), -1), x[row], stroke[row]
    firsts = np.flatnonzero(np.diff(stroke, prepend=-1))
    first_characters, is_late = np.cumsum([0, *map(len, words)]), _late(x, firsts)
    inner = first_characters[1:-1]
    bounds = [
        0,
        *_word_cuts(row, x, firsts[1:], np.column_stack([spans[inner - 1, 1], spans[inner, 0]])),
        len(row),
    ]

    owner = np.zeros(len(row), np.int64)
    for (first, stop), (begin, end) in zip(pairwise(first_characters), pairwise(bounds), strict=True):
        if np.count_nonzero(~is_late[begin:end]) < stop - first:
            is_late[begin:end] = False
        body, owner[begin:end] = begin + np.flatnonzero(~is_late[begin:end]), first
        cuts = _character_cuts(row[body], stroke[body], spans[first + 1 : stop, 0])
        owner[body] = first + np.searchsorted(cuts, np.arange(len(body)), "right")

    counts = np.bincount(owner[~is_late], minlength=len(spans))
    middle = np.where(counts, np.bincount(owner[~is_late], x[~is_late], len(spans)) / counts.clip(1), np.inf)
    bonus = _MARKED_BONUS * np.array([_takes_late_stroke(character) for character in "".join(words)])
    for begin, end in pairwise([*firsts, len(row)]):
        if is_late[begin]:
            word = np.searchsorted(first_characters, owner[begin], "right") - 1
            first, stop = first_characters[word : word + 2]
            place = x[begin:end].mean()
            first = 0 if place < middle[first:stop].min() - _OUTSIDE_WORD else first
            owner[begin:end] = first + np.argmin(abs(middle[first:stop] - place) - bonus[first:stop])
    result[row] = owner
    return result
