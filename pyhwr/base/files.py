"""Reading text as users save it, and writing files whole or not at all."""

import errno
import gzip
import logging
import lzma
import os
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from io import BufferedReader
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from pyhwr.base.errors import InputError
from pyhwr.base.outputs import Replaces, Rule, check_output, mark_input, record_output

MAX_TEXT_BYTES = 2**30
_MAX_LINKS = 40
DECOMPRESSION_ERRORS = (gzip.BadGzipFile, lzma.LZMAError, zlib.error, EOFError)

WHITE_SPACE = " \t\n\r\f\v"
_GAP = re.compile(f"[{WHITE_SPACE}]+")
_OTHER_SPACE = re.compile(rf"[^\S{WHITE_SPACE}]")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")

log = logging.getLogger(__name__)

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_BINARY_FORMATS = (
    (
        b"\xd6\xfd\xb2\x7e",
        "is a binary OpenFst file, such as Kaldi's G.fst or HCLG.fst, where text is needed. For a language "
        "model, give the ARPA file that it was made from.",
    ),
    (
        b"\0B",
        "is a binary Kaldi object, where text is needed. For G.carpa, give its ARPA file.",
    ),
)


def cache_folder() -> Path:
    """Raises RuntimeError if the user has no home folder."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("PYHWR_CACHE_DIR") or user_cache_path("pyhwr", appauthor=False).expanduser())


def private_folder(folder: Path) -> Path:
    """Make a folder that only its owner can enter. One that exists stays as it is."""
    folder.mkdir(0o700, parents=True, exist_ok=True)
    return folder


class _Change(NamedTuple):
    """`target` is `name` with its links resolved. It is replaced by `partial`, or removed if that is None."""

    name: Path | str
    target: Path
    partial: Path | None
    replaces: Rule


_changes: ContextVar[list[_Change] | None] = ContextVar("changes", default=None)
_partial_files: set[Path] = set()  # of all threads


def _discard(partial: Path | None) -> None:
    if partial:
        with suppress(OSError):
            partial.unlink()
        _partial_files.discard(partial)


def discard_partial_files() -> None:
    """For a process that is about to end in the middle of its work."""
    for partial in list(_partial_files):
        _discard(partial)


@contextmanager
def together() -> Iterator[None]:
    """The files that the block writes or removes change at its end, in order: all of them or none."""
    if _changes.get() is not None:
        yield
        return
    changes: list[_Change] = []
    token = _changes.set(changes)
    try:
        yield
        _apply(changes)
    finally:
        _changes.reset(token)
        for change in changes:
            _discard(change.partial)


def staged(path: Path | str) -> Path:
    """Where the content written to `path` lies now: inside `together`, it is not in its place yet."""
    target = Path(os.path.realpath(path))
    pending = (c.partial for c in reversed(_changes.get() or ()) if c.target == target and c.partial)
    return next(pending, Path(path))


def _apply(changes: list[_Change]) -> None:
    for change in changes:  # only now are all the inputs known
        check_output(change.name, change.replaces, change.partial)
    for change in changes:
        if change.partial:
            change.partial.replace(change.target)
            _partial_files.discard(change.partial)
            record_output(change.target, change.replaces)
        else:
            change.target.unlink(missing_ok=True)


def _submit(change: _Change) -> None:
    if (changes := _changes.get()) is None:
        _apply([change])
    else:
        changes.append(change)


def _descriptor(path: Path) -> int | None:
    """Of /dev/stdout and its like. Opening one anew would empty a file that the shell appends to."""
    for _ in range(_MAX_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def _create_beside(target: Path, private: bool) -> tuple[Path, BinaryIO]:
    """A new hidden file, with the mode and the owner that `target` has or should get."""
    if private:
        private_folder(target.parent)
    with suppress(FileExistsError):  # a file stands in the way, which the next step reports more clearly
        target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name[:32]}.{os.urandom(6).hex()}.partial")
    old = target.stat() if target.exists() else None
    mode = 0o600 if private or old else 0o666
    descriptor = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    _partial_files.add(partial)
    if old:
        with suppress(OSError):  # only root may give a file away, and some file systems have no modes
            os.fchown(descriptor, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
        with suppress(OSError):
            os.fchmod(descriptor, old.st_mode & (0o700 if private else 0o777))
    return partial, os.fdopen(descriptor, "wb")


@contextmanager
def atomic_write(
    path: Path | str, replaces: Rule = Replaces.EARLIER_OUTPUT, private: bool = False
) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only if the block ends well and `replaces` allows it.

    `-` is standard output. A replaced file keeps its mode. Only its owner can read a `private` one.
    """
    target, partial = Path(path), None
    if target.parts == ("-",):
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if target.parts[:1] == ("-",):
        raise InputError("- is standard output, which cannot hold a folder of files. Name a folder.")
    try:
        if (descriptor := _descriptor(target)) is not None:
            sys.stdout.flush()
            stream: BinaryIO = os.fdopen(os.dup(descriptor), "wb")
        elif target.exists() and not target.is_file():  # a device or a named pipe cannot be renamed over
            stream = target.open("wb")
        else:
            # A file of unknown origin is judged at the end, since the new content may be the same.
            check_output(path, Replaces.ANY_FILE if replaces is Replaces.EARLIER_OUTPUT else replaces)
            target = Path(os.path.realpath(target))
            partial, stream = _create_beside(target, private)
    except OSError as error:
        error.filename = str(path)
        raise
    try:
        with stream:
            yield stream
        if partial:
            _submit(_Change(path, target, partial, replaces))
    except BaseException as error:
        _discard(partial)
        if isinstance(error, OSError) and error.filename in (None, str(partial)):
            error.filename = str(path)
        raise


