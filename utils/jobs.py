"""What the job runners share: Kaldi's calling convention, the logs, progress and the final report.

Only the standard library is used, so that a runner starts quickly and under any recent Python.
"""

from __future__ import annotations

import os
import re
import signal
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

RUNNER = Path(sys.argv[0]).name
QUIET_SECONDS = 3  # before progress shows on a terminal
SECONDS_BETWEEN_LINES = 60  # of progress, when it goes to a file
FAILURES_SHOWN = 5
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# The options of sbatch whose value is absent or optional. run.py knows them too, so it can stand in for it.
FLAGS = {
    *("--contiguous", "--exclusive", "--get-user-env", "--hold", "--ignore-pbs", "--nice", "--no-kill"),
    *("--no-requeue", "--overcommit", "--oversubscribe", "--propagate", "--quiet", "--reboot", "--requeue"),
    *("--spread-job", "--use-min-nodes", "--verbose", "-H", "-k", "-O", "-Q", "-s", "-v"),
}
GRID_ENGINE_OPTIONS = {"-sync", "-tc"}  # Kaldi's scripts may pass them; they are not -s ync and -t c


def take_option(words: list[str]) -> tuple[str, str | None]:
    """Remove the first option from `words`, and give its name and any value."""
    word = words.pop(0)
    if word in FLAGS:
        return word, None
    if word.startswith("--") and "=" in word:
        name, _, value = word.partition("=")
        return name, value
    if word.startswith("--") or len(word) == 2 or word in GRID_ENGINE_OPTIONS:
        return word, words.pop(0)
    return word[:2], word[2:]


class Jobs:
    """A command line of the form `[--option value]... [JOB=1:N] LOG COMMAND...`."""

    def __init__(self, arguments: list[str]) -> None:
        rest = list(arguments)
        self.options: dict[str, str | None] = {}
        self.variable = ""
        self.numbers = range(1, 2)
        while len(rest) > 1:
            if rest[0].startswith("-"):
                name, value = take_option(rest)
                self.options[name] = value
            elif span := re.fullmatch(r"(\w+)=([^/]*)", rest[0]):
                ends = re.fullmatch(r"([1-9]\d*)(?::(\d+))?", span[2])
                if not ends or int(ends[1]) > int(ends[2] or ends[1]):
                    raise ValueError(f"{rest[0]} is not a range of jobs such as JOB=1:4.")
                self.variable, self.numbers = span[1], range(int(ends[1]), int(ends[2] or ends[1]) + 1)
                rest.pop(0)
            else:
                break
        if len(rest) < 2:
            raise ValueError("give a log and a command. Try --help.")
        self.log_pattern, *self.words = rest
        if len(self.numbers) > 1 and self.variable not in self.log_pattern:
            raise ValueError(
                f"the jobs would share the log {self.log_pattern}. Put {self.variable} in its name."
            )
        limit = self.options.pop("--max-jobs-run", None)
        if limit is not None and not (limit.isdecimal() and int(limit)):
            raise ValueError(f"--max-jobs-run takes a whole number above 0, not {limit!r}.")
        self.limit = int(limit) if limit else None

    def fill(self, text: str, number: int) -> str:
        return text.replace(self.variable, str(number)) if self.variable else text

    def log(self, number: int) -> Path:
        return Path(self.fill(self.log_pattern, number))


def tail(log: Path) -> list[str]:
    """The last few lines that are not blank."""
    try:
        with log.open("rb") as stream:
            stream.seek(max(0, stream.seek(0, os.SEEK_END) - 4096))
            return [line for line in stream.read().decode(errors="replace").splitlines() if line.strip()]
    except OSError:
        return []


def last_message(log: Path) -> str:
    """The job's last error or, if there is none, its last line of output."""
    said = [line for line in tail(log) if not line.startswith("#")]
    return ([line for line in said if line.startswith("ERROR")] or said or [""])[-1]


def describe(code: int) -> str:
    if code == 128 + signal.SIGKILL:
        return "was killed (SIGKILL), perhaps for lack of memory"
    if code - 128 in list(signal.Signals):
        return f"was ended by {signal.Signals(code - 128).name}"
    return f"failed with exit code {code}"


class Progress:
    """Says how far the jobs are: on one changing line of a terminal, or else once a minute."""

    def __init__(self, jobs: Jobs) -> None:
        self.jobs = jobs
        self.terminal = sys.stderr.isatty()
        self.started = time.monotonic()
        self.due: float = QUIET_SECONDS if self.terminal else SECONDS_BETWEEN_LINES

    def show(self, done: int, running: Iterable[int]) -> None:
        elapsed = time.monotonic() - self.started
        if elapsed < self.due:
            return
        self.due = elapsed + (1 if self.terminal else SECONDS_BETWEEN_LINES)
        log = self.jobs.log(min(running, default=self.jobs.numbers[0]))
        line = f"  {elapsed:.0f} s, {done} of {len(self.jobs.numbers)} jobs done; {log.name}: "
        line += last_message(log)
        if self.terminal:
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            print(f"\r{line[: width - 1]}\033[K", end="", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)


def main(run: Callable[[Jobs, Progress], dict[int, str]], manual: str | None) -> None:
    """Call `run`, which gives the cause for each job that failed, and exit as Kaldi's runners do."""
    if sys.argv[1:] in (["--help"], ["-h"]):
        print(manual)
        return
    for stop in STOP_SIGNALS:
        if signal.getsignal(stop) != signal.SIG_IGN:  # as under nohup
            signal.signal(stop, lambda number, _: sys.exit(128 + number))
    try:
        jobs = Jobs(sys.argv[1:])
        progress = Progress(jobs)
        try:
            failures = run(jobs, progress)
        finally:
            progress.clear()
    except ValueError as error:
        sys.exit(f"{RUNNER}: {error}")
    except OSError as error:
        sys.exit(f"{RUNNER}: {error.filename or jobs.log_pattern}: {error.strerror}")
    for number, cause in sorted(failures.items())[:FAILURES_SHOWN]:
        print(f"{RUNNER}: job {number} {cause}; see {jobs.log(number)}", file=sys.stderr)
        if said := last_message(jobs.log(number)):
            print(f"  {said}", file=sys.stderr)
    if failures:
        sys.exit(f"{RUNNER}: {len(failures)} of {len(jobs.numbers)} jobs failed.")
