"""The tables that the beam search works in. They are as large as the graph, so lines share them."""

from typing import NamedTuple

import numpy as np

from pyhwr.decoder.graph import Graph

MAX_WORD_ENDS = 128  # hypotheses kept per frame
BINS = 64  # of histogram pruning
NO_LABEL = -1
_MAX_CAPACITY = 2**23

# `base` is the cost without the acoustic cost of the current token. `begun` is that token's first frame, and
# `first` its first label.
_PATH = [("cost", "f4"), ("base", "f4"), ("begun", "i4"), ("first", "i4")]
# A path between HMMs. Under CTC, `barred` is the label that it has just left with no blank after it.
_EXIT = [*_PATH, ("at", "i4"), ("barred", "i4")]
# An active HMM: its graph node, its first state and number of states, the range of its states that are
# alive (counted from 1), and the least estimate among them.
_HMM = [(name, "i4") for name in ("node", "first", "size", "low", "high")] + [("best", "f4")]
_COUNTS = [(name, "i8") for name in ("active", "exits", "word_ends", "hypotheses", "dropped")]


class Workspace(NamedTuple):
    """The last three arrays hold 1 + an index, or 0 for none. Between lines they are all 0."""

    counts: np.ndarray  # (1,) how much of each table is in use, and how many paths found no room
    slots: np.ndarray  # (capacity,) rows of `hmms` and `paths`, the active ones first
    hmms: np.ndarray  # (capacity,)
    paths: np.ndarray  # (capacity, 1 + most states) the best path in each state; column 0 waits to enter
    exits: np.ndarray  # the paths that leave the node `at` in this frame
    word_ends: np.ndarray  # (capacity,) the best paths that reach the word end `at` in this frame
    ranks: np.ndarray  # (MAX_WORD_ENDS,) for choosing among them
    histogram: np.ndarray  # (BINS + 1,)
    slot_of_node: np.ndarray
    index_of_word_end: np.ndarray
    exit_of_state: np.ndarray


def new_workspace(graph: Graph, grammar_states: int, most_hmm_states: int, max_active: int) -> Workspace:
    # Pruning to `max_active` happens after a frame's new HMMs have been entered, so they need room.
    capacity = min(8 * max_active, len(graph.first_edge) + len(graph.word_end_token), _MAX_CAPACITY) + 1024
    return Workspace(
        counts=np.zeros(1, _COUNTS),
        slots=np.arange(capacity, dtype=np.uint32),
        hmms=np.empty(capacity, _HMM),
        paths=np.empty((capacity, 1 + most_hmm_states), _PATH),
        exits=np.empty(2 * capacity + 16 * MAX_WORD_ENDS, _EXIT),
        word_ends=np.empty(capacity, [*_EXIT, ("rank", "f4")]),
        ranks=np.empty(MAX_WORD_ENDS, np.float32),
        histogram=np.empty(BINS + 1, np.int64),
        slot_of_node=np.zeros(len(graph.first_edge) - 1, np.int32),
        index_of_word_end=np.zeros(len(graph.word_end_token), np.int32),
        exit_of_state=np.zeros(grammar_states, np.int32),
    )
