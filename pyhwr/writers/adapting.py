"""Adapting any kind of model to a writer's lines."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.features.extract import extract
from pyhwr.hmm.adapt import (
    MAX_PASSES,
    TAU,
    TAUS,
    Adaptation,
    TranscribedLine,
    adapt,
    choose_tau,
    gaussians_of,
)
from pyhwr.hmm.model import Model
from pyhwr.ink.ink import Ink
from pyhwr.nnet.adapt import HELD_OUT, NetworkUpdate, adapt_network, count_steps
from pyhwr.nnet.emission import NeuralEmission
from pyhwr.writers.options import Method


class EnrolledLine(NamedTuple):
    ink: Ink
    text: str


def features_for(model: Model, ink: Ink) -> np.ndarray:
    if model.frontend is None:
        raise InputError("the model has no front end, so it cannot read ink. Use one that pyhwr trained.")
    return extract(ink, model.frontend).matrix


def method_for(model: Model, wanted: Method) -> Method:
    """The two full methods stand for each other. InputError says if the model cannot be adapted at all."""
    if wanted in (Method.full, Method.network):
        wanted = Method.network if isinstance(model.emission, NeuralEmission) else Method.full
    if wanted != Method.network:
        gaussians_of(model)
    return wanted


class _Counted(list[TranscribedLine]):
    """Lines that report each one that a pass takes."""

    def __init__(self, lines: Iterable[TranscribedLine], step: Callable[[], None]) -> None:
        super().__init__(lines)
        self._step = step

    def __iter__(self) -> Iterator[TranscribedLine]:
        for line in super().__iter__():
            self._step()
            yield line


def _tuned_tau(
    model: Model, examples: list[TranscribedLine], method: Method, step: Callable[[], None]
) -> float:
    held_out = examples[HELD_OUT - 1 :: HELD_OUT]
    rest = [example for number, example in enumerate(examples, 1) if number % HELD_OUT]
    if len(held_out) < 2:
        return TAU
    return choose_tau(model, _Counted(rest, step), _Counted(held_out, step), method.steps)


def most_steps(lines: int, method: Method, tau: float | None) -> int:
    """That `adapt_to_lines` may report."""
    if method == Method.network:
        return sum(count_steps(lines))
    return lines * (MAX_PASSES + (1 + len(TAUS) // HELD_OUT if tau is None else 0))


def adapt_to_lines(
    model: Model,
    lines: Sequence[EnrolledLine],
    method: Method,
    tau: float | None,
    step: Callable[[], None] = lambda: None,
) -> tuple[Adaptation | NetworkUpdate, float]:
    """And the τ, which held-out lines choose if it is None."""
    if method == Method.network:
        return adapt_network(model, lines, step), tau or TAU
    examples = [TranscribedLine(features_for(model, ink), text) for ink, text in lines]
    tau = _tuned_tau(model, examples, method, step) if tau is None else tau
    return adapt(model, _Counted(examples, step), method.steps, tau), tau
