"""Paths out of a table of lattices and back: the best, n-best lists, and minimum-Bayes-risk words."""

import re
from itertools import groupby
from typing import Any

from pyhwr.base.errors import InputError
from pyhwr.formats.codecs import INT_VECTOR
from pyhwr.formats.conventions import conventions
from pyhwr.formats.scalars import FLOAT, POSTERIORS, TIMES
from pyhwr.formats.tables import Lookup, read_table, write_optional
from pyhwr.formats.tally import each_line
from pyhwr.lattice.algorithms import best_path, nbest
from pyhwr.lattice.lattice import CompactLattice
from pyhwr.lattice.mbr import ConfusionNetwork, confusion_network
from pyhwr.lattice.reshape import ids_or_fillers, linear, only_path, path_by_words, union
from pyhwr.lattice.source import Source, lattice_writer
from pyhwr.lattice.tables import Entry


def write_best_words(
    source: Source, transcripts: str | None, alignments: str | None, detokenize: bool
) -> None:
    source = source.needing_words("--detokenize") if detokenize else source
    with (
        source.transcript_writer(transcripts, detokenize) as write_words,
        write_optional(alignments, INT_VECTOR) as write_frames,
    ):
        for entry in source.entries():
            path = best_path(entry.lattice, entry.scales)
            write_words(entry, entry.lattice.words_on(path))
            if alignments:
                write_frames(entry.key, ids_or_fillers(entry.lattice, path))


def write_best_paths(source: Source, output: str) -> None:
    with lattice_writer(output) as write:
        for entry in source.entries():
            write(entry._replace(lattice=entry.lattice.keep(best_path(entry.lattice, entry.scales))))


def write_nbest(source: Source, output: str, n: int) -> None:
    of_paths = conventions().nbest_lists_paths
    with lattice_writer(output) as write:
        for entry in source.entries():
            for rank, path in enumerate(nbest(entry.lattice, entry.scales, n, distinct=not of_paths), 1):
                alone = path_by_words(entry.lattice, path, n > 1) if of_paths else entry.lattice.keep(path)
                write(entry._replace(key=f"{entry.key}-{rank}", lattice=alone))


def split_paths(
    source: Source,
    alignments: str,
    transcripts: str | None,
    graph_costs: str | None,
    acoustic_costs: str | None,
) -> None:
    with (
        write_optional(alignments, INT_VECTOR) as write_frames,
        source.transcript_writer(transcripts) as write_words,
        write_optional(graph_costs, FLOAT) as write_graph_cost,
        write_optional(acoustic_costs, FLOAT) as write_acoustic_cost,
    ):
        for entry, path in source.each(source.entries(), lambda entry: only_path(entry.lattice)):
            write_frames(entry.key, ids_or_fillers(entry.lattice, path))
            write_words(entry, entry.lattice.words_on(path))
            write_graph_cost(entry.key, entry.lattice.graph_cost.sum())
            write_acoustic_cost(entry.key, entry.lattice.acoustic_cost.sum())


def join_paths(alignments: str, transcripts: str, graph_costs: str, acoustic_costs: str, output: str) -> None:
    """The inverse of `split_paths`. An empty name for costs stands for zeros."""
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


def line_of(key: str) -> str | None:
    """The key of the line, if this is a key of an n-best list."""
    return match[1] if (match := re.fullmatch("(.+)-[0-9]+", key)) else None


def unite_lists(source: Source, output: str) -> None:
    with lattice_writer(output) as write:
        for key, group in groupby(source.entries(), lambda entry: line_of(entry.key)):
            ranked = list(group)
            if key is None:
                key = ranked[0].key
                raise InputError(
                    f"the key {key} does not end in a rank, as those of lattice-to-nbest do: {key}-1."
                )
            write(ranked[0]._replace(key=key, lattice=union([entry.lattice for entry in ranked])))


def _network(entry: Entry) -> ConfusionNetwork:
    return confusion_network(
        entry.lattice if len(entry.lattice.word) else CompactLattice.wordless(), entry.scales
    )


def write_mbr_words(
    source: Source,
    transcripts: str | None,
    risks: str | None,
    networks: str | None,
    times: str | None,
    times_of_words: bool,
    detokenize: bool,
) -> None:
    source = source.needing_words("--detokenize") if detokenize else source
    with (
        source.transcript_writer(transcripts, detokenize) as write_words,
        write_optional(risks, FLOAT) as write_risk,
        write_optional(networks, POSTERIORS) as write_network,
        write_optional(times, TIMES) as write_times,
    ):
        for entry, network in source.each(source.for_posteriors(passed_on=True), _network):
            write_words(entry, network.words)
            write_risk(entry.key, network.risk)
            if networks:
                write_network(entry.key, network.slots())
            if times:
                words = [row[1:3] for row in network.timed_words()]
                write_times(entry.key, words if times_of_words else network.slot_times().tolist())
