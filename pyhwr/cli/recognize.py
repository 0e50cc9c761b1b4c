"""The commands that read ink files, and pack the recogniser that does it."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.cli.decoding import AcousticScale, Beam, LatticeBeam, MaxActive, Penalty, UnknownCost
from pyhwr.cli.ink import Direction, YAxisOption
from pyhwr.cli.lines import ModelArgument
from pyhwr.errors import InputError

app = typer.Typer()
log = logging.getLogger(__name__)


class Output(StrEnum):
    text = "text"
    json = "json"


@app.command()
def recognize(
    files: Annotated[list[Path], typer.Argument(help="InkML, Xournal(++), IAM-OnDB XML, CSV or JSON.")],
    format: Annotated[
        Output,
        typer.Option(help="json: an object a file, with confidences, boxes, strokes and alternatives."),
    ] = Output.text,
    model: Annotated[
        Path | None, typer.Option(help="From pack-recognizer or a recipe.", show_default="English")
    ] = None,
    words: Annotated[Path | None, typer.Option(help="A text file of names and terms to expect.")] = None,
    lm: Annotated[Path | None, typer.Option(help="An ARPA model, in place of the built-in one.")] = None,
    profiles: Annotated[
        Path | None, typer.Option(envvar="PYHWR_PROFILES", help="Identify the writer among these profiles.")
    ] = None,
    writer: Annotated[str | None, typer.Option(help="Use this writer's profile.")] = None,
    nearest: Annotated[bool, typer.Option(help="Give an unknown writer the nearest known style.")] = False,
    y_axis: YAxisOption = Direction.auto,
) -> None:
    """Print the text of handwriting: a line for each written line, in reading order."""
    import json
    from dataclasses import asdict

    from pyhwr.files import read_text
    from pyhwr.jit import announcing_compilation
    from pyhwr.recognizer import Recognizer

    failed = 0
    with announcing_compilation():
        expected = read_text(words).split() if words else []
        recognizer = Recognizer(
            model, words=expected, lm=lm, profiles=profiles, writer=writer, nearest=nearest
        )
        for file in files:
            try:
                result = recognizer.recognize(file, y_axis)
            except (InputError, OSError) as error:
                log.error("%s", f"{file}: {error.strerror}" if isinstance(error, OSError) else error)
                failed += 1
                continue
            if format == Output.json:
                print(json.dumps({"version": 1, "file": str(file), "text": result.text, **asdict(result)}))
                continue
            if len(files) > 1:
                log.info("%s", file)
            if result.lines:
                print(result.text, flush=True)
    if failed:
        raise (
            InputError(f"{failed} of {len(files)} files could not be read.")
            if len(files) > 1
            else typer.Exit(1)
        )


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
