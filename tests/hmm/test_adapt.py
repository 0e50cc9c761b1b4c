from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import frame_scores
from pyhwr.features.standardize import Standardizer
from pyhwr.hmm import adapt
from pyhwr.hmm.adapt import TranscribedLine
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.hmm.model import Model
from pyhwr.hmm.topology import Topology

LETTERS = "abcdefgh"


@pytest.fixture
def model():
    """Each letter has one state with two Gaussians, all far apart."""
    rng = np.random.default_rng(0)
    grid = rng.permutation([*product((-12.0, 0.0, 12.0), repeat=3)])
    means, variances = grid[:16], rng.uniform(0.5, 1.5, (16, 3))
    unit = Standardizer(np.zeros(3), np.ones(3))
    gaussians = GaussianEmission(unit, np.arange(0, 17, 2), np.full(16, 0.5), means, variances)
    return Model(None, Topology.uniform(tuple(LETTERS), 1), gaussians)


def written(means, lines, seed=0, letters=LETTERS, first_share=0.5):
    """Examples, and the Gaussian behind each of their frames."""
    rng, examples, sources = np.random.default_rng(seed), [], []
    for _ in range(lines):
        text = "".join(rng.choice([*letters], 12))
        rows = np.repeat([2 * LETTERS.index(letter) for letter in text], 5) + (rng.random(60) > first_share)
        examples.append(TranscribedLine(means[rows] + rng.normal(0, 0.5, (60, 3)), text))
        sources.append(rows)
    return examples, np.concatenate(sources)


def adapted(model, examples, steps, tau=adapt.TAU):
    return adapt.adapt(model, examples, steps, tau).apply(model).emission


def test_iterated_map_keeps_the_unadapted_mean_as_its_prior(model):
    prior, tau = model.emission.means, 10.0
    examples, sources = written(prior + 0.7, 4, letters="abcdefg")
    frames = np.concatenate([example.features for example in examples])
    expected = [
        (frames[sources == g].sum(axis=0) + tau * prior[g]) / ((sources == g).sum() + tau) for g in range(16)
    ]
    result = adapted(model, examples, {"map"}, tau)
    np.testing.assert_allclose(result.means, expected, atol=0.02)
    np.testing.assert_allclose(result.means[14:], prior[14:], atol=1e-6)
    np.testing.assert_allclose(result.weights, 0.5)


def test_mllr_is_the_optimum_that_a_general_solver_finds(model):
    gaussians = model.emission
    examples, _ = written(gaussians.means * 1.05 + np.random.default_rng(1).normal(0, 0.4, (16, 3)), 5)
    statistics = adapt.gather(model, examples).emission

    def cost(flat):
        transform = flat.reshape(3, 4)
        means = gaussians.means @ transform[:, :3].T + transform[:, 3]
        squares = statistics[:, 3:6] - 2 * means * statistics[:, :3] + statistics[:, 6:] * means**2
        return (squares / gaussians.variances).sum() + 50 * ((transform - np.eye(3, 4)) ** 2).sum()

    best = minimize(cost, np.eye(3, 4).ravel()).x.reshape(3, 4)
    np.testing.assert_allclose(adapt.mllr_transform(gaussians, statistics, 50), best, atol=1e-3)


def test_mllr_moves_letters_that_were_never_written(model):
    true = model.emission.means @ np.array([[1.1, 0.05, 0], [0, 0.9, 0], [0, 0.05, 1]]) + 0.5
    examples, _ = written(true, 60, letters="abcdef")
    assert np.abs(model.emission.means - true)[12:].max() > 1
    for steps in ({"mllr"}, {"mllr", "map"}):
        np.testing.assert_allclose(adapted(model, examples, steps).means[12:], true[12:], atol=0.15)


def test_weights_follow_the_writers_habits(model):
    examples, sources = written(model.emission.means, 5, first_share=0.9)
    counts = np.bincount(sources, minlength=16).reshape(8, 2)
    expected = (counts + adapt.WEIGHT_TAU / 2) / (counts.sum(axis=1, keepdims=True) + adapt.WEIGHT_TAU)
    np.testing.assert_allclose(adapted(model, examples, {"weights"}).weights, expected.ravel(), atol=0.02)


def test_no_usable_line_changes_nothing(model):
    result = adapted(model, [TranscribedLine(np.zeros((2, 3)), "abc")], {"mllr", "map", "weights"})
    np.testing.assert_allclose(result.means, model.emission.means, atol=1e-6)


def test_tau_is_small_for_an_unusual_writer_and_large_for_a_usual_one(model):
    taus = []
    for distance in (1.0, 0.0):
        examples, _ = written(model.emission.means + distance, 6)
        taus.append(adapt.choose_tau(model, examples[:2], examples[2:], {"map"}))
    assert taus[0] <= 1 < 8 <= taus[1]


def test_a_transcript_must_fit_its_ink(model):
    (line, other), _ = written(model.emission.means, 2)
    scores = frame_scores(model.emission, line.features)
    adapt.check_fit(model, scores, line.text)
    for text, cause in {other.text: "does not fit", "abz": "no character 'z'", "a" * 61: "too few"}.items():
        with pytest.raises(InputError, match=cause):
            adapt.check_fit(model, scores, text)


def test_a_model_without_gaussians_is_refused(model):
    class Other:
        kind, num_states = "discrete", 8

    with pytest.raises(InputError, match="a discrete model has no Gaussians"):
        adapt.adapt(replace(model, emission=Other()), [], {"map"})
