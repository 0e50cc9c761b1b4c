"""Grammars: which token may follow which, and at what cost."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.store import Arrays, Header
from pyhwr.lattice.lattice import EPSILON
from pyhwr.lm.automaton import NONE, Automaton, to_automaton
from pyhwr.lm.ngram import BEGIN, END, UNKNOWN, NgramModel
from pyhwr.lm.tokens import JOINER, SPACE_TOKEN, detokenize, spelling, word_piece

# Each history of a word model has three states, which tell what may come next.
_TIGHT = 0  # after a token: a gap, or a token that is glued to the left
_SPACED = 1  # after a gap: any other token
_FREE = 2  # after a token that is glued to the right, and at the start: any token, but no gap
_FORMS = 3


class BackoffAutomaton(NamedTuple):
    """A back-off automaton over tokens. Arcs are sorted by state, then token; costs are in nats."""

    first_arc: np.ndarray  # (states + 1,) int32
    token: np.ndarray  # (arcs,) int32
    cost: np.ndarray  # (arcs,) float32
    target: np.ndarray  # (arcs,) int32
    backoff: np.ndarray  # (states,) int32, or NONE
    backoff_cost: np.ndarray  # (states,) float32
    end_cost: np.ndarray  # (states,) float32, infinite where a line cannot end


@dataclass(frozen=True, eq=False)
class Grammar:
    """Tokens are sorted by their spelling. Token 0, `EPSILON` in lattices, is the gap between two words."""

    symbols: list[str]
    start: int
    automaton: BackoffAutomaton
    lm_order: int | None = None  # of the word LM that it holds

    def spell(self, tokens: Iterable[int]) -> str:
        """The characters of a path's tokens, with a space for each gap."""
        return "".join(_spelled(self.symbols[token]) if token != EPSILON else " " for token in tokens)

    def text(self, tokens: Iterable[int]) -> str:
        """The text of tokens without gaps, spaced as a person would type it."""
        return detokenize(self.symbols[token] for token in tokens)

    def token_of(self, symbol: str) -> int | None:
        first = bisect_left(self.symbols, _spelled(symbol), 1, key=_spelled)
        last = bisect_right(self.symbols, _spelled(symbol), first, key=_spelled)
        return next((token for token in range(first, last) if self.symbols[token] == symbol), None)

    def spellings(self) -> list[str]:
        return [" ", *map(_spelled, self.symbols[1:])]

    def pack(self) -> tuple[Header, Arrays]:
        header = {"symbols": self.symbols, "start": self.start, "lm_order": self.lm_order}
        return header, self.automaton._asdict()

    @classmethod
    def unpack(cls, header: Header, arrays: Arrays) -> "Grammar":
        automaton = BackoffAutomaton(**arrays)
        states = len(automaton.backoff)
        # The search checks no bounds.
        if not (
            len(automaton.first_arc) - 1 == len(automaton.backoff_cost) == len(automaton.end_cost) == states
            and automaton.first_arc[-1]
            == len(automaton.token)
            == len(automaton.cost)
            == len(automaton.target)
            and automaton.first_arc[0] >= 0
            and (automaton.first_arc[:-1] <= automaton.first_arc[1:]).all()
            and ((automaton.token >= 0) & (automaton.token < len(header["symbols"]))).all()
            and ((automaton.target >= 0) & (automaton.target < states)).all()
            and ((automaton.backoff >= NONE) & (automaton.backoff < np.arange(states))).all()
            and 0 <= header["start"] < states
        ):
            raise ValueError("its arcs do not fit its states")
        lm_order = header["lm_order"] if "lm_order" in header else _order_of_arcs(automaton)
        return cls(header["symbols"], header["start"], automaton, lm_order)


def _order_of_arcs(automaton: BackoffAutomaton) -> int | None:
    """The word LM's order, which graphs of version 1 do not record: 1 + the longest history with a word."""
    if not (automaton.token == EPSILON).any():  # a loop of characters has no gaps
        return None
    source = np.repeat(np.arange(len(automaton.backoff)), np.diff(automaton.first_arc))
    histories = np.unique(source[automaton.token != EPSILON]) // _FORMS * _FORMS + _TIGHT
    histories = histories[histories < len(automaton.backoff)]
    histories, order = histories[automaton.end_cost[histories] < np.inf], 0  # without the speller's states
    while len(histories := histories[histories != NONE]):
        histories, order = automaton.backoff[histories], order + 1
    return order


def _spelled(symbol: str) -> str:
    return " " if symbol == SPACE_TOKEN else symbol.strip(JOINER)


class GrammarBuilder:
    """Collects states and arcs, with tokens numbered as they come."""

    def __init__(self) -> None:
        self.tokens = {"<eps>": EPSILON}
        self.num_states = 0
        self._states: list[Sequence[np.ndarray]] = []
        self._arcs: list[Sequence[np.ndarray]] = []

    def token_ids(self, symbols: Sequence[str | None]) -> np.ndarray:
        ids = [self.tokens.setdefault(symbol, len(self.tokens)) if symbol else NONE for symbol in symbols]
        return np.array(ids, np.int64)

    def add_states(self, backoff: np.ndarray, backoff_cost: np.ndarray, end_cost: np.ndarray) -> None:
        self._states.append((backoff.ravel(), backoff_cost.ravel(), end_cost.ravel()))
        self.num_states += backoff.size

    def add_arcs(
        self, source: object, token: object, cost: object, target: object, where: object = True
    ) -> None:
        *columns, wanted = np.broadcast_arrays(source, token, cost, target, where)  # type: ignore[arg-type]
        wanted = wanted & (columns[1] != NONE)
        self._arcs.append([column[wanted] for column in columns])

    def finish(self, start: int, lm_order: int | None = None) -> Grammar:
        symbols = ["<eps>", *sorted([*self.tokens][1:], key=_spelled)]
        renumbered = np.argsort([self.tokens[symbol] for symbol in symbols])
        source, token, cost, target = map(np.concatenate, zip(*self._arcs, strict=True))
        backoff, backoff_cost, end_cost = map(np.concatenate, zip(*self._states, strict=True))
        order = np.argsort(source * len(symbols) + renumbered[token], kind="stable")
        first_arc = np.concatenate([[0], np.bincount(source, minlength=self.num_states).cumsum()])
        arrays = (
            first_arc,
            renumbered[token[order]],
            cost[order],
            target[order],
            backoff,
            backoff_cost,
            end_cost,
        )
        narrow = (array.astype(np.float32 if array.dtype.kind == "f" else np.int32) for array in arrays)
        return Grammar(symbols, start, BackoffAutomaton(*narrow), lm_order)


