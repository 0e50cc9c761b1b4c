"""The command that rescores lattices with a neural language model."""

from typing import Annotated, Any

import typer

from pyhwr.cli.lattice_options import Lattices, Output, number, weighs_lattices

app = typer.Typer()

_WEIGHT = 0, 100, "tuned for English"


@app.command()
@weighs_lattices
def lattice_lmrescore_neural(
    lattices: Lattices,
    lm: Annotated[str, typer.Argument(help="A causal model's folder, or its name on the Hugging Face hub.")],
    output: Output,
    neural_weight: Annotated[float | None, number("The weight of the neural LM's cost.", *_WEIGHT)] = None,
    ngram_weight: Annotated[float | None, number("What is kept of the old graph cost.", *_WEIGHT)] = None,
    beam: Annotated[float | None, number("Only paths this near to the best compete.", *_WEIGHT)] = None,
    character_credit: Annotated[
        float | None, number("An insertion bonus for each character.", *_WEIGHT)
    ] = None,
    context: Annotated[
        bool, typer.Option(help="A line goes on from the last if their keys differ only after the last -.")
    ] = True,
) -> None:
    """Rescore the best texts of lattices with a neural language model. Other paths are dropped."""
    from pyhwr.lattice.rescore_tables import rescore_with_network
    from pyhwr.lattice.text_rescore import RescoreOptions

    given: dict[str, Any] = {"neural_weight": neural_weight, "ngram_weight": ngram_weight}
    given |= {"character_credit": character_credit, "beam": beam}
    options = RescoreOptions(**{name: value for name, value in given.items() if value is not None})
    rescore_with_network(lattices, output, lm, options, context)
