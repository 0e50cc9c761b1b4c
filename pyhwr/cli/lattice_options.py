"""What the lattice commands share: their options, and reading and writing in pyhwr's or Kaldi's way."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.kaldi_names import as_kaldi
from pyhwr.cli.lines import each_line

if TYPE_CHECKING:
    import numpy as np

    from pyhwr.lattice.tables import Entry

T = TypeVar("T")


def not_nan(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("nan is not a number.")
    return value


Lattices = Annotated[
    str, typer.Argument(help="Lattices to read: ark:FILE, scp:FILE, slf:FILE or slf:FOLDER.")
]
Output = Annotated[str, typer.Argument(help="Where to write: ark:, ark,t:, slf:, fst:, svg: or png:.")]
Transcripts = Annotated[str | None, typer.Argument(help="Where to write the words, or their ids.")]
Words = Annotated[Path | None, typer.Option(help="The words.txt that gives word ids their words.")]
Acoustic = Annotated[
    float | None, typer.Option(help="The weight of acoustic costs.", show_default="an SLF header's, or 1")
]
Inverse = Annotated[float | None, typer.Option(help="One over --acoustic-scale, in its place.")]
Lm = Annotated[
    float | None, typer.Option(help="The weight of graph costs.", show_default="an SLF header's, or 1")
]
Penalty = Annotated[
    float | None, typer.Option(help="A cost for each word.", show_default="an SLF header's, or 0")
]
Compact = Annotated[bool, typer.Option(help="With false, write Kaldi's state-level form: an arc per frame.")]
FrameShift = Annotated[float, typer.Option(min=1e-7, max=1e3, callback=not_nan, help="Seconds per frame.")]
Detokenize = Annotated[bool, typer.Option(help="Join pyhwr's tokens as a person would type them.")]


def require_words(lattices: str, table: Path | None) -> None:
    if not (table or lattices.startswith("slf:")):
        raise InputError(
            "Kaldi's lattices hold word ids, and an LM needs words. Give --word-symbol-table=FILE."
        )


def either_scale(acoustic: float | None, inverse: float | None) -> float | None:
    """The acoustic scale, from `--acoustic-scale` or `--inv-acoustic-scale`."""
    if inverse is None or (inverse == 1 and acoustic is not None):
        return acoustic
    if acoustic not in (None, 1) or inverse == 0:
        raise InputError("give --acoustic-scale or an --inv-acoustic-scale other than 0, not both.")
    return 1 / inverse


def given_scales(acoustic: float | None, lm: float | None, penalty: float | None) -> dict[str, float]:
    """The fields of `Scales` that the command line sets."""
    options = {"acoustic": acoustic, "lm": lm, "word_penalty": penalty}
    return {name: value for name, value in options.items() if value is not None}


def entries(
    lattices: str,
    table: Path | None,
    acoustic: float | None = None,
    lm: float | None = None,
    penalty: float | None = None,
    *,
    keep_empty: bool = False,
    keep_form: bool = False,
) -> Iterator["Entry"]:
    """The lattices, with the scales that were given in place of their own.

    The last two options apply under Kaldi's names, for the programs that pass such lattices on.
    """
    from pyhwr.formats.keyed import read_symbols
    from pyhwr.lattice.settings import read_recorded
    from pyhwr.lattice.tables import own_scales, read_entries

    given, kaldi = given_scales(acoustic, lm, penalty), as_kaldi()
    words = read_symbols(table) if table else None
    recorded = None if kaldi else read_recorded(lattices)
    if recorded and recorded.scales is None and acoustic is None:
        own_scales(lattices)
    entry = own = wanted = None
    for entry in read_entries(lattices, words, kaldi, kaldi and keep_empty, kaldi and keep_form, recorded):
        if entry.scales is not own:
            own, wanted = entry.scales, replace(entry.scales, **given) if given else None
        yield entry._replace(scales=wanted) if wanted else entry
    if entry is None:
        raise InputError(f"{lattices}: holds no lattices that can be used.")


def as_probabilities(found: Iterator["Entry"], lm_scale: float | None) -> Iterator["Entry"]:
    """An SLF header's scales rank paths well, but must be divided by its LM weight to give posteriors."""
    for entry in found:
        yield entry._replace(scales=entry.scales.per_unit_of_lm()) if lm_scale is None else entry


def each_entry(
    found: Iterator["Entry"], work: Callable[["Entry"], T], source: str
) -> Iterator[tuple["Entry", T]]:
    """Each entry with `work(entry)`. Where that fails, the entry is named, skipped and counted."""
    keyed = ((entry.key, entry) for entry in found)
    return (result for _, result in each_line(keyed, lambda _, entry: (entry, work(entry)), source))


def lattice_writer(output: str, compact: bool = True) -> AbstractContextManager[Callable[["Entry"], None]]:
    from pyhwr.lattice.kaldi import lattice_codec
    from pyhwr.lattice.tables import is_kaldi_table, write_entries

    if not (compact or is_kaldi_table(output)):
        raise InputError("--write-compact=false is for Kaldi's tables, such as ark:FILE.")
    return write_entries(output, lattice_codec(compact, brief=as_kaldi()))


@contextmanager
def transcript_writer(
    wspecifier: str | None, lattices: str, table: Path | None, detokenize: bool = False
) -> Iterator[Callable[["Entry", "np.ndarray"], None]]:
    """Give `write(entry, word ids)`. Known words replace the ids, but under Kaldi's names go to the log."""
    from pyhwr.base.files import split_fields
    from pyhwr.formats.codecs import INT_VECTOR, TOKENS
    from pyhwr.formats.tables import write_optional

    has_words = lattices.startswith("slf:") or (table is not None and not as_kaldi())
    if detokenize and not has_words:
        raise InputError("--detokenize needs words. Give --word-symbol-table=FILE.")
    if has_words:
        with write_optional(wspecifier, TOKENS) as write_words:
            if detokenize:
                from pyhwr.lm.tokens import detokenize as joined

                yield lambda entry, ids: write_words(
                    entry.key, split_fields(joined(entry.transcript_of(ids)))
                )
            else:
                yield lambda entry, ids: write_words(entry.key, entry.transcript_of(ids))
        return
    with write_optional(wspecifier, INT_VECTOR) as write_ids:

        def write(entry: "Entry", ids: "np.ndarray") -> None:
            write_ids(entry.key, ids)
            if table:
                print(" ".join([entry.key, *entry.labels(ids), ""]), file=sys.stderr)

        yield write
