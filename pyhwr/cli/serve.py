"""The command that keeps a recogniser loaded behind HTTP."""

from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import missing_extra
from pyhwr.cli.recognizer_options import (
    ByWriterOption,
    CacheOption,
    IndexOption,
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

app = typer.Typer()


@app.command()
def serve(
    context: typer.Context,
    notes: Annotated[
        Path | None, typer.Argument(help="A folder of notes to list, search and correct.")
    ] = None,
    host: Annotated[
        str, typer.Option(help="The address to listen on. 0.0.0.0 lets other devices in.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any that is free.")] = 8317,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A host name by which clients reach the server. It can be repeated."
        ),
    ] = None,
    secret: Annotated[
        str | None,
        typer.Option(
            envvar="PYHWR_SECRET",
            help="What every request must show.",
            show_default="none on the loopback, and elsewhere a random one",
        ),
    ] = None,
    allow_anyone: Annotated[
        bool, typer.Option(help="Ask for no secret, as behind a proxy that checks its users itself.")
    ] = False,
    model: ModelOption = None,
    words: WordsOption = None,
    language: LanguageOption = None,
    lm: LmOption = None,
    neural_lm: NeuralLmOption = None,
    profiles: ProfilesOption = None,
    writer: WriterOption = None,
    by_writer: ByWriterOption = False,
    nearest: NearestOption = False,
    cache: CacheOption = True,
    index: IndexOption = None,
) -> None:
    """Serve a pad that reads as you write, and a JSON route for programs."""
    if missing := [name for name in ("starlette", "uvicorn", "segno", "ifaddr") if not find_spec(name)]:
        raise missing_extra("serving", "serve", *missing)
    from pyhwr.apps.library.library import Library
    from pyhwr.apps.server.folder import Folder
    from pyhwr.apps.server.guard import host_name
    from pyhwr.apps.server.joining import secret_for
    from pyhwr.apps.server.listen import listen, run
    from pyhwr.apps.server.pad_service import PadService
    from pyhwr.apps.server.readers import Readers
    from pyhwr.base.jit import announcing_compilation

    # What is wrong with the options is told before the model loads.
    names = list(map(host_name, allow_host or []))
    folder = Folder(notes, partial(Library, place=index, cache=cache)) if notes else None
    with listen(host, port) as listener:
        secret = None if allow_anyone else secret_for(listener.getsockname()[0], secret)
        with announcing_compilation():
            pad = PadService(Readers(reader_of(context)), folder)
        run(pad, listener, [host or "localhost", *names], secret)
