#!/usr/bin/env python3
"""Runs jobs on this machine. It is called as Kaldi's run.pl is:

    run.py [--max-jobs-run N] [JOB=1:4] exp/log/x.JOB.log command argument...

JOB is replaced everywhere. As many jobs run at once as there are cores, and options for queues, such as
--mem 4G, are ignored. Arguments reach the command unchanged, except that the shell gets a lone '|', '|&',
'&&', '||' or ';', and a redirection such as '<', '>>', '>&', '2>&1' or '>out.txt'. If a job fails, the exit
code is 1 and its log is named.
"""

from __future__ import annotations

import os
import re
import shlex
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

from jobs import STOP_SIGNALS, Jobs, Progress, describe, main

OPERATORS = {"|", "|&", "&&", "||", ";"}
REDIRECTION = re.compile(r"(\d?>[>&|]?|&>>?|\d?<&?)(?!=)([^\s<>]*)")  # so <unk> and >= are words
POLL_SECONDS = 0.01
MAXRSS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10


def for_shell(word: str) -> str:
    if redirection := REDIRECTION.fullmatch(word):
        return redirection[1] + (redirection[2] and shlex.quote(redirection[2]))
    return word if word in OPERATORS else shlex.quote(word)


def start(words: list[str], log: Path) -> int:
    """Start a job and give its process id. It stays in this process group, so Ctrl-C reaches it."""
    command = " ".join(map(for_shell, words))
    log.parent.mkdir(parents=True, exist_ok=True)
    heading = f"{command}\nStarted at {time.ctime()} on {os.uname().nodename}"
    log.write_bytes(os.fsencode("".join(f"# {line}\n" for line in heading.split("\n"))))
    return os.posix_spawnp(
        "bash",
        ["bash", "-o", "pipefail", "-c", command],
        os.environ,
        file_actions=[
            (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0),
            (os.POSIX_SPAWN_OPEN, 1, str(log), os.O_WRONLY | os.O_APPEND, 0),
            (os.POSIX_SPAWN_DUP2, 1, 2),
        ],
        setsigmask=[],
        setsigdef=[signal.SIGPIPE, signal.SIGXFSZ],
    )


def close_log(log: Path, code: int, seconds: float, cpu_seconds: float, megabytes: float) -> None:
    with log.open("a") as stream:
        stream.write(
            f"\n# Accounting: time={seconds:.0f} threads=1 cpu={cpu_seconds:.2f} peak_mb={megabytes:.0f}\n"
            f"# Ended (code {code}) at {time.ctime()}, elapsed time {seconds:.0f} seconds\n"
        )


def run(jobs: Jobs, progress: Progress) -> dict[int, str]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    waiting = list(reversed(jobs.numbers))
    running: dict[int, tuple[int, float]] = {}  # process id: job number and start time
    failures = {}
    try:
        while waiting or running:
            if waiting and len(running) < (jobs.limit or cores):
                number = waiting.pop()
                words = [jobs.fill(word, number) for word in jobs.words]
                # A stop between starting a job and noting it would leave the job running.
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
                running[start(words, jobs.log(number))] = number, time.monotonic()
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
                continue
            process, status, used = os.wait4(-1, os.WNOHANG)
            if process in running:
                number, started = running.pop(process)
                code = 128 + os.WTERMSIG(status) if os.WIFSIGNALED(status) else os.WEXITSTATUS(status)
                if code:
                    failures[number] = describe(code)
                seconds, cpu_seconds = time.monotonic() - started, used.ru_utime + used.ru_stime
                close_log(jobs.log(number), code, seconds, cpu_seconds, used.ru_maxrss / MAXRSS_PER_MB)
            else:
                done = len(jobs.numbers) - len(waiting) - len(running)
                progress.show(done, (number for number, _ in running.values()))
                time.sleep(POLL_SECONDS)
    finally:
        for process in running:
            with suppress(ProcessLookupError):
                os.kill(process, signal.SIGTERM)
    return failures


if __name__ == "__main__":
    main(run, __doc__)
