"""The stroke classifier: a graph network that passes messages between neighbouring strokes.

`forward` is written with what numpy and PyTorch share, so training and recognition run the same code.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pyhwr.base.store import Arrays
from pyhwr.ink.direction import ORIENTATION_MATRICES
from pyhwr.reader.layout.graph import StrokeGraph

ORIENTATIONS = len(ORIENTATION_MATRICES)


class Scores(NamedTuple):
    """The network's logits."""

    kinds: Any  # (strokes, kinds)
    orientations: Any  # (strokes, ORIENTATIONS)
    single_word: Any  # (strokes,) that the whole page is one word or character
    links: Any  # (strokes, NEIGHBOURS) that a neighbour is in the same line, if both are in lines


def forward(
    weights: Mapping[str, Any], graph: StrokeGraph, page_mean: Callable[[Any], Any], xp: Any = np
) -> Scores:
    """page_mean: gives each row of a (strokes, width) array the mean of its page. xp: numpy, or its like."""

    def linear(name: str, x: Any) -> Any:
        return x @ weights[name] + weights[f"{name}/bias"]

    def normed(x: Any) -> Any:
        return x * ((x * x).mean(-1)[:, None] + 1e-4) ** -0.5

    def messages(name: str, nodes: Any, edges: Any) -> Any:
        """(NEIGHBOURS, strokes, width) from each edge and the strokes at its ends."""
        total = xp.take(nodes @ weights[f"{name}/theirs"], graph.neighbours.T, 0)
        total += edges @ weights[f"{name}/edge"]
        total += linear(f"{name}/own", nodes)
        return xp.maximum(total, 0)

    nodes, edges = linear("embed", xp.maximum(linear("shape", graph.nodes), 0)), graph.edges.swapaxes(0, 1)
    for layer in range(sum(name.endswith("/update") for name in weights)):
        state = normed(nodes)
        edges = messages(str(layer), state, edges)
        # Each pool is a learned mixture of the kinds of neighbour.
        pools = (weights[f"{layer}/pools"] @ edges.reshape(len(edges), -1)).reshape(-1, *edges.shape[1:])
        seen = xp.concatenate([state, page_mean(state[:, : edges.shape[2]]), *pools], -1)
        nodes = nodes + linear(f"{layer}/update", xp.maximum(linear(f"{layer}/gather", seen), 0))
    state = normed(nodes)
    links = linear("links", messages("pairs", state, edges))[..., 0].T
    return Scores(linear("kinds", state), linear("orientations", state), linear("lone", state)[:, 0], links)


def log_softmax(logits: np.ndarray) -> np.ndarray:
    shifted = logits - logits.max(axis=-1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=-1, keepdims=True))


def classify(graph: StrokeGraph, weights: Arrays) -> Scores:
    """The scores of one page, with the kinds and orientations as log probabilities."""
    scores = forward(weights, graph, lambda x: np.broadcast_to(x.mean(axis=0), x.shape))
    return scores._replace(kinds=log_softmax(scores.kinds), orientations=log_softmax(scores.orientations))
