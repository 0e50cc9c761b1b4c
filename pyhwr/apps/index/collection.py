"""The indexed pages of files and folders, brought up to date.

The index has three tables. `files` leads from a path to the digest of its content, and is trusted while the
file's stamp is the same. `documents` leads from that and the settings to the keys of the pages. `pages` has
each page's postings, under a digest of its ink and the settings. So a file that was moved, copied or saved
again costs no recognition, and one that was edited costs only its changed pages.
"""

import json
import logging
import os
import stat
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pyhwr.apps.index.index import Index
from pyhwr.apps.index.postings import IndexedPage
from pyhwr.apps.index.settings import KEY_BYTES, Settings, digest, readers_key
from pyhwr.base.errors import InputError
from pyhwr.base.files import read_bytes
from pyhwr.ink.files.limits import MAX_BYTES

if TYPE_CHECKING:
    from pyhwr.ink.document import Document

Progress = Callable[[int, int], None]

_KEPT_SETTINGS = 3  # the pages of so many different settings stay in the index
_SETTLED_SECONDS = 2  # a file system's clock may tick this slowly, so a younger stamp proves nothing
_FILES_AT_ONCE = 100

log = logging.getLogger(__name__)


class File(NamedTuple):
    """path: as the user would write it. key: its absolute path. stamp: empty if it cannot be trusted."""

    path: str
    key: bytes
    size: int
    stamp: bytes


class Place(NamedTuple):
    """Where a page is. Its stroke numbers are stored less `first_stroke`, which earlier pages can change."""

    file: str
    page: int
    first_stroke: int


class _Contents(NamedTuple):
    """pages: the number, first stroke and hexadecimal key of each that has ink.

    fault: why there are none; empty if the file is simply not ink. written: when it was listed.
    """

    pages: list[tuple[int, int, str]]
    fault: str | None
    written: float

    def places(self, file: File) -> list[tuple[Place, bytes]]:
        return [(Place(file.path, number, first), bytes.fromhex(key)) for number, first, key in self.pages]


def _file(path: str, absolute: str, status: os.stat_result) -> File:
    settled = abs(time.time() - max(status.st_mtime, status.st_ctime)) > _SETTLED_SECONDS
    stamp = f"{status.st_size} {status.st_ino} {status.st_mtime_ns} {status.st_ctime_ns}" if settled else ""
    return File(path, os.fsencode(absolute), status.st_size, stamp.encode())


