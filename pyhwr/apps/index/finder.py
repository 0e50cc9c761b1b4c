"""Finding words in files of ink: the Python entry point."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from pyhwr.apps.index.collection import Collection, Place
from pyhwr.apps.index.index import Index
from pyhwr.apps.index.postings import SLACK, IndexedPage, PlacedWord
from pyhwr.apps.index.settings import Settings
from pyhwr.apps.index.terms import Query, parse_query
from pyhwr.base.errors import InputError
from pyhwr.ink.y_axis import YAxis

THRESHOLD = 0.2

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Hit:
    """A place where the query may be written. page: from 0. line: where it begins on its page, from 0.

    score: from 0 to 1. text: the best reading of its lines, which may differ from the query.
    read_as: the words of that reading that it covers. boxes: one for each of its lines. Boxes and strokes
    are as in `Word`.
    """

    file: str
    page: int
    line: int
    score: float
    text: str
    read_as: str
    boxes: tuple[tuple[float, float, float, float], ...]
    strokes: tuple[int, ...]


def _box(words: Iterable[PlacedWord]) -> tuple[float, float, float, float]:
    left, low, right, high = zip(*(word.box for word in words), strict=True)
    return min(left), min(low), max(right), max(high)


def _covered(words: list[PlacedWord], start: float, stop: float) -> list[PlacedWord]:
    """The words of which a match has a fair share, or else the nearest."""
    margin = min(SLACK / 2, (stop - start) / 3)
    inside = [word for word in words if word.start < stop - margin and word.stop > start + margin]
    return inside or [min(words, key=lambda word: abs(word.start + word.stop - start - stop))]


def hits_on(place: Place, page: IndexedPage, query: Query, threshold: float) -> Iterator[Hit]:
    matches = [match for match in page.matches(query) if match.score >= threshold]
    words = page.words() if matches else []
    for _, start, stop, score in sorted(matches, key=lambda match: match.start):
        covered = _covered(words, start, stop)
        lines = {line: list(same) for line, same in groupby(covered, lambda word: word.line)}
        yield Hit(
            file=place.file,
            page=place.page,
            line=covered[0].line,
            score=round(score, 3),
            text="\n".join(" ".join(word.text for word in words if word.line == line) for line in lines),
            read_as=" ".join(word.text for word in covered),
            boxes=tuple(map(_box, lines.values())),
            strokes=tuple(sorted({place.first_stroke + n for word in covered for n in word.strokes})),
        )


def _report(collection: Collection) -> None:
    counts = {"not ink": collection.not_ink, "unreadable": collection.unreadable}
    passed_over = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    if collection.unreadable and not collection.searched:
        raise InputError(f"no file could be searched: {passed_over}.")
    if passed_over or not collection.searched:
        log.info("Files searched: %d. Passed over: %s.", collection.searched, passed_over or "none")


def find(
    query: str,
    paths: os.PathLike[str] | str | Iterable[os.PathLike[str] | str],
    *,
    threshold: float = THRESHOLD,
    index: Path | str | None = None,
    model: Path | str | None = None,
    words: Iterable[str] = (),
    lm: Path | str | None = None,
    profiles: Path | str | None = None,
    writer: str | None = None,
    y_axis: str = "auto",
    jobs: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> list[Hit]:
    """Find a word or phrase in files and folders of ink, whatever its case and punctuation. Best hit first.

    threshold: the least score; a lower one misses less, and gives more false hits.
    index: the file that keeps what was read; by default, one in the user's cache.
    model, words, lm, profiles, writer, y_axis: as for `Recognizer` and its `recognize`.
    jobs: how many processes read new pages. With more than one, a script needs `if __name__ == "__main__"`.
    progress: is called while new files are read, with the number of their bytes done and of all their bytes.
    """
    wanted = parse_query(query)
    if not 0 <= threshold <= 1:
        raise InputError(f"the threshold is a score from 0 to 1, not {threshold}.")
    if jobs < 1:
        raise InputError(f"the number of jobs is 1 or more, not {jobs}.")
    if y_axis not in list(YAxis):
        raise InputError(f"the y axis is auto, up or down, not {y_axis!r}.")
    roots = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    model, lm, profiles = (None if path is None else Path(path) for path in (model, lm, profiles))
    expected = (words,) if isinstance(words, str) else tuple(words)
    with closing(Index(index)) as store:
        collection = Collection(
            store, Settings(model, expected, lm, profiles, writer, y_axis), jobs, progress
        )
        hits = [
            hit for place, page in collection.pages(roots) for hit in hits_on(place, page, wanted, threshold)
        ]
    _report(collection)
    return sorted(hits, key=lambda hit: (-hit.score, hit.file, hit.page))
