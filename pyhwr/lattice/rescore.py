"""Exact language-model rescoring: a state gets one copy for each history that kenlm tells apart."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import kenlm
import numpy as np

from pyhwr.errors import InputError
from pyhwr.lattice.build import put_in_order
from pyhwr.lattice.lattice import EPSILON, FINAL, MAX_ARCS, Lattice
from pyhwr.lm.ngram import ALIASES, END, UNKNOWN, is_sentence_mark
from pyhwr.lm.tokens import JOINER, is_word_piece

WeightedModels = Sequence[tuple[kenlm.Model, float]]
_ENDING = -1  # the token of a final arc

log = logging.getLogger(__name__)


class _Histories:
    """The states of several models together, numbered from 0 for the start of a sentence."""

    def __init__(self, models: WeightedModels, words: dict[int, str]) -> None:
        self._models = [(model.BaseScore, -weight * math.log(10)) for model, weight in models]
        self._words = words
        start = tuple(kenlm.State() for _ in models)
        for (model, _), state in zip(models, start, strict=True):
            model.BeginSentenceWrite(state)
        self._states, self._numbers = [start], {start: 0}

    def step(self, history: int, token: int) -> tuple[float, int]:
        """The cost of a token, and the history after it."""
        cost, word, states = 0.0, self._words[token], []
        for (score, weight), state in zip(self._models, self._states[history], strict=False):
            states.append(kenlm.State())
            cost += weight * score(state, word, states[-1])
        key = tuple(states)
        number = self._numbers.setdefault(key, len(self._states))
        if number == len(self._states):
            self._states.append(key)
        return cost, number


def _model_words(lattice: Lattice, words: Sequence[str]) -> dict[int, str]:
    """The ids that a model sees in a lattice, each with the model's name for it."""
    used = {index: words[index] for index in np.unique(lattice.word).tolist() if index != EPSILON}
    return {
        index: ALIASES.get(word, word)
        for index, word in used.items()
        if not (is_word_piece(word) or is_sentence_mark(word))
    }


def unknown_words(lattice: Lattice, words: Sequence[str], model: kenlm.Model) -> set[str]:
    """The words of a lattice that the model lacks, and so scores as `UNKNOWN`. Pieces are no words."""
    lacking = {word for word in _model_words(lattice, words).values() if word not in model}
    return {word for word in lacking if word != UNKNOWN and not word.startswith(JOINER)}


def warn_of_unknown_words(unknown: set[str], model: kenlm.Model, name: object) -> None:
    if unknown:
        log.warning(
            "%s lacks %d of the lattices' words (%s). They count as %s, with log10 probability %.4g.",
            name,
            len(unknown),
            " ".join(sorted(unknown)[:5]) + " ..." * (len(unknown) > 5),
            UNKNOWN,
            model.score(UNKNOWN, bos=False, eos=False),
        )


def rescore(
    lattice: Lattice,
    words: Sequence[str],
    models: WeightedModels,
    beam: float = math.inf,
    acoustic_scale: float = 1.0,
) -> Lattice:
    """Add each model's cost, times its weight, to the graph cost of every path. −1 takes a model out.

    With a `beam`, a state loses the histories that reach it at a cost (graph + `acoustic_scale` ×
    acoustic) that is more than `beam` above the best one's.
    """
    spelled = _model_words(lattice, words)
    tokens = np.where(np.isin(lattice.word, list(spelled)), lattice.word, EPSILON)
    tokens[lattice.target == FINAL] = _ENDING
    histories = _Histories(models, {**spelled, _ENDING: END})
    arcs, source, target, added = _expand(
        lattice,
        tokens.tolist(),
        histories,
        (lattice.graph_cost + acoustic_scale * lattice.acoustic_cost),
        beam,
    )
    expanded = lattice.rewired(arcs, source, target)
    return put_in_order(replace(expanded, graph_cost=expanded.graph_cost + added))


def _expand(
    lattice: Lattice, tokens: list[int], histories: _Histories, costs: np.ndarray, beam: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each new arc: the arc that it copies, its source and target, and its LM cost."""
    first, targets, arc_costs = lattice.first_arcs().tolist(), lattice.target.tolist(), costs.tolist()
    # For each state and FINAL: the best cost with which each history reaches it.
    reached: list[dict[int, float]] = [{} for _ in first]
    reached[0][0] = 0.0
    steps: dict[int, dict[int, tuple[float, int]]] = {token: {} for token in tokens}
    copies: list[tuple[int, int]] = []  # the new states: a state and a history
    arcs: list[int] = []
    sources: list[int] = []
    taken: list[tuple[float, int]] = []
    for state, arriving in enumerate(reached[:-1]):
        limit = min(arriving.values(), default=0) + beam
        for history, cost in arriving.items():
            if cost > limit:
                continue
            leaving = range(first[state], first[state + 1])
            arcs += leaving
            sources += [len(copies)] * len(leaving)
            copies.append((state, history))
            for arc in leaving:
                if (token := tokens[arc]) == EPSILON:
                    step = 0.0, history
                elif (step := steps[token].get(history)) is None:  # type: ignore[assignment]
                    step = steps[token][history] = histories.step(history, token)
                taken.append(step)
                total, there = cost + arc_costs[arc] + step[0], reached[targets[arc]]
                if total < there.get(step[1], math.inf):
                    there[step[1]] = total
            if len(arcs) > MAX_ARCS:
                raise InputError(f"rescoring grows past the limit of {MAX_ARCS:,} arcs. Give a --beam.")

    copied, (added, next_history) = np.array(arcs), np.array(taken).T
    keys = np.array(copies) @ [2**32, 1]
    wanted = lattice.target[copied].astype(np.int64) * 2**32 + next_history.astype(np.int64)
    order = np.argsort(keys)
    target = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    final = lattice.target[copied] == FINAL
    kept = final | (keys[target] == wanted)  # the others lead to a history that the beam dropped
    return copied[kept], np.array(sources)[kept], np.where(final, FINAL, target)[kept], added[kept]
