"""Kaldi's tables: archives and scp files of keyed objects, named by specifiers such as `ark,t:-`."""

import io
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any, BinaryIO, Generic, TypeVar

from pyhwr.base.errors import InputError
from pyhwr.base.outputs import Replaces, check_output, mark_input
from pyhwr.formats.keyed import MAX_KEY_BYTES, encode_key, split_keyed
from pyhwr.formats.pipes import announce, is_heard
from pyhwr.formats.settings import Settings, archives_in, record_settings
from pyhwr.formats.streams import (
    FOREIGN_TEXT,
    Input,
    as_text,
    files_behind,
    is_file_name,
    open_input,
    open_output,
    read_rest_as_text,
    text_blocks,
)

T = TypeVar("T")
Writer = Callable[[str, T], None]

# Kaldi's promises about order and its hints about buffering change nothing in one pass over a table.
_READ_OPTIONS = {
    "ark",
    "scp",
    "npz",
    "npy",
    "pipes",
    "p",
    "np",
    "b",
    "t",
    "o",
    "no",
    "s",
    "ns",
    "cs",
    "ncs",
    "bg",
}
_WRITE_OPTIONS = {"ark", "scp", "npz", "b", "t", "f", "nf", "p"}
_SPECIFIER = re.compile(r"([a-z]+,)*(ark|scp|npz|npy)(,[a-z]+)*:")
_KEY_AND_SEPARATOR = re.compile(rb"([^\x00-\x20\x7f]*)([ \t]?)")
_USUAL_KEY = re.compile(rb"[!-~]{1,%d} " % MAX_KEY_BYTES)
_SCP_ENTRY = re.compile(r"(.*?)(?::([0-9]{1,18}))?(?:\[([-0-9:, ]*)\])?", re.DOTALL)
_HTK_SCRIPT_LINE = re.compile(r"(?:([^=]+)=)?(.+?)(?:\[([0-9]{1,10}),([0-9]{1,10})\])?")
_NPY_MAGIC = b"\x93NUMPY"
_KEYED_OBJECT = re.compile(rb"[^\x00-\x20\[]+ (\0B|\xd6\xfd| *\[)")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Codec(Generic[T]):
    """How one kind of object is stored.

    `read(stream)` starts just after `key ` (or at the line end, if that follows the key directly), tells
    binary from text by `stream.peek`, and consumes one object. It raises InputError with the cause alone:
    the table adds the file, key and offset. `write(stream, value, binary)` writes all that follows `key `,
    any binary marker included. `crop(value, "0:9,2:3")` applies a range from an scp file, and
    `from_array` checks an array from an `.npz` file; most kinds have neither. `read_buffered` consumes as
    many whole entries, keys included, as it can take quickly, and leaves all else to `read`.
    """

    name: str
    read: Callable[[Input], T]
    write: Callable[[BinaryIO, T, bool], None]
    crop: Callable[[T, str], T] | None = None
    from_array: Callable[[Any], T] | None = None
    read_buffered: Callable[[Input], list[tuple[str, T]]] | None = None


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Say where any InputError of the block arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def is_specifier(name: str) -> bool:
    """Whether `name` is meant as a table, and not as a file or pipe that holds one object."""
    return _SPECIFIER.match(name) is not None


def _parse(specifier: str, known: set[str], codec: Codec[T]) -> tuple[list[str], str]:
    prefix, colon, name = specifier.partition(":")
    options = [option.strip() for option in prefix.split(",")]
    kinds = sorted(option for option in options if option in ("ark", "scp", "npz", "npy"))
    if not (colon and kinds):
        kind = Path(specifier).suffix[1:] if specifier.endswith((".scp", ".npz", ".npy")) else "ark"
        raise InputError(f"{specifier}: is not a table specifier. Put its kind in front: {kind}:{specifier}")
    if unknown := set(options) - known:
        raise InputError(
            f"{specifier}: {min(unknown)!r} is not one of the options {' '.join(sorted(known))}."
        )
    if len(kinds) > 1 and (known is _READ_OPTIONS or kinds != ["ark", "scp"]):
        raise InputError(f"{specifier}: give only one of {' and '.join(kinds)} here.")
    if kinds[0] in ("npz", "npy") and codec.from_array is None:
        raise InputError(f"{specifier}: an .{kinds[0]} file cannot hold a {codec.name}. Use ark:.")
    return options, name


def _read_key(stream: Input) -> str | None:
    """The next key and the space after it, or None at the end."""
    if usual := _USUAL_KEY.match(stream.peek(1)):
        return stream.read(usual.end())[:-1].decode()
    key = b""
    while buffered := stream.peek(1):
        if not key and buffered[:1].isspace():
            stream.read(len(buffered) - len(buffered.lstrip()))
            continue
        match = _KEY_AND_SEPARATOR.match(buffered)
        assert match
        key += match[1]
        stream.read(match.end())
        if len(key) > MAX_KEY_BYTES:
            raise InputError(
                f"a key is longer than the limit of {MAX_KEY_BYTES:,} bytes. Rename it, unless the archive "
                "is damaged."
            )
        if not (match[2] or buffered[match.end() :][:1] in b"\r\n"):
            raise InputError(
                "expected a key and found binary data. The archive is damaged, holds another kind of "
                "object, or is a single object, which has to be listed in an scp file."
            )
        if match[2] or match.end() < len(buffered):
            break
    if not key:
        return None
    return key.decode() if key.isascii() else as_text(key, "the key")


