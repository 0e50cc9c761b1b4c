import os
import pty
import signal
import subprocess

import pytest

from tests.recipes.shell import ROOT, background, has_line, run, wait_until

RUN = ROOT / "utils/run.py"


def test_job_is_replaced_and_arguments_stay_intact(tmp_path):
    words = [
        "two words",
        "ark:gunzip -c 'a b.gz' |",
        "",
        "$HOME `id` *;",
        'it\'s "so"',
        "--mem",
        "é",
        "<unk>",
        ">=",
    ]
    run(RUN, "--mem", "4G", "JOB=2:3", tmp_path / "my log/x.JOB.log", "printf", "[%s]\n", "n=JOB", *words)
    lines = (tmp_path / "my log/x.3.log").read_text().splitlines()
    assert [line[1:-1] for line in lines if line.startswith("[")] == ["n=3", *words]
    assert lines[0].startswith("# printf") and lines[-1].startswith("# Ended (code 0)")
    assert sorted(path.name for path in (tmp_path / "my log").iterdir()) == ["x.2.log", "x.3.log"]


def test_lone_operators_go_to_the_shell_and_a_pipe_fails_with_any_part(tmp_path):
    run(RUN, tmp_path / "log", "echo", "a b", "|", "tr", "a", "x", ">", tmp_path / "my out")
    assert (tmp_path / "my out").read_text() == "x b\n"
    run(RUN, tmp_path / "log", "false", "|", "cat", ok=False)


@pytest.mark.parametrize(
    ("words", "content"),
    [
        ([">&", "my file"], "out\nerr\n"),
        (["&>", "my file"], "out\nerr\n"),
        (["2>>", "my file"], "err\n"),
        (["1>", "my file", "2>&1"], "out\nerr\n"),
        (["|&", "cat", ">$HOME;x"], "out\nerr\n"),
    ],
)
def test_redirections_work_as_in_kaldi(tmp_path, words, content):
    run(RUN, "log", "bash", "-c", "echo out; echo err >&2", *words, cwd=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir() if path.name != "log"] == [content]


def test_failed_and_dead_jobs_are_named_with_their_cause(tmp_path):
    script = "case JOB in 2) echo ERROR no such thing; echo bye; exit 3;; 3) kill -9 $$;; esac"
    result = run(RUN, "JOB=1:4", tmp_path / "JOB.log", "bash", "-c", script, ok=False)
    assert f"job 2 failed with exit code 3; see {tmp_path}/2.log\n  ERROR no such thing" in result.stderr
    assert "job 3 was killed (SIGKILL)" in result.stderr
    assert "2 of 4 jobs failed" in result.stderr and result.returncode == 1


def test_max_jobs_run(tmp_path):
    alone = ["mkdir", tmp_path / "busy", "&&", "sleep", "0.05", "&&", "rmdir", tmp_path / "busy"]
    run(RUN, "JOB=1:3", "--max-jobs-run", "1", tmp_path / "JOB.log", *alone)
    meet = 'touch "$0/JOB"; until [ -e "$0/1" -a -e "$0/2" -a -e "$0/3" ]; do sleep 0.01; done'
    run(RUN, "--max-jobs-run=3", "JOB=1:3", tmp_path / "JOB.log", "bash", "-c", meet, tmp_path, timeout=60)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["JOB=3:1", "JOB.log", "true"], "not a range"),
        (["JOB=1:", "JOB.log", "true"], "not a range"),
        (["JOB=1:2", "one.log", "true"], "share the log"),
        (["JOB=1:2", "JOB.log"], "give a log and a command"),
        (["--max-jobs-run", "0", "x.log", "true"], "above 0"),
        (["x.log", "no-such-program"], "not found"),
        (["/dev/full", "true"], "No space left"),
    ],
)
def test_bad_calls(tmp_path, arguments, message):
    assert message in run(RUN, *arguments, cwd=tmp_path, ok=False).stderr


def test_jobs_end_with_their_runner(tmp_path):
    job = "trap 'echo stopped; exit' TERM; echo ready; while :; do sleep 0.01; done"
    with background(RUN, tmp_path / "log", "bash", "-c", job) as runner:
        wait_until(lambda: has_line(tmp_path / "log", "ready"))
        runner.terminate()
        assert runner.wait() == 128 + signal.SIGTERM
        wait_until(lambda: has_line(tmp_path / "log", "stopped"))


def test_a_terminal_shows_progress(tmp_path):
    screen, terminal = pty.openpty()
    command = [RUN, tmp_path / "x.log", "echo", "half way", "&&", "sleep", "3.5"]
    subprocess.run(command, stderr=terminal, check=True)
    assert b"0 of 1 jobs done; x.log: half way" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
