"""`pyhwr.read_table` and `pyhwr.TableWriter`: Kaldi's tables from Python."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from contextvars import copy_context
from itertools import chain
from os import PathLike, fspath
from pathlib import Path
from types import TracebackType
from typing import Any, BinaryIO, Literal

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.features.frontend import FrontEnd, parse_frontend
from pyhwr.formats import tables
from pyhwr.formats.codecs import INT_VECTOR, MATRIX, TOKENS, VECTOR, matrix_codec, read_any
from pyhwr.formats.keyed import read_symbols
from pyhwr.formats.scalars import FLOAT
from pyhwr.formats.settings import read_settings
from pyhwr.formats.streams import Input, is_file_name
from pyhwr.formats.tables import Codec, naming
from pyhwr.lattice.build import Stored
from pyhwr.lattice.kaldi import LATTICE
from pyhwr.lattice.kaldi_binary import MAGIC
from pyhwr.lattice.lattice import Scales
from pyhwr.lattice.public import Lattice
from pyhwr.lattice.settings import Recorded, Recorder, read_recorded
from pyhwr.lattice.tables import is_kaldi_table, read_entries, write_entries

Kind = Literal["matrix", "vector", "integers", "tokens", "number", "lattice"]

_CODECS: dict[str, Codec[Any]] = {
    "matrix": MATRIX,
    "vector": VECTOR,
    "integers": INT_VECTOR,
    "tokens": TOKENS,
    "number": FLOAT,
    "lattice": LATTICE,
}
# After the key's line: lines of integers, up to an empty line, an arc with a weight or the end of the buffer.
_TEXT_LATTICE = re.compile(rb"[ \t\r]*\n(?:\d[\d \t\r]*\n)*(?:[ \t\r]*\n|\d+[ \t][^\n]*,|\d[\d \t\r]*\n?\Z)")


def _specifier(table: str | PathLike[str]) -> str:
    """A path needs no prefix, since its suffix tells the kind."""
    if isinstance(table, str):
        return table
    if not is_file_name(name := fspath(table)):
        raise InputError(f"{name}: this path would be taken for a pipe. Rename the file.")
    suffix = Path(name.removesuffix(".gz").removesuffix(".xz")).suffix[1:].lower()
    return f"{suffix if suffix in ('scp', 'npz', 'npy', 'slf') else 'ark'}:{name}"


def _as_array(value: Any) -> np.ndarray:
    try:
        array = np.asarray(value)
    except (ValueError, TypeError, RuntimeError) as error:  # such as a tensor that still needs detach()
        raise InputError(f"the value cannot be made an array: {error}") from None
    if array.dtype.kind not in "biuf" or array.ndim > 2:
        raise InputError(
            f"expected a number, a vector or a matrix, found {array.dtype} of shape {array.shape}."
        )
    return array


def _kind_of(array: np.ndarray) -> str:
    return ("number", "vector" if array.dtype.kind == "f" else "integers", "matrix")[array.ndim]


def _codec_by_content() -> Codec[Any]:
    """The first entry that shows its kind decides how the rest are read."""
    known: Codec[Any] | None = None

    def read(stream: Input) -> Any:
        nonlocal known
        if known is None and ((ahead := stream.peek(1))[:1] == MAGIC[:1] or _TEXT_LATTICE.match(ahead)):
            known = LATTICE
        if known is not None:
            return known.read(stream)
        known, value = read_any(stream)
        return value

    def read_buffered(stream: Input) -> list[tuple[str, Any]]:
        return known.read_buffered(stream) if known and known.read_buffered else []

    def crop(value: Any, ranges: str) -> Any:
        if known not in (MATRIX, VECTOR, None):
            raise InputError("only a matrix or a vector takes a range.")
        assert MATRIX.crop
        return MATRIX.crop(value, ranges)

    return Codec("table entry", read, MATRIX.write, crop, _as_array, read_buffered)


def read_table(
    rspecifier: str | PathLike[str],
    kind: Kind | None = None,
    *,
    words: str | PathLike[str] | Sequence[str] | None = None,
) -> Iterator[tuple[str, Any]]:
    """Stream the keys and values of a table. Memory does not grow with its size.

    A matrix or a vector is a float array, and an alignment an int32 array. A line of text is a list of
    strings, and a lattice is a `Lattice`. `dict(read_table(...))` loads a whole table.

    Args:
        rspecifier: Such as `ark:feats.ark`, `scp:feats.scp`, `npz:scores.npz`, `npy:folder`,
            `slf:folder` or `ark:gunzip -c lat.*.gz|`. A `Path` needs no prefix.
        kind: What the table holds. The first entry usually tells; single numbers need `"number"`.
        words: For lattices, a `words.txt` or the words by id. Those that pyhwr wrote know their own.
    """
    specifier = _specifier(rspecifier)
    if kind is not None and kind not in _CODECS:
        raise InputError(f"{kind!r} is not one of the kinds {', '.join(_CODECS)}.")
    symbols = read_symbols(Path(words)) if isinstance(words, str | PathLike) else words
    if specifier.startswith("slf:"):
        return ((entry.key, Lattice._of(entry)) for entry in read_entries(specifier, symbols))
    return _with_lattices(
        tables.read_table(specifier, _CODECS[kind] if kind else _codec_by_content()), specifier, symbols
    )


def _with_lattices(
    entries: Iterator[tuple[str, Any]], specifier: str, symbols: Sequence[str] | None
) -> Iterator[tuple[str, Any]]:
    for key, value in entries:
        if not isinstance(value, Stored):
            yield key, value
            continue
        if (recorded := read_recorded(specifier)) and recorded.scales is None:
            raise InputError(f"{specifier}: its archives have different scales. Read them one by one.")
        if recorded and symbols is None:
            symbols = recorded.symbols()
        for entry in read_entries(
            specifier, symbols, recorded=recorded, stored=chain([(key, value)], entries)
        ):
            yield entry.key, Lattice._of(entry)


class TableWriter:
    """Writes a table, entry by entry. Use it in a `with` block, or call `close`.

    The table appears whole when the writer closes. After an error there is none, and an older file of that
    name stays. Values are of one kind: arrays or anything that converts to one, lattices, or lines of text.

    Args:
        wspecifier: Such as `ark:feats.ark`, `ark,t:-`, `ark,scp:feats.ark,feats.scp` or `npz:feats.npz`;
            for lattices also `slf:`, `fst:`, `svg:` and `png:`. A `Path` needs no prefix.
        compress: Write matrices in Kaldi's lossy form, with a byte for each value.
        frontend: The front end that made these features, so that a model with another one refuses them.
        like: A table of which this one is a copy or a subset, and whose settings it keeps.
    """

    def __init__(
        self,
        wspecifier: str | PathLike[str],
        *,
        compress: bool = False,
        frontend: str | FrontEnd | None = None,
        like: str | PathLike[str] | None = None,
    ) -> None:
        self._name, self._kind, self._is_open = _specifier(wspecifier), "", True
        if compress and "ark" not in self._name.partition(":")[0].split(","):
            raise InputError(f"{self._name}: only Kaldi's archives hold compressed matrices.")
        self._codecs = _CODECS | {"matrix": matrix_codec(int(compress))}
        self._recorder = Recorder()
        if like is not None:
            self._recorder.settings.update(read_settings(_specifier(like)))
        if frontend is not None:
            chosen = parse_frontend(frontend) if isinstance(frontend, str) else frontend
            self._recorder.settings.update(frontend=chosen.to_dict())
        # A folder's files are held back until the end, which must not delay the caller's other outputs.
        self._context, self._stack = copy_context(), ExitStack()
        self._write = self._context.run(self._open)

    def _open(self) -> Callable[[str, Any], None]:
        if not is_kaldi_table(self._name):
            write_entry = self._stack.enter_context(write_entries(self._name))
            return lambda key, lattice: write_entry(lattice._entry._replace(key=key))
        codec = Codec("table entry", MATRIX.read, self._encode, from_array=_as_array)
        write = self._stack.enter_context(tables.write_table(self._name, codec, self._recorder.settings))
        return lambda key, value: write(
            key, self._stored(key, value) if isinstance(value, Lattice) else value
        )

    def _encode(self, stream: BinaryIO, value: Any, binary: bool) -> None:
        self._codecs[self._kind].write(stream, value, binary)

    def _stored(self, key: str, lattice: Lattice) -> Stored:
        entry = lattice._entry
        if entry.recorded is None and entry.words is None and entry.scales == Scales():
            return Stored(entry.lattice)
        source = entry.recorded or Recorded(entry.scales, {}, {}, {})
        return Stored(self._recorder.add(key, entry.lattice, entry.words, entry.scales, source))

    def _checked(self, value: Any) -> Any:
        if isinstance(value, Lattice):
            kind = "lattice"
        elif isinstance(value, str):
            kind, value = "tokens", split_fields(value)
        elif isinstance(value, list | tuple) and value and all(isinstance(item, str) for item in value):
            kind = "tokens"
        elif isinstance(value, list | tuple) and not value:  # it could be of any kind
            if self._kind in ("", "tokens"):
                self._kind = self._kind or "tokens"
                return []
            kind, value = self._kind, np.zeros((0, 0) if self._kind == "matrix" else 0, np.float32)
        else:
            kind = _kind_of(value := _as_array(value))
        if kind != "lattice" and not is_kaldi_table(self._name):
            raise InputError("this form holds only lattices.")
        if self._kind not in ("", kind) and (self._kind, kind) != ("vector", "integers"):
            raise InputError(
                f"a table holds one kind of value. This is of the kind {kind}, after {self._kind}."
            )
        self._kind = self._kind or kind
        return value

    def write(self, key: str, value: Any) -> None:
        """Add an entry. A key has no spaces. `writer[key] = value` does the same."""
        if not self._is_open:
            raise InputError(f"{self._name}: the writer is closed, or has failed.")
        try:
            with naming(f"{self._name}, key {key}"):
                if not isinstance(key, str):
                    raise InputError("a key is a string.")
                value = self._checked(value)
            self._context.run(self._write, key, value)
        except BaseException:
            self.__exit__(*sys.exc_info())
            raise

    __setitem__ = write

    def close(self) -> None:
        """Finish the table."""
        self.__exit__(None, None, None)

    def __enter__(self) -> "TableWriter":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._is_open = False
        self._context.run(self._stack.__exit__, kind, error, traceback)
