import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from pyhwr.base.errors import InputError
from pyhwr.lattice.algorithms import Scales, best_path, confidences, nbest, oracle, posteriors, prune
from pyhwr.lattice.export import format_openfst
from pyhwr.lattice.lattice import FINAL, CompactLattice
from tests.lattice.examples import all_paths, random_lattice

SCALES = Scales(0.3, 1.5, 0.7)


def cost(lattice, path):
    words = len(lattice.words_on(path))
    return 0.3 * lattice.acoustic_cost[path].sum() + 1.5 * lattice.graph_cost[path].sum() + 0.7 * words


@pytest.fixture(params=range(12))
def lattice(request):
    return random_lattice(request.param)


@pytest.fixture
def ranked(lattice):
    return sorted(all_paths(lattice), key=lambda path: cost(lattice, path))


def test_best_path(lattice, ranked):
    assert best_path(lattice, SCALES).tolist() == ranked[0]


def test_nbest_has_the_best_path_of_each_word_sequence(lattice, ranked):
    distinct = {}
    for path in ranked:
        distinct.setdefault(tuple(lattice.words_on(path)), path)
    for n in 3, 10_000:
        assert [path.tolist() for path in nbest(lattice, SCALES, n)] == list(distinct.values())[:n]


def test_nbest_among_very_many_ties():
    source = np.append(np.repeat(np.arange(200), 3), 200).astype(np.int32)
    target = np.where(source == 200, FINAL, source + 1)
    word = np.append(np.tile([1, 2, 2], 200), 0).astype(np.int32)
    lattice = CompactLattice(source, target, word, np.full(601, 0.1), np.zeros(601), 0 * word)
    assert len({tuple(word[path]) for path in nbest(lattice, SCALES, 20)}) == 20


@pytest.mark.parametrize("beam", [0, 4])
def test_prune_keeps_exactly_the_arcs_within_the_beam(lattice, ranked, beam):
    near = {arc for path in ranked if cost(lattice, path) <= cost(lattice, ranked[0]) + beam for arc in path}
    pruned = prune(lattice, SCALES, beam)
    assert pruned.graph_cost.tolist() == lattice.graph_cost[sorted(near)].tolist()
    assert cost(pruned, best_path(pruned, SCALES)) == cost(lattice, ranked[0])


def test_posteriors_and_confidences(lattice, ranked):
    weights = np.exp([-cost(lattice, path) for path in ranked])
    expected = np.zeros(len(lattice.word))
    at_frame = np.zeros((5, 18))
    for path, weight in zip(ranked, weights / weights.sum(), strict=True):
        expected[path] += weight
        at_frame[np.repeat(lattice.word[path], lattice.frames[path]), np.arange(18)] += weight
    np.testing.assert_allclose(posteriors(lattice, SCALES), expected)
    for arc, confidence in zip(ranked[0][:-1], confidences(lattice, SCALES), strict=False):
        frames = slice(3 * lattice.source[arc], 3 * lattice.target[arc])
        assert confidence == pytest.approx(at_frame[lattice.word[arc], frames].max())


def test_confidence_without_times_is_the_arcs_posterior(lattice, ranked):
    timeless = replace(lattice, frames=0 * lattice.frames, frame_ids=None)
    np.testing.assert_allclose(confidences(timeless, SCALES), posteriors(lattice, SCALES)[ranked[0]])


@pytest.mark.parametrize("reference", [[], [2], [1, 2, -1, 3], [4, 3, 2, 1, 1, 2, 3, 4, 4]])
@pytest.mark.parametrize("ignored", [(), (2,)])
def test_oracle(lattice, ranked, reference, ignored):
    def errors(path):
        sides = lattice.words_on(path).tolist(), reference
        return Levenshtein.distance(*([str(word) for word in side if word not in ignored] for side in sides))

    path, count = oracle(lattice, reference, ignored)
    assert path.tolist() in ranked
    assert count == errors(path) == min(map(errors, ranked))


@pytest.mark.parametrize("search", [best_path, lambda lattice, _: oracle(lattice, [1])])
def test_no_final_state(search):
    zero, one = np.zeros(1, np.int32), np.ones(1, np.int32)
    with pytest.raises(InputError, match="no path"):
        search(CompactLattice(zero, one, one, np.zeros(1), np.zeros(1), one), SCALES)


@pytest.mark.skipif(not shutil.which("fstshortestpath"), reason="OpenFst's tools are not on PATH")
@pytest.mark.parametrize("seed", range(4))
def test_best_path_agrees_with_openfst(seed):
    lattice = random_lattice(seed, words=50, states=200)
    text = format_openfst(lattice, [str(word) for word in lattice.word], SCALES)
    pipeline = "fstcompile | fstshortestpath | fsttopsort | fstprint"
    printed = subprocess.run(
        pipeline, shell=True, input=text, text=True, capture_output=True, check=True
    ).stdout
    lines = [line.split() for line in printed.splitlines()]
    path = best_path(lattice, SCALES)
    assert [int(line[2]) for line in lines[:-1]] == lattice.word[path[:-1]].tolist()
    assert sum(float(line[-1]) for line in lines) == pytest.approx(cost(lattice, path), abs=1e-3)
