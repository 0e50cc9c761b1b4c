"""Processor time, taken so that a busy machine treats both sides alike."""

import time
from collections import Counter


def timed(run, *arguments):
    """The seconds that a call takes, and its result."""
    began = time.process_time()
    result = run(*arguments)
    return time.process_time() - began, result


def in_turns(runs, jobs, repeats=3):
    """Seconds for each named function over all jobs. They take turns at each; the fastest try counts."""
    totals = Counter()
    for job in jobs:
        tries = [{name: timed(run, job)[0] for name, run in runs.items()} for _ in range(repeats)]
        totals.update({name: min(seconds[name] for seconds in tries) for name in runs})
    return dict(totals)
