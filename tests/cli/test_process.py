"""The program as a process: Ctrl-C, and standard streams that are closed or redirected."""

import shlex
import signal
import subprocess
import sys

import pytest

PYHWR = f"{shlex.quote(sys.executable)} -m pyhwr"
PROGRAM = """
from pyhwr.base.files import atomic_write
from pyhwr.cli.script import run_script
import time
def ready(): print("ready", flush=True)
{}
def main():
    with atomic_write("out"):
        work()
run_script(main)
"""
WORK = {
    "python": "def work():\n ready()\n time.sleep(600)",
    "renamed": "def work():\n try: ready(); time.sleep(600)\n except BaseException: raise SystemError",
    "swallowed": """
class Slow:
    def __del__(self): ready(); time.sleep(600)
def work():
    Slow()
    time.sleep(600)
""",
    "kernel": """
import threading
from pyhwr.base.jit import kernel
@kernel
def spin(x):
    while x: x = x * 3 % 7
    return x
def work():
    spin(0)
    threading.Timer(0.1, ready).start()
    print(spin(1))
""",
}


@pytest.mark.parametrize("work", WORK)
def test_ctrl_c_ends_endless_work_quietly_and_leaves_no_file(tmp_path, work):
    (tmp_path / "program.py").write_text(PROGRAM.format(WORK[work]))
    with subprocess.Popen(
        [sys.executable, "program.py"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # ignored if the tests run with &
    ) as process:
        try:
            assert process.stdout.readline() == b"ready\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60) == (b"", b"")
        finally:
            process.kill()
    assert process.returncode in (-signal.SIGINT, 128 + signal.SIGINT)
    assert not list(tmp_path.glob("*out*"))


def shell(command, folder):
    (folder / "a.txt").write_text("to be\n")
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command], cwd=folder, capture_output=True, text=True
    )
    return done.returncode, done.stderr


@pytest.mark.parametrize("command", ["tokenize a.txt -", "show-frontend"])
def test_a_closed_output_is_an_error_without_a_traceback(tmp_path, command):
    code, message = shell(f"{PYHWR} {command} >&-", tmp_path)
    assert code == 1
    assert message.count("\n") == 1 and "standard output" in message


def test_a_command_that_prints_nothing_needs_no_streams(tmp_path):
    assert shell(f"{PYHWR} tokenize a.txt b.txt <&- >&- 2>&-", tmp_path) == (0, "")
    assert (tmp_path / "b.txt").read_text() == "to be\n"


def test_a_reader_that_leaves_early_ends_the_command_as_the_signal_would(tmp_path):
    assert shell(f"seq 100000 | {PYHWR} tokenize - - | true", tmp_path) == (128 + signal.SIGPIPE, "")


def test_dev_stdout_appends(tmp_path):
    assert shell(f"echo first >log; {PYHWR} tokenize a.txt /dev/stdout >>log", tmp_path) == (0, "")
    assert (tmp_path / "log").read_text() == "first\nto be\n"
