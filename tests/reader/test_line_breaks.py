from itertools import product

import numpy as np
import pytest

from pyhwr.decoder.grammar import word_grammar
from pyhwr.lattice.algorithms import best_path, nbest
from pyhwr.lattice.lattice import EPSILON, CompactLattice, Scales
from pyhwr.lattice.reshape import union
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.scorer import to_scorer
from pyhwr.lm.tokens import tokenize
from pyhwr.reader.line_breaks import break_costs, in_context
from pyhwr.reader.tuning import Tuning

TEXTS = ["the red cat sat", "a big cot stood", "the red cat divided it", "so it di-", "vided", "die dead"]
LM = estimate([tokenize(text) for text in TEXTS * 3], 3)
GRAMMAR = word_grammar(LM, sorted(set("".join(TEXTS))))


def tokens(text):
    spaced = [[EPSILON, *map(GRAMMAR.token_of, tokenize(word))] for word in text.split()]
    return np.concatenate(spaced, dtype=np.int32)[1:]


def lattice_of(costs):
    def chain(text):
        words = np.append(tokens(text), EPSILON)
        frames = np.append(np.diff(np.linspace(0, 60, len(words)).astype(int)), 0)
        return CompactLattice.chain(
            words, np.full(len(words), costs[text] / len(words)), 0.0 * words, frames, None
        )

    return union([chain(text) for text in costs])


def read(*lines):
    lattices = in_context(GRAMMAR, [lattice_of(line) for line in lines], Scales(), Tuning())
    return [GRAMMAR.text(each.words_on(best_path(each, Scales()))) for each in lattices]


@pytest.mark.parametrize(("before", "after"), list(product(["the red", "a big", "it"], ["cat sat", "cot"])))
def test_a_break_costs_what_kenlm_says_of_the_joined_lines(before, after):
    def probability(text):
        return 10 ** to_scorer(LM).score(text, eos=False)

    ratio = probability(f"{before} {after}") / probability(before) / probability(after)
    found = break_costs(GRAMMAR, [tokens(before)], [tokens(after)], Tuning()).item()
    assert found == pytest.approx(-np.log(0.1 + 0.9 * ratio), abs=1e-4)


def test_the_lines_on_both_sides_help():
    assert read({"the red": 0}, {"cot": 0, "cat": 1}) == ["the red", "cat"]
    assert read({"the red": 0, "a big": 1}, {"cot stood": 0}) == ["a big", "cot stood"]


def test_context_does_not_overrule_clear_ink():
    assert read({"the red": 0}, {"cot": 0, "cat": 9})[1] == "cot"


def test_the_halves_of_a_divided_word_help_each_other():
    assert read({"cat die": 0, "cat di-": 1}, {"dead it": 0, "vided it": 1}) == ["cat di-", "vided it"]


def test_no_path_is_lost():
    lines = [lattice_of({"the red": 0}), lattice_of({"cot": 0, "cat": 1, "dead": 50})]
    second = in_context(GRAMMAR, lines, Scales(), Tuning())[1]
    assert [GRAMMAR.text(second.words_on(path)) for path in nbest(second, Scales(), 9)] == [
        "cat",
        "cot",
        "dead",
    ]


@pytest.mark.parametrize("seed", range(10))
def test_each_line_gets_its_likeliest_text_over_all_combinations(seed):
    chance, texts = np.random.default_rng(seed), ["the red", "cat sat", "a big", "cot"]
    lines = [dict(zip(texts, chance.uniform(0, 3, 4), strict=True)) for _ in range(3)]
    between = break_costs(GRAMMAR, *[[tokens(text) for text in texts]] * 2, Tuning())
    first, second, third = ([*line.values()] for line in lines)
    joint = np.zeros((4, 4, 4))
    for a, b, c in product(range(4), repeat=3):
        joint[a, b, c] = np.exp(-first[a] - between[a, b] - second[b] - between[b, c] - third[c])
    for text, others in zip(read(*lines), [(1, 2), (0, 2), (0, 1)], strict=True):
        marginal = np.log(joint.sum(axis=others))
        assert marginal[texts.index(text)] >= marginal.max() - 0.1
