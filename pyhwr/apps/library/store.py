"""The cache's file: tables of keys and values in SQLite.

It is only a cache. Every value carries a checksum, and one that is missing or damaged is made again. A run
never needs to read back what it has just written. So nothing that happens to the file can change an answer.
"""

import logging
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, get_args

from pyhwr.base.errors import InputError
from pyhwr.base.files import cache_folder, private_folder

Table = Literal["notes", "results", "postings", "lattices"]

VERSION = 2
FILE_NAME = f"readings-{VERSION}.sqlite"
MAX_BYTES = 2**29
_EARLIER_FILES = ("search-1.sqlite",)
_SIGNATURE = b"phwr"  # SQLite's application id
# For another program's lock, in seconds. Reading is worth a long wait, since it spares reading the ink.
_WAIT_TO_READ, _WAIT_TO_WRITE = 60.0, 2.0
_KEYS_AT_ONCE = 500
_CREATE = f"""
    PRAGMA auto_vacuum = FULL;
    BEGIN IMMEDIATE;
    PRAGMA application_id = {int.from_bytes(_SIGNATURE)};
    PRAGMA user_version = {VERSION};
    {"".join(f"CREATE TABLE IF NOT EXISTS {t} (key BLOB PRIMARY KEY, crc, value);" for t in get_args(Table))}
    COMMIT;
"""
# These say that the file cannot be used just now. Any other error means that it is damaged.
_BUSY = ("BUSY", "LOCKED")
_UNAVAILABLE = (*_BUSY, "READONLY", "CANTOPEN", "FULL", "IOERR", "PERM", "NOMEM", "INTERRUPT")

log = logging.getLogger(__name__)


def _checksum(key: bytes, value: bytes) -> int:
    return zlib.crc32(value, zlib.crc32(key))


def _code(error: Exception) -> str:
    return getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")


class Store:
    """place: a file or a folder; by default, the user's cache. Unless `enabled`, nothing is kept."""

    def __init__(self, place: Path | str | None = None, enabled: bool = True) -> None:
        self._connection: sqlite3.Connection | None = None
        self._renewed = self._warned = False
        self._patience = {False: _WAIT_TO_READ, True: _WAIT_TO_WRITE}  # by whether a statement writes
        self.path, self._is_default = Path(FILE_NAME), place is None
        if not enabled:
            return
        try:
            self.path = private_folder(cache_folder()) if place is None else Path(place).absolute()
            self.path = self.path / FILE_NAME if self.path.is_dir() else self.path
            if self._may_be_ours():
                self._open()
        except (OSError, RuntimeError) as error:  # the latter if the user has no home folder
            if place is not None:
                raise InputError(f"{place}: cannot hold the index: {error}. Name another file.") from None
            self._warn(error)

    def _may_be_ours(self) -> bool:
        """A file that a user named by mistake must come to no harm. What an earlier release kept goes."""
        if not self.path.exists():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            for name in _EARLIER_FILES if self.path.name == FILE_NAME else ():
                self.path.with_name(name).unlink(missing_ok=True)
            return True
        if not self.path.is_file():
            raise OSError("it is not a plain file")
        if self.path.name == FILE_NAME:
            return True
        with self.path.open("rb") as stream:
            head = stream.read(100)
        if head and head[68:72] != _SIGNATURE:
            self._warn("it is no index of pyhwr's, or is damaged past telling, and is left alone")
            return False
        if (version := int.from_bytes(head[60:64])) > VERSION:
            self._warn(f"it is an index of version {version}; upgrade pyhwr or delete it")
        elif 0 < version < VERSION:
            self.path.unlink()
        return version <= VERSION

    def _open(self) -> None:
        if not self.path.exists():
            self.path.touch(0o600)  # it holds the text of private notes
        try:
            # SQLite's own waiting is kept short, since Ctrl-C cannot end it.
            self._connection = sqlite3.connect(self.path, timeout=0.1, isolation_level=None)
            # Deleted notes are overwritten. The checksums make it safe not to wait for the disk.
            self._execute("PRAGMA secure_delete = ON")
            self._execute("PRAGMA synchronous = OFF")
            if not self._execute("PRAGMA user_version")[0][0]:
                self._execute(_CREATE, writes=True)
        except (sqlite3.Error, UnicodeError) as error:
            self.close()
            self._recover(error)

    def _warn(self, reason: object) -> None:
        if not self._warned:
            log.warning(
                "%s: %s. What this run reads is not kept; --index names another file.", self.path, reason
            )
        self._warned = True

    def _recover(self, error: Exception) -> None:
        # Our own file is renewed even if its permissions are what is wrong.
        is_locked_out = self._is_default and _code(error).startswith(("CANTOPEN", "READONLY"))
        if self._renewed or (_code(error).startswith(_UNAVAILABLE) and not is_locked_out):
            self._warn(error)
            return
        self._renewed = True
        try:
            self.path.unlink(missing_ok=True)
            log.warning("%s: is damaged, so it is made anew.", self.path)
            self.close()
            self._open()
        except OSError as failure:
            self._warn(failure.strerror)

    def _execute(self, statement: str, values: Sequence[bytes | int] = (), writes: bool = False) -> list[Any]:
        """Once a wait for a lock has been in vain, later statements of that kind are tried only briefly."""
        end = time.monotonic() + self._patience[writes]
        while connection := self._connection:
            try:
                if statement is _CREATE:
                    return connection.executescript(statement).fetchall()
                return connection.execute(statement, values).fetchall()
            except sqlite3.OperationalError as error:
                connection.rollback()
                if not _code(error).startswith(_BUSY):
                    raise
                if time.monotonic() > end:
                    self._patience[writes] = 0
                    raise
        return []

    def _run(self, statement: str, values: Sequence[bytes | int] = ()) -> list[Any]:
        """Its rows, or none if it fails."""
        try:
            return self._execute(statement, values, statement.startswith(("REPLACE", "DELETE")))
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
        self._run(f"REPLACE INTO {table} VALUES (?, ?, ?)", (key, _checksum(key, value), value))
        if self._size() > MAX_BYTES:
            self._shrink()

    def remove(self, table: Table, keys: Iterable[bytes]) -> None:
        list(self._for_keys(f"DELETE FROM {table}", keys))

    def _size(self) -> int:
        rows = self._run("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
        return rows[0][0] if rows else 0

    def _shrink(self) -> None:
        """The oldest entries go, and lattices before all else, since they are large and serve only once."""
        for tables in (["lattices"], ["notes", "results", "postings"]):
            before = None
            while (size := self._size()) > MAX_BYTES and size != before:
                before = size
                for table in tables:
                    eighth = f"SELECT count(*) / 8 + 1 FROM {table}"
                    oldest = f"SELECT rowid FROM {table} ORDER BY rowid LIMIT ({eighth})"
                    self._run(f"DELETE FROM {table} WHERE rowid IN ({oldest})")

    def close(self) -> None:
        if self._connection:
            with suppress(sqlite3.Error):
                self._connection.close()
        self._connection = None
