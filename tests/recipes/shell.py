"""Running scripts from tests."""

import os
import signal
import subprocess
import sysconfig
import time
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# A recipe starts Python dozens of times, so its bytecode is always cached.
ENVIRONMENT = {**os.environ, "PYHWR_BIN": sysconfig.get_path("scripts"), "PYTHONDONTWRITEBYTECODE": ""}
TINY_DEMO = [
    ROOT / "recipes/demo/run.sh",
    "--train-lines=20",
    "--test-lines=4",
    "--num-gauss=2",
    "--flat-iters=1",
]


def run(*command, ok=True, **options):
    """The command must succeed, unless `ok=False` says that it must fail, and without a traceback."""
    result = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, env=ENVIRONMENT, **options
    )
    assert (result.returncode == 0) == ok and "Traceback" not in result.stderr, result.stderr
    return result


@contextmanager
def background(*command):
    """Start a command in a process group of its own, which is killed when the block ends."""
    with subprocess.Popen(
        list(map(str, command)),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        env=ENVIRONMENT,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # ignored if the tests run with &
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def has_line(path, line):
    return path.exists() and line in path.read_text().splitlines()
