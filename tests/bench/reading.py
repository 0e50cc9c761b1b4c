"""`pyhwr recognize` as a whole command, beside an earlier release's."""

import os
import time
from itertools import islice
from pathlib import Path

from pyhwr.data.iamondb import whole_pages
from pyhwr.scoring.errors import count_errors
from tests.recipes.corpus import write_inkml

PAGES, MANY_PAGES, ROUNDS = 10, 40, 3
CACHE = ["--cache", "--index=index"]
MOST_DIFFERENCE = 0.1  # the share of characters in which the two releases' texts may differ


def write_pages(folder, count=PAGES):
    """Real pages of valid2 if PYHWR_CORPUS is set, else synthetic ones."""
    if not (corpus := os.environ.get("PYHWR_CORPUS")):
        lines = ["we should meet again", "please bring the map", "the boat leaves at noon"]
        for number in range(count):  # no two are alike, since a copy would not be read
            write_inkml(folder / f"page{number}", [*lines, *lines, f"page {number}"])
        return
    forms = next(Path(corpus).rglob("testset_t.txt")).read_text().split()
    for number, (_, ink) in enumerate(islice(whole_pages(Path(corpus), forms), count)):
        rows = (f"{stroke:g},{x},{-y}\n" for stroke, x, y, *_ in ink.to_matrix())
        (folder / f"page{number}").write_text("stroke,x,y\n" + "".join(rows))


def _race(bench, arguments, rounds, by_wall_time=False):
    """Ours starts with an empty cache of readings each time."""
    sides = {"ours": bench.our_command, "earlier": [bench.earlier]}
    costs, walls, texts = {side: [] for side in sides}, {side: [] for side in sides}, {}
    for _ in range(rounds):
        for side, command in sides.items():
            (bench.folder / "index").unlink(missing_ok=True)
            began, options = time.perf_counter(), CACHE if side == "ours" else []
            cost, texts[side] = bench.run([*command, "recognize", *options, *arguments])
            walls[side].append(time.perf_counter() - began)
            costs[side].append(cost)
    difference = count_errors(texts["earlier"].lower(), texts["ours"].lower()).error_rate
    assert texts["ours"] and difference <= MOST_DIFFERENCE, f"the texts differ: {texts}"
    ours, earlier = (min(costs[side]) for side in sides)
    return {
        "ratio": min(walls["earlier"]) / min(walls["ours"])
        if by_wall_time
        else earlier.seconds / ours.seconds,
        "ours_seconds": ours.seconds,
        "earlier_seconds": earlier.seconds,
        "ours_peak_mb": round(ours.peak_mb),
        "earlier_peak_mb": round(earlier.peak_mb),
        "lines": len(texts["ours"].splitlines()),
    }


def one_word(bench):
    """The fastest of several runs, so that the loops are compiled and the graph is cached."""
    write_inkml(bench.folder / "word", ["again"])
    return _race(bench, ["word"], 1 + ROUNDS)


def forty_pages(bench):
    """The ratio is of wall times, so it needs idle cores. The seconds are processor time."""
    write_pages(bench.folder, MANY_PAGES)
    return _race(bench, [f"page{number}" for number in range(MANY_PAGES)], 2, by_wall_time=True)
