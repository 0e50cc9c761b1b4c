"""What the index keeps of a page, and matching a query against it.

Places on a page are counted in terms of its best text, in reading order: the third term runs from 2 to 3.
Another reading may begin or end within a term. So a phrase is a chain of postings, wherever the lines end.
"""

import json
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pyhwr.apps.index.terms import Query

LEAST_SCORE = 0.01  # a posting with less is not kept
SLACK = 0.4  # places nearer than this are the same


class Posting(NamedTuple):
    """A term that may be written from `start` to `stop`, and the chance that it is."""

    term: str
    start: float
    stop: float
    score: float


class PlacedWord(NamedTuple):
    """A word of the best text. line: on its page, from 0. box, strokes: as in `pyhwr.Word`."""

    text: str
    line: int
    start: int
    stop: int
    box: tuple[float, float, float, float]
    strokes: tuple[int, ...]


def _joined(firsts: list[Posting], seconds: list[Posting]) -> list[Posting]:
    return [
        Posting(first.term + second.term, first.start, second.stop, first.score * second.score)
        for first in firsts
        for second in seconds
        if abs(second.start - first.stop) < SLACK and first.start < second.start and first.stop < second.stop
        if first.score * second.score >= LEAST_SCORE
    ]


def _distinct(postings: Iterable[Posting]) -> list[Posting]:
    """The best of those that have one term in one place."""
    kept: dict[str, list[Posting]] = {}
    for new in sorted(postings, key=lambda posting: -posting.score):
        others = kept.setdefault(new.term, [])
        if not any(abs(old.start - new.start) + abs(old.stop - new.stop) < 2 * SLACK for old in others):
            others.append(new)
    return [posting for same in kept.values() for posting in same]


def chained(steps: Iterable[list[Posting]]) -> list[Posting]:
    """Each way to take one posting from each step, side by side, as a posting of their joined terms."""
    chains: list[Posting] | None = None
    for step in steps:
        if not (chains := step if chains is None else _distinct(_joined(chains, step))):
            break
    return chains or []


class IndexedPage(NamedTuple):
    """`content` is a line of text for each posting, a zero byte, and the best text's words, compressed."""

    content: bytes

    @classmethod
    def of(cls, postings: Iterable[Posting], words: list[PlacedWord]) -> "IndexedPage":
        rows = "".join(f"\n{p.term} {p.start:.5g} {p.stop:.5g} {p.score:.3f}" for p in _distinct(postings))
        return cls(f"{rows}\n\0".encode() + zlib.compress(json.dumps(words).encode()))

    def words(self) -> list[PlacedWord]:
        return list(map(PlacedWord._make, json.loads(zlib.decompress(self.content.partition(b"\0")[2]))))

    def terms(self) -> set[str]:
        return {row.partition(" ")[0] for row in self.content.partition(b"\0")[0].decode().split("\n") if row}

    def _postings(self, term: str) -> Iterator[Posting]:
        head, end, place = f"\n{term} ".encode(), self.content.index(b"\0"), 0
        while (found := self.content.find(head, place, end)) >= 0:
            place = self.content.index(b"\n", found + 1)
            yield Posting(term, *map(float, self.content[found + len(head) : place].split()))

    def _of_word(self, parts: list[str]) -> list[Posting]:
        """`e-mail` may be written as two terms or as one."""
        whole = list(self._postings("".join(parts)))
        return _distinct(whole + chained(list(self._postings(p)) for p in parts)) if parts[1:] else whole

    def matches(self, query: Query) -> list[Posting]:
        """A phrase scores the product of its words' scores."""
        return chained(map(self._of_word, query))
