"""Commands that make graphs, decode, and turn lattices into text."""

import logging
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.cli.lines import FeaturesArgument, ModelArgument, TextArgument, each_line, read_features
from pyhwr.cli.search_options import AcousticScale, Penalty, with_search_options
from pyhwr.decoder.options import SearchOptions
from pyhwr.scoring.errors import Unit

if TYPE_CHECKING:
    import numpy as np

    from pyhwr.decoder.decoder import Decoder

app = typer.Typer()
log = logging.getLogger(__name__)

GraphArgument = Annotated[Path, typer.Argument(help="A folder from mkgraph.")]
LatticesIn = Annotated[str, typer.Argument(help="Lattices, such as ark:lat.1.gz.")]
LatticesOut = Annotated[str, typer.Argument(help="Where the lattices go, such as ark:lat.1.gz.")]
WordsOut = Annotated[str | None, typer.Argument(help="Where the best paths' word ids go.")]
UnknownCost = Annotated[float, typer.Option(min=-100, max=100, help="Graph cost of spelling a word out.")]
Symbols = Annotated[Path, typer.Option(help="The graph's words.txt.")]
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
    order: Annotated[int, typer.Option(min=1, help="Use the ARPA model's n-grams up to this length.")] = 2,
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
    log.info("The graph has %d tokens and %d arcs.", len(grammar.symbols) - 1, len(grammar.automaton.token))


@app.command()
@with_search_options
def show_search(model: ModelArgument, *, search: SearchOptions) -> None:
    """Print the search settings that a model gets with these options, as a file for --config."""
    for name, value in vars(search).items():
        print(f"--{name.replace('_', '-')}={value}")


def _decode(
    decoder: "Decoder",
    lines: "Iterable[tuple[str, np.ndarray]]",
    score: "Callable[[np.ndarray], np.ndarray]",
    lattices: str,
    words: str | None,
    word_symbol_table: Path | None,
) -> None:
    from contextlib import nullcontext

    from pyhwr.formats.codecs import INT_VECTOR
    from pyhwr.formats.keyed import read_symbols
    from pyhwr.formats.tables import write_table
    from pyhwr.lattice.algorithms import best_path
    from pyhwr.lattice.tables import write_lattices

    if word_symbol_table and read_symbols(word_symbol_table) != decoder.grammar.symbols:
        raise InputError(f"{word_symbol_table}: is not the symbol table of this graph. Give its words.txt.")
    done, began = 0, time.process_time()
    with (
        write_lattices(lattices, decoder.grammar.symbols) as write,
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
    from pyhwr.hmm.model_file import load_model

    hmms = load_model(model)
    decoder = Decoder(hmms.topology, load_grammar(graph), search)
    lines = read_features(features, hmms.frontend)
    _decode(decoder, lines, partial(frame_scores, hmms.emission), lattices, words, word_symbol_table)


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
    from pyhwr.hmm.model_file import load_model

    decoder = Decoder(load_model(model).topology, load_grammar(graph), search)
    _decode(decoder, read_features(loglikes, None), lambda scores: scores, lattices, words, word_symbol_table)


@app.command()
def gmm_compute_likes(
    model: ModelArgument,
    features: FeaturesArgument,
    loglikes: Annotated[str, typer.Argument(help="Where the (frames, states) matrices go.")],
) -> None:
    """Write the log-likelihood of every frame in every state."""
    from pyhwr.decoder.decoder import frame_scores
    from pyhwr.formats.codecs import MATRIX
    from pyhwr.formats.tables import write_table
    from pyhwr.hmm.model_file import load_model
    from pyhwr.lattice.tables import naming

    hmms = load_model(model)
    with write_table(loglikes, MATRIX) as write:
        for key, matrix in read_features(features, hmms.frontend):
            with naming(key):
                write(key, frame_scores(hmms.emission, matrix))


@app.command()
def lattice_to_text(
    lattices: LatticesIn,
    text: Annotated[str, typer.Argument(help="The Kaldi text file to write, or -.")],
    word_symbol_table: Symbols,
    acoustic_scale: AcousticScale = SearchOptions.acoustic_scale,
    word_ins_penalty: Penalty = SearchOptions.word_ins_penalty,
) -> None:
    """Write each lattice's best path as text, with normal spacing."""
    from pyhwr.formats.keyed import read_symbols, write_keyed
    from pyhwr.lattice.lattice import Scales
    from pyhwr.lattice.tables import read_lattices
    from pyhwr.scoring.tuning import best_path_text

    symbols, scales = read_symbols(word_symbol_table), Scales(acoustic_scale, 1.0, word_ins_penalty)
    best_text = best_path_text(symbols)
    write_keyed(text, {key: best_text(lattice, scales) for key, lattice in read_lattices(lattices, symbols)})


@app.command()
def tune_weights(
    lattices: LatticesIn,
    text: TextArgument,
    weights: Annotated[Path, typer.Argument(help="The file to write, for other commands' --config.")],
    word_symbol_table: Symbols,
    acoustic_scale: AcousticScale = SearchOptions.acoustic_scale,
    word_ins_penalty: Penalty = SearchOptions.word_ins_penalty,
    unit: Annotated[Unit, typer.Option(help="What to count errors in.")] = Unit.words,
) -> None:
    """Find the acoustic scale and the penalty, near the given ones, that make the fewest errors."""
    from pyhwr.base.files import write_text
    from pyhwr.formats.keyed import read_keyed, read_symbols
    from pyhwr.lattice.lattice import Scales
    from pyhwr.lattice.tables import read_lattices
    from pyhwr.scoring.tuning import best_path_text, grid_around, sweep

    symbols, references = read_symbols(word_symbol_table), read_keyed(text)
    grid = grid_around(Scales(acoustic_scale, 1.0, word_ins_penalty))
    lines = (
        (lattice, references[key]) for key, lattice in read_lattices(lattices, symbols) if key in references
    )
    totals = sweep(lines, best_path_text(symbols), grid, unit)
    counts, best = min(zip(totals, grid, strict=True), key=lambda tried: tried[0].errors)
    write_text(weights, f"--acoustic-scale={best.acoustic:g}\n--word-ins-penalty={best.word_penalty:g}\n")
    log.info(
        "Acoustic scale %g and penalty %g make %d errors in %d; the given weights make %d.",
        *(best.acoustic, best.word_penalty, counts.errors, counts.length, totals[0].errors),
    )