class Collection:
    """jobs: the most processes that read ink. progress: is told the bytes done and all bytes to be read."""

    def __init__(self, index: Index, settings: Settings, jobs: int = 1, progress: Progress | None = None):
        self._index, self._settings, self._jobs, self._progress = index, settings, jobs, progress
        self._settings_key, self._readers_key = settings.key(), readers_key()
        self._changed = False
        self.searched = self.not_ink = self.unreadable = 0  # files

    def pages(self, paths: Iterable[str]) -> Iterator[tuple[Place, IndexedPage]]:
        """Every page with ink, in no set order."""
        files = {file.key: file for path in paths for file in self._walk(path)}
        listed, stale = list(files.values()), []
        for first in range(0, len(listed), _FILES_AT_ONCE):
            for file, pages in self._look_up(listed[first : first + _FILES_AT_ONCE]):
                if pages is None:
                    stale.append(file)
                yield from pages or ()
        if stale:
            yield from self._read(stale)
        self._forget(files.keys())

    def _walk(self, root: str) -> Iterator[File]:
        """Within a folder, what is hidden is left out, and links to folders are not followed."""
        try:
            status = os.stat(root)  # noqa: PTH116 (a Path would take "" for ".")
        except (OSError, ValueError) as error:
            raise InputError(f"{root}: {getattr(error, 'strerror', error)}.") from None
        pending, own = [(root, os.path.realpath(root), status)], os.path.realpath(self._index.path)
        while pending:
            path, absolute, status = pending.pop()
            if stat.S_ISDIR(status.st_mode):
                pending += self._entries(path, absolute)
            elif not stat.S_ISREG(status.st_mode) or status.st_size > MAX_BYTES:
                self.not_ink += 1
            elif absolute not in (own, f"{own}-journal"):
                yield _file(path, absolute, status)

    def _entries(self, folder: str, absolute: str) -> Iterator[tuple[str, str, os.stat_result]]:
        try:
            with os.scandir(folder) as found:
                entries = sorted(found, key=lambda entry: entry.name, reverse=True)
        except OSError as error:
            self._count(folder, error.strerror)
            return
        for entry in entries:
            try:
                if not (entry.name.startswith(".") or (entry.is_symlink() and entry.is_dir())):
                    yield entry.path, absolute.rstrip(os.sep) + os.sep + entry.name, entry.stat()
            except OSError as error:
                self._count(entry.path, error.strerror)

    def _count(self, path: str, fault: str | None) -> None:
        if fault:
            log.warning("%s: %s", path, fault)
        self.searched += fault is None
        self.not_ink += fault == ""
        self.unreadable += bool(fault)

    def _content(self, file: File) -> tuple[bytes, bytes] | None:
        """The file's bytes and their digest, which is noted in the index."""
        try:
            content = read_bytes(file.path, MAX_BYTES)
        except (OSError, InputError) as error:
            self._count(file.path, getattr(error, "strerror", None) or _reason(error, file))
            return None
        self._index.put("files", file.key, (key := digest(content)) + file.stamp)
        self._changed = True
        return content, key

    def _document_key(self, content_key: bytes) -> bytes:
        return content_key + self._settings_key + self._readers_key

    def _look_up(self, files: list[File]) -> Iterator[tuple[File, list[tuple[Place, IndexedPage]] | None]]:
        """Each file's pages, or None unless the index has them all."""
        known, keys = self._index.get("files", (file.key for file in files)), {}
        for file in files:
            entry = known.get(file.key, b"")
            if file.stamp and entry[KEY_BYTES:] == file.stamp:
                keys[file] = self._document_key(entry[:KEY_BYTES])
            elif found := self._content(file):
                keys[file] = self._document_key(found[1])
        documents = self._documents(keys.values())
        wanted = {bytes.fromhex(key) for each in documents.values() for *_, key in each.pages}
        pages = self._index.get("pages", wanted)
        for file, key in keys.items():
            places = documents[key].places(file) if key in documents else None
            if places is None or any(page not in pages for _, page in places):
                yield file, None
            else:
                self._count(file.path, documents[key].fault)
                yield file, [(place, IndexedPage(pages[page])) for place, page in places]

    def _documents(self, keys: Iterable[bytes]) -> dict[bytes, _Contents]:
        return {
            key: _Contents(*json.loads(value)) for key, value in self._index.get("documents", keys).items()
        }

    def _parse(self, file: File) -> list[tuple[Place, bytes, "Document"]]:
        """Its pages and their keys. The index lists them now, so that an interrupted search keeps them."""
        from pyhwr.apps.index.sheets import sheets_of
        from pyhwr.ink.files.read import NotInkError, read_source
        from pyhwr.ink.files.source import Source

        if not (found := self._content(file)):
            return []
        sheets, fault = [], None
        try:
            source = Source(found[0], file.path, Path(file.path))
            sheets = list(sheets_of(read_source(source, self._settings.y_axis)))
        except InputError as error:
            fault = "" if isinstance(error, NotInkError) else _reason(error, file)
        pages = [(s.number, s.first_stroke, digest(s.digest, self._settings_key).hex()) for s in sheets]
        contents = _Contents(pages, fault, time.time())
        self._index.put("documents", self._document_key(found[1]), json.dumps(contents).encode())
        self._count(file.path, fault)
        return [(*placed, s.document) for placed, s in zip(contents.places(file), sheets, strict=True)]

    def _read(self, files: list[File]) -> Iterator[tuple[Place, IndexedPage]]:
        from pyhwr.apps.index.workers import Workers

        waiting: dict[bytes, list[tuple[Place, int]]] = {}  # the places of a page that is being read
        done, total = 0, sum(file.size for file in files)

        def advance(size: int) -> None:
            nonlocal done
            done += size
            if size and self._progress:
                self._progress(done, total)

        def deliver(finished: Iterable[tuple[bytes, IndexedPage]]) -> Iterator[tuple[Place, IndexedPage]]:
            for key, page in finished:
                self._index.put("pages", key, page.content)
                for place, share in waiting.pop(key):
                    advance(share)
                    yield place, page

        with Workers(self._settings, self._jobs) as workers:
            for file in files:
                sheets = self._parse(file)
                share = file.size // max(len(sheets), 1)
                advance(file.size - share * len(sheets))
                for place, key, document in sheets:
                    if key in waiting:
                        waiting[key].append((place, share))
                    elif stored := self._index.get("pages", [key]).get(key):
                        advance(share)
                        yield place, IndexedPage(stored)
                    else:
                        waiting[key] = [(place, share)]
                        yield from deliver(workers.submit(key, document))
            yield from deliver(workers.finish())

    def _forget(self, seen: Iterable[bytes]) -> None:
        """Drop files that are gone, and all that no file leads to."""
        index = self._index
        unseen = index.keys("files").difference(seen)
        gone = [path for path in unseen if not os.path.exists(path)]  # noqa: PTH110 (it never raises)
        if not (gone or self._changed):
            return
        index.remove("files", gone)
        # Listed against the order of writing, so that what another search is adding is never an orphan.
        page_keys, document_keys = index.keys("pages"), index.keys("documents")
        contents = {entry[:KEY_BYTES] for entry in index.get("files", index.keys("files")).values()}
        documents = self._documents(key for key in document_keys if key[:KEY_BYTES] in contents)
        newest_first = sorted(documents, key=lambda key: -documents[key].written)
        ways = [*dict.fromkeys([self._document_key(b""), *(key[KEY_BYTES:] for key in newest_first)])]
        kept = {key for key in documents if key[KEY_BYTES:] in ways[:_KEPT_SETTINGS]}
        index.remove("documents", document_keys - kept)
        index.remove(
            "pages", page_keys - {bytes.fromhex(page[2]) for k in kept for page in documents[k].pages}
        )


def _reason(error: Exception, file: File) -> str:
    """A reader's message without the file's name, which may change."""
    return str(error).removeprefix(file.path).lstrip(":, ")
