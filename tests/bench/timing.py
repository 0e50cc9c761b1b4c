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


class MissingPeerError(Exception):
    """The benchmark is skipped. The message says how to get its peer."""


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


class Bench(NamedTuple):
    """What a benchmark gets."""

    system: System
    folder: Path  # scratch space with the files of `write_system`; commands run in it
    kaldi: Path | None
    size: float  # the fraction of the full amount of data to use
    earlier: Path | None = None  # the pyhwr command of an earlier release
    our_command = sys.executable, "-m", "pyhwr"

    def run(self, words):
        """A command's cost and its output."""
        command = [sys.executable, "-S", "-c", LAUNCHER, *words]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, f"{words} failed:\n{done.stderr[-2000:]}"
        seconds, megabytes = done.stdout.split()[-2:]
        return Cost(float(seconds), float(megabytes)), done.stdout.rpartition(seconds)[0]

    def ours(self, line):
        return self.run([*self.our_command, *shlex.split(line)])[0]

    @property
    def has_kaldi(self):
        return bool(self.kaldi) and (self.kaldi / "compile-graph").exists()

    def require_kaldi(self):
        if not self.has_kaldi:
            raise MissingPeerError(
                "install Kaldi with micromamba create -p ENV -c conda-forge 'kaldi=*=cpu*', and set "
                "PYHWR_KALDI=ENV/bin."
            )

    def theirs(self, line):
        self.require_kaldi()
        name, *arguments = shlex.split(line)
        return self.run([self.kaldi / name, *arguments])[0]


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
