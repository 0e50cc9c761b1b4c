"""The decoder of CTC scores."""

import json
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from pyhwr.base.cache import cached
from pyhwr.base.code import code_digest
from pyhwr.base.store import Arrays, Header, under_prefix, with_prefix
from pyhwr.decoder.ctc.grammar import ctc_grammar, word_for_rescoring
from pyhwr.decoder.ctc.graph import ctc_graph
from pyhwr.decoder.ctc.labels import Labels
from pyhwr.decoder.ctc.options import CtcOptions
from pyhwr.decoder.ctc.scores import log_probabilities
from pyhwr.decoder.ctc.words import WordLattice, whole_words
from pyhwr.decoder.grammar import Grammar
from pyhwr.decoder.graph import Graph
from pyhwr.decoder.lookahead import Transitions
from pyhwr.decoder.options import SearchOptions
from pyhwr.decoder.search import BeamSearch
from pyhwr.lattice.algorithms import best_path, prune
from pyhwr.lattice.lattice import EPSILON, CompactLattice, Scales
from pyhwr.lm.language_model import LanguageModel

_CACHED_GRAPHS = 4
_LEAST_LM_WEIGHT = 1e-6  # the search divides by it
_SECOND_PASS_BEAM = 8.0  # graph cost; what a whole LM may change against its unigrams
ORIGIN = {"whole_words": True}  # its lattices' text is their words, with a space between each two
_OVERRULED, _MOST_WIDENING = 0.8, 2.0  # in beams
_SPACE, _BLANK = 0, -1  # among the labels of the search


def _graph(
    labels: Labels, lm: LanguageModel | None, expected: list[str], unknown_cost: float
) -> tuple[Grammar, Graph]:
    def build() -> tuple[Header, Arrays]:
        grammar = ctc_grammar(labels, lm._ngrams if lm else None, expected, unknown_cost)
        header, arrays = grammar.pack()
        return header, with_prefix("grammar", arrays) | with_prefix(
            "graph", ctc_graph(grammar, labels).pack()
        )

    if lm and lm._digest:
        settings = json.dumps([labels.texts, expected, unknown_cost]).encode()
        key = [lm._digest, settings, code_digest(ctc_grammar.__module__, ctc_graph.__module__, lm.__module__)]
        header, arrays = cached("ctc-graph", key, build, _CACHED_GRAPHS)
    else:
        header, arrays = build()
    return Grammar.unpack(header, under_prefix("grammar", arrays)), Graph.unpack(
        under_prefix("graph", arrays)
    )


