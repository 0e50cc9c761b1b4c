"""The work on one page, which any process can do: reading it, and finding the terms that may be on it."""

import json
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pyhwr.apps.library.keys import digest
from pyhwr.apps.library.packing import pack, unpack
from pyhwr.apps.library.records import packed_result
from pyhwr.apps.library.store import Table
from pyhwr.ink.document import Document, Page
from pyhwr.ink.ink import Ink
from pyhwr.ink.y_axis import YAxis
from pyhwr.reader.options import ReaderOptions

if TYPE_CHECKING:
    from pyhwr.apps.index.spotting import Spotter
    from pyhwr.reader.documents import DocumentReader, Hands
    from pyhwr.reader.pages import View

_CERTAIN = 10.0  # more evidence for the direction of y changes no reading, and so must not change its key


class PageJob(NamedTuple):
    """All that a page's reading depends on, beside the options. Its strokes are numbered from 0.

    evidence: as from `y_evidence`. words: all that are expected. writer, authors: as in `Hands`.
    """

    page: Page
    y_axis: YAxis
    evidence: float | None
    words: tuple[str, ...]
    writer: str | None
    authors: tuple[str, ...] = ()

    def key(self, settings: bytes) -> bytes:
        values = (getattr(part, f.name) for part in (self.page, self.page.ink) for f in fields(part))
        arrays = (value.tobytes() if isinstance(value, np.ndarray) else b"" for value in values)
        plain = [self.page.millimetres, self.page.paper_colour, *self[1:]]
        return digest(settings, json.dumps(plain).encode(), *arrays)


class PageWork:
    """It loads the models when they are first needed."""

    def __init__(self, options: ReaderOptions) -> None:
        self.options = options
        self._readers: dict[tuple[str, ...], DocumentReader] = {}
        self._views: WeakKeyDictionary[Ink, list[View]] = WeakKeyDictionary()  # so that layout is done once
        self._spotters: dict[tuple[str, ...], Spotter] = {}

    def __reduce__(self) -> tuple[type, tuple[ReaderOptions]]:
        return PageWork, (self.options,)

    @cached_property
    def _general(self) -> "DocumentReader":
        from pyhwr.reader.documents import DocumentReader

        return DocumentReader(**vars(self.options))

    def reader(self, words: tuple[str, ...]) -> "DocumentReader":
        """Only the last one is kept, since notes with the same words come together."""
        if words not in self._readers:
            self._readers = {words: self._general.with_words(words)}
        return self._readers[words]

    def unknown(self, words: list[str]) -> list[str]:
        return self._general.unknown(words) if words else []

    def jobs(self, document: Document, words: tuple[str, ...]) -> Iterator[tuple[int, int, PageJob]]:
        """For each page that has ink: its number, that of its first stroke, and its job."""
        inked = [(number, page) for number, page in enumerate(document.pages) if page.ink.num_strokes]
        evidence, hands = None, [(self.options.writer, tuple[str, ...]())] * len(inked)
        if document.y_guessed:
            from pyhwr.reader.pages import y_evidence

            evidence = min(y_evidence(document) or 0.0, _CERTAIN)
        if self.options.profiles or self.options.by_writer:
            hands = list(found := self._hands([page for _, page in inked], evidence))
            words = tuple(sorted({*words, *self.unknown(self._general.words_of(found))}))
        for (number, page), its_hands in zip(inked, hands, strict=True):
            first = int(page.stroke_numbers.min())
            alone = replace(page, stroke_numbers=page.stroke_numbers - first, contents=())
            yield number, first, PageJob(alone, document.y_axis, evidence, words, *its_hands)

    def _hands(self, pages: list[Page], evidence: float | None) -> "list[Hands]":
        from pyhwr.base.threads import one_blas_thread
        from pyhwr.reader.documents import Hands
        from pyhwr.reader.pages import views_of

        if not self._general.must_find_hands:
            return [Hands(self.options.writer)] * len(pages)
        with one_blas_thread():
            self._views.update(
                {page.ink: views_of(page, evidence, self._general.bundle.tuning) for page in pages}
            )
            return self._general.find_hands([(page, self._views[page.ink]) for page in pages])

    def do(
        self,
        job: PageJob,
        wanted: Table,
        lattices: bytes | None = None,
        advance: Callable[[int], None] = lambda strokes: None,
    ) -> dict[Table, bytes]:
        """What is wanted, and what else is worth keeping. With its `lattices`, the page is not read."""
        from pyhwr.base.jit import announcing_compilation
        from pyhwr.base.threads import one_blas_thread

        with announcing_compilation(), one_blas_thread():
            made = {} if lattices else self._read(job, advance)
            if wanted == "postings":
                made["postings"] = (
                    self._spotter(job.words).index(unpack(lattices or made.pop("lattices"))).content
                )
        return made

    def _read(self, job: PageJob, advance: Callable[[int], None]) -> dict[Table, bytes]:
        from pyhwr.reader.documents import Hands
        from pyhwr.reader.pages import views_of

        views = self._views.pop(job.page.ink, None) or views_of(
            job.page, job.evidence, self._general.bundle.tuning
        )
        hands = Hands(job.writer, job.authors)
        page = self.reader(job.words).read_page(job.page, job.y_axis, views, hands, 0, advance)
        rows = [*page.rows, *([piece] for piece in page.doubtful())]
        return {
            "results": packed_result(page.result),
            "lattices": pack([[(piece.line, piece.reading) for piece in row] for row in rows]),
        }

    def _spotter(self, words: tuple[str, ...]) -> "Spotter":
        from pyhwr.apps.index.spotting import Spotter

        if words not in self._spotters:
            self._spotters = {words: Spotter(self.reader(words))}
        return self._spotters[words]
