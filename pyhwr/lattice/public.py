"""`pyhwr.Lattice`: the arcs of a lattice, with the words and the scales that give them their meaning."""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.settings import Settings
from pyhwr.lattice import algorithms
from pyhwr.lattice.lattice import EPSILON, CompactLattice, Scales
from pyhwr.lattice.settings import Recorded
from pyhwr.lattice.tables import Entry, render, write_entries
from pyhwr.lm.ngram import is_sentence_mark

if TYPE_CHECKING:
    from pyhwr.lm.language_model import LanguageModel


class Token(NamedTuple):
    """A word, sign or word piece on an arc of a lattice.

    Attributes:
        text: Its symbol, or its id as a string if the lattice has no words.
        start: Its first frame.
        stop: The frame after its last.
        posterior: The probability that it stands there, from 0 to 1.
    """

    text: str
    start: int
    stop: int
    posterior: float


class Hypothesis(NamedTuple):
    """One path through a lattice.

    Attributes:
        text: Its tokens, joined as a person would type them.
        tokens: The tokens in order. Each posterior is summed over all arcs that have that token there.
        cost: Its negated log score under the lattice's scales. Lower is better.
        graph_cost: The unscaled part of the language model and the graph.
        acoustic_cost: The unscaled part of the optical model.
    """

    text: str
    tokens: tuple[Token, ...]
    cost: float
    graph_cost: float
    acoustic_cost: float


