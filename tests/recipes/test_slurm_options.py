"""What the one-node cluster of test_slurm.py cannot show, against a mock."""

import json
import os
import shlex
import signal
import sys

import pytest

from tests.recipes.shell import ROOT, background, has_line, run, wait_until

IMPATIENT = (
    f"import sys; sys.path.insert(0, {str(ROOT / 'utils')!r}); import slurm; "
    "slurm.LOG_POLL_SECONDS = 0.02; slurm.QUEUE_POLL_SECONDS = slurm.FILE_DELAY_SECONDS = 0; "
    "slurm.main(slurm.run, None)"
)
SLEEPER = ["echo", "ready", "&&", "sleep", "60"]


@pytest.fixture
def slurm(tmp_path):
    """The command line of a slurm.py that gives a job up as soon as squeue does not list it."""
    for program in ("sbatch", "squeue", "scancel"):
        mock = [sys.executable, "-S", ROOT / "tests/recipes/mock_slurm.py", tmp_path, program]
        (tmp_path / program).write_text(f'#!/bin/sh\nexec {shlex.join(map(str, mock))} "$@"\n')
        (tmp_path / program).chmod(0o755)
    path = f"PATH={tmp_path}{os.pathsep}{os.environ['PATH']}"
    return lambda *variables: ["env", path, *variables, sys.executable, "-S", "-c", IMPATIENT]


def queued(folder):
    return [json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))]


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ([], ["--partition", "hidden"]),
        ([], ["--clusters", "home,far"]),
        ([], ["-Mfar"]),
        ([], ["--job-name=mine"]),
        (["SBATCH_CLUSTERS=far"], []),
        (["SQUEUE_PARTITION=other"], []),
    ],
)
def test_a_running_job_is_not_given_up(slurm, tmp_path, variables, options):
    until_polled = 'until grep -qs ... "$0/polls"; do sleep 0.05; done'
    run(*slurm(*variables), *options, tmp_path / "log", "sh", "-c", until_polled, tmp_path, timeout=60)


def test_jobs_on_another_cluster_are_cancelled(slurm, tmp_path):
    command = [*slurm(), "--clusters", "far", tmp_path / "log"]
    with background(*command, *SLEEPER):  # killed, so that it leaves its job behind
        wait_until(lambda: has_line(tmp_path / "log", "ready") and (tmp_path / "polls").exists())
    [left_behind] = queued(tmp_path)
    (tmp_path / "polls").unlink()
    with background(*command, *SLEEPER) as runner:
        wait_until((tmp_path / "polls").exists)
        [job] = queued(tmp_path)
        assert job["pid"] != left_behind["pid"]
        runner.send_signal(signal.SIGINT)
        assert runner.wait() == 128 + signal.SIGINT
    assert not queued(tmp_path)


@pytest.mark.parametrize(("memory", "asked"), [("0", None), ("0G", None), ("10G", "10G")])
def test_flags_take_no_value_and_no_memory_is_not_all_memory(slurm, tmp_path, memory, asked):
    run(*slurm(), "--requeue", "--mem", memory, "--exclusive", "JOB=1:2", tmp_path / "JOB.log", "true")
    assert [(job["exclusive"], job["requeue"], job["mem"]) for job in queued(tmp_path)] == [
        (True, True, asked)
    ] * 2


def test_run_py_passes_over_the_same_options(tmp_path):
    options = ["--exclusive", "-N1", "-tc", "4", "--time=1", "--hold"]
    run(ROOT / "utils/run.py", *options, tmp_path / "log", "echo", "done")
    assert has_line(tmp_path / "log", "done")