def _read_archive(name: str, codec: Codec[T], permissive: bool) -> Iterator[tuple[str, T]]:
    with open_input(name) as stream:
        if FOREIGN_TEXT.match(stream.peek(1)):
            stream = io.BufferedReader(io.BytesIO(read_rest_as_text(stream, name).encode()))
        while True:
            key = None
            try:
                if codec.read_buffered:
                    yield from codec.read_buffered(stream)
                if (key := _read_key(stream)) is None:
                    return
                offset = stream.tell()
                value = codec.read(stream)
            except InputError as error:
                place = f"key {key} at byte {offset}" if key else f"near byte {stream.tell()}"
                message = f"{'standard input' if name in ('', '-') else name}, {place}: {error}"
                if not permissive:
                    raise InputError(message) from None
                log.warning("%s The rest of the archive is skipped.", message)
                return
            yield key, value


class _ObjectReader(ExitStack, Generic[T]):
    """Reads the objects that scp lines point to, and keeps the last archive open."""

    def __init__(self, codec: Codec[T], allow_pipes: bool) -> None:
        super().__init__()
        self._codec, self._allow_pipes = codec, allow_pipes
        self._archives: dict[str, Input] = {}

    def read(self, entry: str) -> T:
        match = _SCP_ENTRY.fullmatch(entry)
        assert match
        name, offset, ranges = match.groups()
        if not name:
            raise InputError("the line names no file.")
        if not (is_file_name(name) or self._allow_pipes):
            raise InputError("this would run a command. If you trust the file, read it as scp,pipes:FILE.")
        value = self._read_whole(name) if offset is None else self._read_at(name, int(offset))
        if ranges is None:
            return value
        if self._codec.crop is None:
            raise InputError(f"a {self._codec.name} takes no range.")
        return self._codec.crop(value, ranges)

    def _read_whole(self, name: str) -> T:
        with open_input(name) as stream:
            if _KEYED_OBJECT.match(stream.peek(1)):
                raise InputError(
                    f"the offset is missing: this is an archive with keys. Write {name}:OFFSET, or read it "
                    f"as ark:{name}."
                )
            if self._codec.from_array and stream.peek(1).startswith(_NPY_MAGIC):
                from pyhwr.formats.npz import read_npy

                return self._codec.from_array(read_npy(stream))
            value = self._codec.read(stream)
            stream.peek(1)  # reaching the end shows whether a command failed
            return value

    def _read_at(self, name: str, offset: int) -> T:
        if name not in self._archives:
            self.close()
            self._archives = {}
            self._archives[name] = self.enter_context(open_input(name))
        stream = self._archives[name]
        if not stream.seekable():
            raise InputError("an offset needs a plain file. Unpack the archive, or read it with ark:.")
        stream.seek(offset)
        if not stream.peek(1):
            raise InputError(
                "the offset lies past the end. The archive is cut short, or the scp file is old."
            )
        return self._codec.read(stream)


def read_object(rxfilename: str, codec: Codec[T]) -> T:
    """One object without a key, named as on a line of an scp file: `x.mat` or `x.ark:6[3:5]`."""
    with _ObjectReader(codec, allow_pipes=True) as objects:
        try:
            return objects.read(rxfilename)
        except InputError as error:
            raise InputError(f"{rxfilename}: {error}") from None


def _key_and_entry(first: str, rest: str) -> tuple[str, str]:
    """Also reads HTK's `NAME=FILE[first,last]`, and its bare `FILE`, whose key is the name without suffix."""
    if (
        rest
        or not (match := _HTK_SCRIPT_LINE.fullmatch(first))
        or not (match[1] or "." in first or "/" in first)
    ):
        return first, rest
    name = PurePath(match[1] or match[2])
    key = name.stem if name.suffix[1:].isalpha() else name.name
    return key, match[2] + (f"[{match[3]}:{match[4]}]" if match[3] else "")


def _read_script(name: str, codec: Codec[T], permissive: bool, pipes: bool) -> Iterator[tuple[str, T]]:
    skipped = 0
    for archive in archives_in(files_behind(name)):
        mark_input(archive)
    with _ObjectReader(codec, pipes) as objects:
        for number, first, rest in split_keyed(text_blocks(name)):
            key, entry = _key_and_entry(first, rest)
            try:
                value = objects.read(entry)
            except (InputError, OSError) as error:
                cause = f"{error.strerror}." if isinstance(error, OSError) else error
                message = f"{name}, line {number}, key {key}: {entry[:300]}: {cause}"
                if not permissive:
                    raise InputError(message) from None
                log.warning("%s Skipped.", message)
                skipped += 1
            else:
                yield key, value
    if skipped:
        log.warning("%s: skipped %d unreadable entries.", name, skipped)


