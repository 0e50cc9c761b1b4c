"""An alignment as JSON, as InkML with labelled groups, and as a CTM file."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.features.clock import seconds_per_unit
from pyhwr.formats.streams import open_output
from pyhwr.ink.document import Page, StrokeLabel
from pyhwr.ink.files.write import to_inkml
from pyhwr.reader.alignment.pages import AlignedDocument, Line, Word

VERSION = 1
_FAIR_SHARE = 0.2  # of a stroke that runs through two words; a word that has less does not list it


class _PageIndex:
    """A page's points as the file has them: by the number of their stroke, and their place in it."""

    def __init__(self, page: Page) -> None:
        self.stroke = page.stroke_numbers[page.ink.stroke_of_point]
        order = np.argsort(self.stroke, kind="stable")
        self.place = np.empty_like(order)
        self.place[order] = np.arange(len(order)) - np.searchsorted(self.stroke[order], self.stroke[order])
        self.sizes = np.bincount(self.stroke)
        time, unit = page.ink.time, seconds_per_unit(page.ink)
        self.seconds = None if time is None or unit is None else (time - time.min()) * unit

    def ranges(self, points: np.ndarray) -> list[dict[str, int]]:
        stroke, place = self.stroke[points], self.place[points]
        firsts = np.flatnonzero((np.diff(place, prepend=-2) != 1) | (np.diff(stroke, prepend=-1) != 0))
        return [
            {"stroke": int(stroke[first]), "start": int(place[first]), "stop": int(place[stop - 1]) + 1}
            for first, stop in pairwise([*firsts, len(points)])
        ]

    def strokes(self, points: np.ndarray, share: float = 0.0) -> list[int]:
        """Those of which the points are at least this share, or else the one that has most of them."""
        strokes, counts = np.unique(self.stroke[points], return_counts=True)
        listed = (counts >= share * self.sizes[strokes]) | (counts == counts.max(initial=0))
        return strokes[listed].tolist()

    def times(self, points: np.ndarray) -> dict[str, float]:
        if self.seconds is None or not len(points):
            return {}
        seconds = self.seconds[points]
        return {"start_time": round(float(seconds.min()), 3), "end_time": round(float(seconds.max()), 3)}


def _word_as_json(word: Word, page: _PageIndex) -> dict[str, Any]:
    characters = [
        {"text": text, "strokes": page.strokes(points), "points": page.ranges(points), **page.times(points)}
        for text, points in zip(word.text, word.characters, strict=True)
    ]
    strokes = page.strokes(word.points, _FAIR_SHARE)
    return {"text": word.text, "strokes": strokes, **page.times(word.points), "characters": characters}


def _with_pages(aligned: AlignedDocument) -> Iterator[tuple[Line, _PageIndex]]:
    pages = {number: _PageIndex(aligned.document.pages[number]) for number in {n.page for n in aligned.lines}}
    return ((line, pages[line.page]) for line in aligned.lines)


@contextmanager
def json_writer(name: str, with_keys: bool) -> Iterator[Callable[[AlignedDocument], None]]:
    """One JSON object, written as the lines come, with each on a line of its own. It needs at least one."""
    with open_output(name) as stream:
        separator = f'{{"format": "pyhwr alignment", "version": {VERSION}, "lines": [\n'.encode()

        def write(aligned: AlignedDocument) -> None:
            nonlocal separator
            for line, page in _with_pages(aligned):
                fields = {
                    **({"key": aligned.key} if with_keys else {"page": line.page}),
                    **{"text": line.text, "fit": round(line.fit, 4), "strokes": page.strokes(line.points)},
                    "words": [_word_as_json(word, page) for word in line.words],
                }
                stream.write(separator + json.dumps(fields, ensure_ascii=False).encode())
                separator = b",\n"

        yield write
        stream.write(b"\n]}\n")


def _parts(line: Line, by_character: bool) -> list[tuple[str, np.ndarray]]:
    """The text and the points of each word or character that has any."""
    if by_character:
        parts = [part for word in line.words for part in zip(word.text, word.characters, strict=True)]
    else:
        parts = [(word.text, word.points) for word in line.words]
    return [(text, points) for text, points in parts if len(points)]


def as_inkml(aligned: AlignedDocument, by_character: bool) -> str:
    lines = aligned.lines
    labels = (StrokeLabel(text, n.page, points) for n in lines for text, points in _parts(n, by_character))
    return to_inkml(replace(aligned.document, text="\n".join(n.text for n in lines), labels=tuple(labels)))


def ctm_rows(aligned: AlignedDocument, by_character: bool) -> Iterator[tuple[str, str, str, str]]:
    """For `ctm_writer`, in seconds since the page was begun. With several pages, a key ends in its number."""
    for line, page in _with_pages(aligned):
        if page.seconds is None:
            raise InputError(f"{aligned.key}: the ink has no times, which a CTM file needs. Leave out --ctm.")
        key = aligned.key + (f"-{line.page + 1}" if len(aligned.document.pages) > 1 else "")
        for text, points in _parts(line, by_character):
            start, end = page.times(points).values()
            yield key, f"{start:.3f} {end - start:.3f}", text, ""
