"""Kaldi's extended file names as binary streams: a file, gzip, `-`, `command |` and `| command`."""

import glob
import gzip
import io
import lzma
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, cast

from pyhwr.base.errors import InputError
from pyhwr.base.files import (
    DECOMPRESSION_ERRORS,
    MAX_TEXT_BYTES,
    atomic_write,
    damaged_compression,
    decode_text,
    decompressor,
    staged,
)
from pyhwr.base.outputs import Replaces, Rule, mark_input
from pyhwr.formats.conventions import conventions
from pyhwr.formats.pipes import UNHEARD

MAX_OBJECT_BYTES = 2**31
MAX_LINE_BYTES = 2**26
_CHUNK_BYTES = 2**24
# The defaults would cost a system call for every short matrix. `peek` copies the buffer, so it stays small.
_READ_BUFFER_BYTES, _WRITE_BUFFER_BYTES = 2**16, 2**18

_OPEN_STREAM = re.compile(r"/dev/(std(in|out|err)$|fd/)|/proc/")
# Kaldi's scripts read and write compressed archives through these commands, which change no content.
_UNPACKING = re.compile(r"\s*(?:cat|zcat|gunzip +-c|gzip +-(?:dc|cd)) +([^|;&<>$`]+)\|\s*")
_PACKING = re.compile(r"\s*\|\s*gzip(?: +-[c1-9]+)* *> *([^|;&<>$`]+)")
# A byte-order mark, UTF-16 without one, or lines that end in a bare CR.
FOREIGN_TEXT = re.compile(rb"\xef\xbb\xbf|\xff\xfe|\xfe\xff|\0.\0|\0\0|.\0.\0|[^\0\n\r]*\r[^\n]", re.DOTALL)

Input = io.BufferedReader


class _Counted(io.RawIOBase):
    """A source that cannot seek, with a position for messages, and a check to run at its end."""

    def __init__(self, source: Any, name: str, at_end: Callable[[], None] = lambda: None) -> None:
        self._source, self._name, self._at_end, self._position = source, name, at_end, 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._source.readinto1(buffer)
        except DECOMPRESSION_ERRORS as error:
            raise damaged_compression(self._name, self._source, error) from None
        if not count:
            self._at_end()
        self._position += count
        return count


def _buffered(source: io.RawIOBase) -> Input:
    return io.BufferedReader(source, _READ_BUFFER_BYTES)


def _start(command: str, **streams: Any) -> "subprocess.Popen[bytes]":
    # Without pipefail, a failure early in a pipeline would look like an empty table.
    shell = ["bash", "-o", "pipefail"] if shutil.which("bash") else ["sh"]
    return subprocess.Popen([*shell, "-c", command], **streams)


def _check_exit(process: "subprocess.Popen[bytes]", command: str) -> None:
    # SIGPIPE only means that a reader, such as `head`, had seen enough.
    if process.wait() not in (0, -signal.SIGPIPE, 128 + signal.SIGPIPE):
        raise InputError(f"the command `{command.strip()}` failed with exit code {process.returncode}.")


def _checked(filename: Path | str) -> str:
    if "\0" in str(filename):
        raise InputError(f"{str(filename)[:60]!r} is not a file name.")
    return str(filename)


def is_file_name(filename: Path | str) -> bool:
    """False for `-` and for pipes. A `Path` always names a file."""
    return isinstance(filename, Path) or not (
        filename.strip() in ("", "-") or filename.rstrip().endswith("|") or filename.lstrip().startswith("|")
    )


def is_stored(name: str) -> bool:
    """Whether a name is that of a regular file, which can be read a second time."""
    return not _OPEN_STREAM.match(name) and os.path.isfile(name)  # noqa: PTH113  (it takes any name)


def files_behind(filename: str) -> list[Path]:
    """The files that an extended file name stands for, or none if that cannot be told."""
    names = [filename] if is_file_name(filename) else []
    if match := _UNPACKING.fullmatch(filename) or _PACKING.fullmatch(filename):
        with suppress(ValueError):
            words = shlex.split(match[1])
            names = [found for word in words for found in sorted(glob.glob(word)) or [word]]  # noqa: PTH207
    return (
        [Path(name) for name in names]
        if all(is_stored(str(staged(_checked(name)))) for name in names)
        else []
    )


@contextmanager
def open_input(rxfilename: Path | str) -> Iterator[Input]:
    """Read a file, `-` or `command |`. Gzip and xz are told by the data. A command that fails is an error."""
    name = _checked(rxfilename)
    with ExitStack() as stack:
        stream: Input
        if is_file_name(rxfilename):
            stream = stack.enter_context(_buffered(io.FileIO(name)))
            mark_input(stream.fileno())
            if not stream.seekable():
                stream = _buffered(_Counted(stream, name))
        elif name.strip() in ("", "-"):
            mark_input(0)
            stream = _buffered(_Counted(sys.stdin.buffer, "standard input"))
        elif name.rstrip().endswith("|"):
            command = name.rstrip()[:-1]
            for file in files_behind(name):
                mark_input(file)
            process = stack.enter_context(
                _start(command, stdout=subprocess.PIPE, env=os.environ | {UNHEARD: "1"})
            )
            stream = _buffered(_Counted(process.stdout, name, lambda: _check_exit(process, command)))
        else:
            raise InputError(f"{name}: is a pipe for writing. To read from a command, end it with `|`.")
        if unpacked := decompressor(stream):
            stream = _buffered(_Counted(unpacked, name))
        yield stream


