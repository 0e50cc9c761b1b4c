"""One line's search, for any topology: look-ahead, the beam search, and linking."""

import logging

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.decoder.beam import HYPOTHESIS, Network, search
from pyhwr.decoder.grammar import Grammar
from pyhwr.decoder.graph import Graph
from pyhwr.decoder.linking import link
from pyhwr.decoder.lookahead import FrameCosts, Transitions, look_ahead
from pyhwr.decoder.options import SearchOptions
from pyhwr.decoder.workspace import MAX_WORD_ENDS, Workspace, new_workspace
from pyhwr.lattice.lattice import CompactLattice

_CHARACTER_COST = 1.0  # nats; about the LM cost per character that LM look-ahead has not yet charged
_WIDENINGS = (1, 3, 20)  # of the beam, while no path reaches the end of the line

log = logging.getLogger(__name__)


class BeamSearch:
    """Threads may share one. Its kernels return no arrays: numba would turn Ctrl-C into a SystemError."""

    def __init__(
        self, hmm: Transitions, grammar: Grammar, graph: Graph, options: SearchOptions, is_word: np.ndarray
    ) -> None:
        """`is_word` (tokens,) says which tokens pay the insertion penalty."""
        self._grammar, self._options, self._weight = grammar, options, 1 / options.acoustic_scale
        penalty = self._weight * options.word_ins_penalty
        weights = np.float32(self._weight), np.where(is_word, penalty, 0).astype(np.float32)
        self._net = Network(hmm, graph, grammar.automaton, grammar.start, *weights)
        if grammar.automaton.cost.max() > 0:
            self._character_cost = self._weight * _CHARACTER_COST
        else:
            self._character_cost = penalty if is_word[1:].all() else 0.0
        self._idle_workspaces: list[Workspace] = []
        self._warned = False

    def __call__(self, costs: np.ndarray, offsets: np.ndarray, extra_beam: float = 0.0) -> CompactLattice:
        """The lattice of at least the paths within the lattice beam.

        A state costs (frames, states) float32 `costs` plus (frames,) `offsets`. With each frame's least cost
        in the offsets, float32 holds a long line's sums. `extra_beam` is in the units of `costs`.
        """
        weight, options = self._weight, self._options
        line = look_ahead(costs, self._net.hmm, self._character_cost)
        for widening in _WIDENINGS:
            found = self._hypotheses(line, (weight * options.beam + extra_beam) * widening)
            lattice_beam = weight * options.lattice_beam
            if lattice := link(found, offsets, self._grammar, weight, self._net.penalty, lattice_beam):
                return lattice
        raise InputError(f"no text fits its {len(costs)} frames.")

    def _hypotheses(self, line: FrameCosts, beam: float) -> np.ndarray:
        net, max_active = self._net, self._options.max_active
        try:
            work = self._idle_workspaces.pop()
        except IndexError:
            most_states = int(np.diff(net.hmm.first_state).max())
            room = max_active * (4 if net.hmm.optional_blank else 1)  # any label may follow any other at once
            work = new_workspace(net.graph, len(net.automaton.backoff), most_states, room)
        found = np.empty(len(line.costs) * MAX_WORD_ENDS, HYPOTHESIS)
        search(
            line, net, work, found, np.float32(beam), min(self._options.min_active, max_active), max_active
        )
        count, dropped = work.counts[0]["hypotheses"], work.counts[0]["dropped"]
        self._idle_workspaces.append(work)
        if dropped and not self._warned:
            self._warned = True
            log.warning(
                "The search had no room for %d paths of a line, so it may have missed the best text. "
                "Raise max-active (%d) or narrow the beam. This is said only once.",
                *(dropped, max_active),
            )
        return found[:count]
