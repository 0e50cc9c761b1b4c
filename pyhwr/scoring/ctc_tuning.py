"""Choosing a CTC decoder's LM weight and insertion penalty on lines with known text."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from pyhwr.decoder.ctc.decoder import CtcDecoder
from pyhwr.decoder.ctc.options import CtcOptions
from pyhwr.lattice.lattice import Scales
from pyhwr.scoring.errors import ErrorCounts, Unit
from pyhwr.scoring.tuning import sweep

_ROUNDS = 6
_WEIGHT_FACTORS = 2 ** np.array([0, -0.25, 0.25, -0.5, 0.5, -1, 1, 2])
_PENALTY_SHIFTS = (0, -0.5, 0.5, -1, 1, -2, 2, -4, 4)
_USUAL_WEIGHTS = (0.25, 0.5, 1.0)  # tried from any start
_MOST_WEIGHT = 100.0


def _grid(centre: Scales, has_lm: bool) -> list[Scales]:
    """The centre first and the nearest next, so that a tie changes little."""
    near = np.minimum(centre.lm * _WEIGHT_FACTORS, _MOST_WEIGHT)
    weights = [*near, *_USUAL_WEIGHTS] if has_lm else [centre.lm]
    steps = sorted(product(enumerate(weights), enumerate(_PENALTY_SHIFTS)), key=lambda s: s[0][0] + s[1][0])
    others = (Scales(1.0, round(float(w), 3), centre.word_penalty + shift) for (_, w), (_, shift) in steps)
    return list(dict.fromkeys([centre, *others]))


def tune(
    decoder: CtcDecoder, lines: Sequence[tuple[np.ndarray, str]], unit: Unit
) -> dict[CtcOptions, ErrorCounts]:
    """The errors of each setting that was decoded with, the decoder's own first.

    A grid of weights is tried on the lattices. Those favour the weights that made them, so the lines are
    decoded again with the best, until that stays the same.
    """
    tried: dict[CtcOptions, ErrorCounts] = {}
    while decoder.options not in tried and len(tried) < _ROUNDS:
        grid = _grid(decoder.scales, decoder.has_lm)
        lattices = ((decoder.search(scores)[0], text) for scores, text in lines)
        totals = sweep(lattices, decoder.best_text, grid, unit)
        tried[decoder.options] = totals[0]
        best = grid[int(np.argmin([counts.errors for counts in totals]))]
        weight = best.lm if decoder.has_lm else decoder.options.lm_weight
        decoder.set_options(replace(decoder.options, lm_weight=weight, word_ins_penalty=best.word_penalty))
    return tried
