#!/usr/bin/env python3
"""How well formulas are told from writing, and columns of words are cut into lines."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from marks import Pen
from notebooks import Notebooks, is_prose, layout_of, read_notebooks
from scribe import placed
from sources import (
    STACKED,
    Forms,
    Notes,
    Sample,
    Stroke,
    Tablet,
    Weights,
    bounds,
    formula_of,
    moved,
    real_page,
    samples_by_form,
    samples_by_writer,
)

from pyhwr.cli.script import run_script
from pyhwr.ink.document import Page
from pyhwr.ink.ink import Ink
from pyhwr.reader.layout.kinds import Kind
from pyhwr.reader.layout.lines import split_lines
from pyhwr.reader.layout.model import SHIPPED, LayoutModel, load_layout_model
from pyhwr.reader.layout.page import analyse


def between_prose(formulas: list[Sample], forms: list[list[Sample]], model: LayoutModel, pen: Pen) -> str:
    marked, whole, prose, longest = [], [], [], max(map(len, forms))
    for sample in formulas:
        form = pen.pick([form for form in forms if len(form) >= min(4, longest)])
        page = real_page(form[:2])
        formula = moved(formula_of(sample), scale=pen.between(0.9, 1.5))
        for part, indent in ((formula, pen.rng.uniform(0, 10)), (real_page(form[-2:]), 0)):
            (left, bottom), _ = bounds(page)
            page += placed(part, left + indent, bottom - pen.between(0.5, 2))
        layout = analyse(Page(Ink.from_strokes(s.xy for s in page), np.arange(len(page))), model=model)
        truth = np.array([stroke.kind == Kind.formula for stroke in page])
        marked.append(np.mean(layout.kinds[truth] == Kind.formula) >= 0.9)
        whole.append(marked[-1] and sum(truth[strokes].any() for strokes in layout.formulas) == 1)
        prose += (layout.kinds[~truth] == Kind.formula).tolist()
    return (
        f"{np.mean(marked):.1%} of {len(marked)} are marked, {np.mean(whole):.1%} in one piece; "
        f"{np.mean(prose):.2%} of the prose's strokes are taken for a formula"
    )


def real_lines(notebooks: Path, model: LayoutModel) -> str:
    silent, kept = [], []
    for record in read_notebooks(notebooks, "valid"):
        writing = layout_of(record, model).kinds == Kind.writing
        silent += [
            not writing[line["strokes"]].any() for line in record["lines"] if line["kind"] == "formula"
        ]
        kept += [writing[line["strokes"]].mean() > 0.5 for line in record["lines"] if is_prose(line)]
    return (
        f"{np.mean(silent):.1%} of {len(silent)} formula lines have no writing; "
        f"{np.mean(kept):.1%} of {len(kept)} lines with a word are writing"
    )


def columns(writers: list[list[Sample]], count: int, model: LayoutModel, pen: Pen) -> str:
    """One writer's samples under each other, each at the size at which it was written."""
    right = []
    for _ in range(count):
        own = pen.pick(writers)
        inks = [pen.pick(own).ink() for _ in range(pen.whole(2, 20))]
        gap = pen.between(0.3, 1.5) * np.median([np.ptp(ink.xy[:, 1]) for ink in inks])
        page: list[Stroke] = []
        for number, ink in enumerate(inks):
            page += placed(
                [Stroke(xy, line=number) for xy in ink.strokes], 0, bounds(page)[0][1] - gap if page else 0
            )
        truth = np.array([stroke.line for stroke in page])
        found = [set(truth[line]) for line in split_lines(Ink.from_strokes(s.xy for s in page), model)]
        right.append(found == [{number} for number in range(len(inks))])
    return f"{np.mean(right):.1%} of {count} have the right lines"


def main(
    forms: Forms,
    tablet: Tablet,
    notes: Notes,
    notebooks: Notebooks,
    part: Annotated[str, typer.Option(help="Of the formulas and the tablet's ink: valid or test.")] = "valid",
    count: Annotated[int, typer.Option(help="The most formulas and columns of each kind.")] = 300,
    weights: Weights = SHIPPED,
) -> None:
    model, pen = load_layout_model(weights), Pen(np.random.default_rng(0))
    formulas = [sample for writer in samples_by_writer(notes / f"formulas_{part}") for sample in writer]
    for name, is_stacked in (("fractions, roots and sums", True), ("only exponents and indices", False)):
        if chosen := [sample for sample in formulas if bool(STACKED.search(sample.text)) == is_stacked]:
            some = chosen[:: len(chosen) // count + 1]
            print(f"{name}: {between_prose(some, samples_by_form(forms), model, pen)}")
    print(f"notebooks: {real_lines(notebooks, model)}")
    for name in ("words", "characters"):
        writers = [
            [s for s in own if s.text.isalnum()] for own in samples_by_writer(tablet / f"{part}_{name}")
        ]
        print(f"columns of {name}: {columns(list(filter(None, writers)), count, model, pen)}")


if __name__ == "__main__":
    run_script(main)
