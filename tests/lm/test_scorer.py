"""The back-off automaton stands in for kenlm where that is not installed, so the two must agree."""

import random

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.lattice.rescore import rescore
from pyhwr.lm import scorer
from pyhwr.lm.arpa import write_arpa
from pyhwr.lm.automaton_scorer import AutomatonScorer
from pyhwr.lm.kneser_ney import estimate
from tests.lattice.examples import describe, random_lattice

WORDS = ["a", "b", "c", "é", "x\xa0y"]


def sentences(words, count, seed):
    chance = random.Random(seed)
    return [chance.choices(words, k=chance.randint(0, 12)) for _ in range(count)]


@pytest.fixture
def both(monkeypatch):
    """Load a file with kenlm and without it."""
    kenlm = pytest.importorskip("kenlm")

    def load(path):
        theirs = scorer.load_scorer(path)
        with monkeypatch.context() as patch:
            patch.setattr(scorer, "kenlm", None)
            ours = scorer.load_scorer(path)
        assert isinstance(theirs, kenlm.Model) and isinstance(ours, AutomatonScorer)
        return theirs, ours

    return load


def assert_agree(theirs, ours, words):
    assert [word in ours for word in words] == [word in theirs for word in words]
    for number, sentence in enumerate(map(" ".join, sentences(words, 200, seed=1))):
        marks = {"bos": number % 2 == 0, "eos": number % 3 > 0}
        expected, found = ([(s[0], s[2]) for s in m.full_scores(sentence, **marks)] for m in (theirs, ours))
        np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize(("order", "min_counts"), [(1, [1]), (2, [1]), (3, [1, 2, 2]), (6, [1, 1, 2])])
def test_both_give_the_same_scores_and_lattices(order, min_counts, both, tmp_path):
    write_arpa(estimate(sentences(WORDS, 80, seed=0), order, None, min_counts), tmp_path / "lm")
    models = both(tmp_path / "lm")
    assert_agree(*models, [*WORDS, "new", "<unk>", "<s>", "</s>"])

    lattice, symbols = random_lattice(order, words=6), ["<eps>", *WORDS, "new"]
    expected, found = (describe(rescore(lattice, symbols, [(model, 1)])) for model in models)
    assert [path[:3] for path in found] == [path[:3] for path in expected]
    assert [path[3] for path in found] == pytest.approx([path[3] for path in expected], abs=1e-4)


@pytest.mark.parametrize(
    "name", ["srilm_unsorted_104.lm.gz", "lmplz_toy0.arpa", "quicklm_turtle.lm", "hlstats_timit_bigfn.arpa"]
)
def test_both_agree_on_files_of_other_toolkits(name, both, samples):
    path = samples / "arpa" / name
    assert_agree(*both(path), [*scorer.read_arpa(path).words, "never-seen"])


def test_an_order_beyond_kenlms_is_scored_too():
    text = [[*"abbbbbbc"], [*"dbbbbbbe"]] * 5
    six, eight = (scorer.to_scorer(estimate(text, order)) for order in (6, 8))
    assert six.score("a b b b b b b c") == pytest.approx(six.score("a b b b b b b e"))
    assert eight.score("a b b b b b b c") > eight.score("a b b b b b b e") + 0.5


def test_a_kenlm_binary_file_gets_the_cure(monkeypatch, tmp_path):
    monkeypatch.setattr(scorer, "kenlm", None)
    (tmp_path / "lm.bin").write_bytes(b"mmap lm http://kheafield.com/code format version 5\n")
    with pytest.raises(InputError, match=r"lm\.bin: .*ARPA file.*pip install kenlm"):
        scorer.load_scorer(tmp_path / "lm.bin")
