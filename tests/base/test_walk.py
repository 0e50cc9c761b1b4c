import os

import pytest

from pyhwr.base.errors import InputError
from pyhwr.base.walk import files_in, walk


def make(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


def names(root, **options):
    return [os.path.relpath(entry.path, root) for entry in walk(root, **options)]


def test_visible_files_come_in_the_order_of_their_paths(tmp_path):
    make(tmp_path, "b", "a/z", "a b", "a/c/d", ".hidden", ".git/x")
    os.mkfifo(tmp_path / "pipe")
    assert files_in(tmp_path) == sorted(tmp_path / name for name in ("b", "a/z", "a b", "a/c/d"))
    assert files_in(tmp_path / "b") == [tmp_path / "b"]
    assert names(tmp_path, enter=lambda folder: not folder.path.endswith("/c")) == ["a/z", "a b", "b", "pipe"]


def test_each_linked_folder_is_read_once_and_by_its_own_name(tmp_path):
    make(tmp_path, "notes/real/a", "outside/b", "notes/.store/c")
    links = {"alias": "real", "loop": ".", "out": "../outside", "out2": "../outside", "shown": ".store"}
    for name, target in links.items():
        (tmp_path / "notes" / name).symlink_to(target)
    assert names(tmp_path / "notes") == ["out/b", "real/a", "shown/c"]
    assert next(walk(tmp_path / "notes")).absolute == str(tmp_path.resolve() / "outside/b")


@pytest.mark.parametrize("call", ["scandir", "stat"])
def test_what_cannot_be_read_is_named_and_the_walk_goes_on(tmp_path, monkeypatch, call):
    make(tmp_path, "closed/a", "open/b")
    (tmp_path / "broken").symlink_to("nowhere")
    real, faults = getattr(os, call), []

    def denying(path, **options):  # modes do not stop root
        if "closed" in str(path):
            raise PermissionError(13, "Permission denied")
        return real(path, **options)

    monkeypatch.setattr(os, call, denying)
    assert names(tmp_path, on_error=lambda *fault: faults.append(fault)) == ["open/b"]
    assert faults == [(f"{tmp_path}/broken", "is a broken link"), (f"{tmp_path}/closed", "Permission denied")]
    with pytest.raises(InputError, match="missing: No such file"):
        files_in(tmp_path / "missing")
