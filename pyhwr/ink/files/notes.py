"""Which of a folder's files are notes, and which are copies, exports or parts of a note.

A search of an unchanged folder starts here, so nothing heavy is imported until a note is read.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pyhwr.base.errors import InputError
from pyhwr.base.files import DECOMPRESSION_ERRORS, damaged_compression, decompressor
from pyhwr.base.outputs import mark_input
from pyhwr.ink.files.archives import Archive
from pyhwr.ink.files.remarkable_library import Notebook, notebooks

if TYPE_CHECKING:
    from pyhwr.ink.document import Document

_BACKUP = re.compile(
    r"~$|^~\$|^#.*#$|\.(bak|old|orig|tmp|swp|part|partial|crdownload)$|\.(autosave|old)\.xo(pp|j)$"
    r"|\.sync-conflict-\d{8}|\(.*conflicted copy.*\)",
    re.IGNORECASE,
)
_EXPORT = re.compile(
    r"(.+?)(\.(?:dark|light)|_annotated|[-_ ](?:page[-_ ]?)\d+|-\d+)?\.(?:pdf|svgz?)", re.IGNORECASE
)
_NOTE_SUFFIX = re.compile(
    r"\.(xopp|xoj|rnote|excalidraw(\.md)?|tldr|rm|rmdoc|rmn|writing|drawing|pptx|docx)$", re.IGNORECASE
)
_BACKGROUND = re.compile(r"(.+\.xo(?:pp|j))\.bg(?:\.pdf|_\d+\.png)")
_ARCHIVE = re.compile(r"\.(zip|tar|tgz|txz|tar\.[gx]z|rmn|rmdoc)$", re.IGNORECASE)
_DEVICE_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_NOTEBOOK_SUFFIX = ".rmdoc"


class Note(NamedTuple):
    """path, member: its file and, in a backup of several notebooks, which of them it is.

    name: where its user would look for it, which for a reMarkable's notebook is not its path.
    files: all that it is read from. modified: in seconds, where that is not the file's own time.
    is_named: the user gave it, and it was not found in a folder.
    """

    path: Path
    name: Path
    member: str | None = None
    files: tuple[Path, ...] = ()
    modified: float | None = None
    is_named: bool = False

    def read(self, y_axis: str = "auto") -> "Document":
        """Raises NotInkError if it holds no ink. Its losses are not logged."""
        from pyhwr.ink.files.read import read_source
        from pyhwr.ink.files.source import NotInkError, Source

        source = Source.from_file(self.path) if self.member is None else Source(b"", self.name)
        if self.member is None:
            document = read_source(source, y_axis)
        else:
            with _opened_archive(self.path) as source.archive:
                source.notebook = self.member
                document = read_source(source, y_axis)
        if not self.is_named and not any(page.ink.num_strokes or page.typed for page in document.pages):
            raise NotInkError(self.name, "without ink")
        return document


@contextmanager
def _opened_archive(path: Path) -> Iterator[Archive]:
    """A backup may be far larger than any of its notebooks, so it is not read as a whole."""
    mark_input(path)
    with path.open("rb") as stream:
        plain = decompressor(stream) or stream
        try:
            yield Archive.from_stream(plain, path)
        except DECOMPRESSION_ERRORS as error:
            raise damaged_compression(path, plain, error) from None


def notebook_files(stem: Path) -> list[Path]:
    """The files in a xochitl folder that the notebook with this path, less any suffix, is read from."""
    beside = [
        Path(f"{stem}.{suffix}")
        for suffix in ("content", "metadata", "pagedata", "lines", "pdf", "tombstone")
    ]
    return [
        path for path in (*beside, *sorted(stem.glob("*.rm")), *sorted(stem.glob("*/*"))) if path.is_file()
    ]


def _visible_name(notebook: Notebook) -> str:
    return f"{notebook.name or Path(notebook.key).name}{_NOTEBOOK_SUFFIX}"


def _why_not(notebook: Notebook) -> str | None:
    return "in the trash" if notebook.is_deleted else None if notebook.pages else "no ink"


def _in_archive(path: Path, is_named: bool) -> tuple[list[Note], dict[Path, str]]:
    found: list[Notebook] = []
    if _ARCHIVE.search(path.name):
        with suppress(OSError, InputError), _opened_archive(path) as archive:  # reading it reports the error
            found = notebooks(archive)
    if len(found) < 2 or any(notebook.name is None for notebook in found if notebook.pages):
        return [Note(path, path, files=(path,), is_named=is_named)], {}
    named = [(notebook, path / _visible_name(notebook), _why_not(notebook)) for notebook in found]
    notes = [Note(path, name, book.key, (path,), book.modified) for book, name, reason in named if not reason]
    return sorted(notes, key=lambda note: note.name), {name: reason for _, name, reason in named if reason}


def notes_in(path: Path) -> tuple[list[Note], dict[Path, str]]:
    """As `find_notes`, for a file that the user names. It is one note, unless it is a backup of several."""
    if path.suffix in (".content", ".metadata") and (files := notebook_files(path.with_suffix(""))):
        return [Note(path, path, files=tuple(files), is_named=True)], {}
    return _in_archive(path, is_named=True)


def _in_library(folder: Path, ids: Iterable[str]) -> tuple[list[Note], dict[Path, str]]:
    files = {key: notebook_files(folder / key) for key in ids}
    listed = {
        *filter(Path.is_file, folder.glob("*.metadata")),
        *(path for own in files.values() for path in own),
    }
    notes, passed = [], {}
    for notebook in notebooks(Archive.from_files(folder, listed, folder)):
        if notebook.key not in files:
            continue
        own, name = files[notebook.key], folder / _visible_name(notebook)
        if not (reason := _why_not(notebook)):
            notes.append(Note(own[0], name, None, tuple(own), notebook.modified))
        else:
            passed[name] = reason
    return notes, passed


def _notebook_of(path: Path, is_notebook: dict[Path, bool]) -> Path | None:
    """The path, less any suffix, of the reMarkable's notebook or folder that a file is part of."""
    for part in (path, *path.parents[:2]):
        key = part.name.partition(".")[0]
        if key and (_DEVICE_ID.fullmatch(key) or path.suffix in (".rm", ".content", ".metadata")):
            if (stem := part.with_name(key)) not in is_notebook:
                marks = (f"{stem}.{suffix}" for suffix in ("content", "metadata", "tombstone"))
                is_notebook[stem] = any(map(os.path.isfile, marks))
            if is_notebook[stem]:
                return stem
    return None


