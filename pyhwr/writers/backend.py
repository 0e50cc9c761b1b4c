"""Telling writers apart as speaker recognition does: supervectors, nuisance attenuation and a cohort.

A supervector says how some ink departs from the background model. Much of that is only what the ink says, so
the directions in which one writer's lines differ most are shrunk. The cosine of two supervectors is then set
against the cosines that each has with the most similar writers of a cohort (adaptive S-norm).
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.hmm.gaussian import GaussianEmission

FEWEST_WRITERS, FEWEST_LINES = 5, 5  # of a cohort, and of each writer in it
_ENOUGH_WRITERS = 100
_NUISANCE_DIRECTIONS = 128
_MOST_IN_COHORT = 300
_NEAREST_SHARE, _FEWEST_NEAREST = 0.15, 8  # of the cohort
_OCCUPANCY_WEIGHT = 0.5
# A writer's own score grows with the ink on both sides. These were fitted on valid1 and UNIPEN's valid.
_USUAL_SCORE, _HALF_RELIABLE_POINTS, _LEAST_RELIABILITY = 14.0, 8000, 0.2

log = logging.getLogger(__name__)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def _quantized(rows: np.ndarray) -> np.ndarray:
    """Directions, in a byte per value."""
    return np.rint(127 * rows / np.abs(rows).max(axis=1, keepdims=True).clip(1e-12)).astype(np.int8)


class Supervector(NamedTuple):
    values: np.ndarray  # (Gaussians · (dimension + 1),) float32
    points: int  # of the ink

    @classmethod
    def of(cls, mixture: GaussianEmission, statistics: np.ndarray) -> "Supervector":
        """How far the ink pulls each mean, and how much more or less often it visits each Gaussian."""
        sums, counts = statistics[:, : mixture.means.shape[1]], statistics[:, -1:]
        pulls = (sums - counts * mixture.means) / np.sqrt(mixture.variances * (counts + 1))
        visits = np.sqrt(counts[:, 0] / counts.sum()) - np.sqrt(mixture.weights)
        values = np.concatenate([_unit(pulls.ravel()), _OCCUPANCY_WEIGHT * _unit(visits)])
        return cls(values.astype(np.float32), round(counts.sum()))


@dataclass(frozen=True, eq=False)
class BackEnd:
    mean: np.ndarray  # (values,) of the training lines
    nuisance: np.ndarray  # (directions, values) int8
    removed: np.ndarray  # (directions,) the share of each that is taken away
    cohort: np.ndarray  # (writers, values) int8: each one's mean, less `mean`

    def __post_init__(self) -> None:
        if not (
            self.nuisance.shape == (len(self.removed), len(self.mean))
            and self.cohort.shape[1] == len(self.mean)
        ):
            raise ValueError("the back end's arrays differ in shape")

    @classmethod
    def train(cls, writers: Sequence[np.ndarray]) -> "BackEnd":
        """From each writer's (lines, values) supervectors."""
        from scipy.sparse.linalg import svds

        means = np.array([lines.mean(axis=0) for lines in writers if len(lines) >= FEWEST_LINES])
        if len(means) < FEWEST_WRITERS:
            raise InputError(
                f"a back end needs {FEWEST_WRITERS} writers with {FEWEST_LINES} lines each, and there are "
                f"{len(means)}. Give more data, or do without one."
            )
        if len(means) < _ENOUGH_WRITERS:
            log.warning("With only %d writers, the verdict on strangers will be rough.", len(means))
        mean = np.concatenate(writers).mean(axis=0)
        within = np.concatenate([lines - lines.mean(axis=0) for lines in writers])
        count = min(_NUISANCE_DIRECTIONS, max(min(within.shape) // 4, 1))
        _, deviations, directions = svds(within, count, v0=np.ones(min(within.shape), np.float32))
        removed = 1 - deviations.min() / deviations.clip(1e-12)  # which leaves all as wide as the narrowest
        cohort = means[:: -(-len(means) // _MOST_IN_COHORT)] - mean
        return cls(mean, _quantized(directions), removed, _quantized(cohort))

    @cached_property
    def _directions(self) -> np.ndarray:
        return _unit(self.nuisance.astype(np.float32))

    @cached_property
    def _cohort(self) -> np.ndarray:
        return self._attenuated(self.cohort.astype(np.float32))

    def _attenuated(self, centred: np.ndarray) -> np.ndarray:
        return _unit(centred - (centred @ self._directions.T * self.removed) @ self._directions)

    def _side(self, vectors: Sequence[Supervector]) -> tuple[np.ndarray, ...]:
        """(inks, values) unit vectors; and (inks, 1) their cohort's mean and deviation, and reliability."""
        values = self._attenuated(np.array([vector.values for vector in vectors]) - self.mean)
        count = max(round(_NEAREST_SHARE * len(self.cohort)), _FEWEST_NEAREST)
        nearest = np.sort(values @ self._cohort.T, axis=1)[:, -count:]
        points = np.array([[vector.points] for vector in vectors])
        reliability = np.sqrt(points / (points + _HALF_RELIABLE_POINTS))
        return values, nearest.mean(1, keepdims=True), nearest.std(1, keepdims=True) + 1e-6, reliability

    def scores(self, enrolled: Sequence[Supervector], tested: Sequence[Supervector]) -> np.ndarray:
        """(tested, enrolled) scores. A writer's own ink gets about 1."""
        known, known_mean, known_deviation, known_reliability = self._side(enrolled)
        new, mean, deviation, reliability = self._side(tested)
        cosines = new @ known.T
        normalized = ((cosines - mean) / deviation + (cosines - known_mean.T) / known_deviation.T) / 2
        return normalized / (_USUAL_SCORE * np.maximum(reliability * known_reliability.T, _LEAST_RELIABILITY))
