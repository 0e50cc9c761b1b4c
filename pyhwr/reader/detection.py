"""Which languages a line may be in, from its letters and from the other lines of its page.

The letters are the model's best path through a free loop of characters, with no word model. So only the
languages that stay in the running need their graph.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.base.jit import kernel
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


@kernel
def _best_characters(
    scores: np.ndarray, first: np.ndarray, stay: np.ndarray, leave: np.ndarray
) -> np.ndarray:
    """Viterbi over (frames, states), where any character may follow any other. The last comes first."""
    frames, states = scores.shape
    best, entered = np.full(states, -np.inf), np.zeros(states, np.int64)  # and when its character was entered
    ended, began = (
        np.zeros(frames, np.int64),
        np.zeros(frames, np.int64),
    )  # the best character to end in a frame
    between = 0.0
    for t in range(frames):
        following = -np.inf
        for character in range(len(first) - 1):
            last = first[character + 1] - 1
            for s in range(last, first[character] - 1, -1):
                is_first = s == first[character]
                moving, best[s] = between if is_first else best[s - 1] + leave[s - 1], best[s] + stay[s]
                if moving > best[s]:
                    best[s], entered[s] = moving, t if is_first else entered[s - 1]
                best[s] += scores[t, s]
            if best[last] + leave[last] > following:
                following, ended[t], began[t] = best[last] + leave[last], character, entered[last]
        between = following
    path, count, t = np.zeros(frames, np.int64), 0, frames - 1
    while t >= 0:
        path[count], count, t = ended[t], count + 1, began[t] - 1
    return path[:count]


def free_text(scores: np.ndarray, topology: Topology) -> str:
    """The best text for (frames, states) scores with no language model.

    The best state of each frame would not do: under a sequence criterion, only whole paths have a meaning.
    """
    path = _best_characters(scores, topology.first_state, topology.log_loop, topology.log_next)
    return "".join(topology.characters[character] for character in path[::-1])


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
        # Another language costs a graph and a search. The more lines do without it, the better it must fit.
        likeliest = (log_priors + evidence).argmax(axis=1)
        lead = evidence - evidence[np.arange(len(texts)), likeliest, None]
        fits = lead >= self.tuning.language_lead * (1 - 1 / len(texts))
        in_play = fits | np.isin(np.arange(len(self.codes)), [0, *likeliest])
        return list(map(self._within_beam, np.where(in_play, log_priors, -np.inf), evidence))

    def _within_beam(self, log_priors: np.ndarray, evidence: np.ndarray) -> tuple[Candidate, ...]:
        odds = log_priors + evidence
        most = _MOST_CANDIDATES if evidence.any() else 1  # digits and signs go with their page
        best = np.argsort(-odds, kind="stable")[:most]
        best = best[odds[best] >= odds[best[0]] - self.tuning.language_beam]
        costs = np.rint(log_priors[best].max() - log_priors[best])
        return tuple(Candidate(self.codes[n], cost) for n, cost in zip(best, costs.tolist(), strict=True))
