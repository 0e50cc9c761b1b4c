#!/usr/bin/env python3
"""Identifies the writer of each fold's test paragraphs, among all the writers of the sets.

It leaves WORK/exp/writer_id/SET.txt, from the paper's method, and the rates of every system in SET.md and
SET.tsv.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from folds import FOLDS, Paragraph, Writer, read_matrices, read_writers

from pyhwr.base.errors import InputError
from pyhwr.base.files import write_text
from pyhwr.cli.script import Work, run_script
from pyhwr.formats.keyed import write_keyed
from pyhwr.ink.ink import Ink
from pyhwr.scoring.figures import Figure, blocks_by, rate, write_figures
from pyhwr.scoring.markdown import as_markdown
from pyhwr.writers.background import Background, load_background
from pyhwr.writers.embedding import Hand, load_writer_model
from pyhwr.writers.options import THRESHOLD

PAPERS_METHOD = "gmm_ubm"
MEASURES = ("identified", "EER", "called unknown", "stranger called known")


class Trial(NamedTuple):
    """own: the true writer's score. stranger: the score of whoever ranks first among the others."""

    paragraph: Paragraph
    chosen: str = ""  # empty if the ink was of no use
    own: float = -np.inf
    stranger: float = -np.inf


def as_from_another_device(ink: Ink) -> Ink:
    """Other units, half the sampling rate and no time stamps."""
    return Ink.from_strokes(np.vstack([stroke[:-1:2], stroke[-1]]) * 0.037 for stroke in ink.strokes)


class Embedding:
    """The shipped writer model, with the methods of a `Background`."""

    def __init__(self) -> None:
        self.model = load_writer_model()

    def frames(self, ink: Ink) -> tuple[np.ndarray, int]:
        return self.model.vector(ink)

    def writer_gmm(self, lines: Sequence[tuple[np.ndarray, int]]) -> Hand:
        return self.model.hands_of(*map(np.array, zip(*lines, strict=True))).summed()

    def compare(
        self, writers: Sequence[Hand], lines: Sequence, groups: Sequence
    ) -> tuple[np.ndarray, np.ndarray]:
        tested = Hand.stacked([self.writer_gmm([lines[n] for n in group]) for group in groups]).as_column()
        return self.model.log_odds(tested, known := Hand.stacked(writers)), self.model.scores(tested, known)


def frames_of(background: Background | Embedding, inks: dict[str, Ink]) -> dict[str, np.ndarray]:
    frames = {}
    for key, ink in inks.items():
        with suppress(InputError):
            frames[key] = background.frames(ink)
    return frames


def run_trials(
    background: Background | Embedding,
    writers: Sequence[Writer],
    inks: dict[str, Ink],
    change: Callable[[Ink], Ink] | None = None,
) -> dict[str, list[Trial]]:
    """By paragraph and by line. `change` is done to the test ink, and not to the enrolled ink."""
    enrolled = frames_of(background, inks)
    tested = frames_of(background, {key: change(ink) for key, ink in inks.items()}) if change else enrolled
    trials, names = defaultdict(list), [writer.name for writer in writers]
    for fold in range(FOLDS):
        known = [
            background.writer_gmm([enrolled[k] for k in w.adaptation(fold) if k in enrolled]) for w in writers
        ]
        for paragraph in (p for writer in writers for p in writer.paragraphs if p.part == fold):
            lines, true = (
                [tested[key] for key in paragraph.keys if key in tested],
                names.index(paragraph.writer),
            )
            groups = [range(len(lines)), *([line] for line in range(len(lines)))]
            found = []
            for order, scores in zip(*background.compare(known, lines, groups), strict=True):
                other = np.where(np.arange(len(names)) == true, -np.inf, order).argmax()
                found.append(Trial(paragraph, names[order.argmax()], scores[true], scores[other]))
            trials["paragraph"].append(found[0])
            trials["line"] += found[1:] + [Trial(paragraph)] * (len(paragraph.keys) - len(lines))
    return trials


def equal_error_threshold(own: np.ndarray, strangers: np.ndarray) -> float:
    """Where as many enrolled writers are called unknown as strangers are called known."""
    return min([*own, *strangers], key=lambda at: abs((own < at).mean() - (strangers >= at).mean()))


def rates(trials: Sequence[Trial]) -> Iterator[list[str]]:
    """Of MEASURES. Each trial is also a stranger's, with the true writer taken from the candidates."""
    blocks = partial(blocks_by, [trial.paragraph.writer for trial in trials])
    own, strangers = np.array([(trial.own, trial.stranger) for trial in trials]).T
    equal = equal_error_threshold(own, strangers)

    yield rate(blocks([trial.chosen != trial.paragraph.writer for trial in trials]), complement=True)
    yield rate(blocks((own < equal) / 2 + (strangers >= equal) / 2))
    yield rate(blocks(own < THRESHOLD))
    yield rate(blocks(strangers >= THRESHOLD))


def main(work: Work, sets: list[str]) -> None:
    writers, folder = read_writers(work, sets), work / "exp" / "writer_id"
    wanted = {key for writer in writers for key in writer.keys}
    inks = {
        key: Ink.from_matrix(m) for key, m in read_matrices(work / "data", sets, "ink.scp", wanted).items()
    }
    shipped = Embedding()
    results = {
        PAPERS_METHOD: run_trials(load_background(folder / "background_device.mdl"), writers, inks),
        "backend": run_trials(load_background(folder / "backend_device.mdl"), writers, inks),
        "english": run_trials(shipped, writers, inks),
        "english_altered": run_trials(shipped, writers, inks, as_from_another_device),
    }
    for data_set in sets:
        figures, rows = [], [["system", "from a", "trials", *MEASURES]]
        for system, by_unit in results.items():
            for unit, trials in by_unit.items():
                own = [trial for trial in trials if trial.paragraph.data_set == data_set]
                values, names = list(rates(own)), (system, f"identify_{unit}", data_set, str(len(own)))
                figures += [Figure(*names, m, *value) for m, value in zip(MEASURES, values, strict=True)]
                rows.append([system, unit, str(len(own)), *(value[0] for value in values)])
        write_figures(folder / f"{data_set}.tsv", figures)
        table = as_markdown(rows, names=2)
        write_text(folder / f"{data_set}.md", f"{data_set}, with {len(writers)} candidates:\n\n{table}\n")
        paragraphs = results[PAPERS_METHOD]["paragraph"]
        chosen = {t.paragraph.form: t.chosen for t in paragraphs if t.paragraph.data_set == data_set}
        write_keyed(folder / f"{data_set}.txt", chosen)


if __name__ == "__main__":
    run_script(main)
