"""Commands that convert, scale, prune and rescore lattices."""

import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.lattice_options import (
    Acoustic,
    Compact,
    Inverse,
    Lattices,
    Lm,
    Output,
    Penalty,
    Words,
    either_scale,
    entries,
    given_scales,
    lattice_writer,
    not_nan,
    require_words,
)

app = typer.Typer()
log = logging.getLogger(__name__)

Factor = Annotated[
    float, typer.Option(min=-1e9, max=1e9, callback=not_nan, help="Adds one cost to the other.")
]


@app.command()
def lattice_copy(
    lattices: Lattices,
    output: Output,
    word_symbol_table: Words = None,
    write_symbol_table: Annotated[
        Path | None, typer.Option(help="Give the words of SLF lattices ids, and list them in this file.")
    ] = None,
    acoustic_scale: Acoustic = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
    write_compact: Compact = True,
    include: Annotated[
        str | None, typer.Option(help="Copy only the keys in this file's first column.")
    ] = None,
    exclude: Annotated[
        str | None, typer.Option(help="Copy all but the keys in this file's first column.")
    ] = None,
    ignore_missing: Annotated[bool, typer.Option(help="Succeed even if no key is chosen.")] = False,
) -> None:
    """Convert lattices between Kaldi's and HTK's forms, or to OpenFst text or pictures."""
    from pyhwr.formats.keyed import keyed_lines, write_symbols
    from pyhwr.lattice.tables import is_kaldi_table

    if write_symbol_table and not lattices.startswith("slf:"):
        raise InputError("--write-symbol-table is for slf: input. Kaldi's lattices hold no words.")
    if include and exclude:
        raise InputError("give --include or --exclude, not both.")
    listed = {key for _, key, _ in keyed_lines(listing)} if (listing := include or exclude) else set()
    scales = acoustic_scale, lm_scale, word_ins_penalty
    to_kaldi, copied = is_kaldi_table(output), 0
    applied = given_scales(*scales) if to_kaldi else {}  # Kaldi's files have no header to hold them
    with lattice_writer(output, write_compact) as write:
        for entry in entries(lattices, word_symbol_table, *scales, keep_empty=to_kaldi, keep_form=to_kaldi):
            if (entry.key in listed) != bool(include):
                continue
            if applied:
                entry = entry.applied(applied)
            write(entry._replace(private_ids=False) if write_symbol_table else entry)
            copied += 1
        if not (copied or ignore_missing):
            raise InputError(f"{listing}: leaves no lattice of {lattices} to copy.")
        if write_symbol_table:
            write_symbols(write_symbol_table, entry.words or [])


@app.command()
def lattice_scale(
    lattices: Lattices,
    output: Output,
    acoustic_scale: Annotated[float | None, typer.Option(help="Multiplies the acoustic costs.")] = None,
    inv_acoustic_scale: Inverse = None,
    lm_scale: Annotated[float, typer.Option(help="Multiplies the graph costs.")] = 1.0,
    acoustic2lm_scale: Factor = 0.0,
    lm2acoustic_scale: Factor = 0.0,
    write_compact: Compact = True,
    word_symbol_table: Words = None,
) -> None:
    """Multiply the costs of lattices."""
    import numpy as np

    from pyhwr.lattice.lattice import Scales
    from pyhwr.lattice.tables import is_kaldi_table

    scales = Scales(**given_scales(either_scale(acoustic_scale, inv_acoustic_scale), lm_scale, None))
    # Kaldi holds the factors as float32, and the costs come out the same to the last bit.
    factors = np.array([[scales.lm, acoustic2lm_scale], [lm2acoustic_scale, scales.acoustic]], np.float32)
    to_kaldi = is_kaldi_table(output)
    with lattice_writer(output, write_compact) as write:
        for entry in entries(lattices, word_symbol_table, keep_empty=to_kaldi, keep_form=to_kaldi):
            graph, acoustic = factors @ np.array([entry.lattice.graph_cost, entry.lattice.acoustic_cost])
            if to_kaldi and (acoustic_scale, inv_acoustic_scale) != (None, None):
                entry = entry._replace(scales=replace(entry.scales, acoustic=1.0))
            write(entry._replace(lattice=replace(entry.lattice, graph_cost=graph, acoustic_cost=acoustic)))


@app.command()
def lattice_add_penalty(
    lattices: Lattices,
    output: Output,
    word_ins_penalty: Annotated[float, typer.Option(help="Added to the graph cost of each word.")] = 0.0,
    word_symbol_table: Words = None,
) -> None:
    """Add a cost to every word of lattices."""
    from pyhwr.lattice.tables import is_kaldi_table

    to_kaldi = is_kaldi_table(output)
    with lattice_writer(output) as write:
        for entry in entries(lattices, word_symbol_table, keep_empty=to_kaldi, keep_form=to_kaldi):
            write(entry.applied({"word_penalty": word_ins_penalty}))


