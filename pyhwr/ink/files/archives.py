"""The files in a zip or tar archive, or in a folder, by their paths. Nothing is unpacked to disk."""

import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from pyhwr.base.errors import InputError
from pyhwr.base.outputs import mark_input
from pyhwr.ink.files import limits
from pyhwr.ink.files.sizes import read_within_limits

_ERRORS = (
    *(zipfile.BadZipFile, tarfile.TarError, gzip.BadGzipFile, lzma.LZMAError, zlib.error),
    *(EOFError, RuntimeError, ValueError, OverflowError),
)
_ZIP_ENTRY = b"PK\x01\x02"
_DIRECTORY_BYTES = 2**25  # at the end of a zip archive


class Member(NamedTuple):
    """size: in bytes, unpacked. path: where it lies, if it is a file in a folder."""

    size: int
    open: Callable[[], IO[bytes]]
    path: Path | None = None


def is_zip(start: bytes) -> bool:
    return start.startswith(b"PK\x03\x04")


def is_tar(start: bytes) -> bool:
    return start[257:262] == b"ustar"


def _open_zipped(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    # Python unpacks the other methods without a bound on their size.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise NotImplementedError("unusual compression")
    return archive.open(entry)


def _zip_members(stream: IO[bytes], name: object) -> dict[str, Member]:
    # Parsing a directory of millions of entries takes long, so they are counted first.
    stream.seek(max(stream.seek(0, 2) - _DIRECTORY_BYTES, 0))
    limits.check(name, members=stream.read().count(_ZIP_ENTRY))
    archive = zipfile.ZipFile(stream)
    limits.check(name, members=len(archive.infolist()))
    files = (entry for entry in archive.infolist() if not entry.filename.endswith("/"))
    return {entry.filename: Member(entry.file_size, partial(_open_zipped, archive, entry)) for entry in files}


def _tar_members(stream: IO[bytes], name: object) -> dict[str, Member]:
    archive, members = tarfile.TarFile(fileobj=stream), {}
    for count, entry in enumerate(archive, 1):
        limits.check(name, members=count)
        if entry.isreg() and not entry.issparse():
            members[entry.name] = Member(entry.size, partial(archive.extractfile, entry))  # type: ignore[arg-type]
    return members


def _open_file(path: Path) -> IO[bytes]:
    mark_input(path)
    return path.open("rb")


class Archive:
    """The limit on bytes holds for all the members that are read, together."""

    def __init__(self, name: object, members: dict[str, Member], kind: str = "folder") -> None:
        paths = {re.sub(r"^(\.?/)+", "", path.replace("\\", "/")): entry for path, entry in members.items()}
        # macOS adds a companion to each file.
        self.members = {
            path: entry for path, entry in paths.items() if not re.search(r"^__MACOSX/|(^|/)\._", path)
        }
        self.name, self._kind, self._bytes_read = name, kind, 0

    @classmethod
    def from_stream(cls, stream: IO[bytes], name: object) -> "Archive":
        """A seekable stream, which must stay open. One that is no archive has no members."""
        start = stream.read(512)
        stream.seek(0)
        if not is_zip(start) and not is_tar(start):
            return cls(name, {})
        kind, members = ("zip archive", _zip_members) if is_zip(start) else ("tar archive", _tar_members)
        try:
            return cls(name, members(stream, name), kind)
        except limits.LimitError:
            raise
        except _ERRORS as error:
            raise InputError(f"{name}: is a damaged {kind} ({error}). Save it again.") from None

    @classmethod
    def from_files(cls, folder: Path, files: Iterable[Path], name: object) -> "Archive":
        members = {
            path.relative_to(folder).as_posix(): Member(path.stat().st_size, partial(_open_file, path), path)
            for path in files
        }
        return cls(name, members)

    def like(self, pattern: str) -> list[str]:
        return [path for path in self.members if re.fullmatch(pattern, path)]

    def read(self, path: str) -> bytes:
        name = f"{self.name}, {path}"
        if (member := self.members.get(path)) is None:
            raise InputError(f"{name}: is missing from the {self._kind}. Save it again.")
        self._bytes_read += member.size
        limits.check(self.name, bytes=self._bytes_read)
        try:
            with ExitStack() as streams:
                return read_within_limits(lambda: streams.enter_context(member.open()), name)
        except limits.LimitError:
            raise
        except _ERRORS as error:
            raise InputError(f"{name}: is in a damaged {self._kind} ({error}). Save it again.") from None
        except OSError as error:
            raise InputError(f"{name}: {error.strerror or error}.") from None
