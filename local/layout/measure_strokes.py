#!/usr/bin/env python3
"""How well the stroke classifier tells writing from drawing, and knows a single word or character."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from sources import (
    Drawings,
    Tablet,
    Weights,
    read_flowcharts,
    read_records,
    samples_by_writer,
)

from pyhwr.cli.script import run_script
from pyhwr.ink.document import Page
from pyhwr.ink.ink import Ink
from pyhwr.reader.layout.kinds import Kind
from pyhwr.reader.layout.model import SHIPPED, load_layout_model
from pyhwr.reader.layout.page import Layout, analyse


def analysed(ink: Ink, weights: Path) -> Layout:
    return analyse(Page(ink, np.arange(ink.num_strokes)), model=load_layout_model(weights))


def main(
    drawings: Drawings,
    tablet: Tablet,
    part: Annotated[str, typer.Option(help="valid, or report, which adds circuits and tables.")] = "report",
    every: Annotated[int, typer.Option(help="Take only every so many of UNIPEN's samples.")] = 1,
    weights: Weights = SHIPPED,
) -> None:
    sets = {f"flowcharts ({part})": read_flowcharts(drawings, part)}
    if part == "report":
        sets |= {
            path.name: list(read_records(path)) for path in sorted(drawings.glob("pages_*_hmc.jsonl.gz"))
        }
    for name, records in sets.items():
        right = []
        for record in records:
            writing = analysed(Ink.from_strokes(record["strokes"]), weights).kinds == Kind.writing
            known = ~np.isin(record["kinds"], ["other", "mixed", "unlabelled"])
            right += (writing == (np.array(record["kinds"]) == "text"))[known].tolist()
        print(f"{name}: {np.mean(right):.2%} of {len(right)} strokes on {len(records)} pages are right")
    for name in ("valid_characters", "valid_words"):
        samples = [sample for writer in samples_by_writer(tablet / name) for sample in writer][::every]
        whole = [analysed(sample.ink(), weights).is_single_word for sample in samples]
        print(f"{name}: {np.mean(whole):.2%} of {len(whole)} go to the recogniser whole and unturned")


if __name__ == "__main__":
    run_script(main)
