"""What the index keeps of a page.

Places on a page are counted in terms of its best text, in reading order: the third term runs from 2 to 3.
Another reading may begin or end within a term. So a phrase is a chain of postings, wherever the lines end.
"""

import json
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

LEAST_SCORE = 0.01  # a posting with less is not kept
SLACK = 0.4  # places nearer than this are the same
_TERM = re.compile(rb"\n(\S+)")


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
    writer: str | None = None


def _joined(firsts: list[Posting], seconds: list[Posting]) -> list[Posting]:
    starting = defaultdict(list)
    for second in seconds:
        starting[int(second.start)].append(second)
    return [
        Posting(first.term + second.term, first.start, second.stop, first.score * second.score)
        for first in firsts
        for near in sorted({int(first.stop - SLACK), int(first.stop + SLACK)})
        for second in starting.get(near, ())
        if abs(second.start - first.stop) < SLACK and first.start < second.start and first.stop < second.stop
        if first.score * second.score >= LEAST_SCORE
    ]


def distinct(postings: Iterable[Posting], of_any_term: bool = False) -> list[Posting]:
    """The best of those that have one term in one place or, with `of_any_term`, of all in one place."""
    kept: defaultdict[tuple[str, int], list[Posting]] = defaultdict(list)
    for new in sorted(postings, key=lambda posting: -posting.score):
        term, place = "" if of_any_term else new.term, int(new.start)
        others = (old for near in (place - 1, place, place + 1) for old in kept.get((term, near), ()))
        if not any(abs(old.start - new.start) + abs(old.stop - new.stop) < 2 * SLACK for old in others):
            kept[term, place].append(new)
    return [posting for same in kept.values() for posting in same]


def chained(steps: Iterable[list[Posting]]) -> list[Posting]:
    """Each way to take one posting from each step, side by side, as a posting of their joined terms."""
    chains: list[Posting] | None = None
    for step in steps:
        if not (chains := step if chains is None else distinct(_joined(chains, step))):
            break
    return chains or []


class IndexedPage(NamedTuple):
    """`content` has the page's length, a line for each posting, a zero byte, and its words, compressed.

    A hyphen follows the length if the page's last word ends in one.
    """

    content: bytes

    @classmethod
    def of(cls, postings: Iterable[Posting], words: list[PlacedWord]) -> "IndexedPage":
        head = f"{words[-1].stop}{'-' * words[-1].text.endswith('-')}" if words else "0"
        rows = "".join(f"\n{p.term} {p.start:.7g} {p.stop:.7g} {p.score:.3f}" for p in _rounded(postings))
        return cls(f"{head}{rows}\n\0".encode() + zlib.compress(json.dumps(words).encode()))

    @property
    def _head(self) -> bytes:
        return self.content[: self.content.index(b"\n")]

    @property
    def length(self) -> int:
        """In terms."""
        return int(self._head.rstrip(b"-"))

    @property
    def ends_in_hyphen(self) -> bool:
        return self._head.endswith(b"-")

    def words(self) -> list[PlacedWord]:
        return list(map(PlacedWord._make, json.loads(zlib.decompress(self.content.partition(b"\0")[2]))))

    def terms(self) -> set[str]:
        return set(map(bytes.decode, _TERM.findall(self.content, 0, self.content.index(b"\0"))))

    def postings(self, term: str, as_prefix: bool = False) -> Iterator[Posting]:
        """Of the term or, `as_prefix`, of all that begin with it."""
        head, end, place = f"\n{term}{'' if as_prefix else ' '}".encode(), self.content.index(b"\0") - 1, 0
        while (found := self.content.find(head, place, end)) >= 0:
            place = self.content.index(b"\n", found + 1)
            whole, *numbers = self.content[found:place].split()
            yield Posting(whole.decode(), *map(float, numbers))


def _rounded(postings: Iterable[Posting]) -> Iterator[Posting]:
    return (p._replace(start=round(p.start, 2), stop=round(p.stop, 2)) for p in distinct(postings))
