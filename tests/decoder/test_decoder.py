import signal
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import Decoder, SearchOptions
from pyhwr.decoder.grammar import Grammar, character_loop, word_grammar
from pyhwr.decoder.graph import Graph
from pyhwr.hmm.forward_backward import Beams, forward_backward
from pyhwr.hmm.topology import Topology
from pyhwr.lattice.algorithms import best_path, nbest
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.scorer import to_scorer
from pyhwr.lm.tokens import detokenize, is_word_piece, tokenize
from pyhwr.scoring.tuning import best_path_text

CHARACTERS = tuple(' ",-.1abc')
TOPOLOGY = Topology(CHARACTERS, np.array([1, 1, 1, 2, 1, 2, 2, 1, 3]), np.linspace(0.55, 0.8, 14))
TEXTS = ["a ab b", "ab, abc.", "b a", '"a" b', "a-b 1.1", "abc ab ab", "b b a ab", "cab a.", "a, b - ab"]
WIDE = SearchOptions(0.5, 0.3, beam=200, lattice_beam=6, max_active=10_000)


def language_model(order):
    return estimate([tokenize(text) for text in TEXTS], order)


def lm_cost(kenlm_model, tokens):
    return -np.log(10) * kenlm_model.score(" ".join(tokens))


def acoustic_cost(scores, text):
    chain = TOPOLOGY.chain(text)
    if len(chain) > len(scores):
        return np.inf
    path = forward_backward(
        TOPOLOGY, lambda rows, states: rows.take(states, 1), scores, chain, Beams(1e9), viterbi=True
    )
    return -path.log_likelihood


def scores_of(text, strength=10.0, seed=0):
    states = TOPOLOGY.chain(text).repeat(2)
    noise = np.random.default_rng(seed).normal(size=(len(states), TOPOLOGY.num_states))
    return (noise + strength * np.eye(TOPOLOGY.num_states)[states]).astype(np.float32)


def read(grammar, scores, options=WIDE):
    return best_path_text(grammar.symbols)(Decoder(TOPOLOGY, grammar, options).decode(scores), options.scales)


@pytest.mark.parametrize("seed", range(6))
def test_the_best_path_is_the_best_of_all_sentences(seed):
    lm = estimate([tokenize(text) for text in ["a ab", "b-a,", "ab a a", "b, b"]], 2)
    peer, grammar = to_scorer(lm), word_grammar(lm, CHARACTERS)
    scores = np.random.default_rng(seed).normal(0, 4, (5, TOPOLOGY.num_states)).astype(np.float32)
    sentences = [tokens for length in range(1, 6) for tokens in product(grammar.symbols[1:], repeat=length)]
    expected = min(
        WIDE.acoustic_scale * acoustic + lm_cost(peer, tokens) + WIDE.word_ins_penalty * len(tokens)
        for tokens in sentences
        if (acoustic := acoustic_cost(scores, detokenize(tokens))) < np.inf
    )
    lattice = Decoder(TOPOLOGY, grammar, WIDE).decode(scores)
    assert WIDE.scales.costs(lattice)[best_path(lattice, WIDE.scales)].sum() == pytest.approx(
        expected, abs=1e-3
    )


@pytest.mark.parametrize("order", [2, 3, 4])
def test_every_path_has_kenlms_cost_and_spans_the_line(order):
    lm = language_model(order)
    peer, grammar = to_scorer(lm), word_grammar(lm, CHARACTERS)
    scores = scores_of("a ab, b abc.", strength=1.5)
    lattice = Decoder(TOPOLOGY, grammar, WIDE).decode(scores)
    paths = nbest(lattice, WIDE.scales, 15)
    assert len(paths) == 15
    for path in paths:
        tokens = [grammar.symbols[word] for word in lattice.words_on(path)]
        assert lattice.graph_cost[path].sum() == pytest.approx(lm_cost(peer, tokens), abs=1e-4)
        assert lattice.frames[path].sum() == len(scores)
        stops = lattice.frames[path].cumsum()
        for arc, stop in zip(path[:-1], stops, strict=False):
            written = acoustic_cost(
                scores[stop - lattice.frames[arc] : stop], grammar.spell([lattice.word[arc]])
            )
            assert lattice.acoustic_cost[arc] == pytest.approx(written, abs=1e-3)


