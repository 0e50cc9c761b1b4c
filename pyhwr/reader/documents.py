"""Reading a document, page by page and in its writer's hand. `Recognizer` is the public face of this."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from cachetools import LRUCache

from pyhwr.ink.document import Document, Page, YAxis
from pyhwr.lm.arpa import read_arpa
from pyhwr.lm.tokens import normalize_spacing, tokenize
from pyhwr.reader.bundle import load_bundle
from pyhwr.reader.line_reader import LineReader
from pyhwr.reader.options import ReaderOptions
from pyhwr.reader.pages import (
    MIRRORED,
    Authors,
    PageReader,
    ReadPage,
    View,
    upright_ink,
    views_of,
    y_evidence,
)
from pyhwr.reader.report import report
from pyhwr.reader.result import Line, Result
from pyhwr.reader.whole import whole_result

if TYPE_CHECKING:
    from pyhwr.writers.profile import Profile

Progress = Callable[[int, int], None]

_LONGEST_NGRAM = 3  # of a user's model; the graph grows with every n-gram
_BEFORE_HYPHEN, _LETTERS = re.compile(r"([^\W\d_]+)-$"), re.compile(r"[^\W\d_]{3,}")

log = logging.getLogger(__name__)


class Hands(NamedTuple):
    """Who wrote a page. writer: whose profile reads all of it, if anyone's."""

    writer: str | None = None
    authors: Authors = ()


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
        self._writer, self.by_writer = given.writer, given.by_writer
        self.expects_writers_words = True  # which costs a graph for each set of writers
        self._with_words: LRUCache[frozenset[str], LineReader] = LRUCache(2)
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
        other.by_writer = self.by_writer and not writer
        return other

    def finding_writers(self, by_writer: bool) -> "DocumentReader":
        """The same reader, which does or does not find each line's writer."""
        other = copy(self)
        other.by_writer, other._writer = by_writer, None if by_writer else self._writer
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
        other, key = copy(self), frozenset(words)
        other.options = replace(self.options, words=tuple(words))
        other.lines = self._with_words[key] = self._with_words.get(key) or self._line_reader(words)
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
        hands = [Hands(self._writer)] * len(inked)
        if self.must_find_hands:
            views = list(views)
            hands = self.find_hands(list(zip((page for _, page in inked), views, strict=True)))
        reader = self.expecting(self.words_of(hands)) if self.expects_writers_words else self
        done, total = 0, sum(page.ink.num_strokes for _, page in inked)

        def advance(strokes: int) -> None:
            nonlocal done
            if strokes and progress:
                done += strokes
                progress(done, total)

        for (number, page), its_views, its_hands in zip(inked, views, hands, strict=True):
            page_end = done + page.ink.num_strokes
            yield reader.read_page(page, document.y_axis, its_views, its_hands, number, advance)
            advance(page_end - done)

    @property
    def must_find_hands(self) -> bool:
        return not self._writer and bool(self.by_writer or self.profiles)

    def find_hands(self, pages: Sequence[tuple[Page, list[View]]]) -> list[Hands]:
        """For each of a document's pages: who wrote each stroke or, without `by_writer`, all of them."""
        if self.by_writer:
            from pyhwr.reader.authors import authors_of_pages

            found = authors_of_pages(
                [(page, views[0]) for page, views in pages], self.profiles, self.options.nearest
            )
            return [Hands(None, authors) for authors in found]
        written = [upright_ink(page, v[0], line)[1] for page, v in pages for line in v[0].layout.lines]
        profile = self.profiles.choose(written, self.options.nearest) if self.profiles and written else None
        return [Hands(profile.name if profile else None)] * len(pages)

    def _profiles_of(self, hands: Iterable[Hands]) -> "dict[str, Profile]":
        names = {name for each in hands for name in (each.writer, *each.authors) if name}
        return {name: found for name in names if self.profiles and (found := self.profiles.find(name))}

    def words_of(self, hands: Iterable[Hands]) -> list[str]:
        """Those that these writers were enrolled with, and that the model can write."""
        alphabet, profiles = set(self.bundle.model.topology.characters), self._profiles_of(hands).values()
        return sorted({word for profile in profiles for word in profile.words if alphabet.issuperset(word)})

    def read_page(
        self,
        page: Page,
        y_axis: YAxis,
        views: list[View],
        hands: Hands,
        number: int = 0,
        advance: Callable[[int], None] = lambda strokes: None,
    ) -> ReadPage:
        """y_axis: that of the page's document. advance: is told the strokes of each line that is done."""
        profiles = self._profiles_of([hands])
        adapted = {
            name: replace(self.lines, model=each.apply(self.lines.model)) for name, each in profiles.items()
        }
        lines, as_given = (
            adapted.get(hands.writer or "", self.lines),
            page.flipped() if y_axis == YAxis.down else page,
        )
        reader = PageReader(page, as_given, number, lines, hands.authors, adapted)
        view = reader.choose(views)
        read = reader.read(view, advance)
        read = self.rescorer(read, lines) if self.rescorer else read
        found = "down" if (y_axis == YAxis.down) != (view.orientation >= MIRRORED) else "up"
        writer = profiles[hands.writer].name if hands.writer in profiles else None
        judged = self._hyphens_judged(read.result.lines)
        return read._replace(result=replace(read.result, y_axis=found, lines=judged, writer=writer))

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