class CtcDecoder:
    """Each label is an HMM of two states, the label and an optional blank, whose transitions are free."""

    def __init__(
        self, labels: Labels, lm: LanguageModel | None, options: CtcOptions, expected: Iterable[str] = ()
    ) -> None:
        self.labels = labels
        self.grammar, self._graph = _graph(labels, lm, sorted(set(expected)), options.unknown_cost)
        self._spellings = self.grammar.spellings()
        self._is_word = np.array([spelling[0] == " " for spelling in self._spellings])
        self._is_word[EPSILON] = False

        number = {text: label for label, text in enumerate([*labels.texts, ""])}
        label_of_column = np.array([number[text] for text in labels.columns])
        self._present, self._first_columns = np.unique(label_of_column, return_index=True)
        others = np.setdiff1d(np.arange(len(label_of_column)), self._first_columns)
        self._repeated = [*zip(label_of_column[others].tolist(), others.tolist(), strict=True)]
        self._num_labels = len(number) - 1

        # kenlm's binary files cannot list their n-grams: the search has the unigrams, and rescoring the rest.
        self._second_pass = lm if lm and lm._is_binary else None
        self.has_lm = lm is not None
        self.set_options(options)

    def set_options(self, options: CtcOptions) -> None:
        """The graph stays, and with it the cost of unknown words."""
        self.options = options
        self.scales = Scales(1.0, options.lm_weight if self.has_lm else 1.0, options.word_ins_penalty)
        weight, extra = max(self.scales.lm, _LEAST_LM_WEIGHT), _SECOND_PASS_BEAM if self._second_pass else 0
        self._in_graph_units = SearchOptions(
            acoustic_scale=1 / weight,
            word_ins_penalty=options.word_ins_penalty / weight,
            beam=options.beam / weight + extra,
            lattice_beam=options.lattice_beam / weight + extra,
            max_active=options.max_active,
        )
        free = np.zeros(2 * self._num_labels, np.float32)
        hmm = Transitions(2 * np.arange(self._num_labels + 1), free, free, optional_blank=True)
        self._search = BeamSearch(hmm, self.grammar, self._graph, self._in_graph_units, self._is_word)

    def text(self, scores: np.ndarray) -> str:
        """The best text of (frames, columns) scores. It is that of `decode`, and quicker."""
        tokens, _ = self.search(scores)
        return self.best_text(tokens, self.scales)

    def decode(self, scores: np.ndarray) -> WordLattice:
        """The lattice of whole words. Its acoustic costs are negated log probabilities of best alignments."""
        tokens, is_written = self.search(scores)
        costs, beam = self._costs(tokens, self.scales), self.options.lattice_beam
        arcs, words = whole_words(tokens, self._spellings, costs, beam, is_written)
        arcs = prune(arcs, self.scales, beam)
        used, word = np.unique(np.append(EPSILON, arcs.word), return_inverse=True)
        return WordLattice(replace(arcs, word=word[1:].astype(np.int32)), [words[i] for i in used.tolist()])

    def search(self, scores: np.ndarray) -> tuple[CompactLattice, np.ndarray]:
        """The lattice of the grammar's tokens, and (frames,) whether a letter is likeliest there."""
        log_probs = log_probabilities(scores, len(self.labels.columns))
        # Frame 0 is the space that the first word needs. The last column is the blank.
        by_label = np.full((len(log_probs) + 1, self._num_labels + 1), -np.inf, np.float32)
        by_label[0, _SPACE] = 0
        by_label[1:, self._present] = log_probs[:, self._first_columns]
        for label, column in self._repeated:
            np.maximum(by_label[1:, label], log_probs[:, column], out=by_label[1:, label])
        best = by_label.max(axis=1, keepdims=True)
        costs = np.empty((len(by_label), self._num_labels, 2), np.float32)
        costs[:, :, 0], costs[:, :, 1] = best - by_label[:, :_BLANK], best - by_label[:, _BLANK:]

        line = costs.reshape(len(costs), -1), -best[:, 0].astype(np.float64)
        tokens = self._search(*line)
        # A long unknown word falls out of the beam while it still looks like a known one. That shows as a
        # word which overrules the network by about a beam, and a search that is this much wider finds it.
        if (overruled := self._most_overruled(tokens, line[1])) > _OVERRULED * self.options.beam:
            tokens = self._search(*line, min(overruled, _MOST_WIDENING * self.options.beam))
        tokens = replace(tokens, frames=tokens.frames - (tokens.source == 0))
        is_written = (by_label[1:, [_SPACE, _BLANK]] < best[1:]).all(axis=1)
        return self._rescored(tokens), is_written

    def best_text(self, tokens: CompactLattice, scales: Scales) -> str:
        """Of a lattice from `search`, under any scales."""
        path = self._best_path(tokens, scales)
        return "".join([self._spellings[token] for token in tokens.word[path].tolist()]).strip(" ")

    def _best_path(self, tokens: CompactLattice, scales: Scales) -> np.ndarray:
        return best_path(replace(tokens, graph_cost=self._costs(tokens, scales)), Scales(acoustic=0))

    def _most_overruled(self, tokens: CompactLattice, least_costs: np.ndarray) -> float:
        """The most that two neighbouring tokens of the best path cost above their frames' best labels."""
        path = self._best_path(tokens, self.scales)
        excess = tokens.acoustic_cost[path].cumsum() - least_costs.cumsum()[tokens.frames[path].cumsum() - 1]
        return float((excess - np.append([0, 0], excess[:-2])).max())

    def _costs(self, tokens: CompactLattice, scales: Scales) -> np.ndarray:
        return (
            replace(scales, word_penalty=0).costs(tokens) + scales.word_penalty * self._is_word[tokens.word]
        )

    @cached_property
    def _lm_words(self) -> list[str]:
        return [word_for_rescoring(symbol) for symbol in self.grammar.symbols]

    def _rescored(self, tokens: CompactLattice) -> CompactLattice:
        if not (lm := self._second_pass):
            return tokens
        from pyhwr.lattice.rescore import rescore

        models, search = [(lm._scorer, 1.0), (lm._first_pass_scorer, -1.0)], self._in_graph_units
        return rescore(tokens, self._lm_words, models, search.lattice_beam, search.acoustic_scale)
