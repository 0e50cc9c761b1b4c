from collections import Counter

import numpy as np
import pytest

from pyhwr.lattice.keywords import Keywords, Occurrence, merged, occurrences
from pyhwr.lattice.lattice import Scales
from pyhwr.lm.tokens import Spelling
from pyhwr.scoring.keywords import Found, measure
from tests.lattice.examples import all_paths, random_lattice

# A word, a piece of one, a piece that ends one, and a sign that parts words.
TOKENS = [None, Spelling("ab", False, False), Spelling("a", False, True), Spelling("b", False, False)]
TOKENS.append(Spelling(" ", True, True))
SLF = """VERSION=1.0
UTTERANCE=line1
N=3 L=4
I=0 t=0.00
I=1 t=0.10
I=2 t=0.30
J=0 S=0 E=1 W=Red a=0 l=-0.2231
J=1 S=0 E=1 W=rod a=0 l=-1.6094
J=2 S=1 E=2 W=boat a=0 l=-0.6931
J=3 S=1 E=2 W=coat a=0 l=-0.6931
"""


def words_on(lattice, path):
    text, glued = "", True
    for token in (TOKENS[word] for word in lattice.words_on(path)):
        text, glued = text + " " * (not glued and not token.glued_left) + token.text, token.glued_right
    return text.split()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("texts", [None, ["ab", "b", "ab ab", "a b ab", "aab"]])
def test_expected_counts_are_those_of_all_paths(seed, texts):
    lattice, scales, wanted, found = random_lattice(seed), Scales(0.3, 0.5), Counter(), Counter()
    paths = all_paths(lattice)
    chances = np.exp([-scales.costs(lattice)[path].sum() for path in paths])
    for path, chance in zip(paths, chances / chances.sum(), strict=True):
        words = words_on(lattice, path)
        runs = [" ".join(words[start:stop]) for stop in range(len(words) + 1) for start in range(stop)]
        for text in (run for run in runs if (run in texts if texts else " " not in run)):
            wanted[text] += chance
    for each in occurrences(lattice, scales, TOKENS.__getitem__, texts and Keywords(texts)):
        found[each.text] += each.posterior
    assert found == pytest.approx(wanted)


def test_occurrences_in_one_place_add_up():
    found = [Occurrence("a", 0, 10, 0.25), Occurrence("a", 1, 11, 0.5), Occurrence("a", 10, 20, 0.125)]
    assert merged(found) == [("a", 1, 11, 0.75), ("a", 10, 20, 0.125)]


def test_mean_average_precision_is_that_of_scikit_learn():
    from sklearn.metrics import average_precision_score

    rng = np.random.default_rng(0)
    scores, right = rng.integers(10, size=(3, 40)) / 10, rng.random((3, 40)) < 0.3
    hits = [Found(*index, score) for index, score in np.ndenumerate(scores)]
    found = measure(hits, dict.fromkeys(map(tuple, np.argwhere(right)), 1), 0.5)
    assert found.mean_average_precision == pytest.approx(
        np.mean([*map(average_precision_score, right, scores)])
    )
    assert (found.misses, found.false) == ((right & (scores < 0.5)).sum(), (~right & (scores >= 0.5)).sum())


def test_the_command_writes_and_scores_hits(pyhwr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.slf").write_text(SLF)
    (tmp_path / "keywords").write_text("KW1 red boat\nKW2 rod\nKW3 absent\n")
    (tmp_path / "text").write_text("line1 Red boat.\n")
    options = "--probabilities", "--reference=text", "--threshold=0.1"
    outcome = pyhwr("lattice-keyword-search", *options, "slf:a.slf", "keywords")
    rows = {key: tuple(map(float, rest)) for key, _, *rest in map(str.split, outcome.out.splitlines())}
    assert rows == {"KW1": pytest.approx((0, 30, 0.4), 1e-3), "KW2": pytest.approx((0, 10, 0.2), 1e-3)}
    assert "0 of 1 missed" in outcome.err and "1 false hits" in outcome.err
    assert "KW1" not in pyhwr("lattice-keyword-search", "--verbatim", "slf:a.slf", "keywords").out
    assert "--word-symbol-table" in pyhwr("lattice-keyword-search", "ark:a", "keywords", ok=False).err
