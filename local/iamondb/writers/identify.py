#!/usr/bin/env python3
"""Identifies the writer of each fold's test paragraphs, among all the writers of the sets.

It leaves WORK/exp/writer_id/SET.txt, from the paper's features, and the rates of every condition in SET.md
and SET.tsv.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from folds import FOLDS, Paragraph, Writer, read_matrices, read_writers

from pyhwr.cli.script import Work, run_script
from pyhwr.errors import InputError
from pyhwr.files import write_text
from pyhwr.formats.keyed import write_keyed
from pyhwr.ink.ink import Ink
from pyhwr.scoring.results import as_markdown
from pyhwr.writers.background import Background, Match, load_background, ranked
from pyhwr.writers.options import THRESHOLD, FeatureSet

HEADING = [
    "features",
    "from a",
    "trials",
    "identified",
    "EER, raw",
    "EER, normalised",
    "rejected",
    "accepted",
]


class Trial(NamedTuple):
    paragraph: Paragraph
    matches: list[Match]  # empty if the ink was of no use


def as_from_another_device(ink: Ink) -> Ink:
    """Other units, half the sampling rate and no time stamps."""
    return Ink.from_strokes(np.vstack([stroke[:-1:2], stroke[-1]]) * 0.037 for stroke in ink.strokes)


# Name, features, and what happens to the test ink. Writers are always enrolled from the ink as it is.
CONDITIONS: list[tuple[str, FeatureSet, Callable[[Ink], Ink] | None]] = [
    ("device", FeatureSet.device, None),
    ("portable", FeatureSet.portable, None),
    ("portable, other device", FeatureSet.portable, as_from_another_device),
]


def frames_of(background: Background, inks: dict[str, Ink]) -> dict[str, np.ndarray]:
    frames = {}
    for key, ink in inks.items():
        with suppress(InputError):
            frames[key] = background.frames(ink)
    return frames


def run_trials(
    background: Background,
    writers: Sequence[Writer],
    inks: dict[str, Ink],
    change: Callable[[Ink], Ink] | None,
) -> dict[str, list[Trial]]:
    """By paragraph and by line."""
    enrolled = frames_of(background, inks)
    tested = frames_of(background, {key: change(ink) for key, ink in inks.items()}) if change else enrolled
    trials = defaultdict(list)
    for fold in range(FOLDS):
        known = {
            writer.name: background.writer_gmm(
                [enrolled[k] for k in writer.adaptation(fold) if k in enrolled]
            )
            for writer in writers
        }
        for paragraph in (p for writer in writers for p in writer.paragraphs if p.part == fold):
            lines = [tested[key] for key in paragraph.keys if key in tested]
            ratios = background.ratios([gmm.means for gmm in known.values()], lines)
            whole = ranked(known, ratios.sum(axis=0) / sum(map(len, lines)))
            trials["paragraph"].append(Trial(paragraph, whole))
            single = [ranked(known, row / len(line)) for row, line in zip(ratios, lines, strict=True)]
            single += [[]] * (len(paragraph.keys) - len(lines))
            trials["line"] += [Trial(paragraph, matches) for matches in single]
    return trials


def error_rates(own: np.ndarray, strangers: np.ndarray, threshold: float) -> tuple[float, float]:
    """The fractions of enrolled writers who are called unknown, and of strangers who are called known."""
    return float((own < threshold).mean()), float((strangers >= threshold).mean())


def equal_error_rate(own: np.ndarray, strangers: np.ndarray) -> float:
    rates = (error_rates(own, strangers, threshold) for threshold in np.concatenate([own, strangers]))
    return sum(min(rates, key=lambda pair: abs(pair[0] - pair[1]))) / 2


def rates(trials: Sequence[Trial]) -> list[str]:
    """Each trial is also a stranger's, with the true writer taken from the candidates."""
    right = sum(bool(matches) and matches[0].writer == paragraph.writer for paragraph, matches in trials)
    own, strangers = (
        np.array(
            [
                next(m[1:] for m in t.matches if (m.writer == t.paragraph.writer) == true)
                for t in trials
                if t.matches
            ]
        )
        for true in (True, False)
    )
    equal = [equal_error_rate(own[:, column], strangers[:, column]) for column in (0, 1)]
    fractions = [right / len(trials), *equal, *error_rates(own[:, 1], strangers[:, 1], THRESHOLD)]
    return [str(len(trials)), *(f"{100 * fraction:.1f}" for fraction in fractions)]


def main(work: Work, sets: list[str]) -> None:
    writers, folder = read_writers(work, sets), work / "exp" / "writer_id"
    wanted = {key for writer in writers for key in writer.keys}
    inks = {
        key: Ink.from_matrix(m) for key, m in read_matrices(work / "data", sets, "ink.scp", wanted).items()
    }
    results = {
        name: run_trials(load_background(folder / f"background_{features}.mdl"), writers, inks, change)
        for name, features, change in CONDITIONS
    }
    for data_set in sets:
        rows = [
            [name, unit, *rates([trial for trial in trials if trial.paragraph.data_set == data_set])]
            for name, by_unit in results.items()
            for unit, trials in by_unit.items()
        ]
        write_text(folder / f"{data_set}.tsv", "".join("\t".join(row) + "\n" for row in [HEADING, *rows]))
        table = as_markdown([HEADING, *rows], names=2)
        write_text(folder / f"{data_set}.md", f"{data_set}, with {len(writers)} candidates:\n\n{table}\n")
        chosen = {
            p.form: best.writer for p, [best, *_] in results["device"]["paragraph"] if p.data_set == data_set
        }
        write_keyed(folder / f"{data_set}.txt", chosen)


if __name__ == "__main__":
    run_script(main)
