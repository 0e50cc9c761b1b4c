"""Commands that weigh all the paths of a lattice: minimum-Bayes-risk decoding, and confidences."""

import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.kaldi_names import as_kaldi
from pyhwr.cli.lattice_options import (
    Acoustic,
    Detokenize,
    FrameShift,
    Inverse,
    Lattices,
    Lm,
    Penalty,
    Transcripts,
    Words,
    as_probabilities,
    each_entry,
    either_scale,
    entries,
    transcript_writer,
)

if TYPE_CHECKING:
    from pyhwr.lattice.tables import Entry

app = typer.Typer()
log = logging.getLogger(__name__)


@app.command()
def lattice_mbr_decode(
    lattices: Lattices,
    transcripts: Transcripts = "ark,t:-",
    risks: Annotated[str | None, typer.Argument(help="Where to write the expected errors.")] = None,
    networks: Annotated[str | None, typer.Argument(help="Where to write the confusion networks.")] = None,
    times: Annotated[str | None, typer.Argument(help="Where to write their slots' frames.")] = None,
    one_best_times: Annotated[bool, typer.Option(help="Write the words' frames, not the slots'.")] = False,
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
    detokenize: Detokenize = False,
) -> None:
    """Write the words with the fewest expected errors: minimum-Bayes-risk decoding."""
    from pyhwr.formats.scalars import FLOAT, POSTERIORS, TIMES
    from pyhwr.formats.tables import write_optional
    from pyhwr.lattice.lattice import CompactLattice
    from pyhwr.lattice.mbr import ConfusionNetwork, confusion_network

    def decode(entry: "Entry") -> ConfusionNetwork:
        return confusion_network(
            entry.lattice if len(entry.lattice.word) else CompactLattice.wordless(), entry.scales
        )

    found = entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty, keep_empty=True)
    with (
        transcript_writer(transcripts, lattices, word_symbol_table, detokenize) as write_words,
        write_optional(risks, FLOAT) as write_risk,
        write_optional(networks, POSTERIORS) as write_network,
        write_optional(times, TIMES) as write_times,
    ):
        for entry, network in each_entry(as_probabilities(found, lm_scale), decode, lattices):
            write_words(entry, network.words)
            write_risk(entry.key, network.risk)
            if networks:
                write_network(entry.key, network.slots())
            if times:
                words = [row[1:3] for row in network.timed_words()]
                write_times(entry.key, words if one_best_times else network.slot_times().tolist())


def _write_best_paths(found: Iterator["Entry"], ctm: str, frame_shift: float, digits: int) -> None:
    from pyhwr.formats.ctm import write_ctm
    from pyhwr.lattice.transcripts import timed_words

    labels = {}
    for entry in found:
        if entry.key in labels:
            raise InputError(f"the key {entry.key} occurs twice among the lattices.")
        labels[entry.key] = timed_words(entry, frame_shift, digits)
    write_ctm(ctm, labels)


@app.command()
def lattice_to_ctm_conf(
    lattices: Lattices,
    rest: Annotated[
        list[str],
        typer.Argument(metavar="[WORDS] CTM", help="Word ids to start from, and the file to write or -."),
    ],
    decode_mbr: Annotated[
        bool | None, typer.Option(help="Write the minimum-Bayes-risk words, not the best path.")
    ] = None,
    frame_shift: FrameShift = 0.01,
    confidence_digits: Annotated[
        int | None, typer.Option(min=0, max=17, help="Decimals of a confidence.")
    ] = None,
    print_silence: Annotated[
        bool, typer.Option(help="List the confusion network's empty slots too.")
    ] = False,
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    inv_acoustic_scale: Inverse = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
) -> None:
    """Write the words of each lattice with their times and posterior probabilities."""
    import numpy as np

    from pyhwr.formats.codecs import INT_VECTOR
    from pyhwr.formats.ctm import ctm_writer
    from pyhwr.formats.tables import read_table
    from pyhwr.lattice.mbr import confusion_network
    from pyhwr.lm.ngram import is_sentence_mark

    *given, ctm = rest
    if len(given) > 1:
        raise InputError(
            "give the lattices, at most a table of word ids, and the CTM file. Times cannot be given."
        )
    scales = either_scale(acoustic_scale, inv_acoustic_scale), lm_scale, word_ins_penalty
    found = as_probabilities(entries(lattices, word_symbol_table, *scales), lm_scale)
    digits = (2 if as_kaldi() else 3) if confidence_digits is None else confidence_digits
    improve = as_kaldi() if decode_mbr is None else decode_mbr
    if not (improve or given or print_silence or as_kaldi()):
        _write_best_paths(found, ctm, frame_shift, digits)
        return
    starts = dict(read_table(given[0], INT_VECTOR)) if given else {}

    def decode(entry: "Entry") -> list[tuple[int, float, float, float]]:
        if given and entry.key not in starts:
            raise InputError(f"{given[0]} has no entry for it.")
        return confusion_network(entry.lattice, entry.scales, starts.get(entry.key), improve).timed_words(
            print_silence
        )

    with ctm_writer(ctm, frame_shift, 2, digits) as write:
        for entry, rows in each_entry(found, decode, lattices):
            for label, row in zip(entry.labels(np.array([row[0] for row in rows])), rows, strict=True):
                if not is_sentence_mark(label):
                    write(entry.key, label, *row[1:])
