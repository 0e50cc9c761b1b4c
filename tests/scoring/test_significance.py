import numpy as np
import pytest
from scipy import stats

from pyhwr.scoring.significance import compare, rate_interval


def blocks(errors, length=50):
    return np.column_stack([errors, np.full(len(errors), length)])


def test_with_equal_lengths_the_interval_is_students():
    errors = np.random.default_rng(0).binomial(50, 0.3, size=12)
    expected = stats.ttest_1samp(errors / 50, 0).confidence_interval(0.95)
    assert rate_interval(blocks(errors))[1:] == pytest.approx(expected, abs=1e-3)


def test_the_p_value_is_that_of_trying_every_swap():
    rng = np.random.default_rng(1)
    first, second = rng.binomial(50, 0.3, size=10), rng.binomial(50, 0.25, size=10)
    exact = stats.permutation_test((first - second,), np.sum, permutation_type="samples").pvalue
    assert 0.01 < exact < 0.9
    assert compare(blocks(first), blocks(second)).p_value == pytest.approx(exact, abs=0.015)


def test_intervals_of_ten_unlike_writers_cover_the_truth():
    rng, covered = np.random.default_rng(2), 0
    for _ in range(400):
        lengths = rng.integers(200, 600, size=10)
        errors = rng.binomial(lengths, rng.beta(4, 16, size=10))
        _, low, high = rate_interval(np.column_stack([errors, lengths]), 300)
        covered += low < 0.2 < high
    assert 0.91 < covered / 400 < 0.98


def test_a_system_does_not_differ_from_itself():
    assert compare(blocks([3, 0, 9]), blocks([3, 0, 9])) == ((0, 0, 0), 0, 1)
