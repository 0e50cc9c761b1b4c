"""The decoder: frame scores in, a lattice out."""

import logging

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.decoder.beam import Network, search
from pyhwr.decoder.grammar import Grammar
from pyhwr.decoder.graph import Graph, build_graph
from pyhwr.decoder.linking import link
from pyhwr.decoder.lookahead import FrameCosts, Transitions, look_ahead
from pyhwr.decoder.options import SearchOptions
from pyhwr.decoder.workspace import Workspace, new_workspace
from pyhwr.hmm.emission import Emission
from pyhwr.hmm.topology import Topology
from pyhwr.lattice.algorithms import prune
from pyhwr.lattice.lattice import Lattice

_CHARACTER_COST = 1.0  # nats; about the LM cost per character that LM look-ahead has not yet charged
_WIDENINGS = (1, 3, 20)  # of the beam, while no path reaches the end of the line

log = logging.getLogger(__name__)


def frame_scores(emission: Emission, features: np.ndarray) -> np.ndarray:
    """(frames, states) log-likelihoods of a line's features."""
    return emission.score(emission.prepare(features), np.arange(emission.num_states))


class Decoder:
    def __init__(
        self, topology: Topology, grammar: Grammar, options: SearchOptions, graph: Graph | None = None
    ) -> None:
        """`graph` is what `build_graph` gave for this grammar and these characters, if it is at hand."""
        self.topology, self.grammar, self.options = topology, grammar, options
        self._has_costs = bool(grammar.automaton.cost.any())
        self.graph = build_graph(grammar, topology) if graph is None else graph
        self._transitions = Transitions(
            topology.first_state, -topology.log_loop.astype(np.float32), -topology.log_next.astype(np.float32)
        )
        self._most_states = int(topology.sizes.max())
        self._idle_workspaces: list[Workspace] = []  # several, if threads share the decoder
        self._warned = False

    def decode(self, scores: np.ndarray) -> Lattice:
        """The lattice of (frames, states) log-likelihoods.

        Its graph costs are the grammar's alone; its acoustic costs include the HMMs' transitions.
        """
        states, options = len(self._transitions.loop_cost), self.options
        if scores.ndim != 2 or scores.shape[1] != states:
            raise InputError(f"the scores have the shape {scores.shape}, but the model has {states} states.")
        best = scores.max(axis=1, keepdims=True)
        if not np.isfinite(best).all():
            raise InputError("the scores hold NaN or +inf, or a frame is impossible in every state.")
        weight = 1 / options.acoustic_scale
        penalty = weight * options.word_ins_penalty
        # Costs are taken relative to each frame's best state, so that float32 holds a long line's sums.
        costs = np.ascontiguousarray(best - scores, np.float32)
        character_cost = weight * _CHARACTER_COST if self._has_costs else penalty
        line = look_ahead(costs, self._transitions, np.float32(character_cost))
        offsets = -best[:, 0].astype(np.float64)
        for widening in _WIDENINGS:
            found = self._search(line, weight, penalty, weight * options.beam * widening)
            if lattice := link(found, offsets, self.grammar, weight, penalty, weight * options.lattice_beam):
                return prune(lattice, options.scales, options.lattice_beam)
        raise InputError(f"no text fits its {len(scores)} frames.")

    def _search(self, line: FrameCosts, weight: float, penalty: float, beam: float) -> np.ndarray:
        automaton, max_active = self.grammar.automaton, self.options.max_active
        try:
            work = self._idle_workspaces.pop()
        except IndexError:
            work = new_workspace(self.graph, len(automaton.backoff), self._most_states, max_active)
        weights = np.float32(weight), np.float32(penalty)
        net = Network(self._transitions, self.graph, automaton, self.grammar.start, *weights)
        found, dropped = search(line, net, work, np.float32(beam), max_active)
        self._idle_workspaces.append(work)
        if dropped and not self._warned:
            self._warned = True
            log.warning(
                "The search had no room for %d paths of a line, so it may have missed the best text. "
                "Raise max-active (%d) or narrow the beam (%g). This is said only once.",
                *(dropped, max_active, self.options.beam),
            )
        return found
