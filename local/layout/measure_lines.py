#!/usr/bin/env python3
"""How well IAM-OnDB's plain pages are cut into lines, and how the time grows with the ink."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from scipy.optimize import linear_sum_assignment
from sources import (
    Forms,
    Weights,
    samples_by_form,
)

from pyhwr.cli.script import run_script
from pyhwr.data import iamondb
from pyhwr.ink.ink import Ink
from pyhwr.reader.layout.lines import split_lines
from pyhwr.reader.layout.model import SHIPPED, load_layout_model

Corpus = Annotated[Path, typer.Argument(help="IAM-OnDB's downloads, with the whole pages.")]


def _starts(ink: Ink) -> list[tuple[float, ...]]:
    """Where and when each stroke begins."""
    return list(map(tuple, ink.to_matrix()[ink.starts[:-1], 1:].tolist()))


def whole_pages(corpus: Path, data: Path) -> Iterator[tuple[Ink, np.ndarray, str]]:
    """Each page of a set, the line of each stroke by the database's own cut (or -1), and the transcript."""
    forms = {form[0].key.partition("-")[2].rpartition("-")[0]: form for form in samples_by_form(data)}
    for name, ink in iamondb.whole_pages(corpus, forms):
        line_of = {start: n for n, line in enumerate(forms[name]) for start in _starts(line.ink())}
        truth = np.array([line_of.get(start, -1) for start in _starts(ink)])
        if (truth >= 0).any():
            yield ink, truth, " ".join(line.text for line in forms[name])


def misplaced(found: list[np.ndarray], truth: np.ndarray) -> tuple[int, bool]:
    """Strokes outside the best one-to-one match of lines, and whether their count and order are right."""
    known = [truth[line][truth[line] >= 0] for line in found]
    counts = [np.bincount(line, minlength=truth.max() + 1) for line in known if len(line)]
    shared = np.reshape(counts, (-1, truth.max() + 1))
    wrong = (truth >= 0).sum() - shared[linear_sum_assignment(-shared)].sum()
    return int(wrong), np.array_equal(shared.argmax(axis=1), np.unique(truth[truth >= 0]))


def _tilted(ink: Ink, truth: np.ndarray) -> tuple[Ink, np.ndarray]:
    cos, sin = np.cos(np.radians(20)), np.sin(np.radians(20))
    return ink.moved_to(ink.xy @ [[cos, sin], [-sin, cos]]), truth


def _part(choose: Callable[[np.ndarray], Any]) -> Callable[[Ink, np.ndarray], tuple[Ink, np.ndarray]]:
    return lambda ink, truth: (ink.select(choose(truth)), truth[choose(truth)])


VARIANTS = {
    "whole pages": lambda ink, truth: (ink, truth),
    "tilted by 20 degrees": _tilted,
    "strokes in random order": _part(lambda truth: np.random.default_rng(0).permutation(len(truth))),
    "the first 4 strokes of each line": _part(
        lambda truth: np.concatenate([np.flatnonzero(truth == n)[:4] for n in range(truth.max() + 1)])
    ),
    "one line": _part(
        lambda truth: np.flatnonzero(truth == np.quantile(truth[truth >= 0], 0.5, method="lower"))
    ),
}


def microseconds_per_stroke(pages: list[Ink], weights: Path) -> tuple[int, float]:
    """The strokes of the pages, and the processor time for them when they lie on one large sheet."""
    pitch = 1.3 * np.max([np.ptp(ink.xy, axis=0) for ink in pages], axis=0)
    ink = Ink.from_strokes(
        xy + pitch * [n // 25, -(n % 25)] for n, page in enumerate(pages) for xy in page.strokes
    )
    began = time.process_time()
    split_lines(ink, load_layout_model(weights))
    return ink.num_strokes, 1e6 * (time.process_time() - began) / ink.num_strokes


def main(corpus: Corpus, forms: Forms, weights: Weights = SHIPPED) -> None:
    pages = [(ink, truth) for ink, truth, _ in whole_pages(corpus, forms)]
    print(f"{len(pages)} pages, {sum((truth >= 0).sum() for _, truth in pages)} strokes")
    print("| input | strokes in the right line | pages with the right lines in the right order |")
    for name, change in VARIANTS.items():
        cases = [change(*page) for page in pages]
        wrong, right = np.array(
            [misplaced(split_lines(ink, load_layout_model(weights)), truth) for ink, truth in cases]
        ).T
        total = sum((truth >= 0).sum() for _, truth in cases)
        print(f"| {name} | {1 - wrong.sum() / total:.2%} | {right.mean():.1%} |")
    for count in (1, 10, 100):
        strokes, cost = microseconds_per_stroke([ink for ink, _ in pages[:count]], weights)
        print(f"a sheet of {strokes} strokes: {cost:.0f} µs per stroke")


if __name__ == "__main__":
    run_script(main)
