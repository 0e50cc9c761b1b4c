"""From a lattice of the grammar's tokens to one of whole words, as they stand between spaces."""

import math
from collections.abc import Sequence
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from pyhwr.lattice.build import put_in_order
from pyhwr.lattice.lattice import EPSILON, FINAL, CompactLattice

MAX_OPEN_WORDS = 100  # the best beginnings of words that go on from each state

# By first state and text so far: the cost from the start of the line, and the word's graph and acoustic cost.
_OpenWords = dict[tuple[int, str], tuple[float, float, float]]


class WordLattice(NamedTuple):
    arcs: CompactLattice
    words: list[str]  # by id


def whole_words(
    tokens: CompactLattice, spellings: Sequence[str], costs: np.ndarray, beam: float, is_written: np.ndarray
) -> WordLattice:
    """Join each run of arcs that spells a word, on the paths within `beam` under the arcs' `costs`.

    A token that begins a word is spelled with a space. `is_written` (frames,) marks the frames of letters.
    """
    columns = tokens.target, tokens.word, costs, tokens.graph_cost, tokens.acoustic_cost
    arcs = list(zip(*(column.tolist() for column in columns), strict=True))
    leaving = [arcs[first:stop] for first, stop in pairwise(tokens.first_arcs().tolist())]
    to_end = [0.0] * (len(leaving) + 1)
    for state in reversed(range(len(leaving))):
        to_end[state] = min((arc[2] + to_end[arc[0]] for arc in leaving[state]), default=math.inf)
    bound = to_end[0] + beam + 1e-6

    ids, joined = {"<eps>": EPSILON}, []
    arriving: list[_OpenWords] = [{} for _ in leaving]
    for state, onward in enumerate(leaving):
        open_words = sorted(arriving[state].items(), key=itemgetter(1))[:MAX_OPEN_WORDS]
        new_word = [((state, ""), (open_words[0][1][0] if open_words else 0.0, 0.0, 0.0))]
        if any(spellings[arc[1]][0] == " " for arc in onward):
            joined += [
                (first, state, ids.setdefault(text, len(ids)), *c[1:]) for (first, text), c in open_words
            ]
        for target, token, cost, graph_cost, acoustic_cost in onward:
            if token == EPSILON:
                joined.append((state, target, EPSILON, graph_cost, acoustic_cost))
                continue
            piece, there, limit = spellings[token], arriving[target], bound - cost - to_end[target]
            is_reached = open_words or not state
            for (first, text), (total, graph, acoustic) in (
                new_word if piece[0] == " " and is_reached else open_words
            ):
                if total > limit:
                    break
                key = first, text + piece.lstrip(" ")
                if key not in there or total + cost < there[key][0]:
                    there[key] = total + cost, graph + graph_cost, acoustic + acoustic_cost
    return WordLattice(_with_gaps(joined, tokens.state_frames(), is_written), [*ids])


def _with_gaps(
    joined: Sequence[tuple[int, int, int, float, float]], frame: np.ndarray, is_written: np.ndarray
) -> CompactLattice:
    """The lattice of the arcs, with the frames of spaces and blanks around each word on epsilon arcs.

    State s becomes 2s, where the words before it end, and if there is a gap 2s + 1, where the next begin.
    """
    table = np.array(joined)
    source, target, word = table[:, :3].T.astype(np.int32)
    written, is_word = np.flatnonzero(is_written), word != EPSILON
    place = np.searchsorted(written, frame)
    begin, end = np.append(written, len(is_written))[place], np.append(0, written + 1)[place]
    # Every word keeps a frame, even one that the LM alone has put there.
    np.minimum.at(begin, source, frame[target] - is_word)
    np.maximum.at(end, target, begin[source] + is_word)
    end[FINAL] = frame[FINAL]
    gap = begin - end
    gaps = np.unique(source[gap[source] > 0])
    arcs = CompactLattice(
        np.append(2 * source + (gap[source] > 0), 2 * gaps).astype(np.int32),
        np.append(np.where(target == FINAL, FINAL, 2 * target), 2 * gaps + 1).astype(np.int32),
        word=np.pad(word, (0, len(gaps))),
        graph_cost=np.pad(table[:, 3], (0, len(gaps))),
        acoustic_cost=np.pad(table[:, 4], (0, len(gaps))),
        frames=np.append(end[target] - begin[source], gap[gaps]).astype(np.int32),
    )
    return put_in_order(arcs)
