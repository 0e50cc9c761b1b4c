#!/usr/bin/env python3
"""Print what enrolment gains. Each writer is enrolled from their first samples, and their last are read."""

import logging
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer
from shared import samples_of

from pyhwr import InputError
from pyhwr.cli.script import run_script
from pyhwr.data.ink_dir import InkLine
from pyhwr.hmm.model import Model
from pyhwr.recognition.bundle import load_bundle
from pyhwr.recognition.reading import read_line
from pyhwr.scoring.errors import Pair, Unit, total_errors
from pyhwr.writers.enrol import Sample, enrol


def main(
    model: Annotated[Path, typer.Argument(help="A packed recogniser, or english.")],
    data: Annotated[list[Path], typer.Argument(help="Data directories.")],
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

    print("set", "writers", "samples read", "profile's weight", "CER", "WER", sep="\t")
    for folder in data:
        pairs, writers = defaultdict(list), 0
        for writer, group in groupby(samples_of(folder, None), lambda sample: sample.writer):
            own = list(group)
            if (count := min(len(own) // 2, samples)) < least:
                continue
            writers += 1
            known = [Sample(sample.key, sample.ink, sample.text) for sample in own[:count]]
            adapted = enrol(writer, known, bundle.model, bundle.background).apply(bundle.model)
            for tried in (0, *(weight or [adapted.emission.gaussian_weight])):
                weighted = replace(adapted, emission=replace(adapted.emission, gaussian_weight=tried))
                pairs[tried] += [read(sample, weighted if tried else bundle.model) for sample in own[-count:]]
        for tried, lines in pairs.items():
            rates = (f"{100 * total_errors(lines, unit).error_rate:.2f}" for unit in (Unit.chars, Unit.words))
            print(folder.name, writers, len(lines), f"{tried:g}", *rates, sep="\t", flush=True)


if __name__ == "__main__":
    run_script(main)
