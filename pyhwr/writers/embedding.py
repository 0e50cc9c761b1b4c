"""A writer embedding for one line, as x-vectors are for speech, and the odds that two inks are by one hand.

A convolutional network reads the pen's path, and the mean and deviation of its last layer give a vector. A
writer's lines scatter around the writer's own vector, and short ones scatter more (spherical PLDA).
"""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.store import Arrays, Format
from pyhwr.features.normalize.clean import remove_spikes
from pyhwr.features.normalize.resample import resample
from pyhwr.ink.ink import Ink
from pyhwr.ink.strokes import pen_steps, stroke_heights, usual_height
from pyhwr.nnet.network import convolve, hidden_layer
from pyhwr.writers.options import THRESHOLD

FORMAT = Format("writer model", 1)
SHIPPED = Path(__file__).parents[1] / "models" / "writers.hwr"
STEP = 0.14  # between the path's points, in usual stroke heights
_LONGEST_MOVE = 16  # points with the pen up; a wide gap or a late dot says nothing more
_ODDS_PER_SCORE = 3.0
_SLOPED = 10.0  # a line this many stroke heights wide shows its slope


def levelled(ink: Ink) -> Ink:
    """A line along y = 0, in its usual stroke height. Its slant and its widths stay."""
    ink = remove_spikes(ink)
    heights = stroke_heights(ink, pen_steps(ink))
    if not heights.max(initial=0) > 1e-3 * np.ptp(ink.xy, axis=0).max(initial=0):
        raise InputError("a dot or a dash says nothing about its writer.")
    ink = ink.moved_to((ink.xy - ink.xy[0]) / usual_height(heights))
    path = resample(ink, STEP)
    centre = np.median(drawn := path.xy[path.pen_down], axis=0)
    x, y = (drawn - drawn.mean(axis=0)).T
    turn = np.exp(-1j * np.arctan2(x @ y, x @ x + len(x) * _SLOPED**2 / 12))
    points = (ink.xy - centre) @ [1, 1j] * turn
    return ink.moved_to(np.column_stack([points.real, points.imag]))


def path_features(ink: Ink) -> np.ndarray:
    """(points, 7) of a levelled line: the pen's state, height, direction and turn. No time is used."""
    path = resample(ink, STEP)
    steps = np.diff(path.xy, axis=0, prepend=path.xy[:1]) @ [1, 1j] / STEP
    turns = steps * np.roll(steps, 1).conj()
    columns = [2.0 * path.pen_down - 1, np.diff(path.stroke, prepend=0) != 0, path.xy[:, 1].clip(-3, 3)]
    features = np.column_stack([*columns, steps.real, steps.imag, 1 - turns.real, 2 * turns.imag])
    places = np.arange(len(features))
    since_down = places - np.maximum.accumulate(np.where(path.pen_down, places, 0))
    return features[since_down <= _LONGEST_MOVE].clip(-4, 4).astype(np.float32)


class Hand(NamedTuple):
    """What some ink says about its writer. The hands of several lines add up, field by field.

    total: (..., dimension) the lines' vectors, each times its weight. weight: (...,) 1 for a very long line.
    """

    total: np.ndarray
    weight: np.ndarray

    @classmethod
    def stacked(cls, hands: Iterable["Hand"]) -> "Hand":
        """A row for each, of at least one."""
        return cls(*map(np.array, zip(*hands, strict=True)))

    def as_column(self) -> "Hand":
        """So that each row is compared with every row of another."""
        return Hand(self.total[:, None], self.weight[:, None])

    def summed(self) -> "Hand":
        return Hand(self.total.sum(axis=0), self.weight.sum(axis=0))

    def take(self, index: np.ndarray | np.integer | slice) -> "Hand":
        return Hand(self.total[index], self.weight[index])


@dataclass(frozen=True)
class Scoring:
    """Variances are in that of a very long line around its writer. Costs are in nats, as `log_odds` gives."""

    between: float = 2.0  # the variance of writers
    occasion: float = 0.15  # the variance that all lines of one occasion and subject share
    half_weight_points: float = 440.0  # a line of so many points has half the weight of a very long one
    scale: float = 0.15  # the dimensions are far from independent
    same_writer: float = 0.0  # log odds above which two groups of lines are one writer's
    known_writer: float = 0.0  # and above which ink is an enrolled writer's
    identification_margin: float = 0.0  # added to that for ink that is judged with no other hand beside it
    turn_cost: float = 1.0  # for a change of writer between two lines
    colour_share: float = 0.3  # what is left of that cost if the pen's colour changes too
    absent_cost: float = 2.0  # for giving a line to an enrolled writer who has no group of lines
    least_weight: float = 0.5  # less ink than this makes no further writer


