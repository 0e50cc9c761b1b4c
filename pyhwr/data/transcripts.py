"""Finding the transcripts of a user's ink files, and pairing them with the written lines."""

import logging
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from pyhwr.base.errors import InputError
from pyhwr.base.files import decode_text, read_bytes, read_text
from pyhwr.data.checks import RESERVED_WORDS
from pyhwr.ink.document import TEXT_NAMES, WRITER_NAMES, Document
from pyhwr.ink.files.limits import MAX_BYTES
from pyhwr.ink.files.spreadsheet import Table, read_spreadsheet
from pyhwr.ink.ink import Ink, LineSplitter

_COLUMNS = {
    "file": ("file", "filename", "filepath", "path", "inkfile", "ink", "id"),
    "text": TEXT_NAMES,
    "writer": WRITER_NAMES,
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab")
# A one-line transcript takes all of the ink if the largest line that was found has this share of the points.
_MAIN_LINE_SHARE = 0.8
# Read as Windows-1252, another alphabet gives whole words of accented letters, and UTF-8 pairs such as Ã©.
_MOJIBAKE = re.compile(r"(?<![A-Za-z])[¡-ÿ]{4,}(?![A-Za-z])|[ÂÃ][¡-ª¬-º]")
_HEAD_BYTES = 4096
# The start of a table's header, in any code page that extends ASCII.
_HEADER_IN_BYTES = re.compile(rb"(?im)^(?=[ -~\t]*\b(file|path|id))(?=[ -~\t]*\b(text|tr|label))")

log = logging.getLogger(__name__)


class _UnreadableError(InputError):
    """A file cannot be opened, is damaged or is too large."""


@dataclass
class Transcript:
    lines: list[str] = field(default_factory=list)
    writer: str = ""


def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


def shown(path: Path, folder: Path) -> str:
    return path.relative_to(folder).as_posix().encode(errors="backslashreplace").decode()


def _files_by_name(files: Sequence[Path], folder: Path) -> list[dict[str, list[Path]]]:
    """The files by path, then by looser names: in any case, without suffix, without folder."""
    indexes: list[dict[str, list[Path]]] = [defaultdict(list), defaultdict(list)]
    for file in files:
        name = PurePosixPath(tidy(shown(file, folder)))
        indexes[0][str(name)].append(file)
        for loose in {str(name), str(name.with_suffix("")), name.name, name.stem}:
            indexes[1][loose.casefold()].append(file)
    return indexes


def _find(cell: str, table: Path, folder: Path, indexes: list[dict[str, list[Path]]]) -> list[Path]:
    """The files that match a cell. Its path may be relative to the table or to `folder`, or be absolute."""
    parts = PurePosixPath(tidy(cell).replace("\\", "/")).parts
    beside = table.parent.relative_to(folder).parts if table.is_relative_to(folder) else ()
    above = [part.casefold() for part in parts[:-1]]
    below = parts[above.index(top) + 1 :] if (top := folder.name.casefold()) in above else parts
    names = ["/".join(path) for path in ((*beside, *parts), parts, below)]
    found = [*map(indexes[0].get, names), *(indexes[1].get(name.casefold()) for name in names)]
    return next(filter(None, found), [])


def _read_table(path: Path) -> Table | None:
    """None for a file that has no header of transcripts, or is no text at all."""
    try:
        content = read_bytes(path, MAX_BYTES)
    except OSError as error:
        raise _UnreadableError(f"{path}: {error.strerror}.") from None
    except InputError as error:
        raise _UnreadableError(str(error)) from None
    try:
        text = decode_text(content, path)
    except InputError:
        if _HEADER_IN_BYTES.search(content[:_HEAD_BYTES]):
            raise
        return None
    table = read_spreadsheet(text, path, _COLUMNS, ("file", "text"))
    is_legacy = b"\0" not in content and "\ufffd" in content.decode(errors="replace")
    if table and is_legacy and (word := _MOJIBAKE.search(text)):
        raise InputError(f"{path}: is in an unknown code page, as {word[0]!r} shows. Save it as UTF-8.")
    if table and table.overfull:
        raise InputError(
            f"{path}, line {table.lines[table.overfull[0]]}: has more cells than the header. "
            f"Put quotation marks around a text that holds {table.separator!r}."
        )
    return table


def _find_tables(files: Sequence[Path], given: Path | None) -> dict[Path, Table]:
    if given:
        if not (table := _read_table(given)):
            raise InputError(f"{given}: has no header that names the columns file and text. Add one.")
        return {given: table}
    tables = {}
    for path in files:
        # A file that cannot be opened stays among the ink, and is named when that is read.
        with suppress(_UnreadableError):
            if path.suffix.lower() in _TABLE_SUFFIXES and (table := _read_table(path)):
                tables[path] = table
    return tables


def _text_lines(text: str) -> list[str]:
    return [line for line in map(tidy, text.split("\n")) if line]


def _text_beside(file: Path) -> str:
    """The content of the .txt file with the same name, unless that is a table of transcripts."""
    for path in (file.with_suffix(".txt"), file.with_suffix(".TXT")):
        if path.is_file() and not path.samefile(file) and not _read_table(path):
            return read_text(path, MAX_BYTES)
    return ""


def _pair(lines: list[str], inks: list[Ink], split_lines: LineSplitter) -> list[tuple[str, Ink]]:
    """Each line of a transcript with one of the written lines of these pages or groups."""
    inks = [ink for ink in inks if ink.num_strokes]
    written = [ink.select(strokes) for ink in inks for strokes in split_lines(ink)]
    sizes = [len(ink.xy) for ink in written]
    if len(lines) == len(inks) == 1 and max(sizes, default=0) >= _MAIN_LINE_SHARE * sum(sizes):
        written = inks
    if len(written) != len(lines):
        raise InputError(
            f"the ink has {len(written)} lines and the transcript {len(lines)}. Give a line of text, or a "
            "row, for each written line; pyhwr copy-ink --show-lines draws the cut."
        )
    return list(zip(lines, written, strict=True))


def _labelled_lines(document: Document, split_lines: LineSplitter) -> Iterator[tuple[str, Ink]]:
    for label in document.labels:
        lines, ink = _text_lines(label.text), document.ink_of(label)
        if not ink.num_strokes:
            continue
        try:
            yield from _pair(lines, [ink], split_lines) if len(lines) > 1 else [(lines[0], ink)]
        except InputError:  # the line breaks only wrap the XML's text
            yield " ".join(lines), ink


def page_transcript(file: Path, given: Transcript) -> list[str]:
    """The lines that a table, or else a text file of the same name, gives for all of a file."""
    return _text_lines("\n".join(given.lines)) or _text_lines(_text_beside(file))


def transcribed_lines(
    file: Path, document: Document, given: Transcript, split_lines: LineSplitter
) -> list[tuple[str, Ink]] | None:
    """The text and ink of each line, or None if the file has no transcript.

    That comes from a table, else from a text file of the same name, else from the ink file: its own
    transcript, or those of its groups of strokes.
    """
    lines, own = page_transcript(file, given), _text_lines(document.text or "")
    try:
        if lines or own:
            return _pair(lines or own, [page.ink for page in document.pages], split_lines)
    except InputError as error:
        if lines or not document.labels:
            raise InputError(f"{file}: {error}") from None
    return list(_labelled_lines(document, split_lines)) if document.labels else None


def check_text(file: Path, text: str) -> None:
    if reserved := RESERVED_WORDS.intersection(text.split()):
        raise InputError(f"{file}: its transcript holds the reserved word {min(reserved)}.")
    if word := _MOJIBAKE.search(text):
        raise InputError(f"{file}: its transcript was saved in an unknown code page, as {word[0]!r} shows.")
    if any(unicodedata.bidirectional(character) in ("R", "AL") for character in text):
        raise InputError(f"{file}: its transcript is in a right-to-left script, which pyhwr does not model.")


def _table_transcripts(
    tables: dict[Path, Table], files: Sequence[Path], folder: Path, leave_out: Callable[[str], None]
) -> dict[Path, Transcript]:
    """Several rows for one file are its lines, in order. `leave_out` is called for a row with no file."""
    indexes = _files_by_name(files, folder)
    transcripts: dict[Path, Transcript] = defaultdict(Transcript)
    for path, table in tables.items():
        writers = table.columns.get("writer", [""] * len(table.lines))
        rows = zip(table.lines, table.columns["file"], table.columns["text"], writers, strict=True)
        for number, cell, text, writer in rows:
            found = _find(cell, path, folder, indexes)
            if len(found) == 1:
                transcripts[found[0]].lines += text.split("\n")
                transcripts[found[0]].writer = writer or transcripts[found[0]].writer
            else:
                leave_out(f"{path}, line {number}: {cell!r} names {len(found)} files of the folder.")
    return dict(transcripts)


def folder_transcripts(
    folder: Path, files: Sequence[Path], leave_out: Callable[[str], None], table: Path | None = None
) -> dict[Path, Transcript]:
    """Those of a folder's files that may be ink, with what its tables, or the given one, say of each."""
    tables = _find_tables(files, table)
    stems = {file.with_suffix("") for file in files if file.suffix.lower() != ".txt"}
    beside = {file for file in files if file.suffix.lower() == ".txt" and file.with_suffix("") in stems}
    files = [file for file in files if file not in tables and file not in beside]
    given = _table_transcripts(tables, files, folder, leave_out)
    return {file: given.get(file, Transcript()) for file in files}
