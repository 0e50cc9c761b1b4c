"""Against a real Slurm, which `make test-slurm` starts."""

import os
import re
import signal

import pytest

from tests.recipes.shell import ROOT, background, has_line, run, tiny, wait_until

pytestmark = pytest.mark.skipif("PYHWR_TEST_SLURM" not in os.environ, reason="run these with make test-slurm")
SLURM = ROOT / "utils/slurm.py"
SLEEPER = ["echo", "ready", "&&", "sleep", "600"]


def queue():
    return run("squeue", "--noheader", "--array", "--format=%i").stdout.split()


def test_an_array_with_options_and_one_failure(tmp_path):
    job = (
        'echo "$0" SHARD $SLURM_ARRAY_TASK_ID $SLURM_MEM_PER_NODE $SLURM_JOB_PARTITION; exit $((SHARD == 2))'
    )
    options = ["--mem", "1G", "--partition", "short", "--num-threads", "1", "--max-jobs-run", "2"]
    result = run(
        SLURM,
        *options,
        "SHARD=1:2",
        "100% log/x.SHARD.log",
        "bash",
        "-c",
        job,
        "a 'b' |",
        ok=False,
        cwd=tmp_path,
    )
    assert has_line(tmp_path / "100% log/x.1.log", "a 'b' | 1 1 1024 short")
    assert re.findall(r"job (\d) failed with exit code 1; see 100% log/x.\1.log", result.stderr) == ["2"]


def test_a_refusal_is_passed_on(tmp_path):
    assert "invalid partition" in run(SLURM, "--partition", "none", tmp_path / "log", "true", ok=False).stderr


def test_ctrl_c_cancels_running_and_waiting_jobs(tmp_path):
    with background(SLURM, "JOB=1:4", tmp_path / "JOB.log", *SLEEPER) as runner:
        wait_until(lambda: has_line(tmp_path / "1.log", "ready"))
        assert len(queue()) == 4
        runner.send_signal(signal.SIGINT)
        assert runner.wait() == 128 + signal.SIGINT
    wait_until(lambda: not queue())


def test_jobs_that_slurm_ends_fail_the_step(tmp_path):
    with background(SLURM, "JOB=1:4", tmp_path / "JOB.log", *SLEEPER) as runner:
        wait_until(lambda: has_line(tmp_path / "1.log", "ready"))
        run("scancel", queue()[0].partition("_")[0])
        said = runner.communicate(timeout=50)[1]
    assert "4 of 4 jobs failed" in said and re.search("job 1 .*CANCELLED", said)


def test_a_rerun_cancels_what_a_killed_runner_left(tmp_path):
    with background(SLURM, tmp_path / "log", *SLEEPER):
        wait_until(lambda: has_line(tmp_path / "log", "ready"))
    assert len(queue()) == 1
    run(SLURM, tmp_path / "log", "true")
    wait_until(lambda: not queue())


def test_the_demo_needs_only_another_cmd(tmp_path):
    assert "%WER" in run(*tiny("demo"), "--work", tmp_path, "--nj=2", "--cmd", "slurm.py --mem 1G").stdout
    assert len(list(tmp_path.glob("exp/gmm/decode_test_open/log/q/*"))) == 2
