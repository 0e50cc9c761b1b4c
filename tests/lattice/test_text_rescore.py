from itertools import pairwise

import numpy as np
import pytest

from pyhwr.lattice.algorithms import best_path
from pyhwr.lattice.lattice import Scales
from pyhwr.lattice.text_rescore import (
    Candidate,
    Context,
    Edit,
    Neighbours,
    RescoreOptions,
    candidates,
    model_costs,
    rescore_texts,
)
from tests.lattice.examples import all_paths, random_lattice


class Bigram:
    """It looks back one word, so judging each edit with the next word is exact."""

    def costs(self, context, texts):
        words = (["0", *(context + text).split(), *["0"] * text.endswith(" ")] for text in texts)
        return np.array([sum(np.sin(7 * int(a) + int(b) ** 2) * 3 for a, b in pairwise(w)) for w in words])


def spell(ids):
    return " ".join(f"{word:0{2 + word % 2}}" for word in ids)


def cheapest_by_text(lattice, scales):
    costs = scales.costs(lattice)
    paths = sorted(all_paths(lattice), key=lambda path: -costs[path].sum())
    return {spell(lattice.words_on(path)): path for path in paths}


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("after_it", ["", "3 1"])
def test_costs_are_those_of_whole_texts(seed, after_it):
    lattice, scales = random_lattice(seed), Scales(0.7, 1.0, 0.3)
    options = RescoreOptions(0.6, 0.3, beam=np.inf, paths=9999, edits=9999, lookahead=1, character_credit=0.5)
    rescored = rescore_texts(lattice, scales, spell, Bigram(), Neighbours("2 ", after_it), options)
    before, after = (cheapest_by_text(each, scales) for each in (lattice, rescored))
    assert before.keys() == after.keys()
    offsets = []
    for text, path in before.items():
        neural = Bigram().costs("2 ", [f"{text} {after_it}"])[0] - 0.5 * sum(map(str.isdigit, text))
        expected = 0.3 * lattice.graph_cost[path].sum() + 0.6 * neural
        offsets.append(rescored.graph_cost[after[text]].sum() - expected)
        for column in ("word", "frames", "acoustic_cost"):
            assert getattr(rescored, column)[after[text]].tolist() == getattr(lattice, column)[path].tolist()
    assert np.ptp(offsets) < 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_only_texts_within_the_beam_can_win(seed):
    lattice, scales = random_lattice(seed), Scales()
    costs = scales.costs(lattice)
    limit = costs[best_path(lattice, scales)].sum() + 4
    allowed = {text for text, path in cheapest_by_text(lattice, scales).items() if costs[path].sum() <= limit}
    rescored = rescore_texts(lattice, scales, spell, Bigram(), Neighbours(), RescoreOptions(100, beam=4))
    assert spell(rescored.words_on(best_path(rescored, scales))) in allowed


def test_a_word_is_judged_whole_where_a_hyphen_divides_it():
    class Knows:
        def costs(self, context, texts):
            return np.array(
                [-1.0 * len({"divided", "well-read"} & set((context + t).split())) for t in texts]
            )

    def gain(best, other, around):
        found = [Candidate(None, best, ()), Candidate(None, other, (Edit(0, 1, (other,)),))]
        return -model_costs(found, Knows(), around, 2)[1]

    assert gain("dive", "divi-", Neighbours(after="ded in two")) == 1
    assert gain("dead", "ded", Neighbours("it is divi- ")) == 1
    assert gain("red", "read", Neighbours("a well- ")) == 1
    assert gain("dead", "ded", Neighbours("it is divi - ")) == 0


@pytest.mark.parametrize(("before", "cost"), [("", 0), ("A heading\n", 0), ("It ended. ", -5)])
def test_a_block_may_start_in_lower_case(before, cost):
    class WantsCapitals:
        def costs(self, context, texts):
            return np.array([5.0 * text[0].islower() for text in texts])

    found = [Candidate(None, "so far", ()), Candidate(None, "So far", (Edit(0, 1, ("So",)),))]
    assert model_costs(found, WantsCapitals(), Neighbours(before), 2).tolist() == [0, cost]


def test_a_character_alone_is_not_judged():
    lattice, scales, options = random_lattice(0), Scales(), RescoreOptions(beam=np.inf)
    best = lattice.words_on(best_path(lattice, scales)).tolist()

    def rivals(text):
        found = candidates(lattice, scales, lambda ids: text if ids.tolist() == best else "5", options)
        return [each.text for each in found]

    assert rivals("s") == ["s"] and rivals("so") == ["so", "5"]


def test_a_sure_line_is_not_judged():
    lattice = random_lattice(0)
    assert rescore_texts(lattice, Scales(), spell, None, Neighbours(), RescoreOptions(beam=0)) is lattice


def test_the_context_runs_on_within_a_block_and_stays_short():
    context = Context()
    context.add("Title")
    context.end_block()
    context.add("one")
    assert str(context) == "Title\none "
    for number in range(500):
        context.add(str(number))
    assert str(context).endswith("496 497 498 499 ") and len(str(context).split()) <= 30


def test_the_command_gives_each_line_the_lines_of_its_page(pyhwr, monkeypatch, tmp_path):
    seen = []

    class Model:
        def __init__(self, name):
            pass

        def costs(self, context, texts):
            seen.append(context)
            return np.array([20.0 * text.lower().count("cot") for text in texts])

    monkeypatch.setattr("pyhwr.lm.neural.NeuralLm", Model)
    (tmp_path / "words").write_text("<eps> 0\ncat 1\ncot 2\n")
    keys = "a-1", "a-2", "b-1"
    (tmp_path / "lat").write_text("".join(f"{key}\n0 1 1 2,0,1\n0 1 2 1,0,1\n1\n\n" for key in keys))
    table = f"--word-symbol-table={tmp_path}/words"
    pyhwr("lattice-lmrescore-neural", table, f"ark:{tmp_path}/lat", "any", f"ark:{tmp_path}/new")
    assert pyhwr("lattice-best-path", table, f"ark:{tmp_path}/new").out.split()[1::2] == ["cat"] * 3
    assert seen == ["", "cat ", ""]
