"""Word confidences: the chance that a word is right as written.

A lattice posterior only compares the texts that the lattice holds, so it can be high where none of them
fits the ink. A logistic regression therefore weighs it together with the fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyhwr.base.store import Header
from pyhwr.decoder.decoder import Decoder
from pyhwr.hmm.topology import Topology
from pyhwr.lattice.algorithms import confidences
from pyhwr.lattice.lattice import EPSILON
from pyhwr.lm.tokens import is_word_piece
from pyhwr.reader.reading import Reading

EVIDENCE = (
    *("posterior", "log odds", "log odds of its gaps", "misfit", "unsure frames", "LM cost", "line's cost"),
    *("length", "spelled out", "signs", "alone", "one character alone", "bias"),
)
_FLOOR = 1e-4  # of a probability and of its complement
_PRIOR_PRECISION = 0.1  # keeps the weights finite when few words are wrong
_NEWTON_STEPS = 25


def _log_odds(probability: float) -> float:
    return float(np.log((probability + _FLOOR) / (1 - probability + _FLOOR)))


def sigmoid(x: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(x / 2)) / 2


def fit_logistic(evidence: np.ndarray, right: Sequence[bool] | np.ndarray) -> np.ndarray:
    """The weights of a logistic regression on (cases, kinds) evidence, by Newton's method."""
    weights, prior = np.zeros(evidence.shape[1]), _PRIOR_PRECISION * np.eye(evidence.shape[1])
    for _ in range(_NEWTON_STEPS):
        chance = sigmoid(evidence @ weights)
        curvature = (evidence.T * (chance * (1 - chance))) @ evidence + prior
        weights += np.linalg.solve(curvature, evidence.T @ (np.asarray(right) - chance) - prior @ weights)
    return weights


def word_arcs(reading: Reading) -> list[np.ndarray]:
    """For each word, the places of its tokens in the reading's path."""
    tokens = np.flatnonzero(reading.lattice.word[reading.path] != EPSILON)
    return np.split(tokens, np.flatnonzero(np.diff(tokens) > 1) + 1) if len(tokens) else []


def _transition_cost(topology: Topology, text: str, frames: int) -> float:
    """Exact if all states have one loop probability, as a network's do."""
    states = topology.chain(text)
    return -topology.log_next[states].sum() - topology.log_loop[states].mean() * (frames - len(states))


def word_evidence(reading: Reading, decoder: Decoder) -> np.ndarray:
    """(words, len(EVIDENCE)). The first column is the lattice posterior of the word's least sure token."""
    lattice, path, words = reading.lattice, reading.path, word_arcs(reading)
    posterior = confidences(lattice, decoder.options.scales, path)
    frames = np.concatenate([[0], lattice.frames[path].cumsum()])
    best_scores = np.concatenate([[0], reading.scores.max(axis=1).cumsum()])
    rows = np.zeros((len(words), len(EVIDENCE)))
    for row, places in zip(rows, words, strict=True):
        arcs, start, stop = path[places], frames[places[0]], frames[places[-1] + 1]
        symbols = [decoder.grammar.symbols[word] for word in lattice.word[arcs]]
        text = decoder.grammar.spell(lattice.word[arcs])
        gaps = [place for place in (places[0] - 1, places[-1] + 1) if 0 <= place < len(path) - 1]
        best = best_scores[stop] - best_scores[start]
        # Without the transitions, what is left is the price of overruling the network.
        misfit = (
            lattice.acoustic_cost[arcs].sum() + best - _transition_cost(decoder.topology, text, stop - start)
        )
        row[:] = (
            posterior[places].min(),
            _log_odds(posterior[places].min()),
            _log_odds(posterior[gaps].min(initial=1)),
            np.log1p(max(misfit, 0)),
            -best / (stop - start),
            np.log1p(max(lattice.graph_cost[arcs].sum(), 0)),
            np.log1p(max(reading.cost_per_character, 0)),
            np.log(len(text)),
            any(map(is_word_piece, symbols)),
            not text.isalnum(),
            len(words) == 1,
            len(words) == len(text) == 1,
            1,
        )
    return rows


@dataclass(frozen=True, eq=False)
class Calibration:
    weights: np.ndarray  # one for each of EVIDENCE

    def __post_init__(self) -> None:
        if self.weights.shape != (len(EVIDENCE),) or not np.isfinite(self.weights).all():
            raise ValueError(f"a calibration has {len(EVIDENCE)} weights")

    def __call__(self, evidence: np.ndarray) -> np.ndarray:
        """(words,) confidences."""
        return sigmoid(evidence @ self.weights)

    def pack(self) -> Header:
        return dict(zip(EVIDENCE, self.weights.tolist(), strict=True))

    @classmethod
    def unpack(cls, header: Header) -> "Calibration":
        return cls(np.array([header[name] for name in EVIDENCE], np.float64))

    @classmethod
    def fit(cls, evidence: np.ndarray, right: Sequence[bool] | np.ndarray) -> "Calibration":
        """From the evidence of words, and whether each was right."""
        return cls(fit_logistic(evidence, right))
