"""The served folder of notes. Clients name a note by a key from its listing, and never by a path."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from pyhwr.apps.index.finder import search
from pyhwr.apps.library.folders import ListedNote, Listing, notes_in
from pyhwr.apps.library.keys import digest, stamp_of
from pyhwr.apps.library.library import Library
from pyhwr.apps.server.jobs import Job
from pyhwr.base.errors import InputError
from pyhwr.base.files import printable
from pyhwr.ink.contents import Attachment, Content, Picture
from pyhwr.ink.document import Document
from pyhwr.ink.files.notes import Note
from pyhwr.ink.files.source import NotInkError
from pyhwr.reader.corrections_file import parse_anchored, sidecar_of, update
from pyhwr.reader.options import ReaderOptions

MAX_HITS = 200
# Any other file is opened once, to see whether it holds ink.
_ALWAYS_INK = {".excalidraw", ".inkml", ".rm", ".rmdoc", ".rmn", ".rnote", ".tldr", ".xoj", ".xopp"}


def _key(listed: ListedNote) -> str:
    return digest(os.fsencode(listed.absolute), (listed.note.member or "").encode(errors="replace")).hex()


class Folder:
    def __init__(self, root: Path, open_library: Callable[[ReaderOptions], Library]) -> None:
        if not root.is_dir():
            raise InputError(f"{root}: is not a folder. Give the folder that holds your notes.")
        self._root, self._library = root.resolve(), cache(open_library)
        self.name = printable(self._root.name or self._root)
        self._notes: dict[str, ListedNote] = {}
        self._is_ink: dict[str, tuple[str, bool]] = {}  # by key, with the stamp of the files

    def listing(self, job: Job) -> list[dict[str, Any]]:
        """The latest first."""
        notes, rows = self._list().notes, []
        for done, listed in enumerate(notes):
            job.step(done, len(notes))
            if self._holds_ink(listed):
                modified = listed.note.modified or listed.note.path.stat().st_mtime
                rows.append({"key": _key(listed), "name": printable(listed.place), "modified": modified})
        return sorted(rows, key=lambda row: -row["modified"])

    def read(self, key: str) -> tuple[Note, Document, str]:
        """The note, its ink, and a version that changes when its files do."""
        if key not in self._notes or not self._is_inside(self._notes[key].note):
            self._list()
        if not (listed := self._notes.get(key)):
            raise InputError("the folder no longer has this note.")
        version = digest(key.encode(), stamp_of(listed.note.files)[0].encode()).hex()
        document = listed.note.read()
        pages = tuple(
            replace(page, contents=tuple(map(self._confined, page.contents))) for page in document.pages
        )
        return listed.note, replace(document, pages=pages), version

    def keep(self, key: str, added: Any, removed: Any) -> None:
        """Change the corrections in the file beside a note."""
        note, document, _ = self.read(key)
        update(sidecar_of(note), document, parse_anchored(added, "added"), parse_anchored(removed, "removed"))

    def search(self, query: str, options: ReaderOptions, job: Job) -> dict[str, Any]:
        """It must always be called from the same thread."""
        (library := self._library(options)).refresh()  # a lesson may have changed a profile
        found = search(library, query, self._list(), progress=job.step)
        hits = [
            {"key": _key(found.notes[hit.file]), "name": printable(found.notes[hit.file].place)}
            | {"page": hit.page, "strokes": hit.strokes, "text": hit.text, "score": hit.score}
            for hit in found.hits[:MAX_HITS]
        ]
        return {"hits": hits, "count": len(found.hits), "unreadable": found.failures}

    def _contains(self, path: Path | str) -> bool:
        return Path(os.path.realpath(path)).is_relative_to(self._root)

    def _is_inside(self, note: Note) -> bool:
        return all(map(self._contains, [*note.files, sidecar_of(note)]))

    def _list(self) -> Listing:
        listing = notes_in([self._root], confined=True)
        listing.notes = [listed for listed in listing.notes if self._is_inside(listed.note)]
        self._notes = {_key(listed): listed for listed in listing.notes}
        return listing

    def _holds_ink(self, listed: ListedNote) -> bool:
        if listed.note.name.suffix.lower() in _ALWAYS_INK:
            return True
        key, stamp = _key(listed), stamp_of(listed.note.files)[0]
        if self._is_ink.get(key, ("",))[0] != stamp:
            try:
                listed.note.read()
                self._is_ink[key] = stamp, True
            except (InputError, OSError) as error:  # a damaged note is listed, and says why when it is opened
                self._is_ink[key] = stamp, not isinstance(error, NotInkError)
        return self._is_ink[key][1]

    def _confined(self, item: Content) -> Content:
        """A picture outside the folder counts as missing."""
        is_outside = isinstance(item, Picture) and item.file.path and not self._contains(item.file.path)
        return (
            replace(item, file=Attachment(item.file.name))
            if isinstance(item, Picture) and is_outside
            else item
        )
