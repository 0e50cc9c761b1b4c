"""From a page of ink to its postings: every term that may be written there, with the chance that it is.

Each line gives two lattices. The recogniser's own knows the language, and so repairs careless writing. One
of free characters knows only the ink, and so holds names and jargon, and speaks against a word that merely
suits the language model. A logistic regression weighs a term's posteriors in both.
"""

import json
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.apps.index.postings import LEAST_SCORE, SLACK, IndexedPage, PlacedWord, Posting, chained
from pyhwr.apps.index.terms import fold, terms
from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import Decoder
from pyhwr.decoder.grammar import character_loop
from pyhwr.ink.document import Document
from pyhwr.lattice.keywords import Occurrence, merged, occurrences, overlap
from pyhwr.lm.tokens import Spelling, spelling
from pyhwr.reader.confidence import sigmoid, word_arcs
from pyhwr.reader.documents import DocumentReader
from pyhwr.reader.pages import ReadPage
from pyhwr.reader.reading import Reading, Vote

WEIGHTS = Path(__file__).with_name("weights.json")  # from local/search/tune.py
_WORD_FLOOR, _INK_FLOOR = 1e-5, 1e-4  # the least posteriors that are followed up
_UNKNOWN_FLOOR = 2e-3  # the same for unknown words, which would otherwise fill the index
_INK_BEAM = 12.0
_SHORTEST_DIVIDED = 7  # letters; shorter ones, such as `a way`, are more often two words


class Candidates(NamedTuple):
    """What a piece of a line may say, beside the words of its best text.

    places: (terms, 2) where each starts and stops on the page. evidence: (terms,) values, by name.
    """

    words: list[PlacedWord]
    terms: list[str]
    places: np.ndarray
    evidence: dict[str, np.ndarray]


def placed_words(page: ReadPage) -> list[list[PlacedWord]]:
    """The words of each piece, in reading order."""
    pieces: list[list[PlacedWord]] = []
    place = 0
    for number, row in enumerate(page.rows):
        for piece in row:
            pieces.append([])
            for word in piece.line.words:
                start, place = place, place + len(terms(word.text))
                pieces[-1].append(PlacedWord(word.text, number, start, place, word.box, word.strokes))
    return pieces


def with_compounds(
    postings: list[Posting], words: list[PlacedWord], known: Container[str] = ()
) -> list[Posting]:
    """Adds terms that are also one word: `e-mail`, `John's`, or one that is divided at a line's end.

    A hyphen is easily missed, so the halves of a long `known` word are joined without one.
    """

    def at(place: int) -> list[Posting]:
        return [p for p in postings if abs(p.start - place) < SLACK and abs(p.stop - place - 1) < SLACK]

    long = (range(word.start, word.stop) for word in words if word.stop - word.start > 1)
    whole = [posting for places in long for posting in chained(map(at, places))]
    for last, first in pairwise(words):
        if last.line != first.line and 0 < last.stop <= first.start < first.stop:
            joined = chained(map(at, (last.stop - 1, first.start)))
            if not last.text.endswith("-"):
                joined = [p for p in joined if p.term in known and len(p.term) >= _SHORTEST_DIVIDED]
            whole += joined
    # `John` is in `John's`, but `won` is not in `won't`.
    halves = {
        p for word in words if "n't" in word.text.lower() for p in at(word.stop - 2) + at(word.stop - 1)
    }
    return [posting for posting in postings if posting not in halves] + whole