@dataclass(frozen=True, eq=False)
class WriterModel:
    weights: Arrays
    scoring: Scoring = field(default_factory=Scoring)

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.weights["embed.weight"].tobytes()).hexdigest()[:16]

    def vector(self, ink: Ink) -> tuple[np.ndarray, int]:
        """The unit vector of one upright line with y up, and its number of points."""
        features = path_features(levelled(ink))
        wide = convolve(hidden_layer(self.weights, features), self.weights, "wide")
        pooled = np.concatenate([wide.mean(axis=0), np.sqrt(wide.var(axis=0) + 1e-4)])
        vector = self.weights["embed.weight"] @ pooled + self.weights["embed.bias"]
        return vector / np.linalg.norm(vector), len(features)

    def hands_of(self, vectors: np.ndarray, points: np.ndarray) -> Hand:
        weights = points / (points + self.scoring.half_weight_points)
        return Hand(vectors * weights[:, None], weights)

    def hands(self, lines: Sequence[Ink]) -> Hand:
        """A row for each line. One that says nothing has no weight."""
        vectors, points = np.zeros((len(lines), len(self.weights["embed.bias"]))), np.zeros(len(lines))
        for number, ink in enumerate(lines):
            with suppress(InputError):
                vectors[number], points[number] = self.vector(ink)
        return self.hands_of(vectors, points)

    def log_odds(self, first: Hand, second: Hand) -> np.ndarray:
        """That one person wrote both, against two. The two broadcast against each other."""
        scoring, dimension = self.scoring, first.total.shape[-1]
        # The vectors have unit length, and a usual line has half the greatest weight.
        unit = (scoring.between + scoring.occasion + 2) * dimension
        (gain_a, precision_a), (gain_b, precision_b) = (
            (gain := 1 / (1 + scoring.occasion * hand.weight), gain * hand.weight) for hand in (first, second)
        )
        square_a, square_b = (
            unit * g**2 * np.square(h.total).sum(-1) for g, h in ((gain_a, first), (gain_b, second))
        )
        product = unit * gain_a * gain_b * np.einsum("...d,...d->...", first.total, second.total)

        def evidence(square: np.ndarray, precision: np.ndarray) -> np.ndarray:
            posterior = precision + 1 / scoring.between
            return (square / posterior - dimension * np.log(posterior * scoring.between)) / 2

        joint = evidence(square_a + square_b + 2 * product, precision_a + precision_b)
        return scoring.scale * (joint - evidence(square_a, precision_a) - evidence(square_b, precision_b))

    def known_odds(self, ink: Hand, enrolled: Hand) -> np.ndarray:
        """(..., enrolled) the log odds of each of these writers against a stranger.

        They share one prior, or a stranger would pass more easily with every profile.
        """
        return self.log_odds(ink, enrolled) - self.scoring.known_writer - np.log(len(enrolled.weight))

    def scores(self, ink: Hand, enrolled: Hand) -> np.ndarray:
        """(..., enrolled) from 0 to 1, and `THRESHOLD` where a writer is as likely as a stranger."""
        lead = (self.known_odds(ink, enrolled) - self.scoring.identification_margin) / _ODDS_PER_SCORE
        return THRESHOLD / (THRESHOLD + (1 - THRESHOLD) * np.exp(-lead.clip(-50, 30)))


def save_writer_model(model: WriterModel, path: Path) -> None:
    halved = {name: array.astype(np.float16) for name, array in model.weights.items()}
    FORMAT.save(path, {"scoring": asdict(model.scoring)}, halved, compress=("",))


@cache
def load_writer_model(path: Path = SHIPPED) -> WriterModel:
    with FORMAT.open(path) as (header, arrays):
        weights = {name: array.astype(np.float32) for name, array in arrays.items()}
        return WriterModel(weights, Scoring(**header["scoring"]))
