"""Matching a query against pages that follow each other, as if they were one text."""

import unicodedata
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import accumulate, groupby
from typing import NamedTuple

from pyhwr.apps.index.postings import SLACK, IndexedPage, PlacedWord, Posting, chained, distinct
from pyhwr.apps.index.terms import Query

_SHARE_FOR_AN_EDIT = 0.8  # of the score, so that the word itself comes before its neighbours
_LETTERS_FOR_EDITS = (4, 8)  # a query word needs so many letters to be allowed one edit, and two
_SHORTEST_STEM, _LONGEST_ENDING = 3, 2

Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Hit:
    """A place where the query may be written. page: from 0. line: where it begins on its page, from 0.

    score: from 0 to 1. text: the best reading of its lines, which may differ from the query.
    read_as: the words of that reading that it covers. boxes: one for each of its lines, and pages: the page
    of each box. Boxes and strokes are as in `Word`.
    kind: "handwriting"; "typed", whose lines are counted apart; or "name", for a word of the note's name.
    writer: as in `Line`.
    """

    file: str
    page: int
    line: int
    score: float
    text: str
    read_as: str
    boxes: tuple[Box, ...]
    strokes: tuple[int, ...]
    pages: tuple[int, ...] = ()
    kind: str = "handwriting"
    writer: str | None = None


class Looseness(NamedTuple):
    """prefix: a query word may be a word's beginning. near: it may be spelt a little differently.

    all_words: the query's words may stand anywhere on a page, or in the note's name.
    """

    prefix: bool = False
    near: bool = False
    all_words: bool = False


EXACT = Looseness()


class PlacedPage(NamedTuple):
    """Its stroke numbers are stored less `first_stroke`, which earlier pages can change."""

    number: int
    first_stroke: int
    indexed: IndexedPage


def near_terms(term: str, among: Iterable[str]) -> Iterator[tuple[str, int]]:
    """With their edits: typing errors, and forms that differ in a short ending. A number must be exact."""
    from rapidfuzz import process
    from rapidfuzz.distance import OSA

    allowed = bisect_right(_LETTERS_FOR_EDITS, len(term))
    most = 0 if any(unicodedata.category(c)[0] == "N" for c in term) else _LONGEST_ENDING
    for other, edits, _ in process.extract(
        term, list(among), scorer=OSA.distance, score_cutoff=most, limit=None
    ):
        short, long = sorted((term, other), key=len)
        if edits <= allowed or (len(short) >= _SHORTEST_STEM and long.startswith(short)):
            yield other, int(edits)


def _folded(name: str | None) -> list[str]:
    return unicodedata.normalize("NFC", name or "").casefold().split()


def _box(words: Iterable[PlacedWord]) -> Box:
    left, low, right, high = zip(*(word.box for word in words), strict=True)
    return min(left), min(low), max(right), max(high)


