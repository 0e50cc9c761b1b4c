#!/usr/bin/env python3
"""Runs jobs as a Slurm job array, and waits for them. It is called as run.py and Kaldi's slurm.pl are:

    slurm.py [--mem 2G] [--partition NAME] [--max-jobs-run N] [JOB=1:4] exp/log/x.JOB.log command...

--num-threads and --gpu have Kaldi's meaning, and as in Kaldi, --mem 0 and --gpu 0 ask for nothing. Any other
option, such as --time, --clusters or --exclusive, goes to sbatch, but the jobs' name and range are set here.
Each job runs under run.py, so the logs are the same; Slurm's own messages are in q/ beside them. Ctrl-C
cancels the jobs.
"""

from __future__ import annotations

import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from jobs import Jobs, Progress, describe, main, tail

SBATCH_NAMES = {"--num-threads": "--cpus-per-task", "--gpu": "--gpus-per-node"}
ZERO = re.compile(r"0+[KMGT]?", re.IGNORECASE)
BAD_ENDS = {
    "BOOT_FAIL",
    "CANCELLED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
}
GONE = {"COMPLETED", "FORGOTTEN"}
LOG_POLL_SECONDS = 0.2
QUEUE_POLL_SECONDS = 5  # the controller is shared, so it is asked seldom
FILE_DELAY_SECONDS = 60  # how long a network file system may hide the end of a log


def slurm(*command: str, script: str = "") -> subprocess.CompletedProcess[str]:
    # A user's defaults for squeue and scancel, such as SQUEUE_PARTITION, would hide jobs from them.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    return subprocess.run(
        command, input=script, capture_output=True, text=True, errors="surrogateescape", env=environment
    )


def sbatch_options(jobs: Jobs) -> Iterator[str]:
    for option, value in jobs.options.items():
        name = SBATCH_NAMES.get(option, option)
        if value is None:
            yield name
        elif not (option in ("--gpu", "--mem") and ZERO.fullmatch(value)):  # to Slurm, 0 is all the memory
            yield f"{name}={value}" if name.startswith("--") else name + value


def exit_code(log: Path) -> int | None:
    ended = re.match(r"# Ended \(code (\d+)\)", "".join(tail(log)[-1:]))
    return int(ended[1]) if ended else None


class JobArray:
    """The jobs as Slurm knows them. Their name comes from their logs, so a later run finds them too."""

    def __init__(self, jobs: Jobs) -> None:
        self.jobs, self.id = jobs, ""
        pattern = Path(jobs.log_pattern).absolute()
        name = f"{pattern.name.split('.')[0]}-{hashlib.sha256(os.fsencode(pattern)).hexdigest()[:8]}"
        self.name = re.sub(r"[^\w-]", "_", name)
        self.folder = jobs.log(jobs.numbers[0]).absolute().parent / "q"
        self.cluster_file = self.folder / f"{self.name}.cluster"

    def messages(self, number: int) -> Path:
        return self.folder / f"{self.name}.{number}"

    def on_cluster(self) -> list[str]:
        """The option that leads to the cluster to which these jobs were last sent, if sbatch named one."""
        return [f"--clusters={cluster}" for cluster in tail(self.cluster_file)]

    def submit(self) -> None:
        jobs = self.jobs
        runner = shlex.join([sys.executable, str(Path(__file__).absolute().with_name("run.py"))])
        task = f'{jobs.variable}="$SLURM_ARRAY_TASK_ID"' if jobs.variable else ""
        result = slurm(
            "sbatch",
            "--parsable",
            f"--output={str(self.folder).replace('%', '%%')}/{self.name}.%a",
            "--export=ALL",
            *sbatch_options(jobs),
            f"--job-name={self.name}",
            f"--array={jobs.numbers[0]}-{jobs.numbers[-1]}" + (f"%{jobs.limit}" if jobs.limit else ""),
            script=f"#!/bin/sh\nexec {runner} {task} {shlex.join([jobs.log_pattern, *jobs.words])}\n",
        )
        if result.returncode:
            raise ValueError(f"Slurm refused the jobs: {result.stderr.strip()}")
        self.id, _, cluster = result.stdout.strip().partition(";")
        if cluster:
            self.cluster_file.write_text(f"{cluster}\n")
        else:
            self.cluster_file.unlink(missing_ok=True)

    def cancel(self) -> None:
        slurm("scancel", *self.on_cluster(), f"--user={os.getuid()}", f"--name={self.name}")

    def states(self) -> dict[str, str] | None:
        """The state of each job number that Slurm still remembers, or None if it does not answer just now."""
        # Without --all, squeue leaves out the jobs of hidden partitions.
        selection = ["--all", *self.on_cluster(), "--states=all", f"--name={self.name}"]
        result = slurm("squeue", *selection, "--noheader", "--array", "--format=%F %K %T")
        rows = (line.split() for line in result.stdout.splitlines())
        return None if result.returncode else {row[1]: row[2] for row in rows if row[:1] == [self.id]}


def wait(jobs: Jobs, array: JobArray, progress: Progress) -> dict[int, str]:
    """A job is over when its log says so, or when Slurm says that it died."""
    open_jobs, failures = set(jobs.numbers), {}
    asked = time.monotonic()
    last_alive = dict.fromkeys(jobs.numbers, asked)
    while open_jobs:
        time.sleep(LOG_POLL_SECONDS)
        known = None
        if time.monotonic() - asked > QUEUE_POLL_SECONDS:
            known, asked = array.states(), time.monotonic()
        for number in sorted(open_jobs):
            if (code := exit_code(jobs.log(number))) is not None:
                open_jobs.remove(number)
                if code:
                    failures[number] = describe(code)
            elif known is not None:
                state = known.get(str(number), "FORGOTTEN")
                if state in BAD_ENDS or (state in GONE and asked - last_alive[number] > FILE_DELAY_SECONDS):
                    open_jobs.remove(number)
                    failures[number] = f"did not finish its log, and Slurm has it as {state}"
                elif state not in GONE:
                    last_alive[number] = asked
        progress.show(len(jobs.numbers) - len(open_jobs), open_jobs)
    return failures


def run(jobs: Jobs, progress: Progress) -> dict[int, str]:
    if not shutil.which("sbatch"):
        raise ValueError("cannot find Slurm's sbatch. To work on this machine, name run.py in cmd.sh.")
    array = JobArray(jobs)
    array.folder.mkdir(parents=True, exist_ok=True)
    array.cancel()  # jobs for the same logs, left behind by a runner that was killed
    for number in jobs.numbers:
        jobs.log(number).unlink(missing_ok=True)
        array.messages(number).unlink(missing_ok=True)
    try:
        array.submit()
        failures = wait(jobs, array, progress)
    except BaseException:
        array.cancel()
        raise
    for number in failures:
        if said := [line for line in tail(array.messages(number)) if line.startswith("slurm")]:
            failures[number] += f" ({said[-1]})"
    return failures


if __name__ == "__main__":
    main(run, __doc__)
