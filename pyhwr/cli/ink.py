"""Commands for users' own ink files."""

import logging
import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.ink.y_axis import YAxis

if TYPE_CHECKING:
    from pyhwr.ink.document import Document

app = typer.Typer()
log = logging.getLogger(__name__)


class InkFormat(StrEnum):
    inkml = "inkml"
    json = "json"
    svg = "svg"


YAxisOption = Annotated[
    YAxis, typer.Option(help="Which way the files' y values grow. auto: ask the format, or the writing.")
]


def _write_lines(document: "Document", source: Path, wspecifier: str) -> None:
    """With the keys NAME-PAGE-LINE, counted from 1."""
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.tables import write_table
    from pyhwr.reader.layout.lines import split_lines

    name = re.sub(r"\W", "_", source.name.partition(".")[0]) or "ink"
    lines = {
        f"{name}-{number:04}-{row:04}": page.ink.select(strokes)
        for number, page in enumerate(document.pages, 1)
        for row, strokes in enumerate(split_lines(page.ink), 1)
    }
    if not lines:
        raise InputError(f"{source}: has no written line. pyhwr plot --show page draws what it has.")
    with write_table(wspecifier, MATRIX) as write:
        for key, ink in lines.items():
            write(key, ink.to_matrix())
    log.info("Wrote %d lines.", len(lines))


def _as_text(document: "Document", form: InkFormat, show_lines: bool) -> str:
    from pyhwr.ink.files.svg import draw_svg
    from pyhwr.ink.files.write import one_sheet, to_inkml, to_json
    from pyhwr.reader.layout.lines import split_lines

    if form == InkFormat.svg:
        sheet = one_sheet(document)
        return draw_svg(sheet, split_lines(sheet) if show_lines else None)
    return to_inkml(document) if form == InkFormat.inkml else to_json(document)


@app.command()
def copy_ink(
    source: Annotated[Path, typer.Argument(help="An ink file in any format that pyhwr reads.")],
    target: Annotated[
        str,
        typer.Argument(
            help="A .inkml, .json or .svg file, - with --format, or a table such as ark:lines.ark."
        ),
    ],
    form: Annotated[InkFormat | None, typer.Option("--format", help="Overrides the target's suffix.")] = None,
    y_axis: YAxisOption = YAxis.auto,
    show_lines: Annotated[bool, typer.Option(help="In SVG, give each written line a colour.")] = False,
) -> None:
    """Convert an ink file to InkML, JSON or SVG, or to an archive of its written lines.

    If part of the file is damaged, the rest is written, and the exit code is 1.
    """
    from pyhwr.formats.streams import open_output
    from pyhwr.formats.tables import is_specifier
    from pyhwr.ink.files.read import read_ink

    kind = form or target.lower().removesuffix(".gz").rpartition(".")[2]
    as_table = not form and is_specifier(target)
    if not as_table and kind not in list(InkFormat):
        raise InputError(f"{target}: does not end in .inkml, .json or .svg. Rename it, or give --format.")
    document = read_ink(source, y_axis)
    if document.y_guessed:
        log.info("%s: y seems to point %s. If it does not, give --y-axis.", source, document.y_axis)
    if as_table:
        _write_lines(document, source, target)
    else:
        with open_output(target) as stream:
            stream.write(_as_text(document, InkFormat(kind), show_lines).encode(errors="replace"))
    if any(loss.is_damage for loss in document.losses):
        raise typer.Exit(1)
