"""The command that aligns a transcript to ink."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.ink import YAxisOption
from pyhwr.cli.lines import MODEL_HELP
from pyhwr.ink.y_axis import YAxis

if TYPE_CHECKING:
    from pyhwr.reader.alignment.pages import AlignedDocument

app = typer.Typer()


def _align_file(ink: Path, text: Path | None, model: Path | None, y_axis: YAxis) -> "AlignedDocument":
    from pyhwr.base.files import read_text
    from pyhwr.formats.tables import naming
    from pyhwr.ink.files.read import read_ink
    from pyhwr.reader.alignment.pages import AlignedDocument, align_document

    document = read_ink(ink, y_axis)
    transcript = read_text(text) if text else document.text
    if transcript is None:
        raise InputError(f"{ink}: holds no transcript. Give --text FILE, with a line for each written line.")
    with naming(f"{ink}, {text}" if text else str(ink)):
        return AlignedDocument(
            "_".join(ink.stem.split()), document, align_document(document, transcript, model)
        )


def _plot(aligned: "AlignedDocument", path: Path) -> None:
    from pyhwr.plot.alignment import ShownLine, draw_aligned_lines
    from pyhwr.plot.picture import save_picture

    pages = aligned.document.pages
    shown = [
        ShownLine(f"line {number}: fit {line.fit:z.2f}", pages[line.page].ink, line.words)
        for number, line in enumerate(aligned.lines, 1)
    ]
    save_picture(draw_aligned_lines(shown), path)


@app.command()
def align(
    ink: Annotated[Path, typer.Argument(help="An ink file in any format, or a data directory.")],
    text: Annotated[
        Path | None,
        typer.Option(
            help="A line of text for each written line.", show_default="the file's or the folder's own"
        ),
    ] = None,
    model: Annotated[Path | None, typer.Option(help=MODEL_HELP, show_default="the built-in one")] = None,
    y_axis: YAxisOption = YAxis.auto,
    output: Annotated[str, typer.Option("--output", "-o", help="Where the JSON goes.")] = "-",
    inkml: Annotated[
        Path | None, typer.Option(help="Write the ink with a labelled group for each word.")
    ] = None,
    ctm: Annotated[
        str | None, typer.Option(help="Write when each word was written, by the ink's clock.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the characters' ink, as .png or .svg.")] = None,
    characters: Annotated[
        bool, typer.Option(help="In InkML and CTM, list characters and not words.")
    ] = False,
) -> None:
    """Find the strokes of each word and character of a transcript, and how well each line fits.

    For a data directory, --inkml and --plot name folders, which get a file for each line.
    """
    from contextlib import nullcontext
    from urllib.parse import quote

    from pyhwr.base.files import together, write_text
    from pyhwr.formats.ctm import ctm_writer
    from pyhwr.reader.alignment.outputs import as_inkml, ctm_rows, json_writer
    from pyhwr.reader.alignment.pages import align_data_dir

    if (is_folder := ink.is_dir()) and not (ink / "ink.scp").is_file():
        raise InputError(f"{ink}: has no ink.scp. Give an ink file, or run pyhwr prepare-ink-folder first.")
    found = (
        align_data_dir(ink, text or ink / "text", model)
        if is_folder
        else [_align_file(ink, text, model, y_axis)]
    )
    with (
        together(),
        json_writer(output, is_folder) as write,
        ctm_writer(ctm) if ctm else nullcontext() as write_row,
    ):
        for aligned in found:
            name = quote(aligned.key, safe="")
            for row in ctm_rows(aligned, characters) if write_row else ():
                write_row(*row)  # type: ignore[misc]
            if inkml:
                write_text(inkml / f"{name}.inkml" if is_folder else inkml, as_inkml(aligned, characters))
            if plot:
                _plot(aligned, plot / f"{name}.png" if is_folder else plot)
            write(aligned)
