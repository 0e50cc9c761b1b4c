#!/usr/bin/env python3
"""Writes the figures of a work folder to WORK/results.tsv, one per row.

Intervals come from resampling writers. The measure `gain over SYSTEM` is a paired change in accuracy.
"""

from collections.abc import Iterator

import numpy as np

from pyhwr.cli.script import Work, run_script
from pyhwr.scoring.alignment import Confusions
from pyhwr.scoring.errors import Unit
from pyhwr.scoring.figures import Figure, rate, read_figures, write_figures
from pyhwr.scoring.results import MEASURES, Decode, find_decodes, with_pooled
from pyhwr.scoring.significance import MIN_BLOCKS, compare, error_blocks

CONFUSED = (("e", "l"), ("s", "S"), ("a", "d"))


def baselines_of(system: str) -> list[str]:
    """The baselines that a system is compared with."""
    kind, _, variant = system.partition("_")
    if kind in ("scratch", "adapted"):
        frontend = variant.removeprefix("map").removeprefix("tuned").strip("_")
        return [f"reference_{frontend}".rstrip("_")]
    if kind.startswith(("gmm", "vq")) and variant:
        return [kind]
    return {"vq2": ["vq1"], "vq3": ["vq1"], "vq4": ["vq1"], "vq5": ["vq1", "gmm_subpart"]}.get(system, [])


def blocks_of(decode: Decode, unit: Unit) -> np.ndarray:
    return error_blocks(decode.pairs, unit, {key: key.partition("-")[0] for key in decode.pairs})


def measured(decode: Decode, bases: list[Decode]) -> Iterator[list[str]]:
    """Measures, each with its value and any interval."""
    for measure, value in decode.scores().items():
        unit, kind = MEASURES[measure]
        if kind == "recognition_rate":
            yield [measure, f"{value:.2f}"]
        else:
            yield [measure, *rate(blocks_of(decode, unit), kind == "accuracy")]
    for base in bases:
        if len(own := blocks_of(decode, decode.unit)) > 1:
            gain = compare(own, blocks_of(base, decode.unit)).change[: 3 if len(own) >= MIN_BLOCKS else 1]
            yield [f"gain over {base.system}", *(f"{100 * value:.2f}" for value in gain)]
    if decode.task == "chars" and decode.data_set == "valid1+valid2":
        counts = Confusions(decode.pairs.values(), Unit.chars).counts
        yield from ([f"{a}↔{b}", str(counts[a, b] + counts[b, a])] for a, b in CONFUSED)


def main(work: Work) -> None:
    decodes = {(each.system, each.task, each.data_set): each for each in with_pooled(find_decodes(work))}
    figures = []
    for (system, task, data_set), decode in sorted(decodes.items()):
        bases = [decodes[key] for base in baselines_of(system) if (key := (base, task, data_set)) in decodes]
        count = str(len(decode.pairs))
        figures += [Figure(system, task, data_set, count, *row) for row in measured(decode, bases)]
    for table in sorted(work.glob("exp/writer_id/*.tsv")):
        figures += read_figures(table)
    write_figures(work / "results.tsv", figures)


if __name__ == "__main__":
    run_script(main)
