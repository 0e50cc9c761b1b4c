#!/usr/bin/env python3
"""Read the whole pages of an IAM-OnDB set as a user's file is read, and print a table of the errors.

With a neural LM, a second row is for reading with it. The columns after WER give the
share of wrong words among names, numbers, and words that the n-gram model lacks.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from shared import block_of, reliability, right_words

from pyhwr import InputError, Result
from pyhwr.cli.script import run_script
from pyhwr.data.iamondb import whole_pages
from pyhwr.files import write_text
from pyhwr.formats.keyed import read_keyed
from pyhwr.inkfiles.read import from_arrays
from pyhwr.recognition.documents import DocumentReader
from pyhwr.scoring.alignment import align_line
from pyhwr.scoring.errors import Pair, Unit, total_errors

HEADER = "system\tpages\tCER\tWER\tnames\tnumbers\tunknown words\tcalibration error\tseconds per line"


def figures(pages: list[tuple[str, Result]], kinds: list[Callable[[str], bool]]) -> Iterator[str]:
    pairs = [Pair(text, result.text.replace("\n", " ")) for text, result in pages]
    yield from (f"{100 * total_errors(pairs, unit).error_rate:.2f}" for unit in (Unit.chars, Unit.words))
    steps = [step for pair in pairs for step in align_line(pair, Unit.alnum_words) if step[0]]
    for is_of_kind in kinds:
        wrong = [written != read for written, read in steps if is_of_kind(written)]
        yield f"{sum(wrong)} of {len(wrong)}"
    confidences = [word.confidence for _, result in pages for line in result.lines for word in line.words]
    right = [ok for text, read in pairs for ok in right_words(text, read.split())]
    yield f"{100 * reliability(confidences, right).error:.2f}"


def main(
    model: Annotated[Path, typer.Argument(help="A packed recogniser, or english.")],
    corpus: Annotated[Path, typer.Argument(help="The downloads, with the pages of original-xml.")],
    data: Annotated[Path, typer.Argument(help="The set's data directory.")],
    output: Annotated[Path, typer.Argument(help="The table to write.")],
    neural_lm: Annotated[str | None, typer.Option(help="As in pyhwr recognize.")] = None,
) -> None:
    readers, texts = {"n-gram": DocumentReader(model)}, defaultdict(list)
    if neural_lm:
        readers["neural"] = DocumentReader(model, neural_lm=neural_lm)
    for key, text in read_keyed(data / "text").items():
        texts[block_of(key).partition("-")[2]].append(text)
    systems, seconds = defaultdict(list), defaultdict(float)
    for form, ink in whole_pages(corpus, texts):
        for name, reader in readers.items():
            began = time.process_time()
            (page,) = reader.pages(from_arrays(ink.strokes, "up"))
            systems[name].append((" ".join(texts[form]), page.result))
            seconds[name] += time.process_time() - began
    if not systems:
        raise InputError(f"{corpus}: holds no page of {data}. Add original-xml-part.tar.gz.")

    known = set(readers["n-gram"].lines.decoder.grammar.symbols)
    kinds = [
        lambda word: word[0].isupper() and word.lower() not in known,
        lambda word: any(map(str.isdigit, word)),
        lambda word: word.isalpha() and word not in known,
    ]
    rows = [HEADER]
    for name, pages in systems.items():
        per_line = seconds[name] / np.sum([len(result.lines) for _, result in pages])
        rows.append("\t".join([name, str(len(pages)), *figures(pages, kinds), f"{per_line:.3f}"]))
    write_text(output, "".join(f"{row}\n" for row in rows))
    print(*rows, sep="\n")


if __name__ == "__main__":
    run_script(main)