@app.command()
def lattice_prune(
    lattices: Lattices,
    output: Output,
    beam: Annotated[
        float, typer.Option(min=0, callback=not_nan, help="How much more than the best a path may cost.")
    ] = 10.0,
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    inv_acoustic_scale: Inverse = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
) -> None:
    """Drop the arcs that lie on no path within the beam. The costs stay unscaled."""
    from pyhwr.lattice.algorithms import prune
    from pyhwr.lattice.tables import is_kaldi_table

    scales = either_scale(acoustic_scale, inv_acoustic_scale), lm_scale, word_ins_penalty
    before = after = 0
    with lattice_writer(output) as write:
        for entry in entries(lattices, word_symbol_table, *scales, keep_empty=is_kaldi_table(output)):
            pruned = prune(entry.lattice, entry.scales, beam) if len(entry.lattice.word) else entry.lattice
            write(entry._replace(lattice=pruned))
            before, after = before + len(entry.lattice.word), after + len(pruned.word)
    log.info("Kept %d of %d arcs and final weights.", after, before)


@app.command()
def lattice_depth(
    lattices: Lattices,
    depths: Annotated[str | None, typer.Argument(help="Where to write each lattice's depth.")] = None,
) -> None:
    """Measure how many arcs cross a frame, on average."""
    from pyhwr.formats.scalars import FLOAT
    from pyhwr.formats.tables import write_optional

    crossings = frames = 0
    with write_optional(depths, FLOAT) as write:
        for entry in entries(lattices, None, keep_empty=True):
            crossed, length = int(entry.lattice.frames.sum()), int(entry.lattice.state_frames()[-1])
            write(entry.key, crossed / length if length else 1)
            crossings, frames = crossings + crossed, frames + length
    # Kaldi's scripts read this line.
    log.info("Overall density is %g over %d frames.", crossings / frames if frames else 1, frames)


@app.command()
def lattice_lmrescore(
    lattices: Lattices,
    lm: Annotated[Path, typer.Argument(help="An ARPA file, gzipped or not, or a kenlm binary file.")],
    output: Output,
    word_symbol_table: Words = None,
    lm_scale: Annotated[
        float, typer.Option(min=-1e3, max=1e3, callback=not_nan, help="The LM's weight. -1 takes it out.")
    ] = 1.0,
    old_lm: Annotated[Path | None, typer.Option(help="The LM of the first pass, to take out.")] = None,
    old_lm_order: Annotated[
        int | None, typer.Option(min=1, help="The first pass used --old-lm only up to this order.")
    ] = None,
    keep_graph_cost: Annotated[
        bool,
        typer.Option(help="With false, the LM replaces the whole graph cost, and no --old-lm is needed."),
    ] = True,
    beam: Annotated[
        float, typer.Option(min=0, callback=not_nan, help="Drop histories this far behind a state's best.")
    ] = math.inf,
    acoustic_scale: Annotated[
        float | None, typer.Option(help="For --beam: the weight of acoustic costs, where the LM's is 1.")
    ] = None,
) -> None:
    """Add a language model's costs to lattices, and take the old one's out."""
    from pyhwr.lattice.rescore import rescore, unknown_words, warn_of_unknown_words
    from pyhwr.lattice.tables import naming, write_entries
    from pyhwr.lm.scorer import load_scorer

    require_words(lattices, word_symbol_table)
    if old_lm and not keep_graph_cost:
        raise InputError("--keep-graph-cost=false leaves no old LM to take out. Drop it or --old-lm.")
    if old_lm_order and not old_lm:
        raise InputError("--old-lm-order needs --old-lm.")
    models = [(load_scorer(lm), lm_scale)] + ([(load_scorer(old_lm, old_lm_order), -1.0)] if old_lm else [])
    unknown: set[str] = set()
    with write_entries(output) as write:
        for entry in entries(lattices, word_symbol_table):
            lattice, words = entry.lattice, entry.words or []
            if not keep_graph_cost:
                lattice = replace(lattice, graph_cost=0 * lattice.graph_cost)
            scales = entry.scales.per_unit_of_lm()
            scales = scales if acoustic_scale is None else replace(scales, acoustic=acoustic_scale)
            with naming(f"key {entry.key}"):
                write(entry._replace(lattice=rescore(lattice, words, models, beam, scales.acoustic)))
            unknown |= unknown_words(lattice, words, models[0][0])
    warn_of_unknown_words(unknown, models[0][0], lm)
