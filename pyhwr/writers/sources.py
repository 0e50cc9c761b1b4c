"""The lines that a person has: ink files, folders of them, and data directories."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from pyhwr.base.errors import InputError
from pyhwr.base.walk import files_in
from pyhwr.data.line_breaks import cut_as_read
from pyhwr.data.transcripts import Transcript, folder_transcripts, page_transcript, tidy, transcribed_lines
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.tables import read_table
from pyhwr.ink.document import Document
from pyhwr.ink.files.notes import Note, find_notes, notes_in
from pyhwr.ink.files.read import log_losses
from pyhwr.ink.files.source import NotInkError
from pyhwr.ink.ink import Ink, LineSplitter
from pyhwr.writers.enrol import Sample
from pyhwr.writers.profile import tidy_name

log = logging.getLogger(__name__)

Group = tuple[str, list[Sample]]  # lines that one person wrote, with a label for them all


class ReadLine(NamedTuple):
    """An upright line as a recogniser finds it. is_sure: its text can stand in for a transcript."""

    ink: Ink
    text: str
    is_sure: bool
    writer: str | None


PageReading = Callable[[Document], list[ReadLine]]


def data_dir_groups(folder: Path) -> Iterator[Group]:
    """The lines of each writer id. `text` may be missing, or lack some lines."""
    writers = read_keyed(folder / "utt2spk")
    texts = read_keyed(folder / "text") if (folder / "text").is_file() else {}
    waiting: dict[str, list[Sample]] = {}
    last = {writers.get(key): key for key in read_keyed(folder / "ink.scp")}
    for key, matrix in read_table(f"scp:{folder / 'ink.scp'}", MATRIX):
        if not (writer := writers.get(key)):
            raise InputError(f"{folder}: {key} is in ink.scp but not in utt2spk. Run pyhwr fix-data-dir.")
        waiting.setdefault(writer, []).append(
            Sample(key, Ink.from_matrix(matrix), texts.get(key, ""), writer)
        )
        if key == last[writer]:
            yield writer, waiting.pop(writer)


class SourceReader:
    """Reads lines from files, folders and data directories. What is unreadable is named, and counted.

    read: finds a file's lines in place of `split_lines`, so that a transcript can be cut to fit them.
    found: take only the lines that `read` gives to this writer.
    """

    def __init__(
        self,
        split_lines: LineSplitter,
        transcripts: bool = True,
        y_axis: str = "auto",
        read: PageReading | None = None,
        found: str | None = None,
    ) -> None:
        self._read, self._found = read, found
        self._split_lines, self._transcripts, self._y_axis = split_lines, transcripts, y_axis
        self._unreadable = 0

    def groups(self, sources: Iterable[Path]) -> Iterator[Group]:
        """A group for each ink file, and for each writer of a data directory."""
        for source in sources:
            source.stat()  # a misspelt name ends the run
            if os.path.isfile(source / "ink.scp"):  # noqa: PTH113 (it never raises)
                for writer, samples in data_dir_groups(source):
                    yield writer, samples if self._transcripts else [s._replace(text="") for s in samples]
                continue
            for note, given in self._notes(source):
                try:
                    yield self._group(note, given)
                except OSError as error:
                    self._leave_out(f"{error.filename or note.name}: {error.strerror}.")
                except InputError as error:
                    if note.is_named or given.lines or not isinstance(error, NotInkError):
                        self._leave_out(str(error))

    def check_complete(self) -> None:
        """Call it once the results are out, so that the command fails if they lack something."""
        if self._unreadable:
            raise InputError(f"inputs that could not be read in full: {self._unreadable}. The rest was used.")

    def _leave_out(self, message: str) -> None:
        log.warning("left out: %s", message)
        self._unreadable += 1

    def _notes(self, source: Path) -> list[tuple[Note, Transcript]]:
        """With what a folder's tables say of each."""
        if not source.is_dir():
            return [(note, Transcript()) for note in notes_in(source)[0]]
        files = files_in(source, lambda path, reason: self._leave_out(f"{path}: {reason}."))
        given = folder_transcripts(source, files, self._leave_out)
        return [(note, given.get(note.path, Transcript())) for note in find_notes(given)[0]]

    def _group(self, note: Note, given: Transcript) -> Group:
        file, document, split = note.name, note.read(self._y_axis), self._split_lines
        log_losses(document.losses, file)
        samples = None if self._read is None else self._as_read(file, document, given, self._read)
        if samples is None:
            pairs = transcribed_lines(file, document, given, split) if self._transcripts else None
            if pairs is None:
                pairs = [("", page.ink.select(line)) for page in document.pages for line in split(page.ink)]
            samples = [Sample(f"{file}:{n}", ink, text) for n, (text, ink) in enumerate(pairs, 1)]
        self._unreadable += any(loss.is_damage for loss in document.losses)
        return str(file), [
            sample._replace(writer=given.writer or document.writer or "") for sample in samples
        ]

    def _as_read(
        self, file: Path, document: Document, given: Transcript, read: PageReading
    ) -> list[Sample] | None:
        """None if the file itself says which strokes have which text, or is one line."""
        texts = page_transcript(file, given) if self._transcripts else []
        if self._transcripts and not texts:
            if document.labels and not self._found:
                return None
            texts = list(filter(None, map(tidy, (document.text or "").splitlines())))
        lines = read(document)
        if len(texts) == len(lines) == 1 and not self._found:
            return None
        texts = cut_as_read(texts, [line.text for line in lines]) if texts and lines else [""] * len(lines)
        samples = [
            Sample(f"{file}:{number}", line.ink, text or line.text * line.is_sure, is_checked=bool(text))
            for number, (line, text) in enumerate(zip(lines, texts, strict=True), 1)
            if not self._found or tidy_name(self._found).casefold() == (line.writer or "").casefold()
        ]
        if self._found and not samples:
            writers = ", ".join(dict.fromkeys(line.writer or "" for line in lines)) or "nobody"
            raise InputError(f"{file}: has no line by {self._found!r}. It was written by {writers}.")
        return samples


def line_by_line(groups: Iterable[Group]) -> Iterator[Group]:
    return ((sample.label, [sample]) for _, samples in groups for sample in samples)


def by_writer(groups: Iterable[Group], name: str | None) -> dict[str, list[Sample]]:
    """The lines of each writer that the sources name. `name` picks one of several, or else names them all."""
    found: dict[str, list[Sample]] = {}
    for _, samples in groups:
        for sample in samples:
            found.setdefault(sample.writer.strip() and tidy_name(sample.writer).casefold(), []).append(sample)
    if not found:
        raise InputError("no line of ink was found. Give ink files, a folder of them, or a data directory.")
    if name is None:
        if "" in found:
            raise InputError(f"{found[''][0].label}: does not say who wrote it. Give --writer NAME.")
        return {samples[0].writer: samples for samples in found.values()}
    named = found.keys() - {""}
    if len(named) <= 1:
        return {name: [sample for samples in found.values() for sample in samples]}
    if (wanted := tidy_name(name).casefold()) not in named:
        raise InputError(
            f"the ink is by {len(named)} writers, such as {found[min(named)][0].writer!r}, and {name!r} is "
            "none of them. Name one, or give the ink of one writer."
        )
    return {name: found[wanted]}
