"""The search graph of CTC: a grammar spelled out in labels, in every way that they can write it."""

from typing import NamedTuple

import numpy as np

from pyhwr.decoder.ctc.labels import Labels
from pyhwr.decoder.grammar import Grammar
from pyhwr.decoder.graph import Graph, spell_out
from pyhwr.lattice.lattice import ranges

_NO_LABEL = -1


class _LabelTree(NamedTuple):
    """A prefix tree of the labels. Node 0 is the root, and node n + 1 has the key `keys[n]`."""

    keys: np.ndarray  # parent · width + character, rising
    width: int
    label: np.ndarray  # (nodes,) the label that ends there, or _NO_LABEL
    has_children: np.ndarray  # (nodes,)


def _label_tree(texts: list[str], index: dict[str, int]) -> _LabelTree:
    prefixes = sorted(
        {text[:end] for text in texts for end in range(len(text) + 1)}, key=lambda p: (len(p), p)
    )
    node, label = ({text: number for number, text in enumerate(listed)} for listed in (prefixes, texts))
    keys = np.array([node[prefix[:-1]] * len(index) + index[prefix[-1]] for prefix in prefixes[1:]])
    labels = np.array([label.get(prefix, _NO_LABEL) for prefix in prefixes])
    return _LabelTree(keys, len(index), labels, np.bincount(keys // len(index), minlength=len(prefixes)) > 0)


def _label_steps(graph: Graph, tree: _LabelTree, space: int) -> list[np.ndarray]:
    """The source, target, label and cost of every run of edges whose characters spell a label."""
    # After a space, a label's own space is taken as read. So any number of spaces count as one.
    after_space = graph.edge_target[(graph.edge_character == space) & (graph.edge_target >= 0)]
    after_space, nodes = np.unique(after_space), np.arange(len(graph.first_edge) - 1, dtype=np.int32)
    source = at = np.concatenate([nodes, after_space])
    prefix = np.repeat([0, 1 + np.searchsorted(tree.keys, space)], [len(nodes), len(after_space)])
    cost, degree, steps = np.zeros(len(at), np.float32), np.diff(graph.first_edge), []
    while len(at):
        done = tree.label[prefix] != _NO_LABEL
        steps.append((source[done], at[done], tree.label[prefix[done]], cost[done]))
        counts = np.where(tree.has_children[prefix], degree[at], 0)
        run, edge = np.repeat(np.arange(len(at)), counts), ranges(graph.first_edge[at], counts)
        key = prefix[run] * tree.width + graph.edge_character[edge]
        place = np.searchsorted(tree.keys, key).clip(max=len(tree.keys) - 1)
        fits = (tree.keys[place] == key) & (graph.edge_target[edge] >= 0)
        run, edge, prefix = run[fits], edge[fits], place[fits] + 1
        source, at, cost = source[run], graph.edge_target[edge], cost[run] + graph.edge_cost[edge]
    return [np.concatenate(column) for column in zip(*steps, strict=True)]


def ctc_graph(grammar: Grammar, labels: Labels) -> Graph:
    """A node is a node of the graph of characters, and the label by which it is reached."""
    texts, index = labels.texts, {character: number for number, character in enumerate(labels.alphabet)}
    spelled, states = spell_out(grammar, index), len(grammar.automaton.backoff)
    source, reached, label, cost = _label_steps(spelled, _label_tree(texts, index), index[" "])
    nodes, target = np.unique(reached.astype(np.int64) * len(texts) + label, return_inverse=True)

    ends = np.flatnonzero(spelled.edge_target < 0)
    source = np.append(source, np.searchsorted(spelled.first_edge, ends, "right") - 1)
    target = np.append(states + target, spelled.edge_target[ends]).astype(np.int32)
    label, cost = np.pad(label, (0, len(ends))).astype(np.int32), np.append(cost, spelled.edge_cost[ends])
    order = np.argsort(source * (float(np.ptp(cost)) + 1) + cost, kind="stable")  # by source, then by cost

    # A node has the edges of the character node that it stands for.
    degree = np.bincount(source, minlength=len(spelled.first_edge) - 1)
    stands_for = np.append(np.arange(states), nodes // len(texts))
    edges = order[ranges((degree.cumsum() - degree)[stands_for], degree[stands_for])]
    first_edge = np.append(0, degree[stands_for].cumsum()).astype(np.int32)
    return spelled._replace(
        first_edge=first_edge, edge_target=target[edges], edge_character=label[edges], edge_cost=cost[edges]
    )
