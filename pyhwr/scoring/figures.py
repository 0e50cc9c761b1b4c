"""The `results.tsv` that recipes write: one measured figure per row."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text, write_text
from pyhwr.scoring.markdown import as_markdown
from pyhwr.scoring.significance import MIN_BLOCKS, rate_interval


class Figure(NamedTuple):
    """count: of lines, pages or trials. Rates are in per cent. low, high: a 95% interval, or empty."""

    system: str
    task: str
    set: str
    count: str  # type: ignore[assignment]  # the column's name, which hides a method of tuple
    measure: str
    value: str
    low: str = ""
    high: str = ""

    @property
    def key(self) -> tuple[str, str, str, str]:
        return self.system, self.task, self.set, self.measure


def blocks_by(writers: Sequence[str], errors: Sequence[float] | np.ndarray) -> np.ndarray:
    """(writers, 2) errors and trials, from each trial's writer and error."""
    number = np.unique(writers, return_inverse=True)[1]
    return np.column_stack([np.bincount(number, np.asarray(errors, float)), np.bincount(number)])


def rate(blocks: np.ndarray, complement: bool = False) -> list[str]:
    """A figure's value and any interval, from each writer's (errors, length). `complement`: as accuracy."""
    errors, length = blocks.sum(axis=0)
    rates = list(rate_interval(blocks)) if len(blocks) >= MIN_BLOCKS else [errors / max(length, 1)]
    if complement:
        rates = [1 - rates[0], *(1 - end for end in rates[:0:-1])]
    return [f"{100 * value:.2f}" for value in rates]


def write_figures(path: Path, figures: Iterable[Figure]) -> None:
    write_text(path, "".join("\t".join(row) + "\n" for row in [Figure._fields, *figures]))


def report(path: Path, figures: Sequence[Figure]) -> None:
    """Write the figures, and print them."""
    write_figures(path, figures)
    print(as_markdown([Figure._fields, *figures], names=5))


def read_figures(path: Path) -> list[Figure]:
    rows = [tuple(line.split("\t")) for line in read_text(path).splitlines() if line]
    if rows[:1] != [Figure._fields] or any(len(row) != len(Figure._fields) for row in rows):
        raise InputError(f"{path}: is not a recipe's results.tsv. Run the recipe's last stage again.")
    return [Figure(*row) for row in rows[1:]]
