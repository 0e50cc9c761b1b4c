#!/usr/bin/env python3
"""Compose synthetic pages or vary real ones, and store their stroke graphs and labels for training."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from notebooks import labelled_page, read_notebooks, varied
from pages import Page, compose, compose_tidy
from sources import Drawings, Forms, Sources, Tablet

from pyhwr.base.files import atomic_write
from pyhwr.cli.script import run_script
from pyhwr.ink.ink import Ink
from pyhwr.reader.layout.graph import build_graph
from pyhwr.reader.layout.shapes import measure


def example(page: Page, lone: bool) -> dict[str, np.ndarray]:
    """Arrays with a row for each stroke.

    `kinds` has a bit for each kind that it may be. A link is 1 within a line, 0 between lines, and else -1.
    """
    graph = build_graph(measure(Ink.from_strokes(stroke.xy for stroke in page)))
    lines = np.array([0 if lone else stroke.line for stroke in page])
    theirs, itself = lines[graph.neighbours], graph.neighbours == np.arange(len(page))[:, None]
    links = np.where((lines[:, None] < 0) | (theirs < 0) | itself, -1, theirs == lines[:, None])
    rows = np.array([stroke.row for stroke in page])
    links[(links == 0) & (rows[:, None] >= 0) & (rows[graph.neighbours] == rows[:, None])] = -1
    return {
        "nodes": graph.nodes.astype(np.float16),
        "neighbours": graph.neighbours.astype(np.int32),
        "edges": graph.edges.astype(np.float16),
        "kinds": np.array([sum(1 << kind for kind in {s.kind, *s.also}) for s in page], np.int16),
        "orientations": np.array([stroke.orientation for stroke in page], np.int8),
        "lone": np.full(len(page), lone),
        "links": links.astype(np.int8),
        "sizes": np.array([len(page)]),
    }


def main(
    forms: Forms,
    tablet: Tablet,
    drawings: Drawings,
    out: Annotated[Path, typer.Argument(help="The .npz file to write.")],
    part: Annotated[str, typer.Option(help="train or valid.")] = "train",
    pages: int = 1000,
    seed: int = 0,
    tidy: Annotated[bool, typer.Option(help="Write in a font, or simplify the strokes.")] = False,
    notes: Annotated[Path | None, typer.Option(help="From local/english/prepare_notes.py.")] = None,
    notebooks: Annotated[
        Path | None, typer.Option(help="Vary the real pages in this folder instead.")
    ] = None,
) -> None:
    rng, columns = np.random.default_rng(seed), defaultdict(list)
    if notebooks:
        real = list(map(labelled_page, read_notebooks(notebooks, part)))
        made = ((varied(real[number % len(real)], rng), False) for number in range(pages))
    else:
        sources = Sources(forms, tablet, drawings, part, notes)
        made = ((compose_tidy if tidy else compose)(sources, rng) for _ in range(pages))
    for page, lone in made:
        for name, rows in example(page, lone).items():
            columns[name].append(rows)
    with atomic_write(out) as stream:
        np.savez(stream, **{name: np.concatenate(parts) for name, parts in columns.items()})
    print(f"{pages} pages with {sum(map(len, columns['kinds']))} strokes")


if __name__ == "__main__":
    run_script(main)
