"""Commands that convert, scale, prune and rescore lattices."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.cli.lattice_options import (
    Compact,
    Inverse,
    Lattices,
    Output,
    either_scale,
    number,
    reads_lattices,
    weighs_lattices,
)

app = typer.Typer()

Factor = Annotated[float, number("Adds one cost to the other.", -1e9, 1e9)]


@app.command()
@weighs_lattices
def lattice_copy(
    lattices: Lattices,
    output: Output,
    write_symbol_table: Annotated[Path | None, typer.Option(help="List the words' ids in this file.")] = None,
    write_compact: Compact = True,
    include: Annotated[str | None, typer.Option(help="Copy only the keys in this file.")] = None,
    exclude: Annotated[str | None, typer.Option(help="Copy all but the keys in this file.")] = None,
    ignore_missing: Annotated[bool, typer.Option(help="Succeed even if no key is chosen.")] = False,
) -> None:
    """Convert lattices between Kaldi's and HTK's forms, or to OpenFst text or pictures."""
    from pyhwr.lattice.convert import copy

    copy(lattices, output, write_compact, write_symbol_table, include, exclude, ignore_missing)


@app.command()
@reads_lattices
def lattice_scale(
    lattices: Lattices,
    output: Output,
    acoustic_scale: Annotated[float | None, typer.Option(help="Multiplies the acoustic costs.")] = None,
    inv_acoustic_scale: Inverse = None,
    lm_scale: Annotated[float, typer.Option(help="Multiplies the graph costs.")] = 1.0,
    acoustic2lm_scale: Factor = 0.0,
    lm2acoustic_scale: Factor = 0.0,
    write_compact: Compact = True,
) -> None:
    """Multiply the costs of lattices."""
    from pyhwr.lattice.convert import scale
    from pyhwr.lattice.lattice import Scales

    given = Scales.given(either_scale(acoustic_scale, inv_acoustic_scale), lm_scale, None)
    scale(replace(lattices, given=given), output, write_compact, acoustic2lm_scale, lm2acoustic_scale)


@app.command()
@reads_lattices
def lattice_add_penalty(
    lattices: Lattices,
    output: Output,
    word_ins_penalty: Annotated[float, typer.Option(help="Added to the graph cost of each word.")] = 0.0,
) -> None:
    """Add a cost to every word of lattices."""
    from pyhwr.lattice.convert import add_penalty

    add_penalty(lattices, output, word_ins_penalty)


@app.command()
@weighs_lattices
def lattice_prune(
    lattices: Lattices,
    output: Output,
    beam: Annotated[float, number("How much more than the best a path may cost.", 0)] = 10.0,
) -> None:
    """Drop the arcs that lie on no path within the beam. The costs stay unscaled."""
    from pyhwr.lattice.convert import prune

    prune(lattices, output, beam)


@app.command()
@reads_lattices
def lattice_depth(
    lattices: Lattices,
    depths: Annotated[str | None, typer.Argument(help="Where to write each lattice's depth.")] = None,
) -> None:
    """Measure how many arcs cross a frame, on average."""
    from pyhwr.lattice.convert import measure_depth

    measure_depth(lattices, depths)


@app.command()
@reads_lattices
def lattice_lmrescore(
    lattices: Lattices,
    lm: Annotated[Path, typer.Argument(help="An ARPA file, gzipped or not, or a kenlm binary file.")],
    output: Output,
    lm_scale: Annotated[float, number("The LM's weight. -1 takes it out.", -1e3, 1e3)] = 1.0,
    old_lm: Annotated[Path | None, typer.Option(help="The LM of the first pass, to take out.")] = None,
    old_lm_order: Annotated[
        int | None,
        typer.Option(min=1, help="The order that the first pass used.", show_default="the table's"),
    ] = None,
    keep_graph_cost: Annotated[
        bool, typer.Option(help="With false, the LM replaces all graph costs.")
    ] = True,
    beam: Annotated[float, number("Drop histories this far behind a state's best.", 0)] = math.inf,
    acoustic_scale: Annotated[float | None, number("For --beam: the weight of acoustic costs.")] = None,
) -> None:
    """Add a language model's costs to lattices, and take the old one's out."""
    from pyhwr.lattice.rescore_tables import rescore_with_ngrams

    rescore_with_ngrams(
        lattices, output, lm, lm_scale, old_lm, old_lm_order, keep_graph_cost, beam, acoustic_scale
    )
