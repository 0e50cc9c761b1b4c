"""The command that reads ink files."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.cli.ink import YAxisOption
from pyhwr.cli.progress import FileProgress
from pyhwr.cli.recognizer_options import (
    LmOption,
    ModelOption,
    NearestOption,
    ProfilesOption,
    WordsOption,
    WriterOption,
    expected_words,
)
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
    model: ModelOption = None,
    words: WordsOption = None,
    lm: LmOption = None,
    profiles: ProfilesOption = None,
    writer: WriterOption = None,
    nearest: NearestOption = False,
    y_axis: YAxisOption = YAxis.auto,
) -> None:
    """Print the text of handwriting: a line for each written line, in reading order."""
    import json
    from dataclasses import asdict

    from pyhwr.jit import announcing_compilation
    from pyhwr.recognition.recognizer import Recognizer

    failed, bar = 0, FileProgress()
    with announcing_compilation():
        recognizer = Recognizer(
            model, words=expected_words(words), lm=lm, profiles=profiles, writer=writer, nearest=nearest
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
