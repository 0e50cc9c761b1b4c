#!/usr/bin/env python3
"""Compose synthetic pages, and store their stroke graphs and labels for training the stroke classifier."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from pages import Page, compose, compose_tidy
from sources import Drawings, Forms, Sources, Tablet

from pyhwr.base.files import atomic_write
from pyhwr.cli.script import run_script
from pyhwr.ink.ink import Ink
from pyhwr.reader.layout.graph import build_graph
from pyhwr.reader.layout.shapes import measure


def example(page: Page, lone: bool) -> dict[str, np.ndarray]:
    """Arrays with a row for each stroke. A link is 1 within a line, 0 between lines, and otherwise -1."""
    graph = build_graph(measure(Ink.from_strokes(stroke.xy for stroke in page)))
    lines = np.array([0 if lone else stroke.line for stroke in page])
    theirs, itself = lines[graph.neighbours], graph.neighbours == np.arange(len(page))[:, None]
    links = np.where((lines[:, None] < 0) | (theirs < 0) | itself, -1, theirs == lines[:, None])
    return {
        "nodes": graph.nodes.astype(np.float16),
        "neighbours": graph.neighbours.astype(np.int32),
        "edges": graph.edges.astype(np.float16),
        "kinds": np.array([stroke.kind for stroke in page], np.int8),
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
) -> None:
    sources = Sources(forms, tablet, drawings, part)
    rng, columns = np.random.default_rng(seed), defaultdict(list)
    for _ in range(pages):
        for name, rows in example(*(compose_tidy if tidy else compose)(sources, rng)).items():
            columns[name].append(rows)
    with atomic_write(out) as stream:
        np.savez(stream, **{name: np.concatenate(parts) for name, parts in columns.items()})
    print(f"{pages} synthetic pages with {sum(map(len, columns['kinds']))} strokes")


if __name__ == "__main__":
    run_script(main)
