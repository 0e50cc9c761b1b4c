"""A network's scores of a line, for aligning and judging a transcript that may have new characters.

Costs are negative log posteriors of a text given the ink, in nats.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.hmm.forward_backward import Beams, forward_backward
from pyhwr.hmm.model import Model
from pyhwr.hmm.topology import SPACE, Topology
from pyhwr.nnet.criterion import given_scores, sequence_loss
from pyhwr.nnet.letters import parts_of
from pyhwr.nnet.network import STATES_PER_CHARACTER

_BEAMS = Beams(80.0, np.inf)
_NEW_CHARACTER_COST = 1.0  # per frame above the best state's, for a character that the model has yet to learn
_LEAST_SCORE = -30.0


@dataclass(frozen=True, eq=False)
class LabelScores:
    """(frames, states) scores of ink, under a topology that has every character of its label."""

    scores: np.ndarray
    topology: Topology

    @classmethod
    def of(cls, model: Model, features: np.ndarray, text: str) -> "LabelScores":
        """A new accented letter scores as its base letter, and any other new character fits any frame."""
        topology, emission = model.topology, model.emission
        scores = emission.score(emission.prepare(features), np.arange(emission.num_states))
        scores = np.maximum(scores - scores.max(axis=1, keepdims=True), _LEAST_SCORE)
        if not (new := sorted(set(text + SPACE) - topology.index.keys())):
            return cls(scores, topology)
        anything = np.full((len(scores), STATES_PER_CHARACTER), -_NEW_CHARACTER_COST, np.float32)
        bases = [parts_of(character)[0] for character in new]
        added = [scores[:, topology.chain(base)] if base in topology.index else anything for base in bases]
        return cls(
            np.hstack([scores, *added]), Topology.uniform((*topology.characters, *new), STATES_PER_CHARACTER)
        )

    def durations(self, text: str) -> tuple[float, np.ndarray]:
        """The best path's cost, up to a constant, and its (characters,) frames."""
        chain = self.topology.chain(text)
        path = forward_backward(self.topology, given_scores, self.scores, chain, _BEAMS, viterbi=True)
        return -path.log_likelihood, path.durations.reshape(len(text), -1).sum(axis=1)

    def cost(self, text: str) -> float:
        with suppress(InputError):  # too few frames
            return sequence_loss(self.scores, self.topology.chain(text), self.topology)[0]
        return np.inf

    def path_cost(self, text: str) -> float:
        with suppress(InputError):
            return self.durations(text)[0]
        return np.inf
