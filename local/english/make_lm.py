#!/usr/bin/env python3
"""Train the English model's two language models: DIR/words.arpa.gz, and DIR/letters.arpa.gz for other words.

Each text gets a trigram of its own, as do headings, the synthetic fragments and the training transcripts.
They are interpolated with the weights that suit held-out text and the tuning transcripts, and then pruned.
"""

import random
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from pyhwr.base.files import write_text
from pyhwr.cli.script import run_script
from pyhwr.lm.arpa import write_arpa
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.mix import interpolate, prune, token_probabilities, tune_weights
from pyhwr.lm.text import cut_into_lines, is_punctuation, read_lines
from pyhwr.lm.tokens import tokenize

Lines = list[list[str]]

LINE_LENGTH = 16  # tokens; a written line starts and ends anywhere in a sentence
NOTE_SHARE = 0.45  # of sentences, which stand alone; half of them lose their full stop
HYPHENATED_SHARE = 0.1  # of the long words that begin a line, which then begin on the line before
HEADING_SHARE = 0.08  # of lines, which are repeated in capitals or in title case
RECURRING = 10
HELD_OUT = 100  # one line in so many
# How much each kind of held-out text counts. No corpus of notes exists to tell, so these are a judgement.
IMPORTANCE = {"texts": 0.55, "transcripts": 0.3, "fragments": 0.08, "headings": 0.07}
CROSSED_OUT = "#"  # in IAM-OnDB's transcripts
_SYLLABLE = re.compile("(?<=..)(?:[cstp]h|[^aeiouy])[aeiouy].")  # roughly, how one begins
_TYPED = str.maketrans({"‘": "'", "’": "'", "“": '"', "”": '"', "–": "-", "−": "-", "—": " - "})


def tokenized(lines: Iterable[str]) -> Iterator[list[str]]:
    """With plain quotes and without accents. A line in another script is left out."""
    for line in lines:
        if not line.isascii():
            parts = unicodedata.normalize("NFKD", line.translate(_TYPED))
            line = "".join(part for part in parts if not unicodedata.combining(part))
        if line.isascii() and (tokens := tokenize(line)):
            yield list(map(sys.intern, tokens))


def hyphenate(lines: Lines, chance: random.Random) -> None:
    for line, following in pairwise(lines):
        word = following[0]
        if word.isalpha() and len(word) > 5 and chance.random() < HYPHENATED_SHARE:
            cut = chance.choice([match.start() for match in _SYLLABLE.finditer(word)] or [3])
            line += tokenize(f"{word[:cut]}-")
            following[0] = word[cut:]


def as_written(sentences: Iterable[list[str]], chance: random.Random) -> Lines:
    """Prose cut into lines, and notes: single sentences, half of which start in lower case."""
    prose, notes = [], []
    for tokens in sentences:
        if chance.random() < NOTE_SHARE and len(tokens) > 1:
            first = tokens[0].lower() if chance.random() < 0.5 and tokens[0][1:].islower() else tokens[0]
            notes.append([first, *tokens[1 : -1 if tokens[-1] == "." and chance.random() < 0.5 else None]])
        else:
            prose.append(tokens)
    hyphenate(lines := list(cut_into_lines(prose, LINE_LENGTH)), chance)
    return [*lines, *notes]


def headings(lines: Iterable[list[str]], chance: random.Random) -> Lines:
    def styled(tokens: list[str]) -> list[str]:
        if chance.random() < 0.75:
            return [token.upper() for token in tokens]
        return [token[0].upper() + token[1:] if len(token) > 3 else token for token in tokens]

    return list(cut_into_lines((styled(line) for line in lines if chance.random() < HEADING_SHARE), 6))


def choose_words(counts: dict[str, Counter[str]], size: int) -> list[str]:
    """Every sign and single character, and the commonest words. Small texts count for more than their size.

    Of the fragments, only recurring numbers such as `45pm` count. The rest is left to the character model.
    """
    score: dict[str, float] = {}
    for name, counted in counts.items():
        weight = 0.0 if name == "fragments" else counted.total() ** -0.5
        for token, count in counted.items():
            score[token] = score.get(token, 0) + weight * count
    always = {token for token in score if len(token) == 1 or is_punctuation(token)}
    always |= {token for token, n in counts["fragments"].items() if token[0].isdigit() and n >= RECURRING}
    ranked = sorted((token for token in score if score[token]), key=lambda token: (-score[token], token))
    return sorted({*always, *ranked[:size]})


def main(
    texts: Annotated[list[Path], typer.Argument(help="Running text, a sentence per line.")],
    dir: Annotated[Path, typer.Argument(help="The folder to write to.")],
    fragments: Annotated[Path, typer.Option(help="From make_fragments.py.")],
    train: Annotated[Path, typer.Option(help="The training set's Kaldi text file.")],
    tune: Annotated[Path, typer.Option(help="The tuning set's. It only sets the weights.")],
    words: Annotated[int, typer.Option(min=1, help="The size of the vocabulary.")] = 100_000,
    ngrams: Annotated[int, typer.Option(min=1, help="Bigrams and trigrams to keep.")] = 1_500_000,
    letter_ngrams: Annotated[int, typer.Option(min=1, help="The same, for the character model.")] = 100_000,
) -> None:
    chance = random.Random(0)
    parts = {str(path): as_written(tokenized(read_lines([path])), chance) for path in texts}
    parts["headings"] = headings(chain(*parts.values()), chance)
    parts["fragments"] = list(tokenized(read_lines([fragments])))
    held_out = {name: lines[::HELD_OUT] for name, lines in parts.items()}
    for lines in parts.values():
        del lines[::HELD_OUT]
    parts["transcripts"], held_out["transcripts"] = (
        list(tokenized(line for line in read_lines([path], keyed=True) if CROSSED_OUT not in line))
        for path in (train, tune)
    )
    parts = {name: lines for name, lines in parts.items() if lines}

    counts = {name: Counter(chain(*lines)) for name, lines in parts.items()}
    vocabulary = choose_words(counts, words)
    models = [estimate(lines, 3, vocabulary, (1, 1, 2)) for lines in parts.values()]
    tokens = [[token_probabilities(model, held_out[name]) for model in models] for name in parts]
    shares = [IMPORTANCE.get(name, IMPORTANCE["texts"] / len(texts)) for name in parts]
    sizes = np.array([tables[0].shape[1] for tables in tokens])
    weights = tune_weights(np.concatenate(tokens, axis=2), np.repeat(shares / sizes, sizes))
    mixed = interpolate(models, weights)
    pruned = prune(mixed, ngrams)
    write_arpa(pruned, dir / "words.arpa.gz")

    # Distinct words, since an unknown word looks like a rare one and not like `the`.
    spellings = sorted(
        {token for counted in counts.values() for token in counted if not is_punctuation(token)}
    )
    letters = estimate(map(list, spellings), 6, None, (1, 1, 1, 2, 2, 3))
    write_arpa(prune(letters, letter_ngrams), dir / "letters.arpa.gz")

    rows = ["text\ttokens\tweight\tperplexity\tafter pruning"]
    for name, weight in zip(parts, weights, strict=True):
        before, after = (
            np.exp(-np.log(token_probabilities(lm, held_out[name])[1]).mean()) for lm in (mixed, pruned)
        )
        rows.append(f"{Path(name).name}\t{counts[name].total()}\t{weight:.3f}\t{before:.1f}\t{after:.1f}")
    write_text(dir / "weights.tsv", "".join(f"{row}\n" for row in rows))


if __name__ == "__main__":
    run_script(main)
