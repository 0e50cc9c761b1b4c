"""Running scripts from tests."""

import os
import signal
import subprocess
import sysconfig
import time
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
os.environ.setdefault("PYHWR_CACHE_DIR", str(ROOT / "build/cache"))  # all tests leave the user's cache alone
# A recipe starts Python dozens of times, so its bytecode is always cached.
ENVIRONMENT = {**os.environ, "PYHWR_BIN": sysconfig.get_path("scripts"), "PYTHONDONTWRITEBYTECODE": ""}
TINY = ROOT / "tests/recipes/tiny"


def tiny_options(name):
    """The options that make a recipe or a step small, from tiny/NAME.conf if there is one."""
    conf = TINY / f"{name}.conf"
    return conf.read_text().split() if conf.exists() else []


def recipe_scripts():
    """By name: `iamondb` is recipes/iamondb/run.sh, and `iamondb_best` is run_best.sh beside it."""
    return {path.parent.name + path.stem.removeprefix("run"): path for path in ROOT.glob("recipes/*/run*.sh")}


def tiny(name):
    """The command line of a recipe, made small."""
    return [recipe_scripts()[name], "--nj=1", *tiny_options(name)]


def run_tiny(name, *options, **how):
    return run(*tiny(name), *options, **how)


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
