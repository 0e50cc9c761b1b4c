"""Commands that take paths out of lattices: the best, n-best lists, and the nearest to a reference."""

import logging
import math
import re
import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.kaldi_names import as_kaldi
from pyhwr.cli.lattice_options import (
    Acoustic,
    Detokenize,
    FrameShift,
    Lattices,
    Lm,
    Output,
    Penalty,
    Transcripts,
    Words,
    each_entry,
    entries,
    lattice_writer,
    not_nan,
    transcript_writer,
)
from pyhwr.cli.lines import each_line

if TYPE_CHECKING:
    from pyhwr.scoring.errors import ErrorCounts

app = typer.Typer()
log = logging.getLogger(__name__)

Paths = Annotated[
    str, typer.Argument(help="Lattices of one path each, from lattice-1best or lattice-to-nbest.")
]
Alignments = Annotated[str | None, typer.Argument(help="Where to write each frame's id.")]
Costs = Annotated[str | None, typer.Argument(help="A table with one cost for each key.")]


@app.command()
def lattice_best_path(
    lattices: Lattices,
    transcripts: Transcripts = "ark,t:-",
    alignments: Alignments = None,
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
    detokenize: Detokenize = False,
) -> None:
    """Write the words of each lattice's best path."""
    from pyhwr.formats.codecs import INT_VECTOR
    from pyhwr.formats.tables import write_optional
    from pyhwr.lattice.algorithms import best_path
    from pyhwr.lattice.reshape import ids_or_fillers

    with (
        transcript_writer(transcripts, lattices, word_symbol_table, detokenize) as write_words,
        write_optional(alignments, INT_VECTOR) as write_frames,
    ):
        for entry in entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty):
            path = best_path(entry.lattice, entry.scales)
            write_words(entry, entry.lattice.words_on(path))
            if alignments:
                write_frames(entry.key, ids_or_fillers(entry.lattice, path))


@app.command()
def lattice_1best(
    lattices: Lattices,
    output: Output,
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
) -> None:
    """Write each best path as a lattice. The costs stay unscaled."""
    from pyhwr.lattice.algorithms import best_path

    with lattice_writer(output) as write:
        for entry in entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty):
            write(entry._replace(lattice=entry.lattice.keep(best_path(entry.lattice, entry.scales))))


@app.command()
def lattice_to_nbest(
    lattices: Lattices,
    output: Output,
    n: Annotated[int, typer.Option("--n", min=1, max=100_000, help="How many word sequences to find.")] = 1,
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
) -> None:
    """Write the best distinct word sequences, as one-path lattices KEY-1, KEY-2 and so on."""
    from pyhwr.lattice.algorithms import nbest
    from pyhwr.lattice.lattice import CompactLattice
    from pyhwr.lattice.reshape import path_by_words

    shape: Callable[..., CompactLattice] = (
        partial(path_by_words, of_many=n > 1) if as_kaldi() else CompactLattice.keep
    )
    with lattice_writer(output) as write:
        for entry in entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty):
            for rank, path in enumerate(nbest(entry.lattice, entry.scales, n, distinct=not as_kaldi()), 1):
                write(entry._replace(key=f"{entry.key}-{rank}", lattice=shape(entry.lattice, path)))


@app.command()
def nbest_to_linear(
    lattices: Paths,
    alignments: Annotated[str, typer.Argument(help="Where to write each frame's id. '' writes nothing.")],
    transcripts: Transcripts = None,
    graph_costs: Costs = None,
    acoustic_costs: Costs = None,
    word_symbol_table: Words = None,
) -> None:
    """Split one-path lattices into tables of frame ids, words and costs."""
    from pyhwr.formats.codecs import INT_VECTOR
    from pyhwr.formats.scalars import FLOAT
    from pyhwr.formats.tables import write_optional
    from pyhwr.lattice.reshape import ids_or_fillers, only_path

    found = entries(lattices, word_symbol_table)
    with (
        write_optional(alignments, INT_VECTOR) as write_frames,
        transcript_writer(transcripts, lattices, word_symbol_table) as write_words,
        write_optional(graph_costs, FLOAT) as write_graph_cost,
        write_optional(acoustic_costs, FLOAT) as write_acoustic_cost,
    ):
        for entry, path in each_entry(found, lambda entry: only_path(entry.lattice), lattices):
            write_frames(entry.key, ids_or_fillers(entry.lattice, path))
            write_words(entry, entry.lattice.words_on(path))
            write_graph_cost(entry.key, entry.lattice.graph_cost.sum())
            write_acoustic_cost(entry.key, entry.lattice.acoustic_cost.sum())


