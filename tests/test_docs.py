"""Runs every example of README.md and docs/, each page in one shell and one scratch folder.

    ```sh        has to succeed.
    ```console   A line that starts with `$ ` is a command. It continues after a trailing backslash or pipe,
                 and through a here-document. What follows is its standard output and error, where `...`
                 stands for any text. It has to succeed, unless the page shows an ERROR line for it.
    ```python    has to succeed, as a script of its own.

A block with another tag is not an example. One with no tag, or an indented one, is a fault.
The folder starts with the synthetic files of `samples_of_docs`. Recipes and steps get the options in
tests/recipes/tiny. `make` only checks its target and `pip` does nothing, since CI runs both for itself.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.recipes import corpus
from tests.recipes.shell import ENVIRONMENT, ROOT, recipe_scripts, run, tiny_options

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*<<\s*'?(\w+)'?.*\n(?:.*\n)*?\2\n|(?:.*[\\|]\n)*.*\n)", re.MULTILINE)
LINK = re.compile(r"\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)")
USES_IAM = re.compile(r"\biam\b")
SLOW = re.compile(r"\biam\b|\bpyhwr recipe |(?:recipes|steps|local)/\S+\.sh")
NEURAL_LM = "HuggingFaceTB/SmolLM2-135M"
NOTES = ["we should meet again", "please bring the map", "the boat leaves at noon"]


def read(page):
    return page.read_text(encoding="utf-8")


def examples(text):
    """Each example as shell commands, with what they should print or else None."""
    for indent, tag, block in BLOCK.findall(text):
        block = re.sub(f"(?m)^{indent}", "", block)
        if tag == "sh":
            yield block, None
        elif tag == "python":
            yield f"python - <<'END_OF_EXAMPLE'\n{block}END_OF_EXAMPLE\n", None
        elif tag == "console":
            before, *parts = COMMAND.split(block)
            assert not before, f"output without a command: {before}"
            yield from zip(parts[::3], parts[2::3], strict=True)


def commands_of(page):
    return "".join(command for command, _ in examples(read(page)))


def shell_functions():
    """These take the place of commands that would be too slow as the page gives them."""
    yield f'make() {{ command make --dry-run -C {shlex.quote(str(ROOT))} "$@" >/dev/null; }}'
    yield "pip() { :; }"
    scripts = {path.stem: path for path in [*ROOT.glob("steps/*.sh"), *ROOT.glob("local/**/*.sh")]}
    for name, path in (scripts | recipe_scripts()).items():
        if options := shlex.join(tiny_options(name)):
            yield f'{path.relative_to(ROOT)}() {{ {shlex.quote(str(path))} "$@" {options}; }}'
    cases = (
        f'{name.replace("_", "/", 1)}) set -- "$@" {shlex.join(tiny_options(name))};;'
        for name in recipe_scripts()
    )
    yield f'pyhwr() {{ [[ $1 != recipe ]] || case $2 in {" ".join(cases)} esac; command pyhwr "$@"; }}'


def tidy(text):
    return "".join(f"{line.rstrip()}\n" for line in text.rstrip().splitlines())


def check_examples(text, folder):
    found = list(examples(text))
    script = ["set -E -o pipefail", "trap 'failed=1' ERR", *shell_functions()]
    script += [f"failed=0\n{command}printf '\\0%s\\0' $failed" for command, _ in found]
    (folder / ".examples.sh").write_text("\n".join(script), encoding="utf-8")
    path = f"{ENVIRONMENT['PYHWR_BIN']}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", ".examples.sh"],
        cwd=folder,
        env=ENVIRONMENT | {"PATH": path, "LC_ALL": "C", "PYTHONUTF8": "1", "HOME": str(folder)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    *parts, rest = done.stdout.split("\0")
    for (command, shown), printed, failed in zip(found, parts[::2], parts[1::2], strict=False):
        report = f"$ {command}{printed}\nThe page shows:\n{shown}"
        assert (failed == "1") == ("ERROR" in (shown or "")) and "Traceback" not in printed, report
        if shown is not None:
            assert doctest.OutputChecker().check_output(tidy(shown), tidy(printed), doctest.ELLIPSIS), report
    assert len(parts) == 2 * len(found), f"the shell ended early: {rest}"


@pytest.fixture(scope="module")
def samples_of_docs(tmp_path_factory, tiny_corpus, tiny_text):
    folder = tmp_path_factory.mktemp("samples")
    for name in ("recipes", "steps", "utils", "local", "docs"):
        (folder / name).symlink_to(ROOT / name)
    (folder / "DOWNLOADS").symlink_to(tiny_corpus)
    (folder / "TEXT").symlink_to(tiny_text)
    shutil.copy(tiny_text / "plain.txt", folder / "more-text.txt")
    corpus.write_inkml(folder / "note.inkml", NOTES[:1])
    corpus.write_inkml(folder / "notes.inkml", NOTES)
    corpus.write_xopp(folder / "notes.xopp", NOTES)
    corpus.write_xopp(folder / "page.xopp", NOTES)
    (folder / "page.txt").write_text("".join(f"{line}\n" for line in NOTES))
    corpus.write_ink_folder(folder / "my-ink", lines=60)
    return folder


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.recipes] if SLOW.search(commands) else [])
        for page in PAGES
        if (commands := commands_of(page))
    ],
)
def test_the_examples_run_as_shown(page, samples_of_docs, tmp_path, request):
    shutil.copytree(samples_of_docs, tmp_path, symlinks=True, dirs_exist_ok=True)
    if re.search(
        r"run_best|train_nnet|nnet-train|nnet-continue|ablate_network|english/run", commands_of(page)
    ):
        pytest.importorskip("torch")
    if USES_IAM.search(commands_of(page)):
        (tmp_path / "iam").symlink_to(request.getfixturevalue("iam"))
    if NEURAL_LM in commands_of(page):  # a folder of that name stands in for the download
        shutil.copytree(request.getfixturevalue("tiny_neural_lm"), tmp_path / NEURAL_LM)
    check_examples(read(page), tmp_path)


@pytest.mark.parametrize(
    "example",
    [
        "sh\nfalse\ntrue",
        "sh\nfalse | cat",
        "sh\nexit",
        "console\n$ echo a\nb",
        "python\n1 / 0",
    ],
)
def test_a_wrong_example_is_noticed(example, tmp_path):
    with pytest.raises(AssertionError):
        check_examples(f"```{example}\n```\n", tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_block_escapes(page):
    assert all(tag for _, tag, _ in BLOCK.findall(read(page))), "a block has no tag, such as sh or text"
    indented = re.findall(r"\n\n( {4,}\S.*)", BLOCK.sub("a block", read(page)))
    assert not indented, "put these in a block with a tag, such as sh or text"


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", read(page)))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_link_is_dead(page):
    for name, anchor in LINK.findall(re.sub("`.*?`", "", BLOCK.sub("", read(page)))):
        target = page.parent / name if name else page
        assert target.exists(), f"there is no {name}"
        assert not anchor or anchor in anchors(target), f"{target.name} has no heading #{anchor}"


def test_the_generated_parts_are_up_to_date():
    run(sys.executable, ROOT / "local/docs/update.py", "--check")


def test_the_readme_leads_to_every_page():
    linked = {ROOT / name for name, _ in LINK.findall(read(PAGES[0]))}
    assert not [page.name for page in PAGES[1:] if page not in linked]
