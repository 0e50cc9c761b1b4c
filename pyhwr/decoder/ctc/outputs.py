"""The files that a CTC decode writes: text, n-best lists, word times and lattices."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.decoder.ctc.decoder import ORIGIN, CtcDecoder
from pyhwr.decoder.ctc.words import WordLattice
from pyhwr.formats.ctm import ctm_writer
from pyhwr.formats.keyed import line_writer, write_symbols
from pyhwr.formats.streams import open_output
from pyhwr.lattice.lattice import EPSILON, Scales
from pyhwr.lattice.public import Hypothesis, Lattice
from pyhwr.lattice.tables import write_lattices


class Outputs(NamedTuple):
    text: str
    nbest: int | None
    as_json: bool
    ctm: str | None
    frame_seconds: float
    lattices: str | None
    symbol_table: Path | None


def _as_json(hypothesis: Hypothesis) -> dict[str, object]:
    words = [
        {"text": word.text, "start": word.start, "stop": word.stop, "confidence": round(word.posterior, 4)}
        for word in hypothesis.tokens
    ]
    costs = {name: round(getattr(hypothesis, name), 4) for name in ("cost", "graph_cost", "acoustic_cost")}
    return {"text": hypothesis.text, **costs, "words": words}


@contextmanager
def _hypothesis_writer(outputs: Outputs) -> Iterator[Callable[[str, list[Hypothesis]], None]]:
    def json_line(key: str, best: list[Hypothesis]) -> bytes:
        nbest = {"nbest": [*map(_as_json, best)]} if outputs.nbest else {}
        return json.dumps({"key": key, **_as_json(best[0]), **nbest}, ensure_ascii=False).encode() + b"\n"

    if outputs.as_json:
        with open_output(outputs.text) as stream:
            yield lambda key, best: stream.writelines([json_line(key, best)])
        return
    with line_writer(outputs.text) as write_line:

        def write(key: str, best: list[Hypothesis]) -> None:
            for rank, hypothesis in enumerate(best, 1):
                write_line(f"{key}-{rank}" if outputs.nbest else key, hypothesis.text)

        yield write


@contextmanager
def _lattice_writer(
    wspecifier: str, symbol_table: Path | None, scales: Scales
) -> Iterator[Callable[[str, WordLattice], None]]:
    """Any word can turn up, so the symbol table grows with the lattices."""
    symbols, ids = ["<eps>"], dict[str, int]()
    with write_lattices(wspecifier, symbols, scales, ORIGIN) as write_arcs:

        def write(key: str, lattice: WordLattice) -> None:
            for word in lattice.words[1:]:
                if ids.setdefault(word, len(symbols)) == len(symbols):
                    symbols.append(word)
            shared = np.array([EPSILON, *(ids[word] for word in lattice.words[1:])], np.int32)
            write_arcs(key, replace(lattice.arcs, word=shared[lattice.arcs.word]))

        yield write
    if symbol_table:
        write_symbols(symbol_table, symbols)


@contextmanager
def ctc_writer(decoder: CtcDecoder, outputs: Outputs) -> Iterator[Callable[[str, np.ndarray], None]]:
    """Give `write(key, scores)`, which decodes a line as far as the outputs need."""
    if not (outputs.nbest or outputs.as_json or outputs.ctm or outputs.lattices):
        with line_writer(outputs.text) as write_line:
            yield lambda key, scores: write_line(key, decoder.text(scores))
        return
    with ExitStack() as files:
        write_best = files.enter_context(_hypothesis_writer(outputs))
        if outputs.ctm:
            write_word = files.enter_context(ctm_writer(outputs.ctm))
        if outputs.lattices:
            writer = _lattice_writer(outputs.lattices, outputs.symbol_table, decoder.scales)
            write_lattice = files.enter_context(writer)

        def write(key: str, scores: np.ndarray) -> None:
            found = decoder.decode(scores)
            best = Lattice(*found, decoder.scales, ORIGIN).nbest(outputs.nbest or 1)
            write_best(key, best)
            for word in best[0].tokens if outputs.ctm else ():
                start, duration = (
                    frames * outputs.frame_seconds for frames in (word.start, word.stop - word.start)
                )
                write_word(key, f"{start:.3f} {duration:.3f}", word.text, f"{word.posterior:.3f}")
            if outputs.lattices:
                write_lattice(key, found)

        yield write
