"""The options of the commands that read ink as `Recognizer` does."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.files import read_text
from pyhwr.reader.options import ReaderOptions

if TYPE_CHECKING:
    from pyhwr.apps.library.library import Library
    from pyhwr.reader.documents import DocumentReader

ModelOption = Annotated[
    Path | None, typer.Option(help="From pack-recognizer or a recipe.", show_default="the built-in one")
]
WordsOption = Annotated[Path | None, typer.Option(help="A text file of names and terms to expect.")]
LanguageOption = Annotated[
    str | None,
    typer.Option(
        metavar="CODES",
        help="Choose only among these languages, such as de,en. A pack's file may stand for a code.",
        show_default="detected",
    ),
]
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
ByWriterOption = Annotated[
    bool, typer.Option(help="Find who wrote each line: an enrolled writer, or Writer 1, Writer 2 and so on.")
]
JobsOption = Annotated[
    int | None, typer.Option(min=1, help="Processes that read new pages.", show_default="one a core")
]
CacheOption = Annotated[
    bool, typer.Option(envvar="PYHWR_CACHE", help="Keep what was read, so that a page is read only once.")
]
IndexOption = Annotated[
    Path | None,
    typer.Option(
        envvar="PYHWR_INDEX", help="The file that keeps what was read.", show_default="in the cache"
    ),
]


def expected_words(words: Path | None) -> list[str]:
    """What the file of `WordsOption` holds."""
    return read_text(words).split() if words else []


def options_of(context: typer.Context) -> ReaderOptions:
    """From those of these options that the command has."""
    given = {name: value for name, value in context.params.items() if name in ReaderOptions.__annotations__}
    given["by_writer"] = bool(given.get("by_writer") or context.params.get("author"))
    return ReaderOptions.of(**given | {"words": expected_words(given.get("words"))})


def library_of(context: typer.Context) -> "Library":
    """For a command that also has the options for jobs, the cache, the index and the y axis."""
    from pyhwr.apps.library.library import Library, available_cores

    given, options = context.params, options_of(context)
    jobs = given["jobs"] or (1 if options.neural_lm else available_cores())  # each would load that LM
    return Library(options, given["y_axis"], place=given["index"], cache=given["cache"], jobs=jobs)


def reader_of(context: typer.Context) -> "DocumentReader":
    from pyhwr.reader.documents import DocumentReader

    return DocumentReader(**vars(options_of(context)))
