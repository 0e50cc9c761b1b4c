"""Commands that copy, convert and inspect Kaldi's tables."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.kaldi_names import TEXT_DIGITS, as_kaldi
from pyhwr.formats.fields import map_fields, parse_fields
from pyhwr.formats.keyed import line_writer, read_symbols
from pyhwr.formats.scalars import INTEGER
from pyhwr.formats.settings import read_settings
from pyhwr.formats.streams import open_output
from pyhwr.formats.tables import Codec, Writer, is_specifier, read_object, read_table, write_table
from pyhwr.formats.verbatim import verbatim_matrix

if TYPE_CHECKING:
    import numpy as np

app = typer.Typer()
log = logging.getLogger(__name__)

T = TypeVar("T")
Source = Annotated[str, typer.Argument(metavar="RSPECIFIER", help="ark:FILE, scp:FILE, npz:FILE, ark:- …")]
Target = Annotated[
    str, typer.Argument(metavar="WSPECIFIER", help="ark:FILE, ark,t:-, ark,scp:ARK,SCP, npz:FILE …")
]
Binary = Annotated[bool, typer.Option(help="The form of a single object, copied between plain file names.")]
Symbols = Annotated[str, typer.Argument(metavar="WORDS", help="A symbol table, such as words.txt.")]
Lines = Annotated[str, typer.Argument(metavar="INPUT", help="A text file; standard input by default.")]
Fields = Annotated[str, typer.Option("-f", help="The fields to replace, counted from 1: 5, 2- or 2-4.")]


def not_empty(entries: Iterable[T], source: str) -> Iterator[T]:
    """As in Kaldi, a command that found nothing to work on has failed."""
    empty = True
    for entry in entries:
        empty = False
        yield entry
    if empty:
        raise InputError(f"{source}: gave no entries.")


def write_all(entries: Iterable[tuple[str, T]], source: str, target: str, codec: Codec[T]) -> None:
    count = 0
    with write_table(target, codec, read_settings(source)) as write:
        for key, value in not_empty(entries, source):
            write(key, value)
            count += 1
    log.info("Wrote %d %s.", count, "entry" if count == 1 else "entries")


def matrix_writer(method: int = 0) -> "Codec[np.ndarray]":
    """With a compression method, or 0 for none. Under Kaldi's names: float32, and its digits in text."""
    from pyhwr.formats.codecs import compressed_matrix, in_single_precision

    return (
        in_single_precision(compressed_matrix(method, TEXT_DIGITS))
        if as_kaldi()
        else compressed_matrix(method)
    )


def _write_counts(target: str, counts: Iterable[tuple[str, int]]) -> None:
    with _count_writer(target) as write:
        for key, count in counts:
            write(key, count)


def _count_writer(target: str) -> AbstractContextManager[Writer[int]]:
    """Lines of text, but under Kaldi's names a table in the form that `target` asks for."""
    return write_table(target, INTEGER) if as_kaldi() else line_writer(target)


def _counting_rows(
    entries: "Iterable[tuple[str, np.ndarray]]", write: Writer[int]
) -> "Iterator[tuple[str, np.ndarray]]":
    for key, matrix in entries:
        write(key, len(matrix))
        yield key, matrix


def _copy(source: str, reader: Codec[T], target: str, writer: Codec[T], binary: bool) -> None:
    if is_specifier(source) or is_specifier(target):
        write_all(read_table(source, reader), source, target, writer)
    else:
        value = read_object(source, reader)
        with open_output(target) as stream:
            writer.write(stream, value, binary)


@app.command()
def copy_feats(
    source: Source,
    target: Target,
    compress: Annotated[bool, typer.Option(help="Write Kaldi's lossy compressed matrices.")] = False,
    compression_method: Annotated[
        int,
        typer.Option(
            min=1,
            max=7,
            help="1: 2, or 3 up to eight rows. 2: CM. 3: CM2. 4: CM2 for int16. 5: CM3. 6: CM3 for uint8. "
            "7: CM3 for 0 to 1.",
        ),
    ] = 1,
    htk_in: Annotated[bool, typer.Option(help="The matrices are HTK parameter files.")] = False,
    write_num_frames: Annotated[
        str | None, typer.Option(help="Where to write each matrix's number of rows: ark,t:FILE.")
    ] = None,
    binary: Binary = True,
) -> None:
    """Copy matrices between binary, text, compressed, HTK and NumPy forms."""
    if not (
        compress or htk_in or write_num_frames or "npz" in source.partition(":")[0] + target.partition(":")[0]
    ):
        codec = verbatim_matrix(matrix_writer)
        _copy(source, codec, target, codec, binary)
        return
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.htk_parameters import HTK_MATRIX

    if compress and target.startswith("npz:"):
        raise InputError("--compress=true is for Kaldi's archives, which npz: is not.")
    reader, writer = HTK_MATRIX if htk_in else MATRIX, matrix_writer(compression_method if compress else 0)
    if write_num_frames:
        with _count_writer(write_num_frames) as write_length:
            write_all(_counting_rows(read_table(source, reader), write_length), source, target, writer)
    else:
        _copy(source, reader, target, writer, binary)


