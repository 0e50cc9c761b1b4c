"""Commands that take paths out of lattices: the best, n-best lists, and the nearest to a reference."""

import math
import sys
from typing import Annotated

import typer

from pyhwr.cli.lattice_options import (
    Detokenize,
    FrameShift,
    Lattices,
    Output,
    Transcripts,
    number,
    reads_lattices,
    weighs_lattices,
)

app = typer.Typer()

Costs = Annotated[str | None, typer.Argument(help="A table with one cost for each key.")]
CostsOrZeros = Annotated[str, typer.Argument(help="A cost for each key, or '' for zeros.")]


@app.command()
@weighs_lattices
def lattice_best_path(
    lattices: Lattices,
    transcripts: Transcripts = "ark,t:-",
    alignments: Annotated[str | None, typer.Argument(help="Where to write each frame's id.")] = None,
    detokenize: Detokenize = False,
) -> None:
    """Write the words of each lattice's best path."""
    from pyhwr.lattice.paths import write_best_words

    write_best_words(lattices, transcripts, alignments, detokenize)


@app.command()
@weighs_lattices
def lattice_1best(lattices: Lattices, output: Output) -> None:
    """Write each best path as a lattice. The costs stay unscaled."""
    from pyhwr.lattice.paths import write_best_paths

    write_best_paths(lattices, output)


@app.command()
@weighs_lattices
def lattice_to_nbest(
    lattices: Lattices,
    output: Output,
    n: Annotated[int, typer.Option("--n", min=1, max=100_000, help="How many word sequences to find.")] = 1,
) -> None:
    """Write the best distinct word sequences, as one-path lattices KEY-1, KEY-2 and so on."""
    from pyhwr.lattice.paths import write_nbest

    write_nbest(lattices, output, n)


@app.command()
@reads_lattices
def nbest_to_linear(
    lattices: Lattices,
    alignments: Annotated[str, typer.Argument(help="Where to write each frame's id. '' writes nothing.")],
    transcripts: Transcripts = None,
    graph_costs: Costs = None,
    acoustic_costs: Costs = None,
) -> None:
    """Split one-path lattices into tables of frame ids, words and costs."""
    from pyhwr.lattice.paths import split_paths

    split_paths(lattices, alignments, transcripts, graph_costs, acoustic_costs)


@app.command()
def linear_to_nbest(
    alignments: Annotated[str, typer.Argument(help="Each frame's id.")],
    transcripts: Annotated[str, typer.Argument(help="Word ids.")],
    graph_costs: CostsOrZeros,
    acoustic_costs: CostsOrZeros,
    output: Output,
) -> None:
    """Join the tables of nbest-to-linear into one-path lattices again, without word times."""
    from pyhwr.lattice.paths import join_paths

    join_paths(alignments, transcripts, graph_costs, acoustic_costs, output)


@app.command()
@reads_lattices
def nbest_to_lattice(lattices: Lattices, output: Output) -> None:
    """Join the entries KEY-1, KEY-2 and so on into one lattice KEY."""
    from pyhwr.lattice.paths import unite_lists

    unite_lists(lattices, output)


@app.command()
@reads_lattices
def nbest_to_ctm(
    lattices: Lattices,
    ctm: Annotated[str, typer.Argument(help="The CTM file to write, or - for stdout.")],
    frame_shift: FrameShift = None,
    precision: Annotated[
        int, typer.Option(min=0, max=9, help="Decimals, or more if a frame needs them.")
    ] = 2,
    print_silence: Annotated[bool, typer.Option(help="List the arcs without a word too.")] = False,
) -> None:
    """Write the words of one-path lattices with their times."""
    from pyhwr.lattice.ctm import write_paths

    write_paths(lattices, ctm, frame_shift, precision, print_silence)


@app.command()
@weighs_lattices
def lattice_oracle(
    lattices: Lattices,
    references: Annotated[str, typer.Argument(help="Lines of a key and its words, or their ids.")],
    transcripts: Annotated[str | None, typer.Argument(help="Where to write the nearest paths.")] = None,
    distances: Annotated[str | None, typer.Argument(help="Where to write each line's errors.")] = None,
    beam: Annotated[float, number("Prune first, with this beam and the scales.", 0)] = math.inf,
    tokenize: Annotated[bool, typer.Option(help="The references are plain text, not yet tokens.")] = False,
    ignore_punctuation: Annotated[
        bool, typer.Option(help="Count only tokens with a letter or digit.")
    ] = False,
    wildcard_symbols: Annotated[str | None, typer.Option(help="Word ids that do not count: 1:3.")] = None,
    wildcard_symbols_list: Annotated[str | None, typer.Option(help="A file of such words, instead.")] = None,
    write_lattices: Annotated[str | None, typer.Option(help="Write the nearest paths as lattices.")] = None,
) -> None:
    """Print the word error of the paths that are nearest to the references."""
    from pyhwr.formats.fields import colon_list
    from pyhwr.scoring.oracle import References, score_oracle, wildcards_in

    wildcards = colon_list(wildcard_symbols, "--wildcard-symbols")
    if wildcard_symbols_list:
        wildcards = wildcards_in(wildcard_symbols_list, lattices)
    written = References(references, lattices, wildcards, tokenize, ignore_punctuation)
    outputs = transcripts, distances, write_lattices
    if line := score_oracle(written, beam, *outputs):
        print(line, file=sys.stderr if any((name or "").endswith(":-") for name in outputs) else sys.stdout)
