#!/usr/bin/env python3
"""Draws what sweep.sh has measured. Usage: plot_sweep.py WORK/sweep RATIO-OF-THE-SIZE-PLOT"""

import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from pyhwr.files import write_text
from pyhwr.formats.keyed import read_keyed
from pyhwr.plot.picture import save_picture
from pyhwr.scoring.errors import Mode, Unit, pair_lines, total_errors
from pyhwr.scoring.results import as_markdown

LABELS = {
    "vq1": "1: one stream",
    "vq2": "2: one stream, no pen bit",
    "vq3": "3: pen bit, the rest",
    "vq4": "4: 13 streams",
    "vq5": "5: pen bit, on-line, off-line",
}
Curves = dict[str, dict[float, float]]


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


def draw(curves: Curves, x_label: str, path: Path) -> None:
    figure = Figure((6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for (label, curve), marker in zip(curves.items(), "os^vD", strict=False):
        axes.plot(*zip(*sorted(curve.items()), strict=True), marker=marker, markersize=4, label=label)
    ticks = sorted({x for curve in curves.values() for x in curve})
    axes.set(xscale="log", xlabel=x_label, ylabel="character accuracy (%)")
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks], fontsize=8)
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend()
    save_picture(figure, path)


def main(folder: Path, usual_ratio: str) -> None:
    points = read_points(folder)
    by_size: Curves = defaultdict(dict)
    by_ratio: Curves = defaultdict(dict)
    for system, size, ratio, accuracy in points:
        if ratio in ("", usual_ratio):
            by_size[LABELS[system] + (ratio and f" (R = {ratio})")][size] = accuracy
        if ratio:
            by_ratio[f"N = {size:,}"][float(ratio)] = accuracy
    draw(by_size, "N: symbols in all streams", folder / "sizes.png")
    swept = {label: curve for label, curve in by_ratio.items() if len(curve) > 1}
    draw(swept, "R: off-line symbols for each on-line symbol, in system 5", folder / "ratios.png")
    rows = [[point.system, str(point.size), point.ratio, f"{point.accuracy:.2f}"] for point in points]
    write_text(folder / "points.md", as_markdown([["system", "N", "R", "char acc"], *rows], names=1) + "\n")
    print(f"The sweep's plots and figures are sizes.png, ratios.png and points.md in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
