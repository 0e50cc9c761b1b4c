"""Commands that convert, search and rescore lattices."""

import logging
import math
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.errors import InputError

if TYPE_CHECKING:
    from pyhwr.lattice.tables import Entry

app = typer.Typer()
log = logging.getLogger(__name__)

Lattices = Annotated[
    str, typer.Argument(help="Lattices to read: ark:FILE, scp:FILE, slf:FILE or slf:FOLDER.")
]
Output = Annotated[str, typer.Argument(help="Where to write: ark:, ark,t:, slf:, fst:, svg: or png:.")]
Words = Annotated[Path | None, typer.Option(help="The words.txt that gives word ids their words.")]
Acoustic = Annotated[
    float | None, typer.Option(help="The weight of acoustic costs.", show_default="an SLF header's, or 1")
]
Lm = Annotated[
    float | None, typer.Option(help="The weight of graph costs.", show_default="an SLF header's, or 1")
]
Penalty = Annotated[
    float | None, typer.Option(help="A cost for each word.", show_default="an SLF header's, or 0")
]


def _entries(
    lattices: str,
    table: Path | None,
    acoustic: float | None = None,
    lm: float | None = None,
    penalty: float | None = None,
) -> Iterator["Entry"]:
    """The lattices, with the scales that were given in place of their own."""
    from pyhwr.formats.keyed import read_symbols
    from pyhwr.lattice.tables import read_entries

    options = {"acoustic": acoustic, "lm": lm, "word_penalty": penalty}
    given = {name: value for name, value in options.items() if value is not None}
    entry = None
    for entry in read_entries(lattices, read_symbols(table) if table else None):
        yield entry._replace(scales=replace(entry.scales, **given))
    if entry is None:
        raise InputError(f"{lattices}: holds no lattices.")


def _not_nan(value: float) -> float:
    if math.isnan(value):
        raise typer.BadParameter("nan is not a number.")
    return value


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
) -> None:
    """Convert lattices between Kaldi's and HTK's forms, or to OpenFst text or pictures."""
    from pyhwr.formats.keyed import write_symbols
    from pyhwr.lattice.tables import write_entries

    if write_symbol_table and not lattices.startswith("slf:"):
        raise InputError("--write-symbol-table is for slf: input. Kaldi's lattices hold no words.")
    with write_entries(output) as write:
        for entry in _entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty):
            write(entry._replace(private_ids=False) if write_symbol_table else entry)
        if write_symbol_table:
            write_symbols(write_symbol_table, entry.words or [])


@app.command()
def lattice_best_path(
    lattices: Lattices,
    transcripts: Annotated[str, typer.Argument(help="Where to write the words, or their ids.")] = "ark,t:-",
    alignments: Annotated[str | None, typer.Argument(help="Where to write each frame's id.")] = None,
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
    detokenize: Annotated[
        bool, typer.Option(help="Join pyhwr's tokens as a person would type them.")
    ] = False,
) -> None:
    """Write the best path of each lattice."""
    import numpy as np

    from pyhwr.formats.codecs import INT_VECTOR, TOKENS
    from pyhwr.formats.tables import write_table
    from pyhwr.lattice.algorithms import best_path
    from pyhwr.lattice.lattice import FILLER_ID
    from pyhwr.lm import tokens

    has_words = word_symbol_table is not None or lattices.startswith("slf:")
    if detokenize and not has_words:
        raise InputError("--detokenize needs words. Give --word-symbol-table=FILE.")
    with ExitStack() as stack:
        if has_words:
            write_words = stack.enter_context(write_table(transcripts, TOKENS))
        else:
            write_ids = stack.enter_context(write_table(transcripts, INT_VECTOR))
        write_frames = stack.enter_context(write_table(alignments, INT_VECTOR)) if alignments else None
        for entry in _entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty):
            key, lattice, path = entry.key, entry.lattice, best_path(entry.lattice, entry.scales)
            if has_words:
                words = entry.transcript(path)
                write_words(key, tokens.detokenize(words).split() if detokenize else words)
            else:
                write_ids(key, lattice.words_on(path))
            if write_frames:
                ids = lattice.frame_ids_on(path)
                write_frames(key, np.full(lattice.frames[path].sum(), FILLER_ID) if ids is None else ids)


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
    from pyhwr.lattice.tables import write_entries

    with write_entries(output) as write:
        for entry in _entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty):
            for rank, path in enumerate(nbest(entry.lattice, entry.scales, n), 1):
                write(entry._replace(key=f"{entry.key}-{rank}", lattice=entry.lattice.keep(path)))


@app.command()
def lattice_prune(
    lattices: Lattices,
    output: Output,
    beam: Annotated[
        float, typer.Option(min=0, callback=_not_nan, help="How much more than the best a path may cost.")
    ] = 10.0,
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
) -> None:
    """Drop the arcs that lie on no path within the beam. The costs stay unscaled."""
    from pyhwr.lattice.algorithms import prune
    from pyhwr.lattice.tables import write_entries

    before = after = 0
    with write_entries(output) as write:
        for entry in _entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty):
            pruned = prune(entry.lattice, entry.scales, beam)
            write(entry._replace(lattice=pruned))
            before, after = before + len(entry.lattice.word), after + len(pruned.word)
    log.info("Kept %d of %d arcs and final weights.", after, before)


