"""Copying and converting tables of arrays, as Kaldi's programs do. NumPy is loaded only if needed."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, TypeVar

from pyhwr.base.errors import InputError
from pyhwr.formats.conventions import conventions
from pyhwr.formats.keyed import line_writer
from pyhwr.formats.scalars import INTEGER
from pyhwr.formats.settings import Settings, processed_settings, read_settings
from pyhwr.formats.streams import open_output
from pyhwr.formats.tables import Codec, Writer, is_specifier, read_object, read_table, write_table
from pyhwr.formats.tally import not_empty
from pyhwr.formats.verbatim import verbatim_matrix

if TYPE_CHECKING:
    import numpy as np

T = TypeVar("T")

log = logging.getLogger(__name__)


def write_all(
    entries: Iterable[tuple[str, T]], source: str, target: str, codec: Codec[T], settings: Settings
) -> None:
    count = 0
    with write_table(target, codec, settings) as write:
        for key, value in not_empty(entries, source):
            write(key, value)
            count += 1
    log.info("Wrote %d %s.", count, "entry" if count == 1 else "entries")


def write_object(wxfilename: str, codec: Codec[T], value: T, binary: bool) -> None:
    with open_output(wxfilename) as stream:
        codec.write(stream, value, binary)


def copy(
    source: str,
    reader: Codec[T],
    target: str,
    writer: Codec[T],
    binary: bool,
    change: Callable[[T], T] | None = None,
) -> None:
    """A table, or between plain file names one object."""
    if not (is_specifier(source) or is_specifier(target)):
        value = read_object(source, reader)
        write_object(target, writer, change(value) if change else value, binary)
        return
    entries = read_table(source, reader)
    changed = ((key, change(value)) for key, value in entries) if change else entries
    write_all(changed, source, target, writer, read_settings(source))


def _count_writer(target: str) -> AbstractContextManager[Writer[int]]:
    return write_table(target, INTEGER) if conventions().counts_are_tables else line_writer(target)


def _general_matrix(method: int = 0) -> "Codec[np.ndarray]":
    from pyhwr.formats.codecs import matrix_codec

    return matrix_codec(method)


def copy_matrices(
    source: str,
    target: str,
    method: int = 0,
    htk_in: bool = False,
    lengths: str | None = None,
    binary: bool = True,
) -> None:
    """`method` is Kaldi's compression method, or 0. `lengths` gets each matrix's number of rows."""
    kinds = {*source.partition(":")[0].split(","), *target.partition(":")[0].split(",")}
    if not (method or htk_in or lengths or kinds & {"npz", "npy"}):
        codec = verbatim_matrix(_general_matrix)
        copy(source, codec, target, codec, binary)
        return
    from pyhwr.formats.htk_parameters import HTK_MATRIX

    if method and target.startswith("npz:"):
        raise InputError("--compress=true is for Kaldi's archives, which npz: is not.")
    writer = _general_matrix(method)
    reader = HTK_MATRIX if htk_in else writer
    if not lengths:
        copy(source, reader, target, writer, binary)
        return

    def counted(write_length: Writer[int]) -> Iterator[tuple[str, Any]]:
        for key, matrix in read_table(source, reader):
            write_length(key, len(matrix))
            yield key, matrix

    with _count_writer(lengths) as write:
        write_all(counted(write), source, target, writer, read_settings(source))


def copy_vectors(source: str, target: str, scale: float, length: int, binary: bool) -> None:
    """Each is scaled, and cut or padded with zeros to `length` unless that is negative."""
    import numpy as np

    from pyhwr.formats.codecs import vector_codec

    def change(vector: np.ndarray) -> np.ndarray:
        if length >= 0:
            vector = np.pad(vector[:length], (0, max(length - len(vector), 0)))
        return vector * scale

    copy(source, vector_codec(), target, vector_codec(), binary, change)


def read_matrices(source: str) -> "Iterator[tuple[str, np.ndarray]]":
    return read_table(source, _general_matrix())


def write_lengths(source: str, target: str | None) -> None:
    """Each matrix's number of rows, or with no `target` their sum."""
    lengths = ((key, len(matrix)) for key, matrix in read_matrices(source))
    if target is None:
        print(sum(length for _, length in lengths))
        return
    with _count_writer(target) as write:
        for key, length in lengths:
            write(key, length)


def write_widths(source: str, target: str) -> None:
    """Each matrix's number of columns to a table, or to a plain file that of the first which has any."""
    widths = ((key, matrix.shape[1]) for key, matrix in not_empty(read_matrices(source), source))
    if is_specifier(target):
        with _count_writer(target) as write:
            for key, width in widths:
                write(key, width)
        return
    width = -1
    for _, width in widths:
        if width:
            break
    if width < 0:
        raise InputError(f"{source}: gave no entries.")
    with open_output(target) as stream:
        stream.write(f"{width}\n".encode())


def select(selection: str, source: str, target: str) -> None:
    from pyhwr.formats.columns import select_columns

    selected = select_columns(read_matrices(source), selection)
    write_all(selected, source, target, _general_matrix(), processed_settings(source))


def paste(sources: Sequence[str], target: str, tolerance: int, binary: bool) -> None:
    """Tables, or between plain file names single matrices."""
    from pyhwr.formats.columns import paste_columns

    if len(sources) < 2:
        raise InputError("give at least two tables to read, and then one to write.")
    codec, names = _general_matrix(), " with ".join(sources)
    if any(map(is_specifier, [*sources, target])):
        pasted = paste_columns([read_matrices(source) for source in sources], tolerance)
        write_all(pasted, names, target, codec, processed_settings(sources[0]))
        return
    alone = [iter([(target, read_object(source, codec))]) for source in sources]
    [(_, matrix)] = not_empty(paste_columns(alone, tolerance), names)
    write_object(target, codec, matrix, binary)
