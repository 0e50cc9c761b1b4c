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
from shared import as_scored, error_rates, samples_of

from pyhwr import InputError
from pyhwr.cli.script import run_script
from pyhwr.data.ink_dir import InkLine
from pyhwr.reader.documents import DocumentReader
from pyhwr.reader.enrolment import load_for_enrolment
from pyhwr.reader.line_reader import LineReader
from pyhwr.scoring.errors import Pair
from pyhwr.scoring.figures import Figure, report
from pyhwr.writers.enrol import Sample, enrol


def read(samples: list[InkLine], reader: LineReader, data_set: str) -> dict[str, Pair]:
    pairs = {}
    for sample in samples:
        text = ""
        with suppress(InputError):
            text = reader.text_of(reader.read(sample.ink))
        pairs[sample.key] = Pair(as_scored(sample.text, data_set), as_scored(text, data_set))
    return pairs


def main(
    model: Annotated[Path, typer.Argument(help="A packed recogniser, or english.")],
    data: Annotated[list[Path], typer.Argument(help="Data directories.")],
    output: Annotated[Path, typer.Argument(help="The table to write.")],
    samples: Annotated[
        int, typer.Option(min=1, help="How many to enrol from. As many are read, at most.")
    ] = 30,
    writers: Annotated[int, typer.Option(min=1, help="The most of each directory, those with most ink.")] = 8,
) -> None:
    logging.getLogger("pyhwr.writers.enrol").setLevel(logging.ERROR)
    general, rows = DocumentReader(model), []
    system = load_for_enrolment(model, None, None, general.bundle.search)
    for folder in data:
        pairs, writer_of = defaultdict(dict), {}
        groups = [list(group) for _, group in groupby(samples_of(folder, None), lambda sample: sample.writer)]
        for own in sorted((own for own in groups if len(own) > samples), key=len, reverse=True)[:writers]:
            writer_of |= {sample.key: sample.writer for sample in own}
            tested = own[samples:][-samples:]
            pairs["english"] |= read(tested, general.lines, folder.name)
            for name, has_text in (("english+profile", True), ("english+untranscribed", False)):
                reader = general.lines
                with suppress(InputError):  # too little ink could be used
                    profile = enrol(
                        "x", [Sample(s.key, s.ink, s.text * has_text) for s in own[:samples]], *system
                    )
                    reader = replace(
                        general.expecting(profile.words).lines, model=profile.apply(general.bundle.model)
                    )
                pairs[name] |= read(tested, reader, folder.name)
        for name, lines in pairs.items():
            rows += [
                Figure(name, "enrolled", folder.name, str(len(lines)), *r)
                for r in error_rates(lines, writer_of)
            ]
    report(output, rows)


if __name__ == "__main__":
    run_script(main)
