"""The index file: tables of keys and values in SQLite.

It is only a cache. Every value carries a checksum, and one that is missing or damaged is made again. A search
never reads back what it has just written. So nothing that happens to the file can change an answer.
"""

import logging
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, get_args

from pyhwr.base.errors import InputError
from pyhwr.base.files import cache_folder

Table = Literal["files", "documents", "pages"]

VERSION = 1
FILE_NAME = f"search-{VERSION}.sqlite"
_SIGNATURE = b"phwr"  # SQLite's application id
_WAIT_SECONDS = 10  # for another search's lock, which is held for milliseconds
_KEYS_AT_ONCE = 500
_CREATE = f"""
    PRAGMA page_size = 2048;
    PRAGMA auto_vacuum = FULL;
    BEGIN IMMEDIATE;
    PRAGMA application_id = {int.from_bytes(_SIGNATURE)};
    PRAGMA user_version = {VERSION};
    {"".join(f"CREATE TABLE IF NOT EXISTS {t} (key BLOB PRIMARY KEY, crc, value);" for t in get_args(Table))}
    COMMIT;
"""
# These say that the file cannot be used just now. Any other error means that it is damaged.
_UNAVAILABLE = ("BUSY", "LOCKED", "READONLY", "CANTOPEN", "FULL", "IOERR", "PERM", "NOMEM", "INTERRUPT")

log = logging.getLogger(__name__)


def _checksum(key: bytes, value: bytes) -> int:
    return zlib.crc32(value, zlib.crc32(key))


class Index:
    """place: a file or a folder; by default, the user's cache."""

    def __init__(self, place: Path | str | None = None) -> None:
        self._connection: sqlite3.Connection | None = None
        self._writable, self._renewed = True, False
        self.path = Path(FILE_NAME)
        try:
            self.path = cache_folder() / FILE_NAME if place is None else Path(place).absolute()
            self.path = self.path / FILE_NAME if self.path.is_dir() else self.path
            if self._may_be_ours():
                self._open()
        except (OSError, RuntimeError) as error:  # the latter if the user has no home folder
            if place is not None:
                raise InputError(f"{place}: cannot hold the index: {error}. Name another file.") from None
            self._give_up(error)

    def _may_be_ours(self) -> bool:
        """A file that a user named by mistake must come to no harm."""
        if not self.path.exists():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            return True
        if not self.path.is_file():
            raise OSError("it is not a plain file")
        with self.path.open("rb") as stream:
            head = stream.read(100)
        if not head or self.path.name == FILE_NAME:
            return True
        if head[68:72] != _SIGNATURE:
            self._give_up("it is no index of pyhwr's, or is damaged past telling, and is left alone")
            return False
        if (version := int.from_bytes(head[60:64])) != VERSION:
            self._give_up(f"it is an index of version {version}; upgrade pyhwr or delete it")
        return version == VERSION

    def _open(self) -> None:
        if not self.path.exists():
            self.path.touch(0o600)  # it holds the text of private notes
        try:
            self._connection = sqlite3.connect(self.path, timeout=_WAIT_SECONDS, isolation_level=None)
            # Deleted notes are overwritten. The checksums make it safe not to wait for the disk.
            self._connection.executescript("PRAGMA secure_delete = ON; PRAGMA synchronous = OFF;")
            if not self._connection.execute("PRAGMA user_version").fetchone()[0]:
                self._connection.executescript(_CREATE)
        except (sqlite3.Error, UnicodeError) as error:
            self._recover(error)

    def _give_up(self, reason: object) -> None:
        if self._writable:
            log.warning(
                "%s: %s. What this search reads is not kept; --index names another file.", self.path, reason
            )
        self._writable = False

    def _recover(self, error: Exception) -> None:
        name = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
        if name.startswith(("BUSY", "LOCKED")):
            self.close()  # or every later statement would wait as long
        if name.startswith(_UNAVAILABLE) or self._renewed:
            self._give_up(error)
            return
        log.warning("%s: is damaged, so it is made anew.", self.path)
        self._renewed = True
        self.close()
        try:
            self.path.unlink(missing_ok=True)
            self._open()
        except OSError as failure:
            self._give_up(failure.strerror)

    def _run(self, statement: str, values: Sequence[bytes | int] = ()) -> list[Any]:
        """Its rows, or none if it fails."""
        try:
            return self._connection.execute(statement, values).fetchall() if self._connection else []
        except (sqlite3.Error, UnicodeError, MemoryError) as error:
            self._recover(error)
            return []

    def _for_keys(self, statement: str, keys: Iterable[bytes]) -> Iterator[Any]:
        listed = list(keys)
        for first in range(0, len(listed), _KEYS_AT_ONCE):
            some = listed[first : first + _KEYS_AT_ONCE]
            yield from self._run(f"{statement} WHERE key IN ({','.join('?' * len(some))})", some)

    def keys(self, table: Table) -> set[bytes]:
        return {key for (key,) in self._run(f"SELECT key FROM {table}") if isinstance(key, bytes)}

    def get(self, table: Table, keys: Iterable[bytes]) -> dict[bytes, bytes]:
        """The values that are there and sound."""
        return {
            key: value
            for key, crc, value in self._for_keys(f"SELECT key, crc, value FROM {table}", keys)
            if isinstance(key, bytes) and isinstance(value, bytes) and crc == _checksum(key, value)
        }

    def put(self, table: Table, key: bytes, value: bytes) -> None:
        if self._writable:
            self._run(f"REPLACE INTO {table} VALUES (?, ?, ?)", (key, _checksum(key, value), value))

    def remove(self, table: Table, keys: Iterable[bytes]) -> None:
        if self._writable:
            list(self._for_keys(f"DELETE FROM {table}", keys))

    def close(self) -> None:
        if self._connection:
            with suppress(sqlite3.Error):
                self._connection.close()
        self._connection = None