def read_table(rspecifier: str, codec: Codec[T]) -> Iterator[tuple[str, T]]:
    """Stream the entries of `ark:`, `scp:`, `npz:` or `npy:`. Only `p` lets unreadable ones pass."""
    options, name = _parse(rspecifier, _READ_OPTIONS, codec)
    mark_input(name)
    if "npz" in options or "npy" in options:
        from pyhwr.formats import npz  # late, so that tables of text do without NumPy

        assert codec.from_array
        return (npz.read_npz if "npz" in options else npz.read_npy_files)(name, codec.from_array)
    if "scp" in options:
        return _read_script(name, codec, "p" in options, "pipes" in options)
    return _read_archive(name, codec, "p" in options)


def _archive_and_script(wspecifier: str, options: list[str], names: str) -> tuple[str, str]:
    archive, comma, script = names.partition(",")
    if "ark" not in options or options.index("scp") < options.index("ark") or not comma:
        raise InputError(f"{wspecifier}: an scp file is written with its archive, as ark,scp:A.ark,A.scp.")
    if not is_file_name(archive) or archive.endswith((".gz", ".xz")):
        raise InputError(f"{wspecifier}: an scp file can only point into a plain file, not a pipe or gzip.")
    if Path(archive).resolve() == Path(script).resolve():
        raise InputError(f"{wspecifier}: the archive and the scp file need different names.")
    return archive, script


@contextmanager
def write_table(wspecifier: str, codec: Codec[T], settings: Settings | None = None) -> Iterator[Writer[T]]:
    """Give `write(key, value)` for `ark:`, `ark,t:`, `ark,scp:` or `npz:`. A file appears whole.

    `settings` are recorded beside it, as they stand when the block ends.
    """
    options, name = _parse(wspecifier, _WRITE_OPTIONS, codec)
    if "npz" in options:
        from pyhwr.formats.npz import write_npz

        assert codec.from_array
        with write_npz(name, codec.from_array) as write_array:
            yield write_array
        record_settings(name, settings)
        return
    binary, flush = "t" not in options, "f" in options
    with ExitStack() as stack:
        script = None
        if "scp" in options:
            name, script_name = _archive_and_script(wspecifier, options, name)
            script = stack.enter_context(open_output(script_name, replaces=Replaces.ANY_FILE))  # appears last
        archive = stack.enter_context(open_output(name, replaces=Replaces.ANY_FILE))

        unannounced = is_heard(name)

        def write(key: str, value: T) -> None:
            nonlocal unannounced
            if unannounced and settings:
                announce(encode_key(key), settings)
            unannounced = False
            archive.write(encode_key(key) + b" ")
            if script is not None:
                script.write(f"{key} {name}:{archive.tell()}\n".encode(errors="surrogateescape"))
            try:
                codec.write(archive, value, binary)
            except InputError as error:
                raise InputError(f"{wspecifier}, key {key}: {error}") from None
            if flush:
                archive.flush()

        yield write
        if script is not None:
            check_output(script_name, Replaces.ANY_FILE)  # it may have been read by now
    record_settings(name, settings)


def write_optional(wspecifier: str | None, codec: Codec[T]) -> AbstractContextManager[Writer[T]]:
    """`write_table`, where None or Kaldi's empty string stands for an unwanted output."""
    return write_table(wspecifier, codec) if wspecifier else nullcontext(lambda key, value: None)


class Lookup(Generic[T]):
    """Finds keys in a streamed table. Entries that it reads past wait in memory: none if the orders agree."""

    def __init__(self, entries: Iterator[tuple[str, T]]) -> None:
        self._entries = entries
        self._waiting: dict[str, T] = {}

    def find(self, key: str, keep: bool = False) -> T | None:
        """The value of `key`. Unless it is to `keep` it, it can be found only once."""
        while key not in self._waiting and (entry := next(self._entries, None)):
            self._waiting[entry[0]] = entry[1]
        return self._waiting.get(key) if keep else self._waiting.pop(key, None)

    def unused_keys(self) -> list[str]:
        return [*self._waiting, *(key for key, _ in self._entries)]


def finder(rspecifier: str, codec: Codec[T]) -> Callable[[str], T | None]:
    """A function that finds a key's value, once. An scp file is read at random, and runs no commands."""
    options, name = _parse(rspecifier, _READ_OPTIONS, codec)
    if "scp" not in options:
        return Lookup(read_table(rspecifier, codec)).find
    entries = dict(_key_and_entry(*line) for _, *line in split_keyed(text_blocks(name)))

    def find(key: str) -> T | None:
        with _ObjectReader(codec, allow_pipes=False) as objects, naming(f"{name}, key {key}"):
            return objects.read(entries[key]) if key in entries else None

    return find