@app.command()
def copy_vector(source: Source, target: Target, binary: Binary = True) -> None:
    """Copy vectors of floats between binary, text and NumPy forms."""
    from pyhwr.formats.codecs import VECTOR, in_single_precision, rounded_vector

    _copy(
        source,
        VECTOR,
        target,
        in_single_precision(rounded_vector(TEXT_DIGITS)) if as_kaldi() else VECTOR,
        binary,
    )


@app.command()
def copy_int_vector(source: Source, target: Target, binary: Binary = True) -> None:
    """Copy alignments and other lists of integers between binary, text and NumPy forms."""
    from pyhwr.formats.codecs import INT_VECTOR

    _copy(source, INT_VECTOR, target, INT_VECTOR, binary)


@app.command()
def feat_info(source: Source) -> None:
    """Summarise a table of matrices: sizes, NaN, and each column's range, mean and deviation."""
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.columns import summarize

    print("\n".join(summarize(not_empty(read_table(source, MATRIX), source))))


@app.command()
def feat_to_dim(
    source: Source,
    target: Annotated[
        str, typer.Argument(help="A wspecifier for all keys, or a file name for the first matrix alone.")
    ] = "-",
) -> None:
    """Print the number of columns."""
    from pyhwr.formats.codecs import MATRIX

    widths = ((key, matrix.shape[1]) for key, matrix in not_empty(read_table(source, MATRIX), source))
    if is_specifier(target):
        _write_counts(target, widths)
    else:
        with open_output(target) as stream:
            stream.write(f"{next((width for _, width in widths if width), 0)}\n".encode())


@app.command()
def feat_to_len(
    source: Source,
    target: Annotated[
        str | None, typer.Argument(help="A wspecifier. Without it, the sum is printed.")
    ] = None,
) -> None:
    """Print the number of rows."""
    from pyhwr.formats.codecs import MATRIX

    lengths = ((key, len(matrix)) for key, matrix in read_table(source, MATRIX))
    if target is None:
        print(sum(length for _, length in lengths))
    else:
        _write_counts(target, lengths)


@app.command()
def select_feats(
    columns: Annotated[str, typer.Argument(help="Such as 0,5-7,3: counted from 0, both ends included.")],
    source: Source,
    target: Target,
) -> None:
    """Keep some columns of every matrix, in the order given."""
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.columns import select_columns

    write_all(select_columns(read_table(source, MATRIX), columns), source, target, matrix_writer())


@app.command()
def paste_feats(
    sources: Annotated[list[str], typer.Argument(metavar="RSPECIFIER...", help="Two or more tables.")],
    target: Target,
    length_tolerance: Annotated[
        int, typer.Option(min=0, help="Cut to the shortest if lengths differ by at most this; else skip.")
    ] = 0,
) -> None:
    """Join the matrices of each key side by side."""
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.columns import paste_columns

    if len(sources) < 2:
        raise InputError("give at least two tables to read, and then one to write.")
    pasted = paste_columns([read_table(source, MATRIX) for source in sources], length_tolerance)
    write_all(pasted, " with ".join(sources), target, matrix_writer())


@app.command()
def int2sym(words: Symbols, source: Lines = "-", fields: Fields = "1-") -> None:
    """Replace ids with their symbols."""
    symbols = {str(index): symbol for index, symbol in enumerate(read_symbols(words)) if symbol}
    cure = f"{words}. Check that it is the right table, and use -f 2- to pass over keys."
    for line in map_fields(source, parse_fields(fields), symbols, cure):
        print(line)


@app.command()
def sym2int(
    words: Symbols,
    source: Lines = "-",
    fields: Fields = "1-",
    map_oov: Annotated[str | None, typer.Option(help="The symbol or id for what the table lacks.")] = None,
) -> None:
    """Replace symbols with their ids."""
    ids = {symbol: str(index) for index, symbol in enumerate(read_symbols(words)) if symbol}
    default = None if map_oov is None else ids.get(map_oov, map_oov)
    if default is not None and default not in ids.values():
        raise InputError(f"--map-oov: {map_oov} is neither a symbol nor an id of {words}.")
    cure = f"{words}. Give --map-oov=SYMBOL, or use -f 2- to pass over keys."
    for line in map_fields(source, parse_fields(fields), ids, cure, default):
        print(line)
