"""The hidden file in each folder of exports that says which note each came from, and what was written.

It has a JSON object on each line. A later line about a file replaces an earlier one, so that a run only
appends. It holds no text of a note, and no absolute path.
"""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from pyhwr.apps.library.keys import digest
from pyhwr.base.errors import InputError
from pyhwr.base.files import write_text
from pyhwr.base.outputs import Replaces

FILE_NAME = ".pyhwr-exports"
VERSION = 1


class Export(NamedTuple):
    """One output and the files that it links. All digests are hexadecimal.

    files: the digest of each by its name, its own first. is_named: the user chose that name.
    source: the note's path from this folder; empty if it had none. member: which note of that file.
    title: its name beside that path. source_id, folder_id: `path_id` of the note and of this folder, by which
    the tie outlasts a move of the folder. ink: digests of a few strokes, by which a renamed note is known.
    made_from: a digest of all that it depends on, or empty if it lacks something. shown: as `source`, for
    the files that the note refers to.
    """

    files: dict[str, str]
    format: str
    is_named: bool
    source: str
    member: str
    title: str
    source_id: str
    folder_id: str
    ink: list[str]
    made_from: str
    shown: list[str]


_TYPES: dict[str, Any] = {
    name: getattr(kind, "__origin__", kind) for name, kind in Export.__annotations__.items()
}


def path_id(path: Path) -> str:
    return digest(os.fsencode(path)).hex()


def _is_plain_name(name: object) -> bool:
    """A ledger that came with someone else's folder must not lead out of it."""
    return isinstance(name, str) and name not in ("", ".", "..") and not {"/", "\0"} & set(name)


def _export(row: dict[str, Any]) -> Export | None:
    if not all(isinstance(row.get(name), kind) for name, kind in _TYPES.items()):
        return None
    export = Export(**{name: row[name] for name in _TYPES})
    texts = [export.source, *export.ink, *export.shown]
    is_sound = all(isinstance(text, str) and "\0" not in text for text in texts)
    return export if is_sound and export.files and all(map(_is_plain_name, export.files)) else None


class Ledger:
    """exports: by the name of their file. subfolders: those that a folder's export has made below it."""

    def __init__(self, folder: Path) -> None:
        """folder: with its links resolved."""
        self.folder, self._path = folder, folder / FILE_NAME
        self._load()

    def _load(self) -> None:
        """A damaged line is passed over, so its file counts as the user's own."""
        self.exports: dict[str, Export] = {}
        self.subfolders: set[str] = set()
        self._owners: dict[str, str] = {}
        lines = _lines(self._path)
        self._lines = len(lines)
        for line in lines:
            with suppress(json.JSONDecodeError, UnicodeError, RecursionError):
                self._take(json.loads(line))

    def _take(self, row: Any) -> None:
        match row:
            case {"version": int(version)} if version > VERSION:
                raise InputError(f"{self._path}: was written by a later release. Upgrade pyhwr.")
            case {"subfolder": name} if _is_plain_name(name):
                self.subfolders.add(name)
            case {"removed": str(name)}:
                self.exports.pop(name, None)
            case dict() if export := _export(row):
                self.exports[own := next(iter(export.files))] = export
                self._owners |= dict.fromkeys(map(str.casefold, export.files), own)

    def owner(self, name: str) -> Export | None:
        """The export that has a file of this name, in whatever case."""
        export = self.exports.get(self._owners.get(name.casefold(), ""))
        return (
            export
            if export and (name in export.files or name.casefold() in map(str.casefold, export.files))
            else None
        )

    @contextmanager
    def _locked(self) -> Iterator[None]:
        descriptor = os.open(self.folder, os.O_RDONLY)
        try:
            with suppress(OSError):  # some network file systems cannot lock a folder
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)

    def _append(self, row: dict[str, Any]) -> None:
        self._take(row)
        with self._locked():
            descriptor = os.open(self._path, os.O_RDWR | os.O_APPEND | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            with os.fdopen(descriptor, "ab") as stream:
                is_cut = (size := stream.tell()) and os.pread(descriptor, 1, size - 1) != b"\n"
                stream.write(b"\n" * bool(is_cut) + _line(row).encode())
        self._lines += 1

    def put(self, export: Export) -> None:
        if self.exports.get(next(iter(export.files))) != export:
            self._append(export._asdict())

    def remove(self, export: Export) -> None:
        self._append({"removed": next(iter(export.files))})

    def add_subfolder(self, name: str) -> None:
        if name not in self.subfolders:
            self._append({"subfolder": name})

    def tidy(self) -> None:
        """Drop the lines that later ones have replaced, once they are many."""
        if self._lines > 2 * (len(self.exports) + len(self.subfolders)):
            with suppress(OSError), self._locked():
                self._load()
                rows = [{"subfolder": name} for name in sorted(self.subfolders)]
                rows += [export._asdict() for export in self.exports.values()]
                if rows:
                    write_text(self._path, "".join(map(_line, rows)), Replaces.IN_PLACE)
                else:
                    self._path.unlink()
                self._lines = len(rows)


def _lines(path: Path) -> list[bytes]:
    with suppress(OSError):
        return path.read_bytes().splitlines() if path.is_file() and not path.is_symlink() else []
    return []


def _line(row: dict[str, Any]) -> str:
    return json.dumps({"version": VERSION, **row}) + "\n"
