"""Pairing the lines of a transcript with the written lines of a document, and aligning each."""

import unicodedata
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.tables import naming, read_table
from pyhwr.formats.tally import each_line
from pyhwr.hmm.model_file import is_recognizer
from pyhwr.ink.document import Document, Page, YAxis
from pyhwr.ink.ink import Ink
from pyhwr.reader.alignment.line import LineAligner
from pyhwr.reader.layout.lines import split_lines

_MAIN_LINE_SHARE = 0.8  # of the points, for a page to pass as the one line of its transcript

_Written = tuple[int, np.ndarray]  # a line's page, and its strokes there


class Word(NamedTuple):
    text: str
    characters: list[np.ndarray]  # for each, rising indices into its page's `ink.xy`

    @property
    def points(self) -> np.ndarray:
        return np.sort(np.concatenate(self.characters))


class Line(NamedTuple):
    page: int
    fit: float
    words: list[Word]

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def points(self) -> np.ndarray:
        return np.sort(np.concatenate([word.points for word in self.words]))


class AlignedDocument(NamedTuple):
    key: str
    document: Document
    lines: list[Line]


def _line(aligner: LineAligner, document: Document, written: _Written, text: str) -> Line:
    page, strokes = written
    ink = document.pages[page].ink
    aligned = aligner.align(ink.select(strokes), unicodedata.normalize("NFC", text))
    points = np.concatenate([np.arange(ink.starts[stroke], ink.starts[stroke + 1]) for stroke in strokes])
    numbers = iter(range(sum(map(len, aligned.words))))
    words = [
        Word(word, [np.sort(points[aligned.character_of_point == next(numbers)]) for _ in word])
        for word in aligned.words
    ]
    return Line(page, aligned.fit, words)


def _is_one_line(ink: Ink, lines: list[np.ndarray]) -> bool:
    """Whether the layout's lines are only one line's stray marks, or its parts side by side."""
    parts = [ink.select(strokes).xy[:, 0] for strokes in lines]
    extents = sorted((x.min(), x.max()) for x in parts)
    sizes = [len(x) for x in parts]
    is_row = all(left[1] <= right[0] for left, right in pairwise(extents))
    return is_row or max(sizes) >= _MAIN_LINE_SHARE * sum(sizes)


def _recognised_lines(document: Document, model: Path | None) -> list[_Written]:
    from pyhwr.reader.documents import DocumentReader

    lines = []
    for line in DocumentReader(model).read(document, "the ink").lines:
        numbers = [stroke for word in line.words for stroke in word.strokes]
        if len(strokes := np.flatnonzero(np.isin(document.pages[line.page].stroke_numbers, numbers))):
            lines.append((line.page, strokes))
    return lines


def _written_lines(document: Document, wanted: int, model: Path | None) -> list[_Written]:
    """By the layout alone or, if that finds another number, as `pyhwr recognize` counts them."""
    inks = {number: page.ink for number, page in enumerate(document.pages) if page.ink.num_strokes}
    lines = [(number, strokes) for number, ink in inks.items() for strokes in split_lines(ink)]
    if wanted == len(inks) == 1:
        [(number, ink)] = inks.items()
        if _is_one_line(ink, [strokes for _, strokes in lines]):
            return [(number, np.arange(ink.num_strokes))]
    if len(lines) != wanted and inks and is_recognizer(model):
        lines = _recognised_lines(document, model)
    if len(lines) != wanted:
        raise InputError(
            f"the ink has {len(lines)} lines and the transcript {wanted}. Give a line of text for each "
            "written line, as pyhwr recognize prints them."
        )
    return lines


def align_document(document: Document, transcript: str, model: Path | None) -> list[Line]:
    """Empty lines of the transcript are passed over."""
    aligner, lines = LineAligner.load(model), []
    texts = {number: text for number, text in enumerate(transcript.split("\n"), 1) if text.strip()}
    if not texts:
        raise InputError("the transcript is empty.")
    for (number, text), written in zip(
        texts.items(), _written_lines(document, len(texts), model), strict=True
    ):
        with naming(f"line {number} of the transcript"):
            lines.append(_line(aligner, document, written, text))
    return lines


def align_data_dir(folder: Path, text: Path, model: Path | None) -> Iterator[AlignedDocument]:
    """Each line as a document of its own. One that cannot be aligned is named, skipped and counted."""
    aligner, texts = LineAligner.load(model), read_keyed(text)

    def aligned(key: str, matrix: np.ndarray) -> AlignedDocument:
        if key not in texts:
            raise InputError(f"{text} has no transcript for it.")
        ink = Ink.from_matrix(matrix)
        if not ink.num_strokes:
            raise InputError("the line has no strokes.")
        document = Document((Page(ink, strokes := np.arange(ink.num_strokes)),), YAxis.up)
        return AlignedDocument(key, document, [_line(aligner, document, (0, strokes), texts[key])])

    return (each for _, each in each_line(read_table(f"scp:{folder / 'ink.scp'}", MATRIX), aligned, folder))
