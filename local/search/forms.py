"""IAM-OnDB's forms as pages to search, with the truth about them, and the queries."""

import random
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from pyhwr.apps.index.finder import THRESHOLD
from pyhwr.apps.index.matching import PlacedPage, Text
from pyhwr.apps.index.postings import IndexedPage, PlacedWord
from pyhwr.apps.index.spotting import Rows
from pyhwr.apps.index.terms import terms
from pyhwr.apps.index.texts import plain_page, plain_postings
from pyhwr.apps.library.packing import pack, unpack
from pyhwr.data.directory import DataDir
from pyhwr.data.transcribed import read_ink_dir
from pyhwr.ink.document import Document
from pyhwr.ink.files.read import from_arrays
from pyhwr.lm.tokens import normalize_spacing
from pyhwr.reader.documents import DocumentReader
from pyhwr.scoring.figures import Figure
from pyhwr.scoring.keywords import Found, measure

OTHER_THRESHOLDS = (0.05, 0.1, 0.15, 0.3, 0.5)
Data = Annotated[Path, typer.Argument(help="A data directory of IAM-OnDB's lines.")]
Others = Annotated[list[Path], typer.Argument(help="Data directories whose transcripts give absent words.")]
Model = Annotated[Path | None, typer.Option(help="A packed recogniser.", show_default="English")]


class Form(NamedTuple):
    """keys, texts: of its lines. line_of_stroke: (strokes,) places in those."""

    name: str
    document: Document
    keys: list[str]
    texts: list[str]
    line_of_stroke: np.ndarray

    def key_of(self, strokes: Sequence[int]) -> str:
        """That of the line in which these strokes begin."""
        return self.keys[self.line_of_stroke[min(strokes, default=0)]]

    def rows(self, reader: DocumentReader) -> Rows:
        """Its readings, as a search gets them from the cache."""
        pages = reader.pages(self.document)
        return unpack(pack([[(p.line, p.reading) for p in row] for page in pages for row in page.rows]))

    def truth(self) -> tuple[IndexedPage, list[PlacedWord]]:
        """The transcripts, as if they had been read."""
        words: list[PlacedWord] = []
        for line, text in enumerate(self.texts):
            first_stroke = int(np.searchsorted(self.line_of_stroke, line))
            for word in text.split():
                start = words[-1].stop if words else 0
                words.append(
                    PlacedWord(word, line, start, start + len(terms(word)), (0, 0, 0, 0), (first_stroke,))
                )
        return plain_page(words), words


def read_forms(data: Path) -> list[Form]:
    """Each has its lines where they were written. IAM-OnDB's keys end in the line's number in its form."""
    lines: dict[str, list] = {}
    for line in read_ink_dir(data):
        lines.setdefault(line.key.rpartition("-")[0], []).append(line)
    return [
        Form(
            name,
            from_arrays([stroke for line in own for stroke in line.ink.strokes], "up"),
            [line.key for line in own],
            [normalize_spacing(line.text) for line in own],
            np.repeat(np.arange(len(own)), [line.ink.num_strokes for line in own]),
        )
        for name, own in lines.items()
    ]


def written_terms(forms: Iterable[Form]) -> Counter[tuple[str, str]]:
    """How often each term stands in each line, by the line's key."""
    counts: Counter[tuple[str, str]] = Counter()
    for form in forms:
        words = form.truth()[1]
        line_at = [word.line for word in words for _ in range(word.start, word.stop)]
        counts.update(
            (posting.term, form.keys[line_at[int(posting.start)]]) for posting in plain_postings(words)
        )
    return counts


def long_words(words: Iterable[str]) -> list[str]:
    return sorted({word for word in words if len(word) >= 4 and word.isalpha()})


def absent_words(others: list[Path], present: set[str], count: int) -> list[str]:
    texts = (text for folder in others for text in DataDir.read(folder).tables["text"].values())
    pool = long_words({term for text in texts for term in terms(text)} - present)
    return random.Random(0).sample(pool, min(count, len(pool)))


def figures(
    data: Path, forms: list[Form], pages: list[IndexedPage], others: list[Path], known: frozenset[str]
) -> Iterator[Figure]:
    """Of searching these pages of the forms, and of searching their best text."""
    truth = written_terms(forms)
    present = long_words(term for term, _ in truth)
    queries = {*present, *absent_words(others, {term for term, _ in truth}, len(present))}
    for name, searched in {
        "best text": [plain_page(page.words()) for page in pages],
        "lattices": pages,
    }.items():
        hits = [
            Found(query, form.key_of(hit.strokes), hit.score)
            for form, page in zip(forms, searched, strict=True)
            for query in queries.intersection(page.terms())
            for hit in Text("", [PlacedPage(0, 0, page)]).hits([[query]], 0)
        ]
        for kind, words in {"all": queries, "known": queries & known, "unknown": queries - known}.items():
            own = {key: count for key, count in truth.items() if key[0] in words}
            for threshold in (THRESHOLD, *(OTHER_THRESHOLDS if (name, kind) == ("lattices", "all") else ())):
                found = measure((hit for hit in hits if hit.keyword in words), own, threshold)
                values = {"missed": str(found.misses), "precision": f"{100 * found.precision:.2f}"}
                if threshold == THRESHOLD:
                    values["mean average precision"] = f"{100 * found.mean_average_precision:.2f}"
                task = f"search_{kind}" if threshold == THRESHOLD else f"search_at_{threshold}"
                yield from (Figure(name, task, data.name, str(found.occurrences), *v) for v in values.items())
