import pytest

from pyhwr.lm.extend import MOST_FOR_A_WORD, with_words, without_tokens
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.scorer import to_scorer

LM = estimate([["a", "b", "#"], ["a", "#￭", "b"]], 2)


def test_new_words_become_likely_and_known_ones_lose_nothing():
    before, after = to_scorer(LM), to_scorer(with_words(LM, ["Ovid a"]))
    assert 10 ** after.score("Ovid", bos=False, eos=False) == pytest.approx(MOST_FOR_A_WORD, rel=1e-4)
    assert after.score("a b") == pytest.approx(before.score("a b"))


def test_omitted_tokens_are_impossible_with_any_glue():
    before, after = to_scorer(LM), to_scorer(without_tokens(LM, ["#"]))
    assert max(after.score("a b #"), after.score("a #￭ b")) < -90
    assert after.score("a b") == pytest.approx(before.score("a b"))
