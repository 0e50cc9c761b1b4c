#!/usr/bin/env python3
"""Fit the weights that find headings, on the notebooks' training pages, and report on the validation pages.

headings.tsv is model-labelled, from pictures of every page. It names a page by its set and its line in that
set's file, from 0, and gives ranges of stroke numbers. Lines that it does not list are no headings.
"""

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer
from notebooks import Notebooks, Record, layout_of, read_notebooks

from pyhwr.cli.script import run_script
from pyhwr.reader.confidence import fit_logistic
from pyhwr.reader.layout.blocks import Sheet
from pyhwr.reader.layout.headings import is_heading
from pyhwr.reader.layout.model import LayoutModel, load_layout_model, save_layout_model
from pyhwr.reader.layout.rows import row_strokes

LABELS = Path(__file__).with_suffix(".tsv")


class Candidate(NamedTuple):
    evidence: dict[str, float] | None
    label: str


def read_labels() -> dict[str, list[tuple[str, set[int]]]]:
    labels = defaultdict(list)
    with LABELS.open(newline="") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            ranges = (map(int, each.split("-")) for each in row["strokes"].split())
            labels[row["page"]].append((row["label"], {n for a, b in ranges for n in range(a, b + 1)}))
    return labels


def rows_of(record: Record, labels: list[tuple[str, set[int]]], model: LayoutModel) -> Iterator[Candidate]:
    """Each row has the text of the labelled line that it shares most strokes with."""
    layout = layout_of(record, model)
    if not (lines := [line for line in layout.lines if line.evidence > 0]):
        return

    def text(strokes: set[int]) -> str:
        best = max(record["lines"], key=lambda line: len(strokes.intersection(line["strokes"])))
        return best.get("text", "") if strokes.intersection(best["strokes"]) else ""

    texts = {line: text(set(line.strokes.tolist())) for line in lines}
    for part, evidence in Sheet(layout, lines, texts).heading_evidence():
        own = set(row_strokes(part.rows[0]).tolist())
        shared = (label for label, strokes in labels if 2 * len(own & strokes) > min(len(own), len(strokes)))
        yield Candidate(evidence, next(shared, ""))


def candidates(notebooks: Path, part: str, model: LayoutModel) -> tuple[list[Candidate], int]:
    """The rows whose label is sure, and the number of true headings."""
    labels, rows, count = read_labels(), [], 0
    for number, record in enumerate(read_notebooks(notebooks, part)):
        own = labels[f"{part}-{number}"]
        rows += [row for row in rows_of(record, own, model) if row.label != "unsure"]
        count += sum(label == "heading" for label, _ in own)
    return rows, count


def main(
    notebooks: Notebooks,
    classifier: Annotated[Path, typer.Argument(help="From train.py.")],
    output: Annotated[Path, typer.Argument(help="The layout model to write.")],
) -> None:
    model = load_layout_model(classifier)
    sets = {part: candidates(notebooks, part, model) for part in ("train", "valid")}
    if known := [(row.evidence, row.label == "heading") for row in sets["train"][0] if row.evidence]:
        weights = fit_logistic(np.array([[*row.values()] for row, _ in known]), [label for _, label in known])
        model = replace(model, headings=dict(zip(known[0][0], weights.round(3).tolist(), strict=True)))
    save_layout_model(model, output)
    for part, (rows, count) in sets.items():
        found = [row.label == "heading" for row in rows if is_heading(row.evidence, model)]
        print(f"{part}: {sum(found)} of {len(found)} headings are true, of {count} true ones")


if __name__ == "__main__":
    run_script(main)
