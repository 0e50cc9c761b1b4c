"""The command that rescores lattices with a neural language model."""

from functools import partial
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.cli.lattice_options import (
    Acoustic,
    Lattices,
    Lm,
    Output,
    Penalty,
    Words,
    entries,
    not_nan,
    require_words,
)

if TYPE_CHECKING:
    import numpy as np

    from pyhwr.lattice.tables import Entry

app = typer.Typer()


def _weight(help: str) -> typer.models.OptionInfo:
    return typer.Option(min=0, max=100, callback=not_nan, help=help, show_default="tuned for English")


def _text(entry: "Entry", ids: "np.ndarray") -> str:
    from pyhwr.lm.tokens import detokenize

    return detokenize(entry.transcript_of(ids))


def _best_text(entry: "Entry") -> str:
    from pyhwr.lattice.algorithms import best_path
    from pyhwr.lattice.tables import naming

    with naming(f"key {entry.key}"):
        return _text(entry, entry.lattice.words_on(best_path(entry.lattice, entry.scales)))


def _block(entry: "Entry") -> str:
    return entry.key.rpartition("-")[0]


@app.command()
def lattice_lmrescore_neural(
    lattices: Lattices,
    lm: Annotated[str, typer.Argument(help="A causal model's folder, or its name on the Hugging Face hub.")],
    output: Output,
    word_symbol_table: Words = None,
    acoustic_scale: Acoustic = None,
    lm_scale: Lm = None,
    word_ins_penalty: Penalty = None,
    neural_weight: Annotated[float | None, _weight("The weight of the neural LM's cost.")] = None,
    ngram_weight: Annotated[float | None, _weight("What is kept of the old graph cost.")] = None,
    beam: Annotated[float | None, _weight("Only paths this near to the best compete.")] = None,
    character_credit: Annotated[float | None, _weight("Nats off the neural cost for each character.")] = None,
    context: Annotated[
        bool, typer.Option(help="A line goes on from the last if their keys differ only after the last -.")
    ] = True,
) -> None:
    """Rescore the best texts of lattices with a neural language model. Other paths are dropped."""
    from pyhwr.lattice.tables import naming, write_entries
    from pyhwr.lattice.text_rescore import Context, Neighbours, RescoreOptions, rescore_texts
    from pyhwr.lm.neural import NeuralLm

    require_words(lattices, word_symbol_table)
    given = {
        "neural_weight": neural_weight,
        "ngram_weight": ngram_weight,
        "character_credit": character_credit,
        "beam": beam,
    }
    options = RescoreOptions(**{name: value for name, value in given.items() if value is not None})  # type: ignore[arg-type]
    model, before = NeuralLm(lm), Context()
    lines = entries(lattices, word_symbol_table, acoustic_scale, lm_scale, word_ins_penalty)
    with write_entries(output) as write:
        for entry, following in pairwise(chain(lines, [None])):
            assert entry is not None
            runs_on = context and following and _block(entry) and _block(entry) == _block(following)
            around = Neighbours(str(before), _best_text(following) if following and runs_on else "")
            with naming(f"key {entry.key}"):
                lattice = rescore_texts(
                    entry.lattice, entry.scales, partial(_text, entry), model, around, options
                )
            write(entry := entry._replace(lattice=lattice))
            before.add(_best_text(entry))
            before = before if runs_on else Context()