@pytest.mark.parametrize("text", ['"ab" a-b, 1.1.', "b - abc", "a"])
def test_text_comes_out_with_normal_spacing(text):
    assert read(word_grammar(language_model(2), CHARACTERS), scores_of(text)) == text
    assert read(character_loop(CHARACTERS), scores_of(text)) == text


def test_unknown_words_are_spelled_out_at_the_character_lms_cost():
    lm, letters = language_model(2), estimate([[*word] for word in ["abc", "cab", "ab1", "bac"]], 3)
    scores = scores_of("a ccab1, ab")
    assert read(word_grammar(lm, CHARACTERS), scores) != "a ccab1, ab"
    grammar = word_grammar(lm, CHARACTERS, letters, unknown_cost=1.5)
    assert read(grammar, scores) == "a ccab1, ab"

    lattice = Decoder(TOPOLOGY, grammar, WIDE).decode(scores)
    unknown = -np.log(10) * lm.orders[0].log_prob[lm.words.index("<unk>")]
    expected = (
        lm_cost(to_scorer(lm), ["a", "<unk>", ",", "ab"])
        - unknown
        + 1.5
        + lm_cost(to_scorer(letters), "ccab1")
    )
    assert lattice.graph_cost[best_path(lattice, WIDE.scales)].sum() == pytest.approx(expected, abs=1e-4)


def test_unknown_words_may_hold_the_marks_that_the_character_lm_has():
    lm, letters = language_model(2), estimate([[*word] for word in ["c-1.c", '"cc"', "1,1c", ".c"]], 3)
    grammar, text = word_grammar(lm, CHARACTERS, letters), 'c-1.c "cc" a, 1,1c'
    lattice = Decoder(TOPOLOGY, grammar, WIDE).decode(scores_of(text, strength=7))
    paths = nbest(lattice, WIDE.scales, 300)
    assert len(paths) > 3
    readings = [[grammar.symbols[word] for word in lattice.words_on(path)] for path in paths]
    assert detokenize(readings[0]) == text
    # For rescoring, each spelled word must be one unknown word, whatever its marks.
    seen = [token if token in lm.words else "<unk>" for token in readings[0] if not is_word_piece(token)]
    assert seen == ["<unk>", "<unk>", "a", ",", "<unk>"]
    assert not any(map(is_word_piece, lm.words))
    for path, tokens in zip(paths, readings, strict=True):
        assert grammar.spell(lattice.word[path[:-1]]) == detokenize(tokens)


def test_a_graph_can_be_kept_and_given_back():
    grammar, scores = word_grammar(language_model(3), CHARACTERS), scores_of("ab, abc.", strength=2)
    first = Decoder(TOPOLOGY, grammar, WIDE)
    second = Decoder(TOPOLOGY, Grammar.unpack(*grammar.pack()), WIDE, Graph.unpack(first.graph.pack()))
    np.testing.assert_equal(vars(second.decode(scores)), vars(first.decode(scores)))


def test_paths_dropped_for_lack_of_room_are_reported_once(caplog):
    words = ["".join(letters) for letters in product("abc1", repeat=7)]
    grammar = word_grammar(estimate([words], 1), CHARACTERS)
    ties = np.zeros((40, TOPOLOGY.num_states), np.float32)
    Decoder(TOPOLOGY, grammar, replace(WIDE, lattice_beam=0)).decode(ties)
    assert "no room" not in caplog.text
    decoder = Decoder(TOPOLOGY, grammar, replace(WIDE, lattice_beam=0, max_active=10))
    for _ in range(2):
        decoder.decode(ties)
    assert caplog.text.count("no room") == 1


