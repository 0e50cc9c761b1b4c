"""The command that reads ink files."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.cli.ink import YAxisOption
from pyhwr.cli.progress import FileProgress
from pyhwr.errors import InputError
from pyhwr.ink.y_axis import YAxis

app = typer.Typer()
log = logging.getLogger(__name__)


class Output(StrEnum):
    text = "text"
    json = "json"


@app.command()
def recognize(
    files: Annotated[
        list[Path], typer.Argument(help="Notes, InkML, CSV or JSON; the content tells the format.")
    ],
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
    y_axis: YAxisOption = YAxis.auto,
) -> None:
    """Print the text of handwriting: a line for each written line, in reading order."""
    import json
    from dataclasses import asdict

    from pyhwr.files import read_text
    from pyhwr.jit import announcing_compilation
    from pyhwr.recognition.recognizer import Recognizer

    failed, bar = 0, FileProgress()
    with announcing_compilation():
        expected = read_text(words).split() if words else []
        recognizer = Recognizer(
            model, words=expected, lm=lm, profiles=profiles, writer=writer, nearest=nearest
        )
        for number, file in enumerate(files, 1):
            try:
                with bar.showing(f"{file.name} ({number} of {len(files)})" if files[1:] else file.name):
                    result = recognizer.recognize(file, y_axis, progress=bar.update)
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
