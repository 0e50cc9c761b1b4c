"""The universal background model, and the writers' mixtures that are adapted from it."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.base.store import Arrays, Format, Header, under_prefix, with_prefix
from pyhwr.features.standardize import Standardizer
from pyhwr.hmm.adapt import map_means
from pyhwr.hmm.emission import UpdateOptions
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.ink.ink import Ink
from pyhwr.writers.backend import BackEnd, Supervector
from pyhwr.writers.features import point_features
from pyhwr.writers.options import FeatureSet

FORMAT = Format("background", 1)
RELEVANCE = 16.0  # τ of a writer's mixture, in points
_VARIANCE_FLOOR = 0.02
_PASSES, _FINAL_PASSES = 3, 8
_PARTS = 4
_LEAST_USUAL = 0.2  # of the ratio of the enrolled ink itself; it matters when that is only a line or two
_ONLY_STATE = np.zeros(1, np.int64)


def _statistics(mixture: GaussianEmission, frames: np.ndarray) -> np.ndarray:
    statistics = mixture.new_statistics()
    mixture.accumulate(statistics, frames, _ONLY_STATE, np.ones((len(frames), 1), np.float32))
    return statistics


class WriterGmm(NamedTuple):
    """The background model, adapted to one writer."""

    means: np.ndarray  # (Gaussians, dimension) of the background, MAP-adapted
    usual_ratio: float  # the log-likelihood ratio per point that new ink of this writer gets
    supervector: Supervector | None = None  # profiles of version 1 have none


class Match(NamedTuple):
    writer: str
    ratio: float  # log-likelihood ratio to the background, per point
    score: float  # about 1 for the writer's own ink: the back end's score, or else ratio / usual ratio


@dataclass(frozen=True, eq=False)
class Background:
    """How people write at large: one mixture over point features."""

    feature_set: FeatureSet
    mixture: GaussianEmission
    backend: BackEnd | None = None  # without one, writers are ranked by their ratios, as in the paper
    embedding: bool = False  # the writer embedding takes the place of both

    def __post_init__(self) -> None:
        if self.backend and len(self.backend.mean) != self.mixture.means.size + len(self.mixture.means):
            raise ValueError("the back end does not fit the mixture")

    @classmethod
    def train(cls, features: np.ndarray, feature_set: FeatureSet, gaussians: int) -> "Background":
        """Fit (points, dimension) features by EM, doubling the mixture as it goes."""
        mixture = GaussianEmission.flat(Standardizer.fit([features]), 1)
        frames = mixture.prepare(features)
        sizes = [min(2**power, gaussians) for power in range(1, (gaussians - 1).bit_length() + 1)]
        for size in [*np.repeat(sizes, _PASSES), *[0] * _FINAL_PASSES]:
            mixture = mixture.updated(_statistics(mixture, frames), UpdateOptions(_VARIANCE_FLOOR, size))
        return cls(feature_set, mixture)

    def frames(self, ink: Ink) -> np.ndarray:
        """(points, dimension) standardised features of a line."""
        return self.mixture.prepare(point_features(ink, self.feature_set))

    def writer_gmm(self, lines: Sequence[np.ndarray]) -> WriterGmm:
        """From the `frames` of one writer's lines. Each quarter is scored by a mixture of the other three.

        An unusual hand gets high ratios, and so do all hands that are a little like it. One threshold suits
        all writers only when it is taken relative to what is usual for each.
        """
        frames = np.concatenate(lines)
        parts = np.array_split(frames, _PARTS)
        statistics = [_statistics(self.mixture, part) for part in parts]
        total = np.sum(statistics, axis=0)

        def means(counted: np.ndarray) -> np.ndarray:
            return map_means(self.mixture.means, counted, RELEVANCE).astype(np.float32)

        pairs = zip(parts, statistics, strict=True)
        held_out = sum(self.ratios([means(total - own)], [part]).item() for part, own in pairs)
        least = _LEAST_USUAL * self.ratios([means(total)], [frames]).item()
        usual = max(held_out, least, 1e-3) / len(frames)
        return WriterGmm(means(total), usual, Supervector.of(self.mixture, total))

    def ratios(self, writers: Sequence[np.ndarray], lines: Sequence[np.ndarray]) -> np.ndarray:
        """(lines, writers) log-likelihood ratios to the background, summed over each line's `frames`."""
        states = np.arange(len(writers) + 1)
        copies = self.mixture.select(np.zeros_like(states))
        mixtures = replace(copies, means=np.concatenate([self.mixture.means, *writers]))
        totals = np.array([mixtures.score(frames, states).sum(axis=0, dtype=np.float64) for frames in lines])
        return totals[:, 1:] - totals[:, :1]

    def supervector(self, lines: Sequence[np.ndarray]) -> Supervector:
        return Supervector.of(self.mixture, _statistics(self.mixture, np.concatenate(lines)))

    def _uses_backend(self, writers: Sequence[WriterGmm]) -> bool:
        return self.backend is not None and all(writer.supervector for writer in writers)

    def compare(
        self, writers: Sequence[WriterGmm], lines: Sequence[np.ndarray], groups: Sequence[Sequence[int]]
    ) -> tuple[np.ndarray, np.ndarray]:
        """For groups of the lines' `frames`: (groups, writers) values to rank by, and scores."""
        if self.backend and self._uses_backend(writers):
            known = [writer.supervector for writer in writers if writer.supervector]
            scores = self.backend.scores(known, [self.supervector([lines[n] for n in g]) for g in groups])
            return scores, scores
        totals = self.ratios([writer.means for writer in writers], lines)
        ratios = np.array([totals[list(g)].sum(axis=0) / sum(len(lines[n]) for n in g) for g in groups])
        return ratios, ratios / [writer.usual_ratio for writer in writers]

    def rank(self, writers: Mapping[str, WriterGmm], lines: Sequence[np.ndarray]) -> list[Match]:
        """All writers, the likeliest first, for the `frames` of lines that one person wrote."""
        known = list(writers.values())
        (order,), (scores,) = self.compare(known, lines, [range(len(lines))])
        ratios = order
        if self._uses_backend(known):
            ratios = self.ratios([writer.means for writer in known], lines).sum(axis=0) / sum(map(len, lines))
        matches = list(map(Match, writers, ratios.tolist(), scores.tolist()))
        return [matches[n] for n in np.argsort(-order, kind="stable")]

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.mixture.means.tobytes()).hexdigest()[:16]

    def pack(self) -> tuple[Header, Arrays]:
        backend = with_prefix("backend", asdict(self.backend)) if self.backend else {}
        return {"features": self.feature_set} | (
            {"embedding": True} if self.embedding else {}
        ), self.mixture.arrays() | backend

    @classmethod
    def unpack(cls, header: Header, arrays: Arrays) -> "Background":
        backend = BackEnd(**parts) if (parts := under_prefix("backend", arrays)) else None
        mixture = GaussianEmission.from_arrays(arrays)
        return cls(FeatureSet(header["features"]), mixture, backend, bool(header.get("embedding")))


def save_background(background: Background, path: Path | str) -> None:
    FORMAT.save(path, *background.pack())


def load_background(path: Path | str) -> Background:
    with FORMAT.open(path) as (header, arrays):
        return Background.unpack(header, arrays)