def test_a_line_leaves_nothing_behind_for_the_next():
    grammar, scores = word_grammar(language_model(3), CHARACTERS), scores_of("ab, abc.", strength=2)
    used = Decoder(TOPOLOGY, grammar, WIDE)
    used.decode(scores_of("b b a-b", strength=1))
    with pytest.raises(InputError):
        used.decode(np.where(np.arange(14) == 13, 0, -np.inf) + np.zeros((5, 1)))
    np.testing.assert_equal(vars(used.decode(scores)), vars(Decoder(TOPOLOGY, grammar, WIDE).decode(scores)))


def test_narrow_limits_still_read_a_clear_line():
    narrow = SearchOptions(0.5, 0.0, beam=8, lattice_beam=0, max_active=10)
    text = " ".join(["ab cab, b"] * 40)
    assert read(word_grammar(language_model(2), CHARACTERS), scores_of(text), narrow) == text


@pytest.mark.parametrize(
    ("scores", "cause"),
    [(np.zeros((4, 3)), "14 states"), (np.full((4, 14), np.nan), "NaN"), (np.zeros((0, 14)), "no text fits")],
)
def test_unfit_scores_are_refused(scores, cause):
    with pytest.raises(InputError, match=cause):
        read(character_loop(CHARACTERS), scores)


def test_a_graph_must_fit_its_model_and_itself():
    with pytest.raises(InputError, match="'z'"):
        Decoder(TOPOLOGY, character_loop("az"), WIDE)
    header, arrays = character_loop(CHARACTERS).pack()
    with pytest.raises(ValueError, match="do not fit"):
        Grammar.unpack(header, arrays | {"target": arrays["target"] + 1})


def test_a_beam_that_loses_every_path_is_widened():
    grammar, scores = word_grammar(language_model(2), CHARACTERS), scores_of("a ccc1cc1c b", strength=30)
    lattice = Decoder(TOPOLOGY, grammar, SearchOptions(1.0, beam=3)).decode(scores)
    path = best_path(lattice, WIDE.scales)
    assert lattice.frames[path[:-1]].sum() == len(scores)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("spells", [False, True])
def test_a_graph_knows_its_order_even_if_it_is_of_version_1(order, spells):
    letters = estimate([[*"abcabc1"], [*"cab"]], 6) if spells else None
    header, arrays = word_grammar(language_model(order), CHARACTERS, letters).pack()
    assert header.pop("lm_order") == order
    assert Grammar.unpack(header, arrays).lm_order == order


def test_min_active_keeps_the_paths_that_a_narrow_beam_loses():
    grammar, narrow = word_grammar(language_model(2), CHARACTERS), replace(WIDE, beam=1.0)
    lines = [scores_of("ab, abc. b a", strength=1.5, seed=seed) for seed in range(10)]

    def costs(options):
        lattices = map(Decoder(TOPOLOGY, grammar, options).decode, lines)
        return [WIDE.scales.costs(lattice)[best_path(lattice, WIDE.scales)].sum() for lattice in lattices]

    assert sum(costs(WIDE)) + 1 < sum(costs(narrow)) > sum(costs(replace(narrow, min_active=8)))
    assert costs(replace(narrow, min_active=200, max_active=2**31 - 1)) == pytest.approx(
        costs(WIDE), abs=1e-3
    )


def test_ctrl_c_during_a_search_is_a_keyboard_interrupt():
    decoder = Decoder(TOPOLOGY, word_grammar(language_model(2), CHARACTERS), WIDE)
    scores = scores_of("ab cab, b " * 20 + "a")
    decoder.decode(scores)
    usual = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for trial in range(20):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.002 + trial / 3000, 0.5)
                for _ in range(10_000):
                    decoder.decode(scores)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, usual)
