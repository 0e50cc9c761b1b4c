"""The search graph: a grammar spelled out in characters.

Each state of the grammar is the root of a prefix tree over its arcs. Costs are pushed toward the root, so a
path always carries the least cost of any token that it can still become: exact LM look-ahead. Once only one
token is left, the path joins a tail that all arcs with that token and target share.
"""

from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.jit import kernel
from pyhwr.base.store import Arrays
from pyhwr.decoder.grammar import Grammar
from pyhwr.hmm.topology import Topology
from pyhwr.lattice.lattice import EPSILON


class Graph(NamedTuple):
    """The first nodes are the grammar's states; every other one is a character's HMM."""

    first_edge: np.ndarray  # (nodes + 1,) int32; a node's edges are sorted by cost
    edge_target: np.ndarray  # (edges,) int32: a node, or ~word_end where a token ends
    edge_character: np.ndarray  # (edges,) int32: that node's character, kept here to save a cache miss
    edge_cost: np.ndarray  # (edges,) float32
    word_end_token: np.ndarray  # (word ends,) int32
    word_end_state: np.ndarray  # (word ends,) int32

    def pack(self) -> Arrays:
        return self._asdict()

    @classmethod
    def unpack(cls, arrays: Arrays) -> "Graph":
        """Nothing is checked, so this is for pyhwr's own cache and not for users' files."""
        return cls(**arrays)


@kernel
def _shared_letters(first_arc: np.ndarray, token: np.ndarray, letters: np.ndarray, at: np.ndarray) -> int:
    """Letters that each arc's token shares with the one before it: a bound on the number of tree nodes."""
    total = 0
    for state in range(len(first_arc) - 1):
        for arc in range(first_arc[state] + 1, first_arc[state + 1]):
            a, b = at[token[arc - 1]], at[token[arc]]
            while letters[a] >= 0 and letters[a] == letters[b]:
                a, b, total = a + 1, b + 1, total + 1
    return total


@kernel
def _spell_out(
    first_arc: np.ndarray,
    token: np.ndarray,
    cost: np.ndarray,
    word_end: np.ndarray,
    word_end_token: np.ndarray,
    tail: np.ndarray,
    letters: np.ndarray,
    at: np.ndarray,
    most_branches: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Token k is `letters[at[k]:]` up to a -1. Word end e has the nodes `tail[e]:tail[e + 1]`."""
    states, first_branch = len(first_arc) - 1, tail[-1]
    character = np.zeros(first_branch + most_branches, np.int32)
    first_edge = np.zeros(len(character) + 1, np.int32)
    edge_target = np.empty(len(character) + len(token), np.int32)
    edge_cost = np.empty(len(edge_target), np.float32)
    branches = np.empty((most_branches, 3), np.int32)  # the arcs below each tree node, and its depth
    paid = np.empty(most_branches, np.float32)
    node = edges = current = 0
    nodes = first_branch
    while node < nodes:
        if states <= node < first_branch:
            character[node] = letters[at[word_end_token[current]] + node - tail[current]]
            is_last = node + 1 == tail[current + 1]
            edge_target[edges], edge_cost[edges] = ~current if is_last else node + 1, 0.0
            edges, current = edges + 1, current + is_last
        else:
            if node < states:
                arc, stop, depth, so_far = first_arc[node], first_arc[node + 1], np.int32(0), np.float32(0)
            else:
                branch = node - first_branch
                arc, stop, depth, so_far = (
                    branches[branch, 0],
                    branches[branch, 1],
                    branches[branch, 2],
                    paid[branch],
                )
            while arc < stop:
                letter, least, following = letters[at[token[arc]] + depth], cost[arc], arc + 1
                while letter >= 0 and following < stop and letters[at[token[following]] + depth] == letter:
                    least, following = min(least, cost[following]), following + 1
                if letter < 0:
                    target = ~word_end[arc]
                elif following == arc + 1:
                    target = tail[word_end[arc]] + depth
                else:
                    target, branch, nodes = nodes, nodes - first_branch, nodes + 1
                    character[target], paid[branch] = letter, least
                    branches[branch, 0], branches[branch, 1], branches[branch, 2] = arc, following, depth + 1
                place = edges
                while place > first_edge[node] and edge_cost[place - 1] > least - so_far:
                    edge_target[place], edge_cost[place] = edge_target[place - 1], edge_cost[place - 1]
                    place -= 1
                edge_target[place], edge_cost[place] = target, least - so_far
                edges, arc = edges + 1, following
        node += 1
        first_edge[node] = edges
    return character[:nodes], first_edge[: nodes + 1], edge_target[:edges], edge_cost[:edges]


def build_graph(grammar: Grammar, topology: Topology) -> Graph:
    return spell_out(grammar, topology.index)


def spell_out(grammar: Grammar, index: dict[str, int]) -> Graph:
    """`index` numbers the characters."""
    spellings, automaton = grammar.spellings(), grammar.automaton
    codes = np.frombuffer("\n".join([*spellings, ""]).encode("utf-32-le"), np.uint32)
    used = np.flatnonzero(np.bincount(codes))
    # A loop of characters never uses the gap, so its model needs no space.
    index = ({} if (automaton.token == EPSILON).any() else {" ": 0}) | index | {"\n": -1}
    if missing := [chr(code) for code in used if chr(code) not in index]:
        raise InputError(
            f"the graph needs characters that the model lacks: {missing}. Make it for this model."
        )
    numbers = np.zeros(used[-1] + 1, np.int32)
    numbers[used] = [index[chr(code)] for code in used]
    letters = numbers[codes]
    at = np.concatenate([[0], np.flatnonzero(letters < 0) + 1])

    states = len(automaton.backoff)
    word_ends, word_end = np.unique(
        automaton.token.astype(np.int64) * states + automaton.target, return_inverse=True
    )
    word_end_token, word_end_state = (part.astype(np.int32) for part in np.divmod(word_ends, states))
    tail = np.cumsum(np.concatenate([[states], np.diff(at)[word_end_token] - 1]))
    branches = _shared_letters(automaton.first_arc, automaton.token, letters, at)
    character, first_edge, edge_target, edge_cost = _spell_out(
        automaton.first_arc,
        automaton.token,
        automaton.cost,
        word_end,
        word_end_token,
        tail,
        letters,
        at,
        branches,
    )
    return Graph(
        first_edge, edge_target, character[edge_target.clip(0)], edge_cost, word_end_token, word_end_state
    )
