#!/usr/bin/env python3
"""Report how well a writer model tells who wrote each line of composed boards."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from boards import alone, boards, embedded, right_enrolled, right_unenrolled, trials

from pyhwr.cli.script import run_script
from pyhwr.scoring.figures import Figure, report
from pyhwr.writers.embedding import load_writer_model


def equal_error_rate(scores: np.ndarray, is_own: np.ndarray) -> float:
    own = is_own.ravel()[np.argsort(scores, axis=None)]
    missed, passed = own.cumsum() / own.sum(), 1 - (~own).cumsum() / (~own).sum()
    return float(np.maximum(missed, passed).min())


def main(
    model: Annotated[Path, typer.Argument(help="From tune.py.")],
    data: Annotated[list[Path], typer.Argument(help="Data directories of unseen writers.")],
    output: Annotated[Path, typer.Argument(help="The table to write.")],
    count: Annotated[int, typer.Option(help="Boards from each directory.")] = 500,
) -> None:
    writers, figures = load_writer_model(model), []
    for folder in data:
        lines = embedded(folder, writers)
        composed = list(boards(lines, count, np.random.default_rng(1)))
        total, pages, (odds, is_own) = (
            sum(len(b.rows) for b in composed),
            alone(lines, writers),
            trials(lines, writers),
        )
        rates = {
            "right, nobody enrolled": (
                count,
                sum(right_unenrolled(lines, writers, b) for b in composed) / total,
            ),
            "right, enrolled": (count, sum(right_enrolled(lines, writers, b) for b in composed) / total),
            "one writer": (len(pages), np.mean(pages)),
            "EER": (len(odds), equal_error_rate(odds, is_own)),
        }
        figures += [
            Figure("embedding", "boards", folder.name, str(size), measure, f"{100 * value:.2f}")
            for measure, (size, value) in rates.items()
        ]
    report(output, figures)


if __name__ == "__main__":
    run_script(main)
