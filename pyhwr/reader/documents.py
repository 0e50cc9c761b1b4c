"""Reading a document, page by page and in its writer's hand. `Recognizer` is the public face of this."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise
from typing import Any

from pyhwr.ink.document import Document, Page, YAxis
from pyhwr.lm.arpa import read_arpa
from pyhwr.lm.tokens import normalize_spacing, tokenize
from pyhwr.reader.bundle import load_bundle
from pyhwr.reader.line_reader import LineReader
from pyhwr.reader.options import ReaderOptions
from pyhwr.reader.pages import MIRRORED, PageReader, ReadPage, View, upright_ink, views_of, y_evidence
from pyhwr.reader.report import report
from pyhwr.reader.result import Line, Result
from pyhwr.reader.whole import whole_result

Progress = Callable[[int, int], None]

_LONGEST_NGRAM = 3  # of a user's model; the graph grows with every n-gram
_BEFORE_HYPHEN, _LETTERS = re.compile(r"([^\W\d_]+)-$"), re.compile(r"[^\W\d_]{3,}")

log = logging.getLogger(__name__)


class DocumentReader:
    """Its options are those of `Recognizer`."""

    def __init__(self, model: Any = None, **options: Any) -> None:
        self.options = given = ReaderOptions.of(model=model, **options)
        bundle, self.rescorer = load_bundle(model), None
        if given.neural_lm is not None:
            from pyhwr.lm.neural import NeuralLm
            from pyhwr.reader.rescoring import PageRescorer

            self.rescorer = PageRescorer(NeuralLm(given.neural_lm), bundle.packs[0])
        self.bundle = bundle.widened() if self.rescorer else bundle
        self.profiles = None
        if given.profiles is not None:
            from pyhwr.writers.profile import ProfileStore

            self.profiles = ProfileStore(given.profiles)
        self._writer = given.writer
        if self.profiles and given.writer:
            self.profiles.get(given.writer)  # an unknown name is an error now, not at the first page
        self.lines = self._line_reader(given.words)

    def _line_reader(self, words: Sequence[str]) -> LineReader:
        bundle, lm = self.bundle, self.options.lm
        if missing := sorted(set(normalize_spacing(" ".join(words))) - set(bundle.model.topology.characters)):
            log.warning("The model cannot write %s, so words with them are left out.", " ".join(missing))
        return LineReader.of(
            bundle, self.options.language, read_arpa(lm, _LONGEST_NGRAM) if lm else None, words
        )

    def for_writer(self, writer: str | None) -> "DocumentReader":
        """The same reader with this writer's profile or, for None, with the general model."""
        other = copy(self)
        other._writer, other.profiles = writer, self.profiles if writer else None
        return other

    def unknown(self, words: Iterable[str], language: str | None = None) -> list[str]:
        """Those of the words that a language's model lacks; by default, the main language's."""
        wanted = {word: set(tokenize(word)) for word in words}
        lacking = set[str]().union(*wanted.values())
        if lacking:
            decoder = self.lines.main_decoder if language is None else self.lines.decoders[language]
            lacking = lacking.difference(decoder.grammar.symbols)
        return sorted(word for word, tokens in wanted.items() if tokens & lacking)

    def expecting(self, words: Iterable[str]) -> "DocumentReader":
        """The same reader, which also expects those of the words that it does not know."""
        return self.with_words([*self.options.words, *self.unknown(words)])

    def with_words(self, words: Sequence[str]) -> "DocumentReader":
        """The same reader, with these words to expect in place of its own."""
        if set(words) == set(self.options.words):
            return self
        other = copy(self)
        other.options, other.lines = replace(self.options, words=tuple(words)), self._line_reader(words)
        return other

    def read(self, document: Document, name: str, progress: Progress | None = None) -> Result:
        """`name` is for messages."""
        result = whole_result((page.result for page in self.pages(document, progress)), document)
        report(result, name)
        return result

    def pages(
        self, document: Document, progress: Progress | None = None, numbers: Iterable[int] | None = None
    ) -> Iterator[ReadPage]:
        """Each page that has ink, or each such page among `numbers`."""
        evidence = y_evidence(document)
        numbers = range(len(document.pages)) if numbers is None else numbers
        inked = [(n, page) for n in numbers if (page := document.pages[n]).ink.num_strokes]
        views: Iterable[list[View]] = (views_of(page, evidence, self.bundle.tuning) for _, page in inked)
        writer = self._writer
        if self.profiles and not writer:
            views = list(views)
            writer = self.identify(zip((page for _, page in inked), views, strict=True))
        lines, done, total = self.lines_of(writer), 0, sum(page.ink.num_strokes for _, page in inked)

        def advance(strokes: int) -> None:
            nonlocal done
            if strokes and progress:
                done += strokes
                progress(done, total)

        for (number, page), its_views in zip(inked, views, strict=True):
            page_end = done + page.ink.num_strokes
            read = self.read_page(page, document.y_axis, its_views, lines, number, advance)
            advance(page_end - done)
            yield read._replace(result=replace(read.result, writer=self.name_of(writer)))

    def identify(self, pages: Iterable[tuple[Page, list[View]]]) -> str | None:
        """Who among the profiles wrote these pages."""
        written = [upright_ink(page, v[0], line)[1] for page, v in pages for line in v[0].layout.lines]
        profile = self.profiles.choose(written, self.options.nearest) if self.profiles and written else None
        return profile.name if profile else None

    def name_of(self, writer: str | None) -> str | None:
        """As the profile spells it."""
        return self.profiles.get(writer).name if self.profiles and writer else None

    def lines_of(self, writer: str | None) -> LineReader:
        """What reads this writer's lines or, for None, anyone's."""
        if not (self.profiles and writer):
            return self.lines
        return replace(self.lines, model=self.profiles.get(writer).apply(self.lines.model))

    def read_page(
        self,
        page: Page,
        y_axis: YAxis,
        views: list[View],
        lines: LineReader,
        number: int = 0,
        advance: Callable[[int], None] = lambda strokes: None,
    ) -> ReadPage:
        """y_axis: that of the page's document. advance: is told the strokes of each line that is done."""
        reader = PageReader(page, page.flipped() if y_axis == YAxis.down else page, number, lines)
        view = reader.choose(views)
        read = reader.read(view, advance)
        read = self.rescorer(read, lines) if self.rescorer else read
        found = "down" if (y_axis == YAxis.down) != (view.orientation >= MIRRORED) else "up"
        return read._replace(
            result=replace(read.result, y_axis=found, lines=self._hyphens_judged(read.result.lines))
        )

    def _ends_in_compound(self, line: Line, following: Line) -> bool:
        """A hyphen at a line's end is a compound's if the halves are words, and the whole is none."""
        if not ((head := _BEFORE_HYPHEN.search(line.text)) and (tail := _LETTERS.match(following.text))):
            return False
        forms = [{word, word.lower()} for word in (head[1], tail[0], head[1] + tail[0])]
        unknown = set(self.unknown(set[str]().union(*forms), line.language))
        return [bool(each - unknown) for each in forms] == [True, True, False]

    def _hyphens_judged(self, lines: Sequence[Line]) -> tuple[Line, ...]:
        judged = (replace(a, ends_in_compound=self._ends_in_compound(a, b)) for a, b in pairwise(lines))
        return (*judged, *lines[-1:])
