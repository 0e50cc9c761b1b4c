"""The command that finds words in ink files."""

import json
import logging
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.apps.index import finder
from pyhwr.apps.index.matching import Hit, Looseness
from pyhwr.apps.library.folders import notes_in
from pyhwr.base.files import atomic_write, printable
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
    ProfilesOption,
    WordsOption,
    WriterOption,
    library_of,
)
from pyhwr.ink.y_axis import YAxis

app = typer.Typer()
log = logging.getLogger(__name__)


class Output(StrEnum):
    text = "text"
    json = "json"


def _rows(hits: list[Hit]) -> Iterator[str]:
    """As with grep, a line that has several hits is shown once."""
    shown = set()
    for hit in hits:
        if (place := (hit.file, hit.page, hit.line, hit.kind)) not in shown:
            shown.add(place)
            text = printable(f"{hit.writer}: " * bool(hit.writer) + hit.text.replace("\n", " / "))
            yield f"{printable(hit.file)}:{hit.page + 1}:{hit.line + 1}:{hit.score:.2f}: {text}"


def _suggest(suggestions: dict[Looseness, list[Hit]]) -> None:
    for loose, hits in suggestions.items():
        options = " ".join(f"--{name.replace('_', '-')}" for name in loose._fields if getattr(loose, name))
        count = "1 hit" if len(hits) == 1 else f"{len(hits)} hits"
        log.info(
            "Nothing is found, but %s gives %s, such as %r in %s.",
            options,
            count,
            hits[0].read_as,
            printable(hits[0].file),
        )


@app.command()
def search(
    context: typer.Context,
    query: Annotated[
        str, typer.Argument(help="A word or phrase. Case, accents and punctuation do not count.")
    ],
    paths: Annotated[list[str], typer.Argument(help="Ink files, and folders to look through.")],
    format: Annotated[
        Output, typer.Option(help="json: an object a hit, with boxes and strokes.")
    ] = Output.text,
    threshold: Annotated[
        float, typer.Option(help="The least score. Lower it to miss less, at the price of false hits.")
    ] = finder.THRESHOLD,
    prefix: Annotated[bool, typer.Option(help="Also find words that begin with the query's.")] = False,
    near: Annotated[bool, typer.Option(help="Also find near spellings, plurals and singulars.")] = False,
    all_words: Annotated[
        bool, typer.Option(help="Find pages that have all the words, in any order or in the note's name.")
    ] = False,
    draw: Annotated[
        Path | None,
        typer.Option(metavar="FILE.pdf", help="Write the pages that have hits, with each marked."),
    ] = None,
    index: IndexOption = None,
    cache: CacheOption = True,
    jobs: JobsOption = None,
    model: ModelOption = None,
    words: WordsOption = None,
    language: LanguageOption = None,
    lm: LmOption = None,
    profiles: ProfilesOption = None,
    writer: WriterOption = None,
    by_writer: ByWriterOption = False,
    author: Annotated[
        str | None, typer.Option(help="Find only what this writer wrote, as --by-writer names them.")
    ] = None,
    y_axis: YAxisOption = YAxis.auto,
) -> None:
    """Find a word or phrase in handwriting, even where it is misread, and in typed text.

    Prints file:page:line:score: text, best first. Exits with 0 if it is found, 1 if not, and 2 on an error.
    """
    bar, loose = FileProgress(), Looseness(prefix, near, all_words)
    with library_of(context) as library:
        with bar.showing("Reading new pages"):
            found = finder.search(
                library, query, listing := notes_in(paths), threshold, loose, bar.update, author
            )
        is_whole = not found.failures
        if draw and found.hits:
            from pyhwr.apps.export.hits import draw_hits

            is_whole &= draw_hits(found, listing, library, query, draw)
    rows = (
        _rows(found.hits)
        if format == Output.text
        else (json.dumps({"version": 1, **vars(hit)}) for hit in found.hits)
    )
    with atomic_write("-") as stream:
        stream.write("".join(f"{row}\n" for row in rows).encode())
    _suggest(found.suggestions)
    if not (is_whole and found.hits):
        raise typer.Exit(1 if is_whole else 2)
