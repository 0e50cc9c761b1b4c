"""The command that reads ink files."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.cli.ink import YAxisOption
from pyhwr.cli.progress import FileProgress
from pyhwr.cli.recognizer_options import (
    LmOption,
    ModelOption,
    NearestOption,
    NeuralLmOption,
    ProfilesOption,
    WordsOption,
    WriterOption,
    expected_words,
)
from pyhwr.errors import InputError
from pyhwr.export.batch import Outputs, notes_in
from pyhwr.export.formats import Format, format_of
from pyhwr.ink.y_axis import YAxis

app = typer.Typer()
log = logging.getLogger(__name__)

_FORMAT_HELP = (
    "json: with confidences, boxes, strokes and alternatives. pdf: the ink, searchable. "
    "Without this, the suffix of --output decides."
)
_OUTPUT_HELP = "A file to write in place of printing; for several files or a folder, a folder."


def _print(content: bytes, form: Format) -> None:
    if form == Format.pdf:
        sys.stdout.buffer.write(content)
    else:
        sys.stdout.write(content.decode())
    sys.stdout.flush()


@app.command()
def recognize(
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(help="Notes, InkML, CSV or JSON, or folders of them; the content tells the format."),
    ],
    format: Annotated[Format, typer.Option(help=_FORMAT_HELP)] = Format.text,
    output: Annotated[str | None, typer.Option("--output", "-o", metavar="PATH", help=_OUTPUT_HELP)] = None,
    model: ModelOption = None,
    words: WordsOption = None,
    lm: LmOption = None,
    neural_lm: NeuralLmOption = None,
    profiles: ProfilesOption = None,
    writer: WriterOption = None,
    nearest: NearestOption = False,
    y_axis: YAxisOption = YAxis.auto,
) -> None:
    """Turn handwriting into lines of text in reading order, or into JSON, Markdown or a searchable PDF."""
    from pyhwr.export.serialise import Inputs, serialise, write
    from pyhwr.inkfiles.read import NotInkError, read_ink
    from pyhwr.jit import announcing_compilation
    from pyhwr.recognition.documents import DocumentReader

    if output and getattr(context.get_parameter_source("format"), "name", "") == "DEFAULT":
        format = format_of(output) or format
    outputs = Outputs(output, files, format) if output and output != "-" else None
    notes = list(notes_in(files, outputs.path if outputs else None))
    inputs = Inputs([*(note.path for note in notes), *filter(None, (model, words, lm))])
    if outputs:
        inputs.protect(outputs.path)
    elif format == Format.pdf and (len(notes) > 1 or sys.stdout.isatty()):
        raise InputError("a PDF needs --output: a file or, for several notes, a folder.")

    done, failed, skipped, bar = 0, 0, [], FileProgress()
    with announcing_compilation():
        reader = DocumentReader(
            model,
            words=expected_words(words),
            lm=lm,
            neural_lm=neural_lm,
            profiles=profiles,
            writer=writer,
            nearest=nearest,
        )
        for number, note in enumerate(notes, 1):
            name, place = str(note.path), f" ({number} of {len(notes)})" if notes[1:] else ""
            try:
                document = read_ink(note.path, y_axis)
                if target := outputs and outputs.of(note):
                    inputs.protect(target)
                with bar.showing(note.path.name + place):
                    result = reader.read(document, name, bar.update)
                if target:
                    write(result, document, format, name, target, inputs)
            except (InputError, OSError) as error:
                if note.found and isinstance(error, NotInkError):
                    skipped.append(name)
                    continue
                log.error(
                    "%s",
                    f"{error.filename or name}: {error.strerror}" if isinstance(error, OSError) else error,
                )
                failed += 1
                continue
            if notes[1:] and (target or format != Format.json):
                log.info("%s", target or name)
            if not target:
                _print(
                    b"\n" * (format == Format.markdown and done > 0)
                    + serialise(result, document, format, name),
                    format,
                )
            done += 1
    if skipped:
        log.info("Left out %d files that are not ink that pyhwr reads, such as %s.", len(skipped), skipped[0])
    if failed and not notes[1:]:
        raise typer.Exit(1)
    if failed:
        raise InputError(f"{failed} of {done + failed} files could not be read.")
    if not done:
        raise InputError(f"{files[0]}: holds no ink file.")