@app.command()
def lattice_oracle(
    lattices: Lattices,
    references: Annotated[str, typer.Argument(help="Lines of a key and its words, or their ids.")],
    transcripts: Annotated[str | None, typer.Argument(help="Where to write the nearest paths.")] = None,
    beam: Annotated[
        float, typer.Option(min=0, callback=_not_nan, help="Prune first, with this beam and the scales.")
    ] = math.inf,
    tokenize: Annotated[bool, typer.Option(help="The references are plain text, not yet tokens.")] = False,
    ignore_punctuation: Annotated[
        bool, typer.Option(help="Count only tokens with a letter or digit.")
    ] = False,
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
) -> None:
    """Print the word error of the paths that are nearest to the references."""
    from pyhwr.formats.codecs import TOKENS
    from pyhwr.formats.tables import write_table
    from pyhwr.lattice.algorithms import prune
    from pyhwr.lattice.tables import naming
    from pyhwr.lattice.transcripts import oracle_transcript, read_references, scored
    from pyhwr.scoring.errors import ErrorCounts, count_errors, kaldi_line

    written = read_references(references, word_symbol_table, lattices.startswith("slf:"), tokenize)
    counts, unseen = ErrorCounts(), set(written)
    with ExitStack() as stack:
        write = stack.enter_context(write_table(transcripts, TOKENS)) if transcripts else None
        for entry in _entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty):
            if entry.key not in written:
                raise InputError(f"{references}: has no line for the lattice {entry.key}.")
            unseen.discard(entry.key)
            if beam < math.inf:
                entry = entry._replace(lattice=prune(entry.lattice, entry.scales, beam))
            with naming(f"key {entry.key}"):
                nearest = oracle_transcript(entry, written[entry.key], ignore_punctuation)
            counts += count_errors(
                *(scored(words, ignore_punctuation) for words in (written[entry.key], nearest))
            )
            if write:
                write(entry.key, nearest)
    if unseen:
        log.warning(
            "%d references have no lattice and are not counted, such as %s.", len(unseen), min(unseen)
        )
    print(kaldi_line("WER", counts), file=sys.stderr if (transcripts or "").endswith(":-") else sys.stdout)


@app.command()
def lattice_to_ctm_conf(
    lattices: Lattices,
    ctm: Annotated[str, typer.Argument(help="The CTM file to write, or - for stdout.")],
    frame_shift: Annotated[
        float, typer.Option(min=1e-7, max=1e3, callback=_not_nan, help="Seconds a frame.")
    ] = 0.01,
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
) -> None:
    """Write the words of each best path with their times and posterior probabilities."""
    from pyhwr.formats.ctm import write_ctm
    from pyhwr.lattice.transcripts import timed_words

    labels = {}
    for entry in _entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty):
        if entry.key in labels:
            raise InputError(f"{lattices}: the key {entry.key} occurs twice.")
        if lm_scale is None:
            entry = entry._replace(scales=entry.scales.per_unit_of_lm())
        labels[entry.key] = timed_words(entry, frame_shift)
    write_ctm(ctm, labels)


@app.command()
def lattice_lmrescore(
    lattices: Lattices,
    lm: Annotated[Path, typer.Argument(help="An ARPA file, gzipped or not, or a kenlm binary file.")],
    output: Output,
    word_symbol_table: Words = None,
    lm_scale: Annotated[
        float, typer.Option(min=-1e3, max=1e3, callback=_not_nan, help="The LM's weight. -1 takes it out.")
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
        float, typer.Option(min=0, callback=_not_nan, help="Drop histories this far behind a state's best.")
    ] = math.inf,
    acoustic_scale: Annotated[
        float | None, typer.Option(help="For --beam: the weight of acoustic costs, where the LM's is 1.")
    ] = None,
) -> None:
    """Add a language model's costs to lattices, and take the old one's out."""
    from pyhwr.lattice.rescore import rescore, unknown_words, warn_of_unknown_words
    from pyhwr.lattice.tables import naming, write_entries
    from pyhwr.lm.scorer import load_scorer

    if not (word_symbol_table or lattices.startswith("slf:")):
        raise InputError(
            "Kaldi's lattices hold word ids, and an LM needs words. Give --word-symbol-table=FILE."
        )
    if old_lm and not keep_graph_cost:
        raise InputError("--keep-graph-cost=false leaves no old LM to take out. Drop it or --old-lm.")
    if old_lm_order and not old_lm:
        raise InputError("--old-lm-order needs --old-lm.")
    models = [(load_scorer(lm), lm_scale)] + ([(load_scorer(old_lm, old_lm_order), -1.0)] if old_lm else [])
    unknown: set[str] = set()
    with write_entries(output) as write:
        for entry in _entries(lattices, word_symbol_table):
            lattice, words = entry.lattice, entry.words or []
            if not keep_graph_cost:
                lattice = replace(lattice, graph_cost=0 * lattice.graph_cost)
            scales = entry.scales.per_unit_of_lm()
            scales = scales if acoustic_scale is None else replace(scales, acoustic=acoustic_scale)
            with naming(f"key {entry.key}"):
                write(entry._replace(lattice=rescore(lattice, words, models, beam, scales.acoustic)))
            unknown |= unknown_words(lattice, words, models[0][0])
    warn_of_unknown_words(unknown, models[0][0], lm)
