"""Exact language-model rescoring: a state gets one copy for each history that the LM tells apart."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.lattice.build import put_in_order
from pyhwr.lattice.lattice import EPSILON, FINAL, MAX_ARCS, CompactLattice, ranges
from pyhwr.lattice.settings import Recorded
from pyhwr.lattice.tables import Entry
from pyhwr.lm.arpa import is_kenlm_binary
from pyhwr.lm.ngram import ALIASES, END, UNKNOWN, is_sentence_mark
from pyhwr.lm.scorer import Scorer, load_scorer, state_type
from pyhwr.lm.tokens import JOINER, is_word_piece

WeightedModels = Sequence[tuple[Scorer, float]]

log = logging.getLogger(__name__)


def _model_words(lattice: CompactLattice, words: Sequence[str]) -> dict[int, str]:
    """The ids that a model sees in a lattice, each with the model's name for it."""
    used = {index: words[index] for index in np.unique(lattice.word).tolist() if index != EPSILON}
    return {
        index: ALIASES.get(word, word)
        for index, word in used.items()
        if not (is_word_piece(word) or is_sentence_mark(word))
    }


def unknown_words(lattice: CompactLattice, words: Sequence[str], model: Scorer) -> set[str]:
    """The words of a lattice that the model lacks, and so scores as `UNKNOWN`. Pieces are no words."""
    lacking = {word for word in _model_words(lattice, words).values() if word not in model}
    return {word for word in lacking if word != UNKNOWN and not word.startswith(JOINER)}


def warn_of_unknown_words(unknown: set[str], model: Scorer, name: object) -> None:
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
    lattice: CompactLattice,
    words: Sequence[str],
    models: WeightedModels,
    beam: float = math.inf,
    acoustic_scale: float = 1.0,
) -> CompactLattice:
    """Add each model's cost, times its weight, to the graph cost of every path. −1 takes a model out.

    With a `beam`, a state loses the histories that reach it at a cost (graph + `acoustic_scale` ×
    acoustic) that is more than `beam` above the best one's.
    """
    spelled = _model_words(lattice, words)
    # Negative weights come first, while the lattice is small. The beam then prunes by the new costs alone.
    for step, (model, weight) in enumerate(sorted(models, key=lambda pair: pair[1]), 1):
        is_final = (lattice.target == FINAL).tolist()
        tokens = [
            END if end else spelled.get(i) for i, end in zip(lattice.word.tolist(), is_final, strict=True)
        ]
        costs = lattice.graph_cost + acoustic_scale * lattice.acoustic_cost
        factor = -weight * math.log(10)
        expanded, log_probs = _expand(
            lattice, tokens, model, factor, costs, beam if step == len(models) else math.inf
        )
        lattice = put_in_order(replace(expanded, graph_cost=expanded.graph_cost + factor * log_probs))
    return lattice


def load_first_pass(path: Path | str, recorded: Recorded | None) -> Scorer:
    """An LM up to the order that the lattices' graph used. kenlm's binary files cannot be cut."""
    return load_scorer(path, recorded.lm_order if recorded and not is_kenlm_binary(path) else None)


def rescored(
    entry: Entry, models: WeightedModels, keep_graph_cost: bool, beam: float, acoustic: float | None = None
) -> Entry:
    """`rescore` for a lattice of a table. Its `lm_order` goes with the LM that is taken out."""
    lattice, recorded = entry.lattice, entry.recorded
    if not keep_graph_cost:
        lattice = replace(lattice, graph_cost=0 * lattice.graph_cost)
    acoustic = entry.scales.per_unit_of_lm().acoustic if acoustic is None else acoustic
    if recorded and recorded.lm_order and not (keep_graph_cost and all(weight > 0 for _, weight in models)):
        recorded = recorded._replace(origin={**recorded.origin, "lm_order": None})
    return entry._replace(
        lattice=rescore(lattice, entry.words or [], models, beam, acoustic), recorded=recorded
    )


def _expand(
    lattice: CompactLattice,
    tokens: list[str | None],
    model: Scorer,
    factor: float,
    costs: np.ndarray,
    beam: float,
) -> tuple[CompactLattice, np.ndarray]:
    """The lattice with a copy of each state for each history, and its arcs' log10 probabilities."""
    first, score, new_history = lattice.first_arcs().tolist(), model.BaseScore, state_type(model)
    copies: list[dict[Any, int]] = [{} for _ in first]  # of each state and of FINAL, by history
    best = [0.0]  # the cost of reaching each copy
    start = new_history()
    model.BeginSentenceWrite(start)
    copies[0][start] = 0
    arcs = list(
        zip(tokens, costs.tolist(), [copies[state] for state in lattice.target.tolist()], strict=True)
    )

    kept, kept_states, targets, log_probs = [], [], [], []
    for state, arriving in enumerate(copies[:-1]):
        leaving = arcs[first[state] : first[state + 1]]
        limit = min((best[copy] for copy in arriving.values()), default=0) + beam
        for history, copy in arriving.items():
            if (so_far := best[copy]) > limit:
                continue
            kept.append(copy)
            kept_states.append(state)
            for token, cost, there in leaving:
                after, log_prob = history, 0.0
                if token is not None:
                    log_prob = score(history, token, after := new_history())
                total = so_far + cost + factor * log_prob
                if (target := there.setdefault(after, len(best))) == len(best):
                    best.append(total)
                elif total < best[target]:
                    best[target] = total
                targets.append(target)
                log_probs.append(log_prob)
            if len(targets) > MAX_ARCS:
                raise InputError(f"rescoring grows past the limit of {MAX_ARCS:,} arcs. Give a --beam.")

    counts = np.diff(first)[kept_states]
    copied = ranges(np.array(first)[kept_states], counts)
    number = np.full(len(best), FINAL)
    number[kept] = np.arange(len(kept))
    source, destination = np.repeat(np.arange(len(kept)), counts), number[targets]
    alive = (destination != FINAL) | (lattice.target[copied] == FINAL)  # the beam dropped the others' targets
    return lattice.rewired(copied[alive], source[alive], destination[alive]), np.array(log_probs)[alive]
