"""Global mean and variance normalisation."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.store import Arrays


@dataclass(frozen=True, eq=False)
class Standardizer:
    """Gives each feature mean 0 and variance 1. Both fields are (dimension,) float64."""

    mean: np.ndarray
    deviation: np.ndarray

    @classmethod
    def fit(cls, matrices: Iterable[np.ndarray]) -> "Standardizer":
        """Estimate from a stream of (frames, dimension) matrices. A constant feature is only centred."""
        count, origin = 0, np.zeros(0)
        for matrix in matrices:
            if not len(matrix):
                continue
            if not count:
                # Sums about the first frame keep the digits of a feature such as 10000 ± 0.001.
                origin = matrix[0].astype(np.float64)
                sums = np.zeros((2, len(origin)))
            if matrix.shape[1] != len(origin):
                raise InputError(f"lines have both {len(origin)} and {matrix.shape[1]} features.")
            shifted = matrix - origin
            sums += shifted.sum(axis=0), np.einsum("td,td->d", shifted, shifted)
            count += len(matrix)
        if not count:
            raise InputError("there are no frames to estimate the features' mean and variance from.")
        mean, square = sums / count
        deviation = np.sqrt(np.maximum(square - mean**2, 0))
        return cls(origin + mean, np.where(deviation > 0, deviation, 1.0))

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """(frames, dimension) float32."""
        if features.shape[1] != len(self.mean):
            raise InputError(
                f"the line has {features.shape[1]} features, but the model takes {len(self.mean)}. "
                "Compute them with the model's front end."
            )
        if not np.isfinite(features).all():
            raise InputError("the line's features hold NaN or infinity. Compute them again.")
        return np.ascontiguousarray((features - self.mean) / self.deviation, np.float32)

    def arrays(self) -> Arrays:
        return {"feature_mean": self.mean, "feature_deviation": self.deviation}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Standardizer":
        return cls(arrays["feature_mean"], arrays["feature_deviation"])
