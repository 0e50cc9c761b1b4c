from collections import Counter

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from pyhwr.lattice.algorithms import best_path, nbest
from pyhwr.lattice.lattice import Scales
from pyhwr.lattice.mbr import confusion_network
from pyhwr.lattice.reshape import linear, union
from tests.lattice.examples import all_paths, random_lattice


def expected_errors(lattice, scales, words):
    paths = all_paths(lattice)
    weights = np.exp([-scales.costs(lattice)[path].sum() for path in paths])
    errors = [Levenshtein.distance(lattice.words_on(path).tolist(), list(words)) for path in paths]
    return np.average(errors, weights=weights)


def test_the_result_may_be_no_path_of_the_lattice(execution):
    paths = {(1, 2, 6): 0.4, (4, 2, 3): 0.3, (1, 5, 3): 0.3}
    lattice = union(
        [linear(np.array(words), np.ones(3, np.int32), -np.log(p), 0) for words, p in paths.items()]
    )
    network = confusion_network(lattice, Scales())
    assert network.words.tolist() == [1, 2, 3]
    assert network.risk == pytest.approx(1)
    np.testing.assert_allclose(network.timed_words(), [(1, 0, 1, 0.7), (2, 1, 2, 0.7), (3, 2, 3, 0.6)])


def test_the_risk_bounds_the_expected_errors_and_falls(execution):
    changed, scales = 0, Scales(0.3, 0.2)
    for seed in range(15):
        lattice = random_lattice(seed, states=6)
        start, network = (confusion_network(lattice, scales, improve=improve) for improve in (False, True))
        assert start.words.tolist() == lattice.words_on(best_path(lattice, scales)).tolist()
        assert expected_errors(lattice, scales, network.words) - 1e-6 <= network.risk <= start.risk + 1e-9
        np.testing.assert_allclose(network.posterior.sum(axis=1), 1)
        changed += network.risk < start.risk
    assert changed > 3


def test_the_risk_is_exact_where_paths_do_not_merge():
    chance = np.random.default_rng(0)
    for _ in range(15):
        paths = [chance.integers(1, 4, chance.integers(5)) for _ in range(5)]
        lattice = union([linear(words, np.ones(5, np.int32), chance.random(), 0) for words in paths])
        network = confusion_network(lattice, Scales())
        assert network.risk == pytest.approx(expected_errors(lattice, Scales(), network.words), abs=1e-3)


def test_nbest_paths_need_not_differ_in_their_words():
    lattice = random_lattice(3)
    costs, found = Scales().costs(lattice), nbest(lattice, Scales(), 40, distinct=False)
    everything = sorted(costs[path].sum() for path in all_paths(lattice))
    np.testing.assert_allclose([costs[path].sum() for path in found], everything[:40])
    assert max(Counter(tuple(lattice.words_on(path)) for path in found).values()) > 1
