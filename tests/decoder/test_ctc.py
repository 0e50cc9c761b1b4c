"""CTC against brute force over every alignment of tiny matrices."""

import math
from itertools import groupby, product

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.decoder.ctc.decoder import CtcDecoder
from pyhwr.decoder.ctc.labels import parse_labels
from pyhwr.decoder.ctc.options import CtcOptions
from pyhwr.lattice.algorithms import best_path, nbest
from pyhwr.lm.arpa import write_arpa
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.language_model import LanguageModel

LETTERS = ["", " ", *"abcdefghijklmnopqrstuvwxyz", *",.-'\"("]
WIDE = {"beam": 100, "lattice_beam": 30}
TINY = {
    "letters": ["", " ", "a", "b"],
    "no space": ["a", "b", "c", ""],
    "pieces": ["<blk>", "▁a", "▁ab", "b", "a", "▁"],
    "pieces with no bare space": ["▁a", "ab", "", "b", "▁b"],
}


def language_model(folder, sentences, order=2):
    write_arpa(estimate([sentence.split() for sentence in sentences], order), folder / "lm.arpa")
    return LanguageModel.load(folder / "lm.arpa")


def decoder(labels, lm=None, expected=(), **options):
    return CtcDecoder(parse_labels(labels), lm, CtcOptions(**options), expected)


def spikes(*frames, labels=LETTERS):
    """Log probabilities. A frame is a label, or probabilities by label; a blank follows each."""
    rows = np.full((2 * len(frames), len(labels)), 1e-5)
    rows[1::2, labels.index("")] = 1
    for row, frame in zip(rows[::2], frames, strict=True):
        for label, probability in frame.items() if isinstance(frame, dict) else [(frame, 1)]:
            row[labels.index(label)] = probability
    return np.log(rows / rows.sum(axis=1, keepdims=True))


def best_alignments(labels, log_probs):
    """The cost of each text's best alignment."""
    texts, costs = parse_labels(labels).columns, {}
    for path in product(range(len(labels)), repeat=len(log_probs)):
        text = " ".join("".join(texts[label] for label, _ in groupby(path)).split())
        cost = -sum(row[label] for row, label in zip(log_probs, path, strict=True))
        costs[text] = min(cost, costs.get(text, math.inf))
    return costs


def random_scores(seed, columns, frames=5):
    logits = np.random.default_rng(seed).normal(0, 2, (frames, columns))
    return (logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))).tolist()


def ranked(search, scores, n):
    arcs, words = search.decode(np.array(scores))
    paths, costs = nbest(arcs, search.scales, n), search.scales.costs(arcs)
    assert all(arcs.frames[path].sum() == len(scores) and arcs.frames.min() >= 0 for path in paths)
    return {" ".join(words[word] for word in arcs.words_on(path)): costs[path].sum() for path in paths}


@pytest.mark.parametrize("labels", TINY.values(), ids=TINY)
@pytest.mark.parametrize("penalty", [0, -1.5])
def test_with_no_lm_the_best_texts_are_those_of_brute_force(labels, penalty):
    search, listed = decoder(labels, word_ins_penalty=penalty, **WIDE), 0
    for seed in range(8):
        scores = random_scores(seed, len(labels))
        costs = {text: c + penalty * len(text.split()) for text, c in best_alignments(labels, scores).items()}
        found = ranked(search, scores, 8)
        assert search.text(np.array(scores)) == next(iter(found)) == min(costs, key=costs.get)
        assert len(found) == 8 and all(cost > costs[text] - 1e-4 for text, cost in found.items())
        assert next(iter(found.values())) == pytest.approx(min(costs.values()), abs=1e-4)
        listed += len(found.keys() & sorted(costs, key=costs.get)[:5])
    # The search keeps one start for each end of a token, so a list may lack a rival.
    assert listed >= 0.8 * 5 * 8


@pytest.mark.parametrize("labels", TINY.values(), ids=TINY)
@pytest.mark.parametrize("order", [1, 2, 4])
def test_with_an_lm_the_best_text_is_that_of_brute_force(tmp_path, labels, order):
    lm = language_model(tmp_path, ["a ab b", "b a a", "abb ab", "aa b a ab", "bb a", "b b b"], order)
    search = decoder(labels, lm, lm_weight=0.8, word_ins_penalty=-1, unknown_cost=math.inf, **WIDE)
    for seed in range(6):
        scores = random_scores(seed, len(labels))
        costs = {
            text: cost - 0.8 * lm.log_prob(text) - len(text.split())
            for text, cost in best_alignments(labels, scores).items()
            if all(word in lm for word in text.split())
        }
        found = ranked(search, scores, 3)
        assert search.text(np.array(scores)) == next(iter(found)) == min(costs, key=costs.get)
        assert next(iter(found.values())) == pytest.approx(min(costs.values()), abs=1e-3)
        assert all(cost > costs[text] - 1e-3 for text, cost in found.items())


def test_a_label_is_doubled_only_across_a_blank(tmp_path):
    lm, labels = language_model(tmp_path, ["aa"] * 9 + ["a"]), ["", "a"]
    search = decoder(labels, lm, lm_weight=5)
    assert search.text(np.log([[1e-9, 1]] * 3)) == "a"
    assert search.text(np.log([[1e-9, 1], [0.2, 0.8], [1e-9, 1]])) == "aa"
    the = decoder(["", "▁the"], word_ins_penalty=-5)
    assert the.text(np.log([[1e-9, 1]] * 3)) == "the"


