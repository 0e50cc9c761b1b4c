import math
import random
from dataclasses import replace

import pytest

from pyhwr.base.errors import InputError
from pyhwr.lattice import rescore as module
from pyhwr.lattice.algorithms import Scales, best_path
from pyhwr.lattice.rescore import rescore, unknown_words
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.scorer import to_scorer
from tests.lattice.examples import describe, random_lattice

WORDS = ["<eps>", "a", "b", "c", "rare", "O￭", "￭d", "!ENTER"]
SKIPPED = {"O￭", "!ENTER"}


@pytest.fixture(scope="module")
def models():
    chance = random.Random(0)
    text = [chance.choices("abcx", [4, 3, 2, 1], k=chance.randint(1, 6)) for _ in range(60)]
    return {order: to_scorer(estimate(text, order, "abc")) for order in (1, 2, 3, 5)}


def lm_cost(model, ids):
    return -math.log(10) * model.score(" ".join(WORDS[i] for i in ids if WORDS[i] not in SKIPPED))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("weights", [{1: 1}, {3: 0.5}, {5: 1, 2: -1}])
def test_every_path_gets_kenlms_score(seed, weights, models):
    lattice = random_lattice(seed, words=7)
    rescored = rescore(lattice, WORDS, [(models[order], weight) for order, weight in weights.items()])
    before, after = (describe(each, with_ids=seed % 2) for each in (lattice, rescored))
    assert [path[:3] for path in after] == [path[:3] for path in before]
    for old, new in zip(before, after, strict=True):
        added = sum(weight * lm_cost(models[order], old[0]) for order, weight in weights.items())
        assert new[3] == pytest.approx(old[3] + added, abs=1e-4)


def test_a_beam_makes_the_lattice_smaller_but_never_empty(models):
    lattice = random_lattice(0, words=3, states=40)
    exact, wide, none = (rescore(lattice, WORDS, [(models[5], 1)], beam) for beam in (math.inf, 5, 0))
    assert len(none.word) < len(wide.word) < len(exact.word)
    costs = [Scales().costs(each)[best_path(each, Scales())].sum() for each in (exact, wide, none)]
    assert costs[0] == pytest.approx(costs[1])
    assert costs[0] <= costs[2] + 1e-9


def test_growth_has_a_limit(models, monkeypatch):
    monkeypatch.setattr(module, "MAX_ARCS", 30)
    with pytest.raises(InputError, match="--beam"):
        rescore(random_lattice(0), WORDS, [(models[5], 1)])


def test_marks_and_pieces_are_not_unknown_words(models):
    lattice = random_lattice(0)
    lattice = replace(lattice, word=lattice.source + 1)
    assert unknown_words(lattice, WORDS, models[2]) == {"rare"}
