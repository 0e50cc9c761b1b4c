"""Making a word likelier where its page uses it again: a cache language model over the lines' best paths.

Names, abbreviations and terms are rare in any text, and common on the page that has them. Where one is read
clearly once, or half clearly twice, its other places gain.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.decoder.grammar import Grammar
from pyhwr.lattice.algorithms import nbest
from pyhwr.lattice.lattice import CompactLattice, Scales
from pyhwr.lattice.reshape import favoured
from pyhwr.lm.tokens import is_word, is_word_piece

_PATHS = 40
_SHORTEST = 3  # letters; shorter words recur by chance
_LEAST_PAGE = 50  # words that a page counts as having, so that two lines do not make a word certain


class Alternatives(NamedTuple):
    """A line's best paths, the (paths,) posterior of each, and each one's words with their graph costs."""

    paths: list[np.ndarray]
    posteriors: np.ndarray
    words: list[list[tuple[str, float]]]

    @classmethod
    def of(cls, lattice: CompactLattice, grammar: Grammar, scales: Scales) -> "Alternatives":
        paths, arc_costs = nbest(lattice, scales, _PATHS), scales.per_unit_of_lm().costs(lattice)
        costs = np.array([arc_costs[path].sum() for path in paths])
        weights = np.exp(costs.min() - costs)
        return cls(paths, weights / weights.sum(), [list(_words(lattice, path, grammar)) for path in paths])

    def expected_counts(self) -> Counter[str]:
        counts: dict[str, float] = Counter()  # type: ignore[assignment]
        for posterior, words in zip(self.posteriors.tolist(), self.words, strict=True):
            for word, _ in words:
                counts[word] += posterior
        return counts  # type: ignore[return-value]


def _words(lattice: CompactLattice, path: np.ndarray, grammar: Grammar) -> Iterator[tuple[str, float]]:
    text, total = "", 0.0
    for token, cost in zip(lattice.word[path].tolist(), lattice.graph_cost[path].tolist(), strict=True):
        text, total = text + grammar.spell([token]), total + cost
        if not is_word_piece(grammar.symbols[token]):
            if len(text) >= _SHORTEST and is_word(text):
                yield text, total
            text, total = "", 0.0


def with_repeats(
    lattices: Sequence[CompactLattice], alternatives: Sequence[Alternatives], share: float
) -> list[CompactLattice]:
    """The lattices of a page's lines, under the LM mixed with `share` of the other lines' words."""
    own_counts, page_counts = [each.expected_counts() for each in alternatives], Counter[str]()
    for counts in own_counts:
        page_counts.update(counts)
    per_count = share / (1 - share) / max(page_counts.total(), _LEAST_PAGE)
    changed = []
    for lattice, line, own in zip(lattices, alternatives, own_counts, strict=True):
        gains = np.zeros(len(line.paths))
        for number, words in enumerate(line.words):
            for word, cost in words:
                if (elsewhere := page_counts[word] - own[word]) > 1e-9:
                    gains[number] += np.logaddexp(0, np.log(per_count * elsewhere) + cost)
        # Rounded, so that a change in a distant line mostly leaves a line's lattice as it was.
        changed.append(favoured(lattice, line.paths, (gains - gains.min()).round()))
    return changed
