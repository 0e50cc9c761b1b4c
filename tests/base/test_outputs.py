import os
import stat

import numpy as np
import pytest

from pyhwr.base import files, outputs
from pyhwr.base.files import atomic_write, back_up, read_text, remove_output, together, write_text
from pyhwr.base.outputs import RefusedOutputError, Replaces, guarding
from pyhwr.base.store import Format


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture
def mine(tmp_path):
    (path := tmp_path / "mine.txt").write_text("mine")
    return path


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize("rule", [Replaces.EARLIER_OUTPUT, Replaces.ANY_FILE, lambda path: True])
def test_an_input_is_kept_under_any_name_even_if_it_is_read_late(mine, link, rule):
    output = mine.with_name("other") if link else mine
    if link:
        link(mine, output)
    refused = pytest.raises(RefusedOutputError, match="among the inputs")
    with guarding("copy", overwrite=True), refused, atomic_write(output, rule) as stream:
        stream.write(read_text(mine).upper().encode())
    assert mine.read_text() == "mine"
    assert set(mine.parent.iterdir()) == {mine, output}


def test_only_an_unchanged_output_of_the_same_command_is_replaced(tmp_path):
    def write(command, text, **options):
        with guarding(command, **options):
            write_text(tmp_path / "out", text)

    write("a", "one")
    write("a", "two")
    with pytest.raises(RefusedOutputError, match=r"out: exists.*--overwrite"):
        write("b", "three")
    (tmp_path / "out").write_text("edited")
    with pytest.raises(RefusedOutputError):
        write("a", "three")
    assert (tmp_path / "out").read_text() == "edited"
    write("b", "edited")
    write("a", "three", overwrite=True)
    assert (tmp_path / "out").read_text() == "three"


def test_what_replaces_a_file_of_unknown_origin(mine, monkeypatch):
    with guarding("a"):
        write_text(mine, "table", Replaces.ANY_FILE)
    with guarding("b"):
        write_text(mine, read_text(mine) * 2, Replaces.IN_PLACE)
    assert mine.read_text() == "tabletable"
    monkeypatch.setenv(outputs.WORK_VARIABLE, f"{mine.parent}-other\n")
    with guarding("c"), pytest.raises(RefusedOutputError):
        write_text(mine, "work")
    monkeypatch.setenv(outputs.WORK_VARIABLE, f"/elsewhere\n{mine.parent}")
    with guarding("c"):
        write_text(mine, "")
    monkeypatch.delenv(outputs.WORK_VARIABLE)
    with guarding("d"):
        write_text(mine, "over an empty file")


def test_a_command_may_read_and_replace_what_it_has_just_written(tmp_path):
    with guarding("a"):
        write_text(tmp_path / "out", "one")
        write_text(tmp_path / "out", read_text(tmp_path / "out") + " two")
    assert (tmp_path / "out").read_text() == "one two"


def test_a_stored_file_replaces_only_one_of_its_format(tmp_path):
    Format("model", 1).save(tmp_path / "f", {}, {})
    with guarding("a"):
        Format("model", 2).save(tmp_path / "f", {}, {"a": np.zeros(2)})
    with guarding("a"), pytest.raises(RefusedOutputError):
        Format("graph", 1).save(tmp_path / "f", {}, {})


def test_files_change_together_or_not_at_all(mine):
    with guarding("a"), pytest.raises(RefusedOutputError), together():
        write_text(mine.with_name("first"), "new")
        remove_output(mine)
    assert list(mine.parent.iterdir()) == [mine]
    with guarding("a", overwrite=True), together():
        write_text(mine.with_name("first"), "new")
        remove_output(mine)
        assert mine.exists() and files.staged(mine.with_name("first")).read_text() == "new"
    assert list(mine.parent.iterdir()) == [mine.with_name("first")]


@pytest.mark.parametrize("before", [0o600, 0o664, 0o755])
def test_the_mode_is_kept(mine, before):
    mine.chmod(before)
    write_text(mine, "new")
    assert mode(mine) == before


def test_a_private_file_is_never_open_to_others(mine):
    for path in (mine, mine.parent / "folder/new"):
        with atomic_write(path, private=True) as stream:
            assert os.fstat(stream.fileno()).st_mode & 0o077 == 0
        assert mode(path) == 0o600
    assert mode(mine.parent / "folder") == 0o700


def test_a_read_only_file_is_kept(mine):
    mine.chmod(0o444)
    with guarding("a", overwrite=True), pytest.raises(RefusedOutputError, match="read-only"):
        write_text(mine, "new", Replaces.ANY_FILE)


@pytest.mark.parametrize("name", ["a" * 255, "𝑥" * 63])
def test_the_longest_names_work(tmp_path, name):
    write_text(tmp_path / name, "new")
    assert os.listdir(tmp_path) == [name]  # noqa: PTH208


def test_a_link_is_written_through_and_a_loop_is_named(mine):
    (link := mine.with_name("link")).symlink_to(mine)
    write_text(link, "new")
    assert link.is_symlink() and mine.read_text() == "new"
    (loop := mine.with_name("loop")).symlink_to("loop")
    for path in (loop, loop / "inside"):
        with pytest.raises(OSError, match="symbolic links") as caught:
            write_text(path, "new")
        assert caught.value.filename == str(path)


def test_a_descriptor_is_appended_to(mine):
    with mine.open("ab") as log, guarding("a"):
        write_text(f"/dev/fd/{log.fileno()}", " and more")
    assert mine.read_text() == "mine and more"


def test_no_backup_is_lost(mine):
    first = back_up([mine], mine.parent / ".backup")
    mine.write_text("later")
    second = back_up([mine], mine.parent / ".backup")
    assert [(f.name, (f / mine.name).read_text()) for f in (first, second)] == [
        (".backup", "mine"),
        (".backup.2", "later"),
    ]


def test_the_cache_folder_follows_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("PYHWR_CACHE_DIR", str(tmp_path))
    assert files.cache_folder() == tmp_path
