"""The command that draws a line or a page."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.ink import YAxisOption
from pyhwr.cli.recognizer_options import ByWriterOption, ProfilesOption, reader_of
from pyhwr.ink.y_axis import YAxis

if TYPE_CHECKING:
    from pyhwr.ink.ink import Ink

app = typer.Typer()


def _line_of_table(rspecifier: str, key: str | None) -> "tuple[str, Ink]":
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.tables import read_table
    from pyhwr.ink.ink import Ink

    for name, points in read_table(rspecifier, MATRIX):
        if key in (None, name):
            return name, Ink.from_matrix(points)
    raise InputError(f"{rspecifier}: has no line {key!r}." if key else f"{rspecifier}: has no lines.")


def _line_of_file(path: str, number: str, y_axis: YAxis) -> "tuple[Ink, str]":
    """A written line, and its transcript if the file has one for each line."""
    from pyhwr.ink.files.read import read_ink
    from pyhwr.reader.layout.lines import split_lines

    document = read_ink(path, y_axis)
    lines = [(page.ink, strokes) for page in document.pages for strokes in split_lines(page.ink)]
    if not lines:
        raise InputError(f"{path}: holds no writing.")
    if number not in map(str, range(1, len(lines) + 1)):
        raise InputError(f"{path}: has no line {number!r}. Give a number from 1 to {len(lines)}.")
    ink, strokes = lines[int(number) - 1]
    texts = (document.text or "").splitlines()
    return ink.select(strokes), texts[int(number) - 1] if len(texts) == len(lines) else ""


@app.command()
def plot(
    context: typer.Context,
    source: Annotated[str, typer.Argument(help="An ink file, or lines of ink such as scp:ink.scp.")],
    picture: Annotated[Path, typer.Argument(help="The .png or .svg file to write.")],
    line: Annotated[
        str | None, typer.Option(help="A table's key, or a file's line counted from 1. By default the first.")
    ] = None,
    show: Annotated[
        str | None,
        typer.Option(help="Any of stages,lines,features,alignment, by default all that can be; or page."),
    ] = None,
    page: Annotated[int, typer.Option(help="The page for --show page, counted from 1.")] = 1,
    frontend: Annotated[str | None, typer.Option(help="By default the model's, or baseline.")] = None,
    model: Annotated[
        Path | None, typer.Option(help="The model that aligns the line, or reads the page.")
    ] = None,
    text: Annotated[str | None, typer.Option(help="The line's text, or a table such as ark:text.")] = None,
    y_axis: YAxisOption = YAxis.auto,
    by_writer: ByWriterOption = False,
    profiles: ProfilesOption = None,
) -> None:
    """Draw a line's normalisation, script lines, features and alignment, or a page's layout."""
    from pyhwr.features.frontend import parse_frontend
    from pyhwr.formats.keyed import read_keyed
    from pyhwr.formats.tables import is_specifier
    from pyhwr.hmm.model_file import load_model
    from pyhwr.lm.tokens import normalize_spacing
    from pyhwr.plot.picture import VIEWS, draw_line, save_picture

    if show and "page" in show.split(","):
        if show != "page" or is_specifier(source):
            raise InputError("--show page takes an ink file, and no other view beside it.")
        from pyhwr.reader.page_picture import page_picture

        return save_picture(page_picture(source, page, y_axis, reader_of(context)), picture)
    hmms = load_model(model) if model else None
    trained_on = hmms.frontend if hmms else None
    settings = trained_on if trained_on and not frontend else parse_frontend(frontend or "baseline")
    if trained_on and (differences := settings.differences(trained_on)):
        raise InputError(f"--frontend does not suit {model}: it has {'; '.join(differences)}. Leave it out.")
    if is_specifier(source):
        key, ink = _line_of_table(source, line)
    else:
        key = line or "1"
        ink, transcript = _line_of_file(source, key, y_axis)
        text = text or transcript
    if text and is_specifier(text):
        table, text = text, read_keyed(text).get(key)
        if text is None:
            raise InputError(f"{table}: has no transcript for {key}.")
    views = show.split(",") if show else [view for view in VIEWS if hmms or view != "alignment"]
    try:
        figure = draw_line(ink, settings, views, hmms, normalize_spacing(text or ""))
    except InputError as error:
        raise InputError(f"{source}, line {key}: {error}") from None
    save_picture(figure, picture)
