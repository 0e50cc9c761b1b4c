"""The command that keeps a recogniser loaded behind HTTP."""

from importlib.util import find_spec
from typing import Annotated

import typer

from pyhwr.base.errors import missing_extra
from pyhwr.cli.recognizer_options import (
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
    model: ModelOption = None,
    words: WordsOption = None,
    lm: LmOption = None,
    neural_lm: NeuralLmOption = None,
    profiles: ProfilesOption = None,
    writer: WriterOption = None,
    nearest: NearestOption = False,
) -> None:
    """Serve a pad that reads as you write, and a JSON route for programs."""
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise missing_extra("serving", "serve", "starlette", "uvicorn")
    from pyhwr.apps.server.listen import listen, run
    from pyhwr.apps.server.service import Service
    from pyhwr.base.jit import announcing_compilation

    with listen(host, port) as listener:  # a busy port is told before the model loads
        with announcing_compilation():
            service = Service(reader_of(context))
        run(service, listener, [host, *(allow_host or [])])
