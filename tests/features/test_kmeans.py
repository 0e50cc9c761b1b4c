import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhwr.features.kmeans import NearestCentre, kmeans, lloyd, sample_rows


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


@given(st.integers(0, 70), st.integers(1, 40), st.integers(1, 26))
def test_the_nearest_centre_is_that_of_brute_force(count, size, dimension):
    points, centres = normal(count, dimension), normal(size, dimension, seed=1)
    labels, distances = NearestCentre(centres)(points)
    table = np.square(points[:, None] - centres).sum(axis=2)
    np.testing.assert_allclose(table[np.arange(count), labels], table.min(axis=1), atol=1e-5)
    np.testing.assert_allclose(distances, table.min(axis=1), rtol=1e-5, atol=1e-5)


def test_passes_equal_scikit_learns():
    cluster = pytest.importorskip("sklearn.cluster")
    points, weights = normal(500, 5), np.arange(500) % 3 + 1
    peer = cluster.KMeans(13, init=points[:13], max_iter=4, tol=0).fit(points, sample_weight=weights)
    np.testing.assert_allclose(lloyd(points, weights, points[:13], 4), peer.cluster_centers_, atol=1e-5)


def test_an_empty_cluster_moves_to_the_worst_served_point():
    points = np.array([[0], [1], [10]], np.float32)
    assert lloyd(points, np.ones(3), np.array([[0], [100]], np.float32), 2).tolist() == [[0.5], [10]]


def test_few_distinct_points_are_their_own_centres():
    assert kmeans(np.array([[1.0], [0.0], [-0.0], [1.0]]), 5).tolist() == [[0], [1]]


def test_repeated_points_waste_no_centre():
    points = np.concatenate([np.zeros((900, 3), np.float32), normal(100, 3)])
    assert len(np.unique(NearestCentre(kmeans(points, 20))(points)[0])) == 20


def test_the_sample_is_uniform_and_in_random_order():
    matrices = np.arange(100_000).reshape(200, 500, 1)
    sample = sample_rows(matrices, 2000).ravel()
    assert len(set(sample)) == 2000
    assert np.abs(np.bincount(sample[:1000] // 25_000) - 250).max() < 50
    assert sorted(sample_rows(matrices[:2], 2000).ravel()) == list(range(1000))
