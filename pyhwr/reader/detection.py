"""Which languages a line may be in, from its letters and from the other lines of its page.

The letters are the model's best guess for each frame, with no language model. So only the languages that stay
in the running need their graph.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.hmm.topology import Topology
from pyhwr.lm.letter_statistics import log_likelihoods
from pyhwr.reader.language import LanguagePack
from pyhwr.reader.tuning import Tuning

_MOST_CANDIDATES = 3
_ITERATIONS = 8


class Candidate(NamedTuple):
    """prior_cost: in whole nats above the likeliest candidate's, so that small changes elsewhere keep it."""

    language: str
    prior_cost: float


def greedy_text(scores: np.ndarray, topology: Topology) -> str:
    """The characters of the best state in each of (frames, states) scores."""
    states = scores.argmax(axis=1)
    characters = topology.character_of_state[states]
    begins = (np.diff(characters, prepend=-1) != 0) | (np.diff(states, prepend=0) < 0)
    return "".join(topology.characters[character] for character in characters[begins])


def _shares(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


class Detector:
    def __init__(self, packs: Sequence[LanguagePack], tuning: Tuning) -> None:
        self.codes, self.tuning = [pack.code for pack in packs], tuning
        self._tables = np.array([pack.letter_statistics for pack in packs])
        priors = np.array([pack.prior for pack in packs])
        self._prior_counts = tuning.prior_lines * priors / priors.sum()

    def candidates(self, texts: Sequence[str]) -> list[tuple[Candidate, ...]]:
        """For the rough text of each line of a page, the languages to decode it in, the likeliest first.

        A page is a mixture of languages. A line's prior is the mixture that the other lines show.
        """
        if not texts:
            return []
        evidence = np.array([log_likelihoods(self._tables, text) for text in texts])
        # A line of digits and signs fits every language, and so gets no vote.
        votes = 1 - np.exp(-np.ptp(evidence, axis=1, keepdims=True))
        log_priors = np.log(np.tile(self._prior_counts, (len(texts), 1)))
        for _ in range(_ITERATIONS):
            counts = votes * _shares(log_priors + evidence)
            log_priors = np.log(self._prior_counts + np.maximum(counts.sum(axis=0) - counts, 0))
        return list(map(self._within_beam, log_priors, evidence))

    def _within_beam(self, log_priors: np.ndarray, evidence: np.ndarray) -> tuple[Candidate, ...]:
        odds = log_priors + evidence
        most = _MOST_CANDIDATES if evidence.any() else 1  # digits and signs go with their page
        best = np.argsort(-odds, kind="stable")[:most]
        best = best[odds[best] >= odds[best[0]] - self.tuning.language_beam]
        costs = np.rint(log_priors[best].max() - log_priors[best])
        return tuple(Candidate(self.codes[n], cost) for n, cost in zip(best, costs.tolist(), strict=True))
