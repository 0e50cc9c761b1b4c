"""Ink to text: the Python entry point."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from numpy.typing import ArrayLike

from pyhwr.base.threads import one_blas_thread
from pyhwr.ink.files.notes import Note
from pyhwr.ink.files.read import from_arrays
from pyhwr.reader.corrections import corrected
from pyhwr.reader.corrections_file import stored_corrections
from pyhwr.reader.documents import DocumentReader
from pyhwr.reader.options import Languages
from pyhwr.reader.result import Result


class Recognizer:
    """Reads handwriting. Making one takes about a second, so keep it for many files.

    model: a file from `pyhwr pack-recognizer`; by default, the one that comes with pyhwr.
    language: the languages to choose from, as codes such as "de,en" or files of packs; by default, all.
    words: names and terms to expect. lm: an ARPA file to use in place of the model's own.
    profiles: a folder from `pyhwr enrol`. The writer of each input is then identified, unless `writer`
    names one. A stranger gets the general model or, with `nearest`, the nearest known style.
    by_writer: find who wrote each line, for `Line.writer`. It needs no profiles.
    neural_lm: a causal language model that chooses among each line's best texts; its folder, or its name on
    the Hugging Face hub. It needs the `neural` extra.
    """

    def __init__(
        self,
        model: Path | str | None = None,
        *,
        words: Iterable[str] = (),
        language: Languages = None,
        lm: Path | str | None = None,
        profiles: Path | str | None = None,
        writer: str | None = None,
        nearest: bool = False,
        neural_lm: Path | str | None = None,
        by_writer: bool = False,
    ) -> None:
        self._reader = DocumentReader(
            model,
            words=words,
            language=language,
            lm=lm,
            profiles=profiles,
            writer=writer,
            nearest=nearest,
            neural_lm=neural_lm,
            by_writer=by_writer,
        )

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
        note, name = None, "the ink"
        if isinstance(ink, str | os.PathLike):
            note, name = Note(Path(ink), Path(ink), is_named=True), str(ink)
        document = note.read(y_axis) if note else from_arrays(ink, y_axis)  # type: ignore[arg-type]
        corrections = stored_corrections(document, note)
        reader = self._reader.expecting(word for each in corrections for word in each.text.split())
        with one_blas_thread():
            result = reader.read(document, name, progress)
        return corrected(result, document, corrections) if corrections else result
