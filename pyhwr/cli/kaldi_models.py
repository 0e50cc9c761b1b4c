"""Handing a model over to Kaldi's own programs."""

from pathlib import Path
from typing import Annotated

import typer

from pyhwr.cli.lines import ModelArgument

app = typer.Typer()


@app.command()
def model_to_kaldi(
    model: ModelArgument,
    folder: Annotated[Path, typer.Argument(help="Gets final.mdl, tree and lang.")],
    lm: Annotated[
        Path | None, typer.Option(help="An ARPA model. It gives the words, and lang/G.arpa.")
    ] = None,
    order: Annotated[int, typer.Option(min=1, help="Keep the model's n-grams up to this length.")] = 2,
    text: Annotated[
        str | None, typer.Option(help="Transcripts to align. They add their words, and give text.int.")
    ] = None,
    word_ins_penalty: Annotated[
        float, typer.Option(min=-1000, max=1000, help="The cost of each token in lang/L_disambig.fst.")
    ] = 0.0,
) -> None:
    """Write a Gaussian model as Kaldi's model, tree and language folder."""
    from pyhwr.hmm.kaldi_export import export_system

    export_system(model, folder, lm, order, text, word_ins_penalty)
