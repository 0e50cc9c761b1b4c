"""The CompactLattice type, and the weights that turn its two costs into one."""

from dataclasses import dataclass, replace

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.deferred import deferred_kernel

FINAL = -1
EPSILON = 0
FILLER_ID = 1  # what a Kaldi file holds for each frame of a lattice that has no frame ids
MAX_ARCS = 2**23
MAX_FRAMES = 2**28  # over all arcs together


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """`arange(start, start + length)` for each pair, joined."""
    return (starts - lengths.cumsum() + lengths).repeat(lengths) + np.arange(lengths.sum())


@deferred_kernel(lambda source, *_: len(source))
def _reach(source: np.ndarray, target: np.ndarray, frames: np.ndarray, states: int) -> np.ndarray:
    reached = np.zeros(states + 1, np.int64)
    for arc in range(len(source)):
        reached[target[arc]] = max(reached[target[arc]], reached[source[arc]] + frames[arc])
    return reached


@deferred_kernel(lambda source, *others: len(source) / 10 + 6 * len(others[-3]))
def _gather(
    source: np.ndarray,
    target: np.ndarray,
    word: np.ndarray,
    graph_cost: np.ndarray,
    acoustic_cost: np.ndarray,
    frames: np.ndarray,
    arcs: np.ndarray,
    whole: np.ndarray,
    costs: np.ndarray,
) -> None:
    """Fill the rows of `whole` and `costs` with some arcs, whose states are numbered anew."""
    number, count = np.full(source[-1] + 2, FINAL, np.int32), 0
    for arc in arcs:
        if number[source[arc]] == FINAL:
            number[source[arc]], count = count, count + 1
    for new, arc in enumerate(arcs):
        whole[0, new], whole[1, new] = number[source[arc]], number[target[arc]]
        whole[2, new], whole[3, new] = word[arc], frames[arc]
        costs[0, new], costs[1, new] = graph_cost[arc], acoustic_cost[arc]


@deferred_kernel(lambda frames, ids, arcs: len(frames) + len(ids) * len(arcs) / max(len(frames), 1))
def _ids_on(frames: np.ndarray, frame_ids: np.ndarray, arcs: np.ndarray) -> np.ndarray:
    starts, total = np.zeros(len(frames) + 1, np.int64), 0
    for arc in range(len(frames)):
        starts[arc + 1] = starts[arc] + frames[arc]
    for arc in arcs:
        total += int(frames[arc])
    ids, filled = np.empty(total, np.int32), 0
    for arc in arcs:
        for index in range(starts[arc], starts[arc + 1]):
            ids[filled], filled = frame_ids[index], filled + 1
    return ids


