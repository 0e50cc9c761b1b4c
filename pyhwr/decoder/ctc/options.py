"""The settings of a CTC search. Commands make their options from this one declaration."""

import math
from dataclasses import dataclass

from pyhwr.decoder.options import setting


@dataclass(frozen=True)
class CtcOptions:
    """A path costs −log P(labels) + `lm_weight` × its graph cost + the penalty for each word, in nats."""

    lm_weight: float = setting(0.5, 0, 100, "The weight of the language model; pyctcdecode's alpha.")
    word_ins_penalty: float = setting(0.0, -1000, 1000, "The cost of each word; minus pyctcdecode's beta.")
    unknown_cost: float = setting(
        7.0,
        -100,
        math.inf,
        "The graph cost of a word outside the LM, before its letters. With inf, none is read.",
    )
    beam: float = setting(10.0, 0.01, 1e6, "Drop paths that cost this much more than the best.")
    lattice_beam: float = setting(8.0, 0, 1e6, "Keep paths this near to the best one.")
    max_active: int = setting(300, 10, 2**31 - 1, "Most labels alive at once.")
