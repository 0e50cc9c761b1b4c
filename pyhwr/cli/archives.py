"""Commands that copy, convert and inspect Kaldi's tables."""

from typing import Annotated

import typer

from pyhwr.formats import copying
from pyhwr.formats.fields import ids_to_symbols, symbols_to_ids
from pyhwr.formats.tally import not_empty

app = typer.Typer()

Source = Annotated[str, typer.Argument(metavar="RSPECIFIER", help="ark:FILE, scp:FILE, npz:FILE, ark:- …")]
Target = Annotated[
    str, typer.Argument(metavar="WSPECIFIER", help="ark:FILE, ark,t:-, ark,scp:ARK,SCP, npz:FILE …")
]
Binary = Annotated[bool, typer.Option(help="The form of a single object, copied between plain file names.")]
Symbols = Annotated[str, typer.Argument(metavar="WORDS", help="A symbol table, such as words.txt.")]
Lines = Annotated[str, typer.Argument(metavar="INPUT", help="A text file; standard input by default.")]
Fields = Annotated[str, typer.Option("-f", help="The fields to replace, counted from 1: 5, 2- or 2-4.")]
_METHODS = (
    "1: 2, or 3 up to eight rows. 2: CM. 3: CM2. 4: CM2 for int16. 5: CM3. 6: CM3 for uint8. "
    "7: CM3 for 0 to 1."
)


@app.command()
def copy_feats(
    source: Source,
    target: Target,
    compress: Annotated[bool, typer.Option(help="Write Kaldi's lossy compressed matrices.")] = False,
    compression_method: Annotated[int, typer.Option(min=1, max=7, help=_METHODS)] = 1,
    htk_in: Annotated[bool, typer.Option(help="The matrices are HTK parameter files.")] = False,
    write_num_frames: Annotated[str | None, typer.Option(help="A table for each matrix's length.")] = None,
    binary: Binary = True,
) -> None:
    """Copy matrices between binary, text, compressed, HTK and NumPy forms."""
    copying.copy_matrices(source, target, compression_method * compress, htk_in, write_num_frames, binary)


@app.command()
def copy_vector(
    source: Source,
    target: Target,
    scale: Annotated[float, typer.Option(help="Multiplies every value.")] = 1.0,
    change_dim: Annotated[int, typer.Option(max=2**28, help="Cut, or pad with zeros, to this length.")] = -1,
    binary: Binary = True,
) -> None:
    """Copy vectors of floats between binary, text and NumPy forms."""
    copying.copy_vectors(source, target, scale, change_dim, binary)


@app.command()
def copy_int_vector(source: Source, target: Target, binary: Binary = True) -> None:
    """Copy alignments and other lists of integers between binary, text and NumPy forms."""
    from pyhwr.formats.codecs import INT_VECTOR

    copying.copy(source, INT_VECTOR, target, INT_VECTOR, binary)


@app.command()
def feat_info(source: Source) -> None:
    """Summarise a table of matrices: sizes, NaN, and each column's range, mean and deviation."""
    from pyhwr.formats.columns import summarize

    print("\n".join(summarize(not_empty(copying.read_matrices(source), source))))


@app.command()
def feat_to_dim(
    source: Source,
    target: Annotated[str, typer.Argument(help="A wspecifier, or a file for the first matrix alone.")] = "-",
) -> None:
    """Print the number of columns."""
    copying.write_widths(source, target)


@app.command()
def feat_to_len(
    source: Source,
    target: Annotated[str | None, typer.Argument(help="A wspecifier. Without it, prints the sum.")] = None,
) -> None:
    """Print the number of rows."""
    copying.write_lengths(source, target)


@app.command()
def select_feats(
    columns: Annotated[str, typer.Argument(help="Such as 0,5-7,3: counted from 0, both ends included.")],
    source: Source,
    target: Target,
) -> None:
    """Keep some columns of every matrix, in the order given."""
    copying.select(columns, source, target)


@app.command()
def paste_feats(
    sources: Annotated[list[str], typer.Argument(metavar="RSPECIFIER...", help="Two or more tables.")],
    target: Target,
    length_tolerance: Annotated[
        int, typer.Option(min=0, help="Cut to the shortest if lengths differ by at most this; else skip.")
    ] = 0,
    binary: Binary = True,
) -> None:
    """Join the matrices of each key side by side."""
    copying.paste(sources, target, length_tolerance, binary)


@app.command()
def int2sym(words: Symbols, source: Lines = "-", fields: Fields = "1-") -> None:
    """Replace ids with their symbols."""
    for line in ids_to_symbols(words, source, fields):
        print(line)


@app.command()
def sym2int(
    words: Symbols,
    source: Lines = "-",
    fields: Fields = "1-",
    map_oov: Annotated[str | None, typer.Option(help="The symbol or id for what the table lacks.")] = None,
) -> None:
    """Replace symbols with their ids."""
    for line in symbols_to_ids(words, source, fields, map_oov):
        print(line)
