"""Text files of `key rest-of-line`: `text`, `utt2spk`, scp files and symbol tables."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.files import WHITE_SPACE, split_fields
from pyhwr.base.outputs import Replaces
from pyhwr.formats.conventions import conventions
from pyhwr.formats.streams import as_bytes, open_output, read_input_text

MAX_KEY_BYTES = 4096
MAX_UNUSED_IDS = 2**20
_ARK_PREFIX = re.compile(r"^(?:[a-z]{1,2},)*ark(?:,[a-z]{1,3})*:")
_OTHER_TABLE = re.compile(r"([a-z]+,)*(scp|npz)(,[a-z]+)*:")
_KEY = re.compile(r"[^\x00-\x20\x7f]+")


def text_file_name(specifier: Path | str) -> Path | str:
    if isinstance(specifier, Path):
        return specifier
    if _OTHER_TABLE.match(specifier):
        raise InputError(f"{specifier}: only lines of text fit here. Give a file name or ark,t:FILE.")
    return _ARK_PREFIX.sub("", specifier)


def encode_key(key: str) -> bytes:
    """A key as it is written. What could not be read back is refused."""
    encoded = key.encode() if key.isascii() else as_bytes(key)
    if not _KEY.fullmatch(key) or len(encoded) > MAX_KEY_BYTES:
        raise InputError(
            f"{key[:60]!r} cannot be a key, which has 1 to {MAX_KEY_BYTES} bytes and no spaces or control "
            "characters. Rename it."
        )
    return encoded


def keyed_lines(rxfilename: Path | str) -> Iterator[tuple[int, str, str]]:
    """The number, key and rest of each line that is not empty."""
    yield from split_keyed([read_input_text(rxfilename)])


def split_keyed(blocks: Iterable[str]) -> Iterator[tuple[int, str, str]]:
    """`keyed_lines` of a text that comes in pieces of whole lines."""
    marks = "" if conventions().text_is_bytes else "\ufeff"  # files that `cat` joined have them inside
    lines = (line for block in blocks for line in block.removesuffix("\n").split("\n"))
    for number, line in enumerate(lines, 1):
        if fields := split_fields(line.lstrip(marks), 1):
            yield number, fields[0], fields[1].rstrip(WHITE_SPACE) if len(fields) > 1 else ""


def read_keyed(rspecifier: Path | str) -> dict[str, str]:
    """Each key with the rest of its line, in the order of the file. `ark:` in front is optional."""
    name = text_file_name(rspecifier)
    return by_key(keyed_lines(name), name)


def by_key(lines: Iterable[tuple[int, str, str]], name: object) -> dict[str, str]:
    entries: dict[str, str] = {}
    for number, key, rest in lines:
        if key in entries:
            raise InputError(f"{name}, line {number}: the key {key} occurs twice. Keep one line for it.")
        entries[key] = rest
    return entries


@contextmanager
def line_writer(wspecifier: Path | str) -> Iterator[Callable[[str, object], None]]:
    """Give `write(key, value)`, for `key value` lines."""
    name = text_file_name(wspecifier)
    with open_output(
        name, replaces=Replaces.EARLIER_OUTPUT if name == wspecifier else Replaces.ANY_FILE
    ) as stream:

        def write(key: str, value: object) -> None:
            rest = str(value)
            if "\n" in rest or "\r" in rest:
                raise InputError(f"{wspecifier}: the value of {key} holds a line break. Remove it.")
            stream.write(encode_key(key) + as_bytes(f" {rest}\n" if rest else "\n"))

        yield write


def write_lines(wspecifier: Path | str, entries: Iterable[tuple[str, object]]) -> None:
    """Write `key value` lines in the order given."""
    with line_writer(wspecifier) as write:
        for key, value in entries:
            write(key, value)


def write_keyed(wspecifier: Path | str, mapping: Mapping[str, object]) -> None:
    """Write `key value` lines, sorted by bytes (which for UTF-8 is the order of code points)."""
    write_lines(wspecifier, ((key, mapping[key]) for key in sorted(mapping)))


def read_symbols(path: Path | str) -> list[str]:
    """The symbols of a table such as `words.txt`, indexed by id. An id that it leaves out holds ""."""
    symbols: dict[int, str] = {}
    for number, symbol, rest in keyed_lines(path):
        if not re.fullmatch("[0-9]{1,10}", rest):
            line = f"{symbol} {rest}"
            raise InputError(f"{path}, line {number}: expected a symbol and its id, found {line[:60]!r}.")
        if symbols.setdefault(int(rest), symbol) != symbol:
            raise InputError(f"{path}, line {number}: {symbol} and {symbols[int(rest)]} share the id {rest}.")
    if not symbols:
        raise InputError(f"{path}: holds no symbols.")
    if max(symbols) > len(symbols) + MAX_UNUSED_IDS:
        raise InputError(
            f"{path}: leaves more than {MAX_UNUSED_IDS:,} ids unused. Number its symbols from 0."
        )
    table = [""] * (max(symbols) + 1)
    for index, symbol in symbols.items():
        table[index] = symbol
    return table


def write_symbols(path: Path | str, words: Iterable[str]) -> None:
    """The inverse of `read_symbols`."""
    write_lines(path, ((word, index) for index, word in enumerate(words) if word))
