import numpy as np
import pytest
from scipy.special import expit

from pyhwr.nnet.network import _lstm


@pytest.mark.parametrize("cells", [1, 4, 7, 18])
def test_the_kernel_follows_the_equations_at_any_size(cells):
    rng = np.random.default_rng(cells)
    driven, recurrent = (rng.standard_normal((rows, 4 * cells), np.float32) / 2 for rows in (9, cells))
    hidden, cell, expected = np.zeros(cells), np.zeros(cells), []
    for row in driven:
        admit, keep, candidate, emit = np.split(row + hidden @ recurrent, 4)
        cell = expit(keep) * cell + expit(admit) * np.tanh(candidate)
        expected.append(hidden := expit(emit) * np.tanh(cell))
    np.testing.assert_allclose(_lstm(driven.copy(), recurrent), expected, atol=1e-4)
