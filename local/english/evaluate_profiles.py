#!/usr/bin/env python3
"""Report what enrolment gains. Each writer is enrolled from their first samples, and their last are read."""

import logging
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer
from shared import error_rates, samples_of

from pyhwr import InputError
from pyhwr.cli.script import run_script
from pyhwr.data.ink_dir import InkLine
from pyhwr.hmm.model import Model
from pyhwr.reader.bundle import load_bundle
from pyhwr.reader.reading import read_line
from pyhwr.scoring.errors import Pair
from pyhwr.scoring.figures import Figure, report
from pyhwr.writers.enrol import Sample, enrol


def main(
    model: Annotated[Path, typer.Argument(help="A packed recogniser, or english.")],
    data: Annotated[list[Path], typer.Argument(help="Data directories.")],
    output: Annotated[Path, typer.Argument(help="The table to write.")],
    samples: Annotated[int, typer.Option(min=1, help="The most to enrol from, and the most to read.")] = 30,
    least: Annotated[int, typer.Option(min=1, help="The fewest to enrol from.")] = 10,
    weight: Annotated[list[float] | None, typer.Option(help="A weight of the profile to try.")] = None,
) -> None:
    logging.getLogger("pyhwr.writers.enrol").setLevel(logging.ERROR)
    bundle = load_bundle(model)
    decoder = bundle.decoder()

    def read(sample: InkLine, model: Model) -> Pair:
        with suppress(InputError):
            reading = read_line(sample.ink, model, decoder)
            return Pair(sample.text, decoder.grammar.text(reading.lattice.words_on(reading.path)))
        return Pair(sample.text, "")

    rows = []
    for folder in data:
        pairs, writers = defaultdict(dict), {}
        for writer, group in groupby(samples_of(folder, None), lambda sample: sample.writer):
            own = list(group)
            if (count := min(len(own) // 2, samples)) < least:
                continue
            writers |= {sample.key: writer for sample in own}
            known = [Sample(sample.key, sample.ink, sample.text) for sample in own[:count]]
            adapted = enrol(writer, known, bundle.model, bundle.background).apply(bundle.model)
            systems = {"english": bundle.model, "english+profile": adapted} | {
                f"english+profile×{w:g}": replace(
                    adapted, emission=replace(adapted.emission, gaussian_weight=w)
                )
                for w in weight or ()
            }
            for name, hmms in systems.items():
                pairs[name] |= {sample.key: read(sample, hmms) for sample in own[-count:]}
        for name, lines in pairs.items():
            rows += [
                Figure(name, "enrolled", folder.name, str(len(lines)), *r)
                for r in error_rates(lines, writers)
            ]
    report(output, rows)


if __name__ == "__main__":
    run_script(main)
