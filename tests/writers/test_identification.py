import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

from pyhwr.base.errors import InputError
from pyhwr.ink.ink import Ink
from pyhwr.writers.background import RELEVANCE, Background
from pyhwr.writers.features import point_features
from pyhwr.writers.options import THRESHOLD, FeatureSet


@pytest.mark.parametrize("kind", FeatureSet)
def test_features_ignore_the_place_on_the_board_and_the_clock(kind, write):
    [line] = write("ann", 0, 1)
    ink = Ink(line.ink.xy.round(), line.ink.starts, (line.ink.time * 1024).round() / 1024)
    elsewhere = Ink(ink.xy + np.array([5000, -3000]), ink.starts, ink.time + 86400)
    np.testing.assert_allclose(point_features(elsewhere, kind), point_features(ink, kind), atol=1e-4)


def test_only_the_device_features_see_size_and_time(write):
    [line] = write("bob", 0, 1)
    smaller = line.ink.moved_to(line.ink.xy / 1024)
    untimed = Ink(smaller.xy, smaller.starts)
    portable, device = (point_features(line.ink, kind) for kind in (FeatureSet.portable, FeatureSet.device))
    np.testing.assert_allclose(point_features(untimed, FeatureSet.portable), portable, atol=1e-4)
    np.testing.assert_allclose(point_features(smaller, FeatureSet.device)[:, -6:] * 32, device[:, -6:], 1e-4)
    assert len(device) == len(line.ink.xy)
    with pytest.raises(InputError, match="no time stamps"):
        point_features(untimed, FeatureSet.device)


@pytest.mark.parametrize("kind", FeatureSet)
def test_degenerate_ink_gives_finite_features_or_a_message(kind):
    for strokes in ([], [[(1, 1, 0)]], [[(0, 0, 0), (9, 0, 1)]]):
        with pytest.raises(InputError):
            point_features(Ink.from_strokes(strokes), kind)
    stuttering = [[(0, 0, 1.0), (0, 0, 1.0), (1, 3, 1.2), (2, 0, 1.1)], [(3, 3, 2.0)]]
    for strokes in (stuttering, [[(0, 0, 0)], [(0, 5, 1)]]):
        assert np.isfinite(point_features(Ink.from_strokes(strokes), kind)).all()


def test_em_finds_the_clusters():
    rng, centres = np.random.default_rng(0), np.array([[-6.0, 7], [7, -9]])
    points = centres[rng.choice(2, 3000, p=[0.3, 0.7])] + rng.normal(size=(3000, 2))
    mixture = Background.train(points, FeatureSet.portable, 2).mixture
    order = mixture.weights.argsort()
    found = mixture.means * mixture.standardizer.deviation + mixture.standardizer.mean
    np.testing.assert_allclose(found[order], centres, atol=0.1)
    np.testing.assert_allclose(mixture.weights[order], [0.3, 0.7], atol=0.03)


def test_signature_and_ratio_equal_the_plain_equations(system, write):
    background = system.backgrounds[FeatureSet.portable]
    mixture, (enrolled, tested) = background.mixture, (background.frames(x.ink) for x in write("ann", 0, 2))

    def joint(frames, means):
        return np.log(mixture.weights) + norm.logpdf(frames[:, None], means, mixture.variances**0.5).sum(
            axis=2
        )

    shares = np.exp(
        joint(enrolled, mixture.means) - logsumexp(joint(enrolled, mixture.means), 1, keepdims=True)
    )
    means = (shares.T @ enrolled + RELEVANCE * mixture.means) / (shares.sum(axis=0)[:, None] + RELEVANCE)
    ratio = (logsumexp(joint(tested, means), 1) - logsumexp(joint(tested, mixture.means), 1)).mean()
    gmm = background.writer_gmm([enrolled])
    np.testing.assert_allclose(gmm.means, means, atol=1e-3)
    assert background.rank({"ann": gmm}, [tested])[0].ratio == pytest.approx(ratio, abs=1e-3)


@pytest.mark.parametrize("kind", FeatureSet)
def test_writers_are_known_and_a_stranger_is_not(kind, system, write):
    background = system.backgrounds[kind]
    frames = {name: [background.frames(x.ink) for x in write(name, 0, 12)] for name in ("ann", "bob", "eve")}
    known = {name: background.writer_gmm(frames[name][:8]) for name in ("ann", "bob")}
    for name in known:
        assert {background.rank(known, [line])[0].writer for line in frames[name][8:]} == {name}
        assert background.rank(known, frames[name][8:])[0].score > THRESHOLD
    assert background.rank(known, frames["eve"][8:])[0].score < THRESHOLD
