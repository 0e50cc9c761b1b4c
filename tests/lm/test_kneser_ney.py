import random
import shutil
import subprocess
from collections import Counter

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.lm.arpa import read_arpa
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.lookup import log_probs
from pyhwr.lm.scorer import evaluate, load_scorer, to_scorer


def zipf_text(sentences, seed=0):
    """Synthetic sentences with a long tail of words, and with phrases that recur."""
    chance = random.Random(seed)
    phrases = [[f"w{int(600 ** chance.random())}" for _ in range(chance.randint(1, 5))] for _ in range(900)]
    chance.seed(sentences)
    return [
        [word for _ in range(chance.randint(1, 3)) for word in phrases[int(900 ** chance.random())]]
        for _ in range(sentences)
    ]


def listed(model):
    return {
        tuple(model.words[i] for i in ids): (log_prob, backoff)
        for ngrams in model.orders
        for ids, log_prob, backoff in zip(ngrams.ids, ngrams.log_prob, ngrams.backoff, strict=True)
    }


def by_the_equations(sentences, order):
    padded = [("<s>", *sentence, "</s>") for sentence in sentences]
    raw = Counter(s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1))
    del raw["<s>",]
    preceded = Counter(gram[1:] for gram in raw)
    count = {g: raw[g] if len(g) == order or g[0] == "<s>" else preceded[g] for g in raw}
    tally = Counter((len(gram), c) for gram, c in count.items())

    def discount(gram):
        n, k = len(gram), min(count[gram], 3)
        return k - (k + 1) * tally[n, 1] / (tally[n, 1] + 2 * tally[n, 2]) * tally[n, k + 1] / tally[n, k]

    total, freed = Counter(), Counter()
    for gram in count:
        total[gram[:-1]] += count[gram]
        freed[gram[:-1]] += discount(gram)

    def probability(gram):
        if not gram:
            return 1 / (1 + sum(tally[key] for key in tally if key[0] == 1))
        return (count[gram] - discount(gram) + freed[gram[:-1]] * probability(gram[1:])) / total[gram[:-1]]

    return {gram: probability(gram) for gram in count}


@pytest.mark.parametrize("order", [1, 2, 4])
def test_probabilities_follow_the_equations(order, caplog):
    text = zipf_text(1500)
    ours, expected = listed(estimate(text, order)), by_the_equations(text, order)
    assert not caplog.text
    assert ours.keys() == expected.keys() | {("<s>",), ("<unk>",)}
    np.testing.assert_allclose([10 ** ours[gram][0] for gram in expected], list(expected.values()), rtol=1e-5)


@pytest.mark.parametrize("min_counts", [None, [1, 1, 2], [2, 3]])
def test_distributions_sum_to_one_and_backing_off_never_wins(min_counts):
    model = estimate(zipf_text(300), 3, [f"w{i}" for i in range(0, 900, 2)], min_counts)
    size = len(model.words)
    for context in np.concatenate([model.orders[1].ids[::20], [[5, 5], [size - 1, 0]]]):
        ids = np.column_stack([np.tile(context, (size, 1)), np.arange(size)])
        assert (10 ** log_probs(model, ids)).sum() == pytest.approx(1, abs=1e-5)
    table = listed(model)
    for gram, (log_prob, _) in table.items():
        if len(gram) > 1:
            assert log_prob >= table[gram[:-1]][1] + table[gram[1:]][0] - 1e-6


def test_vocabulary_and_pruning():
    table = listed(estimate([["a", "b"], ["a", "x"], ["a", "b"]], 2, ["a", "b", "c", "d"], [1, 2]))
    assert {gram for gram in table if len(gram) == 2} == {("<s>", "a"), ("a", "b"), ("b", "</s>")}
    assert ("x",) not in table
    assert -99 < table["c",][0] == table["d",][0] < table["<unk>",][0]


def test_tiny_text_falls_back_as_lmplz_does(samples, caplog):
    ours = listed(estimate([list("aaba"), list("baab")], 3))
    assert "fallback discounts" in caplog.text
    theirs = listed(read_arpa(samples / "arpa/lmplz_toy0.arpa"))
    del ours["<s>",], theirs["<s>",]
    assert ours.keys() == theirs.keys()
    np.testing.assert_allclose([ours[gram] for gram in theirs], list(theirs.values()), atol=1e-6)


def test_an_order_longer_than_any_sentence():
    assert to_scorer(estimate([["a"]], 5)).order == 3


@pytest.mark.parametrize(
    ("text", "min_counts"), [([], None), ([[]], None), ([["a"]], [2, 1]), ([["a"]], [1] * 3)]
)
def test_refusals(text, min_counts):
    with pytest.raises(InputError):
        estimate(text, 2, None, min_counts)


@pytest.mark.skipif(not shutil.which("lmplz"), reason="kenlm's lmplz is not on PATH")
@pytest.mark.parametrize(("order", "min_counts"), [(2, [1]), (4, [1]), (3, [1, 1, 2])])
def test_perplexity_equals_lmplz(order, min_counts, tmp_path):
    text, held_out = zipf_text(1500), zipf_text(200)
    command = ["lmplz", "-o", str(order), "-S", "40M", "-T", tmp_path, "--arpa", tmp_path / "lm"]
    command += ["--vocab_estimate", "1000", "--prune", *(str(count - 1) for count in min_counts)]
    subprocess.run(command, input="".join(" ".join(s) + "\n" for s in text), text=True, check=True)
    ours = evaluate(to_scorer(estimate(text, order, None, min_counts)), held_out)
    assert ours.perplexity == pytest.approx(
        evaluate(load_scorer(tmp_path / "lm"), held_out).perplexity, rel=0.01
    )
