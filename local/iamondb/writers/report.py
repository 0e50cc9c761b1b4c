#!/usr/bin/env python3
"""Tunes each fold's LM weights on its validation paragraphs, and writes the hypotheses, tables and plot.

It reads the readings in FOLDER, and leaves results.md and amount.png there, and hyp.txt and ref.txt in
WORK/exp/SYSTEM/decode_SET_TASK. --suffix is added to each SYSTEM.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from folds import (
    CURVE_FOLD,
    CURVE_LINES,
    FOLDS,
    NO_TRANSCRIPTS,
    READINGS,
    curve_system,
    read_all,
    read_writers,
)

from pyhwr.base.files import read_text, write_text
from pyhwr.cli.script import Work, run_script
from pyhwr.formats.keyed import write_keyed
from pyhwr.plot.curves import save_curves
from pyhwr.scoring.errors import Pair, Unit, line_errors, total_errors
from pyhwr.scoring.markdown import as_markdown
from pyhwr.scoring.significance import MIN_BLOCKS, compare, error_blocks
from pyhwr.writers.options import Method

UNITS = {"closed": Unit.alnum_words, "open": Unit.words}
# For each system: the model whose hypotheses it takes, and the model on which its LM weights are tuned.
SYSTEMS = {
    "reference": ("reference", "reference"),
    "scratch": ("scratch", "reference"),
    "adapted_map": ("adapted_map", "reference"),
    "adapted": ("adapted", "reference"),
    "adapted_tuned": ("adapted", "adapted, validation"),
}
CURVES = (Method.full.value, Method.map.value, Method.mllr.value, NO_TRANSCRIPTS)


class Results:
    def __init__(self, work: Path, folder: Path, sets: Sequence[str]) -> None:
        self.writers, self.texts = read_writers(work, sets), read_all(work / "data", sets, "{}/text")
        self.paragraphs = [paragraph for writer in self.writers for paragraph in writer.paragraphs]
        self.readings: dict[tuple[str, str], dict[str, list[str]]] = defaultdict(dict)
        self.taus: dict[str, Counter[float]] = defaultdict(Counter)
        for writer in self.writers:
            with READINGS.open(folder / f"{writer.name}.readings") as (header, _):
                self.grid = header["grid"]
                for method, taus in header["taus"].items():
                    self.taus[method].update(taus)
                for system, tasks in header["readings"].items():
                    for task, lines in tasks.items():
                        self.readings[system, task] |= {k: [*map(sys.intern, t)] for k, t in lines.items()}
        tuned = sorted({(source, task) for _, source in SYSTEMS.values() for task in UNITS})
        self.settings = {pair: [self._tuned(*pair, fold) for fold in range(FOLDS)] for pair in tuned}

    def _tuned(self, system: str, task: str, fold: int) -> int:
        """The setting with the fewest errors on the validation paragraphs of all writers."""
        totals, readings = np.zeros(len(self.grid)), self.readings[system, task]
        for key in (key for writer in self.writers for key in writer.validation(fold) if key in readings):
            errors = {
                t: line_errors(Pair(self.texts[key], t), UNITS[task]).errors for t in set(readings[key])
            }
            totals += [errors[text] for text in readings[key]]
        return int(totals.argmin())

    def pairs(self, system: str, tuned_on: str, task: str) -> dict[str, Pair]:
        """Every line, as its own fold read it."""
        readings, settings = self.readings[system, task], self.settings[tuned_on, task]
        return {
            key: Pair(self.texts[key], readings[key][settings[paragraph.part]] if key in readings else "")
            for paragraph in self.paragraphs
            for key in paragraph.keys
        }


def table(systems: dict[str, dict[str, Pair]], writer_of: dict[str, str], unit: Unit) -> str:
    """The lines of `writer_of`. Each system is tested against the reference, with writers as the blocks."""
    rows = [["system", "rate", "accuracy", "CER", "errors removed", "change, 95% interval", "p"]]
    chosen = {system: {key: pairs[key] for key in writer_of} for system, pairs in systems.items()}
    blocks = {system: error_blocks(pairs, unit, writer_of) for system, pairs in chosen.items()}
    reference = total_errors(chosen["reference"].values(), unit)
    for system, pairs in chosen.items():
        counts, characters = total_errors(pairs.values(), unit), total_errors(pairs.values(), Unit.chars)
        rates = (counts.recognition_rate, counts.accuracy, characters.error_rate)
        tests = ["", "", ""]
        if system != "reference" and len(blocks[system]) > 1:
            (change, low, high), _, p = compare(blocks["reference"], blocks[system])
            removed = 1 - counts.errors / max(reference.errors, 1)
            spread = f" ± {50 * (high - low):.1f}" if len(blocks[system]) >= MIN_BLOCKS else ""
            tests = [f"{removed:.1%}", f"{-100 * change:+.1f}{spread}", f"{p:.2g}"]
        rows.append([system, *(f"{100 * rate:.1f}" for rate in rates), *tests])
    size = f"{len(blocks['reference'])} writers, {len(writer_of)} lines, {reference.length} words"
    return f"{size}\n\n{as_markdown(rows, names=1)}"


def amount_curve(results: Results, picture: Path) -> str:
    keys = [key for writer in results.writers for key in writer.test(CURVE_FOLD)]

    def accuracy(system: str) -> float:
        pairs = results.pairs(system, "reference", "closed")
        return 100 * total_errors((pairs[key] for key in keys), UNITS["closed"]).accuracy

    texts = [[results.texts[key] for key in writer.adaptation(CURVE_FOLD)] for writer in results.writers]
    words = [np.mean([len(" ".join(own[:lines]).split()) for own in texts]) for lines in CURVE_LINES]
    curves = {name: {lines: accuracy(curve_system(name, lines)) for lines in CURVE_LINES} for name in CURVES}
    ticks = {lines: f"{lines} ({count:.0f})" for lines, count in zip(CURVE_LINES, words, strict=True)}
    labels = "lines adapted to (mean words)", "word accuracy, closed task (%)"
    save_curves(curves, picture, labels, ticks, accuracy("reference"))
    rows = [[name, *(f"{value:.1f}" for value in curve.values())] for name, curve in curves.items()]
    note = f"Fold {CURVE_FOLD}: {len(keys)} lines, on which the reference has {accuracy('reference'):.1f}."
    return f"{note}\n\n{as_markdown([['lines (words)', *ticks.values()], *rows], names=1)}"


def main(work: Work, folder: Path, sets: list[str], suffix: str = "") -> None:
    results = Results(work, folder, sets)
    writers_of = {
        data_set: {key: p.writer for p in results.paragraphs if p.data_set == data_set for key in p.keys}
        for data_set in sets
    }
    pooled = {"+".join(sets): {key: w for own in writers_of.values() for key, w in own.items()}}
    parts = ["## Identification", *(read_text(work / "exp" / "writer_id" / f"{s}.md").strip() for s in sets)]
    for task, unit in UNITS.items():
        systems = {
            system: results.pairs(source, tuned_on, task)
            for system, (source, tuned_on) in SYSTEMS.items()
            if results.readings[source, task]
        }
        for system, pairs in systems.items():
            for data_set, keys in writers_of.items():
                decode = work / "exp" / (system + suffix) / f"decode_{data_set}_{task}"
                write_keyed(decode / "ref.txt", {key: pairs[key].reference for key in keys})
                write_keyed(decode / "hyp.txt", {key: pairs[key].hypothesis for key in keys})
        for name, writer_of in (writers_of | pooled).items():
            parts += [f"## {task}, {name}", table(systems, writer_of, unit)]
    if results.readings[curve_system(NO_TRANSCRIPTS, CURVE_LINES[0]), "closed"]:
        parts += ["## Amount of text", amount_curve(results, folder / "amount.png")]
    settings = [
        f"- τ for {method}, with its folds: {sorted(taus.items())}" for method, taus in results.taus.items()
    ]
    settings += [
        f"- each fold's scale and insertion penalty, {task}, {source}: {[results.grid[i] for i in chosen]}"
        for (source, task), chosen in results.settings.items()
    ]
    write_text(folder / "results.md", "\n\n".join([*parts, "## Settings", "\n".join(settings)]) + "\n")


if __name__ == "__main__":
    run_script(main)