@dataclass
class Text:
    """The handwriting, the typed text or the name of a note. Places are counted from its first page on."""

    file: str
    pages: Sequence[PlacedPage]
    kind: str = "handwriting"
    author: str | None = None  # only this writer's words count

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(page.indexed.length for page in self.pages)]

    def _on_page(self, place: int, term: str, as_prefix: bool = False, share: float = 1.0) -> list[Posting]:
        offset = self._starts[place]
        return [
            Posting(whole, start + offset, stop + offset, share * score)
            for whole, start, stop, score in self.pages[place].indexed.postings(term, as_prefix)
        ]

    def _divided(self, term: str, place: int, as_prefix: bool) -> Iterator[Posting]:
        """The term as a word that begins on this page and ends on the next."""
        for cut in range(1, len(term)):
            yield from chained(
                [self._on_page(place, term[:cut]), self._on_page(place + 1, term[cut:], as_prefix)]
            )

    def _of_term(self, term: str, loose: Looseness) -> list[Posting]:
        found = []
        for place, page in enumerate(self.pages):
            found += self._on_page(place, term, loose.prefix)
            if page.indexed.ends_in_hyphen and place + 1 < len(self.pages):
                found += self._divided(term, place, loose.prefix)
            for other, edits in near_terms(term, page.indexed.terms()) if loose.near else ():
                found += self._on_page(place, other, share=_SHARE_FOR_AN_EDIT**edits)
        return distinct(found, of_any_term=True) if loose.prefix or loose.near else found

    def _of_word(self, parts: list[str], loose: Looseness) -> list[Posting]:
        """`e-mail` may be written as two terms or as one."""
        whole = self._of_term("".join(parts), loose)
        if not parts[1:]:
            return whole
        return distinct(whole + chained(self._of_term(part, loose) for part in parts), of_any_term=True)

    def hits(self, query: Query, threshold: float, loose: Looseness = EXACT) -> Iterator[Hit]:
        """In reading order. A phrase scores the product of its words' scores."""
        words_on = cache(lambda place: self.pages[place].indexed.words())
        matches = chained(self._of_word(word, loose) for word in query)
        for _, start, stop, score in sorted(matches, key=lambda match: match.start):
            if score >= threshold:
                covered = self._covered(start, stop, words_on)
                if self.author and any(_folded(word.writer) != _folded(self.author) for _, word in covered):
                    continue
                lines = {
                    line: [word for _, word in same]
                    for line, same in groupby(covered, lambda each: (each[0], each[1].line))
                }
                yield Hit(
                    file=self.file,
                    page=self.pages[covered[0][0]].number,
                    line=covered[0][1].line,
                    score=round(score, 3),
                    text="\n".join(
                        " ".join(word.text for word in words_on(place) if word.line == line)
                        for place, line in lines
                    ),
                    read_as=" ".join(word.text for _, word in covered),
                    boxes=() if self.kind == "name" else tuple(map(_box, lines.values())),
                    strokes=tuple(
                        sorted(
                            {self.pages[place].first_stroke + n for place, w in covered for n in w.strokes}
                        )
                    ),
                    pages=()
                    if self.kind == "name"
                    else tuple(self.pages[place].number for place, _ in lines),
                    kind=self.kind,
                    writer=covered[0][1].writer,
                )

    def _covered(
        self, start: float, stop: float, words_on: Callable[[int], list[PlacedWord]]
    ) -> list[tuple[int, PlacedWord]]:
        """The words of which a match has a fair share, or else the nearest; each with its page's place."""
        margin = min(SLACK / 2, (stop - start) / 3)
        first, last = (bisect_right(self._starts, edge, 1, len(self.pages)) - 1 for edge in (start - 1, stop))
        spans = [
            (word.start + self._starts[place], word.stop + self._starts[place], place, word)
            for place in range(first, last + 1)
            for word in words_on(place)
        ]
        inside = [span for span in spans if span[0] < stop - margin and span[1] > start + margin]
        return [span[2:] for span in inside or [min(spans, key=lambda s: abs(s[0] + s[1] - start - stop))]]


def hits_in(texts: Sequence[Text], query: Query, threshold: float, loose: Looseness = EXACT) -> list[Hit]:
    """Among the texts of one note. With all the words, no hit scores more than its page's least sure word."""
    if not loose.all_words:
        return [hit for text in texts if text.kind != "name" for hit in text.hits(query, threshold, loose)]
    by_word = [[hit for text in texts for hit in text.hits([word], threshold, loose)] for word in query]
    named = [next((hit for hit in hits if hit.kind == "name"), None) for hits in by_word]
    best: list[dict[int, float]] = [
        {hit.page: hit.score for hit in sorted(hits, key=lambda hit: hit.score)}
        for hits, in_name in zip(by_word, named, strict=True)
        if not in_name
    ]
    written = [hit for hits in by_word for hit in hits if hit.kind != "name"]
    found = (
        replace(hit, score=min([hit.score, *(scores[hit.page] for scores in best)]))
        for hit in written
        if all(hit.page in scores for scores in best)
    )
    return [*([] if best or not named[0] else [named[0]]), *dict.fromkeys(found)]