@contextmanager
def open_output(
    wxfilename: Path | str, gzip_level: int = 6, replaces: Rule = Replaces.EARLIER_OUTPUT
) -> Iterator[BinaryIO]:
    """Write to `-`, to `| command`, or atomically to a file, compressed if it ends in `.gz` or `.xz`."""
    name = _checked(wxfilename)
    if is_file_name(wxfilename):
        with atomic_write(name, replaces) as stream:
            if name.endswith(".gz"):
                with gzip.GzipFile("", "wb", gzip_level, stream, mtime=0) as packed:
                    yield cast(BinaryIO, packed)
            elif name.endswith(".xz"):
                with lzma.LZMAFile(stream, "wb") as squeezed:
                    yield cast(BinaryIO, squeezed)
            elif stream.seekable() and name != "-":
                with io.BufferedWriter(cast(io.RawIOBase, stream), _WRITE_BUFFER_BYTES) as buffered:
                    yield buffered
            else:
                yield stream
    elif name.strip() in ("", "-"):
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif name.lstrip().startswith("|"):
        command = name.lstrip()[1:]
        process = _start(command, stdin=subprocess.PIPE)
        pipe = cast(BinaryIO, process.stdin)
        try:
            yield pipe
            pipe.flush()
        except BrokenPipeError:
            _check_exit(process, command)
            raise InputError(f"the command `{command.strip()}` ended before it had read its input.") from None
        finally:
            with suppress(BrokenPipeError):
                pipe.close()
            process.wait()
        _check_exit(process, command)
    else:
        raise InputError(f"{name}: is a pipe for reading. To write to a command, start it with `|`.")


def _read_up_to(stream: Input, size: int) -> bytes:
    """Read in pieces, so that memory follows the bytes that exist and not what a header claims."""
    chunks = []
    while size and (chunk := stream.read(min(size, _CHUNK_BYTES))):
        chunks.append(chunk)
        size -= len(chunk)
    return b"".join(chunks)


def cut_short(needed: int, left: int) -> InputError:
    return InputError(f"cut short: {needed:,} bytes are needed and {left:,} are left. Copy it again.")


def read_exactly(stream: Input, size: int) -> bytes:
    """The next `size` bytes, where `size` may come from a damaged header."""
    if not 0 <= size <= MAX_OBJECT_BYTES:
        raise InputError(f"the header claims {size:,} bytes, but an object holds 0 to 2 GB. It is damaged.")
    content = stream.read(size) if size <= _CHUNK_BYTES else _read_up_to(stream, size)
    if len(content) < size:
        raise cut_short(size, len(content))
    return content


def read_until(stream: Input, mark: bytes) -> bytes | None:
    """All up to the byte `mark`, which is consumed too, or None if the stream ends first."""
    chunks, size = [], 0
    while size <= MAX_OBJECT_BYTES:
        if not (ahead := stream.peek(1)):
            return None
        place = ahead.find(mark)
        chunks.append(stream.read(len(ahead) if place < 0 else place))
        if place >= 0:
            stream.read(1)
            return b"".join(chunks)
        size += len(ahead)
    raise InputError("the text is longer than the limit of 2 GB.")


def read_line(stream: Input) -> bytes:
    """The next line with its end, or nothing at the end of the stream."""
    line = stream.readline(MAX_LINE_BYTES + 1)
    if len(line) > MAX_LINE_BYTES:
        raise InputError(f"a line is longer than the limit of {MAX_LINE_BYTES // 2**20} MB.")
    return line


def as_text(content: bytes, name: object) -> str:
    """Text in any usual encoding. Where text is bytes, those that are not UTF-8 pass as surrogates."""
    return (
        content.decode(errors="surrogateescape")
        if conventions().text_is_bytes
        else decode_text(content, name)
    )


def as_bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape" if conventions().text_is_bytes else "replace")


def read_rest_as_text(stream: Input, name: object) -> str:
    """All that is left of a stream, whatever its encoding and line ends."""
    content = _read_up_to(stream, MAX_TEXT_BYTES + 1)
    if len(content) > MAX_TEXT_BYTES:
        raise InputError(f"{name}: holds more than the limit of {MAX_TEXT_BYTES // 2**20} MB. Split it.")
    return as_text(content, name)


def text_blocks(rxfilename: Path | str) -> Iterator[str]:
    """A text in pieces of whole lines. Only one that is not plain UTF-8 at its start is read at once."""
    with open_input(rxfilename) as stream:
        if FOREIGN_TEXT.match(stream.peek(1)):
            yield read_rest_as_text(stream, rxfilename)
        while block := stream.read1():
            yield as_text(block if block.endswith(b"\n") else block + read_line(stream), rxfilename)


def read_input_text(rxfilename: Path | str) -> str:
    """`files.read_text` for an extended file name."""
    with open_input(rxfilename) as stream:
        return read_rest_as_text(stream, rxfilename)
