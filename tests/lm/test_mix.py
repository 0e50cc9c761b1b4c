from itertools import product

import numpy as np
import pytest

from pyhwr.lm import mix
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.lookup import log_probs
from pyhwr.lm.ngram import BEGIN, END, NgramModel, Ngrams

WORDS = list("abcdef")


def text(seed, lines=150):
    rng = np.random.default_rng(seed)
    following = np.random.default_rng(seed % 10).dirichlet(np.full(len(WORDS), 0.4), len(WORDS))
    sentences = []
    for _ in range(lines):
        ids = [0]
        for _ in range(rng.integers(1, 8)):
            ids.append(rng.choice(len(WORDS), p=following[ids[-1]]))
        sentences.append([WORDS[number] for number in ids[1:]])
    return sentences


@pytest.fixture(scope="module")
def models():
    return [estimate(text(seed), 3, WORDS) for seed in (1, 2)]


def table(model, order=3):
    """(contexts..., words) probabilities."""
    size = len(model.words)
    ids = np.array(list(product(range(size), repeat=order)), np.int32)
    return 10 ** log_probs(model, ids).astype(float).reshape((size,) * order)


def test_a_mixture_is_exact_where_listed_and_sums_to_one(models):
    mixed = mix.interpolate(models, np.array([0.3, 0.7]))
    first, second = (
        prior * (mix._word_frequencies(model)[:, None] * table(model, 2))[..., None]
        for model, prior in zip(models, (0.3, 0.7), strict=True)
    )
    wanted = (first * table(models[0]) + second * table(models[1])) / (first + second + 1e-300)
    for model in models:
        listed = tuple(model.orders[2].ids.T)
        np.testing.assert_allclose(table(mixed)[listed], wanted[listed], rtol=1e-5)
    np.testing.assert_allclose(table(mixed).sum(axis=2), 1, atol=1e-5)


def test_tuned_weights_beat_a_grid(models):
    chances = np.array([mix.token_probabilities(model, text(11, 60) + text(12, 20)) for model in models])
    weights = mix.tune_weights(chances, np.ones(chances.shape[2]))

    def log_likelihood(weight):
        posterior = np.array([[weight], [1 - weight]]) * chances[:, 0]
        return np.log((posterior * chances[:, 1]).sum(axis=0) / posterior.sum(axis=0)).sum()

    best = max(np.linspace(0, 1, 101), key=log_likelihood)
    assert weights == pytest.approx([best, 1 - best], abs=0.01) and best > 0.6


def test_word_frequencies_are_those_of_the_text():
    tokens = [token for sentence in text(1) for token in (BEGIN, *sentence, END)]
    bigram = estimate(text(1), 2, WORDS)
    counted = [tokens.count(word) / len(tokens) for word in bigram.words]
    np.testing.assert_allclose(mix._word_frequencies(bigram), counted, atol=0.015)


def test_a_loss_is_the_relative_entropy_of_dropping_that_ngram(models):
    model, trigrams = models[0], models[0].orders[2]
    contexts, before = mix._word_frequencies(model)[:, None] * table(model, 2), table(model)
    for row in range(0, len(trigrams.ids), 7):
        rest = Ngrams(
            *(np.delete(part, row, 0) for part in (trigrams.ids, trigrams.log_prob, trigrams.backoff))
        )
        after = table(mix.with_backoffs(model.words, [*model.orders[:2], rest]))
        context = tuple(trigrams.ids[row, :2])
        entropy = contexts[context] * (before[context] * np.log(before[context] / after[context])).sum()
        assert mix.pruning_losses(model)[1][row] == pytest.approx(entropy, rel=1e-2, abs=1e-7)


def test_a_pruned_model_is_small_whole_and_normalised(models):
    pruned: NgramModel = mix.prune(models[0], 40)
    bigrams, trigrams = (set(map(tuple, order.ids)) for order in pruned.orders[1:])
    assert 35 <= len(bigrams) + len(trigrams) <= 40 and trigrams
    assert {ids[:2] for ids in trigrams} | {ids[1:] for ids in trigrams} <= bigrams
    np.testing.assert_allclose(table(pruned).sum(axis=2), 1, atol=1e-5)