@app.command()
def linear_to_nbest(
    alignments: Annotated[str, typer.Argument(help="Each frame's id.")],
    transcripts: Annotated[str, typer.Argument(help="Word ids.")],
    graph_costs: Annotated[str, typer.Argument(help="A cost for each key, or '' for zeros.")],
    acoustic_costs: Annotated[str, typer.Argument(help="A cost for each key, or '' for zeros.")],
    output: Output,
) -> None:
    """Join the tables of nbest-to-linear into one-path lattices again, without word times."""
    from pyhwr.formats.codecs import INT_VECTOR
    from pyhwr.formats.scalars import FLOAT
    from pyhwr.formats.tables import Lookup, read_table
    from pyhwr.lattice.lattice import CompactLattice
    from pyhwr.lattice.reshape import linear
    from pyhwr.lattice.tables import Entry

    tables: list[tuple[str, Lookup[Any] | None]] = [(alignments, Lookup(read_table(alignments, INT_VECTOR)))]
    tables += [
        (name, Lookup(read_table(name, FLOAT)) if name else None) for name in (graph_costs, acoustic_costs)
    ]

    def joined(_: str, parts: list[Any]) -> CompactLattice:
        for (name, _table), part in zip(tables, parts[1:], strict=True):
            if part is None:
                raise InputError(f"{name} has no entry for it.")
        return linear(*parts)

    lines = (
        (key, [words, *(table.find(key) if table else 0.0 for _, table in tables)])
        for key, words in read_table(transcripts, INT_VECTOR)
    )
    with lattice_writer(output) as write:
        for key, lattice in each_line(lines, joined, transcripts):
            write(Entry(key, lattice))


def _line_of(key: str) -> str:
    if not (match := re.fullmatch("(.+)-[0-9]+", key)):
        raise InputError(f"the key {key} does not end in a rank, as those of lattice-to-nbest do: {key}-1.")
    return match[1]


@app.command()
def nbest_to_lattice(lattices: Paths, output: Output, word_symbol_table: Words = None) -> None:
    """Join the entries KEY-1, KEY-2 and so on into one lattice KEY."""
    from pyhwr.lattice.reshape import union

    with lattice_writer(output) as write:
        for key, group in groupby(entries(lattices, word_symbol_table), lambda entry: _line_of(entry.key)):
            ranked = list(group)
            write(ranked[0]._replace(key=key, lattice=union([entry.lattice for entry in ranked])))


@app.command()
def nbest_to_ctm(
    lattices: Paths,
    ctm: Annotated[str, typer.Argument(help="The CTM file to write, or - for stdout.")],
    frame_shift: FrameShift = 0.01,
    precision: Annotated[
        int, typer.Option(min=0, max=9, help="Decimals, and more if a frame needs them.")
    ] = 2,
    print_silence: Annotated[bool, typer.Option(help="List the arcs without a word too.")] = False,
    word_symbol_table: Words = None,
) -> None:
    """Write the words of one-path lattices with their times."""

    from pyhwr.formats.ctm import ctm_writer
    from pyhwr.lattice.reshape import only_path

    precision = max(precision, 4 if frame_shift < 0.001 else 3 if frame_shift <= 0.01 else 0)  # as in Kaldi
    found = entries(lattices, word_symbol_table)
    with ctm_writer(ctm, frame_shift, precision) as write:
        for entry, path in each_entry(found, lambda entry: only_path(entry.lattice), lattices):
            word, bounds = entry.lattice.word, [0, *entry.lattice.frames.cumsum().tolist()]
            for arc, label in enumerate(entry.labels(word[path[:-1]])):
                if word[arc] or print_silence:
                    write(entry.key, label, bounds[arc], bounds[arc + 1])


