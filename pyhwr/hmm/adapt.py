"""Adapting a model's Gaussians to one writer.

`steps` names what is done: `mllr`, one affine map of all means; `map`, MAP estimation of each mean, with the
transformed mean as its prior; and `weights`, MAP estimation of the mixture weights.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.store import Arrays
from pyhwr.hmm.emission import Emission
from pyhwr.hmm.forward_backward import Beams, forward_backward
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.hmm.model import Model
from pyhwr.hmm.train import Statistics, accumulate

TAU = 2.0  # frames; for when there is no text to hold out
TAUS = (TAU, 0.5, 1.0, 4.0, 8.0, 16.0)
WEIGHT_TAU = 8.0  # the prior count of a state's mixture weights, in frames
MAX_PASSES = 8
SMALL_CHANGE = 0.05  # of the means in a pass: root mean square over the frames, in standard deviations
_PRIOR_FRAMES = 200.0  # weight of MLLR's prior, the identity, which keeps it stable on a single word
_FEW_FRAMES = 0.01  # a Gaussian with fewer is left alone, which keeps profiles small
_MOST_LOSS_RATIO = 0.78  # see `check_fit`: right transcripts give about 0.3, and another line's about 1
_SHORTEST_CHECKED = 10  # characters
_BEAMS = Beams()


class TranscribedLine(NamedTuple):
    features: np.ndarray  # (frames, dimension)
    text: str


@runtime_checkable
class GaussianCarrier(Protocol):
    """An emission model of another kind that holds Gaussians for profiles to adapt."""

    def adaptable(self) -> GaussianEmission: ...

    def adapted_to(self, gaussians: GaussianEmission) -> Emission: ...


def gaussians_of(model: Model) -> GaussianEmission:
    """The Gaussians that adaptation changes. Only this and `with_gaussians` know where a model has them."""
    if isinstance(model.emission, GaussianCarrier):
        return model.emission.adaptable()
    if not isinstance(model.emission, GaussianEmission):
        raise InputError(f"a {model.emission.kind} model has no Gaussians to adapt. Use a Gaussian model.")
    return model.emission


def with_gaussians(model: Model, gaussians: GaussianEmission) -> Model:
    emission = model.emission
    return replace(
        model, emission=emission.adapted_to(gaussians) if isinstance(emission, GaussianCarrier) else gaussians
    )


def _transformed(means: np.ndarray, transform: np.ndarray) -> np.ndarray:
    return means @ transform[:, :-1].T + transform[:, -1]


@dataclass(frozen=True, eq=False)
class Adaptation:
    """A mean μ becomes `transform` · [μ, 1] plus its row of `shifts`, and weights move toward `counts`."""

    transform: np.ndarray  # (dimension, dimension + 1) float32
    shifts: np.ndarray  # (Gaussians, dimension) float16, mostly zero
    counts: np.ndarray  # (Gaussians,) float32, in frames

    def __post_init__(self) -> None:
        size, dimension = self.shifts.shape
        if self.transform.shape != (dimension, dimension + 1) or self.counts.shape != (size,):
            raise ValueError("the adaptation's arrays differ in shape")

    def apply(self, model: Model) -> Model:
        """`model` is the unadapted one."""
        base = gaussians_of(model)
        means = (_transformed(base.means, self.transform) + self.shifts).astype(np.float32)
        totals = np.bincount(base.state_of_gaussian, self.counts)[base.state_of_gaussian]
        weights = (self.counts + WEIGHT_TAU * base.weights) / (totals + WEIGHT_TAU)
        return with_gaussians(model, replace(base, means=means, weights=weights))

    def arrays(self) -> Arrays:
        return dict(vars(self))


def map_means(prior: np.ndarray, statistics: np.ndarray, tau: float) -> np.ndarray:
    """(N · x̄ + τ · μ) / (N + τ) for (Gaussians, dimension) means μ, from `GaussianEmission`'s statistics."""
    sums, counts = statistics[:, : prior.shape[1]], statistics[:, -1:]
    return (sums + tau * prior) / (counts + tau)


