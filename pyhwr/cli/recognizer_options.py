"""The options of the commands that read ink as `Recognizer` does."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.files import read_text

if TYPE_CHECKING:
    from pyhwr.reader.documents import DocumentReader

ModelOption = Annotated[
    Path | None, typer.Option(help="From pack-recognizer or a recipe.", show_default="English")
]
WordsOption = Annotated[Path | None, typer.Option(help="A text file of names and terms to expect.")]
LmOption = Annotated[Path | None, typer.Option(help="An ARPA model, in place of the built-in one.")]
NeuralLmOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME_OR_FOLDER",
        help="Rescore with this causal language model: a folder, or a name on the Hugging Face hub.",
    ),
]
ProfilesOption = Annotated[
    Path | None, typer.Option(envvar="PYHWR_PROFILES", help="Identify the writer among these profiles.")
]
WriterOption = Annotated[str | None, typer.Option(help="Use this writer's profile.")]
NearestOption = Annotated[bool, typer.Option(help="Give an unknown writer the nearest known style.")]


def expected_words(words: Path | None) -> list[str]:
    """What the file of `WordsOption` holds."""
    return read_text(words).split() if words else []


def reader_of(context: typer.Context) -> "DocumentReader":
    """For a command that has all these options."""
    from pyhwr.reader.documents import DocumentReader

    given = {
        name: context.params[name] for name in ("model", "lm", "neural_lm", "profiles", "writer", "nearest")
    }
    return DocumentReader(words=expected_words(context.params["words"]), **given)
