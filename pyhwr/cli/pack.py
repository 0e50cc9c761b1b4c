"""The command that packs a recogniser."""

from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.decoding import UnknownCost
from pyhwr.cli.lines import ModelArgument
from pyhwr.cli.search_options import with_search_options
from pyhwr.decoder.options import SearchOptions

app = typer.Typer()


@app.command()
@with_search_options
def pack_recognizer(
    model: ModelArgument,
    lm: Annotated[Path, typer.Argument(help="An ARPA model of pyhwr's tokens.")],
    recognizer: Annotated[Path, typer.Argument(help="The file to write, for recognize --model.")],
    speller: Annotated[Path | None, typer.Option(help="An ARPA model of the letters in words.")] = None,
    unknown_cost: UnknownCost = 4.0,
    omit: Annotated[str, typer.Option(help="Tokens never to write, such as a corpus's marks.")] = "",
    background: Annotated[
        Path | None,
        typer.Option(help="To enrol writers: from train-background, or a recogniser that has one."),
    ] = None,
    *,
    search: SearchOptions,
) -> None:
    """Put a model, its language models and its search settings into one file."""
    from pyhwr.hmm.model_file import load_model
    from pyhwr.lm.arpa import read_arpa
    from pyhwr.lm.extend import without_tokens
    from pyhwr.reader.bundle import Bundle, LanguageModels, load_any_background, save_bundle

    hmms = load_model(model)
    if hmms.frontend is None:
        raise InputError(
            f"{model}: names no front end, so it cannot read ink. Use a model that pyhwr trained."
        )
    letters = read_arpa(speller) if speller else None
    writers = load_any_background(background) if background else None
    models = LanguageModels(without_tokens(read_arpa(lm), omit.split()), letters)
    save_bundle(Bundle(hmms, lambda: models, unknown_cost, search, writers), recognizer)
