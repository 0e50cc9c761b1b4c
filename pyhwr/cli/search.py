"""The command that finds words in ink files."""

import json
import os
import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.apps.index.finder import THRESHOLD, Hit, find
from pyhwr.cli.ink import YAxisOption
from pyhwr.cli.progress import FileProgress
from pyhwr.cli.recognizer_options import (
    LmOption,
    ModelOption,
    ProfilesOption,
    WordsOption,
    WriterOption,
    expected_words,
)
from pyhwr.ink.y_axis import YAxis

app = typer.Typer()


class Output(StrEnum):
    text = "text"
    json = "json"


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _rows(hits: list[Hit]) -> Iterator[str]:
    """As with grep, a line that has several hits is shown once."""
    shown = set()
    for hit in hits:
        if (place := (hit.file, hit.page, hit.line)) not in shown:
            shown.add(place)
            text = hit.text.replace("\n", " / ")
            yield f"{hit.file}:{hit.page + 1}:{hit.line + 1}:{hit.score:.2f}: {text}"


@app.command()
def search(
    query: Annotated[str, typer.Argument(help="A word or phrase. Case and punctuation do not count.")],
    paths: Annotated[list[str], typer.Argument(help="Ink files, and folders to look through.")],
    format: Annotated[
        Output, typer.Option(help="json: an object a hit, with boxes and strokes.")
    ] = Output.text,
    threshold: Annotated[
        float, typer.Option(help="The least score. Lower it to miss less, at the price of false hits.")
    ] = THRESHOLD,
    index: Annotated[
        Path | None,
        typer.Option(
            envvar="PYHWR_INDEX", help="The file that keeps what was read.", show_default="in the cache"
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Processes that read new pages.", show_default="one a core")
    ] = None,
    model: ModelOption = None,
    words: WordsOption = None,
    lm: LmOption = None,
    profiles: ProfilesOption = None,
    writer: WriterOption = None,
    y_axis: YAxisOption = YAxis.auto,
) -> None:
    """Find a word or phrase in handwriting, even where it is misread.

    Prints file:page:line:score: text, best first. Exits with 0 if it is found, 1 if not, and 2 on an error.
    """
    bar = FileProgress()
    with bar.showing("Reading new pages"):
        hits = find(
            query,
            paths,
            threshold=threshold,
            index=index,
            model=model,
            words=expected_words(words),
            lm=lm,
            profiles=profiles,
            writer=writer,
            y_axis=y_axis,
            jobs=jobs or _cores(),
            progress=bar.update,
        )
    rows = _rows(hits) if format == Output.text else (json.dumps({"version": 1, **vars(hit)}) for hit in hits)
    # A file's name goes out as the bytes that it has, even if they are not text.
    sys.stdout.buffer.write("".join(f"{row}\n" for row in rows).encode(errors="surrogateescape"))
    sys.stdout.buffer.flush()
    if not hits:
        raise typer.Exit(1)