class Lattice:
    """The likely readings of one line, as a graph. It comes from `Decoder.decode` or `read_table`.

    A lattice knows its words, and the scales that it was searched with. Its methods use those scales, and
    return new lattices. A path costs `acoustic_scale` × its acoustic cost + `lm_scale` × its graph cost +
    `word_ins_penalty` × its tokens.
    """

    def __init__(
        self,
        arcs: CompactLattice,
        symbols: Sequence[str] | None,
        scales: Scales,
        origin: Settings | None = None,
        lm: "LanguageModel | None" = None,
    ) -> None:
        self._entry = Entry("", arcs, symbols, scales, recorded=Recorded(scales, {}, {}, origin or {}))
        self._lm: str | PathLike[str] | LanguageModel | None = lm

    @classmethod
    def _of(cls, entry: Entry, lm: "str | PathLike[str] | LanguageModel | None" = None) -> "Lattice":
        lattice = cls.__new__(cls)
        lattice._entry, lattice._lm = entry, lm
        return lattice

    @property
    def _arcs(self) -> CompactLattice:
        return self._entry.lattice

    def __repr__(self) -> str:
        return f"<Lattice of {self.num_arcs} arcs: {self.text!r}>"

    def _repr_svg_(self) -> str | None:
        """Jupyter shows a small lattice as its picture."""
        from pyhwr.lattice.export import MAX_DRAWN_ARCS

        return render("svg", self._entry).decode() if self.num_arcs <= MAX_DRAWN_ARCS else None

    @property
    def text(self) -> str:
        """The text of the best path."""
        return self._entry.best_text()

    @property
    def words(self) -> frozenset[str]:
        """The symbols on its arcs."""
        return frozenset(self._entry.transcript_of(np.setdiff1d(self._arcs.word, [EPSILON])))

    @property
    def num_arcs(self) -> int:
        """How many arcs it has, final weights included."""
        return len(self._arcs.word)

    @property
    def num_frames(self) -> int:
        """How many frames it spans."""
        return int(self._arcs.state_frames()[-1])

    @property
    def acoustic_scale(self) -> float:
        """The weight of the optical model's costs."""
        return self._entry.scales.acoustic

    @property
    def lm_scale(self) -> float:
        """The weight of the graph costs."""
        return self._entry.scales.lm

    @property
    def word_ins_penalty(self) -> float:
        """The cost of each token."""
        return self._entry.scales.word_penalty

    def with_scales(
        self,
        *,
        acoustic_scale: float | None = None,
        lm_scale: float | None = None,
        word_ins_penalty: float | None = None,
    ) -> "Lattice":
        """The same arcs under other scales. Those that are not given stay."""
        given = Scales.given(acoustic_scale, lm_scale, word_ins_penalty)
        return self._of(self._entry._replace(scales=replace(self._entry.scales, **given)), self._lm)

    def best_path(self) -> Hypothesis:
        """The path with the lowest cost."""
        return self._hypotheses([algorithms.best_path(self._arcs, self._entry.scales)])[0]

    def nbest(self, n: int) -> list[Hypothesis]:
        """The best path of each of the `n` best sequences of tokens, best first. There may be fewer."""
        if not 1 <= n <= algorithms.MAX_NBEST:
            raise InputError(f"an n-best list has 1 to {algorithms.MAX_NBEST:,} entries, not {n}.")
        return self._hypotheses(algorithms.nbest(self._arcs, self._entry.scales, n))

    def prune(self, beam: float) -> "Lattice":
        """Keep the arcs of every path that costs at most `beam` more than the best."""
        pruned = algorithms.prune(self._arcs, self._entry.scales, _checked_beam(beam))
        return self._of(self._entry._replace(lattice=pruned), self._lm)

    def posteriors(self) -> list[Token]:
        """Every token of the lattice, by its first frame and then the likeliest first.

        Arcs with the same token and the same frames are summed. An `lm_scale` above 1 is divided out,
        so that the costs are log probabilities.
        """
        arcs, totals = self._arcs, dict[tuple[str, int, int], float]()
        posteriors = algorithms.posteriors(arcs, self._entry.scales.for_posteriors())
        for arc, token in self._spans(np.arange(self.num_arcs), arcs.state_frames()[arcs.source]):
            totals[token] = totals.get(token, 0.0) + float(posteriors[arc])
        tokens = (Token(*token, min(total, 1.0)) for token, total in totals.items())
        return sorted(tokens, key=lambda token: (token.start, -token.posterior))

    def rescore(
        self,
        lm: "str | PathLike[str] | LanguageModel",
        old_lm: "str | PathLike[str] | LanguageModel | None" = None,
        *,
        beam: float = math.inf,
    ) -> "Lattice":
        """Put a language model's costs in the place of the old ones, exactly.

        Args:
            lm: A `LanguageModel`, or the path of an ARPA or kenlm file, which is then read at each call.
            old_lm: The model to take out, which a lattice from `Decoder` or `rescore` knows. The rest of the
                graph cost stays, such as that of spelling a word out. If no old model is known, `lm`
                replaces the whole graph cost.
            beam: Drops the histories that are this far behind a state's best, to keep the result small.
        """
        from pyhwr.lattice.rescore import load_first_pass, rescored
        from pyhwr.lm.scorer import load_scorer

        if self._entry.words is None:
            raise InputError("the lattice holds word ids, and an LM needs words. Give read_table its words.")
        models = [(load_scorer(fspath(lm)) if isinstance(lm, str | PathLike) else lm._scorer, 1.0)]
        if isinstance(old_lm := self._lm if old_lm is None else old_lm, str | PathLike):
            models.append((load_first_pass(fspath(old_lm), self._entry.recorded), -1.0))
        elif old_lm is not None:
            models.append((old_lm._scorer, -1.0))
        return self._of(rescored(self._entry, models, old_lm is not None, _checked_beam(beam)), lm)

    def draw(self, path: str | PathLike[str], title: str = "") -> None:
        """Write a picture of up to 400 arcs to an `.svg` or `.png` file. Prune a larger lattice first."""
        if (kind := Path(path).suffix.lower()[1:]) not in ("svg", "png"):
            raise InputError(f"{path}: a picture's name ends in .svg or .png.")
        with write_entries(f"{kind}:{Path(path).absolute()}") as write:
            write(self._entry._replace(key=title))

    def _spans(self, arcs: np.ndarray, starts: np.ndarray) -> list[tuple[int, tuple[str, int, int]]]:
        """The place among `arcs`, the label and the frames of each arc that has a word."""
        ids, stops = self._arcs.word[arcs], starts + self._arcs.frames[arcs]
        spans = zip(self._entry.labels(ids), starts.tolist(), stops.tolist(), strict=True)
        return [(n, span) for n, span in enumerate(spans) if ids[n] and not is_sentence_mark(span[0])]

    def _hypotheses(self, paths: list[np.ndarray]) -> list[Hypothesis]:
        arcs, scales = self._arcs, self._entry.scales
        used, confidence = np.unique(np.concatenate(paths)), np.zeros(self.num_arcs)
        confidence[used] = algorithms.confidences(arcs, scales.for_posteriors(), used)
        costs, hypotheses = (scales.costs(arcs), arcs.graph_cost, arcs.acoustic_cost), []
        for path in paths:
            spans = self._spans(path, arcs.frames[path].cumsum() - arcs.frames[path])
            tokens = tuple(Token(*span, float(confidence[path[n]])) for n, span in spans)
            text = self._entry.joined(token.text for token in tokens)
            hypotheses.append(Hypothesis(text, tokens, *(float(cost[path].sum()) for cost in costs)))
        return hypotheses


def _checked_beam(beam: float) -> float:
    if not beam >= 0:
        raise InputError(f"a beam is 0 or more, not {beam}.")
    return beam
