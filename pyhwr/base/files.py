"""Reading text as users save it, and writing files whole or not at all."""

import codecs
import gzip
import logging
import lzma
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import Any, BinaryIO

from pyhwr.base.errors import InputError

MAX_TEXT_BYTES = 2**30
DECOMPRESSION_ERRORS = (gzip.BadGzipFile, lzma.LZMAError, zlib.error, EOFError)

WHITE_SPACE = " \t\n\r\f\v"
_GAP = re.compile(f"[{WHITE_SPACE}]+")
_OTHER_SPACE = re.compile(rf"[^\S{WHITE_SPACE}]")

log = logging.getLogger(__name__)

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
    if folder := os.environ.get("PYHWR_CACHE_DIR"):
        return Path(folder)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "pyhwr")


@contextmanager
def atomic_write(path: Path | str) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only if the block ends without an error.

    `-` is standard output.
    """
    target = Path(path)
    if target.parts == ("-",):
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if target.parts[:1] == ("-",):
        raise InputError("- is standard output, which cannot hold a folder of files. Name a folder.")
    if target.exists() and not target.is_file():  # a device or a named pipe cannot be renamed over
        with target.open("wb") as stream:
            yield stream
        return
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as stream:
            yield stream
        partial.replace(target)
    except OSError as error:
        if error.filename in (None, str(partial)):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path | str, text: str) -> None:
    """Write UTF-8, atomically."""
    with atomic_write(path) as stream:
        stream.write(text.encode())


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


def decode_text(content: bytes, name: object) -> str:
    """Decode by byte-order mark, else as UTF-16 or UTF-8, else as Windows-1252. Lines end in a bare LF."""
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    head = content[:4096]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = content.decode(candidate)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if candidate == "cp1252":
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


def split_fields(line: str, maxsplit: int = -1) -> list[str]:
    """`str.split` at ASCII white space alone. As in Kaldi and kenlm, a no-break space is part of a word."""
    if not _OTHER_SPACE.search(line):
        return line.split(None, maxsplit)
    return _GAP.split(line.strip(WHITE_SPACE), max(maxsplit, 0))
