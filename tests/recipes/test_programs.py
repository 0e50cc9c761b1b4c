"""What recipes, steps and the programs of local/ have in common."""

import gzip
import os
import runpy
import shutil
import sys

import pytest

from pyhwr.hmm.schedule import training_schedule
from tests.recipes.shell import ENVIRONMENT, ROOT, run

PYHWR = f"{ENVIRONMENT['PYHWR_BIN']}/pyhwr"
SCRIPTS = [
    path for folder in ("recipes", "steps", "local") for path in sorted(ROOT.glob(f"{folder}/**/*.sh"))
]
PROGRAMS = [path for path in sorted(ROOT.glob("local/**/*.py")) if "run_script" in path.read_text("utf-8")]


def name(path):
    return str(path.relative_to(ROOT))


@pytest.mark.parametrize("script", [path for path in SCRIPTS if os.access(path, os.X_OK)], ids=name)
def test_scripts_answer_help(script):
    assert f"Usage: {name(script)}" in run(script, "--help").stdout


@pytest.mark.parametrize("program", PROGRAMS, ids=name)
def test_programs_answer_help(program, monkeypatch, capsys):
    if "import torch" in program.read_text("utf-8"):
        pytest.importorskip("torch")
    monkeypatch.syspath_prepend(program.parent)
    monkeypatch.setattr(sys, "argv", [str(program), "--help"])
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(program), run_name="__main__")
    assert not stop.value.code and "usage:" in capsys.readouterr().out.lower()


def test_a_program_has_one_blas_thread_and_reports_bad_input(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy, threadpoolctl\n"
        "from pyhwr.cli.script import run_script, shard_of\n"
        "def main(shard: str):\n"
        "    print({pool['num_threads'] for pool in threadpoolctl.threadpool_info()})\n"
        "    shard_of([], shard)\n"
        "run_script(main)"
    )
    unset = [word for variable in ENVIRONMENT if variable.endswith("_THREADS") for word in ("-u", variable)]
    done = run("env", *unset, sys.executable, tmp_path / "mine.py", "3/2", ok=False)
    assert done.stdout == "{1}\n" and "ERROR (mine.py) --shard takes" in done.stderr


@pytest.mark.parametrize("option", [["--config=a.conf"], ["--config", "a.conf"]])
def test_pyhwr_recipe_takes_a_configuration_file(tmp_path, option):
    (tmp_path / "a.conf").write_text("--work=my work\n--config=b.conf\ntest_lines=1\n--stop-stage=0\n")
    (tmp_path / "b.conf").write_text("--train-lines=3")
    run(PYHWR, "recipe", "demo", *option, cwd=tmp_path)
    assert len((tmp_path / "my work/data/train/text").read_text().splitlines()) == 3


def test_text_is_a_file_or_a_folder(tmp_path):
    folder, step = tmp_path / "my text", ROOT / "steps/tokenize_text.sh"
    folder.mkdir()
    assert "holds no .txt" in run(step, folder, "-", ok=False).stderr
    (folder / "A.TXT").write_text("one\n")
    (folder / "b.txt.gz").write_bytes(gzip.compress(b"two\n"))
    assert run(step, folder, "-").stdout.split() == ["one", "two"]
    assert run(step, folder / "A.TXT", "-").stdout.split() == ["one"]


@pytest.mark.parametrize(
    ("settings", "gaussians", "resized"),
    [
        ((32, 6, 4), [0, 0, 0, 0, 0, 2, 0, 4, 0, 8, 0, 16, 0, 32, 0, 0, 0, 0], [3, 5]),
        ((3, 4, 2), [0, 0, 0, 2, 0, 3, 0, 0], [1, 3]),
        ((1, 1, 2), [0], []),
    ],
)
def test_the_training_schedule(settings, gaussians, resized):
    passes = training_schedule(*settings)
    assert [step.gaussians for step in passes] == gaussians
    assert [number for number, step in enumerate(passes, 1) if step.resize] == resized


def test_a_copied_recipe_runs_outside_the_checkout(tmp_path):
    script = shutil.copy(ROOT / "recipes/demo/run.sh", tmp_path / "my run.sh")
    options = ["--train-lines=1", "--test-lines=1", "--stop-stage=0", "--work=work"]
    path = f"PATH={ENVIRONMENT['PYHWR_BIN']}{os.pathsep}{os.environ['PATH']}"
    assert "data: running" in run("env", path, script, *options, cwd=tmp_path).stderr
    assert "data: up to date" in run(PYHWR, "recipe", script.name, *options, cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("step", "option", "inputs"),
    [
        ("make_feats", "--frontend=untimd", ["data"]),
        ("make_feats", "--nj=0", ["data"]),
        ("train_gmm", "--variance-floor=0", ["data"]),
        ("train_gmm", "--cmd=missing.pl", ["data"]),
        ("train_discrete", "--beam=0", ["model", "ali", "data"]),
        ("score", "--unit=letters", ["data"]),
    ],
)
def test_a_step_checks_its_options_before_it_changes_anything(tmp_path, step, option, inputs):
    old = ["feats.scp", "archives/feats.1.ark", "frontend.json", "final.mdl", "search.conf", "wer"]
    files = {f"data/{name}": "a b\n" for name in ("text", "utt2spk", "ink.scp", "feats.scp")}
    for name, content in (files | {"ali/ali.1.gz": ""} | {f"out/{name}": "old" for name in old}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    said = run(ROOT / f"steps/{step}.sh", option, *inputs, "out", cwd=tmp_path, ok=False).stderr
    assert any(part in said for part in option.split("="))
    assert [path.read_text() for path in tmp_path.glob("out/**/*") if path.is_file()] == ["old"] * len(old)
