"""Ink to text: the Python entry point."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from pyhwr.errors import InputError
from pyhwr.ink.document import Document, Page, YAxis
from pyhwr.inkfiles.read import from_arrays, read_ink
from pyhwr.lm.arpa import read_arpa
from pyhwr.lm.tokens import normalize_spacing
from pyhwr.recognition.bundle import load_bundle
from pyhwr.recognition.pages import PageReader, View, upright_ink, views_of, y_evidence
from pyhwr.recognition.result import Line, Result
from pyhwr.writers.profile import ProfileStore

_LONGEST_NGRAM = 3  # of a user's model; the graph grows with every n-gram

log = logging.getLogger(__name__)


class Recognizer:
    """Reads handwriting. Making one takes about a second, so keep it for many files.

    model: a file from `pyhwr pack-recognizer`; by default, the English one that comes with pyhwr.
    words: names and terms to expect. lm: an ARPA file to use in place of the model's own.
    profiles: a folder from `pyhwr enrol`. The writer of each input is then identified, unless `writer`
    names one. A stranger gets the general model or, with `nearest`, the nearest known style.
    """

    def __init__(
        self,
        model: Path | str | None = None,
        *,
        words: Iterable[str] = (),
        lm: Path | str | None = None,
        profiles: Path | str | None = None,
        writer: str | None = None,
        nearest: bool = False,
    ) -> None:
        if profiles is None and (writer or nearest):
            raise InputError("choosing a writer needs the folder of profiles too.")
        bundle = load_bundle(model)
        self._model, self._nearest = bundle.model, nearest
        self._calibration = bundle.calibration
        self._profiles = None if profiles is None else ProfileStore(profiles)
        self._writer = writer
        if self._profiles and writer:
            self._profiles.get(writer)  # an unknown name is an error now, not at the first page

        phrases = [words] if isinstance(words, str) else list(words)
        self._decoder = bundle.decoder(read_arpa(lm, _LONGEST_NGRAM) if lm else None, phrases)
        if missing := sorted(
            set(normalize_spacing(" ".join(phrases))) - set(bundle.model.topology.characters)
        ):
            log.warning("The model cannot write %s, so words with them are left out.", " ".join(missing))

    def recognize(
        self,
        ink: os.PathLike[str] | str | Iterable[ArrayLike],
        y_axis: str = "auto",
        *,
        progress: Callable[[int, int], None] | None = None,
    ) -> Result:
        """Read an ink file, or strokes in writing order, each with one row of x, y or x, y, time a point.

        y_axis: which way y grows: "up", "down", or "auto" to ask the file's format or else the writing.
        progress: is called after each line, with the number of strokes done and the number of all strokes.
        """
        is_file = isinstance(ink, str | os.PathLike)
        document = read_ink(Path(ink), y_axis) if is_file else from_arrays(ink, y_axis)  # type: ignore[arg-type]
        name = str(ink) if is_file else "the ink"
        result = self._read(document, progress or (lambda done, total: None))
        for line in result.unread:
            log.warning("%s, page %d: a line is skipped: %s", name, line.page + 1, line.reason)
        if not result.lines and sum(len(line.strokes) for line in result.unread) > 1:
            raise InputError(f"{name}: none of its {len(result.unread)} lines could be read.")
        return result

    def _read(self, document: Document, progress: Callable[[int, int], None]) -> Result:
        evidence = y_evidence(document)
        inked = [(number, page) for number, page in enumerate(document.pages) if page.ink.num_strokes]
        pages: Iterable[tuple[int, Page, list[View]]] = (
            (n, page, views_of(page, evidence)) for n, page in inked
        )
        profile = self._profiles.get(self._writer) if self._profiles and self._writer else None
        if self._profiles and not profile:
            pages = list(pages)
            lines = [
                upright_ink(page, views[0], line)[1]
                for _, page, views in pages
                for line in views[0].layout.lines
            ]
            profile = self._profiles.choose(lines, self._nearest) if lines else None
        model = profile.apply(self._model) if profile else self._model

        done, total, results = 0, sum(page.ink.num_strokes for _, page in inked), []

        def advance(strokes: int) -> None:
            nonlocal done
            if strokes:
                done += strokes
                progress(done, total)

        for number, page, views in pages:
            as_given = page.flipped() if document.y_axis == YAxis.down else page
            reader = PageReader(page, as_given, number, model, self._decoder, self._calibration)
            page_end = done + page.ink.num_strokes
            results.append(reader.read(reader.choose(views), advance))
            advance(page_end - done)
        return _concatenated(results, profile.name if profile else None)


def _concatenated(pages: Sequence[Result], writer: str | None) -> Result:
    lines: list[Line] = []
    blocks = []
    for page in pages:
        blocks += [replace(block, lines=tuple(len(lines) + n for n in block.lines)) for block in page.blocks]
        lines += page.lines
    unread = tuple(line for page in pages for line in page.unread)
    drawings = tuple(drawing for page in pages for drawing in page.drawings)
    return Result(tuple(lines), writer, unread, tuple(blocks), drawings)
