"""Rescoring tables of lattices, with an n-gram or a neural language model."""

from itertools import chain, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from pyhwr.base.errors import InputError
from pyhwr.formats.tables import naming
from pyhwr.lattice.source import Source
from pyhwr.lattice.tables import Entry, write_entries

if TYPE_CHECKING:
    from pyhwr.lattice.text_rescore import RescoreOptions


def rescore_with_ngrams(
    source: Source,
    output: str,
    lm: Path,
    weight: float,
    old_lm: Path | None,
    old_order: int | None,
    keep_graph_cost: bool,
    beam: float,
    acoustic_scale: float | None,
) -> None:
    """The old LM is taken out up to `old_order`, or else up to the order that the table records."""
    from pyhwr.lattice.rescore import load_first_pass, rescored, unknown_words, warn_of_unknown_words
    from pyhwr.lm.scorer import load_scorer

    source = source.needing_words("an LM")
    if old_lm and not keep_graph_cost:
        raise InputError("--keep-graph-cost=false leaves no old LM to take out. Drop it or --old-lm.")
    if old_order and not old_lm:
        raise InputError("--old-lm-order needs --old-lm.")
    models = [(load_scorer(lm), weight) if weight >= 0 else (load_first_pass(lm, source.recorded), weight)]
    if old_lm:
        models.append(
            (load_scorer(old_lm, old_order) if old_order else load_first_pass(old_lm, source.recorded), -1.0)
        )
    unknown: set[str] = set()
    with write_entries(output) as write:
        for entry in source.entries():
            with naming(f"key {entry.key}"):
                write(rescored(entry, models, keep_graph_cost, beam, acoustic_scale))
            unknown |= unknown_words(entry.lattice, entry.words or [], models[0][0])
    warn_of_unknown_words(unknown, models[0][0], lm)


def _block(entry: Entry) -> str:
    return entry.key.rpartition("-")[0]


def rescore_with_network(
    source: Source, output: str, lm: str, options: "RescoreOptions", context: bool
) -> None:
    """With `context`, a line goes on from the last if their keys differ only after the last hyphen."""
    from pyhwr.lattice.text_rescore import Context, Neighbours, rescore_texts
    from pyhwr.lm.neural import NeuralLm

    source = source.needing_words("an LM")
    model, before = NeuralLm(lm), Context()
    with write_entries(output) as write:
        for entry, following in pairwise(chain(source.entries(), [None])):
            assert entry is not None
            runs_on = context and following and _block(entry) and _block(entry) == _block(following)
            around = Neighbours(str(before), following.best_text() if following and runs_on else "")
            with naming(f"key {entry.key}"):
                lattice = rescore_texts(entry.lattice, entry.scales, entry.text_of, model, around, options)
            write(entry := entry._replace(lattice=lattice))
            before.add(entry.best_text())
            before = before if runs_on else Context()
