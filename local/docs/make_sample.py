#!/usr/bin/env python3
"""Write the synthetic page of `pyhwr sample`: a heading, a paragraph, a list and a drawing."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from pyhwr.base.files import write_text
from pyhwr.cli.script import run_script
from pyhwr.ink.files.read import from_arrays
from pyhwr.ink.files.write import to_inkml
from pyhwr.ink.synthetic import Hand, synthesize

HAND = Hand(size=1, wobble=0.04)
UNITS_PER_X_HEIGHT = 20


def written(text: str, x: float, y: float, size: float = 1) -> list[np.ndarray]:
    return [stroke * size + (x, y) for stroke in synthesize(text, HAND, seed=len(text)).strokes]


def drawn(*corners: tuple[float, float]) -> np.ndarray:
    """A slightly unsteady line through the corners."""
    steps = np.linspace(0, len(corners) - 1, 12 * len(corners))
    points = np.column_stack([np.interp(steps, range(len(corners)), axis) for axis in np.transpose(corners)])
    return points + 0.05 * np.sin(points[:, ::-1])


def main(output: Annotated[Path, typer.Argument(help="pyhwr's own is pyhwr/sample.inkml.")]) -> None:
    heading = written("summer holiday", 0, 0, 1.5)
    strokes = [*heading, drawn((0, -2.4), (np.concatenate(heading)[:, 0].max(), -2.4))]
    strokes += written("the boat leaves at noon and", 0, -9) + written("we should meet on the beach", 0, -14)
    for text, y in (("bring the map", -22), ("buy some bread", -27)):
        strokes += [drawn((0, y + 0.5), (1.2, y + 0.5)), *written(text, 3, y)]
    strokes.append(drawn((30, -29), (42, -29), (39.5, -32), (32.5, -32), (30, -29)))
    strokes.append(drawn((36, -29), (36, -19), (41, -27.5), (36, -27.5)))
    write_text(output, to_inkml(from_arrays([(UNITS_PER_X_HEIGHT * s).round() for s in strokes], "up")))


if __name__ == "__main__":
    run_script(main)
