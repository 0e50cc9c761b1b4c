"""Discrete distributions over one or more streams of symbols, as an emission model."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.store import Arrays, under_prefix, with_prefix
from pyhwr.features.quantize import Quantizer
from pyhwr.hmm.align import states_of
from pyhwr.hmm.emission import UpdateOptions


@dataclass(frozen=True, eq=False)
class DiscreteEmission:
    """Streams are independent given the state: a frame scores Σ weight · ln p(symbol | state)."""

    kind: ClassVar[str] = "discrete"
    subsampling: ClassVar[int] = 1

    quantizer: Quantizer | None  # None if the symbols come from another program
    sizes: np.ndarray  # (streams,) symbols in each stream
    weights: np.ndarray  # (streams,)
    log_probs: np.ndarray  # (symbols, states) float32, finite; the streams' symbols one after another

    def __post_init__(self) -> None:
        if self.sizes.min() < 1 or self.log_probs.ndim != 2 or len(self.log_probs) != self.sizes.sum():
            raise ValueError("every symbol of every stream needs a probability")
        if self.weights.shape != self.sizes.shape or not np.isfinite(self.weights).all():
            raise ValueError("every stream needs a weight")
        if not np.isfinite(self.log_probs).all():
            raise ValueError("every probability must be positive")
        if self.quantizer and not np.array_equal(self.quantizer.sizes, self.sizes):
            raise InputError(f"the codebooks have {self.quantizer.sizes} symbols, but the HMMs {self.sizes}.")

    @classmethod
    def flat(cls, quantizer: Quantizer, weights: np.ndarray, num_states: int) -> "DiscreteEmission":
        """All symbols of a stream equally likely."""
        sizes = quantizer.sizes
        uniform = np.repeat(-np.log(sizes), sizes).astype(np.float32)
        return cls(quantizer, sizes, weights, np.tile(uniform[:, None], num_states))

    @property
    def num_states(self) -> int:
        return self.log_probs.shape[1]

    @cached_property
    def offsets(self) -> np.ndarray:
        """(streams + 1,) where each stream's rows of `log_probs` begin."""
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @cached_property
    def _weighted(self) -> np.ndarray:
        return np.ascontiguousarray(self.log_probs * np.repeat(self.weights, self.sizes)[:, None], np.float32)

    def _symbols(self, features: np.ndarray) -> np.ndarray:
        streams, width = len(self.sizes), features.shape[1]
        if width == streams + 1 and (features[:, -1] == features[0, -1]).all() and features[0, -1] <= -1:
            if self.quantizer and features[0, -1] != self.quantizer.tag:
                raise InputError("the line was quantized with other codebooks. Quantize it with the model's.")
            return features[:, :-1]
        if self.quantizer and width == self.quantizer.dimension:
            return self.quantizer(features)
        if width == streams:
            return features
        wanted = f"{self.quantizer.dimension} features, or" if self.quantizer else "no codebooks, and so only"
        raise InputError(
            f"the line has {width} columns, but the model has {wanted} {streams} streams of symbols."
        )

    def prepare(self, features: np.ndarray) -> np.ndarray:
        """(frames, streams) rows of `log_probs`, from features, from tagged symbols or from plain ones."""
        if not len(features):
            raise InputError("the line has no frames.")
        symbols = self._symbols(features)
        valid = (symbols >= 0) & (symbols < self.sizes) & (symbols == np.rint(symbols))
        for frame, stream in np.argwhere(~valid)[:1]:
            raise InputError(
                f"stream {stream + 1} has the symbols 0 to {self.sizes[stream] - 1}, but the line holds "
                f"{symbols[frame, stream]:g}. Quantize it with the model's codebooks, and do not compress it."
            )
        return np.ascontiguousarray(symbols + self.offsets[:-1], np.int32)

    def score(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        from pyhwr.hmm import discrete_kernels  # loading the compiler takes longer than re-estimation

        return discrete_kernels.score(frames, states, self._weighted)

    def new_statistics(self) -> np.ndarray:
        """(symbols, states) expected counts."""
        return np.zeros(self.log_probs.shape)

    def accumulate(
        self, statistics: np.ndarray, frames: np.ndarray, states: np.ndarray, posteriors: np.ndarray
    ) -> None:
        from pyhwr.hmm import discrete_kernels

        discrete_kernels.accumulate(statistics, frames, states, posteriors)

    def updated(self, statistics: np.ndarray, options: UpdateOptions) -> "DiscreteEmission":
        log_probs, seen = self.log_probs.copy(), statistics.any(axis=0)
        for first, stop in pairwise(self.offsets):
            counts = statistics[first:stop, seen] + options.pseudo_count
            log_probs[first:stop, seen] = np.log(counts / counts.sum(axis=0))
        return replace(self, log_probs=log_probs)

    def select(self, states: np.ndarray) -> "DiscreteEmission":
        return replace(self, log_probs=self.log_probs.take(states, axis=1))

    def arrays(self) -> Arrays:
        quantizer = with_prefix("quantizer", self.quantizer.arrays() if self.quantizer else {})
        return quantizer | {"sizes": self.sizes, "weights": self.weights, "log_probs": self.log_probs}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "DiscreteEmission":
        stored = under_prefix("quantizer", arrays)
        quantizer = Quantizer.from_arrays(stored) if stored else None
        return cls(quantizer, arrays["sizes"], arrays["weights"], arrays["log_probs"])


def parse_weights(text: str, streams: int) -> np.ndarray:
    """(streams,) weights from a list such as `1,1,0.5`, or from one number for all."""
    try:
        weights = np.broadcast_to([float(field) for field in text.split(",")], streams).copy()
    except ValueError:
        raise InputError(
            f"--stream-weights={text} must give one number, or {streams} between commas."
        ) from None
    if not (weights.any() and ((weights >= 0) & (weights <= 100)).all()):
        raise InputError(f"--stream-weights={text} must lie between 0 and 100, and not all be 0.")
    return weights


def count_alignment(counts: np.ndarray, frames: np.ndarray, alignment: np.ndarray) -> None:
    """Add a line's prepared frames to (symbols, states) counts, along its alignment from `align`."""
    if len(frames) != len(alignment):
        raise InputError(
            f"it has {len(frames)} frames, but its alignment {len(alignment)}. Align these features."
        )
    np.add.at(counts, (frames, states_of(alignment, counts.shape[1])[:, None]), 1.0)
