"""Language-model queries without kenlm, through the part of its interface that pyhwr uses."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyhwr.lm.automaton import to_automaton
from pyhwr.lm.ngram import END, UNKNOWN, NgramModel


@dataclass(slots=True, unsafe_hash=True)
class State:
    """A history. As in kenlm, a query writes its result into one; 0 is the empty history."""

    number: int = 0


class AutomatonScorer:
    """Answers as `kenlm.Model` does, from the back-off automaton. The model must list `UNKNOWN`."""

    def __init__(self, model: NgramModel) -> None:
        automaton, self.order = to_automaton(model), len(model.orders)
        self._ids = {word: index for index, word in enumerate(model.words)}
        self._unknown, self._start = self._ids.pop(UNKNOWN), automaton.start
        first_arc = np.searchsorted(automaton.source, np.arange(len(automaton.backoff) + 1))
        # Python reads single numbers far more quickly from a memoryview than from an array.
        self._first_arc, self._word, self._target, self._backoff = (
            ids.astype(np.int32).data
            for ids in (first_arc, automaton.word, automaton.target, automaton.backoff)
        )
        self._log_prob, self._backoff_weight = (
            (costs / -np.log(10)).astype(np.float32).data
            for costs in (automaton.cost, automaton.backoff_cost)
        )

    def __contains__(self, word: str) -> bool:
        return word in self._ids

    def BeginSentenceWrite(self, state: State) -> None:
        state.number = self._start

    def BaseScore(self, history: State, word: str, after: State) -> float:
        """log10 of the word's probability. The history that follows is written to `after`."""
        wanted, state, log_prob = self._ids.get(word, self._unknown), history.number, 0.0
        while True:  # it ends, since the empty history has an arc for every word
            stop = self._first_arc[state + 1]
            arc = bisect_left(self._word, wanted, self._first_arc[state], stop)
            if arc < stop and self._word[arc] == wanted:
                after.number = self._target[arc]
                return log_prob + self._log_prob[arc]
            state, log_prob = self._backoff[state], log_prob + self._backoff_weight[state]

    def full_scores(
        self, sentence: str, bos: bool = True, eos: bool = True
    ) -> Iterator[tuple[float, None, bool]]:
        """For each word: its log10 probability, None for kenlm's n-gram length, and whether it is unknown."""
        state = State(self._start if bos else 0)
        # Only ASCII white space parts words, as in ARPA files.
        for word in [*map(bytes.decode, sentence.encode().split()), *[END] * eos]:
            yield self.BaseScore(state, word, state), None, word not in self

    def score(self, sentence: str, bos: bool = True, eos: bool = True) -> float:
        return sum(log_prob for log_prob, _, _ in self.full_scores(sentence, bos, eos))
