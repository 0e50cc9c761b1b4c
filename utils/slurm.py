#!/usr/bin/env python3
"""Runs jobs as a Slurm job array, and waits for them. It is called as run.py and Kaldi's slurm.pl are:

    slurm.py [--mem 2G] [--partition NAME] [--max-jobs-run N] [JOB=1:4] exp/log/x.JOB.log command...

--num-threads and --gpu have Kaldi's meaning. Any other option with a value, such as --time or --account,
goes to sbatch. Each job runs under run.py, so the logs are the same; Slurm's own messages are in q/ beside
them. Ctrl-C cancels the jobs.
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
from pathlib import Path

from jobs import Jobs, Progress, describe, main, tail

SBATCH_NAMES = {"--num-threads": "--cpus-per-task", "--gpu": "--gpus-per-node"}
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
    return subprocess.run(command, input=script, capture_output=True, text=True, errors="surrogateescape")


def submit(jobs: Jobs, name: str, messages: Path) -> str:
    """Give the id of the job array."""
    local = shlex.join([sys.executable, str(Path(__file__).absolute().with_name("run.py"))])
    span = f'{jobs.variable}="$SLURM_ARRAY_TASK_ID"' if jobs.variable else ""
    result = slurm(
        "sbatch",
        "--parsable",
        f"--job-name={name}",
        f"--array={jobs.numbers[0]}-{jobs.numbers[-1]}" + (f"%{jobs.limit}" if jobs.limit else ""),
        f"--output={str(messages).replace('%', '%%')}/{name}.%a",
        "--export=ALL",
        *(
            f"{SBATCH_NAMES.get(option, option)}{'=' if option.startswith('--') else ''}{value}"
            for option, value in jobs.options.items()
            if (option, value) != ("--gpu", "0")
        ),
        script=f"#!/bin/sh\nexec {local} {span} {shlex.join([jobs.log_pattern, *jobs.words])}\n",
    )
    if result.returncode:
        raise ValueError(f"Slurm refused the jobs: {result.stderr.strip()}")
    return result.stdout.strip().partition(";")[0]


def exit_code(log: Path) -> int | None:
    ended = re.match(r"# Ended \(code (\d+)\)", "".join(tail(log)[-1:]))
    return int(ended[1]) if ended else None


def states(name: str, array: str) -> dict[str, str] | None:
    """The state of each job number that Slurm still remembers, or None if it does not answer just now."""
    result = slurm("squeue", "--noheader", "--array", "--states=all", f"--name={name}", "--format=%F %K %T")
    rows = (line.split() for line in result.stdout.splitlines())
    return None if result.returncode else {row[1]: row[2] for row in rows if row[:1] == [array]}


def wait(jobs: Jobs, name: str, array: str, progress: Progress) -> dict[int, str]:
    """A job is over when its log says so, or when Slurm says that it died."""
    open_jobs, failures = set(jobs.numbers), {}
    asked = time.monotonic()
    last_alive = dict.fromkeys(jobs.numbers, asked)
    while open_jobs:
        time.sleep(LOG_POLL_SECONDS)
        known = None
        if time.monotonic() - asked > QUEUE_POLL_SECONDS:
            known, asked = states(name, array), time.monotonic()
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
    pattern = Path(jobs.log_pattern).absolute()
    name = f"{pattern.name.split('.')[0]}-{hashlib.sha256(os.fsencode(pattern)).hexdigest()[:8]}"
    name = re.sub(r"[^\w-]", "_", name)
    messages = jobs.log(jobs.numbers[0]).absolute().parent / "q"
    messages.mkdir(parents=True, exist_ok=True)
    cancel = ("scancel", f"--user={os.getuid()}", f"--name={name}")
    slurm(*cancel)  # jobs for the same logs, left behind by a runner that was killed
    for number in jobs.numbers:
        jobs.log(number).unlink(missing_ok=True)
        (messages / f"{name}.{number}").unlink(missing_ok=True)
    try:
        failures = wait(jobs, name, submit(jobs, name, messages), progress)
    except BaseException:
        slurm(*cancel)
        raise
    for number in failures:
        if said := [line for line in tail(messages / f"{name}.{number}") if line.startswith("slurm")]:
            failures[number] += f" ({said[-1]})"
    return failures


if __name__ == "__main__":
    main(run, __doc__)
