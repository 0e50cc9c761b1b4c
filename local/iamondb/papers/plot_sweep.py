#!/usr/bin/env python3
"""Draws what measure_sweep.py has measured, as sizes.png, ratios.png and points.md in WORK/sweep."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from measure_sweep import PAPER_RATIO

from pyhwr.base.files import write_text
from pyhwr.cli.script import Work, run_script
from pyhwr.formats.keyed import read_keyed
from pyhwr.plot.curves import save_curves
from pyhwr.scoring.errors import Mode, Unit, pair_lines, total_errors
from pyhwr.scoring.markdown import as_markdown

LABELS = {
    "vq1": "1: one stream",
    "vq2": "2: one stream, no pen bit",
    "vq3": "3: pen bit, the rest",
    "vq4": "4: 13 streams",
    "vq5": "5: pen bit, on-line, off-line",
}
ACCURACY = "character accuracy (%)"


class Point(NamedTuple):
    system: str
    size: int
    ratio: str
    accuracy: float


def read_points(folder: Path) -> list[Point]:
    """One from each folder SYSTEM_N or SYSTEM_N_R."""
    references, points = read_keyed(folder / "data" / "text"), []
    for path in folder.glob("vq*/hyp.txt"):
        system, size, *ratio = path.parent.name.split("_")
        pairs = pair_lines(references, read_keyed(path), Mode.all, path)
        accuracy = 100 * total_errors(pairs.values(), Unit.chars).accuracy
        points.append(Point(system, int(size), "".join(ratio), accuracy))
    return sorted(points)


def main(work: Work) -> None:
    folder = work / "sweep"
    points, by_size, by_ratio = read_points(folder), defaultdict(dict), defaultdict(dict)
    for system, size, ratio, accuracy in points:
        if ratio in ("", str(PAPER_RATIO)):
            by_size[LABELS[system] + (ratio and f" (R = {ratio})")][size] = accuracy
        if ratio:
            by_ratio[f"N = {size:,}"][float(ratio)] = accuracy
    save_curves(by_size, folder / "sizes.png", ("N: symbols in all streams", ACCURACY))
    if swept := {label: curve for label, curve in by_ratio.items() if len(curve) > 1}:
        x_label = "R: off-line symbols per on-line symbol, in system 5"
        save_curves(swept, folder / "ratios.png", (x_label, ACCURACY))
    rows = [[point.system, str(point.size), point.ratio, f"{point.accuracy:.2f}"] for point in points]
    write_text(folder / "points.md", as_markdown([["system", "N", "R", "char acc"], *rows], names=1) + "\n")
    print(f"The sweep's plots and figures are in {folder}")


if __name__ == "__main__":
    run_script(main)
