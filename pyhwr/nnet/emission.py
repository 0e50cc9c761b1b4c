"""A network as an emission model."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.store import Arrays, under_prefix, with_prefix
from pyhwr.features.standardize import Standardizer
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.nnet.network import SUBSAMPLING, hidden_layer


@dataclass(frozen=True, eq=False)
class NeuralEmission:
    """Its outputs are log-likelihoods up to a constant in each frame; the best state scores near 0.

    For writer profiles, it can carry Gaussians for the same states, over a projection of the last hidden
    layer. What adapting them adds to their log-likelihood is then added to the network's, times
    `gaussian_weight`. So without a profile they change nothing, and are not even scored.
    """

    kind: ClassVar[str] = "neural"
    subsampling: ClassVar[int] = SUBSAMPLING

    standardizer: Standardizer
    weights: Arrays  # with `projection`, (units, dimension), if there are Gaussians
    gaussians: GaussianEmission | None = None
    gaussian_weight: float = 0.0
    adapted: GaussianEmission | None = None

    @property
    def num_states(self) -> int:
        return len(self.weights["output.bias"])

    def hidden(self, features: np.ndarray) -> np.ndarray:
        if not len(features):
            raise InputError("the line has no frames.")
        return hidden_layer(self.weights, self.standardizer(features))

    def prepare(self, features: np.ndarray) -> np.ndarray:
        """(frames, states + dimension): the network's scores, then any Gaussians' features."""
        hidden = self.hidden(features)
        outputs = hidden @ self.weights["output.weight"].T + self.weights["output.bias"]
        outputs -= outputs.max(axis=1, keepdims=True)
        outputs -= np.log(np.exp(outputs).sum(axis=1, keepdims=True))
        if self.gaussians is None:
            return outputs
        return np.hstack([outputs, self.gaussians.prepare(hidden @ self.weights["projection"])])

    def gaussian_frames(self, frames: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(frames[:, self.num_states :])

    def score(self, frames: np.ndarray, states: np.ndarray) -> np.ndarray:
        scores = frames.take(states, axis=1)
        if self.adapted and self.gaussians:
            projected = self.gaussian_frames(frames)
            gain = self.adapted.score(projected, states) - self.gaussians.score(projected, states)
            scores += self.gaussian_weight * gain
        return scores

    def adaptable(self) -> GaussianEmission:
        if not (gaussians := self.adapted or self.gaussians):
            raise InputError("the network has no Gaussians to adapt. Add them with pyhwr nnet-add-gaussians.")
        return gaussians

    def new_statistics(self) -> np.ndarray:
        return self.adaptable().new_statistics()

    def accumulate(
        self, statistics: np.ndarray, frames: np.ndarray, states: np.ndarray, posteriors: np.ndarray
    ) -> None:
        self.adaptable().accumulate(statistics, self.gaussian_frames(frames), states, posteriors)

    def adapted_to(self, gaussians: GaussianEmission) -> "NeuralEmission":
        return replace(self, adapted=gaussians)

    def arrays(self) -> Arrays:
        # Half precision halves the file, and the network was trained with even less.
        halved = {name: array.astype(np.float16) for name, array in self.weights.items()}
        arrays = self.standardizer.arrays() | with_prefix("weights", halved)
        for name, part in (("gaussians", self.gaussians), ("adapted", self.adapted)):
            arrays |= with_prefix(name, part.arrays() if part else {})
        return arrays | {"gaussian_weight": np.array(self.gaussian_weight)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "NeuralEmission":
        weights = {name: array.astype(np.float32) for name, array in under_prefix("weights", arrays).items()}
        parts = (under_prefix(name, arrays) for name in ("gaussians", "adapted"))
        gaussians, adapted = (GaussianEmission.from_arrays(part) if part else None for part in parts)
        return cls(
            Standardizer.from_arrays(arrays), weights, gaussians, float(arrays["gaussian_weight"]), adapted
        )