def _wildcards(ids: str | None) -> list[int]:
    if ids and not re.fullmatch("[0-9]{1,9}(:[0-9]{1,9})*", ids):
        raise InputError(f"--wildcard-symbols takes word ids such as 1:3:4, not {ids!r}.")
    return [int(field) for field in ids.split(":")] if ids else []


@app.command()
def lattice_oracle(
    lattices: Lattices,
    references: Annotated[str, typer.Argument(help="Lines of a key and its words, or their ids.")],
    transcripts: Annotated[str | None, typer.Argument(help="Where to write the nearest paths.")] = None,
    distances: Annotated[str | None, typer.Argument(help="Where to write each line's errors.")] = None,
    beam: Annotated[
        float, typer.Option(min=0, callback=not_nan, help="Prune first, with this beam and the scales.")
    ] = math.inf,
    tokenize: Annotated[bool, typer.Option(help="The references are plain text, not yet tokens.")] = False,
    ignore_punctuation: Annotated[
        bool, typer.Option(help="Count only tokens with a letter or digit.")
    ] = False,
    wildcard_symbols: Annotated[
        str | None, typer.Option(help="Word ids that count on neither side: 1:3.")
    ] = None,
    write_lattices: Annotated[str | None, typer.Option(help="Write the nearest paths as lattices.")] = None,
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
) -> None:
    """Print the word error of the paths that are nearest to the references."""
    from pyhwr.formats.codecs import TOKENS
    from pyhwr.formats.scalars import INTEGER
    from pyhwr.formats.tables import write_optional
    from pyhwr.lattice.algorithms import prune
    from pyhwr.lattice.transcripts import References
    from pyhwr.scoring.errors import ErrorCounts, count_errors

    written = References(references, _wildcards(wildcard_symbols), ignore_punctuation)
    if as_kaldi():
        written.read_ids()
    else:
        written.read_text(word_symbol_table, lattices.startswith("slf:"), tokenize)
    found = entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty)
    if beam < math.inf:
        found = (entry._replace(lattice=prune(entry.lattice, entry.scales, beam)) for entry in found)
    counts, outputs = ErrorCounts(), (transcripts, distances, write_lattices)
    with (
        transcript_writer(transcripts if as_kaldi() else None, lattices, word_symbol_table) as write_ids,
        write_optional(None if as_kaldi() else transcripts, TOKENS) as write_words,
        write_optional(distances, INTEGER) as write_distance,
        lattice_writer(write_lattices) if write_lattices else nullcontext() as write_lattice,
    ):
        for entry, nearest in each_entry(found, written.nearest, lattices):
            counts += (errors := count_errors(nearest.reference, nearest.hypothesis))
            write_ids(entry, nearest.words)
            write_words(entry.key, entry.transcript_of(nearest.words))
            write_distance(entry.key, errors.errors)
            if write_lattice:
                write_lattice(entry._replace(lattice=entry.lattice.keep(nearest.path)))
    _report_oracle(counts, written.unused, any((name or "").endswith(":-") for name in outputs))


def _report_oracle(counts: "ErrorCounts", unused: set[str], stdout_is_taken: bool) -> None:
    from pyhwr.scoring.errors import kaldi_line

    if as_kaldi():  # its scripts read this line from the log
        log.info(
            "Overall %%WER %g [ %d / %d, %d insertions, %d deletions, %d substitutions ]",
            *(100 * counts.error_rate, counts.errors, counts.length),
            *(counts.insertions, counts.deletions, counts.substitutions),
        )
        return
    if unused:
        log.warning(
            "%d references have no lattice and are not counted, such as %s.", len(unused), min(unused)
        )
    print(kaldi_line("WER", counts), file=sys.stderr if stdout_is_taken else sys.stdout)
