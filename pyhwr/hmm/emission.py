"""The interface of emission models. A plug-in implements `Emission`, or `TrainableEmission`."""

from dataclasses import dataclass
from typing import ClassVar, Protocol, Self, runtime_checkable

import numpy as np

from pyhwr.base.store import Arrays


class Emission(Protocol):
    """Scores frames against HMM states. The aligner and the decoder need nothing else.

    For Baum-Welch training, a class adds `flat`, `new_statistics`, `accumulate`, `updated` and `select`.
    """

    kind: ClassVar[str]  # its name in model files, and that of its entry point

    @property
    def num_states(self) -> int:
        """How many HMM states it scores."""

    @property
    def subsampling(self) -> int:
        """How many rows of features make one frame."""

    def prepare(self, features: np.ndarray) -> np.ndarray:
        """A line's (rows, dimension) features in the form that `score` takes, one row per frame."""

    def score(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        """(frames, states) float32 log-likelihoods, for any run of prepared frames and any int64 states."""

    def arrays(self) -> Arrays:
        """Its parameters, as they are stored."""

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The inverse of `arrays`."""


class FeatureMoments(Protocol):
    """Of all training frames, for a class method `flat(features, num_states)`. Both are (dimension,)."""

    @property
    def mean(self) -> np.ndarray: ...

    @property
    def deviation(self) -> np.ndarray: ...


@dataclass(frozen=True)
class UpdateOptions:
    """Settings of one re-estimation. Each kind of emission model reads those that concern it."""

    variance_floor: float = 0.15  # as a fraction of the feature's global variance
    gaussians: int = 0  # split each state's mixture up to this size
    min_frames: float = 20.0  # for each Gaussian, after splitting
    seed: int = 0
    pseudo_count: float = 0.01  # added to the count of every symbol in every state


@runtime_checkable
class CountingEmission(Emission, Protocol):
    """An emission model that gathers statistics. They are one array, and add up."""

    def new_statistics(self) -> np.ndarray:
        """Zeros, in float64."""

    def accumulate(
        self, statistics: np.ndarray, frames: np.ndarray, states: np.ndarray, posteriors: np.ndarray
    ) -> None:
        """Add prepared frames, which belong to the states with (frames, states) float32 probabilities."""


@runtime_checkable
class TrainableEmission(CountingEmission, Protocol):
    """An emission model that Baum-Welch can train."""

    def updated(self, statistics: np.ndarray, options: UpdateOptions) -> Self:
        """The model that fits the statistics best. A state with no data stays as it is."""

    def select(self, states: np.ndarray) -> Self:
        """A model whose states are copies of these."""
