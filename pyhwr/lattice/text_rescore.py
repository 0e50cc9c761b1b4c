"""Rescoring with a model that judges whole texts, such as a neural LM.

The texts of an n-best list differ from the best one in a few places, and many share an edit. So each edit
is judged once, together with the next words, and a text gets the sum of its edits' costs.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from typing import NamedTuple, Protocol

import numpy as np
from rapidfuzz.distance import Levenshtein

from pyhwr.base.errors import InputError
from pyhwr.lattice.algorithms import nbest
from pyhwr.lattice.lattice import CompactLattice, Scales
from pyhwr.lattice.reshape import separate_paths

_CONTEXT_LINES = 6  # at least; the context moves on in steps, so that the model can keep its work on it
_CONTEXT_STEP = 24
_DIVIDED = re.compile(r"[^\W\d_]- \Z")


class TextModel(Protocol):
    def costs(self, context: str, texts: Sequence[str]) -> np.ndarray:
        """As `NeuralLm.costs`."""


@dataclass(frozen=True)
class RescoreOptions:
    """A path's new graph cost is `ngram_weight` × its old one + `neural_weight` × the model's cost.

    beam: only paths this near to the best compete, in units of graph cost. paths, edits: the most of each.
    lookahead: the words after an edit that are judged with it.
    character_credit: nats off the model's cost for each character, since it favours texts that drop some.
    """

    neural_weight: float = 0.9
    ngram_weight: float = 0.3
    beam: float = 15.0
    paths: int = 500
    edits: int = 64
    lookahead: int = 3
    character_credit: float = 1.25

    def __post_init__(self) -> None:
        weights = self.neural_weight, self.ngram_weight, self.character_credit
        if not (all(0 <= weight < 1e3 for weight in weights) and self.beam >= 0):
            raise InputError("the weights are numbers from 0 to 1,000, and the beam is not negative.")


class Neighbours(NamedTuple):
    """before: from a `Context`. after: the best text of the next line, if this line runs on into it."""

    before: str = ""
    after: str = ""


class Edit(NamedTuple):
    """The best text's words from `start` up to `stop` give way to `words`."""

    start: int
    stop: int
    words: tuple[str, ...]


class Candidate(NamedTuple):
    path: np.ndarray
    text: str
    edits: tuple[Edit, ...]

    @property
    def characters(self) -> int:
        return len(self.text) - self.text.count(" ")


def _edits(best: list[str], other: list[str]) -> Iterable[Edit]:
    for equal, run in groupby(Levenshtein.opcodes(best, other), lambda step: step.tag == "equal"):
        if not equal:
            steps = list(run)
            words = other[steps[0].dest_start : steps[-1].dest_end]
            yield Edit(steps[0].src_start, steps[-1].src_end, tuple(words))


def candidates(
    lattice: CompactLattice, scales: Scales, spell: Callable[[np.ndarray], str], options: RescoreOptions
) -> list[Candidate]:
    """The best path of each text within the options' limits, best first. `spell` gives word ids' text."""
    costs = scales.per_unit_of_lm().costs(lattice)
    paths = nbest(lattice, scales, options.paths)
    best, limit = spell(lattice.words_on(paths[0])).split(), costs[paths[0]].sum() + options.beam
    if len("".join(best)) == 1:  # a character alone is no language, and a model would turn `s` into `5`
        return [Candidate(paths[0], best[0], ())]
    found: dict[str, Candidate] = {}
    chosen: set[Edit] = set()
    for path in paths:
        if costs[path].sum() > limit:
            break
        text = spell(lattice.words_on(path))
        edits = tuple(_edits(best, text.split()))
        if text not in found and len(chosen.union(edits)) <= options.edits:
            found[text] = Candidate(path, text, edits)
            chosen.update(edits)
    return list(found.values())


def model_costs(
    found: Sequence[Candidate], model: TextModel, around: Neighbours, lookahead: int
) -> np.ndarray:
    """(candidates,) the model's costs, less that of the first."""
    best, context, following = found[0].text.split(), around.before, around.after.split()
    # The model expects a capital at the start of a block, but notes often have none.
    starts_block = context[-1:] in ("", "\n")
    # A hyphen at a line's end may divide a word or belong to it, so the text is judged both ways.
    hyphens = ("", "-")
    context, heads = (context[:-2], hyphens) if _DIVIDED.search(context[-3:]) else (context, ("",))

    def up_to(start: int, words: Iterable[str], stop: int) -> tuple[str, ...]:
        text = " ".join([*best[:start], *words, *best[stop : stop + lookahead]])
        if (beyond := stop + lookahead - len(best)) > 0:
            text += " "
        after = " ".join(following[: max(beyond, 0)])
        bodies = [text[:-2] + hyphen for hyphen in hyphens] if after and _DIVIDED.search(text) else [text]
        if starts_block:
            bodies += [body[:1].upper() + body[1:] for body in bodies]
        return tuple(head + body + after for head in heads for body in bodies)

    edits = dict.fromkeys(edit for candidate in found for edit in candidate.edits)
    pairs = {e: (up_to(e.start, e.words, e.stop), up_to(e.stop, (), e.stop)) for e in edits}
    texts = list(dict.fromkeys(chain(up_to(len(best), (), len(best)), *chain(*pairs.values()))))
    cost = dict(zip(texts, model.costs(context, texts), strict=True)).__getitem__
    change = {edit: min(map(cost, new)) - min(map(cost, old)) for edit, (new, old) in pairs.items()}
    return np.array([sum(change[edit] for edit in each.edits) for each in found], float)


class Context:
    """The text before a line. Lines of a block run on, and blocks are set on lines of their own."""

    def __init__(self) -> None:
        self._lines: list[str] = []

    def add(self, text: str) -> None:
        if text:
            self._lines.append(f"{text} ")
        if len(self._lines) >= _CONTEXT_LINES + _CONTEXT_STEP:
            del self._lines[:_CONTEXT_STEP]

    def end_block(self) -> None:
        if self._lines:
            self._lines[-1] = f"{self._lines[-1][:-1]}\n"

    def __str__(self) -> str:
        return "".join(self._lines)


def rescore_texts(
    lattice: CompactLattice,
    scales: Scales,
    spell: Callable[[np.ndarray], str],
    model: TextModel,
    around: Neighbours,
    options: RescoreOptions,
) -> CompactLattice:
    """The candidates as a lattice of separate paths, or the lattice itself if its best text has no rival.

    Only the final weights change, and the old best path keeps its cost.
    """
    found = candidates(lattice, scales, spell, options)
    if len(found) == 1:
        return lattice
    old = np.array([lattice.graph_cost[candidate.path].sum() for candidate in found])
    changes = (options.ngram_weight - 1) * (old - old[0])
    credit = options.character_credit * np.array([each.characters - found[0].characters for each in found])
    changes += options.neural_weight * (model_costs(found, model, around, options.lookahead) - credit)
    return separate_paths(lattice, [candidate.path for candidate in found], changes)
