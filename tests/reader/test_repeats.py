import numpy as np
import pytest

from pyhwr.decoder.grammar import Grammar
from pyhwr.lattice.algorithms import best_path
from pyhwr.lattice.lattice import EPSILON, FINAL, CompactLattice, Scales
from pyhwr.reader.repeats import Alternatives, with_repeats

GRAMMAR = Grammar(["<eps>", "qubit", "quit", "rare"], 0, None)
LM_COSTS = {"qubit": 16.0, "quit": 9.0, "rare": 16.0}


def either(**acoustic_costs):
    count = len(acoustic_costs)
    words = [*map(GRAMMAR.symbols.index, acoustic_costs), EPSILON]
    source, target, word = np.array([[0] * count + [1], [1] * count + [FINAL], words], np.int32)
    graph, acoustic = np.array([[*map(LM_COSTS.get, acoustic_costs), 0], [*acoustic_costs.values(), 0]])
    return CompactLattice(source, target, word, graph, acoustic, np.array([5] * count + [0], np.int32))


def best_words(*lattices):
    alternatives = [Alternatives.of(lattice, GRAMMAR, Scales()) for lattice in lattices]
    changed = with_repeats(lattices, alternatives, share=0.1)
    return [GRAMMAR.text(lattice.words_on(best_path(lattice, Scales()))) for lattice in changed]


@pytest.mark.parametrize(("other", "read"), [("qubit", "qubit"), ("rare", "quit")])
def test_a_rare_word_wins_a_close_call_only_if_the_page_has_it(other, read):
    assert best_words(either(qubit=0, quit=4), either(**{other: 0})) == [read, other]


def test_the_ink_still_decides_a_clear_case():
    assert best_words(either(qubit=8, quit=0), either(qubit=0)) == ["quit", "qubit"]