def _at_all_sizes(reading: Reading, find: Callable[[Vote], list[Occurrence]]) -> list[Occurrence]:
    """What is found at each size of the line, in the reading's own frames, with mean posteriors."""
    frames = len(reading.scores)
    return merged(
        Occurrence(text, start * frames // own, -(-stop * frames // own), vote.weight * posterior)
        for vote in reading.votes
        for own in [len(vote.scores)]
        for text, start, stop, posterior in find(vote)
    )


class Spotter:
    def __init__(self, reader: DocumentReader) -> None:
        self.reader, self._decoder = reader, reader.lines.decoder
        topology = self._decoder.topology
        options = replace(
            self._decoder.options, word_ins_penalty=0, beam=_INK_BEAM + 2, lattice_beam=_INK_BEAM
        )
        self._loop = Decoder(topology, character_loop(topology.characters), options)
        self.known = frozenset(map(str.lower, self._decoder.grammar.symbols))

    def _token(self, word: int) -> Spelling:
        token = spelling(self._decoder.grammar.symbols[word])
        return token._replace(text=fold(token.text))

    def _character(self, word: int) -> Spelling:
        return Spelling(fold(self._loop.grammar.spell([word])), True, True)

    def _read(self, vote: Vote) -> list[Occurrence]:
        return occurrences(vote.lattice, self._decoder.options.scales, self._token, floor=_WORD_FLOOR)

    def _spelled(self, vote: Vote) -> list[Occurrence]:
        with suppress(InputError):  # no path
            lattice = self._loop.decode(vote.scores)
            return occurrences(lattice, self._loop.options.scales, self._character, floor=_INK_FLOOR)
        return []

    def _places(self, reading: Reading, words: list[PlacedWord], frames: np.ndarray) -> np.ndarray:
        """Where on the page these frames of a piece lie. Time stands still between the terms."""
        best = reading.lattice.word[reading.path]
        ends = np.concatenate([[0], reading.lattice.frames[reading.path].cumsum()])
        knots = [(-1.0, float(words[0].start))]
        for run, word in zip(word_arcs(reading), words, strict=True):
            texts = [self._token(token).text for token in best[run]]
            # The frame at which each character of the word begins, and that at which the last ends.
            times = np.interp(
                np.arange(len("".join(texts)) + 1),
                np.cumsum([0, *map(len, texts)]),
                ends[run[0] : run[-1] + 2],
            )
            letters = np.array([character != " " for character in "".join(texts)], bool)
            edges = times[np.flatnonzero(np.diff(letters, prepend=False, append=False))]
            knots += [(time, word.start + (number + 1) // 2) for number, time in enumerate(edges)]
        return np.interp(frames, *np.transpose(knots))

    def _candidates(self, reading: Reading, words: list[PlacedWord]) -> Candidates:
        read, spelled = _at_all_sizes(reading, self._read), _at_all_sizes(reading, self._spelled)
        found = [o for o in merged(read + spelled) if o.text in self.known or o.posterior > _UNKNOWN_FLOOR]
        frames = np.array([(each.start, each.stop) for each in found]).reshape(-1, 2)

        def posteriors(source: list[Occurrence]) -> tuple[np.ndarray, np.ndarray]:
            """(found,) each one's own, and the greatest of any term in its place."""
            by_text: dict[str, list[Occurrence]] = {}
            greatest = np.zeros(len(reading.scores) + 1)
            for each in source:
                by_text.setdefault(each.text, []).append(each)
                np.maximum(span := greatest[each.start : each.stop], each.posterior, out=span)
            own = [sum(o.posterior for o in by_text.get(each.text, ()) if overlap(o, each)) for each in found]
            return np.minimum(own, 1), np.array([greatest[start:stop].mean() for start, stop in frames])

        (word, best_word), (ink, best_ink) = posteriors(read), posteriors(spelled)
        known = np.array([each.text in self.known for each in found])
        length = np.log([len(each.text) for each in found])
        log_word, log_ink = np.log(word + _WORD_FLOOR), np.log(ink + _INK_FLOOR)
        evidence = {
            "word": log_word,
            "word's rivals": np.log(1 - word + _WORD_FLOOR),
            "ink": log_ink,
            "ink's rivals": np.log(1 - ink + _INK_FLOOR),
            "best word": best_word,
            "is the best word": word >= best_word - _WORD_FLOOR,
            "posterior": word,
            "ink's posterior": ink,
            "best ink": best_ink,
            "length": length,
            "known": known,
            "word, if known": known * log_word,
            "ink, if known": known * log_ink,
            "bias": np.ones(len(found)),
        }
        return Candidates(
            words, [each.text for each in found], self._places(reading, words, frames), evidence
        )

    def pieces(self, document: Document) -> Iterator[Candidates]:
        """Of a document of one page, in reading order."""
        for page in self.reader.pages(document):
            pieces = [piece for row in page.rows for piece in row]
            yield from map(self._candidates, (piece.reading for piece in pieces), placed_words(page))

    def index(self, document: Document) -> IndexedPage:
        return indexed(self.pieces(document), json.loads(WEIGHTS.read_bytes()), self.known)


def indexed(pieces: Iterable[Candidates], weights: dict[str, float], known: Container[str]) -> IndexedPage:
    postings, words = [], []
    for piece in pieces:
        scores = sigmoid(np.sum([weights[name] * values for name, values in piece.evidence.items()], axis=0))
        rows = zip(piece.terms, *piece.places.T.tolist(), scores.tolist(), strict=True)
        postings += [Posting(*row) for row in rows if row[-1] >= LEAST_SCORE]
        words += piece.words
    return IndexedPage.of(with_compounds(postings, words, known), words)
