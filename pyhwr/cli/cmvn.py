"""Commands that normalise features and add deltas, as Kaldi's do."""

import logging
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.cli.archives import Source, Target, matrix_writer, write_all
from pyhwr.cli.lines import each_line
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.streams import open_output
from pyhwr.formats.tables import Lookup, is_specifier, read_object, read_table, write_table

if TYPE_CHECKING:
    import numpy as np

app = typer.Typer()
log = logging.getLogger(__name__)

Entries = Iterator[tuple[str, "np.ndarray"]]


def _line_statistics(features: str, weights: str | None, wanted: dict[str, str] | None) -> Entries:
    from pyhwr.features.cmvn import cmvn_statistics
    from pyhwr.formats.codecs import MATRIX, VECTOR

    def count(_: str, line: tuple["np.ndarray", "np.ndarray | None"]) -> "np.ndarray":
        if not line[0].size or (weights and line[1] is None):
            raise InputError(f"{weights} has no entry for it." if line[0].size else "it has no frames.")
        return cmvn_statistics(*line)

    weighting = Lookup(read_table(weights, VECTOR) if weights else iter(()))
    lines = (
        (key, (matrix, weighting.find(key)))
        for key, matrix in read_table(features, MATRIX)
        if wanted is None or key in wanted
    )
    return each_line(lines, count, features)


def _pooled(lines: Entries, writer_of: dict[str, str]) -> dict[str, "np.ndarray"]:
    """The sums for each writer. Lines without one are pooled under the empty name."""
    totals: dict[str, np.ndarray] = {}
    for key, statistics in lines:
        total = totals.setdefault(writer_of.pop(key, ""), 0 * statistics)
        if total.shape != statistics.shape:
            raise InputError(f"key {key}: has {statistics.shape[1] - 1} columns, unlike the lines before it.")
        total += statistics
    return totals


@app.command()
def compute_cmvn_stats(
    features: Source,
    target: Annotated[
        str, typer.Argument(help="A wspecifier, or a file name for one matrix over all lines.")
    ],
    spk2utt: Annotated[str | None, typer.Option(help="Pool the lines of each writer in this table.")] = None,
    weights: Annotated[str | None, typer.Option(help="A table of vectors that weigh each frame.")] = None,
    binary: Annotated[bool, typer.Option(help="The form of a single matrix.")] = True,
) -> None:
    """Sum up features, for their means and variances: of each line, of each writer, or of all."""
    from pyhwr.formats.codecs import MATRIX

    if spk2utt and not is_specifier(target):
        raise InputError(f"--spk2utt gives a matrix for each writer, so write a table: ark:{target}")
    keys_of = read_keyed(spk2utt) if spk2utt else {}
    writer_of = {key: writer for writer, keys in keys_of.items() for key in split_fields(keys)}
    lines = _line_statistics(features, weights, writer_of if spk2utt else None)
    if not is_specifier(target):
        total = _pooled(lines, {})[""]
        with open_output(target) as stream:
            MATRIX.write(stream, total, binary)
        return
    if spk2utt:
        totals = _pooled(lines, writer_of)
        lines = ((writer, totals[writer]) for writer in keys_of if writer in totals)
        if writer_of:
            log.warning(
                "%d lines of %s are not counted, such as %s.", len(writer_of), spk2utt, min(writer_of)
            )
    with write_table(target, MATRIX) as write:
        for key, statistics in lines:
            write(key, statistics)


@app.command()
def apply_cmvn(
    statistics: Annotated[str, typer.Argument(help="From compute-cmvn-stats: a table, or one matrix.")],
    features: Source,
    target: Target,
    utt2spk: Annotated[str | None, typer.Option(help="The statistics are those of these writers.")] = None,
    norm_means: Annotated[bool, typer.Option(help="Subtract the mean.")] = True,
    norm_vars: Annotated[bool, typer.Option(help="Also divide by the deviation.")] = False,
    reverse: Annotated[bool, typer.Option(help="Give normalised features these statistics.")] = False,
    skip_dims: Annotated[str | None, typer.Option(help="Columns to leave as they are: 0:5.")] = None,
) -> None:
    """Normalise the mean of each column, and on request its variance."""
    from pyhwr.features import cmvn
    from pyhwr.formats.codecs import MATRIX

    if norm_vars and not norm_means:
        raise InputError("--norm-vars=true needs --norm-means=true.")
    if skip_dims and not re.fullmatch("[0-9]{1,9}(:[0-9]{1,9})*", skip_dims):
        raise InputError(f"--skip-dims takes columns such as 0:5, not {skip_dims!r}.")
    if not norm_means:
        write_all(read_table(features, MATRIX), features, target, matrix_writer())
        return
    if utt2spk and not is_specifier(statistics):
        raise InputError(f"--utt2spk needs a table of statistics, such as ark:{statistics}.")
    skipped = [int(column) for column in skip_dims.split(":")] if skip_dims else []
    shared = None if is_specifier(statistics) else read_object(statistics, MATRIX)
    table = Lookup(read_table(statistics, MATRIX) if shared is None else iter(()))
    writer_of = read_keyed(utt2spk) if utt2spk else None

    def statistics_of(key: str) -> "np.ndarray | None":
        if writer_of is None:
            return table.find(key) if shared is None else shared
        return table.find(writer_of[key], keep=True) if key in writer_of else None

    def normalize(_: str, line: tuple["np.ndarray", "np.ndarray | None"]) -> "np.ndarray":
        if line[1] is None:
            raise InputError(
                f"{statistics} has no entry for it{f', by way of {utt2spk}' if utt2spk else ''}."
            )
        return cmvn.apply_cmvn(line[0], line[1], norm_vars, reverse, skipped)

    lines = ((key, (matrix, statistics_of(key))) for key, matrix in read_table(features, MATRIX))
    with write_table(target, matrix_writer()) as write:
        for key, matrix in each_line(lines, normalize, features):
            write(key, matrix)


@app.command()
def add_deltas(
    features: Source,
    target: Target,
    delta_order: Annotated[int, typer.Option(min=0, max=10, help="2 adds slopes and their slopes.")] = 2,
    delta_window: Annotated[int, typer.Option(min=1, max=100, help="Frames on each side of a slope.")] = 2,
    truncate: Annotated[int, typer.Option(min=0, help="First keep only so many columns. 0 keeps all.")] = 0,
) -> None:
    """Append the slopes of each column over time."""
    from pyhwr.features.cmvn import with_deltas
    from pyhwr.formats.codecs import MATRIX

    def extend(_: str, matrix: "np.ndarray") -> "np.ndarray":
        if not matrix.size or truncate > matrix.shape[1]:
            raise InputError(f"it has {len(matrix)} frames of only {matrix.shape[1]} columns.")
        return with_deltas(matrix[:, : truncate or None], delta_order, delta_window)

    with write_table(target, matrix_writer()) as write:
        for key, matrix in each_line(read_table(features, MATRIX), extend, features):
            write(key, matrix)
