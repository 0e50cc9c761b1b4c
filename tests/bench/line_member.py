"""The compiled script-line trellis and its refinement, against the equations in plain Python."""

import numpy as np

from pyhwr.features.extract import normalized
from pyhwr.features.frontend import FrontEnd
from pyhwr.features.normalize.resample import resample
from pyhwr.features.normalize.script_lines import BASE, CORPUS, assign_lines, extreme_points, start_heights
from tests.bench.system import synthetic_ink
from tests.bench.timing import in_turns
from tests.features.normalize.plain_script_lines import refined_assignment

LINES = 20


def _problems(ink):
    """The arguments of `assign_lines` for a line's minima, and for its maxima."""
    frontend = FrontEnd()
    path = resample(normalized(ink, frontend), frontend.step)
    frames, is_maximum = extreme_points(path)
    heights = path.xy[frames, 1]
    start = start_heights(heights)
    return [(heights[~is_maximum], start, BASE), (heights[is_maximum], start, CORPUS)]


def measure(bench):
    system = bench.system
    inks = system.ink[:LINES] or synthetic_ink(line.text for line in system.test[:LINES])
    problems = [problem for ink in inks for problem in _problems(ink)]
    assign_lines(*problems[0])  # loads the compiled code
    ours, plain = [], []
    runs = {
        "ours": lambda problem: ours.append(assign_lines(*problem).tolist()),
        "peer": lambda problem: plain.append(refined_assignment(*problem)),
    }
    seconds = in_turns(runs, problems)
    assert ours == plain
    return {
        "ratio": seconds["peer"] / seconds["ours"],
        **{f"{side}_ms_per_line": 1000 * seconds[side] / len(inks) for side in runs},
        "extreme_points_per_line": 2 * np.mean([len(heights) for heights, _, _ in problems]),
    }
