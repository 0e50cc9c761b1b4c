#!/usr/bin/env python3
"""Sets a work folder's results beside the papers', in WORK/papers.md."""

import sys

from pyhwr.base.files import write_text
from pyhwr.cli.script import Work, run_script
from pyhwr.formats.keyed import read_keyed
from pyhwr.scoring.alignment import Confusions
from pyhwr.scoring.errors import Pair, Unit, total_errors
from pyhwr.scoring.markdown import as_markdown
from pyhwr.scoring.results import Decode, find_decodes
from pyhwr.scoring.significance import MIN_BLOCKS, compare, error_blocks

UNITS = {"chars": Unit.chars, "closed": Unit.alnum_words}
# Accuracies as published: characters on both validation sets, and words on the test set.
PUBLISHED = {
    "gmm": {"chars": 61.2, "closed": 62.6},
    "gmm_line_member": {"chars": 63.3, "closed": 64.8},
    "gmm_equalized": {"chars": 62.2, "closed": 63.5},
    "gmm_subpart": {"closed": 65.2},
    "vq1": {"chars": 62.6, "closed": 63.5},
    "vq2": {"chars": 62.5, "closed": 63.3},
    "vq3": {"closed": 63.6},
    "vq4": {"chars": 60.6, "closed": 61.0},
    "vq5": {"chars": 64.8, "closed": 66.5},
}
# The claim, the system, the one that it is compared with, and the sign of the claimed change.
CLAIMS = [
    ("line members help", "gmm_line_member", "gmm", 1),
    ("equalization helps", "gmm_equalized", "gmm", 1),
    ("one codebook makes no use of the pen bit", "vq2", "vq1", 0),
    ("a stream for the pen bit gains nothing", "vq3", "vq1", 0),
    ("13 streams do harm", "vq4", "vq1", -1),
    ("three streams beat one", "vq5", "vq1", 1),
    ("three streams beat the sub-part system", "vq5", "gmm_subpart", 1),
]
CONFUSED = (("e", "l"), ("s", "S"), ("a", "d"))
PUBLISHED_CONFUSIONS = {"gmm": (388, 392, 156), "gmm_line_member": (139, 193, 90)}
LEVEL = 0.05

Lines = dict[str, dict[str, dict[str, Pair]]]  # by system, task and key
Table = list[list[str]]


def scored_lines(decodes: list[Decode], sets: dict[str, list[str]]) -> Lines:
    """Each task's sets pooled. A system that lacks one of them is left out of that task."""
    found = {(decode.system, decode.task, decode.data_set): decode.pairs for decode in decodes}
    lines: Lines = {}
    for system in sorted({decode.system for decode in decodes}):
        for task, names in sets.items():
            if system.startswith(("gmm", "vq")) and all((system, task, name) in found for name in names):
                pooled = {key: pair for name in names for key, pair in found[system, task, name].items()}
                lines.setdefault(system, {})[task] = pooled
    return lines


def accuracies(lines: Lines) -> Table:
    rows = [["system", "chars", "paper", "closed", "paper"]]
    for system, tasks in lines.items():
        rows.append([system])
        for task, unit in UNITS.items():
            ours = f"{100 * total_errors(tasks[task].values(), unit).accuracy:.2f}" if task in tasks else ""
            rows[-1] += [ours, str(PUBLISHED.get(system, {}).get(task, ""))]
    return rows


def confusions(lines: Lines) -> Table:
    rows = [["system", *(f"{a}↔{b}" for a, b in CONFUSED), "paper"]]
    for system, tasks in lines.items():
        if "chars" in tasks:
            counts = Confusions(tasks["chars"].values(), Unit.chars).counts
            paper = ", ".join(map(str, PUBLISHED_CONFUSIONS.get(system, ())))
            rows.append([system, *(str(counts[a, b] + counts[b, a]) for a, b in CONFUSED), paper])
    return rows


def verdict(claimed: int | None, gain: float, significant: bool) -> str:
    """`claimed` is the sign of the change that a paper reports, if one does."""
    if not significant:
        return "no change shown" if claimed is None else "not shown" if claimed else "consistent"
    if claimed is None:
        return "better" if gain > 0 else "worse"
    return "held" if claimed * gain > 0 else "contradicted"


def claims(lines: Lines, writers: dict[str, str]) -> Table:
    """The papers' claims; then every other system against the plain one of its kind."""
    tested = {system for _, system, _, _ in CLAIMS}
    others = [
        ("", system, system.split("_")[0], None) for system in lines if "_" in system and system not in tested
    ]
    rows = [["claim", "systems", "task", "verdict", "paper", "here", "95% interval", "p"]]
    for claim, system, base, sign in [*CLAIMS, *others]:
        for task, unit in UNITS.items():
            if not all(task in lines.get(name, {}) for name in (system, base)):
                continue
            # The change in errors from the system to its base is the system's gain.
            blocks = [error_blocks(lines[name][task], unit, writers) for name in (system, base)]
            gain, _, p_value = compare(blocks[0], blocks[1])
            after, before = (PUBLISHED.get(name, {}).get(task) for name in (system, base))
            names = [claim, f"{system} − {base}", task, verdict(sign, gain.value, p_value < LEVEL)]
            value, low, high = (f"{100 * rate:+.2f}" for rate in gain)
            paper = f"{after - before:+.1f}" if after and before else ""
            interval = f"{low} to {high}" if len(blocks[0]) >= MIN_BLOCKS else "too few writers"
            rows.append([*names, paper, value, interval, f"{p_value:.2g}"])
    return rows


def main(work: Work) -> None:
    word_set = "test" if (work / "data/test/text").exists() else "valid2"
    sets = {"chars": ["valid1", "valid2"], "closed": [word_set]}
    lines = scored_lines(find_decodes(work), sets)
    writers: dict[str, str] = {}
    for name in ("valid1", "valid2", word_set):
        writers |= read_keyed(work / "data" / name / "utt2spk")
    sections = [
        "## Accuracy",
        f"Percent of characters on valid1 and valid2, and of words on {word_set}. The papers' words are\n"
        "from the test set, and they had 56 characters, 11,050 words and a bigram from the LOB corpus.",
        as_markdown(accuracies(lines), names=1),
        "## Confusions",
        "Substitutions in both directions, in the `chars` task.",
        as_markdown(confusions(lines), names=1),
        "## Claims",
        "Changes in points of accuracy. The interval and the paired test resample writers, not lines.\n"
        f"A verdict needs p < {LEVEL}, with no correction for the number of tests.",
        as_markdown(claims(lines, writers), names=4),
    ]
    page = "\n\n".join(sections) + "\n"
    write_text(work / "papers.md", page)
    sys.stdout.buffer.write(page.encode())


if __name__ == "__main__":
    run_script(main)
