#!/usr/bin/env python3
"""Read the whole pages of an IAM-OnDB set as a user's file is read, and report the errors.

With a neural LM, they are read both with and without it. An unknown word is one that the n-gram model lacks.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer
from shared import System, block_of, error_rates

from pyhwr import InputError
from pyhwr.cli.script import run_script
from pyhwr.data.iamondb import whole_pages
from pyhwr.formats.keyed import read_keyed
from pyhwr.ink.files.read import from_arrays
from pyhwr.reader.documents import DocumentReader
from pyhwr.scoring.alignment import align_line
from pyhwr.scoring.errors import Pair, Unit
from pyhwr.scoring.figures import Figure, blocks_by, rate, report


def figures(pairs: dict[str, Pair], writers: dict[str, str], known: set[str]) -> Iterator[list[str]]:
    """Counts and measures, each with its value and any interval."""
    yield from ([str(len(pairs)), *row] for row in error_rates(pairs, writers))
    kinds: dict[str, Callable[[str], bool]] = {
        "wrong names": lambda word: word[0].isupper() and word.lower() not in known,
        "wrong numbers": lambda word: any(map(str.isdigit, word)),
        "wrong unknown words": lambda word: word.isalpha() and word not in known,
    }
    steps = [
        (writers[form], *step) for form, pair in pairs.items() for step in align_line(pair, Unit.alnum_words)
    ]
    for measure, is_of_kind in kinds.items():
        if words := [
            (writer, written != read) for writer, written, read in steps if written and is_of_kind(written)
        ]:
            yield [str(len(words)), measure, *rate(blocks_by(*zip(*words, strict=True)))]


def main(
    model: Annotated[Path, typer.Argument(help="A packed recogniser, or english.")],
    corpus: Annotated[Path, typer.Argument(help="The downloads, with the pages of original-xml.")],
    data: Annotated[Path, typer.Argument(help="The set's data directory.")],
    output: Annotated[Path, typer.Argument(help="The table to write.")],
    neural_lm: Annotated[str | None, typer.Option(help="As in pyhwr recognize.")] = None,
    every: Annotated[int, typer.Option(min=1, help="Read only one page in so many.")] = 1,
    system: System = "english",
) -> None:
    texts, writers = defaultdict(list), {}
    for key, text in read_keyed(data / "text").items():
        writer, _, form = block_of(key).partition("-")
        texts[form].append(text)
        writers[form] = writer
    if not (pages := dict(sorted(whole_pages(corpus, texts), key=lambda page: page[0])[::every])):
        raise InputError(f"{corpus}: holds no page of {data}. Add original-xml-part.tar.gz.")
    rows, systems = [], {system: None} | ({f"{system}+neural": neural_lm} if neural_lm else {})
    for name, lm in systems.items():
        reader, began = DocumentReader(model, neural_lm=lm), time.process_time()
        read = {form: reader.read(from_arrays(ink.strokes, "up"), form) for form, ink in pages.items()}
        seconds, lines = time.process_time() - began, sum(len(result.lines) for result in read.values())
        pairs = {form: Pair(" ".join(texts[form]), read[form].text.replace("\n", " ")) for form in read}
        own = [*figures(pairs, writers, set(reader.lines.main_decoder.grammar.symbols))]
        own.append([str(lines), "seconds per line", f"{seconds / lines:.3f}"])
        rows += [Figure(name, "pages" if every == 1 else "some_pages", data.name, *row) for row in own]
    report(output, rows)


if __name__ == "__main__":
    run_script(main)
