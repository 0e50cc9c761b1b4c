"""How well pages are cut into lines, and how often the y direction is guessed right.

    python local/layout/split_lines.py UNPACKED_IAMONDB FORM_LIST

The truth is the database's own cut of each page. Strokes that it puts in no line are not counted.
"""

import re
import sys
import time
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyhwr.ink.direction import upright_evidence
from pyhwr.inkfiles.read import read_ink
from pyhwr.layout.lines import split_lines


def first_points(ink):
    return [(*ink.xy[start], ink.time[start]) for start in ink.starts[:-1]]


def labelled_pages(corpus, forms):
    """Each page, with the true line of each stroke, or -1."""
    line_files = {}
    for path in sorted(corpus.rglob("*-*-*.xml")):
        line_files.setdefault(path.stem[:-3], []).append(path)
    for path in sorted(corpus.rglob("strokes*.xml")):
        with path.open("rb") as stream:
            form = re.search(rb'<Form id="([^"]*)"', stream.read(1000))[1].decode()
        if form in forms and form in line_files:
            lines = [read_ink(file).pages[0].ink for file in line_files[form]]
            line_of = {point: number for number, line in enumerate(lines) for point in first_points(line)}
            ink = read_ink(path).pages[0].ink
            truth = np.array([line_of.get(point, -1) for point in first_points(ink)])
            if (truth >= 0).any():
                yield ink, truth


def part(ink, truth, strokes):
    return ink.select(strokes), truth[strokes]


def turned(ink, truth):
    cos, sin = np.cos(np.radians(20)), np.sin(np.radians(20))
    return ink.moved_to(ink.xy @ [[cos, sin], [-sin, cos]]), truth


def shuffled(ink, truth):
    return part(ink, truth, np.random.default_rng(0).permutation(len(truth)))


def narrow(ink, truth):
    """The first four strokes of each line: a list of short words."""
    firsts = [np.flatnonzero(truth == line)[:4] for line in range(truth.max() + 1)]
    return part(ink, truth, np.concatenate(firsts))


def one_line(ink, truth):
    return part(ink, truth, np.flatnonzero(truth == np.quantile(truth[truth >= 0], 0.5, method="lower")))


def one_word(ink, truth):
    return narrow(*one_line(ink, truth))


CASES = {
    "whole pages": lambda ink, truth: (ink, truth),
    "turned by 20 degrees": turned,
    "strokes in random order": shuffled,
    "the first 4 strokes of each line": narrow,
    "one line": one_line,
    "the first 4 strokes of one line": one_word,
}


def misplaced(ink, truth):
    """Strokes outside the best one-to-one match of lines, and whether their count and order are right."""
    known = [truth[line][truth[line] >= 0] for line in split_lines(ink)]
    counts = [np.bincount(line, minlength=truth.max() + 1) for line in known if len(line)]
    shared = np.reshape(counts, (-1, truth.max() + 1))
    wrong = (truth >= 0).sum() - shared[linear_sum_assignment(-shared)].sum()
    return wrong, np.array_equal(shared.argmax(axis=1), np.unique(truth[truth >= 0]))


def main(corpus, form_list):
    pages = list(labelled_pages(Path(corpus), set(Path(form_list).read_text().split())))
    print(f"{len(pages)} pages, {sum((truth >= 0).sum() for _, truth in pages)} strokes")
    print("| input | strokes in the right line | right lines in the right order | right y direction | ms |")
    for name, change in CASES.items():
        cases = [change(*page) for page in pages]
        start = time.process_time()
        wrong, right_lines = np.array([misplaced(*case) for case in cases]).T
        milliseconds = 1000 * (time.process_time() - start) / len(cases)
        right = 1 - wrong.sum() / sum((truth >= 0).sum() for _, truth in cases)
        upright = np.mean([upright_evidence(ink) > 0 for ink, _ in cases])
        print(f"| {name} | {right:.2%} | {right_lines.mean():.1%} | {upright:.1%} | {milliseconds:.0f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
