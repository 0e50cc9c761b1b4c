"""Finding words in files of ink: the Python entry point."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from pyhwr.apps.index.matching import EXACT, Hit, Looseness, PlacedPage, Text, hits_in
from pyhwr.apps.index.postings import IndexedPage
from pyhwr.apps.index.terms import parse_query
from pyhwr.apps.index.texts import corrected_page, typed_page
from pyhwr.apps.library.folders import NOT_INK, ListedNote, Listing, notes_in
from pyhwr.apps.library.library import Library
from pyhwr.apps.library.records import ReadNote
from pyhwr.apps.library.scheduler import Progress
from pyhwr.base.errors import InputError
from pyhwr.base.files import printable
from pyhwr.reader.options import Languages, ReaderOptions
from pyhwr.reader.report import warnings_of
from pyhwr.reader.result import TypedBlock

__all__ = ["THRESHOLD", "Findings", "Hit", "find", "search"]

THRESHOLD = 0.2
_FALSE = ("0", "false", "f", "no", "n", "off")
_PAGES_FOR_SUGGESTIONS = 5000  # so many wait in memory, in case nothing is found

log = logging.getLogger(__name__)


class Findings(NamedTuple):
    """hits: the best first. notes: those that have one, by `Hit.file`. warnings: each with its note's name.

    failures: how many files or folders could not be searched, wholly or in part.
    suggestions: if there is no hit, each looser way of searching that has some, with its hits.
    """

    hits: list[Hit]
    notes: dict[str, ListedNote]
    warnings: list[str]
    failures: int
    suggestions: dict[Looseness, list[Hit]]


def _texts(read: ReadNote, author: str | None) -> list[Text]:
    name, written = read.listed.name, []
    for number, first, key in read.record.pages:
        page = IndexedPage(read.pages["postings"][key])
        if read.corrected:
            page = corrected_page(page, [line for line in read.corrected.lines if line.page == number], first)
        written.append(PlacedPage(number, first, page))
    typed = groupby(read.rest.typed, lambda block: block.page)
    title = TypedBlock(printable(read.listed.place.stem), 0, (0, 0, 0, 0))
    return [
        Text(name, written, author=author),
        Text(name, [PlacedPage(page, 0, typed_page(blocks)) for page, blocks in typed], "typed", author),
        Text(name, [PlacedPage(0, 0, typed_page([title]))], "name"),
    ]


def _best_first(hits: Iterable[Hit]) -> list[Hit]:
    return sorted(hits, key=lambda hit: (-hit.score, hit.file, hit.page))


def _looser(loose: Looseness) -> Iterator[Looseness]:
    for name in Looseness._fields:
        if not getattr(loose, name):
            yield loose._replace(**{name: True})


def search(
    library: Library,
    query: str,
    listing: Listing,
    threshold: float = THRESHOLD,
    loose: Looseness = EXACT,
    progress: Progress | None = None,
    author: str | None = None,
) -> Findings:
    """What cannot be read is logged and counted, and the rest is searched."""
    wanted = parse_query(query)
    if not 0 <= threshold <= 1:
        raise InputError(f"the threshold is a score from 0 to 1, not {threshold}.")
    hits: list[Hit] = []
    notes, warnings, searched, damaged = {}, [], 0, 0
    fruitless: list[list[Text]] = []
    room = _PAGES_FOR_SUGGESTIONS
    for read in library.read(listing.distinct_notes(), "postings", progress):
        listed, record = read.listed, read.record
        if not record.is_ink and not (listed.note.is_named and len(listing.notes) == 1):
            listing.passed_over[NOT_INK] += 1
        elif record.fault:
            listing.fail(listed.name, record.fault)
        else:
            searched, damaged = searched + 1, damaged + read.rest.is_damaged
            for warning in warnings_of(read.rest):
                warnings.append(f"{printable(listed.name)}: {warning}")
                log.warning("%s", warnings[-1])
            if found := hits_in(texts := _texts(read, author), wanted, threshold, loose):
                hits += found
                notes[listed.name], room = listed, 0
            elif (room := room - len(record.pages)) >= 0:
                fruitless.append(texts)
    listing.report_passed_over()
    if listing.failures and not searched:
        raise InputError("no file could be searched.")
    others = {
        looser: _best_first(hit for texts in fruitless for hit in hits_in(texts, wanted, threshold, looser))
        for looser in ([] if hits else _looser(loose))
    }
    suggestions = {looser: found for looser, found in others.items() if found}
    return Findings(_best_first(hits), notes, warnings, listing.failures + damaged, suggestions)


def find(
    query: str,
    paths: os.PathLike[str] | str | Iterable[os.PathLike[str] | str],
    *,
    threshold: float = THRESHOLD,
    prefix: bool = False,
    near: bool = False,
    all_words: bool = False,
    index: Path | str | None = None,
    cache: bool | None = None,
    model: Path | str | None = None,
    words: Iterable[str] = (),
    language: Languages = None,
    lm: Path | str | None = None,
    profiles: Path | str | None = None,
    writer: str | None = None,
    by_writer: bool = False,
    author: str | None = None,
    y_axis: str = "auto",
    jobs: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> list[Hit]:
    """Find a word or phrase in files and folders of ink, whatever its case, accents and punctuation.

    The best hit comes first. Files that cannot be read, wholly or in part, are logged.

    threshold: the least score; a lower one misses less, and gives more false hits.
    prefix: a word of the query may be a word's beginning. near: it may be spelt a little differently.
    all_words: the words may stand anywhere on a page, or in the note's name.
    index: the file that keeps what was read; by default, one in the user's cache.
    cache: whether to keep anything; by default, yes, unless PYHWR_CACHE is false and no index is named.
    model, words, language, lm, profiles, writer, by_writer, y_axis: as for `Recognizer` and its `recognize`.
    author: find only what this writer wrote, as `by_writer` names them.
    jobs: how many processes read new pages. With more than one, a script needs `if __name__ == "__main__"`.
    progress: is called while new files are read, with the number of their bytes done and of all their bytes.
    """
    options = ReaderOptions.of(
        model=model,
        words=words,
        language=language,
        lm=lm,
        profiles=profiles,
        writer=writer,
        by_writer=by_writer or bool(author),
    )
    roots = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if absent := [root for root in roots if not os.path.lexists(root)]:
        raise InputError(f"{absent[0]}: No such file or directory.")
    if cache is None:
        cache = index is not None or os.environ.get("PYHWR_CACHE", "").lower() not in _FALSE
    listing = notes_in(roots)
    with Library(options, y_axis, place=index, cache=cache, jobs=jobs) as library:
        return search(
            library, query, listing, threshold, Looseness(prefix, near, all_words), progress, author
        ).hits
