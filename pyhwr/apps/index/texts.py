"""Postings of text that is certain: typed text, a note's name, and the words that a person has corrected."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import count, pairwise, repeat

from pyhwr.apps.index.postings import SLACK, IndexedPage, PlacedWord, Posting, chained
from pyhwr.apps.index.terms import terms
from pyhwr.reader.result import Line, TypedBlock, Word

_SHORTEST_DIVIDED = 7  # letters; shorter ones, such as `a way`, are more often two words


def placed_words(pieces: Iterable[tuple[int, Iterable[Word], str | None]]) -> Iterator[list[PlacedWord]]:
    """For each piece of a page, which comes with the number of its line and its writer, in reading order."""
    place = 0
    for line, words, writer in pieces:
        placed = []
        for word in words:
            start, place = place, place + len(terms(word.text))
            placed.append(PlacedWord(word.text, line, start, place, word.box, word.strokes, writer))
        yield placed


def with_compounds(
    postings: list[Posting], words: list[PlacedWord], known: Container[str] = ()
) -> list[Posting]:
    """Adds terms that are also one word: `e-mail`, `John's`, or one that is divided at a line's end.

    A hyphen is easily missed, so the halves of a long `known` word are joined without one.
    """
    filling = defaultdict(list)  # those that take the place of exactly one term
    for posting in postings:
        if max(abs(posting.start - (place := round(posting.start))), abs(posting.stop - place - 1)) < SLACK:
            filling[place].append(posting)
    at = filling.__getitem__

    long = (range(word.start, word.stop) for word in words if word.stop - word.start > 1)
    whole = [posting for places in long for posting in chained(map(at, places))]
    for last, first in pairwise(words):
        if last.line != first.line and 0 < last.stop <= first.start < first.stop:
            joined = chained(map(at, (last.stop - 1, first.start)))
            if not last.text.endswith("-"):
                joined = [p for p in joined if p.term in known and len(p.term) >= _SHORTEST_DIVIDED]
            whole += joined
    # `John` is in `John's`, but `won` is not in `won't`.
    negated = (word for word in words if "n't" in word.text.lower().replace("\u2019", "'"))
    halves = {posting for word in negated for posting in at(word.stop - 2) + at(word.stop - 1)}
    return [posting for posting in postings if posting not in halves] + whole


def plain_postings(words: list[PlacedWord]) -> list[Posting]:
    """Those of a text, and no others."""
    postings = [
        Posting(term, place, place + 1, 1.0)
        for word in words
        for place, term in enumerate(terms(word.text), word.start)
    ]
    return with_compounds(postings, words)


def plain_page(words: list[PlacedWord]) -> IndexedPage:
    return IndexedPage.of(plain_postings(words), words)


def typed_page(blocks: Iterable[TypedBlock]) -> IndexedPage:
    """Its lines are counted over all the blocks. A word has the box of its block."""
    lines = (
        [Word(w, 1.0, block.box, ()) for w in row.split()]
        for block in blocks
        for row in block.text.split("\n")
    )
    return plain_page([word for line in placed_words(zip(count(), lines, repeat(None))) for word in line])


def corrected_page(page: IndexedPage, lines: Sequence[Line], first_stroke: int) -> IndexedPage:
    """The page as `lines` have it. What else the ink may say is kept only for the words that are unchanged.

    A corrected word has a confidence of 1.
    """
    own = (
        [Word(w.text, w.confidence, w.box, tuple(n - first_stroke for n in w.strokes)) for w in line.words]
        for line in lines
    )
    placed = placed_words(zip(count(), own, (line.writer for line in lines)))
    words = [word for line in placed for word in line]
    sure = [word.confidence == 1 for line in lines for word in line.words]
    old = {(word.text, tuple(word.strokes)): word for word in page.words()}
    shifts: dict[int, int] = {}  # how far each unchanged term has moved
    for word, is_sure in zip(words, sure, strict=True):
        if not is_sure and (same := old.get((word.text, word.strokes))):
            shifts |= dict.fromkeys(range(same.start, same.stop), word.start - same.start)
    unchanged = {place + shift for place, shift in shifts.items()}
    postings = [
        p for p in plain_postings(words) if not unchanged.issuperset(range(int(p.start), int(p.stop)))
    ]
    for posting in page.postings("", as_prefix=True):
        first = int(posting.start + min(SLACK, (posting.stop - posting.start) / 2))
        moves = {shifts.get(place) for place in range(first, max(int(posting.stop - SLACK), first) + 1)}
        if len(moves) == 1 and (shift := moves.pop()) is not None:
            postings.append(posting._replace(start=posting.start + shift, stop=posting.stop + shift))
    return IndexedPage.of(postings, words)
