"""Adapting a network to one writer: a few passes of the sequence criterion over their distorted lines.

Every fourth line is held out at first. If those lines do not then read better, the network stays as it is.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.jit import vector_kernel
from pyhwr.base.store import Arrays, under_prefix, with_prefix
from pyhwr.features.extract import features_of_normalized, ready_for_features
from pyhwr.hmm.model import Model
from pyhwr.ink.ink import Ink
from pyhwr.nnet.criterion import sequence_loss
from pyhwr.nnet.distort import distort
from pyhwr.nnet.emission import NeuralEmission
from pyhwr.nnet.gradient import hidden_gradients
from pyhwr.nnet.network import Tape, hidden_layer

HELD_OUT = 4
_TRIAL_PASSES, _FINAL_PASSES = 5, 5
_MOST_STEPS = 600  # of each kind; more ink gets fewer passes
_RATE = 0.0015  # how far a step moves a weight, in the root mean square of its array
_WARM_UP_STEPS = 10
_MOMENTUM, _SMOOTHING, _EPSILON = 0.8, 0.99, 1e-6  # Adam's
_MAX_ERROR_NORM = 5.0  # so that a line with a wrong transcript does not outweigh the others
_DISTORTION = 0.7
_TRAINED_SELF_LOOP = 0.5  # a recogniser's own holds its insertion bonus, which must not be unlearnt
_MOST_LOSS = 3.0  # nats per character that one held-out line can count
_LEAST_GAIN = 0.08  # nats per character; on the tuning sets, smaller gains came with more errors, not fewer
_MOST_CHECKED = 50  # held-out lines


def _rms(array: np.ndarray) -> float:
    return float(np.sqrt(np.square(array).mean()))


@dataclass(frozen=True, eq=False)
class NetworkUpdate:
    """What is added to a network's weights: int8 `steps`, times one of `sizes` for each array."""

    steps: Arrays
    sizes: Arrays

    @classmethod
    def between(cls, before: Arrays, after: Arrays) -> "NetworkUpdate":
        """Coarsely rounded, so that a profile compresses well."""
        changes = {name: change for name in before if (change := after[name] - before[name]).any()}
        sizes = {name: np.array(_rms(change) / 2, np.float32) for name, change in changes.items()}
        steps = {name: np.rint(changes[name] / sizes[name]).clip(-127, 127).astype(np.int8) for name in sizes}
        return cls(steps, sizes)

    def apply(self, model: Model) -> Model:
        assert isinstance(model.emission, NeuralEmission)
        weights = model.emission.weights
        changed = {name: weights[name] + self.sizes[name] * steps for name, steps in self.steps.items()}
        return replace(model, emission=replace(model.emission, weights=weights | changed))

    def arrays(self) -> Arrays:
        return with_prefix("steps", self.steps) | with_prefix("sizes", self.sizes)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "NetworkUpdate":
        steps = under_prefix("steps", arrays)
        return cls(steps, {name: arrays[f"sizes/{name}"] for name in steps})


class _Line(NamedTuple):
    ink: Ink  # normalised
    text: str


@vector_kernel
def _adam(weights: np.ndarray, gradient: np.ndarray, moments: np.ndarray, rate: float) -> None:
    """One step, in place, on flat arrays. moments: (2, weights)."""
    f, means, squares = np.float32, moments[0], moments[1]
    for n in range(len(weights)):
        means[n] += f(1 - _MOMENTUM) * (gradient[n] - means[n])
        squares[n] += f(1 - _SMOOTHING) * (gradient[n] * gradient[n] - squares[n])
        weights[n] -= f(rate) * means[n] / (np.sqrt(squares[n]) + f(_EPSILON))


class _Learner:
    """It changes all but the output layer, so characters that the writer has not shown keep their place."""

    def __init__(self, model: Model) -> None:
        assert isinstance(model.emission, NeuralEmission) and model.frontend
        self.frontend, self.emission = model.frontend, model.emission
        loops = np.full(model.topology.num_states, _TRAINED_SELF_LOOP)
        self.topology = replace(model.topology, loop_prob=loops)
        self.weights = {name: np.array(array, order="C") for name, array in self.emission.weights.items()}
        self.scales = {name: _rms(array) for name, array in self.weights.items()}
        self.moments = {name: np.zeros((2, array.size), np.float32) for name, array in self.weights.items()}
        self.rng, self.steps = np.random.default_rng(0), 0

    def _loss(self, line: _Line, tape: Tape | None = None) -> tuple[float, np.ndarray]:
        """And its gradient with respect to the (frames, units) last hidden layer."""
        features = self.emission.standardizer(features_of_normalized(line.ink, self.frontend).matrix)
        output = self.weights["output.weight"]
        scores = hidden_layer(self.weights, features, tape) @ output.T + self.weights["output.bias"]
        loss, gradient = sequence_loss(scores, self.topology.chain(line.text), self.topology)
        return loss, gradient.astype(np.float32) @ output

    def loss(self, lines: Sequence[_Line]) -> float:
        """Lines of an older profile may not fit this model. They count for nothing."""
        total = 0.0
        for line in lines:
            with suppress(InputError):
                total += min(self._loss(line)[0], _MOST_LOSS * len(line.text))
        return total

    def _learn(self, line: _Line, rate: float) -> None:
        tape: Tape = {}
        errors = self._loss(line._replace(ink=distort(line.ink, _DISTORTION, self.rng)), tape)[1]
        errors /= max(float(np.linalg.norm(errors)) / _MAX_ERROR_NORM, 1)
        self.steps += 1
        rate *= np.sqrt(1 - _SMOOTHING**self.steps) * min(self.steps / _WARM_UP_STEPS, 1)
        for name, gradient in hidden_gradients(self.weights, tape, errors).items():
            _adam(self.weights[name].ravel(), gradient.ravel(), self.moments[name], rate * self.scales[name])

    def train(self, lines: Sequence[_Line], steps: int, step: Callable[[], None]) -> None:
        """The rate falls to zero."""
        passes = [self.rng.permutation(len(lines)) for _ in range(-(-steps // len(lines)))]
        for done, number in enumerate(np.concatenate(passes)[:steps]):
            with suppress(InputError):  # a distorted copy may have too few frames
                self._learn(lines[number], _RATE * (1 - done / steps))
            step()


def count_steps(lines: int) -> tuple[int, int]:
    """Before and after the check, for so many lines."""
    trial = _TRIAL_PASSES * (lines - lines // HELD_OUT)
    return min(trial, _MOST_STEPS), min(_FINAL_PASSES * lines, _MOST_STEPS)


def adapt_network(
    model: Model, lines: Sequence[tuple[Ink, str]], step: Callable[[], None] = lambda: None
) -> NetworkUpdate:
    """From upright lines and their texts. It changes nothing unless it helps. step: is told of each."""
    learner, (trial_steps, final_steps) = _Learner(model), count_steps(len(lines))
    ready = [_Line(ready_for_features(ink, learner.frontend), text) for ink, text in lines]
    if not (held_out := ready[HELD_OUT - 1 :: HELD_OUT]):
        return NetworkUpdate({}, {})
    checked = held_out[:: 1 + len(held_out) // _MOST_CHECKED]
    before = learner.loss(checked)
    learner.train([line for number, line in enumerate(ready, 1) if number % HELD_OUT], trial_steps, step)
    if not before - learner.loss(checked) > _LEAST_GAIN * sum(len(line.text) for line in checked):
        return NetworkUpdate({}, {})
    learner.train([*ready, *held_out], final_steps, step)  # the held-out lines catch up
    return NetworkUpdate.between(learner.emission.weights, learner.weights)
