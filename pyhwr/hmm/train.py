"""Embedded Baum-Welch: gather statistics from lines, add them up, and re-estimate the model."""

from dataclasses import dataclass, replace

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.hmm.emission import CountingEmission, TrainableEmission, UpdateOptions
from pyhwr.hmm.model import Model

_LOOP_RANGE = (0.01, 0.99)
STATES_RANGE = (2, 32)
_PRIOR_OCCURRENCES = 2  # smooths a rare character's mean length toward that of all characters


def trainable(model: Model) -> TrainableEmission:
    if not isinstance(model.emission, TrainableEmission):
        raise InputError(f"Baum-Welch cannot train a {model.emission.kind} model.")
    return model.emission


@dataclass
class Statistics:
    """What a pass over some lines has counted for one model."""

    emission: np.ndarray  # as the emission model defines it
    frames: np.ndarray  # (states,) expected frames spent in each state
    visits: np.ndarray  # (states,) times that each state was entered, and so left
    log_likelihood: float = 0.0
    lines: int = 0
    skipped: int = 0

    @classmethod
    def empty(cls, model: Model) -> "Statistics":
        states = model.topology.num_states
        if not isinstance(model.emission, CountingEmission):
            raise InputError(f"a {model.emission.kind} model gathers no statistics.")
        return cls(model.emission.new_statistics(), np.zeros(states), np.zeros(states))

    def add(self, other: "Statistics") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)

    def summary(self) -> str:
        frames = self.frames.sum()
        return (
            f"log-likelihood {self.log_likelihood / max(frames, 1):.3f} per frame over {frames:.0f} frames; "
            f"{self.lines} lines used, {self.skipped} skipped"
        )


def accumulate(
    statistics: Statistics, model: Model, features: np.ndarray, text: str, beam: float, retry_beam: float
) -> None:
    """Add one line of (frames, dimension) features. On InputError the statistics are unchanged."""
    # Imported here, so that summing and re-estimation do not load numba.
    from pyhwr.hmm.forward_backward import Beams, forward_backward

    emission: CountingEmission = model.emission  # type: ignore[assignment]
    chain = model.topology.chain(text)
    frames = emission.prepare(features)
    occupation = forward_backward(model.topology, emission.score, frames, chain, Beams(beam, retry_beam))
    for span, positions, posteriors in occupation.blocks:
        emission.accumulate(statistics.emission, frames[span], chain[positions], posteriors)
    statistics.frames += np.bincount(chain, occupation.durations, len(statistics.frames))
    statistics.visits += np.bincount(chain, minlength=len(statistics.visits))
    statistics.log_likelihood += occupation.log_likelihood
    statistics.lines += 1


def reestimate(model: Model, statistics: Statistics, options: UpdateOptions) -> Model:
    if not statistics.lines:
        raise InputError(f"no line is left to train on: {statistics.skipped} were skipped. The logs say why.")
    staying = np.clip(1 - statistics.visits / np.maximum(statistics.frames, 1e-10), *_LOOP_RANGE)
    topology = replace(
        model.topology, loop_prob=np.where(statistics.visits > 0, staying, model.topology.loop_prob)
    )
    return Model(model.frontend, topology, trainable(model).updated(statistics.emission, options))


def fit_state_counts(model: Model, statistics: Statistics, states_per_frame: float) -> Model:
    """Give each character a number of states in proportion to its mean length in frames."""
    first = model.topology.first_state[:-1]
    frames, occurrences = np.add.reduceat(statistics.frames, first), statistics.visits[first]
    prior = _PRIOR_OCCURRENCES * frames.sum() / occurrences.sum()
    lengths = (frames + prior) / (occurrences + _PRIOR_OCCURRENCES)
    sizes = np.clip(np.rint(states_per_frame * lengths), *STATES_RANGE).astype(int)
    topology, sources = model.topology.resized(sizes)
    return Model(model.frontend, topology, trainable(model).select(sources))