def test_a_lattice_has_a_letter_both_single_and_doubled():
    found = ranked(decoder(LETTERS), spikes(*"hel", {"l": 0.6, "": 0.4}, "o"), 2)
    assert found == pytest.approx({"hello": -math.log(0.6), "helo": -math.log(0.4)}, abs=0.01)


def test_the_lm_decides_by_context_and_lets_other_words_pass(tmp_path):
    search = decoder(LETTERS, language_model(tmp_path, ["the cat sat", "a cot stood", "the cat ran"] * 3))
    unsure = ("c", {"a": 0.45, "o": 0.55}, "t")
    assert search.text(spikes(*"the ", *unsure)) == "the cat"
    assert search.text(spikes(*"a ", *unsure)) == "a cot"
    assert search.text(spikes(*"the quizzical x ", *unsure, *" sat")) == "the quizzical x cat sat"
    assert (
        search.text(spikes(*'("the ', *unsure, *'-sat," , ', *unsure, *" ran.."))
        == '("the cat-sat," , cat ran..'
    )


def test_an_unknown_word_is_read_though_it_begins_as_a_known_one(tmp_path):
    search = decoder(LETTERS, language_model(tmp_path, ["the international cat", "the cat"] * 3))
    for text in ("the internationalists", "the cats", "the catalogue cat"):
        assert search.text(3 * spikes(*text)) == text


def test_words_are_as_the_lm_spells_them(tmp_path):
    labels = [*LETTERS, "é", "A", "中", "文"]
    lm = language_model(tmp_path, ["a.m. don't Ab, cafe\u0301 , 中文 中文"] * 3)
    search = decoder(labels, lm, unknown_cost=math.inf)
    for text in ("a.m. don't Ab,", "café , café,", "中文中文"):
        assert search.text(spikes(*text, labels=labels)) == text


def test_spaces_count_once_and_a_line_may_be_empty():
    search = decoder(LETTERS)
    assert search.text(spikes(*"  a   b ")) == "a b"
    for scores in (spikes("", " "), spikes(""), np.zeros((0, 0))):
        assert search.text(scores) == "" and ranked(search, scores, 1) == {"": pytest.approx(0, abs=0.01)}


@pytest.mark.parametrize("with_lm", [False, True])
def test_expected_words_win_a_close_call_and_no_other(tmp_path, with_lm):
    lm = language_model(tmp_path, ["ask the man", "ask her"]) if with_lm else None
    scores = spikes(*"ask ", {"s": 0.8, "z": 0.2}, *"oltan")
    assert decoder(LETTERS, lm).text(scores) == "ask soltan"
    expecting = decoder(LETTERS, lm, ["zoltan kodaly"])
    assert expecting.text(scores) == "ask zoltan"
    assert expecting.text(spikes(*"ask sultan")) == "ask sultan"


def test_words_span_the_frames_of_their_letters():
    search = decoder(LETTERS)
    arcs, words = search.decode(spikes("", "", *"hi", "", " ", "", *"you", ""))
    path = best_path(arcs, search.scales)
    stops = arcs.frames[path].cumsum()
    spans = [(words[arcs.word[a]], stop - arcs.frames[a], stop) for a, stop in zip(path, stops, strict=True)]
    assert [span for span in spans if span[0] != "<eps>"] == [("hi", 4, 7), ("you", 14, 19)]


def test_logits_and_probabilities_and_a_batch_of_one_give_the_same():
    search, scores = decoder(LETTERS), spikes(*"a ", {"b": 0.6, "c": 0.4})
    wanted = ranked(search, scores, 2)
    assert list(wanted) == ["a b", "a c"]
    for other in (scores + np.arange(6)[:, None], np.exp(scores), np.exp(scores).astype(np.float16)):
        assert ranked(search, other, 2) == pytest.approx(wanted, abs=0.01)
    assert search.text(scores[None]) == search.text(scores[:, None]) == "a b"
    assert search.text(np.eye(len(LETTERS), dtype=int)[[2, 2, 0, 2]]) == "aa"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda scores: scores[:, 1:], "33 columns, but there are 34 labels"),
        (lambda scores: scores.T, "transposed"),
        (lambda scores: scores[:34].T, "transposed"),
        (lambda scores: -scores, "Change their sign"),
        (lambda scores: np.stack([scores, scores]), "one by one"),
        (lambda scores: np.where(np.arange(40)[:, None] == 3, np.nan, scores), "frame 3 .* NaN"),
        (lambda scores: np.where(np.arange(40)[:, None] == 5, -np.inf, scores), "frame 5 .* -inf"),
    ],
)
def test_unfit_scores_are_refused_by_their_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        decoder(LETTERS).text(change(spikes(*"twenty letters or so")))


@pytest.mark.parametrize(
    ("text", "cause"), [("THE CAT a SAT ON THE MAT NOW AND THEN AGAIN " * 3, "case"), ("да нет", "no word")]
)
def test_an_lm_that_the_labels_cannot_write_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        decoder(LETTERS, language_model(tmp_path, [text, text.upper()]))


def test_flat_scores_still_give_a_lattice():
    search = decoder(LETTERS)
    scores = np.random.default_rng(0).normal(0, 0.1, (30, len(LETTERS)))
    greedy = " ".join("".join(LETTERS[label] for label, _ in groupby(scores.argmax(axis=1))).split())
    assert search.text(scores) == next(iter(ranked(search, scores, 1))) == greedy
