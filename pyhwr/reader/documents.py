"""Reading a document, page by page and in its writer's hand. `Recognizer` is the public face of this."""

import logging
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.ink.document import Document, Page, YAxis
from pyhwr.lm.arpa import read_arpa
from pyhwr.lm.neural import NeuralLm
from pyhwr.lm.tokens import normalize_spacing
from pyhwr.reader.bundle import load_bundle
from pyhwr.reader.line_reader import LineReader
from pyhwr.reader.pages import MIRRORED, PageReader, ReadPage, View, upright_ink, views_of, y_evidence
from pyhwr.reader.rescoring import PageRescorer
from pyhwr.reader.result import Line, Result
from pyhwr.writers.profile import ProfileStore

Progress = Callable[[int, int], None]

_LONGEST_NGRAM = 3  # of a user's model; the graph grows with every n-gram

log = logging.getLogger(__name__)


class DocumentReader:
    """Its arguments are those of `Recognizer`. wide: keep more paths in the lattices, as a neural LM does."""

    def __init__(
        self,
        model: Path | str | None = None,
        *,
        words: Iterable[str] = (),
        lm: Path | str | None = None,
        profiles: Path | str | None = None,
        writer: str | None = None,
        nearest: bool = False,
        neural_lm: Path | str | None = None,
        wide: bool = False,
    ) -> None:
        if profiles is None and (writer or nearest):
            raise InputError("choosing a writer needs the folder of profiles too.")
        self.rescorer = None if neural_lm is None else PageRescorer(NeuralLm(neural_lm))
        bundle = load_bundle(model)
        self.bundle = bundle = bundle.widened() if wide or self.rescorer else bundle
        self.profiles = None if profiles is None else ProfileStore(profiles)
        self._writer, self._nearest = writer, nearest
        if self.profiles and writer:
            self.profiles.get(writer)  # an unknown name is an error now, not at the first page

        phrases = [words] if isinstance(words, str) else list(words)
        decoder = bundle.decoder(read_arpa(lm, _LONGEST_NGRAM) if lm else None, phrases)
        self.lines = LineReader(bundle.model, decoder, bundle.calibration)
        if missing := sorted(
            set(normalize_spacing(" ".join(phrases))) - set(bundle.model.topology.characters)
        ):
            log.warning("The model cannot write %s, so words with them are left out.", " ".join(missing))

    def for_writer(self, writer: str | None) -> "DocumentReader":
        """The same reader with this writer's profile or, for None, with the general model."""
        other = copy(self)
        other._writer, other.profiles = writer, self.profiles if writer else None
        return other

    def read(self, document: Document, name: str, progress: Progress | None = None) -> Result:
        """`name` is for messages."""
        result = _concatenated(page.result for page in self.pages(document, progress))
        for line in result.unread:
            log.warning("%s, page %d: a line is skipped: %s", name, line.page + 1, line.reason)
        if not result.lines and sum(len(line.strokes) for line in result.unread) > 1:
            raise InputError(f"{name}: none of its {len(result.unread)} lines could be read.")
        return result

    def pages(
        self, document: Document, progress: Progress | None = None, numbers: Iterable[int] | None = None
    ) -> Iterator[ReadPage]:
        """Each page that has ink, or each such page among `numbers`."""
        evidence = y_evidence(document)
        numbers = range(len(document.pages)) if numbers is None else numbers
        inked = [(n, page) for n in numbers if (page := document.pages[n]).ink.num_strokes]
        pages: Iterable[tuple[int, Page, list[View]]] = (
            (n, page, views_of(page, evidence)) for n, page in inked
        )
        profile = self.profiles.get(self._writer) if self.profiles and self._writer else None
        if self.profiles and not profile:
            pages = list(pages)
            written = [
                upright_ink(page, views[0], line)[1]
                for _, page, views in pages
                for line in views[0].layout.lines
            ]
            profile = self.profiles.choose(written, self._nearest) if written else None
        lines = replace(self.lines, model=profile.apply(self.lines.model)) if profile else self.lines

        done, total = 0, sum(page.ink.num_strokes for _, page in inked)

        def advance(strokes: int) -> None:
            nonlocal done
            if strokes and progress:
                done += strokes
                progress(done, total)

        for number, page, views in pages:
            as_given = page.flipped() if document.y_axis == YAxis.down else page
            reader = PageReader(page, as_given, number, lines)
            page_end = done + page.ink.num_strokes
            view = reader.choose(views)
            read = reader.read(view, advance)
            read = self.rescorer(read, lines) if self.rescorer else read
            advance(page_end - done)
            y_axis = "down" if (document.y_axis == YAxis.down) != (view.orientation >= MIRRORED) else "up"
            writer = profile.name if profile else None
            yield read._replace(result=replace(read.result, writer=writer, y_axis=y_axis))


def _concatenated(results: Iterable[Result]) -> Result:
    pages = list(results)
    lines: list[Line] = []
    blocks = []
    for page in pages:
        blocks += [replace(block, lines=tuple(len(lines) + n for n in block.lines)) for block in page.blocks]
        lines += page.lines
    unread = tuple(line for page in pages for line in page.unread)
    drawings = tuple(drawing for page in pages for drawing in page.drawings)
    fullest = max(pages, key=lambda page: len(page.lines), default=Result(()))
    return replace(fullest, lines=tuple(lines), unread=unread, blocks=tuple(blocks), drawings=drawings)
