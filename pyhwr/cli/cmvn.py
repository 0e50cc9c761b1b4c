"""Commands that normalise features and add deltas, as Kaldi's do."""

from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.archives import Source, Target
from pyhwr.formats.fields import colon_list

app = typer.Typer()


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
    from pyhwr.features.cmvn_tables import write_statistics

    write_statistics(features, target, spk2utt, weights, binary)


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
    from pyhwr.features.cmvn_tables import write_normalized
    from pyhwr.formats.copying import copy_matrices

    skipped = colon_list(skip_dims, "--skip-dims")
    if norm_means:
        write_normalized(statistics, features, target, utt2spk, norm_vars, reverse, skipped)
    elif norm_vars:
        raise InputError("--norm-vars=true needs --norm-means=true.")
    else:
        copy_matrices(features, target)


@app.command()
def add_deltas(
    features: Source,
    target: Target,
    delta_order: Annotated[int, typer.Option(min=0, max=10, help="2 adds slopes and their slopes.")] = 2,
    delta_window: Annotated[int, typer.Option(min=1, max=100, help="Frames on each side of a slope.")] = 2,
    truncate: Annotated[int, typer.Option(min=0, help="First keep only so many columns. 0 keeps all.")] = 0,
) -> None:
    """Append the slopes of each column over time."""
    from pyhwr.features.cmvn_tables import write_with_deltas

    write_with_deltas(features, target, delta_order, delta_window, truncate)
