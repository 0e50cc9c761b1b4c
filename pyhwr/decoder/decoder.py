"""The decoder of character HMMs: frame scores in, a lattice out."""

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.decoder.grammar import Grammar
from pyhwr.decoder.graph import Graph, build_graph
from pyhwr.decoder.lookahead import Transitions
from pyhwr.decoder.options import SearchOptions
from pyhwr.decoder.search import BeamSearch
from pyhwr.hmm.emission import Emission
from pyhwr.hmm.topology import Topology
from pyhwr.lattice.algorithms import prune
from pyhwr.lattice.lattice import EPSILON, CompactLattice


def frame_scores(emission: Emission, features: np.ndarray) -> np.ndarray:
    """(frames, states) log-likelihoods of a line's features."""
    return emission.score(emission.prepare(features), np.arange(emission.num_states))


class Decoder:
    def __init__(
        self, topology: Topology, grammar: Grammar, options: SearchOptions, graph: Graph | None = None
    ) -> None:
        """`graph` is what `build_graph` gave for this grammar and these characters, if it is at hand."""
        self.topology, self.grammar, self.options = topology, grammar, options
        self.graph = build_graph(grammar, topology) if graph is None else graph
        transitions = Transitions(
            topology.first_state, -topology.log_loop.astype(np.float32), -topology.log_next.astype(np.float32)
        )
        is_word = np.arange(len(grammar.symbols)) != EPSILON
        self._search = BeamSearch(transitions, grammar, self.graph, options, is_word)

    def decode(self, scores: np.ndarray) -> CompactLattice:
        """The lattice of (frames, states) log-likelihoods.

        Its graph costs are the grammar's alone; its acoustic costs include the HMMs' transitions.
        """
        states = self.topology.num_states
        if scores.ndim != 2 or scores.shape[1] != states:
            cure = " Transpose them." if scores.shape[:1] == (states,) and scores.ndim == 2 else ""
            raise InputError(
                f"the scores have the shape {scores.shape}, but the model has {states} states.{cure}"
            )
        best = scores.max(axis=1, keepdims=True)
        if not np.isfinite(best).all():
            raise InputError("the scores hold NaN or +inf, or a frame is impossible in every state.")
        lattice = self._search(
            np.ascontiguousarray(best - scores, np.float32), -best[:, 0].astype(np.float64)
        )
        return prune(lattice, self.options.scales, self.options.lattice_beam)
