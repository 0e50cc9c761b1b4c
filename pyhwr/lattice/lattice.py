"""The Lattice type."""

from dataclasses import dataclass

import numpy as np

FINAL = -1
EPSILON = 0


@dataclass(frozen=True, eq=False)
class Lattice:
    """An acyclic graph of word hypotheses, as parallel arrays with one entry for each arc.

    State 0 is the start, every arc leads to a higher state, and arcs are sorted by source. A final weight
    is an arc to `FINAL` with the word `EPSILON`. Costs are negated natural logarithms, and the acoustic
    one is unscaled.
    """

    source: np.ndarray  # int32
    target: np.ndarray  # int32
    word: np.ndarray  # int32, an id of the symbol table
    graph_cost: np.ndarray  # float64
    acoustic_cost: np.ndarray  # float64
    frames: np.ndarray  # int32, how many frames the arc spans
    # (frames.sum(),) int32: Kaldi's id for each frame, arc after arc. None if only the lengths are known.
    frame_ids: np.ndarray | None = None
