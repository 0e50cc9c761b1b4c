"""Commands that make graphs, decode, and turn lattices into text."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.lattice_options import Lattices, weighs_lattices
from pyhwr.cli.lines import FeaturesArgument, ModelArgument, TextArgument
from pyhwr.cli.search_options import with_search_options
from pyhwr.decoder.options import SearchOptions
from pyhwr.scoring.errors import Unit

if TYPE_CHECKING:
    import numpy as np

    from pyhwr.decoder.decoder import Decoder
    from pyhwr.formats.settings import Settings
    from pyhwr.lattice.source import Source
    from pyhwr.lattice.tables import Entry

app = typer.Typer()
log = logging.getLogger(__name__)

GraphArgument = Annotated[Path, typer.Argument(help="A folder from mkgraph.")]
LatticesOut = Annotated[str, typer.Argument(help="Where the lattices go, such as ark:lat.1.gz.")]
WordsOut = Annotated[str | None, typer.Argument(help="Where the best paths' word ids go.")]
UnknownCost = Annotated[float, typer.Option(min=-100, max=100, help="Graph cost of spelling a word out.")]
LoggedSymbols = Annotated[Path | None, typer.Option(help="The graph's words.txt, to log each line's words.")]
AllowPartial = Annotated[
    bool,
    typer.Option(help="Accepted for Kaldi's scripts. No effect: the beam widens until a path ends."),
]


@app.command()
def mkgraph(
    model: ModelArgument,
    graph: Annotated[Path, typer.Argument(help="The folder to write.")],
    lm: Annotated[
        Path | None,
        typer.Option(help="An ARPA model or a packed recogniser. Without one: a loop of characters."),
    ] = None,
    order: Annotated[
        int | None,
        typer.Option(min=1, help="Use the ARPA model's n-grams only up to this length.", show_default="all"),
    ] = None,
    speller: Annotated[
        Path | None, typer.Option(help="An ARPA model of the letters in words, to spell unknown ones.")
    ] = None,
    unknown_cost: UnknownCost = 4.0,
) -> None:
    """Make the graph that the decoder searches. It suits every model with the same characters."""
    from pyhwr.decoder.grammar import character_loop, word_grammar
    from pyhwr.decoder.grammar_file import save_grammar
    from pyhwr.hmm.model_file import is_recognizer, load_model
    from pyhwr.lm.arpa import read_arpa
    from pyhwr.lm.ngram import BEGIN, END, UNKNOWN
    from pyhwr.reader.bundle import load_bundle

    characters = load_model(model).topology.characters
    if lm and " " not in characters:
        raise InputError(f"{model}: has no HMM for the space, which a word graph needs between words.")
    if speller and (not lm or is_recognizer(lm)):
        raise InputError("--speller needs --lm with an ARPA file.")
    if lm and is_recognizer(lm):
        grammar = load_bundle(lm).decoder().grammar
    elif lm:
        letters = read_arpa(speller) if speller else None
        words = read_arpa(lm, order)
        grammar = word_grammar(words, characters, letters, unknown_cost)
        if lost := sorted(set(words.words) - {*grammar.symbols, BEGIN, END, UNKNOWN}):
            log.info("%d tokens, such as %s, have characters that the model lacks.", len(lost), lost[:3])
    else:
        grammar = character_loop(characters)
    save_grammar(grammar, graph)
    sizes = len(grammar.symbols) - 1, len(grammar.automaton.token)
    of_order = f", from an LM of order {grammar.lm_order}" if grammar.lm_order else ""
    log.info("The graph has %d tokens and %d arcs%s.", *sizes, of_order)


@app.command()
@with_search_options
def show_search(model: ModelArgument, *, search: SearchOptions) -> None:
    """Print the search settings that a model gets with these options, as a file for --config."""
    for name, value in vars(search).items():
        print(f"--{name.replace('_', '-')}={value}")


def _origin(features: str, subsampling: int) -> "Settings":
    """Scores and lattices keep their features' settings, so that CTM files can give the ink's times."""
    from pyhwr.formats.settings import read_settings

    return {**read_settings(features), "subsampling": subsampling}


def _decode(
    decoder: "Decoder",
    lines: "Iterable[tuple[str, np.ndarray]]",
    score: "Callable[[np.ndarray], np.ndarray]",
    lattices: str,
    words: str | None,
    word_symbol_table: Path | None,
    origin: "Settings",
) -> None:
    from contextlib import nullcontext

    from pyhwr.formats.codecs import INT_VECTOR
    from pyhwr.formats.keyed import read_symbols
    from pyhwr.formats.tables import write_table
    from pyhwr.formats.tally import each_line
    from pyhwr.lattice.algorithms import best_path
    from pyhwr.lattice.tables import write_lattices

    if word_symbol_table and read_symbols(word_symbol_table) != decoder.grammar.symbols:
        raise InputError(f"{word_symbol_table}: is not the symbol table of this graph. Give its words.txt.")
    done, began, origin = 0, time.process_time(), {**origin, "lm_order": decoder.grammar.lm_order}
    with (
        write_lattices(lattices, decoder.grammar.symbols, decoder.options.scales, origin) as write,
        write_table(words, INT_VECTOR) if words else nullcontext() as write_words,
    ):
        for key, lattice in each_line(lines, lambda _, matrix: decoder.decode(score(matrix)), "decoding"):
            done += 1
            write(key, lattice)
            if write_words or word_symbol_table:
                best = lattice.words_on(best_path(lattice, decoder.options.scales))
                if write_words:
                    write_words(key, best)
                if word_symbol_table:
                    log.info("%s %s", key, " ".join(decoder.grammar.symbols[word] for word in best))
    log.info("%.3f s of processor time per line.", (time.process_time() - began) / done)


@app.command()
@with_search_options
def gmm_latgen_faster(
    model: ModelArgument,
    graph: GraphArgument,
    features: FeaturesArgument,
    lattices: LatticesOut,
    words: WordsOut = None,
    word_symbol_table: LoggedSymbols = None,
    allow_partial: AllowPartial = False,
    *,
    search: SearchOptions,
) -> None:
    """Decode features to lattices, with any kind of model."""
    from functools import partial

    from pyhwr.decoder.decoder import Decoder, frame_scores
    from pyhwr.decoder.grammar_file import load_grammar
    from pyhwr.features.tables import read_features
    from pyhwr.hmm.model_file import load_model

    hmms = load_model(model)
    decoder = Decoder(hmms.topology, load_grammar(graph), search)
    lines = read_features(features, hmms.frontend)
    origin = _origin(features, hmms.emission.subsampling)
    _decode(decoder, lines, partial(frame_scores, hmms.emission), lattices, words, word_symbol_table, origin)


@app.command()
@with_search_options
def latgen_faster_mapped(
    model: ModelArgument,
    graph: GraphArgument,
    loglikes: Annotated[str, typer.Argument(help="Log-likelihoods, with a column for each state.")],
    lattices: LatticesOut,
    words: WordsOut = None,
    word_symbol_table: LoggedSymbols = None,
    allow_partial: AllowPartial = False,
    *,
    search: SearchOptions,
) -> None:
    """Decode frame log-likelihoods from another program. The model gives only its topology."""
    from pyhwr.decoder.decoder import Decoder
    from pyhwr.decoder.grammar_file import load_grammar
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.settings import read_settings
    from pyhwr.formats.tables import read_table
    from pyhwr.hmm.model_file import load_model

    decoder = Decoder(load_model(model).topology, load_grammar(graph), search)
    lines, origin = read_table(loglikes, MATRIX), read_settings(loglikes)
    _decode(decoder, lines, lambda scores: scores, lattices, words, word_symbol_table, origin)


@app.command()
def gmm_compute_likes(
    model: ModelArgument,
    features: FeaturesArgument,
    loglikes: Annotated[str, typer.Argument(help="Where the (frames, states) matrices go.")],
) -> None:
    """Write the log-likelihood of every frame in every state."""
    from pyhwr.decoder.decoder import frame_scores
    from pyhwr.features.tables import read_features
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.tables import naming, write_table
    from pyhwr.hmm.model_file import load_model

    hmms = load_model(model)
    settings = {**_origin(features, hmms.emission.subsampling), "processed": True}
    with write_table(loglikes, MATRIX, settings) as write:
        for key, matrix in read_features(features, hmms.frontend):
            with naming(key):
                write(key, frame_scores(hmms.emission, matrix))


def _as_searched(lattices: "Source") -> "Iterator[Entry]":
    """Lattices that record no scales get the decoder's default ones."""
    from dataclasses import replace

    lattices = lattices.needing_words("text")
    default = None if lattices.recorded or lattices.rspecifier.startswith("slf:") else SearchOptions().scales
    if default and "acoustic" not in lattices.given:
        log.warning(
            "%s: records no scales, so --acoustic-scale is %g.", lattices.rspecifier, default.acoustic
        )
    return replace(lattices, given=(vars(default) if default else {}) | dict(lattices.given)).entries()


