"""Processor time, taken so that a busy machine treats both sides alike."""

import shlex
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from tests.bench.system import System

# A child's peak memory starts at its parent's, so a small process stands between.
LAUNCHER = """
import os, sys
_, status, used = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
sys.exit(bool(status))
"""


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


class Bench(NamedTuple):
    """What a benchmark gets."""

    system: System
    folder: Path  # scratch space with the files of `write_system`; commands run in it
    kaldi: Path | None
    size: float  # the fraction of the full amount of data to use

    def _run(self, words):
        command = [sys.executable, "-S", "-c", LAUNCHER, *words]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, f"{words} failed:\n{done.stderr[-2000:]}"
        return Cost(*map(float, done.stdout.split()[-2:]))

    def ours(self, line):
        return self._run([sys.executable, "-m", "pyhwr", *shlex.split(line)])

    def theirs(self, line):
        name, *arguments = shlex.split(line)
        return self._run([self.kaldi / name, *arguments])


def compared(ours, theirs):
    return {
        "ratio": theirs.seconds / ours.seconds,
        "ours_seconds": ours.seconds,
        "kaldi_seconds": theirs.seconds,
        "ours_peak_mb": round(ours.peak_mb),
        "kaldi_peak_mb": round(theirs.peak_mb),
    }


def in_turns(runs, jobs):
    """Seconds for each named function over all jobs. They take turns at each."""
    totals = Counter()
    for job in jobs:
        for name, run in runs.items():
            began = time.process_time()
            run(job)
            totals[name] += time.process_time() - began
    return dict(totals)
