"""The work on one page, which any process can do: reading it, and finding the terms that may be on it."""

import json
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyhwr.apps.library.keys import digest
from pyhwr.apps.library.packing import pack, unpack
from pyhwr.apps.library.records import packed_result
from pyhwr.apps.library.store import Table
from pyhwr.ink.document import Document, Page
from pyhwr.ink.y_axis import YAxis
from pyhwr.reader.options import ReaderOptions

if TYPE_CHECKING:
    from pyhwr.apps.index.spotting import Spotter
    from pyhwr.reader.documents import DocumentReader
    from pyhwr.reader.line_reader import LineReader

_CERTAIN = 10.0  # more evidence for the direction of y changes no reading, and so must not change its key


class PageJob(NamedTuple):
    """All that a page's reading depends on, beside the options. Its strokes are numbered from 0.

    evidence: as from `y_evidence`. words: all that are expected.
    """

    page: Page
    y_axis: YAxis
    evidence: float | None
    words: tuple[str, ...]
    writer: str | None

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
        self._lines: dict[tuple[tuple[str, ...], str | None], LineReader] = {}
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
        evidence, writer = None, self.options.writer
        if document.y_guessed:
            from pyhwr.reader.pages import y_evidence

            evidence = min(y_evidence(document) or 0.0, _CERTAIN)
        if self.options.profiles and not writer:
            from pyhwr.reader.pages import views_of

            writer = self._general.identify(
                (page, views_of(page, evidence, self._general.bundle.tuning)) for _, page in inked
            )
        for number, page in inked:
            first = int(page.stroke_numbers.min())
            alone = replace(page, stroke_numbers=page.stroke_numbers - first, contents=())
            yield number, first, PageJob(alone, document.y_axis, evidence, words, writer)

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
        from pyhwr.reader.pages import views_of

        reader = self.reader(job.words)
        if (hand := (job.words, job.writer)) not in self._lines:
            self._lines = {hand: reader.lines_of(job.writer)}
        page = reader.read_page(
            job.page,
            job.y_axis,
            views_of(job.page, job.evidence, self._general.bundle.tuning),
            self._lines[hand],
            0,
            advance,
        )
        result = replace(page.result, writer=reader.name_of(job.writer))
        return {
            "results": packed_result(result),
            "lattices": pack([[(piece.line, piece.reading) for piece in row] for row in page.rows]),
        }

    def _spotter(self, words: tuple[str, ...]) -> "Spotter":
        from pyhwr.apps.index.spotting import Spotter

        if words not in self._spotters:
            self._spotters = {words: Spotter(self.reader(words))}
        return self._spotters[words]
