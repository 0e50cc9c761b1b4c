"""Commands that prepare text, and train and judge language models."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields

app = typer.Typer()
log = logging.getLogger(__name__)

TokenFiles = Annotated[
    list[str], typer.Argument(help="Text with tokens set apart by spaces, or - for stdin.")
]
Output = Annotated[str, typer.Argument(help="A file, compressed if it ends in .gz or .xz, or - for stdout.")]
Keyed = Annotated[bool, typer.Option(help="Each line starts with a key, as in Kaldi's text files.")]


def _write_lines(output: str, lines: Iterable[str], inputs: list[str]) -> None:
    from pyhwr.formats.streams import open_output

    with open_output(output) as stream:
        text = "".join(f"{line}\n" for line in lines)
        if not text:
            raise InputError(f"{', '.join(inputs)}: no text found.")
        stream.write(text.encode())


@app.command()
def tokenize(
    texts: Annotated[list[str], typer.Argument(help="Plain, gzip or xz text, or - for stdin.")],
    output: Output,
    characters: Annotated[bool, typer.Option(help="Make every character a token.")] = False,
    line_length: Annotated[
        int | None,
        typer.Option(min=1, help="Run the sentences together, and cut them about every so many tokens."),
    ] = None,
    keyed: Keyed = False,
) -> None:
    """Split text into the tokens of a language model."""
    from pyhwr.lm import text
    from pyhwr.lm.ngram import BEGIN, END

    split = text.characters_marked if characters else text.tokenize_marked
    lines: Iterable[list[str]] = filter(None, map(split, text.read_lines(texts, keyed)))
    if line_length:  # the sentences are run together, so their marks no longer stand at the ends of lines
        lines = ([token for token in line if token not in (BEGIN, END)] for line in lines)
        lines = text.cut_into_lines(lines, line_length, characters)
    _write_lines(output, map(" ".join, lines), texts)


@app.command()
def lm_vocab(
    tokens: TokenFiles,
    output: Output,
    size: Annotated[
        int | None, typer.Option(min=1, help="How many words to keep.", show_default="all")
    ] = None,
) -> None:
    """List the commonest words and all punctuation tokens, one per line."""
    from pyhwr.lm.text import choose_vocabulary, read_lines

    _write_lines(output, choose_vocabulary(map(split_fields, read_lines(tokens)), size), tokens)


@app.command()
def lm_spellings(tokens: TokenFiles, output: Output) -> None:
    """Write each distinct word as a line of letters, to train a character LM for unknown words."""
    from pyhwr.lm.text import read_lines

    # Distinct words, since an unknown word looks like a rare one and not like `the`.
    words = sorted({token for line in read_lines(tokens) for token in split_fields(line) if token.isalnum()})
    _write_lines(output, map(" ".join, words), tokens)


@app.command()
def lm_train(
    tokens: TokenFiles,
    arpa: Annotated[Path, typer.Argument(help="The ARPA file to write, gzipped if it ends in .gz.")],
    order: Annotated[int, typer.Option(min=1, max=32, help="The length of the longest n-grams.")] = 3,
    vocab: Annotated[
        Path | None, typer.Option(help="The model's words, one per line. Other tokens count as <unk>.")
    ] = None,
    min_counts: Annotated[
        str, typer.Option(help="For each order, how often an n-gram must occur to be listed: 1,1,2.")
    ] = "1",
) -> None:
    """Train an interpolated modified Kneser-Ney model."""
    from pyhwr.lm.arpa import write_arpa
    from pyhwr.lm.kneser_ney import estimate
    from pyhwr.lm.text import read_lines, read_vocabulary

    try:
        least = [int(count) for count in min_counts.split(",")]
    except ValueError:
        raise InputError(f"--min-counts takes whole numbers such as 1,1,2, not {min_counts!r}.") from None
    vocabulary = read_vocabulary(vocab) if vocab else None
    model = estimate(map(split_fields, read_lines(tokens)), order, vocabulary, least)
    write_arpa(model, arpa)
    log.info("Wrote %s.", ", ".join(f"{len(grams.ids)} {n}-grams" for n, grams in enumerate(model.orders, 1)))


@app.command()
def lm_mix(
    lms: Annotated[list[Path], typer.Argument(help="ARPA files with one vocabulary. One alone is pruned.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The ARPA file to write.")],
    weight: Annotated[
        list[float] | None,
        typer.Option(min=1e-12, max=1e12, help="A prior weight, once for each model.", show_default="equal"),
    ] = None,
    tune: Annotated[str | None, typer.Option(help="Held-out tokens that choose the weights.")] = None,
    max_ngrams: Annotated[
        int | None,
        typer.Option(min=1, help="Prune to so many n-grams beyond the words, by relative entropy."),
    ] = None,
) -> None:
    """Interpolate n-gram models into one, and prune it."""
    import numpy as np

    from pyhwr.lm.arpa import write_arpa
    from pyhwr.lm.combine import best_weights, read_for_mixing
    from pyhwr.lm.mix import interpolate, prune
    from pyhwr.lm.text import read_lines

    if weight and (tune or len(weight) != len(lms) or np.isnan(weight).any()):
        raise InputError(f"give either --tune, or a --weight for each of the {len(lms)} models.")
    models, weights = read_for_mixing(lms), np.array(weight or [1.0] * len(lms))
    weights = best_weights(models, map(split_fields, read_lines([tune]))) if tune else weights / weights.sum()
    log.info("The weights are %s.", ", ".join(f"{share:.3f}" for share in weights))
    mixed = interpolate(models, weights)
    write_arpa(prune(mixed, max_ngrams) if max_ngrams else mixed, output)


@app.command()
def lm_perplexity(
    lm: Annotated[Path, typer.Argument(help="An ARPA file, compressed or not, or a kenlm binary file.")],
    text: Annotated[str, typer.Argument(help="One sentence per line, as tokens between spaces, or -.")],
    keyed: Keyed = False,
) -> None:
    """Print a model's perplexity on a text, counting the sentence ends."""
    from pyhwr.lm.scorer import evaluate, load_scorer
    from pyhwr.lm.text import read_lines, split_tokens

    result = evaluate(load_scorer(lm), map(split_tokens, read_lines([text], keyed)))
    if not result.sentences:
        raise InputError(f"{text}: no text found.")
    print(f"perplexity {result.perplexity:.3f} ({result.known_perplexity:.3f} without the unknown words)")
    print(
        f"{result.sentences} sentences, {result.words} words, {result.unknown_words} unknown, "
        f"log10 probability {result.log_prob:.3f}"
    )
