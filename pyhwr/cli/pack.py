"""The commands that pack a recogniser, and a language for one."""

import logging
from pathlib import Path
from typing import Annotated, Literal

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.decoding import UnknownCost
from pyhwr.cli.lines import ModelArgument
from pyhwr.cli.search_options import with_search_options
from pyhwr.decoder.options import SearchOptions

app = typer.Typer()
log = logging.getLogger(__name__)


@app.command()
@with_search_options
def pack_recognizer(
    model: ModelArgument,
    lm: Annotated[Path, typer.Argument(help="An ARPA model of pyhwr's tokens.")],
    recognizer: Annotated[Path, typer.Argument(help="The file to write, for recognize --model.")],
    speller: Annotated[Path | None, typer.Option(help="An ARPA model of the letters in words.")] = None,
    unknown_cost: UnknownCost = 4.0,
    omit: Annotated[str, typer.Option(help="Tokens never to write, such as a corpus's marks.")] = "",
    background: Annotated[
        Path | None,
        typer.Option(help="To enrol writers: from train-background, or a recogniser that has one."),
    ] = None,
    language: Annotated[str, typer.Option(help="The code of the LM's language, such as en.")] = "",
    sizes: Annotated[
        Literal["one", "cramped", "several"] | None,
        typer.Option(help="At which sizes a line is read.", show_default="by the front end"),
    ] = None,
    *,
    search: SearchOptions,
) -> None:
    """Put a model, its language models and its search settings into one file."""
    from pyhwr.hmm.model_file import load_model
    from pyhwr.lm.arpa import read_arpa
    from pyhwr.lm.extend import without_tokens
    from pyhwr.lm.ngram import LanguageModels
    from pyhwr.reader.bundle import Bundle, load_any_background, save_bundle
    from pyhwr.reader.language import LanguagePack, checked_code
    from pyhwr.reader.tuning import Tuning

    hmms = load_model(model)
    if hmms.frontend is None:
        raise InputError(
            f"{model}: names no front end, so it cannot read ink. Use a model that pyhwr trained."
        )
    letters = read_arpa(speller) if speller else None
    writers = load_any_background(background) if background else None
    models = LanguageModels(without_tokens(read_arpa(lm), omit.split()), letters)
    pack = LanguagePack.of(language and checked_code(language), models, unknown_cost, search)
    tuning = Tuning(sizes) if sizes else Tuning.usual(hmms.frontend)
    save_bundle(Bundle(hmms, (pack,), tuning, writers), recognizer)


@app.command()
def make_language(
    code: Annotated[str, typer.Argument(help="What results call the language, such as sv.")],
    texts: Annotated[
        list[Path], typer.Argument(help="Text files, with a sentence or a paragraph on each line.")
    ],
    pack: Annotated[Path, typer.Argument(help="The file to write, for recognize --language.")],
    model: Annotated[
        Path | None, typer.Option(help="The recogniser that will use it.", show_default="the shipped one")
    ] = None,
    words: Annotated[int, typer.Option(min=100, help="Words to take from the texts.")] = 70_000,
    ngrams: Annotated[int, typer.Option(min=100, help="Bigrams and trigrams to keep.")] = 600_000,
    word_list: Annotated[
        Path | None, typer.Option(help="More words, one a line, each with or without its count.")
    ] = None,
    loanwords: Annotated[
        int, typer.Option(min=0, help="Words to borrow from the recogniser's main language.")
    ] = 20_000,
) -> None:
    """Make a language pack from plain text."""
    from pyhwr.lm.for_notes import ModelSizes, train_for_notes
    from pyhwr.lm.rare_words import commonest_words, read_word_list
    from pyhwr.lm.text import read_lines
    from pyhwr.reader.bundle import load_bundle, load_fragments
    from pyhwr.reader.language import FORMAT, LanguagePack, checked_code, save_pack

    code, bundle = checked_code(code), load_bundle(model)
    lines = {str(path): list(read_lines([path])) for path in texts}
    listed, main = read_word_list(word_list) if word_list else {}, bundle.packs[0]
    FORMAT.check_output(pack)
    models = train_for_notes(
        lines,
        bundle.model.topology.characters,
        load_fragments(model),
        ModelSizes(words, ngrams),
        listed=listed,
        loanwords=commonest_words(main.models().words, loanwords),
    )
    save_pack(LanguagePack.of(code, models, main.unknown_cost, main.search), pack)
    log.info("%s: %d words. Use it with pyhwr recognize --language.", pack, len(models.words.words))
