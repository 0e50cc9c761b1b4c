"""From a page of ink to its postings: every term that may be written there, with the chance that it is.

Each line gives two lattices. The recogniser's own knows the language, and so repairs careless writing. One
of free characters knows only the ink, and so holds names and jargon, and speaks against a word that merely
suits the language model. A logistic regression weighs a term's posteriors in both.
"""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyhwr.apps.index.postings import LEAST_SCORE, IndexedPage, PlacedWord, Posting
from pyhwr.apps.index.terms import fold
from pyhwr.apps.index.texts import placed_words, with_compounds
from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import Decoder
from pyhwr.decoder.grammar import character_loop
from pyhwr.lattice.keywords import Occurrence, merged, occurrences, overlap
from pyhwr.lm.tokens import Spelling, spelling
from pyhwr.reader.confidence import sigmoid, word_arcs
from pyhwr.reader.documents import DocumentReader
from pyhwr.reader.reading import Reading, ScaledDecode
from pyhwr.reader.result import Line

_WORD_FLOOR, _INK_FLOOR = 1e-5, 1e-4  # the least posteriors that are followed up
_UNKNOWN_FLOOR = 2e-3  # the same for unknown words, which would otherwise fill the index
_INK_BEAM = 12.0

Rows = Sequence[Sequence[tuple[Line, Reading]]]  # the pieces of each line of a page


class Candidates(NamedTuple):
    """What a piece of a line may say, beside the words of its best text.

    places: (terms, 2) where each starts and stops on the page. evidence: (terms,) values, by name.
    """

    words: list[PlacedWord]
    terms: list[str]
    places: np.ndarray
    evidence: dict[str, np.ndarray]


def _at_all_sizes(reading: Reading, find: Callable[[ScaledDecode], list[Occurrence]]) -> list[Occurrence]:
    """What is found at each size of the line, in the reading's own frames, with mean posteriors."""
    frames = len(reading.scores)
    return merged(
        Occurrence(text, start * frames // own, -(-stop * frames // own), vote.weight * posterior)
        for vote in reading.votes
        for own in [len(vote.scores)]
        for text, start, stop, posterior in find(vote)
    )


class _LanguageSpotter:
    """For the lines that one decoder has read."""

    def __init__(self, decoder: Decoder) -> None:
        self._decoder, topology = decoder, decoder.topology
        options = replace(decoder.options, word_ins_penalty=0, beam=_INK_BEAM + 2, lattice_beam=_INK_BEAM)
        self._loop = Decoder(topology, character_loop(topology.characters), options)
        self.known = frozenset(
            fold(symbol) if symbol.isalnum() else symbol for symbol in decoder.grammar.symbols
        )

    def _token(self, word: int) -> Spelling:
        token = spelling(self._decoder.grammar.symbols[word])
        return token._replace(text=fold(token.text))

    def _character(self, word: int) -> Spelling:
        return Spelling(fold(self._loop.grammar.spell([word])), True, True)

    def _read(self, vote: ScaledDecode) -> list[Occurrence]:
        return occurrences(vote.lattice, self._decoder.options.scales, self._token, floor=_WORD_FLOOR)

    def _spelled(self, vote: ScaledDecode) -> list[Occurrence]:
        with suppress(InputError):  # no path
            lattice = self._loop.decode(vote.scores)
            return occurrences(lattice, self._loop.options.scales, self._character, floor=_INK_FLOOR)
        return []

    def _places(self, reading: Reading, words: list[PlacedWord], frames: np.ndarray) -> np.ndarray:
        """Where on the page these frames of a piece lie. Frames in a gap map to the border between terms."""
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

    def candidates(self, reading: Reading, words: list[PlacedWord]) -> Candidates:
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


class Spotter:
    def __init__(self, reader: DocumentReader) -> None:
        self.reader, self._weights = reader, reader.bundle.tuning.keyword_weights
        self._spotters: dict[str | None, _LanguageSpotter] = {}

    def _of(self, language: str | None) -> _LanguageSpotter:
        if language not in self._spotters:
            lines = self.reader.lines
            decoder = lines.main_decoder if language is None else lines.decoders[language]
            self._spotters[language] = _LanguageSpotter(decoder)
        return self._spotters[language]

    def known(self, language: str | None = None) -> frozenset[str]:
        """The terms that a language's LM has; by default, the main language's."""
        return self._of(language).known

    def pieces(self, rows: Rows) -> Iterator[Candidates]:
        """In reading order."""
        pieces = [(number, line, reading) for number, row in enumerate(rows) for line, reading in row]
        placed = placed_words((number, line.words, line.writer) for number, line, _ in pieces)
        for (_, line, reading), words in zip(pieces, placed, strict=True):
            yield self._of(line.language).candidates(reading, words)

    def index(self, rows: Rows) -> IndexedPage:
        languages = Counter(line.language for row in rows for line, _ in row).most_common(1)
        known = self.known(languages[0][0]) if languages else ()
        return indexed(self.pieces(rows), self._weights, known)


def indexed(pieces: Iterable[Candidates], weights: dict[str, float], known: Container[str]) -> IndexedPage:
    postings, words = [], []
    for piece in pieces:
        scores = sigmoid(np.sum([weights[name] * values for name, values in piece.evidence.items()], axis=0))
        rows = zip(piece.terms, *piece.places.T.tolist(), scores.tolist(), strict=True)
        postings += [Posting(*row) for row in rows if row[-1] >= LEAST_SCORE]
        words += piece.words
    return IndexedPage.of(with_compounds(postings, words, known), words)
