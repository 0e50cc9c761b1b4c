"""Mixtures of diagonal Gaussians as an emission model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from pyhwr.base.store import Arrays
from pyhwr.features.standardize import Standardizer
from pyhwr.hmm.emission import UpdateOptions

_MIN_OCCUPANCY = 2.0  # frames; a Gaussian with fewer is dropped
_SPLIT_OFFSET = 0.2  # standard deviations


@dataclass(frozen=True, eq=False)
class GaussianEmission:
    """A mixture for each state, over standardised features. State s owns rows `offsets[s]:offsets[s + 1]`."""

    kind: ClassVar[str] = "gaussian"
    subsampling: ClassVar[int] = 1

    standardizer: Standardizer
    offsets: np.ndarray  # (states + 1,) int64
    weights: np.ndarray  # (Gaussians,)
    means: np.ndarray  # (Gaussians, dimension)
    variances: np.ndarray  # (Gaussians, dimension)

    def __post_init__(self) -> None:
        shape = (self.offsets[-1], len(self.standardizer.mean))
        if not (self.means.shape == self.variances.shape == shape and self.weights.shape == shape[:1]):
            raise ValueError("the Gaussians' arrays differ in shape")
        if self.offsets[0] or (self.sizes < 1).any() or not (self.variances > 0).all():
            raise ValueError("every state needs a Gaussian, and every variance must be positive")

    @classmethod
    def flat(cls, standardizer: Standardizer, num_states: int) -> "GaussianEmission":
        """Every state with the global mean and variance."""
        shape = (num_states, len(standardizer.mean))
        return cls(
            standardizer, np.arange(num_states + 1), np.ones(num_states), np.zeros(shape), np.ones(shape)
        )

    @property
    def num_states(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def sizes(self) -> np.ndarray:
        """(states,) Gaussians in each mixture."""
        return np.diff(self.offsets)

    @cached_property
    def state_of_gaussian(self) -> np.ndarray:
        return np.repeat(np.arange(self.num_states), self.sizes)

    @cached_property
    def _packed(self) -> tuple[np.ndarray, np.ndarray, int]:
        """The table, its bounds and the widest mixture, as the kernels take them."""
        from pyhwr.hmm.gaussian_kernels import TILE

        means, precisions = self.means.astype(np.float64), 1 / self.variances.astype(np.float64)
        constant = (
            np.log(self.weights) + (np.log(precisions / (2 * np.pi)) - means**2 * precisions).sum(1) / 2
        )
        padded = -(-self.sizes // TILE) * TILE
        bounds = np.concatenate([[0], np.cumsum(padded)])
        table = np.zeros((bounds[-1], 2 * means.shape[1] + 1), np.float32)
        table[:, -1] = -1e30
        rows = np.arange(len(means)) + (bounds - self.offsets)[self.state_of_gaussian]
        table[rows] = np.column_stack([means * precisions, -precisions / 2, constant])
        return table, bounds, int(padded.max())

    def prepare(self, features: np.ndarray) -> np.ndarray:
        return self.standardizer(features)

    def score(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        from pyhwr.hmm import gaussian_kernels  # loading the compiler takes longer than re-estimation

        return gaussian_kernels.score(frames, states, *self._packed)

    def new_statistics(self) -> np.ndarray:
        """(Gaussians, 2 · dimension + 1): weighted sums of x, of x² and of 1."""
        return np.zeros((len(self.weights), 2 * self.means.shape[1] + 1))

    def accumulate(
        self, statistics: np.ndarray, frames: np.ndarray, states: np.ndarray, posteriors: np.ndarray
    ) -> None:
        from pyhwr.hmm import gaussian_kernels

        gaussian_kernels.accumulate(statistics, self.offsets, frames, states, posteriors, *self._packed)

    def updated(self, statistics: np.ndarray, options: UpdateOptions) -> "GaussianEmission":
        counts = statistics[:, -1]
        first, second = np.split(statistics[:, :-1] / np.maximum(counts, 1e-10)[:, None], 2, axis=1)
        enough = counts >= _MIN_OCCUPANCY
        trained = np.logical_or.reduceat(enough, self.offsets[:-1])[self.state_of_gaussian]
        kept = enough | ~trained
        owner = self.state_of_gaussian[kept]
        weights = np.where(trained, counts, self.weights)[kept]
        variances = np.maximum(second - first**2, options.variance_floor)
        fitted = GaussianEmission(
            self.standardizer,
            np.searchsorted(owner, np.arange(self.num_states + 1)),
            weights / np.bincount(owner, weights)[owner],
            np.where(trained[:, None], first, self.means)[kept].astype(np.float32),
            np.where(trained[:, None], variances, self.variances)[kept].astype(np.float32),
        )
        supported = np.add.reduceat(counts, self.offsets[:-1]) // options.min_frames
        return fitted.split(np.minimum(supported, options.gaussians).astype(int), options.seed)

    def split(self, sizes: np.ndarray, seed: int = 0) -> "GaussianEmission":
        """Grow each mixture to (states,) `sizes`, by halving its heaviest Gaussian again and again."""
        grown = self._gathered(np.arange(self.num_states), np.maximum(sizes, self.sizes))
        for state in np.flatnonzero(sizes > self.sizes).tolist():
            first = grown.offsets[state]
            # Seeded by state, so that a rounding difference in one mixture does not spread to the others.
            signs = np.random.default_rng([seed, state]).choice([-1, 1], (sizes[state], self.means.shape[1]))
            for new in range(first + self.sizes[state], grown.offsets[state + 1]):
                old = first + grown.weights[first:new].argmax()
                offset = _SPLIT_OFFSET * np.sqrt(grown.variances[old]) * signs[new - first]
                grown.weights[new] = grown.weights[old] = grown.weights[old] / 2
                grown.variances[new] = grown.variances[old]
                grown.means[new] = grown.means[old] + offset
                grown.means[old] -= offset
        return grown

    def select(self, states: np.ndarray) -> "GaussianEmission":
        return self._gathered(states, self.sizes[states])

    def _gathered(self, states: np.ndarray, sizes: np.ndarray) -> "GaussianEmission":
        """Copies of the states' mixtures, filled up to `sizes` with their last Gaussian."""
        offsets = np.concatenate([[0], np.cumsum(sizes)])
        source = np.repeat(states, sizes)
        place = np.arange(offsets[-1]) - np.repeat(offsets[:-1], sizes)
        rows = self.offsets[source] + np.minimum(place, self.sizes[source] - 1)
        return replace(
            self,
            offsets=offsets,
            weights=self.weights[rows],
            means=self.means[rows],
            variances=self.variances[rows],
        )

    def arrays(self) -> Arrays:
        mixtures = {name: getattr(self, name) for name in ("offsets", "weights", "means", "variances")}
        return self.standardizer.arrays() | mixtures

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "GaussianEmission":
        mixtures = (arrays[name] for name in ("offsets", "weights", "means", "variances"))
        return cls(Standardizer.from_arrays(arrays), *mixtures)
