"""The command that packs a recogniser."""

from pathlib import Path
from typing import Annotated

import typer

from pyhwr.cli.decoding import AcousticScale, Beam, LatticeBeam, MaxActive, Penalty, UnknownCost
from pyhwr.cli.lines import ModelArgument
from pyhwr.errors import InputError

app = typer.Typer()


@app.command()
def pack_recognizer(
    model: ModelArgument,
    lm: Annotated[Path, typer.Argument(help="An ARPA model of pyhwr's tokens.")],
    recognizer: Annotated[Path, typer.Argument(help="The file to write, for recognize --model.")],
    speller: Annotated[Path | None, typer.Option(help="An ARPA model of the letters in words.")] = None,
    unknown_cost: UnknownCost = 4.0,
    omit: Annotated[str, typer.Option(help="Tokens never to write, such as a corpus's marks.")] = "",
    background: Annotated[Path | None, typer.Option(help="From train-background, to enrol writers.")] = None,
    acoustic_scale: AcousticScale = 0.1,
    word_ins_penalty: Penalty = 0.0,
    beam: Beam = 16.0,
    lattice_beam: LatticeBeam = 8.0,
    max_active: MaxActive = 5000,
) -> None:
    """Put a model, its language models and its search settings into one file."""
    from pyhwr.lm.arpa import read_arpa
    from pyhwr.lm.extend import without_tokens
    from pyhwr.model_file import load_model
    from pyhwr.recognition.bundle import Bundle, save_bundle
    from pyhwr.search.decoder import SearchOptions
    from pyhwr.writers.background import load_background

    hmms = load_model(model)
    if hmms.frontend is None:
        raise InputError(
            f"{model}: names no front end, so it cannot read ink. Use a model that pyhwr trained."
        )
    search = SearchOptions(acoustic_scale, word_ins_penalty, beam, lattice_beam, max_active)
    letters = read_arpa(speller) if speller else None
    writers = load_background(background) if background else None
    save_bundle(
        Bundle(hmms, without_tokens(read_arpa(lm), omit.split()), letters, unknown_cost, search, writers),
        recognizer,
    )
