"""The command that reads ink files, and one that gives a file to read."""

import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.apps.export.formats import Format, Paper, Style, format_of
from pyhwr.base.errors import InputError
from pyhwr.base.files import atomic_write
from pyhwr.cli.ink import YAxisOption
from pyhwr.cli.progress import FileProgress
from pyhwr.cli.recognizer_options import (
    ByWriterOption,
    CacheOption,
    IndexOption,
    JobsOption,
    LanguageOption,
    LmOption,
    ModelOption,
    NearestOption,
    NeuralLmOption,
    ProfilesOption,
    WordsOption,
    WriterOption,
    library_of,
)
from pyhwr.ink.y_axis import YAxis

if TYPE_CHECKING:
    from pyhwr.apps.export.batch import Batch, Order
    from pyhwr.apps.library.library import Library

app = typer.Typer()
log = logging.getLogger(__name__)

_SAMPLE = Path(__file__).parents[1] / "sample.inkml"
_FORMAT_HELP = (
    "json: with confidences, boxes, strokes and alternatives. pdf: the whole page, searchable. "
    "Without this, the suffix of --output decides."
)
_OUTPUT_HELP = "A file to write in place of printing; for several files or a folder, a folder."


def _run(order: "Order", library: "Library") -> "Batch":
    from pyhwr.apps.export.batch import Batch

    batch, bar = Batch(order, library), FileProgress()
    notes = batch.listing.notes
    if (
        order.output == "-"
        and order.form == Format.pdf
        and (len(order.paths) > 1 or len(notes) > 1 or sys.stdout.isatty())
    ):
        raise InputError("a PDF needs --output: a file or, for several notes, a folder.")
    with bar.showing(notes[0].place.name if len(notes) == 1 else f"{len(notes)} files"):
        batch.run(bar.update, pause=lambda: bar.update(1, 1))
    batch.listing.report_passed_over()
    if batch.unchanged:
        log.info("Exports that are up to date: %d.", batch.unchanged)
    return batch


def _watch(order: "Order", library: "Library") -> None:
    from pyhwr.apps.export.watching import changes

    for _ in changes(order.paths, Path(order.output)):
        library.refresh()
        _run(order, library)
        library.forget()
        log.info("Watching for changes. Ctrl-C stops.")


@app.command()
def recognize(
    context: typer.Context,
    files: Annotated[
        list[Path],
        typer.Argument(help="Notes, InkML, CSV or JSON, or folders of them; the content tells the format."),
    ],
    format: Annotated[Format, typer.Option(help=_FORMAT_HELP)] = Format.text,
    output: Annotated[str | None, typer.Option("--output", "-o", metavar="PATH", help=_OUTPUT_HELP)] = None,
    paper: Annotated[
        Paper | None, typer.Option(help="Fit a PDF to printable pages, and cut a long canvas between lines.")
    ] = None,
    mark_doubtful: Annotated[
        bool, typer.Option(help="In Markdown, mark doubtful words and link them to their ink.")
    ] = False,
    prune: Annotated[bool, typer.Option(help="Remove the unedited exports of deleted notes.")] = False,
    watch: Annotated[bool, typer.Option(help="Keep the output up to date while the notes change.")] = False,
    model: ModelOption = None,
    words: WordsOption = None,
    language: LanguageOption = None,
    lm: LmOption = None,
    neural_lm: NeuralLmOption = None,
    profiles: ProfilesOption = None,
    writer: WriterOption = None,
    nearest: NearestOption = False,
    by_writer: ByWriterOption = False,
    y_axis: YAxisOption = YAxis.auto,
    jobs: JobsOption = None,
    cache: CacheOption = True,
    index: IndexOption = None,
) -> None:
    """Turn handwriting into lines of text in reading order, or into JSON, Markdown or a searchable PDF."""
    from pyhwr.apps.export.batch import Order

    if output and getattr(context.get_parameter_source("format"), "name", "") == "DEFAULT":
        format = format_of(output) or format
    inputs = [words] if words else []
    order = Order(files, format, output or "-", Style(paper, mark_doubtful), prune, inputs, watch)
    with library_of(context) as library:
        if watch:
            return _watch(order, library)
        batch = _run(order, library)
    failed, total = batch.listing.failures, batch.listing.failures + batch.done + batch.unchanged
    if failed and total > 1:
        raise InputError(f"{failed} of {total} files could not be read or written.")
    if failed or batch.incomplete:
        raise typer.Exit(1)
    if not (total or batch.orphans):
        raise InputError(f"{files[0]}: holds no ink file.")


@app.command()
def sample(
    file: Annotated[Path, typer.Argument(help="The InkML file to write.")] = Path("sample.inkml"),
) -> None:
    """Write a page of synthetic ink to try the other commands on."""
    with atomic_write(file) as stream:
        stream.write(_SAMPLE.read_bytes())
