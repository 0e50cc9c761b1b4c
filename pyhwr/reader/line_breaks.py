"""Carrying the n-gram model over the line breaks of a block, and through words that a hyphen divides.

Lines are decoded alone, so their first and last words have had no context. Here each line's best paths are
weighed by how well they go on from those of the line before, and lead into those of the next. A line may
also start afresh, as in a list, so a break can speak against a path only so much.
"""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from pyhwr.decoder.grammar import Grammar
from pyhwr.decoder.linking import follow
from pyhwr.lattice.algorithms import nbest
from pyhwr.lattice.lattice import EPSILON, CompactLattice, Scales
from pyhwr.lattice.reshape import favoured
from pyhwr.lm.tokens import JOINER
from pyhwr.reader.tuning import Tuning

_PATHS = 24
_BEAM = 10.0
_HYPHEN = f"{JOINER}-"


class _Text(NamedTuple):
    """tokens: with gaps. cost, state: where they lead from the start of a line."""

    tokens: np.ndarray
    cost: float
    state: int


def _text(grammar: Grammar, tokens: np.ndarray) -> _Text:
    return _Text(tokens, *follow(grammar.automaton, grammar.start, tokens))


def _gap_changes(grammar: Grammar, before: Sequence[_Text], after: Sequence[_Text]) -> np.ndarray:
    """(before, after) how much more the second text costs after the first and a gap than alone."""
    states, rows = np.unique([text.state for text in before], return_inverse=True)
    spaced = [np.insert(text.tokens, 0, EPSILON) for text in after]
    costs = [[follow(grammar.automaton, state, tokens)[0] for tokens in spaced] for state in states.tolist()]
    return np.array(costs)[rows] - [text.cost for text in after]


def _division_change(grammar: Grammar, before: _Text, after: _Text) -> float:
    """The same, if the first text ends in part of a known word and a hyphen, and the second has the rest."""
    start = np.flatnonzero(np.append(EPSILON, before.tokens) == EPSILON)[-1]  # of the last word
    letters = [grammar.spell([token]).isalpha() for token in after.tokens]
    stop = [*letters, False].index(False)
    word = grammar.token_of(grammar.spell([*before.tokens[start:-1], *after.tokens[:stop]]))
    if word is None or not stop:
        return np.inf
    whole = _text(
        grammar, np.concatenate([before.tokens[:start], [word], after.tokens[stop:]], dtype=np.int32)
    )
    apart = before.cost + grammar.automaton.end_cost[before.state] + after.cost
    return whole.cost - apart


def break_costs(
    grammar: Grammar, before: Sequence[np.ndarray], after: Sequence[np.ndarray], tuning: Tuning
) -> np.ndarray:
    """(before, after) what is added to the graph costs of two lines' tokens when one follows the other."""
    first, second = ([_text(grammar, tokens) for tokens in side] for side in (before, after))
    changes, hyphen = _gap_changes(grammar, first, second), grammar.token_of(_HYPHEN)
    divided = [row for row, text in enumerate(first) if len(text.tokens) > 1 and text.tokens[-1] == hyphen]
    for row, column in product(divided, range(len(second))):
        changes[row, column] = min(
            changes[row, column], tuning.division_cost + _division_change(grammar, first[row], second[column])
        )
    return -np.logaddexp(np.log(1 - tuning.runs_on), np.log(tuning.runs_on) - changes)


def in_context(
    grammar: Grammar, lattices: Sequence[CompactLattice], scales: Scales, tuning: Tuning
) -> list[CompactLattice]:
    """The lattices of successive lines, in which the best paths cost what they do among their neighbours."""
    paths, costs = [], []
    for lattice in lattices:
        arc_costs = scales.per_unit_of_lm().costs(lattice)
        best = nbest(lattice, scales, _PATHS)
        totals = np.array([arc_costs[path].sum() for path in best])
        costs.append(totals[totals <= totals[0] + _BEAM] - totals[0])
        paths.append(best[: len(costs[-1])])
    tokens = [[lattice.word[path[:-1]] for path in own] for lattice, own in zip(lattices, paths, strict=True)]
    breaks = [break_costs(grammar, before, after, tuning) for before, after in pairwise(tokens)]

    # Forward and backward over the lines: what the lines on that side add to each path.
    forward, backward = ([np.zeros(len(own)) for own in costs] for _ in range(2))
    for line, between in enumerate(breaks):
        forward[line + 1] = -np.logaddexp.reduce(-(forward[line] + costs[line])[:, None] - between, axis=0)
    for line, between in reversed(list(enumerate(breaks))):
        backward[line] = -np.logaddexp.reduce(-(backward[line + 1] + costs[line + 1]) - between, axis=1)
    # Rounded, so that a change in a distant line leaves a line's lattice as it was.
    gains = ((changes.max() - changes).round(1) for changes in map(np.add, forward, backward))
    return list(map(favoured, lattices, paths, gains))
