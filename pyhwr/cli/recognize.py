"""The command that reads ink files, and one that gives a file to read."""

import logging
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.apps.export.batch import Note, Outputs, notes_in
from pyhwr.apps.export.formats import Format, format_of
from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write
from pyhwr.cli.ink import YAxisOption
from pyhwr.cli.progress import FileProgress
from pyhwr.cli.recognizer_options import (
    LanguageOption,
    LmOption,
    ModelOption,
    NearestOption,
    NeuralLmOption,
    ProfilesOption,
    WordsOption,
    WriterOption,
    reader_of,
)
from pyhwr.ink.y_axis import YAxis

if TYPE_CHECKING:
    from pyhwr.apps.export.serialise import Inputs
    from pyhwr.reader.documents import DocumentReader

app = typer.Typer()
log = logging.getLogger(__name__)

_SAMPLE = Path(__file__).parents[1] / "sample.inkml"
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


@dataclass
class _Run:
    """Reading `total` notes, and the count of how they fared."""

    reader: "DocumentReader"
    y_axis: YAxis
    format: Format
    inputs: "Inputs"
    outputs: Outputs | None
    total: int
    done: int = 0
    failed: int = 0
    not_ink: list[Path] = field(default_factory=list)
    bar: FileProgress = field(default_factory=FileProgress)

    def try_note(self, note: Note, number: int) -> None:
        from pyhwr.ink.files.read import NotInkError

        try:
            printed = self._read(note, f" ({number} of {self.total})" if self.total > 1 else "")
        except (InputError, OSError) as error:
            if note.found and isinstance(error, NotInkError):
                self.not_ink.append(note.path)
            else:
                log.error(
                    "%s",
                    f"{error.filename or note.path}: {error.strerror}"
                    if isinstance(error, OSError)
                    else error,
                )
                self.failed += 1
        else:
            _print(printed, self.format)
            self.done += 1

    def _read(self, note: Note, place: str) -> bytes:
        """It gives what is to be printed, which is nothing if the output is a file."""
        from pyhwr.apps.export.serialise import serialise, write
        from pyhwr.ink.files.read import read_source
        from pyhwr.ink.files.source import Source

        name, document = str(note.path), read_source(Source.from_file(note.path), self.y_axis)
        if target := self.outputs and self.outputs.of(note):
            self.inputs.protect(target)
        with self.bar.showing(note.path.name + place):
            result = self.reader.read(document, name, self.bar.update)
        if target:
            write(result, document, self.format, name, target, self.inputs)
        if self.total > 1 and (target or self.format != Format.json):
            log.info("%s", target or name)
        gap = b"\n" if self.format == Format.markdown and self.done else b""
        return b"" if target else gap + serialise(result, document, self.format, name)

    def finish(self, first: Path) -> None:
        if self.not_ink:
            log.info(
                "Left out %d files that are not ink that pyhwr reads, such as %s.",
                len(self.not_ink),
                self.not_ink[0],
            )
        if self.failed and self.total == 1:
            raise typer.Exit(1)
        if self.failed:
            raise InputError(f"{self.failed} of {self.done + self.failed} files could not be read.")
        if not self.done:
            raise InputError(f"{first}: holds no ink file.")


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
    language: LanguageOption = None,
    lm: LmOption = None,
    neural_lm: NeuralLmOption = None,
    profiles: ProfilesOption = None,
    writer: WriterOption = None,
    nearest: NearestOption = False,
    y_axis: YAxisOption = YAxis.auto,
) -> None:
    """Turn handwriting into lines of text in reading order, or into JSON, Markdown or a searchable PDF."""
    from pyhwr.apps.export.serialise import Inputs
    from pyhwr.base.jit import announcing_compilation

    if output and getattr(context.get_parameter_source("format"), "name", "") == "DEFAULT":
        format = format_of(output) or format
    outputs = Outputs(output, files, format) if output and output != "-" else None
    notes = list(notes_in(files, outputs.path if outputs else None))
    inputs = Inputs([*(note.path for note in notes), *filter(None, (model, words, lm))])
    if outputs:
        inputs.protect(outputs.path)
    elif format == Format.pdf and (len(notes) > 1 or sys.stdout.isatty()):
        raise InputError("a PDF needs --output: a file or, for several notes, a folder.")

    with announcing_compilation():
        run = _Run(reader_of(context), y_axis, format, inputs, outputs, len(notes))
        for number, note in enumerate(notes, 1):
            run.try_note(note, number)
    run.finish(files[0])


@app.command()
def sample(
    file: Annotated[Path, typer.Argument(help="The InkML file to write.")] = Path("sample.inkml"),
) -> None:
    """Write a page of synthetic ink to try the other commands on."""
    content = _SAMPLE.read_bytes()
    if file.exists() and file.read_bytes() != content:
        raise InputError(f"{file}: is there already. Give another name.")
    with atomic_write(file) as stream:
        stream.write(content)
