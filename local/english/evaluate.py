#!/usr/bin/env python3
"""Read data directories as a user's ink is read, and print a table of the errors.

DIR/NAME.jsonl keeps each sample's reading, and DIR/confidences.png shows how often words of each confidence
are right. A sample that cannot be read counts as empty.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer
from matplotlib.figure import Figure
from shared import Reliability, reliability, right_words, samples_of

from pyhwr import InputError, Recognizer
from pyhwr.cli.script import run_script
from pyhwr.data.ink_dir import InkLine
from pyhwr.files import atomic_write, write_text
from pyhwr.scoring.errors import Pair, Unit, total_errors

FEWEST_IN_A_BIN = 20


class Outcome(NamedTuple):
    key: str
    reference: str
    words: list[str]
    confidences: list[float]

    @property
    def pair(self) -> Pair:
        return Pair(self.reference, " ".join(self.words))


def read(recognizer: Recognizer, sample: InkLine) -> Outcome:
    try:
        words = [word for line in recognizer.recognize(sample.ink.strokes, "up").lines for word in line.words]
    except InputError:
        words = []
    return Outcome(sample.key, sample.text, [w.text for w in words], [w.confidence for w in words])


def reliability_of(outcomes: list[Outcome]) -> Reliability:
    right = [ok for each in outcomes for ok in right_words(each.reference, each.words)]
    return reliability([value for each in outcomes for value in each.confidences], right)


def figures(outcomes: list[Outcome]) -> Iterator[float]:
    pairs = [outcome.pair for outcome in outcomes]
    yield from (total_errors(pairs, unit).error_rate for unit in (Unit.chars, Unit.words))
    yield np.mean([written == read for written, read in pairs])
    yield np.mean([written.lower() == read.lower() for written, read in pairs])
    yield np.mean([written.lower() == read.lower() for written, read in pairs if written.isalnum()] or np.nan)
    yield reliability_of(outcomes).error


def plot(sets: dict[str, list[Outcome]], path: Path) -> None:
    figure = Figure(figsize=(5.5, 5), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7", linestyle="--", label="ideal")
    for name, outcomes in sets.items():
        count, confidence, right = reliability_of(outcomes)
        shown = count >= FEWEST_IN_A_BIN
        axes.plot(confidence[shown], right[shown], marker="o", markersize=4, label=name)
    axes.set(xlabel="confidence", ylabel="share of words that are right", xlim=(0, 1), ylim=(0, 1))
    axes.grid(color="0.92")
    axes.legend(frameon=False)
    with atomic_write(path) as stream:
        figure.savefig(stream, format="png", dpi=110)


def main(
    model: Annotated[Path, typer.Argument(help="A packed recogniser, or english.")],
    data: Annotated[list[Path], typer.Argument(help="Data directories, with different names.")],
    dir: Annotated[Path, typer.Argument(help="The folder to write to.")],
    most: Annotated[
        int | None, typer.Option(min=1, help="Samples to take from each set, evenly spread.")
    ] = None,
) -> None:
    recognizer, sets = Recognizer(model), {}
    rows = ["set\tsamples\tCER\tWER\texact\tignoring case\tthe same, letters and digits\tcalibration error"]
    for folder in data:
        sets[folder.name] = outcomes = [read(recognizer, sample) for sample in samples_of(folder, most)]
        write_text(dir / f"{folder.name}.jsonl", "".join(f"{json.dumps(o._asdict())}\n" for o in outcomes))
        rows.append(
            "\t".join([folder.name, str(len(outcomes)), *(f"{100 * x:.2f}" for x in figures(outcomes))])
        )
    plot(sets, dir / "confidences.png")
    write_text(dir / "results.tsv", "".join(f"{row}\n" for row in rows))
    print(*rows, sep="\n")


if __name__ == "__main__":
    run_script(main)