def mllr_transform(
    gaussians: GaussianEmission, statistics: np.ndarray, prior_frames: float = _PRIOR_FRAMES
) -> np.ndarray:
    """The (dimension, dimension + 1) affine map of all means that makes the frames most likely."""
    seen, dimension = statistics[:, -1] > _FEW_FRAMES, gaussians.means.shape[1]
    extended = np.column_stack([gaussians.means[seen], np.ones(seen.sum())])
    sums, counts = statistics[seen, :dimension], statistics[seen, -1]
    prior = prior_frames * np.eye(dimension + 1)
    rows = []
    for row, precisions in enumerate(1 / gaussians.variances[seen].T):
        scatter = (extended.T * (counts * precisions)) @ extended
        rows.append(np.linalg.solve(scatter + prior, (sums[:, row] * precisions) @ extended + prior[row]))
    return np.array(rows)


def estimate(
    gaussians: GaussianEmission, statistics: np.ndarray, steps: Collection[str], tau: float
) -> Adaptation:
    """One update of the unadapted `gaussians`."""
    dimension, seen = gaussians.means.shape[1], statistics[:, -1] > _FEW_FRAMES
    transform = mllr_transform(gaussians, statistics) if "mllr" in steps else np.eye(dimension, dimension + 1)
    shifts = np.zeros(gaussians.means.shape, np.float16)
    if "map" in steps:
        prior = _transformed(gaussians.means[seen], transform)
        shifts[seen] = map_means(prior, statistics[seen], tau) - prior
    counts = np.where(seen & ("weights" in steps), statistics[:, -1], 0)
    return Adaptation(transform.astype(np.float32), shifts, counts.astype(np.float32))


def gather(model: Model, examples: Sequence[TranscribedLine]) -> Statistics:
    """One pass of forward-backward. Lines that cannot be aligned are counted and left out."""
    statistics = Statistics.empty(model)
    for features, text in examples:
        with suppress(InputError):
            accumulate(statistics, model, features, text, _BEAMS.first, _BEAMS.retry)
    statistics.skipped = len(examples) - statistics.lines
    return statistics


def adapt(
    model: Model, examples: Sequence[TranscribedLine], steps: Collection[str], tau: float = TAU
) -> Adaptation:
    """Gather and estimate in turn, until the means change little. The prior stays the unadapted model."""
    gaussians, adapted = gaussians_of(model), model
    for _ in range(MAX_PASSES):
        statistics = gather(adapted, examples).emission
        adaptation = estimate(gaussians, statistics, steps, tau)
        before, adapted = gaussians_of(adapted).means, adaptation.apply(model)
        changes = ((gaussians_of(adapted).means - before) ** 2 / gaussians.variances).mean(axis=1)
        if changes @ statistics[:, -1] <= SMALL_CHANGE**2 * statistics[:, -1].sum():
            break
    return adaptation


def choose_tau(
    model: Model,
    examples: Sequence[TranscribedLine],
    held_out: Sequence[TranscribedLine],
    steps: Collection[str],
) -> float:
    """The τ of `TAUS` that makes the held-out lines most likely, after one update from the examples."""
    if "map" not in steps:
        return TAU
    statistics = gather(model, examples).emission

    def fit(tau: float) -> tuple[int, float]:
        held = gather(estimate(gaussians_of(model), statistics, steps, tau).apply(model), held_out)
        return held.lines, held.log_likelihood

    return max(TAUS, key=fit)


def check_fit(model: Model, scores: np.ndarray, text: str) -> None:
    """Raise InputError unless `text` explains the (frames, states) scores far better than its reverse does.

    An alignment nearly always exists, so finding one proves nothing. A text's loss is how far its Viterbi
    score lies below that of the best state of each frame. The ratio of two losses suits any kind of model.
    """

    def loss(transcript: str) -> float:
        chain, unpruned = model.topology.chain(transcript), Beams(np.inf, np.inf)
        path = forward_backward(
            model.topology, lambda rows, states: rows[:, states], scores, chain, unpruned, True
        )
        return float(scores.max(axis=1).sum()) - path.log_likelihood

    forward = loss(text)
    if (
        len(text) >= _SHORTEST_CHECKED
        and text != text[::-1]
        and forward > _MOST_LOSS_RATIO * loss(text[::-1])
    ):
        raise InputError(f"the transcript {text!r} does not fit the ink. Check both.")
