"""Runs the ```console examples of a page in one empty folder, and compares what they print.

A line that starts with `$ ` is a command. It continues after a trailing backslash or pipe, and through a
here-document. What follows is its standard output and error, where `...` stands for any text. A command
has to succeed, unless the page shows an ERROR line for it.
"""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"^```console\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*<<\s*'?(\w+)'?.*\n(?:.*\n)*?\2\n|(?:.*[\\|]\n)*.*\n)", re.MULTILINE)


def examples(page):
    for block in BLOCK.findall(page):
        before, *parts = COMMAND.split(block)
        assert not before, f"output without a command: {before}"
        yield from zip(parts[::3], parts[2::3], strict=True)


def tidy(text):
    return "".join(f"{line.rstrip()}\n" for line in text.rstrip().splitlines())


@pytest.mark.parametrize("name", ["archives.md", "lattices.md"])
def test_examples_print_what_the_page_shows(name, tmp_path):
    if not (DOCS / name).exists():
        pytest.skip(f"there is no docs/{name}")
    found = list(examples((DOCS / name).read_text(encoding="utf-8")))
    assert found
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command, shown in found:
        done = subprocess.run(
            ["bash", "-e", "-o", "pipefail", "-c", command],
            cwd=tmp_path,
            env=os.environ | {"PATH": path, "LC_ALL": "C", "PYTHONUTF8": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        report = f"$ {command}{done.stdout}\nThe page shows:\n{shown}"
        assert doctest.OutputChecker().check_output(tidy(shown), tidy(done.stdout), doctest.ELLIPSIS), report
        assert (done.returncode != 0) == ("ERROR" in shown), report