def write_text(path: Path | str, text: str, replaces: Rule = Replaces.EARLIER_OUTPUT) -> None:
    """Write UTF-8, atomically."""
    with atomic_write(path, replaces) as stream:
        stream.write(text.encode())


def remove_output(path: Path, replaces: Rule = Replaces.EARLIER_OUTPUT) -> None:
    """Delete a stale output, if there is one, under the rules for replacing it."""
    _submit(_Change(path, path, None, replaces))


def back_up(files: Iterable[Path], folder: Path) -> Path:
    """Copy files to a new folder, and return it: `folder`, or if that exists `folder.2`, and so on."""
    import shutil

    for number in count(1):
        fresh = folder.with_name(f"{folder.name}.{number}") if number > 1 else folder
        with suppress(FileExistsError):
            fresh.mkdir(parents=True)
            break
    for file in files:
        shutil.copy2(file, fresh)
    return fresh


def decompressor(stream: BufferedReader) -> Any:
    """A reader of the content of `stream` if its first bytes are gzip's or xz's, else None."""
    head = stream.peek(6)
    if head.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=stream, mode="rb")
    return lzma.LZMAFile(stream) if head.startswith(b"\xfd7zXZ\0") else None


def damaged_compression(name: object, source: object, error: Exception) -> InputError:
    kind = "xz" if isinstance(source, lzma.LZMAFile) else "gzip"
    return InputError(f"{name}: damaged {kind} data ({error}). Copy or create it again.")


def read_bytes(path: Path | str, limit: int = MAX_TEXT_BYTES) -> bytes:
    """The content of a file, unpacked if it is gzip or xz. More than `limit` bytes are refused."""
    with Path(path).open("rb") as stream:
        mark_input(stream.fileno())
        source = decompressor(stream) or stream
        try:
            chunks, size = [], 0
            while size <= limit and (chunk := source.read(2**20)):
                chunks.append(chunk)
                size += len(chunk)
        except DECOMPRESSION_ERRORS as error:
            raise damaged_compression(path, source, error) from None
    if size > limit:
        raise InputError(f"{path}: holds more than the limit of {limit // 2**20} MB. Split it.")
    return b"".join(chunks)


def _encoding(content: bytes) -> str | None:
    import chardet

    found = chardet.detect(content, include_encodings=_ENCODINGS, max_bytes=len(content), compat_names=False)
    return found["encoding"]


def decode_text(content: bytes, name: object) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252. Lines end in a bare LF."""
    # UTF-8 needs no guess, and loading the detector would double a short command's time.
    for choose in (lambda _: "utf-8-sig", _encoding):
        with suppress(UnicodeDecodeError):
            if (encoding := choose(content)) and "\0" not in (text := content.decode(encoding)):
                if encoding == "cp1252":
                    log.warning(
                        "%s: is not UTF-8, so it is read as Windows-1252. Check its accented letters.", name
                    )
                return text.replace("\r\n", "\n").replace("\r", "\n")
    if kind := next((kind for magic, kind in _BINARY_FORMATS if content.startswith(magic)), None):
        raise InputError(f"{name}: {kind}")
    raise InputError(f"{name}: is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


def read_text(path: Path | str, limit: int = MAX_TEXT_BYTES) -> str:
    """The text of a plain, gzip or xz file, whatever its encoding and line ends."""
    return decode_text(read_bytes(path, limit), path)


def printable(name: os.PathLike[str] | str) -> str:
    """A file's name for one cell of a row: control characters and bytes that are not UTF-8 are escaped."""
    text = os.fsencode(name).decode(errors="backslashreplace")
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def split_fields(line: str, maxsplit: int = -1) -> list[str]:
    """`str.split` at ASCII white space alone. As in Kaldi and kenlm, a no-break space is part of a word."""
    if not _OTHER_SPACE.search(line):
        return line.split(None, maxsplit)
    return _GAP.split(line.strip(WHITE_SPACE), max(maxsplit, 0))