def _is_own_export(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:  # reading it as a note reports any error
        start = stream.read(2**10)
        if b"%PDF" not in start:
            return b'data-generator="pyhwr"' in start
        from pyhwr.ink.files.pdf_file import is_by_pyhwr

        return is_by_pyhwr(stream)
    return False


def _why_no_note(path: Path, names: set[Path], note_stems: set[Path]) -> str | None:
    if _BACKUP.search(path.name):
        return "backup copy"
    if path.name.endswith(".corrections.json"):
        return "corrections of a note"
    if (background := _BACKGROUND.fullmatch(path.name)) and path.with_name(background[1]) in names:
        return "background of a note"
    if not (export := _EXPORT.fullmatch(path.name)):
        return None
    stem = export[1] + (export[2] or "")
    # A number after the name stands for a page only in SVG, which has no pages of its own.
    is_page = path.suffix.lower() != ".pdf" or not (export[2] or "")[1:].isdecimal()
    stems = {stem, _NOTE_SUFFIX.sub("", stem), *([export[1], _NOTE_SUFFIX.sub("", export[1])] * is_page)}
    if any(path.parent / stem in note_stems for stem in stems):
        return "export of a note"
    return "export by pyhwr" if _is_own_export(path) else None


def find_notes(files: Iterable[Path]) -> tuple[list[Note], dict[Path, str]]:
    """The notes among the files of a walk, by their names; and why each of the others is passed over.

    Only names and listings are looked at, so `Note.read` may still find that a file holds no ink.
    """
    names, is_notebook = set(files), dict[Path, bool]()
    note_stems = {
        path.parent / _NOTE_SUFFIX.sub("", path.name) for path in names if _NOTE_SUFFIX.search(path.name)
    }
    libraries: dict[Path, set[str]] = defaultdict(set)
    found, passed = [], {}
    for path in sorted(names):
        if stem := _notebook_of(path, is_notebook):
            libraries[stem.parent].add(stem.name)
        elif reason := _why_no_note(path, names, note_stems):
            passed[path] = reason
        else:
            found.append(_in_archive(path, is_named=False))
    found += [_in_library(folder, ids) for folder, ids in libraries.items()]
    notes = sorted((note for some, _ in found for note in some), key=lambda note: (note.name, note.path))
    return notes, passed | {path: reason for _, some in found for path, reason in some.items()}