def character_loop(characters: Sequence[str]) -> Grammar:
    """Any character after any other, at no cost."""
    builder = GrammarBuilder()
    builder.add_states(np.array([NONE]), np.zeros(1), np.zeros(1))
    builder.add_arcs(0, builder.token_ids([SPACE_TOKEN if c == " " else c for c in characters]), 0.0, 0)
    return builder.finish(0)


def word_grammar(
    lm: NgramModel,
    characters: Sequence[str],
    character_lm: NgramModel | None = None,
    unknown_cost: float = 0.0,
) -> Grammar:
    """The tokens of a language model that can be written with the characters, with gaps where they belong.

    With `character_lm`, a model of the characters in words, any other word can be spelled out too. That costs
    backing off to the unigrams, plus `unknown_cost`, plus the cost of its characters.
    """
    alphabet, spellings = set(characters), [spelling(word) for word in lm.words]
    marks = {BEGIN, END, UNKNOWN}
    usable = [
        word if word not in marks and text and alphabet.issuperset(text) else None
        for word, (text, _, _) in zip(lm.words, spellings, strict=True)
    ]
    if not any(usable):
        raise InputError("no word of the language model can be written with the model's characters.")
    builder, words = GrammarBuilder(), to_automaton(lm)
    token = builder.token_ids(usable)[words.word]
    glued_left, glued_right = np.array([glue for _, *glue in spellings]).T
    glued_right[lm.words.index(BEGIN)] = True

    builder.add_states(
        np.where(words.backoff[:, None] == NONE, NONE, _FORMS * words.backoff[:, None] + np.arange(_FORMS)),
        words.backoff_cost.repeat(_FORMS),
        words.end_cost[:, None] + np.where(np.arange(_FORMS) == _SPACED, np.inf, 0),
    )
    is_empty = words.last_word == NONE
    takes_gap = ~glued_right[words.last_word] & ~is_empty
    source = _FORMS * words.source
    target = _FORMS * words.target + np.where(glued_right[words.word], _FREE, _TIGHT)
    form = np.where(glued_left[words.word], _TIGHT, _SPACED)
    builder.add_arcs(source + form, token, words.cost, target, (takes_gap | is_empty)[words.source])
    builder.add_arcs(source + _FREE, token, words.cost, target, ~takes_gap[words.source])
    history = _FORMS * np.flatnonzero(takes_gap)
    builder.add_arcs(history + _TIGHT, EPSILON, 0.0, history + _SPACED)

    if character_lm is not None:
        if UNKNOWN not in lm.words:
            raise InputError(f"spelling out words needs a language model with {UNKNOWN}.")
        after = _FORMS * (lm.words.index(UNKNOWN) + 1) + _TIGHT
        letters = [word if word in alphabet - {JOINER} else None for word in character_lm.words]
        _add_character_lm(builder, to_automaton(character_lm), letters, unknown_cost, after)
    return builder.finish(_FORMS * words.start + _FREE, len(lm.orders))


def _add_character_lm(
    builder: GrammarBuilder,
    character_lm: Automaton,
    letters: list[str | None],
    unknown_cost: float,
    after: int,
) -> None:
    """Lead from the empty history through words of two or more characters to the state `after`."""
    # A closing mark cannot begin such a word, nor an opening bracket end it: they would swallow the gap.
    inner_pieces = [letter and word_piece(letter, last=False) for letter in letters]
    first_pieces = [piece if piece and not spelling(piece).glued_left else None for piece in inner_pieces]
    last_pieces = [
        word_piece(letter, last=True) if letter and not spelling(letter).glued_right else None
        for letter in letters
    ]
    first, inner, last = (
        builder.token_ids(pieces)[character_lm.word] for pieces in (first_pieces, inner_pieces, last_pieces)
    )
    offset = builder.num_states
    backoff = np.where(character_lm.backoff == NONE, NONE, offset + character_lm.backoff)
    builder.add_states(backoff, character_lm.backoff_cost, np.full(len(backoff), np.inf))
    source, target = offset + character_lm.source, offset + character_lm.target
    builder.add_arcs(source, inner, character_lm.cost, target)
    builder.add_arcs(source, last, character_lm.cost + character_lm.end_cost[character_lm.target], after)

    listed = character_lm.source == character_lm.start
    backed_off = (character_lm.source == 0) & ~np.isin(character_lm.word, character_lm.word[listed])
    cost = unknown_cost + character_lm.cost + backed_off * character_lm.backoff_cost[character_lm.start]
    for form in (_SPACED, _FREE):
        builder.add_arcs(form, first, cost, target, listed | backed_off)
