"""Ink to text: the Python entry point."""

import logging
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pyhwr.errors import InputError
from pyhwr.ink.direction import upright_evidence
from pyhwr.ink.document import Document, Page, YAxis
from pyhwr.inkfiles.read import from_arrays, read_ink
from pyhwr.layout.lines import split_lines
from pyhwr.lm.arpa import read_arpa
from pyhwr.lm.tokens import normalize_spacing
from pyhwr.recognition.bundle import load_bundle
from pyhwr.recognition.describe import describe
from pyhwr.recognition.reading import read_line
from pyhwr.recognition.result import Result, UnreadLine
from pyhwr.writers.profile import ProfileStore

_LONGEST_NGRAM = 3  # of a user's model; the graph grows with every n-gram
# A short word may not show which way up it is. Below this evidence it is read both ways.
_CLEAR_DIRECTION = 3.0
_COST_FOR_EVIDENCE = 0.4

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
        self._profiles = None if profiles is None else ProfileStore(profiles)
        self._writer = self._profiles.get(writer) if self._profiles and writer else None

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
        progress: is called after each line, with the number of lines done and the number of all lines.
        """
        is_file = isinstance(ink, str | os.PathLike)
        document = read_ink(Path(ink), y_axis) if is_file else from_arrays(ink, y_axis)  # type: ignore[arg-type]
        name = str(ink) if is_file else "the ink"
        result, cost = self._read(document, name, progress)
        if document.y_guessed and result.lines:
            evidence = sum(upright_evidence(page.ink) for page in document.pages)
            if evidence < _CLEAR_DIRECTION:
                with suppress(InputError):
                    mirrored, its_cost = self._read(document.flipped(), name)
                    return mirrored if its_cost + _COST_FOR_EVIDENCE * evidence < cost else result
        return result

    def _read(
        self, document: Document, name: str, progress: Callable[[int, int], None] | None = None
    ) -> tuple[Result, float]:
        """The result, and the mean cost per character of its lines."""
        found = [
            (number, Page(page.ink.select(strokes), page.stroke_numbers[strokes]))
            for number, page in enumerate(document.pages)
            for strokes in split_lines(page.ink)
        ]
        profile = self._writer
        if self._profiles and not profile and found:
            profile = self._profiles.choose((line.ink for _, line in found), self._nearest)
        model = profile.apply(self._model) if profile else self._model

        decoder, lines, costs, unread = self._decoder, [], [], []
        as_given = np.array([1, -1 if document.y_axis == YAxis.down else 1])
        for number, (page, line) in enumerate(found, 1):
            placed = Page(line.ink.moved_to(line.ink.xy * as_given), line.stroke_numbers)
            try:
                reading = read_line(line.ink, model, decoder)
            except InputError as error:
                (left, low), (right, high) = placed.ink.xy.min(0).tolist(), placed.ink.xy.max(0).tolist()
                strokes = tuple(line.stroke_numbers.tolist())
                unread.append(UnreadLine(page, (left, low, right, high), strokes, str(error)))
            else:
                lines.append(describe(reading, placed, page, decoder, model.emission.subsampling))
                costs.append(reading.cost_per_character)
            if progress:
                progress(number, len(found))
        for skipped in unread:
            log.warning("%s, page %d: a line is skipped: %s", name, skipped.page + 1, skipped.reason)
        if found and not lines and sum(line.ink.num_strokes for _, line in found) > 1:
            raise InputError(f"{name}: none of its {len(found)} lines could be read.")
        result = Result(tuple(lines), profile.name if profile else None, tuple(unread))
        return result, float(np.mean(costs or np.inf))
