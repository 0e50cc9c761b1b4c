import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import norm

from pyhwr.base.errors import InputError
from pyhwr.features.standardize import Standardizer
from pyhwr.hmm.emission import UpdateOptions
from pyhwr.hmm.gaussian import GaussianEmission


def mixtures(rng, sizes, dimension):
    offsets = np.cumsum([0, *sizes])
    weights = np.concatenate([rng.dirichlet(np.ones(size)) for size in sizes])
    shape = (offsets[-1], dimension)
    unit = Standardizer(np.zeros(dimension), np.ones(dimension))
    return GaussianEmission(unit, offsets, weights, rng.normal(size=shape), rng.uniform(0.05, 2, shape))


def weighted_densities(emission, frames, state):
    rows = slice(*emission.offsets[state : state + 2])
    densities = norm.logpdf(frames[:, None], emission.means[rows], np.sqrt(emission.variances[rows]))
    return densities.sum(axis=2) + np.log(emission.weights[rows])


@pytest.mark.parametrize("count", [1, 16, 17, 150])
def test_scores_and_statistics_follow_the_equations(count):
    rng = np.random.default_rng(count)
    emission = mixtures(rng, [1, 3, 4, 9, 32], 7)
    frames = emission.prepare(2 * rng.normal(size=(count, 7)))
    states = np.array([4, 0, 2, 2, 1, 3])
    densities = [weighted_densities(emission, frames, state) for state in states]
    expected = np.column_stack([logsumexp(each, axis=1) for each in densities])
    np.testing.assert_allclose(emission.score(frames, states), expected, rtol=1e-5, atol=1e-4)

    posteriors = rng.dirichlet(np.ones(len(states)), count).astype(np.float32)
    statistics, plain = emission.new_statistics(), emission.new_statistics()
    emission.accumulate(statistics, frames, states, posteriors)
    terms = np.column_stack([frames, frames**2, np.ones(count)])
    for state, each, posterior in zip(states, densities, posteriors.T, strict=True):
        plain[slice(*emission.offsets[state : state + 2])] += (softmax(each, axis=1).T * posterior) @ terms
    np.testing.assert_allclose(statistics, plain, rtol=1e-3, atol=5e-3)


def test_floors_hold_and_a_state_without_data_stays():
    rng = np.random.default_rng(0)
    emission = mixtures(rng, [1, 2, 2], 2)
    frames = emission.prepare(np.column_stack([np.ones(100), rng.normal(size=100)]))
    statistics = emission.new_statistics()
    emission.accumulate(statistics, frames, np.array([0]), np.ones((100, 1), np.float32))
    emission.accumulate(statistics, frames[:1], np.array([1]), np.ones((1, 1), np.float32))
    updated = emission.updated(statistics, UpdateOptions(variance_floor=0.07))
    np.testing.assert_allclose(updated.variances[0], [0.07, frames[:, 1].var()], rtol=1e-5)
    np.testing.assert_allclose(updated.means[1:], emission.means[1:], rtol=1e-6)
    assert emission.updated(statistics, UpdateOptions(gaussians=32, min_frames=20)).sizes.tolist() == [
        5,
        2,
        2,
    ]


def test_splitting_keeps_each_mixtures_weight_and_mean():
    emission = mixtures(np.random.default_rng(1), [1, 3, 2], 4)
    grown = emission.split(np.array([4, 2, 7]))
    assert grown.sizes.tolist() == [4, 3, 7]

    def moments(model):
        terms = np.column_stack([model.means, np.ones(len(model.means))])
        return np.add.reduceat(model.weights[:, None] * terms, model.offsets[:-1])

    np.testing.assert_allclose(moments(grown), moments(emission))
    assert len(np.unique(grown.means, axis=0)) == 14


@pytest.mark.parametrize(
    ("features", "cause"), [(np.zeros((3, 5)), "5 features"), (np.full((3, 2), np.nan), "NaN")]
)
def test_unfit_features_are_refused(features, cause):
    with pytest.raises(InputError, match=cause):
        mixtures(np.random.default_rng(0), [1], 2).prepare(features)
