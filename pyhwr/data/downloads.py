"""Reading a corpus as users keep it: folders, tar and zip archives, or any mix of them."""

import gzip
import logging
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from pyhwr.base.errors import InputError
from pyhwr.base.outputs import mark_input
from pyhwr.base.walk import files_in

MAX_MEMBER_BYTES = 2**26
_TAR_ENDINGS = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError)

log = logging.getLogger(__name__)


class Member(NamedTuple):
    place: str  # for messages: the path, or the archive and the path inside it
    path: PurePosixPath  # inside the archive; of a plain file, its name
    content: bytes

    @property
    def name(self) -> str:
        return self.path.name.lower()


def is_tar(path: Path) -> bool:
    return path.name.lower().endswith(_TAR_ENDINGS)


def walk(corpus: Path, endings: tuple[str, ...] = ("",)) -> Iterator[Member]:
    """Each file with one of the `endings`, one at a time. Nothing is unpacked to disk."""
    if not corpus.exists():
        raise InputError(f"{corpus}: no such folder.")
    for path in files_in(corpus, lambda name, reason: log.warning("%s: %s.", name, reason)):
        try:
            for place, inner, opener in _entries(path):
                name = PurePosixPath(inner).name.lower()
                if name.endswith(endings) and not name.startswith("."):
                    mark_input(path)
                    with opener() as stream:
                        content = stream.read(MAX_MEMBER_BYTES + 1)
                    if len(content) > MAX_MEMBER_BYTES:
                        raise InputError(f"{place}: is above the limit of {MAX_MEMBER_BYTES // 2**20} MB.")
                    yield Member(place, PurePosixPath(inner), content)
        except _DAMAGE as error:
            raise InputError(
                f"{path}: the archive is damaged or cut short ({error}). Download it again."
            ) from None


def _entries(path: Path) -> Iterator[tuple[str, str, Callable[[], IO[bytes] | Any]]]:
    if is_tar(path):
        with tarfile.open(path) as tar:
            for entry in tar:
                if entry.isfile():
                    yield f"{path}: {entry.name}", entry.name, partial(tar.extractfile, entry)
    elif path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                yield f"{path}: {name}", name, partial(archive.open, name)
    else:
        yield str(path), path.name, partial(path.open, "rb")
