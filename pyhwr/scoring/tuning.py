"""Choosing the LM weight and the insertion penalty on lattices."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.lattice.algorithms import best_path
from pyhwr.lattice.lattice import CompactLattice, Scales
from pyhwr.lm.tokens import SPACE_TOKEN, detokenize, join_characters
from pyhwr.scoring.errors import ErrorCounts, Unit, count_errors, split_units

_SCALE_FACTORS = 2 ** np.linspace(-0.75, 0.75, 7)
_PENALTY_SHIFTS = np.linspace(-2.25, 2.25, 7)

BestPathText = Callable[[CompactLattice, Scales], str]


def best_path_text(symbols: Sequence[str]) -> BestPathText:
    """A function that gives the text of a lattice's best path, as a person would type it."""
    join = join_characters if SPACE_TOKEN in symbols else detokenize

    def best_text(lattice: CompactLattice, scales: Scales) -> str:
        return join([symbols[word] for word in lattice.words_on(best_path(lattice, scales))])

    return best_text


def grid_around(centre: Scales) -> list[Scales]:
    """Weights to try, the nearest to the centre first, so that a tie changes little."""
    steps = sorted(product(_SCALE_FACTORS, _PENALTY_SHIFTS), key=lambda s: np.hypot(np.log2(s[0]) * 3, s[1]))
    return [
        Scales(round(centre.acoustic * factor, 5), centre.lm, round(centre.word_penalty + shift, 3))
        for factor, shift in steps
    ]


def sweep(
    lines: Iterable[tuple[CompactLattice, str]], best_text: BestPathText, grid: Sequence[Scales], unit: Unit
) -> list[ErrorCounts]:
    """The errors under each setting, from one pass over lattices and their references."""
    totals = [ErrorCounts() for _ in grid]
    for lattice, reference in lines:
        wanted = split_units(reference, unit)
        texts = [best_text(lattice, scales) for scales in grid]
        errors = {text: count_errors(wanted, split_units(text, unit)) for text in set(texts)}
        totals = [total + errors[text] for total, text in zip(totals, texts, strict=True)]
    if not totals[0].length:
        raise InputError("no lattice has a reference with anything to score. Check that their keys match.")
    return totals
