"""From one table of lattices to another: copying, scaling and pruning."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.formats.keyed import keyed_lines, write_symbols
from pyhwr.formats.scalars import FLOAT
from pyhwr.formats.tables import write_optional
from pyhwr.lattice import algorithms
from pyhwr.lattice.lattice import Scales
from pyhwr.lattice.source import NoLatticesError, Source, lattice_writer
from pyhwr.lattice.tables import Entry, is_kaldi_table

log = logging.getLogger(__name__)


def _for_copying(source: Source, output: str) -> Iterator[Entry]:
    if output.startswith(("svg:", "png:")):
        source = source.preferring_words()
    return source.entries(passed_on=is_kaldi_table(output), unchanged=is_kaldi_table(output))


def copy(
    source: Source,
    output: str,
    compact: bool,
    new_symbols: Path | None,
    include: str | None,
    exclude: str | None,
    may_be_empty: bool,
) -> None:
    """`new_symbols` gets the ids of SLF's words. `include` and `exclude` are files that list keys."""
    if new_symbols and is_kaldi_table(source.rspecifier):
        source = source.needing_words("--write-symbol-table")
    if include and exclude:
        raise InputError("give --include or --exclude, not both.")
    listed = {key for _, key, _ in keyed_lines(listing)} if (listing := include or exclude) else set()
    applied = source.given if is_kaldi_table(output) else {}  # Kaldi's programs read no header
    last = None
    with lattice_writer(output, compact) as write:
        with suppress(*[NoLatticesError] * may_be_empty):
            for entry in _for_copying(source, output):
                if (entry.key in listed) == bool(include):
                    last = entry.applied(applied) if applied else entry
                    write(last._replace(private_ids=False) if new_symbols else last)
        if not (last or may_be_empty):
            raise InputError(f"{listing}: leaves no lattice of {source.rspecifier} to copy.")
        if new_symbols:
            write_symbols(new_symbols, (last and last.words) or ["<eps>"])


def scale(source: Source, output: str, compact: bool, acoustic_to_lm: float, lm_to_acoustic: float) -> None:
    """Multiply the costs by the given scales. In a Kaldi table, these replace the lattices' own."""
    scales = Scales(**source.given)
    # Kaldi holds the factors as float32, and the costs come out the same to the last bit.
    factors = np.array([[scales.lm, acoustic_to_lm], [lm_to_acoustic, scales.acoustic]], np.float32)
    neutral = {name: 1.0 for name, value in source.given.items() if (name, value) != ("lm", 1)}
    with lattice_writer(output, compact) as write:
        for entry in _for_copying(replace(source, given=neutral if is_kaldi_table(output) else {}), output):
            graph, acoustic = factors @ np.array([entry.lattice.graph_cost, entry.lattice.acoustic_cost])
            write(entry._replace(lattice=replace(entry.lattice, graph_cost=graph, acoustic_cost=acoustic)))


def add_penalty(source: Source, output: str, penalty: float) -> None:
    """In a Kaldi table, it replaces the lattices' own penalty."""
    with lattice_writer(output) as write:
        for entry in _for_copying(source, output):
            changed = entry.applied({"word_penalty": penalty})
            write(changed if is_kaldi_table(output) else changed._replace(scales=entry.scales))


def prune(source: Source, output: str, beam: float) -> None:
    before = after = 0
    with lattice_writer(output) as write:
        for entry in source.entries(passed_on=is_kaldi_table(output)):
            whole = entry.lattice
            pruned = algorithms.prune(whole, entry.scales, beam) if len(whole.word) else whole
            write(entry._replace(lattice=pruned))
            before, after = before + len(whole.word), after + len(pruned.word)
    log.info("Kept %d of %d arcs and final weights.", after, before)


def measure_depth(source: Source, depths: str | None) -> None:
    crossings = frames = 0
    with write_optional(depths, FLOAT) as write:
        for entry in replace(source, given={"acoustic": 1.0}).entries(passed_on=True):
            crossed, length = int(entry.lattice.frames.sum()), int(entry.lattice.state_frames()[-1])
            write(entry.key, crossed / length if length else 1)
            crossings, frames = crossings + crossed, frames + length
    # Kaldi's scripts read this line.
    log.info("Overall density is %g over %d frames.", crossings / frames if frames else 1, frames)
