import lzma
import subprocess
import sys

import pytest
import typer

from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text
from pyhwr.cli.commands import COMMANDS, commands_of, modules
from pyhwr.cli.main import read_config, run


@pytest.fixture
def texts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.txt").write_text("to be\nor not to be\n")
    return tmp_path


@pytest.mark.parametrize("spelling", [["--config=a.conf"], ["--config", "a.conf"]])
def test_config_in_both_spellings_and_the_command_line_wins(pyhwr, texts, spelling):
    (texts / "a.conf").write_text("--size=1  # the commonest word\n")
    assert len(pyhwr("lm-vocab", *spelling, "a.txt", "-").out.split()) == 1
    assert len(pyhwr("lm-vocab", "--size=3", "a.txt", "-", *spelling).out.split()) == 3
    assert "needs the name of a file" in pyhwr("lm-vocab", "a.txt", "-", "--config", ok=False).err


@pytest.mark.parametrize(
    "arguments", ["demo --config=a.conf", "demo --config a.conf", "--config a.conf demo"]
)
def test_a_recipe_gets_its_config(pyhwr, texts, monkeypatch, arguments):
    started = []
    monkeypatch.setattr("os.execvpe", lambda program, command, environment: started.extend(command))
    pyhwr("recipe", *arguments.split(), "--work", "w")
    assert "=".join(started[2:]) == "--config=a.conf=--work=w"


def test_help_lists_config_and_version(pyhwr):
    assert "--config" in pyhwr("tokenize", "--help").out
    assert "lattice-copy" in pyhwr("--help").out
    assert pyhwr("--version").out.startswith("pyhwr 0.")


def test_a_command_imports_only_its_own_module():
    program = (
        "import sys; from pyhwr.cli.main import build_app; build_app('compute-wer'); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "pyhwr.cli.scoring" in loaded
    assert not {"pyhwr.cli.recognize", "pyhwr.cli.lattices", "numpy"} & set(loaded)


def test_no_two_commands_share_a_name():
    names = [name for module in modules() for name in commands_of(module)]
    assert len(names) == len(set(names)) > 50


def test_the_table_lists_every_command():
    listed = {module: names.split() for group in COMMANDS.values() for module, names in group.items()}
    assert listed == {module: list(commands_of(module)) for module in modules() if commands_of(module)}


def test_a_dash_is_standard_output(pyhwr, texts):
    assert pyhwr("lm-train", "a.txt", "-").out.startswith("\\data\\")
    (texts / "utt2spk").write_text("a w\n")
    assert "Name a folder" in pyhwr("subset-data-dir", ".", "1", "-", ok=False).err
    assert not (texts / "-").exists()


def test_xz_is_read_and_written(pyhwr, texts):
    pyhwr("tokenize", "a.txt", "a.xz")
    assert lzma.decompress((texts / "a.xz").read_bytes()) == b"to be\nor not to be\n"
    assert read_text("a.xz") == pyhwr("tokenize", "a.xz", "-").out == "to be\nor not to be\n"
    (texts / "cut.xz").write_bytes((texts / "a.xz").read_bytes()[:-20])
    assert "cut.xz: damaged xz data" in pyhwr("tokenize", "cut.xz", "-", ok=False).err


def test_config_files_as_people_write_them(texts):
    (texts / "a.conf").write_text("num_iters = 3\r\n--config=b.conf\r\n--flag # on\r\n", "utf-16")
    (texts / "b.conf").write_text("--name=a_b\r")
    assert read_config("a.conf") == ["--num-iters=3", "--name=a_b", "--flag"]
    (texts / "b.conf").write_text("--config=a.conf\n")
    with pytest.raises(InputError, match="includes itself"):
        read_config("a.conf")


def test_another_program_gets_the_same_handling(texts, capfd):
    app = typer.Typer(add_completion=False)

    @app.command()
    def greet(name: str, loud: bool = False):
        raise InputError(f"{name} {loud}")

    (texts / "a.conf").write_text("--loud=true\n")
    assert run(["--config", "a.conf", "you"], app, "greet.py") == 1
    assert capfd.readouterr().err == "ERROR (greet.py) you True\n"


def test_a_copy_of_a_damaged_note_has_the_rest_and_fails(pyhwr, texts):
    strokes = "".join(f'<stroke tool="pen" width="1">{xy}</stroke>' for xy in ("0 0 5 9 9 0", "1 x 2"))
    (texts / "note.xopp").write_text(f"<xournal><page><layer>{strokes}</layer></page></xournal>")
    assert "note.xopp" in pyhwr("copy-ink", "note.xopp", "copy.inkml", ok=False).err
    assert (texts / "copy.inkml").read_text().count("</trace>") == 1
