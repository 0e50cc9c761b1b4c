#!/usr/bin/env python3
"""Read data directories as a user's ink is read, and write the errors to DIR/results.tsv.

DIR/NAME.jsonl keeps each sample's reading, and DIR/confidences.png shows how often words of each confidence
are right. A sample that cannot be read counts as empty.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, NamedTuple

import typer
from matplotlib.figure import Figure as Picture
from shared import Reliability, System, as_scored, error_rates, reliability, right_words, samples_of

from pyhwr import InputError, Recognizer
from pyhwr.base.files import atomic_write, write_text
from pyhwr.cli.script import run_script
from pyhwr.data.ink_dir import InkLine
from pyhwr.scoring.errors import Pair
from pyhwr.scoring.figures import Figure, blocks_by, rate, report

FEWEST_IN_A_BIN = 20


class Outcome(NamedTuple):
    key: str
    writer: str
    reference: str
    words: list[str]
    confidences: list[float]
    languages: list[str]

    def pair(self, data_set: str) -> Pair:
        return Pair(as_scored(self.reference, data_set), as_scored(" ".join(self.words), data_set))


def read(recognizer: Recognizer, sample: InkLine) -> Outcome:
    try:
        lines = recognizer.recognize(sample.ink.strokes, "up").lines
    except InputError:
        lines = ()
    words = [word for line in lines for word in line.words]
    texts, confidences = [word.text for word in words], [word.confidence for word in words]
    return Outcome(
        sample.key, sample.writer, sample.text, texts, confidences, [line.language for line in lines]
    )


def reliability_of(outcomes: list[Outcome]) -> Reliability:
    right = [ok for each in outcomes for ok in right_words(each.reference, each.words)]
    return reliability([value for each in outcomes for value in each.confidences], right)


def figures(outcomes: list[Outcome], data_set: str) -> Iterator[list[str]]:
    """Measures, each with its value and any interval."""
    pairs, writers = (
        {each.key: each.pair(data_set) for each in outcomes},
        {each.key: each.writer for each in outcomes},
    )
    yield from error_rates(pairs, writers)
    caseless = {key: Pair(written.lower(), read.lower()) for key, (written, read) in pairs.items()}
    alnum = {key: pair for key, pair in caseless.items() if pair.reference.isalnum()}
    for measure, chosen in {
        "exact": pairs,
        "caseless": caseless,
        "caseless letters and digits": alnum,
    }.items():
        if chosen:
            wrong = [written != read for written, read in chosen.values()]
            yield [measure, *rate(blocks_by([writers[key] for key in chosen], wrong), complement=True)]
    yield ["calibration error", f"{100 * reliability_of(outcomes).error:.2f}"]


def plot(sets: dict[str, list[Outcome]], path: Path) -> None:
    figure = Picture(figsize=(5.5, 5), layout="constrained")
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
        int | None, typer.Option(min=1, help="Characters to take from each set, evenly spread.")
    ] = None,
    system: System = "english",
) -> None:
    recognizer, sets, rows = Recognizer(model), {}, []
    for folder in data:
        sets[folder.name] = outcomes = [read(recognizer, sample) for sample in samples_of(folder, most)]
        write_text(dir / f"{folder.name}.jsonl", "".join(f"{json.dumps(o._asdict())}\n" for o in outcomes))
        rows += [
            Figure(system, "alone", folder.name, str(len(outcomes)), *row)
            for row in figures(outcomes, folder.name)
        ]
    plot(sets, dir / "confidences.png")
    report(dir / "results.tsv", rows)


if __name__ == "__main__":
    run_script(main)