@app.command()
@weighs_lattices
def lattice_to_text(
    lattices: Lattices, text: Annotated[str, typer.Argument(help="The Kaldi text file to write, or -.")]
) -> None:
    """Write each lattice's best path as text, with normal spacing."""
    from pyhwr.formats.keyed import write_keyed

    write_keyed(text, {entry.key: entry.best_text() for entry in _as_searched(lattices)})


@app.command()
@weighs_lattices
def tune_weights(
    lattices: Lattices,
    text: TextArgument,
    weights: Annotated[Path, typer.Argument(help="The file to write, for other commands' --config.")],
    unit: Annotated[Unit, typer.Option(help="What to count errors in.")] = Unit.words,
) -> None:
    """Find the acoustic scale and the penalty, near the lattices' own, that make the fewest errors."""
    from itertools import chain

    from pyhwr.base.files import write_text
    from pyhwr.formats.keyed import read_keyed
    from pyhwr.scoring.tuning import grid_around, sweep

    references, found = read_keyed(text), _as_searched(lattices)
    grid = grid_around((first := next(found)).scales)
    lines = ((e.lattice, references[e.key]) for e in chain([first], found) if e.key in references)
    totals = sweep(
        lines, lambda arcs, scales: first._replace(lattice=arcs, scales=scales).best_text(), grid, unit
    )
    counts, best = min(zip(totals, grid, strict=True), key=lambda tried: tried[0].errors)
    lm_scale = f"--lm-scale={best.lm:g}\n" if "lm" in lattices.given else ""
    write_text(
        weights, f"--acoustic-scale={best.acoustic:g}\n--word-ins-penalty={best.word_penalty:g}\n{lm_scale}"
    )
    log.info(
        "Acoustic scale %g and penalty %g make %d errors in %d; the given weights make %d.",
        *(best.acoustic, best.word_penalty, counts.errors, counts.length, totals[0].errors),
    )
