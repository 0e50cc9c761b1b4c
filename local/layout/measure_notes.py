#!/usr/bin/env python3
"""The errors on real note pages. Their table has the columns file, page, kind and transcript."""

import csv
from collections import Counter, defaultdict
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from pyhwr import Recognizer
from pyhwr.cli.script import run_script
from pyhwr.scoring.errors import Pair, Unit, split_units
from pyhwr.scoring.figures import Figure, rate, report
from pyhwr.scoring.significance import error_blocks


def _bag(text: str) -> Counter:
    return Counter(split_units(text.lower(), Unit.alnum_words))


def main(
    folder: Annotated[Path, typer.Argument(help="The notes, with their PAGES.tsv.")],
    output: Annotated[Path, typer.Argument(help="The table to write.")],
    model: Annotated[Path | None, typer.Option(help="A packed recogniser.")] = None,
    neural_lm: Annotated[str | None, typer.Option(help="As in pyhwr recognize.")] = None,
    system: Annotated[str, typer.Option(help="What the figures call the model.")] = "english",
    verbose: Annotated[bool, typer.Option(help="Print each page's reading too.")] = False,
) -> None:
    with (folder / "PAGES.tsv").open(encoding="utf-8", newline="") as table:
        rows = list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))
    recognizer, results, pairs = Recognizer(model, neural_lm=neural_lm), {}, defaultdict(list)
    for row in (row for row in rows if row["kind"] in ("prose", "mixed", "no-text")):
        if row["file"] not in results:
            results[row["file"]] = recognizer.recognize(folder / row["file"])
        read = [line.text for line in results[row["file"]].lines if line.page == int(row["page"])]
        pairs[row["kind"]].append(Pair(row["transcript"].replace(" / ", " "), " ".join(read)))
        if verbose:
            print(row["file"], row["page"], row["kind"], " / ".join(read), sep="\t")
    bags = [(_bag(reference), _bag(read)) for reference, read in pairs["mixed"]]
    hits, written, found = np.sum([[(a & b).total(), a.total(), b.total()] for a, b in bags], axis=0)
    prose = {str(number): pair for number, pair in enumerate(pairs["prose"])}
    measured = [
        ("prose", "CER", *rate(error_blocks(prose, Unit.chars))),
        ("prose", "WER", *rate(error_blocks(prose, Unit.words))),
        ("mixed", "word F1", f"{200 * hits / (written + found):.2f}"),
        ("no-text", "words", str(sum(len(pair.hypothesis.split()) for pair in pairs["no-text"]))),
    ]
    system += "+neural" if neural_lm else ""
    report(output, [Figure(system, kind, "notes", str(len(pairs[kind])), *rest) for kind, *rest in measured])


if __name__ == "__main__":
    run_script(main)
