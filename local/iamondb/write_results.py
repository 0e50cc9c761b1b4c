#!/usr/bin/env python3
"""Writes the figures of a work folder to WORK/results.tsv, one per row, in per cent.

`count` is the number of lines, or of identification trials. `low` and `high` bound a 95% bootstrap interval
over writers, for accuracies and error rates.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pyhwr.cli.script import Work, run_script
from pyhwr.files import read_text, write_text
from pyhwr.scoring.results import MEASURES, Decode, find_decodes
from pyhwr.scoring.significance import error_blocks, rate_interval

COLUMNS = ["system", "task", "set", "count", "measure", "value", "low", "high"]


def with_pooled(decodes: list[Decode]) -> Iterator[Decode]:
    """The papers report on both validation sets together."""
    first = {(decode.system, decode.task): decode for decode in decodes if decode.data_set == "valid1"}
    for decode in decodes:
        yield decode
        if decode.data_set == "valid2" and (other := first.get((decode.system, decode.task))):
            yield replace(decode, data_set="valid1+valid2", pairs=other.pairs | decode.pairs)


def rows_of(decode: Decode) -> Iterator[list[str]]:
    writers = {key: key.partition("-")[0] for key in decode.pairs}
    for measure, value in decode.scores().items():
        unit, rate = MEASURES[measure]
        ends = ["", ""]
        if rate != "recognition_rate" and len(set(writers.values())) > 1:
            _, low, high = rate_interval(error_blocks(decode.pairs, unit, writers))
            ends = [
                f"{100 * end:.2f}" for end in ((1 - high, 1 - low) if rate == "accuracy" else (low, high))
            ]
        yield [decode.system, decode.task, decode.data_set, str(len(writers)), measure, f"{value:.2f}", *ends]


def identification_rows(work: Path) -> Iterator[list[str]]:
    for table in sorted(work.glob("exp/writer_id/*.tsv")):
        headings, *rows = (line.split("\t") for line in read_text(table).splitlines())
        for features, unit, trials, *values in rows:
            for measure, value in zip(headings[3:], values, strict=True):
                yield [features, f"identify_{unit}", table.stem, trials, measure, value, "", ""]


def main(work: Work) -> None:
    rows = [row for decode in with_pooled(find_decodes(work)) for row in rows_of(decode)]
    rows = [COLUMNS, *sorted(rows), *identification_rows(work)]
    write_text(work / "results.tsv", "".join("\t".join(row) + "\n" for row in rows))


if __name__ == "__main__":
    run_script(main)