@dataclass(eq=False)  # never changed, but a frozen one takes five times as long to make
class CompactLattice:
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

    @classmethod
    def empty(cls) -> "CompactLattice":
        whole, real = np.zeros(0, np.int32), np.zeros(0)
        return cls(whole, whole, whole, real, real, whole)

    @classmethod
    def wordless(cls) -> "CompactLattice":
        """One path, with no words and no cost."""
        return cls.chain(np.zeros(1, np.int32), np.zeros(1), np.zeros(1), np.zeros(1, np.int32), None)

    @classmethod
    def chain(
        cls,
        word: np.ndarray,
        graph_cost: np.ndarray,
        acoustic_cost: np.ndarray,
        frames: np.ndarray,
        frame_ids: np.ndarray | None,
    ) -> "CompactLattice":
        """One path. Its last arc is the final weight."""
        source = np.arange(len(word), dtype=np.int32)
        target = source + 1
        target[-1] = FINAL
        return cls(source, target, word, graph_cost, acoustic_cost, frames, frame_ids)

    @property
    def states(self) -> int:
        return int(max(self.source[-1], self.target.max())) + 1 if len(self.source) else 0

    def first_arcs(self) -> np.ndarray:
        """(states + 1,): the arcs of a state run from its entry up to the next."""
        return np.searchsorted(self.source, np.arange(self.states + 1))

    def words_on(self, path: np.ndarray) -> np.ndarray:
        """The word ids along a sequence of arcs, without `EPSILON`."""
        words = self.word[path]
        return words[words != EPSILON]

    def frame_ids_on(self, arcs: np.ndarray) -> np.ndarray | None:
        return None if self.frame_ids is None else _ids_on(self.frames, self.frame_ids, np.asarray(arcs))

    def state_frames(self) -> np.ndarray:
        """(states + 1,): the frame at which each state is reached; the last entry is for `FINAL`."""
        return _reach(self.source, self.target, self.frames, self.states)

    def rewired(self, arcs: np.ndarray, source: np.ndarray, target: np.ndarray) -> "CompactLattice":
        """Copies of some arcs, between other states."""
        return CompactLattice(
            source.astype(np.int32, copy=False),
            target.astype(np.int32, copy=False),
            self.word[arcs],
            self.graph_cost[arcs],
            self.acoustic_cost[arcs],
            self.frames[arcs],
            self.frame_ids_on(arcs),
        )

    def keep(self, arcs: np.ndarray) -> "CompactLattice":
        """The lattice of some arcs, which are in rising order and make up whole paths."""
        if len(arcs) == len(self.source):
            return self
        columns = self.source, self.target, self.word, self.graph_cost, self.acoustic_cost, self.frames
        whole, costs = np.empty((4, len(arcs)), np.int32), np.empty((2, len(arcs)))
        _gather(*columns, arcs, whole, costs)
        return CompactLattice(
            whole[0], whole[1], whole[2], costs[0], costs[1], whole[3], self.frame_ids_on(arcs)
        )

    def scaled(self, scales: "Scales") -> "CompactLattice":
        """The lattice whose plain costs are the scaled ones. The penalty goes to the graph cost."""
        graph_cost = scales.lm * self.graph_cost + scales.word_penalty * (self.word != EPSILON)
        return replace(self, graph_cost=graph_cost, acoustic_cost=scales.acoustic * self.acoustic_cost)

    def with_end_state(self) -> "CompactLattice":
        """The same paths, all ending in the last state, whose final weight is zero."""
        end = self.states
        source = np.append(self.source, np.int32(end))
        target = np.append(np.where(self.target == FINAL, end, self.target), np.int32(FINAL))
        word, graph_cost, acoustic_cost, frames = (
            np.pad(array, (0, 1)) for array in (self.word, self.graph_cost, self.acoustic_cost, self.frames)
        )
        return CompactLattice(source, target, word, graph_cost, acoustic_cost, frames, self.frame_ids)


@dataclass(frozen=True)
class Scales:
    """An arc costs `acoustic` × acoustic cost + `lm` × graph cost, plus `word_penalty` if it has a word."""

    acoustic: float = 1.0
    lm: float = 1.0
    word_penalty: float = 0.0

    def __post_init__(self) -> None:
        if not all(abs(value) < 1e9 for value in (self.acoustic, self.lm, self.word_penalty)):
            raise InputError(f"scales and penalties are numbers between -1e9 and 1e9, unlike {self}.")

    @staticmethod
    def given(acoustic: float | None, lm: float | None, word_penalty: float | None) -> dict[str, float]:
        """The fields that a user has set, for `replace`."""
        values = {"acoustic": acoustic, "lm": lm, "word_penalty": word_penalty}
        return {name: float(value) for name, value in values.items() if value is not None}

    def per_unit_of_lm(self) -> "Scales":
        """The same ranking of paths with an LM weight of 1, which makes costs fit to be log probabilities."""
        if self.lm <= 0:
            return self
        return Scales(self.acoustic / self.lm, 1.0, self.word_penalty / self.lm)

    def for_posteriors(self) -> "Scales":
        """An LM weight above 1, as HTK's, is divided out. Otherwise the costs are log probabilities."""
        return self.per_unit_of_lm() if self.lm > 1 else self

    def costs(self, lattice: CompactLattice) -> np.ndarray:
        costs = self.acoustic * lattice.acoustic_cost + self.lm * lattice.graph_cost
        return costs + self.word_penalty * (lattice.word != EPSILON) if self.word_penalty else costs
