"""A network as an emission model."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pyhwr.errors import InputError
from pyhwr.features.standardize import Standardizer
from pyhwr.nnet.network import SUBSAMPLING, hidden_layer
from pyhwr.store import Arrays, under_prefix, with_prefix


@dataclass(frozen=True, eq=False)
class NeuralEmission:
    """Its outputs are log-likelihoods up to a constant in each frame; the best state scores near 0."""

    kind: ClassVar[str] = "neural"
    subsampling: ClassVar[int] = SUBSAMPLING

    standardizer: Standardizer
    weights: Arrays

    @property
    def num_states(self) -> int:
        return len(self.weights["output.bias"])

    def prepare(self, features: np.ndarray) -> np.ndarray:
        if not len(features):
            raise InputError("the line has no frames.")
        return hidden_layer(self.weights, self.standardizer(features))

    def score(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        outputs = frames @ self.weights["output.weight"].T + self.weights["output.bias"]
        outputs -= outputs.max(axis=1, keepdims=True)
        outputs -= np.log(np.exp(outputs).sum(axis=1, keepdims=True))
        return outputs.take(states, axis=1)

    def arrays(self) -> Arrays:
        # Half precision halves the file, and the network was trained with even less.
        halved = {name: array.astype(np.float16) for name, array in self.weights.items()}
        return self.standardizer.arrays() | with_prefix("weights", halved)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "NeuralEmission":
        weights = {name: array.astype(np.float32) for name, array in under_prefix("weights", arrays).items()}
        return cls(Standardizer.from_arrays(arrays), weights)
