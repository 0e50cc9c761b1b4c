"""Scoring and grouping, on vectors that are drawn from the model's own assumptions."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from pyhwr.ink.ink import Ink
from pyhwr.ink.synthetic import synthesize
from pyhwr.writers.embedding import Hand, Scoring, WriterModel, load_writer_model
from pyhwr.writers.grouping import best_path, group_lines

DIMENSION = 64
MODEL = WriterModel({"embed.bias": np.zeros(DIMENSION)})
NOBODY = MODEL.hands([])


def hands_of(writers, points=700, seed=0):
    """A line by each of these numbered writers."""
    centres = np.random.default_rng(99).normal(size=(50, DIMENSION))
    vectors = centres[writers] + 0.8 * np.random.default_rng(seed).normal(size=(len(writers), DIMENSION))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return MODEL.hands_of(vectors, np.broadcast_to(points, len(writers)))


def grouped(writers, known=NOBODY, **options):
    return group_lines(MODEL, hands_of(writers, **options), np.ones(len(writers) - 1), known).tolist()


@pytest.mark.parametrize("seed", range(3))
def test_the_odds_are_those_of_the_gaussian_model(seed):
    rng, scoring = np.random.default_rng(seed), Scoring(between=1.5, occasion=0.3, scale=1)
    means, weights = rng.normal(0, 0.3, (2, 3)), rng.uniform(0.2, 3, 2)
    own = np.diag(scoring.between + scoring.occasion + 1 / weights)
    shared = own + scoring.between * (1 - np.eye(2))
    observed = means.T * np.sqrt((scoring.between + scoring.occasion + 2) * 3)
    expected = multivariate_normal.logpdf(observed, cov=shared) - multivariate_normal.logpdf(
        observed, cov=own
    )
    first, second = (Hand(mean * weight, weight) for mean, weight in zip(means, weights, strict=True))
    assert WriterModel({}, scoring).log_odds(first, second) == pytest.approx(expected.sum())


@pytest.mark.parametrize("seed", range(10))
def test_the_path_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    scores, costs = rng.normal(0, 2, (6, 3)), rng.uniform(0, 3, 5)
    best = max(
        product(range(3), repeat=6), key=lambda p: scores[range(6), p].sum() - costs @ (np.diff(p) != 0)
    )
    assert tuple(best_path(scores, costs)) == best


@pytest.mark.parametrize("writers", [1, 2, 4, 20])
def test_the_number_of_writers_is_found(writers):
    truth = np.tile(np.arange(writers).repeat(2), 4).tolist()
    assert grouped(truth) == truth


def test_a_line_that_says_nothing_goes_with_its_neighbours():
    points = [700, 700, 700, 700, 700, 2, 700, 700]
    assert grouped([0, 0, 0, 1, 1, 0, 1, 1], points=points) == [0, 0, 0, 1, 1, 1, 1, 1]


def test_enrolled_writers_keep_their_places_and_strangers_follow():
    known = Hand.stacked(hands_of([writer] * 8, seed=1).summed() for writer in (7, 3))
    assert grouped([5, 5, 3, 3, 9, 9, 5, 3], known) == [2, 2, 1, 1, 3, 3, 2, 1]


def test_no_line_and_one_line():
    assert not len(group_lines(MODEL, NOBODY, np.zeros(0), NOBODY)) and grouped([4]) == [0]


def test_a_vector_depends_on_neither_units_nor_times_and_a_dot_has_none():
    model, ink = load_writer_model(), synthesize("we should meet again")
    other = Ink(ink.xy / 37 + 1000, ink.starts)
    assert model.vector(ink)[0] @ model.vector(other)[0] > 0.999
    assert model.hands([Ink.from_strokes([[(0, 0)]])]).weight.tolist() == [0]
